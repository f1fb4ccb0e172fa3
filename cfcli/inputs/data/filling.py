"""Fill in the missing readings of a record, and say which they were."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.table import SHOWN, Table, some


def interpolated(time: Array, values: Array, is_missing: Mask) -> Array:
    """Return a copy that is linear through the missing rows, and level beyond the last reading."""
    is_beside = np.zeros(values.size, bool)
    is_beside[1:] = is_missing[:-1]
    is_beside[:-1] |= is_missing[1:]
    is_beside &= ~is_missing
    values = values.copy()
    values[is_missing] = np.interp(time[is_missing], time[is_beside], values[is_beside])
    return values


def filling_remarks(table: Table, name: str) -> Iterator[str]:
    """Yield a sentence for each column that lacks readings, with the rows and what they hold."""
    for key, reasons in table.findings.missing.items():
        rows = table.row_names.of(np.concatenate(list(reasons.values())))
        held = some(list(reasons)[:SHOWN], len(reasons))
        yield f"{name} lacks its {key} in {rows} ({held}); that is interpolated"
