"""The transforms that make particular laws linear in their fitted constants.

Basquin's law, amplitude = σf (2N)^b, is the line ln 2N = intercept − slope · ln amplitude, with
slope = −1/b and intercept = −ln σf / b. Wilshire's law is a line in the same way, with the slope
1/u and the intercept ln k / u.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Real
from cfcli.probability.parameter_transforms import (
    LINEAR,
    LOG,
    JointTransform,
    ParameterTransform,
    ScatterFromZero,
)
from cfcli.quick_dataclass import dataclass

_LARGEST_EXPONENT = 700.0  # exp overflows a little beyond this, as it would at a slope of zero
_TYPICAL_SLOPE = 10.0  # Metals have b near −0.1 and u near 0.1, so this serves to start from.
_TEMPERATURE_SCALE = 1000.0  # K. It makes the coordinates of Manson-Haferd's law about 1 in size.
# The fan, level, trend and q1 of a steel. A search must start with life falling as stress rises,
# since it could get there from the other side only through an infinite fan.
_TYPICAL_PIVOT = (1.0, 3.0, -25.0, -5.0)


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


class _WilshireSlope(_BasquinSlope):
    """The coordinate of Wilshire's u is the slope 1/u."""

    name = "reciprocal"

    @override
    def value(self, coordinate: Real, partner: Real) -> Real:
        return 1 / coordinate

    @override
    def coordinate(self, value: float) -> float:
        return 1 / value


WILSHIRE_SLOPE = _WilshireSlope()


class _WilshireIntercept(_BasquinIntercept):
    """The coordinate of Wilshire's k is the intercept, slope · ln k."""

    name, formula = "log_over_exponent", "ln {} / u"
    partner = WILSHIRE_SLOPE


WILSHIRE_INTERCEPT = _WilshireIntercept()


@dataclass(frozen=True)
class MansonHaferdPivot(JointTransform):
    """The coordinates of Ta, log10 ta and the coefficients describe the law amid its tests.

    Lines of log t against T are nearly parallel, so the point where they meet is far off and barely
    determined, and every constant moves with it. About the middle of the tests, the same law is

        log10 t = level + trend · τ + (1 + fan · τ) (q1 ξ + q2 ξ² + ...),

    where τ = (T − temperature) / 1000 K, ξ = log10 stress − log_stress, and fan is
    1000 K / (temperature − Ta). The tests determine fan, level, trend, q1, ... well, also where the
    lines are parallel, at fan = 0. They are the coordinates, in that order.
    """

    name, formula = "manson_haferd", "the shape of the curve amid the tests"
    temperature: float = 0.0  # K
    log_stress: float = 0.0  # in the law's unit of stress
    degree: float = 1.0  # K, of the law's T − Ta

    @override
    def values(self, coordinates: Sequence[Real]) -> list[Real]:
        fan, level, trend, *curve = coordinates
        about_pivot = [trend, *(fan * each for each in curve)]
        coefficients = [
            sum(
                math.comb(j, i) * (-self.log_stress) ** (j - i) * about_pivot[j]
                for j in range(i, len(about_pivot))
            )
            * (self.degree / _TEMPERATURE_SCALE)
            for i in range(len(about_pivot))
        ]
        return [self.temperature - _TEMPERATURE_SCALE / fan, level - trend / fan, *coefficients]

    @override
    def typical(self, place: int) -> float:
        return _TYPICAL_PIVOT[place] if place < len(_TYPICAL_PIVOT) else 0.0


# Every transform that a law file may name as the `scale` of a parameter.
TRANSFORMS = {
    each.name: each
    for each in (
        *(LINEAR, LOG, ScatterFromZero(), MansonHaferdPivot()),
        *(BASQUIN_SLOPE, BASQUIN_INTERCEPT, WILSHIRE_SLOPE, WILSHIRE_INTERCEPT),
    )
}
