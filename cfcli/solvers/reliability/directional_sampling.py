"""A first estimate of an event from rays in random directions (Bjerager, 1988).

Like subset simulation, it uses no gradient. But it follows no slope either: it takes so many rays
that a way to fail in any direction gets its share of them. It suits a margin whose branches are
concave and safe at the origin, since a ray that has entered the event then never leaves it.
"""

from __future__ import annotations

import math

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import Array, Indices
from cfcli.graph.budget import room
from cfcli.solvers.reliability.estimate import Z95, Estimate, tail
from cfcli.solvers.reliability.roots import roots_between

ROUTE = "directional sampling"
_RAYS_TO_ANY_MODE = 20  # the effective number, whichever way the mode lies
_FEWEST_RAYS, _MOST_RAYS = 4000, 60_000  # With more, subset simulation would be the cheaper.
_RAYS_AT_ONCE = 16_000
_EVALUATIONS_OF_A_RAY = 4  # at most, on average
_PRECISION = 0.25  # as subset simulation has at a probability of about 1e-6
_NEAR_ENOUGH = 1.25  # Rays that are short by no more than this factor are not worth another round.
_BEYOND_THE_RAYS = 0.02  # the probability outside their sphere, over that beyond the nearest plane
_MOST_NEGLECTED = 0.1  # the largest share of the estimate that this may be
_ROOT_TOLERANCE = 0.01  # Even across a jump, it moves a probability of 1e-9 by only about 2%.
_EXAMPLES = 400
_LARGEST_BETA = 12.0


def sample_directions(
    event: Event, beta: float, effort: float, rng: np.random.Generator
) -> tuple[Estimate, Array] | None:
    """Return the probability of an event at this distance, and some points drawn from it.

    It returns None if the event does not suit, or would need too many rays.
    """
    from scipy.special import chdtrc, chdtri

    if event.dimension < 2 or beta > _LARGEST_BETA or not event.keeps_rays:
        return None
    most = min(effort * _MOST_RAYS, room() / 2 / _EVALUATIONS_OF_A_RAY)
    wanted = effort * max(_RAYS_TO_ANY_MODE / _share_of_a_mode(event.dimension, beta), _FEWEST_RAYS)
    if wanted > most:
        return None
    neglected = _BEYOND_THE_RAYS * tail(beta)
    rays = _Rays(event, math.sqrt(chdtri(event.dimension, neglected)))
    hits, count = np.empty((event.dimension, 0)), 0
    while count < wanted:
        while count < wanted:
            pairs = math.ceil(min(wanted - count, _RAYS_AT_ONCE) / 2)
            hits, count = np.hstack([hits, rays.hits(pairs, rng)]), count + 2 * pairs
        tails = chdtrc(event.dimension, np.square(hits).sum(axis=0))
        # A sharp corner holds far less than its distance suggests, and may lie beyond the sphere.
        if (total := float(tails.sum())) < neglected / _MOST_NEGLECTED * count:
            return None
        error = math.sqrt(max(float(np.square(tails / total).sum()) - 1 / count, 1 / count**2))
        if (shortfall := effort * (Z95 * error / _PRECISION) ** 2) > _NEAR_ENOUGH:
            wanted = shortfall * count
        if wanted > most:
            return None
    chosen = rng.choice(tails.size, _EXAMPLES, p=tails / total)
    examples = _beyond(hits[:, chosen], rng)
    return Estimate.about(total / count, Z95 * error, rays.evaluations), examples


def _beyond(hits: Array, rng: np.random.Generator) -> Array:
    """Return a point further out on the ray of each hit, drawn from the standard normal."""
    from scipy.special import chdtrc, chdtri

    dimension, squares = len(hits), np.square(hits).sum(axis=0)
    # The inverse of the chi-squared tail is slow, and its logarithm is nearly straight.
    table = np.linspace(squares.min(), squares.max() + 4 * chdtri(dimension, 0.01), 64)
    wanted = rng.standard_exponential(squares.size) - np.log(chdtrc(dimension, squares))
    drawn = np.interp(wanted, -np.log(chdtrc(dimension, table)), table)
    points: Array = hits * np.sqrt(np.maximum(drawn / squares, 1.0))
    return points


def _share_of_a_mode(dimension: int, beta: float) -> float:
    """Return about what share of all rays count in effect towards a half-space at this distance."""
    # Its directions scatter as a normal does, and such a bump has the area of 2√π widths a side.
    log_side = math.log(2 * math.sqrt(math.pi / (beta**2 + dimension / 2)))
    log_sphere = math.log(2) + dimension / 2 * math.log(math.pi) - math.lgamma(dimension / 2)
    return math.exp(min(max((dimension - 1) * log_side - log_sphere, -100.0), 0.0))


class _Rays:
    """Rays from the origin to a sphere, and the count of their evaluations."""

    def __init__(self, event: Event, radius: float) -> None:
        self._event, self._radius, self.evaluations = event, radius, 0
        self._at_origin = self._margin(np.zeros((event.dimension, 1)))

    def _margin(self, u: Array) -> Array:
        self.evaluations += u.shape[1]
        return self._event.finite_margin(u)

    def hits(self, pairs: int, rng: np.random.Generator) -> Array:
        """Return where those of some new pairs of opposite rays that meet the event enter it."""
        rays = rng.standard_normal((self._event.dimension, pairs))
        rays /= np.sqrt(np.einsum("ij,ij->j", rays, rays))
        rays = np.hstack([rays, -rays])
        at_sphere = self._margin(self._radius * rays)
        (meeting,) = np.nonzero(at_sphere <= 0)

        def along(radii: Array, numbers: Indices) -> Array:
            return self._margin(rays[:, meeting[numbers]] * radii)

        ends = np.outer([0.0, self._radius], np.ones(meeting.size))
        values = np.array(np.broadcast_arrays(self._at_origin, at_sphere[meeting]))
        hits: Array = rays[:, meeting] * roots_between(along, ends, values, _ROOT_TOLERANCE)
        return hits
