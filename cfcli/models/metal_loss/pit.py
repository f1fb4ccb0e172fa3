"""The growth of one pit, and the depth and the age at which it fails.

Depths are shares of the wall here. Both sizes only grow, so the critical depth only falls, and a
pit that has failed by one age has failed by every later one.
"""

from __future__ import annotations

import numpy as np

from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.inputs.values import Value
from cfcli.laws.metal_loss import BurstFormula, length_parameter, rupture_length
from cfcli.quick_dataclass import dataclass

# These stand for zero in a denominator: a rate per hour, and a pressure in MPa.
_LEAST_RATE, _LEAST_PRESSURE = 1e-40, 1e-9
# Each halves the error of a life, which ends near 1e-11 of the time to corrode through the wall.
_BISECTIONS = 36


@dataclass(frozen=True, kw_only=True, eq=False)
class PitInputs:
    """The inputs of a case that describe one pit, in mm, MPa and hours."""

    formula: BurstFormula
    diameter: Value
    thickness: Value
    depth: Value
    length: Value
    depth_rate: Value
    length_rate: Value
    strength: Value  # the one that the formula takes
    flow_stress: Value | None
    model_error: Value
    leak_depth: Value
    pressure: Value

    def at(self, x: Inputs) -> Pit:
        """Return the pit in each sample."""
        diameter, thickness = self.diameter.at(x), self.thickness.at(x)
        plain = self.formula.plain_pipe_pressure(
            self.strength.at(x), diameter=diameter, thickness=thickness
        )
        return Pit(
            formula=self.formula,
            diameter=diameter,
            thickness=thickness,
            initial_depth=np.maximum(self.depth.at(x), 0.0) / thickness,
            initial_length=np.maximum(self.length.at(x), 0.0),
            depth_rate=self.depth_rate.at(x) / thickness,
            length_rate=self.length_rate.at(x),
            plain_pipe_pressure=self.model_error.at(x) * plain,
            flow_stress=self.flow_stress.at(x) if self.flow_stress else None,
            leak_depth=self.leak_depth.at(x),
            pressure=self.pressure.at(x),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Pit:
    """One pit, with a value of each input for each sample."""

    formula: BurstFormula
    diameter: Real
    thickness: Real
    initial_depth: Real
    initial_length: Real
    depth_rate: Real
    length_rate: Real
    plain_pipe_pressure: Real  # at which the pipe bursts without a pit, with the model's error
    flow_stress: Real | None
    leak_depth: Real
    pressure: Real

    @property
    def _lengthens(self) -> bool:
        return not (is_fixed(self.length_rate) and self.length_rate == 0)

    def depth(self, age: Real) -> Real:
        """Return the depth at an age. It goes on beyond the wall, so that margins stay smooth."""
        return self.initial_depth + self.depth_rate * age

    def length(self, age: Real) -> Real:
        """Return the length at an age, in mm."""
        if not self._lengthens:
            return self.initial_length
        return self.initial_length + self.length_rate * age

    def age_at_depth(self, depth: Real) -> Real:
        """Return the age at which the pit is this deep, which is vast if it does not deepen."""
        left = np.maximum(depth - self.initial_depth, 0.0)
        return left / np.maximum(self.depth_rate, _LEAST_RATE)

    def _z(self, length: Real) -> Real:
        return length_parameter(length, diameter=self.diameter, thickness=self.thickness)

    def burst_pressure(self, depth: Real, length: Real) -> Real:
        """Return the pressure at which a pit of this size bursts, in MPa."""
        share = self.formula.remaining_strength(np.minimum(depth, 1.0), self._z(length))
        return self.plain_pipe_pressure * share

    def critical_depth(self, length: Real) -> Real:
        """Return the depth at which a pit of this length bursts under the pressure."""
        load = self.pressure / self.plain_pipe_pressure
        return self.formula.critical_depth(load, self._z(length))

    def leak_margin(self, age: Real) -> Real:
        """Return the depth that is left to the leak depth."""
        return self.leak_depth - self.depth(age)

    def burst_margin(self, age: Real) -> Real:
        """Return the depth that is left to the critical one, whether or not a leak comes first."""
        return self.critical_depth(self.length(age)) - self.depth(age)

    def margin_at_depth(self, depth: Real) -> Real:
        """Return a value that is at most zero if the pit bursts before it is deeper than this."""
        return self.critical_depth(self.length(self.age_at_depth(depth))) - depth

    def rupture_margin(self) -> Real:
        """Return a value that is at most zero if the pit is long enough to run when it bursts."""
        assert self.flow_stress is not None
        pressure = np.maximum(self.pressure, _LEAST_PRESSURE)
        running = rupture_length(
            pressure, self.flow_stress, diameter=self.diameter, thickness=self.thickness
        )
        to_grow = running - self.initial_length
        margin = to_grow / np.sqrt(self.diameter * self.thickness)
        if not self._lengthens:
            return margin
        # A shorter pit runs too, if it is still intact when it has grown to that length.
        age = np.maximum(to_grow, 0.0) / np.maximum(self.length_rate, _LEAST_RATE)
        return np.minimum(margin, self.depth(age) - self.critical_depth(running))

    def life(self) -> Real:
        """Return the age at which the pit leaks or bursts, which is infinite if it does neither."""
        critical = np.minimum(self.leak_depth, self.critical_depth(self.initial_length))
        can_get_there = np.maximum(self.depth_rate > 0, self.initial_depth >= critical)
        life = np.where(can_get_there, self.age_at_depth(critical), np.inf)
        return np.minimum(life, self._burst_age()) if self._lengthens else life

    def _burst_age(self) -> Real:
        """Return the age at which a pit that also lengthens bursts, by bisection.

        The age is scale · u / (1 − u), so that u from 0 to 1 covers all ages.
        """
        pace = self.depth_rate + self.length_rate / np.sqrt(self.diameter * self.thickness)
        scale = 1 / np.maximum(pace, _LEAST_RATE)
        intact: Real = 0.0
        step = 1.0
        for _ in range(_BISECTIONS):
            step /= 2
            u = intact + step
            intact = intact + step * (self.burst_margin(scale * u / (1 - u)) > 0)
        u = intact + step / 2
        return np.where(intact < 1 - step, scale * u / (1 - u), np.inf)
