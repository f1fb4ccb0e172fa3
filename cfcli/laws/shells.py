"""The stress and the strength of a thin cylindrical shell under internal pressure.

Lengths are in one unit, and so are stresses and pressures.
Source: Bhattacharya and Ellingwood (1998), chapter 6, whose equation numbers are given.
"""

import math

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real

HOOP_STRESS = Equation(
    "The stress that drives creep in an event",
    "σ = p r / h",
    "p is the event's `pressure`, r the `radius`, and h the wall that is left.",
    f"{BHATTACHARYA}, equation 6.39",
)


def hoop_stress(pressure: Real, *, radius: Real, thickness: Real) -> Real:
    """Return the membrane stress around the cylinder, p r / h (equation 6.39)."""
    return pressure * radius / thickness


SHELL_YIELD = Equation(
    "Failure of a stiffened shell under pressure",
    "p ≥ σ_y (1 − D_0) (2h / √3 + A / s) / r",
    """
    The shell fails in an event whose peak `pressure` p meets this. σ_y is the `yield_strength`, D_0
    the `initial_damage`, h the wall that is left, and r the `radius`. A is the area of a ring and s
    their spacing. Any event fails a shell that has no wall left.
    """,
    f"{BHATTACHARYA}, equation 6.5",
)


def yield_pressure(
    strength: Real, *, radius: Real, thickness: Real, ring_thickness: Real = 0.0
) -> Real:
    """Return the pressure at which the wall and its stiffening rings yield, by `SHELL_YIELD`.

    `ring_thickness` is A / s, the area of one ring over the distance between rings.
    """
    return (2 / math.sqrt(3) * thickness + ring_thickness) * (strength / radius)
