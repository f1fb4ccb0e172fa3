"""The ways in which a column without a unit may give the time, and the choice between them."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property, reduce

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.inputs.data import timestamps
from cfcli.inputs.data.cells import duration_seconds, is_duration, number, plain
from cfcli.inputs.data.grid import Cell, Cells, as_text
from cfcli.inputs.data.request import DateOrder, ReadOptions
from cfcli.inputs.data.time_zones import offset_named
from cfcli.inputs.data.timestamps import UNIVERSAL, Stamp, part, stamp_in
from cfcli.inputs.errors import Invalid, quoted
from cfcli.quick_dataclass import dataclass

# The ticks in a second, for each way of counting from 1970.
EPOCHS = {
    "epoch_seconds": 1.0,
    "epoch_milliseconds": 1e3,
    "epoch_microseconds": 1e6,
    "epoch_nanoseconds": 1e9,
    "windows_ticks": 1e7,  # these count from the year 1601 or the year 1, which changes no duration
}
_EPOCH_RANGE = 5e8, 4e9  # seconds, from 1985 to 2096, in which a bare number is taken for a date
# Seconds, from 1906 to 2201. A pattern without a year gives 1900, which is no date to show.
_DATED = -2e9, 7.3e9
_FROM_1970 = [(name, ticks) for name, ticks in EPOCHS.items() if name.startswith("epoch")]
_TICK_RANGES = (1.2e17, 1.6e17), (6.26e17, 6.62e17)  # those years, as FILETIME and as .NET ticks
_TICK_ORIGINS = -11_644_473_600.0, -62_135_596_800.0  # the years 1601 and 1, in seconds from 1970
_ELAPSED = {"%H:%M": False, "%H:%M:%S": False, "%M:%S": True}  # whether minutes come first
_DATE_PARTS = ("%Y", "%m", "%d", "%H", "%M", "%S")

# A spreadsheet stores a time behind a date's format, and a date behind that of a time.
_HIDDEN_TIME = r"[ T](?:0?0:00|\d?\d:\d\d:\d\d(?:\.\d+)?|12:00(?::00)? AM)$"
_HIDDEN_DATE = r"^(?:\d{4}-\d\d-\d\d|30[./]12[./]1899|12/30/1899)[ T]"


class TimeFormat(ABC):
    """How the cells of one column give their time."""

    description: str
    is_local = False  # its times are those of a clock on the wall, whose zone they do not give

    @abstractmethod
    def seconds(self, cell: Cell) -> float:
        """Read one cell. Raises Invalid."""

    def plain_seconds(self, cells: Cells) -> Array:
        """Read the plain cells at once, and give NaN for the others."""
        return np.full(len(cells), np.nan)

    def date(self, seconds: float, zone: tzinfo | None) -> datetime | None:
        """Return the date of a time that has been read, or None if it is no plausible date.

        The date has no zone if neither the file nor the case gives one.
        """
        if not _DATED[0] < seconds < _DATED[1]:
            return None
        date = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
        return (
            date.replace(tzinfo=None)
            if self.is_local and not zone
            else date.astimezone(zone or UTC)
        )


@dataclass(eq=False)
class Timestamps(TimeFormat):
    """Dates in any of the usual forms, with or without a time of day and a zone."""

    first: Stamp | None
    order: DateOrder | None
    zone: tzinfo | None
    is_order_guessed: bool = False  # It gives the right durations, but perhaps the wrong date.

    def __post_init__(self) -> None:
        self.is_local = self.first is None or not _has_zone(self.first)
        self.description = "timestamps" + f", {self.order}".replace("_", " ") * bool(self.order)

    @override
    def seconds(self, cell: Cell) -> float:
        if (stamp := stamp_in(cell)) is None:
            cause = f"it is {quoted(as_text(cell)) if cell != '' else 'empty'}."
            raise Invalid("is not a timestamp", cause, _remedy(cell, is_first=self.first is None))
        if self.first and _has_zone(stamp) == self.is_local:
            cause = f"only one of {quoted(cell)} and {quoted(self.first[0])} has a zone."
            raise Invalid(
                "cannot be compared with the first", cause, "give every row one, or none."
            )
        local = timestamps.local_seconds(stamp, self.order)
        if offset := part(stamp, "offset"):
            return local - timestamps.offset_seconds(offset)
        if (name := part(stamp, "zone")) in ("", *UNIVERSAL):
            return local
        if self.zone is None or (ahead := offset_named(name, local, self.zone)) is None:
            known = (
                f"{self.zone} has no {name} then" if self.zone else "that can mean several zones"
            )
            fix = 'add "time_zone: NAME" beside the file, such as Europe/Berlin; or write +02:00.'
            raise Invalid("is ambiguous", f"{quoted(cell)} ends in {name}, but {known}.", fix)
        return local - ahead

    @override
    def plain_seconds(self, cells: Cells) -> Array:
        return cells.timestamps(*self._pattern) if self._pattern else super().plain_seconds(cells)

    @override
    def date(self, seconds: float, zone: tzinfo | None) -> datetime | None:
        if zone is None and self.first and (offset := part(self.first, "offset")):
            zone = timezone(timedelta(seconds=timestamps.offset_seconds(offset)))
        return None if self.is_order_guessed else super().date(seconds, zone)

    @cached_property
    def _pattern(self) -> tuple[str, str] | None:
        if self.first is None or part(self.first, "zone") not in ("", *UNIVERSAL):
            return None
        try:
            return timestamps.pattern_like(self.first, self.order)
        except Invalid:  # each cell will say so
            return None


@dataclass(eq=False)
class Patterned(TimeFormat):
    """Times in the form that a strftime pattern gives."""

    pattern: str

    def __post_init__(self) -> None:
        self.is_local, self.description = "%z" not in self.pattern, f"times as {self.pattern}"

    @override
    def seconds(self, cell: Cell) -> float:
        try:
            time = datetime.strptime(plain(as_text(cell)), self.pattern)
        except (ValueError, re.error):
            cause = f"{quoted(as_text(cell))} does not have the form {quoted(self.pattern)}."
            raise Invalid("is not a timestamp", cause, "correct it, or time_format.") from None
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()

    @override
    def plain_seconds(self, cells: Cells) -> Array:
        # polars reads %f as nanoseconds, and puts the year 69 in another century.
        pattern = self.pattern.replace(".%f", "%.f")
        is_same = "%f" not in pattern and re.search("%[Yy]", pattern)
        return cells.timestamps(pattern, None) if is_same else super().plain_seconds(cells)


@dataclass(eq=False)
class Epoch(TimeFormat):
    """Seconds, or parts of them, since the start of 1970."""

    description: str

    @override
    def seconds(self, cell: Cell) -> float:
        digits = cell.replace(",", ".") if isinstance(cell, str) else cell
        return number(digits, "point", is_stated=True) / EPOCHS[self.description]

    @override
    def plain_seconds(self, cells: Cells) -> Array:
        return cells.numbers("point") / EPOCHS[self.description]

    @override
    def date(self, seconds: float, zone: tzinfo | None) -> datetime | None:
        origins = _TICK_ORIGINS if self.description == "windows_ticks" else (0.0,)
        dates = (TimeFormat.date(self, seconds + origin, zone) for origin in origins)
        return next(filter(None, dates), None)


@dataclass(eq=False)
class Elapsed(TimeFormat):
    """Durations, or times of day, such as 125:30:00."""

    in_minutes: bool | None
    description = "durations"

    @override
    def seconds(self, cell: Cell) -> float:
        if (seconds := duration_seconds(cell, in_minutes=self.in_minutes)) is None:
            cause = f"it is {quoted(as_text(cell)) if cell != '' else 'empty'}."
            raise Invalid("is not a duration", cause, "write it as the first one is written.")
        return seconds

    @override
    def date(self, seconds: float, zone: tzinfo | None) -> None:
        return None


def joined(columns: Sequence[Cells]) -> Cells:
    """Make one column of a date and a time of day, or of year, month, day and so on."""
    return reduce(lambda date, time: date.joined(time, _HIDDEN_TIME, _HIDDEN_DATE), columns)


def read_time_format(text: str) -> str:
    """Check the key time_format. Raises Invalid."""
    if text == "%s":
        return "epoch_seconds"
    letters = re.findall("%(.?)", text)
    if text not in EPOCHS and not (
        letters and all(each and each in "aAbBdfHIjmMpSyYzZ%" for each in letters)
    ):
        cause = f"it is a pattern of strftime, or one of {', '.join(EPOCHS)}."
        raise Invalid("is not a time format", cause, 'write one such as "%d.%m.%Y %H:%M:%S".')
    return text


def time_format_of(
    first_cells: Sequence[Cell],
    reading: ReadOptions,
    parts: int,
    all_cells: Callable[[], Iterable[Cell]],
) -> TimeFormat:
    """Choose by the first cells of a time that is given in so many columns. Raises Invalid.

    `all_cells` gives a sample of the whole column, in case the order of day and month needs it.
    """
    if stated := reading.time_format:
        if stated in _ELAPSED:
            return Elapsed(_ELAPSED[stated])
        return Epoch(stated) if stated in EPOCHS else Patterned(stated)
    first = plain(as_text(first_cells[0]))
    if 2 < parts <= len(_DATE_PARTS) and re.fullmatch(r"\d{4}( \d\d?)+", first):
        return Patterned(" ".join(_DATE_PARTS[:parts]))
    if (stamp := stamp_in(first)) is None:
        if is_duration(first):
            return Elapsed(None)
        if epoch := epoch_of(first):
            _check_not_hourly_digits(first)
            return Epoch(epoch)
    # A spreadsheet leaves out the time at midnight, so such a cell is no model for the others.
    stamps = list(filter(None, map(stamp_in, first_cells[:20])))
    stamp = next((each for each in stamps if part(each, "hour")), stamps[0] if stamps else None)
    order = reading.date_order
    if order is None and stamp is not None and timestamps.needs_order(stamp):
        dates = set[str]()
        order = timestamps.evident_order(_noting_dates(all_cells(), dates))
        if order is None and len(dates) == 1 and reading.time_zone is None:
            # Within one day, the order changes no duration.
            return Timestamps(stamp, "day_first", None, is_order_guessed=True)
    return Timestamps(stamp, order, reading.time_zone)


def date_format_of(
    first_cells: Sequence[Cell],
    reading: ReadOptions,
    parts: int,
    all_cells: Callable[[], Iterable[Cell]],
) -> TimeFormat:
    """Choose as `time_format_of` does, for a column whose dates matter in themselves.

    A log needs only the durations between its rows, so it may guess where this may not.
    """
    chosen = time_format_of(first_cells, reading, parts, all_cells)
    lacks_stamp = isinstance(chosen, Timestamps) and chosen.first is None
    if lacks_stamp or isinstance(chosen, Elapsed) or chosen.description == "windows_ticks":
        cause = f"it is {quoted(as_text(first_cells[0]))}, which names no day of the calendar."
        fix = (
            "write whole dates such as 2015-06-01, or format a workbook's cells as dates; or give "
            "their form beside the file, as in \"time_format: '%m/%Y'\"."
        )
        raise Invalid("holds no dates", cause, fix)
    if isinstance(chosen, Timestamps) and chosen.order and not reading.date_order:
        return replace(chosen, order=timestamps.evident_order(all_cells(), is_log=False))
    return chosen


def epoch_of(cell: Cell) -> str | None:
    """Return the name of the count from 1970 by which the number is a likely date, if any."""
    if not re.fullmatch(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d\d)?", text := as_text(cell)):
        return None
    ticks, (earliest, latest) = float(text.replace(",", ".")), _EPOCH_RANGE
    if any(low < ticks < high for low, high in _TICK_RANGES):
        return "windows_ticks"
    return next((name for name, each in _FROM_1970 if earliest < ticks / each < latest), None)


def _noting_dates(cells: Iterable[Cell], dates: set[str]) -> Iterator[Cell]:
    """Pass on one cell for each date."""
    for cell in cells:
        if (stamp := stamp_in(cell)) and (date := "/".join(stamp.group(*"abc"))) not in dates:
            dates.add(date)
            yield cell


def _check_not_hourly_digits(text: str) -> None:
    if re.fullmatch(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d[0-2]\d", text):
        cause = f"{text} could be a date with its hour, or seconds since 1970."
        fix = 'add "time_format: \'%Y%m%d%H\'" or "time_format: epoch_seconds" beside the file.'
        raise Invalid("is ambiguous", cause, fix)


def _has_zone(stamp: Stamp) -> bool:
    return bool(part(stamp, "offset") or part(stamp, "zone"))


def _remedy(cell: Cell, *, is_first: bool) -> str:
    if not is_first:
        return "correct it."
    if re.fullmatch(r"[2-6]\d{4}(?:[.,]\d+)?", as_text(cell)):
        return 'give the column a unit; the dates that a spreadsheet counts have "unit: day".'
    if re.fullmatch(r"[-+\d.,eE]+", as_text(cell)):
        return 'give the column the unit of its numbers, such as "unit: h".'
    return "add \"time_format: '%d.%m.%Y %H:%M'\" beside the file, in the form of its times."
