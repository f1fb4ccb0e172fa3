"""The outputs, limit states and validity flags of a growing crack."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial, reduce

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, NeglectedEffect, Output, ValidityFlag
from cfcli.core.plots import CurvePlot, FailureDiagram
from cfcli.core.tables import Row
from cfcli.graph.arrays import Inputs, Real
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.timeline import Timeline
from cfcli.models.crack_growth.curve import growth_curve, growth_plots
from cfcli.models.crack_growth.diagram import AssessmentDiagram
from cfcli.models.crack_growth.gauges import Gauge, all_gauges, gauges_of_a_point
from cfcli.models.crack_growth.history_state import EventFunction, StopReason
from cfcli.models.crack_growth.limit_states import CrackFailure, limit_states_of
from cfcli.models.crack_growth.mechanism import mechanism_of
from cfcli.models.crack_growth.routine import (
    SEARCHES,
    CrackHistoryRoutine,
    CrackQuestion,
    HistoryPoint,
)
from cfcli.models.crack_growth.schema import CrackStage
from cfcli.models.crack_growth.validity import FlagsAtPoint
from cfcli.models.damage_split import GrowthSplit
from cfcli.models.definition import OutputKind, WatchedModel

_ROUNDING = 1e-9  # of an age
_ON_COLLAPSE = 1e-9  # A history that has collapsed has come at least this near to the flow stress.
_OUTSIDE_DIAGRAM = (
    "fracture and yielding interact, and that is not assessed: the crack can lie outside the "
    "Option 1 failure assessment diagram while K is below the toughness and the ligament has not "
    "collapsed, which procedure.assessment would allow for"
)


class CrackGrowthModel(WatchedModel):
    """The model `crack_growth`: the outputs and limit states that a crack's history gives."""

    def __init__(self, routine: CrackHistoryRoutine) -> None:
        self.routine, schedule = routine, routine.part.schedule
        self.clock, self.end = schedule.clock, schedule.end(routine.medians)
        self.past_end = schedule.past_end(routine.medians)

    def ask(self, x: Inputs, questions: Sequence[CrackQuestion]) -> list[Real]:
        """Return the answers to questions about the histories that these inputs give."""
        return self.routine.ask(x, questions)

    @override
    def inaccuracy(self, age: Age) -> float:
        return self.routine.part.load_history.inaccuracy(age)

    @property
    @override
    def records(self) -> Sequence[ReducedRecord]:
        return self.routine.part.load_history.reduced_records

    @override
    def damage_split(self, x: Inputs) -> GrowthSplit | None:
        sizes, schedule = self.outputs_over_age, self.routine.part.schedule
        return GrowthSplit(self, sizes[0], schedule, x) if sizes else None

    @override
    def open_cycles_share(self, age: float) -> float:
        return self.routine.part.load_history.open_cycles_share(age)

    @override
    def life_inaccuracy(self, life: float) -> float:
        return self.routine.part.load_history.life_inaccuracy(life)

    def latest_life(self, lower: float, upper: float) -> float:
        """Allow for a stage of a record that applies its highest load before that really comes."""
        part = self.routine.part
        if not part.load_history.records or not (part.can_fracture or part.material.flow_stress):
            return upper
        timeline = Timeline(part.schedule, self.routine.medians, 1)
        position = timeline.locate(upper * (1 + _ROUNDING))
        start = float(timeline.age(position._replace(done=np.zeros(1)))[0])
        stage = part.blocks[int(position.block[0])]
        if isinstance(stage, CrackStage) and start >= lower * (1 - _ROUNDING):
            return max(upper, start + stage.until_peak)
        return upper

    @override
    def prepare(self) -> None:
        self.ask(self.routine.medians, [CrackQuestion(HistoryPoint(0.0), "size")])

    @cached_property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        return limit_states_of(self.routine)

    @cached_property
    def neglected_effect(self) -> NeglectedEffect | None:
        """The interaction of fracture with yielding, where the case gives enough to size it."""
        part = self.routine.part
        if not part.has_diagram or part.procedure.assessment:
            return None
        model = CrackGrowthModel(self.routine.on_diagram())

        def counterpart(state: LimitState) -> LimitState:
            # The diagram adds only fractures, so the other ways to fail need not be searched again.
            is_own = isinstance(state, CrackFailure) and not part.geometry.leaks
            return model.limit_states["fracture"] if is_own else state.in_model(model)

        def before_collapse(x: Inputs, age: Age) -> Real:
            (collapse,) = model.ask(
                x, [CrackQuestion(HistoryPoint(age), "ever", EventFunction.COLLAPSE)]
            )
            return collapse < -_ON_COLLAPSE

        return NeglectedEffect(_OUTSIDE_DIAGRAM, model, counterpart, before_collapse)

    @cached_property
    @override
    def failure_diagram(self) -> FailureDiagram | None:
        return AssessmentDiagram(self.routine) if self.routine.part.procedure.assessment else None

    @cached_property
    def _gauges(self) -> dict[str, Gauge]:
        return all_gauges(self.routine.part)

    def _gauge(self, name: str, age: Age) -> Gauge:
        """Return how to read an output. At age zero, an assessment is that of the flaw as found."""
        part, gauge = self.routine.part, self._gauges[name]
        return gauge.as_found() if age == 0 and gauge.point is None and part.is_assessed else gauge

    @cached_property
    def _along_growth(self) -> dict[str, Gauge]:
        """The columns of the table `growth`, which a crack that does not grow has none of."""
        part = self.routine.part
        gauges = {} if part.is_static else gauges_of_a_point(part)
        return {name: gauge for name, gauge in gauges.items() if gauge.reading not in SEARCHES}

    @cached_property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        return {
            name: OutputKind(g.unit, g.point is None, role=g.role)
            for name, g in self._gauges.items()
        }

    @property
    def outputs_over_age(self) -> list[str]:
        """The sizes of the crack, since only those are sure to rise."""
        return [name for name, gauge in self._along_growth.items() if gauge.reading == "size"]

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        wanted = [
            (name, self._gauge(name, age), age)
            for name, gauge in self._gauges.items()
            for age in ([None] if gauge.point else ages)
        ]
        return self._read(x, wanted)

    @override
    def output_at(self, x: Inputs, name: str, ages: Sequence[Age]) -> list[Output]:
        own = [None] if self._gauges[name].point else ages
        return self._read(x, [(name, self._gauge(name, age), age) for age in own])

    def _read(self, x: Inputs, wanted: Sequence[tuple[str, Gauge, Age]]) -> list[Output]:
        questions = [gauge.question(age) for _, gauge, age in wanted]
        last = len(self.routine.part.forms) - 1
        endings = (CrackQuestion(q.point, "ended", form=last) for q in questions)
        answers = self.ask(x, [*questions, *endings])
        return [
            Output(
                name,
                age,
                g.unit.text,
                value / g.unit.factor,
                0.0 if g.outlives else ended,
                role=g.role,
            )
            for (name, g, age), value, ended in zip(
                wanted, answers, answers[len(wanted) :], strict=False
            )
        ]

    @override
    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        gauge = self._gauge(name, age)
        questions = [gauge.question(age)]
        if gauge.point is None and gauge.reading == "present":
            index = gauge.index + self.routine.part.watched_outputs * (sign < 0)
            question = questions[0]._replace(reading="peak", item=index)
            return self.ask(x, [question])[0] / gauge.unit.factor
        if gauge.point is None and gauge.reading in ("assessed", *SEARCHES):
            # A crack may be safer just after a change of form than it was just before.
            forms = range(0 if gauge.reading == "critical_size" else gauge.form)
            questions += [questions[0]._replace(form=form) for form in forms]
            questions.append(gauge.as_found().question(0.0))
        elif gauge.point is None and (sign < 0) != (name == "rupture_life"):
            questions = [gauge.question(0.0)]
        return (
            reduce(np.maximum, (sign * each for each in self.ask(x, questions))) / gauge.unit.factor
        )

    @override
    def intact(self, x: Inputs, name: str, age: Age) -> Real | None:
        if (gauge := self._gauge(name, age)).outlives:
            return None
        last = len(self.routine.part.forms) - 1
        return self.ask(x, [CrackQuestion(gauge.question(age).point, "intact", form=last)])[0]

    @override
    def age_at_limit(
        self, x: Inputs, name: str, sign: float, limit: float, horizon: Age
    ) -> Real | None:
        gauge, part = self._gauges[name], self.routine.part
        if gauge.reading != "size" or sign < 0 or limit <= 0:
            return None
        if part.is_uneven or part.is_static or part.geometry.leaks:
            return None
        stop_size = gauge.index, limit * gauge.unit.factor
        question = CrackQuestion(
            HistoryPoint(horizon), "life", StopReason.THROUGH, False, stop_size
        )
        return self.ask(x, [question])[0]

    @override
    def mechanism(self, x: Inputs, age: Age, location: str = "") -> str | None:
        return mechanism_of(self.routine, x, age)

    @override
    def validity_flags(self, ages: Sequence[Age]) -> list[ValidityFlag]:
        points = [HistoryPoint(age) for age in ages] + [
            g.point for g in self._gauges.values() if g.point
        ]
        flags = partial(FlagsAtPoint, self.routine, self._gauges, self.limit_states)
        return [each for point in dict.fromkeys(points) for each in flags(point)]

    @override
    def excesses(self, x: Inputs, validity_flags: Sequence[ValidityFlag]) -> list[Real]:
        return self.ask(x, [each.key for each in validity_flags]) if validity_flags else []

    @property
    @override
    def table_plots(self) -> list[CurvePlot]:
        units = {name: gauge.unit for name, gauge in self._along_growth.items()}
        return growth_plots(units) if units else []

    @override
    def curves(self, x: Inputs) -> list[Row]:
        return list(growth_curve(self.routine, x, self._along_growth)) if self._along_growth else []
