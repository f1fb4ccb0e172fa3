"""The laws that `creep_strain` may name."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Annotated, Any, Literal

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Range, Reader, Section, one_of, unit_of
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import doubt_if_implausible
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE, TIME, Unit
from cfcli.inputs.values import ONE, VALUE_FORM, Value, unit_as_given, value
from cfcli.laws.creep_strain import CreepCurve
from cfcli.materials.fitted_rates import FromTests, or_fitted
from cfcli.materials.life.constants import (
    Conditions,
    Constant,
    FixedTemperature,
    PositiveConstant,
    constant,
)

TimeExponent = Annotated[Constant, constant(within=Range(0, 1, includes_lowest=False))]


def _read_activation_temperature(raw: Any, scope: Scope) -> Value:
    given: Value = value(TEMPERATURE, POSITIVE).read(raw, scope)
    if unit_as_given(raw, scope).offset:
        cause, fix = "it is an energy over the gas constant.", "give it in K or degR."
        raise Invalid("is not absolute", cause, fix)
    return given


_ActivationTemperature = Annotated[Value, Reader(_read_activation_temperature, VALUE_FORM)]


class CreepUnits(Section):
    stress: Annotated[Unit, unit_of(STRESS)]
    """The unit of stress that the constants were fitted in."""
    time: Annotated[Unit, unit_of(TIME)]
    """The unit of time that they were fitted in."""


class Steady(Section):
    A: PositiveConstant
    """The coefficient, for strain as a plain fraction, not in per cent."""
    m: PositiveConstant
    """The exponent of stress."""

    def log_strain(
        self, stress: Real, conditions: Conditions, units: CreepUnits, phi: Real
    ) -> Real:
        """After an hour."""
        log_stress = np.log(stress) - math.log(units.stress.factor)
        log_time = -math.log(units.time.factor)
        return conditions.log(self.A) + conditions[self.m] * log_stress + phi * log_time


class Primary(Steady):
    phi: TimeExponent
    """The exponent of time."""


class CreepStrainLaw(FromTests):
    units: CreepUnits
    """The units that the constants were fitted in, such as {stress: MPa, time: h}."""
    factor: PositiveConstant = ONE
    """Multiplies the strain; a distribution here is the law's scatter."""

    @property
    def takes_temperature(self) -> bool:
        """Whether the law itself does, apart from any tabulated constant."""
        return False

    @abstractmethod
    def curve(self, stress: Real, conditions: Conditions) -> CreepCurve: ...


class Norton(CreepStrainLaw, Steady):
    """Creep strain A stress^m t^phi."""

    type: Literal["norton"]
    phi: Annotated[Constant, constant(within=Range(0, 3, includes_lowest=False))] = ONE
    """The exponent of time; 1 is steady creep."""
    activation_temperature: _ActivationTemperature | None = None
    """The activation energy over the gas constant, Q/R. It multiplies A by exp(−Q/RT)."""
    reference_temperature: FixedTemperature | None = None
    """The temperature at which A holds. Without it, A is the Arrhenius prefactor."""

    def link(self, scope: Scope) -> None:
        if self.reference_temperature is not None:
            doubt_if_implausible(
                self.reference_temperature, (*self.path, "reference_temperature"), scope
            )

    def check(self) -> None:
        if self.reference_temperature is not None and not self.takes_temperature:
            cause, fix = (
                "reference_temperature is only for the Arrhenius law.",
                "add it, such as 38889 K.",
            )
            raise Invalid('lacks "activation_temperature"', cause, fix)

    @property
    def takes_temperature(self) -> bool:
        return self.activation_temperature is not None

    def curve(self, stress: Real, conditions: Conditions) -> CreepCurve:
        phi = conditions[self.phi]
        strain = self.log_strain(stress, conditions, self.units, phi)
        if self.activation_temperature is not None:
            cooler = 1 / conditions.temperature - 1 / (self.reference_temperature or math.inf)
            strain = strain - conditions[self.activation_temperature] * cooler
        return CreepCurve(strain + conditions.log(self.factor), phi)


class PrimarySecondary(CreepStrainLaw):
    """The faster of primary creep and steady creep."""

    type: Literal["primary_secondary"]
    primary: Primary
    """The strain A stress^m t^phi."""
    secondary: Steady
    """The strain rate A stress^m."""

    def curve(self, stress: Real, conditions: Conditions) -> CreepCurve:
        phi, factor = conditions[self.primary.phi], conditions.log(self.factor)
        primary = self.primary.log_strain(stress, conditions, self.units, phi)
        steady = self.secondary.log_strain(stress, conditions, self.units, 1.0)
        return CreepCurve(primary + factor, phi, steady + factor)


CreepStrain = Annotated[
    CreepStrainLaw, or_fitted(one_of("type", Norton, PrimarySecondary), "creep_strain")
]
PowerLawCreep = Annotated[Norton, or_fitted(one_of("type", Norton), "creep_strain")]
