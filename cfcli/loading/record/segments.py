"""Straight segments of a record, and the integral of a damage rate along them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices, Mask, Real
from cfcli.loading.record.measures import AT_ONCE, MeasuredPoints, Rate

BELOW_LEVEL = 1 - 1e-12  # A load reaches a level if it is above this share of it, despite rounding.
_DEEPEST = 40  # halvings of a ramp
_SHARES = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])  # Gauss's rule of three points
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_NODES = np.array([[1.0, share] for share in (*_SHARES, 0.0, 1.0)])  # those, and the two ends


class Segments(NamedTuple):
    """Stretches of time in which each load changes linearly. The first role is the stress."""

    start: Array
    span: Array
    first: Array  # (role, segment)
    rise: Array

    def where(self, chosen: Indices) -> Segments:
        """Return a copy of some of them."""
        return Segments(*(each.take(chosen, axis=-1) for each in self))

    def put(self, chosen: Indices, others: Segments) -> None:
        """Replace some of them, in place."""
        for own, other in zip(self, others, strict=True):
            own[..., chosen] = other

    def between(self, low: Real, high: Real) -> Segments:
        """Return the part of each that lies between two shares of it."""
        return Segments(
            self.start + low * self.span,
            (high - low) * self.span,
            self.first + low * self.rise,
            (high - low) * self.rise,
        )

    def in_compression(self) -> Segments:
        """Return those that have a negative stress anywhere, with its sign turned."""
        lowest = np.minimum(self.first[0], self.first[0] + self.rise[0])
        own = self.where(np.flatnonzero(lowest < 0))
        own.first[0], own.rise[0] = -own.first[0], -own.rise[0]
        return own

    def reaching(self, role: int, level: float) -> Segments:
        """Return the part of each that is at the level or above it."""
        first, rise = self.first[role] - level * BELOW_LEVEL, self.rise[role]
        is_kept = np.minimum(first, first + rise) > 0
        if is_kept.all():
            return self
        others = np.flatnonzero(~is_kept)
        first, rise = first[others], rise[others]
        crossing = np.clip(-first / np.where(rise == 0, 1.0, rise), 0.0, 1.0)
        low = np.where(first > 0, 0.0, np.where(rise > 0, crossing, 1.0))
        high = np.where(rise < 0, crossing, 1.0)
        is_kept[others] = crosses = high > low
        kept = self.where(rows := np.flatnonzero(is_kept))
        parts = self.where(others[crosses]).between(low[crosses], high[crosses])
        kept.put(np.searchsorted(rows, others[crosses]), parts)
        return kept


def concatenated(parts: Sequence[Segments]) -> Segments:
    """Return several sets of segments as one."""
    if len(held := [part for part in parts if part.span.size]) == 1:
        return held[0]
    return Segments(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def cut_at(segments: Segments, knots: Array) -> Segments:
    """Return the pieces of the segments between the knots, without any that lie beyond them."""
    start, span = segments.start, segments.span
    if not start.size:
        return segments
    # The knots are looked for among the segments, of which a long record has many more.
    first, last = np.searchsorted(knots, [start[0], start[-1] + span[-1]], "right")
    near = knots[first:last]
    before = np.searchsorted(start, near) - 1  # the last segment that starts before each
    is_within = near < start[before] + span[before] * (1 - 1e-12)
    if not is_within.any() and first > 0 and start[-1] < knots[-1]:
        return segments
    cut, at = before[is_within], near[is_within]
    pieces = segments.where(owner := np.insert(np.arange(start.size), cut, cut))
    # Each knot ends one piece and begins the next. All the other pieces are whole segments.
    ended = cut + np.arange(cut.size)
    changed, shares = np.union1d(ended, ended + 1), np.clip((at - start[cut]) / span[cut], 0.0, 1.0)
    low, high = np.zeros(changed.size), np.ones(changed.size)
    low[np.searchsorted(changed, ended + 1)] = high[np.searchsorted(changed, ended)] = shares
    pieces.put(changed, segments.where(owner[changed]).between(low, high))
    pieces.start[ended + 1] = at
    kept = slice(*np.searchsorted(pieces.start, knots[[0, -1]]))
    return Segments(*(each[..., kept] for each in pieces))


def integrate_by_halving(
    segments: Segments, rate: Rate, tolerance: float, least: float
) -> Iterator[MeasuredPoints]:
    """Halve each until two rules agree. One sees its ends, so that a steep one is not missed."""
    floor = None
    for depth in range(_DEEPEST + 1):
        if not (count := segments.span.size):
            return
        points = np.empty((len(segments.first), len(_NODES), count))
        for own, first, rise in zip(points, segments.first, segments.rise, strict=True):
            np.matmul(_NODES, np.array([first, rise]), out=own)
        np.maximum(points[0], least, out=points[0])
        rates = rate(points.reshape(len(points), -1)).reshape(len(_NODES), -1)
        gauss = _WEIGHTS @ rates[:3]
        floor = _floor(gauss, segments.span) if floor is None else floor
        rough = np.flatnonzero(_disagree(gauss, rates[3], rates[1], rates[4], tolerance, floor))
        rough = rough if depth < _DEEPEST and count < 100 * AT_ONCE else rough[:0]
        amounts = _WEIGHTS[:, None] * segments.span
        amounts[:, rough] = 0.0
        yield MeasuredPoints(
            (segments.start + _SHARES[:, None] * segments.span).ravel(),
            amounts.ravel(),
            points[:, :3].reshape(len(points), -1),
            rates[:3].ravel(),
        )
        left = segments.where(rough)
        segments = concatenated([left.between(0.0, 0.5), left.between(0.5, 1.0)])


def integrate_in_one_step(
    start: Array, span: Array, rows: Sequence[Array], rate: Rate, tolerance: float
) -> tuple[MeasuredPoints, Indices]:
    """Apply both rules once between consecutive rows, whose values are given by role.

    Neighbours share the rate at their common end. A segment whose span is zero adds nothing.
    Those on which the rules disagree add nothing either, and their indices are returned.
    """
    count, inner = span.size, 3 * span.size
    points = np.empty((len(rows), inner + count + 1))
    for own, values in zip(points, rows, strict=True):
        np.matmul(_NODES[:3], [values[:-1], np.diff(values)], out=own[:inner].reshape(3, -1))
        own[inner:] = values
    rates = rate(points)
    within, ends = rates[:inner].reshape(3, -1), rates[inner:]
    within[:, np.flatnonzero(span == 0)] = 0.0  # The law need not be defined there.
    gauss = _WEIGHTS @ within
    is_rough = _disagree(gauss, ends[:-1], within[1], ends[1:], tolerance, _floor(gauss, span))
    rough, amounts = np.flatnonzero(is_rough & (span > 0)), _WEIGHTS[:, None] * span
    amounts[:, rough] = 0.0
    times = np.tile(start + span / 2, 3)
    return MeasuredPoints(times, amounts.ravel(), points[:, :inner], rates[:inner]), rough


def _floor(rates: Array, spans: Array) -> float:
    """Return the rate below which a segment's error is judged against the mean, not its own."""
    total = rates @ spans
    return float(0.01 * (np.nansum(rates * spans) if np.isnan(total) else total) / spans.sum())


def _disagree(
    gauss: Array, first: Array, middle: Array, last: Array, tolerance: float, floor: float
) -> Mask:
    """Mark the segments whose mean rate by Simpson's rule is not that by Gauss's."""
    return np.abs(gauss - (first + 4 * middle + last) / 6) > tolerance * (gauss + floor)
