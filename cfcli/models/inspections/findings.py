"""The findings that the section `inspections` lists, before they are related to a model.

A model is built for the ages that its case names, so these must be known first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.inputs.data import words
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import Invalid, KeyPath, dotted
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE
from cfcli.inputs.scope import Ages, Scope
from cfcli.inputs.units.quantities import NONE, TIME, Dimension, Quantity, read_quantity
from cfcli.inputs.yaml.document import Fields, as_raw
from cfcli.models.inspections.dates import Date
from cfcli.models.inspections.schema import (
    MOST_INSPECTIONS,
    InspectionEntry,
    InspectionTable,
    WrittenEntries,
    WrittenEntry,
    check_what_was_seen,
)
from cfcli.models.inspections.slips import date_as_age, text_as_reading
from cfcli.models.inspections.technique import TechniqueSection
from cfcli.quick_dataclass import dataclass

_SIZES = ("measured", "above", "below")


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One entry of `inspections`, or one row of its table, with its sizes still unread."""

    section: TechniqueSection
    row: str = ""  # as a message names it, if it comes from a table
    age: Ages | None
    location: str | None
    found: bool | None
    sizes: dict[str, Any]  # by their keys, which include the row's own `std`

    @property
    def place(self) -> str:
        """The finding's name in messages: its entry in the case, and its row if it has one."""
        return dotted(self.section.path) + f" ({self.row})" * bool(self.row)

    def report(self, invalid: Invalid, scope: Scope) -> None:
        """Report an error in it. For a row, the error stands at the table and names the row."""
        if self.row:
            invalid = Invalid(f"{invalid.fault}, in {self.row}", invalid.cause, invalid.fix)
        scope.reject(self.section.path, invalid)


def read_findings(root: Fields, scope: Scope) -> list[Finding]:
    """Return all that the case's inspections have seen, in the order in which it lists them."""
    path, raw = ("inspections",), root.get("inspections")
    if isinstance(raw, Fields):  # One table needs no list round it.
        entries = [scope.read(WrittenEntry, raw, path)]
    else:
        entries = (raw and scope.read(WrittenEntries, raw, path)) or []
    findings: list[Finding] = []
    for entry in filter(None, entries):
        if not isinstance(entry, InspectionTable):
            findings += _of_entry(entry, scope)
            continue
        errors = scope.document.error_count
        for table in entry.by_point():
            if scope.document.error_count == errors:  # The other points would repeat an error.
                findings += _of_table(table, scope, is_one_point=table is not entry)
    if len(findings) > MOST_INSPECTIONS:
        cause = f"it has {len(findings)}, and a case may have {MOST_INSPECTIONS}."
        scope.error(path, "has too many readings", cause, "average those of one age, or thin them.")
        return []
    _remark_on_dates(findings, scope)
    return findings


def _remark_on_dates(findings: list[Finding], scope: Scope) -> None:
    """Say what age the last date stands for, and refuse two dates of age zero."""
    dated = [
        (start, each.age.entries[0][1], each.section.path)
        for each in findings
        if (start := getattr(each.section, "in_service_since", None)) and each.age
    ]
    if not dated:
        return
    first = dated[0][0]
    if other := next((each for each in dated if each[0] != first), None):
        cause = f"it is {other[0]}, and another entry has {first}, but a case has one age zero."
        fix = "give every entry the same date."
        scope.error((*other[2], "in_service_since"), "differs between entries", cause, fix)
        return
    scope.basis.age_zero = str(first)
    text = (
        f"the dates of the inspections are turned into ages from {first}, in calendar time with "
        f"the outages; the last is at {max(age.number for _, age, _ in dated):.4g} yr"
    )
    scope.remark(NoteCode.DATA_READ_AS, text, ("inspections",))


def _one_age(age: Quantity, place: KeyPath) -> Ages:
    return Ages((age.value,), ((place, age),))


def _of_entry(entry: InspectionEntry, scope: Scope) -> Iterator[Finding]:
    sizes = {key: getattr(entry, key) for key in entry.given(*_SIZES)}
    age, written = entry.at, cast(object, entry.at)
    if isinstance(written, Date) and entry.in_service_since:
        try:
            age = _one_age(written.age_since(entry.in_service_since), (*entry.path, "at"))
        except Invalid as invalid:
            scope.reject((*entry.path, "at"), invalid)
            return
    yield Finding(section=entry, age=age, location=entry.location, found=entry.found, sizes=sizes)


