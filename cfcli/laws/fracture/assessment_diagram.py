"""The failure assessment diagram, which says how fracture and yielding interact.

A crack is a point with Lr = σ_ref / σ_y and Kr = K / toughness. It fails where Kr reaches f(Lr).
Each curve leaves the cut-off at plastic collapse to its caller. Stresses are in MPa. The formulas
are those of open programs that cite BS 7910 and API 579; the standards were not consulted.
"""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

# A material that hardly hardens would make the exponent beyond yield infinite.
_LEAST_HARDENING = 0.005
HIGHEST_PLATEAU_YIELD = 946.0  # The estimate of the plateau's length holds below this strength.
LARGEST_INTERACTION = 4.0  # The plasticity correction holds up to this χ.


OPTION_1 = Equation(
    "The assessment curve Option 1",
    """
    f(L_r) = (0.3 + 0.7 exp(−μ L_r⁶)) / √(1 + L_r² / 2),  for L_r up to 1
    f(L_r) = f(1) L_r^((N − 1) / (2N)),  beyond
    μ = min(0.001 E / σ_y, 0.6),  N = 0.3 (1 − σ_y / σ_u)
    """,
    """
    f is the K_r at which the crack fails. σ_y is the `yield_strength`, σ_u the `ultimate_strength`
    and E the `elastic_modulus`.
    """,
    "Open programs that cite BS 7910 and API 579. The standards were not consulted",
)


def option_1_curve(
    lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real
) -> Real:
    """Return f(Lr) of the curve known as Option 1, for a material without a yield plateau.

    Up to Lr = 1, f = (0.3 + 0.7 exp(−μ Lr⁶)) / √(1 + Lr² / 2), with μ = min(0.001 E / σ_y, 0.6).
    Above, f = f(1) Lr^((N − 1) / (2N)), with N = 0.3 (1 − σ_y / σ_u).
    """
    mu, below = np.minimum(0.001 * modulus / yield_strength, 0.6), np.minimum(lr, 1.0)
    up_to_yield = (0.3 + 0.7 * np.exp(-mu * below**6)) / np.sqrt(1 + below**2 / 2)
    return up_to_yield * _beyond_yield(lr, yield_strength, tensile_strength)


PLATEAU = Equation(
    "The assessment curve Option 1, with a yield plateau",
    """
    f(L_r) = 1 / √(1 + L_r² / 2),  for L_r below 1
    f(L_r) = L_r^((N − 1) / (2N)) / √(λ + 1 / (2λ)),  from 1 on
    λ = 1 + 0.0375 (1 − σ_y / 1000 MPa) E / σ_y,  N = 0.3 (1 − σ_y / σ_u)
    """,
    """
    f is the K_r at which the crack fails. σ_y is the `yield_strength`, σ_u the `ultimate_strength`
    and E the `elastic_modulus`.
    """,
    "Open programs that cite BS 7910 and API 579. The standards were not consulted",
)


def plateau_curve(lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real) -> Real:
    """Return f(Lr) of Option 1 for a material with a yield plateau.

    Below Lr = 1, f = 1 / √(1 + Lr² / 2). There it drops to 1 / √(λ + 1/(2λ)), with
    λ = 1 + 0.0375 (1 − σ_y / 1000) E / σ_y, and goes on as `option_1_curve` does.
    """
    plateau = 1 + 0.0375 * np.maximum(1 - yield_strength / 1000, 0.0) * modulus / yield_strength
    yielded = _beyond_yield(lr, yield_strength, tensile_strength) / np.sqrt(plateau + 0.5 / plateau)
    return np.where(lr < 1, 1 / np.sqrt(1 + lr * lr / 2), yielded)


LEVEL_2 = Equation(
    "The assessment curve Level 2 of API 579",
    "f(L_r) = (1 − 0.14 L_r²) (0.3 + 0.7 exp(−0.65 L_r⁶))",
    "f is the K_r at which the crack fails. It is the same for every material.",
    "Open programs that cite BS 7910 and API 579. The standards were not consulted",
)


def level_2_curve(lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real) -> Real:
    """Return f = (1 − 0.14 Lr²) (0.3 + 0.7 exp(−0.65 Lr⁶)), known as Level 2 of API 579.

    It is the same for every material.
    """
    return (1 - 0.14 * lr * lr) * (0.3 + 0.7 * np.exp(-0.65 * lr**6))


def _beyond_yield(lr: Real, yield_strength: Real, tensile_strength: Real) -> Real:
    hardening = np.maximum(0.3 * (1 - yield_strength / tensile_strength), _LEAST_HARDENING)
    return np.maximum(lr, 1.0) ** ((hardening - 1) / (2 * hardening))


ASSESSMENT_POINT = Equation(
    "The failure assessment diagram",
    """
    K_r = (K_p + V K_s) / K_mat,  L_r = σ_ref / σ_y
    V = min(1 + 0.2 L_r + 0.02 χ (1 + 2 L_r), max(3.1 − 2 L_r, 1)),  with χ = K_s L_r / K_p
    """,
    """
    K_p and K_s are the stress intensities of the primary and the secondary stresses, of which a
    negative one counts as zero. K_mat is the toughness, σ_ref the reference stress and σ_y the
    `yield_strength`. The crack fails where K_r reaches the curve f(L_r), or where σ_ref reaches the
    `flow_stress`. By default that is the mean of the yield and the ultimate strength.
    """,
    "Open programs that cite BS 7910 and API 579. The standards were not consulted",
)


def plasticity_correction(lr: Real, interaction: Real) -> Real:
    """Return V in Kr = (K_p + V K_s) / toughness, for a primary and a secondary K.

    With the `interaction` χ = K_s Lr / K_p, V = min(1 + 0.2 Lr + 0.02 χ (1 + 2 Lr), 3.1 − 2 Lr)
    below Lr = 1.05, and 1 from there on.
    """
    rising = 1 + 0.2 * lr + 0.02 * interaction * (1 + 2 * lr)
    return np.minimum(rising, np.maximum(3.1 - 2 * lr, 1.0))


AS_WELDED = Equation(
    "The residual stress of a weld as welded",
    "σ_res = σ_y min(max(1.4 − 2 σ_ref / (σ_y + σ_u), 0.4), 1)",
    """
    σ_res is uniform through the wall. σ_ref is the reference stress, σ_y the `yield_strength` and
    σ_u the `ultimate_strength`.
    """,
    "The program critflaw alone",
)


def as_welded_share(
    reference_stress: Real, *, yield_strength: Real, tensile_strength: Real
) -> Real:
    """Return the share of the yield strength that a load leaves of a weld's residual stress.

    It is 1.4 − 2 σ_ref / (σ_y + σ_u), held between 0.4 and 1. Source: the program critflaw alone.
    """
    return np.clip(1.4 - 2 * reference_stress / (yield_strength + tensile_strength), 0.4, 1.0)
