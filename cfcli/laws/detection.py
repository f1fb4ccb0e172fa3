"""The probability of detection (POD) of a flaw, against its size.

Each curve returns the probability of a find and that of a miss. Both are needed to full precision,
and one minus a probability that is near one has none.
"""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import TINY, Array, Real

_Z90 = 1.2815515655446004  # the 90% quantile of the standard normal distribution


def _steps_from_a50(size: Array, a50: Real, a90: Real) -> Array:
    """Return ln(size / a50) in units of ln(a90 / a50). No flaw at all is minus infinity."""
    with np.errstate(divide="ignore", over="ignore"):
        steps: Array = np.log(np.maximum(size, 0.0) / a50) / np.maximum(np.log(a90 / a50), TINY)
    return steps


LOG_LOGISTIC_POD = Equation(
    "A log-logistic probability of detection",
    "POD(a) = c / (1 + (a_50 / a)^k),  with k = ln 9 / ln(a_90 / a_50)",
    """
    POD is the probability that a flaw of the size a is found, and c is the `ceiling`. The sizes
    a_50 and a_90 are `a50` and `a90`.
    """,
)


def log_logistic_pod(size: Array, *, a50: Real, a90: Real) -> tuple[Array, Array]:
    """Return POD by `LOG_LOGISTIC_POD` without its ceiling, and 1 − POD.

    Flaws of the sizes a50 and a90 are found half of the time and nine times in ten.
    """
    from scipy.special import expit

    log_odds = np.log(9.0) * _steps_from_a50(size, a50, a90)
    return expit(log_odds), expit(-log_odds)


LOGNORMAL_POD = Equation(
    "A lognormal probability of detection",
    "POD(a) = c Φ(1.281552 ln(a / a_50) / ln(a_90 / a_50))",
    """
    POD is the probability that a flaw of the size a is found, and c is the `ceiling`. The sizes
    a_50 and a_90 are `a50` and `a90`, and Φ is the standard normal distribution function.
    """,
)


def lognormal_pod(size: Array, *, a50: Real, a90: Real) -> tuple[Array, Array]:
    """Return POD by `LOGNORMAL_POD` without its ceiling, and 1 − POD."""
    from scipy.special import ndtr

    z = _Z90 * _steps_from_a50(size, a50, a90)
    return ndtr(z), ndtr(-z)


EXPONENTIAL_POD = Equation(
    "An exponential probability of detection",
    "POD(a) = c (1 − exp(−a / a_m))",
    """
    POD is the probability that a flaw of the size a is found, and c is the `ceiling`. a_m is the
    `mean`.
    """,
)


def exponential_pod(size: Array, *, mean: Real) -> tuple[Array, Array]:
    """Return POD by `EXPONENTIAL_POD` without its ceiling, and 1 − POD."""
    ratio = np.maximum(size, 0.0) / mean
    return -np.expm1(-ratio), np.exp(-ratio)


TABULATED_POD = Equation(
    "A tabulated probability of detection",
    "POD(a) = c (p_i + (p_j − p_i) (a − a_i) / (a_j − a_i))",
    """
    POD is the probability that a flaw of the size a is found, and c is the `ceiling`. (a_i, p_i)
    and (a_j, p_j) are the `rows` on either side of a. Beyond its ends, the table is level.
    """,
)


def tabulated_pod(size: Array, *, sizes: Array, chances: Array) -> tuple[Array, Array]:
    """Return a POD that is linear between the rows of a table and level beyond, and 1 − POD."""
    return np.interp(size, sizes, chances), np.interp(size, sizes, 1 - chances)


def with_ceiling(found: Array, missed: Array, *, ceiling: Real) -> tuple[Array, Array]:
    """Return POD and 1 − POD for a technique that finds only this share of the largest flaws."""
    return ceiling * found, 1 - ceiling + ceiling * missed
