"""The outputs, limit states and validity flags of a growing crack."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, NeglectedEffect, Output, ValidityFlag
from cfcli.core.plots import CurvePlot
from cfcli.core.tables import OutputRole, Row
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.units.quantities import BARE, INTENSITY, LENGTH, STRESS, TIME, Unit, read_unit
from cfcli.loading.timeline import Timeline
from cfcli.models.crack_growth.curve import growth_curve, growth_plots
from cfcli.models.crack_growth.history_state import EventFunction, StopReason
from cfcli.models.crack_growth.limit_states import CrackFailure, limit_states_of
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, CrackQuestion, HistoryPoint
from cfcli.models.crack_growth.schema import CrackStage
from cfcli.models.definition import OutputKind, WatchedModel

_END = HistoryPoint()
_ROUNDING = 1e-9  # of an age
_ON_COLLAPSE = 1e-9  # A history that has collapsed has come at least this near to the flow stress.
_PEAK_WITHIN_A_STAGE = (
    "the crack fails on a peak of K or of the reference stress that it crosses within one stage of "
    "the record; the stage's highest load counts there, though it may have come before or after"
)
_DIP_WITHIN_A_CELL = (
    "the crack spends much of its life in a dip of K within one cell of the growth-rate process, "
    "which understates the scatter of the life; give the process more cells"
)
_OUTSIDE_DIAGRAM = (
    "fracture and yielding interact, and that is not assessed: the crack can lie outside the "
    "Option 1 failure assessment diagram while K is below the toughness and the ligament has not "
    "collapsed"
)


@dataclass(frozen=True, slots=True)
class _Gauge:
    """How an output is read."""

    reading: str
    index: int
    unit: Unit
    point: HistoryPoint | None = None  # None if it is read at each age
    outlives: bool = False  # it keeps its meaning after the history has ended
    role: OutputRole = OutputRole.OTHER

    def question(self, age: Age) -> CrackQuestion:
        return CrackQuestion(self.point or HistoryPoint(age), self.reading, self.index)


class CrackGrowthModel(WatchedModel):
    """The model `crack_growth`: the outputs and limit states that a crack's history gives."""

    def __init__(self, routine: CrackHistoryRoutine) -> None:
        self.routine, schedule = routine, routine.part.schedule
        self.clock, self.end = schedule.clock, schedule.end(routine.medians)

    def ask(self, x: Inputs, questions: Sequence[CrackQuestion]) -> list[Real]:
        """Return the answers to questions about the histories that these inputs give."""
        return self.routine.ask(x, questions)

    @override
    def inaccuracy(self, age: Age) -> float:
        return self.routine.part.load_history.inaccuracy(age)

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
        if not self.routine.part.has_diagram:
            return None
        model = CrackGrowthModel(self.routine.on_diagram())

        def counterpart(state: LimitState) -> LimitState:
            # The diagram adds only fractures, so the other ways to fail need not be searched again.
            is_own = isinstance(state, CrackFailure)
            return model.limit_states["fracture"] if is_own else state.in_model(model)

        def before_collapse(x: Inputs, age: Age) -> Real:
            (collapse,) = model.ask(
                x, [CrackQuestion(HistoryPoint(age), "ever", EventFunction.COLLAPSE)]
            )
            return collapse < -_ON_COLLAPSE

        return NeglectedEffect(_OUTSIDE_DIAGRAM, model, counterpart, before_collapse)

    @cached_property
    def _of_a_point(self) -> dict[str, _Gauge]:
        part, first = self.routine.part, EventFunction.FIRST_OUTPUT
        tips = list(enumerate(part.geometry.tips))
        gauges = {tip.size: _Gauge("size", i, LENGTH.reported) for i, tip in tips}
        gauges |= {
            tip.intensity: _Gauge("present", first + i, INTENSITY.reported) for i, tip in tips
        }
        if part.geometry.has_reference_stress:
            gauges["reference_stress"] = _Gauge("present", first + len(tips), STRESS.reported)
        if part.can_rupture:
            gauges["creep_damage"] = _Gauge("damage", 0, BARE)
        return gauges

    @cached_property
    def _gauges(self) -> dict[str, _Gauge]:
        part, gauges = self.routine.part, dict(self._of_a_point)
        for index, block in enumerate(part.blocks):
            if block.name is not None and part.schedule.steps[index].amount is not None:
                for name, gauge in self._of_a_point.items():
                    gauges[f"{block.name}.{name}"] = replace(gauge, point=HistoryPoint(block=index))
        for index, tip in enumerate(part.geometry.tips):
            gauges[f"final_{tip.size}"] = _Gauge("size", index, LENGTH.reported, _END, True)
        if part.can_rupture:
            point = None if part.schedule.is_endless else _END
            gauges["rupture_life"] = _Gauge(
                "rupture_life", 0, TIME.reported, point, role=OutputRole.PARTIAL_LIFE
            )
        return gauges | {
            "life": _Gauge(
                "life", StopReason.NONE, read_unit(self.clock or ""), _END, True, OutputRole.LIFE
            )
        }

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
        return [n for n in super().outputs_over_age if self.output_kinds[n].unit.text == "mm"]

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        wanted = [
            (name, gauge, age)
            for name, gauge in self._gauges.items()
            for age in ([None] if gauge.point else ages)
        ]
        questions = [gauge.question(age) for _, gauge, age in wanted]
        answers = self.ask(x, [*questions, *(CrackQuestion(q.point, "ended") for q in questions)])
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
        gauge = self._gauges[name]
        question = gauge.question(age)
        if gauge.point is None and gauge.reading == "present":
            negatives = len(self.routine.part.geometry.tips) + 1
            question = CrackQuestion(question.point, "peak", gauge.index + negatives * (sign < 0))
            return self.ask(x, [question])[0] / gauge.unit.factor
        if gauge.point is None and (sign < 0) != (name == "rupture_life"):
            question = gauge.question(0.0)
        return sign * self.ask(x, [question])[0] / gauge.unit.factor

    @override
    def intact(self, x: Inputs, name: str, age: Age) -> Real | None:
        if (gauge := self._gauges[name]).outlives:
            return None
        return self.ask(x, [CrackQuestion(gauge.question(age).point, "intact")])[0]

    @override
    def age_at_limit(
        self, x: Inputs, name: str, sign: float, limit: float, horizon: Age
    ) -> Real | None:
        gauge = self._gauges[name]
        if gauge.reading != "size" or sign < 0 or limit <= 0 or self.routine.part.is_uneven:
            return None
        stop_size = gauge.index, limit * gauge.unit.factor
        question = CrackQuestion(
            HistoryPoint(horizon), "life", StopReason.THROUGH, False, stop_size
        )
        return self.ask(x, [question])[0]

    @override
    def validity_flags(self, ages: Sequence[Age]) -> list[ValidityFlag]:
        points = [HistoryPoint(age) for age in ages] + [
            g.point for g in self._gauges.values() if g.point
        ]
        return [each for point in dict.fromkeys(points) for each in self._validity_flags_at(point)]

    @override
    def excesses(self, x: Inputs, validity_flags: Sequence[ValidityFlag]) -> list[Real]:
        return self.ask(x, [each.key for each in validity_flags]) if validity_flags else []

    def _validity_flags_at(self, point: HistoryPoint) -> Iterator[ValidityFlag]:
        part, blocks = self.routine.part, self.routine.part.blocks
        after = None if point.block is None else blocks[point.block].name
        here = frozenset(
            name
            for name, gauge in self._gauges.items()
            if gauge.point == point or (gauge.point is None and after is None)
        )
        with_ligament = {
            n for n, s in self.limit_states.items() if isinstance(s, CrackFailure) and s.stops
        }
        ligament = frozenset(() if after else with_ligament)
        creep = frozenset(n for n in here if n.endswith(("creep_damage", "rupture_life")))
        stressed = creep | {name for name in here if name.endswith("reference_stress")}
        life = here & {"life"} if ligament else frozenset()

        def one(
            name: str, reading: str, index: int, note: str, **caveats: frozenset[str]
        ) -> ValidityFlag:
            key = CrackQuestion(point, reading, index)
            return ValidityFlag(
                name=name, age=point.age, after=after, note=note, key=key, **caveats
            )

        yield one(
            "broke through",
            "termination_reason",
            StopReason.THROUGH,
            "the crack has broken through",
        )
        if not part.geometry.is_proportional or part.can_rupture:
            note = (
                "a formula of the geometry or of creep_life is not a number at some size of the "
                "crack, or turns too often to be followed; the table growth of a deterministic "
                "run ends there"
            )
            yield one("undefined", "termination_reason", StopReason.UNDEFINED, note)
        if part.can_fracture:
            yield one(
                "fractured", "termination_reason", StopReason.FRACTURE, "the part has fractured"
            )
        if with_ligament:
            note = "the ligament has failed, and the crack is grown on as if it had not"
            yield one("ligament failed", "ligament_failed", 0, note, outputs=here - {"life"})
        everything = {
            "outputs": here,
            "limit_states": here.union(() if after else self.limit_states),
        }
        if part.is_uneven and part.load_history.records and (part.can_fracture or with_ligament):
            found = one("peak within a stage", "", 0, _PEAK_WITHIN_A_STAGE, **everything)
            yield replace(found, key=CrackQuestion(point, "fails_in_passing", continued=True))
        process = part.material.fatigue_growth and part.material.fatigue_growth.process
        if part.is_uneven and process and not process.by_cycles:
            yield one("dip within a cell", "lingers_in_a_cell", 0, _DIP_WITHIN_A_CELL, **everything)
        initial = part.geometry.initial(self.routine.medians)
        for index, limit in enumerate(part.geometry.beyond_range(self.routine.medians, initial)):
            note = f"K is extrapolated beyond the range of its solution ({limit})"
            yield one(limit, "beyond_range", index, note, outputs=here)
        if (
            part.geometry.excess_depth(
                self.routine.medians, initial, blocks[0].load(self.routine.medians)
            )
            is not None
        ):
            note = "the deep-crack form of the reference stress would apply, and it is not used"
            caveats = {"outputs": stressed | life, "limit_states": stressed | ligament}
            yield one("deep crack", "ever", EventFunction.DEEP, note, **caveats)
        if part.can_rupture:
            note = "the reference stress is outside the range in which material.creep_life holds"
            caveats = {"outputs": creep | life, "limit_states": creep | (ligament - {"collapse"})}
            yield one("beyond creep_life", "ever", EventFunction.BEYOND_CREEP_LIFE, note, **caveats)

    @property
    @override
    def table_plots(self) -> list[CurvePlot]:
        return growth_plots({name: gauge.unit for name, gauge in self._of_a_point.items()})

    @override
    def curves(self, x: Inputs) -> list[Row]:
        gauges = {name: (g.reading, g.index, g.unit.factor) for name, g in self._of_a_point.items()}
        return list(growth_curve(self.routine, x, gauges))
