"""Reasons to doubt a result that lie in the case, not in the method."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.core.model import Caveat, Model, MultiLocationModel
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem, inputs_used, trace_over
from cfcli.core.tables import (
    Band,
    ConditionalProbability,
    Hazard,
    Life,
    LifeBand,
    OutputRole,
    OutputValue,
    PlannedInspection,
    PlanSpan,
    Probability,
    Row,
    RowWithStatus,
    Statistics,
)
from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.graph.evaluation import evaluator
from cfcli.inputs.scope import Scope, note_about_input
from cfcli.loading.damage_constants import NOTABLE_SHARE
from cfcli.probability.space import RandomSpace

_NOTABLE = 1e-3  # a chance that shows in any result
TYPICAL_CHANCE = 0.25  # From this chance on, a caveat may move a mean or a median.
_COARSE = 0.03  # the error that a reduced loading may put into a probability without a warning
_COARSE_FOR_OTHERS = 5 * _COARSE  # A damage or a life moves far less than a probability does.
_COARSE_HAZARD = 0.1  # as much as `ok` allows an approximation
_COARSE_LIFE = 0.01  # what the manual promises of a life under a record
_SHARE = 0.01  # of a row's own probability


def _affects(caveat: Caveat, row: Row) -> bool:
    """Return whether a caveat is likely enough to matter, beside the row's own probability."""
    if isinstance(row, OutputValue):
        return caveat.chance > TYPICAL_CHANCE
    if isinstance(row, ConditionalProbability) and row.at is not None and row.at <= row.survived:
        return False
    rare = None
    if isinstance(row, Probability):
        rare = row.pf or row.upper or 0.0
    elif isinstance(row, Hazard):
        rare = (row.hazard or 0.0) * row.at
    elif isinstance(row, Life | PlannedInspection | PlanSpan):
        rare = row.target_pf
    if rare is None or caveat.safe_side:
        return caveat.chance > _NOTABLE
    return caveat.chance > _SHARE * rare


def with_caveats(row: Row, caveats: Sequence[Caveat]) -> Row:
    """Return the row with a warning for each caveat that is likely enough to affect it."""
    caveats = [caveat for caveat in caveats if _affects(caveat, row)]
    notes = list(dict.fromkeys(caveat.note for caveat in caveats))
    if not notes or not isinstance(row, RowWithStatus):
        return row
    if not any(note.code.kind.is_doubt for note in notes):
        return row.with_notes(notes)  # An assumption or an explanation marks no row.
    if any(caveat.unbounded and caveat.note.code.kind.is_doubt for caveat in caveats):
        row = replace(row, upper=None) if isinstance(row, Probability | Hazard) else row
        row = replace(row, lower=None) if isinstance(row, Life | PlannedInspection) else row
    return row.with_notes(notes, "warning")


def with_reason_for_status(row: Row) -> Row:
    """Return the row with a warning in words, if it is not `ok` and has none.

    Warnings are listed by their notes, so such a row would be missed. It is never made `ok` here,
    since the doubt that has lost its note may be real.
    """
    if not isinstance(row, RowWithStatus) or row.status == "ok":
        return row
    if any(note.text and note.code.kind.is_doubt for note in row.notes):
        return row
    text = "a result that this row rests on is in doubt"
    return row.with_notes([Note(NoteCode.NOT_CONFIRMED, text)])


def caveats_of_band(
    row: Band | LifeBand, caveats: Sequence[Caveat], problem: Problem
) -> list[Caveat]:
    """Return the caveats that can move a quantile.

    One that only the epistemic inputs decide moves it by its chance, however small the probability.
    """
    least = _SHARE * min(row.quantile, 1 - row.quantile)

    def is_negligible(caveat: Caveat) -> bool:
        excess = caveat.excess
        if excess is None or caveat.chance > least or isinstance(problem.model, MultiLocationModel):
            return False
        return set(inputs_used(problem.space, lambda x: [excess(x)])) <= problem.epistemic.keys()

    return [each for each in caveats if _affects(each, row) and not is_negligible(each)]


def _age_of(row: Row) -> float | None:
    """Return the age that a row is about: the life that it found, or the age that was asked."""
    return row.life if isinstance(row, Life) else getattr(row, "at", None)


def caveats_of_reduction(row: Row, model: Model) -> list[Caveat]:
    """Return a caveat if a record, or a scatter, was reduced too coarsely for this row."""
    age = _age_of(row)
    role = model.role_of(getattr(row, "output", ""))
    if role.is_life and isinstance(row, OutputValue | Statistics):
        age = row.value if isinstance(row, OutputValue) else row.q50
    allowed = _COARSE if isinstance(row, Probability | Hazard) else _COARSE_FOR_OTHERS
    if (error := model.inaccuracy(age)) <= allowed:
        if isinstance(row, Hazard):
            return _caveats_of_hazard(row, model)
        is_life = isinstance(row, Life) or role is OutputRole.LIFE
        return _caveats_of_life(row, age, model) if is_life else []
    note = (
        "the reduction of the loading to a few typical loads may move a small probability here "
        f"by {min(error, 9.0):.0%}"
    )
    fix = 'Add this age to "at", where the reduction is finest, or use a law without a threshold.'
    return [Caveat(1.0, Note(NoteCode.COARSE_REDUCTION, note, fix=fix), unbounded=error > 0.5)]


