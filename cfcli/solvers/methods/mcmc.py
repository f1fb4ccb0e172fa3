"""The method `mcmc`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.fit import Fit, Parameter
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import ConvergenceStep, Row, RowWithColumns, Solution
from cfcli.graph.arrays import Array
from cfcli.graph.budget import OutOfEvaluations, affordable, room
from cfcli.inputs.errors import listed
from cfcli.inputs.schema import whole
from cfcli.probability.posterior_approximation import PosteriorApproximation
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.inference.density import log_posterior
from cfcli.solvers.inference.least_squares_start import Undetermined
from cfcli.solvers.inference.mode import Mode, find_mode
from cfcli.solvers.inference.posterior import (
    approximate_at_mode,
    refine_by_importance_sampling,
    sampler_start,
)
from cfcli.solvers.method import Context, Seed
from cfcli.solvers.methods.fitting import (
    FitMethod,
    ParameterEstimate,
    is_cut_off,
    limit_warning,
    parameter_rows,
    remarks_on_parameters,
)

# A row is `ok` with an R-hat up to this and at least so many effective draws.
_R_HAT, _ENOUGH = 1.01, 400
_UNSETTLED = "the chains have not converged (see r_hat and ess): use more steps"
_AIM = 5000  # effective draws at which the chains stop, since the law file needs their tails
_WARM_UP, _FIRST, _MOST = 500, 2000, 64_000  # steps of each chain, which double from the first
_FEWEST_STEPS = 10
_SHARE_OF_A_WARM_UP, _SHARE_OF_THE_CHAINS = 0.1, 0.7  # of the evaluations that a limit leaves
_KEPT, _LISTED = 2000, 4000  # draws of each chain; and of all, in the table
# If a thousandth of the draws carry this share of the variance, the mean is not to be trusted.
_LONG_TAIL = 0.5
_MOSTLY_PRIOR = 0.9  # the share of its prior's standard deviation that a posterior may keep
_DRIFTED = 40  # standard deviations from the peak, which no chain of a bounded posterior reaches


@dataclass(frozen=True, kw_only=True)
class PosteriorSummary(ParameterEstimate):
    """One parameter's posterior, with the diagnostics of its chains."""

    r_hat: float
    ess: float


@dataclass(frozen=True, kw_only=True)
class Diagnosis(ConvergenceStep):
    """How far one parameter's chains had converged after so many steps."""

    parameter: str
    steps: int
    r_hat: float
    ess: float  # the lesser of those of the bulk and of the tails


@dataclass(frozen=True, kw_only=True)
class Draw(RowWithColumns):
    """One draw of the posterior, with a column for each parameter."""

    table = "posterior"
    draw: int


