"""The laws of `fatigue_growth` and `creep_growth`."""

from __future__ import annotations

import math
from typing import Annotated, Literal

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, Range, Section, fixed, unit_of
from cfcli.inputs.units.quantities import FORCE, INTENSITY, LENGTH, TIME, Unit
from cfcli.inputs.values import Fixed
from cfcli.materials.fitted_rates import FromTests
from cfcli.materials.growth_rate_process import RateProcess
from cfcli.materials.life.constants import Conditions, Constant, PositiveConstant, constant

WalkerExponent = Annotated[Constant, constant(within=Range(0, 1))]


class ParisUnits(Section):
    growth: Annotated[Unit, unit_of(LENGTH)]
    """The unit of the growth in one cycle, such as mm or m."""
    K: Annotated[Unit, unit_of(INTENSITY)]
    """The unit of ΔK, such as MPa*m^0.5."""


class ParisStage(Section):
    C: PositiveConstant
    """The coefficient."""
    m: PositiveConstant
    """The exponent."""

    def line(self, log_range: Real, conditions: Conditions) -> Real:
        return conditions.log(self.C) + conditions[self.m] * log_range


class Paris(ParisStage, FromTests):
    """Growth per cycle C ΔK^m."""

    type: Literal["paris"]
    units: ParisUnits
    """The units that C was fitted in, such as {growth: mm, K: MPa*m^0.5}."""
    second_stage: ParisStage | None = None
    """The line that takes over above the ΔK at which the two meet."""
    threshold: Annotated[Constant, constant(INTENSITY, NOT_NEGATIVE)] | None = None
    """The ΔK below which cycles do not grow the crack."""
    measured_at_ratio: Annotated[float, fixed(within=Range(-100, 1, True, False))] | None = None
    """The load ratio of the tests behind the law."""
    walker_exponent: WalkerExponent | None = None
    """γ, which carries the rate and the threshold to other ratios from 0 up; 1 is no effect."""
    walker_exponent_below_zero: WalkerExponent = Fixed(0.0)
    """γ for negative ratios. With 0, only the tensile part of a cycle counts."""
    process: RateProcess | None = None
    """A random factor on the rate, which varies as the crack grows."""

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

    def log_growth(self, log_range: Real, conditions: Conditions) -> Real:
        """ln of the growth per cycle in mm, from ln ΔK in MPa √mm."""
        log_range = log_range - math.log(self.units.K.factor)
        line = self.line(log_range, conditions)
        if (second := self.second_stage) is not None:
            other, steeper = second.line(log_range, conditions), conditions[second.m]
            line = np.where(
                steeper > conditions[self.m], np.maximum(line, other), np.minimum(line, other)
            )
        return line + math.log(self.units.growth.factor)

    def log_walker(self, ratio: Real, conditions: Conditions, *, closure: bool) -> Real:
        """ln of the factor that turns ΔK into that of equal effect at the ratio of the tests.

        Where closure deals with the compressive part of a cycle, this must not do so again.
        """
        if self.walker_exponent is None:
            return 0.0
        above = 1 - conditions[self.walker_exponent]
        below = 0.0 if closure else 1 - conditions[self.walker_exponent_below_zero]

        def to_zero(r: Real) -> Real:
            return -above * np.log(1 - np.maximum(r, 0.0)) - below * np.log(1 - np.minimum(r, 0.0))

        return to_zero(ratio) - to_zero(self.measured_at_ratio)


class CreepGrowthUnits(Section):
    rate: Annotated[Unit, unit_of(LENGTH / TIME)]
    """The unit of the growth rate, such as mm/h."""
    c_star: Annotated[Unit, unit_of(FORCE / LENGTH / TIME)]
    """The unit of C*, such as N/mm/h or MPa*m/h."""


class CStar(Section):
    """Growth rate A (C*)^q, with C* = strain rate · K² / reference stress."""

    type: Literal["c_star"]
    A: PositiveConstant
    """The coefficient."""
    q: Annotated[Constant, constant(within=Range(0, 1, includes_lowest=False))]
    """The exponent."""
    units: CreepGrowthUnits
    """The units that A was fitted in, such as {rate: mm/h, c_star: N/mm/h}."""

    def log_growth(self, log_c_star: Real, conditions: Conditions) -> Real:
        """ln of the rate in mm/h, from ln C* in N/(mm h)."""
        driven = conditions[self.q] * (log_c_star - math.log(self.units.c_star.factor))
        return conditions.log(self.A) + driven + math.log(self.units.rate.factor)
