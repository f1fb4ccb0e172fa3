"""Find where falling margins are zero, on many lines at once and without a bracket to start from.

The lines form a table with a row for each location, since a model is quickest on whole rows.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Indices, Mask

# From a place on each line to the margin there. Where only some lines are asked for, it also gets
# their flat indices in the whole table, and those in one row are of one location.
MarginOnLines = Callable[[Array, Indices | None], Array]

_STEPS = 12  # A sample then corrects any error that is left.
_SETTLED = 1e-4  # a step that ends the search on its line, in standard deviations
_LONGEST_STEP, _LONGEST_FIRST_STEP, _BLIND_STEP = 6.0, 3.0, 0.5
_SHORTEST_FIRST_STEP = 0.01  # Over less, a secant would suffer from any noise in the margin.
_WORTH_NARROWING = 0.7  # of the table; leaving out fewer lines costs more than it saves


def falling_roots(margin: MarginOnLines, start: Array, slopes: Array) -> Array:
    """Return the root on each line. Where there is none, it goes far to one side.

    `slopes` says roughly how steeply each row's margin falls, and is 0 where that is unknown.
    Secants are thrown far off by a margin that levels out, as where a pit is through the wall. So
    once the root has been bracketed, a step that leaves the bracket halves it instead.
    """
    before, earlier = start, margin(start, None)
    known = slopes[:, None] > 0
    first = np.where(known, np.abs(earlier) / np.where(known, slopes[:, None], 1.0), _BLIND_STEP)
    first, is_safe = np.clip(first, _SHORTEST_FIRST_STEP, _LONGEST_FIRST_STEP), earlier > 0
    root = start + np.where(is_safe, first, -first)
    safe, failed = np.where(is_safe, start, -np.inf), np.where(is_safe, np.inf, start)
    roots, lines = root, None
    for _ in range(_STEPS):
        value = margin(root, lines)
        is_safe = value > 0
        safe, failed = np.where(is_safe, root, safe), np.where(is_safe, failed, root)
        step = _secant_step(value, value - earlier, root - before)
        before, earlier = root, value
        root = np.clip(root + step, -FURTHEST_NORMAL, FURTHEST_NORMAL)
        if (is_outside := (root < safe) | (root > failed)).any():
            is_outside &= np.isfinite(failed - safe)
            root[is_outside] = (safe[is_outside] + failed[is_outside]) / 2
        if lines is None:
            roots = root
        else:
            np.put(roots, lines, root)
        if not (moves := np.abs(root - before) >= _SETTLED).any():
            break
        if (kept := _narrowed(moves)) is not None:
            lines = kept if lines is None else lines.take(kept)
            root, before, earlier, safe, failed = (
                each.take(kept) for each in (root, before, earlier, safe, failed)
            )
    return roots


def _secant_step(value: Array, rise: Array, moved: Array) -> Array:
    """Return the step to the secant's root, or the longest one if the margin does not fall."""
    is_still = np.abs(moved) < 1e-9
    fall = np.maximum(-rise / (moved + is_still), 1e-300)
    step: Array = np.clip(value / fall, -_LONGEST_STEP, _LONGEST_STEP)
    step[is_still] = 0.0
    return step


def _narrowed(moves: Mask) -> Indices | None:
    """Return the flat indices of a much smaller table with all the moving lines, if any."""
    counts = np.count_nonzero(moves, axis=1)
    rows, width = np.flatnonzero(counts), int(counts.max())
    if rows.size * width > _WORTH_NARROWING * moves.size:
        return None
    columns = np.argsort(~moves[rows], axis=1, kind="stable")[:, :width]
    kept: Indices = rows[:, None] * moves.shape[1] + columns
    return kept
