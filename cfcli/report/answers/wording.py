"""The words that several of the answers share."""

from __future__ import annotations

from collections.abc import Iterable

from cfcli.core.notes import NEVER_REACHED, NoteCode
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.cells import number, shortened
from cfcli.report.note_lists import is_accepted
from cfcli.report.result import AnalysisResult, Record

_LONGEST_NAME = 60
_INFINITE = {code.key for code in (*NEVER_REACHED, NoteCode.INFINITE_OUTPUT)}


def named(name: object) -> str:
    """Return a name of the user's, short enough to stand in a sentence."""
    return shortened(name, _LONGEST_NAME)


def location_named(name: object) -> str:
    """Return the name of a location. One that starts with a digit would look like a result."""
    return "location " * str(name)[:1].isdigit() + named(name)


def by_age(row: Record, unit: AgeUnit, *, is_repeated: bool = False) -> str:
    """Return the words " by the age of 20 yr" for a row, or nothing if it has no age."""
    if (age := number(row, "at")) is None:
        return ""
    word, given = "by" if age else "at", unit.given(age, row.get("at_unit"))
    if row.get("at_unit") == "strain":
        return f" {word} a strain of {given.removesuffix(' strain')}"
    return f" {word} {'the age of ' * (not is_repeated)}{given}"


def at_age(row: Record, unit: AgeUnit, *, is_repeated: bool = False) -> str:
    """Return the words " at the age of 20 yr" for a row, or nothing if it has no age."""
    return by_age(row, unit, is_repeated=is_repeated).replace(" by ", " at ", 1)


def is_never_reached(row: Record) -> bool:
    """Tell whether a row's life is empty because it is infinite, and not because it is unknown."""
    if "note_codes" not in row:  # Release 0.1.0 had no codes.
        return row["status"] != "failed"
    return row["status"] != "failed" and bool(_INFINITE & set(str(row["note_codes"]).split()))


def doubt_of(analysis: AnalysisResult, rows: Iterable[Record]) -> str:
    """Return the mark that follows a sentence whose numbers are not all `ok`."""
    doubted = [row for row in rows if row.get("status", "ok") != "ok"]
    if not doubted:
        return ""
    if all(is_accepted(analysis, row) for row in doubted):
        return " This has an accepted warning."
    return " This has a warning."
