"""Ductile, creep and fatigue damage. Source: Bhattacharya and Ellingwood (1998), chapter 4.

The numbers are the report's equations. Stresses are in one unit, and strains are fractions.
"""

from dataclasses import dataclass

import numpy as np

from cfcli.graph.arrays import Real

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


@dataclass(frozen=True, slots=True)
class Ductility:
    """A material with plastic strain (stress / k)^m, which takes no damage below a threshold."""

    modulus: Real
    k: Real
    m: Real
    fracture_strength: Real
    threshold: Real = 0.0

    @property
    def r(self) -> Real:
        return 1 + 1 / self.m

    @property
    def c(self) -> Real:
        return 0.75 * self.fracture_strength / self.k

    def work(self, strain: Real) -> Real:
        """The plastic work since the threshold, over k; the report's q − c."""
        return (np.maximum(strain, self.threshold) ** self.r - self.threshold**self.r) / self.r

    def _strain_after(self, work: Real) -> Real:
        return (self.r * work + self.threshold**self.r) ** (1 / self.r)

    def _energy(self, strain: Real) -> Real:
        """With the elastic energy; the report's Q − c."""
        elastic = np.maximum(strain, self.threshold) ** (2 / self.m) - self.threshold ** (
            2 / self.m
        )
        return self.work(strain) + self.k / (2 * self.modulus) * elastic

    def odds(self, strain: Real, equation: str) -> Real:
        """D / (1 − D), by 4.33, 4.34 or 4.36."""
        if equation != "4.34":
            return (self._energy(strain) if equation == "4.33" else self.work(strain)) / self.c
        span, total = np.maximum(strain - self.threshold, 0.0), 0.0
        for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            at = self.threshold + span * node**3  # the cube smooths the roots of a strain near zero
            total = total + 3 * weight * node**2 * at ** (1 / self.m) / (self.c + self._energy(at))
        return np.exp(span * total) - 1

    def _series(self) -> tuple[Real, Real]:
        """The constant and the slope of 4.39 and 4.40."""
        ratio = 1 / (1 - self.threshold**self.r / (self.r * self.c))
        return 1 - ratio, ratio * ratio / (self.r * self.c)

    def damage(self, strain: Real, equation: str) -> Real:
        if equation not in ("4.39", "4.40"):
            return 1 - 1 / (1 + self.odds(strain, equation))
        constant, slope = self._series()
        damage = constant + slope * strain ** (self.r if equation == "4.39" else 1.0)
        return np.where(strain > self.threshold, np.clip(damage, 0.0, 1.0), 0.0)

    def strain_at(self, damage: Real, equation: str) -> Real:
        if equation in ("4.39", "4.40"):
            constant, slope = self._series()
            power = 1 / self.r if equation == "4.39" else 1.0
            return np.maximum(((damage - constant) / slope) ** power, self.threshold)
        odds = damage / (1 - damage)
        work = self.c * odds  # exact for 4.36, and nearly for the others
        for _ in range({"4.33": 8, "4.34": 5, "4.36": 0}[equation]):
            strain, slope = self._strain_after(work), 1.0
            found = np.maximum(self.odds(strain, equation), 1e-300)
            if equation == "4.33":  # Newton's method on the logarithms
                rise = 1 + self.k / (self.modulus * self.m) * strain ** (1 / self.m - 1)
                slope = np.clip(rise * work / (self.c * found), 0.01, 1.0)
            work = work * np.clip(odds / found, 1e-6, 1e6) ** (1 / slope)
        return self._strain_after(work)


def creep_rates(
    stress: Real, strain: Real, m: Real, fracture_strength: Real, noise: Real
) -> tuple[Real, Real]:
    """The a and b of d(1 − D)^(m + 1) = −a d(t^φ) − b dW, from the first hour's creep strain."""
    common = 4 / 3 * (m + 1) * strain / fracture_strength
    return common * stress, common * noise


def fatigue_loss(
    high: Real, low: Real, k: Real, m: Real, fracture_strength: Real, endurance: Real
) -> tuple[Real, Real]:
    """1/f − 1 of one cycle (4.85, 4.86); and the plastic strain over which it does damage.

    high and low are effective stresses, and k is 2^(1 − 1/m) times the cyclic hardening modulus.
    """
    top = (np.maximum(high, endurance) - low) / k
    onset = np.maximum(endurance - low, 0.0) / k
    top = np.maximum(top, onset)
    top_strain, onset_strain = top**m, onset**m
    strain = top_strain - onset_strain
    work = (top_strain * top - onset_strain * onset) / (1 + 1 / m) + low / k * strain
    return np.maximum(work, 0.0) / (0.75 * fracture_strength / k), strain
