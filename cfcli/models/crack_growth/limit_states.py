"""The ways in which a cracked part fails, each with a margin and a life."""

from __future__ import annotations

from dataclasses import field
from functools import cached_property, reduce

import numpy as np
from typing_extensions import override

from cfcli.core.event import JUST_SAFE, Age
from cfcli.core.model import Caveat, LimitState, Portion
from cfcli.core.notes import Note, NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.models.crack_growth.history_state import StopReason
from cfcli.models.crack_growth.resolution import widely_spread
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, CrackQuestion, HistoryPoint
from cfcli.quick_dataclass import dataclass

_END = HistoryPoint()
_SAME_MARGIN = 1e-4  # Two margins that differ by less than this differ by the steps of a history.
# Either of these limit states counts both ways in which a history ends. Its rows say how much of
# their probability is the other way.
_OTHER_WAYS = {
    "fracture": (
        StopReason.THROUGH,
        "breakthrough, where the crack reaches the end of the section without fracture "
        "(to leave that out, name fracture_alone in the analysis's limit_states)",
    ),
    "breakthrough": (
        StopReason.FRACTURE,
        "fracture before the crack is through "
        "(to leave that out, name breakthrough_alone in the analysis's limit_states)",
    ),
}


@dataclass(frozen=True)
class CrackFailure(LimitState):
    """The end of the history, or any of these failures of the ligament before it.

    For a crack that changes its form, it is the end of one of those forms.
    """

    routine: CrackHistoryRoutine
    name: str = field(compare=False)
    stops: tuple[int, ...] = ()
    form: int = 0

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset([self.name])

    @property
    @override
    def portion(self) -> Portion | None:
        if self.name not in _OTHER_WAYS or not self.routine.part.can_fracture:
            return None
        stop, description = _OTHER_WAYS[self.name]
        return Portion(
            description,
            lambda x, age: self.routine.ask(
                x, [CrackQuestion(HistoryPoint(age), "termination_reason", stop)]
            )[0],
        )

    @override
    def includes(self, other: LimitState) -> bool:
        if isinstance(other, CrackFailure):
            is_within = set(other.stops) <= set(self.stops) and other.form >= self.form
            return other.routine is self.routine and is_within
        is_one_way = isinstance(other, SingleFailureMode | BreakBeforeLeak)
        return is_one_way and other.routine is self.routine  # type: ignore[attr-defined]

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        # The end of the last form is a break, whatever this limit state is called.
        is_a_break = self.form == len(self.routine.part.forms) - 1
        return _caveats_of_break(self.routine) if is_a_break else []

    def life(self, x: Inputs) -> Real:
        """Return the age at which each sample reaches it, which is infinite if it never does."""
        return self._life_by(x, _END)

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        # Where K has peaks or dips, the margin follows a history of another kind.
        return None if self.routine.part.is_uneven else self._life_by(x, HistoryPoint(horizon))

    def _life_by(self, x: Inputs, point: HistoryPoint) -> Real:
        stops = (StopReason.THROUGH, *self.stops)
        questions = [CrackQuestion(point, "life", stop, form=self.form) for stop in stops]
        return reduce(np.minimum, self.routine.ask(x, questions))

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        point, part = HistoryPoint(age), self.routine.part
        if part.is_uneven:
            return self._margin_past_jumps(x, point)
        readings = ["intact" if _is_as_found(self.routine, age) else "endurance"]
        # An overload fails a crack at once, and its life then tells nothing of how near that was.
        ends_by_creep = part.geometry.leaks and part.can_rupture
        if (part.can_fracture or ends_by_creep) and len(part.blocks) > 1:
            readings.append("intact")
        questions = [CrackQuestion(point, each, form=self.form) for each in dict.fromkeys(readings)]
        questions += [CrackQuestion(point, "ligament", stop) for stop in self.stops]
        return reduce(np.minimum, self.routine.ask(x, questions))

    def _margin_past_jumps(self, x: Inputs, point: HistoryPoint) -> Real:
        """Return the worst margin along the path so far, where K has peaks or dips.

        The life jumps at each of those, so every way to fail has a continuous margin of its own.
        """
        readings = [("endurance", 0), *[("toughness", 0)] * self.routine.part.can_fracture]
        readings += [("ligament", stop) for stop in self.stops]
        questions = [CrackQuestion(point, *each, continued=True) for each in readings]
        if not self.routine.has_arrest_margin:
            return reduce(np.minimum, self.routine.ask(x, questions))
        arrest = CrackQuestion(point, "arrest", continued=True)
        *margins, arrested = self.routine.ask(x, [*questions, arrest])
        return np.maximum(reduce(np.minimum, margins), arrested)


