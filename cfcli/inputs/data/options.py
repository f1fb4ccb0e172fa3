"""Read the options of a data file from their text, for a case and for the command line alike."""

from __future__ import annotations

import re
from collections.abc import Sequence

from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.schema import Range
from cfcli.inputs.units.quantities import BARE, Quantity, Unit

_ROUNDING = 1e-12  # a reading at the very end of its range may have moved by this in conversion


def read_row_ranges(entries: Sequence[str]) -> tuple[range, ...]:
    """Read entries such as 5 and 120-180. Raises Invalid."""
    ranges = []
    for entry in entries:
        found = re.fullmatch(r"([0-9]{1,9})(?: ?(?:-|–|to|\.\.) ?([0-9]{1,9}))?", entry.strip())
        if found is None or not 0 < int(found[1]) <= int(found[2] or found[1]):
            cause = f"{quoted(entry)} is not the number of a row, or a range of them."
            raise Invalid("is not a list of rows", cause, "write, for example, [5, 120-180].")
        ranges.append(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(sorted(set(ranges), key=lambda each: (each.start, each.stop)))


def read_header_rows(entries: Sequence[str]) -> tuple[int, ...]:
    """Read the number of the header's row, or those of its rows. Raises Invalid."""
    ranges = read_row_ranges(entries)
    if sum(map(len, ranges)) > 20:
        raise Invalid("has too many rows", "a header may have 20.", "name the rows with the names.")
    return tuple(sorted({row for rows in ranges for row in rows}))


def valid_range_of(ends: Sequence[Quantity], role: ColumnRole, unit: Unit) -> Range:
    """Convert the ends to internal units. A bare number has the column's unit. Raises Invalid."""
    if len(ends) != 2:
        raise Invalid("is not a range", "it needs two ends.", "give the lowest and the highest.")
    low, high = (
        role.internal(end.number, unit if end.unit == BARE else end.require(unit.dimension).unit)
        for end in ends
    )
    if not low < high:
        raise Invalid("is empty", "its first end must be below its second.", "swap them.")
    margin = _ROUNDING * max(min(abs(low), abs(high)), unit.offset)
    return Range(low - margin, high + margin)
