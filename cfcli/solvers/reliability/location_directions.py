"""The directions in which each of many locations fails, from its margin along rays."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import OwnAges
from cfcli.graph.arrays import FURTHEST_NORMAL, TINY, Array, Indices, Mask
from cfcli.quick_dataclass import dataclass

When = Age | OwnAges
# From points, (normal, location, n), to the margins of those locations, (location, n).
Margins = Callable[[Array, Indices, When], Array]

MODES = 5  # the directions of failure that are kept for each location
LARGEST_MARGIN = 50.0  # A margin scatters by about one, so nothing is learnt from a larger one.

_RADII = np.concatenate([np.arange(0, 10, 0.7), np.geomspace(10, FURTHEST_NORMAL, 6)])
_ANGLES = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_NEGLIGIBLE_SQUARE = 28.0  # A squared distance larger by this holds a millionth of the probability.
_AT_ONCE = 30_000  # samples, which then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class FailureDirections:
    """The directions in which each location fails soonest, and the distances to failure."""

    which: Indices
    directions: Array  # (location, mode, normal)
    radii: Array  # (location, mode), nearest first
    slopes: Array  # how steeply each margin falls at the nearest; 0 where it is not seen to
    # A step that lowers the margin by one from any point, as (location, normal); or else 0.
    shifts: Array

    @classmethod
    def along(
        cls, pool: Array, margins: Margins, which: Indices, age: When, shifts: Array
    ) -> FailureDirections:
        """Choose each location's directions from a pool, by following the margin along them."""
        radii, slopes, first = _along(pool, margins, which, age)
        # Where the origin has failed, the steepest way down still gives the line.
        order = np.lexsort((first, radii), axis=1)[:, :MODES]
        radii, slopes = (np.take_along_axis(each, order, 1) for each in (radii, slopes))
        return cls(which, pool[order], radii, slopes[:, 0], shifts)

    def of(self, rows: Indices | Mask) -> FailureDirections:
        """Return those of some of the locations."""
        return FailureDirections(*(values[rows] for values in vars(self).values()))

    def distances(self, offset: Array, scale: Array) -> tuple[Array, Array]:
        """Return the distance and unit direction to each mode, in a location's own normals."""
        own = self.directions * scale
        lengths = np.maximum(np.linalg.norm(own, axis=2, keepdims=True), 1e-9)
        return (self.radii[..., None] - self.directions @ offset) / lengths, own / lengths


def split(rows: Indices, width: int) -> list[Indices]:
    """Divide locations, each with so many samples, into the parts that are evaluated at once."""
    return np.array_split(rows, min(rows.size, 1 + rows.size * width // _AT_ONCE))


def nearest_in_a_plane(margins: Margins, location: int, age: When) -> list[Array]:
    """Return the directions in which a location with two normals is locally nearest to failure.

    Rays all round the origin show them at far less cost than a search. The nearest comes first. If
    the origin has failed, they are those of the steepest ways down.
    """
    rays = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    radii, _, first = (each[0] for each in _along(rays, margins, np.array([location]), age))
    scores = radii if radii.any() else first
    is_least = (scores < np.roll(scores, 1)) & (scores <= np.roll(scores, -1))
    is_least &= radii**2 < radii.min() ** 2 + _NEGLIGIBLE_SQUARE
    return list(rays[is_least][scores[is_least].argsort()])


def _along(rays: Array, margins: Margins, which: Indices, age: When) -> tuple[Array, Array, Array]:
    """Return the distance to failure, the margin's fall there, and the margin one step out.

    Each is given as (location, ray).
    """
    points = (rays.T[:, :, None] * _RADII).reshape(rays.shape[1], 1, -1)
    found = np.vstack([margins(points, part, age) for part in split(which, points.shape[2])])
    found = np.clip(found.reshape(which.size, len(rays), -1), -LARGEST_MARGIN, LARGEST_MARGIN)
    first = np.maximum((found <= 0).argmax(axis=2), 1)
    before, after = (np.take_along_axis(found, i[..., None], 2)[..., 0] for i in (first - 1, first))
    share = np.clip(before / np.maximum(before - after, TINY), 0.0, 1.0)
    widths = _RADII[first] - _RADII[first - 1]
    radii = np.where((found <= 0).any(axis=2), _RADII[first - 1] + share * widths, FURTHEST_NORMAL)
    return radii, np.maximum(before - after, 0.0) / widths, found[..., 1]
