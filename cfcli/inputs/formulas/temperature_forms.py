"""How a value depends on the temperatures that were written in a case.

"20 degC" is 293.15 K as a temperature and 20 K as a temperature difference. To tell which is meant,
each part of a formula keeps a `LinearForm`: the weight with which each written value enters it. The
weights of those that are temperatures add up to 1 in a temperature, such as (T1 + T2) / 2, and to 0
in a difference, such as T1 - T2.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import field, replace
from enum import Enum, auto
from functools import cached_property
from typing import TypeAlias

from cfcli.quick_dataclass import dataclass

# These bound, in kelvin, what a value in K or degR usually means. Below liquid nitrogen it is
# seldom a temperature. In a sum, where most such values are differences, it is seldom one below
# the coldest weather. Few differences within one part exceed the last.
_COLDEST_ALONE, _COLDEST_IN_A_SUM, _LARGEST_DIFFERENCE = 70.0, 200.0, 700.0
# Taking less than this share of a value in degC away from it looks as much like a drop in
# temperature as like the difference between two temperatures.
_SMALL_SHARE = 0.2
_HOT = 300.0  # degC
_ROUNDING = 1e-9
# A sum of n values in kelvin has 2^n readings. Only those nearest to a valid one are followed.
_MOST_TOTALS = 64

_DIFFERENCE_NAME = re.compile(
    r"\b(d ?t|d ?temp\w*|d ?theta|[δ∆]\w*|delta\w*|t?(diff|difference|drop|rise|offset|margin"
    r"|excess|gradient|swing|range|amp|amplitude|err|error|bias|shift|change|jump|increase"
    r"|decrease|increment|spread|scatter|dev|deviation|noise|tolerance|allowance|loss|correction"
    r"|sigma|std|superheat|overheat|fluctuation|uncertainty|gap|ramp|step|span|width|approach"
    r"|pinch|lag|double|doubling))\b"
)
_TEMPERATURE_NAME = re.compile(
    r"\b(t|t[a-z]|t(ref|max|min|amb|melt)|temp\w*|theta|θ|hot|cold|metal|steam|melt|melting"
    r"|solidus|ambient|room|ref|reference|inner|outer|inlet|outlet|gas|fluid|water|amb|mdmt|dbtt"
    r"|fatt|ndt|rtndt|transition)\b"
)


class TemperatureKind(Enum):
    """What a value with the dimension of temperature is, under one reading of its sources."""

    TEMPERATURE = auto()
    DIFFERENCE = auto()
    MULTIPLE = auto()  # of a temperature that counts from absolute zero, as 0.4 * T_melt is
    SUM = auto()  # of a temperature and of more, which has no meaning
    OTHER = auto()


@dataclass(frozen=True)
class TemperatureSource:
    """One written value with the dimension of temperature."""

    key: Hashable  # the same each time that the case is read
    name: str = field(default="", compare=False)  # of its variable, if it is one
    text: str = field(default="", compare=False)  # as it was written, if it is one quantity
    offset: float = field(default=0.0, compare=False)  # the zero of its scale, in kelvin
    size: float | None = field(default=None, compare=False)  # typical, without the offset
    is_temperature: bool = field(default=False, compare=False)  # that is known beforehand

    @property
    def is_open(self) -> bool:
        """Whether its number in kelvin depends on a reading that is still to be chosen."""
        return bool(self.offset) and not self.is_temperature

    @property
    def is_either(self) -> bool:
        """Whether it is in K or degR, where a temperature and a difference have one number."""
        return not self.offset and not self.is_temperature

    @property
    def is_hot(self) -> bool:
        """Whether it is in degC or degF, and too large for a usual difference."""
        return bool(self.offset) and (self.size or 0.0) >= _HOT

    @cached_property
    def named_as(self) -> TemperatureKind | None:
        """What an engineer would take its name for: T_wall is a temperature, and dT is not.

        A hot value is taken for a temperature unless its name says otherwise.
        """
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\d_]+", " ", self.name).casefold()
        if _DIFFERENCE_NAME.search(words):
            return TemperatureKind.DIFFERENCE
        is_named = self.name.startswith("T") or _TEMPERATURE_NAME.search(words)
        if self.is_temperature or is_named or self.is_hot:
            return TemperatureKind.TEMPERATURE
        return None

    def usual_kinds(self, *, is_alone: bool, is_added: bool) -> set[TemperatureKind]:
        """Return what a value in K or degR is likely to be, judged by its name and its size."""
        if self.named_as is TemperatureKind.DIFFERENCE:
            return {TemperatureKind.DIFFERENCE}
        is_named = self.named_as is TemperatureKind.TEMPERATURE
        if self.size is None:
            return (
                {TemperatureKind.DIFFERENCE, TemperatureKind.TEMPERATURE}
                if is_alone or is_named
                else {TemperatureKind.DIFFERENCE}
            )
        kinds = set()
        coldest = _COLDEST_ALONE if is_alone or is_named else _COLDEST_IN_A_SUM
        if self.size >= coldest or (is_alone and is_named):
            kinds.add(TemperatureKind.TEMPERATURE)
        is_large = self.size >= (_COLDEST_IN_A_SUM if is_named or is_added else _LARGEST_DIFFERENCE)
        return kinds if is_large else kinds | {TemperatureKind.DIFFERENCE}


# A reading of a case: those of its open sources that are differences. The rest are temperatures.
TemperatureMeaning: TypeAlias = frozenset[TemperatureSource]


@dataclass(frozen=True, eq=False)
class LinearForm:
    """factor · Σ weight · source, leaving out all that is known to be a difference."""

    weights: Mapping[TemperatureSource, float] = field(default_factory=dict)
    factor: float = 1.0  # the multipliers that have a dimension, such as a modulus
    is_per_degree: bool = False  # one of those is per degree, as a coefficient of expansion is

    @classmethod
    def of(cls, source: TemperatureSource) -> LinearForm:
        """Return the form of one source alone."""
        return cls({source: 1.0})

    def scaled(self, number: float) -> LinearForm:
        """Return the form times a number."""
        weights = {source: number * weight for source, weight in self.weights.items()}
        return replace(self, weights=weights if number else {})

    def plus(self, other: LinearForm) -> LinearForm:
        """Return the sum of two forms."""
        weights = dict(self.weights)
        for source, weight in other.weights.items():
            weights[source] = weights.get(source, 0.0) + weight * other.factor / self.factor
        kept = {source: weight for source, weight in weights.items() if weight}
        return LinearForm(kept, self.factor, self.is_per_degree or other.is_per_degree)

    @property
    def has_offset(self) -> bool:
        """Whether any of its sources is in degC or degF."""
        return any(source.offset for source in self.weights)

    def temperatures(self, reading: TemperatureMeaning) -> dict[TemperatureSource, float]:
        """Return the weights of the sources that are certainly temperatures under the reading."""
        return {s: w for s, w in self.weights.items() if not s.is_either and s not in reading}

    def is_of_named_temperatures(self, reading: TemperatureMeaning) -> bool:
        """Return whether the name of each of its temperatures shows it to be one."""
        return all(
            source.named_as is TemperatureKind.TEMPERATURE for source in self.temperatures(reading)
        )

    @property
    def is_surely_difference(self) -> bool:
        """Whether it is a difference without any inference: by its units, signs or names."""
        scale = max(map(abs, self.weights.values()), default=0.0)
        is_balanced = abs(sum(self.weights.values())) <= _ROUNDING * scale
        return is_balanced or all(
            source.named_as is TemperatureKind.DIFFERENCE for source in self.weights
        )

    @property
    def may_be_a_margin(self) -> bool:
        """Whether it is like x - (T1 - T2), where nothing shows x to be a temperature."""
        unnamed = [
            w for source, w in self.weights.items() if source.is_open and not source.named_as
        ]
        return len(self.weights) > 2 and len(unnamed) == 1 and math.isclose(abs(unnamed[0]), 1)

    def may_subtract_a_drop(self, reading: TemperatureMeaning) -> bool:
        """Return whether it subtracts a small value that is not named as a temperature."""
        largest = max((abs(source.size or 0) for source in self.weights), default=0.0)
        return any(
            weight < 0
            and source.named_as is None
            and abs(source.size or 0) < _SMALL_SHARE * largest
            for source, weight in self.temperatures(reading).items()
        )

    def offset(self, reading: TemperatureMeaning) -> float:
        """Return the part of the value that comes from the zeros of the scales."""
        return sum(source.offset * weight for source, weight in self.temperatures(reading).items())

    def kinds(self, reading: TemperatureMeaning, *, usual: bool = False) -> set[TemperatureKind]:
        """Return each kind that it can be, with its kelvin read in any or in the usual way."""
        weights = self.temperatures(reading).values()
        has_whole_temperature = any(math.isclose(abs(weight), 1) for weight in weights)
        is_named = self.is_of_named_temperatures(reading)
        rounding = _ROUNDING * max(map(abs, self.weights.values()), default=0.0)

        def kind(total: float) -> TemperatureKind:
            if abs(total) <= rounding:
                return TemperatureKind.DIFFERENCE
            if math.isclose(total, 1, rel_tol=_ROUNDING):
                return TemperatureKind.TEMPERATURE
            if has_whole_temperature:
                return TemperatureKind.SUM if total > 1 and not is_named else TemperatureKind.OTHER
            is_plain = is_named or len(self.weights) == 1
            return TemperatureKind.MULTIPLE if total > 0 and is_plain else TemperatureKind.OTHER

        return set(map(kind, self._totals(sum(weights), usual=usual)))

    def _totals(self, certain: float, *, usual: bool) -> set[float]:
        totals, is_alone = {certain}, len(self.weights) == 1
        for source, weight in self.weights.items():
            if not source.is_either:
                continue
            kinds = {TemperatureKind.TEMPERATURE, TemperatureKind.DIFFERENCE}
            if usual:
                kinds = source.usual_kinds(is_alone=is_alone, is_added=weight > 0 and not is_alone)
            shares = [0.0] if TemperatureKind.DIFFERENCE in kinds else []
            if TemperatureKind.TEMPERATURE in kinds:
                # A multiple of a temperature in kelvin may count as a whole temperature.
                shares += [weight, math.copysign(1.0, weight)]
            sums = {total + share for total in totals for share in shares}
            totals = set(sorted(sums, key=lambda total: abs(total - 0.5))[:_MOST_TOTALS])
        return totals
