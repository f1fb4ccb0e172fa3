"""Sample many locations at once, along lines through their failure regions."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property, partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.model import MultiLocationModel, OwnAges
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.graph.budget import affordable_levels, spend
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import conditioned
from cfcli.solvers.curves.estimator import JointEstimate
from cfcli.solvers.reliability import locations
from cfcli.solvers.reliability.design_points import find_design_points
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.reliability.location_directions import (
    FailureDirections,
    When,
    nearest_in_a_plane,
)

_SURVEYED = 6  # locations whose design points give the directions for all
_MOST_OF_A_LOCATION = 8  # such directions
# An estimate that lies this many half-widths from a life's target need not meet the tolerance, once
# its relative half-width is below the second number.
_FAR, _COARSEST = 4.0, 0.1
_ROOT_ERROR = 1e-4  # the relative error of a probability from the root on a line
_UNDERFLOW = 1e-290  # Below this, a weighted sum has lost its digits.

# Within the first factor of an age, its directions serve a coarse estimate that is not final. They
# turn with the mix of damages, so a precise one would need very many samples beyond the second.
NEAR_AGE, VERY_NEAR_AGE = 2.0, 1.02

SAME_DIRECTION = 0.98  # the cosine of the angle between two

NAN_NOTE = "the limit state is not a number (NaN) for some inputs, which count as failure"

# From the locations' estimates so far, and which are still being sampled: which need more samples.
NeedMore = Callable[[Sequence[Estimate], Mask], Mask]


@dataclass(eq=False)
class LocationSampler:
    """Estimates one limit state at any of a part's locations."""

    problem: Problem
    model: MultiLocationModel
    seed: int
    undefined: float = math.inf  # the distance of the nearest NaN that it has met
    _pools: dict[Age, Array] = field(default_factory=dict, init=False)
    _owed: int = field(default=0, init=False)  # the margins of locations not yet counted

    @cached_property
    def enclosing(self) -> LocationSampler:
        """The sampler of `failure`, if reaching this limit state is failing; or else itself."""
        model = self.model.enclosing
        return self if model is self.model else LocationSampler(self.problem, model, self.seed)

    def margins(self, points: Array, which: Indices, age: When) -> Array:
        """Return some locations' margins at standard normal points. A NaN counts as failure."""
        # An evaluation of the model is one of all its locations, so a few cost only their share.
        self._owed += which.size * points.shape[-1]
        whole, self._owed = divmod(self._owed, len(self.model.locations))
        spend(whole)
        margins = self.model.margins(self.model.copies.physical(points), which, age)
        if (undefined := np.isnan(margins)).any():
            distances = np.broadcast_to(np.linalg.norm(points, axis=0), margins.shape)
            self.undefined = min(self.undefined, float(distances[undefined].min()))
            margins[undefined] = -np.inf
        return margins

    def has_met_nan(self, index: float) -> bool:
        """Return whether a NaN lay near enough to affect a result of this reliability index."""
        return self.undefined**2 < max(index, 0.0) ** 2 + 20

    def pool(self, age: Age, *, within: float = 1.0) -> Array:
        """Return the directions in which the locations fail by an age.

        They are costly to find, so those of the nearest age within a factor of it will serve.
        """
        if not self.has_pool(age, within=within):
            self._pools[age] = self.survey(age)
        return self._pools[min(self._pools, key=partial(_factor_between, age))]

    def has_pool(self, age: Age, *, within: float) -> bool:
        """Return whether the directions are known at an age within a factor of this one."""
        return any(_factor_between(age, other) <= within for other in self._pools)

    def directions(self, pool: Array, which: Indices, age: When) -> FailureDirections:
        """Return the directions of a pool in which each of some locations fails soonest."""
        return FailureDirections.along(pool, self.margins, which, age, self.model.shifts[which])

    def first_order(self, age: Age, *, within: float) -> Array:
        """Return the probability of each location, to first order."""
        from scipy.special import ndtr

        pool, everywhere = self.pool(age, within=within), np.arange(len(self.model.locations))
        chances: Array = ndtr(-self.directions(pool, everywhere, age).radii[:, 0])
        return chances

    def survey(self, age: When, among: Indices | None = None) -> Array:
        """Return the directions of the design points of a few locations, the worst among them."""
        size = self.model.copies.correlations.size
        among = np.arange(len(self.model.locations)) if among is None else among
        order = among[self.margins(np.zeros((size, 1, 1)), among, age)[:, 0].argsort()]
        pool = [np.zeros(size)]
        for rank in np.unique(np.geomspace(1, order.size, _SURVEYED).astype(int)):
            index = int(order[rank - 1])
            seen = nearest_in_a_plane(self.margins, index, age) if size == 2 else []
            for direction in (seen or self._searched(index, age))[:_MOST_OF_A_LOCATION]:
                pool += [direction] * bool((np.array(pool) @ direction).max() < SAME_DIRECTION)
        return np.vstack([*pool[1:], np.eye(size), -np.eye(size)])

    def _searched(self, index: int, age: When) -> list[Array]:
        """Return the directions of one location's design points, in the normals of `copies`."""
        copies, states = self.model.copies, {"": self.model.alone(index)}
        own = float(age.values[index]) if isinstance(age, OwnAges) else age
        event = replace(self.problem, space=copies.space, limit_states=states).event("", own)
        if not event.is_random:
            return []
        factor = copies.factor[[copies.space.names.index(name) for name in event.space.names]]
        sign = 1 - 2 * event.holds_at_origin
        return [
            sign * np.linalg.lstsq(factor, event.space.factor @ point.direction)[0]
            for point in find_design_points(event, thrifty=True).that_matter(1e-6)
        ]

    def estimates(
        self,
        modes: FailureDirections,
        age: When,
        evidence: Evidence,
        need_more: NeedMore,
        most: int,
        points: int = locations.POINTS,
    ) -> list[JointEstimate]:
        """Sample some locations until none needs more, or until about `most` samples are spent."""
        wanted, spent = np.ones(modes.which.size, bool), 0
        joints, estimates = dict[int, JointEstimate](), dict[int, Estimate]()
        ages, rng = both_ages(age, evidence), np.random.default_rng(self.seed)
        for samples, values, errors in affordable_levels(
            locations.each(self.margins, modes, ages, wanted, rng, points)
        ):
            spent += samples * int(wanted.sum()) // 2
            for index in np.flatnonzero(wanted).tolist():
                joints[index] = joint_of(samples, values[:, index], errors[:, index])
                estimates[index] = conditioned(joints[index])
            wanted &= need_more(list(estimates.values()), wanted)
            if not wanted.any() or 2 * spent > most or samples > most / 50:
                break
        return list(joints.values())


