"""How a case writes the rate at which events arrive."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Range, Section, fixed, whole
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, NONE, TIME
from cfcli.inputs.values import Value, value
from cfcli.laws.weibull_process import WEIBULL_PROCESS
from cfcli.loading.events.conditional import EVENT_NORMAL
from cfcli.loading.events.limit_state import Events
from cfcli.loading.events.poisson_process import BEYOND_THE_TABLE, PoissonProcess, WeibullRate
from cfcli.probability.marginals import Normal

RATE = NONE / TIME
_TYPICAL_AGE = 1e5  # in hours; a case without ages is examined at this one


class Ageing(Section):
    """Events that come at a rate that is a power of age."""

    stated_as = (WEIBULL_PROCESS,)

    mean_life: Annotated[Value, value(TIME, POSITIVE)]
    """The mean age at the first ageing event."""
    shape: Annotated[Value, value(within=Range(0.1, 50))]
    """The Weibull shape; above 1 the rate rises with age."""


class RateAtAge(Section):
    """One entry of a table of rates."""

    age: Annotated[float, fixed(TIME, NOT_NEGATIVE)]
    """The age."""
    rate: Annotated[float, fixed(RATE, NOT_NEGATIVE)]
    """The rate of events at that age."""


POISSON_EVENTS = Equation(
    "Failure in random events",
    "p_f(t) = mean of 1 − exp(−∫ λ(τ) P(τ) dτ),  over the ages τ up to t",
    """
    λ is the rate of events, and P the probability that one event fails a part with given
    properties. The mean is over those properties. This holds for a limit state that each event
    meets on its own. Damage that adds up is summed over the events instead.
    """,
)


class Arrivals(Section):
    """How often events come. The rates that are given add up."""

    stated_as = (POISSON_EVENTS,)

    rate: Annotated[Value, value(RATE, NOT_NEGATIVE, load=True)] | None = None
    """A steady rate of chance events, such as 1e-4 / yr."""
    ageing: Ageing | None = None
    """A Weibull rate, such as {mean_life: 300 yr, shape: 2}."""
    table: Annotated[list[RateAtAge], EntryCount(least=2, most=1000)] | None = None
    """Rates from age zero on, such as {age: 0 yr, rate: 0.1 / yr}; linear between the entries."""
    counts: Annotated[list[Annotated[int, whole(1, 20)]], EntryCount(most=20)] = [1, 2, 3]  # noqa: RUF012
    """Numbers of events. For each, the results give the probability of that many events, and the
    probability of failure given that many."""

    @override
    def check(self) -> None:
        if not self.given("rate", "ageing", "table"):
            raise Invalid("has no rate", "events must arrive.", "give rate, ageing or table.")
        if self.table and self.table[0].age:
            cause, fix = "the rate must be known from new.", "start the table at 0 yr."
            raise Invalid("is not zero", cause, fix, below=("table", 0, "age"))
        for index, (before, row) in enumerate(pairwise(self.table or []), start=1):
            if row.age <= before.age:
                cause = "ages must rise down the table."
                fix = "for a step, use two ages close together."
                raise Invalid("does not rise", cause, fix, below=("table", index, "age"))

    def build(self, loads: frozenset[str], scope: Scope) -> Events:
        """Add the events to the case, and return them. Each draws the inputs `loads` anew."""
        if EVENT_NORMAL in scope.variables:
            cause = "it names the chance of the events."
            scope.error(("variables", EVENT_NORMAL), "is a reserved name", cause, "rename it.")
        scope.random[EVENT_NORMAL] = RandomQuantity(Normal(0.0, 1.0), BARE)
        scope.redrawn |= loads
        weibull = WeibullRate(self.ageing.mean_life, self.ageing.shape) if self.ageing else None
        table = {row.age: row.rate for row in self.table or []}
        process = PoissonProcess(self.rate, weibull, table, self.counts)
        oldest = max(scope.ages.values) if scope.ages else _TYPICAL_AGE
        if scope.ages and process.caveats(oldest):
            scope.warn(NoteCode.OUT_OF_RANGE, (*self.path, "table"), *BEYOND_THE_TABLE)
        return Events(process, loads, oldest, scope.random)
