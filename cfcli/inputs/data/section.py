"""How a case asks for a table: from files, or written out as rows.

The stages of the reader are imported only once a case names a file, so that others start sooner.
"""

from __future__ import annotations

import glob
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.data.column_section import TEXT_FORM, TEXTS_FORM, Column, Texts, read_texts
from cfcli.inputs.data.derived import Derivation
from cfcli.inputs.data.options import read_header_rows, read_row_ranges, valid_range_of
from cfcli.inputs.data.request import ColumnRole, DateOrder, ReadOptions, RowChoice, WantedColumn
from cfcli.inputs.data.table import BadCells, Table
from cfcli.inputs.data.written import Written, is_known_role, written_table
from cfcli.inputs.errors import Invalid, KeyPath, listed, quoted
from cfcli.inputs.schema import (
    ANY,
    Reader,
    Section,
    Switch,
    Words,
    scalar,
    whole,
)
from cfcli.inputs.scope import Scope

if TYPE_CHECKING:
    from cfcli.inputs.data.reader import DataFile

_MOST_REMARKS = 12  # about the reading of one table; a year of daily files may each have one


def _read_skip_rows(raw: Any, scope: Scope) -> int | tuple[range, ...]:
    if isinstance(raw, list) or not scalar(raw, "a number or a list").strip().isdecimal():
        return read_row_ranges(read_texts(raw))
    count: int = whole(0, 10**6).read(raw, scope)
    return count


def _read_time_zone(raw: Any, _: Scope) -> tzinfo:
    from cfcli.inputs.data.time_zones import read_time_zone

    return read_time_zone(scalar(raw, "text"))


def _read_time_format(raw: Any, _: Scope) -> str:
    from cfcli.inputs.data.clock import read_time_format

    return read_time_format(str(scalar(raw, "text")))


class OnlyRows(Section):
    """The rows of a file that are read, chosen by their text in one column."""

    column: Words
    """The header of that column, or its position from 1."""
    values: Texts
    """The texts of the rows to keep. Capitals and spaces do not count."""


