"""A short table that is written out in the case, as a list of rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from cfcli.inputs.data import words
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.table import Table
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, KeyPath, choose_from
from cfcli.inputs.schema import Reader, scalar
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import Unit, read_quantity

Written = Annotated[
    list[dict[str, Annotated[Any, Reader(lambda raw, _: scalar(raw, "a value"), {})]]],
    EntryCount(least=1),
]


def read_date(text: str) -> float:
    """Return the seconds since 1970 of a date that a case writes out. Raises Invalid."""
    from cfcli.inputs.data.timestamps import written_date  # Most cases have no date.

    return written_date(text)


def is_known_role(role: str, path: KeyPath, roles: Mapping[str, ColumnRole], scope: Scope) -> bool:
    """Return False after reporting a role that the table cannot have."""
    if role not in roles:
        cause = f"the choices are {', '.join(roles)}."
        scope.error(path, "is not used here", cause, choose_from(role, roles))
    return role in roles


def written_table(
    rows: list[dict[str, Any]], path: KeyPath, roles: Mapping[str, ColumnRole], scope: Scope
) -> Table:
    """Return the table of rows that a case writes out. A flag that a row leaves out is false."""
    keys = list(dict.fromkeys(key for row in rows for key in row if key in roles))
    columns, units = (
        {key: np.zeros(len(rows)) for key in keys if not roles[key].is_text},
        dict[str, Unit](),
    )
    texts = {key: [str(row.get(key, "")) for row in rows] for key in keys if roles[key].is_text}
    for index, row in enumerate(rows):
        for key in keys:
            if key not in row and roles[key].dimensions:
                scope.lacks((*path, index), key, "another row has it.")
        for key, text in row.items():
            try:
                if not is_known_role(key, (*path, index, key), roles, scope):
                    continue
                if roles[key].is_date:
                    columns[key][index] = read_date(text)
                elif roles[key].dimensions:
                    quantity = read_quantity(text)
                    columns[key][index] = roles[key].accept(quantity)
                    quantity.require(units.setdefault(key, quantity.unit).dimension)
                elif not roles[key].is_text:
                    columns[key][index] = words.flag(text, asks_failed=roles[key].asks_failed)
            except Invalid as invalid:
                scope.reject((*path, index, key), roles[key].explain(text) or invalid)
    return Table(np.arange(1, len(rows) + 1), columns, units, texts)
