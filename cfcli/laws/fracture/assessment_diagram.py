"""The failure assessment diagram, which says how fracture and yielding interact."""

import numpy as np

from cfcli.graph.arrays import Real

# A material that hardly hardens would make the exponent beyond yield infinite.
_LEAST_HARDENING = 0.005


def option_1_curve(
    lr: Real, *, yield_strength: Real, tensile_strength: Real, modulus: Real
) -> Real:
    """Return f(Lr), the largest Kr = K / toughness that a crack stands at Lr = σ_ref / σ_y.

    Up to Lr = 1, f = (0.3 + 0.7 exp(−μ Lr⁶)) / √(1 + Lr² / 2), with μ = min(0.001 E / σ_y, 0.6).
    Above, f = f(1) Lr^((N − 1) / (2N)), with N = 0.3 (1 − σ_y / σ_u). The cut-off at plastic
    collapse is left to the caller. The strengths and the modulus are in one unit of stress.
    This is the curve known as Option 1 of BS 7910, for a material without a yield plateau.
    """
    mu = np.minimum(0.001 * modulus / yield_strength, 0.6)
    hardening = np.maximum(0.3 * (1 - yield_strength / tensile_strength), _LEAST_HARDENING)
    below, above = np.minimum(lr, 1.0), np.maximum(lr, 1.0)
    up_to_yield = (0.3 + 0.7 * np.exp(-mu * below**6)) / np.sqrt(1 + below**2 / 2)
    return up_to_yield * above ** ((hardening - 1) / (2 * hardening))
