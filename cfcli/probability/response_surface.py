"""Stand for a costly, smooth function of a few numbers by a polynomial that can be traced.

The polynomial is fitted by least squares at points that are picked from a pool (weighted Leja
points). Terms are added until it agrees with the function at other points.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from cfcli.graph.arrays import Array, Real
from cfcli.graph.tracing import ask
from cfcli.quick_dataclass import dataclass

_HIGHEST_DEGREE, _MOST_TERMS = 14, 120
_OVERSAMPLING = 2  # further points for each term, once the polynomial has many
_GROWTH = 1.4  # of the number of terms, from one test to the next
# A direction along which the points spread this little is left out.
_LEAST_SPREAD = 1e-7
# The function is expected to bend over about this distance, which orders the terms by importance.
_REACH = 3.0
_MOST_TRACED = 20  # terms; more would swell a trace, and are summed by a routine
_SMALL_TERM = 0.3  # A term whose coefficient is below this share of the error is dropped.


@dataclass(frozen=True, eq=False)
class ResponseSurface:
    """A sum of products of Chebyshev polynomials, which goes on linearly beyond its pool."""

    centre: Array
    axes: Array  # (coordinate, number), scaled so that the pool spans −1 to 1
    radius: float  # of the pool in those coordinates; a polynomial runs wild in the corners beyond
    degrees: Sequence[tuple[int, ...]]  # of each term, in each coordinate
    coefficients: Array  # (term, result)
    trend: Array  # (coordinate, result), the slopes beyond the pool
    error: float = 0.0  # the largest miss at the points of the test
    accuracy = 0.0  # as a routine; whoever uses the surface accounts for its error

    def terms(self, numbers: Sequence[Real]) -> list[Real]:
        """Return the value of each term, and then how far each coordinate is beyond the pool."""
        offsets = [number - centre for number, centre in zip(numbers, self.centre, strict=True)]
        free = [
            sum(w * offset for w, offset in zip(row, offsets, strict=True)) for row in self.axes
        ]
        shrink: Real = 1.0
        if len(free) > 1:
            shrink = self.radius / np.sqrt(np.maximum(sum(z * z for z in free), self.radius**2))
        held, tables = [np.clip(shrink * each, -1.0, 1.0) for each in free], []
        for index, coordinate in enumerate(held):
            table: list[Real] = [1.0, coordinate]
            while len(table) <= max(term[index] for term in self.degrees):
                table.append(2 * coordinate * table[-1] - table[-2])
            tables.append(table)
        terms = [
            reduce(operator.mul, (t[d] for t, d in zip(tables, degrees, strict=True) if d), 1.0)
            for degrees in self.degrees
        ]
        return terms + [one - other for one, other in zip(free, held, strict=True)]

    def at(self, numbers: Sequence[Real]) -> list[Real]:
        """Return each of the function's results."""
        if len(self.degrees) > _MOST_TRACED:
            return ask(self, range(self.coefficients.shape[1]), numbers)
        terms, factors = self.terms(numbers), np.vstack([self.coefficients, self.trend])
        return [sum(c * t for c, t in zip(row, terms, strict=True)) for row in factors.T]

    def answer(self, questions: Sequence[int], inputs: Array) -> Array:
        """Return some of the results, as a routine does."""
        terms = np.array(np.broadcast_arrays(*self.terms(list(inputs))))
        results: Array = np.vstack([self.coefficients, self.trend]).T[list(questions)] @ terms
        return results

    def cost(self, questions: Sequence[int]) -> float:
        """Return roughly the nanoseconds for one sample."""
        return 5.0 * len(self.degrees)


