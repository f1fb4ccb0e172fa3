"""The probability of an event along parallel lines, which is exact in one direction.

With u = basis @ r + z · direction, the probability is E[P(event | r)]. That integrand has one
dimension less than the event's indicator, and is continuous where the indicator jumps.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.roots import roots_between

Margin = Callable[[Array], Array]

_SCAN_STEP, _FINE_STEP = 0.5, 0.03
_SCAN_VALUES = 2_000_000  # held at once
_DIP_TOLERANCE = 1e-7  # Rounding hides the place of a smooth minimum beyond this.


@dataclass(frozen=True, eq=False)
class Lines:
    """Parallel lines through standard normal space, along which an event's probability is exact."""

    margin: Margin
    direction: Array  # a unit vector
    # The directions, as columns, along which the lines differ most. The basis begins with them.
    leading: Array | None = field(default=None, kw_only=True)

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns across the lines."""
        first = [self.direction] if self.leading is None else [self.direction, self.leading]
        return np.linalg.qr(np.column_stack(first), mode="complete")[0][:, 1:]

    @property
    def neglected(self) -> float:
        """A bound on the probability that `conditional` does not look at."""
        return 0.0

    @property
    def cost(self) -> int:
        """About how many evaluations of the margin one line takes."""
        return 1

    def conditional(self, r: Array) -> Array:
        """Return P(event | r) on the lines through r, which has the shape (dimension − 1, n)."""
        raise NotImplementedError

    def misread(self, u: Array) -> int:
        """Return how many of the points, (dimension, n), the lines put on the wrong side."""
        return 0

    def finer(self) -> Lines:
        """Return the same lines, scanned more finely if they are scanned."""
        return self

    def led_by(self, leading: Array) -> Lines:
        """Return the same lines, with a basis that begins with these directions."""
        return replace(self, leading=leading)


@dataclass(frozen=True, eq=False)
class StraightLines(Lines):
    """The margin falls at a known, constant slope along the lines, so no root is sought."""

    slope: float

    @override
    def conditional(self, r: Array) -> Array:
        from scipy.special import ndtr

        with np.errstate(over="ignore"):
            probability: Array = ndtr(-self.margin(self.basis @ r) / self.slope)
        return probability


class _Brackets(NamedTuple):
    """Stretches of lines, in each of which the margin changes its sign."""

    line: Indices
    ends: Array  # (2, n)
    margins: Array  # at the ends


@dataclass(frozen=True, eq=False)
class ScannedLines(Lines):
    """Lines that are scanned from −reach to reach, with every crossing of zero solved for.

    Their margin must be an event's `finite_margin`.
    """

    reach: float
    marks: Array  # more places to look, where the event is known to be
    step: float = _SCAN_STEP
    root_tolerance: float = 1e-11
    crosses_once: bool = False  # That is proved, so the scan needs only the ends and the marks.

    @cached_property
    def grid(self) -> Array:
        """The places along each line at which the margin is evaluated."""
        between = 0 if self.crosses_once else int(2 * self.reach / self.step)
        even = np.linspace(-self.reach, self.reach, between + 2)
        return np.union1d(even, self.marks[np.abs(self.marks) < self.reach])

    @property
    @override
    def cost(self) -> int:
        return self.grid.size + 10

    @property
    @override
    def neglected(self) -> float:
        from scipy.special import ndtr

        return 2 * float(ndtr(-self.reach))

    @override
    def conditional(self, r: Array) -> Array:
        return np.concatenate([self._probability(self.basis @ part) for part in self._parts(r)])

    @override
    def misread(self, u: Array) -> int:
        wrong = 0
        for points in self._parts(u):
            z = self.direction @ points
            first, line, roots, _ = self._scan(points - self.direction[:, None] * z)
            flips = np.bincount(line[roots < z[line]], minlength=z.size) % 2 == 1
            wrong += int(((first ^ flips) != (self.margin(points) <= 0))[abs(z) < self.reach].sum())
        return wrong

    @override
    def finer(self) -> Lines:
        return replace(self, step=_FINE_STEP, crosses_once=False)

    def _parts(self, points: Array) -> list[Array]:
        size = max(1, _SCAN_VALUES // (self.grid.size * self.direction.size))
        return [points[:, i : i + size] for i in range(0, points.shape[1], size)]

    def _probability(self, feet: Array) -> Array:
        from scipy.special import ndtr

        first, line, roots, enters = self._scan(feet)
        # Each crossing adds or takes a tail on its own side of the middle, so nothing cancels.
        upper, count = roots > 0, first.size
        tails = np.where(enters == upper, 1.0, -1.0) * ndtr(-np.abs(roots))
        middle = first + np.bincount(line, np.where(enters, 1.0, -1.0) * ~upper, count)
        probability: Array = np.clip(middle + np.bincount(line, tails, count), 0.0, 1.0)
        return probability

    def _scan(self, feet: Array) -> tuple[Mask, Indices, Array, Mask]:
        """Whether each line starts inside; and each crossing's line, place, and if it enters."""

        def along(z: Array, line: Indices) -> Array:
            return self.margin(feet[:, line] + self.direction[:, None] * z)

        count, grid = feet.shape[1], self.grid
        points = feet[:, :, None] + self.direction[:, None, None] * grid
        values = self.margin(points.reshape(len(feet), -1)).reshape(count, -1)
        inside = values <= 0
        line, left = np.nonzero(inside[:, :-1] != inside[:, 1:])
        sides = np.array([left, left + 1])
        found = [_Brackets(line, grid[sides], values[line, sides])]
        if not self.crosses_once:
            found += _narrow_crossings(
                along, grid, values, max(self.root_tolerance, _DIP_TOLERANCE)
            )
        line, ends, at_ends = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
        roots = roots_between(lambda z, i: along(z, line[i]), ends, at_ends, self.root_tolerance)
        return inside[:, 0], line, roots, at_ends[1] <= 0


