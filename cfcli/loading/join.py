"""Rainflow counting across the join of a past and a future.

The rows on both sides of the join are counted as one history, and each record keeps the cycles
that end in it. A record that recurs has the same closed cycles in every pass but those next to the
join: the first of a future, and the last whole one and any part of one of a past. Those passes
become sequences of their own, so a model needs to know nothing of the join.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed, fixed_value
from cfcli.loading.record.cycles import RecordCycles, count_record
from cfcli.loading.record.series import (
    OTHER_STRESS,
    TIME_ROUNDING,
    JoinedHistory,
    Series,
    UncountedCycle,
)
from cfcli.loading.sequence import MANY_PASSES, LoadSequence, Schedule
from cfcli.quick_dataclass import dataclass

# Two ranges, or two sums over cycles, that differ by this share differ only by rounding.
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class _Pass:
    """One pass of a record, or the start of one, that is counted together with its neighbours."""

    sequence: LoadSequence
    series: Series
    earlier_passes: float = 0.0
    until: float | None = None  # the time at which it is cut short

    @property
    def size(self) -> int:
        """The number of its points. One that is cut short between two rows ends with a point."""
        time = self.series.time
        if self.until is None:
            return time.size
        size = int(np.searchsorted(time, self.until, "right"))
        return size + bool(self.series.is_timed and time[size - 1] < self.until)

    def points(self, name: str, scope: Scope) -> Array:
        """Return a column at its points, with the record's factor or offset at its median."""
        series = self.series
        if name not in series.columns and name.startswith(OTHER_STRESS):
            name = "stress"
        if name not in series.columns:
            steady = self.sequence.temperature if name == "temperature" else None
            return np.full(self.size, float(steady.at(scope.medians)) if steady else 0.0)
        factor, offset = _correction(series, name, scope)
        values = series.columns[name][: self.size].copy()
        if self.until is not None and series.time[self.size - 1] > self.until:
            values[-1] = np.interp(self.until, series.time, series.columns[name])
        return values * factor + offset


def join_records(
    past: LoadSequence, future: LoadSequence, counted: str, scope: Scope
) -> list[LoadSequence]:
    """Return the sequences of two records whose column `counted` is counted as one."""
    if not (past.duration is None or past.duration > 0):
        return [past, future]
    last, first = _last_passes(past), _first_passes(future)
    passes = [*last, *first]
    names = {name for each in passes for name in each.series.columns}
    columns = {n: np.concatenate([each.points(n, scope) for each in passes]) for n in names}
    ends = np.cumsum([0, *(each.size for each in passes)]).tolist()
    placed = [
        _placed(each, columns, start, ends[len(last)], scope)
        for each, start in zip(passes, ends, strict=False)
    ]
    if not _matters([past, future], placed, counted, scope):
        return [past, future]
    before, after = placed[: len(last)], placed[len(last) :]
    factors = [each.series.history.correction(counted) for each in (last[0], first[0])]
    if factors[0].meaning != factors[1].meaning and None in (
        fixed_value(f, scope) for f in factors
    ):
        scope.remark(
            NoteCode.LOADING_SIMPLIFIED,
            f"cycles that span past and future are found with each {counted}_factor at its "
            "median, and scatter with that of the record in which they end",
            ("loading",),
        )
    return [*_with_last(past, before, counted), *_with_first(future, after, counted)]


def join_to_blocks(
    schedule: Schedule, levels: Sequence[Sequence[float]], scope: Scope
) -> Sequence[LoadSequence]:
    """Return the sequences of a record and of blocks, whose steps reach these stresses.

    Blocks list their cycles, and the changes between them do no fatigue damage. So the join counts
    only where it makes a range that is larger than any in the record or among the blocks. That half
    cycle is added to a future record. Future blocks have no time for it, so it is marked uncounted.
    """
    past, future = schedule.sequences
    recorded = past if past.record is not None else future
    stresses = [level for each in levels for level in each]
    if not stresses or recorded.duration == 0:
        return schedule.sequences
    own = _first_passes(recorded)[0]
    logged = own.points("stress", scope)
    low, high = min(logged.min(), *stresses), max(logged.max(), *stresses)
    if high - low <= max(np.ptp(logged), np.ptp(stresses)) * (1 + _SAME):
        return schedule.sequences
    if recorded is past:
        factor, _ = _correction(own.series, "stress", scope)
        passes = (past.duration or own.series.length) / own.series.length
        cycle = UncountedCycle(float(low / factor), float(high / factor), passes)
        return [replace(past, record=replace(own.series, uncounted=cycle)), future]
    extreme = high if high > logged.max() else low
    block = next(s.block for s, at in zip(schedule.steps, levels, strict=True) if extreme in at)
    temperature = float(block.temperature.at(scope.medians)) if block.temperature else 0.0
    left = {"stress": extreme, "temperature": temperature}
    columns = {n: np.append(left.get(n, 0.0), own.points(n, scope)) for n in own.series.columns}
    scope.remark(
        NoteCode.LOADING_SIMPLIFIED,
        f"half a cycle is counted from the median stress of {dotted(block.path)} to the other "
        f"extreme of {own.series.history.name}",
    )
    return [past, *_with_first(future, [_placed(own, columns, 1, 1, scope)], "stress")]


def _first_passes(sequence: LoadSequence) -> list[_Pass]:
    """Return the first pass; and the second too, if only that reaches the extremes of the rest."""
    series = sequence.record
    assert series is not None
    records = [series] if series.first_pass is None else [series.first_pass, series]
    whole, rest = (2, 0.0) if sequence.duration is None else _in_passes(sequence.duration, series)
    return [
        _Pass(sequence, record, index, None if index < whole else rest)
        for index, record in enumerate(records)
        if index < whole or (index == whole and (rest or not whole))
    ]


