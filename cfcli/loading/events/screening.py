"""Leave out of a simulation the events that are proved harmless.

Most of a part's events have ordinary loads. Interval arithmetic finds, for a part and a stretch of
its life, a box of loads within which no event can harm it. The events outside that box are a
Poisson process of their own, and far fewer.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import TINY, Array, Indices, Inputs, Mask
from cfcli.graph.bounds import bounder
from cfcli.graph.intervals import Interval
from cfcli.graph.tracing import Trace
from cfcli.loading.events.conditional import of_samples
from cfcli.loading.events.effect import EventEffect
from cfcli.loading.events.quadrature import EventNodes, running_sum
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# The boxes have sizes from 1 on, and size 0 is no box. Each lets this share of events through.
_HALVINGS = 4
SHARES_OUTSIDE = 0.45 ** np.arange(2**_HALVINGS)
# The events that are left out may together use up this share of a damage's capacity.
# Even that is reached only if every one of them has the worst loads of the box.
_NEGLIGIBLE_DAMAGE = 1e-4
# Simulating this many events takes longer than the proofs that may spare them.
FEWEST_TO_SCREEN = 24
_PROBED_NORMAL = 3.0  # Each face of the boxes is judged by the harm of loads this far out.
_LEAST_FACE = 0.03  # the events beyond a face, as a share of those beyond the most harmful one


@dataclass(frozen=True, eq=False)
class LoadScreen:
    """Boxes round the origin of the loads' standard normals, and the events that lie outside."""

    effect: EventEffect
    loads: RandomSpace  # the inputs that each event draws anew
    lasting: Sequence[str]  # the other inputs that the effect depends on
    typical: Inputs  # the medians of those
    oldest: float  # the last age of the case

    def box_sizes(self, x: Inputs, nodes: EventNodes) -> Indices:
        """Return the size of a box of harmless loads at each (node, sample).

        Each sample starts with one box for its whole life. A stretch of nodes whose box lets many
        events through is then halved, since a shorter one may allow a larger box.
        """
        weights = np.where(nodes.is_late[:, None], 0.0, nodes.weights)
        reached, steps = running_sum(weights), np.zeros((len(weights) + 1, weights.shape[1]))
        samples = np.flatnonzero(reached[-1] > FEWEST_TO_SCREEN)
        if not (samples.size and self.loads.dimension):
            return np.zeros(weights.shape, np.int64)
        earliest = np.minimum.accumulate(np.where(weights > 0, nodes.times, np.inf)[::-1])[::-1]
        latest = np.maximum.accumulate(np.where(weights > 0, nodes.times, 0.0))
        first, stop = np.zeros_like(samples), np.full_like(samples, len(weights))
        while samples.size:
            ages = earliest[first, samples], latest[stop - 1, samples]
            sizes = self._largest_harmless(of_samples(x, samples), ages, reached[-1, samples])
            events = reached[stop, samples] - reached[first, samples]
            is_halved = (events * SHARES_OUTSIDE[sizes] > FEWEST_TO_SCREEN) & (stop - first > 1)
            steps[first, samples] += np.where(is_halved, 0, sizes)
            steps[stop, samples] -= np.where(is_halved, 0, sizes)
            first, stop, samples = first[is_halved], stop[is_halved], np.tile(samples[is_halved], 2)
            middle = (first + stop) // 2
            first, stop = np.append(first, middle), np.append(middle, stop)
        return np.where(weights > 0, running_sum(steps)[1:-1], 0).astype(np.int64)

    def _largest_harmless(self, x: Inputs, ages: tuple[Array, Array], events: Array) -> Indices:
        """Return the size of the largest box that is harmless to each sample between two ages.

        `events` is the number of events that each sample expects in its whole life.
        """
        lasting = [np.broadcast_to(x[name], events.shape) for name in self.lasting]
        corners = np.zeros((2, self.loads.dimension + 1 + len(lasting), events.size))
        for corner, age in zip(corners, ages, strict=True):
            corner[self.loads.dimension :] = age, *lasting
        sizes = np.zeros(events.size, np.int64)
        for step in 2 ** np.arange(_HALVINGS)[::-1]:
            corners[:, : self.loads.dimension] = self._load_ranges[:, :, sizes + step]
            sizes += step * self._is_harmless(self._bound(*corners), events)
        return sizes

    def draw(self, sizes: Indices, rng: np.random.Generator) -> tuple[Array, Mask]:
        """Return the normals of events outside boxes of these sizes, and which of them count.

        They must be drawn at `SHARES_OUTSIDE` of the rate of all events. Each is put beyond one
        face of its box, chosen at random. An event beyond several faces could thus be drawn in
        several ways, so it counts only if the chosen face is the first of those.
        """
        from scipy.special import ndtri

        count, shape, sizes = self.loads.dimension, sizes.shape, sizes.ravel()
        u, counts = rng.standard_normal((count, sizes.size)), np.ones(sizes.size, bool)
        if (boxed := np.flatnonzero(sizes)).size:
            sizes, (choice, depth) = sizes[boxed], 1 - rng.random((2, boxed.size))
            face = np.searchsorted(self._face_shares.cumsum()[:-1], choice)
            chosen, is_upper = face >> 1, face & 1
            normals = ndtri(depth * self._face_shares[face] * SHARES_OUTSIDE[sizes])
            is_first = np.ones(boxed.size, bool)
            for index, (row, low, high) in enumerate(zip(u[:-1], *self._faces, strict=False)):
                free = row[boxed]
                is_first &= (chosen <= index) | ((low[sizes] < free) & (free < high[sizes]))
            u.ravel()[chosen * u.shape[1] + boxed] = normals * (1 - 2 * is_upper)
            counts[boxed] = is_first
        return u.reshape(count, *shape), counts.reshape(shape)

    @cached_property
    def _face_shares(self) -> Array:
        """How the events outside a box are divided among the lower and upper face of each normal.

        A face lies nearer, and so lets more through, the more its loads harm a typical part. Any
        shares give the right answer, and these give about the fewest events.
        """
        count, age = self.loads.dimension, np.float64(self.oldest)
        u = np.column_stack([np.zeros(count), np.kron(np.eye(count), [-1.0, 1.0])]) * _PROBED_NORMAL
        x = {**self.typical, **self.loads.physical(u)}
        values = [-margin(x, age) for margin in self.effect.margins]
        if self.effect.damage is not None:
            values.append(np.log(self.effect.damage.increment(x, age)[0]))
        shares = np.full(2 * count, _LEAST_FACE)
        for value in values:
            harm = np.broadcast_to(value, 2 * count + 1)
            shares = np.fmax(shares, (harm[1:] - harm[0]) / (np.max(harm) - harm[0]))
        return shares / shares.sum()

    @cached_property
    def _faces(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each normal in each box, as (normal, size)."""
        from scipy.special import ndtri

        normals = ndtri(self._face_shares[:, None] * SHARES_OUTSIDE)
        return normals[::2], -normals[1::2]

    @cached_property
    def _load_ranges(self) -> Array:
        """The lowest and the highest value of each load in each box, as (2, load, size)."""
        trace = Trace(self.loads.dimension)
        bounds = bounder(trace, list(self.loads.physical(trace.inputs).values()))(*self._faces)
        return np.array(bounds).swapaxes(0, 1)

    @cached_property
    def _bound(self) -> Callable[[Array, Array], list[Interval]]:
        """Bounds the margins, and then any damage as shares of its capacity."""
        count, damage = self.loads.dimension, self.effect.damage
        trace = Trace(count + 1 + len(self.lasting))
        t, others = trace.inputs[count], [*trace.inputs[:count], *trace.inputs[count + 1 :]]
        x = dict(zip([*self.loads.names, *self.lasting], others, strict=True))
        with np.errstate(all="ignore"):
            values = [margin(x, t) for margin in self.effect.margins]
            if damage is not None:
                capacity = np.maximum(damage.capacity(x), TINY)
                values += [np.abs(each) / capacity for each in damage.increment(x, t)]
        return bounder(trace, values)

    def _is_harmless(self, bounds: list[Interval], events: Array) -> Mask:
        """Return where the bounds prove it. A bound that may be NaN proves nothing."""
        is_harmless = np.ones(events.size, bool)
        for low, high in bounds[: len(self.effect.margins)]:
            is_harmless &= (low > 0) & (high > 0)
        if self.effect.damage is not None:
            (least, mean), (least_std, std) = bounds[-2:]
            is_harmless &= events * mean + np.sqrt(events) * std < _NEGLIGIBLE_DAMAGE
            is_harmless &= ~np.isnan(least + least_std)
        return is_harmless
