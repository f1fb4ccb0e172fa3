"""The material of a ductile_damage case."""

from __future__ import annotations

from typing import Annotated, Any, Literal, get_args

from cfcli.inputs.schema import Range, Reader, Section, or_typed
from cfcli.inputs.scope import Scope
from cfcli.inputs.validation import read_as
from cfcli.inputs.values import Value, value
from cfcli.materials.hardening import Strength
from cfcli.models.damage.schema import (
    CRITICAL,
    INITIAL,
    NO_DAMAGE,
    DamageMaterial,
    Hardening,
)

Equation = Literal["4.33", "4.34", "4.36", "4.39", "4.40"]
_EQUATIONS = get_args(Equation)
_EQUATION_FORM = {"enum": [*_EQUATIONS, *map(float, _EQUATIONS)]}
# A strain at fracture of 4 or more is more likely to be a percentage.
FRACTURE_STRAINS = Range(0, includes_lowest=False, percent_from=4)


def _read_equation(raw: Any, scope: Scope) -> Any:
    return read_as(Equation, "4.40" if raw == "4.4" else raw, scope)  # as programs write it


class AtFracture(Section):
    """The damage at the fracture strain, by equation 4.34."""

    type: Literal["at_fracture"]
    strain: Annotated[Value, value(within=FRACTURE_STRAINS)]
    """The true plastic strain at fracture."""


class DuctileMaterial(DamageMaterial):
    """A material that is damaged by plastic strain."""

    shown_defaults = ("equation", "threshold_strain", "initial_damage")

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
    equation: Annotated[Equation, Reader(_read_equation, _EQUATION_FORM)] = "4.33"
    """Which equation of Bhattacharya and Ellingwood (1998) gives the damage without noise, by its
    number."""
