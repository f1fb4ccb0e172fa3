"""The most probable constants of a fit, and the curvature of its likelihood there."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cfcli.core.fit import Fit
from cfcli.graph.arrays import TINY, Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.inference.density import log_density
from cfcli.solvers.inference.least_squares_start import (
    Undetermined,
    advice_on_starts,
    least_squares_start,
)
from cfcli.solvers.reliability.derivatives import hessians, values_and_gradients

_PASSES = 8  # of the search, each in axes that are scaled by the curvature that the last one found
# The search has converged once those axes make the curvature 1 within this logarithm, and the slope
# is below this, which is the distance to the peak in standard deviations.
_SETTLED_CURVATURE, _SETTLED_SLOPE = 0.7, 1e-3
_CURVATURE_RANGE = (1e-4, 1e8)  # limits how far one pass may rescale an axis
_HESSIAN_STEP = 2e-3  # in standard deviations
_IMPOSSIBLE_COST = 1e30  # stands for an infinite cost, on which the optimiser would stop
_AT_ZERO = 0.01  # in standard deviations. A peak so close to a scatter of zero is at zero.


@dataclass(frozen=True, slots=True)
class Mode:
    """The peak of a likelihood or a posterior, in coordinates."""

    point: Array
    root: Array  # a square root of the covariance, from the curvature at the point
    steps: list[float]  # the log density after each pass


def _with_scatters_from_zero(fit: Fit, mode: Mode) -> Mode:
    """Return the peak with every even coordinate positive, or exactly zero."""
    is_even = np.array([p.is_even for p in fit.parameters])
    signs = np.where(is_even & (mode.point < 0), -1.0, 1.0)
    is_zero = is_even & (np.abs(mode.point) < _AT_ZERO * np.linalg.norm(mode.root, axis=1))
    return Mode(np.where(is_zero, 0.0, signs * mode.point), signs[:, None] * mode.root, mode.steps)


def find_mode(fit: Fit, *, with_priors: bool) -> Mode:
    """Return the peak of `log_density`, or raise `Undetermined` if the tests give it none."""
    from scipy.optimize import minimize

    is_free = np.array([not (fit.earlier or (with_priors and p.prior)) for p in fit.parameters])
    failures = int(fit.has_failed.sum())
    if not failures and is_free.any():
        raise Undetermined("all the tests are run-outs, which bound the life only from below")
    if failures < is_free.sum():
        too_few = f"{failures} failures are too few for {is_free.sum()} parameters"
        raise Undetermined(f"{too_few}: {fit.describe_levels()}")
    point, root = least_squares_start(fit, is_free, with_priors=with_priors)
    steps: list[float] = []
    for _ in range(_PASSES):

        def cost(w: Array, point: Array = point, root: Array = root) -> Array:
            return np.minimum(
                -log_density(fit, point + (root @ w).T, with_priors=with_priors), _IMPOSSIBLE_COST
            )[None]

        def with_slope(w: Array, cost: Callable[[Array], Array] = cost) -> tuple[float, Array]:
            value, slope = values_and_gradients(cost, w)
            return float(value[0]), slope[0]

        with np.errstate(all="ignore"):
            found = minimize(
                with_slope, np.zeros(point.size), jac=True, options={"gtol": 1e-7, "maxiter": 300}
            )
            curvatures, axes = np.linalg.eigh(
                np.nan_to_num(hessians(cost, found.x, _HESSIAN_STEP)[0])
            )
        point, steps = point + root @ found.x, [*steps, -float(found.fun)]
        root = root @ axes / np.sqrt(np.clip(curvatures, *_CURVATURE_RANGE))
        is_round = np.abs(np.log(np.maximum(curvatures, TINY))).max() < _SETTLED_CURVATURE
        if is_round and np.abs(found.jac).max() < _SETTLED_SLOPE:
            return _with_scatters_from_zero(fit, Mode(point, root, steps))
    if not is_free.any() and np.isfinite(steps[-1]) and steps[-1] > -_IMPOSSIBLE_COST:
        return Mode(point, root, steps)  # at the edge of a prior, which a sampler can start from
    loosest = np.abs(root).max(axis=1) / np.maximum(
        np.abs(point) * [not p.is_log for p in fit.parameters], 1.0
    )
    is_constant = [not p.is_scatter for p in fit.parameters]
    name = fit.parameters[int(np.where(is_constant, loosest, -1.0).argmax())].name
    raise Undetermined(
        f"the likelihood has no peak in {name}, or only at its limit; "
        f"{fit.describe_levels()}{advice_on_starts(fit)}"
    )
