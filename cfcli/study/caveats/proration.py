"""Mark the rows that prorating a part of a period moves, against following the loads' order.

The rows that `proration_screen` cannot clear are solved again on the loading in its order, and
compared. Plain sampling would take long for that, so a quicker method stands in for it on both
sides.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Caveat, NeglectedEffect
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import (
    Band,
    Hazard,
    Life,
    LifeBand,
    Probability,
    Row,
    Solution,
    Statistics,
)
from cfcli.solvers.method import Context
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.case import Job
from cfcli.study.caveats.case_caveats import with_caveats
from cfcli.study.caveats.proration_screen import (
    LIFE_CHANGE,
    OUTPUT_CHANGE,
    PROBABILITY_CHANGE,
    Compared,
    Screen,
    values_of,
)
from cfcli.study.survival import Survival

_STATISTICS_SAMPLES, _TOLERANCE = 2000, 0.02  # of what stands in for plain sampling

_FIX = (
    'add "part_period: follow" to the loading, or "part_period: prorate" if its loads are evenly '
    "mixed within a period"
)

_RowsByKey = dict[Hashable, Compared]


def with_proration(solution: Solution, job: Job, context: Context) -> Solution:
    """Doubt the rows that would differ if the loads were followed in their order.

    A hazard is a mean rate over a period, so it is doubted only with the probability at its age.
    """
    effect = job.problem.model.neglected_effect
    if effect is None or effect.proration is None:
        return solution
    screen = Screen(job.problem, effect, effect.proration, job.method.since)
    with np.errstate(all="ignore"):
        compared = (row for row in solution.rows if isinstance(row, Compared))
        suspects = [row for row in compared if row.status != "failed" and screen.may_move(row)]
    if not suspects:
        return solution
    own, others = _both_ways(suspects, job, effect, replace(context, progress=lambda _: None))
    suspects = [row for row in suspects if not _bound_holds(row, others.get(key_of(row)))]
    compared_as = {key_of(row): own.get(key_of(row), row) for row in suspects}
    changes = {key: _change(row, others.get(key), job) for key, row in compared_as.items()}

    def doubted(row: Row) -> Row:
        change = changes.get(key_of(row)) if isinstance(row, Compared | Hazard) else None
        if change is None:
            return row
        if isinstance(row, Hazard):
            change = "the probability at this age would differ"
        return with_caveats(row, [Caveat(1.0, note_on(effect, change), unbounded=True)])

    return replace(solution, rows=list(map(doubted, solution.rows)))


def note_on(effect: NeglectedEffect, change: str) -> Note:
    """Return the note on a row that would change in this way with the loads in their order."""
    text = f"{effect.note}; with the loads in their order, {change}; {_FIX}"
    return Note(NoteCode.PRORATED_PERIOD, text, "loading")


def _bound_holds(row: Compared, followed: Compared | None) -> bool:
    """Return whether the row gives only an upper bound, and the followed result is under it too."""
    if not (isinstance(row, Probability) and isinstance(followed, Probability)):
        return False
    if row.pf != 0 or row.upper is None or followed.status != "ok" or followed.pf is None:
        return False
    return max(followed.pf, followed.upper or 0.0) <= row.upper


def _both_ways(
    suspects: Sequence[Compared], job: Job, effect: NeglectedEffect, context: Context
) -> tuple[_RowsByKey, _RowsByKey]:
    """Return rows that stand in for the prorated ones, if any must, and the followed rows."""

    followed, method = job.problem.in_model(effect.model, effect.counterpart), job.method
    on_curves = [row for row in suspects if isinstance(row, Probability | Life)]
    from cfcli.solvers.methods.monte_carlo import MonteCarlo

    if isinstance(method, MonteCarlo):
        ages = list(dict.fromkeys(row.at for row in suspects if isinstance(row, Statistics)))
        from cfcli.solvers.methods.auto import Auto

        quicker = Auto.standing_for(method.path, tolerance=_TOLERANCE, survived=method.survived)
        own, others = (
            _rough_statistics(problem, ages)
            | _only(on_curves, replace(job, problem=problem), quicker, context)
            for problem in (job.problem, followed)
        )
        return own, others
    job = replace(job, problem=followed)
    if isinstance(method, ProbabilityMethod) and len(on_curves) == len(suspects):
        return {}, _only(on_curves, job, method, context)
    return {}, _solved(job, context)


def _only(
    rows: Sequence[Probability | Life], job: Job, method: ProbabilityMethod, context: Context
) -> _RowsByKey:
    """Solve for little more than these rows: their limit states, at their ages or targets."""
    found: _RowsByKey = {}
    for kind in (Probability, Life):
        if not (asked := [row for row in rows if isinstance(row, kind)]):
            continue
        names = {row.limit_state for row in asked}
        states = {name: s for name, s in job.problem.limit_states.items() if name in names}
        options = {
            "life_at": sorted({row.target_pf for row in asked if isinstance(row, Life)}),
            "bands": sorted({row.quantile for row in asked if isinstance(row, Band | LifeBand)}),
            "hazard": False,
            "require": None,
        }
        ages = {row.at for row in asked if isinstance(row, Probability)}
        narrowed = replace(
            job,
            method=method.model_copy(update=options),
            problem=replace(job.problem, limit_states=states),
            ages=[age for age in job.ages if age in ages],
        )
        found |= _solved(narrowed, context)
    return found


def _solved(job: Job, context: Context) -> _RowsByKey:
    rows = job.method.run(Survival.of(job).problem, job.ages, context).rows
    return {key_of(row): row for row in rows if isinstance(row, Compared)}


def _rough_statistics(problem: Problem, ages: Sequence[Age]) -> _RowsByKey:
    """Return quantiles from a few samples. Both models get the same ones, which shows a change."""
    if not ages:
        return {}
    shape = problem.space.dimension, _STATISTICS_SAMPLES
    x = problem.space.physical(np.random.default_rng(0).standard_normal(shape))
    rows: _RowsByKey = {}
    with np.errstate(all="ignore"):
        for each in problem.model.outputs(x, [age for age in ages if age is not None]):
            q05, q50, q95 = np.quantile(each.value, [0.05, 0.5, 0.95], method="lower").tolist()
            row = Statistics(
                output=each.name, at=each.age, unit=each.unit, q05=q05, q50=q50, q95=q95
            )
            rows[key_of(row)] = row
    return rows


def key_of(row: Compared | Hazard) -> Hashable:
    """Return what a row is about. A hazard shares that with the probability at its age."""
    quantile = row.quantile if isinstance(row, Band | LifeBand) else None
    if isinstance(row, Life):
        return "life", row.limit_state, row.target_pf, quantile
    if isinstance(row, Probability | Hazard):
        return "probability", row.limit_state, row.at, quantile
    return row.table, row.output, row.at


def _change(row: Compared, other: Compared | None, job: Job) -> str | None:
    """Return how the row differs from its followed counterpart, or None if too little."""
    if other is None or other.status == "failed":
        return "this could differ, and the method could not find by how much"
    if isinstance(row, Probability):
        allowed, origin, name = PROBABILITY_CHANGE, 0.0, "the probability"
    elif isinstance(row, Life):
        allowed, origin, name = LIFE_CHANGE, job.method.since or 0.0, "the life"
    else:
        is_life = job.problem.model.role_of(row.output).is_life
        allowed, origin, name = LIFE_CHANGE if is_life else OUTPUT_CHANGE, 0.0, row.output
    noise = math.hypot(half_width(row), half_width(other))
    for own, its in zip(values_of(row), values_of(other), strict=True):
        if own != its and not abs(its - own) <= max(allowed * (min(own, its) - origin), noise):
            unit = f" {getattr(row, 'unit', '')}".rstrip()
            return f"{name} would be {f'{its:.4g}{unit}' if its < np.inf else 'endless'}"
    return None


def half_width(row: Row) -> float:
    """Return the numerical uncertainty of a row, within which a difference shows nothing."""
    lower, upper = getattr(row, "lower", None), getattr(row, "upper", None)
    if lower is None or upper is None or not math.isfinite(upper):
        return 0.0
    return float(upper - lower) / 2
