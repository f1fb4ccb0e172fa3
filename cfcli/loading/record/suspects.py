"""Find the readings of a record that may be false: filled in, stuck, dropped out or spiking."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.grid import Integers
from cfcli.inputs.data.table import runs_of
from cfcli.inputs.errors import listed
from cfcli.loading.record.schema import TEMPERATURES
from cfcli.loading.record.series import Series
from cfcli.quick_dataclass import dataclass

# A shorter record is a description of a loading, whose every row is meant, and not a log.
_LOGGED_ROWS = 20
# A sensor is stuck if it repeats one reading in this many rows, and for this many times as long as
# it usually does.
_STUCK_ROWS, _STUCK_FACTOR = 10, 10.0
# A level at which a column rests this often is a set point, or that of an idle plant.
_RECURRING = 3
_PLANNED_LEVELS = 4  # a load that turns only at so few levels was planned, and not measured
_NOISY = 0.2  # the share of its steps at which a measured signal turns round
# In kelvin. No plant that runs above the first is ever really below the second.
_HOT, _COLDER_THAN_WEATHER = 473.15, 213.15
_COLD, _FULL_LOAD = 373.15, 0.9  # in kelvin; and as a share of the usual stress when hot
_NEAR_ZERO = 0.5  # kelvin, within which a reading is the zero of its scale
# The extreme readings stand apart if the gap below them is this many times the spread of the next.
_APART, _NEXT_ROWS = 3.0, (5, 20)
_LEAST_GAP = 0.02  # of the column's range, so that one step of a coarse sensor is no such gap
_SAMPLED = 200_000  # rows
_FEW = 10  # rows; more stand apart only as scattered spikes, or as a thermocouple that burns out
_RAILED, _JUMP = 50, 50.0  # for so many rows, it reads this many kelvin above every other row


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows of one column whose true values are unknown."""

    role: str
    rows: Mask
    fault: str  # completes a sentence that starts with the column
    is_beyond: bool  # the true values are further from zero than these
    kind: str  # the fault in a few words, such as "stuck"


@dataclass(frozen=True, eq=False)
class Spike:
    """A few rows of one column that lie far beyond all the others."""

    role: str
    indices: Integers
    level: float  # the furthest that the other rows go


@dataclass(frozen=True, eq=False)
class SuspectRows:
    """Rows of one column that were doubted, as they are kept for a report."""

    role: str
    kind: str  # the fault in a few words
    indices: Integers


def unknown_stretches(series: Series) -> Iterator[Stretch]:
    """Yield the stretches that hold a number, but perhaps not a true one."""
    table = series.table
    for role, values in series.columns.items():
        is_read = ~series.filled.get(role, np.zeros(values.size, bool))
        if table.findings.graded_bad:
            graded = table.marked(role, table.findings.graded_bad) & is_read
            yield from _stretch(series, role, graded, "is not graded as good")
        if values.size < _LOGGED_ROWS:
            continue
        dropped = _dropouts(series, role) & is_read
        yield from _stretch(series, role, dropped, "is out of range")
        if role in TEMPERATURES and series.load_column:
            cold = _cold_under_load(series.columns[series.load_column], values) & is_read & ~dropped
            yield from _stretch(series, role, cold, "is cold under full load")
            dropped |= cold
        clipped = _clipped(values) & is_read & (role not in table.operands)  # a formula may cap it
        yield from _stretch(series, role, clipped, "seems cut off at {level}", is_beyond=True)
        stuck = _stuck(series, role, is_read & ~dropped & ~clipped)
        yield from _stretch(series, role, stuck, "is stuck at {level}")


def _stretch(
    series: Series, role: str, rows: Mask, fault: str, *, is_beyond: bool = False
) -> Iterator[Stretch]:
    if rows.any():
        levels = np.unique(series.columns[role][rows])
        level = listed([series.shown(role, each) for each in levels[:3]], "and")
        where = series.table.name_rows(rows, role)
        kind = fault.removeprefix("is ").removesuffix(" at {level}")
        yield Stretch(role, rows, f"{fault.format(level=level)} in {where}", is_beyond, kind)


