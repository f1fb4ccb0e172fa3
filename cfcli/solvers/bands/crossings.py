"""The probabilities along many lines at once, each with a direction of its own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cfcli.graph.arrays import Array, Indices, Mask

# It gives the margin at places along the lines with these indices.
Along = Callable[[Array, Indices], Array]

_FINITE = 1e150
# A trial root keeps this share of its bracket from the ends, so that a good one closes the bracket.
_LEAST_STEP = 0.02
_MOST_STEPS = 60


def probabilities_along(
    along: Along, places: Array, near: slice, starts: Array, tolerance: float
) -> tuple[Array, Array]:
    """Return the probabilities of failing and of not failing, on each line beyond its start.

    `places`, (line, n), rise along each line. The `near` ones are scanned on every line, and the
    others only where those show no crossing.
    """
    count, columns = len(places), np.arange(places.shape[1])

    def scanned(lines: Indices, wanted: Indices) -> Array:
        z = places[np.ix_(lines, wanted)]
        values = along(z.ravel(), np.repeat(lines, wanted.size))
        return np.clip(values, -_FINITE, _FINITE).reshape(z.shape)

    first, far = columns[near], np.delete(columns, near)
    values = scanned(np.arange(count), first)[:, np.clip(columns - first[0], 0, first.size - 1)]
    inside = values <= 0
    if far.size and (blank := np.flatnonzero(inside.all(axis=1) | ~inside.any(axis=1))).size:
        values[np.ix_(blank, far)] = scanned(blank, far)
        inside = values <= 0
    line, left = np.nonzero(inside[:, :-1] != inside[:, 1:])
    ends = np.array([left, left + 1])
    roots = _roots(along, line, places[line, ends], values[line, ends], tolerance)
    roots, enters = np.maximum(roots, starts[line]), inside[line, left + 1]
    return (
        _probability(inside[:, 0], starts, line, roots, enters),
        _probability(~inside[:, 0], starts, line, roots, ~enters),
    )


def _roots(along: Along, line: Indices, ends: Array, values: Array, tolerance: float) -> Array:
    """Close the brackets, (2, n), by false position, and by halving where that stalls."""
    stalled = np.zeros(line.size, int)
    for _ in range(_MOST_STEPS):
        if not (live := np.flatnonzero(ends[1] - ends[0] > tolerance)).size:
            break
        (low, high), (at_low, at_high) = ends[:, live], values[:, live]
        share = np.clip(at_low / (at_low - at_high), _LEAST_STEP, 1 - _LEAST_STEP)
        share = np.where(stalled[live] < 2, share, 0.5)
        z = low + share * (high - low)
        found = np.clip(along(z, line[live]), -_FINITE, _FINITE)
        side = ((found <= 0) == (at_high <= 0)).astype(int)
        ends[side, live], values[side, live] = z, found
        kept = np.where(side, share, 1 - share)
        stalled[live] = np.where(kept > 0.5, stalled[live] + 1, 0)
    roots: Array = ends[0] + values[0] / (values[0] - values[1]) * (ends[1] - ends[0])
    return roots


def _probability(first: Mask, starts: Array, line: Indices, roots: Array, enters: Mask) -> Array:
    """Return the probability of a set on each line, from where the line enters and leaves it."""
    from scipy.special import ndtr

    (opened,) = np.nonzero(first)
    line, roots = np.append(opened, line), np.append(starts[opened], roots)
    steps = np.append(np.ones(opened.size), np.where(enters, 1.0, -1.0))
    # Each crossing adds or takes a tail on its own side of the middle, so nothing cancels.
    is_upper = roots > 0
    tails = np.bincount(line, np.where(is_upper, steps, -steps) * ndtr(-np.abs(roots)), first.size)
    probability: Array = np.clip(np.bincount(line, steps * ~is_upper, first.size) + tails, 0, 1)
    return probability
