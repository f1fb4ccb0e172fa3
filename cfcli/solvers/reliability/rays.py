"""Find where rays from the origin of standard normal space first meet an event."""

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Mask, spans

_RADII = np.concatenate([np.arange(0, 10, 0.4), np.geomspace(10, FURTHEST_NORMAL, 14)])
_HALVINGS = 12  # of the step between two radii
# So few values cost less than the call that evaluates them, so one call then halves three times.
_FEW_VALUES = 1000


def unit(vectors: Array) -> Array:
    """Return the rows scaled to a length of 1, without overflow. A row of zeros stays one."""
    scaled = vectors / np.maximum(np.abs(vectors).max(axis=-1, keepdims=True), TINY)
    lengths = np.sqrt(np.square(scaled).sum(axis=-1, keepdims=True))
    result: Array = scaled / np.maximum(lengths, TINY)
    return result


def first_hits(event: Event, directions: Array) -> Array:
    """Return the first point of the event along each direction that meets it, nearest first."""
    return first_hits_by_group(event, [directions])[0]


def first_hits_by_group(event: Event, groups: list[Array]) -> list[Array]:
    """Return the first hits of several groups of directions, in as few calls as one group takes."""
    directions = np.vstack(groups)
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    rays, owners = unit(directions[directions.any(axis=1)]), owners[directions.any(axis=1)]
    inside = _are_inside(event, rays, np.broadcast_to(_RADII, (len(rays), _RADII.size)))
    inside[:, 0] = False
    meets = inside.any(axis=1)
    rays, owners, first = rays[meets], owners[meets], inside[meets].argmax(axis=1)
    radii = _narrowed(event, rays, _RADII[first - 1], _RADII[first])
    order = np.argsort(radii, kind="stable")
    hits, owners = (rays * radii[:, None])[order], owners[order]
    return [hits[owners == number] for number in range(len(groups))]


def _are_inside(event: Event, rays: Array, radii: Array) -> Mask:
    """Return where the margin has failed, for radii that are given as (ray, radius)."""
    inside = np.empty(radii.shape, bool)
    for span in spans(len(rays), event.dimension * radii.shape[1]):
        points = rays[span].T[:, :, None] * radii[span]
        margins = event.margin(points.reshape(event.dimension, -1))
        inside[span] = margins.reshape(points.shape[1:]) <= 0
    return inside


def _narrowed(event: Event, rays: Array, outside: Array, inside: Array) -> Array:
    """Return the radii just inside the event, from a radius on either side of its surface."""
    at_once = 3 if rays.size <= _FEW_VALUES and event.trace.is_transparent else 1
    parts, step = 2**at_once, inside - outside
    for _ in range(_HALVINGS // at_once):
        step = step / parts
        within = _are_inside(event, rays, outside[:, None] + step[:, None] * np.arange(1, parts))
        outside = outside + step * np.where(within.any(axis=1), within.argmax(axis=1), parts - 1)
    radii: Array = outside + step
    return radii
