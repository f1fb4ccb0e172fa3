"""The probability P that a Brownian motion has met a barrier by a given time.

Each function gives it as the reliability index β = −Φ⁻¹(P), which does not underflow. P is that of
lying beyond the barrier at the end, plus that of having met it and come back.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from cfcli.graph.arrays import TINY, Array, Real

CERTAIN_INDEX = 1e9  # a reliability index that stands for certainty, but is finite
# Beyond this index, the paths that come back change it by less than 1e-7 of itself.
_FAR_INDEX = 1e4
# ln of the largest probability below 1, whose index is still finite.
_LOG_NEARLY_ONE = -1e-16
# The collocation divides by the barrier's height and by the time, so these stand for zero there.
_LEAST_HEIGHT, _LEAST_TIME = 1e-9, 1e-30
_TANGENT_SHARE = 1e-12  # A chord over this share of the time is the tangent, to rounding error.

# The collocation nodes, in the square root of time as a share of the last time.
_NODES = (1 + chebyshev.chebpts1(10)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _NODES.size - 1))
_POINTS = 48  # of the quadrature over the earlier time
_AT_ONCE = 512  # samples, whose largest array then takes 22 MB


def _mills_ratio(x: Array) -> Array:
    """Return Φ(−x) / φ(x), the normal tail over the normal density."""
    from scipy.special import erfcx

    ratio: Array = math.sqrt(math.pi / 2) * erfcx(x / math.sqrt(2))
    return ratio


def exceedance(room: Real, variance: Real) -> Array:
    """Return β of a normal loss exceeding a limit, where its mean leaves this much room."""
    index = np.clip(room / np.sqrt(variance), -CERTAIN_INDEX, CERTAIN_INDEX)
    return np.where(variance == 0, np.where(room > 0, CERTAIN_INDEX, -CERTAIN_INDEX), index)


def _with_returns(beyond: Array, returned: Array) -> Array:
    """Return β of first passage, given the index of lying beyond the barrier at the end.

    `returned` is the probability of having met the barrier and come back. It is divided by the
    normal density at `beyond`, so that nothing underflows.
    """
    from scipy.special import ndtri_exp

    side = np.where(beyond > 0, 1.0, -1.0)
    rarer = np.maximum(_mills_ratio(np.abs(beyond)) + side * returned, TINY)
    log_rarer = np.minimum(
        np.log(rarer / math.sqrt(2 * math.pi)) - beyond * beyond / 2, _LOG_NEARLY_ONE
    )
    return np.where(np.abs(beyond) > _FAR_INDEX, beyond, -side * ndtri_exp(log_rarer))


def inverse_gaussian(gap: Array, drifted: Array, variance: Array) -> Array:
    """Return β of first passage, where the drift and the variance grow in proportion.

    The barrier starts `gap` away. By the end the mean has moved `drifted` towards it, and the
    motion has this variance. The time of passage then has the inverse Gaussian distribution.
    """
    returned = _mills_ratio((gap + drifted) / np.sqrt(variance))
    return np.where(
        gap <= 0, -CERTAIN_INDEX, _with_returns(exceedance(gap - drifted, variance), returned)
    )


def falling_barrier(
    start: Array, time: Array, chord: Callable[[slice, Array, Array], Array]
) -> Array:
    """Return β of a standard Wiener process meeting a concave barrier by this time.

    The barrier starts at the height `start`. chord(samples, t, back) is its mean slope from t −
    back to t, for a slice of the samples, which are on the last axis.
    """
    index = np.empty(start.size)
    for first in range(0, start.size, _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        height, end = np.maximum(start[part], _LEAST_HEIGHT), np.maximum(time[part], _LEAST_TIME)
        index[part] = _solve(height, end, partial(chord, part))
    return np.where(start <= 0, -CERTAIN_INDEX, np.where(time <= 0, CERTAIN_INDEX, index))


def _solve(start: Array, end: Array, chord: Callable[[Array, Array], Array]) -> Array:
    """Return β of `falling_barrier` for one batch of samples.

    The density of the time of passage is w(t) / t times that of lying on the barrier. w is smooth,
    and solves a Volterra equation of the second kind (Durbin 1985), here by collocation. The arrays
    have the shape (time, earlier time, sample).
    """
    t = (np.append(_NODES, 1.0) ** 2)[:, None, None] * end
    whole, slope = chord(t, t), chord(t, _TANGENT_SHARE * t)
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
        weights[-1]
        * root
        * _mills_ratio(-slopes[-1] * root)
        * np.einsum("esk,sk->es", basis[-1], w)
    )
    beyond = (start + end * whole[-1, 0]) / np.sqrt(end)
    return _with_returns(
        np.clip(beyond, -CERTAIN_INDEX, CERTAIN_INDEX), comes_back.sum(axis=0) / np.sqrt(end)
    )
