"""Importance sampling round known design points, with whatever evaluations are left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import TINY, Array, Mask
from cfcli.graph.budget import affordable, room
from cfcli.solvers.reliability.estimate import Z95, Estimate, tail
from cfcli.solvers.sampling.importance_sampling import ROUTE
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture
from cfcli.solvers.sampling.weighted_sample import FIRST_REPLICATES, WeightedSample

_WIDE_SHARE = 0.1  # of the samples, which guards against a region that the search has missed
_WORTH_A_FIT = 4000  # evaluations, from which the density is fitted to pilot samples
_MOST_FITTED, _PILOT, _SHARE_OF_A_PILOT = 16, 3000, 0.05
_FIRST_BATCH, _LARGEST_BATCH = 20, 256  # points in a replicate
# Sobol points are credited with at most this gain over independent ones, in the error of the mean.
_LEAST_SHARE_OF_ERROR = 0.6
_FEWEST_INSIDE = 10  # Bounds from fewer points of the event would mean nothing.


def sample_round(
    event: Event, centres: Sequence[Array], tolerance: float, rng: np.random.Generator
) -> Estimate | None:
    """Sample round the likeliest of some centres, as `sample_from` does."""
    most = max(int(min(room() / _cost(event) / FIRST_REPLICATES, _LARGEST_BATCH)) // 2, 1)
    centres = sorted(centres, key=lambda u: float(u @ u))[:most]
    distances, size = np.linalg.norm(centres, axis=1), event.dimension
    masses = np.array([max(tail(distance), TINY) for distance in distances])
    if room() >= _WORTH_A_FIT * _cost(event) and len(centres) <= _MOST_FITTED:
        region = Region(np.array(centres), masses, distances[0], np.empty((size, 0)))
        whole, pilot = replace(event, excluded=None), affordable(_PILOT, _SHARE_OF_A_PILOT)
        mixture = fit_mixture(
            lambda u: whole.contains(u).astype(float), region, batch=128, pilot=pilot, rng=rng
        )[0]
    else:
        wide = Component.round(np.zeros(size), math.sqrt(1 + (0.6 + distances[0] ** 2) / size))
        shares = np.append((1 - _WIDE_SHARE) * np.sqrt(masses) / np.sqrt(masses).sum(), _WIDE_SHARE)
        mixture = Mixture.of([*map(Component.round, centres), wide], shares, _LARGEST_BATCH)
    return sample_from(event, mixture, tolerance, rng, room() / _cost(event))


def sample_from(
    event: Event, mixture: Mixture, tolerance: float, rng: np.random.Generator, most: float
) -> Estimate | None:
    """Draw at most so many points, until the tolerance is met. None if none is in the event."""
    batch = int(min(most / FIRST_REPLICATES, max(_FIRST_BATCH, 4 * len(mixture.counts))))
    if batch < 2:
        return None
    sample = WeightedSample(_within(mixture, batch), rng)
    inside = event.contains(sample.grow())
    while (estimate := _estimate(sample, inside)).precision > tolerance or estimate.status != "ok":
        # A sample grows by whole replicates, and by a quarter at least.
        if (factor := most / sample.size) < 1.25 + 1 / FIRST_REPLICATES:
            break
        factor = 2.0 if factor >= 2 else factor - 1 / FIRST_REPLICATES
        inside = np.append(inside, event.contains(sample.grow(factor)))
    if not inside.any():
        return None
    if inside.sum() < _FEWEST_INSIDE:
        note = f"only {inside.sum()} of the samples lie in the event"
        estimate = replace(estimate, notes=()).noting(NoteCode.FEW_SAMPLES, note, "warning")
        return replace(estimate, lower=None, upper=None)
    return replace(estimate, details=[estimate.step(event, ROUTE)])


def _within(mixture: Mixture, batch: int) -> Mixture:
    """Return a like mixture that draws at most so many points at once, which is two or more.

    It keeps the last component, which is the wide one, and as many of the largest as have room.
    """
    counts = np.array(mixture.counts)
    kept = [*np.argsort(-counts[:-1], kind="stable")[: batch // 2].tolist(), counts.size - 1]
    counts = counts[kept]
    while counts.sum() > batch:
        counts = np.maximum(counts // 2, 1)
    return Mixture([mixture.components[index] for index in kept], counts.tolist())


def _cost(event: Event) -> int:
    """Return the most evaluations that it takes to tell whether a point is in the event."""
    return 2 if event.excluded else 1


def _estimate(sample: WeightedSample, inside: Mask) -> Estimate:
    """Return the sample's estimate, with bounds that do not trust a few replicates too far."""
    estimate = sample.estimate(inside)
    if not (estimate.pf and estimate.lower):
        return estimate
    weights = sample.weights * inside / estimate.pf
    independent = Z95 * float(weights.std()) / math.sqrt(weights.size)
    spread = max(math.log(estimate.pf / estimate.lower), _LEAST_SHARE_OF_ERROR * independent)
    wide = Estimate.about(estimate.pf, spread, estimate.evaluations)
    return replace(estimate, lower=wide.lower, upper=wide.upper)
