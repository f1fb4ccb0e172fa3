"""Estimate a probability by dividing standard normal space into boxes.

Interval arithmetic proves most boxes to lie wholly inside or outside the event, and the rest are
sampled. No failure region can be missed, however small, so the bounds hold for any limit state.
It pays only with few variables.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from cfcli.core.event import Event
from cfcli.graph.arrays import FURTHEST_NORMAL, HUGE, TINY, Array, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.sampling.binomial import exact_bounds

MOST_VARIABLES = 7
_BOXES_A_ROUND = 2048
_SAMPLES_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Boxes:
    """Boxes in standard normal space.

    Each lies in one orthant, so its probability is a product of differences of small tails.
    """

    sign: Array  # these are (dimension, n)
    near: Array
    far: Array

    def __len__(self) -> int:
        return int(self.sign.shape[1])

    def __getitem__(self, chosen: Mask | np.ndarray) -> Boxes:
        return Boxes(self.sign[:, chosen], self.near[:, chosen], self.far[:, chosen])

    def __add__(self, other: Boxes) -> Boxes:
        pairs = (self.sign, other.sign), (self.near, other.near), (self.far, other.far)
        return Boxes(*map(np.hstack, pairs))

    def corners(self) -> tuple[Array, Array]:
        """Return the lower and the upper corners, each as (dimension, box)."""
        first, second = self.sign * self.near, self.sign * self.far
        return np.minimum(first, second), np.maximum(first, second)

    def masses(self) -> Array:
        """Return the probability of each box."""
        from scipy.special import ndtr

        masses: Array = (ndtr(-self.near) - ndtr(-self.far)).prod(axis=0)
        return masses

    @property
    def cuts(self) -> Array:
        """Where each side would be cut. One that reaches to the edge gives up its nearest part."""
        return np.minimum((self.near + self.far) / 2, 1.25 * self.near + 1.5)

    def divided(self, urgency: Array, times: int) -> Boxes:
        """Return the boxes cut `times` times, each time across their most urgent side."""
        boxes = self
        for _ in range(times):
            cuts, axis = boxes.cuts, np.arange(len(urgency))[:, None] == urgency.argmax(axis=0)
            inner = Boxes(boxes.sign, boxes.near, np.where(axis, cuts, boxes.far))
            boxes = inner + Boxes(boxes.sign, np.where(axis, cuts, boxes.near), boxes.far)
            urgency = np.tile(np.where(axis, urgency / 2, urgency), 2)
        return boxes

    def sample(self, masses: Array, n: int, rng: np.random.Generator) -> Array:
        """Return n standard normal points that lie within the boxes, which have these masses."""
        from scipy.special import ndtr, ndtri

        chosen = np.repeat(np.arange(len(self)), rng.multinomial(n, masses / masses.sum()))
        least, most = ndtr(-self.far)[:, chosen], ndtr(-self.near)[:, chosen]
        u: Array = -self.sign[:, chosen] * ndtri(least + (most - least) * rng.random(least.shape))
        return u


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
        """Return the probability, and about `examples` points drawn from the event."""
        proved_masses, masses = self.inside.masses(), self.open.masses()
        proved, unknown = float(proved_masses.sum()), float(masses.sum())
        estimate = Estimate(pf=proved, lower=proved, upper=proved, evaluations=self.evaluations)
        hits, samples = [np.empty((self.event.dimension, 0))], 0
        found = 0
        while unknown and (not samples or (estimate.precision > tolerance and samples < most)):
            u = self.open.sample(masses, _SAMPLES_AT_ONCE, rng)
            u = u[:, self.event.contains(u)]
            hits += [u] if found < examples else []
            found, samples = found + u.shape[1], samples + _SAMPLES_AT_ONCE
            pf, lower, upper = (
                min(proved + unknown * share, 1.0)
                for share in (found / samples, *exact_bounds(found, samples))
            )
            evaluations = self.evaluations + samples
            estimate = replace(estimate, pf=pf, lower=lower, upper=upper, evaluations=evaluations)
        points = rng.permutation(np.hstack(hits), axis=1)
        if not proved or not estimate.pf:
            return estimate, points[:, :examples]
        from_proved = round(examples * proved / estimate.pf)
        more = self.inside.sample(proved_masses, from_proved, rng)
        return estimate, np.hstack([points[:, : examples - from_proved], more])


def _urgency(event: Event, boxes: Boxes) -> Array:
    """For each side, how much of the doubt about the margin in the box is due to it."""
    dimension, cuts = event.dimension, boxes.cuts
    # Each box as it is, and then with each side in turn shrunk to a point.
    shrunk = np.repeat(np.eye(dimension, dimension + 1, 1, dtype=bool), len(boxes), axis=1)
    sign, near, far, point = (
        np.tile(each, dimension + 1)
        for each in (boxes.sign, boxes.near, np.minimum(boxes.far, 2 * cuts - boxes.near), cuts)
    )
    trials = Boxes(sign, np.where(shrunk, point, near), np.where(shrunk, point, far))
    low, high = event.bound(*trials.corners())
    with np.errstate(invalid="ignore", over="ignore"):
        widths = np.nan_to_num(high - low, nan=HUGE, posinf=HUGE).reshape(dimension + 1, -1)
    gains = np.clip(1 - widths[1:] / np.maximum(widths[0], TINY), 0, 1)
    sides = cuts - boxes.near
    urgency: Array = gains + 0.05 * sides / np.maximum(sides.max(axis=0), TINY)
    return np.where(boxes.far == FURTHEST_NORMAL, urgency + 0.05, urgency)


def partition(event: Event, most: int, enough: float) -> Partition:
    """Divide the heaviest open boxes until they hold `enough` times the probability proved."""
    sign = np.array(list(product((-1.0, 1.0), repeat=event.dimension))).T
    fresh = Boxes(sign, np.zeros(sign.shape), np.full(sign.shape, FURTHEST_NORMAL))
    inside = undecided = fresh[np.arange(0)]
    masses, proved, evaluations = np.empty(0), 0.0, 0
    while True:
        times = max(2, int(np.log2(_BOXES_A_ROUND / len(fresh))))
        evaluations += len(fresh) * (event.dimension + 1)
        fresh = fresh.divided(_urgency(event, fresh), times)
        within, outside = event.decide(*fresh.corners())
        evaluations += len(fresh)
        weights = fresh.masses()
        is_open = ~(within | outside) & (weights > 0)
        inside, undecided = inside + fresh[within], undecided + fresh[is_open]
        masses, proved = np.append(masses, weights[is_open]), proved + weights[within].sum()
        hopeless = evaluations > 6 * _BOXES_A_ROUND and masses.sum() > 0.9
        if masses.sum() <= enough * proved or evaluations >= most or hopeless:
            return Partition(event, inside, undecided, evaluations)
        order = np.argsort(-masses, kind="stable")
        heavy = 1 + min(
            int(np.searchsorted(np.cumsum(masses[order]), 0.9 * masses.sum())), evaluations // 16
        )
        fresh, undecided = undecided[order[:heavy]], undecided[order[heavy:]]
        masses = masses[order[heavy:]]
