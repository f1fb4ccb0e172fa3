"""The probabilities of many locations at once, and that any of them fails.

Each location is integrated along a line through its failure region, from the root on that line, and
by importance sampling across it. One more point on the line corrects for any other root, so the
estimate is unbiased whatever the shape. Given what the locations share they are independent, and a
product of such estimates is then unbiased too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import FEW_LOCATIONS, OwnAges
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Indices, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture
from cfcli.solvers.sampling.quasi_random import replicated

When = Age | OwnAges
# From points, (normal, location, n), to the margins of those locations, (location, n).
Margins = Callable[[Array, Indices, When], Array]
SamplingLevel = tuple[int, Array, Array]  # evaluations, values and their errors

POINTS = 64  # with fewer in each replicate, their scatter is no safe guide to the error

_RADII = np.concatenate([np.arange(0, 10, 0.7), np.geomspace(10, FURTHEST_NORMAL, 6)])
_MODES = 5
_WIDE = 0.15  # the share of the samples that guards against a mode that was missed
_MOST_REPEATS = 64
_AT_ONCE = 30_000
_STEPS = 12  # of the search for a root; a sample then corrects any error that is left


@dataclass(frozen=True, eq=False)
class FailureDirections:
    """The directions in which each location fails soonest, and the distances to failure."""

    which: Indices
    directions: Array  # (location, mode, normal)
    radii: Array  # (location, mode), nearest first

    @classmethod
    def along(cls, pool: Array, margins: Margins, which: Indices, age: When) -> FailureDirections:
        """Choose each location's directions from a pool, by following the margin along them."""
        points = (pool.T[:, :, None] * _RADII).reshape(pool.shape[1], 1, -1)
        found = np.vstack([margins(points, part, age) for part in _split(which, points.shape[2])])
        found = np.clip(found.reshape(which.size, len(pool), -1), -50.0, 50.0)
        first = np.maximum((found <= 0).argmax(axis=2), 1)
        before, after = (
            np.take_along_axis(found, i[..., None], 2)[..., 0] for i in (first - 1, first)
        )
        share = np.clip(before / np.maximum(before - after, TINY), 0.0, 1.0)
        radii = _RADII[first - 1] + share * (_RADII[first] - _RADII[first - 1])
        radii = np.where((found <= 0).any(axis=2), radii, FURTHEST_NORMAL)
        # Where the origin has failed, the steepest way down still gives the line.
        order = np.lexsort((found[..., 1], radii), axis=1)[:, :_MODES]
        return cls(which, pool[order], np.take_along_axis(radii, order, 1))

    def of(self, rows: Indices | Mask) -> FailureDirections:
        """Return those of some of the locations."""
        return FailureDirections(self.which[rows], self.directions[rows], self.radii[rows])

    def distances(self, offset: Array, scale: Array) -> tuple[Array, Array]:
        """Return the distance and unit direction to each mode, in a location's own normals."""
        own = self.directions * scale
        lengths = np.maximum(np.linalg.norm(own, axis=2, keepdims=True), 1e-9)
        return (self.radii[..., None] - self.directions @ offset) / lengths, own / lengths


