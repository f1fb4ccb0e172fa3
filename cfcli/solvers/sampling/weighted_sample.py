"""An importance sample that is kept, so that it can answer many questions and grow on demand."""

from __future__ import annotations

import math

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.probability.sobol_points import BITS, as_normals, sobol_digits
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.sampling.importance_sampling import DOMINANT_SHARE
from cfcli.solvers.sampling.mixture import Mixture

FIRST_REPLICATES = 16
# Student's t for 15 degrees of freedom is 2.13 at 95%. The rest allows for a run that stops as
# soon as its replicates happen to agree.
COVERAGE = 2.3
_LEAST_GROWTH = 1.25  # A smaller step would spend more on the calls than on their samples.


class WeightedSample:
    """Randomised Sobol points from a mixture, in independent replicates that measure the error.

    It keeps the weights, and hands each new set of points to the caller to keep.
    """

    def __init__(self, mixture: Mixture, rng: np.random.Generator) -> None:
        self._mixture, self._rng = mixture, rng
        self._dimension = mixture.components[0].centre.size
        self._sobol = sobol_digits(self._dimension, rng)
        self._digits = self._sobol(max(mixture.counts))
        # A random digital shift of its own makes each replicate of each component unbiased.
        self._shifts = np.empty((0, len(mixture.counts), self._dimension, 1), np.uint32)
        self._batches = 1  # in each replicate
        self.replicate_of: Indices = np.empty(0, np.int64)
        self.weights: Array = np.empty(0)

    @property
    def size(self) -> int:
        """The number of points so far."""
        return self.weights.size

    def grow(self, factor: float = 1.0) -> Array:
        """Return new points, as (dimension, n), that enlarge it by this factor or else double it.

        Longer replicates gain more than further ones do, but their length can only be doubled.
        """
        known = len(self._shifts)
        if known and factor >= 2:
            self._digits = np.hstack([self._digits, self._sobol(self._digits.shape[1])])
            batches, self._batches = range(self._batches, 2 * self._batches), 2 * self._batches
            return self._draw(range(known), batches)
        more = math.ceil(known * (max(factor, _LEAST_GROWTH) - 1)) or FIRST_REPLICATES
        shifts = self._rng.integers(2**BITS, size=(more, *self._shifts.shape[1:]), dtype=np.uint32)
        self._shifts = np.concatenate([self._shifts, shifts])
        return self._draw(range(known, known + more), range(self._batches))

    def _draw(self, replicates: range, batches: range) -> Array:
        mixture, parts, weights = self._mixture, [], []
        for shifts in self._shifts[replicates]:
            own = []
            for component, count, shift in zip(
                mixture.components, mixture.counts, shifts, strict=True
            ):
                digits = self._digits[:, count * batches.start : count * batches.stop]
                own.append(component.place(_turned(as_normals(digits ^ shift), component.centre)))
            parts.append(points := np.hstack(own))
            weights.append(mixture.weighted(points, np.ones(points.shape[1])))
        self.weights = np.concatenate([self.weights, *weights])
        self.replicate_of = np.append(self.replicate_of, np.repeat(replicates, weights[0].size))
        return np.hstack(parts)

    def estimate(self, inside: Mask) -> Estimate:
        """Return the probability of the event that holds at these of its points."""
        weights = self.weights[inside]
        if not weights.any():
            return Estimate(pf=0.0, lower=0.0, evaluations=self.size)
        scale, count = float(weights.max()), len(self._shifts)
        weights /= scale  # Their squares must not underflow.
        sums = np.bincount(self.replicate_of[inside], weights, count)
        error = float(sums.std(ddof=1) / sums.mean()) / math.sqrt(count)
        pf = scale * float(sums.sum()) / self.size
        estimate = Estimate.about(pf, COVERAGE * max(error, 1 / weights.size), self.size)
        if DOMINANT_SHARE * (weights @ weights) >= 1:
            return estimate
        return estimate.noting(
            NoteCode.FEW_SAMPLES,
            "one sample weighs so much that the value and its bounds are unsteady",
            "warning",
        )


def effective_sample_size(weights: Array) -> float:
    """Return the number of equally weighted points that these weights are worth."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def weighted_quantiles(values: Array, weights: Array) -> Array:
    """Return the 5%, 50% and 95% quantiles of weighted values."""
    quantiles: Array = np.quantile(
        values, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf"
    )
    return quantiles


def thinned(weights: Array, count: int) -> tuple[Indices, Array]:
    """Return at most so many of some weighted points, and new weights that sum to one.

    The points are taken at even steps of their cumulative weight (systematic resampling).
    """
    if not weights.any():
        return np.empty(0, np.int64), np.empty(0)
    marks = (np.arange(count) + 0.5) / count * weights.sum()
    chosen, times = np.unique(np.searchsorted(np.cumsum(weights), marks), return_counts=True)
    return chosen, times / count


def _turned(normals: Array, centre: Array) -> Array:
    """Reflect the points so that their first coordinate, the most even, runs towards the centre.

    An event's weight changes fastest along that line.
    """
    mirror = centre.copy()
    mirror[0] += math.copysign(float(np.linalg.norm(centre)), centre[0])
    if not (length := float(mirror @ mirror)):
        return normals
    turned: Array = normals - np.outer(mirror, 2 / length * (mirror @ normals))
    return turned
