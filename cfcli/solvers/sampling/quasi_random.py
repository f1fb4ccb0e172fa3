"""E[f(R)] for several standard normals, by importance sampling at randomised Sobol points."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from cfcli.graph.arrays import VALUES_AT_ONCE, Array, spans
from cfcli.probability.sobol_points import BITS, as_normals, sobol_digits
from cfcli.solvers.sampling.mixture import Mixture

REPLICATES = 16
# Student's t for 15 degrees of freedom at 99.9%. A plain 95% interval would not hold, because
# the run stops at the first level whose replicates happen to agree.
_COVERAGE = 4.073
_POINTS_AT_ONCE = 32_768


def refine(
    function: Callable[[Array], Array], mixture: Mixture, rng: np.random.Generator
) -> Iterator[tuple[int, float, float]]:
    """Yield (evaluations, value, error bound) after each doubling of the points."""
    levels = replicated(lambda r: mixture.weighted(r, function(r))[None], mixture, rng)
    return ((count, float(value[0]), float(error[0])) for count, value, error in levels)


def replicated(
    weighted: Callable[[Array], Array],
    mixture: Mixture,
    rng: np.random.Generator,
    at_once: int = _POINTS_AT_ONCE,
) -> Iterator[tuple[int, Array, Array]]:
    """Yield as `refine` does, for the rows of a function that applies the mixture's weights."""
    dimension = mixture.components[0].centre.size
    sobol = sobol_digits(dimension, rng)
    digits = np.empty((dimension, 0), np.uint32)
    # A random digital shift of its own makes each replicate of each component unbiased.
    shifts = rng.integers(2**BITS, size=(len(mixture.counts), dimension, REPLICATES, 1))
    sums = np.zeros(())
    done, batches = 0, 1
    at_once = min(at_once, VALUES_AT_ONCE // dimension)

    def summed(replicates: slice, start: int, stop: int) -> Array:
        """Sum each row over these batches of points, for each of these replicates."""
        parts = []
        for component, count, shift in zip(mixture.components, mixture.counts, shifts, strict=True):
            cells = digits[:, None, count * start : count * stop] ^ shift[:, replicates]
            normals = as_normals(cells)
            parts.append(component.place(normals.reshape(dimension, -1)).reshape(cells.shape))
        points = np.concatenate(parts, axis=2)
        values = weighted(points.reshape(dimension, -1))
        totals: Array = values.reshape(len(values), points.shape[1], -1).sum(axis=2)
        return totals

    while True:
        digits = np.hstack([digits, sobol(max(mixture.counts) * batches - digits.shape[1])])
        group = max(1, at_once // (sum(mixture.counts) * (batches - done)))
        runs = spans(batches - done, dimension * sum(mixture.counts))
        groups = [
            sum(summed(slice(first, first + group), done + r.start, done + r.stop) for r in runs)
            for first in range(0, REPLICATES, group)
        ]
        sums, points_each = sums + np.hstack(groups), sum(mixture.counts) * batches
        means, errors = mean_and_error(sums)
        yield REPLICATES * points_each, means / points_each, errors / points_each
        done, batches = batches, 2 * batches


def mean_and_error(values: Array) -> tuple[Array, Array]:
    """Return the mean of each row over its replicates, and a bound on the error of that."""
    means = values.mean(axis=1)
    scatter = (values / np.where(means == 0, 1.0, means)[:, None]).std(axis=1, ddof=1)
    return means, np.abs(means) * _COVERAGE * scatter / math.sqrt(REPLICATES)
