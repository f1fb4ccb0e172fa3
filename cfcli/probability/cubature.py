"""Stand for a long weighted sum by a few of its points, for a whole family of functions.

The points are chosen greedily and their weights are positive (empirical cubature), for every
partial sum of a sequence of stages.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cfcli.graph.arrays import TINY, Array, Indices
from cfcli.quick_dataclass import dataclass

# From points, (coordinate, n), to values that are not negative, (trial, variant, n).
Family = Callable[[Array], Array]

_CANDIDATES = 1500  # The search chooses among about so many of a stage's points.
_AT_ONCE = 400  # points for each call of the family, which bounds the memory that it takes
_LEAST_SUM = 1e-280  # A smaller sum is so near underflow that its relative error means nothing.


@dataclass(frozen=True, eq=False)
class Cubature:
    """A few points with weights, whose sums stand for those over many."""

    points: Array
    weights: Array  # (stage, point)
    error: float  # relative, in trials that had no part in the choice


def reduce_sums(
    stages: Sequence[tuple[Array, Array]], family: Family, tolerance: float, most: int
) -> Cubature:
    """Return a few points that give the sums of a family of functions over each stage.

    A stage is its points and their weights, and none adds more than `most` points.
    """
    sums = np.cumsum([_summed(*stage, family) for stage in stages], axis=0)
    trials, variants = sums.shape[1:]
    sums = sums.reshape(len(stages), -1)
    usable = np.isfinite(sums[-1]) & (sums[-1] > _LEAST_SUM)
    held_out = np.repeat(np.arange(trials) % 4 == 3, variants)
    fitted = usable & ~held_out

    def values_at(points: Array) -> Array:
        return family(points).reshape(trials * variants, -1)

    chosen, values = stages[0][0][:, :0], np.empty((trials * variants, 0))
    rows, reached, error, goal = [], np.zeros(trials * variants), 0.0, tolerance
    for (points, weights), wanted in zip(stages, sums, strict=True):
        scale = np.maximum(wanted, _LEAST_SUM)
        row = np.zeros(0)
        if weights.size and (counted := fitted & (wanted > _LEAST_SUM)).any():
            target = ((wanted - reached) / scale)[counted]
            row, miss = _best_weights(values[counted] / scale[counted, None], target)
            if miss > goal:
                offered = points[:, _offered(weights, points, family)]
                new = values_at(offered)
                matrix = np.hstack([values, new])[counted] / scale[counted, None]
                row, miss = _greedy(matrix, target, row, goal, most)
                added = np.flatnonzero(row[chosen.shape[1] :])
                row = np.r_[row[: chosen.shape[1]], row[chosen.shape[1] :][added]]
                chosen, values = (
                    np.hstack([chosen, offered[:, added]]),
                    np.hstack([values, new[:, added]]),
                )
            reached, goal = reached + values @ row, max(tolerance, 2 * miss)
        rows.append(row)
        judged = usable & (held_out if trials > 3 else True) & (wanted > _LEAST_SUM)
        misses = np.where(judged, reached / scale - 1, 0.0).reshape(trials, variants)
        counts = judged.reshape(trials, variants).sum(axis=1)
        if counts.any():
            each = np.abs(misses.sum(axis=1)[counts > 0] / counts[counts > 0])
            error = max(error, float(np.quantile(each, 0.9)))
    table = np.array([np.pad(row, (0, chosen.shape[1] - row.size)) for row in rows])
    return Cubature(chosen, table, error)


def _summed(points: Array, weights: Array, family: Family) -> Array:
    """Return the weighted sum of each function of the family over all the points."""
    starts = range(0, max(weights.size, 1), _AT_ONCE)
    total: Array = np.sum(
        [family(points[:, i : i + _AT_ONCE]) @ weights[i : i + _AT_ONCE] for i in starts], axis=0
    )
    return total


def _offered(weights: Array, points: Array, family: Family) -> Indices:
    """Return the points to choose from: the extremes, and a sample that leans to heavy ones."""
    if weights.size <= _CANDIDATES:
        return np.arange(weights.size)
    terms = np.hstack(
        [
            np.nan_to_num(family(points[:, i : i + _AT_ONCE])[:8, 0], posinf=0.0)
            for i in range(0, weights.size, _AT_ONCE)
        ]
    )
    terms *= weights
    shares = (terms / np.maximum(terms.sum(axis=1, keepdims=True), TINY)).max(axis=0)
    keys = np.random.default_rng(0).exponential(size=shares.size) / (np.sqrt(shares) + 1e-6)
    return np.unique(
        [*points.argmin(axis=1), *points.argmax(axis=1), *keys.argsort()[:_CANDIDATES]]
    )


def _best_weights(matrix: Array, target: Array) -> tuple[Array, float]:
    """Return the best weights that are not negative, and the root of the mean squared miss."""
    lengths = np.maximum(np.abs(matrix).max(axis=0, initial=0.0), TINY)
    if matrix.shape[1] > 1:
        from scipy.optimize import nnls

        weights = nnls(matrix / lengths, target, maxiter=100 * matrix.shape[1])[0] / lengths
    else:
        unit = matrix / lengths
        weights = (
            np.maximum(target @ unit / np.maximum((unit * unit).sum(axis=0), TINY), 0) / lengths
        )
    return weights, float(np.sqrt(np.mean(np.square(matrix @ weights - target))))


def _greedy(
    matrix: Array, target: Array, start: Array, goal: float, most: int
) -> tuple[Array, float]:
    """Add the column that most reduces the miss, until the goal or `most` columns are reached.

    `start` has the weights of the first columns. It returns all the weights, and the miss.
    """
    units = matrix / np.maximum(np.abs(matrix).max(axis=0), TINY)
    weights, miss = np.pad(start, (0, matrix.shape[1] - start.size)), np.inf
    for _ in range(4 * most):
        active = np.flatnonzero(weights)
        basis = np.linalg.qr(units[:, active])[0]
        fresh = units - basis @ (basis.T @ units)
        gains = (target - matrix @ weights) @ fresh / (np.linalg.norm(fresh, axis=0) + 1e-11)
        gains[active] = 0.0
        trying = np.append(active, gains.argmax())
        found, better = _best_weights(matrix[:, trying], target)
        if not better < miss:
            break
        weights, miss = np.zeros(weights.size), better
        weights[trying] = found
        if miss <= goal or np.count_nonzero(weights[start.size :]) >= most:
            break
    return weights, miss
