"""Plain Monte Carlo in compiled blocks. One set of samples serves every age and output."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.model import HasLife, Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import RowWithColumns, Solution
from cfcli.graph.arrays import Inputs
from cfcli.graph.budget import affordable, at_most, left
from cfcli.inputs.schema import Switch, whole
from cfcli.inputs.scope import Scope
from cfcli.probability.tally import Tally
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.averaging import AveragingEstimator
from cfcli.solvers.curves.counting import CountingEstimator, coefficient_of_variation
from cfcli.solvers.curves.estimator import CurveRequest
from cfcli.solvers.method import Averaging, Context, Cov, Evaluations, Seed, Updating
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.solvers.reliability.estimate import Z95
from cfcli.solvers.sampling.monte_carlo_run import SHARED_SAMPLES, MonteCarloRun, warm_up
from cfcli.solvers.sampling.sample_statistics import describe_outputs, kept_values

_DEFAULT_SAMPLES = 1_000_000
_PASSES_FOR_A_LIFE = 60
_SHARE_OF_THE_AVERAGES = 0.8  # of a limit's evaluations; the plain samples get the rest


@dataclass(frozen=True, kw_only=True)
class Sample(RowWithColumns):
    """The inputs and outputs of one sample that is kept."""

    table = "samples"
    sample: int


class Sampling(ProbabilityMethod):
    """The options and the run that `monte_carlo` and `sde` share, since both count failures."""

    draws_samples = True

    samples: Evaluations | None = None
    """How many samples to draw. With target_cov, it is the most that may be drawn."""
    target_cov: Cov | None = None
    """Sampling goes on until the standard error of every probability is at most this share of it,
    such as 0.05."""
    seed: Seed | None = None
    """The same seed gives the same numbers. Without one, a seed is chosen and recorded."""
    keep_samples: Annotated[int, whole(0, 100_000)] = 0
    """How many of the samples to write to the table samples, with their inputs and outputs."""

    @property
    @override
    def describes_outputs(self) -> bool:
        return True

    @override
    def limit_on_evaluations(self, problem: Problem, ages: Sequence[Age]) -> float:
        return self.max_evaluations or math.inf  # One run serves all the rows.

    @override
    def prepare(self) -> None:
        import_module("scipy.special")
        warm_up()

    def sample(
        self, problem: Problem, ages: Sequence[Age], context: Context, default: int
    ) -> Solution:
        """Count the failures in one run, of `default` samples unless the options differ."""
        wanted = {
            name: _ages_in(self.request(problem, name, ages)) for name in problem.limit_states
        }
        inputs = problem.space.names if self.keep_samples else []

        def outputs(x: Inputs) -> list[Output]:
            given = [Output(name, None, problem.units[name].text, x[name]) for name in inputs]
            return given + problem.model.outputs(x, ages)

        validity_flags = problem.model.validity_flags(ages)
        run = MonteCarloRun.of(
            problem, wanted, outputs, validity_flags, context.seed, with_lives=bool(self.life_at)
        )
        run = self._on_own_stream(run)
        most = self.samples or (
            run.affordable if self.target_cov else min(default, max(run.affordable, 1000))
        )
        # A life that the model does not give at once takes a pass over the samples at each step.
        sought = [s for s in problem.limit_states.values() if not isinstance(s, HasLife)]
        passes = 1 + _PASSES_FOR_A_LIFE * len(self.life_at) * sum(s.has_age for s in sought)
        wanted_count, most = most, max(affordable(most, 1 / passes), 1)
        enough = partial(self._is_enough, problem, ages, run) if self.target_cov else None
        tally, history = run.run(most, context.executor.map, context.progress, enough)
        estimators = {
            name: CountingEstimator(name, run, tally, history, context, self.target_cov)
            for name in problem.limit_states
        }
        rows = self.rows_from(estimators, problem, ages)
        described = (
            run.outputs[len(inputs) :],
            run.output_results[len(inputs) :],
        )
        rows += describe_outputs(*described, run.plan, tally)
        rows += run.shares(tally)
        notes = []
        if tally.samples == most < wanted_count and (self.samples or passes > 1):
            text = f"max_evaluations allows only {most} of the {wanted_count} samples"
            text += ", since the search for a life passes over them many times" * (passes > 1)
            notes.append(Note(NoteCode.LEFT_OUT, text))
        if not (ages or self.life_at) and any(s.has_age for s in problem.limit_states.values()):
            text = 'the loading never ends, so a probability needs "at"'
            notes.append(Note(NoteCode.LEFT_OUT, text))
        if not self.keep_samples:
            return Solution(rows, notes)
        kept = list(_samples(run, tally, self.keep_samples, len(inputs)))
        if len(kept) < min(self.keep_samples, tally.samples):
            text = f"with this many outputs, only {len(kept)} samples are kept"
            notes.append(Note(NoteCode.LEFT_OUT, text))
        return Solution([*rows, *kept], notes)

    def _on_own_stream(self, run: MonteCarloRun) -> MonteCarloRun:
        """Return the run with the random stream that the options ask for, if there is a choice."""
        return run

    def _is_enough(
        self, problem: Problem, ages: Sequence[Age], run: MonteCarloRun, tally: Tally
    ) -> bool:
        assert self.target_cov
        rarest = min((min(p, 1 - p) for p in self.life_at), default=1.0)
        for name, state in problem.limit_states.items():
            evidence = Evidence.of_survival(state, self.since)
            for age in problem.ages_of(name, ages):
                found = run.failures(tally.counts, tally.samples, name, age, evidence.survived)
                is_short = coefficient_of_variation(*found) > self.target_cov
                if is_short and not evidence.rules_out(age) and run.may_fail(name, age):
                    return False
        return rarest * tally.samples * self.target_cov**2 >= 1 - rarest


class MonteCarlo(Sampling):
    """Counts failures among independent samples, with exact binomial bounds."""

    method: Literal["monte_carlo"]
    random_stream: Annotated[int, whole(1, 2)] = 2
    """Which random numbers the seed gives. Stream 1 is that of release 0.1.0. Stream 2 is the same
    for the first 1 048 576 samples, and is faster after those."""
    single_precision: Switch = True
    """Whether a long run may use single precision where that is proved to change no count of
    failures. With false, the same samples are all computed in double precision."""

    @override
    def prepare(self) -> None:
        super().prepare()
        is_long = self.samples > SHARED_SAMPLES if self.samples else self.target_cov is not None
        if is_long and self.single_precision and self.random_stream == 2:
            warm_up(single=True)

    @override
    def _on_own_stream(self, run: MonteCarloRun) -> MonteCarloRun:
        return run.on_stream(self.random_stream, self.single_precision)

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        given = {name: conditional_of(s, problem.space) for name, s in problem.limit_states.items()}
        counted = {name: s for name, s in problem.limit_states.items() if given[name] is None}
        averaged = {
            name: AveragingEstimator(problem, name, each, self.averaging, context)
            for name, each in given.items()
            if each
        }
        with at_most(left() * (0.5 if counted else _SHARE_OF_THE_AVERAGES)):
            rows = self.rows_from(averaged, problem, ages, thrifty=lambda n: averaged[n].thrifty())
        rest = self.sample(replace(problem, limit_states=counted), ages, context, _DEFAULT_SAMPLES)
        return Solution([*rows, *rest.rows], rest.notes)

    @property
    @override
    def updating(self) -> Updating:
        return Updating(Z95 * (self.target_cov or 0.0), self.samples, is_plain=True)

    @override
    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        super().check_against(problem, ages, scope)
        if self.keep_samples and problem.is_inspected:
            cause = "with inspections the samples have unequal weights, which that table lacks."
            scope.error((*self.path, "keep_samples"), "does not apply", cause, "remove it.")

    @property
    @override
    def averaging(self) -> Averaging:
        most = self.samples or (None if self.target_cov else _DEFAULT_SAMPLES // 10)
        return Averaging("plain sampling", Z95 * (self.target_cov or 0.0), most, "integration")


def _samples(run: MonteCarloRun, tally: Tally, count: int, inputs: int) -> Iterator[Sample]:
    """The first `inputs` outputs are the random inputs, which go back to the user's units."""
    values = kept_values(run.output_results, run.plan, tally, count).tolist()
    problem, columns = run.problem, {}
    for i, (output, column) in enumerate(zip(run.outputs, values, strict=True)):
        age = "" if output.age is None else f" at {output.age:.12g} {problem.model.clock}".rstrip()
        name = output.name + age + (f" [{output.unit}]" if output.unit else "")
        name += " (output)" if name in columns else ""
        columns[name] = map(problem.units[output.name].express, column) if i < inputs else column
    for number, row in enumerate(zip(*columns.values(), strict=True), start=1):
        yield Sample(sample=number, columns=dict(zip(columns, row, strict=True)))


def _ages_in(request: CurveRequest) -> list[Age]:
    """Return every age at which the request needs failures to be counted."""
    survived = [] if request.evidence.is_empty else [request.evidence.survived]
    ends = [end for window in request.hazard_windows for end in (window.start, window.stop)]
    return [*request.ages, *survived, *ends]
