"""The time to creep rupture under a steady stress and temperature.

Lives span many decades, so each function returns the natural logarithm of the life.
"""

import math
from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import Real


def larson_miller(
    stress: Real, temperature: Real, *, c: Real, coefficients: Sequence[Real]
) -> Real:
    """Return ln t_r, from T (c + log10 t_r) = a0 + a1 x + a2 x² + ..., where x = log10(stress).

    stress > 0, absolute temperature T and t_r are in the units that the constants were fitted in.
    Source: Larson and Miller, Trans. ASME 74 (1952), here with a polynomial master curve.
    """
    x = np.log10(stress)
    parameter = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        parameter = parameter * x + coefficient
    return math.log(10) * (parameter / temperature - c)
