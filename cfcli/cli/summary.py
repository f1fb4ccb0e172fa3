"""The main tables of a result, on standard output. No width of window cuts or splits a number."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from io import StringIO
from itertools import groupby

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from cfcli.cli.output import put
from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import TIME, Unit, read_unit
from cfcli.report.abridging import abridged, gathered_notes
from cfcli.report.cells import cell, filled, number, plain, point_label, requirement
from cfcli.report.next_inspection import next_inspections
from cfcli.report.result import AnalysisResult, Record, Result, Verdict, role_of
from cfcli.study.external.caller import CALL_FAILED

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}
_SHOWN = {
    "parameters": [
        "candidate",
        "parameter",
        "estimate",
        "std",
        "q05",
        "q95",
        "unit",
        "r_hat",
        "ess",
    ],
    "heats": ["heat", "tests", "runouts", "offset", "q05", "q95", "factor"],
    "strengths": ["strength", "q05", "q95", "unit"],
    "predictions": ["median", "q05", "q95", "unit"],
    "candidates": ["aic", "delta_aic", "strength", "q05", "q95", "unit"],
    "readings": [
        "at",
        "output",
        "result",
        "measured",
        "q05",
        "q50",
        "q95",
        "unit",
        "tail_probability",
    ],
    "updated_inputs": ["variable", "prior_mean", "prior_std", "mean", "std", "unit"],
    "costs": ["inspections", "interval", "unit", "cost", "lower", "upper", "cheapest"],
    "plan": ["inspection", "at", "lower", "upper", "interval", "prevented"],
    "probability": ["limit_state", "survived", "at", "pf", "lower", "upper", "beta"],
    "maintenance": ["at", "inspections", "removals", "lower", "upper"],
    "ranking": ["at", "rank", "location", "pf", "lower", "upper"],
    "life": ["limit_state", "target_pf", "life", "lower", "upper", "remaining", "unit"],
    "due": ["target_pf", "rank", "location", "life", "lower", "upper", "remaining", "unit"],
    "bands": ["limit_state", "survived", "at", "quantile", "pf", "lower", "upper"],
    "life_bands": [
        "limit_state",
        "target_pf",
        "quantile",
        "life",
        "lower",
        "upper",
        "remaining",
        "unit",
    ],
    "worth_learning": ["limit_state", "at", "rank", "variable", "share"],
    "hazard": ["limit_state", "at", "hazard", "lower", "upper", "unit"],
    "sobol": ["output", "at", "variable", "first_order", "total"],
    "outputs": ["output", "at", "value", "unit"],
    "statistics": ["output", "at", "mean", "std", "q05", "q50", "q95", "unit"],
}
_LABELS = (
    "candidate",
    "heat",
    "result",
    "limit_state",
    "output",
    "variable",
    "parameter",
    "location",
    "unit",
    "status",
)
# These may stand above their rows, to save width.
_HEADINGS = ("limit_state", "survived", "output", "candidate")
_LIVES = ("life", "remaining", "value")
# The tables of a fit whose first columns depend on the case, and their columns that are not shown.
_WITH_CONDITIONS = {
    "predictions": ("source", "median_q05", "median_q95"),
    "strengths": (),
    "candidates": ("rank", "parameters", "log_likelihood", "file"),
}
_MOST_ROWS = 40
# Of these, a few rows say enough.
_SHORT_TABLES = ("ranking", "due", "readings", "updated_inputs", "worth_learning")
_MOST_NOTES = 40
_MOST_REASONS = 10


def print_summary(result: Result) -> None:
    """Print the main tables and the notes of a result, to suit the terminal's width."""
    console = Console(highlight=False)
    if console.legacy_windows and console.file.isatty():
        # Such a console shows escape codes as text, and Rich can colour it only by writing to it.
        console = Console(highlight=False, color_system=None)
    # A log has no width. Rich would take a pipe for a terminal where colour is forced.
    width = console.width if console.file.isatty() else sys.maxsize
    rule = "-" if console.options.ascii_only else "─"
    console.file = text = StringIO()  # it has chosen its colours by now
    for line in summary_lines(result, width, rule):
        console.print(line, soft_wrap=True)
    put(text.getvalue(), sys.stdout)


