"""Finite differences of a function from points (dimension, n) to values (k, n)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from cfcli.graph.arrays import Array, spans

STEP = 1e-5
# With outputs of seven digits, this step gives the best forward differences: to about 0.05%.
COARSE_STEP = 1e-2


@lru_cache(maxsize=8)
def _stencil(dimension: int, step: float) -> Array:
    steps = step * np.eye(dimension)
    return np.hstack([np.zeros((dimension, 1)), steps, -steps])


def values_and_gradients(
    function: Callable[[Array], Array], u: Array, step: float = STEP
) -> tuple[Array, Array]:
    """Return the values, (k,), and the gradients, (k, dimension), by central differences."""
    values = function(u[:, None] + _stencil(u.size, step))
    with np.errstate(invalid="ignore", over="ignore"):
        gradients = (values[:, 1 : u.size + 1] - values[:, u.size + 1 :]) / (2 * step)
    return values[:, 0], np.where(np.isfinite(gradients), gradients, 0.0)


def gradients_at_each(function: Callable[[Array], Array], points: Array) -> tuple[Array, Array]:
    """Return the values, (n, k), and the gradients, (n, k, dimension), at n points in rows."""
    count, dimension = points.shape
    stencils = points.T[:, :, None] + _stencil(dimension, STEP)[:, None, :]
    values = function(stencils.reshape(dimension, -1)).reshape(-1, count, 2 * dimension + 1)
    values = values.transpose(1, 0, 2)
    with np.errstate(invalid="ignore", over="ignore"):
        gradients = (values[..., 1 : dimension + 1] - values[..., dimension + 1 :]) / (2 * STEP)
    return values[..., 0], gradients


def forward_gradients(function: Callable[[Array], Array], u: Array, values: Array) -> Array:
    """Return the gradients, (k, dimension), from one batch of points beside the known values."""
    ahead = function(u[:, None] + COARSE_STEP * np.eye(u.size))
    with np.errstate(invalid="ignore", over="ignore"):
        gradients = (ahead - values[:, None]) / COARSE_STEP
    return np.where(np.isfinite(gradients), gradients, 0.0)


def hessians(function: Callable[[Array], Array], u: Array, step: float) -> Array:
    """Return the Hessians, (k, dimension, dimension), by second differences."""
    rows, columns = np.triu_indices(u.size)
    parts = []
    for span in spans(rows.size, 2 * u.size):
        moves = np.zeros((u.size, span.stop - span.start))
        pairs = np.arange(moves.shape[1])
        moves[rows[span], pairs] = moves[columns[span], pairs] = step
        values = function(u[:, None] + np.hstack([np.zeros((u.size, 1)), moves, -moves]))
        with np.errstate(invalid="ignore", over="ignore"):
            ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
            parts.append((ahead + behind) / step**2)
    with np.errstate(invalid="ignore", over="ignore"):
        second = np.hstack(parts)
        along = second[:, rows == columns]
        mixed = np.where(rows == columns, second, (second - along[:, rows] - along[:, columns]) / 2)
    result = np.empty((len(values), u.size, u.size))
    result[:, rows, columns] = result[:, columns, rows] = mixed
    return result
