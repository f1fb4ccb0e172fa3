"""One analysis of a case that has an external program.

Only a method's own samples and searches are worth real calls. The checks of the case, the doubts
about its results and its plots all use a surrogate of the calls that were made.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module

import numpy as np

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age
from cfcli.core.external import CallFailed, Evaluator, Response
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Row, RowWithColumns, Solution
from cfcli.graph.arrays import Array
from cfcli.graph.budget import OutOfEvaluations
from cfcli.inputs.external.program import Program
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.allowance import out_of_evaluations
from cfcli.solvers.event_method import EventMethod
from cfcli.solvers.method import Context, Method
from cfcli.solvers.methods.auto import Auto
from cfcli.solvers.methods.deterministic import Deterministic
from cfcli.solvers.methods.importance_sampling import ImportanceSampling
from cfcli.solvers.methods.monte_carlo import MonteCarlo
from cfcli.solvers.methods.surrogate import DEFAULT_TOLERANCE, SAMPLING_SHARE
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.solvers.real_calls.choice import real_calls_of
from cfcli.solvers.real_calls.rows import RealCalls
from cfcli.solvers.surrogate.by_margins import ByMargins
from cfcli.solvers.surrogate.by_reruns import ByReruns
from cfcli.solvers.surrogate.design import starting_size
from cfcli.solvers.surrogate.route import SurrogateRoute
from cfcli.solvers.surrogate.training import Training
from cfcli.study.case import Case
from cfcli.study.execution.executors import Threads
from cfcli.study.exit_status import refusal
from cfcli.study.survival import Survival

# It gives the evaluator of one analysis, from the case's program and the most calls allowed.
OpenEvaluator = Callable[[Program, float], Evaluator]

_USUAL_LIMIT, _LIMIT_PER_INPUT = 200, 15  # calls, where the analysis has no max_evaluations
_USUAL_SAMPLES = 1000  # of monte_carlo, or of a row of importance_sampling; each is a call


@dataclass(frozen=True, kw_only=True)
class CallRow(RowWithColumns):
    """The inputs and outputs of one call of the program. A skipped call has no outputs."""

    table = "calls"
    call: int


class ProgramAnalysis:
    """Decides how an analysis uses the program, makes its calls, and solves it."""

    def __init__(self, case: Case, name: str, seed: int, open_evaluator: OpenEvaluator | None):
        assert case.external is not None
        self._case, self._name, self._external = case, name, case.external
        self._method, program = case.jobs[name].method, case.external.program
        evaluator = None
        if program.can_be_called:
            assert open_evaluator is not None
            evaluator = open_evaluator(program, self._method.max_evaluations or self._usual_limit)
        none = np.empty((len(program.inputs), 0)), np.empty((len(program.outputs), 0))
        self._training = Training(case.external.inputs, program.runs or none, evaluator, seed)
        self._route: SurrogateRoute | None = None
        self._real: RealCalls | None = None

    @property
    def _usual_limit(self) -> int:
        dimension = self._external.inputs.dimension
        usual = max(_USUAL_LIMIT, _LIMIT_PER_INPUT * dimension)
        if isinstance(self._method, MonteCarlo):
            return (self._method.samples or _USUAL_SAMPLES) + starting_size(dimension)
        if isinstance(self._method, ImportanceSampling):
            job = self._case.jobs[self._name]
            rows = sum(len(job.problem.ages_of(n, job.ages)) for n in job.problem.limit_states)
            rows = rows or max(len(job.ages), 1)  # An unbuilt model has no limit states yet.
            return usual + rows * (self._method.samples or _USUAL_SAMPLES)
        return usual

    @property
    def evaluations(self) -> int:
        """The number of distinct calls that the analysis has used so far."""
        return int(self._training.calls[0].shape[1])

    def prepared(self, progress: Callable[[float], None]) -> Case:
        """Train any surrogate that the method needs, and return the case as it reads with that."""
        training = self._training
        if isinstance(self._method, Deterministic) and training.evaluator is not None:
            return self._read(self._at_the_centre(self._method))
        case = self._read(training)
        problem = Survival.of(job := case.jobs[self._name]).problem
        if (
            isinstance(self._method, MonteCarlo)
            and training.evaluator
            and _is_plain(self._method, problem)
        ):
            return case
        import_module("sklearn.gaussian_process")
        self._route = _route_for(self._method, job.ages, problem, training)
        assert case.external is not None
        if training.evaluator is not None and _is_plain(self._method, problem):
            self._real = real_calls_of(self._method, job.ages, training)
        if self._real is not None:
            self._route.is_a_guide = True
            self._real.before_learning(problem, case.external.coupling)
        with self._kept_back():
            training.start()
            self._route.learn(problem, case.external.coupling, lambda: progress(0.0))
        # The checks of the case must see the trained surrogate, and not the rough first one.
        return self._read(training) if self._external.needs_outputs else case

    def _kept_back(self) -> AbstractContextManager[None]:
        """Keep from the surrogate any calls that the method will make itself."""
        return nullcontext() if self._real is None else self._real.kept_back()

    def _read(self, response: Response) -> Case:
        case = self._external.read_with(response)
        assert case.external is not None
        first, now = (each.inputs for each in (self._external, case.external))
        given = (each.given(each.space.medians, 1)[:, 0] for each in (first, now))
        for name, before, after in zip(first.names, *given, strict=True):
            if abs(after - before) > 1e-9 * abs(after):
                cause = (
                    "the model takes it as a temperature difference, which was not known at first."
                )
                fix = "write it, and the unit in which the program takes it, as delta_degC."
                raise refusal(case.name, f"the program's input {name} is ambiguous", cause, fix)
        case.problem.model.prepare()
        # The one call of a deterministic analysis would leave the plots without any scatter.
        if response is self._training or not self._external.last_read:
            self._external.last_read[:] = [case]
        job = case.jobs[self._name]
        job = replace(job, method=_on_a_surrogate(job.method))
        return replace(case, jobs={**case.jobs, self._name: job})

    def _at_the_centre(self, method: Deterministic) -> Response:
        """Make the one call of a deterministic analysis, and return its outputs as a response."""
        inputs, evaluator = self._training.inputs, self._training.evaluator
        assert evaluator is not None
        x = inputs.space.means if method.inputs == "mean" else inputs.space.medians
        outputs = evaluator.outputs(inputs.given(x, 1))
        return lambda at, wanted: np.repeat(outputs[list(wanted)], at.shape[1], axis=1)

    def solve(self, case: Case, problem: Problem, context: Context) -> Solution:
        """Return the solution of the case that `prepared` gave."""
        assert case.external is not None
        job, coupling = case.jobs[self._name], case.external.coupling
        for warning in (each for each in case.warnings if each not in self._case.warnings):
            logging.getLogger("cfcli").warning("%s", warning)
        # The work stays in this process, which has the record of the calls.
        context = replace(context, executor=Threads(1))
        if self._route is not None:
            run = partial(job.method.run, problem, job.ages, context)
            with self._kept_back():
                solution = self._route.solution(problem, coupling, run)
            self._training.remember()
            if self._real is not None:
                solution = self._real.improved(solution, problem, coupling)
        elif isinstance(job.method, MonteCarlo):
            assert isinstance(self._method, MonteCarlo)
            wanted = self._method.samples or self._method.max_evaluations or _USUAL_SAMPLES
            samples = max(int(min(wanted, self._training.calls_left)), 1)
            if self._external.needs_outputs:
                # A model may scan its inputs once before its first sample, which is worth no call.
                job.method.model_copy(update={"samples": 2}).run(problem, job.ages, context)
            method = job.method.model_copy(update={"samples": samples})
            with coupling.answering(self._real_outputs):
                solution = method.run(problem, job.ages, context)
        else:
            solution = job.method.run(problem, job.ages, context)
        return replace(solution, rows=[*solution.rows, *self.call_rows()])

    def _real_outputs(self, inputs: Array, wanted: Sequence[int]) -> Array:
        """Answer for samples by real calls. A model's look at its typical part is worth none."""
        training = self._training
        assert training.evaluator is not None
        if inputs.shape[1] == 1 and np.array_equal(inputs, self._typical):
            return training(inputs, wanted)
        return training.evaluator.outputs(inputs)[list(wanted)]

    @cached_property
    def _typical(self) -> Array:
        inputs = self._external.inputs
        return inputs.given(inputs.space.medians, 1)

    def ended_by(self, error: CallFailed | OutOfEvaluations) -> Solution:
        """Return what is left of an analysis that a failed call, or its limit, has stopped."""
        note = Note(NoteCode.CALL_FAILED, str(error), "external")
        if isinstance(error, OutOfEvaluations):
            note = out_of_evaluations(self._method.max_evaluations or self._usual_limit)
        return Solution([*self.call_rows()], [note])

    def call_rows(self) -> Iterator[Row]:
        """Yield the calls so far, in the program's own units."""
        program = self._external.program
        units = [*program.inputs.items(), *program.outputs.items()]
        headings = [f"{name} [{unit.text}]" if unit.text else name for name, unit in units]
        for number, values in enumerate(np.vstack(self._training.calls).T, start=1):
            cells = (unit.express(value) for (_, unit), value in zip(units, values, strict=True))
            yield CallRow(call=number, columns=dict(zip(headings, cells, strict=True)))