def summary_lines(result: Result, width: int, rule: str = "─") -> Iterator[Text]:
    """Yield the lines of a result's summary, for a terminal of this width."""
    yield from _wrapped(_words(result["title"] or result["provenance"]["case"], "bold"), width)
    for path, value in result["provenance"].get("set", {}).items():
        yield from _wrapped(_words(f"set {path} = {value}"), width)
    age_unit = _long_unit_of_age(result["analyses"].values())
    learning = [name for name, each in result["analyses"].items() if "readings" in each["tables"]]
    for name, analysis in result["analyses"].items():
        yield Text()
        swept, shows_learnt = result.get("sweep", []), name == next(iter(learning), None)
        yield from _analysis(
            name, analysis, swept, age_unit, width, rule, shows_learnt=shows_learnt
        )
    verdicts = {name: a["require"] for name, a in result["analyses"].items() if "require" in a}
    yield from [Text()] if verdicts else []
    for name, verdict in verdicts.items():  # last, where a log's reader looks
        yield from _verdict(name, verdict, width)
    due = list(next_inspections(result))
    yield from [Text()] if due else []
    for sentence in due:
        yield from _wrapped(_words(sentence, "bold"), width)


def _long_unit_of_age(analyses: Iterable[AnalysisResult]) -> Unit | None:
    """The unit of the first age, if it is longer than the hour in which lives are given."""
    rows = (row for each in analyses for table in each["tables"].values() for row in table)
    with suppress(Invalid):
        unit = read_unit(next((str(row["at_unit"]) for row in rows if row.get("at_unit")), ""))
        if unit.dimension == TIME and unit.factor > 1:
            return unit
    return None


def _with_lives_in(unit: Unit, record: Record, analysis: AnalysisResult) -> Record:
    """Return the row with any life in hours repeated in a longer unit."""
    is_life = "output" not in record or role_of(analysis, record["output"]).is_life
    if record.get("unit") != "h" or not is_life:
        return record
    return record | {
        f"{column} in {unit.text}": unit.express(hours)
        for column in _LIVES
        if (hours := number(record, column)) is not None
    }


