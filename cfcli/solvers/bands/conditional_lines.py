"""The conditional probability at many outer points at once, by line sampling on one trace.

Each way to fail has its design point sought anew at every outer point, and its lines run towards
that. With several ways, each takes the part of the space that lies furthest beyond its own plane,
so that any choice of them gives the right mean, and a good one a small variance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Indices, spans
from cfcli.probability.sobol_points import BITS, as_normals, sobol_digits
from cfcli.solvers.bands.crossings import probabilities_along
from cfcli.solvers.bands.inner import InnerSolver, index_of
from cfcli.solvers.bands.split import SplitEvent
from cfcli.solvers.reliability.design_points import DesignPoint

_MOST_MODES = 64
_STEP = 0.02  # of a forward difference, which must rise above the roughness of a routine
_SETTLED, _MOST_ITERATIONS = 0.1, 7  # The lines find the surface, so its point may be rough.
_NEGLIGIBLE_MODE = 30.0  # in the square of the index, which is a factor of 3e-7 in the probability
_OVERHEAD = 40.0  # nanoseconds to place a point on its line
_ROUGH_ROOT, _PRECISE_ROOT = 3e-3, 3e-4
# Where a line is scanned, from the design point: always, and where that finds no crossing.
_NEAR, _NEAR_IF_COSTLY = (-1.5, -0.25, 0.25, 1.5), (-0.3, 0.3)
_BEFORE, _BEYOND = (-40.0, -20.0, -12.0, -8.0, -5.5, -3.8, -2.5), (2.5, 4.0, 7.0, 14.0, 40.0)
_FAR_OUT = (10.0, 12.0, 15.0, 20.0, 28.0, FURTHEST_NORMAL)  # on the line of a single inner input


class _Mode(NamedTuple):
    """A way to fail: the branches of the margin that meet at its design point, and a start."""

    branches: list[int]
    start: Array


class ConditionalLines(InnerSolver):
    """Line sampling of the inner inputs, with the same random numbers at every outer point."""

    def __init__(self, split: SplitEvent, points: Sequence[DesignPoint], seed: int) -> None:
        """Take the ways to fail from the design points of all the inputs, if there are any."""
        self._split, self._event, self._seed = split, split.events[0], seed
        self.is_costly, self.finest = self._event.is_costly, min(split.inner, 2)
        modes = [_Mode(p.active, p.u[split.outer :]) for p in points if p.active]
        if not modes and split.inner > 1:
            start = np.full(split.inner, 0.1)  # off any line of symmetry
            modes = [_Mode(each, start) for each in self._event.branches.cut_sets]
        self._modes = modes[:_MOST_MODES]

    @override
    def rough(self, points: Array, level: int) -> Array:
        # One line through the design point serves a single way to fail, as FORM's plane does.
        is_single = sum(len(mode.branches) for mode in self._modes) <= 1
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
            feet = self._feet(points.shape[1], (16 if self.is_costly else 128) * 2**level, rng)
        return self._indices(points, feet, is_thorough=True)

    @property
    def _spreads(self) -> tuple[float, float]:
        """Those of the two halves of the feet. The wider covers a surface that bends inwards."""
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

    def _margin(self, event: Event, u: Array) -> Array:
        self.count(u.shape[1], event.cost + _OVERHEAD)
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
        found = [self._design_points(mode, points) for mode in self._modes]
        directions, distances = (np.array(each) for each in zip(*found, strict=True))
        nearest = distances.min(axis=0)
        if len(self._split.events) == 1:  # Otherwise the nearest may be all early failures.
            distances[distances > np.sqrt(np.maximum(nearest, 0) ** 2 + _NEGLIGIBLE_MODE)] = np.inf
        distances[0, np.isinf(nearest)] = 0.0
        return directions, distances

    def _design_points(self, mode: _Mode, points: Array) -> tuple[Array, Array]:
        """Iterate on the branches' tangent planes (Hasofer and Lind), at all points together."""
        count, inner = points.shape[1], self._split.inner
        branches = self._event.branches.of(mode.branches)
        here = np.tile(mode.start, (count, 1))
        directions = np.tile(_unit(mode.start + 1e-9), (count, 1))
        distances, live = np.full(count, np.inf), np.arange(count)
        stencil = _STEP * np.eye(inner, inner + 1, 1)
        for iteration in range(_MOST_ITERATIONS):
            moved = (here[live].T[:, :, None] + stencil[:, None]).reshape(inner, -1)
            self.count(moved.shape[1], self._event.cost + _OVERHEAD)
            values = branches(np.vstack([points[:, live].repeat(inner + 1, axis=1), moved]))
            values = values.reshape(len(values), live.size, inner + 1).swapaxes(0, 1)
            with np.errstate(all="ignore"):
                falls = (values[:, :, :1] - values[:, :, 1:]) / _STEP
                slopes = np.linalg.norm(falls, axis=2)
                normals = falls / slopes[:, :, None]
                reach = np.einsum("pbi,pi->pb", normals, here[live]) + values[:, :, 0] / slopes
            # A branch that no inner input moves says nothing of the direction.
            has_plane = np.isfinite(reach) & np.isfinite(slopes)
            normals[~has_plane], reach[~has_plane] = 0.0, -FURTHEST_NORMAL
            usable = has_plane.any(axis=1)
            live = live[usable]
            directions[live], distances[live] = _corner(normals[usable], reach[usable])
            step = directions[live] * distances[live, None] - here[live]
            lengths = np.linalg.norm(step, axis=1)
            longest = 3 + np.linalg.norm(here[live], axis=1)
            damping = np.minimum(1.0 if iteration < 3 else 0.5, longest / np.maximum(lengths, TINY))
            here[live] += damping[:, None] * step
            if not (live := live[lengths > _SETTLED]).size:
                break
        return directions, distances


def _unit(vectors: Array) -> Array:
    unit: Array = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), TINY)
    return unit


def _corner(normals: Array, reach: Array) -> tuple[Array, Array]:
    """Return the direction and the distance of the nearest point beyond some planes."""
    reach = np.clip(reach, -FURTHEST_NORMAL, FURTHEST_NORMAL)
    if normals.shape[1] == 1:
        return normals[:, 0], reach[:, 0]
    cosines = normals @ normals.swapaxes(1, 2) + 1e-3 * np.eye(normals.shape[1])
    multipliers = np.maximum(np.linalg.solve(cosines, reach[:, :, None]), 0.0)
    # Where the origin is beyond them all, the plane that it is nearest to decides.
    multipliers += 1e-3 * np.exp(reach - reach.max(axis=1, keepdims=True))[:, :, None]
    direction = _unit((multipliers * normals).sum(axis=1) + 1e-12)
    slants = np.maximum(np.einsum("pbi,pi->pb", normals, direction), 0.1)
    return direction, np.clip((reach / slants).max(axis=1), -FURTHEST_NORMAL, FURTHEST_NORMAL)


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
