"""Plain Monte Carlo in compiled blocks. One set of samples serves every age and output."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Annotated, Literal

import numpy as np

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age
from cfcli.core.problem import HasLife, Output, Problem
from cfcli.core.tables import ConvergenceStep, Life, Row, RowWithColumns, Solution
from cfcli.graph.arrays import Inputs
from cfcli.inputs.schema import whole
from cfcli.probability.tally import Tally
from cfcli.solvers.curves.averaging import averaged_rows
from cfcli.solvers.curves.curve import hazard_rows, hazard_windows, probability_rows
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.curves.undefined import with_undefined
from cfcli.solvers.method import Averaging, Context, Cov, Evaluations, ProbabilityMethod, Seed
from cfcli.solvers.reliability.estimate import Z95, Estimate, bounded_probability, certain
from cfcli.solvers.sampling.binomial import life_quantile, proportion
from cfcli.solvers.sampling.monte_carlo_run import MonteCarloRun, warm_up
from cfcli.solvers.sampling.sample_statistics import describe_outputs, kept_values

_DEFAULT_SAMPLES = 1_000_000
_WINDOW = 0.02  # the relative half-width of a hazard rate's window


@dataclass(frozen=True, kw_only=True)
class SamplingStep(ConvergenceStep):
    limit_state: str
    at: float | None
    samples: int
    failures: int
    pf: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Sample(RowWithColumns):
    table = "samples"
    sample: int


class Sampling(ProbabilityMethod):
    """Counts failures among independent samples, with exact binomial bounds."""

    samples: Evaluations | None = None
    """How many samples to draw; with target_cov, the most."""
    target_cov: Cov | None = None
    """Sample until every pf has this coefficient of variation."""
    seed: Seed | None = None
    """The same seed gives the same numbers. Without one, a seed is chosen and recorded."""
    keep_samples: Annotated[int, whole(0, 100_000)] = 0
    """How many of the samples to write to the table samples, with their inputs and outputs."""

    @property
    def describes_outputs(self) -> bool:
        return True

    def prepare(self) -> None:
        import_module("scipy.special")
        warm_up()

    def sample(
        self, problem: Problem, ages: Sequence[Age], context: Context, default: int
    ) -> Solution:
        windows = hazard_windows(ages if self.hazard else [], _WINDOW, problem.model.age_step)
        ends = [end for _, *ends in windows for end in ends]
        wanted: dict[str, list[Age]] = {}
        for name, state in problem.limit_states.items():
            early = [] if (since := self.since_for(state)) is None else [since]
            wanted[name] = [*ages, *early, *ends] if state.has_age else [None, *early]
        inputs = problem.space.names if self.keep_samples else []

        def outputs(x: Inputs) -> list[Output]:
            given = [Output(name, None, problem.units[name].text, x[name]) for name in inputs]
            return given + problem.model.outputs(x, ages)

        validity_flags = problem.model.validity_flags(ages)
        monte_carlo_run = MonteCarloRun.of(
            problem, wanted, outputs, validity_flags, context.seed, with_lives=bool(self.life_at)
        )
        most = self.samples or (
            monte_carlo_run.affordable
            if self.target_cov
            else min(default, max(monte_carlo_run.affordable, 1000))
        )
        enough = (
            partial(self._is_enough, problem, ages, monte_carlo_run) if self.target_cov else None
        )
        tally, history = monte_carlo_run.run(most, context.executor.map, context.progress, enough)
        rows: list[Row] = []
        for name, state in problem.limit_states.items():
            curve = _Counts(problem, name, monte_carlo_run, tally, context, self.target_cov)
            own, since = problem.ages_of(name, ages), self.since_for(state)
            rows += probability_rows(name, own, since, curve, lambda: None)
            rows += _steps(name, own, since, monte_carlo_run, history)
            if state.has_age:
                curve = replace(curve, target_cov=None)
                rows += hazard_rows(name, windows, curve)
                for target in self.life_at:
                    rows += self._life(curve, target, ages)
        described = (
            monte_carlo_run.outputs[len(inputs) :],
            monte_carlo_run.output_results[len(inputs) :],
        )
        rows += describe_outputs(*described, monte_carlo_run.plan, tally)
        rows += monte_carlo_run.shares(tally)
        notes = []
        if not (ages or self.life_at) and any(s.has_age for s in problem.limit_states.values()):
            notes.append('the loading never ends, so a probability needs "at"')
        if not self.keep_samples:
            return Solution(rows, notes)
        kept = list(_samples(monte_carlo_run, tally, self.keep_samples, len(inputs)))
        short = len(kept) < min(self.keep_samples, tally.samples)
        notes += [f"with this many outputs, only {len(kept)} samples are kept"] if short else []
        return Solution([*rows, *kept], notes)

    def _is_enough(
        self, problem: Problem, ages: Sequence[Age], monte_carlo_run: MonteCarloRun, tally: Tally
    ) -> bool:
        assert self.target_cov
        rarest = min((min(p, 1 - p) for p in self.life_at), default=1.0)
        for name, state in problem.limit_states.items():
            since = self.since_for(state)
            for age in problem.ages_of(name, ages):
                settled = since is not None and age is not None and age <= since
                found = monte_carlo_run.failures(tally.counts, tally.samples, name, age, since)
                if (
                    not settled
                    and _cov(*found) > self.target_cov
                    and monte_carlo_run.may_fail(name, age)
                ):
                    return False
        return rarest * tally.samples * self.target_cov**2 >= 1 - rarest

    def _life(self, curve: _Counts, target: float, ages: Sequence[Age]) -> list[Row]:
        problem, name, monte_carlo_run, tally = (
            curve.problem,
            curve.name,
            curve.monte_carlo_run,
            curve.tally,
        )
        state = problem.limit_states[name]
        since = self.since_for(state)
        early = 0 if since is None else monte_carlo_run.failures(tally.counts, 0, name, since)[0]
        row = Life(limit_state=name, target_pf=target, unit=problem.model.clock or "")
        rarer = min(target, 1 - target)
        if rarer * (tally.samples - early) < 1:
            note = f"this life needs at least {30 / rarer:.2g} surviving samples, or another method"
            return [replace(row, status="failed", note=note)]
        if not isinstance(state, HasLife) or monte_carlo_run.undefined(tally, name, None):
            return find_life(problem, name, target, since, ages, curve)
        if not problem.event(name, 1.0).is_random:
            return find_life(problem, name, target, since, ages, curve)
        return [life_quantile(row, monte_carlo_run.histogram(tally, name), tally.samples, early)]


class MonteCarlo(Sampling):
    """Counts failures among independent samples, with exact binomial bounds."""

    method: Literal["monte_carlo"]

    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        given = {name: conditional_of(s, problem.space) for name, s in problem.limit_states.items()}
        counted = {name: s for name, s in problem.limit_states.items() if given[name] is None}
        rows: list[Row] = []
        for name, each in given.items():
            rows += (
                averaged_rows(self, self.averaging, problem, name, each, ages, context)
                if each
                else []
            )
        rest = self.sample(replace(problem, limit_states=counted), ages, context, _DEFAULT_SAMPLES)
        return Solution([*rows, *rest.rows], rest.notes)

    @property
    def averaging(self) -> Averaging:
        most = self.samples or (None if self.target_cov else _DEFAULT_SAMPLES // 10)
        return Averaging("plain sampling", Z95 * (self.target_cov or 0.0), most, "integration")


def _samples(
    monte_carlo_run: MonteCarloRun, tally: Tally, count: int, inputs: int
) -> Iterator[Sample]:
    """The first `inputs` outputs are the random inputs, which go back to the user's units."""
    values = kept_values(
        monte_carlo_run.output_results, monte_carlo_run.plan, tally, count
    ).tolist()
    problem, columns = monte_carlo_run.problem, {}
    for i, (output, column) in enumerate(zip(monte_carlo_run.outputs, values, strict=True)):
        age = "" if output.age is None else f" at {output.age:.12g} {problem.model.clock}".rstrip()
        name = output.name + age + (f" [{output.unit}]" if output.unit else "")
        name += " (output)" if name in columns else ""
        columns[name] = map(problem.units[output.name].express, column) if i < inputs else column
    for number, row in enumerate(zip(*columns.values(), strict=True), start=1):
        yield Sample(sample=number, columns=dict(zip(columns, row, strict=True)))


