"""Check a crack_growth case as a whole, and build its model."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import KeyPath, dotted, listed
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.loading.component.choices import AnyComponent, component_of
from cfcli.loading.component.omega_checks import check_omega
from cfcli.loading.component.schema import ShellSection
from cfcli.loading.component.stage import Component, ModelNeeds
from cfcli.loading.history import LoadHistory
from cfcli.materials.crack_growth_laws import KPower
from cfcli.materials.life.constants import tabulated
from cfcli.materials.steels import from_steel_library
from cfcli.models.crack_growth.assessment_checks import (
    check_assessment,
    loading_to_assess,
    note_assessment,
)
from cfcli.models.crack_growth.checks import (
    SAME_RATIO,
    check_pressures,
    lacks_closure,
    lacks_laws,
    needs_temperature,
)
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.equations import CRACK_HISTORY, state_equations
from cfcli.models.crack_growth.geometry.pipe_schema import PipeSection
from cfcli.models.crack_growth.geometry.schema import AnyGeometry
from cfcli.models.crack_growth.geometry.section import GeometrySection
from cfcli.models.crack_growth.material_use import material_as_used, weighed_range_checks
from cfcli.models.crack_growth.model import CrackGrowthModel
from cfcli.models.crack_growth.pipe_component import CrackedPipe, check_component
from cfcli.models.crack_growth.recorded import CrackLoadReader
from cfcli.models.crack_growth.resolution import is_uneven
from cfcli.models.crack_growth.routine import CrackHistoryRoutine
from cfcli.models.crack_growth.schema import (
    LOADS,
    CrackCycles,
    CrackLoading,
    CrackMaterial,
    Procedure,
)
from cfcli.models.crack_growth.secondary_creep import secondary_creep_checks
from cfcli.models.definition import ModelDefinition, WatchedModel


class CrackedPart(Section):
    """The sections of a case that describe a crack, its material and its loading."""

    stated_as = (CRACK_HISTORY,)

    geometry: AnyGeometry
    """The part and its crack."""
    material: Annotated[CrackMaterial, from_steel_library("crack_growth", CrackMaterial)]
    """The growth laws and the strengths."""
    procedure: Procedure = Procedure.model_construct()
    """Choices of method."""
    loading: CrackLoading
    """The holds and cycles that the part sees."""
    component: AnyComponent | None = None
    """The pipe, sphere or finite element model whose stresses follow from the loading."""

    def build(self, scope: Scope) -> WatchedModel | None:
        """Check the sections against each other, and return the model; or None after an error."""
        material = material_as_used(self.material, self.loading, self.procedure, scope)
        check_omega(self.component, material.creep_life, scope)
        return self.model_copy(update={"material": material})._model(scope)

    def _model(self, scope: Scope) -> WatchedModel | None:
        errors = scope.document.error_count
        if (section := self._geometry_in_component(scope)) is None:
            return None
        self._check_procedure(scope)
        part = CrackedComponent(
            section.build(),
            self.material,
            self.procedure,
            self.loading,
            LoadHistory(),
            residual=getattr(section, "residual_stress", None),
            steady=self.loading.steady,
        )
        check_assessment(part, section, scope)
        self._check_shared_loads(scope)
        if scope.document.error_count > errors and any(each.history for each in self.loading.parts):
            return None
        reader = CrackLoadReader(part, scope, self._component(section, part))
        if (history := LoadHistory.of(loading_to_assess(part, scope), reader)) is None:
            return None
        part = replace(part, load_history=history)
        self._check_blocks(part, scope)
        if scope.document.error_count > errors:
            return None
        if _reverses_by_minimum(part, scope) and self.procedure.closure is None:
            lacks_closure(part, scope)
            return None
        self._check_ratios(part, scope)
        if reader.component is not None and not reader.component.passes_pressure:
            check_pressures(part, reader.component, scope)
        note_assessment(part, scope)
        scope.range_checks += secondary_creep_checks(part, scope)
        self._note_temperatures(part, scope)
        self._note_prior_service(part, scope)
        self._note_what_is_idle(part, scope)
        state_equations(part, self.path, scope.basis)
        for index in history.written:
            scope.range_checks += weighed_range_checks(part, index)
        marginals = {name: random.marginal for name, random in scope.random.items()}
        part = replace(part, is_uneven=is_uneven(part, marginals))
        return CrackGrowthModel(
            CrackHistoryRoutine(part, marginals, scope.ages.values if scope.ages else ())
        )

    def _geometry_in_component(self, scope: Scope) -> GeometrySection | None:
        """Return the geometry, with a pipe's dimensions from any component; None after an error."""
        geometry, errors = self.geometry, scope.document.error_count
        if not isinstance(geometry, PipeSection):
            return geometry
        if not isinstance(self.component, ShellSection):
            return (
                geometry
                if geometry.thickness
                else geometry.in_wall_of(geometry.wall_section, scope)
            )
        check_component(self.component, scope)
        whole = geometry.in_wall_of(self.component, scope)
        return None if scope.document.error_count > errors else whole

    def _component(self, geometry: GeometrySection, part: CrackedComponent) -> Component | None:
        needs = ModelNeeds(material=self.material, counts_cycles=True, allows_reshaping=False)
        written = self.component
        if not (isinstance(geometry, PipeSection) and isinstance(written, ShellSection | None)):
            return component_of(written, needs)
        wall = written or ShellSection.standing_for(geometry.path, **dict(geometry.wall_section))
        creeps_by_heat = isinstance(self.material.creep_growth, KPower)
        return CrackedPipe(wall, needs, geometry.pipe, creeps_by_heat, written is not None, part)

    def _check_shared_loads(self, scope: Scope) -> None:
        """Check the loads that the loading gives for all its blocks and records."""
        loading = self.loading
        if any(each.history for each in loading.parts):
            shares = {"membrane": 1 - loading.bending_share, "bending": loading.bending_share}
            self._check_loads([key for key, share in shares.items() if share], loading.path, scope)
        if (steady := loading.steady) is not None:
            self._check_loads(steady.given("axial_force", "moment"), steady.path, scope)

    def _check_blocks(self, part: CrackedComponent, scope: Scope) -> None:
        lacks_laws(part, scope, cycles=bool(_ratios(part, scope)), creeps=bool(part.creep_blocks))
        if any(ratio < 0 for ratio in _ratios(part, scope)) and not part.is_static:
            lacks_closure(part, scope)
        seen = set()
        for index in part.load_history.written:
            block = part.blocks[index]
            if block.name in seen:
                cause = "a block's name is part of the names of its outputs."
                scope.error((*block.path, "name"), "is taken", cause, "rename it.")
            seen |= {block.name} - {None}
            # The pressure of any other body has become its stress, or has had its error.
            keys = [key for key in block.given(*LOADS) if key != "pressure"]
            self._check_loads(keys, block.path, scope)
            if isinstance(block, CrackCycles) and (minimum := block.minimum):
                self._check_loads(minimum.given(*LOADS), minimum.path, scope)
            kinds = {"cycles": isinstance(block, CrackCycles), "creeps": index in part.creep_blocks}
            if (path := needs_temperature(part, **kinds)) and block.temperature is None:
                scope.lacks(block.path, "temperature", f"{dotted(path)} depends on it.")
        process = self.material.fatigue_growth and self.material.fatigue_growth.process
        if process and process.by_cycles and not part.load_history.is_plain:
            cause, fix = "along cycles, it needs one list of blocks.", "let it run along the crack."
            scope.error((*process.path, "along"), "does not apply", cause, fix)
        if process and not process.by_cycles and part.forms[1:]:
            cause = "the crack changes its form, and so has no one length to run along."
            scope.error(
                (*process.path, "along"), "does not apply", cause, "let it run along cycles."
            )
        if "prior_creep_damage" in self.loading.model_fields_set and not part.can_rupture:
            cause, fix = "creep rupture is not assessed.", "remove it, or add material.creep_life."
            scope.error(self.loading.prior_creep_damage.path, "does not apply", cause, fix)

    def _check_procedure(self, scope: Scope) -> None:
        procedure, kind = self.procedure, "this geometry"
        if procedure.plastic_zone_factor and not self.geometry.takes_plastic_zone:
            cause = f"the correction is for edge and centre cracks, not for {kind}."
            scope.error(
                (*procedure.path, "plastic_zone_factor"), "does not apply", cause, "remove it."
            )
        if not procedure.finite_width_correction and not self.geometry.has_finite_width:
            path, cause = (
                (*procedure.path, "finite_width_correction"),
                f"{kind} has no such correction.",
            )
            scope.error(path, "does not apply", cause, "remove it.")

    def _check_loads(self, keys: list[str], path: KeyPath, scope: Scope) -> None:
        loads = self.geometry.loads
        for key in keys:
            if key not in loads:
                cause = f"this geometry takes {listed(list(loads))}."
                scope.error((*path, key), "does not apply", cause, "give one of those.")
            elif (needed := loads[key]) and not self.geometry.given(needed):
                cause = "it turns a block's force into stresses."
                cause = cause if key == "force" else f"the {key} varies through it."
                scope.lacks(self.geometry.path, needed, cause)

    def _check_ratios(self, part: CrackedComponent, scope: Scope) -> None:
        law = self.material.fatigue_growth
        if law is None or law.measured_at_ratio is None or law.walker_exponent is not None:
            return
        x = scope.medians
        for index in part.load_history.written:
            if not isinstance(block := part.blocks[index], CrackCycles):
                continue
            with np.errstate(all="ignore"):
                ratio = float(part.under(index, x, part.geometry.initial(x)).ratio)
            if abs(ratio - law.measured_at_ratio) > SAME_RATIO:
                scope.doubt(
                    NoteCode.OUT_OF_RANGE,
                    block.ratio.path or block.path,
                    f"is {ratio:.3g}{'' if ratio == block.ratio.at(x) else ' at the crack'}, "
                    f"but the Paris law was measured at {law.measured_at_ratio:g}",
                    "the law is used as it is, which can overstate the life tenfold.",
                    f"add walker_exponent to {dotted(law.path)}.",
                )

    def _note_prior_service(self, part: CrackedComponent, scope: Scope) -> None:
        """A rupture law has acted for that time too, which counts against its longest test."""
        if (prior := part.loading.prior_service) is not None:
            hours = float(np.max(prior.at(scope.medians)))
            scope.basis.prior_service = max(scope.basis.prior_service, hours)

    def _note_temperatures(self, part: CrackedComponent, scope: Scope) -> None:
        material, x = self.material, scope.medians
        uses_temperature = (
            material.creep_strain is not None and material.creep_strain.takes_temperature
        )
        cycles = [i for i, block in enumerate(part.blocks) if isinstance(block, CrackCycles)]
        for kind, laws, blocks in [
            ("fatigue", [material.fatigue_growth], cycles),
            ("creep", [material.creep_growth, material.creep_strain], part.creep_blocks),
        ]:
            given = [
                t
                for i in blocks
                if i in part.load_history.written and (t := part.blocks[i].temperature)
            ]
            if not given or tabulated(laws) or (kind == "creep" and uses_temperature):
                continue
            fact = f"the constants of {kind} growth do not depend on temperature"
            other = next((t for t in given if np.abs(t.at(x) - given[0].at(x)) > 1), None)
            # A cold start is given its temperature for the toughness, and fatigue growth changes
            # far less with temperature than creep does.
            if other and kind == "fatigue" and needs_temperature(part, cycles=True, creeps=False):
                text = f"{fact}: they must be those for the worst of the cycles' temperatures"
                scope.remark(NoteCode.CONSTANTS_TAKEN_AS_VALID, text)
            elif other:
                fault, fix = f"differs from {dotted(given[0].path)}", "give them by_temperature."
                scope.doubt(
                    NoteCode.INPUT_HAS_NO_EFFECT,
                    other.path,
                    fault,
                    f"{fact}, so both grow the crack alike.",
                    fix,
                )
            else:
                scope.remark(
                    NoteCode.CONSTANTS_TAKEN_AS_VALID,
                    f"{fact}: they must be those for the loading's temperature",
                )

    def _note_what_is_idle(self, part: CrackedComponent, scope: Scope) -> None:
        material = self.material
        if not part.creep_blocks:
            for key in material.given("creep_growth", "creep_strain", "creep_life"):
                text = f"material.{key} is not used: no block holds a load"
                scope.remark(NoteCode.INPUT_NOT_USED, text)
        if self.material.creep_strain and isinstance(material.creep_growth, KPower):
            text = "material.creep_strain is not used: the creep growth follows K, and not C*"
            scope.remark(NoteCode.INPUT_NOT_USED, text)
        if not part.can_fracture:
            scope.remark(
                NoteCode.NOT_ASSESSED,
                "fracture is not assessed: the material has no fracture_toughness",
            )
        elif not part.geometry.leaks:
            scope.remark(
                NoteCode.WHAT_IS_COUNTED,
                "breakthrough and fracture each end a history, so the pf of either counts both; "
                "the limit states fracture_alone and breakthrough_alone tell them apart",
            )
        if material.given("fracture_toughness", "critical_opening") and not part.has_diagram:
            scope.remark(
                NoteCode.NOT_ASSESSED,
                "fracture is judged by K alone; with a yield_strength and a reference stress, "
                "results warn where yielding would bring it on sooner",
            )
        with np.errstate(all="ignore"):
            x = scope.medians
            sizes = part.geometry.initial(x)
            cracks = [part.under(index, x, sizes) for index in part.load_history.written]
            for crack in cracks:
                if isinstance(crack.block, CrackCycles) and not crack.is_ever_open:
                    cause = (
                        "a cycle's load is its maximum, and one that closes the crack does nothing."
                    )
                    fix = "give the load at the end of the cycle that opens the crack."
                    scope.doubt(
                        NoteCode.IMPLAUSIBLE_INPUT, crack.block.path, "closes the crack", cause, fix
                    )


class CrackGrowth(CrackedPart, ModelDefinition):
    """A crack that grows by fatigue and creep until it breaks through or the part fails."""

    model: Literal["crack_growth"]

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h" if ("loading", "period") in scope.document.values else None


def _written_cycles(part: CrackedComponent) -> list[CrackCycles]:
    blocks = (part.blocks[index] for index in part.load_history.written)
    return [block for block in blocks if isinstance(block, CrackCycles)]


def _ratios(part: CrackedComponent, scope: Scope) -> list[float]:
    return [float(block.ratio.at(scope.medians)) for block in _written_cycles(part)]


def _reverses_by_minimum(part: CrackedComponent, scope: Scope) -> bool:
    """Tell whether the `minimum` of any cycles presses the crack shut, as a negative ratio does."""
    x = scope.medians
    for block in _written_cycles(part) if part.material.fatigue_growth else ():
        crack = part.cracked(block, x, part.geometry.initial(x))
        ends = (crack, crack.at_minimum) if block.minimum else ()
        if any(k < 0 for end in ends for k in crack.front.total(end.load)):
            return True
    return False