class Data(Section):
    """A table, which is either read from files or written out as rows."""

    # So many tables of its kind stay in memory, since a case is read again for a sweep.
    tables_kept: ClassVar[int] = 2

    file: Texts | None = None
    """A text file, workbook or parquet file, relative to the case file; or a list or a pattern."""
    columns: dict[str, Column] | None = None
    """The file's columns by role, such as "stress: {column: stress_MPa, unit: MPa}"."""
    sheet: Words | None = None
    """The sheet of a workbook, if more than one has those columns."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the numbers do not show it."""
    header: Switch | None = None
    """false if the file has no header, where that cannot be seen."""
    header_row: (
        Annotated[
            tuple[int, ...], Reader(lambda raw, _: read_header_rows(read_texts(raw)), TEXTS_FORM)
        ]
        | None
    ) = None
    """The number of the header's row, from 1; or a list, for a header of several rows."""
    skip_rows: Annotated[int | tuple[range, ...], Reader(_read_skip_rows, TEXTS_FORM)] | None = None
    """How many rows at the top hold no data; or a list of rows to leave out, such as [5, 90-99]."""
    only_rows: OnlyRows | None = None
    """The rows to keep, by their text in a column, such as {column: Type, values: [metal loss]}."""
    missing_values: Texts = ()
    """Numbers or words that stand for a missing reading, such as [-9999, 0]."""
    date_order: DateOrder | None = None
    """The order in dates such as 01/02/2024: day_first, month_first or year_first."""
    time_zone: Annotated[tzinfo, Reader(_read_time_zone, TEXT_FORM)] | None = None
    """The zone of timestamps that give none, such as Europe/Berlin, so that summer time counts."""
    time_format: Annotated[str, Reader(_read_time_format, TEXT_FORM)] | None = None
    """The form of unusual timestamps, such as "%Y-%j %H%M"; or epoch_seconds and the like."""
    tag_column: Words | None = None
    """The column of tags in a table with a row for each reading, where that cannot be seen."""
    value_column: Words | None = None
    """The column of values in a table with a row for each reading, where that cannot be seen."""
    rows: Written | None = None
    """Entries in place of a file, such as {stress: 130 MPa, temperature: 898 K, life: 128 h}."""

    @override
    def check(self) -> None:
        if (given := self.given("file", "columns", "rows")) not in (["file", "columns"], ["rows"]):
            cause = f"it has {listed(given, 'and')}."
            raise Invalid("is not one table", cause, "give file with columns; or rows.")
        if self.header is False and self.header_row:
            cause = "header says that the file has none."
            raise Invalid("does not apply", cause, "remove one of them.", below=("header_row",))
        if self.rows is not None:
            for key in self.model_fields_set & {
                "header",
                "header_row",
                "skip_rows",
                "only_rows",
                "missing_values",
            }:
                raise Invalid("does not apply", "it is for files.", "remove it.", below=(key,))

    @property
    def name(self) -> str:
        """What notes call the table."""
        return listed(self.file, "and") if self.file else "the table"

    @property
    def source(self) -> KeyPath:
        """The place at which the case names the files, or writes the rows."""
        return (*self.path, "file" if self.file else "rows")

    @property
    def reading(self) -> ReadOptions:
        """The options that say how its files are to be read."""
        only = self.only_rows
        return ReadOptions(
            sheet=self.sheet,
            decimal=self.decimal,
            header=self.header,
            header_rows=self.header_row or (),
            skip_first=self.skip_rows if isinstance(self.skip_rows, int) else 0,
            skip_rows=self.skip_rows if isinstance(self.skip_rows, tuple) else (),
            only_rows=None if only is None else RowChoice(only.column, only.values),
            date_order=self.date_order,
            time_zone=self.time_zone,
            time_format=self.time_format,
            tag_column=self.tag_column,
            value_column=self.value_column,
        )

    def read(self, roles: Mapping[str, ColumnRole], scope: Scope) -> Table | None:
        """Return the table, or None after reporting what is wrong."""
        errors = scope.document.error_count
        if self.rows is not None:
            table = written_table(self.rows, self.source, roles, scope)
            return None if scope.document.error_count > errors else table
        if not self.columns:
            scope.error((*self.path, "columns"), "is empty", "none is named.", "name them here.")
        derivation = Derivation(self.columns or {}, roles, scope)
        wanted = (*self._wanted(derivation.roles, scope), *self._unlisted(derivation))
        if scope.document.error_count > errors:
            return None
        from cfcli.inputs.data.reader import table_reader

        try:
            table = table_reader(self.tables_kept)(tuple(self._files(scope)), wanted, self.reading)
        except Invalid as invalid:
            scope.reject(self.source, invalid)
            return None
        except BadCells as bad:
            for each in bad.faults:
                scope.document.report(self.source, each.fault, each.cause, each.fix)
            return None
        self._tell(table, scope)
        table = derivation.applied(table)
        return None if scope.document.error_count > errors else table

    def _files(self, scope: Scope) -> Iterator[DataFile]:
        from cfcli.inputs.data.containers import MOST_FILES, check_size
        from cfcli.inputs.data.reader import DataFile

        names = [name for entry in self.file or () for name in _expanded(entry, scope)]
        if len(names) > MOST_FILES:
            raise Invalid("names too many files", f"it may name {MOST_FILES}.", "join some.")
        if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
            cause = "its rows would count twice."
            raise Invalid(f"names {quoted(twice[0])} more than once", cause, "name it once.")
        if self.reading.skip_first and any(name in scope.document.tables for name in names):
            cause = "a table from Python has no titles, so skip_rows would drop rows of its data."
            raise Invalid("has no rows to skip", cause, "remove skip_rows, or set it to None.")
        for name in names:
            path, digest = scope.find_file(name, check_size)
            yield DataFile(
                path, name if len(names) > 1 else name.replace("\\", "/").rpartition("/")[2], digest
            )

    def _wanted(self, roles: Mapping[str, ColumnRole], scope: Scope) -> Iterator[WantedColumn]:
        for key, column in (self.columns or {}).items():
            if is_known_role(key, column.path, roles, scope) and column.column is not None:
                try:
                    yield self._checked(
                        WantedColumn(key, column.column, roles[key], column.unit), column
                    )
                except Invalid as invalid:
                    scope.reject(column.path, invalid)

    def _checked(self, wanted: WantedColumn, column: Column) -> WantedColumn:
        role, kinds = wanted.role, wanted.role.dimensions
        if len(wanted.names) > 1 and not wanted.is_stamped:
            cause = "only a time without a unit may be spread over several columns."
            raise Invalid("names several columns", cause, "name one, or combine them by a formula.")
        if wanted.is_numeric and column.unit.dimension not in kinds:
            fault = "has the wrong unit" if column.unit.text else "has no unit"
            cause = f"{wanted.key} is {listed([kind.noun for kind in kinds])}."
            raise Invalid(fault, cause, f'give "unit: {kinds[0].unit}" or the like.')
        role.check_unit(column.unit)
        if role.is_clock and not wanted.is_stamped and self.time_format:
            raise Invalid("has a unit", "time_format says how it is read.", "remove one of them.")
        if role.is_clock or not wanted.is_numeric:
            for key in column.model_fields_set & {"valid_range", "missing_values"}:
                raise Invalid("does not apply", "it is for readings.", "remove it.", below=(key,))
            return wanted
        try:
            valid = (
                valid_range_of(column.valid_range, role, column.unit) if column.valid_range else ANY
            )
        except Invalid as invalid:
            invalid.below = ("valid_range",)
            raise
        missing = (*self.missing_values, *column.missing_values)
        return replace(wanted, valid_range=valid, missing_values=missing)

    def _unlisted(self, derivation: Derivation) -> Iterator[WantedColumn]:
        """Yield the columns that formulas name by their headers."""
        for name, role in derivation.headers.items():
            column = WantedColumn(name, (name,), role, missing_values=self.missing_values)
            yield replace(column, states_unit=False, formula_unit=derivation.header_units.get(name))

    def _tell(self, table: Table, scope: Scope) -> None:
        remarks = table.findings.remarks
        for text in remarks[:_MOST_REMARKS]:
            scope.remark(NoteCode.DATA_READ_AS, text, self.path)
        if (more := len(remarks) - _MOST_REMARKS) > 0:
            scope.remark(
                NoteCode.DATA_READ_AS,
                f"there are {more} more such remarks on the reading of {self.name}",
                self.path,
            )
        caveats = {(key, each.fault, each.cause): each for key, each in table.findings.caveats}
        for (key, *_), each in caveats.items():
            scope.doubt(
                NoteCode.DATA_MAY_BE_MISREAD,
                (*self.path, "columns", key),
                each.fault,
                each.cause,
                each.fix,
            )


def _expanded(entry: str, scope: Scope) -> list[str]:
    """Return the files that a name stands for. One that exists as written is no pattern."""
    from cfcli.inputs.data.containers import natural_order

    if not glob.has_magic(entry) or scope.document.has_file(entry):
        return [entry]
    if not (names := scope.document.files_like(entry)):
        fix = f"give the pattern from {scope.document.home}."
        raise Invalid("matches no file", f"none is named like {quoted(entry)}.", fix)
    return sorted(names, key=natural_order)
