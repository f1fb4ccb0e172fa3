"""Divide a record into the stretches that a plant thinks in: calendar months, and start-ups."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.loading.record.schema import TEMPERATURES
from cfcli.loading.record.series import Series

_HOURS = {"hour": 1.0, "day": 24.0, "month": 730.5, "year": 8766.0}
# Each is used for a record of up to so many hours. Beyond the last, it is divided into years.
_LONGEST = {"hour": 48.0, "day": 31 * 24.0, "month": 50 * 8766.0}
_FORMATS = {"hour": "%Y-%m-%d %H:00", "day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}
_MOST_PERIODS = 600

# A plant is down below the first share of its full load, and running above the second. A dip to
# part load is then no start-up, and neither is the noise about any one level.
_DOWN, _RUNNING = 1 / 3, 2 / 3
_FULL = 0.99  # the quantile of the readings that is full load, so that no spike sets it
_FLOOR = 0.02  # of full load, within which a load is still at the lowest of its outage
# A stop, with its thermal shock, begins before the load has left the running level: by so many
# times as long as the load takes to fall from there until the plant is down.
_LEAD = 2.0
_AMBIENT = 293.15  # kelvin; the temperature that stands for no load
_SAMPLED = 100_000
_MOST_START_UPS = 20_000  # More are the cycles of a vibration, and not the runs of a plant.


class Periods(NamedTuple):
    """The months of a record, or its days, hours or years."""

    kind: str
    edges: Array  # in hours, from the record's start to its end
    names: list[str]


def periods(series: Series) -> Periods | None:
    """Return the periods of the calendar if the record has dates, and otherwise equal ones."""
    length, start = series.length, series.table.start
    kind = next((name for name, most in _LONGEST.items() if length <= most), "year")
    if length > _MOST_PERIODS * _HOURS["year"]:
        return None
    if start is None:
        starts = np.arange(0.0, length * (1 - 1e-9), _HOURS[kind])
        names = [f"{kind} {i + 1}" for i in range(starts.size)]
    else:
        hours = ((_hours_between(start, date), date) for date in _calendar(start, kind))
        found = dict(takewhile(lambda each: each[0] < length * (1 - 1e-9), hours))
        starts = np.maximum(list(found), 0.0)
        names = [date.strftime(_FORMATS[kind]) for date in found.values()]
    return Periods(kind, np.append(starts, length), names) if len(names) > 1 else None


def _calendar(start: datetime, kind: str) -> Iterator[datetime]:
    """Yield the beginning of the period that has this date, and of each later one."""
    hour = start.replace(minute=0, second=0, microsecond=0)
    day = hour.replace(hour=0)
    for index in count():
        if kind == "hour":
            yield _later(hour, index)
        elif kind == "day":
            yield day + timedelta(days=index)
        else:
            years, month = divmod(day.month - 1 + index, 12) if kind == "month" else (index, 0)
            yield day.replace(year=day.year + years, month=month + 1, day=1)


def _hours_between(first: datetime, last: datetime) -> float:
    """Return the time that really passes, also where the clocks change."""
    if first.tzinfo is not None:
        first, last = first.astimezone(UTC), last.astimezone(UTC)
    return (last - first).total_seconds() / 3600


def _later(date: datetime, hours: float) -> datetime:
    step = timedelta(seconds=round(hours * 3600))
    return (date.astimezone(UTC) + step).astimezone(date.tzinfo) if date.tzinfo else date + step


def moment(series: Series, hours: float) -> str:
    """Return a time in a record as its date, or else as its hours."""
    start = series.table.start
    return _later(start, hours).strftime("%Y-%m-%d %H:%M") if start else f"{hours:.7g} h"


class StartUps(NamedTuple):
    """When a plant was started, and by which levels of which channel that was told."""

    times: Array
    stops: Array  # the beginning of the stop before each, and of any stop after the last
    channel: str
    down: float
    running: float


def start_ups(series: Series) -> StartUps | None:
    """Return the start-ups of the first channel that shows any: a load, or else a temperature."""
    for role in filter(None, (series.load_column, series.temperature_column)):
        values, rest = series.columns[role], _AMBIENT * (role in TEMPERATURES)
        span = float(np.quantile(values[:: 1 + values.size // _SAMPLED], _FULL)) - rest
        if span <= 0 or values.min() < rest - _DOWN * span:  # A load that reverses shows none.
            continue
        down, running = rest + _DOWN * span, rest + _RUNNING * span
        if (outages := _outages(values, down, running)).size > 1:
            rows = _departures(values, outages, _FLOOR * span)
            times, firsts = np.unique(series.time[rows], return_index=True)
            stops = _stops(series.time, values > running, outages)
            return StartUps(times, np.r_[stops[firsts], stops[len(rows) :]], role, down, running)
    return None


def _outages(values: Array, down: float, running: float) -> Indices:
    """Return the rows at which the plant is first down, then running again, then down and so on."""
    level = (values > running).view(np.int8) - (values < down).view(np.int8)
    entries = np.r_[0, np.flatnonzero(level[1:] != level[:-1]) + 1]
    entries = entries[level[entries] != 0]
    entries = entries[np.diff(level[entries], prepend=1) != 0]
    outages: Indices = entries[:0] if entries.size > 2 * _MOST_START_UPS else entries
    return outages


def _departures(values: Array, outages: Indices, floor: float) -> list[int]:
    """Return the row at which the values leave the floor of each outage that a run follows."""
    rows = []
    for first, last in zip(outages[::2].tolist(), outages[1::2].tolist(), strict=False):
        outage = values[first:last]
        rows.append(last - 1 - int(np.argmax(outage[::-1] <= outage.min() + floor)))
    return rows


def _stops(time: Array, is_running: Mask, outages: Indices) -> Array:
    """Return the time at which the stop before each outage begins; zero if no run precedes it."""
    downs, rows = outages[::2], np.flatnonzero(is_running)
    before = np.searchsorted(rows, downs) - 1
    last_running, run_begins = time[rows[before]], time[np.r_[0, outages[1::2]][: downs.size]]
    lead = np.minimum(_LEAD * (time[downs] - last_running), (last_running - run_begins) / 2)
    return np.where(before < 0, 0.0, last_running - lead)
