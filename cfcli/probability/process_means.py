"""Weighted means of a stationary lognormal process with exponential correlation, over cells.

With ln X of variance s², the covariance of X is a sum of exponentials, Σ s^2k / k! · e^(−k d / ℓ).
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from cfcli.graph.arrays import TINY, Array
from cfcli.quick_dataclass import dataclass

# The values of k in that sum. At the largest s that a case may give, 2, the last term is 1e-23.
_ORDERS = np.arange(1, 40)


@dataclass(frozen=True, slots=True)
class Weighting:
    """How much each part of the process counts, as consecutive stretches of constant weight.

    Their lengths are in correlation lengths, and their weights per unit of that. They recur, or
    else the last goes on for ever.
    """

    lengths: Array
    weights: Array
    recurs: bool = False


@dataclass(frozen=True, slots=True)
class _Piece:
    """The integrals of the weight against the correlation over one stretch, for each order k.

    `ahead` has the correlation with its start, `behind` that with its end, and `within` that
    between any two of its points. Adding two pieces joins them, and multiplying repeats one.
    """

    length: float = 0.0
    ahead: Array | float = 0.0
    behind: Array | float = 0.0
    within: Array | float = 0.0

    @classmethod
    def even(cls, length: float, weight: float) -> _Piece:
        """Return the piece of a stretch whose weight is constant."""
        z = _ORDERS * max(length, TINY)
        mean = -np.expm1(-z) / z
        within = np.where(z < 1e-5, 1 - z / 3, 2 * (1 - mean) / z)
        return cls(
            length, weight * length * mean, weight * length * mean, (weight * length) ** 2 * within
        )

    def __add__(self, later: _Piece) -> _Piece:
        return _Piece(
            self.length + later.length,
            self.ahead + np.exp(-_ORDERS * self.length) * later.ahead,
            later.behind + np.exp(-_ORDERS * later.length) * self.behind,
            self.within + later.within + 2 * self.behind * later.ahead,
        )

    def __mul__(self, times: int) -> _Piece:
        if times <= 0:
            return _Piece()
        half = self * (times // 2)
        return half + half + self if times % 2 else half + half


def _between(weighting: Weighting, start: float, stop: float) -> _Piece:
    """Return the piece that lies between two values of the summed weight."""
    ends = np.cumsum(weighting.lengths * weighting.weights)
    if not weighting.recurs:
        ends[-1] = math.inf

    def part(low: float, high: float) -> _Piece:
        cuts, piece = np.clip(np.append(0.0, ends), low, high), _Piece()
        for weight, amount in zip(weighting.weights, np.diff(cuts), strict=True):
            piece = piece + _Piece.even(amount / weight, weight) if amount else piece
        return piece

    (first, low), (last, high) = (
        (0, each) if not weighting.recurs else divmod(each, ends[-1]) for each in (start, stop)
    )
    if first == last:
        return part(low, high)
    return part(low, ends[-1]) + part(0.0, ends[-1]) * int(last - first - 1) + part(0.0, high)


def log_covariance(log_std: float, weighting: Weighting, edges: Array) -> Array:
    """Return the covariance of the logarithms of lognormals that match the cells' means.

    The edges of the cells are in summed weight.
    """
    pieces = [_between(weighting, *pair) for pair in pairwise(edges)]
    cuts, sizes = np.cumsum([0.0, *(piece.length for piece in pieces)]), np.diff(edges)[:, None]
    ahead, behind, within = (
        np.array([getattr(piece, key) for piece in pieces]) / sizes
        for key in ("ahead", "behind", "within")
    )
    gaps, total = np.maximum(cuts[None, :-1] - cuts[1:, None], 0.0), np.zeros((len(pieces),) * 2)
    for i, order in enumerate(_ORDERS.tolist()):
        later = np.triu(np.outer(behind[:, i], ahead[:, i]) * np.exp(-order * gaps), 1)
        term = later + later.T + np.diag(within[:, i] / sizes[:, 0])
        total += log_std ** (2 * order) / math.factorial(order) * term
    return np.log1p(total)
