"""Gather the amounts of a record, stage by stage, into some thousands of points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, combinations_with_replacement, pairwise

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.loading.record.measures import Measure, MeasuredPoints, Rate
from cfcli.loading.record.reversals import Reversals
from cfcli.quick_dataclass import dataclass

_KEPT = 1000  # points, up to which a stage is left as it is
_CELLS = {1: (512,), 2: (80, 48), 3: (64, 16, 16)}
# Creep does not follow the sum of several loads, so its cells are divided for the first few.
# Then come the number of cells for the temperature, and for the stress and each such load.
_DIVIDED_LOADS, _TEMPERATURE_CELLS, _LOAD_CELLS = 5, 24, 10
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A record gathered into weighted points for each of its stages."""

    stages: list[
        MeasuredPoints
    ]  # each does exactly the damage of its rows, at the rate that was given
    amounts: Array  # the hours or the cycles in each stage
    profile: Array  # that damage up to each knot


def gather(
    measure: Measure, rate: Rate, pilot: MeasuredPoints, cuts: Array, knots: Array
) -> Spectrum:
    """Gather a record in one pass. The cuts, which are among the knots, divide its stages."""
    grid, stages, amounts, steps = _Grid(measure, pilot), [], [], np.zeros(knots.size)
    for first, last in pairwise(np.searchsorted(knots, cuts).tolist()):
        own, total = knots[first : last + 1], [0.0]

        def tallied(
            own: Array = own, total: list[float] = total, first: int = first
        ) -> Iterator[MeasuredPoints]:
            for part in measure.parts(own, rate):
                interval = np.clip(np.searchsorted(own, part.time), 1, own.size - 1)
                steps[first : first + own.size] += np.bincount(interval, part.damage, own.size)
                total[0] += part.amount.sum()
                yield part

        parts, few = tallied(), list[MeasuredPoints]()
        for part in parts:
            few.append(part)
            if sum(each.amount.size for each in few) > _KEPT:
                stage = grid.lumped(chain(few, parts), rate)
                break
        else:
            stage = MeasuredPoints.joined(few, len(measure.roles))
        # What does no damage now may do some with other constants, as below an endurance limit.
        kept = ~((stage.damage > 0) & (stage.damage < _NEGLIGIBLE * stage.damage.sum()))
        # A tiny cycle about a high mean may decide failure once the strength is low, so it stays.
        kept |= isinstance(measure, Reversals)
        stages.append(MeasuredPoints(*(each[..., kept] for each in stage)))
        amounts.append(total[0])
    return Spectrum(stages, np.array(amounts), np.cumsum(steps))


def quantiles(values: Array, weights: Array, count: int) -> Array:
    """Return the values that divide the weight into equal parts."""
    order = np.argsort(values, kind="stable")
    running = np.cumsum(np.nan_to_num(weights[order]))
    if not running.size or not 0 < running[-1] < np.inf:
        return np.empty(0)
    return values[order][np.searchsorted(running, running[-1] * np.arange(1, count) / count)]


class _Grid:
    """Cells that are narrow where the damage is done."""

    def __init__(self, measure: Measure, pilot: MeasuredPoints) -> None:
        self._extents = np.array([measure.extent(role) for role in measure.roles])
        self._sizes = np.maximum(np.ptp(self._extents, axis=1), 1e-100)
        cells: tuple[int, ...] = _CELLS[len(measure.leading_roles)]
        self._is_sparse = measure.is_for_creep and len(measure.series.companions) > 1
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

    def lumped(self, parts: Iterator[MeasuredPoints], rate: Rate) -> MeasuredPoints:
        """Each cell becomes a few points with its amount, its damage, its mean and covariance."""
        roles, cells, occupied = len(self._shape), int(np.prod(self._shape)), None
        if self._is_sparse:
            whole = MeasuredPoints.joined(list(parts), roles)
            occupied = np.unique(np.ravel_multi_index(self._places(whole), self._shape))
            if 2 * (roles - 1) * occupied.size > whole.amount.size:  # Lumping would add points.
                return whole
            parts, cells = iter([whole]), occupied.size
        sums = np.zeros((2 + roles + len(self._pairs), cells))
        for part in parts:
            places = self._places(part)
            cell = np.ravel_multi_index(places, self._shape)
            cell = cell if occupied is None else np.searchsorted(occupied, cell)
            offsets = part.points - self._corners(places)
            first = offsets * part.amount
            terms = [
                part.amount,
                part.damage,
                *first,
                *(first[i] * offsets[j] for i, j in self._pairs),
            ]
            for row, term in zip(sums, terms, strict=True):
                row += np.bincount(cell, term, cells)
        used = np.flatnonzero(sums[0] > 0)
        amount, damage, moments = sums[0, used], sums[1, used], sums[2:, used] / sums[0, used]
        owner, shares, points = self._spread(moments)
        own = used if occupied is None else occupied[used]
        points += self._corners(np.unravel_index(own, self._shape))[:, owner]
        points = np.clip(points, self._extents[:, :1], self._extents[:, 1:])
        amounts, rates = amount[owner] * shares, rate(points)
        ratio = damage / np.bincount(owner, amounts * rates, used.size)
        amounts *= np.where((ratio > 0.1) & (ratio < 10), ratio, 1.0)[owner]
        if 0 < (overall := damage.sum() / (amounts @ rates)) < np.inf:
            amounts *= overall
        return MeasuredPoints(np.zeros(owner.size), amounts, points, rates)

    def _places(self, part: MeasuredPoints) -> list[Indices]:
        pairs = zip(self._edges, part.points, strict=True)
        return [
            np.maximum(np.searchsorted(edges, values, "right") - 1, 0) for edges, values in pairs
        ]

    def _corners(self, places: Sequence[Indices]) -> Array:
        return np.array([edges[place] for edges, place in zip(self._edges, places, strict=True)])

    def _spread(self, moments: Array) -> tuple[Indices, Array, Array]:
        """A pair of points along each axis in which a cell has any width; or else its mean."""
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
