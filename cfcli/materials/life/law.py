"""What every life law shares: its two factors, and the checks of where it is applied."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.schema import POSITIVE, Range, Section
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import TEMPERATURE
from cfcli.inputs.values import ONE, Value
from cfcli.materials.life.constants import ByTemperature, Conditions, Constant, constant, tabulated

# A random input may leave a table with at most this probability.
LEAVING_A_TABLE = 1e-3
ROUNDING = 1e-9
_STRENGTH_FACTOR = Range(0, includes_lowest=False, percent_from=10)


@dataclass(frozen=True, slots=True)
class Exposure:
    """One load and temperature to which a law is applied."""

    load: Value  # in the measure that the law names as its `driver`
    temperature: Value | None
    elastic_modulus: Constant | None
    scale: float = 1.0  # from the measure given to that one
    max_stress: Value | None = None
    mean_stress: Value | None = None  # where a correction limits it to a strength
    elastic_share: Value | None = None

    def conditions(self, x: Inputs) -> Conditions:
        temperature = None if self.temperature is None else self.temperature.at(x)
        highest = None if self.max_stress is None else self.max_stress.at(x)
        share = None if self.elastic_share is None else self.elastic_share.at(x)
        return Conditions(x, temperature, self.elastic_modulus, highest, share)


class LifeLaw(Section):
    needs_modulus: ClassVar[bool] = False

    factor: Annotated[Constant, constant(within=POSITIVE)] = ONE
    """Multiplies the life; a distribution here is the law's scatter."""
    strength_factor: Annotated[Constant, constant(within=_STRENGTH_FACTOR)] = ONE
    """Divides the applied stress or strain, as a weld factor does."""

    @property
    @abstractmethod
    def driver(self) -> str:
        """The load that it takes: stress, strain_range or stress_amplitude."""

    @abstractmethod
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        """ln of the life in hours or cycles, before the two factors."""

    @property
    def takes_temperature(self) -> bool:
        """Whether the law itself does, apart from any tabulated constant."""
        return False

    @property
    def needs_temperature(self) -> bool:
        return self.takes_temperature

    def log_life(self, exposure: Exposure, x: Inputs) -> Real:
        conditions = exposure.conditions(x)
        base = self.base_log_life(self.effective_load(exposure, x), conditions)
        return base + np.log(conditions[self.factor])

    def effective_load(self, exposure: Exposure, x: Inputs) -> Real:
        return exposure.scale * exposure.load.at(x) / exposure.conditions(x)[self.strength_factor]

    def tabulated(self, elastic_modulus: Constant | None) -> list[ByTemperature]:
        """The constants that it reads by temperature."""
        return tabulated([self, elastic_modulus if self.needs_modulus else None])

    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        creeps = self.driver == "stress"
        yield RangeCheck(
            path=exposure.load.path,
            excess=lambda x: np.log(1 / 3600 if creeps else 0.25) - self.log_life(exposure, x),
            fault=f"is where {dotted(self.path)} gives a life below "
            + ("a second" if creeps else "a quarter cycle"),
            treatment="the law is used as given, though it cannot hold there",
            fix="check the law's constants and their units.",
            refuse_above=1.0,
            only_typical=True,
        )
        for table in self.tabulated(exposure.elastic_modulus):
            yield from temperature_guards(
                exposure, table.temperatures, table.path, "the value at its end is used"
            )

    def turning_guard(self, exposure: Exposure) -> RangeCheck:
        def rise(x: Inputs) -> Real:
            load, conditions = self.effective_load(exposure, x), exposure.conditions(x)
            lives = [np.minimum(self.base_log_life(k * load, conditions), 1e3) for k in (1.0001, 1)]
            return lives[0] - lives[1]

        return RangeCheck(
            path=exposure.load.path,
            excess=rise,
            fault=f"is where {dotted(self.path)} gives more life at more load",
            treatment="the curve is used as given, though it cannot hold there",
            fix="check the order and signs of its constants, and the range of their fit.",
            refuse_above=1.0,
        )


def temperature_guards(
    exposure: Exposure, temperatures: tuple[float, ...], table: KeyPath, treatment: str
) -> Iterator[RangeCheck]:
    temperature = exposure.temperature
    if temperature is None:
        return
    for sign, word, end in [(-1, "below", temperatures[0]), (1, "above", temperatures[-1])]:
        yield RangeCheck(
            path=temperature.path,
            excess=_beyond(temperature.at, end, sign),
            fault=f"is {word} {TEMPERATURE.show(end)}, where {dotted(table)} ends",
            treatment=treatment,
            fix="extend the table, or keep the temperature within it (truncate a random one).",
            refuse_above=LEAVING_A_TABLE,
        )


def _beyond(value: Callable[[Inputs], Real], end: float, sign: int) -> Callable[[Inputs], Real]:
    return lambda x: sign * (value(x) / end - 1) - ROUNDING
