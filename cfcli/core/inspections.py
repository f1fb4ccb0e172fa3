"""What was seen of a part at its inspections, and what is planned for it.

All values here are in internal units. The word `size` stands for the true value of whatever is
inspected, be it a crack's depth, a wall's thickness or a damage.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from cfcli.graph.arrays import TINY, Array, Inputs, Real
from cfcli.quick_dataclass import dataclass

OfInputs = Callable[[Inputs], Real]
# Gives the probabilities of a find and of a miss, for flaws of these sizes.
Detection = Callable[[Inputs, Array], tuple[Array, Array]]

# The work on a plan grows with the square of its number of inspections.
MOST_PLANNED = 100
_ROUNDING = 1e-9  # of an age


@dataclass(frozen=True)
class Inspected:
    """An output of the model, or a variable of the case, that an inspection looks at."""

    name: str
    unit: str  # in which results show it
    factor: float  # the size of that unit
    has_age: bool
    variable: OfInputs | None = None  # None for an output


@dataclass(frozen=True)
class Technique:
    """How well an inspection finds a flaw, and how well it sizes one."""

    detection: Detection | None = None
    scatter: OfInputs | None = None  # the standard deviation of a reading, or of its logarithm
    is_lognormal: bool = False
    bias: OfInputs | None = None

    def typical_reading(self, x: Inputs, size: Array) -> Array:
        """Return the median of the readings of this size."""
        return size + self.bias(x) if self.bias else size

    def reading(self, x: Inputs, size: Array, score: Array) -> Array:
        """Return the reading that lies so many standard deviations above the typical one."""
        typical = self.typical_reading(x, size)
        error = score * (self.scatter(x) if self.scatter else 0)
        return typical * np.exp(error) if self.is_lognormal else typical + error

    def score(self, x: Inputs, size: Array, reading: Real) -> Array:
        """Return by how many standard deviations a reading lies above the typical one.

        Without any scatter that is infinite, and a reading that is met exactly counts as above.
        """
        typical = self.typical_reading(x, size)
        if self.scatter is None:
            return np.where(
                np.isnan(typical), np.nan, np.where(reading >= typical, np.inf, -np.inf)
            )
        if not self.is_lognormal:
            return (reading - typical) / np.maximum(self.scatter(x), TINY)
        ratio = np.log(np.maximum(reading, TINY)) - np.log(np.maximum(typical, TINY))
        scores: Array = ratio / np.maximum(self.scatter(x), TINY)
        return scores

    def chance_above(self, x: Inputs, size: Array, limit: Real) -> tuple[Array, Array]:
        """Return the probabilities of a reading above a limit, and of one that is not."""
        from scipy.special import ndtr

        score = self.score(x, size, limit)
        return ndtr(-score), ndtr(score)


@dataclass(frozen=True)
class Inspection:
    """One thing that was seen: a reading, a find, a no-find, or bounds."""

    place: str  # where the case gives it
    age: float | None
    inspected: Inspected
    technique: Technique
    found: bool | None = None  # None where nothing had to be detected
    measured: float | None = None
    above: OfInputs | None = None
    below: OfInputs | None = None

    @property
    def has_sharp_bounds(self) -> bool:
        """Whether it rules some sizes out altogether, by bounds that have no error."""
        return bool(self.above or self.below) and self.technique.scatter is None

    def excess(self, x: Inputs, size: Array) -> Array:
        """Return how far a size lies outside the bounds. It is at most zero within them."""
        typical = self.technique.typical_reading(x, size)
        low = self.above(x) - typical if self.above else -np.inf
        excess: Array = np.maximum(low, typical - self.below(x) if self.below else -np.inf)
        return excess

    def log_likelihood(self, x: Inputs, size: Array) -> Array:
        """Return ln of the probability, or density, of seeing this, apart from any sharp bounds."""
        technique, total = self.technique, np.zeros(size.shape)
        if technique.detection is not None:
            total += np.log(technique.detection(x, size)[0 if self.found else 1])
        if technique.scatter is None:
            return total
        if self.measured is not None:
            total -= technique.score(x, size, self.measured) ** 2 / 2
            # The height of the density's peak matters only if the scatter is random.
            if np.ndim(scatter := technique.scatter(x)):
                total -= np.log(np.maximum(scatter, TINY))
        elif self.above or self.below:
            total += self._log_chance_within(x, size)
        return total

    def _log_chance_within(self, x: Inputs, size: Array) -> Array:
        from scipy.special import log_ndtr

        low = self.technique.score(x, size, self.above(x)) if self.above else -np.inf
        high = self.technique.score(x, size, self.below(x)) if self.below else np.inf
        # The difference of two probabilities is exact only in the lower tail.
        is_upper = low + high > 0
        near, far = (log_ndtr(np.where(is_upper, -a, b)) for a, b in ((low, high), (high, low)))
        logs: Array = near + np.log1p(-np.exp(np.minimum(far - near, 0.0)))
        return logs


@dataclass(frozen=True)
class Maintenance:
    """Planned inspections, each of which removes the part if it finds too large a flaw."""

    inspected: Inspected | None  # None if every part is removed, whatever its state
    technique: Technique
    repair_above: OfInputs | None
    repair_below: OfInputs | None
    listed: Sequence[float]  # the ages of the inspections, if the case lists them
    interval: float | None  # or else the time between them

    @property
    def is_scheduled(self) -> bool:
        """Whether it has dates. Without any it only describes the technique for a plan."""
        return bool(self.listed) or self.interval is not None

    def dates(self, start: float, before: float) -> list[float]:
        """Return the ages of the inspections before an age, for a part last seen at `start`.

        Where there are too many, it returns one more than `MOST_PLANNED`.
        """
        ages = self.listed
        if self.interval is not None:
            count = math.ceil(min((before - start) / self.interval, MOST_PLANNED + 1))
            ages = [start + self.interval * (i + 1) for i in range(count)]
        return [age for age in ages if age < before * (1 - _ROUNDING)]

    def removal(self, x: Inputs, size: Array) -> tuple[Array, Array]:
        """Return the probabilities that one inspection removes a part, and that it keeps it."""
        technique, found, missed = self.technique, np.ones(size.shape), np.zeros(size.shape)
        if technique.detection is not None:
            found, missed = technique.detection(x, size)
        if self.repair_above is not None:
            rejected, accepted = technique.chance_above(x, size, self.repair_above(x))
        elif self.repair_below is not None:
            accepted, rejected = technique.chance_above(x, size, self.repair_below(x))
        else:
            return found, missed
        return found * rejected, missed + found * accepted
