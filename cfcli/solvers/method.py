"""What every method is: its options in a case, and a way from a Problem to rows."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Protocol, TypeVar

from cfcli.core.event import Age
from cfcli.core.problem import Problem
from cfcli.core.tables import Probability, RowWithStatus, Solution
from cfcli.graph.budget import Budget, counting, if_affordable
from cfcli.inputs.ages import At
from cfcli.inputs.schema import Range, Section, fixed, whole
from cfcli.inputs.scope import Ages, Scope
from cfcli.quick_dataclass import dataclass

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Route = Literal["integration", "importance sampling", "plain sampling"]
Seed = Annotated[int, whole(0, 2**63 - 1)]
Evaluations = Annotated[int, whole(1, 10**13)]
Cov = Annotated[float, fixed(within=Range(1e-6, 0.5))]


class Executor(Protocol):
    """Runs tasks, perhaps several at once."""

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Yield the outcomes in the order of the tasks, with only a few held at a time.

        The work may run on a copy in another process, so it must say all through its outcome.
        """


@dataclass(frozen=True, slots=True)
class Context:
    """What a method may use besides its problem: workers, a progress bar and a seed."""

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
class Updating:
    """How a method takes inspections into account."""

    tolerance: float  # 0 sets no goal
    most: int | None = None  # samples; by default about a minute's worth
    is_plain: bool = False  # It weights samples of the prior, and fits no density.
    confirms: bool = False  # A second route must agree.
    is_thrifty: bool = False  # A limit allows no walk to the posterior, and so only a plain sample.


@dataclass(frozen=True, slots=True)
class Obstacle:
    """The reason why a method cannot solve a problem."""

    cause: str
    limit_state: str | None = None  # if the others could be solved
    fix: str = ""  # what to do, if that is not to use another method


class Method(Section):
    """A way to solve a problem. Its fields are the options of an analysis."""

    fits: ClassVar[bool] = False  # It fits a law to tests, and assesses no part.
    is_stochastic: ClassVar[bool] = False  # It takes in all that is random, a model's noise too.
    simulates_paths: ClassVar[bool] = False  # It follows such noise in time, and not as an input.
    draws_samples: ClassVar[bool] = False  # It hands blocks of plain samples to the workers.
    uses_inspections: ClassVar[bool] = False  # It conditions its results on what was seen.

    method: str
    at: At | None = None
    """This analysis's own ages, in place of the case's."""
    max_evaluations: Evaluations | None = None
    """A hard limit on the evaluations of the model: for each probability, hazard rate and life,
    or for the whole run of a method that has only one. With an external program it limits the
    calls of the whole analysis, and evaluations of a surrogate are free."""

    @property
    def named_ages(self) -> list[Ages | None]:
        """The ages that its options name, for which the model must be prepared."""
        return [self.at]

    def own_ages(self, shared: Ages | None) -> Ages | None:
        """Return the ages at which it answers, given those of the case."""
        return self.at or shared

    @property
    def since(self) -> float | None:
        """The age that the part has survived, if one is given."""
        return None

    def chosen_seed(self, fallback: int) -> int | None:
        """Return its own seed, or else the fallback; or None if the method takes no seed."""
        seed: int | None = getattr(self, "seed", None)
        if seed is None and "seed" in type(self).model_fields:
            return fallback
        return seed

    def obstacle(self, problem: Problem) -> Obstacle | None:
        """Return why the method cannot solve the problem, if it cannot."""
        return None

    def obstacle_of_inspections(self, problem: Problem) -> Obstacle | None:
        """Return why the method cannot take the problem's inspections into account, if so."""
        if problem.inspections and not self.uses_inspections:
            return Obstacle("it cannot condition its results on inspections")
        return None

    def check_against(self, problem: Problem, ages: Sequence[Age] | None, scope: Scope) -> None:
        """Report options that do not suit the problem. The ages are None if they have an error."""

    def narrowed(self, problem: Problem) -> Problem:
        """Return the part of the problem that this analysis is about."""
        return problem

    def prepare(self) -> None:
        """Import and compile, so that neither counts as solving time."""

    def conditions_on_inspections(self, problem: Problem) -> bool:
        """Return whether its results for this problem depend on inspections, past or planned."""
        return self.uses_inspections

    def limit_on_evaluations(self, problem: Problem, ages: Sequence[Age]) -> float:
        """Return the most evaluations that the whole analysis may make of a model."""
        return self.max_evaluations or math.inf

    def run_within_limit(
        self, problem: Problem, ages: Sequence[Age], context: Context
    ) -> tuple[Solution, int]:
        """Return the analysis's rows under `max_evaluations`, and the evaluations that it made."""
        with counting(budget := Budget(self.limit_on_evaluations(problem, ages))):
            solution = if_affordable(lambda: self.run(problem, ages, context))
        if solution is None:
            from cfcli.solvers.curves.allowance import out_of_evaluations

            rows, note = self.unanswered(problem, ages), out_of_evaluations(self.max_evaluations)
            solution = Solution([row.with_notes([note], "failed") for row in rows])
        return solution, budget.used

    def unanswered(self, problem: Problem, ages: Sequence[Age]) -> Sequence[RowWithStatus]:
        """Return its main rows without any numbers, for a run that could not afford one."""
        return [
            Probability(limit_state=name, at=age)
            for name in problem.limit_states
            for age in problem.ages_of(name, ages or [None])
        ] or [Probability(limit_state="failure", at=None)]

    def run(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        """Return the analysis's rows. They are those of `solve`, unless the part is inspected."""
        return self.solve(problem, ages, context)

    @abstractmethod
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        """Return the rows that answer the problem at these ages."""
