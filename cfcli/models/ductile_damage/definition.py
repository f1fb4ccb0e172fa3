"""Check a ductile_damage case as a whole, and build its model."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.scope import Scope
from cfcli.laws.damage import DUCTILE_DAMAGE, SERIES_EQUATIONS
from cfcli.materials.library import check_range, from_library
from cfcli.materials.life.constants import tabulated
from cfcli.models.damage.checks import check_law
from cfcli.models.damage.model import DamageModel
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.models.ductile_damage.law import DuctileLaw
from cfcli.models.ductile_damage.schema import FRACTURE_STRAINS, AtFracture, DuctileMaterial


class DuctileDamage(ModelDefinition):
    """Damage under rising plastic strain, which is the age."""

    stated_as = (DUCTILE_DAMAGE,)

    model: Literal["ductile_damage"]
    material: Annotated[DuctileMaterial, from_library("ductile_damage", DuctileMaterial)]
    """The stress-strain curve, and the damage at the start and at the end."""

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "strain"

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        material = self.material
        for table in tabulated(material):
            scope.error(
                table.path, "does not apply", "this model has no temperature.", "give one value."
            )
            return None
        critical, x = material.critical_damage, scope.medians
        if isinstance(critical, AtFracture) and (
            critical.strain.at(x) <= material.threshold_strain.at(x)
        ):
            cause, fix = "the critical damage would be zero.", "check the two; both are fractions."
            scope.error(critical.strain.path, "is not above threshold_strain", cause, fix)
            return None
        for path, age in scope.ages.entries if scope.ages else ():
            FRACTURE_STRAINS.query_percent(age.value, age.unit, path, scope)
        law = DuctileLaw(material)
        check_law(law, scope)
        model = DamageModel(law, scope.medians)
        with np.errstate(all="ignore"):
            life = float(model.outputs(scope.medians, [])[-1].value)
        check_range(material, scope, strain=max([life, *(scope.ages.values if scope.ages else [])]))
        if material.equation in SERIES_EQUATIONS:
            cause = "it is a series for small strains, and can be off by a third or more."
            scope.doubt(
                NoteCode.OUT_OF_RANGE,
                (*material.path, "equation"),
                "is only a rough form",
                cause,
                "use 4.33.",
            )
        if material.is_noisy:
            scope.remark(
                NoteCode.INPUT_TAKEN_AS, "the methods that take in the noise follow equation 4.36"
            )
        return model
