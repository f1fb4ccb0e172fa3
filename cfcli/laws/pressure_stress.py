"""The stresses in a thick cylinder with closed ends, or a sphere, under internal pressure.

Each function gives the stress for a unit pressure. `bore` and `outer` are the two radii, in one
unit. The elastic stresses are Lamé's. A reference stress is the uniform stress at which a test bar
creeps as the whole wall does, once creep has evened out the elastic peak.
"""

from __future__ import annotations

import math

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

# The constant H of the thermal concentration factor, by the medium in the branch.
BRANCH_MEDIA = {"steam": 1000.0, "water": 3000.0}


MEAN_DIAMETER_HOOP = Equation(
    "The stress that drives creep: the hoop stress at the mean diameter",
    "σ = p (b + a) / (2 (b − a)) in a cylinder, and half of that in a sphere",
    "p is the pressure, and a and b are the inner and the outer radius.",
)


def mean_diameter_hoop(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the membrane stress D / 2w of a cylinder, or D / 4w of a sphere."""
    return (outer + bore) / ((4 if is_sphere else 2) * (outer - bore))


REFERENCE_TRESCA = Equation(
    "The stress that drives creep: the reference stress by Tresca",
    "σ = p / ln(b / a) in a cylinder, and half of that in a sphere",
    "p is the pressure, and a and b are the inner and the outer radius.",
)


def reference_tresca(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the reference stress by Tresca's criterion: 1 / ln(b/a), or half that in a sphere."""
    return (0.5 if is_sphere else 1.0) / np.log(outer / bore)


REFERENCE_VON_MISES = Equation(
    "The stress that drives creep: the reference stress by von Mises",
    "σ = (√3 / 2) p / ln(b / a) in a cylinder, and p / (2 ln(b / a)) in a sphere",
    "p is the pressure, and a and b are the inner and the outer radius.",
)


def reference_von_mises(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the reference stress by von Mises's criterion, which in a sphere is Tresca's."""
    factor = 1.0 if is_sphere else math.sqrt(3) / 2
    return factor * reference_tresca(bore, outer, is_sphere=is_sphere)


BORE_STRESS = Equation(
    "The stress whose cycles count: the elastic stress at the bore",
    """
    cylinder:  σ_θ = p (b² + a²) / (b² − a²),  σ_z = p a² / (b² − a²)
    sphere:  σ_θ = σ_z = p (b³ + 2a³) / (2 (b³ − a³))
    """,
    """
    p is the pressure, and a and b are the inner and the outer radius. The key `fatigue_stress`
    chooses the hoop stress σ_θ, the axial stress σ_z, Tresca's σ_θ + p, or von Mises's. That is √3
    / 2 of Tresca's in a cylinder, and equal to it in a sphere.
    """,
    "Lamé's solution",
)


def bore_hoop(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the elastic hoop stress at the bore."""
    if is_sphere:
        return (outer**3 + 2 * bore**3) / (2 * (outer**3 - bore**3))
    return (outer**2 + bore**2) / (outer**2 - bore**2)


def bore_axial(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the elastic axial stress. A sphere has its hoop stress in every direction."""
    if is_sphere:
        return bore_hoop(bore, outer, is_sphere=True)
    return bore**2 / (outer**2 - bore**2)


def bore_tresca(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the hoop stress less the radial stress at the bore, which is minus the pressure."""
    return bore_hoop(bore, outer, is_sphere=is_sphere) + 1


def bore_von_mises(bore: Real, outer: Real, *, is_sphere: bool = False) -> Real:
    """Return the elastic von Mises stress at the bore."""
    factor = 1.0 if is_sphere else math.sqrt(3) / 2
    return factor * bore_tresca(bore, outer, is_sphere=is_sphere)


LIGAMENT = Equation(
    "A row of holes",
    "σ_holes = σ s / (s − d)",
    """
    σ is the stress that drives creep in the plain wall. s is the `pitch` of the holes, and d their
    `diameter`.
    """,
)


def ligament_efficiency(pitch: Real, diameter: Real) -> Real:
    """Return the share of the wall that is left between the holes of an axial row."""
    return (pitch - diameter) / pitch


CORNER_STRESS = Equation(
    "The stress whose cycles count: the elastic stress at a corner",
    "σ = α_p σ_h + p + α_T σ_T",
    """
    p is the pressure, and σ_h its hoop stress at the mean diameter D: p D / (2t) in a cylinder with
    the wall t, and half of that in a sphere. σ_T is any thermal stress. α_p and α_T are the
    concentration factors.
    """,
)


BRANCH_FACTORS = Equation(
    "The concentration factors of a branch",
    """
    α_p = 2.2 + exp(1.43 − 0.89 e − 1.14 e²) ζ^(1.08 − 0.59 e + 0.326 e²)
    α_T = √((2 − (z (h + 2700) + h (1 − exp(−7z))) / (h + 1700))² + 0.81 z²)
    e = t_b / t,  z = d / D,  ζ = z √(D / (2t))
    """,
    """
    D and t are the mean diameter and the wall of the shell, and d and t_b those of the branch. h is
    1000 for steam, and 3000 for water.
    """,
    "The IDAES header model, which cites EN 12952-3",
)


def branch_pressure_factor(
    diameter: Real, thickness: Real, *, branch_diameter: Real, branch_thickness: Real
) -> Real:
    """Return α_p of `BRANCH_FACTORS`, the factor on the hoop stress, from two mean diameters."""
    e = branch_thickness / thickness
    zeta = branch_diameter / diameter * np.sqrt(diameter / (2 * thickness))
    return 2.2 + np.exp(
        1.43 - 0.89 * e - 1.14 * e * e + (1.08 - 0.59 * e + 0.326 * e * e) * np.log(zeta)
    )


def branch_thermal_factor(diameter: Real, *, branch_diameter: Real, medium: str) -> Real:
    """Return α_T of `BRANCH_FACTORS`, the factor on the thermal stress at the corner."""
    z, h = branch_diameter / diameter, BRANCH_MEDIA[medium]
    relief = (z * (h + 2700) + h * (1 - np.exp(-7 * z))) / (h + 1700)
    return np.sqrt((2 - relief) ** 2 + 0.81 * z * z)
