"""Creep strain at constant stress: primary, A t^φ, until a steady rate is faster."""

from dataclasses import dataclass

import numpy as np

from cfcli.graph.arrays import Real


@dataclass(frozen=True, slots=True)
class CreepCurve:
    """At one stress. Time is in hours, and strain is a plain fraction."""

    log_primary: Real  # ln of the primary strain after an hour
    phi: Real
    log_steady: Real | None = None  # ln of the steady rate

    def log_rate(self, log_time: Real) -> Real:
        primary = self.log_primary + np.log(self.phi) + (self.phi - 1) * log_time
        return primary if self.log_steady is None else np.maximum(primary, self.log_steady)

    def time_to(self, strain: Real) -> Real:
        primary = np.exp((np.log(strain) - self.log_primary) / self.phi)
        if self.log_steady is None:
            return primary
        log_turn = (self.log_primary + np.log(self.phi) - self.log_steady) / (1 + 1e-12 - self.phi)
        turn = np.minimum(np.exp(log_turn), primary)
        rest = np.maximum(strain - np.exp(self.log_primary) * turn**self.phi, 0.0)
        return np.where(turn < primary, turn + rest * np.exp(-self.log_steady), primary)
