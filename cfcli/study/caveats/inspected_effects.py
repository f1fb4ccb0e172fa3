"""Mark the rows of an inspected part that would change with an effect that its model leaves out.

The quick screens for other cases look at all the parts, and inspections can make a result far more
sensitive than that shows. So the analysis is solved again, roughly, in the model with the effect.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from cfcli.core.model import Caveat, NeglectedEffect, ScalesWithDamage
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import (
    Hazard,
    Life,
    PlanCost,
    PlannedInspection,
    PlanSpan,
    Probability,
    Row,
    Solution,
)
from cfcli.solvers.method import Context, Method
from cfcli.solvers.methods.auto import Auto
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.case import Job
from cfcli.study.caveats import neglected_effects, proration
from cfcli.study.caveats.case_caveats import with_caveats
from cfcli.study.caveats.examples import Examples
from cfcli.study.caveats.proration_screen import LIFE_CHANGE, PROBABILITY_CHANGE
from cfcli.study.survival import Survival

_TOLERANCE = 0.03
# A shift of one standard deviation changes ln pf by under 10. The rest allows for a tail that is
# steeper than a normal one, and for the shifts at several ages.
_LARGEST_SENSITIVITY = 100.0

_Compared = Probability | Life | PlannedInspection | PlanCost


def with_effect_after_inspections(
    solution: Solution, job: Job, context: Context, examples: Examples
) -> Solution:
    """Doubt the rows that differ materially in the model with any effect that it neglects."""
    effect = job.problem.model.neglected_effect
    rows = [row for row in solution.rows if isinstance(row, _Compared | PlanSpan)]
    if (
        effect is None
        or all(row.status == "failed" for row in rows)
        or _is_harmless(effect, job, rows, examples)
    ):
        return solution
    variant = Survival.of(replace(job, problem=_with_effect(job.problem))).problem
    quiet = replace(context, progress=lambda _: None)
    solved = _rough(job.method, variant).run(variant, job.ages, quiet).rows
    others = {_key(row): row for row in solved if isinstance(row, _Compared)}
    start, own = variant.last_seen, {_key(r): r for r in rows if isinstance(r, _Compared)}
    changes = {key: _change(row, others.get(key), start, effect) for key, row in own.items()}
    if _FIRST_DATE in others and _FIRST_DATE not in own:
        changes[_WHOLE_PLAN] = "an inspection would be due"

    def doubted(row: Row) -> Row:
        if not isinstance(row, _Compared | Hazard | PlanSpan) or not (
            change := changes.get(_key(row))
        ):
            return row
        change = "the probability at this age would differ" if isinstance(row, Hazard) else change
        if effect.proration:
            note = proration.note_on(effect, change)
        else:
            note = Note(NoteCode.NEGLECTED_EFFECT, f"{effect.note}; with it, {change}")
        return with_caveats(row, [Caveat(1.0, note, unbounded=True)])

    return replace(solution, rows=list(map(doubted, solution.rows)))


def _is_harmless(
    effect: NeglectedEffect, job: Job, rows: Sequence[Row], examples: Examples
) -> bool:
    """Return whether prorating moves the damage far less than it scatters after the inspections."""
    problem, bounds, updated = job.problem, effect.proration, examples.updated
    if bounds is None or updated is None or problem.is_maintained:
        return False
    if not isinstance(job.method, ProbabilityMethod):
        return False
    now = max(problem.last_seen, job.method.since or 0.0)
    lives = [row.life for row in rows if isinstance(row, Life)]
    if not all(life and bounds.life_shift(life) < LIFE_CHANGE / 2 * (life - now) for life in lives):
        return False
    ages = [*job.ages, *lives]
    known = [now, *(each.age for each in problem.inspections)]
    if not (
        share := max((bounds.damage_share(age) for age in {*ages, *known} if age), default=0.0)
    ):
        return True
    # Only then is a margin the logarithm of the damage.
    if not all(isinstance(state, ScalesWithDamage) for state in problem.limit_states.values()):
        return False
    with np.errstate(all="ignore"):
        margins = (
            s.margin(updated.inputs, age) for s in problem.limit_states.values() for age in ages
        )
        # The rate just after the last inspection is sensitive to where that is in its period.
        windows = [1 - now / age for age in ages if age and age > now]
        scatter = min([*(float(np.std(margin)) for margin in margins), *windows], default=0.0)
    return share * _LARGEST_SENSITIVITY < PROBABILITY_CHANGE * scatter


def _with_effect(problem: Problem) -> Problem:
    """Return the problem, and that of any new part, in the model that includes the effect."""
    if (effect := problem.model.neglected_effect) is None:
        return problem
    # A limit state that is the part's failure too must stay the same object.
    counterpart = cache(lambda state: state.in_model(effect.model))
    return replace(
        problem.in_model(effect.model, counterpart),
        new_part=problem.new_part and _with_effect(problem.new_part),
    )


def _rough(method: Method, problem: Problem) -> Method:
    """Return a method that answers the same questions, only less precisely."""
    if not isinstance(method, ProbabilityMethod):
        return method.model_copy(update={"tolerance": _TOLERANCE})
    rough = Auto.standing_for(
        method.path, tolerance=_TOLERANCE, life_at=method.life_at, survived=method.survived
    )
    return method if rough.obstacle_of_inspections(problem) else rough


_FIRST_DATE, _WHOLE_PLAN = ("plan", 1), ("plan_span",)


def _key(row: _Compared | Hazard | PlanSpan) -> Hashable:
    """Return what a row is about. A hazard shares that with the probability at its age."""
    if isinstance(row, PlanSpan):
        return _WHOLE_PLAN
    if isinstance(row, PlannedInspection):
        return "plan", row.inspection
    return ("costs", row.inspections) if isinstance(row, PlanCost) else proration.key_of(row)


def _change(
    row: _Compared, other: _Compared | None, start: float, effect: NeglectedEffect
) -> str | None:
    """Return how a row differs from its counterpart, or None if too little."""
    if isinstance(row, PlannedInspection | PlanCost) and other is None:
        return None  # The other plan is shorter, and its earlier rows show why.
    if isinstance(row, PlannedInspection) and row.target_pf is None:
        return None  # It is a date of the cheapest plan, whose costs are compared.
    if other is None or other.status == "failed":
        return "this could differ, and the method could not find by how much"
    own, its = _value(row), _value(other)
    is_age = isinstance(row, Life | PlannedInspection)
    if effect.proration:
        allowed = (
            LIFE_CHANGE * (min(own, its) - start) if is_age else PROBABILITY_CHANGE * min(own, its)
        )
    elif is_age:
        allowed = neglected_effects.MATERIAL_CHANGE * (min(own, its) - start)
    else:
        allowed = own if isinstance(row, PlanCost) else neglected_effects.material_addition(own)
    noise = math.hypot(proration.half_width(row), proration.half_width(other))
    if own == its or abs(its - own) <= max(allowed, noise):
        return None
    if isinstance(row, Probability):
        return f"the probability would be {its:.3g}"
    name = "cost" if isinstance(row, PlanCost) else "life" if isinstance(row, Life) else "date"
    return (
        f"the {name} would be {its / own:.3g} times this"
        if 0 < own < math.inf
        else f"the {name} would differ"
    )


def _value(row: _Compared) -> float:
    if isinstance(row, Probability | PlanCost):
        return (row.pf if isinstance(row, Probability) else row.cost) or 0.0
    age = row.life if isinstance(row, Life) else row.at
    return math.inf if age is None else age
