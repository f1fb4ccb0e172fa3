"""How a fitted parameter follows from its coordinate.

A fit searches, and stores its uncertainty, in coordinates in which the law is nearly linear. A law
may supply transforms of its own besides those here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple
from typing import ClassVar

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Real
from cfcli.quick_dataclass import dataclass

UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class ParameterTransform(ABC):
    """The map from a coordinate to the value of a parameter."""

    name: ClassVar[str]  # as a law file stores it
    formula: ClassVar[str]  # of the coordinate, for messages, with {} for the parameter's name
    # The transform of another parameter of the same fit, whose coordinate `value` needs too.
    partner: ClassVar[ParameterTransform | None] = None

    @abstractmethod
    def value(self, coordinate: Real, partner: Real) -> Real:
        """Return the parameter at this coordinate. `partner` is the partner's coordinate, or 0."""

    @abstractmethod
    def coordinate(self, value: float) -> float:
        """Return the coordinate of this value. With a partner, it is only good for a start."""

    def limits(self, lowest: float, highest: float) -> tuple[float, float]:
        """Return the ends of the coordinate, for a parameter that must lie between these values."""
        return UNBOUNDED

    def log_slope(self, coordinate: Real) -> Real:
        """Return ln of the value's slope by the coordinate, up to a constant, to carry a prior."""
        return 0.0

    @property
    def settings(self) -> tuple[float, ...]:
        """The numbers that adapt it to one fit's tests. A law file stores them beside its name."""
        return astuple(self)


@dataclass(frozen=True)
class JointTransform(ParameterTransform):
    """The map from the coordinates of several parameters, which share it, to all their values."""

    @abstractmethod
    def values(self, coordinates: Sequence[Real]) -> list[Real]:
        """Return the parameters at these coordinates, both in the order that the fit has them."""

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        raise TypeError("A joint transform gives its values only together.")

    @abstractmethod
    def typical(self, place: int) -> float:
        """Return the coordinate to start a search from, for the parameter at this place."""

    @override
    def coordinate(self, value: float) -> float:
        raise TypeError("One value does not give a coordinate of a joint transform.")


class _Linear(ParameterTransform):
    """The coordinate is the parameter itself."""

    name, formula = "linear", "{}"

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        return coordinate

    @override
    def coordinate(self, value: float) -> float:
        return value

    @override
    def limits(self, lowest: float, highest: float) -> tuple[float, float]:
        return lowest, highest


class _Logarithmic(ParameterTransform):
    """The coordinate is the natural logarithm of a positive parameter."""

    name, formula = "log", "ln {}"

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        return np.exp(coordinate)

    @override
    def coordinate(self, value: float) -> float:
        return float(np.log(value))

    @override
    def log_slope(self, coordinate: Real) -> Real:
        return coordinate


@dataclass(frozen=True)
class ScatterFromZero(ParameterTransform):
    """A standard deviation that may be zero, as that between heats may, is knee · |sinh c|.

    The coordinate c is linear in it below the knee, and logarithmic above. A likelihood is even in
    c, so a peak at zero is a smooth one, which a search can find. A posterior keeps to c ≥ 0.
    """

    name, formula = "asinh", "{}"
    knee: float = 1.0

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        return self.knee * np.abs(np.exp(coordinate) - np.exp(-coordinate)) / 2

    @override
    def coordinate(self, value: float) -> float:
        return float(np.arcsinh(value / self.knee))

    @override
    def log_slope(self, coordinate: Real) -> Real:
        return np.logaddexp(coordinate, -coordinate)


LINEAR: ParameterTransform = _Linear()
LOG: ParameterTransform = _Logarithmic()


def values_at(
    transforms: Sequence[ParameterTransform], coordinates: Sequence[Real] | Array
) -> list[Real]:
    """Return the value of each parameter of a fit, given each one's transform and coordinate."""
    pairs = list(zip(transforms, coordinates, strict=True))
    jointly = {
        transform: iter(transform.values([c for other, c in pairs if other == transform]))
        for transform in dict.fromkeys(transforms)
        if isinstance(transform, JointTransform)
    }
    return [
        next(jointly[transform])
        if isinstance(transform, JointTransform)
        else transform.value(
            coordinate,
            coordinates[transforms.index(transform.partner)] if transform.partner else 0.0,
        )
        for transform, coordinate in pairs
    ]
