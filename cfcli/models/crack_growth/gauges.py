"""The outputs of a crack, each with the reading of its history that gives it."""

from __future__ import annotations

from dataclasses import replace

from cfcli.core.event import Age
from cfcli.core.tables import OutputRole
from cfcli.inputs.units.quantities import BARE, INTENSITY, LENGTH, STRESS, TIME, Unit, read_unit
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.history_state import EventFunction, StopReason
from cfcli.models.crack_growth.reserves import Assessed
from cfcli.models.crack_growth.routine import CrackQuestion, HistoryPoint
from cfcli.quick_dataclass import dataclass

_END = HistoryPoint()


@dataclass(frozen=True, slots=True)
class Gauge:
    """How an output is read."""

    reading: str
    index: int
    unit: Unit
    point: HistoryPoint | None = None  # None if it is read at each age
    outlives: bool = False  # it keeps its meaning after the history has ended
    role: OutputRole = OutputRole.OTHER
    form: int = 0  # the last of the crack's forms that it follows

    def question(self, age: Age) -> CrackQuestion:
        """Return the question that gives its value at an age."""
        return CrackQuestion(
            self.point or HistoryPoint(age), self.reading, self.index, form=self.form
        )

    def as_found(self) -> Gauge:
        """Return the gauge for the flaw as it is found, even if that fails at once."""
        return replace(self, outlives=True, form=self.form * (self.reading == "critical_size"))


def gauges_of_a_point(part: CrackedComponent) -> dict[str, Gauge]:
    """Return the outputs that describe the crack at any one point of its loading."""
    geometry, last = part.geometry, len(part.forms) - 1
    names = enumerate(geometry.dimension_names)
    gauges = {name: Gauge("size", index, LENGTH.reported) for index, name in names}
    watched = [(tip.intensity, INTENSITY) for tip in geometry.tips] + [("reference_stress", STRESS)]
    watched += [(f"secondary_{tip.intensity}", INTENSITY) for tip in geometry.tips]
    for index, (name, dimension) in enumerate(watched[: part.watched_outputs]):
        if part.is_static and part.procedure.assessment:  # All is then of the one worst load.
            gauges[name] = Gauge("assessed", len(Assessed._fields) + index, dimension.reported)
        elif name != "reference_stress" or geometry.has_reference_stress:
            gauges[name] = Gauge("present", EventFunction.FIRST_OUTPUT + index, dimension.reported)
    if part.can_rupture:
        gauges["creep_damage"] = Gauge("damage", 0, BARE)
    if part.procedure.assessment:
        gauges |= {
            name: Gauge("assessed", Assessed._fields.index(name), BARE) for name in ("kr", "lr")
        }
        gauges["reserve_factor"] = Gauge("reserve_factor", 0, BARE, role=OutputRole.RESERVE)
    gauges = {name: replace(gauge, form=last) for name, gauge in gauges.items()}
    for index, form in enumerate(part.forms if part.procedure.assessment else ()):
        name = f"critical_{form.geometry.tips[0].size}"
        gauges[name] = Gauge("critical_size", 0, LENGTH.reported, form=index)
    return {name: g.as_found() for name, g in gauges.items()} if part.is_static else gauges


def all_gauges(part: CrackedComponent) -> dict[str, Gauge]:
    """Return every output: at each age, after each named block, and at the end of the history."""
    of_a_point, last = gauges_of_a_point(part), len(part.forms) - 1
    gauges, clock = dict(of_a_point), read_unit(part.schedule.clock)
    for index, block in enumerate(part.blocks):
        if block.name is not None and part.schedule.steps[index].amount is not None:
            for name, gauge in of_a_point.items():
                gauges[f"{block.name}.{name}"] = replace(gauge, point=HistoryPoint(block=index))
    if part.is_static and not part.can_rupture:
        return gauges
    for index, name in enumerate(part.geometry.dimension_names):
        gauges[f"final_{name}"] = Gauge("size", index, LENGTH.reported, _END, True, form=last)
    if part.can_rupture:
        point = None if part.schedule.is_endless else _END
        gauges["rupture_life"] = Gauge(
            "rupture_life", 0, TIME.reported, point, role=OutputRole.PARTIAL_LIFE, form=last
        )
    life = Gauge("life", StopReason.NONE, clock, _END, True, OutputRole.LIFE, part.leaking_form)
    if last:
        leak = replace(life, role=OutputRole.PARTIAL_LIFE)
        gauges["age_at_leak"], gauges["age_at_break"] = leak, replace(leak, form=last)
        gauges["leak_to_break"] = replace(leak, reading="time_in_form", form=last)
    return gauges | {"life": life}