def spikes(series: Series) -> Iterator[Spike]:
    """Yield the highest and the lowest readings of each column, where they stand apart."""
    count = series.time.size
    if count < _LOGGED_ROWS:
        return
    few = min(_FEW, max(3, count // 20))
    most = max(few, min(_RAILED, count // 50), count // 1000)
    following = int(np.clip(count // 8, *_NEXT_ROWS))
    for role, values in series.columns.items():
        least = _LEAST_GAP * np.ptp(values[:: 1 + count // _SAMPLED])
        for sign in (1,) if role in TEMPERATURES else (1, -1):
            indices, levels = _furthest(values, sign, most + following + 1)
            gaps = levels[:most] - levels[1 : most + 1]
            spreads = levels[1 : most + 1] - levels[1 + following :]
            for size in np.flatnonzero(gaps > np.maximum(_APART * spreads, least))[::-1] + 1:
                own = np.sort(indices[:size])
                is_scattered = size <= count // 1000 and 2 * runs_of(own)[0].size >= size
                is_railed = role in TEMPERATURES and size <= _RAILED and gaps[size - 1] > _JUMP
                own = _without_unloading(own, values, sign * levels[size])
                # A short stop of the plant is no part of a negative spike that lies beyond it.
                is_mixed = sign < 0 and 0 < np.count_nonzero(values[own] < 0) < own.size
                if own.size and not is_mixed and (size <= few or is_scattered or is_railed):
                    yield Spike(role, own, float(sign * levels[size]))
                    break


def _furthest(values: Array, sign: int, count: int) -> tuple[Integers, Array]:
    """Return the rows that go furthest in one direction, and how far, from the furthest down."""
    # A sample gives a level that at least so many rows reach, which spares sorting them all.
    sample = sign * values[:: 1 + values.size // _SAMPLED]
    floor = np.partition(sample, -count)[-count] if sample.size >= count else sample.min()
    indices = np.flatnonzero(values > floor if sign > 0 else values < -floor)
    distances = -sign * values[indices]
    if indices.size > count:
        is_far = distances <= np.partition(distances, count - 1)[count - 1]
        indices, distances = indices[is_far], distances[is_far]
    indices = indices[np.argsort(distances)[:count]]
    return indices, np.append(sign * values[indices], np.full(count - indices.size, floor))


def _without_unloading(indices: Integers, values: Array, level: float) -> Integers:
    """A record may well start or end unloaded, or show a trip that lasts several rows."""
    firsts, lasts = runs_of(indices)
    is_event = (lasts - firsts + 1 >= _RECURRING) | (firsts == 0) | (lasts == values.size - 1)
    is_unloading = np.repeat(is_event, lasts - firsts + 1) & (np.abs(values[indices]) < abs(level))
    kept: Integers = indices[~is_unloading]
    return kept


def _dropouts(series: Series, role: str) -> Mask:
    """A broken thermocouple reads the bottom of its range, or zero."""
    values = series.columns[role]
    if role not in TEMPERATURES or values.max() < _HOT:
        return np.zeros(values.size, bool)
    is_dropped: Mask = values < _COLDER_THAN_WEATHER
    if offset := series.table.units[role].offset:
        is_dropped |= (values > offset - _NEAR_ZERO) & (values < offset + _NEAR_ZERO)
    return is_dropped


def _cold_under_load(stress: Array, temperature: Array) -> Mask:
    """Mark long stretches that are cold under full load, in a plant that is hot when loaded.

    A thermocouple that has come loose, or an input with nothing on it, reads the room.
    """
    is_marked, is_hot = np.zeros(stress.size, bool), temperature > _HOT
    if not is_hot.any() or is_hot.all():
        return is_marked
    full = _FULL_LOAD * np.median(stress[np.flatnonzero(is_hot)[:_SAMPLED]])
    # Where the load never falls, the case only holds it steady, and the plant does cool down.
    rows = np.flatnonzero((temperature < _COLD) & (stress >= full))
    if rows.size and full > 0 and stress.min() < full / 2:
        firsts, lasts = runs_of(rows)
        is_marked[rows] = np.repeat(lasts - firsts + 1 >= _STUCK_ROWS, lasts - firsts + 1)
    return is_marked


def _clipped(values: Array) -> Mask:
    """Mark the flat peaks of a signal that is ragged everywhere else, as at the end of a range."""
    is_clipped = np.zeros(values.size, bool)
    ends = [end for end, sign in ((values.max(), 1), (values.min(), -1)) if sign * end > 0]
    for end in ends:
        if np.count_nonzero(is_at_end := values == end) >= _STUCK_ROWS:
            firsts, lasts = runs_of(np.flatnonzero(is_at_end))
            # The holds of a planned loading have one length, and a coarse sensor's are many.
            if np.count_nonzero(lasts > firsts) >= _RECURRING and np.ptp(lasts - firsts) > 0:
                is_clipped |= is_at_end
    if not is_clipped.any():
        return is_clipped
    others = values[np.flatnonzero(~is_clipped & (values != 0))[:_SAMPLED]]
    turning = _turning_values(others)
    is_varied = np.unique(turning).size >= max(_STUCK_ROWS, min(turning.size / 2, 50))
    is_ragged = is_varied and np.ptp(turning) > _LEAST_GAP * np.ptp(values)
    return is_clipped & bool(is_ragged and np.mean(np.diff(others) == 0) < _NOISY)


def _turning_values(values: Array) -> Array:
    """Return the peaks and valleys of a signal."""
    values = values[np.diff(values, prepend=np.nan) != 0]
    rises = np.diff(values) > 0
    turning: Array = values[1:-1][rises[1:] != rises[:-1]]
    return turning


def _stuck(series: Series, role: str, is_read: Mask) -> Mask:
    """Mark the rows that repeat a reading for far longer than the column otherwise does."""
    values = series.columns[role]
    is_stuck = np.zeros(values.size, bool)
    is_repeat = values[1:] == values[:-1]
    changes = is_repeat.size - np.count_nonzero(is_repeat)
    is_repeat &= is_read[1:]
    if role not in TEMPERATURES:  # a plant at rest has no load at all, or its lowest
        is_loaded = values != max(values.min(), 0.0)
        is_repeat &= (is_loaded | _is_hot_to_the_end(series, ~is_loaded))[1:]
    if np.count_nonzero(is_repeat) < _STUCK_ROWS:
        return is_stuck
    firsts, lasts = runs_of(np.flatnonzero(is_repeat) + 1)
    lengths = lasts - firsts + 1
    if changes < _STUCK_ROWS:
        return is_stuck
    # A coarse sensor repeats itself all the time; the length that 1 in 10 of its readings reach.
    usual = np.sort(lengths)[-(changes // 10) - 1] + 1 if changes // 10 < lengths.size else 1
    is_long = lengths >= max(_STUCK_ROWS, _STUCK_FACTOR * usual)
    firsts, lasts = firsts[is_long], lasts[is_long]
    is_coarse = lengths[~is_long].sum() > changes
    if not firsts.size or (is_coarse and np.unique(values[:_SAMPLED]).size < _STUCK_ROWS):
        return is_stuck
    start = values[: 5 * _SAMPLED] if changes > _SAMPLED else values  # enough to show its nature
    turning, changes = _turning_values(start), np.count_nonzero(start[1:] != start[:-1])
    is_planned = np.unique(turning[:_SAMPLED]).size <= _PLANNED_LEVELS
    turns, is_noisy = turning.size, turning.size > _NOISY * changes and not is_planned
    # A smooth signal is stuck only if it otherwise keeps swinging, and seldom rests.
    if not is_noisy and (firsts.size >= _RECURRING or turns < 2 * _RECURRING * firsts.size):
        return is_stuck
    levels, counts = np.unique(values[firsts], return_counts=True)
    # A noisy signal that rests at its highest again and again has met the top of its range.
    resting = levels[(counts >= _RECURRING) & (levels != values.max())]
    for first, last in zip(firsts, lasts, strict=True):
        is_stuck[first : last + 1] = values[first] not in resting
    return is_stuck


def _is_hot_to_the_end(series: Series, is_unloaded: Mask) -> Mask:
    """Mark a load that is gone for good while the metal stays hot, as when a transmitter dies."""
    is_marked = np.zeros(is_unloaded.size, bool)
    temperatures = series.columns.get(series.temperature_column or "")
    if temperatures is not None and is_unloaded[-1] and not is_unloaded.all():
        start = is_unloaded.size - int(np.argmin(is_unloaded[::-1]))
        at_load = np.median(temperatures[~is_unloaded][-_SAMPLED:])
        is_marked[start:] = np.median(temperatures[start:]) > max(at_load - _JUMP, _HOT)
    return is_marked
