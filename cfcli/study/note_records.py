"""Put the notes of an analysis in the two forms that a result holds: as text, and as data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cfcli.core.notes import Note
from cfcli.core.tables import Band, Hazard, Life, LifeBand, RowWithStatus
from cfcli.report.abridging import without_figures
from cfcli.report.result import NoteDetail
from cfcli.solvers.updating.costs import PlanCost
from cfcli.study.case import Case, Job

_MOST_ROWS_NAMED = 4


def codes_of(notes: Iterable[Note]) -> str:
    """Return what a row's column `note_codes` holds."""
    return " ".join(dict.fromkeys(note.code.key for note in notes))


def row_notes(rows: Sequence[RowWithStatus], job: Job, case: Case) -> list[str]:
    """Return each distinct note of the rows once, after the names of the rows that it is about."""
    places: dict[str, dict[str, None]] = {}
    for row in rows:
        if note := row.note:
            places.setdefault(note, {})[_name_of(row, job, case)] = None
    notes = []
    for note, where in places.items():
        named = [place for place in where if place]
        if len(named) > _MOST_ROWS_NAMED:
            named[_MOST_ROWS_NAMED - 1 :] = [f"and {len(named) - _MOST_ROWS_NAMED + 1} more"]
        notes.append(f"{', '.join(named)}: {note}" if named else note)
    return notes


def _name_of(row: RowWithStatus, job: Job, case: Case) -> str:
    parts = [getattr(row, "limit_state", "")] if len(case.problem.limit_states) > 1 else []
    if (age := getattr(row, "at", None)) is not None:
        parts += [getattr(row, "output", "")]
        parts.append(f"at {job.age_unit.express(age):g} {job.age_unit.text}")
    if isinstance(row, Hazard):
        parts.append("(hazard)")
    if isinstance(row, Life):
        parts.append(f"life at pf {row.target_pf:g}")
    if isinstance(row, Band | LifeBand):
        parts.append(f"(quantile {row.quantile:g})")
    if isinstance(row, PlanCost):
        parts.append(f"with {row.inspections} inspection{'s' * (row.inspections != 1)}")
    return " ".join(filter(None, parts)).strip()


def note_details(general: Iterable[Note], rows: Iterable[RowWithStatus]) -> list[NoteDetail]:
    """Return the notes of a whole analysis and those of its rows, as data."""
    counts = dict.fromkeys(general, 0)
    for note in (note for row in rows for note in row.notes if note.text):
        counts[note] = counts.get(note, 0) + 1
    return gathered(
        NoteDetail(
            code=note.code.key,
            kind=note.code.kind.value,
            place=note.place or None,
            text=note.text,
            fix=note.fix or note.code.advice or None,
            rows=count,
        )
        for note, count in counts.items()
    )


def gathered(details: Iterable[NoteDetail]) -> list[NoteDetail]:
    """Return one of each set of notes that differ only in their figures, with all its rows."""
    found: dict[tuple[str, str | None, str], NoteDetail] = {}
    for each in details:
        key = (
            each["code"],
            each["place"],
            without_figures(each["text"]) if each["rows"] else each["text"],
        )
        first = found.setdefault(key, each | {"rows": 0})
        first["rows"] += each["rows"]
    return list(found.values())
