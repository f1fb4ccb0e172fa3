"""Read every column of a file with no case to guide it, to show a user what the file holds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import field, replace
from itertools import takewhile
from typing import Literal

import numpy as np

from cfcli.inputs.data import clock, historian, misplaced, words
from cfcli.inputs.data.blocks import read_blocks
from cfcli.inputs.data.body import Body
from cfcli.inputs.data.columns import FileState
from cfcli.inputs.data.containers import Member
from cfcli.inputs.data.figures import is_figure, is_time
from cfcli.inputs.data.formats import grids_of, pieces_of
from cfcli.inputs.data.grid import Cell, as_text
from cfcli.inputs.data.header_search import layouts_by_look
from cfcli.inputs.data.header_units import NamedUnit, units_named
from cfcli.inputs.data.joining import join
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.request import ColumnRole, ReadOptions, WantedColumn
from cfcli.inputs.data.table import BadCells, Findings, Table
from cfcli.inputs.data.timestamps import stamp_in
from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import BARE, NONE, TIME, Unit
from cfcli.quick_dataclass import dataclass

ColumnContent = Literal["times", "numbers", "text", "empty"]

MOST_LISTED, _MOST_READ = 500, 30  # columns or tags; reading them all could fill the memory
_DATE_PARTS = [
    re.compile(names, re.IGNORECASE)
    for names in (
        "year|yr|yy|yyyy",
        "month|mon?|mm",
        "day|dy|dd",
        "hour|hr|hh",
        "minute|min?|mm|mn",
        "second|sec|ss",
    )
]
_TIME_NAME = re.compile("(?i)time|date|stamp|epoch|zeit|^ts?$")
# A place round a pipe is written like a time of day.
_CLOCK_POSITION = re.compile(r"(?i)^clock$|o.?clock|clock.?pos|orient|uhrlage|umfang")
_GAP = 20  # times the usual step of a log
_LOG_ROWS = 100  # A shorter table may be a plan or a list of surveys, whose steps are uneven.


@dataclass(eq=False)
class SurveyedColumn:
    """One column or tag, as far as it can be known without a case."""

    names: tuple[str, ...]  # by which a case asks for it
    position: str
    kind: ColumnContent
    first_cells: list[Cell]
    named_unit: NamedUnit | None = None
    extent: tuple[float, float] | None = None  # of its numbers; or of its times, in hours
    is_ordered: bool = False  # its numbers only rise, or only fall
    missing: dict[str, int] = field(default_factory=dict)  # the rows, counted by what they hold
    time_format: str = ""


@dataclass(eq=False)
class TableSurvey:
    """One table in a file."""

    layout: Layout
    columns: list[SurveyedColumn]
    rows: int | None = None  # None if the file could not be read to its end
    remarks: list[str] = field(default_factory=list)
    faults: list[Invalid] = field(default_factory=list)


def survey(
    member: Member, reading: ReadOptions, missing_values: tuple[str, ...]
) -> Iterator[TableSurvey]:
    """Yield what a file holds, sheet by sheet. Raises Invalid if it holds no table at all."""
    for layout in layouts_by_look(grids_of(member, reading.sheet), reading):
        layout.places = {name: place for place, name in enumerate(layout.names)}
        found = TableSurvey(layout, _columns(layout))
        try:
            _find_tags(found, reading)
            _measure(found, member.name, reading, missing_values)
        except Invalid as invalid:
            found.faults = [Invalid(f"{member.name} {invalid.fault}", invalid.cause, invalid.fix)]
        except BadCells as bad:
            found.faults = bad.faults
        if found.faults and found.rows is None and found.layout.tags is None:
            # Times that cannot be read yet should not hide what the other columns hold.
            with suppress(Invalid, BadCells):
                _measure(found, member.name, reading, missing_values, with_times=False)
        yield found


def _columns(layout: Layout) -> list[SurveyedColumn]:
    columns = []
    for place in range(min(layout.width, MOST_LISTED)):
        cells, name, units = layout.first_cells(place), layout.names[place], layout.units(place)
        kind = _kind(cells, may_count=place == 0 or bool(_TIME_NAME.search(name)))
        if kind == "times" and _CLOCK_POSITION.search(name) and _is_hour(cells, name, layout):
            kind = "text"
        columns.append(
            SurveyedColumn((name,), str(place + 1), kind, cells, next(iter(units), None))
        )
    names = [each.names[0] for each in columns]
    for start in range(min(len(names), 3)):
        parts = list(takewhile(bool, map(re.Pattern.fullmatch, _DATE_PARTS, names[start:])))
        if (count := len(parts)) > 2:
            columns[start].kind, columns[start].position = (
                "times",
                f"{start + 1} to {start + count}",
            )
            columns[start].names = tuple(names[start : start + count])
            return columns[: start + 1] + columns[start + count :]
    places = [place for place, each in enumerate(columns) if each.kind == "times"]
    dates = [place for place in places if misplaced.dates_in(layout, place)]
    times = [place for place in places if misplaced.holds_times_of_day(layout, place)]
    if dates and times:
        date, time = columns[dates[0]], columns.pop(times[0])
        date.names, date.position = date.names + time.names, f"{date.position}, {time.position}"
    return columns


def _is_hour(cells: list[Cell], name: str, layout: Layout) -> bool:
    """Return whether the cells could be places round a pipe, and not the clock of a log."""
    texts = (re.match(r"(\d\d?):\d\d", as_text(cell).strip()) for cell in cells[:50])
    hours = [int(found[1]) for found in texts if found]
    is_of_flaws = any(re.search("(?i)depth|tiefe", each) for each in layout.names)
    return bool(hours) and max(hours) <= 12 and (is_of_flaws or name.casefold() != "clock")


def _kind(cells: list[Cell], *, may_count: bool) -> ColumnContent:
    """`may_count` says that a large whole number there would be a time."""
    cells = [cell for cell in cells[:50] if not words.is_known_status(cell)]
    if 2 * len(figures := list(filter(is_figure, cells))) <= len(cells) - bool(figures):
        return "text" if cells else "empty"
    first = figures[0]
    is_counted = may_count and (clock.epoch_of(first) or stamp_in(first))
    return "times" if is_time(first) or is_counted else "numbers"


def _find_tags(found: TableSurvey, reading: ReadOptions) -> None:
    """If the table has a row for each reading, list its tags in place of its other columns."""
    layout = found.layout
    clocks = [each for each in found.columns if each.kind == "times"][:1] or [
        each
        for each in found.columns
        if each.kind == "numbers" and _TIME_NAME.search(each.names[0])
    ]
    if not clocks or not (tags := historian.tag_columns(layout, reading, (), clocks[0].names)):
        return
    units, time = (
        dict[str, str](),
        WantedColumn("time", clocks[0].names, ColumnRole((TIME,), is_clock=True)),
    )
    places = [tags.tag, tags.tag if tags.unit is None else tags.unit]
    for piece in pieces_of(Body(layout, [time], reading, places)):
        _, firsts = np.unique(piece.columns[tags.tag].distinct()[1], return_index=True)
        cells = (map(as_text, piece.columns[place].at(np.sort(firsts))) for place in places)
        units |= dict(zip(*cells, strict=True))
    found.columns = clocks[:1]
    for tag in list(filter(None, units))[:MOST_LISTED]:
        named = units_named(list(dict.fromkeys([tag, units[tag]])), 0, [])
        found.columns.append(SurveyedColumn((tag,), "tag", "numbers", [], next(iter(named), None)))
    layout.tags = replace(tags, names=tuple(each.names[0] for each in found.columns[1:]))


def _measure(
    found: TableSurvey,
    name: str,
    reading: ReadOptions,
    missing_values: tuple[str, ...],
    *,
    with_times: bool = True,
) -> None:
    """Read the whole file by the same stages as a case does."""
    clocks = [each for each in found.columns if each.kind == "times"][:1]
    numbers = [each for each in found.columns if each.kind == "numbers"][:_MOST_READ]
    logged = ColumnRole((NONE,), is_logged=True, may_be_missing=True, may_be_runout=not clocks)
    clocks = clocks if with_times else []
    wanted = {
        each: WantedColumn(each.position, each.names, ColumnRole((TIME,), is_clock=True))
        for each in clocks
    }
    for each in numbers:
        unit = _unit_in_cells(each.first_cells)
        if unit.text and each.named_unit is None:
            each.named_unit = next(iter(units_named(["", unit.text], 0, [])), None)
        role = (
            replace(logged, is_clock=True)
            if found.layout.tags and each.position != "tag"
            else logged
        )
        key = f"{each.position} {each.names[0]}"
        wanted[each] = WantedColumn(
            key, each.names, role, unit, missing_values=missing_values, states_unit=False
        )
    if not wanted:
        return
    findings = Findings()
    blocks = read_blocks(FileState(name, 0, found.layout, reading, findings), list(wanted.values()))
    found.rows, found.remarks = sum(block.rows.size for block in blocks), findings.remarks
    for column, own in wanted.items():
        values = next(block.columns[own.key] for block in blocks if own.key in block.columns)
        column.missing = {why: rows.size for why, rows in findings.missing.get(own.key, {}).items()}
        if column.kind == "numbers" and (values := values[~np.isnan(values)]).size:
            steps = np.diff(values)
            column.extent = float(values.min()), float(values.max())
            column.is_ordered = bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
    for column in clocks:
        column.time_format = getattr(blocks[0].time_format, "description", "").replace("_", " ")
        empty = Table(blocks[0].rows, {}, {}, findings=findings)
        table = join(blocks, empty, wanted[column], reading)
        hours = table.columns[wanted[column].key]
        column.extent = 0.0, float(hours[-1])
        steps = np.diff(hours)
        if hours.size >= _LOG_ROWS and 0 < _GAP * (usual := np.median(steps)) < steps.max():
            count = int((steps > _GAP * usual).sum())
            gaps = "a gap of" if count == 1 else f"{count} gaps, of up to"
            found.remarks.append(
                f"the rows are mostly {usual:.3g} h apart, but have {gaps} {steps.max():.4g} h"
            )


def _unit_in_cells(cells: list[Cell]) -> Unit:
    """Return a stand-in for a unit that the cells repeat, which does not convert them."""
    for cell in cells[:5]:
        if isinstance(cell, str) and (found := re.fullmatch(r"[-+\d.,\s]+([^\d\s.,]\D*)", cell)):
            return Unit(found[1].strip(), NONE)
    return BARE
