"""The estimators of an approximation, whose every answer is compared with one that has bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import partial

from typing_extensions import override

from cfcli.core.event import Age, Event
from cfcli.core.evidence import Evidence, GivenSurvival
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Row
from cfcli.graph.budget import if_affordable
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import Curve, conditioned
from cfcli.solvers.curves.estimator import CERTAIN, CurveRequest, Estimator, JointEstimate
from cfcli.solvers.curves.event_estimator import EventEstimator
from cfcli.solvers.curves.thrifty_estimator import ThriftyEstimator
from cfcli.solvers.curves.undefined import weigh_undefined, with_unweighed_undefined
from cfcli.solvers.reliability.cross_check import cross_checked
from cfcli.solvers.reliability.estimate import Estimate, tail
from cfcli.solvers.reliability.exploration import budget
from cfcli.solvers.reliability.thrifty_search import ThriftySearch
from cfcli.solvers.reliability.two_planes import correlation_of, only_the_first

ACCURACY = 0.10  # what `ok` promises
_CHECK_TOLERANCE = 0.02
_CHECK_NANOSECONDS = 5e9  # the most that the check of one row may take


@dataclass(frozen=True, kw_only=True)
class Check(Row):
    """An approximation beside the value of `auto` that it is checked against."""

    table = "check"
    limit_state: str
    at: float | None
    approximation: float | None
    pf: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, slots=True)
class Guess:
    """An approximate probability that is not yet checked."""

    estimate: Estimate
    weakness: str  # why it would be off, if it is
    # How strongly the normal behind each input drives the linearised margin towards failure.
    weights: Mapping[str, float] = field(default_factory=dict)


class NotApplicable(Exception):
    """The approximation is not defined here; the message says why."""

    def __init__(self, reason: str, details: tuple[Row, ...] = ()) -> None:
        super().__init__(reason)
        self.details = details


# It is `Approximation.guess`, for a random event that has nothing excluded.
Approximate = Callable[[Problem, Event, ThriftySearch | None], Guess]


@dataclass(eq=False)
class CheckedApproximation(Estimator):
    """An approximation that is compared with `auto`."""

    approximate: Approximate
    problem: Problem
    name: str
    _check: EventEstimator

    @override
    def rough_life(self, target: float, evidence: Evidence) -> float | None:
        return self._check.rough_life(target, evidence)

    @override
    def expect(self, request: CurveRequest) -> None:
        self._check.expect(request)

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        event = self._check.event(age, evidence)
        if not event.is_random:
            return self._check.joint(age, evidence, final=final)
        try:
            guess, agreeing = guesses(self.approximate, None, self.problem, event, evidence)
        except NotApplicable as reason:
            joint = self._check.joint(age, evidence, final=True)
            review = partial(self._replaced, event, reason, final)
            return JointEstimate(joint.failure, joint.evidence, review=review)
        review = partial(self._compared, event, evidence, guess.weakness)
        return JointEstimate(guess.estimate, agreeing, review=review if final else None)

    def _replaced(
        self, event: Event, reason: NotApplicable, final: bool, check: Estimate
    ) -> Estimate:
        """Return the check's own value in place of an approximation that is not defined."""
        details = [*reason.details, _check_row(event, None, check)]
        estimate = replace(check, lower=None, upper=None, notes=(), details=details)
        estimate = estimate.noting(
            NoteCode.APPROXIMATION_UNDEFINED, f"{reason}, so this value is from auto", "warning"
        )
        if check.status != "ok" or not 0 < (check.pf or 0) < 1:
            estimate = estimate.with_notes(check.notes)
        return weigh_undefined(self.problem, event, estimate) if final else estimate

    def _compared(
        self, event: Event, evidence: Evidence, weakness: str, estimate: Estimate
    ) -> Estimate:
        age, value = event.place["at"], estimate.pf
        check = conditioned(self._check.joint(age, evidence, final=True))
        if check.pf and value and abs(abs(value / check.pf - 1) - ACCURACY) < 1.2 * check.precision:
            # It is a close call.
            closer = replace(self._check, goal=partial(_goal, _CHECK_TOLERANCE / 4))
            again = if_affordable(lambda: conditioned(closer.joint(age, evidence, final=True)))
            check = check if again is None else again
        estimate = judged(Guess(estimate, weakness), check)
        estimate = replace(estimate, details=[*estimate.details, _check_row(event, value, check)])
        return weigh_undefined(self.problem, event, estimate)


