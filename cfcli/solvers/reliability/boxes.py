"""Estimate a probability by dividing standard normal space into boxes.

Interval arithmetic proves most boxes to lie wholly inside or outside the event, and the rest are
sampled. No failure region can be missed, however small, so the bounds hold for any limit state.
It pays only with few variables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, HUGE, TINY, Array, Indices
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.sampling.binomial import exact_bounds

MOST_VARIABLES = 7
_BOXES_A_ROUND = 2048
_BATCH, _SMALL_BATCH = 20_000, 4000  # samples
# A rough tolerance, such as a check has, gets the small batch if that reaches this share of it.
_ROUGH, _AMPLE = 0.015, 0.4


@dataclass(frozen=True, eq=False)
class Boxes:
    """Boxes in standard normal space.

    Each lies in one orthant, so its probability is a product of differences of small tails.
    """

    # The sign of each side, and the distances of its near and far ends, as (3, dimension, n).
    sides: Array
    masses: Array  # the probability of each

    @classmethod
    def orthants(cls, dimension: int) -> Boxes:
        """Return the boxes that make up the whole space."""
        sign = np.array(list(product((-1.0, 1.0), repeat=dimension))).T
        sides = np.array([sign, np.zeros(sign.shape), np.full(sign.shape, FURTHEST_NORMAL)])
        return cls(sides, np.full(sign.shape[1], 0.5**dimension))

    @classmethod
    def joined(cls, parts: Sequence[Boxes]) -> Boxes:
        """Return the boxes of all the parts, in their order."""
        sides = np.concatenate([each.sides for each in parts], axis=2)
        return cls(sides, np.concatenate([each.masses for each in parts]))

    def __len__(self) -> int:
        return self.masses.size

    def __getitem__(self, numbers: Indices) -> Boxes:
        # Unlike indexing, `take` keeps each side's values together in memory.
        return Boxes(self.sides.take(numbers, axis=2), self.masses[numbers])

    def corners(self) -> tuple[Array, Array]:
        """Return the lower and the upper corners, each as (dimension, box)."""
        return _corners(*self.sides)

    def divided(self, urgency: Array, times: int) -> Boxes:
        """Return the boxes cut `times` times, each time across their most urgent side."""
        from scipy.special import ndtr

        sides, masses, urgency = self.sides, self.masses, urgency.T.copy()
        for _ in range(times):
            axis, inner = urgency.argmax(axis=1), np.arange(masses.size)
            _, near, far = sides[:, axis, inner]
            cut = _cuts(near, far)
            sides = np.concatenate([sides, sides], axis=2)
            sides[2, axis, inner] = sides[1, axis, inner + masses.size] = cut
            at_near, at_cut, at_far = ndtr(-np.array([near, cut, far]))
            parts, whole = np.array([at_near - at_cut, at_cut - at_far]), at_near - at_far
            masses = (masses * (parts / np.where(whole > 0, whole, 1.0))).ravel()
            urgency[inner, axis] /= 2
            urgency = np.concatenate([urgency, urgency])
        return Boxes(sides, masses)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Return n standard normal points that lie within the boxes."""
        from scipy.special import ndtr, ndtri

        counts = rng.multinomial(n, self.masses / self.masses.sum())
        (used,) = np.nonzero(counts)
        sides = self.sides.take(used, axis=2)
        sides[1:] = ndtr(-sides[1:])
        sign, most, least = np.repeat(sides, counts[used], axis=2)
        u: Array = -sign * ndtri(least + (most - least) * rng.random(least.shape))
        return u


def _corners(sign: Array, near: Array, far: Array) -> tuple[Array, Array]:
    first, second = sign * near, sign * far
    return np.minimum(first, second), np.maximum(first, second)


def _cuts(near: Array, far: Array) -> Array:
    """Return where each side would be cut. One that reaches the edge gives up its nearest part."""
    return np.minimum((near + far) / 2, 1.25 * near + 1.5)