@dataclass(frozen=True, eq=False)
class LinesWithExclusion(Lines):
    """An event without a part of it. Both are solved on the same lines, however thin the rest."""

    whole: Lines
    part: Lines

    @property
    @override
    def neglected(self) -> float:
        return self.whole.neglected

    @property
    @override
    def cost(self) -> int:
        return self.whole.cost + self.part.cost

    @override
    def conditional(self, r: Array) -> Array:
        return np.maximum(self.whole.conditional(r) - self.part.conditional(r), 0.0)

    @override
    def misread(self, u: Array) -> int:
        return self.whole.misread(u) + self.part.misread(u)

    @override
    def finer(self) -> Lines:
        return replace(self, whole=self.whole.finer(), part=self.part.finer())

    @override
    def led_by(self, leading: Array) -> Lines:
        whole, part = self.whole.led_by(leading), self.part.led_by(leading)
        return replace(self, leading=leading, whole=whole, part=part)


def _narrow_crossings(
    along: Callable[[Array, Indices], Array], grid: Array, values: Array, tolerance: float
) -> list[_Brackets]:
    """Pairs of crossings between scan points, where the margin dips towards zero and turns back."""
    size = np.abs(values)
    line, left = np.nonzero((size[:, 1:-1] < size[:, :-2]) & (size[:, 1:-1] <= size[:, 2:]))
    around = left + np.arange(3)[:, None]
    before, here, after = size[line, around]
    signs = np.sign(values[line, around])
    dips = (signs == signs[0]).all(axis=0) & (here < 2 * (np.maximum(before, after) - here))
    if not dips.any():
        return []
    from scipy.optimize.elementwise import find_minimum

    line, around, sign = line[dips], around[:, dips], signs[0, dips]
    signed: Any = lambda z, line, sign: sign * along(z, line.astype(int))  # noqa: E731
    settings: Any = {"args": (line, sign), "tolerances": {"xatol": tolerance}}
    lowest = find_minimum(signed, tuple(grid[around]), **settings)
    crosses = lowest.f_x < 0
    line, around = line[crosses], around[:, crosses]
    places, margins = grid[around], values[line, around]
    places[1], margins[1] = lowest.x[crosses], (sign * lowest.f_x)[crosses]
    return [_Brackets(line, places[:2], margins[:2]), _Brackets(line, places[1:], margins[1:])]
