"""The direction of the lines through the outer inputs."""

from __future__ import annotations

import math

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.probability.sobol_points import sobol_normals
from cfcli.solvers.bands.inner import ALL_BUT_CERTAIN, InnerSolver
from cfcli.solvers.bands.split import SplitEvent

_SPREAD = 1.3  # of the pilot, so that it reaches the quantiles that are usually asked for
_MOST_CERTAIN = 0.1  # the share of the pilot at which the index may be flat


def steepest_direction(split: SplitEvent, inner: InnerSolver, seed: int) -> Array:
    """Return the unit vector in the outer inputs along which the index changes most."""
    if split.outer == 1:
        return np.ones(1)
    count = max(32 if inner.is_costly else 128, 2 ** math.ceil(math.log2(4 * split.outer)))
    points = _SPREAD * sobol_normals(split.outer, count, np.random.default_rng(seed))
    values = inner.rough(points, 0)[0]
    if np.mean(np.abs(values) > ALL_BUT_CERTAIN) > _MOST_CERTAIN:
        values = margin_in_place_of(values, split, points)
    terms = np.vstack([np.ones(count), points]).T
    fit = np.linalg.lstsq(terms, values)[0]
    # The bend of what is left shows a direction in which it falls both ways.
    bend = (points * (values - terms @ fit)) @ points.T / count / _SPREAD**4
    direction: Array = np.linalg.eigh(np.outer(fit[1:], fit[1:]) + bend @ bend / 8)[1][:, -1]
    return direction


def margin_in_place_of(indices: Array, split: SplitEvent, points: Array) -> Array:
    """Return the scaled margin at the median of the inner inputs, or the indices if there is none.

    Where the outcome is certain the index is flat, but the margin still has a slope.
    """
    if not split.events:
        return indices
    margins = split.events[0].margin(np.pad(points, ((0, split.inner), (0, 0))))
    if not (finite := margins[np.isfinite(margins)]).size or not np.ptp(finite):
        return indices
    scaled: Array = np.clip(margins, finite.min(), finite.max()) / np.abs(finite).max()
    return scaled