def _analysis(
    name: str,
    analysis: AnalysisResult,
    swept: list[str],
    age_unit: Unit | None,
    width: int,
    rule: str,
    *,
    shows_learnt: bool,
) -> Iterator[Text]:
    seed = "" if analysis["seed"] is None else f", seed {analysis['seed']}"
    seconds = analysis["seconds"]
    about = f"({analysis['method']}, {seconds:{'.2g' if seconds < 10 else '.0f'}} s{seed}):"
    status = Text(analysis["status"], _STYLES[analysis["status"]])
    yield from _wrapped([*_words(name, "bold"), *_words(about), status], width)
    for table, columns in _SHOWN.items():
        records = analysis["tables"].get(table, [])
        if table == "statistics":  # those along `at` would bury the answer; they are in the files
            records = [record for record in records if record["at"] is None]
        elif table in ("heats", "strengths") and "candidates" in analysis["tables"]:
            continue  # The ranking has the strengths, and each candidate's heats are in the files.
        elif table in _WITH_CONDITIONS:
            records = [each for each in records if each.get("source", "requested") == "requested"]
            known = {*swept, *columns, *_WITH_CONDITIONS[table], "status", "note", "note_codes"}
            columns = [c for record in records[:1] for c in record if c not in known] + columns
        elif table in ("readings", "updated_inputs") and (swept or not shows_learnt):
            continue  # Every analysis learns the same, and a sweep has them in its files.
        elif age_unit and table in ("life", "life_bands", "due", "outputs"):
            records = [_with_lives_in(age_unit, record, analysis) for record in records]
            columns = [*columns, *(f"{column} in {age_unit.text}" for column in _LIVES)]
        if not records:
            continue
        shown = abridged(table, records, _MOST_ROWS // (4 if table in _SHORT_TABLES else 1))
        columns = filled(shown.records, [*columns, "status"])
        yield from _table(table, shown.records, swept, columns, width, rule)
        if shown.remark:
            remark = f"({shown.remark}; all are in {name}/{table}.csv)"
            yield from _wrapped(_words(remark), width, "  ", "   ")
    for note in gathered_notes(analysis, _MOST_NOTES):
        text, *log = note.split("\n") if CALL_FAILED in note else [note]
        yield from _wrapped(_words(f"note: {text}"), width, "  ", "    ")
        yield from (Text(f"    | {plain(line)}") for line in log)


def _verdict(name: str, verdict: Verdict, width: int) -> Iterator[Text]:
    outcome, style = ("met", "bold green") if verdict["met"] else ("NOT MET", "bold red")
    words = [Text(f"require {outcome}", style), *_words(f"in {name}: {requirement(verdict)}")]
    yield from _wrapped(words, width)
    reasons = verdict["reasons"]
    if len(reasons) > _MOST_REASONS:
        more = f"{len(reasons) - _MOST_REASONS} more are in result.json"
        reasons = [*reasons[:_MOST_REASONS], more]
    for reason in reasons:
        yield from _wrapped(_words(reason), width, "  ", "    ")


def _table(
    table: str, records: list[Record], swept: list[str], columns: list[str], width: int, rule: str
) -> Iterator[Text]:
    """A grid if one fits, with labels moved above their rows as needed; or else row by row."""
    columns = [*swept, *columns]
    sizes = {
        c: max(cell_len(plain(c)), *(cell_len(cell(record, c, table)) for record in records))
        for c in columns
    }
    above: list[str] = []
    while (needed := sum(sizes[c] + 2 for c in columns)) > width and (
        columns[0] in swept or columns[0] in _HEADINGS
    ):
        above.append(columns.pop(0))

    def aligned(cells: Iterable[Text]) -> Text:
        line = Text()
        for column, text in zip(columns, cells, strict=True):
            gap = " " * (sizes[column] - text.cell_len)
            line += Text.assemble("  ", *((text, gap) if column in _LABELS else (gap, text)))
        line.rstrip()
        return line

    if needed <= width:
        yield aligned(Text(plain(column), "bold") for column in columns)
        yield Text("  " + rule * (needed - 2))
    for heading, group in groupby(records, lambda r: [point_label(r, [c]) for c in above]):
        yield from _heading(heading, width) if above else []
        for record in group:
            cells = {c: Text(cell(record, c, table)) for c in columns}
            if "status" in cells:
                cells["status"].stylize(_STYLES.get(str(record["status"]), ""))
            if needed <= width:
                yield aligned(cells.values())
            else:
                yield from _wrapped(list(_pairs(record, cells)), width, "  ", "    ", "  ")


def _heading(labels: list[str], width: int) -> Iterator[Text]:
    pieces: list[Text] = []
    for text in [*(f"{label}," for label in labels[:-1]), labels[-1]]:
        pieces += [Text(text, "italic")] if cell_len(text) <= width - 3 else _words(text, "italic")
    return _wrapped(pieces, width, " ", "   ")


def _pairs(record: Record, cells: dict[str, Text]) -> Iterator[Text]:
    for column, text in cells.items():
        if record.get(column) not in (None, ""):
            yield text if column in _LABELS else Text.assemble(f"{column} ", text)


def _words(text: str, style: str = "") -> list[Text]:
    return [Text(word, style) for word in plain(text).split()]


def _wrapped(
    words: Sequence[Text], width: int, first: str = "", later: str = "  ", gap: str = " "
) -> Iterator[Text]:
    """A word that is wider than the window stays whole."""
    line = Text(first)
    for i, word in enumerate(words):
        if i and line.cell_len + len(gap) + word.cell_len > width:
            yield line
            line = Text(later)
        elif i:
            line.append(gap)
        line.append_text(word)
    yield line
