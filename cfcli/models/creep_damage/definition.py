"""The schema of a creep_damage case."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed
from cfcli.laws.damage import CREEP_DAMAGE
from cfcli.loading.component.choices import AnyComponent, component_of
from cfcli.loading.component.stage import ModelNeeds
from cfcli.loading.history import LoadHistory
from cfcli.materials.library import from_library
from cfcli.materials.life.constants import ByTemperature
from cfcli.models.creep_damage.law import CreepLaw
from cfcli.models.creep_damage.recorded import CreepLoadReader
from cfcli.models.creep_damage.schema import CreepLoading, CreepMaterial, CreepStage
from cfcli.models.damage.checks import check_law, check_temperatures
from cfcli.models.damage.model import DamageModel
from cfcli.models.definition import ModelDefinition, WatchedModel

_NOTABLE_SHARE = 0.05  # of the critical damage; a later loading that adds less may be left out


class CreepDamage(ModelDefinition):
    """Damage under a sequence of holds."""

    stated_as = (CREEP_DAMAGE,)

    model: Literal["creep_damage"]
    material: Annotated[CreepMaterial, from_library("creep_damage", CreepMaterial)]
    """The creep law, and the damage at the start and at the end."""
    loading: CreepLoading
    """The holds that the part sees."""
    component: AnyComponent | None = None
    """The pipe, sphere or finite element model whose stresses follow from the loading."""

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h"

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        material, errors = self.material, scope.document.error_count
        needs = ModelNeeds(material=material, counts_cycles=False)
        reader = CreepLoadReader(material, scope, component_of(self.component, needs))
        if (history := LoadHistory.of(self.loading, reader)) is None:
            return None
        law = CreepLaw(material, history)
        used = [(b, b.temperature) for b in law.loaded if not isinstance(b, CreepStage)]
        check_temperatures(
            law, used, scope, uses_temperature=material.creep_strain.takes_temperature
        )
        for key in ("hardening", "elastic_modulus") if law.loads_plastically else ():
            if not material.given(key):
                scope.lacks(material.path, key, "plastic_loading depends on it.")
        if scope.document.error_count == errors:
            self._check_exponents(law, scope)
        if scope.document.error_count > errors:
            return None
        check_law(law, scope)
        self._check_later_loading(law, scope)
        scope.range_checks += [
            range_check for block, _ in used for range_check in reader.range_checks(block)
        ]
        return DamageModel(law, scope.medians)

    def _check_exponents(self, law: CreepLaw, scope: Scope) -> None:
        norton, x = self.material.creep_strain, scope.medians
        exponents = [float(law.at(block, x)[norton.m]) for block in law.loaded]
        temperatures = [
            t.meaning for b in law.loaded if (t := b.temperature) and not isinstance(b, CreepStage)
        ]
        varies = isinstance(norton.m, ByTemperature) and (
            any(each != temperatures[0] for each in temperatures) or np.ptp(exponents) > 1e-9
        )
        if varies and (self.material.is_noisy or law.schedule.recurs):
            cause = "with noise or a period, all holds must share one stress exponent."
            scope.error(norton.m.path, "differs between the holds", cause, "give one value.")
        steady = all(law.at(block, x)[norton.phi] == 1 for block in law.loaded)
        if self.material.is_noisy and not (
            steady and isinstance(norton.phi, Fixed | ByTemperature)
        ):
            cause = "the noisy equation is for steady creep."
            fix = "set phi to 1, or remove the noise."
            scope.error((*norton.path, "phi"), "is not 1", cause, fix)

    def _check_later_loading(self, law: CreepLaw, scope: Scope) -> None:
        x = scope.medians
        for block in law.loaded[1:] if law.loads_plastically else ():
            with np.errstate(all="ignore"):
                added = law.loading_damage(block, x, block.stress.at(x)) - law.initial(x)
            if added > _NOTABLE_SHARE * law.critical(x):
                cause = f"plastic_loading counts only {dotted(law.loaded[0].stress.path)}."
                fault = f"would add a plastic damage of {added:.2g}"
                scope.doubt(
                    NoteCode.OUT_OF_RANGE,
                    block.stress.path,
                    fault,
                    cause,
                    "give initial_damage as a value.",
                )
