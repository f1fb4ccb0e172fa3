"""Fit normal densities to weighted points, however narrow or bent the region that they fill.

`sampling/mixture_fitting.py` starts from design points and takes a region to be about as wide as
the prior. Precise readings leave a ridge that can be a thousand times thinner than it is long.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import TINY, Array
from cfcli.solvers.sampling.weighted_sample import effective_sample_size
from cfcli.solvers.updating.bend import Bend, BentComponent, BentMixture

_NARROWEST = 1e-7  # standard deviation; points that coincide must still give a density
_NOISE = 1.3  # Sampling noise moves a standard deviation by up to this times √(dimension / size).
_LEAST_GAIN = 0.12  # in the mean log density, for which a piece is cut in two
_MOST_CUTS, _TRIED_AXES = 4, 3
# The shares of a density to sample from: the pieces as fitted, the same but wider, and the prior's
# shape. The last two bound the weights in tails that fall more slowly than a normal's.
_TIER_SHARES = (0.76, 0.2, 0.04)
_WIDER = 2.5


@dataclass(frozen=True, eq=False)
class NormalDensity:
    """A normal density, by its centre and its standard deviations along orthonormal axes."""

    centre: Array
    axes: Array  # columns, with the longest first
    stds: Array

    @classmethod
    def standard(cls, dimension: int) -> NormalDensity:
        """Return the standard normal density."""
        return cls(np.zeros(dimension), np.eye(dimension), np.ones(dimension))

    @cached_property
    def root(self) -> Array:
        """The matrix that turns standard normals into deviations from its centre."""
        return self.axes * self.stds

    def component(self, stds: Array | None = None, bend: Bend | None = None) -> BentComponent:
        """Return it as a component of a mixture, perhaps with other standard deviations."""
        stds = self.stds if stds is None else stds
        differs = np.abs(stds - 1) > 1e-9
        return BentComponent(self.centre, self.axes[:, differs], stds[differs], bend=bend)

    def refitted(self, points: Array, weights: Array, worth: float) -> NormalDensity:
        """Return the density of weighted points, keeping its own shape where they show no other.

        Each point is worth this share of an independent one.
        """
        weights, dimension = weights / weights.sum(), self.centre.size
        size = worth * effective_sample_size(weights)
        z = (self.axes / self.stds).T @ (points - self.centre[:, None])
        z -= (mean := z @ weights)[:, None]
        variances, axes = np.linalg.eigh((z * weights) @ z.T)
        stds, noise = np.sqrt(np.maximum(variances, 0.0)), _NOISE * math.sqrt(dimension / size)
        is_distinct = np.abs(stds - 1) > noise
        stds = np.where(is_distinct, stds, 1.0)
        # Along the other axes the mean is shrunk by its own noise, as James and Stein do.
        rest = axes[:, ~is_distinct] @ (axes[:, ~is_distinct].T @ mean)
        error = max(int(np.count_nonzero(~is_distinct)) - 2, 0) / size
        mean = mean - rest * min(1.0, error / max(float(rest @ rest), TINY))
        own_axes, own_stds, _ = np.linalg.svd(self.root @ (axes * stds))
        return NormalDensity(
            self.centre + self.root @ mean, own_axes, np.maximum(own_stds, _NARROWEST)
        )


@dataclass(frozen=True, eq=False)
class Density:
    """A weighted sum of normals, before its shares are rounded to whole numbers of points."""

    components: Sequence[BentComponent]
    shares: Array

    @classmethod
    def joined(cls, parts: Sequence[Density], shares: Sequence[float] | Array) -> Density:
        """Return the weighted sum of several densities."""
        scaled = [share * p.shares / p.shares.sum() for p, share in zip(parts, shares, strict=True)]
        return cls([each for part in parts for each in part.components], np.concatenate(scaled))

    def mixture(self, batch: int) -> BentMixture:
        """Return it as a mixture that draws about so many points at once."""
        (kept,) = np.nonzero(self.shares > self.shares.sum() / (8 * batch))
        return BentMixture.of([self.components[i] for i in kept.tolist()], self.shares[kept], batch)


@dataclass(frozen=True, eq=False)
class NormalFit:
    """One normal for all of some points, and the pieces that follow them more closely."""

    whole: NormalDensity
    pieces: Sequence[NormalDensity]
    shares: Array
    bend: Bend | None = None  # The pieces are fitted to the points with this taken off.

    @classmethod
    def of(
        cls, points: Array, weights: Array, like: NormalDensity, worth: float = 1.0
    ) -> NormalFit:
        """Fit weighted points. `like` gives the shape in any direction that they leave open."""
        used = weights > 1e-9 * weights.max()
        points, weights = points[:, used], weights[used] / weights[used].sum()
        whole = straight = like.refitted(points, weights, worth)
        size = worth * effective_sample_size(weights)
        if bend := Bend.fitted(whole.axes, whole.stds, points, weights, size):
            points = points - bend.offset(points)
            straight = whole.refitted(points, weights, worth)
        pieces, shares = zip(*_pieces(straight, points, weights, worth, _MOST_CUTS), strict=True)
        return cls(whole, pieces, np.array(shares), bend)

    @cached_property
    def density(self) -> Density:
        """A density to sample from, whose tails are wide enough to keep the weights bounded."""
        # A little too wide makes the weights fall away at the edges, and covers the seams.
        margin = 1 + (0.5 if len(self.pieces) == 1 else 0.9) / max(self.whole.centre.size, 3)
        fitted = [piece.component(margin * piece.stds, self.bend) for piece in self.pieces]
        wider = [
            piece.component(
                np.maximum(np.minimum(_WIDER * piece.stds, 1.0), margin * piece.stds), self.bend
            )
            for piece in self.pieces
        ]
        prior = Density([BentComponent.round(self.whole.centre)], np.ones(1))
        tiers = [Density(fitted, self.shares), Density(wider, self.shares), prior]
        return Density.joined(tiers, _TIER_SHARES)


def _pieces(
    whole: NormalDensity, points: Array, weights: Array, worth: float, cuts: int
) -> list[tuple[NormalDensity, float]]:
    """Cut the points in two across a long axis, for as long as two normals fit better than one."""
    dimension, share = whole.centre.size, float(weights.sum())
    size = worth * effective_sample_size(weights)
    best, best_gain = None, _LEAST_GAIN + dimension * (dimension + 3) / (2 * size)
    for axis in whole.axes.T[: _TRIED_AXES if cuts and size > 12 * (dimension + 1) else 0]:
        is_beyond = axis @ points > axis @ whole.centre
        sides = [(points[:, side], weights[side]) for side in (is_beyond, ~is_beyond)]
        if min(worth * effective_sample_size(own) for _, own in sides) < 3 * (dimension + 1):
            continue
        halves = [whole.refitted(*side, worth) for side in sides]
        gain = _mean_log_density(halves, [own.sum() for _, own in sides], points, weights)
        gain -= _mean_log_density([whole], [1.0], points, weights)
        if gain > best_gain:
            best, best_gain = zip(halves, sides, strict=True), gain
    if best is None:
        return [(whole, share)]
    return [piece for half, side in best for piece in _pieces(half, *side, worth, cuts - 1)]


def _mean_log_density(
    pieces: Sequence[NormalDensity], shares: Sequence[float], points: Array, weights: Array
) -> float:
    logs = [
        math.log(share / sum(shares))
        - np.log(each.stds).sum()
        - np.square((each.axes / each.stds).T @ (points - each.centre[:, None])).sum(axis=0) / 2
        for each, share in zip(pieces, shares, strict=True)
    ]
    return float(np.logaddexp.reduce(logs) @ weights / weights.sum())
