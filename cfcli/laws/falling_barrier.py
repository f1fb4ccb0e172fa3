"""The first passage of a standard Wiener process to a barrier that falls by a power of time.

Passage to the barrier's last tangent has a closed form. The barrier lies below that tangent, so
what remains is the small probability of meeting the barrier and yet escaping the tangent. That
needs the density of the time of passage, which solves a Volterra equation of the second kind.

Source: Durbin, "The first-passage density of a continuous Gaussian process to a general boundary",
Journal of Applied Probability 22 (1985).
"""

from __future__ import annotations

import math
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices
from cfcli.laws.first_passage import CERTAIN_INDEX, inverse_gaussian, mills_ratio, with_returns
from cfcli.quick_dataclass import dataclass

# The collocation divides by the barrier's height and by the time, so these stand for zero there.
_LEAST_HEIGHT, _LEAST_TIME = 1e-9, 1e-30
_NEARLY_ONE = 1 - 1e-16
_VALUES_AT_ONCE = 12_000  # in each array of the collocation, which then stays in cache


class FallingBarrier(NamedTuple):
    """The barrier start − steepness · ((lead + t)^exponent − lead^exponent), in each sample.

    The exponent is above 1, so the barrier falls ever faster with the time t.
    """

    start: Array
    steepness: Array
    lead: Array
    exponent: Array

    def of_samples(self, samples: Indices) -> FallingBarrier:
        """Return the barriers of the samples with these indices."""
        return FallingBarrier(*(each[samples] for each in self))

    def slope(self, t: Array) -> Array:
        """Return its slope at the time t."""
        slope: Array = -self.steepness * self.exponent * (self.lead + t) ** (self.exponent - 1)
        return slope

    def slopes_before(self, t: Array, back: Array, slope: Array) -> tuple[Array, Array]:
        """Return its mean slope from t − back to t, and its slope at t − back, given that at t."""
        share = np.minimum(back / (self.lead + t), _NEARLY_ONE)
        change = np.expm1(self.exponent * np.log1p(-share))
        return change / share * (slope / -self.exponent), slope * (1 + change) / (1 - share)


@dataclass(frozen=True)
class _Grid:
    """The resolution of a collocation, and the largest `_Passage.curvature_effect` it suits."""

    nodes: int  # the times at which the Volterra equation is met
    points: int  # of the quadrature over the earlier time
    suits: float
    # Where the barrier starts very low, the density is smoother than its ratio to the tangent's.
    solves_for_ratio: bool = True

    @cached_property
    def roots(self) -> Array:
        """The nodes as square roots of shares of the last time. They rise, and the last is 1."""
        roots: Array = np.cos(np.arange(self.nodes)[::-1] * np.pi / (2 * self.nodes)) ** 2
        return roots

    @cached_property
    def to_series(self) -> Array:
        """The matrix from a polynomial's values at the nodes to its coefficients in 2 root − 1."""
        return np.linalg.inv(np.vander(2 * self.roots - 1, increasing=True)).astype(np.float64)


# Each limit keeps the relative error of a probability of passage below 3e-6. They were found by
# comparison with a far finer grid, at exponents up to 2 and at any strength of the noise.
_GRIDS = (
    _Grid(1, 8, 1.5e-6),
    _Grid(4, 11, 5e-5),
    _Grid(7, 20, 6e-4),
    _Grid(12, 48, math.inf, solves_for_ratio=False),
)


class _Passage(NamedTuple):
    """What a collocation finds for each sample."""

    reliability_index: Array
    # The share of the probability that the tangent misses, times the relative change that the
    # Volterra equation makes to the density. The error of a grid grows with this.
    curvature_effect: Array


def passage_index(barrier: FallingBarrier, time: Array) -> Array:
    """Return β = −Φ⁻¹(P), where P is the probability of having met the barrier by this time.

    Each sample is solved on the coarsest grid that suits it. The first serves any weak noise.
    """
    index = np.where(barrier.start <= 0, -CERTAIN_INDEX, CERTAIN_INDEX)
    is_open, effect = ~((barrier.start <= 0) | (time <= 0)), np.zeros(time.size)
    barrier = barrier._replace(start=np.maximum(barrier.start, _LEAST_HEIGHT))
    time = np.maximum(time, _LEAST_TIME)
    for grid in _GRIDS:
        samples = np.flatnonzero(is_open & ~(effect > grid.suits))
        size = _VALUES_AT_ONCE // (grid.nodes * grid.points)
        for first in range(0, samples.size, size):
            part = samples[first : first + size]
            index[part], effect[part] = _solve(barrier.of_samples(part), time[part], grid)
        is_open[samples] = ~(effect[samples] <= grid.suits)  # A NaN goes on to the finest.
    if samples.size:
        index[samples] = _between_lines(index[samples], barrier.of_samples(samples), time[samples])
    return index


