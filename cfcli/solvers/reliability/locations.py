"""The probabilities of many locations at once, and that any of them fails.

Each is a mean of the samples in `location_lines`, at evenly spread points. Given what the locations
share they are independent, and a product of their unbiased samples is then unbiased too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.solvers.reliability.location_directions import (
    MODES,
    FailureDirections,
    Margins,
    When,
    split,
)
from cfcli.solvers.reliability.location_lines import Draws, chances
from cfcli.solvers.sampling import lattice
from cfcli.solvers.sampling.lattice import HeavyTails
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture
from cfcli.solvers.sampling.quasi_random import replicated

SamplingLevel = tuple[int, Array, Array]  # evaluations, values and their errors

POINTS = 64  # with fewer in each replicate, their scatter is no safe guide to the error

_MOST_REPEATS = 64
_FEWEST_LINES = 32  # of all the locations together, at each value of what they share


def _with_differences(failed: Array) -> Array:
    """With two ages, the first row becomes what is added after the second."""
    return failed if len(failed) == 1 else np.array([failed[0] - failed[1], failed[1]])


def each(
    margins: Margins,
    modes: FailureDirections,
    ages: Sequence[When],
    wanted: Mask,
    rng: np.random.Generator,
    points: int = POINTS,
) -> Iterator[SamplingLevel]:
    """Yield ever better probabilities of each location, as (age, location).

    One whose flag in `wanted` is cleared gets no more work. Each replicate starts with `points`.
    """
    from scipy.special import ndtr

    size = modes.directions.shape[2]
    origin, scale = np.zeros((size, 1)), np.ones(size)

    def weighted(normals: Array) -> Array:
        draws = Draws(ndtr(normals[0])[None, :, None], normals[1:, None, :, None], rng)
        values = np.zeros((len(ages), wanted.size, normals.shape[1]))
        for rows in split(np.flatnonzero(wanted), normals.shape[1]):
            found = chances(margins, modes.of(rows), ages, origin, scale, draws)
            values[:, rows] = _with_differences(found[..., 0])
        return values.reshape(-1, normals.shape[1])

    plain = Mixture([Component.round(np.zeros(max(size - 1, 1)))], [points])
    for count, values, errors in replicated(weighted, plain, rng, 2048):
        yield count, values.reshape(len(ages), -1), errors.reshape(len(ages), -1)


def worst(
    margins: Margins,
    modes: FailureDirections,
    pool: Array,
    ages: Sequence[When],
    rng: np.random.Generator,
) -> Iterator[SamplingLevel]:
    """Yield ever better probabilities that any location fails, where all share their inputs."""

    def least(points: Array, _: Indices, age: When) -> Array:
        parts = split(modes.which, points.shape[2])
        lowest: Array = np.min([margins(points, part, age).min(axis=0) for part in parts], axis=0)
        return lowest[None]

    shift = modes.shifts[:1] * np.allclose(modes.shifts, modes.shifts[0], rtol=1e-10)
    joined = FailureDirections.along(pool, least, np.zeros(1, np.int64), ages[0], shift)
    for count, values, errors in each(least, joined, ages, np.ones(1, bool), rng):
        yield count * modes.which.size, values, errors


def any_of(
    margins: Margins,
    modes: FailureDirections,
    correlations: Array,
    ages: Sequence[When],
    rng: np.random.Generator,
) -> Iterator[SamplingLevel]:
    """Yield ever better probabilities that any of partly correlated locations fails.

    The part of each normal that they share takes evenly spread points.
    """
    common, scale = np.diag(np.sqrt(correlations))[:, correlations > 0], np.sqrt(1 - correlations)
    repeats = _repeats(modes)
    further = max(int(np.count_nonzero(scale)) - 2, 0)

    def conditional(shared: Array) -> Array:
        failed = np.zeros((len(ages), shared.shape[1]))
        offset, width = common @ shared, shared.shape[1]
        for count in np.unique(repeats).tolist():
            for rows in split(np.flatnonzero(repeats == count), count * width):
                # A location's lines are evenly spaced, from a random start of its own.
                even = (np.arange(count)[:, None] + rng.random((rows.size, 1, width))) / count
                draws = Draws(even, rng.standard_normal((further, *even.shape)), rng)
                means = chances(margins, modes.of(rows), ages, offset, scale, draws).mean(axis=2)
                # Not as 1 − Π(1 − p), which would round a small probability away.
                for one in means.swapaxes(0, 1):
                    failed += one * (1 - failed)
        return _with_differences(failed)

    first_order, region = _first_order(modes, common, scale)
    is_small = common.shape[1] <= lattice.MOST_DIMENSIONS
    if is_small and (density := HeavyTails.fitted(first_order, region, rng)):
        levels = lattice.refine(conditional, density, rng)
    else:
        mixture = fit_mixture(first_order, region, batch=64, pilot=2048, rng=rng)[0]
        levels = replicated(
            lambda shared: conditional(shared) * np.exp(mixture.log_weights(shared)),
            mixture,
            rng,
            2048,
        )
    for count, values, errors in levels:
        yield count * int(repeats.sum()), values[:, None], errors[:, None]


def _repeats(modes: FailureDirections) -> Indices:
    """Return how many samples each location gets, at each value of what they share.

    The few locations that carry the probability carry its noise too, so they get more. Among
    many locations, that at most doubles the work.
    """
    from scipy.special import log_ndtr, softmax

    count = modes.which.size
    shares = softmax(log_ndtr(-modes.radii[:, 0]))
    lines = np.clip(max(count, _FEWEST_LINES) * shares, 1, _MOST_REPEATS)
    repeats: Indices = 2 ** np.log2(lines).astype(np.int64)
    return repeats


def _first_order(
    modes: FailureDirections, common: Array, scale: Array
) -> tuple[Callable[[Array], Array], Region]:
    """Return the union's rough probability given what is shared, and where that has its weight.

    A few locations stand for the rest.
    """
    from scipy.special import log_ndtr

    ranks = np.unique(np.geomspace(1, modes.which.size + 1, 40).round().astype(int)) - 1
    some, counts = modes.of(np.argsort(modes.radii[:, 0])[ranks[:-1]]), np.diff(ranks)

    def first_order(shared: Array) -> Array:
        nearest = some.distances(common @ shared, scale)[0].min(axis=1)
        pf: Array = -np.expm1(counts @ log_ndtr(nearest))
        return pf

    radii = some.radii.ravel()
    points = (some.directions.reshape(radii.size, -1) * radii[:, None]) @ common
    kept: list[int] = []
    for index in np.argsort(radii)[: np.count_nonzero(radii**2 < radii.min() ** 2 + 20)].tolist():
        is_new = (np.linalg.norm(points[kept] - points[index], axis=1) > 1.5).all()
        kept += [index] * bool(is_new and len(kept) < 4 * MODES)
    masses = np.exp((radii.min() ** 2 - radii[kept] ** 2) / 2)
    region = Region(points[kept], masses, 0.0, np.empty((common.shape[1], 0)))
    beta = float(np.linalg.norm(region.centres, axis=1).max())
    return first_order, replace(region, beta=beta)
