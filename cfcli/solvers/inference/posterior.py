"""Weighted draws of a fit's true posterior, and the belief that comes closest to them."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from cfcli.core.fit import Fit, Posterior
from cfcli.graph.arrays import Array
from cfcli.probability.marginals import Marginal, Normal
from cfcli.probability.posterior_approximation import PosteriorApproximation
from cfcli.probability.sobol_points import sobol_normals
from cfcli.solvers.inference.mode import Mode, Undetermined, find_mode, log_density

_WIDER = np.array([1.0, 1.0, 1.25, 1.8])  # the proposal's spreads, in equal shares
_INSIDE = np.array([-2.0, 2.0])  # standard normals of a prior
_EFFICIENT = 0.03  # the least share of the draws that must count


def sampler_start(fit: Fit) -> Mode:
    """The posterior's peak; or a point near it, where it is at an end of a prior."""
    try:
        return find_mode(fit, with_priors=True)
    except Undetermined:
        ended = {i: p.prior for i, p in enumerate(fit.parameters) if p.prior and _has_end(p.prior)}
        if not ended:
            raise
    open_fit = copy(fit)
    open_fit.parameters = [
        replace(p, prior=Normal(ended[i].median, ended[i].std)) if i in ended else p
        for i, p in enumerate(fit.parameters)
    ]
    mode = find_mode(open_fit, with_priors=True)
    point, covariance, places = mode.point, mode.root @ mode.root.T, list(ended)
    inside = np.empty(len(places))
    for k, (i, prior) in enumerate(ended.items()):
        parameter, ends = fit.parameters[i], np.asarray(prior.from_normal(_INSIDE))
        inside[k] = parameter.coordinate(float(np.clip(parameter.value(point[i]), *ends)))
    moves = np.linalg.solve(covariance[np.ix_(places, places)], inside - point[places])
    point = point + covariance[:, places] @ moves
    if not np.isfinite(log_density(fit, point[None], with_priors=True)[0]):
        raise Undetermined("the tests are impossible under these priors: widen them")
    return replace(mode, point=point)


def _has_end(prior: Marginal) -> bool:
    return any(np.isfinite(end) and end for end in prior.support)


def near_peak(fit: Fit, mode: Mode, *, with_priors: bool) -> PosteriorApproximation:
    """A parameter widens with a scatter as far as its curvature falls with that scatter."""
    size, own = mode.point.size, sum(not parameter.is_scatter for parameter in fit.parameters)
    steps = np.diag(0.1 / np.linalg.norm(np.linalg.inv(mode.root), axis=0))[:own]

    def bends(point: Array) -> Array:
        values = log_density(
            fit, np.vstack([point, point + steps, point - steps]), with_priors=with_priors
        )
        found: Array = 2 * values[0] - values[1 : own + 1] - values[own + 1 :]
        return found

    with np.errstate(all="ignore"):
        ratios = [bends(mode.point) / bends(mode.point + 0.1 * axis) for axis in np.eye(size)[own:]]
        widening = np.nan_to_num(np.log(ratios) / 0.2).reshape(size - own, own).T.clip(0, 1)
    return PosteriorApproximation.of_peak(
        mode.point, mode.root @ mode.root.T, widening * (widening > 0.01)
    )


def refined(
    fit: Fit, estimate: Array, belief: PosteriorApproximation, *, with_priors: bool
) -> Posterior:
    """By importance sampling from a widened belief, which is then fitted again."""
    from scipy.special import logsumexp

    size, tests = belief.centre.size, fit.has_failed.size
    count = 2 ** int(np.clip(np.log2(2e7 / tests), 10, 14))
    normals = sobol_normals(size, count, np.random.default_rng(0))
    spreads = 1 + (_WIDER - 1) * min(1.0, 2 / size**0.5)
    z = normals * np.repeat(spreads, count // spreads.size)
    squares = np.square(z).sum(axis=0) / 2
    proposal = logsumexp(
        squares * (1 - spreads[:, None] ** -2) - size * np.log(spreads)[:, None], 0
    )
    linked = (belief.widening > 0) | (belief.slopes.size == 1)
    found = Posterior(
        estimate, belief, np.array(belief.at(normals)).T, np.ones(count), normals, False
    )
    for is_last in (False, False, True):
        draws = np.array(belief.at(z)).T
        parts = np.array_split(draws, 1 + count * tests // 500_000)
        logs = np.concatenate([log_density(fit, part, with_priors=with_priors) for part in parts])
        logs = logs - belief.log_density(draws) - proposal
        weights = np.nan_to_num(np.exp(logs - logs.max()))
        efficiency = weights.sum() ** 2 / max(np.square(weights).sum(), 1e-300) / count
        if efficiency < (_EFFICIENT if is_last else _EFFICIENT / 10):
            return found
        draws, weights = draws[weights > 0], weights[weights > 0]
        belief = PosteriorApproximation.of_draws(draws, weights, linked)
    return Posterior(estimate, belief, draws, weights, normals, True)
