"""A mixture of normals, as a density to sample from in place of the standard normal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass

_IN_CACHE = 100_000  # values


@dataclass(frozen=True, eq=False)
class Component:
    """A normal that is round, except along a few orthonormal axes."""

    centre: Array
    axes: Array  # (dimension, k)
    stds: Array  # along each axis, as multiples of the spread
    spread: float = 1.0

    @classmethod
    def round(cls, centre: Array, spread: float = 1.0) -> Self:
        """Return a normal that has the same spread in every direction."""
        return cls(centre, np.empty((centre.size, 0)), np.empty(0), spread)

    def place(self, normals: Array) -> Array:
        """Turn standard normals, (dimension, n), into points of this component."""
        if self.stds.size:
            normals = normals + (self.axes * (self.stds - 1)) @ (self.axes.T @ normals)
        return self.centre[:, None] + self.spread * normals

    @property
    def log_volume(self) -> float:
        """The logarithm of the product of its standard deviations."""
        return float(np.log(self.stds).sum()) + self.centre.size * math.log(self.spread)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A density that is a weighted sum of normals."""

    components: Sequence[Component]
    counts: Sequence[int]  # the points that each draws in a batch: powers of two, as Sobol needs

    @classmethod
    def of(cls, components: Sequence[Component], shares: Array, batch: int) -> Self:
        """Return the mixture with about these shares, which draws about `batch` points at once."""
        batch = max(batch, 4 * len(components))
        counts = 2 ** np.round(np.log2(np.maximum(shares / shares.sum() * batch, 1.0)))
        return cls(components, counts.astype(int).tolist())

    @cached_property
    def _terms(self) -> tuple[Array, Array, Array]:
        """The log ratios are linear in r, in |r|², and in the squares along all the axes."""
        parts, count = self.components, len(self.components)
        centres = np.array([part.centre for part in parts])
        precisions = np.array([part.spread**-2 for part in parts])
        offsets = np.log(self.counts) - math.log(sum(self.counts))
        offsets -= [part.log_volume for part in parts] + precisions * (centres**2).sum(axis=1) / 2
        owners = np.repeat(np.arange(count), [part.stds.size for part in parts])
        stretches = np.concatenate([part.stds**-2 - 1 for part in parts])
        along = np.eye(count)[:, owners] * (-precisions[owners] * stretches / 2)
        matrix = np.column_stack([offsets, (1 - precisions) / 2, precisions[:, None] * centres])
        axes = np.vstack([part.axes.T for part in parts])
        return np.hstack([matrix, along]), axes, (axes * centres[owners]).sum(axis=1)[:, None]

    def densities(self, r: Array) -> tuple[Array, Array]:
        """Return each component's weighted density over the standard normal's, and ln of a unit."""
        matrix, axes, middles = self._terms
        features = np.empty((matrix.shape[1], r.shape[1]))
        features[0], features[1], features[2 : 2 + len(r)] = 1.0, np.einsum("ij,ij->j", r, r), r
        along = np.matmul(axes, r, out=features[2 + len(r) :])
        along -= middles
        along *= along
        logs = matrix @ features
        logs -= (largest := logs.max(axis=0))
        return np.exp(np.maximum(logs, -700.0, out=logs), out=logs), largest

    def responsibilities(self, r: Array) -> Array:
        """Return each component's share of the density at each point."""
        parts = self.densities(r)[0]
        shares: Array = parts / parts.sum(axis=0)
        return shares

    def log_weights(self, r: Array) -> Array:
        """Return ln of each point's importance weight."""
        parts, scale = self.densities(r)
        logs: Array = -scale - np.log(parts.sum(axis=0))
        return logs

    @property
    def values_of_a_point(self) -> int:
        """The number of values that are held at once to find the density at one point."""
        return sum(self._terms[0].shape)

    def weighted(self, r: Array, values: Array) -> Array:
        """Return the values at the points, times their importance weights."""
        size, (used,) = max(256, _IN_CACHE // self.values_of_a_point), np.nonzero(values)
        weighted = np.zeros(values.size)
        for start in range(0, used.size, size):
            span = slice(start, start + size)
            part = used[span] if used.size < values.size else span
            weighted[part] = values[part] * np.exp(self.log_weights(r[:, part]))
        return weighted

    def sample(self, batches: int, rng: np.random.Generator) -> Array:
        """Return so many batches of random points, as (dimension, n)."""
        return np.hstack(
            [
                component.place(rng.standard_normal((component.centre.size, count * batches)))
                for component, count in zip(self.components, self.counts, strict=True)
            ]
        )
