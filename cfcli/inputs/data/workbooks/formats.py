"""What a workbook's number format makes of a stored number: a percentage, a date or a duration."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from functools import cache
from typing import Literal

from cfcli.inputs.data.grid import Cell, PerCent

Shown = Literal["number", "per cent", "date", "time"]

# The formats that a workbook names only by their number. Source: ECMA-376 part 1, 18.8.30.
BUILT_IN: dict[int, Shown] = {
    **dict.fromkeys([9, 10], "per cent"),
    **dict.fromkeys([14, 15, 16, 17, 22, *range(27, 32), 34, 35, 36, *range(50, 59)], "date"),
    **dict.fromkeys([18, 19, 20, 21, 32, 33, 45, 46, 47], "time"),
}
_DAYS_TO_1950, _DAYS_TO_9999 = 18264, 2_950_000


@cache
def shown_by(code: str) -> Shown:
    """Return how a number format shows a cell: as a date, a duration, a percentage or plain.

    Quoted text, colours, and what follows a backslash, _ or *, are only decoration.
    """
    bare = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm', "", code.casefold())
    bare = bare.split(";")[0]
    if "%" in bare:
        return "per cent"
    if re.search(r"\[[hms]", bare) or (
        re.search("[hs]", bare) and not re.search("y|mmm|m.?d|d.?m", bare)
    ):
        return "time"
    return "date" if re.search("[ymd]", bare) else "number"


def as_shown(number: float, shown: Shown, *, counts_from_1904: bool) -> Cell:
    """Return a number as its format shows it.

    Dates and durations become text, so that one set of rules serves every kind of file.
    """
    if shown == "number" or (shown != "per cent" and not 0 <= number < _DAYS_TO_9999):
        return number
    if shown == "per cent":
        return PerCent(number)
    span = timedelta(milliseconds=round(number * 86_400_000))
    # A date may hide behind a format that shows only its time, and a time behind a date's format.
    if number < (_DAYS_TO_1950 if shown == "time" else 1):
        return duration_text(span)
    return str((datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)) + span)


def duration_text(span: timedelta) -> str:
    """Return a span of time as hours, minutes and seconds."""
    minutes, seconds = divmod(span.seconds, 60)
    fraction = f".{span.microseconds:06}" if span.microseconds else ""
    return f"{24 * span.days + minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"
