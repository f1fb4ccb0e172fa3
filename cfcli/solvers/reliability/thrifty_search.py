"""Find design points with few evaluations, for a small limit or an external program.

From the origin, or from the design point of the last similar event, it takes the steps of Hasofer,
Lind, Rackwitz and Fiessler with a line search (Zhang and Der Kiureghian, 1995). Their lengths allow
for the curvature that earlier steps have shown, by the BFGS update. Unlike the full search it
follows no rays, and so can pass by a way to fail.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import field, replace

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array
from cfcli.graph.budget import OutOfEvaluations, affordable, at_most, room
from cfcli.graph.tracing import affine
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.derivatives import forward_gradients
from cfcli.solvers.reliability.descent import DesignPoint
from cfcli.solvers.reliability.design_points import ITERATIONS, DesignPointSearch, best_of

# All lengths are in standard deviations.
_LONGEST_STEP = 4.0  # A longer one could give a program inputs that it cannot solve.
# After a step this short, β is good to about 0.001. Outputs of seven digits allow no stricter test.
_SHORT_STEP, _OFF_THE_NORMAL = 0.03, 0.06
_NEARLY_THERE = 0.3  # A search that is cut short with a step like this still gives a rough point.
_STEP_SHARES = (1.0, 0.5, 0.2, 0.05)
_MOST_ITERATIONS = 30
_KEPT_FOR_SAMPLES = 0.4  # of the evaluations, once there is one design point
_MOST_PROBES, _MOST_FOLLOWED = 2000, 4
_FIRST_RADII = (2.0, 4.0, 6.0, 9.0)  # of the probes, while no failure is known

Function = Callable[[Array], Array]


@dataclass(eq=False)
class ThriftySearch:
    """Searches one event after another, each from the design points of the one before."""

    # A cut set that seems over twice as far as a known point is left to a check that follows.
    skips_remote_sets: bool = False
    # By the inputs, the side of the surface and the cut set: the last point, and its Hessian.
    _starts: dict[object, tuple[Array, Array]] = field(default_factory=dict)

    def __call__(self, event: Event, iterations: int = ITERATIONS) -> DesignPointSearch:
        """Return the design points as seen from the origin. Raises OutOfEvaluations."""
        event = _far_side(event)
        if (key := ("thrifty search", affine(event.traced))) not in event.memo:
            event.memo[key] = self._search(event, min(iterations, _MOST_ITERATIONS))
            if not event.memo[key].points:
                event.memo[key] = _probed(event, event.memo[key])
        found: DesignPointSearch = event.memo[key]
        return found

    def probed(self, event: Event) -> DesignPointSearch:
        """Return them with any that show at a few points in other directions."""
        found, event = self(event), _far_side(event)
        if (key := ("probed search", affine(event.traced))) not in event.memo:
            event.memo[key] = _probed(event, found) if found.points else found
        probed: DesignPointSearch = event.memo[key]
        return probed

    def _search(self, event: Event, iterations: int) -> DesignPointSearch:
        sets, origin = event.branches.cut_sets, np.zeros(event.dimension)
        keys = [(tuple(event.space.names), event.is_survival, tuple(each)) for each in sets]
        distances, at_origin = np.zeros(len(sets)), None
        if len(sets) > 1:
            values = event.branches.values(origin[:, None])[:, 0]
            at_origin = values, forward_gradients(event.branches.values, origin, values)
            with np.errstate(all="ignore"):
                each = np.nan_to_num(values / np.linalg.norm(at_origin[1], axis=1), nan=np.inf)
            distances = np.array([each[own].max() for own in sets])
        points, is_complete = list[DesignPoint](), True
        kept = _KEPT_FOR_SAMPLES * room() if room() < math.inf else 0.0
        for index in np.argsort(distances).tolist():
            is_remote = any(2 * p.beta + 3 < distances[index] < math.inf for p in points)
            if is_remote and self.skips_remote_sets:
                continue
            own = sets[index]
            descent = _Descent(event.branches.of(own), own, origin, np.eye(origin.size))
            if keys[index] in self._starts:
                descent.u, descent.hessian = self._starts[keys[index]]
            elif at_origin is not None:
                descent.known = at_origin[0][own], at_origin[1][own]
            try:
                with at_most(room() - kept if points else math.inf):
                    point = descent.run(iterations)
            except OutOfEvaluations:
                point, is_complete = descent.rough, False
                if not (points or point):
                    raise
            if point is not None:
                points.append(point)
            if point is not None and point.converged:
                self._starts[keys[index]] = point.u, descent.hessian
        no_hits = np.empty((0, event.dimension))
        return DesignPointSearch(best_of(points, no_hits), no_hits, is_complete)


def _far_side(event: Event) -> Event:
    """Return the whole event, or its complement if that is the side away from the origin."""
    event = replace(event, excluded=None) if event.excluded else event
    return event.complement() if event.holds_at_origin else event


def _probed(event: Event, found: DesignPointSearch) -> DesignPointSearch:
    """Try points on a sphere, and search from those failures that no known point accounts for."""
    rng, size, points = np.random.default_rng(0), event.dimension, list(found.points)
    count = affordable(_MOST_PROBES, 0.04)
    aimed = [*(-p.direction for p in points), *event.space.factor, *-event.space.factor]
    rays = np.vstack([*aimed, rng.standard_normal((count, size))])[: max(count, 1 + (not points))]
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    hits, is_complete = np.empty((0, size)), found.is_complete
    with suppress(OutOfEvaluations), at_most((1 - _KEPT_FOR_SAMPLES) * room()):
        for radius in [points[0].beta + 1.5] if points else _FIRST_RADII:
            margins, values = event.margin_and_branches(radius * rays.T)
            (failed,) = np.nonzero(margins <= 0)
            if (hits := radius * rays[failed]).size:
                break
        spare, sets = _MOST_FOLLOWED, event.branches.cut_sets
        for hit, at_hit in zip(hits, np.nan_to_num(values.T[failed], nan=-1.0), strict=True):
            if any(hit @ p.direction > 0.7 * p.beta for p in points):
                continue
            is_complete = False
            if not (spare and sets):
                break
            own, spare = sets[int(np.argmin([at_hit[each].max() for each in sets]))], spare - 1
            descent = _Descent(event.branches.of(own), own, hit, np.eye(size))
            points += filter(None, [descent.run(_MOST_ITERATIONS)])
            is_complete = found.is_complete
    return DesignPointSearch(best_of(points, hits[:1]), hits, is_complete)


@dataclass(eq=False)
class _Descent:
    """The search for the nearest point at which all the branches of one cut set have failed."""

    branches: Function
    cut_set: list[int]
    u: Array
    hessian: Array  # of the Lagrangian; the identity gives the plain HL-RF step
    known: tuple[Array, Array] | None = None  # the values and the gradients at the start
    rough: DesignPoint | None = None  # where the next step would lead, if that is short

    def run(self, iterations: int) -> DesignPoint | None:
        """Return the point, or None if no step leads to one. Raises OutOfEvaluations."""
        u, path = _on_the_grid(self.u), list[tuple[float, float]]()
        values = self.known[0] if self.known else self.branches(u[:, None])[:, 0]
        gradients = self.known[1] if self.known else forward_gradients(self.branches, u, values)
        before = u, values
        for count in range(1, iterations + 1):
            path.append((float(np.linalg.norm(u)), float(values.max())))
            if (found := _best_step(self.hessian, u, values, gradients)) is None:
                break
            step, multipliers = found
            length = float(np.linalg.norm(step))
            is_normal = np.linalg.norm(u + multipliers @ gradients) < _OFF_THE_NORMAL
            has_converged = bool(length < _SHORT_STEP and is_normal)
            self.rough = None
            if length < _NEARLY_THERE:
                self.rough = self._point(u + step, multipliers, gradients, has_converged, path)
            if has_converged or count == iterations or path[-1][0] > FURTHEST_NORMAL:
                break
            step = step * min(1.0, _LONGEST_STEP / max(length, TINY))
            if (moved := self._line_search(step, multipliers, [before, (u, values)])) is None:
                break
            before, (u, values) = (u, values), moved
            earlier, gradients = gradients, forward_gradients(self.branches, u, values)
            # A long step says little about the curvature at its end.
            if np.linalg.norm(step := u - before[0]) < _LONGEST_STEP / 2:
                change = step + multipliers @ (gradients - earlier)
                self.hessian = _updated(self.hessian, step, change)
        return self.rough

    def _line_search(
        self, step: Array, multipliers: Array, last: list[tuple[Array, Array]]
    ) -> tuple[Array, Array] | None:
        """Return the first point along a step that is better than one of the last two."""

        def merit(u: Array, values: Array) -> float:
            with np.errstate(all="ignore"):
                return float(u @ u / 2 + 2 * multipliers @ np.maximum(values, 0.0))

        worst = max(merit(*each) for each in last)
        for share in _STEP_SHARES:
            u = _on_the_grid(last[-1][0] + share * step)
            values = self.branches(u[:, None])[:, 0]
            if np.isfinite(values).all() and merit(u, values) < worst:
                return u, values
        return None

    def _point(
        self,
        u: Array,
        multipliers: Array,
        gradients: Array,
        has_converged: bool,
        path: list[tuple[float, float]],
    ) -> DesignPoint:
        pulls, beta = multipliers * np.linalg.norm(gradients, axis=1), float(np.linalg.norm(u))
        inwards = u if beta > 1e-3 else -gradients.sum(axis=0)
        direction = inwards / max(float(np.linalg.norm(inwards)), TINY)
        active = np.array(self.cut_set)[pulls >= 1e-6 * pulls.max()].tolist()
        return DesignPoint(u, direction, self.cut_set, active, has_converged, [*path, (beta, 0.0)])


def _on_the_grid(u: Array) -> Array:
    """Round a point, so that another machine asks a recorded program for the very same inputs."""
    return np.round(u, 6)


def _best_step(
    hessian: Array, u: Array, values: Array, gradients: Array
) -> tuple[Array, Array] | None:
    """Return the step to the nearest point beyond the tangent planes, and its multipliers.

    It is a least-distance problem, solved as in chapter 23 of Lawson and Hanson (1974).
    """
    from scipy.optimize import nnls

    slopes = np.linalg.norm(gradients, axis=1)
    sloping = (slopes > 0) & np.isfinite(slopes) & np.isfinite(values)
    if not sloping.any() or not (values[~sloping] <= 0).all():
        return None
    root = np.linalg.cholesky(hessian)
    normals = np.linalg.solve(root, (gradients[sloping] / slopes[sloping, None]).T)
    pull = np.linalg.solve(root, u)
    gaps = np.clip(values[sloping] / slopes[sloping], -1e3, 1e3) - pull @ normals
    matrix, target = np.vstack([-normals, gaps]), np.eye(u.size + 1)[-1]
    weights = nnls(matrix, target)[0]
    residual = matrix @ weights - target
    if residual[-1] > -1e-9:  # The planes leave no point.
        return None
    multipliers = np.zeros(values.size)
    multipliers[sloping] = weights / -residual[-1] / slopes[sloping]
    return np.linalg.solve(root.T, residual[:-1] / -residual[-1] - pull), multipliers


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """Return the BFGS update, with Powell's damping to keep it positive definite."""
    foreseen = hessian @ step
    expected, seen = float(step @ foreseen), float(step @ change)
    if not (expected > 0 and math.isfinite(seen)):
        return hessian
    if seen < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        change = share * change + (1 - share) * foreseen
    gained = np.outer(change, change) / (step @ change)
    updated: Array = hessian + gained - np.outer(foreseen, foreseen) / expected
    scales = np.linalg.eigvalsh(updated)
    return updated if scales[0] > 1e-3 and scales[-1] < 1e4 else np.eye(step.size)
