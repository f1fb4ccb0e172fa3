"""The constants of a law, each a value or a table of values by temperature."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, KeyPath, Reported
from cfcli.inputs.schema import ANY, POSITIVE, Range, Reader, Section, fixed, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TEMPERATURE, Dimension
from cfcli.inputs.values import VALUE_FORM, Computed, Value, value
from cfcli.inputs.yaml.document import Fields
from cfcli.quick_dataclass import dataclass

FixedTemperature = Annotated[float, fixed(TEMPERATURE, POSITIVE)]

# Temperatures in K that agree to this many decimals are one, perhaps written in two units.
TEMPERATURE_DECIMALS = 6


@dataclass(frozen=True)
class ByTemperature:
    """A constant that is given at rising temperatures in K, and interpolated between them."""

    temperatures: tuple[float, ...]
    values: tuple[Value, ...]
    path: KeyPath
    is_from_library: bool = False  # Then a temperature beyond it is a warning, not an error.


Constant = Value | ByTemperature


def tabulated(entry: object) -> list[ByTemperature]:
    """Return all the constants by temperature in a section, a list or a single constant."""
    if isinstance(entry, Section):
        entry = [field for _, field in entry]
    if isinstance(entry, list):
        return [table for item in entry for table in tabulated(item)]
    return [entry] if isinstance(entry, ByTemperature) else []


def multiplied(constant: Constant, factor: Value) -> Constant:
    """Return the constant times the factor, at every temperature if it is a table."""

    def times(value: Value) -> Value:
        return Computed(lambda x: value.at(x) * factor.at(x), factor.path)

    if isinstance(constant, Value):
        return times(constant)
    return replace(constant, values=tuple(map(times, constant.values)))


@dataclass(frozen=True, slots=True)
class Conditions:
    """All that a law may depend on besides its load: the random inputs, the temperature and so on.

    `conditions[constant]` is the constant's value in each sample, at that temperature.
    """

    x: Inputs
    temperature: Real | None = None  # in K
    elastic_modulus: Constant | None = None
    max_stress: Real | None = None  # of a cycle, for a strain-life law that is to allow for it
    elastic_share: Real | None = None  # multiplies the elastic term of such a law, as Morrow does

    @property
    def known_temperature(self) -> Real:
        """The temperature in K, for a law whose case has been checked to give one."""
        assert self.temperature is not None
        return self.temperature

    def __getitem__(self, constant: Constant | None) -> Real:
        return self._read(constant, lambda value: value)

    def log(self, constant: Constant) -> Real:
        """Return ln of a coefficient, which spans decades and so is interpolated in logarithms."""
        return self._read(constant, np.log)

    def _read(self, constant: Constant | None, scale: Callable[[Real], Real]) -> Real:
        """Return scale(constant). A table is linear in that, and is held beyond its ends."""
        assert constant is not None
        if isinstance(constant, Value):
            return scale(constant.at(self.x))
        knots = constant.temperatures
        held = np.clip(self.known_temperature, knots[0], knots[-1])
        return interpolate(held, knots, lambda i: scale(constant.values[i].at(self.x)))


class ValueAtTemperature(Section):
    """One entry of a constant that depends on temperature."""

    temperature: FixedTemperature
    """The temperature at which the value holds."""
    value: Annotated[Any, Reader(lambda raw, _: raw, VALUE_FORM)]
    """The constant's value there."""


BY_TEMPERATURE = Equation(
    "A constant that depends on temperature",
    "c(T) = c_i + (c_j − c_i) (T − T_i) / (T_j − T_i)",
    """
    (T_i, c_i) and (T_j, c_j) are the entries of `by_temperature` on either side of the temperature
    T. For the coefficient of a creep rate or a growth rate, and for a creep ductility, c is the
    logarithm of the constant.
    """,
)


class TemperatureTable(Section):
    """A constant that depends on temperature."""

    stated_as = (BY_TEMPERATURE,)

    by_temperature: Annotated[list[ValueAtTemperature], EntryCount(least=2)]
    """Values at two or more temperatures; between them the constant is linear."""


def constant(dimension: Dimension = NONE, within: Range = ANY) -> Reader:
    """Return a reader of a `Constant` that has this dimension and lies within this range."""
    plain = value(dimension, within)
    entry = Annotated[Value, plain]

    def read(raw: Any, scope: Scope) -> Constant:
        if not isinstance(raw, Fields) or not any("temp" in key.lower() for key in raw):
            read_value: Value = plain.read(raw, scope)
            return read_value
        rows = TemperatureTable.model_validate(raw, context=scope).by_temperature
        rows = sorted(rows, key=lambda row: row.temperature)
        values = tuple(scope.read(entry, row.value, (*row.path, "value")) for row in rows)
        if None in values:
            raise Reported
        temperatures = tuple(row.temperature for row in rows)
        if np.diff(temperatures).min() < 10.0**-TEMPERATURE_DECIMALS:
            fix = "give each temperature once."
            raise Invalid("repeats a temperature", "a constant has one value at each.", fix)
        return ByTemperature(temperatures, values, raw.path)

    return Reader(read, union(VALUE_FORM, TemperatureTable))


PositiveConstant = Annotated[Constant, constant(within=POSITIVE)]
