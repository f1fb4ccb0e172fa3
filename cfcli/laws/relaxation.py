"""Stress relaxation by Norton creep during a dwell, with elastic follow-up.

The stress falls as dσ/dt = −E A σⁿ / Z until it reaches the primary stress, and then stays there.
Everything is written in the drop v = ln(σ0/σ), in which dt = exp((n − 1) v) dv / k, where k is the
share of the stress that is lost in an hour at the start. No formula then divides by n − 1.
Stresses are in MPa, times in hours, and strains are plain fractions.
Source: our own simplification, after the R5 procedure as we remember it;
see docs/explanations/dwell.md.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real
from cfcli.laws.quadrature import gauss_rule
from cfcli.quick_dataclass import dataclass

# ln of a damage in an hour, as a function of ln of the stress.
LogRate = Callable[[Real], Real]

# These integrate a life that goes as any power of the stress up to the 15th to 2e-5, over the
# deepest drop; and to rounding error where the stress falls by less than a factor of 100.
GAUSS_POINTS = 32
# A life law is not asked about stresses below exp(−20), or 2e-9, of the start. Any time that is
# spent lower counts at that stress.
DEEPEST_DROP = 20.0
# Stands for a stress of zero, whose logarithm would be infinite.
_LEAST_STRESS = 1e-30
# Keeps k, and its product with any time, finite and above zero.
_LARGEST_LOG_PACE = 300.0
# exp of anything up to this is finite.
_LARGEST_EXPONENT = 700.0
# For n < 1 the stress reaches zero in a finite time. It is stopped this far short of that.
_NEARLY_MINUS_ONE = -1 + 1e-15
# Added to a value that may be exactly zero, so that a quotient takes its limit there without a
# branch. It is too small to change any other value.
_NEARLY_ZERO = 1e-200


def _expm1_over(z: Real) -> Real:
    """Return (exp(z) − 1) / z, which is 1 at zero, without cancellation."""
    z = np.minimum(z, _LARGEST_EXPONENT) + _NEARLY_ZERO
    return np.expm1(z) / z


def _log1p_over(z: Real) -> Real:
    """Return ln(1 + z) / z, which is 1 at zero, without cancellation."""
    z = np.maximum(z, _NEARLY_MINUS_ONE) + _NEARLY_ZERO
    return np.log1p(z) / z


def log_stress(stress: Real) -> Real:
    """Return ln of a stress, of which a compressive or zero one does not creep."""
    return np.log(np.maximum(stress, _LEAST_STRESS))


RELAXATION = Equation(
    "Stress relaxation in a dwell",
    """
    dσ/dt = −E ε̇(σ) / Z,  until σ reaches the primary stress
    D_c = ∫ dt / t_r(σ),  over the dwell
    """,
    """
    σ starts at the tensile tip of the loop, or at `dwell_start_stress`. ε̇ is the steady creep
    rate, E the `elastic_modulus`, Z the `elastic_follow_up` and t_r the creep life. D_c is the
    creep damage of one dwell. The creep strain of the dwell is added to the strain range that does
    the fatigue damage.
    """,
    "cfcli's own simplification, in the manner of the R5 procedure, which was not consulted",
)


@dataclass(frozen=True, slots=True)
class Relaxation:
    """The course of the stress through one dwell."""

    log_start: Real  # ln σ0
    log_start_rate: Real  # ln of the creep strain in an hour at σ0
    exponent: Real  # Norton's n
    log_pace: Real  # ln k
    drop: Real  # ln(σ0/σ1), where σ1 is the stress at the end
    dwell: Real

    @classmethod
    def of(
        cls,
        log_start: Real,
        log_start_rate: Real,
        *,
        exponent: Real,
        modulus: Real,
        follow_up: Real,
        primary_stress: Real,
        dwell: Real,
    ) -> Relaxation:
        """Relax from a stress that is at least the primary stress, and has this creep rate.

        Without a primary stress, σ = σ0 (1 + (n − 1) k t)^(−1/(n − 1)), with k = E A σ0ⁿ / (Z σ0).
        """
        log_pace = np.log(modulus) + log_start_rate - np.log(follow_up) - log_start
        log_pace = np.clip(log_pace, -_LARGEST_LOG_PACE, _LARGEST_LOG_PACE)
        linear_drop = np.exp(log_pace) * dwell
        free_drop = linear_drop * _log1p_over((exponent - 1) * linear_drop)
        drop = np.minimum(free_drop, log_start - log_stress(primary_stress))
        return cls(log_start, log_start_rate, exponent, log_pace, drop, dwell)

    @property
    def end_stress(self) -> Real:
        """The stress at the end of the dwell."""
        return np.exp(self.log_start - self.drop)

    def time_to(self, drop: Real) -> Real:
        """Return the hours in which ln of the stress falls by this much."""
        return drop * _expm1_over((self.exponent - 1) * drop) * np.exp(-self.log_pace)

    def _time_after(self, drop: Real) -> Real:
        return np.maximum(self.dwell - self.time_to(drop), 0.0)

    @property
    def creep_strain(self) -> Real:
        """The creep strain of the dwell: Z (σ0 − σ1) / E, and then steady creep at σ1."""
        relaxing = -np.expm1(-self.drop) * np.exp(self.log_start_rate - self.log_pace)
        end_rate = np.exp(self.log_start_rate - self.exponent * self.drop)
        return relaxing + end_rate * self._time_after(self.drop)

    def _log_damage_per_drop(self, log_rate: LogRate, drop: Real) -> Real:
        return log_rate(self.log_start - drop) + (self.exponent - 1) * drop - self.log_pace

    def _damage_after(self, log_rate: LogRate, drop: Real) -> Real:
        return self._time_after(drop) * np.exp(log_rate(self.log_start - drop))

    def damage_by_power_laws(self, log_rate: LogRate, log_kinks: Sequence[Real]) -> Real:
        """Return ∫ rate dt exactly, for a rate that is a power of the stress between its kinks.

        `log_kinks` gives ln of the stresses at which the power changes, from the highest down.
        """
        inner = [np.clip(self.log_start - kink, 0.0, self.drop) for kink in log_kinks]
        edges = [(v, self._log_damage_per_drop(log_rate, v)) for v in (0.0, *inner, self.drop)]
        relaxing = sum(
            (end - start) * np.exp(first) * _expm1_over(last - first)
            for (start, first), (end, last) in pairwise(edges)
        )
        return relaxing + self._damage_after(log_rate, self.drop)

    def damage_by_quadrature(self, log_rate: LogRate, points: int = GAUSS_POINTS) -> Real:
        """Return ∫ rate dt for any smooth rate, by Gauss points in ln of the stress."""
        drop = np.minimum(self.drop, DEEPEST_DROP)
        mean = sum(
            weight * np.exp(self._log_damage_per_drop(log_rate, node * drop))
            for node, weight in gauss_rule(points)
        )
        return drop * mean + self._damage_after(log_rate, drop)
