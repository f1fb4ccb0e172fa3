"""Find many roots at once, each within a bracket, by Chandrupatla's method.

SciPy's `find_root` is the same method. Its bookkeeping took about four times as long as the
evaluations of a small margin, and nearly half of an integration over two inputs.
Source: Chandrupatla, Advances in Engineering Software 28 (1997).
"""

from collections.abc import Callable

import numpy as np

from cfcli.graph.arrays import Array, Indices

_MOST_ITERATIONS = 200  # Halving alone needs about 50.


def roots_between(
    function: Callable[[Array, Indices], Array], ends: Array, values: Array, tolerance: float
) -> Array:
    """Return a place within the tolerance of a change of sign, in each bracket.

    The ends and the finite values there are (2, n). The function gets places, and the numbers of
    the brackets that they belong to.
    """
    roots: Array = ends.mean(axis=0)
    left = np.arange(roots.size)
    # The root lies between the newest place and the far one. The old one was given up last.
    (newest, far), (at_newest, at_far) = ends, values
    share = np.clip(at_newest / (at_newest - at_far), 0.1, 0.9)
    for _ in range(_MOST_ITERATIONS if left.size else 0):
        trial = newest + share * (far - newest)
        at_trial = function(trial, left)
        is_same_side = (at_trial <= 0) == (at_newest <= 0)
        old, far = np.where(is_same_side, (newest, far), (far, newest))
        at_old, at_far = np.where(is_same_side, (at_newest, at_far), (at_far, at_newest))
        newest, at_newest, width = trial, at_trial, np.abs(far - trial)
        if (is_done := width <= tolerance).any():
            on_chord = newest + (far - newest) * (at_newest / (at_newest - at_far))
            roots[left[is_done]] = on_chord[is_done]
            if is_done.all():
                break
            kept = np.flatnonzero(~is_done)
            left, width, newest, far, old = (each[kept] for each in (left, width, newest, far, old))
            at_newest, at_far, at_old = at_newest[kept], at_far[kept], at_old[kept]
        # A step of at least half the tolerance ends by crossing the root, which closes the bracket.
        least = tolerance / 2 / width
        share = _next_share((newest, far, old), (at_newest, at_far, at_old))
        share = np.minimum(np.maximum(share, least), 1 - least)
    return roots


@np.errstate(all="ignore")
def _next_share(places: tuple[Array, ...], values: tuple[Array, ...]) -> Array:
    """Return how far to go towards the far end: by an inverse parabola where that is monotone."""
    (newest, far, old), (at_newest, at_far, at_old) = places, values
    rise, whole_rise = at_newest - at_far, at_old - at_far
    along, up = (newest - far) / (old - far), rise / whole_rise
    parabola = (at_newest / whole_rise) * (
        at_old / rise + (old - newest) / (far - newest) * at_far / (at_old - at_newest)
    )
    share: Array = np.where((up * up < along) & (np.square(1 - up) < 1 - along), parabola, 0.5)
    return share
