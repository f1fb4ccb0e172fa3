"""The schema of a ductile_damage case."""

from __future__ import annotations

from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from cfcli.inputs.schema import Range, Section, or_typed
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Value, value
from cfcli.materials.library import check_range, from_library
from cfcli.materials.life.constants import tabulated
from cfcli.models.damage.checks import check_law
from cfcli.models.damage.model import Damage
from cfcli.models.damage.schema import (
    CRITICAL,
    INITIAL,
    NO_DAMAGE,
    DamageMaterial,
    Hardening,
    Strength,
)
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.models.ductile_damage.law import DuctileLaw

Equation = Literal["4.33", "4.34", "4.36", "4.39", "4.40"]
_EQUATIONS = get_args(Equation)
_AT_FRACTURE = Range(0, includes_lowest=False, percent_from=4)


class AtFracture(Section):
    """The damage at the fracture strain, by equation 4.34."""

    type: Literal["at_fracture"]
    strain: Annotated[Value, value(within=_AT_FRACTURE)]
    """The true plastic strain at fracture."""


class DuctileMaterial(DamageMaterial):
    elastic_modulus: Strength
    """Young's modulus."""
    hardening: Hardening
    """The monotonic stress-strain curve, such as {K: 680 MPa, M: 5.5}."""
    threshold_strain: Annotated[Value, value(within=Range(0, percent_from=1))] = NO_DAMAGE
    """The plastic strain below which there is no damage."""
    initial_damage: Annotated[Value, INITIAL] = NO_DAMAGE
    """The damage before any strain."""
    critical_damage: Annotated[Value | AtFracture, or_typed(CRITICAL, AtFracture)]
    """The damage at which a crack forms: a value, or {type: at_fracture, strain: 0.25}."""
    equation: Annotated[
        Equation,
        BeforeValidator(lambda raw: "4.40" if raw == "4.4" else raw),  # as programs write it
        WithJsonSchema({"enum": [*_EQUATIONS, *map(float, _EQUATIONS)]}),
    ] = "4.33"
    """The report's equation for the damage without noise."""


class DuctileDamage(ModelDefinition):
    """Damage under rising plastic strain, which is the age."""

    model: Literal["ductile_damage"]
    material: Annotated[DuctileMaterial, from_library("ductile_damage", DuctileMaterial)]
    """The stress-strain curve, and the damage at the start and at the end."""

    @classmethod
    def evident_clock(cls, scope: Scope) -> str | None:
        return "strain"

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
            _AT_FRACTURE.query_percent(age.value, age.unit, path, scope)
        law = DuctileLaw(material)
        check_law(law, scope)
        model = Damage(law, scope.medians)
        with np.errstate(all="ignore"):
            life = float(model.outputs(scope.medians, [])[-1].value)
        check_range(material, scope, strain=max([life, *(scope.ages.values if scope.ages else [])]))
        if material.equation in ("4.39", "4.40"):
            cause = "it is a series for small strains, and can be off by a third or more."
            scope.doubt((*material.path, "equation"), "is only a rough form", cause, "use 4.33.")
        if material.is_noisy:
            scope.remarks.append("the methods that take in the noise follow equation 4.36")
        return model
