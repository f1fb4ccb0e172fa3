"""Turn the cells of one column into numbers, piece by piece, and note what is wrong with them."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import field

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.inputs.data import cells, clock, quality, words
from cfcli.inputs.data.figures import is_time
from cfcli.inputs.data.grid import NO_STORED_VALUE, Cell, Cells, Integers, PerCent, Piece, as_text
from cfcli.inputs.data.header_units import repeated_unit
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.request import Decimal, ReadOptions, WantedColumn
from cfcli.inputs.data.table import BadCells, Findings
from cfcli.inputs.data.timestamps import stamp_in
from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.schema import ANY
from cfcli.inputs.units.quantities import LARGEST, NONE, TIME, Quantity
from cfcli.quick_dataclass import dataclass

MOST_FAULTS = 10
# Why a reading is missing, where no word in its cell says so.
EMPTY, OUT_OF_RANGE, BAD_QUALITY = "empty", "outside its valid_range", "of bad quality"
_CENTURIES = 200 * 8766.0  # hours; a record that starts later than this holds dates, not ages
# These faults are reported for one row only.
_OF_WHOLE_COLUMN = ("is ambiguous", "is a date", "holds no dates")


@dataclass(eq=False)
class FileState:
    """What the readers of one file's columns share."""

    name: str
    offset: int  # is added to its row numbers, to tell them from those of earlier files
    layout: Layout
    reading: ReadOptions
    findings: Findings
    decimal: Decimal | None = None
    faults: list[tuple[int, Invalid]] = field(default_factory=list)  # each with its row

    def __post_init__(self) -> None:
        self.decimal, self._is_settled = self.reading.decimal, self.reading.decimal is not None

    def learn_decimal(self, columns: Sequence[Cells]) -> None:
        """Learn from the first piece that has a mark, since a record may start with many zeros."""
        if not self._is_settled and any(marked := [each.marked() for each in columns]):
            samples = [own + each.sample() for own, each in zip(marked, columns, strict=True)]
            self.decimal = cells.decimal_mark(samples, self.layout.grid.delimiter)
            # A cell such as 0.418 in any other column shows that 4.216 has no thousands.
            cells_above = (as_text(cell) for _, row in self.layout.rows[:50] for cell in row)
            marks = {found[1] for c in cells_above if (found := re.fullmatch(r"-?0([.,])\d+", c))}
            if marks == {"."} and not any("," in str(cell) for own in marked for cell in own):
                self.decimal = "point"
            self._is_settled = True

    def raise_faults(self) -> None:
        """Raise `BadCells` if any fault has been found."""
        if self.faults:
            in_order = sorted(self.faults, key=lambda entry: entry[0])
            raise BadCells([fault for _, fault in in_order[:MOST_FAULTS]])


class _Missing(Exception):
    """A cell holds no reading. The argument says what it holds."""


