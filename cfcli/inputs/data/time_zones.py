"""Turn the times on a local clock into universal ones, across the changes of summer time."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.inputs.data.grid import Integers
from cfcli.inputs.data.timestamps import offset_seconds
from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.spelling import looks_most_like

_DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = -3e9, 8e9  # seconds since 1970, between which changes of clock are looked for


def read_time_zone(text: str) -> tzinfo:
    """Read a name such as Europe/Berlin, or a fixed offset such as UTC+01:00. Raises Invalid."""
    if found := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?", text.strip()):
        seconds = offset_seconds(f"{found[1]}{found[2]:0>2}{found[3] or ''}")
        return timezone(timedelta(seconds=seconds))
    known = {name.casefold(): name for name in available_timezones()}
    if name := known.get(text.strip().replace(" ", "_").casefold()):
        return ZoneInfo(name)
    cities = {name.rpartition("/")[2]: name for name in sorted(known.values())}
    guess = looks_most_like(text.rpartition("/")[2], cities)
    fix = "name a zone such as Europe/Berlin or America/Chicago, or an offset such as UTC+01:00."
    raise Invalid(
        "is not a time zone",
        f"the time zone database has no {quoted(text)}.",
        f'did you mean "{cities[guess]}"?' if guess else fix,
    )


def offset_named(name: str, local: float, zone: tzinfo) -> float | None:
    """Return the offset that an abbreviation such as CEST has in the zone at that time, if any."""
    naive = (_EPOCH + timedelta(seconds=local)).replace(tzinfo=zone)
    for time in (naive, naive.replace(fold=1)):
        if time.tzname() == name:
            return (time.utcoffset() or timedelta()).total_seconds()
    return None


def to_universal(local: Array, zone: tzinfo) -> Integers:
    """Convert seconds in place, and return the indices of those that the clock never showed.

    The times must be in the order of logging, since only that tells the two passes of the
    repeated autumn hour apart.
    """
    start, stop = np.clip([local.min() - 2 * _DAY, local.max() + 2 * _DAY], _EARLIEST, _LATEST)
    changes = list(_changes(zone, int(start), int(stop)))
    offsets = np.array([_offset(zone, int(start)), *(after for _, _, after in changes)], float)
    starts = np.array([moment + min(before, after) for moment, before, after in changes], float)
    ends = np.array([moment + max(before, after) for moment, before, after in changes], float)
    passed = np.searchsorted(ends, local, "right")  # the changes that surely lie behind each time
    within = np.flatnonzero(np.searchsorted(starts, local, "right") > passed)
    never = np.empty(0, np.int64)
    for change in np.unique(passed[within]):
        rows = within[local[within] >= starts[change]]
        rows = rows[local[rows] < ends[change]]
        if offsets[change + 1] > offsets[change]:
            never = np.append(never, rows)
            continue
        # The second pass starts where the clock steps back; in an hourly log, where it repeats.
        steps = np.diff(local[rows])
        if (turns := np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)).size:
            passed[rows[turns[0] + 1 :]] += 1
    local -= offsets[passed]
    return never


def _offset(zone: tzinfo, moment: int) -> int:
    offset = (_EPOCH + timedelta(seconds=moment)).astimezone(zone).utcoffset()
    return int((offset or timedelta()).total_seconds())


def _changes(zone: tzinfo, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """Yield the moment of each change of the clocks, with the offsets before and after it."""
    for day in range(start, stop, _DAY):
        if (before := _offset(zone, day)) != (after := _offset(zone, day + _DAY)):
            seconds = range(day, day + _DAY + 1)
            index = bisect_left(seconds, True, key=lambda each: _offset(zone, each) != before)
            yield seconds[index], before, after
