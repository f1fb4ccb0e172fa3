"""Read timestamps whose digits stand at the same places in every cell, as a logger writes them.

This takes a tenth of the time that polars needs to parse them and to check their shape.
"""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.jit import kernel
from cfcli.inputs.data.scanning import Bytes

Longs = NDArray[np.int64]

# What each directive of strftime must look like here. A pattern with any other is not read.
_FIELDS = {
    "%Y": r"(?P<year>\d{4})",
    "%m": r"(?P<month>\d\d)",
    "%d": r"(?P<day>\d\d)",
    "%H": r"(?P<hour>\d\d)",
    "%M": r"(?P<minute>\d\d)",
    "%S": r"(?P<second>\d\d)",
    "%.f": r"(?:\.(?P<fraction>\d{1,9}))?",
    "%3f": r"(?P<fraction>\d{3})",
    "%#z": r"(?P<sign>[-+])(?P<zone_hours>\d\d)(?::?(?P<zone_minutes>\d\d))?",
}
# The fields that need the calendar, or a test of their range, are packed into one decimal number.
_PACKED = {"year": 10**8, "month": 10**6, "day": 10**4, "hour": 100, "zone_hours": 1}
# The others add so many microseconds, and their first digit is at most 5.
_MICROSECONDS = {"minute": 60_000_000, "second": 1_000_000, "zone_minutes": 60_000_000}
_HOUR = 3_600_000_000
_FURTHEST_ZONE = 14  # hours


def fixed_seconds(
    content: bytes, starts: NDArray[np.int32], stops: NDArray[np.int32], pattern: str
) -> Array:
    """Return the seconds since 1970 of the cells that are laid out as the first; else NaN."""
    if not starts.size or (model := _matched(content[starts[0] : stops[0]], pattern)) is None:
        return np.full(starts.size, np.nan)
    ahead = -1 if model.groupdict().get("sign") == b"-" else 1
    packed, microseconds = np.empty((2, starts.size), np.int64)
    text = np.frombuffer(content, np.uint8)
    _add_digits(text, starts, stops, _layout(model, ahead), packed, microseconds)
    firsts = np.r_[0, np.flatnonzero(packed[1:] != packed[:-1]) + 1]  # of the rows of one hour
    hours, exists = _hours(packed[firsts], ahead)
    lengths = np.diff(firsts, append=packed.size)
    seconds: Array = (np.repeat(hours * _HOUR, lengths) + microseconds) / 1e6
    seconds[np.repeat(~exists, lengths)] = np.nan
    return seconds


def _matched(cell: bytes, pattern: str) -> re.Match[bytes] | None:
    """Return the fields of a cell, if it follows a pattern that has only fields of digits."""
    parts = re.split(r"(%[.#3]?.?)", pattern)
    if not {"%Y", "%m", "%d"} <= set(parts[1::2]) <= _FIELDS.keys():
        return None
    if ("%H" in parts) != ("%M" in parts) or ("%S" in parts) > ("%M" in parts):
        return None
    form = "".join(_FIELDS.get(part) or re.escape(part) for part in parts)
    try:
        return re.fullmatch(form.encode(), cell)
    except re.error:  # The pattern has a field twice.
        return None


def _layout(model: re.Match[bytes], ahead: int) -> Longs:
    """Return each place's lowest byte, its largest digit, and a digit's worth in the two sums."""
    layout = np.zeros((len(model[0]), 4), np.int64)
    layout[:, 0] = list(model[0])
    for name in (name for name, text in model.groupdict().items() if text and name != "sign"):
        digits = layout[model.start(name) : model.end(name)]
        digits[:, :2], powers = (ord("0"), 9), 10 ** np.arange(len(digits))[::-1]
        if name in _PACKED:
            digits[:, 2] = _PACKED[name] * powers
        elif name == "fraction":
            digits[:, 3] = powers * 1_000_000 // 10 ** len(digits)
        else:
            sign = -ahead if name == "zone_minutes" else 1
            digits[0, 1], digits[:, 3] = 5, sign * _MICROSECONDS[name] * powers
    return layout


def _hours(packed: Longs, ahead: int) -> tuple[Longs, NDArray[np.bool_]]:
    """Return the hours since 1970 in UTC, and whether the calendar has each of them."""
    year = packed // _PACKED["year"]
    month, day, hour, zone = (packed // worth % 100 for worth in list(_PACKED.values())[1:])
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    exists = (year > 1000) & (month >= 1) & (month <= 12) & (dates.astype(months.dtype) == months)
    exists &= (hour < 24) & (zone <= _FURTHEST_ZONE)
    return 24 * dates.astype(np.int64) + hour - ahead * zone, exists


@kernel
def _add_digits(
    text: Bytes,
    starts: NDArray[np.int32],
    stops: NDArray[np.int32],
    layout: Longs,
    packed: Longs,
    microseconds: Longs,
) -> None:
    """Fill in the two sums of each cell. One that has another layout gets the year zero."""
    for row in range(len(starts)):
        cell = text[starts[row] : stops[row]]
        fits, date, time = len(cell) == len(layout), 0, 0
        for place in range(len(layout) if fits else 0):
            digit = cell[place] - layout[place, 0]
            fits &= (digit >= 0) & (digit <= layout[place, 1])
            date, time = date + digit * layout[place, 2], time + digit * layout[place, 3]
        packed[row], microseconds[row] = date if fits else 0, time