def _between_lines(index: Array, barrier: FallingBarrier, time: Array) -> Array:
    """Return the index, held between those of the barrier's chord and of its first tangent.

    Where the barrier starts far lower than the noise, the collocation is poor and these are close.
    """
    chord = barrier.slopes_before(time, time, barrier.slope(time))[0]
    below, above = (
        inverse_gaussian(barrier.start, -slope * time, time)
        for slope in (chord, barrier.slope(0 * time))
    )
    return np.clip(index, below, above)


def _earlier_times(start: Array, intercept: Array, t: Array, points: int) -> tuple[Array, Array]:
    """Return a quadrature over the times before t, as the odds earlier / (t − earlier).

    It is the trapezoid rule in the logarithm of the odds, stretched where the integrand is only a
    tail. The weights that it also returns are those of that logarithm.
    """
    near = np.log(intercept**2 / (2 * t))
    low = np.maximum(np.log(start**2 / (2 * t)), near - 14) - 2.5
    high = np.maximum(near, 0.0) + 1.5
    spacing = (high + 1.5 - low) / (points - 1)
    even = low + spacing * np.arange(points)[:, None]
    stretch = np.exp(even - high)
    return np.exp(even + stretch), spacing * (1 + stretch)


def _collocated(kernel: Array, places: Array, targets: Array, grid: _Grid) -> Array:
    """Return the polynomial p for which p + Σ kernel · p(places) meets the target at each node.

    The sum runs over the earlier times. The coefficients are given as (power, sample).
    """
    moments = np.empty((grid.nodes, grid.nodes, kernel.shape[-1]))
    for moment in moments:
        kernel.sum(axis=1, out=moment)
        kernel = kernel * places
    moments[~np.isfinite(moments)] = 0.0
    if grid.nodes == 1:  # A division is several times as fast as the general solver.
        constant: Array = targets / (1 + moments[0])
        return constant
    matrices = np.eye(grid.nodes) + np.tensordot(moments.T, grid.to_series, 1)
    values = np.linalg.solve(matrices, targets.T[:, :, None])[:, :, 0]
    return grid.to_series @ values.T


def _solve(barrier: FallingBarrier, end: Array, grid: _Grid) -> _Passage:
    """Solve one batch of samples by collocation, in arrays of (node, earlier time, sample).

    The density of the time of passage is w(t) / t times that of lying on the barrier. For a line, w
    is the intercept. So the ratio of w to the intercept of the tangent is smooth, and near 1.
    """
    t, start = (grid.roots**2)[:, None, None] * end, barrier.start
    slope = barrier.slope(t)
    height = start + t * barrier.slopes_before(t, t, slope)[0]
    intercept = height - t * slope  # of the tangent
    odds, weights = _earlier_times(start, intercept, t, grid.points)
    back = t / (1 + odds)
    earlier, (chords, slopes) = back * odds, barrier.slopes_before(t, back, slope)
    # The Brownian bridge to the barrier at t lies on it earlier too, with a normal density.
    gap, precision = height / t - chords, t / odds
    weights *= np.exp(gap * gap * precision / -2) * np.sqrt(precision / (2 * np.pi))
    if grid.solves_for_ratio:
        weights *= height - back * chords - earlier * slopes  # the earlier tangents' intercepts
    unit = intercept if grid.solves_for_ratio else 1.0
    places = np.sqrt(earlier * (4 / end)) - 1
    series = _collocated(weights * (chords - slope) / unit, places, (intercept / unit)[:, 0], grid)
    unknowns = reduce(lambda total, coefficient: total * places[-1] + coefficient, series[::-1])

    # From here on, each probability is divided by the normal density at `beyond`.
    root, chords, slope, scale = np.sqrt(back[-1]), chords[-1], slope[-1, 0], np.sqrt(end)
    escapes = mills_ratio(-chords * root) - mills_ratio((chords - 2 * slope) * root)
    missed = (weights[-1] * unknowns * root * escapes).sum(axis=0) / (end * scale)
    returned = mills_ratio((intercept[-1, 0] - slope * end) / scale) + missed
    beyond = np.clip(height[-1, 0] / scale, -CERTAIN_INDEX, CERTAIN_INDEX)
    rarer = mills_ratio(np.abs(beyond)) + np.where(beyond > 0, returned, -returned)
    effect = np.abs(missed / rarer * (1 - series.sum(axis=0)))
    return _Passage(with_returns(beyond, returned), effect)
