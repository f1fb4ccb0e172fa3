"""The laws and tables of a steel from the library, which carry their ranges with them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import read_quantity
from cfcli.inputs.values import ONE, Computed, Value
from cfcli.materials.creep_strain import Norton
from cfcli.materials.life.constants import ByTemperature, Conditions
from cfcli.materials.life.equations import LarsonMiller
from cfcli.materials.life.law import Exposure, beyond

Law = TypeVar("Law", bound=Section)

# Below its range a cubic gives very long lives, and so would hide its own extrapolation. Whether a
# low stress matters is judged as if life rose only with this power, as in dislocation creep.
_CAUTIOUS_STRESS_EXPONENT = 3.0
_LARGEST_LOG = 300.0  # It keeps a ratio of two lives finite.
_COLDEST = 200.0  # K. No part stands in colder weather.
# A physical property changes slowly and smoothly, so its table may be extended by so many kelvin.
PROPERTY_EXTENSION = 100.0
# A creep rate is extended by so many kelvin, with a warning. Its stress exponent stays above 1.
_RATE_EXTENSION = 300.0
_FIX = "judge whether it holds there, or give a law of your own; `cfcli materials` has the ranges."


class SteelRupture(LarsonMiller):
    """The rupture law of a steel from the library."""

    _steel: str
    _stresses: list[str]  # the two ends of its range, as the library writes them
    _temperatures: list[str]
    _held_below: float = 0.0  # MPa

    @classmethod
    def of(cls, law: LarsonMiller, steel: str, entry: Mapping[str, Any]) -> SteelRupture:
        """Return the law as it was read, with the ranges of the library's entry."""
        ranged = _as_subclass(law, cls)
        ranged._turn = law._turn  # A case may have put in coefficients that turn over.
        ranged._steel, ranged._temperatures = steel, entry["valid"]["temperature"]
        (ranged._stresses,) = entry["valid"]["stress"]
        ranged._held_below = read_quantity(entry.get("life_held_below", "0 MPa")).value
        return ranged

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        held = np.maximum(load, self._held_below) if self._held_below else load
        return super().base_log_life(held, conditions)

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        assert exposure.temperature is not None
        law, stress = f"the rupture law of {self._steel}", partial(self.effective_load, exposure)
        below, above = _range_checks(stress, exposure.load.path, self._stresses, law)
        divided = "" if self.strength_factor == ONE else "over strength_factor "
        yield replace(
            below,
            fault=divided + below.fault,
            treatment="the law is extrapolated, and may give far too long a life",
            understatement=partial(self._understatement, exposure),
        )
        yield replace(above, fault=divided + above.fault)
        temperature = exposure.temperature
        yield from _range_checks(temperature.at, temperature.path, self._temperatures, law)

    def _understatement(self, exposure: Exposure, x: Inputs) -> Real:
        """Return the law's life over a cautious one. Within the range it is 1."""
        lowest, conditions = read_quantity(self._stresses[0]).value, exposure.conditions(x)
        stress = np.clip(self.effective_load(exposure, x), TINY, lowest)
        gain = _CAUTIOUS_STRESS_EXPONENT * (np.log(lowest) - np.log(stress))
        cautious = self.base_log_life(np.float64(lowest), conditions) + gain
        return np.exp(np.clip(self.base_log_life(stress, conditions) - cautious, 0.0, _LARGEST_LOG))


