"""Find the design points of an event: the locally most probable ways for it to happen.

Rays from the origin give starting points on the surface: one for each variable going either way,
one down each gradient, and some at random. They descend together at first, and an optimiser goes
on from each that has not come to a known point.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import Array
from cfcli.graph.tracing import affine
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.closed_form import half_space_of
from cfcli.solvers.reliability.derivatives import values_and_gradients
from cfcli.solvers.reliability.descent import (
    ON_SURFACE,
    SAME_POINT,
    DesignPoint,
    cut_set_margins,
    descend,
    is_saddle,
)
from cfcli.solvers.reliability.estimate import tail
from cfcli.solvers.reliability.multistart import MOST_STARTS, Descents
from cfcli.solvers.reliability.rays import first_hits_by_group, unit

ITERATIONS = 100
_RANDOM_RAYS = 48
_MOST_FOLLOWED, _FOLLOWING_ITERATIONS = 8, 30
_SAME_DIRECTION = 0.98  # A start whose cosine with a known point is higher would lead to that.


@dataclass(frozen=True, eq=False)
class DesignPointSearch:
    """The design points that a search has found."""

    points: list[DesignPoint]  # nearest first
    hits: Array  # (n, dimension): where the rays first met the event
    # False if the evaluations ran out before a known way to fail was searched.
    is_complete: bool = True

    def that_matter(self, share: float) -> list[DesignPoint]:
        """Return the points that have at least this share of the nearest's probability."""
        return [p for p in self.points if tail(p.beta) >= share * tail(self.points[0].beta)]


def find_design_points(
    event: Event, iterations: int = ITERATIONS, *, thrifty: bool = False, rough: bool = False
) -> DesignPointSearch:
    """Return the design points on the surface of an event, as seen from the origin.

    A thrifty search follows few rays. A rough one follows them all, but may place a point only to
    about 0.02, which is enough for the centre of a sample.
    """
    event = replace(event, excluded=None) if event.excluded else event
    event = event.complement() if event.holds_at_origin else event
    key = "design points", affine(event.traced), iterations, thrifty, rough
    if key not in event.memo:
        is_costly = thrifty or event.is_costly
        # A thin part of an event is recognised only at its exact design point.
        is_rough = rough and not is_costly and event.keeps_rays
        descents = Descents(event, iterations, is_costly=is_costly, is_rough=is_rough)
        event.memo[key] = _on_a_plane(event) or _search(event, descents)
    found: DesignPointSearch = event.memo[key]
    return found


def follow(event: Event, neighbours: Sequence[DesignPointSearch]) -> DesignPointSearch:
    """Return the design points of an event away from the origin, from those of similar events.

    It is much cheaper than a full search, and finds only the ways to fail that the neighbours have.
    """
    starts = [p for found in neighbours for p in found.points[:_MOST_FOLLOWED] if p.converged]
    sets, no_hits = event.branches.cut_sets, np.empty((0, event.dimension))
    points: list[DesignPoint] = []
    for start in starts if sets else []:
        cut_set = start.cut_set
        if cut_set not in sets:
            cut_set = sets[cut_set_margins(event, start.u[:, None]).argmin()]
        if any(p.converged and start.direction @ p.direction > _SAME_DIRECTION for p in points):
            continue
        point = descend(
            event,
            start.u,
            cut_set,
            _FOLLOWING_ITERATIONS,
            points,
            [],
            is_costly=True,
            is_hasty=True,
        )
        if point is not None:
            points.append(point)
    return DesignPointSearch(best_of(points, no_hits), no_hits)


def _on_a_plane(event: Event) -> DesignPointSearch | None:
    """Return the one design point of a half-space, which needs no search; or else None."""
    if (plane := half_space_of(event)) is None:
        return None
    u, (cut_set, *_) = plane.beta * plane.direction, event.branches.cut_sets
    margins = event.margin(np.column_stack([np.zeros(u.size), u])).tolist()
    path = list(zip((0.0, plane.beta), margins, strict=True))
    point = DesignPoint(u, plane.direction, cut_set, cut_set, True, path)
    return DesignPointSearch([point], (u + ON_SURFACE * plane.direction)[None])


def _search(event: Event, descents: Descents) -> DesignPointSearch:
    rng, origin = np.random.default_rng(0), np.zeros(event.dimension)
    sets, axes = event.branches.cut_sets, event.space.factor
    downhill = -values_and_gradients(event.branches.values, origin)[1]
    downhill = np.vstack([downhill, *(unit(downhill[each]).sum(axis=0) for each in sets)])
    at_random = rng.standard_normal((_RANDOM_RAYS, event.dimension))
    aimed, blind = first_hits_by_group(event, [np.vstack([downhill, axes, -axes]), at_random])
    if sets:
        descents.run_all(aimed, blind, rng)
    hits = np.vstack([aimed, blind])
    best = best_of(descents.points, hits)
    if len(best) <= MOST_STARTS // 2:
        best[1:] = [point for point in best[1:] if not is_saddle(event, point)]
    return DesignPointSearch(best, hits)


def best_of(points: list[DesignPoint], hits: Array) -> list[DesignPoint]:
    """Return the distinct points. An unconverged one stays only if it is the nearest of all."""
    kept: list[DesignPoint] = []
    for point in sorted(points, key=lambda point: point.beta):
        if point.converged and all(np.linalg.norm(point.u - p.u) > SAME_POINT for p in kept):
            kept.append(point)
    loose = [point for point in points if not point.converged]
    if len(hits):
        hit = hits[np.linalg.norm(hits, axis=1).argmin()]
        loose.append(DesignPoint(hit, unit(hit), [], [], False, []))
    nearest = min(loose, key=lambda point: point.beta, default=None)
    if nearest is not None and (not kept or nearest.beta < kept[0].beta - 1e-3):
        kept.insert(0, nearest)
    return kept
