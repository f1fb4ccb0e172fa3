"""The Pearson correlation of two variables whose underlying normals are correlated.

By Mehler's formula it is a power series in the normals' correlation, whose coefficients are the
products of the two marginals' Hermite coefficients.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from cfcli.graph.arrays import Array
from cfcli.probability.bisection import rising_root
from cfcli.probability.marginals import Marginal, normal_quadrature

_TERMS = 120  # of the series, which the 200 nodes of the quadrature can resolve
_ROUNDING = 1e-9


class Unreachable(ValueError):
    """No correlation of the underlying normals gives two variables the one that is asked for."""

    def __init__(self, lowest: float, highest: float) -> None:
        super().__init__(lowest, highest)
        self.ends = lowest, highest  # of the Pearson correlations that can be reached


def pearson_series(first: Marginal, second: Marginal) -> Polynomial:
    """Return the variables' Pearson correlation, as a function of that of their normals."""
    return Polynomial(_hermite_coefficients(first) * _hermite_coefficients(second))


def normal_correlation(first: Marginal, second: Marginal, pearson: float) -> float:
    """Return the correlation of the normals that gives the variables this Pearson value."""
    series = pearson_series(first, second)
    lowest, highest = float(series(-1.0)), float(series(1.0))
    if not lowest - _ROUNDING <= pearson <= highest + _ROUNDING:
        raise Unreachable(lowest, highest)
    if pearson == 0:
        return 0.0
    if not lowest + _ROUNDING < pearson < highest - _ROUNDING:
        return math.copysign(1.0, pearson)
    powers = np.arange(series.coef.size)  # One product is far quicker than the series' own call.
    return rising_root(lambda rho: float(np.dot(series.coef, rho**powers)) - pearson, -1.0, 1.0)


@cache
def _hermite_coefficients(marginal: Marginal) -> Array:
    """Expand the standardised variable in the orthonormal Hermite polynomials of its normal."""
    nodes, weights = normal_quadrature()
    values = marginal.from_normal(nodes) - marginal.mean
    weighted = weights * values / np.abs(values).max()
    coefficients = np.zeros(_TERMS)
    previous, current = np.ones_like(nodes), nodes
    for order in range(1, _TERMS):
        coefficients[order] = weighted @ current
        following = (nodes * current - math.sqrt(order) * previous) / math.sqrt(order + 1)
        previous, current = current, following
    coefficients /= np.abs(coefficients).max()
    return coefficients / float(np.linalg.norm(coefficients))
