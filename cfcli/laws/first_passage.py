"""When a Brownian motion first meets a barrier. Each probability is given as β = −Φ⁻¹(P).

P is that of lying beyond the barrier at the end, plus that of having met it and come back.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from cfcli.graph.arrays import Array

SURE = 1e9  # a β that stands for certainty

_NODES = (1 + chebyshev.chebpts1(10)) / 2  # of the square root of time, as a share of the last
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _NODES.size - 1))
_POINTS = 48
_AT_ONCE = 512


def _mills(x: Array) -> Array:
    from scipy.special import erfcx

    ratio: Array = math.sqrt(math.pi / 2) * erfcx(x / math.sqrt(2))
    return ratio


def exceedance(room: Array, variance: Array) -> Array:
    """Of a normal loss, whose mean leaves this much room."""
    index = np.clip(room / np.sqrt(variance), -SURE, SURE)
    return np.where(variance == 0, np.where(room > 0, SURE, -SURE), index)


def _with_returns(beyond: Array, returned: Array) -> Array:
    """`returned` is over the normal density at `beyond`, so that nothing underflows."""
    from scipy.special import ndtri_exp

    side = np.where(beyond > 0, 1.0, -1.0)
    rarer = np.maximum(_mills(np.abs(beyond)) + side * returned, 1e-300)
    log_rarer = np.minimum(np.log(rarer / math.sqrt(2 * math.pi)) - beyond * beyond / 2, -1e-16)
    return np.where(np.abs(beyond) > 1e4, beyond, -side * ndtri_exp(log_rarer))


def inverse_gaussian(gap: Array, drifted: Array, variance: Array) -> Array:
    """Of a barrier at this distance, where the drift and the variance grow in proportion."""
    returned = _mills((gap + drifted) / np.sqrt(variance))
    return np.where(gap <= 0, -SURE, _with_returns(exceedance(gap - drifted, variance), returned))


def falling_barrier(
    start: Array, time: Array, chord: Callable[[slice, Array, Array], Array]
) -> Array:
    """Of a standard Wiener process, and a concave barrier that starts at this height.

    chord(samples, t, back) is the barrier's mean slope from t − back to t, with samples last.
    """
    index = np.empty(start.size)
    for first in range(0, start.size, _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        height, end = np.maximum(start[part], 1e-9), np.maximum(time[part], 1e-30)
        index[part] = _solve(height, end, lambda t, back, part=part: chord(part, t, back))  # type: ignore[misc]
    return np.where(start <= 0, -SURE, np.where(time <= 0, SURE, index))


def _solve(start: Array, end: Array, chord: Callable[[Array, Array], Array]) -> Array:
    """The density of the passage is w(t) / t times that of lying on the barrier.

    w is smooth, and solves a Volterra equation of the second kind (Durbin 1985), here by
    collocation. The arrays are (time, earlier time, sample).
    """
    t = (np.append(_NODES, 1.0) ** 2)[:, None, None] * end
    whole, slope = chord(t, t), chord(t, 1e-12 * t)
    intercept = start + t * (whole - slope)  # of the tangent
    # The trapezoid rule in y = ln(earlier / back), stretched where the integrand is only a tail.
    near = np.log(intercept**2 / (2 * t))
    low = np.maximum(np.log(start**2 / (2 * t)), near - 14) - 3.5
    high = np.maximum(near, 0.0) + 2.5
    spacing = (high + 3.5 - low) / (_POINTS - 1)
    even = low + spacing * np.arange(_POINTS)[:, None]
    stretch = np.exp(even - high)
    odds = np.exp(even + stretch)
    back = t / (1 + odds)
    earlier, slopes = back * odds, chord(t, back)
    variance = earlier * back / t
    gap = back * (start / t + whole - slopes)  # from the Brownian bridge's mean to the barrier
    weights = np.exp(-gap * gap / (2 * variance)) * np.sqrt(variance / (2 * np.pi))
    weights *= spacing * (1 + stretch) / earlier
    basis = chebyshev.chebvander(2 * np.sqrt(earlier / end) - 1, _NODES.size - 1)
    kernel = np.einsum("tes,tesk->stk", (t * weights * (slopes - slope))[:-1], basis[:-1])
    matrix = np.nan_to_num(np.eye(_NODES.size) + kernel @ _TO_SERIES)
    w = np.linalg.solve(matrix, intercept[:-1, 0].T[:, :, None])[:, :, 0] @ _TO_SERIES.T
    root = np.sqrt(back[-1])
    comes_back = (
        weights[-1] * root * _mills(-slopes[-1] * root) * np.einsum("esk,sk->es", basis[-1], w)
    )
    beyond = (start + end * whole[-1, 0]) / np.sqrt(end)
    return _with_returns(np.clip(beyond, -SURE, SURE), comes_back.sum(axis=0) / np.sqrt(end))
