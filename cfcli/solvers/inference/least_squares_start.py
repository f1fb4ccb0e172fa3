"""Start the search for a fit's peak by least squares, and refuse what the tests cannot give."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from cfcli.core.fit import Fit, Parameter
from cfcli.graph.arrays import TINY, Array, Mask
from cfcli.inputs.errors import listed
from cfcli.probability.parameter_transforms import LINEAR, UNBOUNDED, JointTransform
from cfcli.solvers.inference.density import log_density

# Where the size of a constant is not known, so many random starts are screened, and so many of the
# best are refined. Screening takes at most about so many evaluations of a test.
_SCREENED, _TRIED, _SCREENING_BUDGET = 20_000, 24, 4_000_000
_FLAT = 1e-7  # a singular value of the scaled Jacobian that is only rounding
_INVOLVED = 0.01  # A constant with less than this share in a flat direction is not named for it.
_LARGEST_RESIDUAL = 1e4  # stands for an infinite one, on which least squares would stop
# Least squares has yet to learn the scatter of ln life. It weighs priors as if it were this.
_TYPICAL_SCATTER = 0.3
_NO_SCATTER = 1e-7  # A scatter of ln life below this is only the tolerance of least squares.
_AT_LIMIT = 1e-7  # A constant this close to its limit was stopped by it.
_SCATTER_TRIALS = np.linspace(-12, 28, 200)  # logarithms, wide enough for a `std` in any unit


class Undetermined(Exception):
    """The tests cannot give the constants; the message says why."""


def _first_coordinate(parameters: Sequence[Parameter], index: int) -> float:
    """Return the coordinate from which the search for one of the parameters starts."""
    parameter = parameters[index]
    if isinstance(transform := parameter.transform, JointTransform):
        return transform.typical(sum(p.transform == transform for p in parameters[:index]))
    return parameter.coordinate(_first_value(parameter))


def _first_value(parameter: Parameter) -> float:
    """Return the value that a search starts from. Without a start, it is any possible one."""
    if parameter.start is not None:
        return parameter.start
    lowest, highest = parameter.lowest, parameter.highest
    if lowest <= 1.0 <= highest:
        return 1.0
    return (max(lowest, highest - 2.0) + highest) / 2 if highest < 1.0 else lowest + 1.0


def advice_on_starts(fit: Fit) -> str:
    """Return advice to add to a message, if some constant had no start."""
    is_blind = not fit.earlier and any(p.start is None for p in fit.parameters)
    return ". A formula may only need starting values, as {fit: 2.5}" * is_blind


def least_squares_start(fit: Fit, is_free: Mask, *, with_priors: bool) -> tuple[Array, Array]:
    """Return a point near the peak, and a rough square root of the covariance there.

    It is found by least squares on the logarithms, with run-outs as bounds. Raises `Undetermined`.
    """
    from scipy.optimize import least_squares

    parameters = fit.parameters
    is_constant = np.array([not p.is_scatter for p in parameters])
    start = np.array([_first_coordinate(parameters, i) for i in range(len(parameters))])
    start = fit.earlier.centre.copy() if fit.earlier else start
    ends = np.array(
        [(p.lowest, p.highest) if p.transform == LINEAR else UNBOUNDED for p in parameters]
    ).T
    prior_rows = _prior_rows(fit, with_priors=with_priors)

    def misfit(values: Array) -> Array:
        points = np.tile(start, (len(values), 1))
        points[:, is_constant] = values
        residuals = np.nan_to_num(fit.residuals(points), nan=_LARGEST_RESIDUAL)
        residuals = np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        residuals = np.where(fit.has_failed, residuals, np.maximum(residuals, 0.0))
        return np.hstack([residuals, _TYPICAL_SCATTER * (points - start) @ prior_rows.T])

    def one_misfit(values: Array) -> Array:
        row: Array = misfit(values[None])[0]
        return row

    def slopes(values: Array) -> Array:
        steps = 1e-5 * np.diag(np.maximum(np.abs(values), 1e-3))
        jacobian: Array = (misfit(values + steps) - misfit(values - steps)).T / (
            2 * steps.diagonal()
        )
        return jacobian

    point, root = start.copy(), np.diag(np.where(is_constant, 0.0, 0.3))
    if is_constant.any():
        with np.errstate(all="ignore"):
            found = [
                least_squares(
                    one_misfit,
                    first,
                    slopes,
                    (ends[0, is_constant], ends[1, is_constant]),
                    x_scale="jac",
                    max_nfev=300,
                    xtol=1e-12,
                )
                for first in _starts(
                    fit, start[is_constant], is_constant, ends[:, is_constant], misfit
                )
            ]
        point[is_constant] = min(found, key=lambda each: each.cost).x
    residuals = fit.residuals(point[None])[0]
    if lost := np.array(fit.rows)[fit.has_failed & ~np.isfinite(residuals)].tolist():
        raise Undetermined(
            f"the law gives no finite value in rows {listed(map(str, lost[:8]), 'and')}: "
            "check any limit or threshold in it, or give starting values, as {fit: 2.5}"
        )
    for parameter, value in zip(parameters, fit.values(point[None])[0], strict=True):
        is_beyond = not parameter.lowest + _AT_LIMIT < value < parameter.highest - _AT_LIMIT
        if is_beyond and not parameter.is_log and is_free.all():
            raise Undetermined(
                f"the tests would take {parameter.name} beyond what is possible: "
                "check that life falls as the load rises; if they cannot show this constant, "
                "give its value, or a prior and use mcmc"
            )
    residuals = residuals[fit.has_failed | (residuals > 0) | ~fit.has_failed.any()]
    scatter = float(np.sqrt(np.mean(np.clip(np.nan_to_num(residuals), -30, 30) ** 2)))
    if is_constant.any():
        jacobian = slopes(point[is_constant])
        _require_rank(
            fit, jacobian[np.append(fit.has_failed, np.ones(len(prior_rows), bool))], is_constant
        )
        lengths = np.linalg.norm(jacobian, axis=0)
        _, singular, axes = np.linalg.svd(jacobian / lengths, full_matrices=False)
        root[np.ix_(is_constant, is_constant)] = (
            max(scatter, 0.01) * axes.T / singular / lengths[:, None]
        )
    if scatter < _NO_SCATTER and (is_free & ~is_constant).any():
        raise Undetermined(
            "the curve passes through every test, so they show no scatter: give log_std"
        )
    if not is_constant.all():  # the best common value of the scatters
        trials = np.tile(point, (_SCATTER_TRIALS.size, 1))
        trials[:, ~is_constant] = _SCATTER_TRIALS[:, None]
        for i, parameter in enumerate(parameters):
            if parameter.is_even:
                trials[:, i] = [parameter.coordinate(std) for std in np.exp(_SCATTER_TRIALS)]
        point = trials[log_density(fit, trials, with_priors=with_priors).argmax()]
    for i, parameter in enumerate(parameters):
        if with_priors and parameter.prior is not None:
            low, high = np.asarray(parameter.prior.from_normal(np.array([-3.0, 3.0])))
            value = np.asarray(parameter.value(point[i : i + 1]))
            if not np.isfinite(parameter.prior.log_density(value)).all():
                point[i] = parameter.coordinate(float(np.clip(value[0], low, high)))
    return point, root


def _prior_rows(fit: Fit, *, with_priors: bool) -> Array:
    """Return the rows that turn a move from the start into standard deviations of the priors."""
    if fit.earlier:
        return np.linalg.inv(fit.earlier.spread).astype(float)
    rows = []
    for axis, parameter in zip(np.eye(len(fit.parameters)), fit.parameters, strict=True):
        if with_priors and parameter.prior is not None and not parameter.is_scatter:
            ends = np.maximum(
                parameter.prior.from_normal(np.array([0.0, 1.0])),
                TINY if parameter.is_log else -np.inf,
            )
            rows.append(axis / (parameter.coordinate(ends[1]) - parameter.coordinate(ends[0])))
    prior_rows: Array = np.array(rows).reshape(-1, len(fit.parameters))
    return prior_rows


def _starts(
    fit: Fit, start: Array, is_constant: Mask, ends: Array, misfit: Callable[[Array], Array]
) -> Array:
    """Return the starts of least squares, (start, constant), with guesses where none is known."""
    blind = np.array([p.start is None and not fit.earlier for p in fit.parameters])[is_constant]
    if not blind.any():
        return start[None]
    rng = np.random.default_rng(0)
    size = min(_SCREENED, _SCREENING_BUDGET // fit.has_failed.size + 100), start.size
    guesses = (
        rng.choice([-1.0, 1.0, 1.0], size)
        * 10 ** rng.choice([2.0, 6.0], size) ** rng.uniform(0, 1, size)
        / 10
    )
    guesses = np.where(rng.random(size) < 0.25, 1 / guesses, guesses)
    guesses = np.where(blind & (ends[0] < guesses) & (guesses < ends[1]), guesses, start)
    best = guesses[np.square(misfit(guesses)).sum(axis=1).argsort()[:_TRIED]]
    return np.vstack([start, best])


def _require_rank(fit: Fit, jacobian: Array, is_constant: Mask) -> None:
    """Raise `Undetermined` if some combination of the constants has no effect on any test."""
    lengths = np.linalg.norm(jacobian, axis=0)
    padded = np.vstack(
        [
            jacobian / np.where(lengths > 0, lengths, 1.0),
            np.zeros((is_constant.sum(), is_constant.sum())),
        ]
    )
    _, singular, axes = np.linalg.svd(padded, full_matrices=False)
    if singular[-1] < _FLAT:
        involved = np.abs(axes[singular < _FLAT]).max(axis=0) > _INVOLVED
        names = np.array([p.name for p in fit.parameters])[is_constant][involved].tolist()
        raise Undetermined(
            f"the tests cannot determine {listed(names, 'and')}: {fit.describe_levels()}. "
            "Give a value for one, or a prior and use mcmc, or add tests at other conditions"
            + advice_on_starts(fit)
        )
