"""A pipe, a tube, a header or a sphere as the component of a loading."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.errors import KeyPath, dotted, listed
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE
from cfcli.inputs.values import Computed, Fixed
from cfcli.loading.blocks import Block, BlockLoading
from cfcli.loading.component.heated_wall import (
    HeatedRecord,
    HeatedWall,
    check_properties,
)
from cfcli.loading.component.schema import ShellSection
from cfcli.loading.component.shell_record import ShellRecord
from cfcli.loading.component.stage import Component, ModelNeeds, PressureStresses
from cfcli.loading.component.wall import ShellWall
from cfcli.loading.record.reshaping import refuse_reshaping
from cfcli.loading.record.schema import FLUID, RecordSection
from cfcli.loading.record.series import Series, StressOrigin
from cfcli.loading.record.shapes import Shapes
from cfcli.quick_dataclass import dataclass


@dataclass(eq=False)
class Shell(Component):
    """Turns pressure, and the temperature of a fluid, into the stresses of one wall."""

    section: ShellSection
    needs: ModelNeeds

    @cached_property
    def wall(self) -> ShellWall:
        """Its radii and its unit stresses."""
        return ShellWall(self.section, self.section.wall_loss)

    @property
    @override
    def thinning_wall(self) -> ShellWall | None:
        return self.wall if self.wall.loss is not None else None

    @override
    def under(self, block: Block) -> PressureStresses:
        pressure, wall = block.pressure, self.wall
        assert pressure is not None
        if pressure == Fixed(0.0, pressure.path):  # Models know an idle block by its fixed zero.
            return PressureStresses(pressure, pressure)
        return PressureStresses(
            Computed(lambda x: pressure.at(x) * wall.creep_stress(x), pressure.path),
            Computed(lambda x: pressure.at(x) * wall.local_stress(x), pressure.path),
        )

    @override
    def roles(self, history: RecordSection) -> Mapping[str, ColumnRole]:
        return {
            "pressure": history.logged_role(STRESS),
            FLUID: history.logged_role(TEMPERATURE, POSITIVE),
        }

    @override
    def stressed(
        self, parts: Sequence[BlockLoading], records: Sequence[Series | None], scope: Scope
    ) -> list[Series | None]:
        wall = HeatedWall.of(self.wall, self.needs.material, records)
        found, age, x = list[Series | None](), 0.0, scope.medians
        for part, logged, heated in zip(
            parts, records, HeatedRecord.each_of(wall, parts, records, scope), strict=True
        ):
            is_once = logged is not None and not part.recurs
            age += logged.length if logged and is_once else part.lasts or math.inf
            if logged is None or (origin := self.origin_of(logged, heated, age, scope)) is None:
                found.append(logged)
                continue
            if heated is not None:
                heated.wall.note_properties(logged, scope, for_stress=self.needs.counts_cycles)
            if not self.needs.allows_reshaping:
                self._refuse_reshaping(origin, scope)
            if not self.needs.counts_cycles:
                found.append(origin.for_creep)
                continue
            series = origin.derived(logged, x, for_creep=False)
            if heated is not None:
                heated.wall.doubt_jump(logged, scope)
            if heated is not None and heated.past is not None and part.recurs:
                first = origin.derived(logged, x, for_creep=False, is_first_pass=True)
                series = replace(series, first_pass=first)
            found.append(series)
        return found

    def origin_of(
        self, logged: Series, heated: HeatedRecord | None, age: float, scope: Scope
    ) -> StressOrigin | None:
        """Return the way to the stresses of a record that acts up to an age, if it needs one."""
        if "pressure" not in logged.columns:
            return None
        return ShellRecord(logged, scope.medians, self.wall, heated, age)

    def _refuse_reshaping(self, origin: StressOrigin, scope: Scope) -> None:
        if shapes := Shapes.of(origin, scope, for_creep=not self.needs.counts_cycles):
            refuse_reshaping(shapes, "this model needs each peak, not only their damage", scope)

    @override
    def check(self, parts: Sequence[BlockLoading], scope: Scope) -> None:
        section, histories = self.section, [part.history for part in parts if part.history]
        blocks: list[Block] = [block for part in parts for block in part.blocks or ()]
        for history in histories:
            self._check_record(history, scope)
        if not any(b.pressure for b in blocks) and not any(h.has("pressure") for h in histories):
            cause, fix = "no block and no record has a pressure.", "give one, in place of stress."
            if not any(each.has(FLUID) for each in histories):
                scope.error(section.path, "is not used", cause, fix)
        if any(each.has(FLUID) for each in histories):
            self._check_heating(scope)
        else:
            self._note_no_heating(scope)
        if section.wall_loss is not None:
            self._check_wall_loss(section.wall_loss.path, blocks, histories, scope)
        scope.range_checks += self.wall.range_checks()
        self.wall.state_equations(scope.basis, counts_cycles=self.needs.counts_cycles)
        self._note_corner(scope)

    def _check_record(self, history: RecordSection, scope: Scope) -> None:
        for own, other in (("pressure", "stress"), ("pressure", "strain"), (FLUID, "temperature")):
            if history.has(own) and history.has(other):
                cause = f"{dotted(self.section.path)} works it out from the {own}."
                scope.error(history.place(other), "is one too many", cause, "remove one of them.")
        for role in ("time", "pressure") if history.has(FLUID) else ():
            if not history.has(role):
                cause = f"the record has a {FLUID}, whose stresses depend on it."
                scope.lacks(history.place(role)[:-1], role, cause, "{column: ..., unit: ...}")

    def _check_heating(self, scope: Scope) -> None:
        section, for_stress = self.section, self.needs.counts_cycles
        check_properties(self.wall, self.needs.material, scope, for_stress=for_stress)
        if for_stress and section.concentration and section.concentration.thermal is None:
            cause = f"the record has a {FLUID}, and its stress is concentrated too."
            scope.lacks(section.concentration.path, "thermal", cause, "2")
        if for_stress and section.fatigue_stress == "von_mises":
            cause = "it has no sign, so it cannot follow a thermal stress through zero."
            path = (*section.path, "fatigue_stress")
            scope.error(path, "cannot be von_mises here", cause, "use tresca, the default.")

    def _note_no_heating(self, scope: Scope) -> None:
        section = self.section
        if self.needs.counts_cycles and section.film_coefficient is not None:
            scope.doubt(
                NoteCode.INPUT_HAS_NO_EFFECT,
                section.film_coefficient.path,
                "is not used",
                f"no record has a {FLUID}, so there is no thermal stress.",
                f"name the fluid's column {FLUID}, or remove the coefficient.",
            )
        elif self.needs.counts_cycles:
            text = f"thermal stress is not assessed: no record has a {FLUID}"
            scope.remark(NoteCode.NOT_ASSESSED, text, section.path)

    def _check_wall_loss(
        self,
        path: KeyPath,
        blocks: Sequence[Block],
        histories: Sequence[RecordSection],
        scope: Scope,
    ) -> None:
        if not self.needs.follows_wall_loss:
            fix = "use the model damage_summation, or give the least thickness and no loss."
            scope.error(path, "does not apply", "this model keeps its geometry as it ages.", fix)
            return
        ready = [(*b.path, key) for b in blocks if not b.pressure for key in b.loads_given]
        ready += [h.place(key) for h in histories for key in ("stress", "strain") if h.has(key)]
        for place in (each for each in ready if each[-1] == "stress"):
            cause = "a stress that is given cannot rise as the wall thins."
            scope.error(place, "does not go with wall_loss", cause, "give the pressure instead.")
        if others := [dotted(each) for each in ready if each[-1] != "stress"]:
            text = f"{listed(others[:3], 'and')} stays as it is given while the wall thins"
            scope.remark(NoteCode.LOADING_SIMPLIFIED, text, path)
        text = (
            "a thinned wall fails by its summed damage, or when it is gone; bursting is not "
            "assessed, unless a limit state watches remaining_wall or creep_stress"
        )
        scope.remark(NoteCode.NOT_ASSESSED, text, path)

    def _note_corner(self, scope: Scope) -> None:
        section, x = self.section, scope.medians
        if section.branch is None or not self.needs.counts_cycles:
            return
        pressure, thermal = self.wall.pressure_concentration(x), self.wall.thermal_concentration(x)
        text = (
            f"the branch concentrates the hoop stress {pressure:.3g} times and the thermal stress "
            f"{thermal:.3g} times, by formulas from one source that states no range for them"
        )
        text += "; they stay as they are while the wall thins" * (section.wall_loss is not None)
        scope.remark(NoteCode.CONSTANTS_TAKEN_AS_VALID, text, section.branch.path)
