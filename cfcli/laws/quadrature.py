"""The Gauss-Legendre rule, for the laws that are integrals."""

from functools import cache

import numpy as np


@cache
def gauss_rule(points: int) -> tuple[tuple[float, float], ...]:
    """Return the rule's nodes on the interval from 0 to 1, each with its weight."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return tuple(zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))
