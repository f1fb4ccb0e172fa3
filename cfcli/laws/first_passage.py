"""The probability P that a Brownian motion has met a barrier by a given time.

Each function gives it as the reliability index β = −Φ⁻¹(P), which does not underflow. P is that of
lying beyond the barrier at the end, plus that of having met it and come back.
"""

import math

import numpy as np

from cfcli.graph.arrays import TINY, Array, Real

CERTAIN_INDEX = 1e9  # a reliability index that stands for certainty, but is finite
# Beyond this index, the paths that come back change it by less than 1e-7 of itself.
_FAR_INDEX = 1e4
# ln of the largest probability below 1, whose index is still finite.
_LOG_NEARLY_ONE = -1e-16


def mills_ratio(x: Array) -> Array:
    """Return Φ(−x) / φ(x), the normal tail over the normal density."""
    from scipy.special import erfcx

    ratio: Array = math.sqrt(math.pi / 2) * erfcx(x / math.sqrt(2))
    return ratio


def exceedance(room: Real, variance: Real) -> Array:
    """Return β of a normal loss exceeding a limit, where its mean leaves this much room."""
    index = np.clip(room / np.sqrt(variance), -CERTAIN_INDEX, CERTAIN_INDEX)
    return np.where(variance == 0, np.where(room > 0, CERTAIN_INDEX, -CERTAIN_INDEX), index)


def with_returns(beyond: Array, returned: Array) -> Array:
    """Return β of first passage, given the index of lying beyond the barrier at the end.

    `returned` is the probability of having met the barrier and come back. It is divided by the
    normal density at `beyond`, so that nothing underflows.
    """
    from scipy.special import ndtri_exp

    side = np.where(beyond > 0, 1.0, -1.0)
    rarer = np.maximum(mills_ratio(np.abs(beyond)) + side * returned, TINY)
    log_rarer = np.minimum(
        np.log(rarer / math.sqrt(2 * math.pi)) - beyond * beyond / 2, _LOG_NEARLY_ONE
    )
    return np.where(np.abs(beyond) > _FAR_INDEX, beyond, -side * ndtri_exp(log_rarer))


def inverse_gaussian(gap: Array, drifted: Array, variance: Array) -> Array:
    """Return β of first passage, where the drift and the variance grow in proportion.

    The barrier starts `gap` away. By the end the mean has moved `drifted` towards it, and the
    motion has this variance. The time of passage then has the inverse Gaussian distribution.
    """
    returned = mills_ratio((gap + drifted) / np.sqrt(variance))
    return np.where(
        gap <= 0, -CERTAIN_INDEX, with_returns(exceedance(gap - drifted, variance), returned)
    )