class ColumnReader(ABC):
    """Reads one wanted column of one file."""

    def __init__(self, column: WantedColumn, file: FileState) -> None:
        self.column, self.file = column, file
        self.places = file.layout.places_of(column)
        self._is_faulty_throughout = False

    @abstractmethod
    def read(self, piece: Piece) -> Array:
        """Return the piece's values in internal units, with NaN where a cell gives none."""

    def finish(self, values: Array, rows: Integers) -> None:  # noqa: B027
        """Do what needs the whole column, changing its values in place."""

    def _one_by_one(
        self,
        values: Array,
        which: Integers,
        own: Cells,
        rows: Integers,
        read: Callable[[Cell], float],
    ) -> None:
        """Read each different cell once, since a dead sensor may leave a million alike."""
        if not which.size:
            return
        distinct, indices = own.take(which).distinct()
        numbers, faults = np.full(len(distinct), np.nan), 0
        for index, cell in enumerate(distinct):
            try:
                if cell == NO_STORED_VALUE:
                    cause = "the program that saved the workbook did not compute it."
                    fix = "open the workbook in a spreadsheet, and save it again."
                    raise Invalid("is a formula with no stored value", cause, fix)
                numbers[index] = read(cell)
            except _Missing as missing:
                self._lacks(missing.args[0], rows[which[indices == index]])
            except Invalid as invalid:
                self._reject(invalid, rows[which[indices == index]])
                if (faults := faults + 1) >= 100 * MOST_FAULTS or self._is_faulty_throughout:
                    break
        values[which] = numbers[indices]

    def _lacks(self, reason: str, rows: Integers) -> None:
        role = self.column.role
        if not rows.size:
            return
        if role.may_be_missing:
            self.file.findings.lacks(self.column.key, reason, rows + self.file.offset)
            return
        fault = "is empty" if reason == EMPTY else "has no valid reading"
        if reason.startswith('"') and not re.fullmatch(r'"[-+\d.,e]+"', reason):
            fault = "is not a number"
        cause = "no row is ever left out." if reason == EMPTY else f"it is {reason}."
        fix = 'add "missing: interpolate" beside the file to fill in such readings, or correct it.'
        self._reject(Invalid(fault, cause, fix if role.is_logged else "fill it in."), rows)

    def _reject(self, invalid: Invalid, rows: Integers) -> None:
        if self._is_faulty_throughout:  # the same question would be asked of every row
            return
        self._is_faulty_throughout = invalid.fault in _OF_WHOLE_COLUMN
        for row in rows[: 1 if self._is_faulty_throughout else MOST_FAULTS].tolist():
            fix = invalid.fix
            if fix in ("correct it.", "fill it in."):
                fix = (
                    f'{fix[:-1]}, or add "skip_rows: [{row}]" beside the file to leave the row out.'
                )
            place = f"{self.file.name}, row {row}, column {quoted(self.column.name)}"
            self.file.faults.append((row, Invalid(f"{place} {invalid.fault}", invalid.cause, fix)))


