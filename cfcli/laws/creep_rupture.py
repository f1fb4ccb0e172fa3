"""The time to creep rupture under a steady stress and temperature.

Lives span many decades, so each function returns the natural logarithm of the life.
"""

import math
from collections.abc import Sequence

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import TINY, Real
from cfcli.laws.polynomials import polynomial
from cfcli.laws.zhurkov import GAS_CONSTANT

_LN_10 = math.log(10)
# It stands for ln of a life of zero, and leaves the damage of any duration finite.
_LOG_NO_LIFE = -200.0
_OMEGA_BETA = 0.33  # the weight of the stress state in the exponent of Ω
_LEAST_OMEGA = 3.0  # of Ω − n


LARSON_MILLER = Equation(
    "Creep rupture by Larson and Miller",
    "T (C + log₁₀ t_r) = a_0 + a_1 x + a_2 x² + …,  with x = log₁₀ σ",
    """
    The time to rupture t_r, the stress σ and the absolute temperature T are in the law's `units`.
    The a_i are its `coefficients`. Below a stress at which the curve turns over, the life is held
    at its value there.
    """,
    "Larson and Miller, Trans. ASME 74 (1952), here with a polynomial master curve",
)


def larson_miller(
    stress: Real, temperature: Real, *, c: Real, coefficients: Sequence[Real]
) -> Real:
    """Return ln t_r by `LARSON_MILLER`.

    The stress > 0, the absolute temperature and t_r are in the units that the constants were fitted
    in.
    """
    return _LN_10 * (polynomial(coefficients, np.log10(stress)) / temperature - c)


MANSON_HAFERD = Equation(
    "Creep rupture by Manson and Haferd",
    "log₁₀ t_r = log₁₀ t_a + (T − T_a) (a_0 + a_1 x + a_2 x² + …),  with x = log₁₀ σ",
    """
    The time to rupture t_r, the stress σ and the temperature T are in the law's `units`. T_a is
    `Ta`, log₁₀ t_a is `log10_ta`, and the a_i are the `coefficients`. Below a stress at which the
    curve turns over, the life is held at its value there.
    """,
    "Manson and Haferd's parameter, in the form that the package creep-models has",
)


def manson_haferd(
    stress: Real, temperature: Real, *, ta: Real, log10_ta: Real, coefficients: Sequence[Real]
) -> Real:
    """Return ln t_r by `MANSON_HAFERD`, whose lines for all stresses meet at `ta`.

    The stress > 0, both temperatures and t_r are in the units that the constants were fitted in.
    """
    return _LN_10 * (log10_ta + (temperature - ta) * polynomial(coefficients, np.log10(stress)))


ORR_SHERBY_DORN = Equation(
    "Creep rupture by Orr, Sherby and Dorn",
    "t_r = 10^P exp(Q / (R T)),  with P = a_0 + a_1 x + a_2 x² + … and x = log₁₀ σ",
    """
    The time to rupture t_r and the stress σ are in the law's `units`. Q is the `activation_energy`,
    R the gas constant and T the absolute temperature. The a_i are the `coefficients`. Below a
    stress at which the curve turns over, the life is held at its value there.
    """,
    "Orr, Sherby and Dorn's parameter, in the form that the package creep-models has",
)


def orr_sherby_dorn(
    stress: Real, temperature: Real, *, activation_energy: Real, coefficients: Sequence[Real]
) -> Real:
    """Return ln t_r by `ORR_SHERBY_DORN`.

    The temperature is in K, and the activation energy in N mm/mol. The stress > 0 and t_r are in
    the units that the coefficients were fitted in.
    """
    arrhenius = activation_energy / (GAS_CONSTANT * temperature)
    return _LN_10 * polynomial(coefficients, np.log10(stress)) + arrhenius


WILSHIRE = Equation(
    "Creep rupture by Wilshire",
    "t_r = (ln(σ_u / σ) / k)^(1/u) exp(Q / (R T))",
    """
    The time to rupture t_r is in the law's `units`. σ is the stress, σ_u the `tensile_strength` at
    the absolute temperature T, Q the `activation_energy` and R the gas constant. k and u are the
    law's constants.
    """,
    "Wilshire's equation, as the packages pycreep and creep_rupture_fit both have it",
)


