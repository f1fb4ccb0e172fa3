"""Find the transient that makes each rainflow cycle, so that a report can book its damage there.

Rainflow pairs a deep trough with the highest peak near it. In a plant that peak is often only the
noise of steady running, weeks away. So a cycle goes to the reversal that stands out from the level
to which the record keeps returning, and to the moment of the rise that belongs to that reversal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.loading.record.cycles import CyclesInHistory
from cfcli.loading.record.series import Series

_LARGE = 0.25  # of the largest range. Such cycles show which level the record returns to.
_ALIKE = 0.03  # of the largest range. Reversals that differ by less differ only by noise.
_STEADIER = 3.0  # One end of the large cycles is their base if the other scatters so much more.
_RUNNING = 2 / 3  # of the full pressure
_SAMPLED = 200_000  # moments, from which the usual level is taken
_NEAR = 0.1  # of a cycle's range, within which the load is at its reversal
# A reversal that makes less than this part of the range gets none of the cycle's damage.
_NO_SHARE = 0.25
# Only so many of the largest cycles are followed along the record. The rest are brief or harmless.
_MOST_FOLLOWED = 20_000


class Bookings(NamedTuple):
    """Cycles with the points of the history at which they count. One may be shared by two."""

    cycles: Indices
    points: Indices
    shares: Array


def book_cycles(series: Series, counted: str, cycles: CyclesInHistory) -> Bookings:
    """Return where in their history the cycles of a record's column `counted` are made."""
    loads = cycles.loads
    is_falling = loads[cycles.firsts] > loads[cycles.seconds]
    peaks = np.where(is_falling, cycles.firsts, cycles.seconds).astype(np.intp)
    troughs = np.where(is_falling, cycles.seconds, cycles.firsts).astype(np.intp)
    highs, lows = loads[peaks], loads[troughs]
    ranges = highs - lows
    if not ranges.any():
        return Bookings(np.arange(ranges.size), peaks, np.ones(ranges.size))
    base = _common_end(highs, lows, float(loads[0]))
    base = _usual_level(series, counted, loads) if base is None else base
    above_base = (highs - base) / np.where(ranges > 0, ranges, 1.0)
    of_peaks = np.clip((above_base - _NO_SHARE) / (1 - 2 * _NO_SHARE), 0.0, 1.0)
    followed = np.flatnonzero(ranges >= _ALIKE * ranges.max())
    for index in followed[np.argsort(-ranges[followed])[:_MOST_FOLLOWED]].tolist():
        top, bottom = (
            _excursion(loads, int(rows[index]), sign * ranges[index], cycles.is_closed)
            for rows, sign in ((peaks, 1), (troughs, -1))
        )
        peaks[index], troughs[index] = top.rise, bottom.rise
        # A cycle far from the base, such as a dip in one run, starts from a level of its own.
        if not -0.5 < above_base[index] < 1.5:
            of_peaks[index] = top.points < bottom.points
    shares = np.r_[of_peaks, 1 - of_peaks]
    kept = np.flatnonzero(shares)
    return Bookings(kept % ranges.size, np.r_[peaks, troughs][kept], shares[kept])


def _common_end(highs: Array, lows: Array, first: float) -> float | None:
    """Return the level from which the large cycles all start, if there is one.

    That is the load of steady running for dips of several depths, and zero for runs at several
    loads. If the cycles are all alike, it is the end at which the record begins.
    """
    largest = (highs - lows).max()
    is_large = highs - lows >= _LARGE * largest
    ends = highs[is_large], lows[is_large]
    if np.unique(np.r_[ends]).size == 2 and is_large.sum() < 3:  # one cycle, or its two halves
        return None
    levels = [float(np.median(each)) for each in ends]
    if max(np.ptp(each) for each in ends) < _ALIKE * largest:
        return min(levels, key=lambda level: abs(level - first))
    scatters = [np.abs(each - level).mean() for each, level in zip(ends, levels, strict=True)]
    return levels[int(np.argmin(scatters))] if max(scatters) > _STEADIER * min(scatters) else None


def _usual_level(series: Series, counted: str, loads: Array) -> float:
    """Return the median of the load in time; under pressure, if the record tells when that is."""
    if series.joined is not None:  # Past and future must agree on it, or a cycle would be lost.
        return float(np.median(loads))
    times, logged = np.linspace(0.0, series.length, _SAMPLED), series.logged
    levels = np.interp(times, series.time, series.columns[counted])
    if "pressure" in logged.columns:
        pressures = np.interp(times, logged.time, logged.columns["pressure"])
        if (full := np.quantile(pressures, 0.99)) > 0:
            levels = levels[pressures > _RUNNING * full]
    return float(np.median(levels))


class _Excursion(NamedTuple):
    """The stretch round a reversal in which the load is beyond the middle of its cycle."""

    points: int
    rise: int  # the point at which the load has come up to a peak, or has left a trough


def _excursion(loads: Array, reversal: int, height: float, is_closed: bool) -> _Excursion:
    """`height` is the cycle's range, and is negative if the reversal is its trough."""
    before, after = (_depths(loads, reversal, height, way, is_closed) for way in (-1, 1))
    if height > 0:
        rise = reversal - int(np.flatnonzero(before <= _NEAR)[-1])
    else:
        rise = reversal + int(np.flatnonzero(after <= _NEAR)[-1]) + 1
    rise = rise % loads.size if is_closed else min(rise, loads.size - 1)
    return _Excursion(before.size + after.size, rise)


def _depths(loads: Array, reversal: int, height: float, way: int, is_closed: bool) -> Array:
    """Return how far back from a reversal each point is, in ranges, until that reaches a half."""
    most = loads.size if is_closed else reversal + 1 if way < 0 else loads.size - reversal
    count = 64
    while True:
        points = reversal + way * np.arange(min(count, most))
        depths: Array = (loads[reversal] - loads.take(points, mode="wrap")) / height
        if (is_back := depths > 0.5).any():
            return depths[: is_back.argmax()]
        if count >= most:
            return depths
        count *= 8
