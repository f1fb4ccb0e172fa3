"""The ways to fail, each followed to its design point at many outer points at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.bands.split import SplitEvent
from cfcli.solvers.reliability.descent import DesignPoint

_MOST_MODES = 64
_STEP = 0.02  # of a forward difference, which must rise above the roughness of a routine
_SETTLED, _MOST_ITERATIONS = 0.15, 7  # The lines find the surface, so its point may be rough.
# A margin may fall off a cliff just beyond the surface, as that of a crack's depth does where the
# crack breaks through. So slopes are taken this far before it, and one this much steeper than usual
# sends the search back.
_BEFORE_THE_SURFACE, _CLIFF = 0.3, 1e9


@dataclass(frozen=True, eq=False)
class Mode:
    """A way to fail: the branches of the margin that meet at its design point, and a start."""

    event: Event
    branches: list[int]
    outer: Array  # the start, in the outer inputs
    inner: Array  # and in the inner ones

    @cached_property
    def _direction(self) -> Array:
        return _unit(self.inner + 1e-9)

    @cached_property
    def _steepest(self) -> Array:
        """The slope of each branch from which on it is taken for a cliff."""
        before = self.inner - _BEFORE_THE_SURFACE * self._direction
        slopes = np.linalg.norm(self._linearised(self.outer[:, None], before[None])[1], axis=2)
        return np.where(slopes > 0, _CLIFF * slopes, np.inf)

    def _linearised(self, points: Array, here: Array) -> tuple[Array, Array]:
        """Return the branches, (point, branch), and how they fall, (point, branch, inner)."""
        count, inner = here.shape
        moved = here.T[:, :, None] + _STEP * np.eye(inner, inner + 1, 1)[:, None]
        u = np.vstack([points.repeat(inner + 1, axis=1), moved.reshape(inner, -1)])
        values = self.event.branches.of(self.branches)(u).reshape(-1, count, inner + 1)
        values = values.swapaxes(0, 1)
        return values[:, :, 0], (values[:, :, :1] - values[:, :, 1:]) / _STEP

    def planes(self, points: Array, pay: Callable[[int], None]) -> tuple[Array, Array]:
        """Return its direction and its distance at each outer point; infinite if it has none.

        It iterates on the branches' tangent planes, as Hasofer and Lind do.
        """
        count = points.shape[1]
        directions, distances = np.tile(self._direction, (count, 1)), np.full(count, np.inf)
        here, live = self.inner - _BEFORE_THE_SURFACE * directions, np.arange(count)
        for iteration in range(_MOST_ITERATIONS):
            pay(live.size * (self.inner.size + 1))
            with np.errstate(all="ignore"):
                values, falls = self._linearised(points[:, live], here[live])
                slopes = np.linalg.norm(falls, axis=2)
                normals = falls / slopes[:, :, None]
                reach = np.einsum("pbi,pi->pb", normals, here[live]) + values / slopes
                # A branch that no inner input moves says nothing of the direction.
                has_plane = np.isfinite(reach) & (slopes < self._steepest)
            normals[~has_plane], reach[~has_plane] = 0.0, -FURTHEST_NORMAL
            usable = has_plane.any(axis=1)
            fallen = live[~usable & ~((values > 0) & (slopes == 0)).all(axis=1)]
            here[fallen] -= (1 + iteration) * directions[fallen]
            live = live[usable]
            directions[live], distances[live] = _corner(normals[usable], reach[usable])
            step = directions[live] * (distances[live, None] - _BEFORE_THE_SURFACE) - here[live]
            lengths = np.maximum(np.linalg.norm(step, axis=1), TINY)
            longest = 3 + np.linalg.norm(here[live], axis=1)
            here[live] += (
                np.minimum(1.0 if iteration < 3 else 0.5, longest / lengths)[:, None] * step
            )
            if not (live := np.append(live[lengths > _SETTLED], fallen)).size:
                break
        # A rough margin can lead the search astray. The first direction then fails sooner.
        (found,) = np.nonzero(np.isfinite(distances) & (distances > 0))
        sooner = np.outer(self._direction, distances[found] - _SETTLED / 3)
        pay(found.size)
        values = self.event.branches.of(self.branches)(np.vstack([points[:, found], sooner]))
        directions[found[values.max(axis=0) <= 0]] = self._direction
        return directions, distances


def modes_of(split: SplitEvent, points: Sequence[DesignPoint]) -> list[Mode]:
    """Return a mode for each design point of all the inputs; or without any, for each cut set."""
    event, outer = split.events[0], split.outer
    modes = [Mode(event, p.active, p.u[:outer], p.u[outer:]) for p in points if p.active]
    if not modes and split.inner > 1:
        start = np.full(split.inner, 0.1)  # off any line of symmetry
        modes = [Mode(event, each, np.zeros(outer), start) for each in event.branches.cut_sets]
    return modes[:_MOST_MODES]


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
