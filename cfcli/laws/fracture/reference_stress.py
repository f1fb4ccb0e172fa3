"""Reference stresses: the yield strength at which a cracked section would collapse under a load.

The membrane and bending stresses are those of the section without its crack, in any one unit.
"""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

_LEAST_STRESS, _LEAST_SLOPE = 1e-100, 1e-3  # These keep a pipe without load from giving 0/0.
_NEWTON_STEPS = 2  # They find the root of `kanninen` to 1e-6.


GOODALL_WEBSTER = Equation(
    "The reference stress of a cracked plate",
    """
    σ_ref = (|S| + √(S² + 9 σ_m² D)) / (3D)
    S = σ_b + 3γ σ_m,  D = (1 − γ)² + 2γ (a/t − γ)
    """,
    """
    σ_m and σ_b are the membrane and the bending stress. a is the crack's depth, and t the thickness
    in that direction. γ = 2ac / (w t) for a surface crack of the half-length c in a plate of the
    width w, and γ = a/t for an edge crack.
    """,
    "Goodall and Webster (2001)",
)


def goodall_webster(depth_ratio: Real, area_ratio: Real, membrane: Real, bending: Real) -> Real:
    """Return the reference stress of a plate with a surface crack, by `GOODALL_WEBSTER`.

    `depth_ratio` is a/t, and `area_ratio` is γ. For an edge crack the two are equal.
    """
    d = (1 - area_ratio) ** 2 + 2 * area_ratio * (depth_ratio - area_ratio)
    s = bending + 3 * area_ratio * membrane
    # Reversing both loads gives the same stress.
    return (np.abs(s) + np.sqrt(s * s + 9 * membrane * membrane * d)) / (3 * d)


def goodall_webster_excess(
    depth_ratio: Real, width_ratio: Real, membrane: Real, reference_stress: Real
) -> Real:
    """Return a value that is positive where a crack is too deep for `goodall_webster`.

    That is where a/t > (1 + σ_m / σ_ref) / (2 − 2c/w). `width_ratio` is 2c/w.
    Source: Goodall and Webster (2001), as Vojdani et al. (2018) give it.
    """
    return depth_ratio * (2 - width_ratio) - 1 - membrane / reference_stress


NET_SECTION = Equation(
    "The reference stress of the net section",
    "σ_ref = σ_0 / (1 − α)",
    """
    α is the cracked share of the width. σ_0 is the reference stress without the crack: |σ_m| under
    the membrane stress σ_m, or (|σ_b| + √(σ_b² + 9 σ_m²)) / 3 with a bending stress σ_b.
    """,
)


def net_section_stress(membrane: Real, area_ratio: Real) -> Real:
    """Return |σ_m| / (1 − α), the stress in what is left when a share α of a section is cracked."""
    return np.abs(membrane) / (1 - area_ratio)


KIEFNER = Equation(
    "The reference stress of an axial surface crack",
    "σ_ref = |σ_h| (1 − x / M) / (1 − x),  with x = a/t",
    """
    σ_h is the hoop stress, a the crack's depth and t the wall. M is the bulging factor, and 1/M is
    zero for a long crack.
    """,
    "Kiefner et al. (1973)",
)


def kiefner(hoop: Real, depth_ratio: Real, inverse_bulging: Real) -> Real:
    """Return the reference stress of the ligament of an axial crack in a pipe, by `KIEFNER`.

    `depth_ratio` is a/t, and `inverse_bulging` is 1/M, the inverse of the Folias factor.
    """
    return np.abs(hoop) * ((1 - depth_ratio * inverse_bulging) / (1 - depth_ratio))


KASTNER = Equation(
    "The reference stress of a circumferential surface crack",
    "σ_ref = (|σ_m| + |σ_b|) (π (1 − x) + 2x sin θ) / ((1 − x) (π − x θ)),  with x = a/t",
    """
    σ_m and σ_b are the pipe's axial membrane and bending stress, a is the crack's depth and t the
    wall. The crack spans the angle 2θ.
    """,
    "Kastner et al. (1981), as the program critflaw has it",
)


def kastner(membrane: Real, bending: Real, depth_ratio: Real, half_angle: Real) -> Real:
    """Return the reference stress of the ligament of a circumferential crack, by `KASTNER`.

    `depth_ratio` is a/t, `half_angle` is θ ≤ π, and `bending` is from the moment on the pipe.
    """
    x, ligament = depth_ratio, 1 - depth_ratio
    factor = (np.pi * ligament + 2 * x * np.sin(half_angle)) / (ligament * (np.pi - x * half_angle))
    return (np.abs(membrane) + np.abs(bending)) * factor


KANNINEN = Equation(
    "The reference stress of a circumferential crack through the wall",
    "|σ_b| = (2 σ_ref / π) (2 cos(θ/2 + π |σ_m| / (2 σ_ref)) − sin θ)",
    """
    This is solved for σ_ref. σ_m and σ_b are the pipe's axial membrane and bending stress, and the
    crack spans the angle 2θ.
    """,
    "The net section collapse of Kanninen et al. (1982)",
)


def kanninen(membrane: Real, bending: Real, half_angle: Real) -> Real:
    """Return the reference stress S that solves `KANNINEN`, where `half_angle` is θ."""
    membrane, bending = np.abs(membrane) * (np.pi / 2), np.abs(bending) * (np.pi / 2)
    sine, half = np.sin(half_angle), half_angle / 2
    pulled = membrane / (np.pi / 2 - half - np.arcsin(sine / 2))
    bent = bending / (2 * np.cos(half) - sine)
    # A parabola through the two pure loads starts Newton's method, in 1/S, within a few per cent.
    start = np.maximum(bent / 2 + np.sqrt(bent * bent / 4 + pulled * pulled), _LEAST_STRESS)
    membrane, bending, inverse = membrane / start, bending / start, 1.0
    for _ in range(_NEWTON_STEPS):
        angle = half + membrane * inverse
        excess = 2 * np.cos(angle) - sine - bending * inverse
        inverse = inverse + excess / np.maximum(
            2 * membrane * np.sin(angle) + bending, _LEAST_SLOPE
        )
    return start / inverse


EMBEDDED_LIGAMENT = Equation(
    "The reference stress of the ligament of an embedded flaw",
    """
    σ_ref = (S + √(S² + 9 σ_m² D)) / (3D)
    S = |σ_b| + 3g |σ_m|,  D = (1 − g)² + 4g d/t,  g = 2ac / (t (c + t))
    """,
    """
    σ_m and σ_b are the membrane and the bending stress. The flaw is 2a high and 2c long, d is its
    ligament, and t the wall.
    """,
    "Willoughby and Davey (1989), as the programs critflaw and FFSeval have it",
)


def embedded_ligament(
    area_ratio: Real, ligament_ratio: Real, membrane: Real, bending: Real
) -> Real:
    """Return the reference stress between a flaw and the surface, by `EMBEDDED_LIGAMENT`.

    `area_ratio` is g, and `ligament_ratio` is d/t.
    """
    d = (1 - area_ratio) ** 2 + 4 * area_ratio * ligament_ratio
    s = np.abs(bending) + 3 * area_ratio * np.abs(membrane)
    return (s + np.sqrt(s * s + 9 * membrane * membrane * d)) / (3 * d)
