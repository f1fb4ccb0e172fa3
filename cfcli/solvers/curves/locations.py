"""The estimators of a part with many locations, for the methods that work to a tolerance."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import field, replace
from functools import cache, cached_property, partial

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence, GivenSurvival
from cfcli.core.model import FEW_LOCATIONS, MultiLocationModel
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Life
from cfcli.graph.budget import affordable_levels, aiming_at, room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import conditioned, finished
from cfcli.solvers.curves.estimator import CurveRequest, Estimator, JointEstimate
from cfcli.solvers.curves.location_lives import LocationLives
from cfcli.solvers.curves.location_sampler import (
    NAN_NOTE,
    NEAR_AGE,
    VERY_NEAR_AGE,
    LocationSampler,
    both_ages,
    guiding_tolerance,
    imprecise,
    is_imprecise,
    joint_of,
)
from cfcli.solvers.curves.location_union import (
    between,
    contributions,
    independent_union,
    that_matter,
)
from cfcli.solvers.method import Averaging
from cfcli.solvers.reliability import locations
from cfcli.solvers.reliability.estimate import Estimate, RouteStep, agree
from cfcli.solvers.reliability.locations import SamplingLevel

_RESCUED = 20  # locations that miss the tolerance, and are then solved on their own
_BUDGET = 30_000_000  # samples times locations
_CHECK_TOLERANCE = 0.2
_SHARE_OF_THE_LINES = 0.6  # of the evaluations that a limit leaves; their checks need the rest
_BUDGETED = 1000  # locations that those two serve; more get more in proportion


_Question = tuple[Age, Evidence, bool]  # The last is whether the estimate is final.


@dataclass(eq=False)
class _FromLocations(Estimator):
    """One limit state's view of the estimates that all the locations share."""

    answer: Callable[[Age, Evidence, bool], JointEstimate]
    expected: Callable[[CurveRequest], None] = lambda _: None
    own_life: Callable[[float, Evidence], Life] | None = None
    gives_lives: bool = True
    gives_hazards: bool = True
    work: float = 1.0

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        return self.answer(age, evidence, final)

    @override
    def expect(self, request: CurveRequest) -> None:
        self.expected(request)

    @override
    def life(self, target: float, evidence: Evidence) -> Life | None:
        return self.own_life(target, evidence) if self.own_life else None


