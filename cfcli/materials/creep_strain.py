"""How a case writes the laws of `creep_strain`."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Range, Reader, Section, one_of, unit_of
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import doubt_if_implausible
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE, TIME, Unit
from cfcli.inputs.values import ONE, VALUE_FORM, Fixed, Value, unit_as_given, value
from cfcli.laws.creep_strain import (
    ARRHENIUS,
    NORTON,
    PRIMARY_SECONDARY,
    CreepCurve,
    arrhenius,
    norton,
)
from cfcli.materials.fittable import FitStart, FittableLaw
from cfcli.materials.fitted_rates import RateLaw, or_fitted
from cfcli.materials.life.constants import (
    Conditions,
    Constant,
    FixedTemperature,
    PositiveConstant,
    constant,
    multiplied,
)
from cfcli.probability.parameter_transforms import LOG

TimeExponent = Annotated[Constant, constant(within=Range(0, 1, includes_lowest=False))]


def _read_activation_temperature(raw: Any, scope: Scope) -> Value:
    """Read Q/R, which must be on an absolute scale of temperature."""
    given: Value = value(TEMPERATURE, POSITIVE).read(raw, scope)
    if unit_as_given(raw, scope).offset:
        cause, fix = "it is an energy over the gas constant.", "give it in K or degR."
        raise Invalid("is not absolute", cause, fix)
    return given


_ActivationTemperature = Annotated[Value, Reader(_read_activation_temperature, VALUE_FORM)]


class CreepUnits(Section):
    """The units that the constants of a creep strain law were fitted in."""

    stress: Annotated[Unit, unit_of(STRESS)]
    """The unit of stress that the constants were fitted in."""
    time: Annotated[Unit, unit_of(TIME)]
    """The unit of time that they were fitted in."""


class SteadyCreep(Section):
    """The creep strain rate A stress^m."""

    A: PositiveConstant
    """The coefficient, for strain as a plain fraction, not in per cent."""
    m: PositiveConstant
    """The exponent of stress."""

    def log_strain(
        self, stress: Real, conditions: Conditions, units: CreepUnits, phi: Real
    ) -> Real:
        """Return ln of the strain after one hour at a stress in MPa, with this exponent of time."""
        return norton(
            np.log(stress) - math.log(units.stress.factor),
            -math.log(units.time.factor),
            log_a=conditions.log(self.A),
            m=conditions[self.m],
            phi=phi,
        )


class PrimaryCreep(SteadyCreep):
    """The creep strain A stress^m t^phi."""

    phi: TimeExponent
    """The exponent of time."""


class CreepStrainLaw(RateLaw):
    """A law that gives the creep strain against time at any steady stress."""

    units: CreepUnits
    """The units that the constants were fitted in, such as {stress: MPa, time: h}."""
    factor: PositiveConstant = ONE
    """A factor on the creep strain. Give it a distribution to describe the scatter."""

    @property
    def takes_temperature(self) -> bool:
        """Whether the law's equation has a temperature, apart from any tabulated constant."""
        return False

    @override
    def with_scatter(self, factor: Value) -> Self:
        return self.model_copy(update={"factor": multiplied(self.factor, factor)})

    @abstractmethod
    def curve(self, stress: Real, conditions: Conditions) -> CreepCurve:
        """Return the creep curve at this stress, in MPa."""


class Norton(CreepStrainLaw, SteadyCreep, FittableLaw):
    """Creep strain A stress^m t^phi."""

    shown_defaults = ("phi", "factor")

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        "A": FitStart(1e-10, LOG),
        "m": FitStart(4.0),
        "factor": FitStart(1.0, LOG),
        "activation_temperature": FitStart(3e4),
    }

    type: Literal["norton"]
    phi: Annotated[Constant, constant(within=Range(0, 3, includes_lowest=False))] = ONE
    """The exponent of time; 1 is steady creep."""
    activation_temperature: _ActivationTemperature | None = None
    """The activation energy over the gas constant, Q/R. It multiplies A by exp(−Q/RT)."""
    reference_temperature: FixedTemperature | None = None
    """The temperature at which the coefficient equals A. Without it, A is the factor in front of
    exp(−Q/RT)."""

    @override
    def link(self, scope: Scope) -> None:
        if self.reference_temperature is not None:
            doubt_if_implausible(
                self.reference_temperature, (*self.path, "reference_temperature"), scope
            )

    @override
    def check(self) -> None:
        if self.reference_temperature is not None and not self.takes_temperature:
            cause = "reference_temperature is only for the Arrhenius law."
            raise Invalid('lacks "activation_temperature"', cause, "add it, such as 38889 K.")

    @property
    def is_steady(self) -> bool:
        """Whether its rate never changes with time, since phi is exactly 1."""
        return isinstance(self.phi, Fixed) and self.phi.value == 1

    @override
    def check_fit(self) -> None:
        if not self.is_steady:
            raise Invalid("is not 1", "the tests give steady rates.", "remove it.", below=("phi",))

    @property
    @override
    def driver(self) -> str:
        return "stress"

    @property
    @override
    def takes_temperature(self) -> bool:
        return self.activation_temperature is not None

    @override
    def curve(self, stress: Real, conditions: Conditions) -> CreepCurve:
        phi = conditions[self.phi]
        strain = self.log_strain(stress, conditions, self.units, phi)
        if self.activation_temperature is not None:
            strain = strain + arrhenius(
                conditions.known_temperature,
                activation_temperature=conditions[self.activation_temperature],
                reference_temperature=self.reference_temperature or math.inf,
            )
        return CreepCurve(strain + conditions.log(self.factor), phi)

    @override
    def log_response(self, tests: Inputs, conditions: Conditions) -> Real:
        return self.curve(tests[self.driver], conditions).log_primary

    @property
    @override
    def equations(self) -> list[Equation]:
        return [NORTON, *[ARRHENIUS] * self.takes_temperature]


class PrimarySecondary(CreepStrainLaw):
    """The faster of primary creep and steady creep."""

    stated_as = (PRIMARY_SECONDARY,)

    type: Literal["primary_secondary"]
    primary: PrimaryCreep
    """The strain A stress^m t^phi."""
    secondary: SteadyCreep
    """The strain rate A stress^m."""

    @override
    def curve(self, stress: Real, conditions: Conditions) -> CreepCurve:
        phi, factor = conditions[self.primary.phi], conditions.log(self.factor)
        primary = self.primary.log_strain(stress, conditions, self.units, phi)
        steady = self.secondary.log_strain(stress, conditions, self.units, 1.0)
        return CreepCurve(primary + factor, phi, steady + factor)


CreepStrain = Annotated[
    CreepStrainLaw, or_fitted(one_of("type", Norton, PrimarySecondary), "creep_strain")
]
PowerLawCreep = Annotated[Norton, or_fitted(one_of("type", Norton), "creep_strain")]
