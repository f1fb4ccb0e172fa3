"""Importance sampling from a mixture that is fitted to the event."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array
from cfcli.graph.budget import affordable, room
from cfcli.solvers.reliability.estimate import Z95, Estimate, RouteStep, not_found
from cfcli.solvers.reliability.exploration import Exploration
from cfcli.solvers.sampling.mixture import Mixture
from cfcli.solvers.sampling.mixture_fitting import fit_mixture

ROUTE = "importance sampling"
_VALUES_AT_ONCE = 400_000
_FEWEST = 2000
_PLAIN_OVER_SOBOL = 5  # about the ratio of their errors, for as many points as a pilot has
DOMINANT_SHARE = 0.25  # An error cannot be trusted where one sample has more of the variance.


def pilot_size(dimension: int, most: int) -> int:
    """Return how many points each round of fitting a mixture takes, out of the most allowed."""
    return min(max(3000, 150 * dimension), most // 10)


def fitted_density(
    explored: Exploration, most: int, rng: np.random.Generator, tolerance: float = 0.0
) -> tuple[Mixture, int]:
    """Return a mixture that suits an explored event, and the evaluations that its fit took."""
    event = explored.event
    # A part that is excluded leaves a thin shell, which the whole event guides to better.
    whole = event if explored.is_exhaustive else replace(event, excluded=None)
    region, pilot = explored.region(), max(pilot_size(event.dimension, affordable(most)), 1)
    return fit_mixture(
        lambda u: whole.contains(u).astype(float),
        region,
        batch=256,
        pilot=region.pilot_for(tolerance / _PLAIN_OVER_SOBOL, pilot),
        rng=rng,
    )


def sample(
    explored: Exploration, tolerance: float, most: int, rng: np.random.Generator
) -> Estimate:
    """Sample until the 95% interval is within the tolerance, or `most` evaluations are spent."""
    event = explored.event
    if explored.is_empty:
        return explored.nothing_found()
    mixture, evaluations = fitted_density(explored, most, rng, tolerance)
    batch = sum(mixture.counts)
    # The last batch may overshoot, and a point is evaluated again for a part that is excluded.
    most = int(min(most, max(room() / (2 if event.excluded else 1) - batch, batch)))
    at_once = max(1, min(_VALUES_AT_ONCE // event.dimension, 32_768) // batch)
    n, wanted = 0, min(max(_FEWEST, 1 / tolerance**2), 50_000, most)
    scale, sums, largest = 0.0, np.zeros(2), 0.0
    steps: list[RouteStep] = []
    while True:
        while n < wanted:
            u = mixture.sample(min(at_once, math.ceil((wanted - n) / batch)), rng)
            weights: Array = mixture.weighted(u, event.contains(u).astype(float))
            n, scale = n + weights.size, scale or float(weights.max())  # squares must not underflow
            if scale:
                weights /= scale
                sums += weights.sum(), weights @ weights
                largest = max(largest, float(weights.max()))
        if not sums[0]:
            if n >= min(most, 10**6):
                return not_found(event, None, evaluations + n)
            wanted = min(4 * n, most)
            continue
        error = math.sqrt(max(sums[1] / sums[0] ** 2 - 1 / n, 1 / n**2))
        estimate = Estimate.about(float(sums[0]) * scale / n, Z95 * error, evaluations + n)
        steps.append(estimate.step(event, ROUTE))
        steady = largest**2 <= DOMINANT_SHARE * sums[1]
        if (steady and estimate.precision <= tolerance) or n >= most:
            break
        wanted = min(n * np.clip(1.1 * (Z95 * error / tolerance) ** 2, 1.3, 4), most)
    estimate = explored.qualified(replace(estimate, details=steps))
    if steady:
        return estimate
    return estimate.noting(
        NoteCode.FEW_SAMPLES,
        "one sample weighs so much that the value and its bounds are unsteady",
        "warning",
    )
