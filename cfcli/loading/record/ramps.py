"""The hours of a record in which a part creeps, integrated along the ramps between its rows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Array, Indices, Mask, Real
from cfcli.loading.record.measures import AT_ONCE, Measure, MeasuredPoints, Rate, picked_rows
from cfcli.loading.record.series import Series
from cfcli.quick_dataclass import dataclass

_DEEPEST = 40  # halvings of a ramp
_SHARES = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])  # Gauss's rule of three points
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18


class _Segments(NamedTuple):
    start: Array
    span: Array
    first: Array  # (role, segment)
    rise: Array

    def where(self, chosen: Indices | Mask) -> _Segments:
        return _Segments(*(each[..., chosen] for each in self))

    def between(self, low: Real, high: Real) -> _Segments:
        """Between two shares of each."""
        return _Segments(
            self.start + low * self.span,
            (high - low) * self.span,
            self.first + low * self.rise,
            (high - low) * self.rise,
        )

    def reaching(self, role: int, level: float) -> _Segments:
        """The part of each that is at the level or above it."""
        first, rise = self.first[role] - level * (1 - 1e-12), self.rise[role]
        if (np.minimum(first, first + rise) > 0).all():
            return self
        crossing = np.clip(-first / np.where(rise == 0, 1.0, rise), 0.0, 1.0)
        low = np.where(first > 0, 0.0, np.where(rise > 0, crossing, 1.0))
        high = np.where(rise < 0, crossing, 1.0)
        return self.between(low, high).where(high > low)


@dataclass(eq=False)
class Ramps(Measure):
    """The hours in which a part creeps. A signed law takes any stress as it is."""

    series: Series
    is_signed: bool = False
    signs: tuple[int, ...] = (1, -1)
    is_for_creep = True

    def __post_init__(self) -> None:
        history, columns = self.series.history, self.series.columns
        self.roles = self.series.point_columns
        self.is_signed &= history.compression is None and not self._least_stress
        if history.compression == "ignore" or columns["stress"].min() >= 0:
            self.signs = (1,)
        # Simpson's rule judges Gauss's, which is a hundred times better where they agree so well.
        self._tolerance = min(1e-9 * self.series.time.size, 3e-4)
        self.error = self._tolerance / 100

    @override
    def of(self, series: Series) -> Ramps:
        return Ramps(series, self.is_signed)

    @property
    def _least_stress(self) -> float:
        threshold = self.series.history.ignore_creep_below
        return threshold.stress if threshold else 0.0

    @override
    def extent(self, role: str) -> tuple[float, float]:
        low, high = (float(f(self.series.columns[role])) for f in (np.min, np.max))
        if role == "stress" and not self.is_signed:
            return max(low, 0.0), max(high, -low if -1 in self.signs else 0.0)
        return low, high

    @override
    def parts(self, knots: Array, rate: Rate) -> Iterator[MeasuredPoints]:
        return (self._integrated(each, rate, self._tolerance) for each in self._batches(knots))

    @override
    def causes(self, knots: Array, rate: Rate, *, is_rough: bool) -> Iterator[MeasuredPoints]:
        return self._middles(knots, rate) if is_rough else self.parts(knots, rate)

    def _middles(self, knots: Array, rate: Rate) -> Iterator[MeasuredPoints]:
        """Yield only the middle of each ramp, which is enough where the rows are close."""
        threshold = self.series.history.ignore_creep_below
        for each in self._batches(knots):
            middles, creeps = each.first + each.rise / 2, np.ones(each.span.size, bool)
            if not self.is_signed:
                middles[0] = np.abs(middles[0]) if -1 in self.signs else middles[0]
                creeps &= middles[0] >= max(self._least_stress, TINY)
            if threshold and threshold.temperature:
                creeps &= middles[1] >= threshold.temperature
            times, middles = (each.start + each.span / 2)[creeps], middles.compress(creeps, axis=1)
            yield MeasuredPoints(times, each.span[creeps], middles, rate(middles))

    def _batches(self, knots: Array) -> Iterator[_Segments]:
        """Yield the ramps from the first knot to the last, cut at every knot."""
        time = self.series.time
        first = max(int(np.searchsorted(time, knots[0], "right")) - 1, 0)
        last = min(int(np.searchsorted(time, knots[-1], "left")), time.size - 1)
        for start in range(first, last, AT_ONCE):
            stop = min(start + AT_ONCE, last)
            yield _cut(self._segments(slice(start, stop), slice(start + 1, stop + 1)), knots)

    @override
    def pilot(self, rate: Rate) -> MeasuredPoints:
        rows = picked_rows(self.series.time.size - 1)
        part = self._integrated(self._segments(rows, rows + 1), rate, 1e-3)
        return part._replace(amount=part.amount * (self.series.time.size - 1) / rows.size)

    @override
    def damage_with(self, other: Series, is_changed: Mask, rate: Rate, damage: float) -> float:
        touched = np.flatnonzero(is_changed[:-1] | is_changed[1:])
        rows = touched[picked_rows(touched.size)]
        before, after = (
            np.nansum(each._integrated(each._segments(rows, rows + 1), rate, 1e-4).damage)
            for each in (self, replace(self, series=other))
        )
        return damage + float(after - before) * touched.size / max(rows.size, 1)

    def _segments(self, rows: Indices | slice, following: Indices | slice) -> _Segments:
        time, columns = self.series.time, [self.series.columns[role] for role in self.roles]
        first, last = (np.array([each[at] for each in columns]) for at in (rows, following))
        segments = _Segments(time[rows], time[following] - time[rows], first, last - first)
        counts = (segments.span > 0) & (segments.span <= self.series.idle_beyond)
        return segments if counts.all() else segments.where(counts)

    def _integrated(self, segments: _Segments, rate: Rate, tolerance: float) -> MeasuredPoints:
        threshold = self.series.history.ignore_creep_below
        if threshold and threshold.temperature:
            segments = segments.reaching(1, threshold.temperature)
        if not self.is_signed:
            sides = []
            for sign in self.signs:
                flip = np.array([[sign if role == "stress" else 1] for role in self.roles])
                side = segments._replace(first=flip * segments.first, rise=flip * segments.rise)
                sides.append(side.reaching(0, self._least_stress))
            segments = _concatenated(sides)
        # The end of a ramp from zero is read just above it, where every law has a value.
        least = -np.inf if self.is_signed else 1e-12 * np.abs(segments.rise[0]).max(initial=0.0)
        return MeasuredPoints.joined(
            list(_adaptive(segments, rate, tolerance, least)), len(self.roles)
        )


def _concatenated(parts: Sequence[_Segments]) -> _Segments:
    return _Segments(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _cut(segments: _Segments, knots: Array) -> _Segments:
    """Into the pieces between the knots, without any that lie beyond them."""
    start, span = segments.start, segments.span
    low = np.searchsorted(knots, start, "right")
    counts = np.searchsorted(knots, start + span * (1 - 1e-12), "left") - low + 1
    if (counts == 1).all() and (low > 0).all() and (low < knots.size).all():
        return segments
    counts = np.maximum(counts, 1)
    owner = np.repeat(np.arange(start.size), counts)
    interval = low[owner] + np.arange(owner.size) - np.repeat(np.cumsum(counts) - counts, counts)
    inside = (interval > 0) & (interval < knots.size)
    owner, interval = owner[inside], interval[inside]
    shares = (
        np.clip((knots[each] - start[owner]) / span[owner], 0.0, 1.0)
        for each in (interval - 1, interval)
    )
    return segments.where(owner).between(*shares)


def _adaptive(
    segments: _Segments, rate: Rate, tolerance: float, least: float
) -> Iterator[MeasuredPoints]:
    """Halve each until two rules agree. One sees its ends, so that a steep one is not missed."""
    shares, floor = np.array([*_SHARES, 0.0, 1.0])[:, None], None
    for depth in range(_DEEPEST + 1):
        if not segments.span.size:
            return
        points = segments.first[:, None] + shares * segments.rise[:, None]
        np.maximum(points[0], least, out=points[0])
        rates = rate(points.reshape(len(points), -1)).reshape(len(shares), -1)
        gauss, simpson = _WEIGHTS @ rates[:3], (rates[3] + 4 * rates[1] + rates[4]) / 6
        if floor is None:
            floor = 0.01 * np.nansum(gauss * segments.span) / segments.span.sum()
        rough = np.abs(gauss - simpson) > tolerance * (gauss + floor)
        rough &= depth < _DEEPEST and segments.span.size < 100 * AT_ONCE
        done = segments.where(~rough)
        yield MeasuredPoints(
            (done.start + shares[:3] * done.span).ravel(),
            (_WEIGHTS[:, None] * done.span).ravel(),
            points[:, :3, ~rough].reshape(len(points), -1),
            rates[:3, ~rough].ravel(),
        )
        left = segments.where(rough)
        segments = _concatenated([left.between(0.0, 0.5), left.between(0.5, 1.0)])
