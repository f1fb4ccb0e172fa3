"""The lives of many locations at once: the age at which each reaches one probability.

Every step of the search solves all the locations together, each at an age of its own. Rough
estimates lead to the life, and two precise ones on either side of it then bound it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from cfcli.core.evidence import Evidence
from cfcli.core.model import OwnAges
from cfcli.core.notes import NoteCode
from cfcli.core.tables import Life
from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import Curve, conditioned
from cfcli.solvers.curves.estimator import Estimator
from cfcli.solvers.curves.life import (
    OLDEST_LIFE,
    find_life,
    never_reached,
    reached_at_once,
    youngest_log_age,
)
from cfcli.solvers.curves.location_sampler import (
    NAN_NOTE,
    LocationSampler,
    NeedMore,
    guiding_tolerance,
    imprecise,
    is_imprecise,
)
from cfcli.solvers.reliability.estimate import Estimate, agree, reliability_index
from cfcli.solvers.reliability.locations import POINTS

# From the ages of all locations, those that are wanted, and a tolerance or None for a rough answer.
EstimatesAt = Callable[[Array, Indices, float | None], Sequence[Estimate]]

_OLDEST = math.log(OLDEST_LIFE)
_EARLIEST_SURVEYED, _LATEST_SURVEYED = 1e-20, 1e20
_ROUGH_POINTS = 8  # in each replicate, for an estimate that only guides the search
_LARGEST_INDEX = 40.0
_ROUGH_STEPS, _BOUNDING_ROUNDS, _BISECTIONS = 25, 6, 20
_NEAR = 0.05  # A rough reliability index this near to the target's needs no further rough step.
_USUAL_SLOPE, _LEAST_SLOPE = 2.0, 1e-4  # the fall of that index with ln age
_LEAST_STEP = 0.05  # of ln age, or of the index; over less, a slope would be mostly noise
_BOUND_OFFSET = 1.7  # tolerances from the target, so that an estimate's whole interval clears it


@dataclass(frozen=True, eq=False)
class LocationLives:
    """The lives of all of a part's locations at one probability, on some evidence."""

    sampler: LocationSampler
    alone: Callable[[str], Estimator]  # the method's own, for the location of a name
    target: float
    evidence: Evidence

    def rows(self, tolerance: float, most: int, most_rescued: int) -> list[Life]:
        """Return each location's row. Some that the search cannot bound are solved on their own."""
        model, origin = self.sampler.model, self.evidence.age_survived or 0.0
        if not model.copies.correlations.size:
            return [self._on_its_own(name) for name in model.locations]
        with np.errstate(all="ignore"):
            pool, guess = self._first_order()
            search = _LifeSearch(partial(self._estimates, pool, most), self.target, origin, guess)
            search.run(tolerance)
            lives = search.lives()
        rows, at_once, never = [], search.is_due_at_once, search.is_never_due
        for index, (life, lower, upper) in enumerate(lives.T.tolist()):
            row = Life(
                limit_state=model.locations[index], target_pf=self.target, unit=model.clock or ""
            )
            if at_once[index] or never[index]:
                rows.append(reached_at_once(row, origin) if at_once[index] else never_reached(row))
            elif math.isnan(lower):
                note = "the probability is too flat or too uncertain to bound this life"
                rows.append(replace(row, life=life).doubted(NoteCode.LIFE_WITHOUT_BOUNDS, note))
            else:
                rows.append(replace(row, life=life, lower=lower, upper=upper))
        order = lives[0].argsort()
        is_bounded = ~np.isnan(lives[1])
        for index in order[~(is_bounded | at_once | never)[order]][:most_rescued].tolist():
            rows[index] = self._on_its_own(model.locations[index])
        bounded = order[is_bounded[order]].tolist()
        for index in {*bounded[:1], *bounded[len(bounded) // 2 :][:1]}:
            if note := self._disagreement(rows[index], search.at_upper[index]):
                return [row.doubted(NoteCode.ROUTES_DISAGREE, note) for row in rows]
        if self.sampler.has_met_nan(reliability_index(self.target)):
            return [row.doubted(NoteCode.NOT_A_NUMBER, NAN_NOTE) for row in rows]
        return rows

    def _on_its_own(self, name: str) -> Life:
        curve = Curve(self.alone(name))
        row = find_life(self.sampler.problem, name, self.target, self.evidence, (), curve)[0]
        assert isinstance(row, Life)
        return row

    def _disagreement(self, row: Life, at_upper: Estimate) -> str:
        """Solve a location on its own at its life's upper bound, and say so if that differs."""
        other = Curve(self.alone(row.limit_state)).at(row.upper, self.evidence)
        if agree(at_upper, other, 5.0):
            return ""
        return f"{row.limit_state} on its own gives {other.pf or 0.0:.3g} there, which disagrees"

    def _first_order(self) -> tuple[Array, Array]:
        """Return the directions in which the locations fail, and a first guess at each life."""
        sampler, radius = self.sampler, max(reliability_index(self.target), 0.0)
        everywhere, size = (
            np.arange(len(sampler.model.locations)),
            len(sampler.model.copies.correlations),
        )

        def guess(pool: Array) -> Array:
            points = radius * pool.T[:, None]
            return _first_failed_age(
                lambda ages: sampler.margins(points, everywhere, OwnAges(ages)).min(axis=1) <= 0,
                everywhere.size,
            )

        ages = guess(np.vstack([np.eye(size), -np.eye(size)]))
        # Those that are due at once or never would show no way in which the others fail.
        ordinary = np.flatnonzero((ages > _EARLIEST_SURVEYED) & (ages < _LATEST_SURVEYED))
        ages = np.maximum(ages, self.evidence.age_survived or 0.0)
        pool = sampler.survey(OwnAges(ages), ordinary if ordinary.size else None)
        return pool, guess(pool)

    def _estimates(
        self, pool: Array, most: int, ages: Array, which: Indices, tolerance: float | None
    ) -> list[Estimate]:
        own, sampler = OwnAges(ages), self.sampler
        modes = sampler.directions(pool, which, own)
        need_more = (
            partial(imprecise, math.inf) if tolerance is None else self._undecided(tolerance)
        )
        points = _ROUGH_POINTS if tolerance is None else POINTS
        joints = sampler.estimates(modes, own, self.evidence, need_more, most, points)
        return list(map(conditioned, joints))

    def _undecided(self, tolerance: float) -> NeedMore:
        """Return the test for estimates that are neither precise nor far from the target."""

        def is_undecided(each: Estimate) -> bool:
            return is_imprecise(each, guiding_tolerance(each, [self.target], tolerance))

        return lambda estimates, _: np.array(list(map(is_undecided, estimates)))


def _first_failed_age(has_failed: Callable[[Array], Mask], count: int) -> Array:
    """Return roughly the age at which each location has first failed, by bisection of ln age."""
    early, late = np.full(count, youngest_log_age(0.0)), np.full(count, _OLDEST)
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        failed = has_failed(np.exp(middle))
        early, late = np.where(failed, early, middle), np.where(failed, middle, late)
    ages: Array = np.exp(late)
    return ages


class _LifeSearch:
    """The search for the lives of all locations. It works in ln of the age beyond the origin."""

    def __init__(self, estimates_at: EstimatesAt, target: float, origin: float, guess: Array):
        self._estimates_at, self._target, self._origin = estimates_at, target, origin
        self._index, self._youngest = reliability_index(target), youngest_log_age(origin)
        self._root = self._within(np.log(np.where(guess > origin, guess - origin, origin / 10)))
        self._slope = np.full(guess.size, _USUAL_SLOPE)
        self._last = np.full((2, guess.size), np.nan)  # the ln age last tried, and its shortfall
        # The nearest ln ages that are known to lie before and after each life, as (side, location).
        self._bounds = np.array([[-np.inf], [np.inf]]).repeat(guess.size, axis=1)
        self._shortfalls = np.zeros((2, guess.size))  # at those bounds
        self.at_upper: dict[int, Estimate] = {}  # the probability at each later bound

    def run(self, tolerance: float) -> None:
        """Find and bound every life, with estimates of this relative precision."""
        self._approach()
        rarer = min(self._target, 1 - self._target)
        index_step = _BOUND_OFFSET * tolerance * rarer / NormalDist().pdf(self._index)
        for attempt in range(_BOUNDING_ROUNDS):
            for side, sign in enumerate((-1.0, 1.0)):
                step = index_step / self._slope * 2.0 ** max(attempt - 1, 0)
                is_far = sign * (self._bounds[side] - self._root) > 3 * step
                is_open = is_far & ~self.is_due_at_once & ~self.is_never_due
                if (which := np.flatnonzero(is_open)).size:
                    log_ages = self._within(self._root + sign * step)
                    self._bound(log_ages, which, tolerance * rarer / self._target)

    @property
    def is_due_at_once(self) -> Mask:
        """Whether each location is beyond the target from the start."""
        return self._bounds[1, :] <= self._youngest

    @property
    def is_never_due(self) -> Mask:
        """Whether each location stays short of the target at every age."""
        return self._bounds[0, :] >= _OLDEST

    def lives(self) -> Array:
        """Return the lives and their lower and upper bounds, as (3, location).

        A life that could not be bounded has NaN for both bounds.
        """
        lower, upper = self._origin + np.exp(self._bounds)
        before, after = self._shortfalls
        is_bounded = np.isfinite(self._bounds).all(axis=0) & (lower < upper)
        between = lower + (upper - lower) * before / (before - after)
        rough = [self._origin + np.exp(self._root), np.nan * lower, np.nan * upper]
        return np.where(is_bounded, [between, lower, upper], rough)

    def _within(self, log_ages: Array) -> Array:
        return np.clip(log_ages, self._youngest, _OLDEST)

    def _try(
        self, log_ages: Array, which: Indices, tolerance: float | None
    ) -> tuple[Sequence[Estimate], Array]:
        """Return some locations' estimates and shortfalls, which are positive before the life."""
        estimates = self._estimates_at(self._origin + np.exp(log_ages), which, tolerance)
        indices = [-math.inf if each.pf is None else each.index for each in estimates]
        shortfall = np.clip(indices, -_LARGEST_INDEX, _LARGEST_INDEX) - self._index
        moved, fell = log_ages[which] - self._last[0, which], self._last[1, which] - shortfall
        tells = (np.maximum(np.abs(moved), np.abs(fell)) >= _LEAST_STEP) & (moved != 0)
        self._slope[which[tells]] = np.maximum(fell[tells] / moved[tells], _LEAST_SLOPE)
        self._last[:, which] = log_ages[which], shortfall
        return estimates, shortfall

    def _approach(self) -> None:
        """Move towards each life by secants, and halve its bracket where a secant leaves that."""
        which = np.arange(self._root.size)
        early, late = np.full(which.size, -np.inf), np.full(which.size, np.inf)
        for count in range(_ROUGH_STEPS):
            shortfall, here = self._try(self._root, which, None)[1], self._root[which]
            early, late = np.where(shortfall > 0, here, early), np.where(shortfall > 0, late, here)
            step = np.clip(shortfall / self._slope[which], -(2.0**count), 2.0**count)
            if not count:  # The slope is only a guess until a second age has been tried.
                step = np.copysign(np.maximum(np.abs(step), 2 * _LEAST_STEP), step)
            is_outside = (here + step < early) | (here + step > late)
            self._root[which] = self._within(np.where(is_outside, (early + late) / 2, here + step))
            is_near = (np.abs(shortfall) < _NEAR) & (np.abs(step) < 1) & (count > 0)
            goes_on = ~is_near & (self._root[which] != here)
            which, early, late = which[goes_on], early[goes_on], late[goes_on]
            if not which.size:
                return

    def _bound(self, log_ages: Array, which: Indices, tolerance: float) -> None:
        """Solve some locations precisely, and keep each age that is clearly on one side."""
        estimates, shortfalls = self._try(log_ages, which, tolerance)
        for index, estimate, shortfall in zip(which.tolist(), estimates, shortfalls, strict=True):
            if estimate.lower is None or estimate.upper is None:
                continue
            here, (early, late) = log_ages[index], self._bounds[:, index]
            if estimate.lower >= self._target and here < late:
                self._bounds[1, index], self._shortfalls[1, index] = here, shortfall
                self.at_upper[index] = estimate
            elif estimate.upper < self._target and here > early:
                self._bounds[0, index], self._shortfalls[0, index] = here, shortfall
        step = np.clip(shortfalls / self._slope[which], -1.0, 1.0)
        self._root[which] = self._within(np.clip(log_ages[which] + step, *self._bounds[:, which]))
