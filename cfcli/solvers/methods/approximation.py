"""What FOSM, FORM and SORM share: each answer is checked against a method that has bounds."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.problem import Problem
from cfcli.core.tables import ConvergenceStep, Row
from cfcli.inputs.schema import whole
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.checked_approximation import (
    CheckedApproximation,
    Guess,
    NotApplicable,
    ThriftyApproximation,
    check_budget,
    reference,
    rough_goal,
)
from cfcli.solvers.curves.estimator import Estimator
from cfcli.solvers.curves.shared_estimator import Sharing
from cfcli.solvers.curves.thrifty_estimator import ThriftyEstimator
from cfcli.solvers.event_method import EventMethod
from cfcli.solvers.method import Context
from cfcli.solvers.reliability.cross_check import confirmation
from cfcli.solvers.reliability.descent import DesignPoint
from cfcli.solvers.reliability.design_points import ITERATIONS, find_design_points
from cfcli.solvers.reliability.importance_factors import MATTERS, importance_rows
from cfcli.solvers.reliability.thrifty_search import ThriftySearch


@dataclass(frozen=True, kw_only=True)
class SearchStep(ConvergenceStep):
    """One iteration of the search for a design point."""

    limit_state: str
    at: float | None
    design_point: int
    iteration: int
    beta: float
    margin: float


class Approximation(EventMethod):
    """A method without an error bound, whose every answer is compared with that of `auto`."""

    @abstractmethod
    def guess(self, problem: Problem, event: Event, thrifty: ThriftySearch | None) -> Guess:
        """Return the probability of a random event of failure that has nothing excluded.

        Given a thrifty search, it takes few evaluations, with steps that suit outputs of seven
        digits. It raises `NotApplicable` where the approximation is not defined.
        """

    @override
    def estimator(self, problem: Problem, name: str, seed: int) -> Estimator:
        return CheckedApproximation(self.guess, problem, name, reference(problem, name))

    @override
    def thrifty_estimator(self, problem: Problem, name: str, seed: int) -> Estimator:
        check = ThriftyEstimator(problem, name, rough_goal, seed)
        return ThriftyApproximation(self.guess, problem, name, check)

    @override
    def estimators(self, problem: Problem, context: Context) -> dict[str, Estimator]:
        sharing = Sharing(check_budget, confirmation, 0, is_a_check=True)
        checks = {
            name: sharing.estimator(reference(problem, name)) for name in problem.limit_states
        }
        return {
            name: CheckedApproximation(self.guess, problem, name, c) for name, c in checks.items()
        }


class AtDesignPoints(Approximation):
    """An approximation that is made from the design points of an event."""

    max_iterations: Annotated[int, whole(1, 10_000)] = ITERATIONS
    """The most iterations of each search for a design point, the most probable way to fail. A
    search that reaches this limit has not converged."""

    @abstractmethod
    def approximate(self, event: Event, points: list[DesignPoint], *, is_thrifty: bool) -> Guess:
        """Return the probability of an event away from the origin.

        The design points are those that matter, nearest first.
        """

    @override
    def guess(self, problem: Problem, event: Event, thrifty: ThriftySearch | None) -> Guess:
        far = event.complement() if event.holds_at_origin else event
        found = (thrifty or find_design_points)(far, self.max_iterations)
        points = found.that_matter(MATTERS)
        rows = (*_search_steps(far, points), *importance_rows(far, found))
        if not points:
            raise NotApplicable("no design point was found")
        if not (points[0].converged or found.is_complete):
            raise NotApplicable("max_evaluations ended the search for the design point", rows)
        if not points[0].converged:
            raise NotApplicable(
                f"the search for the design point did not converge in {self.max_iterations} "
                "iterations, or the surface has a kink or a jump there",
                rows,
            )
        try:
            sound = [point for point in points if point.converged]
            guess = self.approximate(far, sound, is_thrifty=thrifty is not None)
        except NotApplicable as reason:
            raise NotApplicable(str(reason), rows) from None
        estimate = guess.estimate if far is event else guess.estimate.complement()
        towards_failure = points[0].direction if far is event else -points[0].direction
        weights = np.linalg.lstsq(event.space.factor.T, towards_failure)[0].tolist()
        return replace(
            guess,
            estimate=replace(estimate, details=[*estimate.details, *rows]),
            weights=dict(zip(event.space.names, weights, strict=True)),
        )


def _search_steps(event: Event, points: list[DesignPoint]) -> Iterator[Row]:
    sign = -1.0 if event.is_survival else 1.0
    for number, point in enumerate(points, start=1):
        for iteration, (beta, margin) in enumerate(point.path or [(point.beta, 0.0)]):
            yield SearchStep(
                **event.place,
                design_point=number,
                iteration=iteration,
                beta=sign * beta,
                margin=sign * margin,
            )
