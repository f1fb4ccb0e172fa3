"""When events arrive: a Poisson process whose rate may change with age."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cfcli.core.event import Age
from cfcli.core.problem import Caveat
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Range, Section, fixed, whole
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.inputs.values import Value, value

RATE = NONE / TIME


class Ageing(Section):
    mean_life: Annotated[Value, value(TIME, POSITIVE)]
    """The mean age at the first ageing event."""
    shape: Annotated[Value, value(within=Range(0.1, 50))]
    """The Weibull shape; above 1 the rate rises with age."""


class RateAtAge(Section):
    age: Annotated[float, fixed(TIME, NOT_NEGATIVE)]
    """The age."""
    rate: Annotated[float, fixed(RATE, NOT_NEGATIVE)]
    """The rate of events at that age."""


class Arrivals(Section):
    """The rates that are given add up."""

    rate: Annotated[Value, value(RATE, NOT_NEGATIVE, load=True)] | None = None
    """A steady rate of chance events, such as 1e-4 / yr."""
    ageing: Ageing | None = None
    """A Weibull rate, such as {mean_life: 300 yr, shape: 2}."""
    table: Annotated[list[RateAtAge], Field(min_length=2, max_length=1000)] | None = None
    """Rates from age zero on, such as {age: 0 yr, rate: 0.1 / yr}; linear between the entries."""
    counts: Annotated[list[Annotated[int, whole(1, 20)]], Field(max_length=20)] = [1, 2, 3]  # noqa: RUF012
    """The numbers of events for which their probability, and that of failure, is tabulated."""

    def check(self) -> None:
        if not self.given("rate", "ageing", "table"):
            raise Invalid("has no rate", "events must arrive.", "give rate, ageing or table.")
        if self.table and self.table[0].age:
            cause, fix = "the rate must be known from new.", "start the table at 0 yr."
            raise Invalid("is not zero", cause, fix, below=("table", 0, "age"))
        for index, (before, row) in enumerate(pairwise(self.table or []), start=1):
            if row.age <= before.age:
                cause, fix = (
                    "ages must rise down the table.",
                    "for a step, use two ages close together.",
                )
                raise Invalid("does not rise", cause, fix, below=("table", index, "age"))

    def check_ages(self, scope: Scope) -> None:
        if scope.ages and self.caveats(max(scope.ages.values)):
            cause, fix = "its last rate is used beyond its end.", "extend it."
            scope.warn((*self.path, "table"), "ends before the last age", cause, fix)

    def caveats(self, age: Age) -> list[Caveat]:
        if self.table and age is not None and age > self.table[-1].age * (1 + 1e-9):
            return [
                Caveat(1.0, "events.table ends before this age: its last rate is used from there")
            ]
        return []

    @property
    def landmarks(self) -> list[float]:
        return [row.age for row in self.table or []]

    def _worn(self, x: Inputs, t: Real) -> tuple[Real, Real]:
        """The expected number of ageing events, and their shape."""
        from scipy.special import gammaln

        assert self.ageing is not None
        shape = self.ageing.shape.at(x)
        log_scale = np.log(self.ageing.mean_life.at(x)) - gammaln(1 + 1 / shape)
        return np.exp(shape * (np.log(t) - log_scale)), shape

    def rate_at(self, x: Inputs, t: Real) -> Real:
        rate = 0.0 * t + (self.rate.at(x) if self.rate else 0.0)
        if self.ageing:
            t = np.maximum(t, 1e-30)
            expected, shape = self._worn(x, t)
            rate = rate + shape * expected / t
        return rate + np.interp(t, *self._columns()) if self.table else rate

    def expected(self, x: Inputs, t: Real) -> Real:
        """The mean number of events by this age."""
        total = t * (self.rate.at(x) if self.rate else 0.0)
        total = total + self._worn(x, t)[0] if self.ageing else total
        if not self.table:
            return total
        ages, rates = self._columns()
        sums = np.append(0.0, np.cumsum(np.diff(ages) * (rates[1:] + rates[:-1]) / 2))
        last = np.searchsorted(ages, t, "right") - 1
        return total + sums[last] + (t - ages[last]) * (rates[last] + np.interp(t, ages, rates)) / 2

    def _columns(self) -> Any:
        return np.array([(row.age, row.rate) for row in self.table or []]).T
