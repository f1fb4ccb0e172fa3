"""Cycles to fatigue failure, from the stress or the strain of a cycle.

Lives span many decades, so each law returns the natural logarithm of the life.
"""

import math
from collections.abc import Sequence

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real
from cfcli.laws.polynomials import polynomial

# A traced loop has a fixed length. This many steps reach rounding error for a metal's exponents.
_NEWTON_STEPS = 10


BASQUIN = Equation(
    "Fatigue life by Basquin",
    "σ_a = σ′_f (2N)^b,  or  N = N_ref (σ_a / σ_ref)^(−m)",
    """
    N is the cycles to failure at the stress amplitude σ_a. σ′_f is the `strength_coefficient`, and
    b the exponent. In the second form, N_ref is the `reference_life` at the `reference_stress`
    σ_ref, and m the inverse slope. Amplitudes up to any `endurance_limit` do no damage.
    """,
    f"{BHATTACHARYA}, equation 2.10",
)


def basquin(amplitude: Real, *, reference_stress: Real, reference_life: Real, m: Real) -> Real:
    """Return ln N by the second form of `BASQUIN`, with the two stresses in one unit.

    The first form is the same with a reference life of half a cycle and m = −1/b.
    """
    return np.log(reference_life) - m * (np.log(amplitude) - np.log(reference_stress))


COFFIN_MANSON = Equation(
    "Fatigue life by Coffin and Manson",
    "Δε / 2 = (σ′_f / E) (2N)^b + ε′_f (2N)^c",
    """
    N is the cycles to failure at the total strain range Δε. σ′_f is the `strength_coefficient`,
    ε′_f the `ductility_coefficient` and E the `elastic_modulus`. b and c are the exponents.
    """,
    f"{BHATTACHARYA}, equation 2.11",
)


def coffin_manson(strain_range: Real, *, elastic: Real, b: Real, ductility: Real, c: Real) -> Real:
    """Return ln N by `COFFIN_MANSON`, for a strain range as a plain fraction.

    `elastic` is the fatigue strength coefficient over the elastic modulus, `ductility` is the
    fatigue ductility coefficient, and b and c are negative.
    """
    log_amplitude = np.log(strain_range / 2)
    log_elastic, log_plastic = np.log(elastic) - log_amplitude, np.log(ductility) - log_amplitude
    # The log of the sum is convex and falling in ln 2N, and both terms alone give too short a
    # life. So Newton's method rises to the root without overshooting, in a fixed number of steps.
    log_reversals = np.maximum(-log_elastic / b, -log_plastic / c)
    for _ in range(_NEWTON_STEPS):
        first = np.exp(log_elastic + b * log_reversals)
        second = np.exp(log_plastic + c * log_reversals)
        total = first + second
        log_reversals = log_reversals - np.log(total) * total / (b * first + c * second)
    return log_reversals - math.log(2)


def coffin_manson_swt(
    strain_range: Real,
    max_stress: Real,
    *,
    strength: Real,
    elastic: Real,
    b: Real,
    ductility: Real,
    c: Real,
) -> Real:
    """Return ln N by the Smith-Watson-Topper form of `coffin_manson`, which allows for mean stress.

    It is max_stress · strain_range / 2 = σf (elastic (2N)^2b + ductility (2N)^(b + c)): each side
    is multiplied by that of Basquin's law. `strength` is σf, in the unit of max_stress > 0.
    """
    return coffin_manson(
        strain_range * max_stress / strength, elastic=elastic, b=2 * b, ductility=ductility, c=b + c
    )


POLYNOMIAL_STRAIN_LIFE = Equation(
    "Fatigue life by polynomial curves",
    "log₁₀ N = a_0 + a_1 x + a_2 x² + …,  with x = log₁₀ Δε",
    """
    N is the cycles to failure at the total strain range Δε, as a fraction. The a_i are the
    `coefficients` of the first curve whose temperature is at or above the cycle's. Beyond its
    lowest and highest strain range, a curve keeps its last slope.
    """,
    "The fatigue curves of srlife (Argonne), but for the extension beyond their ends",
)


def polynomial_strain_life(
    strain_range: Real, *, coefficients: Sequence[float], lowest: float, highest: float
) -> Real:
    """Return ln N by `POLYNOMIAL_STRAIN_LIFE`, for strain ranges as plain fractions.

    Beyond `lowest` and `highest` the curve is its tangent there. The source raises a smaller range
    to `lowest`, which would make every ripple of a record do as much damage as a cycle of that
    size.
    """
    x, low, high = np.log10(strain_range), math.log10(lowest), math.log10(highest)
    log10_life = polynomial(coefficients, np.clip(x, low, high))
    derivative = [power * each for power, each in enumerate(coefficients)][1:] or [0.0]
    at_low, at_high = (polynomial(derivative, end) for end in (low, high))
    below, above = np.minimum(x - low, 0.0), np.maximum(x - high, 0.0)
    return math.log(10) * (log10_life + at_low * below + at_high * above)
