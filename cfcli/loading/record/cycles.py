"""The rainflow cycles of a record, counted alone or as a part of a longer history.

A cycle belongs to the time of its second reversal, and so to the record which has that reversal.
Besides its `range` and its `high` end, a cycle has the peak of any column between its reversals,
and a `mean_stress`, which is midway between its highest and its lowest stress. These are its roles.
So is the value of any companion column at each reversal, such as `moment at high`.
The peak temperature of a whole cycle is that of its whole loop, there and back.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Indices
from cfcli.laws.rainflow import Rows, count_cycles
from cfcli.loading.record.series import JoinedHistory, Series

AT_HIGH, AT_LOW = " at high", " at low"  # These end the names of a companion's two roles.


class RecordCycles(NamedTuple):
    """The cycles of one pass of a record, in the order of their times."""

    times: Array  # on the record's own clock
    is_half: NDArray[np.bool_]
    values: dict[str, Array]  # by role, in the terms of the logged values
    clock: Array  # the time of each row; without a time column, the cycles that are over by then


class _Counted(NamedTuple):
    """Cycles with the row of each one's second reversal, in no particular order."""

    rows: Rows
    is_half: NDArray[np.bool_]
    values: dict[str, Array]

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> _Counted:
        values = {role: each[chosen] for role, each in self.values.items()}
        return _Counted(self.rows[chosen], self.is_half[chosen], values)


def column_of(role: str, counted: str) -> str:
    """Return the column of the record that a role of a cycle comes from."""
    own = role.removeprefix("mean_").removesuffix(AT_HIGH).removesuffix(AT_LOW)
    return counted if role in ("range", "high") else own


def count_record(series: Series, counted: str, roles: Sequence[str]) -> RecordCycles:
    """Count the cycles of one column, with the values of these roles."""
    if (joined := series.joined) is None:
        parts = [_count_alone(series, counted, roles)]
    else:
        parts = [_count_in_history(series, joined, counted, roles)]
        if joined.until is not None:
            # The rest of the pass is never applied, but a prorated part is a share of all of it.
            alone = _count_alone(series, counted, roles)
            parts.append(alone.where(series.time[alone.rows] > joined.until))
    found = parts[0] if len(parts) == 1 else _concatenated(parts)
    clock = series.time
    if not series.is_timed:
        each = np.bincount(found.rows, np.where(found.is_half, 0.5, 1.0), clock.size)
        clock = np.cumsum(each, dtype=np.float64)
    times = clock.take(found.rows)
    if joined is not None and joined.until is not None and series.is_timed:
        # The history may end between two rows, at a point that stands in the place of the second.
        applied = times[: parts[0].rows.size]
        np.minimum(applied, joined.until, out=applied)
    order = np.argsort(times if len(parts) > 1 else found.rows, kind="stable")
    found = found.where(order)
    return RecordCycles(times[order], found.is_half, found.values, clock)


class CyclesInHistory(NamedTuple):
    """All the cycles of the history that a record is a part of, each with both its reversals."""

    loads: Array  # at the points of the history
    is_closed: bool  # Its first point comes round after its last.
    own: range  # the points that are the record's rows
    firsts: Rows
    seconds: Rows
    is_half: NDArray[np.bool_]
    values: dict[str, Array]  # by role, in the terms of the record's logged values

    def only(self, chosen: Indices) -> CyclesInHistory:
        """Return some of the cycles."""
        values = {role: each[chosen] for role, each in self.values.items()}
        cycles = self.firsts[chosen], self.seconds[chosen], self.is_half[chosen]
        return CyclesInHistory(self.loads, self.is_closed, self.own, *cycles, values)


def count_history(series: Series, counted: str, roles: Sequence[str]) -> CyclesInHistory:
    """Count a record together with any that it is joined to, and keep the cycles of both."""
    columns, own, closed = series.columns, range(series.time.size), series.history.repeat
    if (joined := series.joined) is not None:
        needed = {counted, *(column_of(role, counted) for role in roles)}
        columns = {name: joined.column(name, series.columns[name]) for name in needed}
        own, closed = joined.rows, False
    firsts, found = _count(columns, counted, roles, closed=closed)
    found = found if joined is None else _as_logged(found, joined, counted)
    return CyclesInHistory(columns[counted], closed, own, firsts, *found)


class CountsSoFar(NamedTuple):
    """Three counts of a history up to one time. Only their differences have a meaning."""

    placed: RecordCycles  # the cycles that `count_record` has placed by then
    to_last_reversal: RecordCycles  # of a history that ends at the last reversal before that time
    to_the_time: RecordCycles  # of one that ends at the time itself


