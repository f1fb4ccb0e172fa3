"""Yielding of a cracked section: over the whole ligament, and at the crack's tip."""

from collections.abc import Callable

import numpy as np

from cfcli.graph.arrays import Real

_GOLDEN = (5**0.5 - 1) / 2
_SECANT_STEPS = 12


def reference_stress(depth: Real, area: Real, membrane: Real, bending: Real) -> Real:
    """From the limit load of a plate, given the crack's shares of its thickness and its area.

    Source: Goodall and Webster (2001). With equal shares it is that of an edge crack.
    """
    d = (1 - area) ** 2 + 2 * area * (depth - area)
    s = bending + 3 * area * membrane
    # Reversing both loads gives the same stress.
    return (np.abs(s) + np.sqrt(s * s + 9 * membrane * membrane * d)) / (3 * d)


def effective_size(size: Real, zone: Callable[[Real], Real], through: Real) -> tuple[Real, Real]:
    """The smallest root of e − zone(e) = size; and the largest size that has a root.

    `zone` is the plastic zone of a crack of effective size e, and is convex. Past the largest
    size, the root is held. Source: Bhattacharya and Ellingwood (1998), appendix A.
    """
    peak = _argmax(lambda e: e - zone(e), through)
    largest = peak - zone(peak)
    size = np.minimum(size, np.maximum(largest, 1e-12 * through))
    # From below, the secant method rises to the root of a concave function and never passes it.
    before, root, missed = 0.0, size, -size
    for _ in range(_SECANT_STEPS):
        miss, step = root - zone(root) - size, root - before
        settled = (1e-10 * size) ** 2  # keeps the slope defined once the steps have died away
        slope = ((miss - missed) * step + settled) / (step * step + settled)
        before, missed = root, miss
        root = np.minimum(root - miss / np.maximum(slope, 1e-3), peak)
    return root, largest


def _argmax(function: Callable[[Real], Real], end: Real) -> Real:
    """Between 0 and the end, by golden sections. Its value is then exact to rounding error."""
    low, width = 0.0 * end, end
    left, right = function((1 - _GOLDEN) * end), function(_GOLDEN * end)
    for _ in range(36):
        rises = left < right
        low, width = np.where(rises, low + (1 - _GOLDEN) * width, low), _GOLDEN * width
        probe = function(low + np.where(rises, _GOLDEN, 1 - _GOLDEN) * width)
        left, right = np.where(rises, right, probe), np.where(rises, probe, left)
    return low + width / 2
