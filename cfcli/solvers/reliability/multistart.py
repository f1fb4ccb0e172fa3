"""Choose the starts of a search for design points, and descend from each that may be new."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Mask
from cfcli.solvers.reliability.descent import SAME_POINT, DesignPoint, cut_set_margins, descend
from cfcli.solvers.reliability.joint_descent import descended
from cfcli.solvers.reliability.rays import unit

MOST_STARTS = 64
_RANDOM_STARTS = 4
_FEW_POINTS = 8  # More than these mostly lie on a ring or a sphere, where there is no end to them.
_NUDGE = 0.03  # It takes a start off any line of symmetry, where it would end on a saddle.
# Once so many iterations have led nowhere, a descent gets only as many as a sound one needs.
_PATIENCE, _PATIENCE_IF_COSTLY, _ITERATIONS_OF_A_SOUND_DESCENT = 400, 20, 12


class _Start(NamedTuple):
    """A point from which to descend."""

    u: Array
    cut_set: list[int]
    has_arrived: bool = False  # It is already next to a design point.


class Descents:
    """The descents of one search, and the points that they have found."""

    def __init__(self, event: Event, iterations: int, *, is_costly: bool, is_rough: bool) -> None:
        self._event, self._iterations = event, iterations
        self._is_costly, self._is_rough = is_costly, is_rough
        self._known: list[list[float]] = []  # the converged points
        self._wasted = 0  # the iterations that have led to no new point
        self.points: list[DesignPoint] = []

    def run_all(self, aimed: Array, blind: Array, rng: np.random.Generator) -> None:
        """Descend from the origin, and from where aimed and blind rays have hit the event.

        Most aimed hits are followed, and any other that no known point explains.
        """
        event, sets = self._event, self._event.branches.cut_sets
        waiting = [_Start(np.zeros(event.dimension), each) for each in sets]
        if not self._is_rough:  # The points that these find then stop the other starts early.
            while waiting:
                self._run(waiting.pop(0))
        # With many cut sets, their own descents find most points, and rays would repeat them.
        has_many_sets = len(sets) > MOST_STARTS // 2
        most = _FEW_POINTS if has_many_sets else min(MOST_STARTS, 1600 // event.dimension + 1)
        certain, doubtful = self._divided(aimed, blind, most)
        starts = self._advanced(waiting + self._starts_at(np.vstack([certain, doubtful]), rng))
        first_doubtful = len(waiting) + len(certain)
        for start in starts[:first_doubtful]:
            self._run(start)
        spare = _RANDOM_STARTS if self._is_costly else len(doubtful)
        for hit, start in zip(doubtful, starts[first_doubtful:], strict=True):
            if not spare or len(self.points) >= most:
                break
            if (start.has_arrived and len(self.points) < _FEW_POINTS) or not self._explain(hit):
                self._run(start)
                spare -= 1

    def _divided(self, aimed: Array, blind: Array, most: int) -> tuple[Array, Array]:
        """Return the hits that are followed in any case, and those that are if they seem new."""
        certain = np.vstack([aimed[:most], blind[:_RANDOM_STARTS]])
        doubtful = blind[_RANDOM_STARTS:]
        if self._is_costly:
            hits = np.vstack([aimed, blind])
            doubtful = hits[np.argsort(np.linalg.norm(hits, axis=1), kind="stable")]
            certain = doubtful[: 0 if self._known else 1]
        # On a wavy surface, even a hit that seems to be explained may lead to a point of its own.
        if self._is_costly or not self._event.may_have_islands:
            doubtful = doubtful[~self._explain(doubtful)]
        return _distinct(certain), doubtful

    def _explain(self, hits: Array) -> Mask:
        """Return which hits, in rows, lie so far towards a known point that they belong to it."""
        directions = np.array([p.direction for p in self.points]).reshape(-1, hits.shape[-1])
        betas = np.array([p.beta for p in self.points])
        explained: Mask = (hits @ directions.T >= 0.7 * betas).any(axis=-1)
        return explained

    def _starts_at(self, hits: Array, rng: np.random.Generator) -> list[_Start]:
        """Return a start beside each hit, on the cut set that the hit belongs to."""
        if not len(hits):
            return []
        sets = self._event.branches.cut_sets
        own = [sets[0]] * len(hits)
        if len(sets) > 1:
            own = [sets[number] for number in cut_set_margins(self._event, hits.T).argmin(axis=0)]
        return list(map(_Start, hits + _NUDGE * unit(rng.standard_normal(hits.shape)), own))

    def _advanced(self, starts: list[_Start]) -> list[_Start]:
        """Return the starts after they have descended together, which a costly event is spared."""
        if self._is_costly or not starts:
            return starts
        u, sets = np.array([each.u for each in starts]), [each.cut_set for each in starts]
        known = np.array(self._known).reshape(-1, self._event.dimension)
        ends, have_arrived = descended(self._event, u, sets, known, self._iterations)
        return list(map(_Start, ends, sets, have_arrived.tolist()))

    def _run(self, start: _Start) -> None:
        """Descend from a start, and keep any new point."""
        place = start.u.tolist()
        if any(math.dist(place, other) < SAME_POINT for other in self._known):
            return
        point: DesignPoint | None
        path: list[tuple[float, float]] = []
        if self._is_rough and start.has_arrived and start.u @ start.u < FURTHEST_NORMAL**2:
            point = DesignPoint(start.u, unit(start.u), start.cut_set, [], True, [])
        else:
            most, is_costly = self._iterations, self._is_costly
            if self._wasted >= (_PATIENCE_IF_COSTLY if is_costly else _PATIENCE):
                most = min(most, _ITERATIONS_OF_A_SOUND_DESCENT)
            point = descend(
                self._event, start.u, start.cut_set, most, self.points, path, is_costly=is_costly
            )
        self.points += [point] if point else []
        if point and point.converged:
            self._known.append(point.u.tolist())
        else:
            self._wasted += len(path)


def _distinct(points: Array) -> Array:
    """Return the points, in rows, without any that is within 10% of an earlier one."""
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    are_apart = (gaps > 0.1 * np.linalg.norm(points, axis=1)[:, None]).tolist()
    kept: list[int] = []
    for number, is_apart in enumerate(are_apart):
        if all(is_apart[other] for other in kept):
            kept.append(number)
    return points[kept]
