"""The rainflow cycles of a record, as the points at which a part is fatigued."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.loading.record.cycles import AT_HIGH, AT_LOW, column_of, count_history, count_record
from cfcli.loading.record.measures import AT_ONCE, Measure, MeasuredPoints, Rate, picked_rows
from cfcli.loading.record.series import Series
from cfcli.loading.record.transients import book_cycles

_TINY = 0.03  # of the largest range


class Reversals(Measure):
    """The rainflow cycles of one column, with those of the roles in `cycles` that it can give."""

    is_for_creep = False

    def __init__(self, series: Series, counted: str, roles: Sequence[str]) -> None:
        known = ("range", "high", "mean_stress", *series.columns)
        self.series, self.counted = series, counted
        self.roles = [role for role in roles if role in known]
        self.roles += [name + end for end in (AT_HIGH, AT_LOW) for name in series.companions]
        # The high end of each cycle is kept for the rainflow matrix, even if no law needs it.
        self._cycles = count_record(series, counted, list(dict.fromkeys([*self.roles, "high"])))
        self._bookings: dict[bool, tuple[Array, Array, Array]] = {}  # by whether they are rough

    @override
    def of(self, series: Series) -> Reversals:
        return Reversals(series, self.counted, self.roles)

    @override
    def column(self, role: str) -> str:
        return column_of(role, self.counted)

    @override
    def extent(self, role: str) -> tuple[float, float]:
        low, high = (float(f(self.series.columns[self.column(role)])) for f in (np.min, np.max))
        low, high = (0.0, high - low) if role == "range" else (low, high)
        if self.series.joined is None:
            return low, high
        values = self._cycles.values[role]  # A cycle across the join may go beyond the record.
        return float(values.min(initial=low)), float(values.max(initial=high))

    @override
    def parts(self, knots: Array, rate: Rate) -> Iterator[MeasuredPoints]:
        first, last = np.searchsorted(self._cycles.times, knots[[0, -1]], "right").tolist()
        for start in range(first if knots[0] else 0, last, 4 * AT_ONCE):
            yield self._part(slice(start, min(start + 4 * AT_ONCE, last)), rate)

    @override
    def causes(self, knots: Array, rate: Rate, *, is_rough: bool) -> Iterator[MeasuredPoints]:
        """Yield the cycles of a steady pass, each at the transient that makes it.

        A record that runs once has those that its own transients make, even if they end in the
        record that it is joined to. Rough ones leave out tiny cycles, such as a sensor's noise.
        """
        if is_rough not in self._bookings:
            self._bookings[is_rough] = self._booked(is_rough * _TINY)
        times, amounts, points = self._bookings[is_rough]
        kept = np.flatnonzero((times > (knots[0] or -1.0)) & (times <= knots[-1]))
        for start in range(0, kept.size, 4 * AT_ONCE):
            chosen = kept[start : start + 4 * AT_ONCE]
            own = points[:, chosen]
            yield MeasuredPoints(times[chosen], amounts[chosen], own, rate(own))

    def _booked(self, least: float) -> tuple[Array, Array, Array]:
        """Return the time, count and point of each cycle with this share of the largest range."""
        series = self._steady_series
        cycles = count_history(series, self.counted, list(dict.fromkeys([*self.roles, "range"])))
        ranges = cycles.values["range"]
        cycles = cycles.only(np.flatnonzero(ranges >= least * ranges.max(initial=0.0)))
        booked, own = book_cycles(series, self.counted, cycles), cycles.own
        is_own = (booked.points >= own.start) & (booked.points < own.stop)
        chosen = booked.cycles[is_own]
        return (
            series.time[booked.points[is_own] - own.start],
            booked.shares[is_own] * np.where(cycles.is_half[chosen], 0.5, 1.0),
            np.array([cycles.values[role][chosen] for role in self.roles]),
        )

    @property
    def _steady_series(self) -> Series:
        is_beside_join = self.series.history.repeat and self.series.joined is not None
        return replace(self.series, joined=None) if is_beside_join else self.series

    @property
    def steady(self) -> Reversals:
        """The cycles of a pass that is far from any join, if the record recurs; or else its own."""
        series = self._steady_series
        return self if series is self.series else self.of(series)

    @property
    def spectrum(self) -> tuple[Array, Array, Array]:
        """The range, the mean and the count of each cycle, in the terms of the logged values."""
        ranges, highs = self._cycles.values["range"], self._cycles.values["high"]
        return ranges, highs - ranges / 2, np.where(self._cycles.is_half, 0.5, 1.0)

    @override
    def pilot(self, rate: Rate) -> MeasuredPoints:
        count = self._cycles.times.size
        part = self._part(picked := picked_rows(count), rate)
        return part._replace(amount=part.amount * count / max(picked.size, 1))

    def damage_with(self, other: Series, is_changed: Mask, rate: Rate, damage: float) -> float:
        """Count all the cycles again, since one row can change which others pair up."""
        return self.of(other).total(rate)

    @property
    def largest(self) -> Array:
        """The point of its largest cycle, as (role, 1); or no point, if it has no cycles."""
        ranges = self._cycles.values["range"]
        chosen = np.flatnonzero(ranges == ranges.max(initial=0.0))[:1]
        return np.array([self._cycles.values[role][chosen] for role in self.roles])

    def _part(self, chosen: slice | Indices, rate: Rate) -> MeasuredPoints:
        cycles = self._cycles
        points = np.array([cycles.values[role][chosen] for role in self.roles])
        counts = np.where(cycles.is_half[chosen], 0.5, 1.0)
        return MeasuredPoints(cycles.times[chosen], counts, points, rate(points))
