"""A quadrature over the age at which an event comes, weighted by the rate of events."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import TINY, Array, Inputs, Real
from cfcli.loading.events.poisson_process import PoissonProcess
from cfcli.quick_dataclass import dataclass

CELLS = 24  # from age zero to the last age, at a fineness of 1
# The nodes of two-point Gauss quadrature on the interval from 0 to 1.
_GAUSS = np.array([0.5 - 3**-0.5 / 2, 0.5 + 3**-0.5 / 2])[:, None]


def cell_edges(ages: Array, landmarks: Sequence[float], fineness: float) -> Array:
    """Return the edges of cells that run from zero through each age and landmark.

    No cell is a large share of the age at its end, and their number grows with the fineness.
    """
    marks = np.unique([0.0, *ages, *(mark for mark in landmarks if mark < ages[-1])])
    counts = np.ceil(fineness * np.diff(marks) / np.sqrt(marks[1:] * marks[-1]) * CELLS)
    counts = np.maximum(counts, math.floor(fineness))
    return np.interp(np.arange(counts.sum() + 1), np.append(0.0, np.cumsum(counts)), marks)


@dataclass(frozen=True, slots=True)
class ArrivalQuadrature:
    """The expected number of events in each cell of age, in three parts.

    `early` events come before the part starts to change, and `late` ones once any event fails it.
    Those between are shared, by `weights`, among two nodes at the ages `times`.
    """

    early: Array  # (cell, sample)
    times: Array  # (cell, node, sample)
    weights: Array
    late: Array

    @classmethod
    def of(
        cls, arrivals: PoissonProcess, x: Inputs, edges: Array, start: Real, end: Real
    ) -> ArrivalQuadrature:
        """Return the quadrature on these cells, for a part that changes from `start` to `end`."""
        whole = arrivals.expected(x, edges[:, None])
        first, last = np.minimum(start, edges[-1]), np.minimum(end, edges[-1])
        cuts = np.clip(edges[:, None], first, np.maximum(last, first))
        # In the root of the time since the start, a power of that time is nearly smooth.
        roots = np.sqrt(cuts - first)
        nodes = roots[:-1, None] + np.diff(roots, axis=0)[:, None] * _GAUSS
        times = first + nodes * nodes
        shares = nodes * arrivals.rate_at(x, times) + TINY
        before, until = arrivals.expected(x, first), arrivals.expected(x, np.maximum(last, first))
        between = np.diff(np.clip(whole, before, until), axis=0)
        weights = shares * (between / shares.sum(axis=1))[:, None]
        early, late = np.minimum(whole, before), np.maximum(whole, until)
        return cls(np.diff(early, axis=0), times, weights, np.diff(late, axis=0))
