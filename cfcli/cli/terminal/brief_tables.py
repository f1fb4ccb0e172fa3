"""The main tables of an analysis, cut to about one screen, rounded, and in the user's units."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rich.text import Text

from cfcli.cli.terminal.full_tables import main_tables
from cfcli.cli.terminal.layout import grid, words, wrapped
from cfcli.core.tables import OutputRole
from cfcli.report.abridging import abridged
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.causes import location_without_scatter
from cfcli.report.answers.governing import Governing, age_of
from cfcli.report.answers.rounding import Bounded, down, exact, figure
from cfcli.report.cells import filled, number
from cfcli.report.note_lists import is_accepted
from cfcli.report.result import AnalysisResult, Record, Result, prominence, role_of
from cfcli.report.table_names import TITLES

_MOST_LINES = 30  # of all the tables of one analysis
_MOST_ROWS = 8
_MOST_RANKED = 5
_LINES_OF_HEADING = 3
# These come first, and the others only while there is room.
_FIRST = (
    "candidates",
    "parameters",
    "plan",
    "probability",
    "life",
    "ranking",
    "due",
    "bands",
    "life_bands",
    "costs",
    "outputs",
    "sobol",
    "readings",
)
_RANKED = ("ranking", "due", "worth_learning")
# The column that `lower` and `upper` bound, in each table that has them.
_BOUNDED = ("pf", "life", "hazard", "removals", "cost")
_AS_WRITTEN = ("target_pf", "quantile", "measured")
_MOST_DIGITS = 4


def brief_tables(
    name: str,
    result: Result,
    width: int,
    rule: str,
    *,
    shows_learnt: bool,
    quoted: Sequence[Governing],
) -> Iterator[Text]:
    """Yield as many of an analysis's main tables as fit a screen, and name the others."""
    analysis, swept, unit = result["analyses"][name], result.get("sweep", []), AgeUnit.of(result)
    alone = result | {"analyses": {name: analysis}}
    governing = next((each for each in quoted if each.name == name), None)
    tables = list(main_tables(analysis, swept, shows_learnt=shows_learnt))
    tables.sort(key=lambda each: _FIRST.index(each[0]) if each[0] in _FIRST else len(_FIRST))
    room, left_out = _MOST_LINES, []
    for table, records, columns in tables:
        rows = _main_rows(table, records, alone, governing)
        if room < _MOST_LINES and len(rows) + _LINES_OF_HEADING > room:
            left_out.append(table)
            continue
        room -= len(rows) + _LINES_OF_HEADING
        rows = [_readable(table, unit.converted(table, r, analysis), analysis) for r in rows]
        part = f" ({len(rows)} of {len(records)} rows)" * (len(rows) < len(records))
        yield from wrapped([*words(TITLES[table], "italic"), *words(part)], width, "  ", "    ")
        # The full tables keep the columns that scripts know, so a newer one is added only here.
        names = [*columns, "in_service", "status"]
        shown = filled(rows, [each for each in names if each != "survived"])
        yield from grid(table, rows, swept, shown, width, rule)
    if left_out:
        files = ", ".join(f"{table}.csv" for table in left_out)
        yield from wrapped(words(f"The folder {name} also has {files}."), width, "  ", "    ")


def _main_rows(
    table: str, records: Sequence[Record], alone: Result, governing: Governing | None
) -> list[Record]:
    """Return the rows that say most: the whole part's, at the age that governs, and the worst."""
    if governing is not None and table in _RANKED:
        own = governing.rows(table) if table == "due" else governing.at_its_age(table)
        return (own or list(records))[:_MOST_RANKED]
    if governing is not None:
        records = [r for r in records if r.get("limit_state") not in governing.locations] or records
    if table == "parameters" and "candidate" in records[0]:
        records = [row for row in records if row["candidate"] == records[0]["candidate"]]
    if table in ("outputs", "statistics") and not alone.get("sweep"):
        return _main_outputs(records, alone)
    is_long = len(records) > 1.5 * _MOST_ROWS
    if table == "probability" and is_long and governing is not None and not governing.swept:
        # The curve that governs, and the other limit states at the age that governs.
        curve = abridged(table, governing.own(table), _MOST_ROWS).records
        beside = governing.at_its_age(table)
        others = [
            r for r in beside if r not in curve and r["limit_state"] not in governing.locations
        ]
        return [*curve, *abridged(table, others, _MOST_ROWS // 2).records]
    return abridged(table, records, _MOST_ROWS).records


def _main_outputs(records: Sequence[Record], alone: Result) -> list[Record]:
    """Return each output at its last age: the part's own, and those of its governing location."""
    (analysis,) = alone["analyses"].values()
    if len(records) <= 2.5 * _MOST_ROWS:
        return list(records)
    latest = {row["output"]: row for row in sorted(records, key=age_of)}
    location = location_without_scatter(alone)

    def order(output: object) -> tuple[bool, bool, int, bool]:
        name = str(output)
        is_elsewhere = "." in name and not name.startswith(f"{location}.")
        is_plain = role_of(analysis, name) is OutputRole.OTHER
        return is_elsewhere, latest[name]["status"] == "ok", prominence(analysis, name), is_plain

    names = sorted(latest, key=order)
    kept = [name for name in names if not location or not order(name)[0]]
    return [latest[name] for name in kept[: 2 * _MOST_ROWS]]


def _readable(table: str, row: Record, analysis: AnalysisResult) -> Record:
    """Return a row with its numbers as text, to the digits that their bounds support."""
    cells: Record = {}
    for column, value in row.items():
        if isinstance(value, float) and column not in ("at", "survived") and "." not in column:
            is_written = column in _AS_WRITTEN or "[" in column
            cells[column] = exact(value) if is_written else figure(value, _MOST_DIGITS)
    main = "at" if table == "plan" else next((each for each in _BOUNDED if each in row), "")
    if "lower" in row and (bounded := Bounded.of(row, main)) is not None:
        bounded = replace(bounded, most_digits=_MOST_DIGITS)
        text = bounded.text(down if main in ("life", "at") else round)
        cells[main] = f"{text} {row['at_unit']}".rstrip() if main == "at" else text
        lower, upper = (None if end == "-" else end for end in bounded.ends())
        cells |= {"lower": lower, "upper": upper}
        if (remaining := number(row, "remaining")) is not None:
            cells["remaining"] = bounded.less(bounded.value - remaining).text(down)
    if (kept := number(row, "in_service")) is not None:
        cells["in_service"] = figure(kept, 2)
    if (beta := number(row, "beta")) is not None:
        cells["beta"] = f"{beta:.2f}"
    if is_accepted(analysis, row):
        cells["status"] = "accepted"
    return row | cells
