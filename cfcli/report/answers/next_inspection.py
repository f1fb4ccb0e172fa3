"""The date of the next inspection, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from cfcli.core.tables import worst
from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.rounding import Bounded, down, rounded, rounded_like
from cfcli.report.cells import number, plain, point_label
from cfcli.report.result import AnalysisResult, Record, Result

_LIKELY, _ALL_BUT_GONE = 0.5, 0.01  # of staying in service


@dataclass(frozen=True, slots=True)
class Due:
    """The plan at one point of a sweep: the ages that it covers, and its first inspection."""

    span: Record
    first: Record | None  # None if no inspection is needed
    status: str  # the worst of all its rows
    rows: Sequence[Record] = ()

    @property
    def date(self) -> float:
        """The age by which the inspection is surely not overdue, or infinity if none is needed."""
        if self.first is None:
            return -math.inf if self.status == "failed" else math.inf
        lower = number(self.first, "lower")
        return number(self.first, "at") or 0.0 if lower is None else lower

    def with_unit(self, age: float | None) -> str:
        """Return an age of the plan as text."""
        return plain(f"{age or 0.0:.6g} {self.span['unit']}").rstrip()


def most_urgent(analysis: AnalysisResult, swept: Sequence[str]) -> Due | None:
    """Return the plan of an analysis, at the point of any sweep where it starts soonest."""
    plans: dict[str, list[Record]] = {}
    for row in analysis["tables"].get("plan", []):
        plans.setdefault(point_label(row, swept), []).append(row)
    found = []
    for span in analysis["tables"].get("plan_span", []):
        rows = plans.get(point_label(span, swept), [])
        statuses: list[Any] = [row["status"] for row in (span, *rows)]
        found.append(Due(span, next(iter(rows), None), worst(statuses), rows))
    return min(found, key=lambda due: due.date, default=None)


def next_inspections(result: Result, unit: AgeUnit) -> Iterator[str]:
    """Yield a sentence for each plan of a result. The most urgent comes last."""
    swept = result.get("sweep", [])
    plans = {name: most_urgent(each, swept) for name, each in result["analyses"].items()}
    found = {name: due for name, due in plans.items() if due is not None}
    for name, due in sorted(found.items(), key=lambda pair: -pair[1].date):
        remarks = [f"by the analysis {name}"] * (len(found) > 1)
        remarks += [f"where {point_label(due.span, swept)}"] * bool(swept)
        text = _sentence(due, unit) + "".join(f", {remark}" for remark in remarks) + "."
        text += _likely_end(due)
        yield text + " The plan has a warning." * (due.status == "warning")


def _likely_end(due: Due) -> str:
    """Return a sentence on the first inspection that the part is unlikely to pass, if any is."""
    for row in due.rows:
        if (kept := number(row, "in_service")) is not None and kept < _LIKELY:
            share = "over 99%" if kept < _ALL_BUT_GONE else f"{1 - kept:.0%}"
            which = "that inspection" if row is due.first else f"inspection {row['inspection']}"
            return f" The part is {share} likely to be out of service after {which}."
    return ""


def _sentence(due: Due, unit: AgeUnit) -> str:
    start, until = number(due.span, "start") or 0.0, due.with_unit(number(due.span, "until"))
    if due.status == "failed":
        return "No date for the next inspection could be found"
    if due.first is None:
        is_by_cost = due.span.get("target_pf") is None
        return f"No inspection {'pays' if is_by_cost else 'is needed'} before the age of {until}"
    # A date that is rounded up could be too late.
    if (wait := rounded(due.date - start, rounder=down)) <= 0:
        return "The next inspection is due now"
    age = rounded_like(due.date, Bounded(wait, wait, wait))
    text = f"The next inspection is due by the age of {due.with_unit(age)}"
    text += unit.in_the_calendar(age, due.span["unit"])
    return text + f", which is {due.with_unit(wait)} after the part was last seen" * bool(start)
