"""The notes of a whole result, each once: its warnings, its assumptions, and the rest.

A note that several rows, points of a sweep or analyses have is one entry. The notes of one code
about one input are one entry too, since they have one remedy.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import field
from typing import Literal

from cfcli.core.notes import NoteCode, NoteKind
from cfcli.inputs.errors import listed
from cfcli.quick_dataclass import dataclass
from cfcli.report.abridging import gathered_notes, without_figures
from cfcli.report.result import AnalysisResult, NoteDetail, Record, Result
from cfcli.report.table_names import row_noun

MOST_ROWS_IN_WORDS = 3
_MOST_UNCODED = 60
_MOST_ANALYSES_NAMED = 4
_DOUBTS = (NoteKind.NUMERICAL.value, NoteKind.MODEL.value)
_SERIOUSNESS = {code.key: code.seriousness for code in NoteCode}
_OPENING_WORDS = frozenset(
    (
        "a",
        "an",
        "the",
        "in",
        "by",
        "no",
        "none",
        "only",
        "each",
        "some",
        "its",
        "this",
        "with",
        "add",
        "give",
        "check",
    )
)
# A short list of assumptions starts with those that can move a result most.
_WEIGHTS = {
    NoteCode.NOT_ASSESSED.key: 3,
    NoteCode.NO_SCATTER.key: 3,
    NoteCode.SURROGATE_USED.key: 3,
    NoteCode.INPUT_NOT_USED.key: 2,
    NoteCode.SCATTER_INFERRED.key: 2,
    NoteCode.LIFE_BEYOND_TESTS.key: 1,
    NoteCode.INPUT_TAKEN_AS.key: 1,
    NoteCode.DATA_READ_AS.key: 1,
    NoteCode.HARMLESS_ANOMALY.key: -1,
}

Shelf = Literal["warnings", "accepted", "assumptions", "explanations"]


def with_rows_of(first: NoteDetail, other: NoteDetail) -> NoteDetail:
    """Return a note with the rows of a like one added to its own."""
    if not other["rows"]:
        return first
    joined = first | {"rows": first["rows"] + other["rows"]}
    joined["tables"] = dict(Counter(first.get("tables", {})) + Counter(other.get("tables", {})))
    rows = dict.fromkeys([*first.get("first_rows", []), *other.get("first_rows", [])])
    joined["first_rows"] = list(rows)[:MOST_ROWS_IN_WORDS]
    if other["text"] != first["text"] or other.get("figures_vary"):
        joined["figures_vary"] = True
    return joined


@dataclass(slots=True)
class ListedNote:
    """One entry of a list: what is said, what it affects, and what to do about it."""

    code: str  # It is empty in a result of release 0.1.0.
    fix: str
    reason: str  # for which the case accepts it
    statements: dict[str, NoteDetail] = field(default_factory=dict)  # by their words alone
    # By analysis: the rows that its statements cover.
    widest: dict[str, NoteDetail] = field(default_factory=dict)
    lacks_number: bool = False

    def add(self, analysis: str, detail: NoteDetail) -> None:
        """Take in one note of an analysis."""
        key = without_figures(detail["text"]) if detail["rows"] else detail["text"]
        # A warning about an input is a note on the whole case, and on the rows that it marks.
        key = next(
            (k for k, each in self.statements.items() if each["text"] == detail["text"]), key
        )
        known = self.statements.setdefault(key, detail)
        if known["text"] != detail["text"]:
            self.statements[key] = known | {"figures_vary": True}
        self.widest[analysis] = _covering(self.widest.get(analysis), detail)
        self.lacks_number |= detail.get("status") == "failed"

    def sentences(self, most: int) -> list[str]:
        """Return what it says. Where its figures differ between rows, one row's are given."""
        texts = [each["text"] + _rows_meant(each) for each in self.statements.values()]
        if len(texts) > most + 1:
            texts[most:] = [f"and {len(texts) - most} more like it are in result.json"]
        return [_as_sentence(text) for text in texts]

    @property
    def advice(self) -> str:
        """What to do about it."""
        return _as_sentence(self.fix)

    @property
    def affects(self) -> str:
        """The results that it affects, in words."""
        by_words: dict[str, list[str]] = {}
        for analysis, detail in self.widest.items():
            by_words.setdefault(_rows_in_words(detail), []).append(analysis)
        parts = [
            f"{words}the {'analysis' if len(names) == 1 else 'analyses'} {listed(names, 'and')}"
            for words, names in by_words.items()
        ]
        if len(parts) > _MOST_ANALYSES_NAMED:
            parts[_MOST_ANALYSES_NAMED:] = ["and more"]
        return "; ".join(parts)

    @property
    def marks_rows(self) -> bool:
        """Whether any row has it, as against the case or an analysis as a whole."""
        return any(each["rows"] for each in self.widest.values())


def _as_sentence(text: str) -> str:
    """Return a clause as a sentence. It may start with a key, which a capital would misspell."""
    if text.partition(" ")[0] in _OPENING_WORDS:
        text = text[0].upper() + text[1:]
    return text if "\n" in text or text.endswith((".", "?", "!")) else f"{text}."


def _rows_meant(detail: NoteDetail) -> str:
    """Return the words that tie a note to its rows, where it would mislead without them."""
    if not (rows := detail.get("first_rows")):
        return ""
    if detail["kind"] in _DOUBTS or detail["code"] == NoteCode.ROUTE.key:
        return f" (for {rows[0]})" * detail.get("figures_vary", False)
    more = detail["rows"] - 1
    return f" (for {rows[0]}{f', and {more} more' * bool(more)})"