def _last_passes(sequence: LoadSequence) -> list[_Pass]:
    """Return the last whole pass, which has all that a past can leave open, and any part after."""
    series = sequence.record
    assert series is not None
    if sequence.duration is None:
        return [_Pass(sequence, series)]
    whole, rest = _in_passes(sequence.duration, series)
    passes = [_Pass(sequence, series, whole - 1)] if whole else []
    return passes + ([_Pass(sequence, series, whole, rest)] if rest or not whole else [])


def _in_passes(duration: float, series: Series) -> tuple[int, float]:
    """Return the whole passes in a duration, and the time left, without errors of rounding."""
    rounding = TIME_ROUNDING * max(duration, series.length)
    whole = math.floor((duration + rounding) / series.length)
    rest = duration - whole * series.length
    nearest = float(series.time[np.abs(series.time - rest).argmin()])
    return whole, nearest if abs(nearest - rest) <= rounding else rest


def _placed(own: _Pass, columns: dict[str, Array], start: int, join: int, scope: Scope) -> _Pass:
    """Return the pass with a record that knows its place in the joined history."""
    corrections = {name: _correction(own.series, name, scope) for name in own.series.columns}
    rows = range(start, start + own.size)
    whole_rows = own.size - bool(own.until and own.series.time[own.size - 1] > own.until)
    joined = JoinedHistory(columns, join, rows, whole_rows, corrections, own.until)
    return replace(own, series=replace(own.series, joined=joined))


def _matters(
    sequences: Sequence[LoadSequence], passes: Sequence[_Pass], counted: str, scope: Scope
) -> bool:
    """Return whether the join changes the cycles by enough to divide a recurring record for it.

    It does not if it leaves them as they are. Nor does it if it makes none larger than those of a
    record which has recurred very often by the first age that the case asks about.
    """
    if all(sequence.period is None for sequence in sequences):
        return True
    roles = ["range", "high"]
    together = [count_record(each.series, counted, roles) for each in passes]
    alone = [count_record(each.sequence.record or each.series, counted, roles) for each in passes]
    if all(map(_are_alike, together, alone)):
        return False

    def largest(each: _Pass, cycles: RecordCycles) -> float:
        factor, _ = _correction(each.series, counted, scope)
        return factor * float(cycles.values["range"].max(initial=0.0))

    past, future = sequences
    assert past.record is not None
    start = past.duration or past.record.length
    ages = [*(scope.ages.values if scope.ages else ()), *scope.survived]
    elapsed = min((age - start for age in ages if age > start), default=0.0)
    often = [
        largest(each, cycles)
        for each, cycles in zip(passes, alone, strict=True)
        if each.sequence.period is not None
        and (elapsed if each.sequence is future else start) >= MANY_PASSES * each.series.length
    ]
    return max(map(largest, passes, together)) > max(often, default=0.0) * (1 + _SAME)


def _are_alike(first: RecordCycles, second: RecordCycles) -> bool:
    """Return whether two counts have the same cycles, judged by a few sums over them."""

    def sums(cycles: RecordCycles) -> list[float]:
        size, high = cycles.values["range"], cycles.values["high"]
        weighted = np.where(cycles.is_half, 0.5, 1.0) * size
        return [float(weighted @ each) for each in (np.ones_like(size), size**4, high**2)]

    return np.allclose(sums(first), sums(second), rtol=_SAME, atol=0.0)


def _with_last(past: LoadSequence, last: Sequence[_Pass], counted: str) -> list[LoadSequence]:
    """Return the past as its earlier passes, if it has any, and then these."""
    earlier = last[0].earlier_passes * last[0].series.length
    own = [sequence for each in last for sequence in _as_sequence(each, counted)]
    return [replace(past, duration=earlier), *own] if earlier else own


def _with_first(future: LoadSequence, first: Sequence[_Pass], counted: str) -> list[LoadSequence]:
    """Return the future as these passes, and then its later ones, if it has any."""
    own = [sequence for each in first for sequence in _as_sequence(each, counted)]
    if future.period is None or first[-1].until is not None:
        return own
    done = sum(sequence.duration or 0.0 for sequence in own)
    left = None if future.duration is None else future.duration - done
    if left is not None and left <= TIME_ROUNDING * done:
        return own
    assert future.record is not None
    later = replace(future.record, starts_half_open=True)
    return [*own, replace(future, record=later, duration=left, earlier_passes=len(first))]


def _as_sequence(own: _Pass, counted: str) -> list[LoadSequence]:
    """Return the sequence of one pass; or none, if age counts cycles and none ends in it."""
    series, duration = own.series, own.until
    if not series.is_timed:
        series = replace(series, time=count_record(series, counted, ["range"]).clock)
        duration = None if duration is None else float(series.time[own.size - 1])
        if own.until is not None and series.joined is not None:
            series = replace(series, joined=replace(series.joined, until=duration))
    if not series.length or duration == 0:
        return []
    sequence = replace(own.sequence, record=series, earlier_passes=own.earlier_passes)
    if sequence.period is None:
        return [sequence]
    period = Fixed(series.length, series.history.path)
    return [replace(sequence, period=period, duration=duration or series.length)]


def _correction(series: Series, name: str, scope: Scope) -> tuple[float, float]:
    """Return the factor and the offset that the case applies to a column, at median inputs."""
    typical = float(series.history.correction(name).at(scope.medians))
    return (1.0, typical) if name == "temperature" else (typical, 0.0)
