"""The checks of a schedule's ends, lengths and clock, which are the same for every model."""

from __future__ import annotations

from collections.abc import Sequence

from cfcli.inputs.ages import check_clock
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.inputs.values import Computed, Fixed, Value, fixed_value
from cfcli.loading.sequence import LoadSequence, LoadStep, Schedule

# Times that were meant to fill a period exactly may exceed it by this share, once units convert.
_FIT_ROUNDING = 1e-9
_FIX = "lengthen it, or shorten them."


def check_schedule(schedule: Schedule, scope: Scope) -> None:
    """Report steps that must end and do not, times that do not fit, and clocks that disagree."""
    for sequence in schedule.sequences:
        _check_clock(sequence, schedule.clock, scope)
        steps = schedule.steps[sequence.rows]
        for step in steps:
            _check_end(step, sequence, schedule, scope)
            _check_dwells(step, scope)
        if sequence.period is not None and steps and all(step.amount for step in steps):
            _check_period(sequence, sequence.period, steps, scope)


def check_fixed_starts(schedule: Schedule, scope: Scope) -> None:
    """Refuse random lengths before a record whose order is followed, from a known age."""
    if not any(s.record is not None and not s.is_prorated for s in schedule.sequences[1:]):
        return
    first = schedule.sequences[0]
    for step in schedule.steps[first.rows] if first.period is None else ():
        span = step.block.duration if schedule.clock == "h" else step.amount
        for each in [span, step.dwell, step.amount] if step.dwell else [span]:
            if each and not isinstance(each, Fixed):
                cause = "the future after it is followed in its own order, from a known age."
                scope.error(each.path, "cannot be random", cause, "give it a fixed value.")


def _check_clock(sequence: LoadSequence, clock: str, scope: Scope) -> None:
    section = sequence.section
    assert section is not None
    if section.duration is not None:
        check_clock(section.duration, TIME if clock == "h" else NONE, scope)
    if section.history and clock == "h" and not section.history.has("time"):
        scope.lacks(section.history.place("")[:-1], "time", "age is a time here.")


def _check_end(step: LoadStep, sequence: LoadSequence, schedule: Schedule, scope: Scope) -> None:
    if step.amount is not None:
        return
    if sequence.period is not None:
        cause = "every block of a recurring loading must end."
    elif step is not schedule.steps[-1] or sequence is not schedule.sequences[-1]:
        cause = "only the last block may go on for ever."
    elif step.block.duration is not None:
        cause = "cycles that have a duration must end."
    elif not step.is_timed and schedule.clock == "h":
        cause = "age is a time here, and endless cycles have no rate; a period gives one."
    else:
        return
    scope.lacks(step.block.path, "duration" if step.is_hold else "count", cause)


def _dwells_of(step: LoadStep) -> Computed | None:
    """Return the hours of all the dwells of a step, if it has any and comes to an end."""
    dwell, count = step.dwell, step.amount
    return Computed(lambda x: count.at(x) * dwell.at(x), dwell.path) if dwell and count else None


def _check_dwells(step: LoadStep, scope: Scope) -> None:
    if (duration := step.block.duration) and (dwells := _dwells_of(step)):
        fault = "is shorter than the dwells in it"
        if _fits([float(dwells.at(scope.medians))], duration, fault, scope):
            scope.range_checks.append(_overrun([dwells], duration, fault, "they count in full"))


def _check_period(
    sequence: LoadSequence, period: Value, steps: Sequence[LoadStep], scope: Scope
) -> None:
    """Check that the steps fit in their period.

    A prorated sequence has no order to keep. Its cycles may go on during its holds, and it is
    refused only if it can never fit.
    """
    if sequence.is_prorated:
        times = [Computed(step.hours, step.block.path) for step in steps if step.is_hold]
        dwells = [each for step in steps if (each := _dwells_of(step))]
        times, held = times + dwells, "holds and dwells" if dwells else "holds"
        fault = f"is shorter than its {held}"
        treatment = f"the {held} count in full, which overstates the creep damage"
        typical = [fixed_value(time, scope) or 0.0 for time in times]
    else:
        times = [Computed(step.hours, step.block.path) for step in steps if step.is_timed]
        fault, treatment = "is shorter than its blocks", "they count in full, in each period"
        typical = [float(time.at(scope.medians)) for time in times]
    if _fits(typical, period, fault, scope):
        scope.range_checks.append(_overrun(times, period, fault, treatment))


def _fits(times: Sequence[float], room: Value, fault: str, scope: Scope) -> bool:
    """Return False after reporting times that exceed a fixed room."""
    if isinstance(room, Fixed) and sum(times) > room.value * (1 + _FIT_ROUNDING):
        cause = f"they add up to {TIME.show(sum(times))}, against {TIME.show(room.value)}."
        scope.error(room.path, fault, cause, _FIX)
        return False
    return True


def _overrun(times: Sequence[Value], room: Value, fault: str, treatment: str) -> RangeCheck:
    """Return the check that sizes the chance that random times exceed their room."""
    return RangeCheck(
        path=room.path,
        excess=lambda x: sum(time.at(x) for time in times) - room.at(x) * (1 + _FIT_ROUNDING),
        fault=fault,
        treatment=treatment,
        fix=_FIX,
        refuse_above=1.0,
    )