def cycles_so_far(
    series: Series, counted: str, roles: Sequence[str], time: float, has_recurred: bool
) -> CountsSoFar:
    """Return the counts of the history up to a time in a record.

    In a history that ends, every open cycle has the range that it has reached. The counts go back
    only as far as is needed for them to differ as the whole histories do.
    """
    row = int(np.searchsorted(series.time, time, "right")) - 1
    needed = {counted, *(column_of(role, counted) for role in roles)}
    if (joined := series.joined) is not None:
        columns = {name: joined.column(name, series.columns[name]) for name in needed}
        end = joined.rows.start + min(row, len(joined.rows) - 1)
        firsts, found = _count(columns, counted, roles, closed=False)
        arrivals = _first_arrivals(columns[counted], firsts, found.rows, joined.join)
        placed = [found.where(arrivals <= end)]
    else:
        columns = {name: np.tile(series.columns[name], 1 + has_recurred) for name in needed}
        end, alone = row + has_recurred * series.time.size, _count_alone(series, counted, roles)
        placed = [alone.where(alone.rows <= row)]
        if has_recurred:  # The pass before was counted either as closed, or with its residue.
            closed = not series.starts_half_open
            placed.append(_count(series.columns, counted, roles, closed=closed)[1])
    turn, between = _last_reversal(columns[counted], end), series.time[row : row + 2]
    shorter = {name: column[: turn + 1] for name, column in columns.items()}
    longer = {
        name: np.append(column[: end + 1], _between_rows(column[end : end + 2], between, time))
        for name, column in columns.items()
    }
    counts = [_count(each, counted, roles, closed=False)[1] for each in (shorter, longer)]
    logged = (
        each if joined is None else _as_logged(each, joined, counted)
        for each in (_concatenated(placed), *counts)
    )
    return CountsSoFar(
        *(RecordCycles(np.zeros(c.rows.size), c.is_half, c.values, series.time) for c in logged)
    )


def _between_rows(values: Array, times: Array, time: float) -> float:
    """Return the value at a time between two rows, or that of the first if it is the last."""
    return float(np.interp(time, times, values) if values.size == times.size == 2 else values[0])


def _last_reversal(loads: Array, row: int) -> int:
    """Return the last row up to this one at which the load turns round, or its history ends."""
    (moving,) = np.nonzero(steps := np.sign(np.diff(loads)))
    turns = moving[1:][np.diff(steps[moving]) != 0]
    return row if row == loads.size - 1 else int(turns[turns <= row].max(initial=0))


def _count_alone(series: Series, counted: str, roles: Sequence[str]) -> _Counted:
    firsts, found = _count(series.columns, counted, roles, closed=series.history.repeat)
    if series.starts_half_open:
        # The pass before has left its largest cycle half open, so each half counts as it ends.
        is_largest = found.values["range"] == np.ptp(series.columns[counted])
        found = found._replace(is_half=found.is_half | is_largest)
        found = _concatenated([found, found._replace(rows=firsts).where(is_largest)])
    # The first row of a recurring record comes round after its last.
    return found._replace(
        rows=np.where(found.rows == 0, np.int32(series.time.size - 1), found.rows)
    )


def _count_in_history(
    series: Series, joined: JoinedHistory, counted: str, roles: Sequence[str]
) -> _Counted:
    """Count the whole history, and keep the cycles that end in this record's rows."""
    needed = {counted, *(column_of(role, counted) for role in roles)}
    columns = {name: joined.column(name, series.columns[name]) for name in needed}
    firsts, found = _count(columns, counted, roles, closed=False)
    rows = _first_arrivals(columns[counted], firsts, found.rows, joined.join) - joined.rows.start
    own = found._replace(rows=rows).where((rows >= 0) & (rows < len(joined.rows)))
    return _as_logged(own, joined, counted)


def _as_logged(cycles: _Counted, joined: JoinedHistory, counted: str) -> _Counted:
    """Take one record's factors and offset off the values of cycles in the joined history."""
    logged = {}
    for role, values in cycles.values.items():
        factor, offset = joined.corrections[column_of(role, counted)]
        logged[role] = (values - offset) / factor
    return cycles._replace(values=logged)


def _count(
    columns: Mapping[str, Array], counted: str, roles: Sequence[str], *, closed: bool
) -> tuple[Rows, _Counted]:
    """Return the row of each cycle's first reversal, and the cycles."""
    loads, values = columns[counted], {}
    for role in [role for role in roles if role in columns] or [""]:
        cycles = count_cycles(
            loads, columns.get(role), closed=closed, whole_loops=role == "temperature"
        )
        values[role] = cycles.peaks
    if "mean_stress" in roles:
        highest, lowest = (
            sign * count_cycles(loads, sign * columns["stress"], closed=closed).peaks
            for sign in (1, -1)
        )
        values["mean_stress"] = (highest + lowest) / 2
    start, end = loads.take(cycles.first), loads.take(cycles.second)
    if "high" in roles:
        values["high"] = np.maximum(start, end)
    for role in (role for role in roles if role.endswith((AT_HIGH, AT_LOW))):
        is_first = (start >= end) == role.endswith(AT_HIGH)
        rows = np.where(is_first, cycles.first, cycles.second)
        values[role] = columns[column_of(role, counted)][rows]
    values["range"] = np.abs(start - end)
    own = {role: values[role] for role in roles}
    return cycles.first, _Counted(cycles.second, cycles.is_half, own)


def _first_arrivals(loads: Array, firsts: Rows, seconds: Rows, join: int) -> Rows:
    """Return the second reversals, with those of cycles across the join moved to the earliest.

    Where a load returns to the same extreme again and again, rainflow ends a large cycle at the
    last return. It is complete at the first, and if that is in the past, it has been survived.
    """
    seconds = seconds.copy()
    for index in np.flatnonzero((firsts < join) & (seconds >= join)).tolist():
        first, second = int(firsts[index]), int(seconds[index])
        is_there = np.append(loads[first : second + 1] == loads[second], False)
        arrival = int(is_there.argmax())
        departure = first + arrival + int(is_there[arrival:].argmin()) - 1
        seconds[index] = min(departure, join - 1) if first + arrival < join else departure
    return seconds


def _concatenated(parts: Sequence[_Counted]) -> _Counted:
    return _Counted(
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.is_half for part in parts]),
        {role: np.concatenate([part.values[role] for part in parts]) for role in parts[0].values},
    )
