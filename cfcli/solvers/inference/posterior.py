"""Weighted draws of a fit's true posterior, and the approximation that comes closest to them."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from cfcli.core.fit import Fit, Posterior
from cfcli.graph.arrays import TINY, Array
from cfcli.graph.budget import room
from cfcli.probability.marginals import Marginal, Normal
from cfcli.probability.posterior_approximation import PosteriorApproximation
from cfcli.probability.sobol_points import sobol_normals
from cfcli.solvers.inference.density import log_density, log_posterior
from cfcli.solvers.inference.least_squares_start import Undetermined
from cfcli.solvers.inference.mode import Mode, find_mode
from cfcli.solvers.reliability.derivatives import hessians

_WIDER = np.array([1.0, 1.0, 1.25, 1.8])  # the proposal's spreads, in equal shares
_INSIDE = np.array([-2.0, 2.0])  # Chains start between these standard normals of a bounded prior.
_EFFICIENT = 0.03  # the least share of the draws that must count
_LEAST_WIDENING = 0.01  # A smaller power of a scatter is only the error of the differences.
# There are 2^10 to 2^14 draws: as many as this budget of evaluations of a test allows.
_BUDGET, _DRAWS_LOG2 = 2e7, (10, 14)
_TESTS_AT_ONCE = 500_000  # evaluations, so that the arrays of a law stay small
_RAISED = 0.5  # the step in a scatter's coordinate that shows which components widen with it
_DISTINCT = 0.2  # A component that widens by this share of the most is set apart from the others.
# The passes of sampling and refitting. Near zero, the scatter between heats needs one more.
_PASSES, _PASSES_WITH_HEATS = 3, 4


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
    axes = None
    if fit.has_heats and 0 < constants < size:
        axes = _components(fit, mode, constants, with_priors=with_priors)
        steps = 0.1 * np.pad(axes.T, ((0, 0), (0, size - constants)))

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
    widening = widening * (widening > _LEAST_WIDENING)
    return PosteriorApproximation.of_peak(mode.point, mode.root, widening, axes)


def _components(fit: Fit, mode: Mode, constants: int, *, with_priors: bool) -> Array:
    """Return the axes, (constant, component), in which the constants stay independent.

    They stay so whatever the ratio of the scatter between heats to that within them. The first
    components are those that widen unlike the rest, as the level of the curve does.
    """
    # A triangular root of the covariance at fixed scatters, found without squaring anything.
    triangle = np.linalg.qr(np.linalg.inv(mode.root)[:, :constants]).R
    root = np.linalg.inv(triangle * np.sign(triangle.diagonal())[:, None])
    raised = mode.point + _RAISED * np.eye(mode.point.size)[-1]
    moves = np.pad(root, ((0, mode.point.size - constants), (0, 0)))

    def cost(w: Array) -> Array:
        return -log_density(fit, raised + (moves @ w).T, with_priors=with_priors)[None]

    curvature = hessians(cost, np.zeros(constants), 0.1)[0]
    curvatures, directions = np.linalg.eigh(np.where(np.isfinite(curvature), curvature, 0.0))
    unlike = np.abs(curvatures - np.median(curvatures))
    # The other directions may all widen alike, and rounding would then choose among them.
    chosen = directions[:, unlike >= _DISTINCT * unlike.max()]
    axes = np.linalg.qr(chosen, mode="complete").Q
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(constants)])
    components: Array = root @ (axes * signs)
    return components


def refine_by_importance_sampling(
    fit: Fit, estimate: Array, approximation: PosteriorApproximation, *, with_priors: bool
) -> Posterior:
    """Return weighted draws of the true posterior, with the approximation refitted to them.

    The draws come from the approximation, made wider. If too few of them count, or a limit allows
    too few, the result is the approximation as it was given, and is marked as not exact.
    """
    from scipy.special import logsumexp

    size, tests = approximation.centre.size, fit.has_failed.size
    count = 2 ** int(np.clip(np.log2(_BUDGET / tests), *_DRAWS_LOG2))
    passes = _PASSES_WITH_HEATS if fit.has_heats else _PASSES
    while count * passes > room() / 2 and count > 2 ** _DRAWS_LOG2[0]:
        count //= 2
    normals = sobol_normals(size, count, np.random.default_rng(0))
    spreads = 1 + (_WIDER - 1) * min(1.0, 2 / size**0.5)
    z = normals * np.repeat(spreads, count // spreads.size)
    squares = np.square(z).sum(axis=0) / 2
    proposal = logsumexp(
        squares * (1 - spreads[:, None] ** -2) - size * np.log(spreads)[:, None], 0
    )
    linked = approximation.linked
    found = Posterior(
        estimate,
        approximation,
        np.array(approximation.at(normals)).T,
        np.ones(count),
        normals,
        False,
    )
    if count * passes > room():
        return found
    for is_last in np.arange(passes) == passes - 1:
        draws = np.array(approximation.at(z)).T
        parts = np.array_split(draws, 1 + count * tests // _TESTS_AT_ONCE)
        logs = np.concatenate([log_posterior(fit, part, with_priors=with_priors) for part in parts])
        logs = logs - approximation.log_density(draws) - proposal
        weights = np.nan_to_num(np.exp(logs - logs.max()))
        efficiency = weights.sum() ** 2 / max(np.square(weights).sum(), TINY) / count
        if efficiency < (_EFFICIENT if is_last else _EFFICIENT / 10):
            return found
        draws, weights = draws[weights > 0], weights[weights > 0]
        approximation = PosteriorApproximation.of_draws(draws, weights, linked, approximation.axes)
    return Posterior(estimate, approximation, draws, weights, normals, True)
