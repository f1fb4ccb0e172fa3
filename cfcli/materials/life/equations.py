"""How a case writes the life laws of Larson-Miller, Basquin and Coffin-Manson."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Set
from typing import Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import NEGATIVE, NOT_NEGATIVE, Section, unit_of
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE, TIME, Unit
from cfcli.laws.creep_rupture import LARSON_MILLER, larson_miller
from cfcli.laws.fatigue import BASQUIN, COFFIN_MANSON, basquin, coffin_manson, coffin_manson_swt
from cfcli.materials.fittable import FitStart
from cfcli.materials.hardening import Strength
from cfcli.materials.life.constants import Conditions, Constant, PositiveConstant, constant
from cfcli.materials.life.law import Exposure, LifeLaw
from cfcli.materials.life.turning import HeldAtItsTurn
from cfcli.materials.parameter_transforms import BASQUIN_INTERCEPT, BASQUIN_SLOPE
from cfcli.probability.parameter_transforms import LOG, ParameterTransform

Exponent = Annotated[Constant, constant(within=NEGATIVE)]

# An amplitude that equals the endurance limit, but is written in other units, must stay below it.
_ENDURANCE_MARGIN = 1e-12
# In MPa. It stands for the peak of a cycle that never reaches tension, and so does no harm.
_LEAST_MAX_STRESS = 1e-30
# No metal has an elastic strain or lasts a strain range this large, so a unit is likely wrong.
_IMPLAUSIBLE_STRAIN = 0.1
_STRENGTH_START, _B_START = FitStart(1000.0, LOG), FitStart(-0.09)


class LarsonMillerUnits(Section):
    """The units that the Larson-Miller constants were fitted in."""

    stress: Annotated[Unit, unit_of(STRESS)]
    """The unit of stress in which the constants were fitted."""
    time: Annotated[Unit, unit_of(TIME)]
    """The unit of rupture time."""
    temperature: Annotated[Unit, unit_of(TEMPERATURE)] | None = None
    """K, the default, or degR."""

    @override
    def check(self) -> None:
        if self.temperature and self.temperature.offset:
            cause = "the Larson-Miller parameter is defined with absolute temperature."
            fix = "use K for T = degC + 273.15, or degR for T = degF + 459.67."
            raise Invalid("is not an absolute scale", cause, fix, below=("temperature",))


class LarsonMiller(HeldAtItsTurn):
    """T (C + log10 t) is a polynomial in log10 stress."""

    stated_as = (LARSON_MILLER,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "C": FitStart(20.0),
        "coefficients": FitStart(0.0),
    }

    type: Literal["larson_miller"]
    C: Annotated[Constant, constant()]
    """The Larson-Miller constant, often 20."""
    coefficients: Annotated[list[Annotated[Constant, constant()]], EntryCount(least=1, most=8)]
    """The polynomial's coefficients, constant term first."""
    units: LarsonMillerUnits
    """The units that the constants were fitted in, such as {stress: MPa, time: h}."""

    @override
    def curve_log_life(self, stress: Real, conditions: Conditions) -> Real:
        degree = self.units.temperature.factor if self.units.temperature else 1.0
        return math.log(self.units.time.factor) + larson_miller(
            stress / self.units.stress.factor,
            conditions.known_temperature / degree,
            c=conditions[self.C],
            coefficients=[conditions[coefficient] for coefficient in self.coefficients],
        )


