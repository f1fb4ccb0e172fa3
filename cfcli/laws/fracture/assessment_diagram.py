"""The failure assessment diagram, which says how fracture and yielding interact.

A crack is a point with Lr = σ_ref / σ_y and Kr = K / toughness. It fails where Kr reaches f(Lr).
Each curve leaves the cut-off at plastic collapse to its caller. Stresses are in MPa. The formulas
are those of open programs that cite BS 7910 and API 579; the standards were not consulted.
"""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

_SOURCE = "Open programs that cite BS 7910 and API 579. The standards were not consulted"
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
    _SOURCE,
)


def option_1_curve(
    lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real
) -> Real:
    """Return f(Lr) by `OPTION_1`, for a material without a yield plateau."""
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
    _SOURCE,
)


def plateau_curve(lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real) -> Real:
    """Return f(Lr) by `PLATEAU`, which drops at Lr = 1."""
    plateau = 1 + 0.0375 * np.maximum(1 - yield_strength / 1000, 0.0) * modulus / yield_strength
    yielded = _beyond_yield(lr, yield_strength, tensile_strength) / np.sqrt(plateau + 0.5 / plateau)
    return np.where(lr < 1, 1 / np.sqrt(1 + lr * lr / 2), yielded)


LEVEL_2 = Equation(
    "The assessment curve Level 2 of API 579",
    "f(L_r) = (1 − 0.14 L_r²) (0.3 + 0.7 exp(−0.65 L_r⁶))",
    "f is the K_r at which the crack fails. It is the same for every material.",
    _SOURCE,
)


def level_2_curve(lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real) -> Real:
    """Return f(Lr) by `LEVEL_2`. It takes the arguments of the other curves, and needs only Lr."""
    return (1 - 0.14 * lr * lr) * (0.3 + 0.7 * np.exp(-0.65 * lr**6))


def _beyond_yield(lr: Real, yield_strength: Real, tensile_strength: Real) -> Real:
    """Return the factor Lr^((N − 1) / (2N)) by which Option 1 falls beyond Lr = 1."""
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
    _SOURCE,
)


def plasticity_correction(lr: Real, interaction: Real) -> Real:
    """Return V of `ASSESSMENT_POINT`, given χ as the `interaction`. It is 1 from Lr = 1.05 on."""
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
    """Return the residual stress by `AS_WELDED`, as a share of the yield strength."""
    return np.clip(1.4 - 2 * reference_stress / (yield_strength + tensile_strength), 0.4, 1.0)
