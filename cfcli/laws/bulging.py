"""The Folias factor M, by which a pressurised pipe bulges at an axial crack or a pit.

A flaw of the axial length L = 2c has the length parameter Z = L² / (D t) = 2c² / (R t).
"""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

# M² = 1 + 0.6275 Z − 0.003375 Z² up to Z = 50, and M = 3.3 + 0.032 Z beyond.
_LINEAR, _QUADRATIC, _LONG, _LONG_OFFSET, _LONG_SLOPE = 0.6275, 0.003375, 50.0, 3.3, 0.032


FOLIAS = Equation(
    "The bulging factor of an axial flaw",
    """
    M = √(1 + 0.6275 Z − 0.003375 Z²),  for Z up to 50
    M = 3.3 + 0.032 Z,  beyond
    """,
    """
    For a pit of the length L, in a pipe of the outer diameter D and the wall t, Z = L² / (D t). For
    a crack of the half-length c, Z = 2c² / (R t), with the mean radius R.
    """,
    "The Folias factor of modified B31G",
)


def folias_factor(z: Real) -> Real:
    """Return the bulging factor M of modified B31G, from the length parameter Z."""
    short = np.minimum(z, _LONG)
    curved = np.sqrt(1 + short * (_LINEAR - _QUADRATIC * short))
    return np.where(z <= _LONG, curved, _LONG_OFFSET + _LONG_SLOPE * z)


def folias_length_parameter(factor: Real) -> Real:
    """Return the least Z at which `folias_factor` reaches a value."""
    excess = np.square(np.clip(factor, 1.0, folias_factor(_LONG))) - 1
    curved = 2 * excess / (_LINEAR + np.sqrt(_LINEAR**2 - 4 * _QUADRATIC * excess))
    straight = (factor - _LONG_OFFSET) / _LONG_SLOPE
    return np.where(straight > _LONG, straight, curved)
