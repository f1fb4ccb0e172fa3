"""What FOSM, FORM and SORM share: each answer is checked against a method that has bounds."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from cfcli.core.event import Event
from cfcli.core.evidence import GivenSurvival
from cfcli.core.problem import Problem
from cfcli.core.tables import ConvergenceStep, Row
from cfcli.inputs.schema import whole
from cfcli.solvers.curves.pointwise import PointwiseMethod
from cfcli.solvers.reliability.cross_check import cross_checked
from cfcli.solvers.reliability.design_points import ITERATIONS, DesignPoint, survey
from cfcli.solvers.reliability.estimate import Estimate, bounded_probability, conditional, tail
from cfcli.solvers.reliability.exploration import budget
from cfcli.solvers.reliability.importance_factors import MATTERS, importance_rows
from cfcli.solvers.reliability.two_planes import correlation_of, only_the_first

ACCURACY = 0.10  # what `ok` promises
_CHECK_TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class SearchStep(ConvergenceStep):
    limit_state: str
    at: float | None
    design_point: int
    iteration: int
    beta: float
    margin: float


@dataclass(frozen=True, kw_only=True)
class Check(Row):
    table = "check"
    limit_state: str
    at: float | None
    approximation: float | None
    pf: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, slots=True)
class Guess:
    estimate: Estimate
    weakness: str  # why it would be off, if it is
    # How strongly the normal behind each input drives the linearised margin towards failure.
    weights: Mapping[str, float] = field(default_factory=dict)


class NotApplicable(Exception):
    """The approximation is not defined here; the message says why."""

    def __init__(self, reason: str, details: tuple[Row, ...] = ()) -> None:
        super().__init__(reason)
        self.details = details


class Approximation(PointwiseMethod):
    @abstractmethod
    def guess(self, problem: Problem, event: Event) -> Guess:
        """Of a random event of failure that has nothing excluded."""

    def estimate(
        self, problem: Problem, event: Event, since: Event | None, seed: int, *, final: bool
    ) -> Estimate:
        if not event.is_random:
            return _reference(event, since)
        try:
            guess = self._given_survival(problem, event, since)
        except NotApplicable as reason:
            check, value = _reference(event, since), None
            estimate = replace(check, lower=None, upper=None, note="", details=reason.details)
            estimate = estimate.noting(f"{reason}, so this value is from auto", "warning")
            estimate = estimate.noting(
                "" if check.status == "ok" and 0 < (check.pf or 0) < 1 else check.note
            )
        else:
            if not final:
                return guess.estimate
            check, value = _reference(event, since), guess.estimate.pf
            if (
                check.pf
                and value
                and abs(abs(value / check.pf - 1) - ACCURACY) < 1.2 * check.precision
            ):
                check = _reference(event, since, _CHECK_TOLERANCE / 4)  # too close to call
            estimate = _judged(guess, check)
        row = Check(
            **event.place, approximation=value, pf=check.pf, lower=check.lower, upper=check.upper
        )
        return replace(estimate, details=[*estimate.details, row])

    def _given_survival(self, problem: Problem, event: Event, since: Event | None) -> Guess:
        if event.outcome is not None:
            raise NotApplicable("there is no design point")
        if since is None:
            return self.guess(problem, event)
        name, age = event.place["limit_state"], event.place["at"]
        state, early, whole = problem.limit_states[name], since.complement(), problem
        if isinstance(state, GivenSurvival) and state.is_intersection(age, early.place["at"]):
            whole = replace(problem, limit_states={name: state.state})
        guess = self.guess(whole, whole.event(name, age))
        if early.outcome is False:
            return guess
        if early.outcome:
            raise NotApplicable("failure is certain before the age survived")
        earlier = self.guess(problem, early)
        after, before = guess.estimate.index, earlier.estimate.index
        if whole is problem:  # the early failures are a part of the later ones
            late = tail(after) - tail(before) if before > 0 else tail(-before) - tail(-after)
        else:
            correlation = correlation_of(guess.weights, earlier.weights, problem.space)
            late = only_the_first(after, before, correlation)
        if late <= 0:
            raise NotApplicable("the approximation does not rise with age here")
        estimate = replace(guess.estimate, pf=late)
        return replace(guess, estimate=conditional(estimate, Estimate(pf=tail(-before))))


def _reference(event: Event, since: Event | None, aim: float = _CHECK_TOLERANCE) -> Estimate:
    def solve(rare: Event, tolerance: float) -> Estimate:
        return cross_checked(rare, tolerance, budget(rare, 5e9), 0)[0]

    return bounded_probability(event, since, aim, solve)


def _judged(guess: Guess, check: Estimate) -> Estimate:
    """`ok` only if the value is within 10% of everything in the check's interval."""
    estimate, lower, upper = guess.estimate, check.lower, check.upper
    if estimate.pf is None or check.pf is None or lower is None or upper is None:
        return estimate.noting(f"it could not be checked: {check.note}", "warning")
    if (1 - ACCURACY) * upper <= estimate.pf <= (1 + ACCURACY) * lower:
        return estimate
    if not check.pf:
        return estimate.noting(f"it cannot be right: {check.note}", "warning")
    ratio = estimate.pf / check.pf
    note = f"auto gives {check.pf:.3g} (within {max(check.precision, 0.001):.1%})"
    if abs(ratio - 1) <= ACCURACY:
        return estimate.noting(f"{note}, so this may be more than 10% off", "warning")
    return estimate.noting(
        f"{note} and this is {ratio:.3g} times that: {guess.weakness}", "warning"
    )


class AtDesignPoints(Approximation):
    max_iterations: Annotated[int, whole(1, 10_000)] = ITERATIONS
    """The most iterations of each search for a design point. Reaching it is not convergence."""

    @abstractmethod
    def approximate(self, event: Event, points: list[DesignPoint]) -> Guess:
        """Of an event away from the origin, from its design points that matter, nearest first."""

    def guess(self, problem: Problem, event: Event) -> Guess:
        far = event.complement() if event.holds_at_origin else event
        found = survey(far, self.max_iterations)
        points = found.that_matter(MATTERS)
        rows = (*_search_steps(far, points), *importance_rows(far, found))
        if not points:
            raise NotApplicable("no design point was found")
        if not points[0].converged:
            raise NotApplicable(
                f"the search for the design point did not converge in {self.max_iterations} "
                "iterations, or the surface has a kink or a jump there",
                rows,
            )
        try:
            guess = self.approximate(far, [point for point in points if point.converged])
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
