"""Simulate the events of many parts, and the damage that they add up to."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import TINY, Array, Indices
from cfcli.loading.events.quadrature import running_sum

_EVENTS_AT_ONCE = 32_000


class DamagingEvents(NamedTuple):
    """Some simulated events that change the damage of their part, which is infinite once failed."""

    node: Indices
    sample: Indices
    share_left: Array  # of the node's events, which come after this one
    damage_before: Array
    damage_after: Array


def damaging_events(
    expected: Array, increment: Callable[[Indices, Indices], Array], rng: np.random.Generator
) -> Iterator[DamagingEvents]:
    """Yield each sample's events in their order, until they end or its damage reaches 1.

    `expected` is the mean number of events at each (node, sample). increment(nodes, samples) draws
    the damage of an event at each of the nodes, which have a column for each of the samples.
    """
    reached = running_sum(expected)
    total = reached[-1]
    # Each sample has a range of its own on one rising scale, so that one search serves them all.
    starts, unit = 2.0 * np.arange(total.size), 1 / np.maximum(total, TINY)
    scale = (reached[:-1] * unit + starts).T.ravel()
    # An event's place is the number of events that are expected before it.
    live, following = np.arange(total.size), rng.standard_exponential(total.size)
    damage, batch = np.zeros(total.size), 1
    while (goes_on := (following < total[live]) & (damage < 1)).any():
        live, following, damage = live[goes_on], following[goes_on], damage[goes_on]
        places = following + running_sum(rng.standard_exponential((batch, live.size)))
        places, following = places[:-1], places[-1]
        shares = np.minimum(places * unit[live], 1.0)
        nodes = np.searchsorted(scale, (shares + starts[live]).T, "right").T
        nodes -= len(expected) * live + 1
        steps = np.where(places < total[live], increment(nodes, live), 0.0)
        sums = damage + running_sum(steps)
        if (failed := np.flatnonzero((sums >= 1).any(axis=0))).size:
            is_over = np.logical_or.accumulate(sums[:, failed] >= 1)
            sums[:, failed] = np.where(is_over, np.inf, sums[:, failed])
        changes = sums[:-1] != sums[1:]
        node, sample = nodes[changes], np.broadcast_to(live, nodes.shape)[changes]
        left = (reached[node + 1, sample] - places[changes]) / expected[node, sample]
        before, after, damage = sums[:-1][changes], sums[1:][changes], sums[-1]
        yield DamagingEvents(node, sample, np.fmax(np.fmin(left, 1.0), 0.0), before, after)
        # The batches grow, so that little is drawn in vain for a part that fails or ends early.
        batch = min(2 * batch, max(8, _EVENTS_AT_ONCE // live.size))
