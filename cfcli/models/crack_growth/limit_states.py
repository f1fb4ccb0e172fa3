"""The ways in which a cracked part fails, each with a margin and a life."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from cfcli.core.event import Age
from cfcli.core.problem import LimitState, Portion
from cfcli.graph.arrays import Inputs, Real
from cfcli.models.crack_growth.history import Stop
from cfcli.models.crack_growth.routine import Point, Question, Survey

_END = Point()
# Either of these limit states counts both ways in which a history ends. Its rows say how much of
# their probability is the other way.
_OTHER_WAYS = {
    "fracture": (
        Stop.THROUGH,
        "breakthrough, where the crack reaches the end of the section without fracture "
        "(to leave that out, name fracture_alone in the analysis's limit_states)",
    ),
    "breakthrough": (
        Stop.FRACTURE,
        "fracture before the crack is through "
        "(to leave that out, name breakthrough_alone in the analysis's limit_states)",
    ),
}


@dataclass(frozen=True)
class Ending(LimitState):
    """The end of the history, or any of these failures of the ligament before it."""

    survey: Survey
    name: str = field(compare=False)
    stops: tuple[int, ...]

    @property
    def subjects(self) -> frozenset[str]:
        return frozenset([self.name])

    @property
    def portion(self) -> Portion | None:
        if self.name not in _OTHER_WAYS or not self.survey.part.can_fracture:
            return None
        stop, description = _OTHER_WAYS[self.name]
        return Portion(
            description, lambda x, age: self.survey.ask(x, [Question(Point(age), "fate", stop)])[0]
        )

    def life(self, x: Inputs) -> Real:
        questions = [Question(_END, "life", stop) for stop in (Stop.THROUGH, *self.stops)]
        return reduce(np.minimum, self.survey.ask(x, questions))

    def margin(self, x: Inputs, age: Age) -> Real:
        point, part = Point(age), self.survey.part
        if part.is_uneven:
            return self._margin_past_jumps(x, point)
        questions = [Question(point, "endurance")]
        # An overload fails a crack at once, and its life then tells nothing of how near that was.
        if part.can_fracture and len(part.blocks) > 1:
            questions.append(Question(point, "intact"))
        questions += [Question(point, "ligament", stop) for stop in self.stops]
        return reduce(np.minimum, self.survey.ask(x, questions))

    def _margin_past_jumps(self, x: Inputs, point: Point) -> Real:
        """Return the worst margin along the path so far, where K has peaks or dips.

        The life jumps at each of those, so every way to fail has a continuous margin of its own.
        """
        readings = [("endurance", 0), *[("toughness", 0)] * self.survey.part.can_fracture]
        readings += [("ligament", stop) for stop in self.stops]
        questions = [Question(point, *each, continued=True) for each in readings]
        if not self.survey.has_arrest_margin:
            return reduce(np.minimum, self.survey.ask(x, questions))
        arrest = Question(point, "arrest", continued=True)
        *margins, arrested = self.survey.ask(x, [*questions, arrest])
        return np.maximum(reduce(np.minimum, margins), arrested)


@dataclass(frozen=True)
class EndingAlone(LimitState):
    """The end of the history in one of its two ways, by fracture or by breakthrough."""

    survey: Survey
    name: str
    stop: int

    @property
    def is_solved_by_default(self) -> bool:
        return False

    @property
    def is_competing(self) -> bool:
        return True

    @property
    def subjects(self) -> frozenset[str]:
        return frozenset([self.name])

    def life(self, x: Inputs) -> Real:
        questions = [Question(_END, "life", Stop.THROUGH), Question(_END, "fate", self.stop)]
        life, ends_so = self.survey.ask(x, questions)
        # An undefined life stays undefined.
        return np.where(ends_so, life, np.maximum(life, np.inf))

    def margin(self, x: Inputs, age: Age) -> Real:
        """The history must have ended by the age, and K must or must not become critical first."""
        (toughness,) = self.survey.ask(x, [Question(_END, "toughness", continued=True)])
        way = toughness if self.stop == Stop.FRACTURE else 1e-300 - toughness
        return np.maximum(Ending(self.survey, self.name, ()).margin(x, age), way)


def limit_states_of(survey: Survey) -> dict[str, LimitState]:
    """Return the limit states that the material and the loading give the part."""
    part, stops = survey.part, dict[str, list[int]](breakthrough=[])
    if part.can_fracture:
        stops["fracture"] = []
    if part.material.flow_stress is not None:
        stops["collapse"] = [Stop.COLLAPSE]
    if part.can_rupture:
        stops["creep_rupture"] = [Stop.DAMAGE]
    stops = {"failure": [stop for each in stops.values() for stop in each], **stops}
    states: dict[str, LimitState] = {
        name: Ending(survey, name, tuple(each)) for name, each in stops.items()
    }
    if part.can_fracture:
        for name, stop in (("fracture_alone", Stop.FRACTURE), ("breakthrough_alone", Stop.THROUGH)):
            states[name] = EndingAlone(survey, name, stop)
    return states
