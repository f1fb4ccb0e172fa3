"""A cracked pipe as the component of its own loading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.errors import dotted, listed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import FORCE, MOMENT
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.component.heated_wall import HeatedRecord
from cfcli.loading.component.schema import ShellSection
from cfcli.loading.component.shell import Shell
from cfcli.loading.record.schema import FLUID, RecordSection
from cfcli.loading.record.series import Series
from cfcli.models.crack_growth.checks import needs_temperature
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.geometry.pipe import Pipe
from cfcli.models.crack_growth.pipe_record import LOAD_COLUMNS, PipeRecord
from cfcli.quick_dataclass import dataclass

_OF_PLAIN_PIPE = "the crack's solutions are for a plain straight pipe"
# The keys of a component that a cracked pipe cannot allow for, each with the reason.
_UNSUITED = {
    "branch": _OF_PLAIN_PIPE,
    "concentration": _OF_PLAIN_PIPE,
    "holes": _OF_PLAIN_PIPE,
    "creep_stress": "the crack's own reference stress drives creep",
    "fatigue_stress": "the crack's orientation decides which stress opens it",
    "wall_loss": "this model keeps its geometry as it ages",
}


def check_component(section: ShellSection, scope: Scope) -> None:
    """Report what a case's component has that does not suit a crack in a pipe."""
    if section.type == "sphere":
        fix = "use a plate_surface_crack, which takes the sphere's stress."
        scope.error((*section.path, "type"), "cannot be sphere", f"{_OF_PLAIN_PIPE}.", fix)
    for key in sorted(section.model_fields_set & _UNSUITED.keys()):
        scope.error((*section.path, key), "does not apply", f"{_UNSUITED[key]}.", "remove it.")


@dataclass(eq=False)
class CrackedPipe(Shell):
    """Leaves the loads of blocks as they are, and gives those of records their thermal stress."""

    pipe: Pipe
    creeps_by_heat: bool
    is_written: bool  # The case has a section `component`, and not only the geometry.
    part: CrackedComponent  # without its blocks

    passes_pressure = True

    @override
    def roles(self, history: RecordSection) -> Mapping[str, ColumnRole]:
        own = {"axial_force": history.logged_role(FORCE), "moment": history.logged_role(MOMENT)}
        return {**super().roles(history), **own}

    @override
    def origin_of(
        self, logged: Series, heated: HeatedRecord | None, age: float, scope: Scope
    ) -> PipeRecord:
        return PipeRecord(logged, scope.medians, self.part, self.pipe, heated, self.creeps_by_heat)

    @override
    def check(self, parts: Sequence[BlockLoading], scope: Scope) -> None:
        histories = [part.history for part in parts if part.history]
        for history in histories:
            self._check_columns(history, scope)
        if any(each.has(FLUID) for each in histories):
            self._check_heating(scope)
            self._note_heating(scope)
        elif self.is_written:
            self._note_no_heating(scope)
        scope.range_checks += self.pipe.wall.range_checks()

    def _note_heating(self, scope: Scope) -> None:
        if self.part.material.fatigue_growth is not None:
            text = (
                "the growth by a record's thermal cycles can be up to 2% too slow, which the "
                "bounds do not include"
            )
            scope.remark(NoteCode.LOADING_SIMPLIFIED, text, self.section.path)
        if self.part.material.creeps_by_c_star:
            text = "C* is formed from the primary loads, so the thermal stress adds no creep growth"
            scope.remark(NoteCode.LOADING_SIMPLIFIED, text, self.section.path)
        if self.part.can_fracture and needs_temperature(self.part, cycles=False, creeps=False):
            text = (
                "the whole front of the crack is assessed at the wall's lowest temperature, and "
                "at its mean; the first is on the safe side for a deep tip in a cold shock"
            )
            scope.remark(NoteCode.LOADING_SIMPLIFIED, text, self.section.path)

    def _check_columns(self, history: RecordSection, scope: Scope) -> None:
        columns, example = history.place("time")[:-1], "{column: ..., unit: ...}"
        if history.has(FLUID) and history.has("temperature"):
            cause = f"the wall's temperature is worked out from the {FLUID}."
            scope.error(
                history.place("temperature"), "is one too many", cause, "remove one of them."
            )
        if history.has(FLUID) and not history.has("time"):
            cause = f"the record has a {FLUID}, whose stresses depend on it."
            scope.lacks(columns, "time", cause, example)
        opening = ["pressure", "stress"] if self.pipe.is_axial else list(LOAD_COLUMNS.values())
        if not any(map(history.has, opening)):
            cause = f"this crack is opened by {listed(opening)}, and the record has none of them."
            scope.lacks(columns, "pressure", cause, example)
        if history.compression is not None:
            cause = "each load of a pipe keeps its sign, and a crack that is closed does not creep."
            scope.error((*history.path, "compression"), "does not apply", cause, "remove it.")
        if (
            history.has("pressure")
            and history.has("stress")
            and not history.is_operand("pressure", of="stress")
        ):
            text = (
                f"{dotted(history.place('stress'))} is a membrane stress across the crack, "
                "and is added to that from the pressure"
            )
            scope.remark(NoteCode.DATA_READ_AS, text, history.path)