@dataclass(eq=False)
class ThriftyApproximation(Estimator):
    """An approximation under a limit that is too small for the full search and its check."""

    resolution = ThriftyEstimator.resolution

    approximate: Approximate
    problem: Problem
    name: str
    _check: ThriftyEstimator

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        event = self._check.event(age, evidence)
        if event.outcome is not None:
            return self._check.joint(age, evidence, final=final)
        try:
            guess, agreeing = guesses(
                self.approximate, self._check.search, self.problem, event, evidence
            )
        except NotApplicable as reason:
            if not final:
                return self._check.joint(age, evidence, final=False)
            estimate = replace(Curve(self._check).at(age, evidence), lower=None, upper=None)
            text = f"{reason}, so this value is from auto"
            return JointEstimate.among_agreeing(
                estimate.noting(NoteCode.APPROXIMATION_UNDEFINED, text, "warning")
            )
        review = partial(self._compared, event, evidence, guess.weakness)
        return JointEstimate(guess.estimate, agreeing, review=review if final else None)

    def _compared(
        self, event: Event, evidence: Evidence, weakness: str, estimate: Estimate
    ) -> Estimate:
        age, value = event.place["at"], estimate.pf
        check = if_affordable(lambda: conditioned(self._check.joint(age, evidence, final=True)))
        text = "max_evaluations leaves too few evaluations to confirm it"
        if check is not None and value and check.pf and check.lower:
            estimate = replace(
                estimate, details=[*estimate.details, _check_row(event, value, check)]
            )
            upper = check.upper or math.inf
            if (1 - ACCURACY) * check.lower <= value <= (1 + ACCURACY) * upper:
                text += f", though a few samples round the design point give {check.pf:.3g}"
            else:
                note = f"samples round the design point give {check.pf:.3g}: {weakness}"
                estimate = estimate.noting(NoteCode.APPROXIMATION_INACCURATE, note, "warning")
        estimate = estimate.noting(NoteCode.NOT_CONFIRMED, f"not confirmed: {text}", "warning")
        return with_unweighed_undefined(self.problem, event, estimate)


def guesses(
    approximate: Approximate,
    thrifty: ThriftySearch | None,
    problem: Problem,
    event: Event,
    evidence: Evidence,
) -> tuple[Guess, Estimate | None]:
    """Approximate the event and the evidence, each from events that have nothing excluded."""
    if event.outcome is not None:
        raise NotApplicable("there is no design point")
    name, age = event.place["limit_state"], event.place["at"]
    if evidence.is_empty:
        return approximate(problem, event, thrifty), None
    state, whole = problem.limit_states[name], problem
    if isinstance(state, GivenSurvival) and state.is_intersection(age, evidence.survived):
        whole = replace(problem, limit_states={name: state.state})
    guess = approximate(whole, whole.event(name, age), thrifty)
    early = evidence.event(problem, name).complement()
    if early.outcome is False:
        return guess, CERTAIN
    if early.outcome:
        raise NotApplicable("failure is certain before the age survived")
    earlier = approximate(problem, early, thrifty)
    after, before = guess.estimate.index, earlier.estimate.index
    if whole is problem:  # the early failures are a part of the later ones
        late = tail(after) - tail(before) if before > 0 else tail(-before) - tail(-after)
    else:
        correlation = correlation_of(guess.weights, earlier.weights, problem.space)
        late = only_the_first(after, before, correlation)
    if late <= 0:
        raise NotApplicable("the approximation does not rise with age here")
    return replace(guess, estimate=replace(guess.estimate, pf=late)), Estimate(pf=tail(-before))


def reference(problem: Problem, name: str) -> EventEstimator:
    """Return `auto` at a loose tolerance."""

    def solve(rare: Event, aim: float) -> Estimate:
        return cross_checked(rare, aim, check_budget(rare), 0)[0]

    return EventEstimator(problem, name, solve, rough_goal)


def rough_goal(event: Event) -> float:
    """Return the relative half-width that a check aims at."""
    return _goal(_CHECK_TOLERANCE, event)


def _goal(tolerance: float, event: Event) -> float:
    """An approximation and its check share the model's error, so that does not count."""
    return tolerance + event.accuracy


def check_budget(event: Event) -> int:
    """Return the most evaluations for the check of one row."""
    return budget(event, _CHECK_NANOSECONDS)


def _check_row(event: Event, value: float | None, check: Estimate) -> Check:
    return Check(
        **event.place, approximation=value, pf=check.pf, lower=check.lower, upper=check.upper
    )


def judged(guess: Guess, check: Estimate) -> Estimate:
    """Return the estimate, which is `ok` only if it is within 10% of the check's whole interval."""
    estimate, lower, upper = guess.estimate, check.lower, check.upper
    if estimate.pf is None or check.pf is None or lower is None or upper is None:
        return estimate.noting(
            NoteCode.NOT_CONFIRMED, f"it could not be checked: {check.note}", "warning"
        )
    if (1 - ACCURACY) * upper <= estimate.pf <= (1 + ACCURACY) * lower:
        return estimate
    if not check.pf:
        return estimate.noting(
            NoteCode.APPROXIMATION_INACCURATE, f"it cannot be right: {check.note}", "warning"
        )
    ratio = estimate.pf / check.pf
    note = f"auto gives {check.pf:.3g} (within {max(check.precision, 0.001):.1%})"
    if abs(ratio - 1) <= ACCURACY:
        return estimate.noting(
            NoteCode.APPROXIMATION_INACCURATE,
            f"{note}, so this may be more than 10% off",
            "warning",
        )
    return estimate.noting(
        NoteCode.APPROXIMATION_INACCURATE,
        f"{note} and this is {ratio:.3g} times that: {guess.weakness}",
        "warning",
    )
