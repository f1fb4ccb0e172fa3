"""Stages for a part that one high load can break, and the error that they leave.

A stage holds its highest load all through, so that load meets a larger flaw than it really did.
That is harmless if the record has as high a load about then, or later. Stages are cut until it has.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.reduction import knots_of
from cfcli.loading.record.series import Series
from cfcli.quick_dataclass import dataclass

# From points, (role, n), to ln of how near each is to each way to break, but for a constant.
Heights = Callable[[Array], Array]

TOLERANCE = 2e-4  # of the damage so far
_MOST_CUTS = 48
# An excess of load moves a small probability about as this many times that share of damage does.
_PER_LOAD = 2.5
_AT_ONCE = 65_536
_MOST_STEPS = 2000


class Moment(NamedTuple):
    """A time within a record, after a number of whole passes, at which an answer is wanted."""

    passes: float
    time: float  # in the next pass
    is_life: bool = False  # it may then be a little early, as an age that was asked for may not


class _TrueLoads(NamedTuple):
    """The loads up to a moment, that no later one exceeds."""

    begun: int  # intervals of the last pass
    done: float  # the damage in that pass
    whole: float  # and in all
    damages: Array
    heights: Array
    delays: Array  # relative, of those still to come


@dataclass(eq=False)
class Peaks:
    """The highest loads of a record for one way to break, and where in its damage they come."""

    series: Series
    knots: Array
    profile: Array  # the reference damage up to each knot
    at_knots: Array  # heights
    tops: Array  # the greatest between each knot and the next

    def error(self, cuts: Array, moment: Moment) -> float:
        """Return how far these stages misplace the highest loads, as a share of the damage."""
        errors = self._errors(np.searchsorted(self.knots, cuts), self._true_loads(moment))
        return min(float(errors.max()), 1.0)

    def refined(self, cuts: Array, moments: Sequence[Moment], most: int) -> Array:
        """Add cuts where the stages misplace the peaks most.

        The highest load gets a stage of its own, so that a life that it ends is exact.
        """
        top, falls = int(self.tops.argmax()), np.diff(self.at_knots)
        before, after = np.flatnonzero(falls[:top] < 0), np.flatnonzero(falls[top + 1 :] > 0)
        ends = np.union1d(
            np.searchsorted(self.knots, cuts), np.r_[before[-1:] + 1, after[:1] + top + 1]
        )
        reals = [self._true_loads(moment) for moment in moments]
        while reals and (most := most - 1) >= 0:
            errors = np.array([self._errors(ends, real) for real in reals])
            if errors.max() <= TOLERANCE:
                break
            index, stage = divmod(int(errors.argmax()), errors.shape[1])
            if (knot := self._parting(ends[stage], ends[stage + 1], reals[index])) is None:
                del reals[index]
            else:
                ends = np.insert(ends, stage + 1, knot)
        return self.knots[ends]

    def _parting(self, first: int, last: int, real: _TrueLoads) -> int | None:
        """At a low load soon after the highest; or further on, if the loads fall off slowly."""
        if first < real.begun < last:
            return real.begun
        if (after := last - int(self.tops[first:last][::-1].argmax())) == last:
            return None
        passed, knots = self.profile[after:last] - self.profile[after], []
        for damage in (0.0, passed[-1] / 2):
            stop = int(np.searchsorted(passed, damage + TOLERANCE * real.whole, "right"))
            start = min(int(np.searchsorted(passed, damage)), stop - 1)
            near = self.at_knots[after + start : after + stop]
            knots.append(after + stop - 1 - int(near[::-1].argmin()))
        return min(knots, key=lambda knot: self._errors(np.r_[first, knot, last], real).max())

    def _true_loads(self, moment: Moment) -> _TrueLoads:
        (passes, time, is_life), length, each = moment, self.series.length, self.profile[-1]
        edge = time + 1e-9 * length * (1 if is_life else -1)
        begun = min(int(np.searchsorted(self.knots, edge)), self.tops.size)
        earlier = slice(0 if passes else self.tops.size, None)
        heights = np.r_[self.tops[earlier], self.tops[:begun]]
        damages = np.r_[self.profile[1:][earlier] - each, self.profile[1 : begun + 1]]
        kept = heights.size - 1 - _records(heights[::-1])
        heights, damages, delays = heights[kept], damages[kept], np.zeros(kept.size)
        if is_life:
            again = slice(0, begun if self.series.history.repeat else 0)
            later = np.r_[self.tops[begun:], self.tops[again]]
            waits = np.r_[self.knots[begun + 1 :], self.knots[1:][again] + length] - time
            kept = _records(later)
            heights, damages = np.r_[heights, later[kept]], np.r_[damages, np.full(kept.size, each)]
            delays = np.r_[delays, waits[kept] / max(passes * length + time, 1e-100)]
        done = float(self.profile[begun])
        return _TrueLoads(begun, done, max(passes * each + done, 1e-100), damages, heights, delays)

    def _errors(self, ends: Indices, real: _TrueLoads) -> Array:
        """Of the stages between these knots: each one's load is matched with a real one."""
        if not real.heights.size:
            return np.zeros(ends.size - 1)
        held, reached = (
            np.maximum.reduceat(self.tops[: ends[-1]], ends[:-1]),
            self.profile[ends[1:]],
        )
        # A stage that has not yet begun in this pass last acted in the one before.
        is_begun, has_passed = ends[:-1] < real.begun, real.whole > max(real.done, 1e-100)
        reached = np.where(is_begun, np.minimum(reached, real.done), reached - self.profile[-1])
        errors = np.maximum(reached[:, None] - real.damages, 0.0) / real.whole + real.delays
        errors += _PER_LOAD * np.maximum(held[:, None] - real.heights, 0.0)
        return np.where(is_begun | has_passed, errors.min(axis=1), 0.0)


