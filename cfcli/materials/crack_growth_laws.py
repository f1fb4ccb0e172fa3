"""How a case writes the laws of `fatigue_growth` and `creep_growth`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, RATIO, Range, Section, fixed, unit_of
from cfcli.inputs.units.quantities import FORCE, INTENSITY, LENGTH, TIME, Unit
from cfcli.inputs.values import Fixed, Value
from cfcli.laws.fracture.creep_growth import (
    C_STAR,
    C_STAR_GROWTH,
    K_POWER_GROWTH,
    NSW_EXPONENT,
    NSW_GROWTH,
    c_star_growth,
    k_power_growth,
    nsw_growth,
)
from cfcli.laws.fracture.fatigue_growth import PARIS, WALKER, paris, two_stage_paris, walker
from cfcli.materials.fittable import FitStart, FittableLaw
from cfcli.materials.fitted_rates import RateLaw
from cfcli.materials.growth_rate_process import RateProcess
from cfcli.materials.life.constants import (
    Conditions,
    Constant,
    PositiveConstant,
    constant,
    multiplied,
)
from cfcli.probability.parameter_transforms import LOG

# In plane strain, the metal at a crack's tip is taken to have this share of its ductility.
_PLANE_STRAIN_DUCTILITY = 1 / 30

WalkerExponent = Annotated[Constant, constant(within=Range(0, 1))]


class ParisUnits(Section):
    """The units that the Paris coefficient was fitted in."""

    growth: Annotated[Unit, unit_of(LENGTH)]
    """The unit of the growth in one cycle, such as mm or m."""
    K: Annotated[Unit, unit_of(INTENSITY)]
    """The unit of ΔK, such as MPa*m^0.5."""


class ParisStage(Section):
    """One line of the Paris law, C ΔK^m."""

    C: PositiveConstant
    """The coefficient."""
    m: PositiveConstant
    """The exponent."""


class Paris(ParisStage, RateLaw, FittableLaw):
    """Growth per cycle C ΔK^m."""

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        "C": FitStart(1e-10, LOG),
        "m": FitStart(4.0),
        "walker_exponent": FitStart(0.5),
    }
    cut_offs = ("threshold",)

    type: Literal["paris"]
    units: ParisUnits
    """The units that C was fitted in, such as {growth: mm, K: MPa*m^0.5}."""
    second_stage: ParisStage | None = None
    """A second Paris line. It applies above the ΔK at which the two lines cross."""
    threshold: Annotated[Constant, constant(INTENSITY, NOT_NEGATIVE)] | None = None
    """The ΔK below which cycles do not grow the crack."""
    measured_at_ratio: Annotated[float, fixed(within=Range(-100, 1, True, False))] | None = None
    """The load ratio (minimum over maximum) of the tests that the law was fitted to."""
    walker_exponent: WalkerExponent | None = None
    """Walker's exponent γ, which adjusts the growth rate and the threshold to other load ratios of
    0 or more. With 1, the ratio has no effect."""
    walker_exponent_below_zero: WalkerExponent = Fixed(0.0)
    """Walker's exponent for negative load ratios. With 0, only the tensile part of a cycle
    counts."""
    process: RateProcess | None = None
    """A random factor on the rate, which varies as the crack grows."""

    @override
    def check(self) -> None:
        if self.walker_exponent is not None and self.measured_at_ratio is None:
            cause = "the Walker correction starts from the ratio of the tests."
            raise Invalid('lacks "measured_at_ratio"', cause, 'add "measured_at_ratio: 0.1".')
        if self.walker_exponent is None and "walker_exponent_below_zero" in self.model_fields_set:
            cause = "walker_exponent_below_zero is only one half of the correction."
            raise Invalid('lacks "walker_exponent"', cause, 'add "walker_exponent: 0.5".')
        second = self.second_stage.m if self.second_stage else None
        if isinstance(second, Fixed) and isinstance(self.m, Fixed) and second.value == self.m.value:
            cause, fix = "lines of one slope never meet.", "give the stages different exponents."
            raise Invalid("repeats the first stage's", cause, fix, below=("second_stage", "m"))

    @property
    @override
    def driver(self) -> str:
        return "delta_k"

    @property
    @override
    def needed_conditions(self) -> list[str]:
        return super().needed_conditions + ["ratio"] * (self.walker_exponent is not None)

    def log_growth(self, log_range: Real, conditions: Conditions) -> Real:
        """Return ln of the growth per cycle in mm, given ln ΔK in MPa √mm. It has no threshold."""
        log_range = log_range - math.log(self.units.K.factor)
        log_c, m = conditions.log(self.C), conditions[self.m]
        if (second := self.second_stage) is None:
            log_growth = paris(log_range, log_c=log_c, m=m)
        else:
            log_c2, m2 = conditions.log(second.C), conditions[second.m]
            log_growth = two_stage_paris(log_range, log_c1=log_c, m1=m, log_c2=log_c2, m2=m2)
        return log_growth + math.log(self.units.growth.factor)

    def log_walker(self, ratio: Real, conditions: Conditions, *, closure: bool) -> Real:
        """Return ln of the factor that turns ΔK into that of equal effect at the tests' ratio.

        Where closure deals with the compressive part of a cycle, this must not do so again.
        """
        if self.walker_exponent is None:
            return 0.0
        assert self.measured_at_ratio is not None
        exponents = {
            "gamma": conditions[self.walker_exponent],
            "gamma_below_zero": 1.0 if closure else conditions[self.walker_exponent_below_zero],
        }
        return walker(ratio, **exponents) - walker(self.measured_at_ratio, **exponents)

    @override
    def log_response(self, tests: Inputs, conditions: Conditions) -> Real:
        correction = self.log_walker(tests.get("ratio", 0.0), conditions, closure=False)
        return self.log_growth(np.log(tests[self.driver]) + correction, conditions)

    @override
    def with_scatter(self, factor: Value) -> Self:
        second = self.second_stage
        if second is not None:
            second = second.model_copy(update={"C": multiplied(second.C, factor)})
        return self.model_copy(update={"C": multiplied(self.C, factor), "second_stage": second})

    @property
    @override
    def equations(self) -> list[Equation]:
        return [PARIS, *[WALKER] * (self.walker_exponent is not None)]


class CreepGrowthUnits(Section):
    """The units that the coefficient of creep crack growth was fitted in."""

    rate: Annotated[Unit, unit_of(LENGTH / TIME)]
    """The unit of the growth rate, such as mm/h."""
    c_star: Annotated[Unit, unit_of(FORCE / LENGTH / TIME)]
    """The unit of C*, such as N/mm/h or MPa*m/h."""


class CStar(Section):
    """Growth rate A (C*)^q, with C* = strain rate · K² / reference stress."""

    stated_as = (C_STAR_GROWTH, C_STAR)

    type: Literal["c_star"]
    A: PositiveConstant
    """The coefficient."""
    q: Annotated[Constant, constant(within=Range(0, 1, includes_lowest=False))]
    """The exponent."""
    units: CreepGrowthUnits
    """The units that A was fitted in, such as {rate: mm/h, c_star: N/mm/h}."""

    def log_growth(self, log_c_star: Real, conditions: Conditions) -> Real:
        """Return ln of the growth rate in mm/h, given ln C* in N/(mm h)."""
        log_c_star = log_c_star - math.log(self.units.c_star.factor)
        log_rate = c_star_growth(log_c_star, log_a=conditions.log(self.A), q=conditions[self.q])
        return log_rate + math.log(self.units.rate.factor)

    def exponent(self, conditions: Conditions) -> Real:
        """Return the power of C* that the growth rate follows."""
        return conditions[self.q]


class NswEstimate(Section):
    """Growth rate 3 (C*)^0.85 / ductility, an estimate where no crack has been tested."""

    stated_as = (NSW_GROWTH, C_STAR)

    type: Literal["nsw"]
    ductility: Annotated[Constant, constant(within=RATIO)]
    """The creep strain at rupture of a test bar, such as 20 %."""
    constraint: Literal["plane_stress", "plane_strain"]
    """plane_stress takes the ductility as it is. plane_strain takes a thirtieth of it."""

    def log_growth(self, log_c_star: Real, conditions: Conditions) -> Real:
        """Return ln of the growth rate in mm/h, given ln C* in N/(mm h)."""
        share = _PLANE_STRAIN_DUCTILITY if self.constraint == "plane_strain" else 1.0
        return nsw_growth(log_c_star, log_ductility=np.log(share * conditions[self.ductility]))

    def exponent(self, conditions: Conditions) -> Real:
        """Return the power of C* that the growth rate follows."""
        return NSW_EXPONENT


class KPowerUnits(Section):
    """The units that the coefficient of growth by K was fitted in."""

    rate: Annotated[Unit, unit_of(LENGTH / TIME)]
    """The unit of the growth rate, such as mm/h."""
    K: Annotated[Unit, unit_of(INTENSITY)]
    """The unit of K, such as MPa*m^0.5."""


class KPower(Section):
    """Growth rate D K^n, for a creep-brittle alloy. K includes that of the secondary stresses."""

    stated_as = (K_POWER_GROWTH,)

    type: Literal["k_power"]
    D: PositiveConstant
    """The coefficient."""
    n: PositiveConstant
    """The exponent."""
    units: KPowerUnits
    """The units that D was fitted in, such as {rate: mm/h, K: MPa*m^0.5}."""

    def log_growth(self, log_k: Real, conditions: Conditions) -> Real:
        """Return ln of the growth rate in mm/h, given ln K in MPa √mm."""
        log_k = log_k - math.log(self.units.K.factor)
        log_rate = k_power_growth(log_k, log_d=conditions.log(self.D), n=conditions[self.n])
        return log_rate + math.log(self.units.rate.factor)
