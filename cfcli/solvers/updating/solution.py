"""The rows of a probability method for an inspected part, and what they are compared with."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Probability, Row, RowWithStatus, Solution
from cfcli.graph.budget import OutOfEvaluations, aiming_at, at_most, if_affordable, left
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.allowance import out_of_evaluations
from cfcli.solvers.curves.curve import Curve, finished
from cfcli.solvers.curves.estimator import CurveRequest, JointEstimate
from cfcli.solvers.curves.failure_ages import as_number
from cfcli.solvers.curves.inspected import InspectedEstimator
from cfcli.solvers.method import Updating
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.updating.questions import expected, removals, scaled_by
from cfcli.solvers.updating.terms import Horizon
from cfcli.solvers.updating.updater import Updater, obstacle_to_updating

# The curves for comparison only show what the inspections have changed, so they may be rough.
_FOR_COMPARISON = Updating(tolerance=0.05)
_MOST_COMPARED = 4  # limit states
# Shares of a limit's evaluations. The removals and the updated statistics need the rest.
_SHARE_OF_THE_ROWS, _SHARE_IF_MAINTAINED = 0.85, 0.7


@dataclass(frozen=True, kw_only=True)
class Baseline(Row):
    """The probability of failure that the part would have without inspections or maintenance."""

    table = "baseline"
    without: str
    limit_state: str
    at: float | None
    pf: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Removals(RowWithStatus):
    """The number of planned inspections before an age, and how many parts they should remove."""

    table = "maintenance"
    at: float | None
    inspections: int
    removals: float | None
    lower: float | None
    upper: float | None


def inspected_solution(
    problem: Problem,
    ages: Sequence[Age],
    how: Updating,
    seed: int,
    rows_from: Callable[..., list[Row]],
    limit: int | None,
) -> Solution:
    """Return all the rows of an analysis. `rows_from` is the method's route from its estimators."""
    updater = Updater.within_limit(problem, how, seed)
    if (refusal := updater.refusal()) is not None:
        return Solution(
            [
                Probability(limit_state=name, at=age, status="failed", notes=(refusal,))
                for name in problem.limit_states or ["failure"]
                for age in ages or [None]
            ]
        )
    estimators = {name: _estimator(updater, name) for name in problem.limit_states}
    most = left() * (_SHARE_IF_MAINTAINED if problem.is_maintained else 1.0)
    with at_most(most), aiming_at(_SHARE_OF_THE_ROWS * most):
        rows = rows_from(estimators, thrifty=lambda name: _estimator(updater.thrifty, name))
    if problem.is_maintained:
        rows += _affordable_removals(updater, ages, limit)
    solution = updater.finished(rows, ages, describes=True)
    notes = list(solution.notes)
    if problem.is_maintained and any(row.table == "statistics" for row in solution.rows):
        text = "the statistics of the outputs describe the part as if no maintenance were done"
        notes.append(Note(NoteCode.INSPECTIONS, text))
    baselines = list[Baseline]()
    with suppress(OutOfEvaluations):
        baselines.extend(() if updater.how.is_thrifty else _baselines(updater, ages, seed))
    return Solution([*solution.rows, *baselines], notes)


def _estimator(updater: Updater, name: str) -> InspectedEstimator:
    problem = updater.problem
    answers = partial(updater.answers, name, with_new_parts=problem.is_maintained)
    return InspectedEstimator(problem, name, answers, updater.how.tolerance or None)


def _affordable_removals(
    updater: Updater, ages: Sequence[Age], limit: int | None
) -> list[Removals]:
    """Return the expected removals by the best route that the limit allows."""
    with at_most(_SHARE_OF_THE_ROWS * left()):
        rows = if_affordable(lambda: list(_removals(updater, ages)))
    if rows is None:
        rows = if_affordable(lambda: list(_removals(updater.thrifty, ages)))
    if rows is not None:
        return rows
    empty = (
        Removals(at=age, inspections=len(dates), removals=None, lower=None, upper=None)
        for age, dates in zip(ages, _dates(updater.problem, ages)[1], strict=True)
    )
    return [row.with_notes([out_of_evaluations(limit)], "failed") for row in empty]


def _dates(problem: Problem, ages: Sequence[Age]) -> tuple[list[float], list[list[float]]]:
    """Return each age as a number within the loading, and the planned inspections before it."""
    assert problem.maintenance is not None
    ends = [min(as_number(age), problem.model.end or math.inf) for age in ages]
    return ends, [problem.maintenance.dates(problem.last_seen, end) for end in ends]


def _removals(updater: Updater, ages: Sequence[Age]) -> Iterator[Removals]:
    """Yield the expected removals, which may be more than one where parts are replaced."""
    problem, tolerance = updater.problem, updater.how.tolerance
    ends, dates = _dates(problem, ages)
    # An estimate is a probability, so each is asked for as a share of the inspections.
    questions = {
        len(own): scaled_by(
            expected(removals, own, end, replaces=problem.new_part is not None), 1 / len(own)
        )
        for own, end in zip(dates, ends, strict=True)
        if own
    }
    found = {0: Estimate(pf=0.0, lower=0.0, upper=0.0)}
    if questions:
        answers = updater.answers(problem.watched_by_maintenance, Horizon(max(ends)))
        for question in questions.values():
            answers.cover(question)
        answers.fit(list(questions.values()))
        for count, question in questions.items():
            estimate = answers.final(question, tolerance)[0]
            found[count] = finished(JointEstimate(estimate, None, goal=tolerance or None))
    for age, own in zip(ages, dates, strict=True):
        estimate = found[len(own)]
        mean, lower, upper = (
            p and p * len(own) for p in (estimate.pf, estimate.lower, estimate.upper)
        )
        row = Removals(at=age, inspections=len(own), removals=mean, lower=lower, upper=upper)
        yield row if estimate.status == "ok" else row.with_notes(estimate.notes, estimate.status)


def _baselines(updater: Updater, ages: Sequence[Age], seed: int) -> Iterator[Baseline]:
    """Yield the curves without the inspections and without the maintenance, where they are sure."""
    problem = updater.problem
    if obstacle_to_updating(problem, _FOR_COMPARISON):
        return
    unmaintained, others = replace(problem, maintenance=None, new_part=None), {}
    if problem.inspections:
        others["inspections"] = replace(unmaintained, inspections=(), intact_until=None)
    if problem.is_maintained:
        others["maintenance"] = unmaintained
    distinct = {state: name for name, state in reversed([*problem.limit_states.items()])}
    names = [name for name in problem.limit_states if name in distinct.values()]
    for without, other in others.items():
        own = Updater(other, _FOR_COMPARISON, seed)
        if without == "maintenance":
            own.posterior, own.population = updater.posterior, updater.population
        for name in names[:_MOST_COMPARED]:
            state, estimator = problem.limit_states[name], _estimator(own, name)
            is_fatal = other.failure is not None and other.failure.includes(state)
            evidence = Evidence(other.intact_until if is_fatal else None, is_inspected=True)
            estimator.expect(CurveRequest(wanted := problem.ages_of(name, ages), evidence))
            for age in wanted:
                found = Curve(estimator).at(age, evidence)
                if found.status == "ok" and found.pf is not None:
                    yield Baseline(
                        without=without,
                        limit_state=name,
                        at=age,
                        pf=found.pf,
                        lower=found.lower,
                        upper=found.upper,
                    )