@dataclass(frozen=True, eq=False)
class Partition:
    """The space as boxes that are proved to be inside an event, and boxes still in doubt."""

    event: Event
    inside: Boxes
    open: Boxes  # neither proved inside nor outside
    evaluations: int

    def estimate(
        self, tolerance: float, most: int, examples: int, rng: np.random.Generator
    ) -> tuple[Estimate, Array]:
        """Return the probability, and about `examples` points drawn from the event.

        It takes one batch of samples, and more while it is short of both the tolerance and `most`.
        """
        proved, unknown = float(self.inside.masses.sum()), float(self.open.masses.sum())
        estimate = Estimate(pf=proved, lower=proved, upper=proved, evaluations=self.evaluations)
        hits, samples = [np.empty((self.event.dimension, 0))], 0
        # n samples leave a half-width of at most the unknown probability over √n.
        few_are_ample = unknown / math.sqrt(_SMALL_BATCH) <= _AMPLE * tolerance * proved
        at_once, found = _SMALL_BATCH if few_are_ample and tolerance > _ROUGH else _BATCH, 0
        while unknown and (not samples or (estimate.precision > tolerance and samples < most)):
            u = self.open.sample(at_once, rng)
            u = u.compress(self.event.contains(u), axis=1)
            hits += [u] if found < examples else []
            found, samples = found + u.shape[1], samples + at_once
            pf, lower, upper = (
                min(proved + unknown * share, 1.0)
                for share in (found / samples, *exact_bounds(found, samples))
            )
            evaluations = self.evaluations + samples
            estimate = replace(estimate, pf=pf, lower=lower, upper=upper, evaluations=evaluations)
        points = np.hstack(hits)
        points = points.take(rng.permutation(points.shape[1])[:examples], axis=1)
        if not proved or not estimate.pf:
            return estimate, points
        from_proved = round(examples * proved / estimate.pf)
        more = self.inside.sample(from_proved, rng)
        return estimate, np.hstack([points[:, : examples - from_proved], more])


def _urgency(event: Event, boxes: Boxes) -> Array:
    """For each side, how much of the doubt about the margin in the box is due to it."""
    (sign, near, far), dimension = boxes.sides, event.dimension
    cuts, each = _cuts(near, far), np.arange(dimension)
    # Each box as it is, and then with each side in turn shrunk to a point.
    corners = np.array(_corners(sign, near, np.minimum(far, 2 * cuts - near)))
    trials = np.repeat(corners[:, :, None], dimension + 1, axis=2)
    trials[:, each, each + 1] = sign * cuts
    low, high = event.bound(*trials.reshape(2, dimension, -1))
    with np.errstate(invalid="ignore", over="ignore"):
        widths = np.fmin(high - low, HUGE).reshape(dimension + 1, -1)
    gains = np.clip(1 - widths[1:] / np.maximum(widths[0], TINY), 0, 1)
    lengths = cuts - near
    urgency: Array = gains + 0.05 * lengths / np.maximum(lengths.max(axis=0), TINY)
    return np.where(far == FURTHEST_NORMAL, urgency + 0.05, urgency)


def partition(event: Event, most: int, enough: float) -> Partition:
    """Divide the heaviest open boxes until they hold `enough` times the probability proved."""
    fresh = Boxes.orthants(event.dimension)
    undecided, inside, proved, evaluations = fresh[np.arange(0)], [], 0.0, 0
    while True:
        times = max(2, int(np.log2(_BOXES_A_ROUND / len(fresh))))
        evaluations += len(fresh) * (event.dimension + 1)
        fresh = fresh.divided(_urgency(event, fresh), times)
        within, outside = event.decide(*fresh.corners())
        evaluations += len(fresh)
        inside.append(fresh[np.flatnonzero(within)])
        is_open = ~(within | outside) & (fresh.masses > 0)
        undecided = Boxes.joined([undecided, fresh[np.flatnonzero(is_open)]])
        proved, unknown = proved + inside[-1].masses.sum(), undecided.masses.sum()
        hopeless = evaluations > 6 * _BOXES_A_ROUND and unknown > 0.9
        if unknown <= enough * proved or evaluations >= most or hopeless:
            return Partition(event, Boxes.joined(inside), undecided, evaluations)
        order = np.argsort(-undecided.masses, kind="stable")
        most_of_it = int(np.searchsorted(np.cumsum(undecided.masses[order]), 0.9 * unknown))
        heavy = 1 + min(most_of_it, evaluations // 16)
        fresh, undecided = undecided[order[:heavy]], undecided[order[heavy:]]
