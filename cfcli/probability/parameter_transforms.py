"""How a fitted parameter follows from its coordinate.

A fit searches, and stores its uncertainty, in coordinates in which the law is nearly linear. A law
may supply transforms of its own besides the two here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Real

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


LINEAR: ParameterTransform = _Linear()
LOG: ParameterTransform = _Logarithmic()


def values_at(
    transforms: Sequence[ParameterTransform], coordinates: Sequence[Real] | Array
) -> list[Real]:
    """Return the value of each parameter of a fit, given each one's transform and coordinate."""
    return [
        transform.value(
            coordinate,
            coordinates[transforms.index(transform.partner)] if transform.partner else 0.0,
        )
        for transform, coordinate in zip(transforms, coordinates, strict=True)
    ]