def _split(rows: Indices, width: int) -> list[Indices]:
    return np.array_split(rows, min(rows.size, 1 + rows.size * width // _AT_ONCE))


def _chances(
    margins: Margins,
    modes: FailureDirections,
    ages: Sequence[When],
    offset: Array,
    scale: Array,
    normals: Array,
) -> Array:
    """Of failure, as (age, location, n), at points offset + scale · own normals.

    `normals` is (normal, location or 1, n), with three more for the sampler's own choices.
    """
    from scipy.special import ndtr

    distances, units = modes.distances(offset, scale)
    leaning = np.exp((modes.radii[:, :1] ** 2 - modes.radii**2) / 2)
    leaning *= np.einsum("lmd,ld->lm", units, units[:, 0]) > 0
    line = np.einsum("lm,lmd->ld", leaning, units) + 1e-6 * scale
    line /= np.linalg.norm(line, axis=1, keepdims=True)
    across, weights = _across(normals, ndtr(normals[-1]), line, units, distances, scale > 0)
    start = offset[:, None] + scale[:, None, None] * across
    step, chances = (scale * line).T[..., None], []
    root = np.clip(distances[:, 0], -8.0, 30.0) + np.zeros(weights.shape)
    for age in ages:

        def margin(t: Array, rows: Indices | slice = slice(None), age: When = age) -> Array:
            points = start[:, rows] + t * step[:, rows]
            return np.clip(margins(points, modes.which[rows], age), -50.0, 50.0)

        root = _root(margin, np.clip(root, -8.0, 30.0))
        spread = np.sqrt(1 + np.minimum(root * root, 100.0))
        t = np.where(normals[-2] > 0, root + normals[-3], spread * normals[-3])
        wrong = 1.0 * (margin(t) <= 0) - (t >= root)
        chances.append(ndtr(-root))
        if (at := np.nonzero(wrong))[0].size:
            t, near, spread = t[at], root[at], spread[at]
            density = np.exp(-((t - near) ** 2) / 2) + np.exp(-((t / spread) ** 2) / 2) / spread
            chances[-1][at] += wrong[at] * 2 * np.exp(-t * t / 2) / density
    estimates: Array = weights * np.array(chances)
    return estimates


def _across(
    normals: Array, choice: Array, line: Array, units: Array, distances: Array, is_own: Mask
) -> tuple[Array, Array]:
    """Points at right angles to each line, drawn round its modes; and their importance weights."""
    free, sideways = normals[: is_own.size] * is_own[:, None, None], int(is_own.sum()) - 1
    free = free - line.T[..., None] * (line.T[..., None] * free).sum(axis=0)
    if not sideways:
        return free, np.ones(free.shape[1:])
    aside = units - np.einsum("lmd,ld->lm", units, line)[..., None] * line[:, None]
    reach = np.clip(distances, 0.0, 30.0)
    shares = np.exp(0.35 * (reach.min(axis=1, keepdims=True) ** 2 - reach**2))
    shares *= (1 - _WIDE) / shares.sum(axis=1, keepdims=True)
    spread = np.sqrt(1 + (0.5 + np.minimum(reach.min(axis=1), 10.0) ** 2 / 2) / sideways)
    passed = shares.cumsum(axis=1) < choice[:, None]
    picked = reach * (np.diff(1.0 * ~passed, axis=1, prepend=0.0))
    centres = (aside.transpose(0, 2, 1) @ picked).transpose(1, 0, 2)
    points = np.where(passed[:, -1], spread * free, free + centres)
    lengths = np.square(aside).sum(axis=2, keepdims=True)
    logs = reach * (aside @ points.transpose(1, 0, 2) - reach * lengths / 2)
    wide = np.square(points).sum(axis=0) * (1 - spread**-2) / 2 - sideways * np.log(spread)
    return points, 1 / ((shares * np.exp(logs)).sum(axis=1) + _WIDE * np.exp(wide))


def _root(margin: Callable[[Array, Indices], Array], start: Array) -> Array:
    """Return where a falling margin is zero. Where it never is, the root goes far to one side.

    Secants are thrown far off by a margin that levels out, as where a pit is through the wall. So
    once the root has been bracketed, a step that leaves the bracket halves it instead. A location
    whose roots have all settled is left out of the later steps.
    """
    roots, rows = np.empty(start.shape), np.arange(len(start))
    before, earlier = start, margin(start, rows)
    root = start + np.where(earlier > 0, 0.5, -0.5)
    safe, failed = np.where(earlier > 0, start, -np.inf), np.where(earlier > 0, np.inf, start)
    for _ in range(_STEPS):
        value, moved = margin(root, rows), root - before
        safe, failed = np.where(value > 0, root, safe), np.where(value > 0, failed, root)
        slope = (value - earlier) / np.where(moved == 0, 1.0, moved)
        step = np.where(slope < 0, -value / np.minimum(slope, -1e-9), 6.0 * np.sign(value))
        step = np.where(np.abs(moved) < 1e-9, 0.0, np.clip(step, -6.0, 6.0))
        before, earlier = root, value
        root = np.clip(root + step, -FURTHEST_NORMAL, FURTHEST_NORMAL)
        if (is_outside := np.isfinite(failed - safe) & ((root < safe) | (root > failed))).any():
            root[is_outside] = (safe[is_outside] + failed[is_outside]) / 2
        roots[rows] = root
        if not (moves := np.abs(root - before).max(axis=1) >= 1e-4).any():
            break
        if not moves.all():
            rows = rows[moves]
            root, before, earlier, safe, failed = (
                each[moves] for each in (root, before, earlier, safe, failed)
            )
    return roots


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
    size = modes.directions.shape[2]

    def weighted(normals: Array) -> Array:
        # Sobol points would meet a second root equally often in all replicates, and hide the error.
        normals = np.insert(normals, [size, size], rng.standard_normal((2, normals.shape[1])), 0)
        values = np.zeros((len(ages), wanted.size, normals.shape[1]))
        for rows in _split(np.flatnonzero(wanted), normals.shape[1]):
            found = _chances(
                margins, modes.of(rows), ages, np.zeros((size, 1)), np.ones(size), normals[:, None]
            )
            values[:, rows] = _with_differences(found)
        return values.reshape(-1, normals.shape[1])

    plain = Mixture([Component.round(np.zeros(size + 1))], [points])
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
        parts = _split(modes.which, points.shape[2])
        lowest: Array = np.min([margins(points, part, age).min(axis=0) for part in parts], axis=0)
        return lowest[None]

    joined = FailureDirections.along(pool, least, np.zeros(1, np.int64), ages[0])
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

    The part of each normal that they share takes Sobol points.
    """
    common, scale = np.diag(np.sqrt(correlations))[:, correlations > 0], np.sqrt(1 - correlations)
    mixture, repeats = _shared_density(modes, common, scale, rng), _repeats(modes)

    def weighted(shared: Array) -> Array:
        failed = np.zeros((len(ages), shared.shape[1]))
        for count in np.unique(repeats).tolist():
            offset = np.repeat(common @ shared, count, axis=1)
            for rows in _split(np.flatnonzero(repeats == count), offset.shape[1]):
                normals = rng.standard_normal((scale.size + 3, rows.size, offset.shape[1]))
                found = _chances(margins, modes.of(rows), ages, offset, scale, normals)
                means = found.reshape(len(ages), rows.size, -1, count).mean(axis=3)
                # Not as 1 − Π(1 − p), which would round a small probability away.
                for one in means.swapaxes(0, 1):
                    failed += one * (1 - failed)
        return _with_differences(failed) * np.exp(mixture.log_weights(shared))

    for count, values, errors in replicated(weighted, mixture, rng, 2048):
        yield count * int(repeats.sum()), values[:, None], errors[:, None]


def _repeats(modes: FailureDirections) -> Indices:
    """Return how many samples each location gets, at each value of what they share.

    The few locations that carry the probability carry its noise too, so they get more. That at
    most doubles the work.
    """
    from scipy.special import log_ndtr, softmax

    count = modes.which.size
    if count <= FEW_LOCATIONS:
        return np.full(count, max(1, 8 // count))
    shares = softmax(log_ndtr(-modes.radii[:, 0]))
    repeats: Indices = 2 ** np.log2(np.clip(count * shares, 1, _MOST_REPEATS)).astype(np.int64)
    return repeats


def _shared_density(
    modes: FailureDirections, common: Array, scale: Array, rng: np.random.Generator
) -> Mixture:
    """Fitted to the first-order probability, with a few locations standing for the rest."""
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
    for index in np.argsort(radii)[: 4 * _MODES].tolist():
        is_new = all(np.linalg.norm(points[index] - points[other]) > 1.5 for other in kept)
        kept += [index] * bool(is_new and radii[index] ** 2 < radii.min() ** 2 + 20)
    masses = np.exp((radii.min() ** 2 - radii[kept] ** 2) / 2)
    region = Region(points[kept], masses, 0.0, np.empty((common.shape[1], 0)))
    region = replace(region, beta=float(np.linalg.norm(region.centres, axis=1).max()))
    return fit_mixture(first_order, region, batch=64, pilot=2048, rng=rng)[0]
