"""Continuum damage mechanics: ductile, creep and fatigue damage D, which runs from 0 to 1.

Stresses are in one unit, and strains are plain fractions.
Source: Bhattacharya and Ellingwood (1998), chapters 3 and 4, whose equation numbers are given.
"""

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import TINY, Real
from cfcli.laws.quadrature import gauss_rule
from cfcli.quick_dataclass import dataclass

# The equations of ductile damage that are series for small strains.
SERIES_EQUATIONS = ("4.39", "4.40")

_GAUSS_POINTS = 20  # for the integral of equation 4.34
# A traced loop has a fixed length. The inverse starts from that of 4.36, which needs no steps.
_INVERSE_STEPS = {"4.33": 8, "4.34": 5, "4.36": 0}
# These limit a step of the inverse at strains so small that the elastic energy rules.
_LEAST_SLOPE, _LARGEST_STEP = 0.01, 1e6


def effective_stress(stress: Real, continuity: Real) -> Real:
    """Return Kachanov's effective stress, stress / (1 − D), which the sound material carries (3.4).

    `continuity` is 1 − D.
    """
    return stress / continuity


def residual(undamaged: Real, damage: Real) -> Real:
    """Return (1 − D) times a modulus or a strength, by Lemaitre's strain equivalence (3.9)."""
    return undamaged * (1 - damage)


DUCTILE_DAMAGE = Equation(
    "Ductile damage",
    """
    q = c + (ε^r − ε_0^r) / r,  with r = 1 + 1/M and c = 3 σ_f / (4K)
    Q = q + K (ε^(2/M) − ε_0^(2/M)) / (2E)
    4.33:  d = 1 − c / Q
    4.34:  −ln(1 − d) = ∫ ε^(1/M) / Q dε,  from ε_0
    4.36:  d = 1 − c / q
    4.39:  d = 1 − g + g² ε^r / (r c),  with g = 1 / (1 − ε_0^r / (r c))
    4.40:  d = 1 − g + g² ε / (r c)
    D = 1 − (1 − D_0) (1 − d)
    """,
    """
    The plastic strain is ε = (σ / K)^M at the stress σ, with the constants of `hardening`. ε_0 is
    the `threshold_strain`, σ_f the `fracture_strength` and E the `elastic_modulus`. The key
    `equation` chooses the numbered line that gives the added damage d. A crack forms when the
    damage D, which starts at the `initial_damage` D_0, reaches the `critical_damage`.
    """,
    f"{BHATTACHARYA}, chapter 4, whose numbers the lines have",
)


@dataclass(frozen=True, slots=True)
class Ductility:
    """The ductile damage of a Ramberg-Osgood material, whose plastic strain is (stress / k)^m.

    Every strain here is a plastic strain. There is no damage below the threshold strain.
    """

    modulus: Real
    k: Real
    m: Real
    fracture_strength: Real  # the true stress at fracture, σf
    threshold: Real = 0.0

    @property
    def r(self) -> Real:
        """The exponent of strain in the plastic work, r = 1 + 1/m."""
        return 1 + 1 / self.m

    @property
    def c(self) -> Real:
        """The constant c = 3σf / 4k, which is the `work` at which D = 1/2 by equation 4.36."""
        return 0.75 * self.fracture_strength / self.k

    def work(self, strain: Real) -> Real:
        """Return the plastic work since the threshold, over k: (ε^r − ε0^r) / r."""
        return (np.maximum(strain, self.threshold) ** self.r - self.threshold**self.r) / self.r

    def _strain_after(self, work: Real) -> Real:
        """Return the strain at which `work` has this value."""
        return (self.r * work + self.threshold**self.r) ** (1 / self.r)

    def _energy(self, strain: Real) -> Real:
        """Return `work` plus the elastic energy that is gained since the threshold, over k."""
        power = 2 / self.m
        elastic = np.maximum(strain, self.threshold) ** power - self.threshold**power
        return self.work(strain) + self.k / (2 * self.modulus) * elastic

    def odds(self, strain: Real, equation: str) -> Real:
        """Return D / (1 − D) by equation 4.33, 4.34 or 4.36.

        By 4.33 it is energy / c, and by 4.36 it is work / c. By 4.34, −ln(1 − D) is the integral
        of ε^(1/m) / (c + energy) from the threshold.
        """
        if equation != "4.34":
            return (self._energy(strain) if equation == "4.33" else self.work(strain)) / self.c
        span = np.maximum(strain - self.threshold, 0.0)
        total: Real = 0.0
        for node, weight in gauss_rule(_GAUSS_POINTS):
            at = self.threshold + span * node**3  # the cube smooths the roots of a strain near zero
            total = total + 3 * weight * node**2 * at ** (1 / self.m) / (self.c + self._energy(at))
        return np.exp(span * total) - 1

    def _series(self) -> tuple[Real, Real]:
        """Return the constant and the slope of equations 4.39 and 4.40."""
        ratio = 1 / (1 - self.threshold**self.r / (self.r * self.c))
        return 1 - ratio, ratio * ratio / (self.r * self.c)

    def damage(self, strain: Real, equation: str) -> Real:
        """Return D at this strain, by one of the equations of `odds` or by a series.

        D is linear in ε^r by equation 4.39, and in ε by 4.40.
        """
        if equation not in SERIES_EQUATIONS:
            return 1 - 1 / (1 + self.odds(strain, equation))
        constant, slope = self._series()
        damage = constant + slope * strain ** (self.r if equation == "4.39" else 1.0)
        return np.where(strain > self.threshold, np.clip(damage, 0.0, 1.0), 0.0)

    def strain_at(self, damage: Real, equation: str) -> Real:
        """Return the strain at which the damage has this value, which lies between 0 and 1."""
        if equation in SERIES_EQUATIONS:
            constant, slope = self._series()
            power = 1 / self.r if equation == "4.39" else 1.0
            return np.maximum(((damage - constant) / slope) ** power, self.threshold)
        odds = damage / (1 - damage)
        work = self.c * odds  # exact for 4.36, and nearly so for the others
        for _ in range(_INVERSE_STEPS[equation]):
            strain, slope = self._strain_after(work), 1.0
            found = np.maximum(self.odds(strain, equation), TINY)
            if equation == "4.33":  # Newton's method on the logarithms
                rise = 1 + self.k / (self.modulus * self.m) * strain ** (1 / self.m - 1)
                slope = np.clip(rise * work / (self.c * found), _LEAST_SLOPE, 1.0)
            work = work * np.clip(odds / found, 1 / _LARGEST_STEP, _LARGEST_STEP) ** (1 / slope)
        return self._strain_after(work)


