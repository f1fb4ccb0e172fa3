"""Put blocks of rows in the order of time, and make one table of those of several files or tags."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import reduce

import numpy as np

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.blocks import RowBatch
from cfcli.inputs.data.clock import Elapsed
from cfcli.inputs.data.grid import Integers
from cfcli.inputs.data.request import ReadOptions, WantedColumn
from cfcli.inputs.data.table import Table, check_order
from cfcli.inputs.data.time_zones import to_universal
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.units.quantities import TIME

# A tag is silent in a step this many times as long as nine in ten of its steps. A historian that
# compresses its data makes steps of very different lengths, so the median would be too strict.
_SILENT = 10.0
_SAME_TIME = 1e-7  # hours, within which the rounding of a timestamp makes no difference


def join(
    blocks: list[RowBatch], table: Table, clock: WantedColumn | None, reading: ReadOptions
) -> Table:
    """Fill the table, which has its units, findings and row names already. Raises Invalid."""
    if clock is not None:
        table = replace(table, start=_to_hours(blocks, table, clock, reading))
    groups: dict[frozenset[str], list[RowBatch]] = {}
    for block in blocks:
        groups.setdefault(frozenset(block.columns), []).append(block)
    signals = [_in_sequence(group, table, clock) for group in groups.values()]
    if len(signals) == 1:
        return replace(
            table, rows=signals[0].rows, columns=signals[0].columns, texts=signals[0].texts
        )
    if clock is None:
        cause = "its columns come from several tags or files, and only a time can line them up."
        raise Invalid("needs a time column", cause, "add one to columns.")
    return _merged(signals, table, clock.key)


def _to_hours(
    blocks: list[RowBatch], table: Table, clock: WantedColumn, reading: ReadOptions
) -> datetime | None:
    """Turn each block oldest first, and count its time in hours on one clock.

    Returns the date at which that clock starts, if the times are dates.
    """
    for block in blocks:
        if _is_newest_first(block, clock.key):
            block.rows = block.rows[::-1]
            block.columns = {key: values[::-1].copy() for key, values in block.columns.items()}
            table.findings.remarks.append(f"{block.file} has its newest row first")
        if reading.time_zone is not None:
            _localise(block, table, clock, reading)
    is_local = {b.time_format.is_local for b in blocks if b.time_format and not reading.time_zone}
    if len(is_local) > 1:
        cause = "only some of its files give the zone of their times."
        raise Invalid("is ambiguous", cause, 'add "time_zone: NAME" for the others.')
    origin = min(block.columns[clock.key][0] for block in blocks)
    for block in blocks:
        time, fix = block.columns[clock.key], "sort the rows by time."
        if clock.is_stamped:
            time -= origin
            time /= 3600
        if isinstance(block.time_format, Elapsed):
            fix = 'if these are times of day, give the dates too, as in "column: [Date, Time]".'
        elif block.time_format and block.time_format.is_local and not reading.time_zone:
            fix += ' If the clocks went back, add "time_zone: NAME", such as Europe/Berlin.'
        check_order(time, block.rows, table.row_names, fix)
    form = blocks[0].time_format
    return form.date(float(origin), reading.time_zone) if form and clock.is_stamped else None


def _is_newest_first(block: RowBatch, key: str) -> bool:
    """Times of day that pass midnight also end lower than they start, but mostly rise."""
    time = block.columns[key]
    if time[-1] >= time[0] or (isinstance(block.time_format, Elapsed) and time.size < 3):
        return False
    falls, rises = np.count_nonzero(time[1:] < time[:-1]), np.count_nonzero(time[1:] > time[:-1])
    return bool(falls > 2 * rises)


def _localise(block: RowBatch, table: Table, clock: WantedColumn, reading: ReadOptions) -> None:
    form, zone = block.time_format, reading.time_zone
    assert zone is not None
    if form is None or isinstance(form, Elapsed):
        cause = "its time is a duration, which no change of the clocks affects."
        raise Invalid("has no use for time_zone", cause, "remove time_zone.")
    if form.is_local and (never := to_universal(block.columns[clock.key], zone)).size:
        fault = f"has a time that {zone} skips, in {table.row_names.of(block.rows[never])}"
        cause = "the clocks went forward then, so the logger seems not to follow summer time."
        raise Invalid(fault, cause, "remove time_zone, or name the zone that the logger keeps.")


def _in_sequence(blocks: list[RowBatch], table: Table, clock: WantedColumn | None) -> RowBatch:
    """Join the blocks of several files that have the same columns."""
    if len(blocks) == 1:
        return blocks[0]
    starts = [0] * len(blocks)
    if clock is not None:
        blocks = sorted(blocks, key=lambda block: tuple(block.columns[clock.key][[0, -1]]))
        last = blocks[0]
        for index, block in enumerate(blocks[1:], start=1):
            starts[index] = _repeated_rows(last, block, table, clock.key)
            last = block if starts[index] < block.rows.size else last
    pairs, first = list(zip(blocks, starts, strict=True)), blocks[0]
    return RowBatch(
        first.file,
        np.concatenate([block.rows[start:] for block, start in pairs]),
        {
            key: np.concatenate([block.columns.pop(key)[start:] for block, start in pairs])
            for key in list(first.columns)
        },
        {key: [text for block in blocks for text in block.texts[key]] for key in first.texts},
    )


def _repeated_rows(earlier: RowBatch, later: RowBatch, table: Table, key: str) -> int:
    """Count the rows at the start of a file that the file before it has too."""
    before, after = earlier.columns[key], later.columns[key]
    if not (count := int(np.searchsorted(after, before[-1] + _SAME_TIME))):
        return 0
    start = int(np.searchsorted(before, after[0] - _SAME_TIME))
    if start + count <= before.size and all(
        np.allclose(
            values[start : start + count], later.columns[name][:count], 1e-12, _SAME_TIME, True
        )
        for name, values in earlier.columns.items()
    ):
        rows = table.row_names.of(later.rows[:count])
        table.findings.remarks.append(f"{rows} stood in {earlier.file} too, and counted once")
        return count
    if after[0] >= before[-1]:  # a step at the join
        return 0
    cause = f"{later.file} starts {TIME.show(before[-1] - after[0])} before {earlier.file} ends."
    fix = "files of one record need one clock, and the same readings where they overlap."
    raise Invalid("has files that overlap", cause, fix)


def _merged(signals: Sequence[RowBatch], table: Table, key: str) -> Table:
    """Line up columns that were logged at different times. Each is linear between its own rows."""
    keys = [name for signal in signals for name in signal.columns if name != key]
    if len(set(keys)) < len(keys):
        held = [f"{each.file} has {listed(each.columns, 'and')}" for each in signals]
        fix = "give each file all the columns, or each column files of its own."
        raise Invalid("has files with different columns", f"{listed(held, 'and')}.", fix)
    moments = reduce(np.union1d, (signal.columns[key] for signal in signals))
    # Two rows of one tag at one time are a step, so that time must come twice.
    counts = [
        np.bincount(np.searchsorted(moments, s.columns[key]), None, moments.size) for s in signals
    ]
    repeats = np.maximum.reduce(counts)
    time = np.repeat(moments, repeats)
    turn = np.arange(time.size) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    columns, own_rows, silent = {key: time}, {}, {}
    rows = np.empty(time.size, np.int32)
    for signal, count in zip(signals, counts, strict=True):
        own, here = signal.columns[key], np.repeat(count, repeats)
        index = np.searchsorted(own, time) + np.minimum(
            turn, here - 1
        )  # its row, or the one before
        index, is_own = index.clip(0), here > 0
        rows[turn < here] = signal.rows[index[turn < here]]
        for name in signal.columns.keys() - {key}:
            values = signal.columns[name]
            columns[name] = np.where(is_own, values[index], np.interp(time, own, values))
            own_rows[name], silent[name] = signal.rows[index], _silent(own, time, index) & ~is_own
    return replace(table, rows=rows, columns=columns, own_rows=own_rows, silent=silent)


def _silent(own: Array, time: Array, index: Integers) -> Mask:
    """Mark the times that lie outside a tag's own, or in one of its unusually long steps."""
    steps = np.diff(own, append=np.inf)
    usual = np.quantile(steps[:-1], 0.9, method="lower") if own.size > 1 else 0.0
    is_silent: Mask = (time < own[0]) | (steps[index] > _SILENT * usual)
    return is_silent