class NumberReader(ColumnReader):
    """Reads a column of quantities."""

    def __init__(self, column: WantedColumn, file: FileState) -> None:
        super().__init__(column, file)
        self._is_per_cent = bool(re.search("%|percent", column.unit.text))
        self._stated_words = {cells.plain(each).casefold() for each in column.missing_values}
        self._stated_numbers = list(_numbers_among(column.missing_values))
        self.quality = (
            quality.quality_place(file.layout, self.places[0]) if column.role.is_logged else None
        )
        self.marked_rows: list[int] = []  # of lives that are marked as run-outs
        self.has_per_cent_cells = False
        self._may_mislead = self._has_plain_cells = False
        self._graded_bad: list[Integers] = []
        if self._is_per_cent and file.layout.grid.hides_formats:
            cause = "in an xlsb workbook, a cell that shows 1.2% cannot be told from 0.012."
            raise Invalid("hides its per cent formats", cause, "save it as xlsx.")

    @override
    def read(self, piece: Piece) -> Array:
        role, valid, own = self.column.role, self.column.valid_range, piece.columns[self.places[0]]
        numbers = own.numbers(self.file.decimal)
        values: Array = role.internal(numbers, self.column.unit)
        is_sure = values > max(role.within.lowest, -LARGEST)
        if role.within.includes_lowest and role.within.lowest > -LARGEST:
            is_sure |= values == role.within.lowest  # an idle plant's zeros
        is_sure &= values < min(role.within.highest, LARGEST)
        self._has_plain_cells = self._has_plain_cells or bool(numbers[is_sure].any())
        if self._stated_numbers:
            is_sure &= ~np.isin(numbers, self._stated_numbers)
        if valid is not ANY:
            is_outside = is_sure & ((values < valid.lowest) | (values > valid.highest))
            self._lacks(OUT_OF_RANGE, piece.rows[is_outside])
            values[is_outside] = np.nan
        unsure = np.flatnonzero(~is_sure)
        self._one_by_one(values, unsure, own, piece.rows, self._value)
        if role.may_be_runout:
            marks = map(words.without_runout_mark, own.at(unsure))
            self.marked_rows += piece.rows[unsure[np.array(list(map(bool, marks)), bool)]].tolist()
        if self.quality is not None:
            self._grade(values, piece)
        return values

    @override
    def finish(self, values: Array, rows: Integers) -> None:
        column = self.column
        if self._may_mislead and self._has_plain_cells:
            cause = f"only some cells of {quoted(column.name)} are in per cent."
            raise Invalid("is ambiguous", cause, "give them all one format.")
        if column.role.is_clock:
            self._check_not_dates(values, rows)
        if self._graded_bad:
            self.file.findings.graded_bad[column.key] = np.concatenate(
                [self.file.findings.graded_bad.get(column.key, rows[:0]), *self._graded_bad]
            )
        if column.role.is_logged and column.valid_range is ANY:
            offset = column.role.internal(0.0, column.unit)
            ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
            if any(map(words.is_sentinel, (ends - offset) / column.unit.factor)):
                numbers = (values - offset) / column.unit.factor
                for sentinel in words.sentinels_among(numbers):
                    self._lacks(quoted(f"{sentinel:.9g}"), rows[numbers == sentinel])
                    values[numbers == sentinel] = np.nan

    def _value(self, cell: Cell) -> float:
        role, unit, text = self.column.role, self.column.unit, as_text(cell)
        if not text:
            raise _Missing(EMPTY)
        is_word = words.is_status(cell) if role.is_logged else words.is_error(cell)
        if is_word or cells.plain(text).casefold() in self._stated_words:
            raise _Missing(quoted(text))
        if role.may_be_runout:
            cell = words.without_runout_mark(cell) or cell
        try:
            number = self._number(cell)
        except Invalid as invalid:
            raise role.explain(text) or invalid from None
        if number in self._stated_numbers:
            raise _Missing(quoted(text))
        if role.internal(number, unit) not in self.column.valid_range:
            raise _Missing(OUT_OF_RANGE)
        try:
            return role.accept(Quantity(number, unit))
        except Invalid as invalid:
            if role.is_logged and words.is_sentinel(number):
                raise _Missing(quoted(text)) from None
            if role.is_logged:
                invalid.fix = (
                    'check the unit; or give the column a valid_range, with "missing: interpolate".'
                )
            raise

    def _number(self, cell: Cell) -> float:
        """Read a number in the column's unit."""
        unit = self.column.unit
        if unit.dimension == TIME:
            if (seconds := cells.duration_seconds(cell, in_minutes=unit.factor < 1)) is not None:
                return seconds / 3600 / unit.factor
            if is_time(cell):
                cause = "it is a timestamp, but the column has a unit."
                fix = "remove the column's unit." if self.column.role.is_clock else "correct it."
                raise Invalid("is ambiguous", cause, fix)
        is_stated = self.file.reading.decimal is not None
        suffix = repeated_unit(cell, unit) if isinstance(cell, str) else ""
        number = cells.number(cell, self.file.decimal, is_stated=is_stated, suffix=suffix)
        if not isinstance(number, PerCent):
            return number
        self.has_per_cent_cells = True
        # Beside such a cell, a bare number could be a fraction or a percentage.
        self._may_mislead |= bool(number) and isinstance(cell, str) != self._is_per_cent
        if self._is_per_cent:
            return 100 * number
        is_ratio = unit.dimension in (NONE, NONE / TIME)
        if (unit.dimension == NONE and unit.factor != 1) or (
            isinstance(cell, str) and not is_ratio
        ):
            cause = f"it is shown in per cent, but the column's unit is {unit.text}."
            raise Invalid("is ambiguous", cause, "give the column the unit that the cell shows.")
        return float(number)

    def _grade(self, values: Array, piece: Piece) -> None:
        assert self.quality is not None
        grades, indices = piece.columns[self.quality].distinct()
        is_read, layout = ~np.isnan(values), self.file.layout
        is_bad = np.array(quality.bad_grades(grades), bool)[indices] & is_read
        if self.column.role.may_be_missing or layout.tags is not None:
            self._lacks(BAD_QUALITY, piece.rows[is_bad])
            values[is_bad] = np.nan
        if quality.grades_readings(layout, self.quality):
            is_bad |= np.array(quality.doubtful_grades(grades, np.bincount(indices)))[indices]
        if (is_kept := is_bad & ~np.isnan(values)).any():  # these are doubted if they matter
            self._graded_bad.append(piece.rows[is_kept] + self.file.offset)

    def _check_not_dates(self, values: Array, rows: Integers) -> None:
        text = as_text(self.column.unit.express(values[0]) if values[0] > _CENTURIES else "")
        if text and (stamp_in(text) or clock.epoch_of(text)):
            cause = f"{text} {self.column.unit.text} is over 200 years, so it seems to be a date."
            self._reject(Invalid("is ambiguous", cause, "remove the column's unit."), rows[:1])


