"""Corrections of a fatigue law, which is for fully reversed cycles, to a mean stress.

By Goodman, Gerber and Morrow, a mean stress leaves a share of the fatigue strength. The amplitude
over that share is the fully reversed amplitude of equal life. All stresses are in one unit.
Source: as summarised by Ince and Glinka, Fatigue & Fracture of Engineering Materials & Structures
(2011), doi:10.1111/j.1460-2695.2011.01577.x.
"""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

_SOURCE = "As summarised by Ince and Glinka (2011), doi:10.1111/j.1460-2695.2011.01577.x"
_BY_ULTIMATE_STRENGTH = """
    σ_ar is the fully reversed amplitude that has the same life as the amplitude σ_a at the mean
    stress σ_m. σ_u is the `ultimate_strength`.
    """
# Stands for the product of a cycle without tension, which does no damage, under a later logarithm.
_LEAST_PRODUCT = 1e-30


GOODMAN = Equation(
    "Mean stress by Goodman",
    "σ_ar = σ_a / (1 − max(σ_m, 0) / σ_u)",
    _BY_ULTIMATE_STRENGTH,
    _SOURCE,
)


def goodman(mean: Real, *, strength: Real) -> Real:
    """Return the share 1 − mean / σ_u, with the tensile strength σ_u, or 1 in compression."""
    return 1 - np.maximum(mean / strength, 0.0)


GERBER = Equation(
    "Mean stress by Gerber",
    "σ_ar = σ_a / (1 − (max(σ_m, 0) / σ_u)²)",
    _BY_ULTIMATE_STRENGTH,
    _SOURCE,
)


def gerber(mean: Real, *, strength: Real) -> Real:
    """Return the share 1 − (mean / σ_u)², where σ_u is the tensile strength.

    It is 1 in compression, which the parabola would make as harmful as tension.
    """
    return 1 - np.maximum(mean / strength, 0.0) ** 2


MORROW = Equation(
    "Mean stress by Morrow",
    "σ_ar = σ_a / (1 − σ_m / σ_f)",
    """
    σ_ar is the fully reversed amplitude that has the same life as the amplitude σ_a at the mean
    stress σ_m. σ_f is the `true_fracture_strength` or the `strength_coefficient`. In Coffin and
    Manson's law, the elastic term is multiplied by 1 − σ_m / σ_f instead.
    """,
    _SOURCE,
)


def morrow(mean: Real, *, strength: Real) -> Real:
    """Return the share 1 − mean / σf, which is above 1 in compression.

    The strength σf is the fatigue strength coefficient, or the true fracture strength.
    """
    return 1 - mean / strength


SMITH_WATSON_TOPPER = Equation(
    "Mean stress by Smith, Watson and Topper",
    """
    σ_ar = √(σ_max σ_a),  with σ_max = σ_m + σ_a
    σ_max Δε / 2 = (σ′_f² / E) (2N)^(2b) + σ′_f ε′_f (2N)^(b + c)
    """,
    """
    σ_ar is the fully reversed amplitude that has the same life as the amplitude σ_a at the mean
    stress σ_m. The second line takes the place of Coffin and Manson's law, and has its symbols.
    """,
    _SOURCE,
)


def smith_watson_topper(amplitude: Real, mean: Real) -> Real:
    """Return the fully reversed amplitude of equal life, √(largest stress · amplitude)."""
    return np.sqrt(np.maximum((mean + amplitude) * amplitude, _LEAST_PRODUCT))
