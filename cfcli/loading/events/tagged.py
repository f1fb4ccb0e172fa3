"""Failure under events of any kind: several random loads, or damage that adds up.

By Mecke's formula, the probability is that of one tagged event being the first to fail the part,
integrated over the rate of events. The tagged event's loads are inputs, so a solver can seek out
their tails. The events before it matter only through their bulk, and are simulated, save
those that `screening` proves harmless.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import ConditionalProbabilities, count_chance
from cfcli.graph.arrays import TINY, Array, Indices, Inputs, Mask, Real, is_fixed
from cfcli.graph.grid_function import GridFunction
from cfcli.graph.tracing import Symbol
from cfcli.loading.events.conditional import EventConditional, of_samples
from cfcli.loading.events.quadrature import CELLS, EventNodes, cell_edges, running_sum
from cfcli.loading.events.screening import FEWEST_TO_SCREEN, SHARES_OUTSIDE, LoadScreen
from cfcli.loading.events.simulation import damaging_events
from cfcli.quick_dataclass import dataclass

_FATAL_INCREMENT = 1e100  # An increment of this many capacities is a failure, and may overflow.
_NANOSECONDS_OF_AN_EVENT = 300
_SURELY_ONE = 40  # With so many events expected, the chance of none is lost in rounding.
_FAR_MORE_THAN_A_FEW = 200  # With so many events expected, 20 or fewer have no chance to speak of.


class _Increment(NamedTuple):
    """The normal damage of an event, as a share of the capacity. It is infinite for a failure."""

    mean: Array
    std: Real = 0.0  # a plain zero where no damage adds up

    def at(self, index: tuple[Indices | slice, Indices]) -> _Increment:
        """Return the increments at some (node, sample)."""
        return _Increment(self.mean[index], self.std if is_fixed(self.std) else self.std[index])

    def exhausts(self, damage_so_far: Real) -> Array:
        """Return the probability that the event is the one that uses up the capacity."""
        from scipy.special import ndtr

        excess = self.mean + (damage_so_far - 1)
        chance = excess >= 0 if is_fixed(self.std) else ndtr(excess / np.maximum(self.std, TINY))
        return np.where(damage_so_far >= 1, 0.0, chance)


@dataclass(eq=False)
class TaggedEventConditional(EventConditional):
    """An unbiased estimate of the probability of failure, given the part and one event's loads."""

    screen: LoadScreen
    typical_count: float  # of events, by the last age of the case
    simulates = True

    @property
    @override
    def most_simulation_cost(self) -> float:
        is_screened = self.typical_count > FEWEST_TO_SCREEN
        return _NANOSECONDS_OF_AN_EVENT * self.typical_count if is_screened else 0.0

    @override
    def cost(self, ages: int, fineness: float) -> float:
        events = 0.0 if self.most_simulation_cost else _NANOSECONDS_OF_AN_EVENT * self.typical_count
        return 500 + 200 * (ages + CELLS * fineness) + 1500 * ages + events

    @override
    def repeated_inputs(self, age: float) -> tuple[Sequence[str], float]:
        return self.screen.loads.names, float(self.process.expected(self.screen.typical, age))

    def _damage(self, x: Inputs, t: Real) -> list[Real]:
        """Return the mean of an event's `_Increment`, and its scatter where damage adds up."""
        margin = self.effect.margin(x, t) + 0.0 * t
        fails = self.undefined.settled(margin <= 0, margin, x)
        fails = np.maximum(fails, t >= self.effect.window(x)[1])
        if (damage := self.effect.damage) is None:
            return [np.where(fails, np.inf, 0.0)]
        capacity = np.maximum(damage.capacity(x), TINY)
        mean, std = (each / capacity + 0.0 * t for each in damage.increment(x, t))
        fails = np.maximum(fails, self.undefined.settled(mean > _FATAL_INCREMENT, mean + std, x))
        if not isinstance(t, Symbol) and (is_undefined := np.isnan(mean + std)).any():
            mean, std = np.where(is_undefined, 0.0, mean), np.where(is_undefined, 0.0, std)
        return [np.where(fails, np.inf, mean), np.where(fails, 0.0, std)]

    @cached_property
    def _tagged_damage(self) -> GridFunction:
        return GridFunction(lambda t, x: self._damage(x, *t), 1, self.names, self.is_compiled)

    @cached_property
    def _other_damage(self) -> GridFunction:
        """The damage by an event, from its age and the standard normals of its loads."""
        loads = self.screen.loads

        def body(event: list[Real], x: Inputs) -> list[Real]:
            return self._damage({**x, **loads.physical(event[1:])}, event[0])

        return GridFunction(body, 1 + loads.dimension, self.screen.lasting, self.is_compiled)

    def _drawn_damage(
        self, x: Inputs, t: Array, box_sizes: Indices, rng: np.random.Generator
    ) -> Array:
        """Return the damage of an event at each of these ages, from outside each of the boxes."""
        normals, counts = self.screen.draw(box_sizes, rng)
        mean, std = _Increment(*self._other_damage([t, *normals], x, t.shape[1]))
        drawn = mean if is_fixed(std) else mean + std * rng.standard_normal(t.shape)
        return np.where(counts, drawn, 0.0)

    @override
    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        edges = cell_edges(ages, [*self.process.landmarks, *self.effect.landmarks], fineness)
        nodes = EventNodes.of(self.process, x, edges, self.effect.window(x))
        rows = nodes.count_by(np.searchsorted(edges, ages))
        tagged = _Increment(*self._tagged_damage([nodes.times], x, size))
        at_ages = _Increment(*self._tagged_damage([ages[:, None]], x, size))
        nodes = nodes.broadcast(size)
        alone = nodes.weights * tagged.exhausts(0.0)
        # A part that must have met a late event has failed, whatever came before.
        is_certain = nodes.late_by(rows) > _SURELY_ONE
        failed, damage, simulated = running_sum(alone)[rows], np.zeros((ages.size, size)), 0
        singles = failed.copy()
        if rng is not None and len(alone):
            # Where no damage adds up, earlier events matter only if the tagged one fails the part.
            may_fail = (failed > 0) | (at_ages.mean > 0) | (self.effect.damage is not None)
            needed = np.where(may_fail & ~is_certain, rows[:, None], 0).max(axis=0)
            own = np.flatnonzero(needed)
            parts, at_nodes, simulated = self._after_others(
                of_samples(x, own),
                nodes.of_samples(own, needed[own]),
                tagged.at(np.s_[:, own]),
                rng,
            )
            failed[:, own], damage[:, own] = running_sum(parts)[rows], at_nodes[rows]
        failed[is_certain], damage[is_certain] = 1.0, np.inf
        rate, expected = self.arrivals(x, ages)
        singles /= np.maximum(expected, TINY)
        with_count: dict[int, Array] = {n: n * singles for n in self.counts}
        for index, row in enumerate(rows.tolist()):
            if rng is not None and row and expected[index].min() < _FAR_MORE_THAN_A_FEW:
                for n, change in self._among_few(x, nodes.first(row), tagged, rng).items():
                    with_count[n][index] += n * change
        return ConditionalProbabilities(
            failed,
            rate * at_ages.exhausts(damage),
            {n: each * count_chance(n, expected) for n, each in with_count.items()},
            _NANOSECONDS_OF_AN_EVENT * simulated / size,
        )

    def _after_others(
        self, x: Inputs, nodes: EventNodes, tagged: _Increment, rng: np.random.Generator
    ) -> tuple[Array, Array, int]:
        """Return each node's part of the probability, after simulating the events before it.

        Also return the damage before each node and after the last, and the events simulated.
        """
        lasting = {name: x[name] for name in self.screen.lasting}
        sizes, simulated = self.screen.box_sizes(lasting, nodes), 0

        def increment(node: Indices, sample: Indices) -> Array:
            nonlocal simulated
            simulated += node.size
            own = of_samples(lasting, sample)
            return self._drawn_damage(own, nodes.times[node, sample], sizes[node, sample], rng)

        # The tagged event's chance is that at the start of its node, and changes with each event.
        added, changes = np.zeros((2, *sizes.shape))
        for events in damaging_events(nodes.weights * SHARES_OUTSIDE[sizes], increment, rng):
            own = tagged.at(place := (events.node, events.sample))
            change = own.exhausts(events.damage_after) - own.exhausts(events.damage_before)
            np.add.at(changes, place, events.share_left * change)
            np.add.at(added, place, events.damage_after - events.damage_before)
        damage = running_sum(added)
        chances = np.maximum(tagged.exhausts(damage[:-1]) + changes, 0.0)
        return nodes.weights * chances, damage, simulated

    def _among_few(
        self, x: Inputs, nodes: EventNodes, tagged: _Increment, rng: np.random.Generator
    ) -> dict[int, Array]:
        """Return, by n, how much n − 1 other events at random nodes change the tagged one's chance.

        The part of the late events, which any load would fail, is known and not left to the sample.
        """
        most, reached = max(self.counts, default=1), running_sum(nodes.weights)
        if most == 1:
            return {}
        samples = np.arange(reached.shape[1])
        late = nodes.weights[nodes.is_late].sum(axis=0) / np.maximum(reached[-1], TINY)
        places = rng.random((most, samples.size)) * reached[-1]
        at = np.array([(reached[1:-1] < place).sum(axis=0) for place in places])
        own, is_earlier = tagged.at((at[0], samples)), places[1:] < places[0]
        others = self._drawn_damage(x, nodes.times[at[1:], samples], np.zeros_like(at[1:]), rng)
        earlier, changes = np.where(is_earlier, others, 0.0), {}
        forestalls: Mask = is_earlier & (places[1:] > (1 - late) * reached[-1])
        for n in (n for n in self.counts if n > 1):
            in_order = np.take_along_axis(earlier[: n - 1], places[1:n].argsort(axis=0), 0)
            sums = in_order.cumsum(axis=0)
            damage_so_far = np.where(sums.max(axis=0) >= 1, np.inf, sums[-1])
            known = -np.expm1(n * np.log1p(-np.minimum(late, 1.0))) / n - late
            change = own.exhausts(damage_so_far) - own.exhausts(0.0)
            changes[n] = change + forestalls[: n - 1].any(axis=0) + known
        return changes
