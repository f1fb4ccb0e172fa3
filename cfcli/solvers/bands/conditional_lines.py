"""The conditional probability at many outer points at once, by line sampling on one trace.

Each way to fail has its design point sought anew at every outer point, and its lines run towards
that. With several ways, each takes the part of the space that lies furthest beyond its own plane,
so that any choice of them gives the right mean, and a good one a small variance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Indices, spans
from cfcli.probability.sobol_points import BITS, as_normals, sobol_digits
from cfcli.solvers.bands.crossings import probabilities_along
from cfcli.solvers.bands.inner import InnerSolver, index_of
from cfcli.solvers.bands.modes import modes_of
from cfcli.solvers.bands.split import SplitEvent
from cfcli.solvers.reliability.descent import DesignPoint

_NEGLIGIBLE_MODE = 30.0  # in the square of the index, which is a factor of 3e-7 in the probability
_OVERHEAD = 40.0  # nanoseconds to place a point on its line
_ROUGH_ROOT, _PRECISE_ROOT = 3e-3, 3e-4
# Where a line is scanned, from the design point: always, and where that finds no crossing.
_NEAR, _NEAR_IF_COSTLY = (-1.5, -0.25, 0.25, 1.5), (-0.3, 0.3)
_BEFORE, _BEYOND = (-40.0, -20.0, -12.0, -8.0, -5.5, -3.8, -2.5), (2.5, 4.0, 7.0, 14.0, 40.0)
_FAR_OUT = (10.0, 12.0, 15.0, 20.0, 28.0, FURTHEST_NORMAL)  # on the line of a single inner input


class ConditionalLines(InnerSolver):
    """Line sampling of the inner inputs, with the same random numbers at every outer point."""

    def __init__(self, split: SplitEvent, points: Sequence[DesignPoint], seed: int) -> None:
        """Take the ways to fail from the design points of all the inputs, if there are any."""
        self._split, self._event, self._seed = split, split.events[0], seed
        self.is_costly, self.finest = self._event.is_costly, min(split.inner, 2)
        self._modes = modes_of(split, points)

    @override
    def rough(self, points: Array, level: int) -> Array:
        # One line through the design point serves a single way to fail, as FORM's plane does.
        # A costly model starts so with several too, unless one of them is a corner.
        sizes = [len(mode.branches) for mode in self._modes]
        is_single = (max(sizes, default=0) if self.is_costly else sum(sizes)) <= 1
        lines = (1 if is_single else 8, 16 if is_single else 32, 128)[level]
        if lines == 1 or self._split.inner < 2:
            feet = np.zeros((self._split.inner, 1, 1))
        else:
            feet = self._feet(1, lines, np.random.default_rng(self._seed))
        return self._indices(points, feet, is_thorough=level > (self._split.inner > 1))

    @override
    def precise(self, points: Array, level: int, rng: np.random.Generator) -> Array:
        feet = np.zeros((self._split.inner, 1, 1))
        if self._split.inner > 1:
            feet = self._feet(points.shape[1], (8 if self.is_costly else 64) * 2**level, rng)
        return self._indices(points, feet, is_thorough=True)

    @property
    def _spreads(self) -> tuple[float, float]:
        """The spreads of the two halves of the feet. The wider suits a surface that bends in."""
        return 1.0, math.sqrt(1 + 6 / max(self._split.inner - 1, 1))

    def _feet(self, sets: int, lines: int, rng: np.random.Generator) -> Array:
        """Return independent sets of points, as (inner, set, line), in opposite pairs."""
        digits = sobol_digits(self._split.inner, rng)(lines // 4)
        shifts = rng.integers(2**BITS, size=(2, self._split.inner, sets, 1))
        halves = as_normals(digits[:, None] ^ shifts)
        signed = (
            sign * s * half
            for s, half in zip(self._spreads, halves, strict=True)
            for sign in (1, -1)
        )
        return np.concatenate(list(signed), axis=2)

    def _weights(self, across: Array) -> Array:
        """Return the importance weights of feet, (inner, set, line), adding up to 1 in each set."""
        wide, squares = self._spreads[1], np.square(across).sum(axis=0)
        log_ratio = squares * (1 - wide**-2) / 2 - (len(across) - 1) * math.log(wide)
        weights = np.exp(-np.logaddexp(0.0, log_ratio))
        normalised: Array = weights / weights.sum(axis=1, keepdims=True)
        return normalised

    def _indices(self, points: Array, feet: Array, *, is_thorough: bool) -> Array:
        size = 16 * self._split.space.dimension * feet.shape[2] * max(len(self._modes), 1)
        parts = [
            self._probabilities(
                points[:, span], feet[:, span] if feet.shape[1] > 1 else feet, is_thorough
            )
            for span in spans(points.shape[1], size)
        ]
        (failed, safe), *earlier = np.concatenate(parts, axis=2)
        if not earlier:
            return np.array([index_of(failed, safe), np.full(failed.size, FURTHEST_NORMAL)])
        ((gone, survived),) = earlier
        late = np.where(failed < 0.5, failed - gone, survived - safe)
        among = np.maximum(survived, TINY)
        return np.array([index_of(late / among, safe / among), index_of(gone, survived)])

    def _paid(self, evaluations: int) -> None:
        self.count(evaluations, self._event.cost + _OVERHEAD)

    def _margin(self, event: Event, u: Array) -> Array:
        self._paid(u.shape[1])
        return event.margin(u)

    def _probabilities(self, points: Array, feet: Array, is_thorough: bool) -> Array:
        """Return each event's probability and its complement, as (event, 2, point)."""
        if not self._split.inner:
            fails = [self._margin(event, points) <= 0 for event in self._split.events]
            return np.array([[each, ~each] for each in fails], float)
        directions, distances = self._planes(points)
        mode, point = np.nonzero(np.isfinite(distances))
        own = directions[mode, point]  # (pair, inner)
        across = np.broadcast_to(feet, (len(feet), points.shape[1], feet.shape[2]))[:, point]
        across = across - own.T[:, :, None] * np.einsum("pi,ipl->pl", own, across)
        weights = self._weights(across)
        starts = _starts(directions[:, point], distances[:, point], mode, across).ravel()
        lines = across.shape[2]
        origins = np.vstack([points[:, point].repeat(lines, axis=1), across.reshape(len(feet), -1)])
        steps = np.vstack([np.zeros((len(points), point.size)), own.T]).repeat(lines, axis=1)
        offsets, near = self._scan(is_thorough=is_thorough)
        places = distances[mode, point].repeat(lines)[:, None] + offsets
        places = np.clip(places, -FURTHEST_NORMAL, FURTHEST_NORMAL)

        def along(event: Event, z: Array, line: Indices) -> Array:
            return self._margin(event, origins[:, line] + steps[:, line] * z)

        found, tolerance = [], _PRECISE_ROOT if is_thorough else _ROUGH_ROOT
        for event in self._split.events:
            failed, safe = (
                np.bincount(point, (each.reshape(weights.shape) * weights).sum(axis=1))
                for each in probabilities_along(
                    partial(along, event), places, near, starts, tolerance
                )
            )
            # The two add up to 1 only in the mean. The smaller is the more precise.
            share = failed**2 / np.maximum(failed**2 + safe**2, TINY)
            found.append(
                [
                    (1 - share) * failed + share * (1 - safe),
                    (1 - share) * (1 - failed) + share * safe,
                ]
            )
        return np.array(found)

    def _scan(self, *, is_thorough: bool) -> tuple[Array, slice]:
        """Return the places to scan from a design point, and those that are always looked at."""
        if self._split.inner == 1:
            middle = np.linspace(-8, 8, 9 if self.is_costly else 65 if is_thorough else 33)
            places = np.concatenate([-np.flip(_FAR_OUT), middle, _FAR_OUT])
            is_lazy = self.is_costly
            return places, slice(len(_FAR_OUT), -len(_FAR_OUT)) if is_lazy else slice(None)
        near = _NEAR_IF_COSTLY if self.is_costly and not is_thorough else _NEAR
        is_lazy = self.is_costly or not is_thorough
        places = np.array([*_BEFORE, *near, *_BEYOND])
        return places, slice(len(_BEFORE), -len(_BEYOND)) if is_lazy else slice(None)

    def _planes(self, points: Array) -> tuple[Array, Array]:
        """Return each mode's direction and distance at each point; infinite if it has no lines."""
        count, inner = points.shape[1], self._split.inner
        if inner == 1 or not self._modes:
            return np.full((1, count, inner), inner**-0.5), np.zeros((1, count))
        found = [mode.planes(points, self._paid) for mode in self._modes]
        directions, distances = (np.array(each) for each in zip(*found, strict=True))
        nearest = distances.min(axis=0)
        if len(self._split.events) == 1:  # Otherwise the nearest may be all early failures.
            distances[distances > np.sqrt(np.maximum(nearest, 0) ** 2 + _NEGLIGIBLE_MODE)] = np.inf
        distances[0, np.isinf(nearest)] = 0.0
        return directions, distances


def _starts(directions: Array, distances: Array, mode: Indices, feet: Array) -> Array:
    """Return the place on each line from which it is further beyond its own plane than any other.

    The first two are by (mode, pair), and the feet are (inner, pair, line).
    """
    pairs = np.arange(mode.size)
    if len(distances) == 1:
        return np.full(feet.shape[1:], -np.inf)
    distances = distances + 1e-6 * np.arange(len(distances))[:, None]  # Of two alike, one wins.
    cosines = np.einsum("mpi,pi->mp", directions, directions[mode, pairs])
    lead = np.einsum("mpi,ipl->mpl", directions, feet)
    lead += (distances[mode, pairs] - distances)[:, :, None]
    lead[mode, pairs] = -np.inf
    starts: Array = (lead / np.maximum(1 - cosines, 1e-12)[:, :, None]).max(axis=0)
    return starts
