"""Say in words how one crack grows, and how its part then fails."""

from __future__ import annotations

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import Inputs
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.history_state import StopReason
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, CrackQuestion, HistoryPoint

_LIGAMENT = {
    StopReason.COLLAPSE: "plastic collapse of the ligament",
    StopReason.DAMAGE: "creep rupture of the ligament",
}


def mechanism_of(routine: CrackHistoryRoutine, x: Inputs, age: Age) -> str | None:
    """Return the words that complete "the governing mechanism is ...", for fixed inputs."""
    part = routine.part
    growth = None if part.is_static or age == 0 else _growth(part)
    ending = None if growth is None else _ending(routine, x)
    return f"{growth}, which ends in {ending}" if ending else growth


def _growth(part: CrackedComponent) -> str | None:
    has_cycles = any(not step.is_hold and not step.is_rest for step in part.schedule.steps)
    kinds = ["creep"] * bool(part.material.creep_growth and part.creep_blocks)
    kinds += ["fatigue"] * bool(part.material.fatigue_growth and has_cycles)
    return f"{' and '.join(kinds)} crack growth" if kinds else None


def _ending(routine: CrackHistoryRoutine, x: Inputs) -> str | None:
    """Return the first way in which the part fails, or None if it outlasts its loading."""
    part, end = routine.part, HistoryPoint()
    if part.geometry.leaks:
        last = len(part.forms) - 1
        questions = [
            CrackQuestion(end, "life", StopReason.THROUGH, form=part.leaking_form),
            CrackQuestion(end, "life", StopReason.THROUGH, form=last),
        ]
        leaks_at, breaks_at = routine.ask(x, questions)
        if not np.isfinite(leaks_at):
            return None
        return "a leak" if leaks_at < breaks_at else "a break, with no leak before it"
    stops = [StopReason.THROUGH, *_LIGAMENT]
    questions = [CrackQuestion(end, "life", stop) for stop in stops]
    questions.append(CrackQuestion(end, "termination_reason", StopReason.FRACTURE))
    *lives, fractures = map(float, routine.ask(x, questions))
    if not np.isfinite(min(lives)):
        return None
    # Each of these lives is cut off at the end of the history, which therefore wins a tie.
    first = stops[lives.index(min(lives))]
    return _LIGAMENT.get(first) or ("fracture" if fractures else "breakthrough of the section")
