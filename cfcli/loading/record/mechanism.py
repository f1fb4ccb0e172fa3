"""How one law turns the loads of a record into damage, as far as a reduction needs to know."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np

from cfcli.graph.arrays import TINY, Array, Inputs, Real
from cfcli.graph.tracing import Trace
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.loading.damage_constants import LARGEST_RATE
from cfcli.loading.record.measures import Loads, Measure, MeasuredPoints, Rate
from cfcli.loading.scaling import UNSCALED, Scalings
from cfcli.quick_dataclass import dataclass

_ROUNDING = 1e-10  # by which a compiled rate may differ, relative


@dataclass(eq=False)
class DamageMechanism:
    """One way in which a record damages a part: by creep, or by fatigue."""

    measure: Measure
    # The damage in an hour or a cycle, and then any variants of it that must be kept as well.
    rates: Callable[[Inputs, Loads], Iterable[Real]]
    range_checks: Callable[[Loads], Iterable[RangeCheck]]
    scope: Scope  # for its medians, since a scatter may add inputs after the mechanism is made
    scalings: Scalings = UNSCALED
    tolerance: float = 1e-8
    most: int = 96  # conditions
    trials: int = 384
    # Given a part of its damage and the rest of it, the share of the model's result that is owed to
    # that part. Without it, each mechanism is judged on its own.
    share_of_result: Callable[[Inputs, float, float], float] | None = None
    # It counts the cycles of another mechanism again, in another way. It is only reduced, and has
    # no part in the record's stages or checks.
    is_recount: bool = False
    # The model uses the record's temperature even if these rates do not, as for a toughness.
    has_other_use_for_temperature: bool = False

    def rate(self, x: Inputs, points: Array) -> Array:
        """Return the damage in an hour or a cycle at these points of the record."""
        first = next(iter(self.rates(x, self.measure.loads(points))))
        return np.minimum(first, LARGEST_RATE) + np.zeros(points.shape[1:])

    def reference(self, points: Array) -> Array:
        """Return the rate at median inputs, and as severe as at any location."""
        rate: Array = self.rate(self.scope.medians | self.scalings.severest, points)
        return rate

    def bulk_rate(self, x: Inputs | None = None) -> Rate:
        """Return the rate at these inputs, or else the reference one, for a pass through the rows.

        That of a long record is compiled, provided that it then gives the same at the pilot.
        """
        x = self.scope.medians | self.scalings.severest if x is None else x
        plain, trace = partial(self.rate, x), Trace(len(self.measure.roles))
        if not self.measure.series.is_long:
            return plain
        from cfcli.graph.compiled.pointwise import pointwise

        with np.errstate(all="ignore"):
            try:
                first = next(iter(self.rates(x, self.measure.loads(trace.inputs))))
            except (TypeError, AttributeError):  # A model may do with arrays what no trace can.
                return plain
            if not trace.is_transparent:
                return plain
            quick, points = pointwise(trace, np.minimum(first, LARGEST_RATE)), self.pilot.points
            agrees = np.allclose(quick(points), plain(points), _ROUNDING, TINY, equal_nan=True)
        return quick if agrees else plain

    @cached_property
    def pilot(self) -> MeasuredPoints:
        """A rough sample of the record, with its reference rates."""
        with np.errstate(all="ignore"):
            return self.measure.pilot(self.reference)
