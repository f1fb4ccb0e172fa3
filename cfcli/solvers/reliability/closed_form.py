"""The design point and the probability of an event that is proved to be a half-space."""

from __future__ import annotations

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, Array
from cfcli.graph.half_space import linear_equivalent
from cfcli.graph.tracing import affine
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Estimate, tail

ROUTE, CHECK = "the closed form for a plane", "evaluations on both sides of it"
_PROBES = 32  # on each side of the plane
_PROBE_SPREAD = 2.0  # along the plane, in standard deviations
# The distance of the probes from the plane. At any β it moves the probability by under 1e-6.
_CLEARANCE = 2e-8


@dataclass(frozen=True, eq=False)
class HalfSpace:
    """The points u of standard normal space at which direction · u ≥ beta."""

    beta: float
    direction: Array  # a unit vector

    def estimate(self) -> Estimate:
        """Return its probability, with the bounds that the probes have confirmed."""
        lower, upper = tail(self.beta + _CLEARANCE), tail(self.beta - _CLEARANCE)
        return Estimate(pf=tail(self.beta), lower=lower, upper=upper, evaluations=2 * _PROBES)


def half_space_of(event: Event) -> HalfSpace | None:
    """Return the half-space that an event is, if its trace proves that and its margin agrees."""
    if event.excluded or not event.fails_by_its_sign:
        return None
    if (key := ("half-space", affine(event.traced))) not in event.memo:
        proved = _proved(event)
        event.memo[key] = proved if proved and _is_confirmed(event, proved) else None
    found: HalfSpace | None = event.memo[key]
    return found


def _proved(event: Event) -> HalfSpace | None:
    if (line := linear_equivalent(event.trace, event.traced)) is None:
        return None
    offset, slopes = line
    with np.errstate(over="ignore"):
        length = float(np.linalg.norm(slopes))
    # An overflow could make the margin NaN, which counts as failure whatever the algebra says.
    is_finite = np.isfinite(event.margin_range).all()
    if not (is_finite and abs(offset) < FURTHEST_NORMAL * length < np.inf):
        return None
    return HalfSpace(offset / length, -slopes / length + 0.0)  # Adding zero turns -0.0 into 0.0.


def _is_confirmed(event: Event, plane: HalfSpace) -> bool:
    """Return whether the margin changes its sign at the plane. Rounding could prevent that."""
    points = _PROBE_SPREAD * np.random.default_rng(0).standard_normal((event.dimension, _PROBES))
    points[:, 0] = 0.0
    points += np.outer(plane.direction, plane.beta - plane.direction @ points)
    step = _CLEARANCE * plane.direction[:, None]
    inside = event.contains(np.hstack([points - step, points + step]))
    return bool(inside[_PROBES:].all() and not inside[:_PROBES].any())