class FlagReader(ColumnReader):
    """Reads a column that says which tests ran out. It may mark only those, and leave the rest."""

    @override
    def read(self, piece: Piece) -> Array:
        values, own = np.empty(piece.rows.size), piece.columns[self.places[0]]
        self._one_by_one(values, np.arange(values.size), own, piece.rows, self._flag)
        return values

    @override
    def finish(self, values: Array, rows: Integers) -> None:
        if not (is_empty := np.isnan(values)).any():
            return
        if is_empty.all() or (values[~is_empty] == 0).any():
            cause = "it is empty, which will do only in a column that marks the other tests alone."
            self._reject(Invalid("is not a flag", cause, "fill it in."), rows[is_empty])
        values[is_empty] = 0.0
        meaning = "a run-out" if self.column.role.asks_failed else "a failure"
        self.file.findings.remarks.append(
            f"{self.file.name} has empty cells under {quoted(self.column.name)}; each is {meaning}"
        )

    def _flag(self, cell: Cell) -> float:
        if as_text(cell) in ("", "-"):
            return np.nan
        if words.outcome(cell) is not None:
            self.file.findings.worded.add(self.column.key)
        return words.flag(cell, asks_failed=self.column.role.asks_failed)


class TimeReader(ColumnReader):
    """Reads a time that has no unit, as seconds: from timestamps, or from durations."""

    def __init__(
        self, column: WantedColumn, file: FileState, pieces: Callable[[], Iterable[Piece]]
    ) -> None:
        """`pieces` reads the file once more, which only a doubtful order of day and month needs."""
        super().__init__(column, file)
        self._pieces = pieces
        self._date_above: list[Cell] = [""]
        self.format: clock.TimeFormat | None = None

    @override
    def read(self, piece: Piece) -> Array:
        own, values = self._cells(piece, self._date_above), np.full(piece.rows.size, np.nan)
        if self.format is None:
            firsts = [cell for cell in own.at(np.arange(min(len(own), 20))) if as_text(cell)]
            choose = clock.date_format_of if self.column.role.is_date else clock.time_format_of
            try:
                self.format = choose(
                    firsts or [""], self.file.reading, len(self.places), self._dates
                )
            except Invalid as invalid:
                self._reject(invalid, piece.rows)
                return values
        values[:] = self.format.plain_seconds(own)
        unsure = np.flatnonzero(~np.isfinite(values))
        self._one_by_one(values, unsure, own, piece.rows, self.format.seconds)
        return values

    def _cells(self, piece: Piece, date_above: list[Cell]) -> Cells:
        """A report may give the date only in each day's first row. `date_above` carries it on."""
        first, *others = (piece.columns[place] for place in self.places)
        if others:
            first = first.filled_down(date_above[0])
            date_above[:] = first.at(np.array([len(first) - 1]))
        return clock.joined([first, *others])

    def _dates(self) -> Iterable[Cell]:
        date_above: list[Cell] = [""]
        for piece in (each for each in self._pieces() if each.rows.size):
            own = self._cells(piece, date_above)
            yield from (*own.at(np.arange(min(len(own), 1))), *own.sample())


def _numbers_among(texts: Iterable[str]) -> Iterable[float]:
    for text in texts:
        with suppress(Invalid):
            yield cells.number(text, "point", is_stated=False)