class Basquin(LifeLaw):
    """Stress amplitude = strength_coefficient (2N)^b, or N = reference_life (S / reference)^−m."""

    stated_as = (BASQUIN,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "strength_coefficient": _STRENGTH_START,
        "b": _B_START,
        "reference_stress": FitStart(100.0, LOG),
        "reference_life": FitStart(1e5, LOG),
        "m": FitStart(4.0),
    }
    cut_offs = ("endurance_limit",)

    type: Literal["basquin"]
    strength_coefficient: Strength | None = None
    """The amplitude that fails in one reversal."""
    b: Exponent | None = None
    """The fatigue strength exponent, which is negative."""
    reference_stress: Strength | None = None
    """The amplitude at one point of the curve."""
    reference_life: PositiveConstant | None = None
    """The cycles to failure at that amplitude."""
    m: PositiveConstant | None = None
    """The inverse slope of the curve, −1/b."""
    endurance_limit: Annotated[Constant, constant(STRESS, NOT_NEGATIVE)] | None = None
    """Amplitudes at or below this do no damage."""

    @override
    def check(self) -> None:
        forms = ["strength_coefficient", "b"], ["reference_stress", "reference_life", "m"]
        if (given := self.given(*forms[0], *forms[1])) not in forms:
            raise Invalid(
                "does not have one complete set of constants",
                f"it has {listed(given, 'and')}.",
                f"give {'; or '.join(listed(form, 'and') for form in forms)}.",
            )

    @property
    @override
    def driver(self) -> str:
        return "stress_amplitude"

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        if self.b is None:
            stress, cycles = conditions[self.reference_stress], conditions[self.reference_life]
            m = conditions[self.m]
        else:
            stress, cycles, m = conditions[self.strength_coefficient], 0.5, -1 / conditions[self.b]
        log_life = basquin(load, reference_stress=stress, reference_life=cycles, m=m)
        if self.endurance_limit is None:
            return log_life
        return np.where(
            load > conditions[self.endurance_limit] * (1 + _ENDURANCE_MARGIN), log_life, np.inf
        )

    @override
    def linearising_transforms(
        self, fitted: Set[str], tests: Inputs
    ) -> Mapping[str, ParameterTransform]:
        if "b" not in fitted:
            return {}  # The law is already linear in m, and in the logarithms of the others.
        return {"b": BASQUIN_SLOPE, "strength_coefficient": BASQUIN_INTERCEPT}


class CoffinManson(LifeLaw):
    """Strain amplitude = strength_coefficient / E (2N)^b + ductility_coefficient (2N)^c."""

    stated_as = (COFFIN_MANSON,)

    needs_modulus = True
    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "strength_coefficient": _STRENGTH_START,
        "b": _B_START,
        "ductility_coefficient": FitStart(0.4, LOG),
        "c": FitStart(-0.6),
    }

    type: Literal["coffin_manson"]
    strength_coefficient: Strength
    """The fatigue strength coefficient."""
    b: Exponent
    """The fatigue strength exponent, which is negative."""
    ductility_coefficient: PositiveConstant
    """The fatigue ductility coefficient."""
    c: Exponent
    """The fatigue ductility exponent, which is negative."""

    @property
    @override
    def driver(self) -> str:
        return "strain_range"

    def _elastic(self, conditions: Conditions) -> Real:
        """Return the coefficient of the elastic term, strength_coefficient / E."""
        return conditions[self.strength_coefficient] / conditions[conditions.elastic_modulus]

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        elastic = self._elastic(conditions)
        if conditions.elastic_share is not None:
            elastic = elastic * conditions.elastic_share
        constants = {
            "elastic": elastic,
            "b": conditions[self.b],
            "ductility": conditions[self.ductility_coefficient],
            "c": conditions[self.c],
        }
        if conditions.max_stress is None:
            return coffin_manson(load, **constants)
        highest = np.maximum(conditions.max_stress, _LEAST_MAX_STRESS)
        return coffin_manson_swt(
            load,
            highest / conditions[self.strength_factor],
            strength=conditions[self.strength_coefficient],
            **constants,
        )

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        yield RangeCheck(
            path=self.strength_coefficient.path,
            excess=lambda x: self._elastic(exposure.conditions(x)) - _IMPLAUSIBLE_STRAIN,
            fault="is above a tenth of the elastic modulus",
            treatment="both are used as given, though no metal is so strong",
            fix="check their units.",
            refuse_above=1.0,
            only_typical=True,
        )
        yield RangeCheck(
            path=exposure.load.path,
            excess=lambda x: exposure.load.at(x) - _IMPLAUSIBLE_STRAIN,
            fault="is above 10 %",
            treatment="it is used as given, though a number without % is a plain strain",
            fix='if you mean per cent, add the sign, as in "0.35 %".',
            refuse_above=1.0,
        )
