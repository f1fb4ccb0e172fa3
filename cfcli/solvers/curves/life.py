"""The age at which the probability of failure reaches a target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from itertools import pairwise

import numpy as np

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.model import HasLife, MultiLocationModel
from cfcli.core.notes import Note, NoteCode, as_text, introduced
from cfcli.core.problem import Problem, trace_over
from cfcli.core.tables import ConvergenceStep, FailedExamples, Life, Row
from cfcli.graph.arrays import TINY, is_fixed
from cfcli.graph.budget import aiming_at, room, spend
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.reliability.estimate import Estimate, reliability_index

OLDEST_LIFE = 1e30  # No life is sought beyond this.
_YOUNGEST, _OLDEST = math.log(1e-30), math.log(OLDEST_LIFE)
_PRECISION = 1e-8  # of ln age
_FIRST_STEP, _FIRST_STEP_WHEN_NEAR = 0.5, 0.01  # of ln age, in the search for a bracket
_WIDEST_INTERPOLATED = 1.0  # of ln age; between ages further apart, a first guess is not near
_ROUGH_PRECISION = 1e-5  # of ln age; it is enough where the probabilities are rough
_ROUGH_ESTIMATE = 1e-3  # A probability is rough if its relative half-width is above this.
_WITHIN_NOISE = 0.3  # An estimate within this share of its half-width of the target has met it.
_FURTHEST_BOUND = 10.0  # of ln age, from the life
_SLOPE_STEP = 0.05  # of ln age
_SHARE_OF_A_STEP, _SHARE_OF_THE_FINAL_STEP = 0.1, 0.4  # of the evaluations that are left


@dataclass(frozen=True, kw_only=True)
class LifeStep(ConvergenceStep):
    """One age that the search for a life has tried."""

    table = "life_convergence"
    limit_state: str
    target_pf: float
    iteration: int
    life: float
    unit: str
    pf: float | None


class _NoEstimate(Exception):
    def __init__(self, notes: Sequence[Note]) -> None:
        super().__init__(as_text(notes))
        self.notes = notes


@dataclass
class _Search:
    """The probability against ln of the age beyond that survived, with every age tried."""

    curve: Curve
    target: float
    evidence: Evidence
    tried: dict[float, Estimate] = field(default_factory=dict)
    examples: list[Row] = field(default_factory=list)  # of the failures by the life

    @property
    def origin(self) -> float:
        """The least age that the life can have."""
        return self.evidence.age_survived or 0.0

    def age(self, log_age: float) -> float:
        return self.origin + math.exp(log_age)

    def final(self, log_age: float) -> Estimate:
        with aiming_at(_SHARE_OF_THE_FINAL_STEP * room()):
            return self.curve.at(self.age(log_age), self.evidence)

    def at(self, log_age: float) -> Estimate:
        if log_age not in self.tried:
            with aiming_at(_SHARE_OF_A_STEP * room()):
                self.tried[log_age] = self.curve.at(self.age(log_age), self.evidence, final=False)
        if self.tried[log_age].pf is None:
            raise _NoEstimate(self.tried[log_age].notes)
        return self.tried[log_age]

    def shortfall(self, log_age: float) -> float:
        """Return the reliability index less that of the target. It is nearly linear in ln age."""
        estimate = self.at(log_age)
        resolution = self.curve.estimator.resolution * min(self.target, 1 - self.target)
        near = max(_WITHIN_NOISE * _half_width(estimate), resolution)
        if estimate.pf and abs(estimate.pf - self.target) <= near:
            return 0.0  # closer than the estimate can tell
        return float(np.clip(estimate.index, -40, 40)) - reliability_index(self.target)

    def interpolated(self, known: Mapping[Age, Estimate]) -> float | None:
        """Return the life between two near ages whose probabilities lie either side of it."""
        points = [
            (math.log(age - self.origin), each.index - reliability_index(self.target))
            for age, each in known.items()
            if age and age > self.origin and each.status == "ok" and 0 < (each.pf or 0) < 1
        ]
        for (early, before), (late, after) in pairwise(points):
            if before > 0 >= after and late - early <= _WIDEST_INTERPOLATED:
                return self.age(early + (late - early) * before / (before - after))
        return None

    def slope(self, root: float) -> float:
        """Return the rough slope of pf against ln age, from the nearest clearly different age."""
        rarer = min(self.target, 1 - self.target)
        for log_age in sorted(self.tried, key=lambda log_age: abs(log_age - root)):
            other = self.tried[log_age]
            if (
                other.pf
                and log_age != root
                and abs(other.pf - self.target) > 3 * _half_width(other)
            ):
                change = abs(math.log(max(min(other.pf, 1 - other.pf), TINY) / rarer))
                return rarer * max(change / abs(log_age - root), 0.01)
        return rarer


def _half_width(estimate: Estimate) -> float:
    if estimate.lower is None or estimate.upper is None:
        return 0.0
    return (estimate.upper - estimate.lower) / 2


def youngest_log_age(origin: float) -> float:
    """Return ln of the shortest time after the origin at which a life is sought."""
    return math.log(1e-12 * origin) if origin else _YOUNGEST


def starting_age(
    problem: Problem, limit_state: str, ages: Sequence[Age], evidence: Evidence
) -> float:
    """Return a first guess at a life: that of a typical part if it is known, or else any age."""
    if isinstance(state := problem.limit_states[limit_state], HasLife):
        spend(1)
        with np.errstate(all="ignore"):
            if 0 < (typical := float(state.life(problem.space.medians))) < math.inf:
                return typical
    fallback = problem.model.end or evidence.age_survived or 1.0
    return max((age for age in ages if age), default=fallback)


def _fixed_life(problem: Problem, limit_state: str) -> float | None:
    """Return the life that every part has, if no random input affects it."""
    space, state = problem.space, problem.limit_states[limit_state]
    if not isinstance(state, HasLife):
        return None
    with np.errstate(all="ignore"):
        # Tracing a union of thousands of locations takes long, and two parts nearly always differ.
        if isinstance(problem.model, MultiLocationModel) and state.lacks_margin:
            two = space.physical(np.outer(np.ones(space.dimension), [-1.0, 1.0]))
            if np.ptp(state.life(two)) > 0:
                return None
        life = state.life(trace_over(space, lambda x: [state.life(x)])[2])
    return float(life) if is_fixed(life) else None


def find_life(
    problem: Problem,
    limit_state: str,
    target: float,
    evidence: Evidence,
    ages: Sequence[Age],
    curve: Curve,
    known: Mapping[Age, Estimate] | None = None,
) -> list[Row]:
    """Return the row of the age at which the curve reaches the target, and the search's steps.

    `known` has any probabilities that have been found already, in the order of their ages.
    """
    row = Life(limit_state=limit_state, target_pf=target, unit=problem.model.clock or "")
    search = _Search(curve, target, evidence)
    life = _fixed_life(problem, limit_state)
    if life is not None and search.origin <= life < math.inf:
        return [replace(row, life=life, lower=life, upper=life)]
    rough = curve.estimator.rough_life(target, evidence) or search.interpolated(known or {})
    if rough and rough > search.origin:
        start, step = rough - search.origin, _FIRST_STEP_WHEN_NEAR
    else:
        start, step = starting_age(problem, limit_state, ages, evidence), _FIRST_STEP
    youngest = youngest_log_age(search.origin)
    try:
        row = _solve(search, min(max(math.log(start), youngest), _OLDEST), step, youngest, row)
    except _NoEstimate as error:
        row = row.with_notes(
            introduced("the search for this life stopped: ", error.notes), "failed"
        )
    steps = [
        LifeStep(
            limit_state=limit_state,
            target_pf=target,
            iteration=iteration,
            life=search.age(log_age),
            unit=row.unit,
            pf=tried.pf,
        )
        for iteration, (log_age, tried) in enumerate(search.tried.items(), start=1)
    ]
    return [row, *steps, *search.examples]


def _solve(search: _Search, start: float, step: float, youngest: float, row: Life) -> Life:
    """Bracket the life by doubling steps in ln age, close in on it, and then bound it."""
    from scipy.optimize import brentq

    near = far = start
    step = math.copysign(step, search.shortfall(start))
    while search.shortfall(far) * step > 0:
        if far in (youngest, _OLDEST):
            return _out_of_reach(search, row, far)
        near, far = far, min(max(far + step, youngest), _OLDEST)
        step *= 2
    xtol = _ROUGH_PRECISION if _ROUGH_ESTIMATE < search.at(far).precision < math.inf else _PRECISION
    root = far if near == far else brentq(search.shortfall, near, far, xtol=xtol, maxiter=200)
    # Where the probability jumps past the target, judge the side that has reached it.
    beyond = [a for a in search.tried if a > root and search.shortfall(a) <= 0]
    final = search.final(root if search.shortfall(root) < 1e-3 else min(beyond, default=root))
    notes = final.notes if final.status != "ok" else ()
    row = replace(row, life=search.age(root), status=final.status, notes=notes)
    given = (each for each in final.details if isinstance(each, FailedExamples))
    search.examples += [replace(each, at=row.life) for each in given]
    if final.upper is None:
        return row
    if len(search.tried) == 1:  # The first guess was right, so the slope is not yet known.
        search.at(root - _SLOPE_STEP)
    row = replace(row, lower=_bound(search, root, -1, final), upper=_bound(search, root, 1, final))
    if row.lower is None or row.upper is None:
        note = "the probability jumps, is too flat or is too uncertain to bound this life"
        return row.doubted(NoteCode.LIFE_WITHOUT_BOUNDS, note)
    return row


def _out_of_reach(search: _Search, row: Life, log_age: float) -> Life:
    """Return the row of a search that has come to the youngest or the oldest age in vain."""
    final = search.final(log_age)
    doubts = [note for note in final.notes if note.code.kind.is_doubt and final.status != "ok"]
    if log_age != _OLDEST:
        return reached_at_once(row, search.origin).with_notes(doubts)
    if final.upper is not None and final.upper < row.target_pf:
        # Bounds that are wholly below the target are narrow enough.
        doubts = [note for note in doubts if note.code is not NoteCode.TOLERANCE_NOT_MET]
    elif final.upper is not None:
        text = f"its upper bound, {final.upper:.3g}, does reach the target"
        doubts.append(Note(NoteCode.LIFE_WITHOUT_BOUNDS, text))
    return never_reached(row).with_notes(doubts)


def never_reached(row: Life) -> Life:
    """Return the row of a life whose probability stays short of the target at every age."""
    note = f"no life: the probability never reaches {row.target_pf:g} under this loading"
    return replace(row, status="warning", notes=(Note(NoteCode.LIFE_NOT_REACHED, note),))


def reached_at_once(row: Life, origin: float) -> Life:
    """Return the row of a life whose probability is beyond the target at the earliest age."""
    note = f"the probability exceeds {row.target_pf:g} from the start"
    notes = (Note(NoteCode.FAILED_FROM_THE_START, note),)
    return replace(row, life=origin, status="warning", notes=notes)


def _bound(search: _Search, root: float, side: int, at_root: Estimate) -> float | None:
    """Return the nearest age found on one side whose bounds are both on that side of the target."""
    step = max(1.5 * _half_width(at_root) / search.slope(root), 4 * _PRECISION)
    while step < _FURTHEST_BOUND:
        estimate = search.at(root + side * step)
        edge = estimate.lower if side > 0 else estimate.upper
        if edge is not None and side * (edge - search.target) >= 0:
            return search.age(root + side * step)
        step *= 2.5
    return None
