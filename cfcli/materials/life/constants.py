"""A law's constants, each a value or a table of values by temperature."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate
from cfcli.inputs.errors import Invalid, KeyPath, Reported
from cfcli.inputs.schema import ANY, POSITIVE, Range, Reader, Section, fixed, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE, TEMPERATURE, Dimension
from cfcli.inputs.values import VALUE_FORM, Value, value
from cfcli.inputs.yaml.document import Fields

FixedTemperature = Annotated[float, fixed(TEMPERATURE, POSITIVE)]


@dataclass(frozen=True)
class ByTemperature:
    temperatures: tuple[float, ...]
    values: tuple[Value, ...]
    path: KeyPath


Constant = Value | ByTemperature


def tabulated(entry: object) -> list[ByTemperature]:
    """The constants by temperature in a section, a list or a constant."""
    if isinstance(entry, Section):
        entry = [field for _, field in entry]
    if isinstance(entry, list):
        return [table for item in entry for table in tabulated(item)]
    return [entry] if isinstance(entry, ByTemperature) else []


@dataclass(frozen=True, slots=True)
class Conditions:
    """All that a law may depend on besides its load."""

    x: Inputs
    temperature: Real = None
    elastic_modulus: Constant | None = None
    max_stress: Real = None  # of a cycle, for a strain-life law that is to allow for it
    elastic_share: Real = None  # multiplies the elastic term of such a law, as Morrow does

    def __getitem__(self, constant: Constant | None) -> Real:
        return self._read(constant, lambda value: value)

    def log(self, constant: Constant) -> Real:
        """ln of a coefficient, which spans decades and so is interpolated in its logarithm."""
        return self._read(constant, np.log)

    def _read(self, constant: Constant | None, scale: Callable[[Real], Real]) -> Real:
        assert constant is not None
        if isinstance(constant, Value):
            return scale(constant.at(self.x))
        knots = constant.temperatures
        assert self.temperature is not None
        held = np.clip(self.temperature, knots[0], knots[-1])
        return interpolate(held, knots, lambda i: scale(constant.values[i].at(self.x)))


class ValueAtTemperature(Section):
    temperature: FixedTemperature
    """The temperature at which the value holds."""
    value: Annotated[Any, Reader(lambda raw, _: raw, VALUE_FORM)]
    """The constant's value there."""


class TemperatureTable(Section):
    by_temperature: Annotated[list[ValueAtTemperature], Field(min_length=2)]
    """Values at two or more temperatures; between them the constant is linear."""


def constant(dimension: Dimension = NONE, within: Range = ANY) -> Reader:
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
        if np.diff(temperatures).min() < 1e-6:
            fix = "give each temperature once."
            raise Invalid("repeats a temperature", "a constant has one value at each.", fix)
        return ByTemperature(temperatures, values, raw.path)

    return Reader(read, union(VALUE_FORM, TemperatureTable))


PositiveConstant = Annotated[Constant, constant(within=POSITIVE)]
