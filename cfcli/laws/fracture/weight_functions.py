"""K of a surface crack under any stress through the wall, by Shen and Glinka's weight functions.

The crack has the depth a, in mm, and x = a/t. Its influence coefficients F0 and F1 are K/√(πa)
under a uniform stress of 1 and under the stress u/a, at the depth u. K is in MPa √mm.
Source: the program HELPR 2.1.
"""

import math
from functools import cache

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real
from cfcli.laws.fracture.wall_stress import WallStress

_POWERS = range(4)  # of z, in either weight function


WEIGHT_FUNCTIONS = Equation(
    "K of a surface crack under any stress, by weight functions",
    """
    deepest point:  K = √(π a) (√8 / π) ∫ σ(a − a z²) (1 + M_1 z + 3z² + M_3 z³) dz
    M_1 = √2 π (3 F_1 − F_0) − 4.8,  M_3 = √18 π (F_0 − 2 F_1) + 1.6
    surface:  K = √(π a) (4 / π) ∫ σ(a z²) (1 + N_1 z + N_2 z² + N_3 z³) dz
    N_1 = 3π (2 F_0 − 5 F_1) − 8,  N_2 = 15π (3 F_1 − F_0) + 15,  N_3 = 3π (3 F_0 − 10 F_1) − 8
    """,
    """
    The integrals run over z from 0 to 1. σ(u) is the stress at the depth u in the wall without its
    crack, and a is the crack's depth. F_0 and F_1 are K / √(π a) at that point, under the stresses
    1 and u/a.
    """,
    "Shen and Glinka's weight functions, as the program HELPR 2.1 has them",
)


def deepest_point(stress: WallStress, a: Real, x: Real, f0: Real, f1: Real) -> Real:
    """Return K at the deepest point by `WEIGHT_FUNCTIONS`, whose integral is taken exactly."""
    terms = _terms(stress, x)
    moments = [sum(c * _deep_moment(n, j) for n, c in enumerate(terms)) for j in _POWERS]
    for start, slope in stress.corners:
        beyond = np.maximum(1 - start / x, 0.0)
        for j, power in enumerate(_half_powers(beyond)):
            moments[j] = moments[j] + slope * x * power * (2 / ((j + 1) * (j + 3)))
    m1 = math.sqrt(2) * math.pi * (3 * f1 - f0) - 4.8
    m3 = math.sqrt(18) * math.pi * (f0 - 2 * f1) + 1.6
    integral = moments[0] + m1 * moments[1] + 3 * moments[2] + m3 * moments[3]
    return math.sqrt(8) / math.pi * np.sqrt(np.pi * a) * integral


def surface_point(stress: WallStress, a: Real, x: Real, f0: Real, f1: Real) -> Real:
    """Return K at the surface by `WEIGHT_FUNCTIONS`, whose integral is taken exactly."""
    terms = _terms(stress, x)
    moments = [sum(c / (2 * n + j + 1) for n, c in enumerate(terms)) for j in _POWERS]
    for start, slope in stress.corners:
        before = np.minimum(start / x, 1.0)
        for j, power in enumerate(_half_powers(before)):
            own = 1 / (j + 3) - before / (j + 1) + power * (2 / ((j + 1) * (j + 3)))
            moments[j] = moments[j] + slope * x * own
    n1 = 3 * math.pi * (2 * f0 - 5 * f1) - 8
    n2 = 15 * math.pi * (3 * f1 - f0) + 15
    n3 = 3 * math.pi * (3 * f0 - 10 * f1) - 8
    integral = moments[0] + n1 * moments[1] + n2 * moments[2] + n3 * moments[3]
    return 4 / math.pi * np.sqrt(np.pi * a) * integral


def _terms(stress: WallStress, x: Real) -> list[Real]:
    """Return the coefficients of the profile's polynomial in u/a."""
    power: Real = 1.0
    terms = []
    for coefficient in stress.polynomial:
        terms.append(coefficient * power)
        power = power * x
    return terms


def _half_powers(value: Real) -> list[Real]:
    """Return the value to the powers 1.5, 2, 2.5 and 3."""
    root, square = np.sqrt(value), value * value
    return [value * root, square, square * root, square * value]


@cache
def _deep_moment(n: int, j: int) -> float:
    """Return ∫ (1 − z²)^n z^j dz over 0 < z < 1, which is half a beta function."""
    return math.gamma(n + 1) * math.gamma((j + 1) / 2) / math.gamma(n + (j + 3) / 2) / 2
