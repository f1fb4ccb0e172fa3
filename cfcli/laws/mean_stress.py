"""Corrections of a fatigue law, which is for fully reversed cycles, to a mean stress.

By Goodman, Gerber and Morrow, a mean stress leaves a share of the fatigue strength. The amplitude
over that share is the fully reversed amplitude of equal life. All stresses are in one unit.
Source: as summarised by Ince and Glinka, Fatigue & Fracture of Engineering Materials & Structures
(2011), doi:10.1111/j.1460-2695.2011.01577.x.
"""

import numpy as np

from cfcli.graph.arrays import Real

# Stands for the product of a cycle without tension, which does no damage, under a later logarithm.
_LEAST_PRODUCT = 1e-30


def goodman(mean: Real, *, strength: Real) -> Real:
    """Return the share 1 − mean / σ_u, with the tensile strength σ_u, or 1 in compression."""
    return 1 - np.maximum(mean / strength, 0.0)


def gerber(mean: Real, *, strength: Real) -> Real:
    """Return the share 1 − (mean / σ_u)², where σ_u is the tensile strength.

    It is 1 in compression, which the parabola would make as harmful as tension.
    """
    return 1 - np.maximum(mean / strength, 0.0) ** 2


def morrow(mean: Real, *, strength: Real) -> Real:
    """Return the share 1 − mean / σf, which is above 1 in compression.

    The strength σf is the fatigue strength coefficient, or the true fracture strength.
    """
    return 1 - mean / strength


def smith_watson_topper(amplitude: Real, mean: Real) -> Real:
    """Return the fully reversed amplitude of equal life, √(largest stress · amplitude)."""
    return np.sqrt(np.maximum((mean + amplitude) * amplitude, _LEAST_PRODUCT))
