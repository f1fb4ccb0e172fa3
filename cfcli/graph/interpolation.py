"""Piecewise-linear interpolation whose argument and tabulated values may both be random.

`interpolate` weights the values by ramps, and so takes values of any kind. `interpolate_within`
adds a rule for the ends, and records a table of fixed values as one node, which has exact bounds
and splits into few branches. The material laws keep to the ramps even for fixed values, since SORM
reports other numbers at a corner when the margin is split into other branches.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from itertools import pairwise, permutations

import numpy as np

from cfcli.graph.arrays import Array, Real, is_fixed
from cfcli.graph.intervals import SWITCHING, Interval, nan_if_undefined
from cfcli.graph.operation import Curvature, Fork, Opcode, Primitive
from cfcli.graph.tracing import Node, Symbol
from cfcli.quick_dataclass import dataclass

# A unit conversion may miss a tabulated point by this share of the interval beside it.
_ROUNDING = 1e-10
# Slopes that agree to this share differ only by rounding, and make no corner.
_SAME_SLOPE = 1e-13


def weights(x: Real, knots: Sequence[float]) -> dict[int, Real]:
    """Return the weight of each knot that counts at x, by its index.

    The knots must rise. The first and the last interval extend beyond them.
    """
    if len(knots) == 1:
        return {0: 1.0}
    last = len(knots) - 2
    if is_fixed(x):
        left = min(max(int(np.searchsorted(knots, x)) - 1, 0), last)
        share = (x - knots[left]) / (knots[left + 1] - knots[left])
        share = round(share) if abs(share - np.round(share)) < _ROUNDING else share
        return {i: w for i, w in ((left, 1.0 - share), (left + 1, share)) if w != 0}
    ramps: list[Real] = [1.0]
    for i, (low, high) in enumerate(pairwise(knots)):
        ramp = (x - low) / (high - low)
        ramp = np.maximum(ramp, 0.0) if i > 0 else ramp
        ramps.append(np.minimum(ramp, 1.0) if i < last else ramp)
    return {i: before - after for i, (before, after) in enumerate(pairwise([*ramps, 0.0]))}


def interpolate(x: Real, knots: Sequence[float], value: Callable[[int], Real]) -> Real:
    """Interpolate linearly between rising knots, and extrapolate beyond them.

    `value` gives the value at a knot from its index. Only the values that count are asked for, so
    a random one that is not needed adds no dimension to the problem.
    """
    return sum(weight * value(i) for i, weight in weights(x, knots).items())


def interpolate_within(
    x: Real, knots: Sequence[float], values: Sequence[Real], *, holds_ends: bool
) -> Real:
    """Interpolate between two or more rising knots. Beyond them, hold the end value or give NaN."""
    below, above = knots[1] - knots[0], knots[-1] - knots[-2]
    domain = (knots[0] - _ROUNDING * below, knots[-1] + _ROUNDING * above)
    domain = (-math.inf, math.inf) if holds_ends else domain
    numbers = [float(each) if is_fixed(each) else math.nan for each in values]
    if np.isfinite(numbers).all():
        wider = (knots[0] - below, *knots, knots[-1] + above)  # by a flat interval at either end
        return PiecewiseLinear(wider, (numbers[0], *numbers, numbers[-1]), domain)(x)
    held = interpolate(np.clip(x, knots[0], knots[-1]), knots, values.__getitem__)
    return held if holds_ends else held + PiecewiseLinear(domain, (0.0, 0.0), domain)(x)


@dataclass(frozen=True)
class PiecewiseLinear:
    """A function that is linear between fixed points. Its end intervals extend beyond them.

    It is traced as one node, with up to `TABLE_ROWS` points, and is NaN outside its `domain`.
    """

    knots: tuple[float, ...]
    values: tuple[float, ...]
    domain: tuple[float, float] = (-math.inf, math.inf)

    def __call__(self, x: Real) -> Real:
        if not isinstance(x, Symbol):
            low, high = self.domain
            return np.where((x < low) | (x > high), np.nan, self._extended(x))[()]
        if self._corners or np.isfinite(self.domain).any():
            return x.trace.record(Node("interpolate", (x.form,), self))
        return self.values[0] + self.rows[0, 2] * (x - self.knots[0])

    @cached_property
    def rows(self) -> Array:
        """An array (knot, 3) of each knot, its value and the slope that follows it."""
        slopes = np.diff(self.values) / np.diff(self.knots)
        return np.column_stack([self.knots, self.values, [*slopes, slopes[-1]]])

    @property
    def primitive(self) -> Primitive:
        """The rules by which each back end treats this table."""
        return Primitive(
            function=self,
            bounds=self._bounds,
            step_rule=self._step_rule,
            compiled=Opcode.INTERPOLATE,
            cost=30.0,
            domain=self.domain,
            undefined_by="a value outside the table of interp",
            curvature=self._curvature,
            fork=self._fork,
        )

    def _extended(self, x: Real) -> Real:
        row = np.maximum(np.searchsorted(self.rows[:, 0], x, side="right") - 1, 0)
        knot, value, slope = (column[row] for column in self.rows.T)
        with np.errstate(invalid="ignore"):  # A flat end stays flat even at infinity.
            return np.where((slope == 0) & np.isinf(x), value, value + slope * (x - knot))

    @cached_property
    def _corners(self) -> dict[int, bool]:
        """Map each knot where the slope changes by more than rounding to whether it rises."""
        return {
            index: bool(after > before)
            for index, (before, after) in enumerate(pairwise(self.rows[:, 2]), start=1)
            if not math.isclose(before, after, rel_tol=_SAME_SLOPE)
        }

    def _range(self, a: Interval) -> Interval:
        """Return the exact range over an interval, without regard to the domain."""
        first, last = map(PiecewiseLinear(self.knots, self.values), a)
        low, high = np.minimum(first, last), np.maximum(first, last)
        for index, is_convex in self._corners.items():
            if np.sign(self.rows[index - 1, 2]) != np.sign(self.rows[index, 2]):
                is_inside, value = _is_inside(self.knots[index], a), self.values[index]
                if is_convex:
                    low = np.where(is_inside, np.minimum(low, value), low)
                else:
                    high = np.where(is_inside, np.maximum(high, value), high)
        return low, high

    def _bounds(self, a: Interval) -> Interval:
        low, high = self._range(a)
        return low, high + nan_if_undefined((self(a[0]), self(a[1])))

    def _step_rule(self, a: Interval) -> tuple[Interval, Real]:
        passed = (_is_inside(self.knots[index], a) for index in self._corners)
        none: Real = np.float64(0.0)
        return self._range(a), SWITCHING * reduce(np.maximum, passed, none)

    def _curvature(self, argument: Curvature) -> Curvature:
        """Apply the usual rules for a convex or concave function of such an argument."""
        proved, slopes = Curvature.UNKNOWN, self.rows[:, 2]
        if np.isfinite(self.domain).any():
            return proved
        for own, opposite in permutations([Curvature.CONVEX, Curvature.CONCAVE]):
            bends_so = all(each == (own is Curvature.CONVEX) for each in self._corners.values())
            suits_rising = own in argument or slopes.max() <= 0
            suits_falling = opposite in argument or slopes.min() >= 0
            if bends_so and suits_rising and suits_falling:
                proved |= own
        return proved

    def _fork(self, x: Real) -> Fork | None:
        """Split the table in two at a corner. Both parts extend beyond it."""
        if not (corners := self._corners):
            return None
        inflections = [b for a, b in pairwise(corners) if corners[a] != corners[b]]
        candidates = inflections or list(corners)
        index = candidates[len(candidates) // 2]
        left, right = (
            PiecewiseLinear(self.knots[part], self.values[part])(x)
            for part in (slice(index + 1), slice(index, None))
        )
        if inflections:
            return Fork("select", left, right, x - self.knots[index])
        return Fork("maximum" if corners[index] else "minimum", left, right)


def _is_inside(knot: float, a: Interval) -> Real:
    return np.less(a[0], knot) * np.less(knot, a[1])