def fit_surface(
    pool: Array,
    weights: Array,
    tangents: Array,
    function: Callable[[int], Array],
    *,
    tested: Mapping[int, float],
    tolerance: float,
    most: int,
) -> ResponseSurface:
    """Fit a function, which is called with the index of a point of the pool (number, point).

    The surface is closest at the first point, and where the `weights` are high. The points
    may lie on a curved sheet, whose directions are the rows of `tangents`. Those that are `tested`
    have no part in the fit, and each has a weight for its error.
    The function is called at most so many times besides.
    """
    along = tangents @ (pool - pool[:, :1])
    axes = np.linalg.svd(along, full_matrices=False)[0].T @ tangents
    low, high = (f(axes @ pool, axis=1) for f in (np.min, np.max))
    is_wide = high - low > _LEAST_SPREAD
    axes, middle, spread = axes[is_wide], (high + low)[is_wide] / 2, (high - low)[is_wide] / 2
    costs = np.log(max(_REACH, 2 * spread.max(initial=0.0)) / spread)
    degrees = sorted(
        product(range(_HIGHEST_DEGREE + 1), repeat=spread.size), key=lambda d: np.dot(costs, d)
    )[: min(most, _MOST_TERMS)]
    centre, axes = middle @ axes, axes / spread[:, None]
    coordinates = axes @ (pool - centre[:, None])
    radius = float(np.linalg.norm(coordinates, axis=0).max())
    empty = ResponseSurface(centre, axes, radius, degrees, np.empty(0), np.empty(0))
    basis = np.array(np.broadcast_arrays(weights, *empty.terms(list(pool)))[1 : 1 + len(degrees)])
    weights = weights.copy()
    weights[list(tested)] = 0.0
    chosen, importance = _leja_points(basis * weights), np.array(list(tested.values()))
    at_tests = basis[:, list(tested)] * importance
    wanted = np.array([function(index) for index in tested]) * importance[:, None]
    # A function with a corner needs more points than terms, or its polynomial swings between them.
    keys = np.random.default_rng(0).exponential(size=weights.size) / (weights + 1e-300)
    spare = [index for index in np.argsort(keys).tolist() if weights[index] and index not in chosen]
    values, best, count = dict[int, Array](), None, 1
    while True:
        extra = min(_OVERSAMPLING * count, most - count) if count > _MOST_TRACED else 0
        points = [*chosen[:count], *spare[:extra]]
        values |= {index: function(index) for index in points if index not in values}
        own, scale = np.array([values[index] for index in points]), weights[points, None]
        found = np.linalg.lstsq(basis[:count, points].T * scale, own * scale)[0]
        error = float(np.abs(at_tests[:count].T @ found - wanted).max())
        if best is None or error < best.error:
            plane = np.c_[np.ones(len(points)), coordinates.T[points]]
            trend = np.linalg.lstsq(plane, own)[0][1:]
            best = replace(
                empty, degrees=degrees[:count], coefficients=found, trend=trend, error=error
            )
        if error <= tolerance or count == len(chosen):
            return _pruned(best, at_tests, wanted, tolerance)
        count = min(int(_GROWTH * count) + 1, len(chosen))


def _pruned(
    surface: ResponseSurface, terms: Array, wanted: Array, tolerance: float
) -> ResponseSurface:
    """Drop the terms that are too small to matter, since each costs time in every sample.

    `terms` and `wanted` are the values of the terms, and of the function, at the tested points.
    """
    coefficients = surface.coefficients
    is_small = np.abs(coefficients).max(axis=1) < _SMALL_TERM * max(tolerance, surface.error)
    is_small[0] = False
    error = np.abs(terms[: is_small.size][~is_small].T @ coefficients[~is_small] - wanted).max()
    degrees = [each for each, drop in zip(surface.degrees, is_small, strict=True) if not drop]
    return replace(
        surface, degrees=degrees, coefficients=coefficients[~is_small], error=float(error)
    )


def _leja_points(basis: Array) -> list[int]:
    """Return a point for each term: where the earlier terms, on their points, tell least of it."""
    basis, chosen = basis.copy(), list[int]()
    for index, row in enumerate(basis):
        point = int(np.abs(row).argmax()) if index else 0
        if abs(row[point]) < 1e-10:
            break
        chosen.append(point)
        basis[index + 1 :] -= np.outer(basis[index + 1 :, point] / row[point], row)
    return chosen
