"""The options that all methods of probability share, and their common way to the result rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar

from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.inspections import MOST_PLANNED
from cfcli.core.model import LimitState
from cfcli.core.problem import Problem
from cfcli.core.tables import Row, Solution
from cfcli.graph.budget import at_most, left
from cfcli.inputs.ages import OneAge
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import KeyPath, choose_from, quoted
from cfcli.inputs.schema import ProbabilityNumber, Switch, Words
from cfcli.inputs.scope import Scope
from cfcli.solvers.curves.allowance import Allowance, Routes
from cfcli.solvers.curves.estimator import CurveRequest, Estimator
from cfcli.solvers.curves.rows import curve_rows, hazard_windows
from cfcli.solvers.method import Averaging, Context, Method, Obstacle, Updating
from cfcli.solvers.requirement import Quantile, Require


class ProbabilityMethod(Method):
    """A method that gives probabilities of failure, and so lives and hazard rates too."""

    is_stochastic = True
    hazard_window: ClassVar[float] = 0.02  # the relative half-width of a hazard rate's window

    life_at: Annotated[list[ProbabilityNumber], EntryCount(most=100)] = []  # noqa: RUF012
    """Probabilities of failure, such as [1e-3]. The table life gives the age at which each is
    reached."""
    survived: OneAge | None = None
    """An age that the part has reached without failing. The probabilities are then those for a part
    that has survived so long."""
    hazard: Switch = False
    """Whether to add the hazard rate at each age. That is the failure rate among the parts that
    have survived."""
    limit_states: Annotated[list[Words], EntryCount(least=1)] | None = None
    """The limit states (ways to fail) to solve. By default all are solved, except a few that a
    model gives only if they are named here."""
    bands: Annotated[list[Quantile], EntryCount(most=20)] = []  # noqa: RUF012
    """Quantiles such as [0.05, 0.95]. They show the range of each probability and life that is due
    to the inputs listed under `epistemic`."""
    require: Require | None = None
    """A limit on the probability. A run that does not meet it ends with status 1."""

    @property
    def quantiles(self) -> list[float]:
        """The quantiles of its bands, with any that `require` judges."""
        judged = [self.require.quantile] if self.require and self.require.quantile else []
        return sorted({*self.bands, *judged})

    @property
    def _bands_path(self) -> KeyPath:
        return (*self.path, "bands") if self.bands else (*self.path, "require", "quantile")

    @override
    def link(self, scope: Scope) -> None:
        super().link(scope)
        if self.quantiles and self.simulates_paths:
            cause = f"{self.method} follows paths, and bands do not."
            scope.error(self._bands_path, "does not apply", cause, "use auto.")

    def request(
        self, problem: Problem, name: str, ages: Sequence[Age], window: float | None = None
    ) -> CurveRequest:
        """Return all that this analysis wants of one limit state."""
        state = problem.limit_states[name]
        evidence = Evidence.of(problem, state, self.since)
        if not state.has_age:
            return CurveRequest([None], evidence)
        width, step = window or self.hazard_window, problem.model.age_step
        windows = hazard_windows(ages if self.hazard else [], width, step)
        if evidence.is_inspected and (known := evidence.survived) is not None:
            # The rate just after the last inspection must not count the time before it.
            windows = [
                w._replace(start=max(w.start, known)) if w.stop > known else w for w in windows
            ]
        return CurveRequest(ages, evidence, windows, self.life_at)

    def rows_from(
        self,
        estimators: Mapping[str, Estimator],
        problem: Problem,
        ages: Sequence[Age],
        progress: Callable[[float], None] = lambda _: None,
        thrifty: Callable[[str], Estimator | None] = lambda _: None,
    ) -> list[Row]:
        """Return the probabilities, hazard rates and lives of each limit state, by its name.

        `thrifty` gives a limit state's estimator for when `max_evaluations` is too small.
        """
        # A model may know one limit state by several names, and it is solved under the first.
        first_names: dict[LimitState, str] = {}
        for name in estimators:
            first_names.setdefault(problem.limit_states[name], name)
        requests = {}
        for name in first_names.values():
            request = self.request(problem, name, ages, estimators[name].hazard_window)
            if not estimators[name].gives_lives:
                request = replace(request, life_targets=())
            if not estimators[name].gives_hazards:
                request = replace(request, hazard_windows=())
            estimators[name].expect(request)
            requests[name] = request
        steps = len(ages) + self.hazard + len(self.life_at) + 1
        total, finished = steps * sum(estimators[name].work for name in requests), 0.0

        def done(work: float) -> None:
            nonlocal finished
            finished += work
            progress(finished / total)

        solved: dict[str, list[Any]] = {}
        allowance = Allowance(self.max_evaluations, sum(each.rows for each in requests.values()))
        for name, request in requests.items():
            routes = Routes(estimators[name], request, partial(thrifty, name), allowance)
            solved[name] = list(curve_rows(problem, name, routes, partial(done, routes.own.work)))
        return [
            replace(row, limit_state=name) if hasattr(row, "limit_state") else row
            for name in estimators
            for row in solved[first_names[problem.limit_states[name]]]
        ]

    @override
    def limit_on_evaluations(self, problem: Problem, ages: Sequence[Age]) -> float:
        if self.max_evaluations is None:
            return math.inf
        requests = [self.request(problem, name, ages) for name in problem.limit_states]
        banded = sum(each.rows - len(each.hazard_windows) for each in requests)
        rows = sum(each.rows for each in requests) + banded * len(self.quantiles)
        return self.max_evaluations * max(rows, 1)

    def of_limit_states(self, problem: Problem) -> Problem:
        """Return the problem with only the limit states that this analysis solves."""
        known = problem.limit_states
        required = self.require.limit_state if self.require else None
        usual = [name for name in known if known[name].is_solved_by_default or name == required]
        chosen = {name: known[name] for name in self.limit_states or usual if name in known}
        return replace(problem, limit_states=chosen)

    @override
    def narrowed(self, problem: Problem) -> Problem:
        return self.of_limit_states(problem)

    @property
    def averaging(self) -> Averaging | None:
        """How it averages a conditional probability, or None if it can only use a margin."""
        return None

    @property
    def updating(self) -> Updating | None:
        """How it takes inspections into account, or None if it cannot."""
        return None

    @override
    def obstacle_of_inspections(self, problem: Problem) -> Obstacle | None:
        if not problem.is_inspected:
            return None
        if (how := self.updating) is None:
            section = "inspections" if problem.inspections else "maintenance"
            return Obstacle(f"it cannot take {section} into account")
        own = self.of_limit_states(problem)
        if self.survived is not None and problem.failure is None:
            for name in (n for n, s in own.limit_states.items() if not s.has_own_survival):
                cause = 'with inspections, its survival needs a limit state called "failure"'
                return Obstacle(cause, name)
        from cfcli.solvers.updating.updater import obstacle_to_updating

        return obstacle_to_updating(own, how)

    @override
    def conditions_on_inspections(self, problem: Problem) -> bool:
        return problem.is_inspected

    @override
    def run(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        if not problem.is_inspected:
            # Each quantile has as many rows as the answer itself, and gets as large a share.
            with at_most(left() / (1 + len(self.quantiles))):
                solution = self.solve(problem, ages, context)
            return self._with_bands(solution, problem, ages, context)
        assert self.updating is not None
        rows_from = partial(self.rows_from, problem=problem, ages=ages, progress=context.progress)
        from cfcli.solvers.updating.solution import inspected_solution

        return inspected_solution(
            problem, ages, self.updating, context.seed, rows_from, self.max_evaluations
        )

    def _with_bands(
        self, solution: Solution, problem: Problem, ages: Sequence[Age], context: Context
    ) -> Solution:
        rows: list[Row] = []
        solved: dict[LimitState, list[Any]] = {}  # A model may know one by several names.
        for name, state in problem.limit_states.items() if self.quantiles else ():
            if state not in solved:
                request = self.request(problem, name, ages)
                from cfcli.solvers.bands.rows import band_rows

                solved[state] = band_rows(
                    problem, name, request, self.quantiles, context, self.max_evaluations
                )
            rows += [replace(row, limit_state=name) for row in solved[state]]
        return replace(solution, rows=[*solution.rows, *rows]) if rows else solution

    @property
    @override
    def since(self) -> float | None:
        return None if self.survived is None else self.survived.values[0]

    @property
    def describes_outputs(self) -> bool:
        """Whether it has something to report without any probability."""
        return False

    @override
    def obstacle(self, problem: Problem) -> Obstacle | None:
        for name, state in self.of_limit_states(problem).limit_states.items():
            if self.averaging is None and state.lacks_margin:
                return Obstacle(state.lacks_margin, name)
        return super().obstacle(problem)

    @override
    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        self._check_options(problem, ages, scope)
        if not scope.document.error_count:
            self._check_planned(problem, ages or [], scope)
        if self.quantiles and ages is not None and not scope.document.error_count:
            own = self.of_limit_states(problem)
            from cfcli.solvers.bands.rows import obstacle_to_bands

            if obstacle := obstacle_to_bands(own, has_ages=bool(ages or self.life_at)):
                scope.error(
                    self._bands_path, "does not apply", f"{obstacle.cause}.", f"{obstacle.fix}."
                )
        # After another error, a limit state or an age may only seem to be missing.
        if self.require and ages is not None and not scope.document.error_count:
            self.require.check_against(self.of_limit_states(problem), ages, scope)

    def _check_planned(self, problem: Problem, ages: Sequence[Age], scope: Scope) -> None:
        oldest = max((age or problem.model.end or 0.0 for age in ages), default=0.0)
        start = max(problem.last_seen, self.since or 0.0)
        if problem.maintenance and len(problem.maintenance.dates(start, oldest)) > MOST_PLANNED:
            cause = f"a plan may have {MOST_PLANNED} inspections before the oldest age."
            fix = "give a longer interval, or ask at earlier ages."
            scope.error(("maintenance", "every"), "is too short", cause, fix)

    def _check_options(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        written = {path[1] for path in scope.document.keys if path[:-1] == ("limit_states",)}
        for index, name in enumerate(self.limit_states or []):
            if name not in (known := {*problem.limit_states, *map(str, written)}):
                fault = f"names the unknown limit state {quoted(name)}"
                cause = "the model and its material give no such one."
                path = (*self.path, "limit_states", index)
                scope.error(path, fault, cause, choose_from(name, sorted(known)))
                return
        states = self.of_limit_states(problem).limit_states.values()
        if ages is None or (not states and ("limit_states",) in scope.document.values):
            return
        asked = [key for key in ("life_at", "survived", "hazard") if getattr(self, key)]
        if not states and (asked or not self.describes_outputs):
            example = "{failure: {output: ..., below: ...}}"
            scope.lacks((), "limit_states", "a probability needs a limit state.", example)
        elif not any(state.has_age for state in states):
            for key in (key for key in asked if key != "survived" or problem.part is None):
                cause = "no limit state of this case changes with age."
                fix = 'remove it, or give the case "at" and use t in an output.'
                scope.error((*self.path, key), "has no meaning here", cause, fix)
        elif self.hazard and ages and not any(ages):
            cause = "it is a mean over a window round each age."
            fix = 'give "at" an age above zero.'
            scope.error((*self.path, "hazard"), "needs an age above zero", cause, fix)
        elif (self.hazard and not ages) or not (
            ages or self.life_at or self.describes_outputs or not all(s.has_age for s in states)
        ):
            scope.lacks(self.path, "at", "this probability needs an age.", "[...]")
