"""Choose the inputs of a program's calls: the first ones, the probes, and the most instructive."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.solvers.surrogate.gaussian_process import GaussianProcess

# Starting calls that are drawn like the inputs all lie far from failure, and a process fitted to
# them is sure that there is none. So they fill a box that reaches this many standard deviations.
# In more than two dimensions its corners are far enough out with a shorter side.
_REACH_IN_A_PLANE, _REACH = 5.0, 3.5
_FEWEST_ON_A_LINE, _FEWEST = 6, 12


def starting_size(dimension: int) -> int:
    """Return the number of calls that the first surrogate of so many random inputs needs."""
    if dimension <= 1:
        return _FEWEST_ON_A_LINE if dimension else 1
    return max(_FEWEST, 2 * dimension + 2)


def starting_points(dimension: int, size: int, seed: int) -> Array:
    """Return a wide Latin hypercube in standard normal space, as (dimension, size)."""
    from scipy.stats import qmc

    if not dimension or size == 1:
        return np.zeros((dimension, 1))
    cube = qmc.LatinHypercube(dimension, optimization="random-cd", rng=seed).random(size)
    points: Array = (2 * cube.T - 1) * (_REACH_IN_A_PLANE if dimension <= 2 else _REACH)
    return points


def probing_points(dimension: int, distance: float) -> Array:
    """Return points at this distance: each input high or low alone, and all of them together.

    They expose a way to fail of which the other calls give no hint. In a plane the axes are enough.
    """
    directions = np.eye(dimension)
    if dimension > 2:
        directions = np.hstack([directions, np.full((dimension, 1), dimension**-0.5)])
    return distance * np.hstack([directions, -directions])


def most_instructive(
    processes: Sequence[GaussianProcess], inputs: Array, weights: Array, count: int
) -> Indices:
    """Return the indices of the inputs at which calls would remove the most weighted variance.

    The weights, as (process, point), say how much each error matters. Each choice allows for what
    the earlier ones will teach, so that a batch of calls does not crowd into one place.
    """
    covariances = [process.covariance(inputs) for process in processes]
    # Dividing by the first variances makes the gain of a point the share of its doubt that goes.
    scaled = [
        weight / np.maximum(covariance.diagonal(), 1e-300)
        for weight, covariance in zip(weights, covariances, strict=True)
    ]
    chosen: list[int] = []
    for _ in range(min(count, inputs.shape[1])):
        gain = np.zeros(inputs.shape[1])
        for weight, covariance in zip(scaled, covariances, strict=True):
            variance = covariance.diagonal()
            is_open = variance > 1e-12 * variance.max()
            gain[is_open] += (weight @ np.square(covariance))[is_open] / variance[is_open]
        gain[chosen] = -1.0
        chosen.append(best := int(gain.argmax()))
        for covariance in covariances:
            if covariance[best, best] > 0:
                covariance -= np.outer(covariance[best], covariance[best] / covariance[best, best])
    return np.array(chosen, dtype=np.int64)
