"""Choose the density that gives several means the least error, judged from a pilot sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import TINY, Array
from cfcli.solvers.sampling.mixture_fitting import flattened
from cfcli.solvers.updating.normal_fit import Density, NormalFit
from cfcli.solvers.updating.terms import Combination
from cfcli.solvers.updating.weighted_parts import WeightedParts

_AS_FORETOLD = 1.6  # A sample whose variance is within this factor of the forecast has settled.
_MOST_FITS = 12
_BALANCING_ROUNDS = 30
_LEAST_EMPHASIS = 0.01  # A row that is well served for now must be able to regain its share.
# These shares go to the posterior and to the centres of failure whatever the pilot says, since it
# cannot show what it has missed.
_OF_POSTERIOR, _OF_CENTRES = 0.08, 0.03
# With many inputs a fit follows its pilot's noise, and so looks better on that pilot than it is.
_MANY_INPUTS, _OF_CENTRES_AMONG_MANY = 20, 0.4
_OF_A_TAIL = 0.015
_LARGEST_LOG = 300.0


def best_density(
    pilot: WeightedParts,
    log_weights: Array,
    wanted: Sequence[Combination],
    posterior: NormalFit,
    centres: Sequence[Density],
    *,
    foretold: float,
) -> tuple[Density | None, float]:
    """Return a density for these combinations, and the variance that one point of it should have.

    The density is None if the pilot's own variance is about what was foretold of it.
    `log_weights` has ln of the prior over the pilot's density at each point. The best density for
    one mean is in proportion to the posterior times the deviation from that mean, so one is fitted
    to that for each combination in turn, the worst first.
    """
    points, rows = pilot.points, [_relative_deviations(pilot, each) for each in wanted]
    # The statistics of the posterior itself must be well served too.
    deviations = np.array([row for row in rows if row.any()] or [pilot.weights])
    squares = pilot.drawn * deviations**2
    if squares.sum(axis=1).max() <= _AS_FORETOLD * foretold:
        return None, foretold

    def over_pilot(density: Density) -> Array:
        logs = log_weights - density.mixture(4096).log_weights(points)
        return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))

    enough = 50 + 10 * len(points)
    fitted = NormalFit.of(points, flattened(pilot.weights, enough), posterior.whole)
    parts = [fitted.density, *centres]
    of_centres = _OF_CENTRES if len(points) < _MANY_INPUTS else _OF_CENTRES_AMONG_MANY
    least = np.array([_OF_POSTERIOR, *[of_centres / max(len(centres), 1)] * len(centres)])
    ratios, done = list(map(over_pilot, parts)), set[int]()
    while True:
        shares, variances = _balanced(np.array(ratios), squares, least)
        worst = next((int(row) for row in np.argsort(-variances) if row not in done), None)
        if worst is None or variances[worst] < variances.max() / 2 or len(done) >= _MOST_FITS:
            return Density.joined(parts, shares), float(variances.max())
        done.add(worst)
        for side in (deviations[worst], -deviations[worst]) if wanted else ():
            weights = np.maximum(side, 0.0) / np.abs(side).max()
            if not weights.any() or _is_like(weights, pilot.weights):
                continue
            own = NormalFit.of(points, flattened(weights, enough), fitted.whole)
            # The squares show where the variance comes from, which is any tail that is heavy.
            tail = NormalFit.of(points, flattened(weights**2, enough), own.whole)
            parts += [own.density, tail.density]
            ratios += map(over_pilot, parts[-2:])
            least = np.append(least, [0.0, _OF_A_TAIL])


def _relative_deviations(pilot: WeightedParts, combination: Combination) -> Array:
    """Return what each point adds to the relative error of a combination's mean."""
    values = pilot.values(combination)
    # A combination is scaled to its answer as a walk gave it, which the pilot may far exceed.
    scale = max(float(pilot.weights @ np.maximum(values, 0.0)), 1.0)
    deviations: Array = pilot.weights * (values - pilot.weights @ values) / scale
    return deviations


def _is_like(weights: Array, posterior: Array) -> bool:
    """Return whether some weights describe nearly the posterior itself."""
    return float(np.abs(weights / weights.sum() - posterior).sum()) < 0.2


def _balanced(ratios: Array, squares: Array, least: Array) -> tuple[Array, Array]:
    """Return shares of some densities that make the largest variance small, and the variances.

    `ratios` has each density over the pilot's at each point, and `squares` what each point adds to
    each variance in the pilot.
    """
    free, emphasis = np.full(len(ratios), 1 / len(ratios)), np.ones(len(squares))
    for _ in range(_BALANCING_ROUNDS):
        shares = least + (1 - least.sum()) * free
        inverse = 1 / np.maximum(shares @ ratios, 1e-100)
        variances = squares @ inverse
        emphasis = emphasis * np.sqrt(variances / variances.max())
        emphasis = np.maximum(emphasis / emphasis.max(), _LEAST_EMPHASIS)
        gains = ratios @ ((emphasis @ squares) * inverse * inverse)
        free = free * np.sqrt(gains / max(float(gains.max()), TINY)) + TINY
        free /= free.sum()
    return shares, variances
