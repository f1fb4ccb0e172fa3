"""A table of the runs of a program that the user already has."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.inputs.data.column_section import Column
from cfcli.inputs.data.request import ColumnRole, WantedColumn
from cfcli.inputs.data.section import Data
from cfcli.inputs.errors import Invalid
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import Unit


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
                    own = self._unit_in_header(name, column, roles[name], unit, scope)
                    columns[name] = column.model_copy(update={"unit": own})
            whole = self.model_copy(update={"columns": columns})
        if (table := whole.read(roles, scope)) is None:
            return None
        if lacking := [name for name in units if name not in table.columns]:
            cause = "each run needs every input and every output."
            scope.error(self.source, f"lacks {lacking[0]}", cause, "add it to each row.")
            return None
        given, found = ([table.columns[name] for name in names] for names in (inputs, outputs))
        return np.array(given), np.array(found)

    def _unit_in_header(
        self, name: str, column: Column, role: ColumnRole, usual: Unit, scope: Scope
    ) -> Unit:
        """Return the unit that a column's header plainly names, or else the usual one."""
        from cfcli.inputs.data.containers import members_of
        from cfcli.inputs.data.formats import grids_of
        from cfcli.inputs.data.header_search import find_layout

        if column.column is None:
            return usual
        wanted = WantedColumn(name, column.column, role, usual)
        with suppress(Invalid, IndexError):  # The reading itself reports what is wrong.
            file = next(self._files(scope))
            grids = grids_of(members_of(file.path, file.name)[0], self.sheet)
            layout = find_layout(grids, [wanted], self.reading)
            for named in layout.units(layout.places_of(wanted)[0]):
                if named.unit.text and named.unit.dimension == usual.dimension:
                    return named.unit
        return usual
