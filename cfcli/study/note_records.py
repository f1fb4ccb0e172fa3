"""Put the notes of an analysis in the two forms that a result holds: as text, and as data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from cfcli.core.notes import Note
from cfcli.core.tables import (
    Band,
    Hazard,
    Life,
    LifeBand,
    OutputValue,
    PlanCost,
    RowWithStatus,
    Status,
)
from cfcli.report.abridging import without_figures
from cfcli.report.note_lists import MOST_ROWS_IN_WORDS, with_rows_of
from cfcli.report.result import NoteDetail
from cfcli.report.table_names import row_noun
from cfcli.study.acceptance import reason_for
from cfcli.study.case import Case, Job

_MOST_ROWS_NAMED = 4
_NAMING = ("output", "parameter", "variable", "candidate")  # the fields that name a row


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


def _in_words(row: RowWithStatus, job: Job, case: Case) -> str:
    """Return what a row is about, such as "the probability of leak at 2 yr"."""
    subject = row_noun(row.table)
    if isinstance(row, Band | LifeBand):
        subject = f"{row.quantile:g} quantile of the {'life' if isinstance(row, Life) else 'pf'}"
    if state := getattr(row, "limit_state", ""):
        is_only = len(case.problem.limit_states) == 1
        subject += "" if is_only else f" {'to' if isinstance(row, Life) else 'of'} {state}"
    elif names := [n for key in _NAMING if isinstance(n := getattr(row, key, None), str) and n]:
        subject += f" {'' if isinstance(row, OutputValue) else 'of '}{names[0]}"
    if isinstance(row, Life):
        subject += f" at pf {row.target_pf:g}"
    elif (age := getattr(row, "at", None)) is not None:
        subject += f" at {job.age_unit.express(age):g} {job.age_unit.text}".rstrip()
    return f"the {subject}"


def note_details(
    general: Iterable[Note], rows: Iterable[RowWithStatus], job: Job, case: Case
) -> list[NoteDetail]:
    """Return the notes of a whole analysis and those of its rows, as data."""
    noted: dict[tuple[Note, Status], list[RowWithStatus]] = {(n, "ok"): [] for n in general}
    for row in rows:
        for note in (note for note in row.notes if note.text):
            noted.setdefault((note, row.status), []).append(row)

    def detail(note: Note, status: Status, own: Sequence[RowWithStatus]) -> NoteDetail:
        found = NoteDetail(
            code=note.code.key,
            kind=note.code.kind.value,
            place=note.place or None,
            text=note.text,
            fix=note.fix or note.code.advice or None,
            rows=len(own),
        )
        if own:
            found["status"], found["tables"] = status, dict(Counter(row.table for row in own))
            found["first_rows"] = [_in_words(row, job, case) for row in own[:MOST_ROWS_IN_WORDS]]
        # A row without a number cannot be accepted.
        if status != "failed" and (
            reason := reason_for(case.acceptances, note.code.key, note.place)
        ):
            found["accepted"] = reason
        return found

    return gathered(detail(*key, own) for key, own in noted.items())


def at_point(details: Iterable[NoteDetail], label: str) -> Iterator[NoteDetail]:
    """Yield the notes of one point of a sweep, with that point in the words for their rows."""
    for each in details:
        rows = [f"{row} (where {label})" for row in each.get("first_rows", [])]
        yield each | {"first_rows": rows} if label and rows else each


def gathered(details: Iterable[NoteDetail]) -> list[NoteDetail]:
    """Return one of each set of notes that differ only in their figures, with all its rows."""
    found: dict[object, NoteDetail] = {}
    for each in details:
        text = without_figures(each["text"]) if each["rows"] else each["text"]
        key = each["code"], each["place"], text, each.get("status"), each.get("accepted")
        found[key] = with_rows_of(found[key], each) if key in found else each
    return list(found.values())
