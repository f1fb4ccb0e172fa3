"""The Master Curve: the scatter of the cleavage toughness of a ferritic steel with temperature."""

import math

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

WEIBULL_SHAPE = 4.0
VALID_SPAN = 50.0  # The curve holds within about this many kelvin of the reference temperature.
_ROOT_METRE = math.sqrt(1000.0)


MASTER_CURVE = Equation(
    "Toughness by the Master Curve",
    "K_mat = 20 + (11 + 77 exp(0.019 (T − T_0))) (−ln(1 − P))^(1/4) (25 mm / L)^(1/4)",
    """
    K_mat is in MPa √m, and is held at any `ductile_cap`. T is the temperature and T_0 the
    `reference_temperature`, in K. L is the length of the crack's front. P is the `probability`, or
    else is uniform between 0 and 1.
    """,
    "Wallin's curve, as the program critflaw has it",
)


def master_curve(scatter: Real, *, above_reference: Real, front_length: Real) -> Real:
    """Return K_mat by `MASTER_CURVE`, but in MPa √mm.

    `scatter` is (−ln(1 − P))^¼ at the probability P, so it has a Weibull distribution with the
    shape 4 and the scale 1. `above_reference` is T − T0 in kelvin, and the length of the front is
    in mm.
    """
    scale = (11 + 77 * np.exp(0.019 * above_reference)) * scatter
    return _ROOT_METRE * (20 + scale * np.sqrt(np.sqrt(25 / front_length)))


def scatter_at(probability: float) -> float:
    """Return the `scatter` of a toughness that this share of specimens falls below."""
    return float((-math.log1p(-probability)) ** (1 / WEIBULL_SHAPE))
