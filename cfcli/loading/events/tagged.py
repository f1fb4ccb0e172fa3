"""Failure under events of any kind: several random loads, or wear that adds up.

By Mecke's formula, the probability is that of one tagged event being the first to fail the part,
integrated over the rate of events. The tagged event's loads are inputs, so a solver can seek out
their tails. The events before it matter only through their bulk, and are simulated.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfcli.core.conditional import ConditionalProbabilities, count_chance
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.loading.events.conditional import EventConditional
from cfcli.loading.events.quadrature import ArrivalQuadrature, cell_edges
from cfcli.probability.space import RandomSpace

Lanes = NDArray[np.int64]


@dataclass(eq=False)
class TaggedEventConditional(EventConditional):
    loads: RandomSpace
    typical_count: float  # of events, by the last age of the case
    simulates = True

    def cost(self, ages: int, fineness: float) -> float:
        return 500 + 200 * (ages + 24 * fineness) + 1500 * ages + 300 * self.typical_count

    def _blow(self, x: Inputs, t: Array) -> tuple[Array, Array]:
        """The mean and scatter of an event's wear, as shares of the room; infinite if it fails."""
        margin, mean, std = self.pulse.margin(x, t), np.zeros(t.shape), np.zeros(t.shape)
        if (wear := self.pulse.wear) is not None:
            room = np.maximum(wear.room(x), 1e-300)
            mean, std = (
                zero + each / room
                for zero, each in zip((mean, std), wear.amount(x, t), strict=True)
            )
        fails = self.undefined.settled((margin <= 0) | (mean > 1e100), margin + 0 * t, x)
        fails = self.undefined.settled(fails, mean + std, x) | (t >= self.pulse.window(x)[1])
        is_void = fails | np.isnan(mean + std)
        return np.where(fails, np.inf, np.where(is_void, 0.0, mean)), np.where(is_void, 0.0, std)

    def _drawn(self, x: Inputs, lanes: Lanes, t: Array, rng: np.random.Generator) -> Array:
        """The wear of one more event in each of these samples."""
        own = {name: value[lanes] if np.ndim(value) else value for name, value in x.items()}
        own |= self.loads.physical(rng.standard_normal((self.loads.dimension, lanes.size)))
        mean, std = self._blow(own, t)
        worn: Array = mean + std * rng.standard_normal(lanes.size)
        return worn

    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        start, end = (np.zeros(size) + each for each in self.pulse.window(x))
        edges = cell_edges(ages, [*self.process.landmarks, *self.pulse.landmarks], fineness)
        grid, rows = (
            ArrivalQuadrature.of(self.process, x, edges, start, end),
            4 * np.searchsorted(edges, ages),
        )
        # Events are taken to come only at the nodes, four to a cell.
        flat = np.zeros((edges.size - 1, 1, size))
        times = np.hstack([flat, grid.times, flat + np.minimum(end, 1e100)]).reshape(-1, size)
        weights = np.hstack([grid.early[:, None], grid.weights, grid.late[:, None]]).reshape(
            -1, size
        )
        blows = self._blow(x, times)
        alone = np.where(weights > 0, weights * _beyond(*blows, 0.0), 0.0)
        reached, worn = _running(weights), np.zeros((ages.size, size))
        parts = (
            alone
            if rng is None
            else self._after_others(x, times, reached, blows, alone, rows, worn, rng)
        )
        rate, expected = self.arrivals(x, ages)
        density = rate * _beyond(*self._blow(x, ages[:, None] + np.zeros(size)), worn)
        singles = _running(alone)[rows] / np.maximum(expected, 1e-300)
        with_count: dict[int, Array] = {n: n * singles for n in self.counts}
        for index, row in enumerate(rows if rng is not None else []):
            assert rng is not None
            late = grid.late[: row // 4].sum(axis=0) / np.maximum(reached[row], 1e-300)
            for n, change in self._among_few(
                x, times, reached[: row + 1], blows, late, rng
            ).items():
                with_count[n][index] += n * change
        with_count = {n: each * count_chance(n, expected) for n, each in with_count.items()}
        return ConditionalProbabilities(_running(parts)[rows], density, with_count)

    def _after_others(
        self,
        x: Inputs,
        times: Array,
        reached: Array,
        blows: tuple[Array, Array],
        alone: Array,
        rows: Lanes,
        worn_at_ages: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Each node's part of the probability, with the wear of the events before it."""
        following: Real = rng.standard_exponential(len(alone.T))  # the next event, in `reached`
        lanes = np.flatnonzero(following < reached[-1])
        parts, following, worn = alone.copy(), following[lanes], np.zeros(lanes.size)
        times, reached, mean, std = (each[:, lanes] for each in (times, reached, *blows))
        for node in range(len(times) if lanes.size else 0):
            here, stop = reached[node].copy(), reached[node + 1]
            if (stop > here).any():
                part, due = np.zeros(lanes.size), np.flatnonzero(stop > here)
                while due.size:
                    until = np.minimum(following[due], stop[due])
                    part[due] += (until - here[due]) * _beyond(
                        mean[node, due], std[node, due], worn[due]
                    )
                    here[due] = until
                    if (due := due[following[due] < stop[due]]).size:
                        worn[due] += self._drawn(x, lanes[due], times[node, due], rng)
                        following[due] += rng.standard_exponential(due.size)
                        following[due[~(worn[due] < 1)]] = np.inf
                parts[node, lanes] = part
            for index in np.flatnonzero(rows == node + 1):
                worn_at_ages[index, lanes] = worn
        return parts

    def _among_few(
        self,
        x: Inputs,
        times: Array,
        reached: Array,
        blows: tuple[Array, Array],
        late: Array,
        rng: np.random.Generator,
    ) -> dict[int, Array]:
        """By how much n − 1 other events change the tagged one's chance, all at random ages.

        `late` is the share of events that any load would fail. Their part is known, so it is not
        left to the sample.
        """
        most, lanes = max(self.counts, default=1), np.arange(times.shape[1])
        if most == 1 or len(reached) == 1:
            return {}
        places = rng.random((most, lanes.size)) * reached[-1]
        nodes = np.array([(reached[1:-1] < place).sum(axis=0) for place in places])
        mean, std = (each[nodes[0], lanes] for each in blows)
        others = np.array([self._drawn(x, lanes, times[node, lanes], rng) for node in nodes[1:]])
        others, changes = np.where(places[1:] < places[0], others, 0.0), {}
        for n in (n for n in self.counts if n > 1):
            sums = np.take_along_axis(others[: n - 1], places[1:n].argsort(axis=0), 0).cumsum(
                axis=0
            )
            worn = np.where(sums.max(axis=0) >= 1, np.inf, sums[-1])
            forestalled = (
                (places[1:n] < places[0]) & (places[1:n] > (1 - late) * reached[-1])
            ).any(axis=0)
            known = -np.expm1(n * np.log1p(-np.minimum(late, 1.0))) / n - late
            changes[n] = _beyond(mean, std, worn) - _beyond(mean, std, 0.0) + forestalled + known
        return changes


def _beyond(mean: Array, std: Array, worn: Real) -> Real:
    """That an event is the one to use up the room. None is, once it is used up."""
    from scipy.special import ndtr

    return np.where(worn >= 1, 0.0, ndtr((mean + worn - 1) / np.maximum(std, 1e-300)))


def _running(parts: Array) -> Array:
    return np.vstack([np.zeros(parts.shape[1]), parts.cumsum(axis=0)])