def _is_plain(method: Method, problem: Problem) -> bool:
    """Return whether each of its probabilities is that of an event in the random inputs."""
    states = problem.limit_states.values()
    is_averaged = any(
        state.lacks_margin or conditional_of(state, problem.space) for state in states
    )
    has_bands = isinstance(method, ProbabilityMethod) and bool(method.quantiles)
    return not (problem.is_inspected or is_averaged or has_bands)


def _tolerance_of(method: Method) -> float:
    """Return the tolerance of the whole answer. The default of auto would be too fine."""
    if isinstance(method, Auto) and "tolerance" in method.model_fields_set:
        return method.tolerance
    return DEFAULT_TOLERANCE


def _route_for(
    method: Method, ages: Sequence[Age], problem: Problem, training: Training
) -> SurrogateRoute:
    tolerance = (1 - SAMPLING_SHARE) * _tolerance_of(method)
    if isinstance(method, EventMethod) and _is_plain(method, problem):
        return ByMargins(training=training, tolerance=tolerance, method=method, ages=ages)
    return ByReruns(training=training, tolerance=tolerance)


def _on_a_surrogate(method: Method) -> Method:
    """Return the method as it solves a surrogate, whose evaluations are free."""
    changes: dict[str, object] = {"max_evaluations": None}
    if isinstance(method, Auto):
        changes["tolerance"] = SAMPLING_SHARE * _tolerance_of(method)
    return method.model_copy(update=changes)
