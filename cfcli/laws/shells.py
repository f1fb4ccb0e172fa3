"""The stress and the strength of a thin cylindrical shell under internal pressure.

Lengths are in one unit, and so are stresses and pressures.
Source: Bhattacharya and Ellingwood (1998), chapter 6, whose equation numbers are given.
"""

import math

from cfcli.graph.arrays import Real


def hoop_stress(pressure: Real, *, radius: Real, thickness: Real) -> Real:
    """Return the membrane stress around the cylinder, p r / h (equation 6.39)."""
    return pressure * radius / thickness


def yield_pressure(
    strength: Real, *, radius: Real, thickness: Real, ring_thickness: Real = 0.0
) -> Real:
    """Return the pressure at which the wall and its stiffening rings yield (equation 6.5).

    It is strength (2 h / √3 + A / s) / r. `ring_thickness` is A / s, the area of one ring over
    the distance between rings.
    """
    return (2 / math.sqrt(3) * thickness + ring_thickness) * (strength / radius)