def caveats_of_open_cycles(row: Row, share_at: Callable[[float], float]) -> list[Caveat]:
    """Return a caveat if a large cycle is under way at the row's age, and is miscounted."""
    age = _age_of(row)
    if not age or not math.isfinite(age) or abs(share := share_at(age)) <= NOTABLE_SHARE:
        return []
    if share < 0:
        text = (
            "a large cycle of the record is under way at this age, and more of it is counted than "
            f"has happened; the damage is about {-share:.0%} too high"
        )
        fix = "Ask at the end of a pass of the record, or write out its passes as one record."
        return [Caveat(1.0, Note(NoteCode.NEGLECTED_EFFECT, text, "loading", fix))]
    amount = f"{share:.0%}" if share < 1 else "over 100%"
    text = (
        "a large cycle of the record is under way at this age, and counts only when it ends; "
        f"the range that it has reached would add {amount} to the damage"
    )
    fix = "Ask at an age after that cycle, or end the record at this age."
    return [Caveat(1.0, Note(NoteCode.NEGLECTED_EFFECT, text, "loading", fix), unbounded=True)]


def _caveats_of_hazard(row: Hazard, model: Model) -> list[Caveat]:
    """Return a caveat if a record does its damage within the window at another pace."""
    early, late = (age and age * model.life_inaccuracy(age) for age in (row.start, row.stop))
    if abs(late - early) <= _COARSE_HAZARD * (row.stop - row.start):
        return []
    note = (
        "the reduction of the loading evens out the damage round this age, so the true rate may "
        'differ much from this one; add the ages start and stop to "at"'
    )
    return [Caveat(1.0, Note(NoteCode.COARSE_REDUCTION, note), unbounded=True)]


def _caveats_of_life(row: Row, life: float | None, model: Model) -> list[Caveat]:
    """Return a caveat if a life ends in a quiet stretch, where the damage says little of it."""
    if not life or not math.isfinite(life):
        return []
    allowed = _COARSE_LIFE
    if isinstance(row, Life) and row.lower is not None and row.upper is not None:
        allowed = max(allowed, (row.upper - row.lower) / 2 / life)
    if (error := abs(model.life_inaccuracy(life))) <= allowed:
        return []
    note = (
        f"the reduction of the loading may move this life by {error:.1%}, because it ends where "
        'the record does its damage unevenly; add ages close to it to "at"'
    )
    return [Caveat(1.0, Note(NoteCode.COARSE_REDUCTION, note))]


def weigh_range_checks(scope: Scope, space: RandomSpace) -> list[Caveat]:
    """Refuse the ranges that are left too often, and keep the rest to weigh against results."""
    caveats = [Caveat(1.0, note) for note in scope.caveats]
    for range_check in scope.range_checks:
        if range_check.only_typical:
            with np.errstate(all="ignore"):
                chance = float(range_check.excess(space.medians) > 0)
        else:
            chance = chance_of_excess(range_check.excess, space)
        fault = (
            range_check.fault
            if chance == 1
            else f"{range_check.fault}, with probability {chance:.2g}"
        )
        if chance > range_check.refuse_above:
            cause = (
                "a table says nothing beyond its ends; a random input may leave it with a "
                f"probability of at most {range_check.refuse_above:g}."
            )
            scope.error(range_check.path, fault, cause, range_check.fix)
        elif chance > 0:
            cause, fix = f"{range_check.treatment}.", range_check.fix
            finding = (NoteCode.OUT_OF_RANGE, range_check.path, fault, cause, fix)
            # Whether a few mild locations matter is known only once the part is solved.
            if chance > _NOTABLE and not (range_check.exposed and range_check.safe_side):
                scope.warn(*finding)
            note = note_about_input(*finding)
            caveat = Caveat(chance, note, range_check.safe_side, excess=range_check.excess)
            caveats.append(replace(caveat, exposed=range_check.exposed))
    return list(dict.fromkeys(caveats))


def chance_of_excess(excess_at: Callable[[Inputs], Real], space: RandomSpace) -> float:
    """Return the probability that a value is positive, to first order.

    It comes from the nearest crossing found, which is exact for a single variable.
    """
    own, trace, x = trace_over(space, lambda x: [excess_at(x)])
    with np.errstate(all="ignore"):
        excess = excess_at(x)
    if is_fixed(excess):
        return float(excess > 0)
    # Leaving the range is the complement, so that a NaN is left for the solvers to report.
    within = Event({"limit_state": "", "at": None}, own, trace, excess)
    event = within.complement() if within.holds_at_origin else within
    origin = np.zeros(trace.dimension)
    from cfcli.solvers.reliability.derivatives import values_and_gradients

    gradient = values_and_gradients(evaluator(trace, [event.traced]), origin)[1]
    diagonals = np.random.default_rng(0).standard_normal((32, trace.dimension))
    from cfcli.solvers.reliability.rays import first_hits

    hits = first_hits(event, np.vstack([-gradient, own.factor, -own.factor, diagonals]))
    from cfcli.solvers.reliability.estimate import tail

    beyond = tail(float(np.linalg.norm(hits[0]))) if len(hits) else 0.0
    return 1 - beyond if event is within else beyond
