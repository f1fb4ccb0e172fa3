"""Creep and fatigue lives. Each function returns the natural logarithm of the life."""

import math
from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import Real

_NEWTON_STEPS = 10


def larson_miller(
    stress: Real, temperature: Real, *, c: Real, coefficients: Sequence[Real]
) -> Real:
    """ln t_r, from T (c + log10 t_r) = a0 + a1 x + a2 x² + ..., where x = log10(stress).

    stress > 0, absolute temperature T and t_r are in the units that the constants were fitted in.
    Source: Larson and Miller, Trans. ASME 74 (1952), here with a polynomial master curve.
    """
    x = np.log10(stress)
    parameter = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        parameter = parameter * x + coefficient
    return math.log(10) * (parameter / temperature - c)


def basquin(amplitude: Real, *, reference_stress: Real, reference_life: Real, m: Real) -> Real:
    """ln N, from N = reference_life (amplitude / reference_stress)^−m; N in cycles.

    Basquin's own form, amplitude = σf (2N)^b, has a reference life of half a cycle and m = −1/b.
    """
    return np.log(reference_life) - m * (np.log(amplitude) - np.log(reference_stress))


def coffin_manson(strain_range: Real, *, elastic: Real, b: Real, ductility: Real, c: Real) -> Real:
    """ln N, from strain_range / 2 = elastic (2N)^b + ductility (2N)^c; N in cycles.

    elastic is the fatigue strength coefficient over the elastic modulus; b and c are negative.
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
