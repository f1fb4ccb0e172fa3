"""Let many starting points descend towards design points together, with one model call a step.

Most starts of a search only lead to a point that is known already. This shows which, for far less
than it costs to run an optimiser from each. A step goes towards the nearest point of the linearised
cut set (Rackwitz and Fiessler, 1978), and is shortened where the surface is curved.
"""

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import TINY, VALUES_AT_ONCE, Array, Mask
from cfcli.solvers.reliability.derivatives import gradients_at_each
from cfcli.solvers.reliability.descent import SAME_POINT

_MOST_STEPS = 16
# A step longer than this share of the distance from the origin might leave its start's valley.
_LONGEST_STEP = 0.6
_SETTLED = 0.01  # A point has arrived if its next full step is this short.
_STEP_SHARES = 0.1, 2.0  # the least and the most that is taken of a full step
_LARGEST_CUT_SET = 4


def descended(
    event: Event, starts: Array, cut_sets: list[list[int]], known: Array, most_steps: int
) -> tuple[Array, Mask]:
    """Return where the starts, in rows, end on their own cut sets, and which of them have arrived.

    One that has not arrived ends where it began. A point has arrived once it has settled,
    or is next to a known design point.
    """
    largest = max(map(len, cut_sets))
    values_each = (2 * event.dimension + 1) * (event.dimension + len(event.branches.pieces))
    if largest > _LARGEST_CUT_SET or len(starts) * values_each > VALUES_AT_ONCE:
        return starts, np.zeros(len(starts), bool)
    ends, moving, u = starts.copy(), np.arange(len(starts)), starts
    # A short cut set is filled up with a branch of its own, which then does not count.
    branches = np.array([each + each[:1] * (largest - len(each)) for each in cut_sets])
    counts = np.arange(largest) < np.array([len(each) for each in cut_sets])[:, None]
    move, last_step = np.zeros(u.shape), np.zeros(u.shape)
    for _ in range(min(most_steps, _MOST_STEPS)):
        values, gradients = gradients_at_each(event.branches.values, u)
        own = np.arange(len(u))[:, None], branches[moving]
        step = _nearest_of_planes(u, values[own], gradients[own], counts[moving]) - u
        is_lost = ~np.isfinite(step).all(axis=1)
        step[is_lost] = 0.0
        move = _shortened(u, step, last_step, move)
        u = u + move
        is_known = (_squares(u[:, None] - known) < SAME_POINT**2).any(axis=1)
        has_arrived = ~is_lost & (is_known | (_squares(step) < _SETTLED**2))
        ends[moving[has_arrived]] = u[has_arrived]
        if not (goes_on := ~(has_arrived | is_lost)).any():
            break
        moving, u, move, last_step = moving[goes_on], u[goes_on], move[goes_on], step[goes_on]
    return ends, (ends != starts).any(axis=1)


def _squares(vectors: Array) -> Array:
    squares: Array = np.einsum("...i,...i->...", vectors, vectors)
    return squares


@np.errstate(all="ignore")
def _nearest_of_planes(u: Array, values: Array, gradients: Array, counts: Mask) -> Array:
    """Return the point nearest the origin at which all of each row's linearised branches fail.

    It is NaN where a branch has no slope or no value.
    """
    slopes = np.sqrt(_squares(gradients))
    normals = -gradients / slopes[:, :, None]
    heights = values / slopes + np.einsum("nki,ni->nk", normals, u)
    if counts.shape[1] == 1:
        return _combined(heights, normals)
    identity, active = np.eye(counts.shape[1]), counts.copy()
    # The small addition keeps parallel planes from making the system singular.
    cosines = np.fmax(normals @ normals.transpose(0, 2, 1), -1.0) + 1e-9 * identity
    # The planes all pass through the point at first. One that pulls it the wrong way is let go.
    for _ in range(counts.shape[1]):
        system = np.where(active[:, :, None] & active[:, None, :], cosines, identity)
        weights = np.linalg.solve(system, (heights * active)[:, :, None])[..., 0]
        if not (wrong := weights.min(axis=1) < 0).any():
            break
        active[wrong, weights[wrong].argmin(axis=1)] = False
    return _combined(weights, normals)


def _combined(weights: Array, normals: Array) -> Array:
    points: Array = np.einsum("nk,nki->ni", np.maximum(weights, 0.0), normals)
    return points


@np.errstate(all="ignore")
def _shortened(u: Array, step: Array, last_step: Array, last_move: Array) -> Array:
    """Return the share of each full step that the secant rule expects to end the descent."""
    change = last_step - step
    share = np.einsum("ni,ni->n", last_move, change) / _squares(change)
    # Near a saddle the share is negative, and would lead back to the saddle.
    share = np.where(share > 0, np.clip(share, *_STEP_SHARES), 1.0)
    longest = _LONGEST_STEP * np.sqrt(_squares(u) / (_squares(step) + TINY))
    share = np.where(longest > 0, np.minimum(share, longest), 1.0)  # The origin is in no valley.
    move: Array = share[:, None] * step
    return move
