"""The warnings, the assumptions and the other notes of a result, as lines of text."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from cfcli.cli.terminal.layout import words, wrapped
from cfcli.core.external import CALL_FAILED
from cfcli.report.abridging import gathered_notes
from cfcli.report.cells import plain
from cfcli.report.note_lists import ListedNote, NoteLists
from cfcli.report.result import AnalysisResult

# The most entries of a list, and the most statements of an entry: on a terminal, and otherwise.
_MOST_ENTRIES = {True: 5, False: 40}
_MOST_STATEMENTS = {True: 3, False: 12}
_MOST_ROW_NOTES = 200


def note_lines(notes: NoteLists, width: int, *, is_brief: bool) -> Iterator[Text]:
    """Yield each list of notes that has any. A brief summary leaves out the explanations."""
    lists = [
        ("Warnings" + ", the most serious first" * (len(notes.warnings) > 1), notes.warnings),
        ("Accepted warnings", notes.accepted),
        ("Assumptions", notes.assumptions),
        ("Notes", [] if is_brief else notes.explanations),
    ]
    for title, entries in lists:
        if not entries:
            continue
        yield Text()
        yield Text(title, "bold yellow" if entries is notes.warnings else "bold")
        is_warning = entries is notes.warnings or entries is notes.accepted
        most = _MOST_ENTRIES[is_brief]
        shown = entries if len(entries) <= most + 1 else entries[:most]
        for entry in shown:
            yield from _entry(entry, width, _MOST_STATEMENTS[is_brief], is_warning=is_warning)
        if left := entries[len(shown) :]:
            yield from wrapped(words(_more(left, is_brief=is_brief)), width, "  ", "    ")
    if code := next((each.code for each in notes.warnings if each.code), None):
        yield Text()
        yield from wrapped(words(f"To learn more of a warning, run: cfcli explain {code}"), width)


def _more(left: Sequence[ListedNote], *, is_brief: bool) -> str:
    codes = ", ".join(dict.fromkeys(each.code for each in left if each.code))
    place = "--verbose shows them" if is_brief else "they are in result.json"
    return f"There are {len(left)} more{f' ({codes})' * bool(codes)}; {place}."


def _entry(entry: ListedNote, width: int, most: int, *, is_warning: bool) -> Iterator[Text]:
    texts = entry.sentences(most)
    for index, text in enumerate(texts):
        if index:
            yield from _with_log([], text, width, "    ")
        else:
            label = words(f"{entry.code}:", "bold") if is_warning and entry.code else []
            yield from _with_log(label, text, width, "  " if is_warning else "  - ")
    further = [f"It affects {entry.affects}."] if is_warning else []
    if entry.reason:
        further.append(f"Accepted because: {entry.reason}")
    elif is_warning and entry.fix:
        further.append(f"What to do: {entry.advice}")
    for text in further:
        yield from wrapped(words(text), width, "    ", "      ")


def _with_log(label: list[Text], note: str, width: int, indent: str) -> Iterator[Text]:
    """Yield a note. The last lines that a failed program printed keep their own lines."""
    text, *log = note.split("\n") if CALL_FAILED in note.lower() else [note]
    yield from wrapped(
        [*label, *words(text)], width, indent, "    " if indent == "  - " else "      "
    )
    yield from (Text(f"    | {plain(line)}") for line in log)


def row_note_lines(analysis: AnalysisResult, width: int) -> Iterator[Text]:
    """Yield all the notes of one analysis, each with its own rows and figures."""
    for note in gathered_notes(analysis, _MOST_ROW_NOTES):
        yield from _with_log(words("note:"), note, width, "  ")
