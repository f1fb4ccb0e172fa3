"""Fatigue crack growth: the Paris law, and the corrections of ΔK for the load ratio.

R is the load ratio, the least K of a cycle over the largest. The Paris coefficient spans many
decades, so the laws work in logarithms.
"""

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real
from cfcli.laws.fracture.creep_growth import R5_SOURCE

PARIS = Equation(
    "Fatigue crack growth by Paris",
    "da/dN = C ΔK^m",
    """
    The growth in one cycle da/dN and the range of the stress intensity ΔK are in the law's `units`.
    C and m are its constants. There is no growth below any `threshold`. Any `second_stage` takes
    over above the ΔK at which the two lines meet.
    """,
    f"{BHATTACHARYA}, equation 2.14",
)


def paris(log_delta_k: Real, *, log_c: Real, m: Real) -> Real:
    """Return ln of the growth in one cycle by `PARIS`, in the units that C was fitted in."""
    return log_c + m * log_delta_k


def two_stage_paris(log_delta_k: Real, *, log_c1: Real, m1: Real, log_c2: Real, m2: Real) -> Real:
    """Return ln of the growth in one cycle, where a second Paris line takes over from the first.

    The second holds above the ΔK at which the two meet, whether it is the steeper or the flatter.
    """
    first = paris(log_delta_k, log_c=log_c1, m=m1)
    second = paris(log_delta_k, log_c=log_c2, m=m2)
    return np.where(m2 > m1, np.maximum(first, second), np.minimum(first, second))


WALKER = Equation(
    "The load ratio by Walker",
    "ΔK_eq = ΔK (1 − R)^(γ − 1) / (1 − R_0)^(γ − 1)",
    """
    ΔK_eq takes the place of ΔK in the Paris law. R is the least K of a cycle over the largest, and
    R_0 is `measured_at_ratio`. γ is the `walker_exponent`. For a negative ratio it is
    `walker_exponent_below_zero`, or 1 where closure allows for the compression.
    """,
)


def walker(ratio: Real, *, gamma: Real, gamma_below_zero: Real) -> Real:
    """Return ln of Walker's factor (1 − R)^(γ − 1), which turns ΔK into its equivalent at R = 0.

    Negative ratios have an exponent of their own. With γ = 1 the ratio has no effect, and with
    γ = 0 only the largest K counts.
    """
    in_tension = (gamma - 1) * np.log(1 - np.maximum(ratio, 0.0))
    return in_tension + (gamma_below_zero - 1) * np.log(1 - np.minimum(ratio, 0.0))


R5_CLOSURE = Equation(
    "Crack closure",
    "ΔK_eff = ΔK (1 − R/2) / (1 − R),  for R below 0",
    """
    ΔK_eff takes the place of ΔK in the Paris law. R is the least K of a cycle over the largest. It
    does not apply where a semi-elliptical crack meets the surface.
    """,
    R5_SOURCE,
)


def r5_closure(ratio: Real) -> Real:
    """Return the share of ΔK over which the crack is open by `R5_CLOSURE`, or 1 for R ≥ 0.

    Half of the compressive part of a cycle counts.
    """
    compression = np.minimum(ratio, 0.0)
    return (1 - compression / 2) / (1 - compression)
