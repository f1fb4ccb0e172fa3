"""Methods that work on an `Event` in standard normal space, and count no plain samples."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import ClassVar

from typing_extensions import override

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age, Event
from cfcli.core.evidence import GivenSurvival
from cfcli.core.model import FEW_LOCATIONS, LimitState, MultiLocationModel, ScalesWithDamage
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem, inputs_used
from cfcli.core.tables import Solution
from cfcli.solvers.curves.averaging import AveragingEstimator
from cfcli.solvers.curves.estimator import Estimator
from cfcli.solvers.curves.event_estimator import EventEstimator
from cfcli.solvers.curves.shared_estimator import Sharing
from cfcli.solvers.method import Context, Obstacle
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.reliability.line_integration import without_exploring

# A search for design points takes memory as the square of this number, and time as its cube.
MOST_SEARCHED_INPUTS = 2000


def _count_inputs(problem: Problem, state: LimitState) -> int:
    """Count the random inputs that a limit state's margin depends on."""
    age = 1.0 if state.has_age else None
    return len(inputs_used(problem.space, lambda x: [state.margin(x, age)]))


class EventMethod(ProbabilityMethod):
    """A method that makes an `Estimator` for each limit state, from which the rows follow."""

    @abstractmethod
    def estimator(self, problem: Problem, name: str, seed: int) -> Estimator:
        """Return the method's own estimator of the limit state of this name."""

    @abstractmethod
    def thrifty_estimator(self, problem: Problem, name: str, seed: int) -> Estimator:
        """Return the estimator that serves where `max_evaluations` is too small for its own."""

    def estimators(self, problem: Problem, context: Context) -> dict[str, Estimator]:
        """Return an estimator for each limit state. A method overrides this to share their work."""
        return {name: self.estimator(problem, name, context.seed) for name in problem.limit_states}

    @override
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

    @override
    def prepare(self) -> None:
        import_module("scipy.optimize.elementwise")

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        estimators = self.estimators(problem, context) | self._of_locations(problem, context.seed)
        for name, state in problem.limit_states.items():
            if self.averaging and (given := conditional_of(state, problem.space)):
                estimators[name] = AveragingEstimator(problem, name, given, self.averaging, context)

        def thrifty(name: str) -> Estimator | None:
            if isinstance(own := estimators[name], AveragingEstimator):
                return own.thrifty()
            lacks_margin = problem.limit_states[name].lacks_margin
            return None if lacks_margin else self.thrifty_estimator(problem, name, context.seed)

        rows = self.rows_from(estimators, problem, ages, context.progress, thrifty)
        has_lives = all(estimator.gives_lives for estimator in estimators.values())
        has_hazards = all(estimator.gives_hazards for estimator in estimators.values())
        if (has_lives or not self.life_at) and (has_hazards or not self.hazard):
            return Solution(rows)
        note = (
            f"a location gets its own {'' if has_lives else 'life and '}hazard if limit_states "
            f"names it among {FEW_LOCATIONS} at most"
        )
        return Solution(rows, [Note(NoteCode.LEFT_OUT, note)])

    def _of_locations(self, problem: Problem, seed: int) -> dict[str, Estimator]:
        """Return the estimators of those limit states of locations that are solved together."""
        if not (self.averaging and isinstance(model := problem.model, MultiLocationModel)):
            return {}
        # One that is conditioned on the survival of the whole part is no longer a plain union.
        plain = [n for n, each in problem.limit_states.items() if each is model.limit_states.get(n)]
        found: dict[str, Estimator] = {}
        for each in model.by_mode():
            state, names = problem.limit_states.get(each.mode), plain
            is_many = len(each.locations) > FEW_LOCATIONS
            if isinstance(state, GivenSurvival) and state.state.is_competing and is_many:
                # It is a union again, if each location counts its own early failures.
                each, names = each.among_survivors(state.survived), [each.mode]
            whole = replace(problem, limit_states=each.limit_states)
            alone = cache(partial(self.estimator, whole, seed=seed))
            from cfcli.solvers.curves.locations import LocationEstimates

            found |= LocationEstimates(whole, each, self.averaging, alone, seed).estimators(names)
        return found


class BoundedMethod(EventMethod):
    """A method that gives the probability of one event, and bounds its own error."""

    uses_quadrature: ClassVar[bool] = False  # It may, so quadrature can lead its search for a life.

    def goal(self, event: Event) -> float | None:
        """Return the relative half-width of the bounds that `ok` promises, if any."""
        return None

    @abstractmethod
    def probability(self, event: Event, tolerance: float, seed: int) -> Estimate:
        """Return the probability of an event that is rarer than its complement.

        The tolerance is the relative half-width to reach, and 0 sets no goal.
        """

    @override
    def estimator(self, problem: Problem, name: str, seed: int) -> EventEstimator:
        # A sum of damages has no narrow peaks, which an unchecked quadrature could miss.
        is_guided = self.uses_quadrature and isinstance(
            problem.limit_states[name], ScalesWithDamage
        )
        solve, guide = (
            partial(self.probability, seed=seed),
            without_exploring if is_guided else None,
        )
        return EventEstimator(problem, name, solve, self.goal, guide=guide)

    @override
    def thrifty_estimator(self, problem: Problem, name: str, seed: int) -> Estimator:
        from cfcli.solvers.curves.thrifty_estimator import ThriftyEstimator

        return ThriftyEstimator(problem, name, self.goal, seed)

    def sharing(self, seed: int) -> Sharing | None:
        """Return how a costly model's rows may share one weighted sample, if the method allows."""
        return None

    @override
    def estimators(self, problem: Problem, context: Context) -> dict[str, Estimator]:
        plain = {name: self.estimator(problem, name, context.seed) for name in problem.limit_states}
        sharing = self.sharing(context.seed)
        return {name: sharing.estimator(each) if sharing else each for name, each in plain.items()}
