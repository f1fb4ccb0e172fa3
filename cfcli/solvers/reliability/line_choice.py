"""Choose the lines that suit an explored event: their kind, their direction and their basis."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, Array
from cfcli.graph.budget import room
from cfcli.graph.monotonicity import never_rises
from cfcli.solvers.reliability.derivatives import gradients_at_each
from cfcli.solvers.reliability.estimate import tail
from cfcli.solvers.reliability.exploration import Exploration
from cfcli.solvers.reliability.line_sampling import (
    Lines,
    LinesWithExclusion,
    ScannedLines,
    StraightLines,
)
from cfcli.solvers.reliability.rays import unit

_MOST_MARKS = 40
_NORMALS = 48  # of the surface, which show the ways in which it bends
_MOST_LEADING, _MOST_ALIGNED_INPUTS = 3, 100
_LEADING_SHARE = 0.9  # of the normals' scatter across the lines, that those few ways must hold


def choose_lines(explored: Exploration, beta: float | None = None) -> Lines:
    """Return the kind of lines, and their direction, that suit an explored event."""
    event, direction = explored.event, steepest_direction(explored)
    if event.shift is not None:
        points = explored.found.points
        nearest = points[0].direction if points else event.shift / np.linalg.norm(event.shift)
        # Lines that only graze the surface make a steep integrand; scanning others is better.
        if abs(nearest @ event.shift) >= 0.2 * np.linalg.norm(event.shift):
            return straight_lines(event, event.shift)
    reach = reach_beyond(explored.beta if beta is None else beta)
    return _excluding(event, lambda part: _scanned(part, direction, reach, explored.examples))


def straight_lines(event: Event, shift: Array) -> Lines:
    """Return the lines along an event's shift, on which its probability has a closed form."""
    length = float(np.linalg.norm(shift))
    return _excluding(event, lambda part: StraightLines(part.margin, shift / length, 1 / length))


def _excluding(event: Event, lines_of: Callable[[Event], Lines]) -> Lines:
    """Return an event's lines without any part that it excludes, which is solved on them too."""
    whole = lines_of(event)
    if not event.excluded:
        return whole
    return LinesWithExclusion(event.margin, whole.direction, whole, lines_of(event.excluded))


def _scanned(event: Event, direction: Array, reach: float, examples: Array) -> ScannedLines:
    places = direction @ examples
    if (
        places.size
        and event.fails_by_its_sign
        and never_rises(event.trace, event.traced, direction)
    ):
        marks = np.quantile(places, [0.05, 0.8]) - [0.3, 0.0]  # Most roots lie between these.
        return ScannedLines(event.finite_margin, direction, reach, marks, crosses_once=True)
    return ScannedLines(event.finite_margin, direction, reach, cluster_ends(places)[:_MOST_MARKS])


def aligned(lines: Lines, explored: Exploration) -> Lines:
    """Return the lines with a basis that begins with the few ways in which the surface bends.

    Sobol points are most even in their first coordinates, and gain most if only a few matter.
    """
    event, examples = explored.event, explored.examples
    cost = _NORMALS * (2 * event.dimension + 1)
    if event.is_costly or not 2 < event.dimension <= _MOST_ALIGNED_INPUTS or cost > room() / 20:
        return lines
    if examples.shape[1] < _NORMALS:
        return lines
    points = examples[:, np.linspace(0, examples.shape[1] - 1, _NORMALS).astype(int)].T
    gradients = gradients_at_each(lambda u: event.finite_margin(u)[None], points)[1][:, 0]
    across = unit(gradients) @ lines.basis
    scatter, axes = np.linalg.eigh(across.T @ across)
    if scatter[-_MOST_LEADING:].sum() <= _LEADING_SHARE * scatter.sum():
        return lines
    return lines.led_by(lines.basis @ axes[:, ::-1][:, :_MOST_LEADING])


def steepest_direction(explored: Exploration) -> Array:
    """Return one that crosses the surface steeply at the design points that matter most."""
    points = explored.found.that_matter(1e-4)
    direction = np.zeros(explored.event.dimension)
    for point in points:
        sign = -1.0 if point.direction @ direction < -0.5 * np.linalg.norm(direction) else 1.0
        weight = math.sqrt(tail(point.beta) / max(tail(points[0].beta), 1e-320))
        direction += sign * max(weight, 1e-3) * point.direction
    length = float(np.linalg.norm(direction))
    return direction / length if length else np.eye(1, direction.size).ravel()


def cluster_ends(values: Array) -> Array:
    """Return the values that have a wide gap on one side, which marks the ends of any island."""
    values = np.sort(values)
    gaps = np.diff(values, prepend=-np.inf, append=np.inf) > 0.1
    ends: Array = values[gaps[:-1] | gaps[1:]]
    return ends


def reach_beyond(beta: float) -> float:
    """Return the distance beyond which lies under 1e-13 of the probability beyond beta."""
    return min(math.sqrt(beta**2 + 60), FURTHEST_NORMAL + 0.5)
