"""The corrosion of a wall against age, in mm and hours."""

from __future__ import annotations

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.corrosion import power_law_loss, power_law_time
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True)
class Corrosion:
    """A loss of depth that is a power of the time since its initiation."""

    rate: Value  # in the two units below
    exponent: Value
    initiation: Value
    depth_unit: float  # in mm
    time_unit: float  # in hours

    def loss(self, x: Inputs, t: Real) -> Real:
        """Return the depth that is lost by this age."""
        time = (t - self.initiation.at(x)) / self.time_unit
        rate = self.depth_unit * self.rate.at(x)
        return power_law_loss(time, rate=rate, exponent=self.exponent.at(x))

    def age_at(self, x: Inputs, depth: Real) -> Real:
        """Return the age at which this depth, which must be positive, has been lost."""
        rate, exponent = self.rate.at(x), self.exponent.at(x)
        time = power_law_time(depth / self.depth_unit, rate=rate, exponent=exponent)
        return self.initiation.at(x) + self.time_unit * time
