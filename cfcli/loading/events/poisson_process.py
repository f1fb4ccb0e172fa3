"""When events arrive: a Poisson process whose rate may change with age. Ages are in hours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Caveat
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import note_about_input
from cfcli.inputs.values import Value
from cfcli.laws.weibull_process import weibull_expected_events
from cfcli.quick_dataclass import dataclass

# The fault, its cause and its fix. The warning on reading and that on a row are one note.
BEYOND_THE_TABLE = (
    "ends before the last age",
    "its last rate is used beyond its end.",
    "extend it.",
)
_SAME_AGE = 1e-9  # Ages that differ by less than this share are one, perhaps in two units.
_EARLIEST = 1e-30  # Stands for age zero, at which the Weibull rate is 0/0.


@dataclass(frozen=True, slots=True)
class WeibullRate:
    """A rate of events that is a power of age, given by the mean age at the first event."""

    mean_life: Value
    shape: Value

    def expected(self, x: Inputs, t: Real) -> Real:
        """Return the mean number of events by this age."""
        shape = self.shape.at(x)
        return weibull_expected_events(t, mean_life=self.mean_life.at(x), shape=shape)


@dataclass(frozen=True, eq=False)
class PoissonProcess:
    """Events whose rate is the sum of a steady rate, a Weibull rate and a table, where given.

    The table is linear between its ages, which start at zero, and is held beyond the last.
    """

    steady_rate: Value | None = None
    weibull: WeibullRate | None = None
    table: Mapping[float, float] = field(default_factory=dict)  # the rate by rising age
    counts: Sequence[int] = ()  # the numbers of events whose probabilities are to be reported

    @property
    def landmarks(self) -> list[float]:
        """The ages at which the rate has a kink."""
        return list(self.table)

    def caveats(self, age: Age) -> list[Caveat]:
        """Return the doubts about a probability at this age."""
        if self.table and age is not None and age > max(self.table) * (1 + _SAME_AGE):
            note = note_about_input(NoteCode.OUT_OF_RANGE, ("events", "table"), *BEYOND_THE_TABLE)
            return [Caveat(1.0, note)]
        return []

    def rate_at(self, x: Inputs, t: Real) -> Real:
        """Return the rate of events per hour at this age."""
        rate = 0.0 * t + self._steady(x)
        if self.weibull:
            t = np.maximum(t, _EARLIEST)
            rate = rate + self.weibull.shape.at(x) * self.weibull.expected(x, t) / t
        if self.table:
            rate = rate + np.interp(t, list(self.table), list(self.table.values()))
        return rate

    def expected(self, x: Inputs, t: Real) -> Real:
        """Return the mean number of events by this age, which is the integral of the rate."""
        total = t * self._steady(x)
        if self.weibull:
            total = total + self.weibull.expected(x, t)
        if not self.table:
            return total
        ages, rates = np.array(list(self.table.items())).T
        sums = np.append(0.0, np.cumsum(np.diff(ages) * (rates[1:] + rates[:-1]) / 2))
        last = np.searchsorted(ages, t, "right") - 1
        return total + sums[last] + (t - ages[last]) * (rates[last] + np.interp(t, ages, rates)) / 2

    def _steady(self, x: Inputs) -> Real:
        return self.steady_rate.at(x) if self.steady_rate else 0.0
