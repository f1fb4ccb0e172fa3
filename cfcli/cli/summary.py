"""The summary of a result, on standard output.

A terminal gets the answers first, and then short details. A pipe gets the full tables, which
scripts may read, and ends with the answers, where the reader of a log looks.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from io import StringIO

from rich.console import Console
from rich.text import Text

from cfcli.cli.output import put
from cfcli.cli.terminal.brief_tables import brief_tables
from cfcli.cli.terminal.chart import chart
from cfcli.cli.terminal.full_tables import full_tables, heading_of
from cfcli.cli.terminal.layout import STYLES, words, wrapped
from cfcli.cli.terminal.notes import note_lines, row_note_lines
from cfcli.report.answers.governing import governing_rows
from cfcli.report.answers.sentences import Answer, answers_of
from cfcli.report.cells import requirement
from cfcli.report.first_release import in_current_form
from cfcli.report.headline import headline_of_analyses
from cfcli.report.note_lists import NoteLists, note_lists
from cfcli.report.result import Result, Verdict

_MOST_REASONS = 10
_WIDEST_PROSE = 110  # Longer lines are hard to read, however wide the window is.


def print_summary(result: Result, *, verbose: bool = False) -> None:
    """Print a result, to suit the terminal's width or a pipe."""

    def lines(width: int, rule: str, is_terminal: bool) -> Iterator[Text]:
        make = terminal_lines if is_terminal else summary_lines
        return make(result, width, rule, verbose=verbose)

    print_lines(lines)


def print_lines(make: Callable[[int, str, bool], Iterator[Text]]) -> None:
    """Print the lines that are made for a width, a sign for rules, and a terminal or a pipe."""
    console = Console(highlight=False)
    if console.legacy_windows and console.file.isatty():
        # Such a console shows escape codes as text, and Rich can colour it only by writing to it.
        console = Console(highlight=False, color_system=None)
    # A log has no width. Rich would take a pipe for a terminal where colour is forced.
    is_terminal = console.file.isatty()
    rule = "-" if console.options.ascii_only else "─"
    lines = make(console.width if is_terminal else sys.maxsize, rule, is_terminal)
    console.file = text = StringIO()  # it has chosen its colours by now
    for line in lines:
        console.print(line, soft_wrap=True)
    put(text.getvalue(), sys.stdout)


def summary_lines(
    result: Result, width: int, rule: str = "─", *, verbose: bool = False
) -> Iterator[Text]:
    """Yield the summary for a pipe: the tables, the notes, the verdicts, and last the answers."""
    result = in_current_form(result)
    notes = note_lists(result)
    yield from _title(result, width)
    yield from _analyses(result, width, rule, full_tables, has_row_notes=verbose)
    yield from note_lines(notes, width, is_brief=False)
    yield from _verdicts(result, width)
    yield from _answers(result, answers_of(result), notes, width)


def terminal_lines(
    result: Result, width: int, rule: str = "─", *, verbose: bool = False
) -> Iterator[Text]:
    """Yield the summary for a terminal: the answers and their plot, the notes, and the tables."""
    result = in_current_form(result)
    notes, prose = note_lists(result), min(width, _WIDEST_PROSE)
    quoted = governing_rows(result)
    tables = full_tables if verbose else partial(brief_tables, quoted=quoted)
    yield from _title(result, prose)
    yield from _answers(result, answers_of(result, quoted), notes, prose)
    yield from chart(quoted, prose, is_ascii=rule == "-")
    yield from note_lines(notes, prose, is_brief=not verbose)
    yield from _analyses(result, width, rule, tables, has_row_notes=verbose)
    if verbose:
        yield from _verdicts(result, prose)
    else:
        yield Text()
        yield from wrapped(words("Add --verbose for every table, digit and note.", "dim"), prose)


def _title(result: Result, width: int) -> Iterator[Text]:
    yield from wrapped(words(result["title"] or result["provenance"]["case"], "bold"), width)
    for path, value in result["provenance"].get("set", {}).items():
        yield from wrapped(words(f"set {path} = {value}"), width)


def _answers(
    result: Result, answers: Sequence[Answer], notes: NoteLists, width: int
) -> Iterator[Text]:
    verdict = headline_of_analyses(result)
    is_doubted = verdict.tone in ("warning", "failed") and bool(notes.warnings or not answers)
    if answers or is_doubted:
        yield from (Text(), Text("Answers", "bold"))
    # With neither a doubt nor a requirement there is nothing to say, and a script may look for
    # the words "warning" and "failed".
    if is_doubted:
        count = len(notes.warnings)
        counted = "There is one open warning" if count == 1 else f"There are {count} open warnings"
        has_failed = any(each["status"] == "failed" for each in result["analyses"].values())
        text = (
            "An analysis failed. " * has_failed + f"{counted}." * bool(count) or f"{verdict.text}."
        )
        yield from wrapped(words(text, STYLES[verdict.tone]), width, "  ", "    ")
    for answer in answers:
        is_verdict = answer.topic == "Verdict"
        style = ("bold red" if "NOT MET" in answer.text else "bold green") * is_verdict
        yield from wrapped(words(answer.text, style), width, "  ", "    ")


def _analyses(
    result: Result,
    width: int,
    rule: str,
    tables: Callable[..., Iterator[Text]],
    *,
    has_row_notes: bool,
) -> Iterator[Text]:
    learning = [name for name, each in result["analyses"].items() if "readings" in each["tables"]]
    for name, analysis in result["analyses"].items():
        yield Text()
        yield from heading_of(name, analysis, width)
        yield from tables(name, result, width, rule, shows_learnt=name in learning[:1])
        if has_row_notes:
            yield from row_note_lines(analysis, width)


def _verdicts(result: Result, width: int) -> Iterator[Text]:
    verdicts = {name: a["require"] for name, a in result["analyses"].items() if "require" in a}
    yield from [Text()] if verdicts else []
    for name, verdict in verdicts.items():
        yield from _verdict(name, verdict, width)


def _verdict(name: str, verdict: Verdict, width: int) -> Iterator[Text]:
    outcome, style = ("met", "bold green") if verdict["met"] else ("NOT MET", "bold red")
    pieces = [Text(f"require {outcome}", style), *words(f"in {name}: {requirement(verdict)}")]
    yield from wrapped(pieces, width)
    reasons = verdict["reasons"]
    if len(reasons) > _MOST_REASONS:
        more = f"{len(reasons) - _MOST_REASONS} more are in result.json"
        reasons = [*reasons[:_MOST_REASONS], more]
    for reason in reasons:
        yield from wrapped(words(reason), width, "  ", "    ")
