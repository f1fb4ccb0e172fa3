"""Creep strain at a constant stress: Norton's law, its Arrhenius factor, and the creep curve.

Strain is a plain fraction. The coefficients span many decades, so the laws work in logarithms.
"""

import numpy as np

from cfcli.core.equations import BHATTACHARYA, Equation
from cfcli.graph.arrays import Real
from cfcli.quick_dataclass import dataclass

# Keeps the time at which steady creep takes over defined for a primary exponent of exactly 1.
_EXPONENT_MARGIN = 1e-12


NORTON = Equation(
    "Creep strain by Norton",
    "ε = f A σ^m t^φ",
    """
    ε is the creep strain, as a fraction. The stress σ and the time at load t are in the law's
    `units`. A and m are its constants, f is its `factor`, and φ is `phi`, which is 1 for steady
    creep.
    """,
    f"{BHATTACHARYA}, equation 2.4",
)


def norton(log_stress: Real, log_time: Real, *, log_a: Real, m: Real, phi: Real) -> Real:
    """Return ln of the creep strain by `NORTON`, in the units that A was fitted in.

    With φ = 1 this is steady creep, and with φ < 1 it is primary creep with time hardening.
    """
    return log_a + m * log_stress + phi * log_time


ARRHENIUS = Equation(
    "The effect of temperature on creep",
    "A(T) = A exp(−(Q/R) (1/T − 1/T_ref))",
    """
    Q/R is the `activation_temperature`, T the absolute temperature and T_ref the
    `reference_temperature`. Without that, 1/T_ref is zero.
    """,
)


def arrhenius(
    temperature: Real, *, activation_temperature: Real, reference_temperature: Real = np.inf
) -> Real:
    """Return ln of the factor by which temperature multiplies a rate in `ARRHENIUS`, all in K."""
    return -(activation_temperature * (1 / temperature - 1 / reference_temperature))


PRIMARY_SECONDARY = Equation(
    "Primary and steady creep",
    "dε/dt = f max(A_1 σ^(m₁) φ t^(φ − 1), A_2 σ^(m₂))",
    """
    ε is the creep strain. The stress σ and the time at load t are in the law's `units`. A_1, m₁ and
    φ are the constants of `primary`, A_2 and m₂ those of `secondary`, and f is the `factor`.
    """,
)


@dataclass(frozen=True, slots=True)
class CreepCurve:
    """Creep strain against time in hours, at one stress and temperature.

    The strain is primary, and grows as t^φ, until the steady rate is the faster of the two.
    """

    log_primary: Real  # ln of the primary strain after an hour
    phi: Real
    log_steady: Real | None = None  # ln of the steady rate per hour; None if there is no such stage

    def log_rate(self, log_time: Real) -> Real:
        """Return ln of the strain rate per hour, given ln of the hours at load."""
        primary = self.log_primary + np.log(self.phi) + (self.phi - 1) * log_time
        return primary if self.log_steady is None else np.maximum(primary, self.log_steady)

    def time_to(self, strain: Real) -> Real:
        """Return the hours that it takes to reach this creep strain."""
        if_primary = np.exp((np.log(strain) - self.log_primary) / self.phi)
        if self.log_steady is None:
            return if_primary
        log_rate_ratio = self.log_primary + np.log(self.phi) - self.log_steady
        log_transition = log_rate_ratio / (1 + _EXPONENT_MARGIN - self.phi)
        transition = np.minimum(np.exp(log_transition), if_primary)
        steady_strain = np.maximum(strain - np.exp(self.log_primary) * transition**self.phi, 0.0)
        if_steady = transition + steady_strain * np.exp(-self.log_steady)
        return np.where(transition < if_primary, if_steady, if_primary)
