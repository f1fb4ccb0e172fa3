"""Scatter that varies with the load: ln life is a stationary Gaussian process in it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import POSITIVE, AnyQuantity, Range, Section, fixed, whole
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, NONE, STRESS
from cfcli.probability.marginals import Normal

if TYPE_CHECKING:
    from cfcli.probability.random_field import RandomField

_NOTABLE = 0.002  # an error of correlation, which moves a probability of 1e-6 by some per cent


SCATTER_BY_LOAD = Equation(
    "Scatter of life that varies with the load",
    "ln L(S) = ln L_50(S) + X(S),  with the correlation exp(−(d / l)²) or exp(−d / l) of X",
    """
    L is the life at the load S, and L_50 that of the law. X is a Gaussian process with the mean 0
    and the standard deviation `log_std`. d is the difference between two loads, and l the
    `correlation_length`. The `kernel` chooses the first form, gaussian, or the second.
    """,
)


class Scatter(Section):
    """A scatter of ln life that is only partly correlated between different loads."""

    shown_defaults = ("kernel",)

    stated_as = (SCATTER_BY_LOAD,)

    log_std: Annotated[float, fixed(within=Range(0, 5, includes_lowest=False))] | None = None
    """The standard deviation of ln life at any one load. The law gives the median."""
    log10_std: Annotated[float, fixed(within=Range(0, 2, includes_lowest=False))] | None = None
    """The standard deviation of log10(life), in place of log_std."""
    correlation_length: AnyQuantity
    """How far apart two loads are when the correlation of their lives has fallen to 1/e. It is a
    difference in stress, stress amplitude or strain range."""
    kernel: Literal["gaussian", "exponential"] = "gaussian"
    """How the correlation falls with the difference d between two loads. gaussian is
    exp(−(d/correlation_length)²), and exponential is exp(−d/correlation_length)."""
    tolerance: Annotated[float, fixed(within=Range(1e-8, 0.5))] = 1e-5
    """The error to allow in the correlation of any two loads."""
    max_variables: Annotated[int, whole(1, 100)] = 24
    """The most random variables that may be used to represent this scatter within the tolerance."""

    _field: RandomField | None = None

    @override
    def check(self) -> None:
        if len(self.given("log_std", "log10_std")) != 1:
            fix = "give one of log_std and log10_std."
            raise Invalid("needs one scatter", "it sets the size of the scatter.", fix)

    @property
    def _names(self) -> list[str]:
        size = self._field.size if self._field else 0
        return [f"{dotted(self.path)}.z{i + 1}" for i in range(size)]

    def span(self, loads: Array, driver: str, scope: Scope) -> None:
        """Reduce the process over the loads at which it matters, and add its variables."""
        try:
            length = self.correlation_length.require(NONE if driver == "strain_range" else STRESS)
            POSITIVE.require(length.value, "it")
        except Invalid as invalid:
            scope.reject((*self.path, "correlation_length"), invalid)
            return

        def correlation(difference: Array) -> Array:
            d = difference / length.value
            return np.exp(-d * d if self.kernel == "gaussian" else -np.abs(d))

        from cfcli.probability.random_field import RandomField

        self._field = field = RandomField.over(
            loads, correlation, self.tolerance, self.max_variables
        )
        scope.random |= dict.fromkeys(self._names, RandomQuantity(Normal(0.0, 1.0), BARE))
        fault = (
            f"is reduced to {field.size} variable{'s' * (field.size > 1)}, "
            f"with a truncation error of {field.error:.1g} in its correlation"
        )
        if field.error > _NOTABLE:
            cause, fix = "that may move a small probability.", "raise max_variables."
            scope.doubt(
                NoteCode.COARSE_REDUCTION,
                self.path,
                fault,
                cause,
                f"{fix[:-1]}, or lower tolerance.",
            )
        else:
            scope.remark(NoteCode.HARMLESS_ANOMALY, f"{dotted(self.path)} {fault}", self.path)

    def is_reduced_like(self, other: Scatter) -> bool:
        """Tell whether its standard normals stand for the same process as the other's do."""
        own, its = self._field, other._field
        if own is None or its is None:
            return True
        loads = np.linspace(*own.ends, 7)
        first, second = (np.broadcast_arrays(loads, *field.loadings(loads)) for field in (own, its))
        return own.ends == its.ends and np.array_equal(first, second)

    @property
    def inaccuracy(self) -> float:
        """The relative error that its reduction may put into a probability.

        An error in its variance moves a probability by half of β² times that error.
        """
        return 12.5 * self._field.error if self._field else 0.0

    def at(self, load: Real, x: Inputs) -> Real:
        """Return what it adds to ln life at a load."""
        if self._field is None:
            return 0.0
        std = self.log_std or (self.log10_std or 0.0) * math.log(10)
        return std * self._field.at(load, [x[name] for name in self._names])
