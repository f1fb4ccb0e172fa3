"""Find the design points of an event: the locally most probable ways for it to happen.

Rays from the origin give starting points on the surface: one for each variable going either way,
one down each gradient, and some at random. From each, SLSQP minimises the distance subject to
the smooth branches of one cut set, so a corner is just two active constraints.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Mask, spans
from cfcli.graph.tracing import affine
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.closed_form import half_space_of
from cfcli.solvers.reliability.derivatives import hessians, values_and_gradients
from cfcli.solvers.reliability.estimate import tail

ITERATIONS = 100
_RADII = np.concatenate([np.arange(0, 10, 0.4), np.geomspace(10, FURTHEST_NORMAL, 14)])
_RANDOM_RAYS = 48
_RANDOM_STARTS = 4
_MOST_STARTS = 64
_MOST_FOLLOWED, _FOLLOWING_ITERATIONS = 8, 30
# A search from a neighbour's point that needs more gradients than this is caught on a kink.
_MOST_FOLLOWING_GRADIENTS = 18
_SAME_DIRECTION = 0.98  # A start whose cosine with a known point is higher would lead to that.
_SAME_POINT = 0.05
_ON_SURFACE = 1e-5
_FAR_MARGIN = 1e6  # stands in for an infinite or undefined margin


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A locally most probable point of an event, in standard normal space."""

    u: Array
    direction: Array  # the unit vector into the event
    cut_set: list[int]
    active: list[int]  # the branches that pass through it; two or more make a corner
    converged: bool
    path: list[tuple[float, float]]  # the distance and the margin at each iteration

    @cached_property
    def beta(self) -> float:
        """Its distance from the origin, which is the reliability index."""
        return float(np.linalg.norm(self.u))


@dataclass(frozen=True, eq=False)
class DesignPointSearch:
    """The design points that a search has found."""

    points: list[DesignPoint]  # nearest first
    hits: Array  # (n, dimension): where the rays first met the event
    is_complete: bool = (
        True  # False if the evaluations ran out before a known way to fail was searched
    )

    def that_matter(self, share: float) -> list[DesignPoint]:
        """Return the points that have at least this share of the nearest's probability."""
        return [p for p in self.points if tail(p.beta) >= share * tail(self.points[0].beta)]


class _AlreadyKnown(Exception):
    pass


class _Enough(Exception):
    """A search of a costly margin has arrived, or is lost."""


def find_design_points(
    event: Event, iterations: int = ITERATIONS, *, thrifty: bool = False
) -> DesignPointSearch:
    """Return the design points on the surface of an event, as seen from the origin."""
    event = replace(event, excluded=None) if event.excluded else event
    event = event.complement() if event.holds_at_origin else event
    key = "design points", affine(event.traced), iterations, thrifty
    if key not in event.memo:
        event.memo[key] = _on_a_plane(event) or _search(
            event, iterations, is_costly=thrifty or event.is_costly
        )
    found: DesignPointSearch = event.memo[key]
    return found


