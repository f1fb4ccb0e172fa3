"""Check a corroding_shell case as a whole, and build its model."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import dotted, listed
from cfcli.inputs.schema import one_of
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed, Value
from cfcli.laws.damage import CREEP_DAMAGE
from cfcli.laws.shells import HOOP_STRESS, SHELL_YIELD
from cfcli.loading.blocks import random_inputs
from cfcli.materials.life.constants import tabulated
from cfcli.materials.life.law import Exposure, temperature_checks
from cfcli.models.corroding_shell.model import AgeingShell
from cfcli.models.corroding_shell.schema import (
    Accidents,
    NoCorrosion,
    PowerLawCorrosion,
    Shell,
    ShellMaterial,
)
from cfcli.models.definition import ModelDefinition, WatchedModel

# Below this ratio of radius to wall, the hoop stress varies through the wall by more than a fifth.
_THIN_SHELL = 5


class CorrodingShell(ModelDefinition):
    """A ring-stiffened shell that corrodes, while accidents arrive and load it."""

    model: Literal["corroding_shell"]
    geometry: Shell
    """The shell when new."""
    material: ShellMaterial
    """Its strength, and perhaps its creep."""
    corrosion: (
        Annotated[PowerLawCorrosion | NoCorrosion, one_of("type", PowerLawCorrosion, NoCorrosion)]
        | None
    ) = None
    """How the wall thins. Without it, it does not."""
    events: Accidents
    """How often accidents come, and how severe they are."""

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h"

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        errors, events = scope.document.error_count, self.events
        self._check_creep(scope)
        self._check_temperature(scope)
        self._check_sizes(scope)
        loads = random_inputs([events.pressure, events.temperature, events.duration], scope)
        # The parameters of a load's distribution describe all the events, so they last.
        loads -= {name for own in loads for name in scope.own_inputs.get(own, ()) if name != own}
        lasting = [self.geometry, self.material, self.corrosion, events.rate, events.ageing]
        if shared := loads & random_inputs(lasting, scope):
            cause = "it is drawn anew for each event, but is also a property of the shell."
            scope.error(
                events.path, f"shares {listed(sorted(shared), 'and')}", cause, "use two variables."
            )
        if scope.document.error_count > errors:
            return None
        corrosion = (
            self.corrosion.build() if isinstance(self.corrosion, PowerLawCorrosion) else None
        )
        return AgeingShell(
            self.geometry, self.material, corrosion, events, events.build(loads, scope)
        )

    def _check_sizes(self, scope: Scope) -> None:
        x, shell, material = scope.medians, self.geometry, self.material
        if shell.radius.at(x) < _THIN_SHELL * shell.thickness.at(x):
            cause = "the equations are those of a thin shell."
            scope.doubt(
                NoteCode.IMPLAUSIBLE_INPUT,
                shell.radius.path,
                "is less than five walls",
                cause,
                "check its unit.",
            )
        critical = material.critical_damage
        if critical and critical.at(x) <= material.initial_damage.at(x):
            cause = "the shell would have failed when new."
            scope.error(critical.path, "is not above initial_damage", cause, "check the two.")

    def _check_creep(self, scope: Scope) -> None:
        material, law = self.material, self.material.creep_strain
        if law is None:
            if given := material.given("fracture_strength", "critical_damage", "noise"):
                scope.lacks(material.path, "creep_strain", f"{given[0]} is only for creep.")
            return
        needs = (
            (material, "fracture_strength"),
            (material, "critical_damage"),
            (self.events, "duration"),
        )
        for section, key in needs:
            if not section.given(key):
                scope.lacks(section.path, key, "the creep damage depends on it.")
        if not (isinstance(law.phi, Fixed) and law.phi.value == 1):
            cause = "damage is summed over events only for steady creep."
            scope.error((*law.path, "phi"), "is not 1", cause, "give the steady rate.")
        if not isinstance(law.m, Value):
            cause = "damage is summed over events only with one exponent."
            scope.error(law.m.path, "depends on temperature", cause, "give one value.")
        if material.noise is not None and material.noise.calculus == "ito":
            path = (*material.noise.path, "calculus")
            cause = "only in the Stratonovich reading is the damage of many events a sum."
            scope.error(path, "does not apply", cause, "use stratonovich.")

    def _check_temperature(self, scope: Scope) -> None:
        law, temperature = self.material.creep_strain, self.events.temperature
        tables = tabulated(self.material)
        paths = [table.path for table in tables]
        if law and law.takes_temperature:
            paths.append(law.path)
        if temperature is None:
            if paths:
                scope.lacks(self.events.path, "temperature", f"{dotted(paths[0])} depends on it.")
            return
        if not paths:
            scope.remark(
                NoteCode.INPUT_NOT_USED, "events.temperature is not used: no constant depends on it"
            )
        exposure, held = Exposure(temperature, temperature, None), "the value at its end is used"
        for table in tables:
            scope.range_checks.extend(
                temperature_checks(exposure, table.temperatures, table.path, held)
            )

    @property
    @override
    def equations(self) -> list[Equation]:
        creeps = self.material.creep_strain is not None
        return [SHELL_YIELD, *[HOOP_STRESS, CREEP_DAMAGE] * creeps]