def wilshire(
    stress: Real,
    temperature: Real,
    *,
    tensile_strength: Real,
    k: Real,
    u: Real,
    activation_energy: Real,
) -> Real:
    """Return ln t_r by `WILSHIRE`. From the tensile strength upwards, there is no life.

    The temperature is in K, and the activation energy in N mm/mol. t_r is in the unit that k was
    fitted in.
    """
    reserve = np.maximum(np.log(tensile_strength) - np.log(stress), TINY)
    arrhenius = activation_energy / (GAS_CONSTANT * temperature)
    return np.maximum((np.log(reserve) - np.log(k)) / u + arrhenius, _LOG_NO_LIFE)


MONKMAN_GRANT = Equation(
    "Creep rupture by Monkman and Grant",
    "t_r = C / ε̇^m",
    """
    The time to rupture t_r and the minimum creep rate ε̇ are in the law's `units`. C and m are its
    constants.
    """,
    "Monkman and Grant's relation, checked against no open source",
)


def monkman_grant(log_rate: Real, *, c: Real, m: Real) -> Real:
    """Return ln t_r by `MONKMAN_GRANT`, given ln of the minimum creep rate.

    The rate and t_r are in the units that c was fitted in.
    """
    return np.log(c) - m * log_rate


OMEGA = Equation(
    "Creep rupture by the MPC Omega method",
    """
    t_r = 1 / (ε̇_0 Ω_m)
    log₁₀ ε̇_0 = −(A_0 + Δ_sr + (A_1 + A_2 x + A_3 x² + A_4 x³) / T),  with x = log₁₀ σ
    log₁₀ Ω = B_0 + Δ_cd + (B_1 + B_2 x + B_3 x² + B_4 x³) / T
    n = max(−(A_2 + 2 A_3 x + 3 A_4 x²) / T, 0)
    Ω_m = max(Ω − n, 3)^(1 + δ) + α n,  with δ = 0.33 ((σ_1 + σ_2 + σ_3) / σ − 1)
    """,
    """
    t_r is the time to rupture in hours, σ the von Mises stress in ksi, and T the temperature in °F
    plus 460. Δ_sr and Δ_cd are `delta_sr` and `delta_cd`. The `shape` sets α and, unless
    `principal_ratios` does, the principal stresses: 2 and 1 : 0.5 : 0 for a cylinder, 3 and 1 : 1 :
    0 for a sphere, and otherwise 1 and 1 : 0 : 0.
    """,
    "The MPC Omega method, as two public implementations of API 579 both have it",
)


def omega_multiaxial(
    stress: Real,
    temperature: Real,
    *,
    a: Sequence[Real],
    b: Sequence[Real],
    delta_cd: Real,
    triaxiality: Real,
    alpha: Real,
) -> Real:
    """Return Ω_m of `OMEGA`, by which creep speeds up with its own strain.

    The stress is von Mises's in ksi, and the temperature is °F + 460. `triaxiality` is the sum of
    the principal stresses over that stress.
    """
    x = np.log10(stress)
    uniaxial = np.exp(_LN_10 * (b[0] + delta_cd + polynomial(b[1:], x) / temperature))
    # n is negative only where the curve has turned over. Held at zero, it keeps Ωm positive.
    n = np.maximum(-polynomial([a[2], 2 * a[3], 3 * a[4]], x) / temperature, 0.0)
    delta = _OMEGA_BETA * (triaxiality - 1)
    return np.maximum(uniaxial - n, _LEAST_OMEGA) ** (1 + delta) + alpha * n


def omega(
    stress: Real, temperature: Real, *, a: Sequence[Real], delta_sr: Real, multiaxial: Real
) -> Real:
    """Return ln t_r [h] by `OMEGA`, given Ω_m as `multiaxial`.

    The units are those of `omega_multiaxial`.
    """
    log10_rate = -(a[0] + delta_sr + polynomial(a[1:], np.log10(stress)) / temperature)
    return -_LN_10 * log10_rate - np.log(multiaxial)
