"""A table of the runs of a program that the user already has."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.inputs.data.column_section import Column
from cfcli.inputs.data.request import ColumnRole, WantedColumn
from cfcli.inputs.data.section import Data
from cfcli.inputs.errors import Invalid
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import Unit

if TYPE_CHECKING:
    from cfcli.inputs.data.layout import Layout

_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")


class Runs(Data):
    """Runs of the program, a row each. The columns are named after its inputs and outputs."""

    @override
    def check(self) -> None:
        # Unlike other tables, this one knows its columns without being told.
        Data.check(self.model_copy(update={"columns": self.columns or {}}) if self.file else self)

    def arrays(
        self, inputs: Mapping[str, Unit], outputs: Mapping[str, Unit], scope: Scope
    ) -> tuple[Array, Array] | None:
        """Return the inputs and the outputs of the runs, in internal units; None after an error."""
        units = {**inputs, **outputs}
        roles = {
            name: ColumnRole((unit.dimension,), is_difference=unit.is_difference)
            for name, unit in units.items()
        }
        whole = self
        if self.file:
            columns = dict(self.columns or {})
            for name, unit in units.items():
                plain = Column.standing_for((*self.path, "columns", name), column=(name,))
                if "unit" not in (column := columns.get(name, plain)).model_fields_set:
                    columns[name] = self._as_in_header(column, unit, scope)
            whole = self.model_copy(update={"columns": columns})
        if (table := whole.read(roles, scope)) is None:
            return None
        if lacking := [name for name in units if name not in table.columns]:
            cause = "each run needs every input and every output."
            scope.error(self.source, f"lacks {lacking[0]}", cause, "add it to each row.")
            return None
        given, found = ([table.columns[name] for name in names] for names in (inputs, outputs))
        return np.array(given), np.array(found)

    @override
    def _checked(self, wanted: WantedColumn, column: Column) -> WantedColumn:
        from cfcli.inputs.data.header_units import units_named

        # The case chose this name, so the ending of d_in or T_c is no unit that could contradict.
        seems_to_have_a_unit = wanted.names == (wanted.key,) and units_named([wanted.key], 0, [])
        return replace(super()._checked(wanted, column), states_unit=not seems_to_have_a_unit)

    def _as_in_header(self, column: Column, usual: Unit, scope: Scope) -> Column:
        """Return the column with the unit that its header plainly names, or else the usual one."""
        from cfcli.inputs.data.containers import members_of
        from cfcli.inputs.data.formats import grids_of
        from cfcli.inputs.data.header_search import NoSuchColumn, find_layout, layouts_by_look
        from cfcli.inputs.data.headings import folded

        if column.column is None:
            return column.model_copy(update={"unit": usual})
        wanted = WantedColumn("", column.column, ColumnRole((usual.dimension,)), usual)
        with suppress(Invalid, IndexError):  # The reading itself reports what is wrong.
            file = next(self._files(scope))
            grids = grids_of(members_of(file.path, file.name)[0], self.sheet)
            try:
                layout = find_layout(grids, [wanted], self.reading)
            except NoSuchColumn:  # Elsewhere the N of "load (N)" could be a part of the name.
                layout = layouts_by_look(grids, self.reading)[0]
                alike = [
                    n for n in layout.names if folded(_BRACKETS.sub("", n)) == folded(wanted.name)
                ]
                if len(alike) == 1 and _marked_unit(layout, layout.names.index(alike[0]), usual):
                    wanted = replace(wanted, names=(alike[0],))
                layout = find_layout(grids, [wanted], self.reading)
            usual = _marked_unit(layout, layout.places_of(wanted)[0], usual) or usual
        return column.model_copy(update={"column": wanted.names, "unit": usual})


def _marked_unit(layout: Layout, place: int, like: Unit) -> Unit | None:
    """Return a unit of the same dimension that stands in brackets, or in a row of its own."""
    cells = layout.header.cells(place)
    marked = [
        cell.strip("()[]{}") for level, cell in enumerate(cells) if level != layout.header.main
    ]
    marked += [found[1] for cell in cells if (found := _BRACKETS.search(cell))]
    for named in layout.units(place):
        is_marked = named.is_sure or named.written in marked
        if is_marked and named.unit.text and named.unit.dimension == like.dimension:
            return named.unit
    return None
