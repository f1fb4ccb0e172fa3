"""Zhurkov's kinetic law of strength, by which the life is t0 exp((U0 − γ stress) / kT).

t0 is the period of atomic vibration, U0 the activation energy, γ the lethargy coefficient and k the
gas constant. U0, γ stress and kT are in one unit of energy per mole. The laws work in logarithms.
"""

import math
from typing import Literal

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Array, Real

GAS_CONSTANT = 8314.462618  # N mm / (mol K)
# A traced loop has a fixed length. This many steps reach rounding error for a barrier above 1e-3.
_NEWTON_STEPS = 6


ZHURKOV = Equation(
    "Life by Zhurkov's law",
    "t_r = t_0 exp((U_0 − γ σ) / (k T))",
    """
    t_r is the life under the steady stress σ at the absolute temperature T. t_0 is the
    `vibration_period`, U_0 the `activation_energy`, γ the `lethargy` and k the `gas_constant`.
    """,
)


def zhurkov(
    stress: Real,
    thermal_energy: Real,
    *,
    vibration_period: Real,
    activation_energy: Real,
    lethargy: Real,
) -> Real:
    """Return ln of the life under a steady stress, in the unit of the vibration period.

    `thermal_energy` is kT.
    """
    return np.log(vibration_period) + (activation_energy - lethargy * stress) / thermal_energy


def barrier_overcome(
    time: Real, thermal_energy: Real, *, vibration_period: Real, activation_energy: Real
) -> Real:
    """Return U0 / kT − ln(time / t0), by which stress lowered the barrier of a test that broke."""
    return activation_energy / thermal_energy - np.log(time / vibration_period)


LETHARGY_FROM_TEST = Equation(
    "The lethargy coefficient from one test",
    """
    γ = x k T / σ,  with c = U_0 / (k T) − ln(t / t_0)
    x = c for a held stress, and (e^x − 1) / x = e^c for a ramp
    """,
    """
    The test broke at the stress σ after the time t, at the absolute temperature T. The other
    symbols are those of Zhurkov's law. With `one_step`, x = c + ln c / (1 − 1/c).
    """,
)


def lethargy_exponent(c: Real, test: Literal["held", "ramp", "one_step"]) -> Real:
    """Return x = γ stress / kT of a test that broke, where c is its `barrier_overcome`.

    Under a held stress, x = c. Under a ramp from zero, (e^x − 1) / x = e^c. `one_step` is a single
    Newton step towards the root for a ramp, which is how the published values were found.
    """
    if test == "held":
        return c
    if test == "one_step":
        return c + np.log(c) / (1 - 1 / c)
    x = c + np.log(1 + c)
    for _ in range(_NEWTON_STEPS):
        rest = 1 - np.exp(-x)
        x = x - (x + np.log(rest / x) - c) / (1 / rest - 1 / x)
    return x


def log_swing(x: Real, form: str) -> Real:
    """Return ln of the factor by which a sinusoidal stress multiplies the rate of damage.

    x is γ · amplitude / kT. The factor is the mean of exp(x cos) over a cycle, which is the Bessel
    function I0(x). The form `asymptotic` takes e^x / √(2πx), and `bound` the upper bound √I0(2x).
    """
    from scipy.special import i0e

    x = np.abs(x)
    if form == "asymptotic":
        return np.where(x > 0, x - np.log(2 * math.pi * x) / 2, 0.0)
    return x + (np.log(i0e(2 * x)) / 2 if form == "bound" else np.log(i0e(x)))


def log_mean(logs: Array, axis: int) -> Array:
    """Return ln of the mean of exp(logs) along an axis, without overflow."""
    top = logs.max(axis=axis)
    mean: Array = top + np.log(np.exp(logs - np.expand_dims(top, axis)).mean(axis=axis))
    return mean
