"""A quantile of the reliability index with its errors, and its comparison with a check."""

from __future__ import annotations

import math
from dataclasses import replace

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.bands.inner import ALL_BUT_CERTAIN
from cfcli.solvers.reliability.estimate import Estimate, reliability_index, tail

_LEAST_ERROR = 2e-4  # of an index, from the roots along the lines
_FAR = 0.3  # from the index of a target, beyond the bounds


def _probability(index: float) -> float:
    return float(index < 0) if abs(index) > ALL_BUT_CERTAIN else tail(index)


@dataclass(frozen=True)
class CorrectedLevel:
    """A quantile of the index, with its errors from three sources."""

    index: float
    outer: tuple[float, float]  # how far it may be lower and higher, for the choice of outer lines
    scatter: float  # from the precise solutions
    roughness: float  # from the rough index, beyond the correction
    rank_error: float  # the same as `outer`, in standard deviations of a normal index
    correction: float  # what the precise solutions have added to the rough index
    point: Array  # one that has about this index
    at_point: tuple[float, float]  # the precise index there, and its standard error

    @property
    def estimate(self) -> Estimate:
        """The quantile as a probability."""
        down, up = (math.hypot(each, self.scatter) + self.roughness for each in self.outer)
        return Estimate(
            pf=_probability(self.index),
            lower=_probability(self.index + up + _LEAST_ERROR),
            upper=_probability(self.index - down - _LEAST_ERROR),
        )

    def is_far_from(self, pf: float) -> bool:
        """Return whether it is clearly on one side of this probability."""
        gap = reliability_index(pf) - self.index
        return abs(gap) > self.outer[gap > 0] + self.scatter + self.roughness + _FAR

    def agrees_with(self, check: Estimate) -> bool:
        """Return whether an independent solution at its point bears out the lines there."""
        if check.pf is None or check.lower is None or check.upper is None:
            return False
        index, error = self.at_point
        reach = 3 * error + 10 * _LEAST_ERROR
        # The check's own interval is doubled, so that chance seldom raises an alarm.
        lower, upper = 2 * check.lower - check.pf, 2 * check.upper - check.pf
        is_low_enough = _probability(index + reach) <= upper + 1e-280
        return is_low_enough and lower <= _probability(index - reach) * (1 + 1e-12) + 1e-280


def disputed(estimate: Estimate, check: Estimate) -> Estimate:
    """Return a quantile with a warning, and with bounds that take in what its check has found."""
    note = f"a full solution at this quantile gives {check.pf:.3g}, so the bounds span both"
    lower = min(estimate.lower or 0.0, check.lower or 0.0)
    upper = check.upper and estimate.upper is not None and max(estimate.upper, check.upper)
    spanning = replace(estimate, lower=lower, upper=upper or None)
    return spanning.noting(NoteCode.ROUTES_DISAGREE, note, "warning")
