"""The tables of an analysis as a report shows them: abridged, and in the user's unit of age."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from cfcli.core.notes import NoteCode
from cfcli.quick_dataclass import dataclass
from cfcli.report.abridging import Abridged, abridged
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.cells import cell, filled, number, plain, point_label
from cfcli.report.note_lists import is_accepted
from cfcli.report.result import AnalysisResult, Record
from cfcli.report.table_names import TITLES

# These numbers come from samples, so further digits would only be noise. They are by table.
_DIGITS = {
    "plan": {"at": 5, "lower": 5, "upper": 5, "interval": 4, "prevented": 3, "in_service": 2},
    "costs": dict.fromkeys(
        ("interval", "cost", "lower", "upper", "inspection_cost", "repair_cost", "failure_cost"), 4
    ),
    "maintenance": dict.fromkeys(("removals", "lower", "upper"), 4),
    "readings": {"tail_probability": 2},
    "updated_inputs": {"prior_std": 3, "std": 3},
    "effective_samples": {"effective": 3},
}
# Precise readings leave a narrow range, so these get as many digits as it takes to resolve it.
_WITHIN_RANGE = {
    "readings": ("q05", "q50", "q95"),
    "updated_inputs": ("prior_mean", "mean", "q05", "q50", "q95"),
}
_RANGE_DIGITS, _MOST_DIGITS = 3, 8
_PLAN_AGES = ("at", "lower", "upper", "interval")
_WARNING_CODES = {code.key for code in NoteCode if code.kind.is_doubt}
# The report says these once for a whole analysis, so its rows need no footnote.
_SAID_ELSEWHERE = {NoteCode.ROUTE.key, NoteCode.SURVIVAL.key}


@dataclass(frozen=True, slots=True)
class HtmlTable:
    """A table as a report's page shows it."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    points: list[str]  # for each row, the sweep's point if that is too long for columns
    numeric: list[bool]
    remark: str
    notes: list[str]  # that the rows' statuses refer to by number


def html_tables(
    analysis: AnalysisResult, swept: Sequence[str], unit: AgeUnit, most: int
) -> Iterator[HtmlTable]:
    """Yield the main tables of an analysis, each with at most about so many rows."""
    for table, title in TITLES.items():
        records = analysis["tables"].get(table, [])
        if table == "shares":
            records = [record for record in records if record.get("share")]
        if records:
            shown = abridged(table, records, most)
            rows = [unit.converted(table, row, analysis) for row in shown.records]
            yield _grid(title, table, Abridged(rows, shown.remark), swept, analysis)


def _repeated(analysis: AnalysisResult, table: str) -> list[str]:
    """Return the columns of a table that only repeat what others say."""
    tables = analysis["tables"]
    if table == "plan" and "costs" in tables:  # Equal intervals have no numerical error.
        return ["lower", "upper"]
    return ["survived_unit"]


def _cell(row: Record, column: str, table: str) -> str:
    """Return a cell as text, with no more digits than the updating of a part supports."""
    value, digits = number(row, column), _DIGITS.get(table, {}).get(column)
    if value and column in _WITHIN_RANGE.get(table, ()):
        width = (number(row, "q95") or 0.0) - (number(row, "q05") or 0.0)
        if width > 0:
            further = math.floor(math.log10(abs(value))) - math.floor(math.log10(width))
            digits = min(_RANGE_DIGITS + max(further, 0), _MOST_DIGITS)
    if value is None or digits is None:
        return cell(row, column, table)
    unit = row.get("at_unit") if table == "plan" and column in _PLAN_AGES else None
    # Rounded first, so that a cost of 12345 is not written with an exponent.
    return plain(f"{float(f'{value:.{digits}g}'):.{_MOST_DIGITS}g} {unit or ''}").rstrip()


def _codes(row: Record) -> list[str]:
    return str(row.get("note_codes") or "").split()


def _has_footnote(row: Record) -> bool:
    """Tell whether a row's note stands below its table. A warning is named by its code instead."""
    if not (codes := set(_codes(row))):
        return bool(row.get("note"))
    is_warned = row.get("status", "ok") != "ok" and codes & _WARNING_CODES
    return not is_warned and not codes <= _SAID_ELSEWHERE


def _grid(
    title: str,
    table: str,
    shown: Abridged,
    swept: Sequence[str],
    analysis: AnalysisResult,
) -> HtmlTable:
    rows, repeated = shown.records, _repeated(analysis, table)
    if all(
        row.get("survival_of") in (None, row.get("limit_state", row.get("location")))
        for row in rows
    ):
        repeated.append("survival_of")
    names = dict.fromkeys([*swept, *(column for row in rows for column in row)])
    hidden = [
        "at_unit",
        "note",
        "note_codes",
        *(["left_out"] * (not any(row.get("left_out") for row in rows))),
    ]
    is_long = len(swept) > 2 or any(len(cell(row, path)) > 20 for row in rows for path in swept)
    above = swept if is_long else []
    columns = filled(rows, [name for name in names if name not in (*hidden, *above, *repeated)])
    notes = list(dict.fromkeys(str(row["note"]) for row in rows if _has_footnote(row)))

    def text(row: Record, column: str) -> str:
        words = _cell(row, column, table)
        if column != "status":
            return words
        if _has_footnote(row):
            return f"{words} ({notes.index(str(row['note'])) + 1})"
        codes = [code for code in _codes(row) if code in _WARNING_CODES and words != "ok"]
        return (
            words
            + ", accepted" * is_accepted(analysis, row)
            + f" ({', '.join(codes)})" * bool(codes)
        )

    return HtmlTable(
        title,
        columns,
        [[text(row, column) for column in columns] for row in rows],
        [point_label(row, above) for row in rows],
        [not any(isinstance(row.get(column), str) for row in rows) for column in columns],
        shown.remark,
        notes,
    )
