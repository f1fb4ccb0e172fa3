"""A stationary Gaussian process of unit variance on a line, as a few standard normals.

The first is common to all points, so that a long correlation length leaves only that one, and so
that the probability has a closed form along it. The others are a pivoted Cholesky factor of what
remains of the correlation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import TINY, Array, Real
from cfcli.quick_dataclass import dataclass

CorrelationFunction = Callable[[Array], Array]  # of the distance between two points

_MOST_POINTS = 400  # More are replaced by an even grid, since the work grows as their cube.


@dataclass(frozen=True, eq=False)
class RandomField:
    """A standard normal process along one axis, reduced to a few independent normals."""

    correlation: CorrelationFunction
    ends: tuple[float, float]  # beyond which it stays as it is there
    common: float  # the share of the variance
    pivots: Array
    factor: Array  # lower triangular, at the pivots
    error: float = 0.0  # the largest in the correlation of any two points

    @classmethod
    def over(
        cls, points: Array, correlation: CorrelationFunction, tolerance: float, most: int
    ) -> RandomField:
        """Reduce a process at these points to a tolerance, with at most so many normals."""
        points = np.unique(points)
        if points.size > _MOST_POINTS:
            points = np.linspace(points[0], points[-1], _MOST_POINTS)
        exact = correlation(points[:, None] - points)
        steadied = exact + tolerance / 100 * np.eye(points.size)
        common = min(1 / np.linalg.solve(steadied, np.ones(points.size)).sum(), 1.0)
        common = 1.0 if most == 1 or exact.min() >= 1 - tolerance else common
        rest, pivots, columns = exact - common, list[int](), []
        while len(pivots) + 1 < most and rest.diagonal().max() > tolerance / 2:
            pivots.append(pivot := int(rest.diagonal().argmax()))
            columns.append(rest[pivot] / math.sqrt(rest[pivot, pivot]))
            rest = rest - np.outer(columns[-1], columns[-1])
        factor = np.array(columns).reshape(len(pivots), points.size)[:, pivots].T
        ends = float(points[0]), float(points[-1])
        field = cls(correlation, ends, common if pivots else 1.0, points[pivots], factor)
        rows = np.array(np.broadcast_arrays(points, *field.loadings(points))[1:])
        return replace(field, error=float(np.abs(rows.T @ rows - exact).max()))

    @property
    def size(self) -> int:
        """The number of its independent normals."""
        return 1 + self.pivots.size

    def loadings(self, point: Real) -> list[Real]:
        """Return the weight of each normal at a point.

        What is truncated goes to those that are kept, so no variance is lost.
        """
        point, own = np.clip(point, *self.ends), list[Real]()
        for i, (pivot, row) in enumerate(zip(self.pivots, self.factor, strict=True)):
            known = sum(row[j] * own[j] for j in range(i))
            own.append((self.correlation(point - pivot) - self.common - known) / row[i])
        scale = np.sqrt((1 - self.common) / (sum(each * each for each in own) + TINY))
        return [math.sqrt(self.common), *(scale * each for each in own)]

    def at(self, point: Real, normals: Sequence[Real]) -> Real:
        """Return the value of the process at a point, given its normals."""
        return sum(k * z for k, z in zip(self.loadings(point), normals, strict=True))