@dataclass(frozen=True)
class SingleFailureMode(LimitState):
    """The end of the history in one of its two ways, by fracture or by breakthrough."""

    routine: CrackHistoryRoutine
    name: str
    stop: int

    @property
    @override
    def is_solved_by_default(self) -> bool:
        return False

    @property
    @override
    def is_competing(self) -> bool:
        return True

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset([self.name])

    def life(self, x: Inputs) -> Real:
        """Return the age at which each history ends in this way, or else infinity."""
        questions = [
            CrackQuestion(_END, "life", StopReason.THROUGH),
            CrackQuestion(_END, "termination_reason", self.stop),
        ]
        life, ends_so = self.routine.ask(x, questions)
        # An undefined life stays undefined.
        return np.where(ends_so, life, np.maximum(life, np.inf))

    def margin(self, x: Inputs, age: Age) -> Real:
        """Return a margin against having ended by the age, with K critical first or not."""
        (toughness,) = self.routine.ask(x, [CrackQuestion(_END, "toughness", continued=True)])
        way = toughness if self.stop == StopReason.FRACTURE else JUST_SAFE - toughness
        return np.maximum(CrackFailure(self.routine, self.name, ()).margin(x, age), way)


@dataclass(frozen=True)
class BreakBeforeLeak(LimitState):
    """The crack is critical at the very moment at which it comes through the wall."""

    routine: CrackHistoryRoutine

    @property
    @override
    def is_competing(self) -> bool:
        return True

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset(["break_before_leak"])

    @property
    def _through_wall(self) -> int:
        return len(self.routine.part.forms) - 1

    @cached_property
    def _is_impossible(self) -> bool:
        """Whether the inputs change only the crack's pace, and it comes through the wall sound.

        Its margin then has no slope, and a search would spend minutes to end with a warning. Under
        several blocks the pace also decides which load meets the crack, so that is never assumed.
        """
        routine = self.routine
        if not routine.names or routine.part.is_static or routine.part.blocks[1:]:
            return False
        x = routine.medians | widely_spread({n: routine.marginals[n] for n in routine.names})
        question = CrackQuestion(_END, "sound_on_arrival", form=self._through_wall)
        (margins,) = routine.ask(x, [question])
        return bool(np.ptp(margins) < _SAME_MARGIN < np.min(margins))

    def life(self, x: Inputs) -> Real:
        """Return the age at which each part breaks without having leaked, or else infinity."""
        return self.life_within(x, None)

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real:
        if self._is_impossible:
            return np.float64(np.inf)
        point, form = HistoryPoint(horizon), self._through_wall
        questions = [
            CrackQuestion(point, "life", StopReason.THROUGH, form=form),
            CrackQuestion(point, "ends_at_once", form=form),
        ]
        life, is_at_once = self.routine.ask(x, questions)
        # An undefined life stays undefined.
        return np.where(is_at_once, life, np.maximum(life, np.inf))

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        if self._is_impossible:
            return np.float64(1.0)
        leak = CrackFailure(self.routine, "leak", form=self._through_wall - 1)
        question = CrackQuestion(
            HistoryPoint(age),
            "sound_on_arrival",
            int(_is_as_found(self.routine, age)),
            form=self._through_wall,
        )
        return np.maximum(leak.margin(x, age), self.routine.ask(x, [question])[0])

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        return _caveats_of_break(self.routine)


def _is_as_found(routine: CrackHistoryRoutine, age: Age) -> bool:
    """Tell whether an assessed crack cannot have grown by an age, so that only its load counts."""
    return routine.part.is_static or (age == 0 and routine.part.is_assessed)


def _caveats_of_break(routine: CrackHistoryRoutine) -> list[Caveat]:
    """Doubt the probability of a break, where the case gives too little to place the crack."""
    if not routine.part.geometry.leaks or routine.part.has_diagram:
        return []
    text = (
        "the material lacks a toughness or a strength, so a crack that would tear or collapse "
        "the part may not count as a break"
    )
    fix = "Give fracture_toughness, yield_strength, ultimate_strength and procedure.assessment."
    return [Caveat(1.0, Note(NoteCode.NEGLECTED_EFFECT, text, "material", fix), unbounded=True)]


def _leak_and_break(routine: CrackHistoryRoutine) -> dict[str, LimitState]:
    part, last = routine.part, len(routine.part.forms) - 1
    forms = {"failure": part.leaking_form, "leak": part.leaking_form, "break": last}
    states: dict[str, LimitState] = {
        name: CrackFailure(routine, name, form=form) for name, form in forms.items()
    }
    if part.geometry.is_through_wall:
        return {name: states[name] for name in ("failure", "break")}
    name = "break_before_leak"
    return states | {name: BreakBeforeLeak(routine) if last else CrackFailure(routine, name)}


def limit_states_of(routine: CrackHistoryRoutine) -> dict[str, LimitState]:
    """Return the limit states that the geometry, the material and the loading give the part."""
    if routine.part.geometry.leaks:
        return _leak_and_break(routine)
    part, stops = routine.part, dict[str, list[int]](breakthrough=[])
    if part.can_fracture:
        stops["fracture"] = []
    if part.material.flow_stress is not None:
        stops["collapse"] = [StopReason.COLLAPSE]
    if part.can_rupture:
        stops["creep_rupture"] = [StopReason.DAMAGE]
    stops = {"failure": [stop for each in stops.values() for stop in each], **stops}
    states: dict[str, LimitState] = {
        name: CrackFailure(routine, name, tuple(each)) for name, each in stops.items()
    }
    if part.can_fracture:
        for name, stop in (
            ("fracture_alone", StopReason.FRACTURE),
            ("breakthrough_alone", StopReason.THROUGH),
        ):
            states[name] = SingleFailureMode(routine, name, stop)
    return states
