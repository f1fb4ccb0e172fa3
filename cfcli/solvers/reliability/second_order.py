"""The probability beyond a paraboloid at distance β ≥ 0 with principal curvatures κ.

A positive κ bends the surface away from the origin. Each formula returns NaN where it is not
defined. Equation numbers are those of Harlow and Delph (1997).
"""

import math
from collections.abc import Callable

import numpy as np

from cfcli.graph.arrays import TINY, Array
from cfcli.solvers.reliability.estimate import tail


def _density(beta: float) -> float:
    return math.exp(-beta * beta / 2) / math.sqrt(2 * math.pi)


def _product(scale: float, curvatures: Array) -> float:
    factors = 1 + scale * curvatures
    return float(np.prod(factors**-0.5)) if (factors > 0).all() else math.nan


def breitung(beta: float, curvatures: Array) -> float:
    """Return Breitung's asymptotic probability (equation 24)."""
    return tail(beta) * _product(beta, curvatures)


def hohenbichler(beta: float, curvatures: Array) -> float:
    """Return Breitung's probability with φ(β)/Φ(−β) for β, which suits a small β better."""
    return tail(beta) * _product(_density(beta) / tail(beta), curvatures)


def mform(beta: float, curvatures: Array) -> float:
    """Return Hohenbichler's value with only the largest curvature (Vojdani et al., 3.3.2)."""
    return hohenbichler(beta, curvatures[np.argsort(np.abs(curvatures))[-1:]])


def tvedt(beta: float, curvatures: Array) -> float:
    """Return Tvedt's three-term approximation (equations 23 to 25)."""
    first = _product(beta, curvatures)
    lead = beta * tail(beta) - _density(beta)
    second = first - _product(beta + 1, curvatures)
    third = first - float(np.prod((1 + (beta + 1j) * curvatures) ** -0.5).real)
    return tail(beta) * first + lead * (second + (beta + 1) * third)


def paraboloid(beta: float, curvatures: Array) -> float:
    """Return Tvedt's exact integral (equations 26 to 28), inverted through its saddle point."""
    from scipy.optimize import brentq

    def slope(s: float) -> float:
        return s - beta - 1 / s - float((curvatures / (1 + s * curvatures)).sum()) / 2

    pole = 1 / max(-curvatures.min(initial=0.0), TINY)
    saddle = brentq(slope, 1e-9, min(pole * (1 - 1e-12), beta + curvatures.size + 2))
    # The trapezoid rule converges exponentially once its step is well inside the nearest pole.
    step = min(saddle, pole - saddle, 1.0) / 6
    if step < 1e-4:
        return math.nan
    s = saddle + 1j * np.arange(0, 10, step)
    exponent = s * (s / 2 - beta) - np.log(s) - np.log(1 + np.outer(s, curvatures)).sum(axis=1) / 2
    return float(np.trapezoid(np.exp(exponent).real, dx=step)) / math.pi


FORMULAS: dict[str, Callable[[float, Array], float]] = {
    "breitung": breitung,
    "hohenbichler": hohenbichler,
    "mform": mform,
    "tvedt": tvedt,
    "paraboloid": paraboloid,
}


def both_tails(first: float, second: float, rho: float) -> float:
    """Return P[U > first and V > second] for standard normals of correlation rho."""
    from scipy.integrate import quad

    far, near = max(first, second), min(first, second)
    spread = math.sqrt(max(1 - rho * rho, 1e-12))

    def integrand(step: float) -> float:
        return math.exp(-step * (far + step / 2)) * tail((near - rho * (far + step)) / spread)

    return _density(far) * float(quad(integrand, 0, 10 + abs(far), epsabs=1e-7, full_output=1)[0])
