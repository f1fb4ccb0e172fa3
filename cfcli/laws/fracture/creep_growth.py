"""Creep crack growth, driven by the C* integral or by K. The laws work in logarithms."""

import math

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real
from cfcli.laws.creep_strain import CreepCurve

R5_SOURCE = "The R5 procedure, as Vojdani et al. (2018) give it"
NSW_EXPONENT = 0.85


C_STAR = Equation(
    "The creep driving force",
    "C* = ε̇ K² / σ_ref",
    """
    K is the stress intensity of the primary loads, σ_ref the reference stress, and ε̇ the rate of
    `creep_strain` at that stress.
    """,
    R5_SOURCE,
)


def log_c_star(k: Real, *, reference_stress: Real, log_strain_rate: Real) -> Real:
    """Return ln C* by `C_STAR`, given the creep strain rate at the reference stress.

    With K > 0 in MPa √mm, σ_ref in MPa and the rate per hour, C* is in N/(mm h).
    """
    return log_strain_rate - np.log(reference_stress) + 2 * np.log(k)


C_STAR_GROWTH = Equation(
    "Creep crack growth by C*",
    "da/dt = A (C*)^q",
    "The growth rate da/dt and C* are in the law's `units`. A and q are its constants.",
    R5_SOURCE,
)


def c_star_growth(log_c_star: Real, *, log_a: Real, q: Real) -> Real:
    """Return ln of the growth rate, from da/dt = A (C*)^q, in the units that A was fitted in."""
    return log_a + q * log_c_star


REDISTRIBUTION = Equation(
    "Faster growth before the stresses redistribute",
    "da/dt is doubled until ε(σ_ref, t) = σ_ref / E",
    """
    ε is the creep strain after the time t at the reference stress σ_ref, and E is the
    `elastic_modulus`.
    """,
    R5_SOURCE,
)


def redistribution_time(curve: CreepCurve, *, reference_stress: Real, modulus: Real) -> Real:
    """Return the hours until the creep strain equals the elastic strain, σ_ref / E.

    The curve is that at the reference stress. Until then the stresses at the tip are still
    redistributing, and C* understates the growth.
    """
    return curve.time_to(reference_stress / modulus)


NSW_GROWTH = Equation(
    "Creep crack growth by the NSW estimate",
    "da/dt = 3 (C*)^0.85 / ε_f",
    """
    The growth rate da/dt is in mm/h, and C* in MPa m/h. ε_f is the `ductility` as a fraction, or a
    thirtieth of it in plane strain.
    """,
    "Known as the NSW estimate, and checked against no open source",
)


def nsw_growth(log_c_star: Real, *, log_ductility: Real) -> Real:
    """Return ln of the growth rate in mm/h by `NSW_GROWTH`, for a ductility as a fraction.

    The formula takes C* in MPa m/h, and this function takes it in N/(mm h).
    """
    return math.log(3.0) + NSW_EXPONENT * (log_c_star - math.log(1000.0)) - log_ductility


K_POWER_GROWTH = Equation(
    "Creep crack growth by K",
    "da/dt = D K^n",
    """
    The growth rate da/dt and the stress intensity K are in the law's `units`. K includes that of
    the secondary stresses. D and n are the law's constants.
    """,
)


def k_power_growth(log_k: Real, *, log_d: Real, n: Real) -> Real:
    """Return ln of the growth rate of a creep-brittle alloy, da/dt = D K^n, in the units of D."""
    return log_d + n * log_k
