"""Weighted draws of a fit's true posterior, and the approximation that comes closest to them."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from cfcli.core.fit import Fit, Posterior
from cfcli.graph.arrays import TINY, Array
from cfcli.probability.marginals import Marginal, Normal
from cfcli.probability.posterior_approximation import PosteriorApproximation
from cfcli.probability.sobol_points import sobol_normals
from cfcli.solvers.inference.mode import Mode, Undetermined, find_mode, log_density

_WIDER = np.array([1.0, 1.0, 1.25, 1.8])  # the proposal's spreads, in equal shares
_INSIDE = np.array([-2.0, 2.0])  # Chains start between these standard normals of a bounded prior.
_EFFICIENT = 0.03  # the least share of the draws that must count
_LEAST_WIDENING = 0.01  # A smaller power of a scatter is only the error of the differences.
# There are 2^10 to 2^14 draws: as many as this budget of evaluations of a test allows.
_BUDGET, _DRAWS_LOG2 = 2e7, (10, 14)
_TESTS_AT_ONCE = 500_000  # evaluations, so that the arrays of a law stay small


def sampler_start(fit: Fit) -> Mode:
    """Return the posterior's peak; or a point near it, if the peak is at an end of a prior."""
    try:
        return find_mode(fit, with_priors=True)
    except Undetermined:
        bounded = {
            i: p.prior for i, p in enumerate(fit.parameters) if p.prior and _has_end(p.prior)
        }
        if not bounded:
            raise
    open_fit = copy(fit)
    open_fit.parameters = [
        replace(p, prior=Normal(bounded[i].median, bounded[i].std)) if i in bounded else p
        for i, p in enumerate(fit.parameters)
    ]
    mode = find_mode(open_fit, with_priors=True)
    point, covariance, places = mode.point, mode.root @ mode.root.T, list(bounded)
    inside = np.empty(len(places))
    for k, (i, prior) in enumerate(bounded.items()):
        parameter, ends = fit.parameters[i], np.asarray(prior.from_normal(_INSIDE))
        inside[k] = parameter.coordinate(float(np.clip(parameter.value(point[i]), *ends)))
    moves = np.linalg.solve(covariance[np.ix_(places, places)], inside - point[places])
    point = point + covariance[:, places] @ moves
    if not np.isfinite(log_density(fit, point[None], with_priors=True)[0]):
        raise Undetermined("the tests are impossible under these priors: widen them")
    return replace(mode, point=point)


def _has_end(prior: Marginal) -> bool:
    """Return whether a prior is bounded anywhere other than at zero."""
    return any(np.isfinite(end) and end for end in prior.support)


def approximate_at_mode(fit: Fit, mode: Mode, *, with_priors: bool) -> PosteriorApproximation:
    """Return the approximation of the posterior that its curvature at the peak gives.

    A constant widens with a scatter as far as its curvature falls with that scatter.
    """
    size, constants = mode.point.size, sum(not parameter.is_scatter for parameter in fit.parameters)
    steps = np.diag(0.1 / np.linalg.norm(np.linalg.inv(mode.root), axis=0))[:constants]

    def curvatures(point: Array) -> Array:
        values = log_density(
            fit, np.vstack([point, point + steps, point - steps]), with_priors=with_priors
        )
        found: Array = 2 * values[0] - values[1 : constants + 1] - values[constants + 1 :]
        return found

    with np.errstate(all="ignore"):
        ratios = [
            curvatures(mode.point) / curvatures(mode.point + 0.1 * axis)
            for axis in np.eye(size)[constants:]
        ]
        widening = (
            np.nan_to_num(np.log(ratios) / 0.2).reshape(size - constants, constants).T.clip(0, 1)
        )
    return PosteriorApproximation.of_peak(
        mode.point, mode.root @ mode.root.T, widening * (widening > _LEAST_WIDENING)
    )


def refine_by_importance_sampling(
    fit: Fit, estimate: Array, approximation: PosteriorApproximation, *, with_priors: bool
) -> Posterior:
    """Return weighted draws of the true posterior, with the approximation refitted to them.

    The draws come from the approximation, made wider. If too few of them count, the result is the
    approximation as it was given, and is marked as not exact.
    """
    from scipy.special import logsumexp

    size, tests = approximation.centre.size, fit.has_failed.size
    count = 2 ** int(np.clip(np.log2(_BUDGET / tests), *_DRAWS_LOG2))
    normals = sobol_normals(size, count, np.random.default_rng(0))
    spreads = 1 + (_WIDER - 1) * min(1.0, 2 / size**0.5)
    z = normals * np.repeat(spreads, count // spreads.size)
    squares = np.square(z).sum(axis=0) / 2
    proposal = logsumexp(
        squares * (1 - spreads[:, None] ** -2) - size * np.log(spreads)[:, None], 0
    )
    linked = (approximation.widening > 0) | (approximation.slopes.size == 1)
    found = Posterior(
        estimate,
        approximation,
        np.array(approximation.at(normals)).T,
        np.ones(count),
        normals,
        False,
    )
    for is_last in (False, False, True):
        draws = np.array(approximation.at(z)).T
        parts = np.array_split(draws, 1 + count * tests // _TESTS_AT_ONCE)
        logs = np.concatenate([log_density(fit, part, with_priors=with_priors) for part in parts])
        logs = logs - approximation.log_density(draws) - proposal
        weights = np.nan_to_num(np.exp(logs - logs.max()))
        efficiency = weights.sum() ** 2 / max(np.square(weights).sum(), TINY) / count
        if efficiency < (_EFFICIENT if is_last else _EFFICIENT / 10):
            return found
        draws, weights = draws[weights > 0], weights[weights > 0]
        approximation = PosteriorApproximation.of_draws(draws, weights, linked)
    return Posterior(estimate, approximation, draws, weights, normals, True)
