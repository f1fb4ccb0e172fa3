"""Failure under events of any kind: several random loads, or damage that adds up.

By Mecke's formula, the probability is that of one tagged event being the first to fail the part,
integrated over the rate of events. The tagged event's loads are inputs, so a solver can seek out
their tails. The events before it matter only through their bulk, and are simulated.
"""

from __future__ import annotations

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import ConditionalProbabilities, count_chance
from cfcli.graph.arrays import TINY, Array, Indices, Inputs, Real
from cfcli.loading.events.conditional import EventConditional, of_samples
from cfcli.loading.events.quadrature import CELLS, ArrivalQuadrature, cell_edges
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

_NODES_PER_CELL = 4  # one for the early events, two for those between, and one for the late
_FATAL_INCREMENT = 1e100  # An increment of this many capacities is a failure, and may overflow.
_NEVER = 1e100  # Stands for an infinite age, at which a margin could not be computed.


@dataclass(eq=False)
class TaggedEventConditional(EventConditional):
    """An unbiased estimate of the probability of failure, given the part and one event's loads."""

    loads: RandomSpace  # the inputs that each event draws anew
    typical_count: float  # of events, by the last age of the case
    simulates = True

    @override
    def cost(self, ages: int, fineness: float) -> float:
        return 500 + 200 * (ages + CELLS * fineness) + 1500 * ages + 300 * self.typical_count

    def _increment(self, x: Inputs, t: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of the damage by an event at these ages.

        Both are shares of the capacity. The mean is infinite if the event fails the part at once.
        """
        margin, mean, std = self.effect.margin(x, t), np.zeros(t.shape), np.zeros(t.shape)
        if (damage := self.effect.damage) is not None:
            capacity = np.maximum(damage.capacity(x), TINY)
            mean, std = (
                zero + each / capacity
                for zero, each in zip((mean, std), damage.increment(x, t), strict=True)
            )
        fails = self.undefined.settled((margin <= 0) | (mean > _FATAL_INCREMENT), margin + 0 * t, x)
        fails = self.undefined.settled(fails, mean + std, x)
        fails = np.logical_or(fails, t >= self.effect.window(x)[1])
        is_void = fails | np.isnan(mean + std)
        return np.where(fails, np.inf, np.where(is_void, 0.0, mean)), np.where(is_void, 0.0, std)

    def _drawn_increment(
        self, x: Inputs, samples: Indices, t: Array, rng: np.random.Generator
    ) -> Array:
        """Return the damage of one more event in each of these samples."""
        own = of_samples(x, samples)
        own |= self.loads.physical(rng.standard_normal((self.loads.dimension, samples.size)))
        mean, std = self._increment(own, t)
        return mean + std * rng.standard_normal(samples.size)

    @override
    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        start, end = (np.zeros(size) + each for each in self.effect.window(x))
        edges = cell_edges(ages, [*self.process.landmarks, *self.effect.landmarks], fineness)
        grid = ArrivalQuadrature.of(self.process, x, edges, start, end)
        # Events are taken to come only at the nodes. `rows` has the number of nodes up to each age.
        rows = _NODES_PER_CELL * np.searchsorted(edges, ages)
        flat = np.zeros((edges.size - 1, 1, size))
        times = np.hstack([flat, grid.times, flat + np.minimum(end, _NEVER)]).reshape(-1, size)
        weights = np.hstack([grid.early[:, None], grid.weights, grid.late[:, None]])
        weights = weights.reshape(-1, size)
        increments = self._increment(x, times)
        alone = np.where(weights > 0, weights * _exhausts(*increments, 0.0), 0.0)
        reached, damage_so_far = _running_sum(weights), np.zeros((ages.size, size))
        parts = (
            alone
            if rng is None
            else self._after_others(x, times, reached, increments, alone, rows, damage_so_far, rng)
        )
        rate, expected = self.arrivals(x, ages)
        density = np.asarray(rate) * _exhausts(
            *self._increment(x, ages[:, None] + np.zeros(size)), damage_so_far
        )
        singles = _running_sum(alone)[rows] / np.maximum(expected, TINY)
        with_count: dict[int, Array] = {n: n * singles for n in self.counts}
        for index, row in enumerate(rows if rng is not None else []):
            assert rng is not None
            late = grid.late[: row // _NODES_PER_CELL].sum(axis=0) / np.maximum(reached[row], TINY)
            for n, change in self._among_few(
                x, times, reached[: row + 1], increments, late, rng
            ).items():
                with_count[n][index] += n * change
        with_count = {n: each * count_chance(n, expected) for n, each in with_count.items()}
        return ConditionalProbabilities(_running_sum(parts)[rows], density, with_count)

    def _after_others(
        self,
        x: Inputs,
        times: Array,
        reached: Array,
        increments: tuple[Array, Array],
        alone: Array,
        rows: Indices,
        damage_at_ages: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Return each node's part of the probability, after simulating the events before it.

        `reached` is the expected number of events up to each node, and `alone` has the parts
        without any earlier event. The damage at each age is written into `damage_at_ages`.
        """
        following = rng.standard_exponential(len(alone.T))  # the next event, in `reached`
        samples = np.flatnonzero(following < reached[-1])
        parts, following, damage_so_far = alone.copy(), following[samples], np.zeros(samples.size)
        times, reached, mean, std = (each[:, samples] for each in (times, reached, *increments))
        for node in range(len(times) if samples.size else 0):
            here, stop = reached[node].copy(), reached[node + 1]
            if (stop > here).any():
                part, due = np.zeros(samples.size), np.flatnonzero(stop > here)
                while due.size:
                    until = np.minimum(following[due], stop[due])
                    part[due] += (until - here[due]) * _exhausts(
                        mean[node, due], std[node, due], damage_so_far[due]
                    )
                    here[due] = until
                    if (due := due[following[due] < stop[due]]).size:
                        damage_so_far[due] += self._drawn_increment(
                            x, samples[due], times[node, due], rng
                        )
                        following[due] += rng.standard_exponential(due.size)
                        following[due[~(damage_so_far[due] < 1)]] = np.inf
                parts[node, samples] = part
            for index in np.flatnonzero(rows == node + 1):
                damage_at_ages[index, samples] = damage_so_far
        return parts

    def _among_few(
        self,
        x: Inputs,
        times: Array,
        reached: Array,
        increments: tuple[Array, Array],
        late: Array,
        rng: np.random.Generator,
    ) -> dict[int, Array]:
        """Return, by n, how much n − 1 other events at random ages change the tagged one's chance.

        `late` is the share of events that any load would fail. Their part is known, so it is not
        left to the sample.
        """
        most, samples = max(self.counts, default=1), np.arange(times.shape[1])
        if most == 1 or len(reached) == 1:
            return {}
        places = rng.random((most, samples.size)) * reached[-1]
        nodes = np.array([(reached[1:-1] < place).sum(axis=0) for place in places])
        mean, std = (each[nodes[0], samples] for each in increments)
        others = np.array(
            [self._drawn_increment(x, samples, times[node, samples], rng) for node in nodes[1:]]
        )
        others, changes = np.where(places[1:] < places[0], others, 0.0), {}
        for n in (n for n in self.counts if n > 1):
            sums = np.take_along_axis(others[: n - 1], places[1:n].argsort(axis=0), 0).cumsum(
                axis=0
            )
            damage_so_far = np.where(sums.max(axis=0) >= 1, np.inf, sums[-1])
            forestalled = (
                (places[1:n] < places[0]) & (places[1:n] > (1 - late) * reached[-1])
            ).any(axis=0)
            known = -np.expm1(n * np.log1p(-np.minimum(late, 1.0))) / n - late
            changes[n] = (
                _exhausts(mean, std, damage_so_far)
                - _exhausts(mean, std, 0.0)
                + forestalled
                + known
            )
        return changes


def _exhausts(mean: Array, std: Array, damage_so_far: Real) -> Array:
    """Return the probability that an event is the one that uses up the capacity."""
    from scipy.special import ndtr

    return np.where(
        damage_so_far >= 1, 0.0, ndtr((mean + damage_so_far - 1) / np.maximum(std, TINY))
    )


def _running_sum(parts: Array) -> Array:
    """Return the cumulative sums down the rows, after a first row of zeros."""
    return np.vstack([np.zeros(parts.shape[1]), parts.cumsum(axis=0)])
