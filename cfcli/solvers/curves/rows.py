"""The one route from a limit state's curve to its rows: probabilities, hazard rates and lives."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import ConditionalProbability, Hazard, Life, Probability, Row
from cfcli.solvers.curves.allowance import Routes
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.curves.estimator import CurveRequest, Estimator, HazardWindow
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.reliability.estimate import Estimate

# An estimate that falls to this share of an earlier one has only been unlucky.
_FALL_WITHIN_NOISE = 0.8
_STEP_ROUNDING = 1e-9  # An age this near to a whole step is on it.


def curve_rows(
    problem: Problem, name: str, routes: Routes, done: Callable[[], None]
) -> Iterator[Row]:
    """Yield all that is requested of one limit state, and call `done` after each piece of work."""
    request = routes.request
    estimates = _probabilities(routes, done)
    yield from _probability_rows(name, request, estimates)
    yield from routes.own.workings(request)
    exact = routes.attempt(lambda estimator: estimator.exact_hazard_rows(request))
    yield from _hazard_rows(name, routes) if exact is None else exact
    if exact is not None:
        routes.allowance.rows -= len(request.hazard_windows)
    if request.hazard_windows:
        done()
    for target in request.life_targets:
        failed = Life(limit_state=name, target_pf=target, unit=problem.model.clock or "")
        work = partial(_life_rows, problem, name, target, request, estimates)
        rows = routes.row(work, is_life=True)
        yield from rows or [failed.with_notes([routes.failure], "failed")]
        done()
    routes.own.release()


def _life_rows(
    problem: Problem,
    name: str,
    target: float,
    request: CurveRequest,
    known: Mapping[Age, Estimate],
    estimator: Estimator,
) -> list[Row]:
    if (life := estimator.life(target, request.evidence)) is not None:
        return [life]
    return find_life(problem, name, target, request.evidence, request.ages, Curve(estimator), known)


def _estimate(routes: Routes, age: Age, evidence: Evidence) -> Estimate:
    found = routes.row(lambda estimator: Curve(estimator).at(age, evidence))
    return found or Estimate(pf=None).with_notes([routes.failure], "failed")


def _probabilities(routes: Routes, done: Callable[[], None]) -> dict[Age, Estimate]:
    """Return the estimate at each requested age, in the order of the ages."""
    request = routes.request
    estimates: dict[Age, Estimate] = {}
    earlier = None
    for age in sorted(set(request.ages), key=lambda age: math.inf if age is None else age):
        estimates[age] = estimate = _not_below(_estimate(routes, age, request.evidence), earlier)
        earlier = estimate if estimate.status == "ok" else earlier
        done()
    return dict(zip(estimates, _in_order(list(estimates.values())), strict=True))


def _probability_rows(
    name: str, request: CurveRequest, estimates: Mapping[Age, Estimate]
) -> Iterator[Row]:
    survived = request.evidence.age_survived
    for age in request.ages:
        estimate = estimates[age]
        has_index = estimate.pf is not None and not math.isinf(estimate.index)
        row = Probability(
            limit_state=name,
            at=age,
            pf=estimate.pf,
            beta=estimate.index + 0.0 if has_index else None,  # Adding zero turns -0.0 into 0.0.
            lower=estimate.lower,
            upper=estimate.upper,
            status=estimate.status,
            notes=estimate.notes,
        )
        yield row if survived is None else ConditionalProbability(**vars(row), survived=survived)
        yield from estimate.details


def _not_below(estimate: Estimate, earlier: Estimate | None) -> Estimate:
    """Raise an estimate to that at an earlier age, since the true probability never falls."""
    if earlier is None or earlier.pf is None or estimate.pf is None or estimate.pf >= earlier.pf:
        return estimate
    upper = estimate.upper and max(estimate.upper, earlier.upper or earlier.pf)
    raised = replace(estimate, pf=earlier.pf, beta=earlier.beta, upper=upper)
    overlaps = (estimate.upper or 0.0) >= (earlier.lower or earlier.pf)
    if overlaps or estimate.pf >= _FALL_WITHIN_NOISE * earlier.pf:
        return raised
    note = f"it came to {estimate.pf:.3g}, which is less than at an earlier age, so it is raised"
    return replace(raised, upper=None).noting(NoteCode.CURVE_NOT_RISING, note, "warning")


def _in_order(estimates: list[Estimate]) -> Iterator[Estimate]:
    """Move each doubtful value to lie between the one before it and the next that is trusted."""
    floor = 0.0
    for position, estimate in enumerate(estimates):
        if estimate.pf is not None and estimate.status != "ok":
            later = (e.pf for e in estimates[position:] if e.status == "ok" and e.pf is not None)
            if (pf := min(max(estimate.pf, floor), next(later, 1.0))) != estimate.pf:
                note = f"it came to {estimate.pf:.3g}, and is moved so that pf does not fall"
                lower = estimate.lower and min(estimate.lower, pf)
                upper = estimate.upper and max(estimate.upper, pf)
                estimate = replace(estimate, pf=pf, beta=None, lower=lower, upper=upper)
                estimate = estimate.noting(NoteCode.CURVE_NOT_RISING, note)
        floor = estimate.pf or floor
        yield estimate


def hazard_windows(ages: Sequence[Age], width: float, step: float) -> list[HazardWindow]:
    """Return a window of this relative half-width round each age after zero.

    Where age comes in steps, such as cycles, each window is of whole steps and holds at least one.
    """
    windows = [HazardWindow(age, age * (1 - width), age * (1 + width)) for age in ages if age]
    return [_in_whole_steps(window, step) for window in windows] if step else windows


def _in_whole_steps(window: HazardWindow, step: float) -> HazardWindow:
    stop = max(math.floor(window.stop / step + _STEP_ROUNDING), 1)
    own = max(math.ceil(window.age / step - _STEP_ROUNDING), 1)
    start = min(math.ceil(window.start / step), own - 1, stop - 1)
    return HazardWindow(window.age, step * start, step * stop)


def _hazard_rows(name: str, routes: Routes) -> Iterator[Hazard]:
    """Yield the mean hazard rate over each window, from the probability of failing within it."""
    for age, start, stop in routes.request.hazard_windows:
        within = _estimate(routes, stop, routes.request.evidence.surviving_to(start))
        rate, lower, upper = (
            None if p is None else math.inf if p >= 1 else -math.log1p(-p) / (stop - start)
            for p in (within.pf, within.lower, within.upper)
        )
        if rate == math.inf:
            within = within.noting(
                NoteCode.NO_SURVIVORS, "no part is found to outlast this age", "warning"
            )
        yield Hazard(
            limit_state=name,
            at=age,
            hazard=rate,
            lower=lower,
            upper=upper,
            start=start,
            stop=stop,
            status=within.status,
            notes=within.notes if within.status != "ok" else (),
        )
