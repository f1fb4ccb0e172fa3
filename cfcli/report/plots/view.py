"""A result as the plots see it: one point of any sweep, with every age in one unit."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from cfcli.report.cells import cell, number, point_label
from cfcli.report.plots.canvas import label
from cfcli.report.result import Record, Result, exhibit_of

_LONGEST_POINT = 100  # characters


def grouped(records: Iterable[Record], *columns: str) -> dict[tuple[Any, ...], list[Record]]:
    """Return the records by their values in some columns."""
    groups: dict[tuple[Any, ...], list[Record]] = {}
    for record in records:
        groups.setdefault(tuple(record.get(column) for column in columns), []).append(record)
    return groups


def by_risk(records: Iterable[Record]) -> list[str]:
    """Return the limit states: the likeliest first, and `failure` before all."""
    risks = {
        str(name): max(number(record, "pf") or 0.0 for record in group)
        for (name,), group in grouped(records, "limit_state").items()
    }
    return sorted(risks, key=lambda name: (name != "failure", -risks[name]))


def at_words(record: Record) -> str:
    """Return the words " at AGE" for a row, or nothing if it has no age."""
    return "" if record.get("at") is None else f" at {cell(record, 'at')}"


def at_medians(record: Record) -> str:
    """Return a sentence on the inputs and the location that an exhibit of the loading is of."""
    text = "At median inputs" + " given the inspections" * bool(record.get("updated"))
    location = record.get("location")
    return f"{text}, at the governing location, {label(location)}." if location else f"{text}."


class View:
    """A result as the plots need it: at one point of any sweep, in one unit of age."""

    def __init__(self, result: Result) -> None:
        self.result, self.swept = result, result.get("sweep", [])
        units = exhibit_of(result, "age_units")
        self.factors = {record["unit"]: number(record, "factor") for record in units}

    def whole(self, table: str) -> dict[str, Sequence[Record]]:
        """Return a table of each analysis, at every point of a sweep."""
        tables = {name: a["tables"].get(table) for name, a in self.result["analyses"].items()}
        return {name: records for name, records in tables.items() if records}

    def tables(self, table: str) -> dict[str, list[Record]]:
        """Return a table of each analysis, at that point and in the plots' unit of age."""
        return {name: [*map(self.converted, rows)] for name, rows in self.as_given(table).items()}

    def as_given(self, table: str) -> dict[str, list[Record]]:
        """Return a table of each analysis, at that point and in its own unit of age."""
        found = {
            name: [record for record in records if self._point.items() <= record.items()]
            for name, records in self.whole(table).items()
        }
        return {name: records for name, records in found.items() if records}

    def first(self, table: str) -> tuple[str, list[Record]]:
        """Return the name of the first analysis that has a table, and that table."""
        return next(iter(self.tables(table).items()), ("", []))

    def exhibit(self, table: str) -> list[Record]:
        """Return one of the tables that are stored only for the report."""
        return [self.converted(record) for record in exhibit_of(self.result, table)]

    def converted(self, record: Record) -> Record:
        """Return a record with its age in the plots' unit."""
        if record.get("at_unit") in (None, self.age_unit):
            return record
        at = self.age(number(record, "at"), record["at_unit"])
        return record | {"at": at, "at_unit": self.age_unit}

    def age(self, value: float | None, unit: object) -> float | None:
        """Return an age in the plots' unit, or None if it cannot be converted."""
        if value is None or unit == self.age_unit:
            return value
        given, wanted = self.factors.get(str(unit)), self.factors.get(self.age_unit)
        return float(f"{value * given / wanted:.10g}") if given and wanted else None

    def method(self, analysis: str) -> str:
        """Return the name of an analysis with its method, for a legend."""
        method = self.result["analyses"][analysis]["method"]
        return label(analysis, most=24) + f" ({method})" * (method != analysis)

    @cached_property
    def _tables(self) -> list[Sequence[Record]]:
        analyses = self.result["analyses"].values()
        return [table for analysis in analyses for table in analysis["tables"].values() if table]

    @cached_property
    def age_unit(self) -> str:
        """The unit of age that all the plots share."""
        stored = (record.get("at_unit") for table in self._tables for record in table)
        # A case that asks only for lives has no ages in its tables, but may have written one.
        written = (row["unit"] for row in exhibit_of(self.result, "written_age"))
        units = chain(stored, (unit for unit in written if unit in self.factors))
        return str(next((u for u in units if u is not None), next(iter(self.factors), "")))

    @property
    def age_label(self) -> str:
        """The label of an axis of age."""
        return label("Age", self.age_unit)

    @cached_property
    def _point(self) -> Record:
        """The point of a sweep that governs; or the first, if the result does not say."""
        rows: Sequence[Record] = self._tables[0] if self._tables else [{}]
        rows = [json.loads(str(r["values"])) for r in self.exhibit("governing_point")] or rows
        return {path: rows[0].get(path) for path in self.swept}

    @property
    def point_remark(self) -> str:
        """A sentence that says which point of a sweep is shown."""
        if not self.swept:
            return ""
        point = point_label(self._point, self.swept)
        # A long description, as of distributions, would be repeated under every plot.
        which = "governing" if self.exhibit("governing_point") else "first"
        return f"At the sweep's {which} point" + f": {point}" * (len(point) <= _LONGEST_POINT) + "."
