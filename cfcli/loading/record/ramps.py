"""The hours of a record in which a part creeps, integrated along the ramps between its rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Array, Indices, Mask
from cfcli.loading.record.measures import AT_ONCE, Measure, MeasuredPoints, Rate, picked_rows
from cfcli.loading.record.segments import (
    BELOW_LEVEL,
    Segments,
    concatenated,
    cut_at,
    integrate_by_halving,
    integrate_in_one_step,
)
from cfcli.loading.record.series import Series
from cfcli.quick_dataclass import dataclass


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
        return self._walk(
            knots,
            partial(integrate_in_one_step, rate=rate, tolerance=self._tolerance),
            lambda segments: self._integrating(segments, rate, self._tolerance),
        )

    @override
    def causes(self, knots: Array, rate: Rate, *, is_rough: bool) -> Iterator[MeasuredPoints]:
        """Rough ones are only the middle of each ramp, which is enough where the rows are close."""
        if not is_rough:
            return self.parts(knots, rate)

        def of_plain(
            start: Array, span: Array, rows: list[Array]
        ) -> tuple[MeasuredPoints, Indices]:
            middles = np.array([(values[:-1] + values[1:]) / 2 for values in rows])
            return _at_middles(start, span, middles, rate), np.empty(0, np.intp)

        return self._walk(knots, of_plain, lambda segments: [self._middles(segments, rate)])

    def _middles(self, segments: Segments, rate: Rate) -> MeasuredPoints:
        threshold = self.series.history.ignore_creep_below
        middles, creeps = segments.first + segments.rise / 2, np.ones(segments.span.size, bool)
        if not self.is_signed:
            middles[0] = np.abs(middles[0]) if -1 in self.signs else middles[0]
            creeps &= middles[0] >= max(self._least_stress, TINY)
        if threshold and threshold.temperature:
            creeps &= middles[1] >= threshold.temperature
        return _at_middles(segments.start, segments.span * creeps, middles, rate)

    def _walk(
        self,
        knots: Array,
        of_plain: Callable[[Array, Array, list[Array]], tuple[MeasuredPoints, Indices]],
        of_others: Callable[[Segments], Iterable[MeasuredPoints]],
    ) -> Iterator[MeasuredPoints]:
        """Yield the points of the ramps from the first knot to the last.

        Most ramps of a log are plain: no knot or threshold cuts them. Those go to `of_plain`
        straight from the columns, and it names any that it cannot take. The others are collected,
        and go to `of_others` as segments that are cut at every knot.
        """
        time, waiting = self.series.time, np.empty(0, np.intp)
        first = max(int(np.searchsorted(time, knots[0], "right")) - 1, 0)
        last = min(int(np.searchsorted(time, knots[-1], "left")), time.size - 1)
        for start in range(first, last, AT_ONCE):
            rows = slice(start, min(start + AT_ONCE, last) + 1)
            is_other = np.ones(rows.stop - start - 1, bool)
            if time.size > AT_ONCE:
                span, values, is_other = self._sorted_out(rows, knots)
                if span.any():
                    part, refused = of_plain(time[rows][:-1], span, values)
                    is_other[refused] = True
                    yield part
            waiting = np.append(waiting, start + np.flatnonzero(is_other))
            if waiting.size >= AT_ONCE or (waiting.size and rows.stop > last):
                yield from of_others(cut_at(self._segments(waiting), knots))
                waiting = waiting[:0]

    def _sorted_out(self, rows: slice, knots: Array) -> tuple[Array, list[Array], Mask]:
        """Sort the ramps between some rows into plain ones, others, and those without creep.

        Returns the span of each plain one, or else zero; the values in the rows, by role; and a
        mark on each of the others.
        """
        time, threshold = self.series.time[rows], self.series.history.ignore_creep_below
        span, values = np.diff(time), [self.series.columns[role][rows] for role in self.roles]
        may_creep = (span > 0) & (span <= self.series.idle_beyond)
        is_plain = may_creep.copy()
        if threshold and threshold.temperature:
            is_hot = values[1] > threshold.temperature * BELOW_LEVEL
            is_plain &= is_hot[:-1] & is_hot[1:]
            may_creep &= is_hot[:-1] | is_hot[1:]
        if not self.is_signed:
            least, stress = self._least_stress * BELOW_LEVEL, values[0]
            side = (stress > least).view(np.int8)
            side = side - (stress < -least).view(np.int8) if -1 in self.signs else side
            is_loaded = side != 0
            is_plain &= (side[:-1] == side[1:]) & is_loaded[1:]
            may_creep &= is_loaded[:-1] | is_loaded[1:]
            values[0] = np.abs(stress)
            values[0][~is_loaded] = 1.0  # It is not used, and a law is slow to evaluate at zero.
        near = knots[np.searchsorted(knots, time[0], "right") : np.searchsorted(knots, time[-1])]
        before = np.searchsorted(time, near, "right") - 1
        is_plain[before[time[before] < near]] = False
        return span * is_plain, values, may_creep & ~is_plain

    @override
    def pilot(self, rate: Rate) -> MeasuredPoints:
        rows = picked_rows(self.series.time.size - 1)
        part = self._integrated(self._segments(rows), rate, 1e-3)
        return part._replace(amount=part.amount * (self.series.time.size - 1) / rows.size)

    @override
    def damage_with(self, other: Series, is_changed: Mask, rate: Rate, damage: float) -> float:
        touched = np.flatnonzero(is_changed[:-1] | is_changed[1:])
        rows = touched[picked_rows(touched.size)]
        before, after = (
            np.nansum(each._integrated(each._segments(rows), rate, 1e-4).damage)
            for each in (self, replace(self, series=other))
        )
        return damage + float(after - before) * touched.size / max(rows.size, 1)

    def _segments(self, rows: Indices) -> Segments:
        """Return the ramps that follow some rows, without those that take no time or are idle."""
        following = rows + 1
        time, columns = self.series.time, [self.series.columns[role] for role in self.roles]
        first, last = (np.array([each[at] for each in columns]) for at in (rows, following))
        segments = Segments(time[rows], time[following] - time[rows], first, last - first)
        counts = (segments.span > 0) & (segments.span <= self.series.idle_beyond)
        return segments if counts.all() else segments.where(np.flatnonzero(counts))

    def _integrated(self, segments: Segments, rate: Rate, tolerance: float) -> MeasuredPoints:
        parts = list(self._integrating(segments, rate, tolerance))
        return MeasuredPoints.joined(parts, len(self.roles))

    def _integrating(
        self, segments: Segments, rate: Rate, tolerance: float
    ) -> Iterator[MeasuredPoints]:
        threshold = self.series.history.ignore_creep_below
        if threshold and threshold.temperature:
            segments = segments.reaching(1, threshold.temperature)
        if not self.is_signed:
            sides = (segments if sign > 0 else segments.in_compression() for sign in self.signs)
            segments = concatenated([side.reaching(0, self._least_stress) for side in sides])
        # The end of a ramp from zero is read just above it, where every law has a value.
        least = -np.inf if self.is_signed else 1e-12 * np.abs(segments.rise[0]).max(initial=0.0)
        return integrate_by_halving(segments, rate, tolerance, least)


def _at_middles(start: Array, span: Array, middles: Array, rate: Rate) -> MeasuredPoints:
    """Return one point for each ramp. Where its span is zero, the law need not be defined."""
    return MeasuredPoints(start + span / 2, span, middles, np.where(span > 0, rate(middles), 0.0))
