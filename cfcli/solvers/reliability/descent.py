"""Descend from one starting point to a design point, and judge whether it is one.

SLSQP minimises the distance from the origin subject to the smooth branches of one cut set, so a
corner is just two active constraints.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.derivatives import hessians, values_and_gradients
from cfcli.solvers.reliability.rays import first_hits, unit

# A search from a neighbour's point that needs more gradients than this is caught on a kink.
_MOST_FOLLOWING_GRADIENTS = 18
SAME_POINT = 0.05  # Two points that are nearer than this count as one.
ON_SURFACE = 1e-5  # the furthest that a converged point may be from its branches
_OFF_THE_NORMAL = 1e-3  # the largest angle between a converged point and the normal there
_POLISHED = 1e-4  # the share of these two at which a descent stops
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


class _AlreadyKnown(Exception):
    pass


class _Enough(Exception):
    """A search of a costly margin has arrived, or is lost."""


def cut_set_margins(event: Event, u: Array) -> Array:
    """Return the margin of each cut set at the points u, as (cut set, n)."""
    values = np.nan_to_num(event.branches.values(u), nan=-_FAR_MARGIN)
    return np.array([values[each].max(axis=0) for each in event.branches.cut_sets])


def descend(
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
    at_start = values_and_gradients(branches, start)
    slopes = np.linalg.norm(at_start[1], axis=1)
    scale = np.where((slopes > 0) & (slopes < np.inf), slopes, 1.0)
    reached = [start]

    @lru_cache(maxsize=4)
    def linearised(key: bytes) -> tuple[Array, Array]:
        """Scaled to distances in u, so the user's units do not steer the search."""
        most = min(3 * len(path) + 12, _MOST_FOLLOWING_GRADIENTS if is_hasty else np.inf)
        if is_costly and linearised.cache_info().misses > most:
            raise _Enough
        values, gradients = (
            at_start
            if key == start.tobytes()
            else values_and_gradients(branches, np.frombuffer(key))
        )
        with np.errstate(over="ignore"):
            return _finite(values / scale), _finite(gradients / scale[:, None])

    settled = np.array([point.u for point in known if point.converged]).reshape(-1, start.size)

    def record(u: Array) -> None:
        path.append((math.sqrt(u @ u), float((linearised(u.tobytes())[0] * scale).max())))
        if (np.square(settled - u).sum(axis=1) < SAME_POINT**2).any():
            raise _AlreadyKnown
        reached.append(u.copy())
        if is_costly and len(path) > 1 and np.linalg.norm(u - reached[-2]) < 1e-5:
            raise _Enough
        # At the limit of rounding, SLSQP can search along its lines in vain many times over.
        if _multipliers(u, *linearised(u.tobytes()), 1.0 if is_hasty else _POLISHED) is not None:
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


def _multipliers(
    u: Array, values: Array, gradients: Array, slack: float = 1.0
) -> tuple[Mask, Array] | None:
    """Return the branches through a point and their Lagrange multipliers, if it is optimal.

    The slack multiplies the usual tolerances.
    """
    from scipy.optimize import nnls

    distances = values / np.maximum(np.sqrt(np.square(gradients).sum(axis=1)), 1e-200)
    if not abs(distances.max()) < slack * ON_SURFACE:
        return None
    on = np.abs(distances) < slack * ON_SURFACE
    multipliers, residual = nnls(-unit(gradients[on]).T, u)
    is_optimal = residual <= slack * _OFF_THE_NORMAL * max(math.sqrt(u @ u), 0.01)
    return (on, multipliers) if is_optimal else None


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
        direction = u / beta if beta > 1e-3 else unit(-unit(gradients[on]).sum(axis=0))
        active = np.array(cut_set)[on][multipliers >= 1e-9 * multipliers.max()].tolist()
        if _is_hidden(event, u, direction, cut_set, corner=len(active) > 1):
            return None
        return DesignPoint(u, direction, cut_set, active, True, path)
    hits = first_hits(event, u[None, :])
    return DesignPoint(hits[0], unit(hits[0]), cut_set, [], False, path) if len(hits) else None


def _is_hidden(event: Event, u: Array, direction: Array, own: list[int], *, corner: bool) -> bool:
    """Whether it is inside another part of the event, on a seam, or not on the surface at all."""
    steps = np.array([-1e-3, 0.0, 1e-8, 1e-6, 2e-5, 1e-3])
    before, *beyond = event.margin(u[:, None] + direction[:, None] * steps) <= 0
    if (before and u @ u > 1e-6) or not (corner or any(beyond)):
        return True
    others = [each != own for each in event.branches.cut_sets]
    just_beyond = (u + 1e-4 * direction)[:, None]
    return corner and bool((cut_set_margins(event, just_beyond)[others] <= 0).any())


def is_saddle(event: Event, point: DesignPoint) -> bool:
    """Return whether the surface comes nearer to the origin on both sides of the point."""
    if len(point.active) != 1:
        return False
    function = event.branches.of(point.active)
    slope = float(np.linalg.norm(values_and_gradients(function, point.u)[1][0]))
    across = np.eye(event.dimension) - np.outer(point.direction, point.direction)
    bend = across @ hessians(function, point.u, 0.04 if event.roughness else 2e-3)[0] @ across
    return bool(
        np.isfinite(bend).all() and point.beta * np.linalg.eigvalsh(bend)[0] < -1.05 * slope
    )
