"""A quadrature over the age at which an event comes, weighted by the rate of events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import TINY, Array, Indices, Inputs, Mask, Real
from cfcli.loading.events.poisson_process import PoissonProcess

CELLS = 24  # from age zero to the last age, at a fineness of 1
# The nodes of two-point Gauss quadrature on the interval from 0 to 1.
_GAUSS = (0.5 - 3**-0.5 / 2, 0.5 + 3**-0.5 / 2)
_NEVER = 1e100  # Stands for an infinite age, at which a margin could not be computed.


def cell_edges(ages: Array, landmarks: Sequence[float], fineness: float) -> Array:
    """Return the edges of cells that run from zero through each age and landmark.

    No cell is a large share of the age at its end, and their number grows with the fineness.
    """
    marks = np.unique([0.0, *ages, *(mark for mark in landmarks if mark < ages[-1])])
    counts = np.ceil(fineness * np.diff(marks) / np.sqrt(marks[1:] * marks[-1]) * CELLS)
    counts = np.maximum(counts, math.floor(fineness))
    return np.interp(np.arange(counts.sum() + 1), np.append(0.0, np.cumsum(counts)), marks)


class Cell(NamedTuple):
    """A stretch of age, the events that are expected by its ends, and a line through their rate.

    The line only divides those events between two nodes, so it need not be exact.
    """

    start: Real
    end: Real
    events_by_start: Real
    events_by_end: Real
    rate_at_zero: Real
    rate_slope: Real

    @classmethod
    def between(cls, edges: Array, process: PoissonProcess, x: Inputs) -> Cell:
        """Return all the cells between these edges at once, in arrays of (cell, sample)."""
        start, end = edges[:-1, None], edges[1:, None]
        expected = np.asarray(process.expected(x, edges[:, None]))
        t, later = (start + place * (end - start) for place in _GAUSS)
        rate = process.rate_at(x, t)
        slope = (process.rate_at(x, later) - rate) / np.maximum(later - t, TINY)
        return cls(start, end, expected[:-1], expected[1:], rate - slope * t, slope)


class Change(NamedTuple):
    """The span of ages in which a part changes, and the expected number of events by its ends.

    Before it, all events meet the same part. After it, any event fails the part.
    """

    first_age: Real
    last_age: Real
    events_before: Real
    events_until: Real

    @classmethod
    def of(
        cls, process: PoissonProcess, x: Inputs, window: tuple[Real, Real], oldest: float
    ) -> Change:
        """Return the span for an effect's window, cut off at the oldest age."""
        first = np.minimum(window[0], oldest)
        last = np.maximum(np.minimum(window[1], oldest), first)
        return cls(first, last, process.expected(x, first), process.expected(x, last))

    def early(self, expected: Real) -> Real:
        """Return how many of the events that are expected by some age come before the span."""
        return np.minimum(expected, self.events_before)

    def late(self, expected: Real) -> Real:
        """Return how many of the events that are expected by some age come after the span."""
        return np.maximum(expected - self.events_until, 0.0)

    def nodes(self, cell: Cell) -> list[tuple[Real, Real]]:
        """Return two ages, with their weights, that share a cell's events within the span."""
        first, last, before, until = self
        # In the root of the time since the start, a power of that time is nearly smooth.
        low, high = (np.sqrt(np.clip(edge, first, last) - first) for edge in (cell.start, cell.end))
        roots = [(1 - place) * low + place * high for place in _GAUSS]
        times = [first + root * root for root in roots]
        early, late = (
            np.maximum(root * (cell.rate_at_zero + cell.rate_slope * t), TINY)
            for root, t in zip(roots, times, strict=True)
        )
        events = np.minimum(cell.events_by_end, until) - np.maximum(cell.events_by_start, before)
        events = np.maximum(events, 0.0)
        weight = early / (early + late) * events
        return [(times[0], weight), (times[1], events - weight)]


class EventNodes(NamedTuple):
    """The ages at which all events are taken to come, with the number expected at each.

    Each cell has two nodes. It has one more before them if any event is early, and one more after
    them if any is late. The arrays are (node, sample), or have one column if the samples agree.
    """

    times: Array
    weights: Array
    is_late: Mask
    per_cell: int

    @classmethod
    def of(
        cls, process: PoissonProcess, x: Inputs, edges: Array, window: tuple[Real, Real]
    ) -> EventNodes:
        """Return the nodes of the cells between these edges, for an effect with this window."""
        change, cell = Change.of(process, x, window, edges[-1]), Cell.between(edges, process, x)
        early, late = (
            part(cell.events_by_end) - part(cell.events_by_start)
            for part in (change.early, change.late)
        )
        before, after = [(0.0, early)], [(np.minimum(window[1], _NEVER), late)]
        has_late = bool(np.any(late))
        nodes = [*before * bool(np.any(early)), *change.nodes(cell), *after * has_late]
        times, weights = (_interleaved(each) for each in zip(*nodes, strict=True))
        is_late = has_late & (np.arange(len(times)) % len(nodes) == len(nodes) - 1)
        return cls(times, weights, is_late, len(nodes))

    def count_by(self, edges: Indices) -> Indices:
        """Return the number of nodes before each of the edges with these indices."""
        return self.per_cell * edges

    def first(self, count: int) -> EventNodes:
        """Return only so many of the nodes."""
        return EventNodes(
            self.times[:count], self.weights[:count], self.is_late[:count], self.per_cell
        )

    def broadcast(self, samples: int) -> EventNodes:
        """Return the nodes with a column for each sample."""
        times, weights = (np.broadcast_to(each, (len(each), samples)) for each in self[:2])
        return self._replace(times=times, weights=weights)

    def late_by(self, counts: Indices) -> Array:
        """Return the late events that are expected among the first so many nodes."""
        return running_sum(self.weights[self.is_late])[counts // self.per_cell * self.is_late.any()]

    def of_samples(self, samples: Indices, counts: Indices) -> EventNodes:
        """Return the columns with these indices, each with events at only so many of its nodes."""
        is_kept = np.arange(len(self.weights))[:, None] < counts
        return self._replace(
            times=self.times[:, samples], weights=self.weights[:, samples] * is_kept
        )


def _interleaved(kinds: Sequence[Real]) -> Array:
    """Return arrays of (cell, sample) as one, in which each cell has a row of each in turn."""
    stacked = np.stack(np.broadcast_arrays(*kinds), axis=1)
    return stacked.reshape(-1, stacked.shape[-1])


def running_sum(parts: Array) -> Array:
    """Return the cumulative sums down the rows, after a first row of zeros."""
    sums = np.zeros((len(parts) + 1, parts.shape[1]))
    if len(parts) > parts.shape[1]:
        np.cumsum(parts, axis=0, out=sums[1:])
        return sums
    for row, part in enumerate(parts):  # On wide rows this is several times as fast as cumsum.
        np.add(sums[row], part, out=sums[row + 1])
    return sums
