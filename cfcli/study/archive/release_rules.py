"""Which differences from an archive of an earlier release are listed without failing.

The question is whether the archived answers still stand. So nothing fails for having improved: a
warning that has gone, a number where there was none, a trace of another algorithm. An answer fails
if it has moved by more than both runs' errors, or if it was `ok` and is now doubted.
"""

from __future__ import annotations

from enum import Enum

from cfcli.core.notes import NoteCode, NoteKind
from cfcli.report.cells import number
from cfcli.report.result import Record, ResultCell
from cfcli.study.archive.tolerances import BOUNDED_VALUES, Tolerances


class Excuse(Enum):
    """Why a difference does not fail. The value is the heading under which it is listed."""

    WARNING_GONE = "Warnings that have gone"
    ADDED = "Answers that the archive lacked"
    BOTH_ERRORS = "Values that agree within both runs' errors"
    WORKING = "Differences in a method's working, which may change between releases"
    ADVICE = "NEW WARNINGS on numbers that are still computed as before"


# These tables hold the answers of the methods named. Any other method gives them as a by-product of
# a search or a pilot run, which it is free to change.
_ANSWERS_OF = {
    "importance": ("form", "sorm", "fosm"),
    "shares": ("deterministic", "monte_carlo", "sde"),
}
_HAZARD_WINDOW = ("start", "stop")  # the ages between which a method takes its difference
_RANK_OF_STATUS: dict[ResultCell, int] = {"ok": 0, "warning": 1, "failed": 2}

# Prorating a part period is a documented convention, which is kept so that released results stay.
# Its warning offers an alternative and corrects nothing.
_ADVICE = NoteCode.PRORATED_PERIOD.key
_DOUBTS = {code.key for code in NoteCode if code.kind in (NoteKind.NUMERICAL, NoteKind.MODEL)}
_REMARKS = ("not conditioned on survival",)  # these parts of a note cast no doubt


def excuse_of_analysis(what: str, archived: ResultCell, rerun: ResultCell) -> Excuse | None:
    """Judge a change in an analysis's `method`, `status` or `require`.

    A status and a verdict only sum up the rows, which are judged one by one. But an analysis that
    now fails, or a requirement that is no longer met, must not pass for any reason.
    """
    if what == "require" and (archived, rerun) == ("not met", "met"):
        return Excuse.WORKING
    if what == "status" and archived is not None and rerun in ("ok", "warning"):
        return Excuse.WARNING_GONE if _has_improved(archived, rerun) else Excuse.WORKING
    return None


def new_doubts(old: Record, new: Record) -> list[str]:
    """Return the parts of the rerun's note that the archived row did not have."""
    known = {*str(old.get("note") or "").split("; "), *_REMARKS, ""}
    return [part for part in str(new.get("note") or "").split("; ") if part not in known]


class ReleaseRules:
    """Judges the cells of one analysis that differ by more than the archive's own tolerance."""

    def __init__(self, method: str, archived: Tolerances, rerun: Tolerances) -> None:
        self._method, self._archived, self._rerun = method, archived, rerun

    def excuse(self, table: str, old: Record, new: Record | None, column: str) -> Excuse | None:
        """Return why this cell's difference does not fail, or None if it does.

        `new` is None if the rerun lacks the row.
        """
        if self._method not in _ANSWERS_OF.get(table, (self._method,)):
            return Excuse.WORKING
        if old.get("status") == "failed":  # the archive gave no number, so none is contradicted
            return Excuse.ADDED
        if new is None:
            return None
        if column == "status":
            return _excuse_of_status(old, new)
        if column == "survived" and old.get(column) is None:  # the row's value shows if it matters
            return Excuse.ADDED
        if table == "hazard" and column in _HAZARD_WINDOW:
            return Excuse.WORKING
        if value_column := _value_behind(old, column):
            return self._excuse_of_companion(table, old, new, column, value_column)
        return Excuse.BOTH_ERRORS if self._agrees(table, old, new, column) else None

    def allowed(self, table: str, old: Record, new: Record, column: str) -> float:
        """Return how far a value may move through the errors of both runs together."""
        own, other = self._archived.error(table, old, column), self._rerun.error(table, new, column)
        return float((own**2 + other**2) ** 0.5)

    def _agrees(self, table: str, old: Record, new: Record, column: str) -> bool:
        before, after = number(old, column), number(new, column)
        if before is None or after is None:
            return before is after
        own = self._archived.allowed(table, old, column, before)
        return abs(after - before) <= max(own, self.allowed(table, old, new, column))

    def _excuse_of_companion(
        self, table: str, old: Record, new: Record, column: str, value_column: str
    ) -> Excuse | None:
        """Judge a bound or a reliability index, which stands or falls with its row's value."""
        if not self._agrees(table, old, new, value_column):
            return None
        if column == "beta":
            return Excuse.BOTH_ERRORS if old[value_column] != new[value_column] else None
        if new.get(column) is None:  # a bound is withdrawn only by a warning
            return Excuse.ADVICE if _is_only_advice(old, new) else None
        return Excuse.ADDED if old.get(column) is None else Excuse.BOTH_ERRORS


def _value_behind(row: Record, column: str) -> str | None:
    """Return the column of the value that this column bounds or restates, if it does."""
    if column == "beta":
        return "pf" if "pf" in row else None
    values = (each for ends, own in BOUNDED_VALUES.items() if column in ends for each in own)
    return next((value for value in values if value in row), None)


def _has_improved(archived: ResultCell, rerun: ResultCell) -> bool:
    return _RANK_OF_STATUS.get(rerun, 2) < _RANK_OF_STATUS.get(archived, 0)


def _excuse_of_status(old: Record, new: Record) -> Excuse | None:
    if _has_improved(old["status"], new.get("status")):
        return Excuse.WARNING_GONE
    if new.get("status") != "warning":
        return None
    if "note" not in old:  # it repeats the status of a row in another table, which decides
        return Excuse.WORKING
    return Excuse.ADVICE if _is_only_advice(old, new) else None


def _is_only_advice(old: Record, new: Record) -> bool:
    """Return whether the row has the warning of prorating, and no other reason to lose `ok`."""
    doubts = _DOUBTS.intersection(str(new.get("note_codes") or "").split())
    return _ADVICE in doubts and (doubts == {_ADVICE} or old.get("status") == "warning")
