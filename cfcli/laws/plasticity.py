"""The Ramberg-Osgood stress-strain curve: strain = stress / E + (stress / k)^m.

The exponent m is the reciprocal of the usual strain-hardening exponent n. With the cyclic
constants, the curve relates the amplitudes of a stable loop. The stress, the modulus E and the
strength coefficient k are in one unit, and strains are plain fractions.
Source: this is the form used by Bhattacharya and Ellingwood (1998), chapter 4.
"""

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real

# Stands for a strain of zero, whose logarithm would be infinite.
_LEAST_STRAIN = 1e-100
# A traced loop has a fixed length. Apart from m, the error after each step depends only on the
# ratio of plastic to elastic strain at the root. Over all ratios, and m from 1 to 100, seven steps
# reach rounding error; the tests scan that whole plane.
_NEWTON_STEPS = 8


CYCLIC_CURVE = Equation(
    "The cyclic stress-strain curve",
    "Δε / 2 = Δσ / (2E) + (Δσ / (2H))^M",
    """
    Δε and Δσ are the ranges of strain and stress in a stable loop. E is the `elastic_modulus`, and
    H and M are the constants of `cyclic_hardening`.
    """,
    f"{BHATTACHARYA}, chapter 4, after Ramberg and Osgood",
)


def plastic_strain(stress: Real, *, k: Real, m: Real) -> Real:
    """Return the plastic part of the Ramberg-Osgood strain, (stress / k)^m, for a stress ≥ 0."""
    return (stress / k) ** m


def stress_at_plastic_strain(strain: Real, *, k: Real, m: Real) -> Real:
    """Return the stress, k strain^(1/m), at which the plastic strain has the given value."""
    return k * strain ** (1 / m)


def ramberg_osgood_stress(strain: Real, *, modulus: Real, k: Real, m: Real) -> Real:
    """Return the stress at a total strain: the root of strain = stress / E + (stress / k)^m."""
    log_strain = np.log(np.maximum(strain, _LEAST_STRAIN))
    log_stress = np.minimum(log_strain + np.log(modulus), log_strain / m + np.log(k))
    # The log of the sum is convex, so Newton's method falls to the root without overshooting.
    for _ in range(_NEWTON_STEPS):
        elastic, plastic = np.exp(log_stress) / modulus, np.exp(m * (log_stress - np.log(k)))
        total = elastic + plastic
        log_stress = log_stress - (np.log(total) - log_strain) * total / (elastic + m * plastic)
    return np.exp(log_stress)


NEUBER = Equation(
    "The local strain by Neuber's rule",
    "Δσ Δε = Δσ_e² / E",
    """
    Δσ_e is the range of the elastic stress, and E the `elastic_modulus`. The local ranges of stress
    and strain, Δσ and Δε, also lie on the cyclic stress-strain curve.
    """,
)


def neuber_stress(elastic_stress: Real, *, modulus: Real, k: Real, m: Real) -> Real:
    """Return the local stress by Neuber's rule: stress · strain = elastic_stress² / E.

    With the cyclic constants, both stresses are amplitudes. In the square of the stress, the rule
    is itself a Ramberg-Osgood curve with the exponent (m + 1) / 2, so one solver serves both.
    """
    squared = ramberg_osgood_stress(
        elastic_stress**2 / modulus, modulus=modulus, k=k ** (2 * m / (m + 1)), m=(m + 1) / 2
    )
    return np.sqrt(squared)


def masing_coefficient(k: Real, m: Real) -> Real:
    """Return 2^(1 − 1/m) k, the strength coefficient of a loop's branch, measured from its tip.

    A branch is the cyclic curve doubled in stress and in strain, so that the plastic strain range
    is (stress range / that coefficient)^m.
    """
    return 2 ** (1 - 1 / m) * k
