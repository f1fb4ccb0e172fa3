"""The influence coefficients F0 and F1 of surface cracks in pipes and wide plates.

They are K/√(πa) under a uniform stress of 1 and under the stress u/a, and they include the factor
of the ellipse. The formulas are our own fits to published finite element tables: those of API 579
for axial cracks, long cracks and plates, and Chapuliot's (CEA-R-5900) for circumferential ones.
The verification manual gives their accuracy. Below, x = a/t and τ = t/Ri.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

Orientation = Literal["axial", "circumferential"]
Surface = Literal["inside", "outside"]

DEEPEST_SHARE = 0.8  # The fits end at this a/t.
LEAST_ASPECT, MOST_ASPECT = 1 / 16, 2.0  # of a/c; beyond them the fits are held

# Each pair of rows is for the deepest point, and then for the surface point.
_PLATE = (
    (-0.4153, -0.4871, -0.139, -0.0107, 0.2819, -0.5489, 0.1576, -0.2979, 0.4483, -0.0516),
    (-0.2962, 0.0048, -0.1336, -0.0076, 0.5914, -0.6207, -0.0776, -0.2456, 0.1349, 0.0116),
)
_CURVATURE = {
    ("axial", "inside"): (
        (-0.095, 0.059, -0.011, -0.477, 1.535, 0.285),
        (-0.249, 0.033, -0.031, 0.771, -0.691, 0.205),
    ),
    ("axial", "outside"): (
        (0.159, -0.462, -0.086, -0.002, 1.348, 0.724),
        (0.393, -0.17, 0.098, -2.016, 1.201, -0.257),
    ),
    ("circumferential", "inside"): (
        (0.109, 0.436, 0.049, -1.747, 3.202, 0.223),
        (-0.167, 0.421, 0.096, -1.138, 0.257, -0.447),
    ),
    ("circumferential", "outside"): (
        (-0.056, -0.195, -0.005, -0.073, 1.76, 0.647),
        (-0.073, -0.63, 0.309, -4.824, 2.371, -1.136),
    ),
}
_LONG = {
    ("axial", "inside"): (3.868, 0.176, 1.363, -7.679, 0.62),
    ("axial", "outside"): (3.844, 0.218, 1.501, -8.047, 2.125),
    ("circumferential", "inside"): (4.103, -1.86, -6.256, -1.357, 9.192),
    ("circumferential", "outside"): (3.973, -1.628, -4.223, -4.043, 10.711),
}


INFLUENCE_FITS = Equation(
    "The influence coefficients of a surface crack",
    """
    ln F_0 = a polynomial in a/t, ln(a/c) and √(t / R_i)
    deepest point:  F_1 = 0.363 F_0 + 0.225 − 0.04 s − 0.009 s²,  with s = ln(a/c)
    surface:  F_1 = 0.274 F_0 − 0.081 + 0.0065 s + 0.0043 s²
    straight front:  F_1 = 0.37 F_0 + 0.268
    """,
    """
    The crack has the depth a and the half-length c. t is the wall, and R_i the inner radius of a
    pipe. The fits hold for a/t up to 0.8, a/c from 1/16 to 2, and R_i / t from 5 on. An edge crack
    takes F_0 from its own K. The polynomials are in
    `cfcli/laws/fracture/influence_coefficients.py`.
    """,
    """
    cfcli's own fits to the finite element tables of API 579, and to Chapuliot's (CEA-R-5900) for
    circumferential cracks
    """,
)


class Influence(NamedTuple):
    """The two influence coefficients at one point of a crack's front."""

    f0: Real
    f1: Real


def in_wide_plate(x: Real, aspect: Real) -> tuple[Influence, Influence]:
    """Return the coefficients at the deepest point and at the surface, where a/c is `aspect`."""
    s = _log_aspect(aspect)
    return _at_both_points([_plate_sum(row, x, s) for row in _PLATE], s)


def in_pipe(
    x: Real, aspect: Real, tau: Real, orientation: Orientation, surface: Surface
) -> tuple[Influence, Influence]:
    """Return the same in a pipe, where ln F0 is that of the plate plus a sum for the curvature.

    With s = ln(a/c), w = x min(s, 0) and q = √τ, its terms are qx², qwx, qw³, τw²x, τw²x² and τw³.
    """
    s = _log_aspect(aspect)
    w, q = x * np.minimum(s, 0.0), np.sqrt(tau)
    x2, w2 = x * x, w * w
    logs = [
        _plate_sum(plate, x, s)
        + q * _sum(own[:3], [x2, w * x, w2 * w])
        + tau * w2 * _sum(own[3:], [x, x2, w])
        for plate, own in zip(_PLATE, _CURVATURE[orientation, surface], strict=True)
    ]
    return _at_both_points(logs, s)


def of_long_crack(x: Real, tau: Real, orientation: Orientation, surface: Surface) -> Influence:
    """Return the coefficients of a long axial crack, or of one right round the circumference.

    ln(F0 / 1.122) is a sum of x², x⁴, qx², qx³ and τx³, with q = √τ.
    """
    x2, q = x * x, np.sqrt(tau)
    terms = [x2, x2 * x2, q * x2, q * (x2 * x), tau * (x2 * x)]
    return with_straight_front(1.122 * np.exp(_sum(_LONG[orientation, surface], terms)))


def with_straight_front(f0: Real) -> Influence:
    """Return both coefficients of a crack with a straight front, for which F1 = 0.37 F0 + 0.268."""
    return Influence(f0, 0.37 * f0 + 0.268)


def _log_aspect(aspect: Real) -> Real:
    return np.clip(np.log(aspect), math.log(LEAST_ASPECT), math.log(MOST_ASPECT))


def _plate_sum(row: Sequence[float], x: Real, s: Real) -> Real:
    """Return the sum of 1, s, s², s³, x², x²s, x²s², x⁴, x⁴s and x⁴s², each with its weight."""
    x2, powers = x * x, [1.0, s, s * s, s * s * s]
    with_depth = _sum(row[4:7], powers[:3]) + x2 * _sum(row[7:], powers[:3])
    return _sum(row[:4], powers) + x2 * with_depth


def _at_both_points(logs: Sequence[Real], s: Real) -> tuple[Influence, Influence]:
    deepest, surface = map(np.exp, logs)
    return (
        Influence(deepest, 0.363 * deepest + 0.225 - 0.040 * s - 0.009 * (s * s)),
        Influence(surface, 0.274 * surface - 0.081 + 0.0065 * s + 0.0043 * (s * s)),
    )


def _sum(weights: Sequence[float], terms: Sequence[Real]) -> Real:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
