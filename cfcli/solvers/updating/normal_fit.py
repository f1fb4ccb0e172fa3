"""Fit normal densities to weighted points, however narrow or bent the region that they fill.

`sampling/mixture_fitting.py` starts from design points and takes a region to be about as wide as
the prior. Precise readings leave a ridge that can be a thousand times thinner than it is long.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import TINY, Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.sampling.weighted_sample import effective_sample_size
from cfcli.solvers.updating.bend import Bend, BentComponent, BentMixture

_NARROWEST = 1e-7  # standard deviation; points that coincide must still give a density
_NOISE = 1.3  # Sampling noise moves a standard deviation by up to this times √(dimension / size).
_LEAST_GAIN = 0.12  # in the mean log density, for which a piece is cut in two
_MOST_CUTS, _ODD_AXES, _REASSIGNMENTS = 4, 2, 3
# The shares of a density to sample from: the pieces as fitted, the same but wider, and the prior's
# shape. The last two bound the weights in tails that fall more slowly than a normal's.
_TIER_SHARES = (0.76, 0.2, 0.04)
_WIDER = 2.5
# A region that is wider than the prior curves towards the origin, and so has heavy tails.
_CLEARLY_WIDE, _WIDER_IF_WIDE = 1.15, 1.5
_MOST_MOVED = 3  # pieces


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

    def log_density(self, points: Array) -> Array:
        """Return ln of the density at each point, apart from a constant that all such share."""
        z = (self.axes / self.stds).T @ (points - self.centre[:, None])
        logs: Array = -np.log(self.stds).sum() - np.square(z).sum(axis=0) / 2
        return logs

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
        # A chain that stays where it is repeats its point, which is no further evidence.
        _, first, copies = np.unique(points[0, used], return_index=True, return_inverse=True)
        points = points[:, used][:, first]
        weights = np.bincount(copies, weights[used]) / weights[used].sum()
        whole = straight = like.refitted(points, weights, worth)
        size = worth * effective_sample_size(weights)
        if bend := Bend.fitted(whole.axes, whole.stds, points, weights, size):
            points = points - bend.offset(points)
            straight = whole.refitted(points, weights, worth)
        pieces, shares = zip(*_pieces(straight, points, weights, worth, _MOST_CUTS), strict=True)
        return cls(whole, pieces, np.array(shares), bend)

    def moved_towards(self, centre: Array) -> Density:
        """Return the pieces, tilted by the factor that would move the whole to a new centre.

        Each then stays on its own ridge, and moves only where it is free to.
        """
        whole = self.whole
        slope = (whole.axes / whole.stds**2) @ (whole.axes.T @ (centre - whole.centre))
        largest = np.argsort(-self.shares)[:_MOST_MOVED].tolist()
        moved = [
            replace(piece, centre=piece.centre + piece.root @ (piece.root.T @ slope))
            for piece in (self.pieces[index] for index in largest)
        ]
        return Density([piece.component(bend=self.bend) for piece in moved], self.shares[largest])

    @cached_property
    def density(self) -> Density:
        """A density to sample from, whose tails are wide enough to keep the weights bounded."""
        # A little too wide makes the weights fall away at the edges, and covers the seams.
        margin = 1 + (0.5 if len(self.pieces) == 1 else 0.9) / max(self.whole.centre.size, 3)
        fitted = [piece.component(margin * piece.stds, self.bend) for piece in self.pieces]
        wider = [piece.component(_widened(piece.stds, margin), self.bend) for piece in self.pieces]
        prior = Density([BentComponent.round(self.whole.centre)], np.ones(1))
        tiers = [Density(fitted, self.shares), Density(wider, self.shares), prior]
        return Density.joined(tiers, _TIER_SHARES)


def _widened(stds: Array, margin: float) -> Array:
    """Return standard deviations for the tails. Narrow ones need not exceed the prior's."""
    narrow = np.maximum(np.minimum(_WIDER * stds, 1.0), margin * stds)
    return np.where(stds > _CLEARLY_WIDE, _WIDER_IF_WIDE * stds, narrow)


class _Half(NamedTuple):
    density: NormalDensity
    points: Array
    weights: Array


def _axes_to_cut(whole: NormalDensity, points: Array, weights: Array) -> Array:
    """Return, as rows, the longest axis and those along which the points are least normal."""
    axes = np.vstack([whole.axes.T, np.eye(len(points))])
    z = axes @ points
    z -= (z @ weights)[:, None]
    squares = z * z
    variance = np.maximum(squares @ weights, _NARROWEST**2)
    skew, kurtosis = (squares * z) @ weights / variance**1.5, squares**2 @ weights / variance**2
    # This is the statistic of Jarque and Bera.
    oddest = np.argsort(-np.nan_to_num(skew**2 + (kurtosis - 3) ** 2 / 4))[:_ODD_AXES]
    chosen: Array = axes[sorted({0, *oddest.tolist()})]
    return chosen


def _pieces(
    whole: NormalDensity, points: Array, weights: Array, worth: float, cuts: int
) -> list[tuple[NormalDensity, float]]:
    """Cut the points in two across a long axis, for as long as two normals fit better than one."""
    dimension, share = whole.centre.size, float(weights.sum())
    size, best = worth * effective_sample_size(weights), list[_Half]()
    to_beat = float(whole.log_density(points) @ weights) / share
    to_beat += _LEAST_GAIN + dimension * (dimension + 3) / (2 * size)
    may_cut = cuts and size > 8 * (dimension + 1)
    for axis in _axes_to_cut(whole, points, weights / share) if may_cut else ():
        is_beyond = axis @ points > axis @ whole.centre
        # Each point then joins the half that suits it, in case the cut went through a cluster.
        for _ in range(_REASSIGNMENTS):
            sides = [(points[:, side], weights[side]) for side in (is_beyond, ~is_beyond)]
            if min(worth * effective_sample_size(own) for _, own in sides) < 2 * (dimension + 1):
                break
            halves = [_Half(whole.refitted(*side, worth), *side) for side in sides]
            logs = [
                math.log(h.weights.sum() / share) + h.density.log_density(points) for h in halves
            ]
            if (fit := float(np.logaddexp(*logs) @ weights) / share) > to_beat:
                best, to_beat = halves, fit
            if np.array_equal(is_beyond, is_beyond := logs[0] > logs[1]):
                break
    pieces = [piece for half in best for piece in _pieces(*half, worth, cuts - 1)]
    return pieces or [(whole, share)]