def cut_at_peaks(
    series: Series,
    mechanisms: Sequence[DamageMechanism],
    heights: Heights,
    cuts: Array,
    moments: Sequence[Moment],
) -> tuple[Array, list[Peaks]]:
    """Return stages that also place the record's highest loads well."""
    knots = np.union1d(cuts, knots_of(series))
    steps = np.zeros(knots.size)
    for mechanism in (each for each in mechanisms if not each.is_recount):
        for part in mechanism.measure.parts(knots, mechanism.bulk_rate()):
            defined = part._replace(rate=np.nan_to_num(part.rate))
            steps[1:] += defined.damage_between(knots, is_long=series.is_long)
    found = [
        Peaks(series, knots, steps.cumsum(), *pair)
        for pair in zip(*_heights_along(series, heights, knots), strict=True)
    ]
    for each in found:
        cuts = each.refined(cuts, moments, _MOST_CUTS // len(found))
    return cuts, found


def _heights_along(series: Series, heights: Heights, knots: Array) -> tuple[Array, Array]:
    """At the knots, and the greatest between them. Rows belong as in `Series.between`."""
    columns = [series.columns[role] for role in series.point_columns]
    at_knots = heights(np.array([np.interp(knots, series.time, each) for each in columns]))
    tops = np.maximum(at_knots[:, :-1], at_knots[:, 1:])
    for start in range(0, series.time.size, _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        interval = np.clip(np.searchsorted(knots, series.time[rows]) - 1, 0, knots.size - 2)
        for top, own in zip(tops, heights(np.array([c[rows] for c in columns])), strict=True):
            np.maximum.at(top, interval, own)
    return at_knots, tops


def _records(values: Array) -> Indices:
    """Where a value exceeds all before it; some of those places, if they are many."""
    found = np.flatnonzero(
        values > np.r_[-np.inf, np.maximum.accumulate(values)[:-1]][: values.size]
    )
    return np.union1d(found[:: 1 + found.size // _MOST_STEPS], found[-1:])
