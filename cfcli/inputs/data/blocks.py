"""Read the wanted columns of one file, as one block of rows or as one for each tag."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.inputs.data import historian, misplaced
from cfcli.inputs.data.body import Body
from cfcli.inputs.data.clock import TimeFormat
from cfcli.inputs.data.columns import (
    MOST_FAULTS,
    ColumnReader,
    FileState,
    FlagReader,
    NumberReader,
    TimeReader,
)
from cfcli.inputs.data.formats import pieces_of
from cfcli.inputs.data.grid import Integers, Piece, as_text
from cfcli.inputs.data.header_units import contradiction, units_named
from cfcli.inputs.data.headings import is_position
from cfcli.inputs.data.request import WantedColumn
from cfcli.inputs.data.selection import with_advice_to_select
from cfcli.inputs.data.table import MARKED_RUNOUT, SHOWN, NoRows, some
from cfcli.inputs.errors import Invalid, flow_text, quoted
from cfcli.quick_dataclass import dataclass


@dataclass(eq=False)
class RowBatch:
    """Rows of one file that have the same columns. Times without a unit are still in seconds."""

    file: str
    rows: Integers
    columns: dict[str, Array]
    texts: dict[str, list[str]] = field(default_factory=dict)
    time_format: TimeFormat | None = None


def read_blocks(file: FileState, wanted: Sequence[WantedColumn]) -> list[RowBatch]:
    """Read all the rows of a file whose layout is known. Raises Invalid or BadCells."""
    layout, tags = file.layout, file.layout.tags
    _check_choice(file, wanted)
    builders = _builders(file, wanted)
    readers = [reader for builder in builders for reader in builder.readers]
    numeric = [reader for reader in readers if isinstance(reader, NumberReader)]
    extra = [*(each.quality for each in numeric), *((tags.tag, tags.unit) if tags else ())]
    body = Body(
        layout,
        [*wanted, *(each.column for each in readers)],
        file.reading,
        [place for place in extra if place is not None],
    )
    seen = dict[str, None]()
    for piece in pieces_of(body):
        if not piece.rows.size:
            continue
        file.learn_decimal([piece.columns[place] for place in {r.places[0] for r in numeric}])
        parts = _by_tag(piece, file, seen) if tags else {}
        for builder in builders:
            if (part := piece if builder.tag is None else parts.get(builder.tag)) is not None:
                builder.add(part)
        if len(file.faults) >= MOST_FAULTS:
            break
    if file.faults and not body.selection:
        file.faults = with_advice_to_select(file.faults, file.name, layout, wanted)
    file.raise_faults()
    if body.selection:
        body.selection.require_rows()
        file.findings.caveats += [(wanted[0].key, each) for each in body.selection.doubts()]
    for builder in (each for each in builders if not each.count):
        if builder.tag is not None and seen:
            raise historian.NoSuchTag(builder.tag, list(seen))
        cause = f"no row follows row {layout.first_row - 1}."
        raise NoRows("has no data", cause, "check the file.")
    blocks = [builder.finish() for builder in builders]
    file.raise_faults()
    logged = [each for each in wanted if each.role.is_logged]
    if logged and not any(w.role.is_clock for w in wanted) and (blank := body.blank_stretches()):
        cause = "without a time, the readings that are lost there leave no gap, and do no damage."
        fix = 'write NaN there, with "missing: interpolate"; or delete the rows if none is lost.'
        file.findings.caveats.append((logged[0].key, Invalid(f"is blank in {blank}", cause, fix)))
    phrases = [*body.remarks(), *_positions(file)]
    if tags is not None:
        read = {
            s for name in tags.names for s in historian.spellings_of(name, list(seen), tags.names)
        }
        if others := [quoted(tag) for tag in seen if tag not in read]:
            phrases.append(
                f"has rows of {some(others[:SHOWN], len(others))} too, which are not read"
            )
    file.findings.remarks += [f"{file.name} {phrase}" for phrase in phrases]
    chosen = body.selection.layout if body.selection else layout
    file.findings.others |= {
        layout.names[place]: chosen.first_cells(place)
        for place in range(min(layout.width, 200))
        if place not in body.read_places
    }
    return blocks


def _by_tag(piece: Piece, file: FileState, seen: dict[str, None]) -> dict[str, Piece]:
    """Return the rows of each wanted tag, and note every tag that is seen."""
    tags = file.layout.tags
    assert tags is not None
    distinct, indices = piece.columns[tags.tag].distinct()
    spellings = list(map(as_text, distinct))
    seen |= dict.fromkeys(spellings)
    parts = {}
    for name in tags.names:
        own = historian.spellings_of(name, list(seen), tags.names)
        if (rows := np.flatnonzero(np.array([each in own for each in spellings])[indices])).size:
            parts[name] = piece.take(rows)
    return parts


def _check_choice(file: FileState, wanted: Sequence[WantedColumn]) -> None:
    """Refuse columns that can be read, but are surely not what was meant."""
    layout = file.layout
    historian.check_tags_not_mixed(layout, wanted)
    for each in wanted:
        is_log = each.is_stamped and each.role.is_clock
        if is_log and len(each.names) == 1 and file.reading.time_format is None:
            misplaced.check_time_is_whole(layout, layout.places_of(each)[0])
        for other in wanted:
            is_twin = each.name != other.name and each.name.casefold() == other.name.casefold()
            differs = each.role.dimensions != other.role.dimensions and layout.tags is None
            if is_twin and differs and layout.places_of(each) == layout.places_of(other):
                fault = f"has one column for both {quoted(each.name)} and {quoted(other.name)}"
                cause = f"it cannot hold both the {each.key} and the {other.key}."
                raise Invalid(fault, cause, "check the names against its header.")


def _builders(file: FileState, wanted: Sequence[WantedColumn]) -> list[_Builder]:
    """Return a builder for each group of columns that share their times."""
    tags, clocks = file.layout.tags, [each for each in wanted if each.role.is_clock]
    builders, rest, is_ragged = list[_Builder](), list[WantedColumn](), False
    for each in (each for each in wanted if each not in clocks):
        if tags is not None and each.names[0] in tags.names:
            builders.append(_Builder(file, [*clocks, each], tag=each.names[0]))
        elif clocks and (clock := _own_clock(file, clocks[0], each)) is not None:
            builders.append(_Builder(file, [clock, each], is_ragged=(is_ragged := True)))
        else:
            rest.append(each)
    if rest or not builders:
        shared = [each for each in wanted if each in clocks or each in rest]
        builders.append(_Builder(file, shared, is_ragged=is_ragged))
    return builders


def _own_clock(file: FileState, clock: WantedColumn, column: WantedColumn) -> WantedColumn | None:
    """Return the time of a column that has one of its own."""
    layout = file.layout
    if not (clock.is_stamped and column.role.is_logged):
        return None
    time = layout.places_of(clock)[-1]
    if (found := historian.own_clock(layout, time, layout.places_of(column)[0])) is None:
        return None
    place, is_pair = found
    if is_pair:
        layout.places[name := f"time in column {place + 1}"] = place
        file.findings.remarks.append(f"{file.name} gives {quoted(column.name)} its own {name}")
        return replace(clock, names=(name,))
    if layout.first_cells(place) != layout.first_cells(time):
        cause = f"column {place + 1} beside it has other times than column {time + 1}."
        fix = "if they are its own, give the two columns of times the same header."
        file.findings.caveats.append((column.key, Invalid("may have other times", cause, fix)))
    return None


def _positions(file: FileState) -> Iterator[str]:
    """Say what a position was taken for, since a header may have been mistaken."""
    layout = file.layout
    for name, place in layout.places.items() if layout.header.lines else ():
        if is_position(name) and not layout.header.places(name):
            heading = " ".join(filter(None, layout.header.cells(place)))
            if heading:
                yield f"has {quoted(heading)} over column {name}, in row {layout.header.row}"


class _Growing:
    """An array that grows in place, so that a long column is never held twice."""

    def __init__(self, kind: type[np.generic], likely: int) -> None:
        """Room for the `likely` size saves growing, and takes no memory until it is written."""
        self._values, self._count = np.empty(likely * 9 // 8, kind), 0

    def extend(self, values: NDArray[Any]) -> None:
        stop = self._count + values.size
        if stop > self._values.size:
            self._values.resize(max(stop, self._count * 9 // 8), refcheck=False)
        self._values[self._count : stop], self._count = values, stop

    def whole(self) -> NDArray[Any]:
        self._values.resize(self._count, refcheck=False)
        return self._values


class _Builder:
    """Gathers one block."""

    def __init__(
        self,
        file: FileState,
        wanted: Sequence[WantedColumn],
        *,
        tag: str | None = None,
        is_ragged: bool = False,
    ) -> None:
        """Take the rows of one `tag`, or all. If `is_ragged`, the columns may end early."""
        self._file, self.tag, self.count, self._is_ragged = file, tag, 0, is_ragged
        self.readers = [self._reader(each) for each in wanted if not each.role.is_text]
        likely = file.layout.grid.likely_rows if tag is None else 0
        self._rows = _Growing(np.int32, likely)
        self._columns = [_Growing(np.float64, likely) for _ in self.readers]
        self._texts = {each: list[str]() for each in wanted if each.role.is_text}
        self._spelling = tag or ""  # of its tag in the file
        self._tag_units: dict[str, None] = {}  # those in the column of units, if there is one

    def add(self, piece: Piece) -> None:
        layout = self._file.layout
        if self._is_ragged:
            blanks = [piece.columns[place].blanks() for r in self.readers for place in r.places]
            if not (piece := piece.take(np.flatnonzero(~np.all(blanks, axis=0)))).rows.size:
                return
        if self.tag is not None and layout.tags is not None:
            if not self.count:
                self._spelling = as_text(piece.columns[layout.tags.tag].at(np.arange(1))[0])
            if layout.tags.unit is not None:
                units = map(as_text, piece.columns[layout.tags.unit].distinct()[0])
                self._tag_units |= dict.fromkeys(units)
        self.count += piece.rows.size
        self._rows.extend(piece.rows)
        for reader, column in zip(self.readers, self._columns, strict=True):
            column.extend(reader.read(piece))
        for each, texts in self._texts.items():
            cells = piece.columns[layout.places_of(each)[0]].at(np.arange(piece.rows.size))
            texts += map(as_text, cells)

    def finish(self) -> RowBatch:
        block = RowBatch(self._file.name, self._rows.whole(), {})
        block.texts = {each.key: texts for each, texts in self._texts.items()}
        for reader, column in zip(self.readers, self._columns, strict=True):
            reader.finish(values := column.whole(), block.rows)
            block.columns[reader.column.key] = values
            if isinstance(reader, TimeReader):
                block.time_format = reader.format
            elif isinstance(reader, NumberReader):
                self._check_unit(reader)
                if reader.column.role.may_be_runout:
                    is_marked = np.isin(block.rows, reader.marked_rows)
                    block.columns[MARKED_RUNOUT] = is_marked.astype(float)
        block.rows += self._file.offset
        return block

    def _reader(self, column: WantedColumn) -> ColumnReader:
        file = self._file
        if column.is_stamped:
            return TimeReader(
                column,
                file,
                lambda: pieces_of(Body(file.layout, [column], file.reading)),
            )
        return NumberReader(column, file) if column.role.dimensions else FlagReader(column, file)

    def _check_unit(self, reader: NumberReader) -> None:
        column = reader.column
        if reader.has_per_cent_cells or (unit := column.checked_unit) is None:
            return
        namings = [self._file.layout.units(reader.places[0])]
        if self.tag is not None and not column.role.is_clock:
            namings = [
                units_named([self._spelling, each], 0, []) for each in self._tag_units or [""]
            ]
        for named in namings:
            if found := contradiction(named, unit, is_difference=column.role.is_difference):
                fix = "check the unit, and correct the header if that is wrong."
                if len(namings) > 1:
                    fix = "export all its readings in one unit."
                elif column.formula_unit is not None:
                    fix = f"give {column.key} an entry under columns, with its own unit."
                elif found.unit.text and found.unit.dimension == unit.dimension:
                    fix = f'write "unit: {flow_text(found.unit.text)}", or correct the header.'
                fault = f"is read in {unit.text or 'plain numbers'}"
                doubt = Invalid(fault, f"its header says {found.written}.", fix)
                self._file.findings.caveats.append((column.key, doubt))
