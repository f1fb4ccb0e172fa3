"""E[f(R)] for a few standard normals and a smooth f, by importance sampling on shifted lattices.

The points follow a density whose tails are far heavier than a normal's. The weighted integrand then
vanishes smoothly at every face of the unit cube, and so is periodic. On such a function a lattice
converges much faster than Sobol points do, as the trapezoidal rule does in one dimension (Sloan and
Joe, Lattice Methods for Multiple Integration, 1994).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.mixture_fitting import Region, flattened
from cfcli.solvers.sampling.quasi_random import REPLICATES, mean_and_error

# Each number in turn was chosen for the least worst-case error over lattices of 2^5 to 2^13 points.
# In more dimensions the heavy tails waste more points than the lattice saves.
_GENERATOR = np.array([1, 3433, 1465])
MOST_DIMENSIONS = _GENERATOR.size

# The scale that needs the fewest points, in standard deviations of the integrand.
SCALE_OF_T = 1.15

_FIRST_POINTS = 32  # in each replicate
_POINTS_AT_ONCE = 2048
_PILOT_POINTS, _PILOT_ROUNDS, _FEWEST_EFFECTIVE = 2048, 2, 50
_HEAVIEST = 5.0  # times the mean, for the weighted integrand at a mode; a good fit gives about 2
_LEAST_VARIANCE = 0.05  # along any axis, however narrow the pilot finds the integrand
_EDGE = 1e-12  # keeps a point from the faces of the cube, which lie at infinity


def student_t(uniforms: Array) -> tuple[Array, Array]:
    """Return the quantiles of Student's t with two degrees of freedom, and 1 over their density."""
    inverse = 1 / np.maximum(2 * uniforms * (1 - uniforms), _EDGE)
    root = np.sqrt(inverse)
    return (2 * uniforms - 1) * root, inverse * root


@dataclass(frozen=True, eq=False)
class HeavyTails:
    """A density that is Student's t with two degrees of freedom along each of its axes."""

    centre: Array
    axes: Array  # columns, each as long as the scale along it

    @classmethod
    def covering(cls, points: Array, weights: Array, variance: float) -> HeavyTails:
        """Return the density round some weighted points, with this much more variance."""
        centre = points @ (shares := weights / weights.sum())
        deviations = points - centre[:, None]
        variances, axes = np.linalg.eigh((deviations * shares) @ deviations.T)
        return cls(centre, axes * SCALE_OF_T * np.sqrt(variances + variance))

    @classmethod
    def fitted(
        cls, integrand: Callable[[Array], Array], region: Region, rng: np.random.Generator
    ) -> HeavyTails | None:
        """Return the density with the mean and the covariance of an integrand's weight.

        Returns None if that would seldom reach a centre of the region, where a minor mode lies far
        from the rest. The replicates could then all miss that mode, and agree on too low a value.
        """
        density = cls.covering(region.centres.T, region.masses, 1.0)
        for _ in range(_PILOT_ROUNDS):
            points, weights = density.place(rng.random((density.centre.size, _PILOT_POINTS)))
            if not (weights := weights * integrand(points)).any():
                return None
            flat = flattened(weights / weights.max(), _FEWEST_EFFECTIVE)
            density = cls.covering(points, flat, _LEAST_VARIANCE)
        centres = region.centres.T
        heaviest = (density.weights(centres) * integrand(centres)).max()
        return density if heaviest <= _HEAVIEST * weights.mean() else None

    def weights(self, points: Array) -> Array:
        """Return the importance weights of points, which are given as (dimension, n)."""
        t = np.linalg.solve(self.axes, points - self.centre[:, None])
        ratios = (2 + t * t) ** 1.5 * np.exp(points * points / -2) / math.sqrt(2 * math.pi)
        weights: Array = abs(np.linalg.det(self.axes)) * ratios.prod(axis=0)
        return weights

    def place(self, uniforms: Array) -> tuple[Array, Array]:
        """Turn points of the unit cube, (dimension, n), into its own, with their weights."""
        points = self.centre[:, None] + self.axes @ student_t(uniforms)[0]
        return np.clip(points, -FURTHEST_NORMAL, FURTHEST_NORMAL), self.weights(points)


def refine(
    function: Callable[[Array], Array], density: HeavyTails, rng: np.random.Generator
) -> Iterator[tuple[int, Array, Array]]:
    """Yield (evaluations, values, error bounds) of a function's rows after each doubling."""
    dimension = density.centre.size
    # A random shift of its own makes each replicate unbiased.
    shifts = rng.random((dimension, REPLICATES, 1))
    size, fresh, sums = _FIRST_POINTS, np.arange(_FIRST_POINTS), np.zeros(())
    while True:
        for numbers in np.array_split(fresh, -(-fresh.size * REPLICATES // _POINTS_AT_ONCE)):
            cells = (_GENERATOR[:dimension, None, None] * numbers % size / size + shifts) % 1
            points, weights = density.place(cells.reshape(dimension, -1))
            sums = sums + (function(points) * weights).reshape(-1, *cells.shape[1:]).sum(axis=2)
        yield REPLICATES * size, *mean_and_error(sums / size)
        # The next lattice has this one's points at its even places.
        size, fresh = 2 * size, np.arange(1, 2 * size, 2)
