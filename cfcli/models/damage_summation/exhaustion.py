"""Ductility exhaustion, as a creep life: the ductility over the creep rate.

A material that has this law in place of its own `creep_life` serves holds, records and dwells
just as any other does.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Real
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Fixed, Value
from cfcli.laws.creep_ductility import COCKS_ASHBY, UNIAXIAL, cocks_ashby
from cfcli.materials.creep_ductility import RateDependentDuctility
from cfcli.materials.creep_strain import Norton
from cfcli.materials.life.constants import Conditions, Constant
from cfcli.materials.life.law import ROUNDING, Exposure, LifeLaw
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.procedure import SummationProcedure

NORTON_EXAMPLE = "{type: norton, A: 1e-23, m: 8, units: {stress: MPa, time: h}}"
# A triaxiality that is written as 0.33 or 0.333 is meant to be that of a tensile test.
_NEARLY_UNIAXIAL = 0.33
# A true strain at rupture this large is a necking by 86%, so it is more likely a percentage.
_IMPLAUSIBLE_DUCTILITY = 2.0


DUCTILITY_EXHAUSTION = Equation(
    "Creep damage by ductility exhaustion",
    "t_r = ε_f / ε̇",
    """
    The creep life t_r is the time in which the steady creep rate ε̇ uses up the `creep_ductility`
    ε_f. So the creep damage is ∫ ε̇ / ε_f dt.
    """,
)


class DuctilityLife(LifeLaw):
    """The hours in which steady creep uses up the ductility. No case writes this law."""

    stated_as = (DUCTILITY_EXHAUSTION,)

    creep_strain: Norton
    ductility: Constant | RateDependentDuctility
    triaxiality: Value | None

    @property
    @override
    def driver(self) -> str:
        return "stress"

    @property
    @override
    def takes_temperature(self) -> bool:
        return self.creep_strain.takes_temperature

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        log_rate = self.creep_strain.curve(load, conditions).log_primary
        if isinstance(self.ductility, RateDependentDuctility):
            log_life = self.ductility.log_at(log_rate, conditions) - log_rate
        else:
            log_life = conditions.log(self.ductility) - log_rate
        if self.triaxiality is None:
            return log_life
        exponent = conditions[self.creep_strain.m]
        return log_life + np.log(cocks_ashby(conditions[self.triaxiality], exponent=exponent))

    def log_kinks(self, conditions: Conditions) -> list[Real]:
        """Return ln of the stresses at which the ductility meets a shelf, the higher first."""
        if not isinstance(self.ductility, RateDependentDuctility):
            return []
        at_unit_stress = self.creep_strain.curve(1.0, conditions).log_primary
        exponent = conditions[self.creep_strain.m]
        return [(rate - at_unit_stress) / exponent for rate in self.ductility.log_kinks(conditions)]

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        yield from creep_rate_checks(self.creep_strain, exposure)
        given = self.ductility
        largest = given.upper_shelf if isinstance(given, RateDependentDuctility) else given
        yield RangeCheck(
            path=largest.path,
            excess=lambda x: exposure.conditions(x)[largest] + ROUNDING - _IMPLAUSIBLE_DUCTILITY,
            fault=f"is {100 * _IMPLAUSIBLE_DUCTILITY:g} % or more",
            treatment="it is used as given, though a number without % is a plain strain",
            fix='if you mean per cent, add the sign, as in "5 %".',
            refuse_above=1.0,
            only_typical=True,
        )


def creep_rate_checks(law: Norton, exposure: Exposure) -> Iterator[RangeCheck]:
    """Yield the checks that a stress and a temperature lie within the tests of a creep rate."""
    for role, given in (("stress", exposure.load), ("temperature", exposure.temperature)):
        if given is not None:
            yield from law.range_checks(role, given.at, given.path)


def is_steady(law: Norton, user: str, scope: Scope) -> bool:
    """Return False after reporting a creep law whose rate changes with time."""
    if isinstance(law.phi, Fixed) and law.phi.value == 1:
        return True
    cause = f"{user} takes a steady creep rate, and has no primary creep."
    scope.error(law.phi.path, "is not 1", cause, "remove it, and give A and m of the steady rate.")
    return False


def with_procedure(
    material: Material, procedure: SummationProcedure, scope: Scope
) -> Material | None:
    """Return the material with the creep life that the procedure takes, or None after an error."""
    if not procedure.exhausts_ductility:
        return with_triaxiality(material, procedure.triaxiality, scope)
    cause = "ductility exhaustion divides the creep strain by the ductility."
    for key, example in (("creep_strain", NORTON_EXAMPLE), ("creep_ductility", "10 %")):
        if not material.given(key):
            scope.lacks(material.path, key, cause, example)
    rate, ductility = material.creep_strain, material.creep_ductility
    if rate is None or ductility is None or not is_steady(rate, "ductility exhaustion", scope):
        return None
    if material.creep_life is not None:
        place = (*material.path, "creep_life")
        note = (
            f"{dotted(place)} is not used by ductility exhaustion, nor are its factors or scatter"
        )
        scope.remark(NoteCode.INPUT_NOT_USED, note, place)
    law = DuctilityLife.standing_for(
        rate.path, creep_strain=rate, ductility=ductility, triaxiality=None
    )
    scope.basis.state(procedure.path, DUCTILITY_EXHAUSTION)
    exhausting = material.model_copy(update={"creep_life": law, "creep_scatter": None})
    return with_triaxiality(exhausting, procedure.triaxiality, scope)


def with_triaxiality(material: Material, triaxiality: Value | None, scope: Scope) -> Material:
    """Return the material with its ductility lowered for this state of stress, if one is given."""
    if triaxiality is None:
        return material
    place = triaxiality.path
    if not isinstance(law := material.creep_life, DuctilityLife):
        note = f"{dotted(place)} is not used: only ductility exhaustion allows for it"
        scope.remark(NoteCode.INPUT_NOT_USED, note, place)
        return material
    if triaxiality.at(scope.medians) < _NEARLY_UNIAXIAL:
        note = f"{dotted(place)} is taken as {UNIAXIAL:.3g}, so that it adds no ductility"
        scope.remark(NoteCode.INPUT_TAKEN_AS, note, place)
    scope.basis.state(place, COCKS_ASHBY)
    constrained = law.model_copy(update={"triaxiality": triaxiality})
    return material.model_copy(update={"creep_life": constrained})