def follow(event: Event, neighbours: Sequence[DesignPointSearch]) -> DesignPointSearch:
    """Return the design points of an event away from the origin, from those of similar events.

    It is much cheaper than a full search, and finds only the ways to fail that the neighbours have.
    """
    starts = [p for found in neighbours for p in found.points[:_MOST_FOLLOWED] if p.converged]
    sets, points, no_hits = (
        event.branches.cut_sets,
        list[DesignPoint](),
        np.empty((0, event.dimension)),
    )
    for start in starts if sets else []:
        cut_set = start.cut_set
        if cut_set not in sets:
            cut_set = sets[_set_margins(event, start.u).argmin()]
        if any(p.converged and start.direction @ p.direction > _SAME_DIRECTION for p in points):
            continue
        point = _descend(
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
    return DesignPointSearch([point], (u + _ON_SURFACE * plane.direction)[None])


def _search(event: Event, iterations: int, *, is_costly: bool) -> DesignPointSearch:
    rng = np.random.default_rng(0)
    origin = np.zeros(event.dimension)
    sets = event.branches.cut_sets
    downhill = -values_and_gradients(event.branches.values, origin)[1]
    downhill = np.vstack([downhill, *(_unit(downhill[each]).sum(axis=0) for each in sets)])
    axes = event.space.factor
    aimed = first_hits(event, np.vstack([downhill, axes, -axes]))
    blind = first_hits(event, rng.standard_normal((_RANDOM_RAYS, event.dimension)))
    points: list[DesignPoint] = []
    wasted: list[int] = []

    def descend(start: Array, cut_set: list[int]) -> None:
        # Once many steps have led nowhere, later searches get only what a sound one needs.
        most = (
            iterations
            if sum(wasted) < (20 if is_costly else 4 * ITERATIONS)
            else min(iterations, 12)
        )
        path: list[tuple[float, float]] = []
        if (
            point := _descend(event, start, cut_set, most, points, path, is_costly=is_costly)
        ) is not None:
            points.append(point)
        wasted.append(0 if point and point.converged else len(path))

    def descend_from(hit: Array) -> None:
        # The nudge takes a start off any line of symmetry, where it would end on a saddle.
        nudge = 0.03 * _unit(rng.standard_normal(event.dimension))
        descend(hit + nudge, sets[_set_margins(event, hit).argmin()])

    for each in sets:
        descend(origin, each)
    # With many cut sets, their own searches have found most points, and rays would repeat them.
    most = 8 if len(sets) > _MOST_STARTS // 2 else min(_MOST_STARTS, 1600 // event.dimension + 1)
    hits = np.vstack([aimed, blind])
    certain, doubtful = np.vstack([aimed[:most], blind[:_RANDOM_STARTS]]), blind[_RANDOM_STARTS:]
    spare = len(doubtful)
    if is_costly:  # then only the nearest hits that no known point accounts for are followed
        doubtful = hits[np.argsort(np.linalg.norm(hits, axis=1), kind="stable")]
        certain, spare = doubtful[: 0 if any(p.converged for p in points) else 1], _RANDOM_STARTS
    for hit in _distinct(certain) if sets else []:
        descend_from(hit)
    for hit in doubtful if sets else []:
        if spare and len(points) < most and all(hit @ p.direction < 0.7 * p.beta for p in points):
            descend_from(hit)
            spare -= 1
    best = best_of(points, hits)
    if len(best) <= _MOST_STARTS // 2:
        best[1:] = [point for point in best[1:] if not _is_saddle(event, point)]
    return DesignPointSearch(best, hits)


def _unit(vectors: Array) -> Array:
    largest = np.maximum(np.abs(vectors).max(axis=-1, keepdims=True), TINY)
    scaled = vectors / largest
    unit: Array = scaled / np.maximum(np.linalg.norm(scaled, axis=-1, keepdims=True), TINY)
    return unit


def first_hits(event: Event, directions: Array) -> Array:
    """Return the first point of the event along each direction that meets it, nearest first."""
    rays = _unit(directions[directions.any(axis=1)])
    inside = np.empty((len(rays), _RADII.size), bool)
    for span in spans(len(rays), event.dimension * _RADII.size):
        points = rays[span].T[:, :, None] * _RADII
        margins = event.margin(points.reshape(event.dimension, -1))
        inside[span] = margins.reshape(points.shape[1:]) <= 0
    inside[:, 0] = False
    rays, first = rays[inside.any(axis=1)], inside[inside.any(axis=1)].argmax(axis=1)
    low, high = _RADII[first - 1], _RADII[first]
    for _ in range(12):
        middle = (low + high) / 2
        within = event.margin(rays.T * middle) <= 0
        low, high = np.where(within, low, middle), np.where(within, middle, high)
    hits: Array = (rays * high[:, None])[np.argsort(high, kind="stable")]
    return hits


def _distinct(points: Array) -> list[Array]:
    kept: list[Array] = []
    for point in points:
        if all(np.linalg.norm(point - other) > 0.1 * np.linalg.norm(point) for other in kept):
            kept.append(point)
    return kept


def _set_margins(event: Event, u: Array) -> Array:
    values = np.nan_to_num(event.branches.values(u[:, None])[:, 0], nan=-_FAR_MARGIN)
    return np.array([values[each].max() for each in event.branches.cut_sets])


def _descend(
    event: Event,
    start: Array,
    cut_set: list[int],
    iterations: int,
    known: list[DesignPoint],
    path: list[tuple[float, float]],
    *,
    is_costly: bool,
    is_hasty: bool = False,
) -> DesignPoint | None:
    """Search from one start. A hasty search stops as soon as it would be judged converged."""
    from scipy.optimize import minimize

    branches = event.branches.of(cut_set)
    slopes = np.linalg.norm(values_and_gradients(branches, start)[1], axis=1)
    scale = np.where((slopes > 0) & (slopes < np.inf), slopes, 1.0)
    reached = [start]

    @lru_cache(maxsize=4)
    def linearised(key: bytes) -> tuple[Array, Array]:
        """Scaled to distances in u, so the user's units do not steer the search."""
        most = min(3 * len(path) + 12, _MOST_FOLLOWING_GRADIENTS if is_hasty else np.inf)
        if is_costly and linearised.cache_info().misses > most:
            raise _Enough
        values, gradients = values_and_gradients(branches, np.frombuffer(key))
        with np.errstate(over="ignore"):
            return _finite(values / scale), _finite(gradients / scale[:, None])

    settled = np.array([point.u for point in known if point.converged]).reshape(-1, start.size)

    def record(u: Array) -> None:
        path.append((float(np.linalg.norm(u)), float((linearised(u.tobytes())[0] * scale).max())))
        if (np.linalg.norm(settled - u, axis=1) < _SAME_POINT).any():
            raise _AlreadyKnown
        reached.append(u.copy())
        if is_costly and len(path) > 1 and np.linalg.norm(u - reached[-2]) < 1e-5:
            raise _Enough
        if is_hasty and _multipliers(u, *linearised(u.tobytes())) is not None:
            raise _Enough

    inside: Any = {
        "type": "ineq",
        "fun": lambda u: -linearised(u.tobytes())[0],
        "jac": lambda u: -linearised(u.tobytes())[1],
    }
    options = {"maxiter": iterations, "ftol": 1e-11}
    settings: Any = {"method": "SLSQP", "jac": True, "callback": record, "options": options}
    objective: Any = _half_square
    try:
        record(start)
        u = minimize(objective, start, constraints=inside, **settings).x
    except _AlreadyKnown:
        return None
    except _Enough:
        u, is_costly = reached[-1], False
    if not np.linalg.norm(u) <= FURTHEST_NORMAL:
        return None
    return _judge(event, u, cut_set, *linearised(u.tobytes()), path)


def _finite(values: Array) -> Array:
    finite: Array = np.maximum(np.fmin(values, _FAR_MARGIN), -_FAR_MARGIN)
    return finite


def _half_square(u: Array) -> tuple[float, Array]:
    return float(u @ u) / 2, u


def _multipliers(u: Array, values: Array, gradients: Array) -> tuple[Mask, Array] | None:
    """Return the branches through a point and their Lagrange multipliers, if it is optimal."""
    from scipy.optimize import nnls

    distances = values / np.maximum(np.linalg.norm(gradients, axis=1), 1e-200)
    on = np.abs(distances) < _ON_SURFACE
    if not on.any() or distances.max() >= _ON_SURFACE:
        return None
    multipliers, residual = nnls(-_unit(gradients[on]).T, u)
    return (on, multipliers) if residual <= 1e-3 * max(float(np.linalg.norm(u)), 0.01) else None


def _judge(
    event: Event,
    u: Array,
    cut_set: list[int],
    values: Array,
    gradients: Array,
    path: list[tuple[float, float]],
) -> DesignPoint | None:
    """Test the optimality conditions ourselves: the optimiser's own flag proves nothing."""
    if (optimal := _multipliers(u, values, gradients)) is not None:
        (on, multipliers), beta = optimal, float(np.linalg.norm(u))
        direction = u / beta if beta > 1e-3 else _unit(-_unit(gradients[on]).sum(axis=0))
        active = np.array(cut_set)[on][multipliers >= 1e-9 * multipliers.max()].tolist()
        if _is_hidden(event, u, direction, cut_set, corner=len(active) > 1):
            return None
        return DesignPoint(u, direction, cut_set, active, True, path)
    hits = first_hits(event, u[None, :])
    return DesignPoint(hits[0], _unit(hits[0]), cut_set, [], False, path) if len(hits) else None


def _is_hidden(event: Event, u: Array, direction: Array, own: list[int], *, corner: bool) -> bool:
    """Whether it is inside another part of the event, on a seam, or not on the surface at all."""
    steps = np.array([-1e-3, 0.0, 1e-8, 1e-6, 2e-5, 1e-3])
    before, *beyond = event.margin(u[:, None] + direction[:, None] * steps) <= 0
    if (before and u @ u > 1e-6) or not (corner or any(beyond)):
        return True
    others = [each != own for each in event.branches.cut_sets]
    return corner and bool((_set_margins(event, u + 1e-4 * direction)[others] <= 0).any())


def _is_saddle(event: Event, point: DesignPoint) -> bool:
    """Whether the surface comes nearer to the origin on both sides of the point."""
    if len(point.active) != 1:
        return False
    function = event.branches.of(point.active)
    slope = float(np.linalg.norm(values_and_gradients(function, point.u)[1][0]))
    across = np.eye(event.dimension) - np.outer(point.direction, point.direction)
    bend = across @ hessians(function, point.u, 0.04 if event.roughness else 2e-3)[0] @ across
    return bool(
        np.isfinite(bend).all() and point.beta * np.linalg.eigvalsh(bend)[0] < -1.05 * slope
    )


def best_of(points: list[DesignPoint], hits: Array) -> list[DesignPoint]:
    """Return the distinct points. An unconverged one stays only if it is the nearest of all."""
    kept: list[DesignPoint] = []
    for point in sorted(points, key=lambda point: point.beta):
        if point.converged and all(np.linalg.norm(point.u - p.u) > _SAME_POINT for p in kept):
            kept.append(point)
    loose = [point for point in points if not point.converged]
    loose += [DesignPoint(hit, _unit(hit), [], [], False, []) for hit in hits]
    nearest = min(loose, key=lambda point: point.beta, default=None)
    if nearest is not None and (not kept or nearest.beta < kept[0].beta - 1e-3):
        kept.insert(0, nearest)
    return kept
