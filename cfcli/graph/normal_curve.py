"""A smooth, rising function of a standard normal value, such as the map to a Weibull variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cfcli.graph.arrays import Array, Real
from cfcli.graph.intervals import exponential_step, monotone_bounds
from cfcli.graph.operation import TABLE_ROWS, Opcode, Primitive
from cfcli.graph.tracing import Node, Symbol
from cfcli.quick_dataclass import dataclass

# Compiled code has a spline for standard normal values up to this size. No sample lies further out.
CURVE_REACH = 10.0


@dataclass(frozen=True)
class NormalCurve:
    """A rising function that cannot be traced. It is one node, and a spline in compiled code."""

    function: Callable[[Any], Real]  # of a float or an array

    def __call__(self, z: Real) -> Real:
        if isinstance(z, Symbol):
            return z.trace.record(Node("curve", (z.form,), self))
        return self.function(z)

    @property
    def primitive(self) -> Primitive:
        """The rules by which each back end treats this function."""
        return Primitive(
            function=self,
            bounds=monotone_bounds(self),
            step_rule=exponential_step(self),
            compiled=Opcode.CURVE,
            cost=80.0,
            trend=1,
        )

    @property
    def rows(self) -> Array:
        """The cubic of each piece, in a coordinate from 0 to 1, through four Chebyshev points."""
        local = np.array([0.0, 0.25, 0.75, 1.0])
        width = 2 * CURVE_REACH / TABLE_ROWS
        z = -CURVE_REACH + width * (np.arange(TABLE_ROWS) + local[:, None])
        values = np.asarray(self.function(z))
        coefficients = np.linalg.solve(np.vander(local, increasing=True), values - values[0]).T
        coefficients[:, 0] = values[0]
        return coefficients
