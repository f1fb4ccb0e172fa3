"""Tell an infinite life that is simply the answer from one that deserves a warning.

A method knows only that a life is infinite. Whether that is surprising depends on the loading and
on the other rows, so it is judged here, once for all methods and models.
"""

from __future__ import annotations

from dataclasses import replace

from cfcli.core.model import Model
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import (
    Life,
    OutputRole,
    OutputValue,
    Row,
    RowWithStatus,
    Solution,
    Statistics,
)

_INFINITE = (NoteCode.INFINITE_OUTPUT, NoteCode.LIFE_NOT_REACHED)
_OUTLASTS = "the part outlasts the loading"


def with_endless_lives_explained(solution: Solution, model: Model) -> Solution:
    """Put an explanation in place of each warning of an infinite life that is to be expected.

    The warning stays where the whole part never fails under a loading that goes on for ever. That
    rests wholly on a threshold, and a load in the wrong unit gives the same result.
    """
    reached = {
        row.target_pf for row in solution.rows if isinstance(row, Life) and row.life is not None
    }

    def explained(row: Row) -> Row:
        if not isinstance(row, RowWithStatus) or row.status != "warning":
            return row
        if not any(note.code in _INFINITE for note in row.notes):
            return row
        if isinstance(row, Life):
            reason = _reason_for_target(row, model, is_reached_elsewhere=row.target_pf in reached)
        else:
            reason = _reason_for_output(row, model)
        if reason is None:
            return row
        notes = tuple(reason if note.code in _INFINITE else note for note in row.notes)
        is_doubted = any(note.code.kind.is_doubt for note in notes)
        return replace(row, notes=notes, status="warning" if is_doubted else "ok")

    return replace(solution, rows=list(map(explained, solution.rows)))


def _reason_for_target(row: Life, model: Model, *, is_reached_elsewhere: bool) -> Note | None:
    if row.life is not None:  # It has a life, and only its upper bound is infinite.
        return None
    never = f"the probability never reaches {row.target_pf:g}"
    if model.end is not None and not is_reached_elsewhere:
        return Note(NoteCode.OUTLASTS_LOADING, f"{_OUTLASTS}: {never}, so there is no life")
    if is_reached_elsewhere:  # Another location or another way to fail gives the part its life.
        return Note(NoteCode.NEVER_HAPPENS, f"{never} under this loading, so there is no life")
    return None


def _reason_for_output(row: RowWithStatus, model: Model) -> Note | None:
    name = getattr(row, "output", "")
    if not (role := model.role_of(name)).is_life:
        return None
    if isinstance(row, OutputValue):
        where, result, is_typical = "", f"{name} is infinite", True
    elif isinstance(row, Statistics):
        is_typical = row.q50 == float("inf")
        where, result = f" in {'most' if is_typical else 'some'} samples", f"{name} has no mean"
    elif model.end is not None:
        where, result, is_typical = " in some samples", f"{name} has no variance", False
    else:  # The row is empty, and the user has asked for it to be filled.
        return None
    if role is OutputRole.LIFE and model.end is not None:
        return Note(NoteCode.OUTLASTS_LOADING, f"{_OUTLASTS}{where}, so {result}")
    if role is OutputRole.LIFE and is_typical:
        return None
    if role is OutputRole.LIFE:
        return Note(NoteCode.NEVER_HAPPENS, f"the part never fails{where}, so {result}")
    # The text has no name in it, so that it is stated once for all stages and locations.
    text = f"the event that ends this life never comes{where} under this loading, so it is infinite"
    return Note(NoteCode.NEVER_HAPPENS, text)
