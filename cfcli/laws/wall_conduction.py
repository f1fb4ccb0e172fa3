"""Transient conduction through the wall of a cylinder or a sphere, whose outside is insulated.

The temperature is a sum of modes. Each has a state y, which gains every change of the fluid's
temperature and decays as exp(−rate · t). The properties of the metal and the film coefficient are
constant.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Array, Real
from cfcli.laws.quadrature import gauss_rule
from cfcli.quick_dataclass import dataclass

# With one more that stands for all the faster ones, they give the peak stress to 2e-4.
MODES = 20
_SCAN = 16  # points for each root, at which the equation of the modes is searched for them
_BISECTIONS = 50
_GAUSS_POINTS = 128  # enough for the square of the last mode, which has twenty waves


@dataclass(frozen=True, eq=False)
class WallModes:
    """The modes of a wall, from the slowest to the one that stands for all the rest."""

    rates: Array  # in 1/h
    difference: Array  # The mean temperature less that of the bore is Σ difference · y.
    lag: Array  # The temperature of the fluid less the mean is Σ lag · y.
    profiles: Array  # like `difference`, as (mode, place), for each of the `profile_places`


CONDUCTION = Equation(
    "The temperature through the wall",
    """
    ∂T/∂t = κ ∇²T,  with an insulated outside
    −k ∂T/∂r = h (T_fluid − T),  at the bore
    """,
    """
    T is the metal's temperature at the radius r and the time t. κ is the `thermal_diffusivity`, k
    the `thermal_conductivity` and h the `film_coefficient`. Without that, the bore is as hot as the
    fluid. The laws of life take the mean of T through the wall.
    """,
)


THERMAL_STRESS = Equation(
    "The thermal stress at the bore",
    "σ_T = E α (T_mean − T_bore) / (1 − ν)",
    """
    T_mean is the mean temperature of the wall, and T_bore that of its bore. E is the
    `elastic_modulus`, α the `thermal_expansion` and ν the `poisson_ratio`. σ_T is added to the
    stress whose cycles count.
    """,
)


def thermal_stress(difference: Real, *, modulus: Real, expansion: Real, poisson: Real) -> Real:
    """Return the hoop and axial stress at the bore, Eα/(1 − ν) · (mean − bore temperature).

    Heating compresses the bore. The expansion α is the instantaneous coefficient.
    """
    return modulus * expansion / (1 - poisson) * difference


def ramp_area(bore: float, outer: float, *, is_sphere: bool = False) -> float:
    """Return the area L in: mean − bore temperature = −v L / diffusivity, on a long ramp of rate v.

    A thin wall has L = w² / 3. The closed form loses its digits there, so it is integrated.
    """
    power, (radii, weights) = 2 if is_sphere else 1, _gauss(bore, outer)
    beyond, whole = (outer ** (power + 1) - r ** (power + 1) for r in (radii, bore))
    return float(weights @ (beyond**2 / radii**power) / ((power + 1) * whole))


def profile_places() -> Array:
    """Return the shares of the way from the bore outwards at which the modes have `profiles`."""
    return _gauss(0.0, 1.0)[0]


@lru_cache(maxsize=64)
def wall_modes(
    bore: float, outer: float, diffusivity: float, transfer: float, *, is_sphere: bool = False
) -> WallModes:
    """Return the modes of a wall between two radii [mm], with a diffusivity in mm²/h.

    `transfer` is the film coefficient over the conductivity, in 1/mm. If it is infinite, the bore
    has the temperature of the fluid.
    """
    shape = _sphere_mode if is_sphere else _cylinder_mode
    power, (radii, weights) = 2 if is_sphere else 1, _gauss(bore, outer)

    def boundary(numbers: Array) -> Array:
        value, slope = shape(numbers, bore, outer)
        return value - slope / transfer

    step = math.pi / (_SCAN * (outer - bore))
    numbers = step * np.r_[1e-9, np.arange(1, _SCAN * (MODES + 1))]
    first = np.flatnonzero(np.diff(boundary(numbers) > 0))[:MODES]
    low, high = numbers[first], numbers[first + 1]
    is_positive = boundary(low) > 0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = (boundary(middle) > 0) == is_positive
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    weights = weights * radii**power
    values = shape(low[:, None], radii, outer)[0]
    integrals = values @ weights
    sizes = integrals / (values**2 @ weights)
    lag = sizes * integrals / weights.sum()
    difference, rates = sizes * shape(low, bore, outer)[0] - lag, diffusivity * low**2
    # The last mode makes the response to a step, and that to a long ramp, exact.
    rest = (-1.0 if math.isinf(transfer) else 0.0) - difference.sum()
    delay = -ramp_area(bore, outer, is_sphere=is_sphere) / diffusivity - (difference / rates).sum()
    rate = max(rest / delay, rates[-1]) if delay else rates[-1]
    profiles = sizes[:, None] * values - lag[:, None]
    return WallModes(
        np.r_[rates, rate],
        np.r_[difference, rest],
        np.r_[lag, 1 - lag.sum()],
        np.vstack([profiles, -profiles.sum(axis=0)]),
    )


def _gauss(low: float, high: float) -> tuple[Array, Array]:
    """Return Gauss's points and weights between two radii."""
    points, weights = np.array(gauss_rule(_GAUSS_POINTS)).T
    return low + (high - low) * points, (high - low) * weights


def _cylinder_mode(number: Array, radius: Real, outer: float) -> tuple[Array, Array]:
    """Return the mode of this wave number at a radius, and its slope, which is zero outside."""
    from scipy.special import j0, j1, y0, y1

    here, outside = number * radius, number * outer
    value = j0(here) * y1(outside) - y0(here) * j1(outside)
    return value, -number * (j1(here) * y1(outside) - y1(here) * j1(outside))


def _sphere_mode(number: Array, radius: Real, outer: float) -> tuple[Array, Array]:
    """Return the same for a sphere."""
    from scipy.special import spherical_jn

    depth = number * (outer - radius)
    value = (number * outer * np.cos(depth) - np.sin(depth)) / radius
    # The last term is sin(depth) − depth · cos(depth), in a form that keeps its digits near zero.
    flux = number**2 * outer * radius * np.sin(depth) + depth**2 * spherical_jn(1, depth)
    return value, flux / radius**2
