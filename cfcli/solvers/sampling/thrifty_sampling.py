"""Importance sampling round known design points, with whatever evaluations are left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import Array
from cfcli.graph.budget import room
from cfcli.solvers.reliability.estimate import Estimate, tail
from cfcli.solvers.sampling.importance_sampling import ROUTE
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture
from cfcli.solvers.sampling.weighted_sample import FIRST_REPLICATES, WeightedSample

_WIDE_SHARE = 0.1  # of the samples, which guards against a region that the search has missed
_WORTH_A_FIT = 4000  # evaluations, from which the density is fitted to pilot samples
_LARGEST_BATCH = 256
_FEWEST_INSIDE = 10  # Bounds from fewer points of the event would mean nothing.


def mixture_round(centres: Sequence[Array], batch: int) -> Mixture:
    """Return a density round the likeliest centres, which draws at most `batch` points at once."""
    centres = sorted(centres, key=lambda u: float(u @ u))[: max(batch // 2, 1)]
    distances = np.linalg.norm(centres, axis=1)
    size = centres[0].size
    wide = Component.round(np.zeros(size), math.sqrt(1 + (0.6 + distances[0] ** 2) / size))
    masses = np.sqrt([max(tail(distance), 1e-300) for distance in distances])
    shares = np.append((1 - _WIDE_SHARE) * masses / masses.sum(), _WIDE_SHARE)
    counts = 2 ** np.floor(np.log2(np.maximum(shares * batch, 1.0))).astype(int)
    while counts.sum() > batch and counts.max() > 1:
        counts[counts.argmax()] //= 2
    return Mixture([*map(Component.round, centres), wide], counts.tolist())


def sample_round(
    event: Event, centres: Sequence[Array], tolerance: float, rng: np.random.Generator
) -> Estimate | None:
    """Sample until the tolerance is met or no room is left. None if that is too little to tell."""
    cost = 2 if event.excluded else 1
    if (batch := int(min(room() / cost / FIRST_REPLICATES, _LARGEST_BATCH))) < 2:
        return None
    mixture = mixture_round(centres, batch)
    if room() >= _WORTH_A_FIT * cost and len(centres) < batch // 8:
        distances = np.linalg.norm(centres, axis=1)
        masses = np.array([max(tail(distance), 1e-300) for distance in distances])
        region = Region(np.array(centres), masses, distances.min(), np.empty((event.dimension, 0)))
        whole, pilot = replace(event, excluded=None), int(min(room() / 20, 3000))
        mixture = fit_mixture(
            lambda u: whole.contains(u).astype(float), region, batch=32, pilot=pilot, rng=rng
        )[0]
        if FIRST_REPLICATES * sum(mixture.counts) * cost > room():
            return None
    sample = WeightedSample(mixture, rng)
    inside = event.contains(sample.grow())
    while sample.estimate(inside).precision > tolerance:
        # A sample grows by whole replicates, and by a quarter at least.
        if (factor := 1 + room() / cost / sample.size - 1 / FIRST_REPLICATES) < 1.25:
            break
        inside = np.append(inside, event.contains(sample.grow(min(factor, 2.0))))
    if inside.sum() < _FEWEST_INSIDE:
        return None
    estimate = sample.estimate(inside)
    return replace(estimate, details=[estimate.step(event, ROUTE)])
