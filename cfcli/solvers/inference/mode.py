"""The most probable constants of a fit, found from its own starting values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cfcli.core.event import Mask
from cfcli.core.fit import Fit
from cfcli.graph.arrays import Array
from cfcli.inputs.errors import listed
from cfcli.solvers.reliability.derivatives import hessians, values_and_gradients

_SCREENED, _TRIED = 20_000, 24  # starts, where the size of a constant is not known
_FLAT = 1e-7  # a singular value of the scaled Jacobian that is only rounding


class Undetermined(Exception):
    """The tests cannot give the constants; the message says why."""


@dataclass(frozen=True, slots=True)
class Mode:
    point: Array
    root: Array  # of the covariance
    steps: list[float]  # the log density after each pass


def log_density(fit: Fit, points: Array, *, with_priors: bool) -> Array:
    """Of the coordinates. Without a prior, it is flat in them."""
    total = fit.log_likelihood(points)
    with np.errstate(all="ignore"):
        total = total + fit.earlier.log_density(points) if fit.earlier else total
        for parameter, coordinate, value in zip(
            fit.parameters, points.T, fit.values(points).T, strict=True
        ):
            total = np.where(
                (value < parameter.lowest) | (value > parameter.highest), -np.inf, total
            )
            if with_priors and parameter.prior is not None:
                total = total + parameter.prior.log_density(value) + parameter.is_log * coordinate
    return np.where(np.isnan(total), -np.inf, total)


def find_mode(fit: Fit, *, with_priors: bool) -> Mode:
    """Raises Undetermined."""
    from scipy.optimize import minimize

    is_free = np.array([not (fit.earlier or (with_priors and p.prior)) for p in fit.parameters])
    failures = int(fit.has_failed.sum())
    if not failures and is_free.any():
        raise Undetermined("all the tests are run-outs, which bound the life only from below")
    if failures < is_free.sum():
        raise Undetermined(
            f"{failures} failures are too few for {is_free.sum()} parameters: {fit.sameness()}"
        )
    point, root = _rough(fit, is_free, with_priors=with_priors)
    steps: list[float] = []
    for _ in range(8):

        def cost(w: Array, point: Array = point, root: Array = root) -> Array:
            return np.minimum(
                -log_density(fit, point + (root @ w).T, with_priors=with_priors), 1e30
            )[None]

        def with_slope(w: Array, cost: Callable[[Array], Array] = cost) -> tuple[float, Array]:
            value, slope = values_and_gradients(cost, w)
            return float(value[0]), slope[0]

        with np.errstate(all="ignore"):
            found = minimize(
                with_slope, np.zeros(point.size), jac=True, options={"gtol": 1e-7, "maxiter": 300}
            )
            bends, axes = np.linalg.eigh(np.nan_to_num(hessians(cost, found.x, 2e-3)[0]))
        point, steps = point + root @ found.x, [*steps, -float(found.fun)]
        root = root @ axes / np.sqrt(np.clip(bends, 1e-4, 1e8))
        if np.abs(np.log(np.maximum(bends, 1e-300))).max() < 0.7 and np.abs(found.jac).max() < 1e-3:
            return Mode(point, root, steps)
    if not is_free.any() and np.isfinite(steps[-1]) and steps[-1] > -1e29:
        return Mode(point, root, steps)  # at the edge of a prior, which a sampler can start from
    loosest = np.abs(root).max(axis=1) / np.maximum(
        np.abs(point) * [not p.is_log for p in fit.parameters], 1.0
    )
    own = [not p.is_scatter for p in fit.parameters]
    name = fit.parameters[int(np.where(own, loosest, -1.0).argmax())].name
    raise Undetermined(
        f"the likelihood has no peak in {name}, or only at its limit; {fit.sameness()}{_hint(fit)}"
    )


def _hint(fit: Fit) -> str:
    is_blind = not fit.earlier and any(p.start is None for p in fit.parameters)
    return ". A formula may only need starting values, as {fit: 2.5}" * is_blind


def _rough(fit: Fit, is_free: Mask, *, with_priors: bool) -> tuple[Array, Array]:
    """By least squares on the logarithms, with run-outs as bounds; and a scale for it."""
    from scipy.optimize import least_squares

    parameters = fit.parameters
    own = np.array([not p.is_scatter for p in parameters])
    start = np.array([p.coordinate(1.0 if p.start is None else p.start) for p in parameters])
    start = fit.earlier.centre.copy() if fit.earlier else start
    ends = np.array(
        [
            (p.lowest, p.highest) if p.transform == "linear" else (-np.inf, np.inf)
            for p in parameters
        ]
    ).T
    pull = _pull(fit, with_priors=with_priors)

    def misfit(values: Array) -> Array:
        points = np.tile(start, (len(values), 1))
        points[:, own] = values
        residuals = np.clip(np.nan_to_num(fit.residuals(points), nan=1e4), -1e4, 1e4)
        residuals = np.where(fit.has_failed, residuals, np.maximum(residuals, 0.0))
        return np.hstack([residuals, 0.3 * (points - start) @ pull.T])

    def one_misfit(values: Array) -> Array:
        row: Array = misfit(values[None])[0]
        return row

    def slopes(values: Array) -> Array:
        steps = 1e-5 * np.diag(np.maximum(np.abs(values), 1e-3))
        jacobian: Array = (misfit(values + steps) - misfit(values - steps)).T / (
            2 * steps.diagonal()
        )
        return jacobian

    point, root = start.copy(), np.diag(np.where(own, 0.0, 0.3))
    if own.any():
        with np.errstate(all="ignore"):
            found = [
                least_squares(
                    one_misfit,
                    first,
                    slopes,
                    (ends[0, own], ends[1, own]),
                    x_scale="jac",
                    max_nfev=300,
                    xtol=1e-12,
                )
                for first in _starts(fit, start[own], own, ends[:, own], misfit)
            ]
        point[own] = min(found, key=lambda each: each.cost).x
    residuals = fit.residuals(point[None])[0]
    if lost := np.array(fit.rows)[fit.has_failed & ~np.isfinite(residuals)].tolist():
        raise Undetermined(
            f"the law gives no finite value in rows {listed(map(str, lost[:8]), 'and')}: "
            "check any limit or threshold in it, or give starting values, as {fit: 2.5}"
        )
    for parameter, value in zip(parameters, fit.values(point[None])[0], strict=True):
        is_beyond = not parameter.lowest + 1e-7 < value < parameter.highest - 1e-7
        if is_beyond and not parameter.is_log and is_free.all():
            raise Undetermined(
                f"the tests would take {parameter.name} beyond what is possible: "
                "check that life falls as the load rises; if they cannot show this constant, "
                "give its value, or a prior and use mcmc"
            )
    residuals = residuals[fit.has_failed | (residuals > 0) | ~fit.has_failed.any()]
    scatter = float(np.sqrt(np.mean(np.clip(np.nan_to_num(residuals), -30, 30) ** 2)))
    if own.any():
        jacobian = slopes(point[own])
        _require_rank(fit, jacobian[np.append(fit.has_failed, np.ones(len(pull), bool))], own)
        lengths = np.linalg.norm(jacobian, axis=0)
        _, singular, axes = np.linalg.svd(jacobian / lengths, full_matrices=False)
        root[np.ix_(own, own)] = max(scatter, 0.01) * axes.T / singular / lengths[:, None]
    if scatter < 1e-7 and (is_free & ~own).any():
        raise Undetermined(
            "the curve passes through every test, so they show no scatter: give log_std"
        )
    if not own.all():  # the best common value of the scatters
        trials = np.tile(point, (200, 1))
        trials[:, ~own] = np.linspace(-12, 28, 200)[:, None]
        point = trials[log_density(fit, trials, with_priors=with_priors).argmax()]
    for i, parameter in enumerate(parameters):
        if with_priors and parameter.prior is not None:
            inside = parameter.prior.from_normal(np.array([-3.0, 3.0]))
            if not np.isfinite(parameter.prior.log_density(parameter.value(point[i : i + 1]))[0]):
                point[i] = parameter.coordinate(float(np.clip(parameter.value(point[i]), *inside)))
    return point, root


def _pull(fit: Fit, *, with_priors: bool) -> Array:
    """Rows that turn a move from the start into standard deviations of the priors."""
    if fit.earlier:
        return np.linalg.inv(fit.earlier.spread).astype(float)
    rows = []
    for axis, parameter in zip(np.eye(len(fit.parameters)), fit.parameters, strict=True):
        if with_priors and parameter.prior is not None and not parameter.is_scatter:
            ends = np.maximum(
                parameter.prior.from_normal(np.array([0.0, 1.0])),
                1e-300 if parameter.is_log else -np.inf,
            )
            rows.append(axis / (parameter.coordinate(ends[1]) - parameter.coordinate(ends[0])))
    pull: Array = np.array(rows).reshape(-1, len(fit.parameters))
    return pull


def _starts(
    fit: Fit, start: Array, own: Mask, ends: Array, misfit: Callable[[Array], Array]
) -> Array:
    blind = np.array([p.start is None and not fit.earlier for p in fit.parameters])[own]
    if not blind.any():
        return start[None]
    rng = np.random.default_rng(0)
    size = min(_SCREENED, 4_000_000 // fit.has_failed.size + 100), start.size
    guesses = (
        rng.choice([-1.0, 1.0, 1.0], size)
        * 10 ** rng.choice([2.0, 6.0], size) ** rng.uniform(0, 1, size)
        / 10
    )
    guesses = np.where(rng.random(size) < 0.25, 1 / guesses, guesses)
    guesses = np.where(blind & (ends[0] < guesses) & (guesses < ends[1]), guesses, start)
    best = guesses[np.square(misfit(guesses)).sum(axis=1).argsort()[:_TRIED]]
    return np.vstack([start, best])


def _require_rank(fit: Fit, jacobian: Array, own: Mask) -> None:
    lengths = np.linalg.norm(jacobian, axis=0)
    padded = np.vstack(
        [jacobian / np.where(lengths > 0, lengths, 1.0), np.zeros((own.sum(), own.sum()))]
    )
    _, singular, axes = np.linalg.svd(padded, full_matrices=False)
    if singular[-1] < _FLAT:
        involved = np.abs(axes[singular < _FLAT]).max(axis=0) > 0.01
        names = np.array([p.name for p in fit.parameters])[own][involved].tolist()
        raise Undetermined(
            f"the tests cannot determine {listed(names, 'and')}: {fit.sameness()}. "
            "Give a value for one, or a prior and use mcmc, or add tests at other conditions"
            + _hint(fit)
        )