def _factor_between(age: Age, other: Age) -> float:
    if age == other:
        return 1.0
    return max(age / other, other / age) if age and other and min(age, other) > 0 else math.inf


def both_ages(age: When, evidence: Evidence) -> list[When]:
    """Return the age in question, and any age survived."""
    return [age] if evidence.is_empty else [age, evidence.survived]


def joint_of(evaluations: int, values: Array, errors: Array) -> JointEstimate:
    """Return an estimate from a probability, or from its gain since survival and its value then."""
    errors = errors + _ROOT_ERROR * values
    late, *early = (
        Estimate(
            pf=min(value, 1.0) if value > _UNDERFLOW else 0.0,
            lower=min(max(value - error, 0.0), 1.0),
            upper=min(value + error, 1.0),
            evaluations=evaluations,
        )
        for value, error in zip(values.tolist(), errors.tolist(), strict=True)
    )
    return JointEstimate(late, early[0].complement() if early else None)


def is_imprecise(estimate: Estimate, tolerance: float) -> bool:
    """Return whether more samples would help an estimate to meet a tolerance."""
    return bool(estimate.pf) and estimate.precision > tolerance


def guiding_tolerance(estimate: Estimate, targets: Sequence[float], tolerance: float) -> float:
    """Return the tolerance of an estimate that guides the search for the lives at some targets."""
    pf = estimate.pf or 0.0
    distance = min((abs(pf - target) / max(pf, target) for target in targets), default=0.0)
    return max(tolerance, min(distance / _FAR, _COARSEST))


def imprecise(tolerance: float, estimates: Sequence[Estimate], _: Mask) -> Mask:
    """Return which locations miss a tolerance of their own."""
    return np.array([is_imprecise(each, tolerance) for each in estimates])
