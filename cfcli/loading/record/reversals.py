"""The rainflow cycles of a record, as the points at which a part is fatigued."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.loading.record.cycles import AT_HIGH, AT_LOW, column_of, count_record
from cfcli.loading.record.measures import AT_ONCE, Measure, MeasuredPoints, Rate, picked_rows
from cfcli.loading.record.series import Series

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
        """Yield the cycles at their peaks, since a large one may close months after its cause.

        Rough ones leave out the tiny cycles, such as the noise of a sensor.
        """
        times, ranges = self._cycles.clock[self._cycles.peaks], self._cycles.values["range"]
        is_kept = (times > (knots[0] or -1.0)) & (times <= knots[-1])
        kept = np.flatnonzero(is_kept & (ranges >= is_rough * _TINY * ranges.max(initial=0.0)))
        for start in range(0, kept.size, 4 * AT_ONCE):
            chosen = kept[start : start + 4 * AT_ONCE]
            yield self._part(chosen, rate)._replace(time=times[chosen])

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
