"""Judge an analysis against its `require`, and a result as an exit status."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from cfcli.core.notes import NoteCode
from cfcli.core.tables import Band, PlannedInspection, PlanSpan, Probability, Row, RowWithStatus
from cfcli.report.result import AnalysisResult, Verdict
from cfcli.solvers.requirement import Require, RequireDate
from cfcli.study.case import Job
from cfcli.study.exit_status import Exit

_MOST_REASONS = 20
_CONTRADICTED = "a model that the inspections contradict"


def judge(require: Require, rows: Iterable[Row], job: Job) -> Verdict:
    """Return whether the rows of an analysis meet its `require`, and why not."""
    age, unit = require.age_among(job.ages), job.age_unit
    covered = [
        row
        for row in rows
        if isinstance(row, Probability)
        and require.quantile == (row.quantile if isinstance(row, Band) else None)
        and require.limit_state in (None, row.limit_state)
        and (require.at is None or row.at in (age, None))  # a row without an age holds at every age
    ]
    reasons = [] if covered else ["there is no probability to judge"]
    for row in covered:
        if fault := _fault(row, require.pf_below):
            when = "" if row.at is None else f" at {unit.express(row.at):g} {unit.text}".rstrip()
            reasons.append(f"{row.limit_state}{when}: {fault}")
    verdict: Verdict = {
        "pf_below": require.pf_below,
        "limit_state": require.limit_state,
        "at": None if age is None else unit.express(age),
        "at_unit": None if age is None else unit.text,
        "met": not reasons,
        "worst": max((v for v in map(_judged, covered) if v is not None), default=None),
        "reasons": reasons,
    }
    if require.quantile is not None:
        verdict["quantile"] = require.quantile
    return verdict


def judge_date(require: RequireDate, rows: Sequence[Row], job: Job) -> Verdict:
    """Return whether the first inspection of a plan is due late enough. The rows are finished."""
    unit = job.age_unit
    limit = unit.express(require.due_after.values[0])
    span = next((row for row in rows if isinstance(row, PlanSpan)), None)
    first = next((row for row in rows if isinstance(row, PlannedInspection)), None)
    earliest, reason = None if first is None else first.lower, None
    if span is None or span.status == "failed":
        reason = "there is no plan to judge"
    elif _is_contradicted(span) or (first is not None and _is_contradicted(first)):
        reason = f"the plan rests on {_CONTRADICTED}"
    elif first is None:
        if span.status != "ok":
            reason = "the plan finds that no inspection is needed, but that finding has a warning"
    elif earliest is None:
        reason = f"it is due at {unit.express(first.at):.5g} {unit.text}, but has no lower bound"
    elif earliest < limit:
        due = f"it is due at {unit.express(first.at):.5g} {unit.text}".rstrip()
        reason = f"{due}, and its lower bound {earliest:.5g} is before {limit:g}"
    return {
        "pf_below": None,
        "due_after": limit,
        "limit_state": None,
        "at": None,
        "at_unit": unit.text,
        "met": reason is None,
        "worst": earliest,
        "reasons": [] if reason is None else [reason],
    }


def _is_contradicted(row: RowWithStatus) -> bool:
    """Return whether the inspections contradict the model, which the row's bounds take as true."""
    return any(note.code is NoteCode.CONTRADICTED_BY_INSPECTION for note in row.notes)


def _judged(row: Probability) -> float | None:
    if row.pf is None or not math.isfinite(row.pf):
        return None
    return float(
        row.pf if row.upper is None or math.isnan(row.upper) else min(max(row.upper, row.pf), 1.0)
    )


def _fault(row: Probability, limit: float) -> str | None:
    if row.status == "failed" or row.pf is None or (value := _judged(row)) is None:
        return "there is no number"
    is_bounded = row.upper is not None and not math.isnan(row.upper)
    what = f"the {row.quantile:g} quantile of pf" if isinstance(row, Band) else "pf"
    if value >= limit:
        bound = f"its upper bound {value:.4g} is not" if is_bounded else "it is not"
        return f"{what} is {row.pf:.4g}, and {bound} below {limit:g}"
    if _is_contradicted(row):
        return f"pf is {row.pf:.4g}, but it rests on {_CONTRADICTED}"
    if row.status == "warning" and not is_bounded:
        return f"{what} is {row.pf:.4g}, but with a warning and no bound"
    return None


def over_points(verdicts: Sequence[tuple[str, Verdict]]) -> Verdict:
    """Return the verdict on a whole sweep, from each point's label and verdict.

    The limit shown is that of the worst point.
    """
    worst = max((verdict for _, verdict in verdicts), key=_severity)
    reasons = [
        f"{label}: {reason}" if label else reason
        for label, verdict in verdicts
        for reason in verdict["reasons"]
    ]
    if len(reasons) > _MOST_REASONS + 1:
        reasons[_MOST_REASONS:] = [f"and {len(reasons) - _MOST_REASONS} more rows"]
    return worst | {"reasons": reasons}


def _severity(verdict: Verdict) -> tuple[bool, float]:
    if (limit := verdict["pf_below"]) is not None:
        return not verdict["met"], (verdict["worst"] or 0) / limit
    earliest = math.inf if verdict["worst"] is None else verdict["worst"]
    return not verdict["met"], verdict["due_after"] - earliest


def exit_status(analyses: Iterable[AnalysisResult]) -> Exit:
    """Return the status with which a run of these analyses ends."""
    return max(map(_status, analyses), default=Exit.DONE)


def _status(analysis: AnalysisResult) -> Exit:
    if analysis["status"] == "failed":
        return Exit.ANALYSIS_FAILED
    is_met = "require" not in analysis or analysis["require"]["met"]
    return Exit.DONE if is_met else Exit.NOT_MET
