"""The estimators of a part with many locations, for the methods that work to a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.model import FEW_LOCATIONS, MultiLocationModel
from cfcli.core.notes import NoteCode, introduced
from cfcli.core.problem import Problem
from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.solvers.curves.curve import conditioned, finished
from cfcli.solvers.curves.estimator import Estimator, JointEstimate
from cfcli.solvers.method import Averaging
from cfcli.solvers.reliability import locations
from cfcli.solvers.reliability.design_points import find_design_points
from cfcli.solvers.reliability.estimate import Estimate, RouteStep, agree
from cfcli.solvers.reliability.locations import FailureDirections, SamplingLevel

_SURVEYED = 6  # locations whose design points give the directions for all
_RESCUED = 20  # locations that miss the tolerance, and are then solved on their own
_BUDGET = 30_000_000  # samples times locations
_NEGLIGIBLE = 1e-5  # of the worst location's probability, for all that a system leaves out
_ROOT_ERROR = 1e-4  # the relative error of a probability from the root on a line
_UNDERFLOW = 1e-290  # Below this, a weighted sum has lost its digits.

_Question = tuple[Age, Evidence, bool]  # The last is whether the estimate is final.


@dataclass(eq=False)
class _FromLocations(Estimator):
    """One limit state's view of the estimates that all the locations share."""

    answer: Callable[[Age, Evidence, bool], JointEstimate]
    gives_lives_and_hazards: bool = True

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        return self.answer(age, evidence, final)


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
    _undefined: float = math.inf  # the distance of the nearest NaN

    def estimators(self, names: Iterable[str]) -> dict[str, Estimator]:
        """Return that of the whole part, and those of its locations if many or all are named."""
        names = list(names)
        indices = {name: index for index, name in enumerate(self.model.locations)}
        chosen = [name for name in names if name in indices]
        found: dict[str, Estimator] = {}
        if len(chosen) > min(FEW_LOCATIONS, len(indices) - 1):
            is_few = len(chosen) <= FEW_LOCATIONS
            found = {n: _FromLocations(partial(self._of, indices[n]), is_few) for n in chosen}
        mode = self.model.mode
        return found | ({mode: _FromLocations(self._of_any)} if mode in names else {})

    @property
    def _is_few(self) -> bool:
        return len(self.model.locations) <= FEW_LOCATIONS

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

    def _margins(self, points: Array, which: Indices, age: Age) -> Array:
        """A NaN counts as failure."""
        margins = self.model.margins(self.model.copies.physical(points), which, age)
        if (undefined := np.isnan(margins)).any():
            distances = np.broadcast_to(np.linalg.norm(points, axis=0), margins.shape)
            self._undefined = min(self._undefined, float(distances[undefined].min()))
            margins[undefined] = -np.inf
        return margins

    def _pool(self, age: Age) -> Array:
        """The directions of the design points of a few locations, the worst among them."""
        copies, everywhere = self.model.copies, np.arange(len(self.model.locations))
        size, rows = (
            copies.correlations.size,
            {name: i for i, name in enumerate(copies.space.names)},
        )
        order = self._margins(np.zeros((size, 1, 1)), everywhere, age)[:, 0].argsort()
        pool = [np.zeros(size)]
        for rank in np.unique(np.geomspace(1, order.size, _SURVEYED).astype(int)):
            states = {"": self.model.alone(int(order[rank - 1]))}
            event = replace(self.problem, space=copies.space, limit_states=states).event("", age)
            factor, sign = (
                copies.factor[[rows[name] for name in event.space.names]],
                1 - 2 * event.holds_at_origin,
            )
            for point in (
                find_design_points(event, thrifty=True).that_matter(1e-6)[:8]
                if event.is_random
                else ()
            ):
                direction = sign * np.linalg.lstsq(factor, event.space.factor @ point.direction)[0]
                pool += [direction] * bool((np.array(pool) @ direction).max() < 0.98)
        return np.vstack([*pool[1:], np.eye(size), -np.eye(size)])

    def _together(self, age: Age, evidence: Evidence, final: bool) -> list[JointEstimate]:
        names, rng = self.model.locations, np.random.default_rng(self.seed)
        modes = FailureDirections.along(self._pool(age), self._margins, np.arange(len(names)), age)
        wanted, spent, found = np.ones(len(names), bool), 0, dict[int, JointEstimate]()
        tolerance, most = self._effort(self.how.tolerance, final)
        for samples, values, errors in locations.each(
            self._margins, modes, _both(age, evidence), wanted, rng
        ):
            spent += samples * int(wanted.sum()) // 2
            for index in np.flatnonzero(wanted).tolist():
                found[index] = _joint(samples, values[:, index], errors[:, index])
                wanted[index] = _needs_more(found[index], tolerance)
            if not wanted.any() or 2 * spent > most or samples > most / 50:
                break
        joints = [self._sampled(found[i], n, age, self.how.tolerance) for i, n in enumerate(names)]
        return self._checked(joints, age, evidence) if final else joints

    def _checked(
        self, joints: list[JointEstimate], age: Age, evidence: Evidence
    ) -> list[JointEstimate]:
        """Solve the doubtful locations on their own, and two others to confirm all the rest."""
        names, estimates = self.model.locations, list(map(finished, joints))
        ranked = sorted(range(len(names)), key=lambda index: -(estimates[index].pf or 0.0))
        doubted = [index for index in ranked if estimates[index].status != "ok"][:_RESCUED]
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
        most = self.how.most * len(self.model.locations) if self.how.most else _BUDGET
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
            if self._undefined**2 >= max(estimate.index, 0.0) ** 2 + 20:
                return estimate
            note = "the limit state is not a number (NaN) for some inputs, which count as failure"
            return replace(estimate, lower=0.0).noting(NoteCode.NOT_A_NUMBER, note, "warning")

        # The tolerance is that of the lines alone, so the goal has room for the model's error too.
        error = self.problem.limit_states[name].margin_inaccuracy(self.model, age)
        goal = tolerance + error if tolerance else None
        return replace(joint, goal=goal, model_error=error, review=review)

    def _of_any(self, age: Age, evidence: Evidence, final: bool) -> JointEstimate:
        correlations = self.model.copies.correlations
        is_shared = bool((correlations == 1).all())
        if not correlations.size or (is_shared and self._is_few):
            return self._alone(self.model.mode, age, evidence, final)

        def each() -> list[Estimate]:
            return list(map(finished, self._each(age, evidence, final)))

        if not correlations.any():
            return JointEstimate.among_agreeing(_independent(each()))
        tolerance = self.how.tolerance
        if not (is_shared or self._is_few):
            tolerance = self.how.simulated_tolerance or tolerance
        goal, most = self._effort(tolerance, final)
        with np.errstate(all="ignore"):
            for samples, values, errors in self._levels(age, evidence):
                joint = _joint(samples, values[:, 0], errors[:, 0])
                if not _needs_more(joint, goal) or 2 * samples > most:
                    break
        if not joint.failure.pf and final and not any(estimate.pf for estimate in each()):
            return JointEstimate.among_agreeing(_independent(each()))
        joint = self._sampled(joint, self.model.mode, age, tolerance)
        if final and evidence.is_empty:
            return JointEstimate.among_agreeing(_between(finished(joint), each()))
        return joint

    def _levels(self, age: Age, evidence: Evidence) -> Iterator[SamplingLevel]:
        from scipy.special import ndtr

        pool, everywhere = self._pool(age), np.arange(len(self.model.locations))
        ages, rng = _both(age, evidence), np.random.default_rng(self.seed)
        modes = [FailureDirections.along(pool, self._margins, everywhere, each) for each in ages]
        chances = [ndtr(-each.radii[:, 0]) for each in modes]
        kept = _that_matter(chances[0]) | _that_matter(chances[0] - sum(chances[1:]))
        correlations = self.model.copies.correlations
        if (correlations == 1).all():
            return locations.worst(self._margins, modes[0].of(kept), pool, ages, rng)
        return locations.any_of(self._margins, modes[0].of(kept), correlations, ages, rng)


