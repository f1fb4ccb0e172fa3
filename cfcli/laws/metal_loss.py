"""The strength of a pipe under internal pressure, where corrosion has made one pit in its wall.

The pipe has the outer diameter D and the wall t. The pit has the axial length L, and its greatest
depth is the share x of the wall. Lengths are in mm, and stresses and pressures in MPa.

Both burst formulas have the form p = p₀ (1 − a x) / (1 − a x / M). They were taken from the open
package pipenostics, and not from the standards. Neither has a safety factor.
"""

from collections.abc import Callable

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real
from cfcli.laws.bulging import folias_factor, folias_length_parameter
from cfcli.quick_dataclass import dataclass

FLOW_STRESS_ABOVE_YIELD = 69.0  # MPa, which is 10 ksi

_LEAST_DENOMINATOR = 1e-9  # It is zero only for a pit of no length.


def length_parameter(length: Real, *, diameter: Real, thickness: Real) -> Real:
    """Return Z = L² / (D t), on which the bulging of the wall depends."""
    return length * length / (diameter * thickness)


def dnv_length_correction(z: Real) -> Real:
    """Return the bulging factor Q = √(1 + 0.31 Z) of DNV-RP-F101."""
    return np.sqrt(1 + 0.31 * z)


@dataclass(frozen=True, slots=True, kw_only=True)
class BurstFormula:
    """A burst pressure of the form p₀ (1 − a x) / (1 − a x / M)."""

    name: str
    area_factor: float  # a: the area of metal that is lost, over depth times length
    bulging: Callable[[Real], Real]  # M, from the length parameter Z
    uses_mean_diameter: bool  # in p₀, in place of the outer one
    deepest: float  # the share of the wall up to which it holds

    def plain_pipe_pressure(self, strength: Real, *, diameter: Real, thickness: Real) -> Real:
        """Return p₀, the burst pressure without a pit: 2 t σ / D, or 2 t σ / (D − t)."""
        across = diameter - thickness if self.uses_mean_diameter else diameter
        return 2 * thickness * strength / across

    def remaining_strength(self, relative_depth: Real, z: Real) -> Real:
        """Return p / p₀ for a pit whose depth is this share of the wall, from 0 to 1."""
        lost = self.area_factor * relative_depth
        return (1 - lost) / np.maximum(1 - lost / self.bulging(z), _LEAST_DENOMINATOR)

    def critical_depth(self, load: Real, z: Real) -> Real:
        """Return the share of the wall at which a pit bursts, where p / p₀ is `load`.

        It exceeds 1 if the pit never bursts, and is negative if the plain pipe does.
        """
        relief = 1 - np.minimum(load, 1.0) / self.bulging(z)
        return (1 - load) / (self.area_factor * np.maximum(relief, _LEAST_DENOMINATOR))


MODIFIED_B31G = BurstFormula(
    name="modified B31G",
    area_factor=0.85,
    bulging=folias_factor,
    uses_mean_diameter=False,
    deepest=0.8,
)
DNV_RP_F101 = BurstFormula(
    name="DNV-RP-F101",
    area_factor=1.0,
    bulging=dnv_length_correction,
    uses_mean_diameter=True,
    deepest=0.85,
)


B31G_BURST = Equation(
    "Burst pressure by modified B31G",
    "p_b = X (2 t σ_f / D) (1 − 0.85 d/t) / (1 − 0.85 (d/t) / M)",
    """
    The pit bursts when the pressure reaches p_b. D is the pipe's outer diameter, t its wall, d the
    pit's depth, and X the `model_error`. M is the bulging factor, and σ_f the `flow_stress`, which
    is the yield strength plus 69 MPa unless it is given. There is no safety factor.
    """,
    "Modified B31G, as the package pipenostics has it. The standard was not consulted",
)


DNV_BURST = Equation(
    "Burst pressure by DNV-RP-F101",
    "p_b = X (2 t σ_u / (D − t)) (1 − d/t) / (1 − (d/t) / Q),  with Q = √(1 + 0.31 L² / (D t))",
    """
    The pit bursts when the pressure reaches p_b. D is the pipe's outer diameter, t its wall, d the
    pit's depth, and X the `model_error`. L is the pit's length, and σ_u the `ultimate_strength`.
    There is no safety factor.
    """,
    "DNV-RP-F101, as the package pipenostics has it. The standard was not consulted",
)


RUPTURE = Equation(
    "Whether a burst runs along the pipe",
    "p ≥ 2 t σ_f / (D M)",
    """
    A burst is a `rupture` if the pressure p meets this, and otherwise a `large_leak`. t is the
    wall, D the outer diameter, σ_f the flow stress and M the bulging factor.
    """,
)


def rupture_pressure(length: Real, flow_stress: Real, *, diameter: Real, thickness: Real) -> Real:
    """Return 2 t σf / (D M), the pressure from which a slit through the wall runs along it."""
    z = length_parameter(length, diameter=diameter, thickness=thickness)
    return 2 * thickness * flow_stress / (diameter * folias_factor(z))


def rupture_length(pressure: Real, flow_stress: Real, *, diameter: Real, thickness: Real) -> Real:
    """Return the length of the shortest slit that runs under a pressure, which must be positive."""
    factor = 2 * thickness * flow_stress / (diameter * pressure)
    return np.sqrt(folias_length_parameter(factor) * diameter * thickness)
