"""The reliability index along parallel lines through the outer inputs, and its quantiles.

The index is taken as linear within each cell of a line, so that the share of a line below any level
is exact, however often the line crosses it. Cells are halved where that may be wrong near a level.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from typing import Self

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Indices, Mask
from cfcli.probability.sobol_points import BITS, as_normals, sobol_digits
from cfcli.quick_dataclass import dataclass

REPLICATES = 8
# Student's t for 7 degrees of freedom at 99%, since a run stops when its replicates agree.
_COVERAGE = 3.5
_END = 12.0  # The index is held at its last value from the end of the grid to here.
_SAME_LEVEL = 1e-7
_NARROWEST, _MOST_HALVINGS = 1e-3, 12
_PIECES = 8  # of a cell, in each of which the chance of having survived is taken as constant
_SURELY_SURVIVED = 3.5  # an index beyond which that chance changes no weight
_STEEP_SURVIVAL = 0.7  # a change of its index over one cell


@dataclass(frozen=True, eq=False)
class _Cells:
    """Stretches of the lines. Each array has the cells as its last axis."""

    line: Indices
    ends: Array  # (2, n)
    index: Array  # at the ends
    survival: Array  # the index of not having survived, at the ends
    doubt: Array  # how far the index may be from linear

    def only(self, kept: Mask) -> Self:
        return type(self)(*(getattr(self, each.name)[..., kept] for each in fields(self)))

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        names = (each.name for each in fields(cls))
        return cls(*(np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in names))

    def divided(self, count: int) -> Self:
        """Return each cell as so many equal ones, by interpolation."""
        shares = (np.arange(count) + np.arange(2)[:, None])[:, None] / count
        ends, index, survival = (
            (each[0, :, None] + shares * (each[1] - each[0])[:, None]).reshape(2, -1)
            for each in (self.ends, self.index, self.survival)
        )
        return type(self)(self.line.repeat(count), ends, index, survival, self.doubt.repeat(count))


def _between(low: Array, high: Array) -> Array:
    from scipy.special import ndtr

    chance: Array = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    return chance


class IndexDistribution:
    """The distribution of the tabulated index, among the parts that have survived."""

    def __init__(self, cells: _Cells, weights: Array, *, has_survival: bool) -> None:
        from scipy.special import ndtr

        self.cells = cells = cells.divided(_PIECES) if has_survival else cells
        self._weights = weights[cells.line] * ndtr(cells.survival.mean(axis=0))
        masses = self._weights * _between(*cells.ends)
        self.survived = float(masses.sum())
        self._weights /= max(self.survived, TINY)
        self.masses = masses / max(self.survived, TINY)
        self._lowest, self._highest = cells.index.min(axis=0), cells.index.max(axis=0)

    def place_of(self, level: float, cells: Indices) -> Array:
        """Return where the index has this level in these cells; the middle of a flat one."""
        (start, stop), (first, last) = self.cells.ends[:, cells], self.cells.index[:, cells]
        is_flat = np.abs(last - first) < _SAME_LEVEL * 1e-3
        share = np.where(is_flat, 0.5, (level - first) / np.where(is_flat, 1.0, last - first))
        place: Array = start + np.clip(share, 0, 1) * (stop - start)
        return place

    def below(self, level: float) -> Array:
        """Return the probability, in each cell, that the index is at most this level."""
        masses = np.where(self._highest <= level, self.masses, 0.0)
        (cut,) = np.nonzero((self._lowest <= level) & (level < self._highest))
        (start, stop), place = self.cells.ends[:, cut], self.place_of(level, cut)
        rises = self.cells.index[0, cut] <= level
        lower, upper = np.where(rises, start, place), np.where(rises, place, stop)
        masses[cut] = self._weights[cut] * _between(lower, upper)
        return masses

    def at(self, level: float) -> Array:
        """Return weights of the cells, in proportion to the density of the index at this level."""
        return np.maximum(self.below(level + _SAME_LEVEL) - self.below(level - _SAME_LEVEL), 0.0)

    def quantile(self, share: float) -> float:
        """Return the level that the index is below with this probability."""
        from scipy.optimize import brentq

        if not 0 < share < 1:
            return math.copysign(FURTHEST_NORMAL, share - 0.5)
        # Each cell is somewhere between its lowest and its highest, which brackets the level.
        low, high = (
            values[min(int(np.searchsorted(sums, share)), sums.size - 1)]
            for values, sums in self._sorted
        )

        def excess(level: float) -> float:
            return float(self.below(level).sum()) - share

        if excess(low) >= 0:
            return float(low)
        return float(high if excess(high) <= 0 else brentq(excess, low, high, xtol=_SAME_LEVEL / 4))

    @cached_property
    def _sorted(self) -> list[tuple[Array, Array]]:
        orders = ((each, each.argsort()) for each in (self._lowest, self._highest))
        return [(each[order], self.masses[order].cumsum()) for each, order in orders]

    def error_of_share(self, level: float) -> float:
        """Return the 95% error that the choice of lines leaves in the probability below a level."""
        if not self.cells.line.any():
            return 0.0
        replicate = self.cells.line % REPLICATES
        totals, scatters = np.bincount(replicate, self.masses), []
        for side in (-_SAME_LEVEL, _SAME_LEVEL):
            shares = np.bincount(replicate, self.below(level + side))
            scatters.append(float(np.std(shares - shares.sum() * totals, ddof=1)))
        return _COVERAGE * max(scatters) * math.sqrt(REPLICATES)

    @property
    def beyond_the_grid(self) -> float:
        """The probability of the parts of the lines at which the index is only assumed."""
        is_assumed = self.cells.doubt < 0
        return float(self.masses[is_assumed].sum())


class OuterTable:
    """The index along lines through the outer inputs, in cells that are refined on demand."""

    def __init__(
        self,
        indices: Callable[[Array], Array],
        direction: Array,
        grid: Array,
        lines: int,
        rng: np.random.Generator,
    ) -> None:
        self._indices, self._direction = indices, direction
        self._feet, self._weights = _feet(direction, lines, rng)
        count = self._weights.size
        line = np.arange(count).repeat(grid.size)
        values = indices(self._points(line, np.tile(grid, count))).reshape(2, count, -1)
        bends = np.pad(np.abs(np.diff(values[0], 2)) / 8, ((0, 0), (1, 1)), "edge")
        # The two cells beyond the grid are marked by a negative doubt, and are never halved.
        doubt = np.pad(
            np.maximum(bends[:, :-1], bends[:, 1:]), ((0, 0), (1, 1)), constant_values=-1
        )
        places = np.tile([-_END, *grid, _END], (count, 1))
        ends, index, survival = (
            np.array([each[:, :-1].ravel(), each[:, 1:].ravel()])
            for each in (places, *np.pad(values, ((0, 0), (0, 0), (1, 1)), "edge"))
        )
        line = np.arange(count).repeat(grid.size + 1)
        self._cells = _Cells(line, ends, index, survival, doubt.ravel())
        self.has_survival = bool(survival.min() < _SURELY_SURVIVED)
        self._update()

    def _update(self) -> None:
        self.distribution = IndexDistribution(
            self._cells, self._weights, has_survival=self.has_survival
        )

    def _points(self, line: Indices, z: Array) -> Array:
        points: Array = self._feet[:, line] + self._direction[:, None] * z
        return points

    def refined_level(self, share: float, tolerance: float) -> tuple[float, float]:
        """Return a quantile of the index, and the probability of the cells that leave it in doubt.

        Cells are halved until those that may reach it are linear to the tolerance.
        """
        from scipy.special import ndtr

        for halvings in range(_MOST_HALVINGS + 1):
            cells, level = self._cells, self.distribution.quantile(share)
            most = self._weights[cells.line] * _between(*cells.ends)
            most *= ndtr(cells.survival.max(axis=0)) / max(self.distribution.survived, TINY)
            gap = np.maximum(cells.index.min(axis=0) - level, level - cells.index.max(axis=0))
            is_unsure = (cells.doubt > tolerance) & (gap <= 2 * cells.doubt)
            is_steep = (np.ptp(cells.survival, axis=0) > _STEEP_SURVIVAL) & (
                cells.survival.min(axis=0) < _SURELY_SURVIVED
            )
            matters = most > 1e-4 * min(share, 1 - share) / self._weights.size
            is_wide = cells.ends[1] - cells.ends[0] > _NARROWEST
            halved = (is_unsure | is_steep) & matters & is_wide
            if not halved.any() or halvings == _MOST_HALVINGS:
                break
            self._halve(halved)
        return level, float(most[is_unsure].sum())

    def _halve(self, halved: Mask) -> None:
        old = self._cells.only(halved)
        middle = old.ends.mean(axis=0)
        index, survival = self._indices(self._points(old.line, middle))
        # Half of the miss is what a kink leaves, and twice what a smooth bend does.
        doubt = np.abs(index - old.index.mean(axis=0)) / 2
        halves = [
            _Cells(
                old.line,
                np.array([old.ends[side], middle][::order]),
                np.array([old.index[side], index][::order]),
                np.array([old.survival[side], survival][::order]),
                doubt,
            )
            for side, order in ((0, 1), (1, -1))
        ]
        self._cells = _Cells.joined(self._cells.only(~halved), *halves)
        self._update()

    def points_at(self, level: float, count: int, rng: np.random.Generator) -> Array:
        """Return points that are drawn from those at which the index has this level."""
        found = self.distribution
        cells = _drawn(found.at(level), count, rng)
        return self._points(found.cells.line[cells], found.place_of(level, cells))

    def points_beside(
        self, level: float, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return so many points from below a level and then from above, with their survival."""
        found, below = self.distribution, self.distribution.below(level)
        sides = [_drawn(each, count, rng) for each in (below, found.masses - below)]
        cells = np.concatenate(sides)
        middle = found.cells.ends[:, cells].mean(axis=0)
        survival = found.cells.survival[:, cells].mean(axis=0)
        return self._points(found.cells.line[cells], middle), survival


def _drawn(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Return indices in proportion to the weights, evenly spread."""
    sums = np.maximum(weights, 0.0).cumsum()
    places = (np.arange(count) + rng.random(count)) / count * sums[-1]
    drawn: Indices = np.minimum(np.searchsorted(sums, places), sums.size - 1)
    return drawn


def _feet(direction: Array, lines: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return a point of each line, and the line's weight. The replicates take turns."""
    if not (across := direction.size - 1):
        return np.zeros((1, 1)), np.ones(1)
    digits = sobol_digits(across, rng)(lines // REPLICATES)
    shifts = rng.integers(2**BITS, size=(across, 1, REPLICATES))
    # Wider than the inputs themselves, so that a rare way to a high probability is met.
    spread = math.sqrt(1 + 1.2 / across)
    r = spread * as_normals(digits[:, :, None] ^ shifts).reshape(across, -1)
    weights = np.exp(np.square(r).sum(axis=0) * (spread**-2 - 1) / 2)
    basis = np.linalg.qr(direction[:, None], mode="complete")[0][:, 1:]
    return basis @ r, weights / weights.sum()
