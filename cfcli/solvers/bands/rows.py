"""From the option `bands` to its tables, for any method of probability."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import field, replace

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.notes import Note, NoteCode, introduced
from cfcli.core.problem import Problem
from cfcli.core.tables import Band, ConditionalBand, Life, LifeBand, Row
from cfcli.graph.budget import OutOfEvaluations
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.bands.conditional_lines import ConditionalLines
from cfcli.solvers.bands.corrected_level import disputed
from cfcli.solvers.bands.inner import InnerSolver
from cfcli.solvers.bands.one_by_one import OneByOne
from cfcli.solvers.bands.quantiles import Quantiles, tolerance_at
from cfcli.solvers.bands.ranking import shares
from cfcli.solvers.bands.split import SplitEvent
from cfcli.solvers.curves.allowance import out_of_evaluations
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.curves.estimator import CERTAIN, CurveRequest, Estimator, JointEstimate
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.method import Context, Obstacle
from cfcli.solvers.reliability.design_points import DesignPointSearch, find_design_points, follow
from cfcli.solvers.reliability.estimate import Estimate

_MOST_INPUTS = 200
_CHECK, _CHECK_IF_COSTLY = 0.03, 0.1  # the tolerance of the independent solution at a quantile
_OF_A_LIFE = 0.02  # a relative half-width that is `ok` whatever that of its probability
_WITHOUT_EPISTEMIC = 0.01  # the tolerance where every quantile is the probability itself


def obstacle_to_bands(problem: Problem, *, has_ages: bool) -> Obstacle | None:
    """Return why the limit states of a problem can have no bands, if they cannot."""
    if not problem.epistemic:
        fix = 'list the inputs that stand for a lack of knowledge, as in "epistemic: [name]"'
        return Obstacle("no input of this case is epistemic", fix=fix)
    if problem.is_inspected:
        cause = "bands cannot take inspections or maintenance into account"
        return Obstacle(cause, fix="remove it, or those sections")
    if not any(has_ages or not state.has_age for state in problem.limit_states.values()):
        fix = 'give the case a limit state, and "at" if that has an age'
        return Obstacle("this analysis has no probability", fix=fix)
    fix = "name single locations, or other limit states, in limit_states"
    for name, state in problem.limit_states.items():
        if state.lacks_margin and not conditional_of(state, problem.space):
            return Obstacle(f"{name} is too large for bands: {state.lacks_margin}", fix=fix)
        if len(state.within(problem.space).marginals) > _MOST_INPUTS:
            split = SplitEvent(problem, name, 1.0 if state.has_age else None, Evidence())
            if (count := split.space.dimension) > _MOST_INPUTS:
                cause = f"{name} has {count} random inputs, and bands can take {_MOST_INPUTS}"
                return Obstacle(cause, fix="give fixed values to those that matter least")
    return None


@dataclass(eq=False)
class _Bands:
    """The quantiles of one limit state's probability, at any age."""

    problem: Problem
    name: str
    evidence: Evidence
    wanted: Sequence[float]
    context: Context
    is_one_by_one: bool = False  # The lines have failed a check, or there is no margin for them.
    _by_age: dict[Age, Quantiles] = field(default_factory=dict)
    _searches: dict[tuple[str, ...], DesignPointSearch] = field(default_factory=dict)

    def at_age(self, age: Age, *, is_search: bool = False) -> Quantiles:
        """Return what finds the quantiles at an age. A search over ages may take short cuts."""
        if age not in self._by_age:
            split = SplitEvent(self.problem, self.name, age, self.evidence)
            inner = self._inner(split, is_search=is_search)
            self._by_age[age] = Quantiles(split, inner, self.wanted, self.context.seed)
        return self._by_age[age]

    def _inner(self, split: SplitEvent, *, is_search: bool) -> InnerSolver:
        if not split.events or not split.outer or self.is_one_by_one:
            return OneByOne(split, self.context)
        event, inputs = split.events[0], tuple(split.space.names)
        if split.inner < 2 or event.outcome is not None or event.holds_at_origin:
            return ConditionalLines(split, [], self.context.seed)
        found = None
        if is_search and event.is_costly and inputs in self._searches:
            found = follow(event, [self._searches[inputs]])
        if found is None or not any(point.converged for point in found.points):
            found = self._searches[inputs] = find_design_points(event, thrifty=is_search)
        return ConditionalLines(split, found.points, self.context.seed)

    def estimate(self, age: Age, quantile: float, target: float | None, *, final: bool) -> Estimate:
        """Return a quantile. A target is that of a life. One that is not final is not checked."""
        quantiles = self.at_age(age, is_search=not final)
        split, checker = quantiles.split, OneByOne(quantiles.split, self.context)
        if not split.outer:
            estimate = checker.solve(np.empty(0), _WITHOUT_EPISTEMIC, self.context.seed)
            note = "no epistemic input affects it, so all its quantiles are the same"
            return estimate.noting(NoteCode.WHAT_IS_COUNTED, note)
        found = quantiles.find(quantile, target)
        estimate = quantiles.judged(found)
        if not final or estimate.pf is None or isinstance(quantiles.inner, OneByOne):
            return estimate
        is_costly = quantiles.inner.is_costly
        tolerance = _CHECK_IF_COSTLY if is_costly else _CHECK
        check = checker.solve(found.point, tolerance, self.context.seed + 1)
        doubts = [note for note in check.notes if note.code is not NoteCode.ROUTE]
        if found.agrees_with(check):
            # A check that is less precise than was asked has still confirmed it.
            doubts = [note for note in doubts if note.code is not NoteCode.TOLERANCE_NOT_MET]
            is_sound = check.status == "ok" or not doubts
            return estimate if is_sound else _doubted(estimate, doubts)
        if check.status != "ok":
            return _doubted(disputed(estimate, check) if check.pf else estimate, doubts)
        if is_costly and split.outer > 1:
            return disputed(estimate, check)
        self.is_one_by_one = True
        self._by_age.clear()
        return self.estimate(age, quantile, target, final=True)


