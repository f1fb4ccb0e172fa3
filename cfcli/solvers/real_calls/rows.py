"""Put probabilities from real calls in the place of those from a surrogate."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.external import Coupling, Evaluator
from cfcli.core.model import LimitState
from cfcli.core.problem import Problem
from cfcli.core.tables import Probability, Row, Solution
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.estimator import Estimator, JointEstimate
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.surrogate.row_doubt import Target
from cfcli.solvers.surrogate.training import Training

# The tables that show how one probability came about, and so are replaced along with it.
_WORKINGS = ("convergence", "importance", "design_points", "check")

RowKey = tuple[str, Age]  # a limit state and an age


@dataclass(eq=False, kw_only=True)
class RealCalls(ABC):
    """The calls that one method makes for itself, beside those that train the surrogate."""

    method: ProbabilityMethod
    ages: Sequence[Age]
    training: Training

    @property
    def evaluator(self) -> Evaluator:
        """What makes the calls."""
        assert self.training.evaluator is not None
        return self.training.evaluator

    def before_learning(self, problem: Problem, coupling: Coupling) -> None:  # noqa: B027
        """Make any calls that need no surrogate, and that will help to train it."""

    def kept_back(self) -> AbstractContextManager[None]:
        """Return a context in which the surrogate cannot have the calls that are needed later."""
        return nullcontext()

    @abstractmethod
    def estimates(
        self, problem: Problem, coupling: Coupling, solution: Solution
    ) -> Mapping[RowKey, Estimate]:
        """Return the finished probabilities that real calls give, after the surrogate's own."""

    def targets(self, problem: Problem) -> list[Target]:
        """Return the probabilities to be solved, with the oldest age of each limit state first."""
        names: dict[LimitState, str] = {}
        for name, state in problem.limit_states.items():  # A model may know one by several names.
            names.setdefault(state, name)
        requests = {name: self.method.request(problem, name, self.ages) for name in names.values()}
        return [
            Target(name, age, request.evidence)
            for name, request in requests.items()
            for age in sorted(set(request.ages), key=lambda a: -math.inf if a is None else -a)
            if not request.evidence.rules_out(age)
        ]

    def improved(self, solution: Solution, problem: Problem, coupling: Coupling) -> Solution:
        """Return the surrogate's solution, with each probability that real calls have given."""
        found = self.estimates(problem, coupling, solution)
        estimators = {name: _Known(name, found.get) for name in problem.limit_states}
        rows = self.method.rows_from(estimators, problem, self.ages)
        real = {_key_of(r): r for r in rows if isinstance(r, Probability) and r.pf is not None}
        workings = [row for row in rows if row.table in _WORKINGS]
        replaced = {(row.table, _key_of(row)) for row in workings}

        def kept() -> Iterator[Row]:
            for row in solution.rows:
                if row.table == Probability.table:
                    yield real.get(_key_of(row), row)
                elif (row.table, _key_of(row)) not in replaced:
                    yield row

        return replace(solution, rows=[*kept(), *workings])


def probabilities_in(solution: Solution) -> dict[RowKey, Probability]:
    """Return the rows of the table `probability`."""
    rows = (row for row in solution.rows if isinstance(row, Probability))
    return {_key_of(row): row for row in rows if row.table == Probability.table}


def _key_of(row: Row) -> RowKey:
    return getattr(row, "limit_state", ""), getattr(row, "at", None)


@dataclass(eq=False)
class _Known(Estimator):
    """Hands out finished probabilities, so that they become rows as any others do."""

    gives_lives = gives_hazards = False

    name: str
    known: Callable[[RowKey], Estimate | None]

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        estimate = self.known((self.name, age)) or Estimate(pf=None, status="failed")
        return JointEstimate.among_agreeing(estimate)