class SteelCreepRate(Norton):
    """The creep rate of a steel from the library.

    Beyond its table, ln A and m go on along their last lines. Held at the table's end, a cold part
    would creep as fast as a hot one.
    """

    _steel: str
    _temperatures: list[str]
    _stresses: list[str] | None = None

    @classmethod
    def of(cls, law: Norton, steel: str, tables: list[str]) -> SteelCreepRate:
        """Return the law as it was read. `tables` are its keys that have the library's tables."""
        extended = {key: _extended_rate(getattr(law, key), is_log=key == "A") for key in tables}
        ranged = _as_subclass(law.model_copy(update=extended), cls)
        knots = getattr(law, tables[0]).temperatures
        ranged._steel, ranged._temperatures = steel, [_in_celsius(knots[i]) for i in (0, -1)]
        return ranged

    def with_stress_range(self, ends: list[str]) -> Self:
        """Return the law with a range of stress, for a case in which no rupture law checks one."""
        ranged = self.model_copy()
        ranged._stresses = ends
        return ranged

    @override
    def range_checks(
        self, role: str, used: Callable[[Inputs], Real], path: KeyPath
    ) -> Iterator[RangeCheck]:
        if (ends := self._temperatures if role == "temperature" else self._stresses) is None:
            return
        below, above = _range_checks(used, path, ends, f"the creep rate of {self._steel}")
        if role == "stress":
            lowest = read_quantity(ends[0]).value
            below = replace(below, understatement=partial(self._understatement, used, lowest))
        is_of_block = isinstance(path[-1], int)  # The path does not name the value itself.
        for check in (below, above):
            yield replace(check, fault=f"has a {role} that " * is_of_block + check.fault)

    def _understatement(self, stress: Callable[[Inputs], Real], lowest: float, x: Inputs) -> Real:
        """Return a cautious rate over the law's, at its steepest. Within the range it is 1."""
        exponent = Conditions(x, read_quantity(self._temperatures[0]).value)[self.m]
        shortfall = np.log(lowest) - np.log(np.clip(stress(x), TINY, lowest))
        log_ratio = (exponent - _CAUTIOUS_STRESS_EXPONENT) * shortfall
        return np.exp(np.clip(log_ratio, 0.0, _LARGEST_LOG))


def extended_property(table: ByTemperature) -> ByTemperature:
    """Return a library's table of a physical property, as far as it may be used without doubt.

    It is held below room temperature, and goes on along its last line above its hottest row.
    """
    hottest = table.temperatures[-1] + PROPERTY_EXTENSION
    return replace(
        table,
        temperatures=(_COLDEST, *table.temperatures, hottest),
        values=(table.values[0], *table.values, _along(table, -1, -2, hottest)),
        is_from_library=True,
    )


def _extended_rate(table: ByTemperature, *, is_log: bool) -> ByTemperature:
    hottest = table.temperatures[-1] + _RATE_EXTENSION
    cold = _along(table, 0, 1, _COLDEST, is_log=is_log)
    hot = _along(table, -1, -2, hottest, is_log=is_log)
    temperatures, values = (_COLDEST, *table.temperatures, hottest), (cold, *table.values, hot)
    return replace(table, temperatures=temperatures, values=values, is_from_library=True)


def _along(
    table: ByTemperature, end: int, inner: int, temperature: float, *, is_log: bool = False
) -> Value:
    """Return the value at a temperature on the line through two rows, or through their logs."""
    knots, last, before = table.temperatures, table.values[end], table.values[inner]
    steps = (temperature - knots[end]) / (knots[end] - knots[inner])
    if is_log:
        return Computed(lambda x: last.at(x) * (last.at(x) / before.at(x)) ** steps, table.path)
    return Computed(lambda x: last.at(x) + (last.at(x) - before.at(x)) * steps, table.path)


def _range_checks(
    used: Callable[[Inputs], Real], path: KeyPath, ends: list[str], law: str
) -> Iterator[RangeCheck]:
    """Yield the checks that a value is not below the first end, and not above the second."""
    for sign, word, text in zip((-1, 1), ("below", "above"), ends, strict=True):
        yield RangeCheck(
            path=path,
            excess=partial(beyond, used, read_quantity(text).value, sign),
            fault=f"is {word} {text}, where the range of {law} ends",
            treatment="the law is extrapolated",
            fix=_FIX,
            refuse_above=1.0,
            safe_side=sign < 0,
            if_it_matters=True,
        )


def _in_celsius(kelvin: float) -> str:
    return f"{kelvin - 273.15:.6g} degC"


def _as_subclass(law: Section, kind: type[Law]) -> Law:
    """Return an instance of a subclass with the law's path and fields, and none of its state."""
    return kind.standing_for(law.path, **dict(law))