CREEP_DAMAGE = Equation(
    "Creep damage",
    "d(1 − D)^(m + 1) = −(4/3) (m + 1) (σ / σ_f) dε,  with ε = A σ^m t^φ",
    """
    D is the damage, σ the nominal stress and σ_f the `fracture_strength`. ε is the creep strain by
    Norton's law after the time t at load, and A, m and φ are that law's constants. A crack forms
    when D, which starts at the `initial_damage`, reaches the `critical_damage`.
    """,
    f"{BHATTACHARYA}, equation 4.55",
)


def creep_rates(
    stress: Real, strain: Real, m: Real, fracture_strength: Real, noise: Real
) -> tuple[Real, Real]:
    """Return the a and b of creep damage, d(1 − D)^(m + 1) = −a d(t^φ) − b dW (4.55 and 5.85).

    a = (4/3)(m + 1) · strain · stress / σf, and b has the noise's intensity in place of the stress.
    `strain` is the creep strain of the first hour at that stress, and m is Norton's exponent. The
    time t is in hours, and W is a standard Wiener process.
    """
    common = 4 / 3 * (m + 1) * strain / fracture_strength
    return common * stress, common * noise


def creep_damage_capacity(initial: Real, critical: Real, m: Real) -> Real:
    """Return (1 − D0)^(m + 1) − (1 − Dc)^(m + 1), which `creep_rates` must use up for failure."""
    return (1 - initial) ** (m + 1) - (1 - critical) ** (m + 1)


FATIGUE_DAMAGE = Equation(
    "Fatigue damage",
    """
    1 − D is multiplied in each cycle by f = c / (c + (p^r − p_0^r) / r + (σ_min / K′) (p − p_0))
    K′ = 2^(1 − 1/M) H,  r = 1 + 1/M,  c = 3 σ_f / (4K′)
    p = ((σ_max − σ_min) / K′)^M,  p_0 = (max(σ_e − σ_min, 0) / K′)^M
    """,
    """
    D is the damage. σ_max and σ_min are the effective stresses at the tips of the loop, which are
    the nominal ones over 1 − D. H and M are the constants of `cyclic_hardening`, σ_f is the
    `fracture_strength` and σ_e the `endurance_limit`, below which a cycle does no damage. A crack
    forms when D, which starts at the `initial_damage`, reaches the `critical_damage`.
    """,
    f"{BHATTACHARYA}, equations 4.85 and 4.86",
)


def fatigue_loss(
    high: Real, low: Real, k: Real, m: Real, fracture_strength: Real, endurance: Real
) -> tuple[Real, Real]:
    """Return 1/f − 1 of one cycle, and the plastic strain over which the cycle does damage.

    The cycle multiplies 1 − D by f (equations 4.85 and 4.86). `high` and `low` are the effective
    stresses at its tips, and it does damage only above the endurance limit. k is the
    `masing_coefficient` of the cyclic Ramberg-Osgood curve, and m is that curve's exponent.
    """
    top = (np.maximum(high, endurance) - low) / k
    onset = np.maximum(endurance - low, 0.0) / k
    top = np.maximum(top, onset)
    top_strain, onset_strain = top**m, onset**m
    strain = top_strain - onset_strain
    work = (top_strain * top - onset_strain * onset) / (1 + 1 / m) + low / k * strain
    return np.maximum(work, 0.0) / (0.75 * fracture_strength / k), strain
