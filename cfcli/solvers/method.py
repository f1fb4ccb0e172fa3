"""What every method is: its options in a case, and a way from a Problem to rows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Protocol, TypeVar

from pydantic import Field

from cfcli.core.event import Age
from cfcli.core.evidence import BEFORE_ANY_AGE, GivenSurvival
from cfcli.core.noise import NOISE, Criterion, MayHaveNoise, noise_of, with_normal
from cfcli.core.problem import LimitState, Problem
from cfcli.core.tables import Solution
from cfcli.inputs.ages import At, OneAge
from cfcli.inputs.errors import choose_from, quoted
from cfcli.inputs.schema import Probability, Range, Section, Switch, Words, fixed, whole
from cfcli.inputs.scope import Scope
from cfcli.solvers.requirement import Require

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Route = Literal["integration", "importance sampling", "plain sampling"]
Seed = Annotated[int, whole(0, 2**63 - 1)]
Evaluations = Annotated[int, whole(1, 10**13)]
Cov = Annotated[float, fixed(within=Range(1e-6, 0.5))]


class Executor(Protocol):
    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """The outcomes in the order of the tasks, with only a few held at a time.

        The work may run on a copy in another process, so it must say all through its outcome.
        """


@dataclass(frozen=True, slots=True)
class Context:
    executor: Executor
    progress: Callable[[float], None]  # takes the share that is done
    seed: int


@dataclass(frozen=True, slots=True)
class Averaging:
    """How a method averages a conditional probability."""

    route: Route
    tolerance: float  # 0 sets no goal
    most: int | None = None  # evaluations; by default about ten seconds' worth
    check: Route | None = None
    simulated_tolerance: float | None = None  # in its place, where events must be simulated


@dataclass(frozen=True, slots=True)
class Obstacle:
    cause: str
    limit_state: str | None = None  # if the others could be solved


class Method(Section):
    fits: ClassVar[bool] = False

    method: str
    at: At | None = None
    """This analysis's own ages, in place of the case's."""

    def chosen_seed(self, fallback: int) -> int | None:
        """None for a method that takes no seed."""
        seed: int | None = getattr(self, "seed", None)
        if seed is None and "seed" in type(self).model_fields:
            return fallback
        return seed

    def obstacle(self, problem: Problem) -> Obstacle | None:
        """Why the method cannot solve the problem, if it cannot."""
        return None

    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        """Report options that do not suit the problem. The ages are None if they have an error."""

    def narrowed(self, problem: Problem) -> Problem:
        """The part of the problem that this analysis is about."""
        return problem

    def prepare(self) -> None:
        """Import and compile, so that neither counts as solving time."""

    @abstractmethod
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution: ...


class StochasticMethod(Method):
    """A method that takes in all that is random, a model's noise too."""

    criterion: Criterion = "first_passage"
    """For a damage with noise. `exceedance` is the report's approximation, on the unsafe side."""

    def narrowed(self, problem: Problem) -> Problem:
        return with_normal(problem, NOISE[self.criterion]) if noise_of(problem) else problem

    def check_noise(self, problem: Problem, scope: Scope) -> None:
        if "criterion" in self.model_fields_set and not isinstance(problem.model, MayHaveNoise):
            cause = "it is for a damage model with noise."
            scope.error((*self.path, "criterion"), "has no meaning here", cause, "remove it.")

    def obstacle(self, problem: Problem) -> Obstacle | None:
        reason = (noise := noise_of(problem)) and noise.lacks_formula(self.criterion)
        return Obstacle(reason) if reason else None


class ProbabilityMethod(StochasticMethod):
    life_at: Annotated[list[Probability], Field(max_length=100)] = []  # noqa: RUF012
    """Failure probabilities at which to find the life."""
    survived: OneAge | None = None
    """An age that the part has reached without failing; probabilities are then conditional."""
    hazard: Switch = False
    """Whether to add the hazard rate at each age."""
    limit_states: Annotated[list[Words], Field(min_length=1)] | None = None
    """The limit states to solve; by default all, except those that a model gives on request."""
    require: Require | None = None
    """A limit on the probability. A run that does not meet it ends with status 1."""

    def of_limit_states(self, problem: Problem) -> Problem:
        known = problem.limit_states
        required = self.require.limit_state if self.require else None
        usual = [name for name in known if known[name].is_solved_by_default or name == required]
        chosen = {name: known[name] for name in self.limit_states or usual if name in known}
        return replace(problem, limit_states=chosen)

    def narrowed(self, problem: Problem) -> Problem:
        return super().narrowed(self.of_limit_states(problem))

    @property
    def averaging(self) -> Averaging | None:
        """None for a method that needs a margin."""
        return None

    @property
    def since(self) -> float | None:
        return None if self.survived is None else self.survived.values[0]

    def since_for(self, state: LimitState) -> float | None:
        """The age up to which this limit state is known not to have been reached, if any."""
        if isinstance(state, GivenSurvival):
            return BEFORE_ANY_AGE
        return self.since if state.has_own_survival else None

    @property
    def describes_outputs(self) -> bool:
        """Whether it has something to report without any probability."""
        return False

    def obstacle(self, problem: Problem) -> Obstacle | None:
        for name, state in self.of_limit_states(problem).limit_states.items():
            if self.averaging is None and state.lacks_margin:
                return Obstacle(state.lacks_margin, name)
        return super().obstacle(problem)

    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        self._check_options(problem, ages, scope)
        # After another error, a limit state or an age may only seem to be missing.
        if self.require and ages is not None and not scope.document.error_count:
            self.require.check_against(self.of_limit_states(problem), ages, scope)

    def _check_options(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        self.check_noise(problem, scope)
        written = {path[1] for path in scope.document.keys if path[:-1] == ("limit_states",)}
        for index, name in enumerate(self.limit_states or []):
            if name not in (known := {*problem.limit_states, *map(str, written)}):
                fault, cause = (
                    f"names the unknown limit state {quoted(name)}",
                    "the model and its material give no such one.",
                )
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
            cause, fix = (
                "it is a mean over a window round each age.",
                'give "at" an age above zero.',
            )
            scope.error((*self.path, "hazard"), "needs an age above zero", cause, fix)
        elif (self.hazard and not ages) or not (
            ages or self.life_at or self.describes_outputs or not all(s.has_age for s in states)
        ):
            scope.lacks(self.path, "at", "this probability needs an age.", "[...]")
