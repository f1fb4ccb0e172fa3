"""Find the readings of a record that may be false: filled in, stuck, dropped out or spiking."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cfcli.inputs.data.grid import Integers
from cfcli.inputs.data.table import Mask, runs_of
from cfcli.models.record.series import Series
from cfcli.probability.arrays import Array

# A shorter record is a description of a loading, whose every row is meant, and not a log.
_LOGGED_ROWS = 20
# A sensor is stuck if it repeats one reading in this many rows, and for this many times as long as
# it usually does.
_STUCK_ROWS, _STUCK_FACTOR = 10, 10.0
# A level at which a column rests this often is a set point, or that of an idle plant.
_RECURRING = 3
_NOISY = 0.2  # the share of its steps at which a measured signal turns round
# In kelvin. No plant that runs above the first is ever really below the second.
_HOT, _COLDER_THAN_WEATHER = 473.15, 213.15
# The extreme readings stand apart if the gap below them is this many times the spread of the next.
_APART, _NEXT_ROWS = 3.0, (5, 20)
_LEAST_GAP = 0.02  # of the column's range, so that one step of a coarse sensor is no such gap
_SAMPLED = 200_000  # rows
_FEW = 10  # rows; more stand apart only as scattered spikes


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows of one column whose true values are unknown."""

    role: str
    rows: Mask
    fault: str  # completes a sentence that starts with the column
    fix: str


@dataclass(frozen=True, eq=False)
class Spike:
    """A few rows of one column that lie far beyond all the others."""

    role: str
    indices: Integers
    level: float  # the furthest that the other rows go


def unknown_stretches(series: Series) -> Iterator[Stretch]:
    """Yield the stretches that hold a number, but perhaps not a true one."""
    table = series.table
    fix = "if they are false, leave them out by valid_range or missing_values, or by skip_rows."
    for role, values in series.columns.items():
        if (graded := table.findings.graded_bad.get(role)) is not None:
            rows = np.isin(table.rows, graded)
            yield Stretch(role, rows, f"is graded as bad in {table.name_rows(rows)}", fix)
        if values.size < _LOGGED_ROWS:
            continue
        is_read = ~series.filled[role] if role in series.filled else True
        dropped = _dropouts(series, role) & is_read
        if dropped.any():
            yield Stretch(
                role, dropped, f"is out of range in {table.name_rows(dropped, role)}", fix
            )
        if (stuck := _stuck(series, role, is_read & ~dropped)).any():
            level = table.units[role].express(values[stuck][0])
            shown = f"{level:.6g} {table.units[role].text}".strip()
            yield Stretch(
                role, stuck, f"is stuck in {table.name_rows(stuck, role)}, first at {shown}", fix
            )


def spikes(series: Series) -> Iterator[Spike]:
    """Yield the highest and the lowest readings of each column, where they stand apart."""
    count = series.time.size
    if count < _LOGGED_ROWS:
        return
    most = max(min(_FEW, max(3, count // 20)), count // 1000)
    following = int(np.clip(count // 8, *_NEXT_ROWS))
    for role, values in series.columns.items():
        least = _LEAST_GAP * np.ptp(values[:: 1 + count // _SAMPLED])
        for sign in (1,) if role == "temperature" else (1, -1):
            indices, levels = _furthest(values, sign, most + following + 1)
            gaps = levels[:most] - levels[1 : most + 1]
            spreads = levels[1 : most + 1] - levels[1 + following :]
            for size in np.flatnonzero(gaps > np.maximum(_APART * spreads, least))[::-1] + 1:
                own = np.sort(indices[:size])
                is_few = size <= _FEW or 2 * runs_of(own)[0].size >= size
                if is_few and (own := _without_ends(own, values, levels[size])).size:
                    yield Spike(role, own, float(sign * levels[size]))
                    break


def _furthest(values: Array, sign: int, count: int) -> tuple[Integers, Array]:
    """Return the rows that go furthest in one direction, and how far, from the furthest down."""
    # A sample gives a level that at least so many rows reach, which spares sorting them all.
    sample = sign * values[:: 1 + values.size // _SAMPLED]
    floor = np.partition(sample, -count)[-count] if sample.size >= count else sample.min()
    indices = np.flatnonzero(values > floor if sign > 0 else values < -floor)
    indices = indices[np.argsort(-sign * values[indices])[:count]]
    return indices, np.append(sign * values[indices], np.full(count - indices.size, floor))


def _without_ends(indices: Integers, values: Array, level: float) -> Integers:
    """A record may well start and end unloaded, however steady its load is in between."""
    position = np.arange(indices.size)
    is_end = (indices == position) | (indices == values.size - indices.size + position)
    kept: Integers = indices[~(is_end & (np.abs(values[indices]) < abs(level)))]
    return kept


def _dropouts(series: Series, role: str) -> Mask:
    """A broken thermocouple reads the bottom of its range, or exactly zero."""
    values = series.columns[role]
    if role != "temperature" or values.max() < _HOT:
        return np.zeros(values.size, bool)
    is_dropped: Mask = values < _COLDER_THAN_WEATHER
    if offset := series.table.units[role].offset:
        is_dropped |= values == offset
    return is_dropped


def _stuck(series: Series, role: str, is_read: Mask) -> Mask:
    """Mark the rows that repeat a reading for far longer than the column otherwise does."""
    values = series.columns[role]
    is_stuck = np.zeros(values.size, bool)
    is_repeat = (values[1:] == values[:-1]) & is_read[1:]
    if role != "temperature":  # a plant at rest has no load at all, or its lowest
        is_repeat &= (values[1:] != 0) & ((values[1:] != values.min()) | (values.min() < 0))
    if np.count_nonzero(is_repeat) < _STUCK_ROWS:
        return is_stuck
    firsts, lasts = runs_of(np.flatnonzero(is_repeat) + 1)
    lengths = lasts - firsts + 1
    changes = np.count_nonzero(values[1:] != values[:-1])
    if changes < _STUCK_ROWS:
        return is_stuck
    # A coarse sensor repeats itself all the time; the length that 1 in 10 of its readings reach.
    usual = np.sort(lengths)[-(changes // 10) - 1] + 1 if changes // 10 < lengths.size else 1
    is_long = lengths >= max(_STUCK_ROWS, _STUCK_FACTOR * usual)
    firsts, lasts = firsts[is_long], lasts[is_long]
    if not firsts.size:
        return is_stuck
    steps = np.diff(values[:1_000_000] if changes > 500_000 else values)
    rises = steps[steps != 0] > 0
    turns = np.count_nonzero(rises[1:] != rises[:-1])
    is_noisy = turns > _NOISY * rises.size
    # A smooth signal is stuck only if it otherwise keeps swinging, and seldom rests.
    if not is_noisy and (firsts.size >= _RECURRING or turns < 2 * _RECURRING * firsts.size):
        return is_stuck
    levels, counts = np.unique(values[firsts], return_counts=True)
    # A noisy signal that rests at its highest again and again is cut off at the top of its range.
    resting = levels[(counts >= _RECURRING) & (levels != values.max())]
    for first, last in zip(firsts, lasts, strict=True):
        is_stuck[first : last + 1] = values[first] not in resting
    return is_stuck