def _doubted(estimate: Estimate, notes: Sequence[Note]) -> Estimate:
    return estimate.with_notes(introduced("in the check of this quantile, ", notes), "warning")


@dataclass(eq=False)
class _QuantileEstimator(Estimator):
    """One quantile of the probability along age, which a `Curve` judges as it does any other."""

    bands: _Bands
    quantile: float
    target: float | None = None  # the probability whose life is sought

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        estimate = self.bands.estimate(age, self.quantile, self.target, final=final)
        quantiles = self.bands.at_age(age)
        model_error = quantiles.split.model_error if quantiles.split.outer else 0.0
        return JointEstimate(estimate, CERTAIN, tolerance_at(estimate.pf), model_error)


def band_rows(
    problem: Problem,
    name: str,
    request: CurveRequest,
    wanted: Sequence[float],
    context: Context,
    limit: int | None,
) -> list[Row]:
    """Return the bands of one limit state's probabilities and lives, and the ranking of inputs."""
    bands = _Bands(problem, name, request.evidence, wanted, context)
    rows = _affordable_rows(bands, request, limit)
    # A failed check at one row casts doubt on the lines at those before it too.
    return _affordable_rows(bands, request, limit) if bands.is_one_by_one else rows


def _affordable_rows(bands: _Bands, request: CurveRequest, limit: int | None) -> list[Row]:
    """Return the rows. Those that `max_evaluations` does not allow have failed."""
    rows: list[Row] = []
    try:
        rows.extend(_rows(bands, request))
    except OutOfEvaluations:
        name, survived, none = bands.name, request.evidence.age_survived, Estimate(pf=None)
        unit = bands.problem.model.clock or ""
        empty: list[Band | LifeBand] = [
            _band(name, age, quantile, none, survived)
            for age in request.ages
            for quantile in bands.wanted
        ]
        empty += [
            LifeBand(limit_state=name, target_pf=target, unit=unit, quantile=quantile)
            for target in request.life_targets
            for quantile in bands.wanted
        ]
        rows += [r.with_notes([out_of_evaluations(limit)], "failed") for r in empty[len(rows) :]]
    return rows


def _rows(bands: _Bands, request: CurveRequest) -> Iterator[Row]:
    was_one_by_one, evidence = bands.is_one_by_one, request.evidence
    ages = list(request.ages)
    for age in request.ages:
        for quantile in bands.wanted:
            estimate = Curve(_QuantileEstimator(bands, quantile)).at(age, evidence)
            if bands.is_one_by_one != was_one_by_one:
                return
            yield _band(bands.name, age, quantile, estimate, evidence.age_survived)
    for target in request.life_targets:
        lives = []
        for quantile in bands.wanted:
            # A life is short where the probability is high, so their quantiles are opposite.
            curve = Curve(_QuantileEstimator(bands, 1 - quantile, target))
            life = find_life(bands.problem, bands.name, target, evidence, request.ages, curve)[0]
            if bands.is_one_by_one != was_one_by_one:
                return
            assert isinstance(life, Life)
            lives.append(LifeBand(**vars(_judged_by_age(life, evidence)), quantile=quantile))
        yield from lives
        middle = min(lives, key=lambda row: abs(row.quantile - 0.5)).life
        ages += [middle] if middle and not request.ages else []
    for age in dict.fromkeys(ages):
        if not evidence.rules_out(age) and bands.at_age(age).split.outer:
            yield from shares(bands.at_age(age), bands.context.seed)


def _judged_by_age(life: Life, evidence: Evidence) -> Life:
    """Withdraw a warning about the probability's precision, if the life itself is precise.

    With little scatter the probability leaps at the life, and no precision could be asked of it.
    """
    if life.life is None or life.lower is None or life.upper is None:
        return life
    is_precise = life.upper - life.lower <= 2 * _OF_A_LIFE * (
        life.life - (evidence.age_survived or 0)
    )
    codes = {note.code for note in life.notes} - {NoteCode.ROUTE}
    is_excused = is_precise and codes == {NoteCode.TOLERANCE_NOT_MET}
    return replace(life, status="ok", notes=()) if is_excused else life


def _band(name: str, age: Age, quantile: float, estimate: Estimate, survived: float | None) -> Band:
    row = Band(
        limit_state=name,
        at=age,
        quantile=quantile,
        pf=estimate.pf,
        lower=estimate.lower,
        upper=estimate.upper,
        status=estimate.status,
        notes=estimate.notes,
    )
    return row if survived is None else ConditionalBand(**vars(row), survived=survived)