@dataclass(eq=False)
class LocationEstimates:
    """The probabilities of each location and of any, which are found together."""

    problem: Problem  # with every limit state of its model
    model: MultiLocationModel
    how: Averaging
    alone: Callable[[str], Estimator]  # the method's own, for the limit state of a name
    seed: int
    _of_each: dict[_Question, list[JointEstimate]] = field(default_factory=dict)
    _of_one: dict[tuple[str, _Question], JointEstimate] = field(default_factory=dict)
    _lives: dict[tuple[float, Evidence], list[Life]] = field(default_factory=dict)
    _ages_of_rows: set[Age] = field(default_factory=set)  # at which each location has a row
    _life_targets: list[float] = field(default_factory=list)  # of the whole part

    def estimators(self, names: Iterable[str]) -> dict[str, Estimator]:
        """Return that of the whole part, and those of its locations if many or all are named."""
        names = list(names)
        indices = {name: index for index, name in enumerate(self.model.locations)}
        chosen = [name for name in names if name in indices]
        found: dict[str, Estimator] = {}
        if len(chosen) > min(FEW_LOCATIONS, len(indices) - 1):
            is_few = len(chosen) <= FEW_LOCATIONS
            has_lives = not is_few and self.model.takes_own_ages
            found = {
                name: _FromLocations(
                    partial(self._of, indices[name]),
                    lambda request: self._ages_of_rows.update(request.ages),
                    partial(self._life_of, indices[name]) if has_lives else None,
                    gives_lives=is_few or has_lives,
                    gives_hazards=is_few,
                    work=float(self._is_few or name == chosen[0]),
                )
                for name in chosen
            }
        if self.model.mode in names:
            found[self.model.mode] = _FromLocations(
                self._of_any, lambda request: self._life_targets.extend(request.life_targets)
            )
        return found

    @cached_property
    def _sampler(self) -> LocationSampler:
        return LocationSampler(self.problem, self.model, self.seed)

    @property
    def _is_few(self) -> bool:
        return len(self.model.locations) <= FEW_LOCATIONS

    @property
    def _competes(self) -> bool:
        state = self.problem.limit_states[self.model.mode]
        return (state.state if isinstance(state, GivenSurvival) else state).is_competing

    @property
    def _most_rescued(self) -> int:
        return _RESCUED * max(len(self.model.locations), _BUDGETED) // _BUDGETED

    def _of(self, index: int, age: Age, evidence: Evidence, final: bool) -> JointEstimate:
        if self._is_few:
            return self._alone(self.model.locations[index], age, evidence, final)
        return self._each(age, evidence, final)[index]

    def _alone(self, name: str, age: Age, evidence: Evidence, final: bool) -> JointEstimate:
        if (key := (name, (age, evidence, final))) not in self._of_one:
            self._of_one[key] = self.alone(name).joint(age, evidence, final=final)
        return self._of_one[key]

    def _each(self, age: Age, evidence: Evidence, final: bool) -> list[JointEstimate]:
        if (key := (age, evidence, final)) not in self._of_each:
            if self._is_few or not self.model.copies.correlations.size:
                self._of_each[key] = [self._alone(name, *key) for name in self.model.locations]
            else:
                with np.errstate(all="ignore"):
                    self._of_each[key] = self._together(*key)
        return self._of_each[key]

    def _together(self, age: Age, evidence: Evidence, final: bool) -> list[JointEstimate]:
        names = self.model.locations
        modes = self._sampler.directions(self._sampler.pool(age), np.arange(len(names)), age)
        tolerance, most = self._effort(self.how.tolerance, final)
        need_more = partial(imprecise, tolerance)
        with aiming_at(_SHARE_OF_THE_LINES * room()):
            found = self._sampler.estimates(modes, age, evidence, need_more, most)
        joints = [self._sampled(found[i], n, age, self.how.tolerance) for i, n in enumerate(names)]
        return self._checked(joints, age, evidence) if final else joints

    def _life_of(self, index: int, target: float, evidence: Evidence) -> Life:
        if (key := (target, evidence)) not in self._lives:
            lives = LocationLives(self._sampler, self.alone, target, evidence)
            tolerance, most = self._effort(self.how.tolerance, True)
            self._lives[key] = lives.rows(tolerance, most, self._most_rescued)
        return self._lives[key][index]

    def _checked(
        self, joints: list[JointEstimate], age: Age, evidence: Evidence
    ) -> list[JointEstimate]:
        """Solve the doubtful locations on their own, and two others to confirm all the rest."""
        names, estimates = self.model.locations, list(map(finished, joints))
        ranked = sorted(range(len(names)), key=lambda index: -(estimates[index].pf or 0.0))
        doubted = [index for index in ranked if estimates[index].status != "ok"][
            : self._most_rescued
        ]
        for index in {*doubted, *(i for i in ranked if not estimates[i].pf)}:
            joints[index] = self._alone(names[index], age, evidence, True)
        for index in (ranked[0], ranked[len(names) // 2]):
            other = finished(self._alone(names[index], age, evidence, True))
            if not agree(finished(joints[index]), other, 5.0):
                note = f"{names[index]} on its own gives {other.pf or 0.0:.3g}, which disagrees"
                return [
                    _without_upper_bound(joint, NoteCode.ROUTES_DISAGREE, note) for joint in joints
                ]
        return joints

    def _effort(self, tolerance: float, final: bool) -> tuple[float, int]:
        count = len(self.model.locations)
        usual = _BUDGET * max(count, _BUDGETED) // _BUDGETED
        most = self.how.most * count if self.how.most else usual
        return (tolerance, most) if final or self._is_few else (4 * tolerance, most // 8)

    def _sampled(
        self, joint: JointEstimate, name: str, age: Age, tolerance: float
    ) -> JointEstimate:
        """Return an estimate from the lines with its goal, its step and any doubt about a NaN."""
        if not joint.failure.pf:
            return _without_upper_bound(joint, NoteCode.NOTHING_FOUND, "no failure was found")

        def review(estimate: Estimate) -> Estimate:
            if estimate.pf is None:
                return estimate
            step = RouteStep(
                limit_state=name,
                at=age,
                route="lines",
                evaluations=estimate.evaluations,
                pf=estimate.pf,
                lower=estimate.lower,
                upper=estimate.upper,
            )
            estimate = replace(estimate, details=[step])
            if not self._sampler.has_met_nan(estimate.index):
                return estimate
            return replace(estimate, lower=0.0).noting(NoteCode.NOT_A_NUMBER, NAN_NOTE, "warning")

        # The tolerance is that of the lines alone, so the goal has room for the model's error too.
        error = self.problem.limit_states[name].margin_inaccuracy(self.model, age)
        goal = tolerance + error if tolerance else None
        return replace(joint, goal=goal, model_error=error, review=review)

    def _of_any(self, age: Age, evidence: Evidence, final: bool) -> JointEstimate:
        state = self.problem.limit_states[self.model.mode]
        if isinstance(state, GivenSurvival) and state.is_ruled_out(age):
            return JointEstimate.among_agreeing(Estimate(pf=0.0, lower=0.0, upper=0.0))
        correlations = self.model.copies.correlations
        is_shared = bool((correlations == 1).all())
        if not correlations.size or (is_shared and self._is_few):
            return self._alone(self.model.mode, age, evidence, final)

        # Locations without rows of their own need only be as precise as their union.
        has_each = self._is_few or (final and age in self._ages_of_rows)

        @cache
        def each() -> list[Estimate]:
            if has_each:
                return list(map(finished, self._each(age, evidence, final)))
            with np.errstate(all="ignore"):
                return self._for_union(age, evidence, final, is_check=bool(correlations.any()))

        if not correlations.any():
            joint = JointEstimate.among_agreeing(independent_union(each()))
            if has_each or not joint.failure.pf:
                return joint
            return self._sampled(joint, self.model.mode, age, self.how.tolerance)
        tolerance = self.how.tolerance
        if not (is_shared or self._is_few):
            tolerance = self.how.simulated_tolerance or tolerance
        with np.errstate(all="ignore"), aiming_at(_SHARE_OF_THE_LINES * room()):
            joint = self._correlated_union(age, evidence, tolerance, final)
        if not joint.failure.pf and final and not any(estimate.pf for estimate in each()):
            return JointEstimate.among_agreeing(independent_union(each()))
        joint = self._sampled(joint, self.model.mode, age, tolerance)
        if final and evidence.is_empty:
            return JointEstimate.among_agreeing(between(finished(joint), each()))
        return joint

    def _for_union(
        self, age: Age, evidence: Evidence, final: bool, *, is_check: bool
    ) -> list[Estimate]:
        """Return the estimates of the locations that matter to their union, from the likeliest.

        Those that only check a union which was found in another way can be coarse.
        """
        tolerance, most = self._effort(self.how.tolerance, final)
        tolerance = max(tolerance, _CHECK_TOLERANCE) if is_check else tolerance
        names = self.model.locations

        def alone(index: int) -> Estimate:
            return finished(self._alone(names[index], age, evidence, True))

        found = contributions(
            self._sampler, age, evidence, tolerance, most, alone if final else None
        )
        ranked = sorted(found, key=lambda index: -(found[index].pf or 0.0))
        if final and not agree(found[ranked[0]], other := alone(ranked[0]), 5.0):
            note = f"{names[ranked[0]]} on its own gives {other.pf or 0.0:.3g}, which disagrees"
            doubted = replace(found[ranked[0]], upper=None)
            found[ranked[0]] = doubted.noting(NoteCode.ROUTES_DISAGREE, note, "warning")
        return [found[index] for index in ranked]

    def _correlated_union(
        self, age: Age, evidence: Evidence, tolerance: float, final: bool
    ) -> JointEstimate:
        """Sample the union to a tolerance, or until it is clear of the targets of a search."""
        goal, most = self._effort(tolerance, final)

        def is_enough(joint: JointEstimate) -> bool:
            estimate, targets = conditioned(joint), () if final else self._life_targets
            return not is_imprecise(estimate, guiding_tolerance(estimate, targets, goal))

        def joints(within: float) -> Iterator[JointEstimate]:
            for samples, values, errors in affordable_levels(self._levels(age, evidence, within)):
                yield joint_of(samples, values[:, 0], errors[:, 0])

        has_pool = partial(self._sampler.has_pool, age)
        borrows = not final and has_pool(within=NEAR_AGE) and not has_pool(within=VERY_NEAR_AGE)
        if borrows and is_enough(joint := next(joints(NEAR_AGE))):
            return joint
        for joint in joints(1.0 if final else VERY_NEAR_AGE):
            if is_enough(joint) or 2 * joint.failure.evaluations > most:
                break
        return joint

    def _levels(self, age: Age, evidence: Evidence, within: float) -> Iterator[SamplingLevel]:
        from scipy.special import ndtr

        pool = self._sampler.pool(age, within=within)
        everywhere = np.arange(len(self.model.locations))
        ages, rng = both_ages(age, evidence), np.random.default_rng(self.seed)
        modes = [self._sampler.directions(pool, everywhere, each) for each in ages]
        chances = [ndtr(-each.radii[:, 0]) for each in modes]
        kept = that_matter(chances[0]) | that_matter(chances[0] - sum(chances[1:]))
        if self._competes:  # First order may miss its region, but not that of failure as a whole.
            outer = self._sampler.enclosing.first_order(age, within=within)
            kept |= that_matter(outer, float(chances[0].max()))
        correlations = self.model.copies.correlations
        if (correlations == 1).all():
            return locations.worst(self._sampler.margins, modes[0].of(kept), pool, ages, rng)
        return locations.any_of(self._sampler.margins, modes[0].of(kept), correlations, ages, rng)


def _without_upper_bound(joint: JointEstimate, code: NoteCode, text: str) -> JointEstimate:
    return replace(joint, failure=replace(joint.failure, upper=None).noting(code, text, "warning"))
