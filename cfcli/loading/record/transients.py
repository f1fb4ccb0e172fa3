"""Find the transient that makes each rainflow cycle, so that a report can book its damage there.

Rainflow pairs a deep trough with the highest peak near it. In a plant that peak is often only the
noise of steady running, weeks away. So a cycle goes to the reversal that stands out from the level
to which the record keeps returning, and to the moment of the rise that belongs to that reversal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.graph.loops import COMPILED_FROM, compiled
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
    if followed.size > _MOST_FOLLOWED:
        followed = followed[np.argpartition(-ranges[followed], _MOST_FOLLOWED)[:_MOST_FOLLOWED]]
    rises, lengths = (
        np.array([peaks[followed], troughs[followed]]),
        np.empty((2, followed.size), np.intp),
    )
    heights = np.r_[ranges[followed], -ranges[followed]]
    follow = compiled(_follow_excursions) if loads.size >= COMPILED_FROM else _follow_excursions
    follow(loads, cycles.is_closed, rises.ravel(), heights, lengths.ravel())
    peaks[followed], troughs[followed] = rises
    # A cycle far from the base, such as a dip in one run, starts from a level of its own.
    is_far = (above_base[followed] <= -0.5) | (above_base[followed] >= 1.5)
    of_peaks[followed[is_far]] = (lengths[0] < lengths[1])[is_far]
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


def _follow_excursions(
    loads: Array, is_closed: bool, reversals: Indices, heights: Array, lengths: Indices
) -> None:
    """Follow the stretch round each reversal in which the load is beyond the middle of its cycle.

    A height is the cycle's range, and is negative if the reversal is its trough. `lengths` gets the
    points in each stretch. Each reversal becomes the point at which the load has come up to that
    peak, or has left that trough.
    """
    size = len(loads)
    for index in range(len(reversals)):
        reversal, height, length = reversals[index], heights[index], 0
        for way in (-1, 1):
            most = size if is_closed else reversal + 1 if way < 0 else size - reversal
            point = last_near = reversal
            for _ in range(most):
                depth = (loads[reversal] - loads[point]) / height
                if depth > 0.5:
                    break
                last_near, length = point if depth <= _NEAR else last_near, length + 1
                point += way
                point = 0 if point == size else size - 1 if point < 0 else point
            if way < 0 < height:
                reversals[index] = last_near
            elif height < 0 < way:
                reversals[index] = (
                    (last_near + 1) % size if is_closed else min(last_near + 1, size - 1)
                )
        lengths[index] = length