class Mcmc(FitMethod):
    """The posterior of the constants, by Markov chains."""

    method: Literal["mcmc"]
    sampler: Literal["ensemble", "metropolis"] = "ensemble"
    """How the Markov chains move. `ensemble` uses differential evolution among the chains, and
    `metropolis` uses a Metropolis-Hastings random walk."""
    steps: Annotated[int, whole(10, 10**6)] | None = None
    """The number of steps of each chain after its warm-up. By default the chains run until they
    have converged."""
    seed: Seed | None = None
    """The same seed gives the same numbers. Without one, a seed is chosen and recorded."""

    @override
    def prepare(self) -> None:
        super().prepare()
        for module in ("emcee", "arviz_stats.base"):
            import_module(module)

    @override
    def fitted(self, fit: Fit, context: Context) -> Solution:
        mode, diagnoses = sampler_start(fit), list[Diagnosis]()
        for steps, chains in self._chains(fit, mode, context):
            _require_bounded(fit, mode, chains)
            diagnoses += (last := list(_diagnosed(fit, chains, steps)))
            if all(each.r_hat <= _R_HAT and each.ess >= _AIM for each in last):
                break
        converged = all(each.r_hat <= _R_HAT and each.ess >= _ENOUGH for each in last)
        draws = chains.reshape(-1, chains.shape[2])
        draws = np.random.default_rng(0).permutation(draws)
        values, warning = fit.values(draws), limit_warning(fit, draws) if converged else _UNSETTLED
        implausible = fit.implausibility(np.median(draws, axis=0), with_priors=True)
        warning = "; ".join(filter(None, [implausible, warning]))
        # Constants that move together may have no means, and their medians make no fitted curve.
        estimates = np.where(
            [p.is_joint for p in fit.parameters],
            fit.values(draws.mean(axis=0)[None])[0],
            values.mean(axis=0),
        )
        rows: list[Row] = list(
            parameter_rows(fit, estimates, np.atleast_2d(np.cov(values.T)), values)
        )
        for i, (parameter, each) in enumerate(zip(fit.parameters, last, strict=True)):
            row = PosteriorSummary(**vars(rows[i]), r_hat=each.r_hat, ess=each.ess)
            row = _qualified(row, parameter, values[:, i])
            rows[i] = row.doubted(NoteCode.DOUBTFUL_FIT, warning) if warning else row
        rows += _listed_draws(fit, values)

        start = approximate_at_mode(fit, mode, with_priors=True)
        even = np.ones(len(draws))
        approximation = PosteriorApproximation.of_draws(draws, even, start.linked, start.axes)
        posterior = refine_by_importance_sampling(
            fit, np.median(draws, axis=0), approximation, with_priors=True
        )
        posterior = replace(posterior, estimate=posterior.approximation.centre)
        if not posterior.is_exact:
            posterior = replace(posterior, draws=draws, weights=even, is_exact=True)
        rest = self.reported(fit, posterior, warning)
        notes = [*_notes_on_priors(fit, values), *remarks_on_parameters(fit, with_priors=True)]
        with suppress(Undetermined, OutOfEvaluations):  # Without a peak it has no AIC.
            rows += [] if fit.earlier else [fit.likelihood(find_mode(fit, with_priors=False).point)]
        return Solution([*rows, *diagnoses, *rest.rows], [*notes, *rest.notes], rest.files)

    def _chains(self, fit: Fit, mode: Mode, context: Context) -> Iterator[tuple[int, Array]]:
        """Yield the number of steps and the chains, (draw, chain, parameter), as they grow longer.

        The chains move in axes in which the posterior is round, which the warm-up finds.
        """
        import emcee

        rng = np.random.default_rng(context.seed)
        centre, root, size = mode.point, mode.root, mode.point.size
        points = centre + 3 * rng.standard_normal((max(32, 4 * size), size)) @ root.T
        for _ in range(200):  # from wider than the posterior, but within its support
            outside = ~np.isfinite(log_posterior(fit, points, with_priors=True))
            if not outside.any():
                break
            points[outside] = centre + (points[outside] - centre) * rng.uniform(
                -0.9, 0.9, (outside.sum(), 1)
            )

        def run(steps: int, thin: int) -> Array:
            moves: Any = [(emcee.moves.DEMove(), 0.7), (emcee.moves.StretchMove(), 0.3)]
            if self.sampler == "metropolis":
                moves = [(emcee.moves.GaussianMove(scale**2 / size), 1) for scale in (0.5, 2.4)]
            sampler = emcee.EnsembleSampler(
                len(points),
                size,
                lambda w: log_posterior(fit, centre + w @ root.T, with_priors=True),
                moves=moves,
                vectorize=True,
            )
            state = np.random.RandomState(rng.integers(2**32)).get_state()
            start = emcee.State(np.linalg.solve(root, (points - centre).T).T, random_state=state)
            with np.errstate(all="ignore"):
                sampler.run_mcmc(
                    start, max(steps // thin, 4), thin_by=thin, skip_initial_state_check=True
                )
            chain: Array = centre + sampler.get_chain() @ root.T
            return chain

        wanted = self.steps or _FIRST
        warm_up = affordable(min(_WARM_UP, wanted), _SHARE_OF_A_WARM_UP / len(points))
        if warm_up < _FEWEST_STEPS:
            raise OutOfEvaluations
        for _ in range(2):
            warm = run(warm_up, 1)
            _require_bounded(fit, mode, warm)
            points, late = warm[-1], warm[len(warm) // 2 :].reshape(-1, size)
            spread = np.atleast_2d(np.cov(np.linalg.solve(root, (late - centre).T)))
            centre = late.mean(axis=0)
            root = root @ np.linalg.cholesky(spread + 1e-12 * np.eye(size))
        steps = affordable(wanted, _SHARE_OF_THE_CHAINS / len(points))
        chains = run(steps, max(1, steps // _KEPT))
        yield steps, chains
        while not self.steps and _FIRST <= steps < _MOST:
            if steps * len(points) > _SHARE_OF_THE_CHAINS * room():
                return
            points = chains[-1]
            chains = np.concatenate([chains[1::2], run(steps, 2 * steps // _KEPT)])
            steps = 2 * steps
            context.progress(steps / _MOST)
            yield steps, chains


def _qualified(row: PosteriorSummary, parameter: Parameter, values: Array) -> PosteriorSummary:
    """Return a row without the moments that a long tail spoils, and doubt one that is its prior."""
    squares = np.sort(np.square(values - np.median(values)))
    has_long_tail = not squares[-squares.size // 1000 :].sum() < _LONG_TAIL * squares.sum()
    if has_long_tail and parameter.is_joint:
        row = replace(row, std=None)
    elif has_long_tail:
        text = f"{parameter.name} has so long a tail that its median is given, not its mean"
        median = parameter.unit.express(float(np.median(values)))
        row = replace(row, estimate=median, std=None, notes=(Note(NoteCode.WHAT_IS_COUNTED, text),))
    prior = parameter.prior
    if prior and not parameter.is_scatter and values.std() > _MOSTLY_PRIOR * prior.std:
        text = f"the tests say little about {parameter.name}: this is mostly its prior"
        return row.doubted(NoteCode.DOUBTFUL_FIT, text)
    return row


def _listed_draws(fit: Fit, values: Array) -> Iterator[Draw]:
    """Yield the first draws as rows, in the units of their parameters."""
    for number, draw in enumerate(values[:_LISTED], start=1):
        columns = {p.name: p.unit.express(v) for p, v in zip(fit.parameters, draw, strict=True)}
        yield Draw(draw=number, columns=columns)


def _notes_on_priors(fit: Fit, values: Array) -> Iterator[Note]:
    """Yield a note on the flat priors, and one on each prior whose end holds the draws back."""
    flat = dict.fromkeys(
        p.transform.formula.format(p.name)
        for p in fit.parameters
        if p.prior is None and not fit.earlier and not p.is_even
    )
    if flat:
        yield Note(NoteCode.PRIOR, f"the prior is flat in {listed(flat, 'and')}")
    for p, draws in zip(fit.parameters, values.T, strict=True):
        # A lower end of zero, as a lognormal has, is the constant's own and not the prior's.
        if p.prior and is_cut_off(draws, [p.prior.support[0] or -np.inf, p.prior.support[1]]):
            yield Note(NoteCode.PRIOR, f"{p.name} is held back by an end of its prior")


def _require_bounded(fit: Fit, mode: Mode, chains: Array) -> None:
    """Raise `Undetermined` if the chains drift off, as they may under a flat prior."""
    stds = np.linalg.norm(mode.root, axis=1)
    far = np.quantile(np.abs(chains[len(chains) // 2 :] - mode.point), 0.8, axis=(0, 1)) / stds
    flat = [
        p.name
        for p, each in zip(fit.parameters, far, strict=True)
        if each > _DRIFTED and not p.prior
    ]
    if flat:
        raise Undetermined(f"the tests put no bound on {listed(flat, 'and')}: give priors")


def _diagnosed(fit: Fit, chains: Array, steps: int) -> Iterator[Diagnosis]:
    """Yield R-hat and the effective sample size of each parameter."""
    from arviz_stats.base import array_stats

    axes = {"chain_axis": 1, "draw_axis": 0}
    for i, parameter in enumerate(fit.parameters):
        draws = chains[:, :, i]
        with np.errstate(all="ignore"):
            bulk = array_stats.ess(draws, **axes)
            tails = array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
            r_hat = float(array_stats.rhat(draws, **axes))
        yield Diagnosis(
            parameter=parameter.name, steps=steps, r_hat=r_hat, ess=float(min(bulk, tails))
        )
