"""The transforms that make particular laws linear in their fitted constants.

Basquin's law, amplitude = σf (2N)^b, is the line ln 2N = intercept − slope · ln amplitude, with
slope = −1/b and intercept = −ln σf / b.
"""

from __future__ import annotations

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Real
from cfcli.probability.parameter_transforms import LINEAR, LOG, ParameterTransform

_LARGEST_EXPONENT = 700.0  # exp overflows a little beyond this, as it would at a slope of zero
_TYPICAL_SLOPE = 10.0  # Metals have b near −0.1, so this serves to start from.


class _BasquinSlope(ParameterTransform):
    """The coordinate of Basquin's b is the slope −1/b."""

    name, formula = "slope", "1/{}"

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        return -1 / coordinate

    @override
    def coordinate(self, value: float) -> float:
        return -1 / value

    @override
    def limits(self, lowest: float, highest: float) -> tuple[float, float]:
        return 0.0, np.inf


BASQUIN_SLOPE = _BasquinSlope()


class _BasquinIntercept(ParameterTransform):
    """The coordinate of Basquin's σf is the intercept, slope · ln σf."""

    name, formula = "intercept", "ln {} / b"
    partner = BASQUIN_SLOPE

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        return np.exp(np.clip(coordinate / partner, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))

    @override
    def coordinate(self, value: float) -> float:
        return float(np.log(value)) * _TYPICAL_SLOPE


BASQUIN_INTERCEPT = _BasquinIntercept()

# Every transform that a law file may name as the `scale` of a parameter.
TRANSFORMS = {each.name: each for each in (LINEAR, LOG, BASQUIN_SLOPE, BASQUIN_INTERCEPT)}