def _roles(entry: InspectionTable) -> dict[str, ColumnRole]:
    """Return the role of each column. The dimension of a size is checked later, by its output."""

    def dimensions(key: str) -> tuple[Dimension, ...]:
        if column := (entry.columns or {}).get(key):
            return (column.unit.dimension,)
        try:
            return tuple(read_quantity(r[key]).dimension for r in entry.rows or () if key in r)[:1]
        except Invalid:  # The reader reports it with its place.
            return (NONE,)

    sizes = {key: ColumnRole(dimensions(key), may_be_missing=True) for key in _SIZES}
    if entry.file:
        sizes["measured"] = replace(sizes["measured"], explain=text_as_reading)
    age = ColumnRole((TIME, NONE), NOT_NEGATIVE, explain=date_as_age)
    return sizes | {
        "at": ColumnRole((TIME,), is_date=True) if entry.in_service_since else age,
        "found": ColumnRole(is_text=True),
        "location": ColumnRole(is_text=True),
        "std": ColumnRole(dimensions("std"), POSITIVE, is_difference=True),
    }


def _of_table(entry: InspectionTable, scope: Scope, *, is_one_point: bool) -> Iterator[Finding]:
    if (table := entry.read(_roles(entry), scope)) is None:
        return
    if "std" in table.columns and entry.error is not None:
        cause = "the column std gives the error of each reading."
        scope.error((*entry.path, "error"), "is one too many", cause, "remove one of them.")
        return
    technique = {*entry.given("detection", "error"), *["error"] * ("std" in table.columns)}
    has_result, empty = table.columns.keys() & _SIZES or "found" in table.texts, []
    for index in range(table.rows.size):
        finding = _row(entry, table, index)
        try:
            finding = replace(finding, age=_age_in_row(entry, table, index))
            if text := table.texts.get("found", [""] * table.rows.size)[index].strip():
                finding = replace(finding, found=words.yes_or_no(text))
            if has_result and finding.found is None and not finding.sizes.keys() & _SIZES:
                empty.append(index)
                continue
            check_what_was_seen(set(finding.sizes), finding.found, technique)
        except Invalid as invalid:
            finding.report(invalid, scope)
            return
        yield finding
    of_point = f" for {entry.location}" * is_one_point
    if len(empty) == table.rows.size:
        cause = f"every row is empty{of_point}."
        scope.error(entry.source, "has no readings", cause, "check the columns.")
    elif empty:
        rows = table.name_rows(np.array(empty))
        text = f"{entry.name} has no result{of_point} in {rows}, which is left out"
        scope.remark(NoteCode.DATA_READ_AS, text, entry.path)


def _place(entry: InspectionTable, index: int, key: str) -> KeyPath:
    """Return the place in the case that stands for one cell."""
    return (*entry.source, index, key) if entry.rows else (*entry.path, "columns", key)


def _quantity(table: Table, index: int, key: str) -> Quantity:
    unit = table.units[key].of_differences if key == "std" else table.units[key]
    return Quantity(unit.express(float(table.columns[key][index])), unit)


def _age_in_row(entry: InspectionTable, table: Table, index: int) -> Ages | None:
    """Return the age that a row gives, or that its date stands for. Raises Invalid."""
    if "at" not in table.columns:
        return None
    if start := entry.in_service_since:
        age = Date(float(table.columns["at"][index])).age_since(start)
    else:
        age = _quantity(table, index, "at")
    return _one_age(age, _place(entry, index, "at"))


def _row(entry: InspectionTable, table: Table, index: int) -> Finding:
    """Return a row, without its age, as if the case had written each cell with its unit."""
    cells = {key: _quantity(table, index, key) for key in (*_SIZES, "std") if key in table.columns}
    file = f" of {entry.name}" if len(table.row_names.files) < 2 else ""
    return Finding(
        section=entry,
        row=f"row {table.row_names.one(int(table.rows[index]))}{file}",
        age=None,
        location=table.texts["location"][index] if "location" in table.texts else entry.location,
        found=None,
        sizes={
            key: as_raw(f"{cell.number:.14g} {cell.unit.text}".strip(), _place(entry, index, key))
            for key, cell in cells.items()
            if not math.isnan(cell.number)
        },
    )