def _cov(failures: int, samples: int) -> float:
    return math.sqrt(1 / failures - 1 / samples) if failures else math.inf


@dataclass(frozen=True, eq=False)
class _Counts:
    """One limit state's curve. An age that was not counted takes a pass over the same samples."""

    problem: Problem
    name: str
    monte_carlo_run: MonteCarloRun
    tally: Tally
    context: Context
    target_cov: float | None

    def __call__(self, age: Age, since: float | None, final: bool = True) -> Estimate:
        monte_carlo_run, tally = self.monte_carlo_run, self.tally
        if not monte_carlo_run.has(self.name, age):
            wanted = {self.name: [age] if since is None else [age, since]}
            monte_carlo_run = monte_carlo_run.recount(wanted)
            tally = monte_carlo_run.run(tally.samples, self.context.executor.map, lambda _: None)[0]
        failures, samples = monte_carlo_run.failures(
            tally.counts, tally.samples, self.name, age, since
        )
        if not samples:
            return Estimate.failed("no sample survives to the age that the part is said to have")
        estimate = proportion(failures, samples)
        if failures in (0, samples):
            event = self.problem.event(self.name, age, since)
            if not event.is_random:
                estimate = bounded_probability(event, None, 0.0, lambda *_: estimate)
            elif event.outcome is not None:
                estimate = estimate.noting(certain(event).note)
        elif self.target_cov and _cov(failures, samples) > self.target_cov:
            cov = _cov(failures, samples)
            note = (
                f"target_cov is not reached: it is {cov:.2g} at the cap of {tally.samples} samples"
            )
            estimate = estimate.noting(note, "warning")
        if not (undefined := monte_carlo_run.undefined(tally, self.name, age)):
            return estimate
        chance = proportion(undefined, tally.samples)
        return with_undefined(estimate, chance, self._where_undefined(age))

    def _where_undefined(self, age: Age) -> str:
        event, rng = self.problem.event(self.name, age), np.random.default_rng(0)
        for spread in (1.0, 1.5, 2.0, 3.0):
            event.margin(spread * rng.standard_normal((event.dimension, 4000)))
        if event.undefined.u is None:
            return "the limit state is not a number (NaN) in some samples"
        return self.problem.where_undefined(event, event.undefined.u)


def _steps(
    name: str,
    ages: Sequence[Age],
    since: float | None,
    monte_carlo_run: MonteCarloRun,
    history: dict[int, np.ndarray],
) -> Iterator[SamplingStep]:
    for age in ages:
        for drawn, counts in history.items():
            failures, samples = monte_carlo_run.failures(counts, drawn, name, age, since)
            step = proportion(failures, samples) if samples else Estimate(pf=None)
            yield SamplingStep(
                limit_state=name,
                at=age,
                samples=drawn,
                failures=failures,
                pf=step.pf,
                lower=step.lower,
                upper=step.upper,
            )
