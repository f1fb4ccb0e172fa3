"""The ways in which a cracked part fails, each with a margin and a life."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from typing_extensions import override

from cfcli.core.event import JUST_SAFE, Age
from cfcli.core.model import LimitState, Portion
from cfcli.graph.arrays import Inputs, Real
from cfcli.models.crack_growth.history_state import StopReason
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, CrackQuestion, HistoryPoint

_END = HistoryPoint()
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
    """The end of the history, or any of these failures of the ligament before it."""

    routine: CrackHistoryRoutine
    name: str = field(compare=False)
    stops: tuple[int, ...]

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
            return other.routine is self.routine and set(other.stops) <= set(self.stops)
        return isinstance(other, SingleFailureMode) and other.routine is self.routine

    def life(self, x: Inputs) -> Real:
        """Return the age at which each sample reaches it, which is infinite if it never does."""
        return self._life_by(x, _END)

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        # Where K has peaks or dips, the margin follows a history of another kind.
        return None if self.routine.part.is_uneven else self._life_by(x, HistoryPoint(horizon))

    def _life_by(self, x: Inputs, point: HistoryPoint) -> Real:
        stops = (StopReason.THROUGH, *self.stops)
        questions = [CrackQuestion(point, "life", stop) for stop in stops]
        return reduce(np.minimum, self.routine.ask(x, questions))

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        point, part = HistoryPoint(age), self.routine.part
        if part.is_uneven:
            return self._margin_past_jumps(x, point)
        questions = [CrackQuestion(point, "endurance")]
        # An overload fails a crack at once, and its life then tells nothing of how near that was.
        if part.can_fracture and len(part.blocks) > 1:
            questions.append(CrackQuestion(point, "intact"))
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


def limit_states_of(routine: CrackHistoryRoutine) -> dict[str, LimitState]:
    """Return the limit states that the material and the loading give the part."""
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
