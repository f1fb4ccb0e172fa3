"""Lump the many points of a record into cells, and stand for each cell by a few points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Indices
from cfcli.graph.loops import compiled
from cfcli.loading.record.measures import Measure, MeasuredPoints, Rate

_CELLS = {1: (512,), 2: (80, 48), 3: (64, 16, 16)}
# Creep does not follow the sum of several loads, so its cells are divided for the first few.
# Then come the number of cells for the temperature, and for the stress and each such load.
_DIVIDED_LOADS, _TEMPERATURE_CELLS, _LOAD_CELLS = 5, 24, 10
_GUIDES = 8192  # equal steps along each axis, from which the search for a cell starts


class CellSums(NamedTuple):
    """The cells that some points occupy, with the sums over the points in each.

    The sums are of the amount, the damage, and the amount times the offsets from the cell's corner
    and times each product of two of those.
    """

    cells: Indices
    sums: Array  # (cell, term)

    @classmethod
    def added(cls, parts: Sequence[CellSums]) -> CellSums:
        """Return the sums over the points of all the parts."""
        cells = np.unique(np.concatenate([part.cells for part in parts]))
        sums = np.zeros((cells.size, parts[0].sums.shape[1]))
        for part in parts:
            sums[np.searchsorted(cells, part.cells)] += part.sums
        return cls(cells, sums)


def quantiles(values: Array, weights: Array, count: int) -> Array:
    """Return the values that divide the weight into equal parts."""
    order = np.argsort(values, kind="stable")
    running = np.cumsum(np.nan_to_num(weights[order]))
    if not running.size or not 0 < running[-1] < np.inf:
        return np.empty(0)
    return values[order][np.searchsorted(running, running[-1] * np.arange(1, count) / count)]


def has_sparse_cells(measure: Measure) -> bool:
    """Return whether its points have so many coordinates that only occupied cells can be held."""
    return measure.is_for_creep and len(measure.series.companions) > 1


class CellGrid:
    """Cells that are narrow where the damage is done."""

    def __init__(self, measure: Measure, pilot: MeasuredPoints) -> None:
        self._extents = np.array([measure.extent(role) for role in measure.roles])
        self._sizes = np.maximum(np.ptp(self._extents, axis=1), 1e-100)
        cells: tuple[int, ...] = _CELLS[len(measure.leading_roles)]
        self._is_sparse, self._is_long = has_sparse_cells(measure), measure.series.is_long
        if self._is_sparse:
            divided = measure.roles[: len(cells) + _DIVIDED_LOADS]
            cells = tuple(
                _TEMPERATURE_CELLS if r == "temperature" else _LOAD_CELLS for r in divided
            )
        # A cell keeps the mean and the covariance of any other companions.
        cells += (2,) * (len(measure.roles) - len(cells))
        self._edges = [
            np.union1d(
                np.linspace(low, high, count // 2, endpoint=False),
                quantiles(values, pilot.damage, count // 2),
            )
            for (low, high), values, count in zip(self._extents, pilot.points, cells, strict=True)
        ]
        self._shape = tuple(edges.size for edges in self._edges)
        self._pairs = list(combinations_with_replacement(range(len(self._shape)), 2))
        self._guides = [_guides(edges) for edges in self._edges] if self._is_long else []

    def summed(self, parts: Iterable[MeasuredPoints]) -> CellSums | MeasuredPoints:
        """Return the sums in each cell; or the points themselves, if lumping would add to them."""
        roles, count, occupied = len(self._shape), int(np.prod(self._shape)), None
        if self._is_sparse:
            whole = MeasuredPoints.joined(list(parts), roles)
            occupied = np.unique(self._located(whole.points)[0])
            if 2 * (roles - 1) * occupied.size > whole.amount.size:
                return whole
            parts, count = [whole], occupied.size
        sums = np.zeros((count, 2 + roles + len(self._pairs)))
        for part in parts:
            cells, offsets = self._located(part.points)
            cells = cells if occupied is None else np.searchsorted(occupied, cells)
            if self._is_long:
                compiled(_add_to_cells)(cells, part.amount, part.rate, offsets, sums)
                continue
            first = offsets * part.amount
            products = (first[i] * offsets[j] for i, j in self._pairs)
            for column, term in zip(
                sums.T, (part.amount, part.damage, *first, *products), strict=True
            ):
                column += np.bincount(cells, term, count)
        used = np.flatnonzero(sums[:, 0] > 0)
        return CellSums(used if occupied is None else occupied[used], sums[used])

    def lumped(self, summed: CellSums, rate: Rate) -> MeasuredPoints:
        """Return a few points for each cell, with its amount, damage, mean and covariance."""
        sums = summed.sums.T
        amount, damage = sums[0], sums[1]
        owner, shares, points = self._spread(sums[2:] / amount)
        points += self._corners(np.unravel_index(summed.cells, self._shape))[:, owner]
        points = np.clip(points, self._extents[:, :1], self._extents[:, 1:])
        amounts, rates = amount[owner] * shares, rate(points)
        ratio = damage / np.bincount(owner, amounts * rates, amount.size)
        amounts *= np.where((ratio > 0.1) & (ratio < 10), ratio, 1.0)[owner]
        if 0 < (overall := damage.sum() / (amounts @ rates)) < np.inf:
            amounts *= overall
        return MeasuredPoints(np.zeros(owner.size), amounts, points, rates)

    def _located(self, points: Array) -> tuple[Indices, Array]:
        """Return the cell of each point, and its offsets from that cell's corner.

        Here and in `summed`, NumPy spares a short record the time to load the compiler.
        """
        if not self._is_long:
            pairs = zip(self._edges, points, strict=True)
            places = [np.maximum(np.searchsorted(*pair, "right") - 1, 0) for pair in pairs]
            return np.ravel_multi_index(places, self._shape), points - self._corners(places)
        cells, offsets = np.zeros(points.shape[1], np.intp), np.empty(points.shape)
        for axis, values in enumerate(points):
            compiled(_locate)(
                np.ascontiguousarray(values), *self._guides[axis], cells, offsets[axis]
            )
        return cells, offsets

    def _corners(self, places: Sequence[Indices]) -> Array:
        return np.array([edges[place] for edges, place in zip(self._edges, places, strict=True)])

    def _spread(self, moments: Array) -> tuple[Indices, Array, Array]:
        """Return the cell, the share of its amount and the offsets of each point.

        A cell gets a pair of points along each axis in which it has any width, or else its mean.
        """
        roles, means = len(self._shape), moments[: len(self._shape)]
        covariance = np.empty((means.shape[1], roles, roles))
        for (i, j), products in zip(self._pairs, moments[roles:], strict=True):
            scale = self._sizes[i] * self._sizes[j]
            covariance[:, i, j] = covariance[:, j, i] = (products - means[i] * means[j]) / scale
        variances, axes = np.linalg.eigh(covariance)
        is_wide = variances > 1e-16
        ranks, (cell, axis) = is_wide.sum(axis=1), np.nonzero(is_wide)
        reach = axes[cell, :, axis].T * np.sqrt(ranks[cell] * variances[cell, axis])
        reach *= self._sizes[:, None]
        narrow = np.flatnonzero(ranks == 0)
        owner = np.concatenate([narrow, cell, cell])
        steps = np.hstack([np.zeros((roles, narrow.size)), reach, -reach])
        return owner, 1 / np.maximum(2 * ranks[owner], 1), means[:, owner] + steps


def _guides(edges: Array) -> tuple[Array, NDArray[np.uint16], float]:
    """Return what `_locate` needs: the edges and a NaN to end them, the guides, and their scale."""
    scale = (_GUIDES - 1) / max(float(edges[-1] - edges[0]), 1e-100)
    # The steps of the edges are rounded as those of the values will be, so no guide is too high.
    steps = ((edges[1:] - edges[0]) * scale).astype(int)
    return np.append(edges, np.nan), np.searchsorted(steps, range(_GUIDES)).astype(np.uint16), scale


def _locate(
    values: Array,
    edges: Array,
    guides: NDArray[np.uint16],
    scale: float,
    cells: Indices,
    offsets: Array,
) -> None:
    """Add one axis to the cells of some points. Bisection would take ten times as long."""
    lowest, one = edges[0], np.uint64(1)
    for i in range(len(values)):
        value = values[i]
        step = (value - lowest) * scale
        place = np.uint64(guides[np.uint32(min(step, _GUIDES - 1.0) if step > 0 else 0.0)])
        while value >= edges[place + one]:
            place += one
        cells[i], offsets[i] = cells[i] * (len(edges) - 1) + np.int64(place), value - edges[place]


def _add_to_cells(
    cells: Indices, amounts: Array, rates: Array, offsets: Array, sums: Array
) -> None:
    """Add points to the sums of their cells, in the order of `CellSums`."""
    roles = len(offsets)
    for i in range(len(cells)):
        own, amount = sums[np.uint64(cells[i])], amounts[i]
        own[0] += amount
        own[1] += amount * rates[i]
        if roles == 2:  # Stress and temperature are the usual case, and short loops are slow.
            a, b = offsets[0, i], offsets[1, i]
            own[2] += amount * a
            own[3] += amount * b
            own[4] += amount * a * a
            own[5] += amount * a * b
            own[6] += amount * b * b
            continue
        term = 2 + roles
        for role in range(roles):
            first = amount * offsets[role, i]
            own[2 + role] += first
            for other in range(role, roles):
                own[term] += first * offsets[other, i]
                term += 1
