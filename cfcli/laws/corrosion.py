"""General corrosion that thins a wall by a power of time.

Source: Bhattacharya and Ellingwood (1998), equation 6.8.
"""

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import TINY, Real

# These limits of a logarithm keep a depth or a time finite and above zero in the far tails of a
# random exponent, which may come as close to zero as it likes.
_LARGEST_LOG_GROWTH = 300.0
_LOG_TIME_RANGE = (-25.0, 200.0)
_LEAST_EXPONENT = 1e-9


POWER_LAW_LOSS = Equation(
    "Corrosion by a power of time",
    "h(t) = h_0 − k (t − t_0)^n,  for t from t_0 on",
    """
    h is the wall at the age t, and h_0 the `thickness` when new. k is the `rate`, n the `exponent`
    and t_0 the `initiation`. The loss and the time are in the `units` of the corrosion.
    """,
    f"{BHATTACHARYA}, equation 6.8",
)


def power_law_loss(time: Real, *, rate: Real, exponent: Real) -> Real:
    """Return the depth lost, rate · time^exponent, and zero before corrosion has begun.

    The time counts from the start of corrosion. It and the depth are in the units of the rate.
    """
    log_growth = exponent * np.log(np.maximum(time, TINY))
    return rate * np.where(time > 0, np.exp(np.minimum(log_growth, _LARGEST_LOG_GROWTH)), 0.0)


def power_law_time(depth: Real, *, rate: Real, exponent: Real) -> Real:
    """Return the time, (depth / rate)^(1 / exponent), in which a positive depth is lost."""
    log_ratio = np.log(depth) - np.log(np.maximum(rate, TINY))
    return np.exp(np.clip(log_ratio / np.maximum(exponent, _LEAST_EXPONENT), *_LOG_TIME_RANGE))
