"""Reference stresses: the yield strength at which a cracked section would collapse under a load.

The membrane and bending stresses are those of the section without its crack, in any one unit.
"""

import numpy as np

from cfcli.graph.arrays import Real


def goodall_webster(depth_ratio: Real, area_ratio: Real, membrane: Real, bending: Real) -> Real:
    """Return the reference stress of a plate with a surface crack, from its limit load.

    It is (|S| + √(S² + 9 σ_m² D)) / (3D), with S = σ_b + 3γ σ_m and D = (1 − γ)² + 2γ (a/t − γ).
    `depth_ratio` is a/t, and `area_ratio` is γ = 2ac / (w t). For an edge crack the two are equal.
    Source: Goodall and Webster (2001).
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


def net_section_stress(membrane: Real, area_ratio: Real) -> Real:
    """Return |σ_m| / (1 − α), the stress in what is left when a share α of a section is cracked."""
    return np.abs(membrane) / (1 - area_ratio)
