"""Methods that solve each age on its own, and find a life by searching over age."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from itertools import count
from typing import Any, ClassVar

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age, Event
from cfcli.core.problem import FEW_LOCATIONS, LimitState, MultiLocationModel, Problem, inputs_used
from cfcli.core.tables import Row, Solution
from cfcli.solvers.curves.averaging import averaged_rows
from cfcli.solvers.curves.curve import Curve, hazard_rows, hazard_windows, probability_rows
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.curves.locations import Curves
from cfcli.solvers.curves.undefined import weigh_undefined
from cfcli.solvers.method import Context, Obstacle, ProbabilityMethod
from cfcli.solvers.reliability.estimate import Estimate, bounded_probability

_WIDE = 0.4  # as wide as Monte Carlo's bounds on 30 failures
# A search for design points takes memory as the square of this number, and time as its cube.
MOST_SEARCHED_INPUTS = 2000


def _count_inputs(problem: Problem, state: LimitState) -> int:
    """Count the random inputs that a limit state's margin depends on."""
    age = 1.0 if state.has_age else None
    return len(inputs_used(problem.space, lambda x: [state.margin(x, age)]))


class PointwiseMethod(ProbabilityMethod):
    window: ClassVar[float] = 0.02  # the relative half-width of a hazard rate's window

    @abstractmethod
    def estimate(
        self, problem: Problem, event: Event, since: Event | None, seed: int, *, final: bool
    ) -> Estimate:
        """The event's probability, divided by that of the survival `since` if there is one."""

    def obstacle(self, problem: Problem) -> Obstacle | None:
        if len(problem.space.marginals) > MOST_SEARCHED_INPUTS and not isinstance(
            problem.model, MultiLocationModel
        ):
            for name, state in self.of_limit_states(problem).limit_states.items():
                count = 0 if state.lacks_margin else _count_inputs(problem, state)
                if count > MOST_SEARCHED_INPUTS:
                    cause = (
                        f"it depends on {count} random inputs, and a search for design points "
                        f"can take {MOST_SEARCHED_INPUTS}"
                    )
                    return Obstacle(cause, name)
        return super().obstacle(problem)

    def prepare(self) -> None:
        import_module("scipy.optimize.elementwise")

    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        rows: list[Row] = []
        states = problem.limit_states
        total, steps = (
            len(set(states.values())) * (len(ages) + self.hazard + len(self.life_at) + 1),
            count(1),
        )

        def done() -> None:
            context.progress(next(steps) / total)

        solved: dict[LimitState, list[Any]] = {}  # a model may know one state by several names
        curves, notes = self._of_locations(problem, context.seed), []
        brief = set(list(curves)[1:] if len(curves) > FEW_LOCATIONS + 1 else ())
        for name, state in states.items():
            if name in brief:
                solved[state] = list(probability_rows(name, ages, self.since, curves[name], done))
            elif state not in solved:
                curve = curves.get(name) or partial(self._at, problem, name, context.seed)
                solved[state] = list(self._rows(problem, name, curve, ages, context, done))
            rows += [
                replace(r, limit_state=name) if hasattr(r, "limit_state") else r
                for r in solved[state]
            ]
        if brief and (self.life_at or self.hazard):
            notes.append(
                f"a location gets its own life and hazard if limit_states names it among "
                f"{FEW_LOCATIONS} at most"
            )
        return Solution(rows, notes)

    def _of_locations(self, problem: Problem, seed: int) -> dict[str, Curve]:
        """The curves that are solved together."""
        if not (self.averaging and isinstance(model := problem.model, MultiLocationModel)):
            return {}
        whole = replace(problem, limit_states=model.limit_states)

        @cache
        def alone(name: str, age: Age, since: float | None, final: bool) -> Estimate:
            return self._at(whole, name, seed, age, since, final)

        return Curves(whole, model, self.averaging, alone, seed).for_states(problem.limit_states)

    def _rows(
        self,
        problem: Problem,
        name: str,
        curve: Curve,
        ages: Sequence[Age],
        context: Context,
        done: Callable[[], None],
    ) -> Iterator[Row]:
        if self.averaging and (given := conditional_of(problem.limit_states[name], problem.space)):
            yield from averaged_rows(
                self, self.averaging, problem, name, given, ages, context, done
            )
            return
        since = self.since_for(problem.limit_states[name])
        yield from probability_rows(name, problem.ages_of(name, ages), since, curve, done)
        if not problem.limit_states[name].has_age:
            return
        if self.hazard:
            yield from hazard_rows(
                name, hazard_windows(ages, self.window, problem.model.age_step), curve
            )
            done()
        for target in self.life_at:
            yield from find_life(problem, name, target, since, ages, curve)
            done()

    def _at(
        self,
        problem: Problem,
        name: str,
        seed: int,
        age: Age,
        since: float | None,
        final: bool = True,
    ) -> Estimate:
        event = problem.event(name, age, since)
        survival = None if since is None else problem.event(name, since).complement()
        estimate = self.estimate(problem, event, survival, seed, final=final)
        return weigh_undefined(problem, event, estimate) if final else estimate


class BoundedMethod(PointwiseMethod):
    """A method that bounds its own error."""

    @abstractmethod
    def goal(self, event: Event) -> float | None:
        """The relative half-width that `ok` promises, if any."""

    @abstractmethod
    def probability(self, event: Event, tolerance: float, seed: int) -> Estimate:
        """Of an event that is rarer than its complement. A tolerance of 0 sets no goal."""

    def estimate(
        self, problem: Problem, event: Event, since: Event | None, seed: int, *, final: bool
    ) -> Estimate:
        goal = self.goal(event)
        estimate = bounded_probability(
            event,
            since,
            max(goal - event.accuracy, goal / 10) if goal else 0.0,
            partial(self.probability, seed=seed),
        )
        if not estimate.pf or estimate.upper is None or estimate.lower is None:
            return estimate
        if error := event.is_random * event.accuracy * min(estimate.pf, 1 - estimate.pf):
            lower, upper = max(estimate.lower - error, 0.0), min(estimate.upper + error, 1.0)
            estimate = replace(estimate, lower=lower, upper=upper)
        if goal is None:
            wide = estimate.precision > _WIDE
            return (
                estimate.noting("its bounds are wide: use more samples", "warning")
                if wide
                else estimate
            )
        if estimate.precision <= 1.01 * goal or (estimate.status != "ok" and not estimate.lower):
            return estimate
        note = (
            f"it stopped at a relative error of {estimate.precision:.2g}, "
            f"short of the {goal:.2g} asked for, after {estimate.evaluations} evaluations"
        )
        return estimate.noting(note, "warning")