def _covering(known: NoteDetail | None, detail: NoteDetail) -> NoteDetail:
    """Return the rows of two statements together.

    They may be the same rows, so each table counts the larger number, which is at least true.
    """
    if known is None or not known["rows"]:
        return detail
    names = list(dict.fromkeys([*known.get("first_rows", []), *detail.get("first_rows", [])]))
    are_all_named = all(len(each.get("first_rows", [])) == each["rows"] for each in (known, detail))
    tables = Counter(known.get("tables", {})) | Counter(detail.get("tables", {}))
    count = len(names) if are_all_named else max(tables.total(), len(names) + 1, known["rows"])
    return known | {"rows": count, "tables": dict(tables), "first_rows": names}


def _rows_in_words(detail: NoteDetail) -> str:
    """Return the words that stand before "the analysis NAME"."""
    names, tables = detail.get("first_rows", []), detail.get("tables", {})
    if not names:
        return f"{detail['rows']} rows of " * (detail["rows"] > 1)
    if detail["rows"] == len(names) <= MOST_ROWS_IN_WORDS:
        return f"{listed(names, 'and')} in "
    counts = [f"{count} {row_noun(table, count)}" for table, count in tables.items()]
    is_least = detail["rows"] > sum(tables.values())
    return f"{'at least ' * is_least}{listed(counts, 'and')}, such as {names[0]}, in "


@dataclass(frozen=True, slots=True)
class NoteLists:
    """All the notes of a result. The warnings are in order, from the most serious."""

    warnings: list[ListedNote]
    accepted: list[ListedNote]
    assumptions: list[ListedNote]
    explanations: list[ListedNote]


def note_lists(result: Result) -> NoteLists:
    """Return the notes of all the analyses of a result, each once."""
    shelves: dict[Shelf, dict[object, ListedNote]] = {
        "warnings": {},
        "accepted": {},
        "assumptions": {},
        "explanations": {},
    }
    for name, analysis in result["analyses"].items():
        for detail in _details(analysis):
            shelf, reason = _shelf_of(detail, analysis), detail.get("accepted", "")
            fix, is_warning = detail["fix"] or "", shelf in ("warnings", "accepted")
            # The inputs of many blocks or locations differ only in a number of their path.
            place = without_figures(detail["place"] or "")
            subject = place if is_warning and detail["code"] else without_figures(detail["text"])
            key = detail["code"], subject, without_figures(fix), reason
            shelves[shelf].setdefault(key, ListedNote(detail["code"], fix, reason)).add(
                name, detail
            )
    lists = {shelf: list(notes.values()) for shelf, notes in shelves.items()}
    for shelf in ("warnings", "accepted"):
        lists[shelf].sort(key=_seriousness, reverse=True)
    warned = {
        each["text"]
        for note in (*lists["warnings"], *lists["accepted"])
        for each in note.statements.values()
    }
    lists["explanations"] = [
        note
        for note in lists["explanations"]
        if not warned >= {each["text"] for each in note.statements.values()}
    ]
    lists["assumptions"].sort(key=lambda note: _WEIGHTS.get(note.code, 0), reverse=True)
    return NoteLists(**lists)


def _seriousness(note: ListedNote) -> tuple[bool, bool, int]:
    return note.lacks_number, note.marks_rows, _SERIOUSNESS.get(note.code, 0)


def _shelf_of(detail: NoteDetail, analysis: AnalysisResult) -> Shelf:
    # A result that does not store the status of a note's rows has only that of the analysis.
    is_harmless = detail["rows"] and detail.get("status", analysis["status"]) == "ok"
    if detail["kind"] in _DOUBTS and not is_harmless:
        return "accepted" if "accepted" in detail else "warnings"
    return "assumptions" if detail["kind"] == NoteKind.ASSUMPTION else "explanations"


def _details(analysis: AnalysisResult) -> Iterator[NoteDetail]:
    """Yield an analysis's notes as data. Release 0.1.0 kept only their words."""
    if "note_details" in analysis:
        yield from analysis["note_details"]
        return
    kind = NoteKind.EXPLANATION if analysis["status"] == "ok" else NoteKind.NUMERICAL
    for text in gathered_notes(analysis, _MOST_UNCODED):
        yield NoteDetail(code="", kind=kind.value, place=None, text=text, fix=None, rows=0)


def warning_codes(analysis: AnalysisResult, shelf: Shelf = "warnings") -> list[str]:
    """Return the codes of an analysis's open warnings, or of its accepted ones."""
    details = analysis.get("note_details", [])
    return list(dict.fromkeys(d["code"] for d in details if _shelf_of(d, analysis) == shelf))


def is_accepted(analysis: AnalysisResult, row: Record | None = None) -> bool:
    """Tell whether the case accepts every warning of an analysis, or of one of its rows."""
    still_open, accepted = warning_codes(analysis), warning_codes(analysis, "accepted")
    codes: Sequence[str] = [*still_open, *accepted]
    if row is not None:
        codes = str(row.get("note_codes") or "").split()
    is_warning = (analysis if row is None else row).get("status") == "warning"
    return is_warning and not set(codes) & set(still_open) and bool(set(codes) & set(accepted))