def _both(age: Age, evidence: Evidence) -> list[Age]:
    return [age] if evidence.is_empty else [age, evidence.survived]


def _that_matter(chances: Array) -> Mask:
    order, kept = chances.argsort(), np.empty(chances.size, bool)
    kept[order] = np.maximum(chances[order], 0.0).cumsum() >= _NEGLIGIBLE * chances.max()
    return kept


def _joint(evaluations: int, values: Array, errors: Array) -> JointEstimate:
    """From the probability; or from what it gains after the age survived, and what it was then."""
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


def _needs_more(joint: JointEstimate, tolerance: float) -> bool:
    estimate = conditioned(joint)
    return bool(estimate.pf) and estimate.precision > tolerance


def _without_upper_bound(joint: JointEstimate, code: NoteCode, text: str) -> JointEstimate:
    return replace(joint, failure=replace(joint.failure, upper=None).noting(code, text, "warning"))


def _independent(estimates: Sequence[Estimate]) -> Estimate:
    def joined(values: list[float | None]) -> float | None:
        if None in values:
            return None
        with np.errstate(divide="ignore"):
            return float(-np.expm1(np.log1p(-np.array(values, float)).sum())) + 0.0

    pf, lower, upper = (
        joined([getattr(e, key) for e in estimates]) for key in ("pf", "lower", "upper")
    )
    if pf is None:
        return Estimate.failed(NoteCode.NOTHING_FOUND, "a location has no probability")
    whole = Estimate(pf=pf, lower=lower, upper=upper)
    doubted = [each for each in estimates if each.status != "ok"]
    if not doubted or (upper is not None and sum(e.upper or 0.0 for e in doubted) < 1e-4 * pf):
        return whole
    likeliest = max(doubted, key=lambda each: each.pf or 0.0)
    return whole.with_notes(introduced("at one location, ", likeliest.notes), "warning")


def _between(estimate: Estimate, each: Sequence[Estimate]) -> Estimate:
    """It is no less than that of any location, and no more than their sum."""
    least, most = max(e.lower or 0.0 for e in each), sum(e.upper or e.pf or 0.0 for e in each)
    if estimate.pf == 0 and least:
        estimate = Estimate(pf=0.0)  # Some location has failed, so the lines have missed that.
    elif estimate.pf is None or estimate.upper is None or estimate.lower is None:
        return estimate
    elif (
        least - (slack := estimate.upper - estimate.lower) <= estimate.upper
        and estimate.lower <= most + slack
    ):
        pf = min(max(estimate.pf, max(e.pf or 0.0 for e in each)), estimate.upper)
        return replace(estimate, pf=pf)
    note = "it disagrees with the probabilities of the locations, so the bounds are theirs"
    return replace(estimate, pf=min(most, 1.0), lower=least, upper=min(most, 1.0)).noting(
        NoteCode.ROUTES_DISAGREE, note, "warning"
    )
