"""The first-order probability that one limit state is reached and another is not."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from cfcli.probability.space import RandomSpace
from cfcli.solvers.reliability.estimate import tail

# Beyond this distance past its start, a normal tail holds under 1e-30 of its probability.
_TAIL_LENGTH = 12.0


def correlation_of(
    first: Mapping[str, float], second: Mapping[str, float], space: RandomSpace
) -> float:
    """Return the correlation of two weighted sums of the normals behind the random inputs."""
    names = sorted(first.keys() | second.keys())
    rows = [space.names.index(name) for name in names]
    weights = np.array([[each.get(n, 0.0) for n in names] for each in (first, second)])
    covariance = weights @ space.correlation[np.ix_(rows, rows)] @ weights.T
    scale = math.sqrt(covariance[0, 0] * covariance[1, 1])
    return float(np.clip(covariance[0, 1] / scale, -1.0, 1.0)) if scale else 0.0


def only_the_first(first_beta: float, second_beta: float, correlation: float) -> float:
    """Return P[Z₁ > first_beta and Z₂ < second_beta] for two correlated standard normals."""
    from scipy.integrate import quad

    spread = max(math.sqrt(1 - correlation**2), 1e-9)

    def density(z: float) -> float:
        spared = tail((correlation * z - second_beta) / spread)
        return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) * spared

    start, stop = max(first_beta, -_TAIL_LENGTH), max(first_beta, 0.0) + _TAIL_LENGTH
    step = second_beta / correlation if correlation else math.inf  # where `spared` may jump
    points = [step] if start < step < stop else None
    return float(quad(density, start, stop, points=points, epsabs=0, epsrel=1e-6, full_output=1)[0])
