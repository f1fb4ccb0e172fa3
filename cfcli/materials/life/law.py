"""What every life law shares: its two factors, and the checks of where it is applied."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.schema import POSITIVE, Range, Words, fixed
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import TEMPERATURE
from cfcli.inputs.values import ONE, Value
from cfcli.materials.fittable import FitStart, FittableLaw
from cfcli.materials.life.constants import ByTemperature, Conditions, Constant, constant, tabulated
from cfcli.probability.parameter_transforms import LOG
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.materials.specimens import Specimens

# A random input may leave a table with at most this probability.
LEAVING_A_TABLE = 1e-3
# A load beyond the range of its law is of no concern below this share of the damage.
MATTERING_SHARE = 0.01
# A value this close to a limit, as a share of it, differs from it only by a change of units.
ROUNDING = 1e-9
HEAT_KEYS = ("heat", "heat_tests", "heat_share")
_SHARE = Range(0, 1, includes_lowest=False, includes_highest=False)
_STRENGTH_FACTOR = Range(0, includes_lowest=False, percent_from=10)
# A life below a second, or below the first rise of a cycle, can only come from a slip in the case.
_SHORTEST_HOURS, _FEWEST_CYCLES = 1 / 3600, 0.25
_LOAD_STEP = 1.0001  # the ratio of two loads whose lives show which way a curve runs
# Infinite lives are held at this logarithm, so that they can be subtracted.
_ENDLESS_LOG_LIFE = 1e3


@dataclass(frozen=True, slots=True)
class Exposure:
    """One load and temperature to which a law is applied."""

    load: Value  # in the measure that the law names as its `driver`
    temperature: Value | None
    elastic_modulus: Constant | None
    scale: float = 1.0  # from the measure given to that one
    max_stress: Value | None = None  # of a cycle, for the Smith-Watson-Topper correction
    mean_stress: Value | None = None  # where a correction limits it to a strength
    elastic_share: Value | None = None  # what Morrow's correction leaves of the elastic term

    def conditions(self, x: Inputs) -> Conditions:
        """Return what the law depends on besides the load, in these samples."""
        temperature = None if self.temperature is None else self.temperature.at(x)
        highest = None if self.max_stress is None else self.max_stress.at(x)
        share = None if self.elastic_share is None else self.elastic_share.at(x)
        return Conditions(x, temperature, self.elastic_modulus, highest, share)


LIFE_FACTORS = Equation(
    "The factors on a law of life",
    "life = f L(S / w)",
    """
    L is the life that the law gives, and S the stress or the strain. f is the `factor`, which
    carries the law's scatter if it is random, and w the `strength_factor`.
    """,
)


class LifeLaw(FittableLaw):
    """A law that gives a creep life in hours, or a fatigue life in cycles.

    A new law declares its `type` and its constants, gives `driver` and `base_log_life`, and is
    listed in `registry.LIFE_LAWS`. Its equation is a function in `cfcli.laws`.
    """

    shown_defaults: ClassVar[tuple[str, ...]] = ("factor", "strength_factor")

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        "factor": FitStart(1.0, LOG),
        "strength_factor": FitStart(1.0),
    }

    factor: Annotated[Constant, constant(within=POSITIVE)] = ONE
    """A factor on the life. Give it a distribution to describe the scatter of the life."""
    strength_factor: Annotated[Constant, constant(within=_STRENGTH_FACTOR)] = ONE
    """A strength reduction factor, such as 0.8 for a weld. The applied stress or strain is divided
    by it."""
    heat: Words | None = None
    """The name of the heat (melt) that the part is made of. It must be a heat in the tests of a
    fitted law, or in the column heat of heat_tests."""
    heat_tests: Specimens | None = None
    """Tests of the part's own heat, as a file with its columns or as rows. They update the law."""
    heat_share: Annotated[float, fixed(within=_SHARE)] | None = None
    """The share of the variance of ln(life) that is due to differences between heats. With
    heat_tests, the default is 0.5."""

    @abstractmethod
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        """Return ln of the life at a load in internal units, before the law's two factors."""

    @property
    def needs_temperature(self) -> bool:
        """Whether the law's equation cannot give a life without a temperature."""
        return self.takes_temperature

    def log_life(self, exposure: Exposure, x: Inputs) -> Real:
        """Return ln of the life under this exposure, with both of the law's factors."""
        conditions = exposure.conditions(x)
        base = self.base_log_life(self.effective_load(exposure, x), conditions)
        return base + np.log(conditions[self.factor])

    @override
    def log_response(self, tests: Inputs, conditions: Conditions) -> Real:
        return self.factored_log_life(tests[self.driver], conditions)

    def specimen_log_life(self, tests: Inputs, conditions: Conditions) -> Real:
        """Return ln of the life of plain uniaxial specimens, before the law's two factors."""
        return self.base_log_life(tests[self.driver], conditions)

    def factored_log_life(self, load: Real, conditions: Conditions) -> Real:
        """Return ln of the life at this load, with both of the law's factors."""
        base = self.base_log_life(load / conditions[self.strength_factor], conditions)
        return base + np.log(conditions[self.factor])

    def effective_load(self, exposure: Exposure, x: Inputs) -> Real:
        """Return the load in the measure of the `driver`, divided by the strength factor."""
        return exposure.scale * exposure.load.at(x) / exposure.conditions(x)[self.strength_factor]

    def tabulated(self, elastic_modulus: Constant | None) -> list[ByTemperature]:
        """Return the constants that it reads by temperature, with the modulus if it needs it."""
        return tabulated([self, elastic_modulus if self.needs_modulus else None])

    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        """Yield the checks that the law holds under this exposure."""
        creeps = self.driver == "stress"
        yield RangeCheck(
            path=exposure.load.path,
            excess=lambda x: (
                np.log(_SHORTEST_HOURS if creeps else _FEWEST_CYCLES) - self.log_life(exposure, x)
            ),
            fault=f"is where {dotted(self.path)} gives a life below "
            + ("a second" if creeps else "a quarter cycle"),
            treatment="the law is used as given, though it cannot hold there",
            fix="check the law's constants and their units.",
            refuse_above=1.0,
            only_typical=True,
        )
        yield from self.breaking_checks(exposure)
        for table in self.tabulated(exposure.elastic_modulus):
            yield from table_checks(exposure, table)

    def breaking_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        """Yield the checks that the load is below any at which the law gives no life at all."""
        yield from ()

    def turning_check(self, exposure: Exposure) -> RangeCheck:
        """Return the check that life falls as the load rises, for a curve that can turn over."""

        def rise(x: Inputs) -> Real:
            load, conditions = self.effective_load(exposure, x), exposure.conditions(x)
            higher, here = (
                np.minimum(self.base_log_life(k * load, conditions), _ENDLESS_LOG_LIFE)
                for k in (_LOAD_STEP, 1)
            )
            return higher - here

        return RangeCheck(
            path=exposure.load.path,
            excess=rise,
            fault=f"is where {dotted(self.path)} gives more life at more load",
            treatment="the curve is used as given, though it cannot hold there",
            fix="check the order and signs of its constants, and the range of their fit.",
            refuse_above=1.0,
        )

    @property
    @override
    def equations(self) -> list[Equation]:
        has_factors = self.model_fields_set & {"factor", "strength_factor"}
        return [*self.stated_as, *[LIFE_FACTORS] * bool(has_factors)]


def table_checks(exposure: Exposure, table: ByTemperature) -> Iterator[RangeCheck]:
    """Yield the checks that the exposure's temperature stays within a constant's table."""
    held = "the value at its end is used"
    for check in temperature_checks(exposure, table.temperatures, table.path, held):
        if table.is_from_library:
            fix = f"give {dotted(table.path)} for that temperature, in place of the library's."
            check = replace(check, fix=fix, refuse_above=1.0, if_it_matters=True)
        yield check


class RuptureLaw(LifeLaw):
    """A creep life whose equation has a stress and a temperature."""

    @property
    @override
    def driver(self) -> str:
        return "stress"

    @property
    @override
    def takes_temperature(self) -> bool:
        return True


def temperature_checks(
    exposure: Exposure, temperatures: tuple[float, ...], table: KeyPath, treatment: str
) -> Iterator[RangeCheck]:
    """Yield the checks that the exposure's temperature stays within those of a table.

    `treatment` says what is computed outside them.
    """
    temperature = exposure.temperature
    if temperature is None:
        return
    for sign, word, end in [(-1, "below", temperatures[0]), (1, "above", temperatures[-1])]:
        yield RangeCheck(
            path=temperature.path,
            excess=partial(beyond, temperature.at, end, sign),
            fault=f"is {word} {TEMPERATURE.show(end)}, where {dotted(table)} ends",
            treatment=treatment,
            fix="extend the table, or keep the temperature within it (truncate a random one).",
            refuse_above=LEAVING_A_TABLE,
        )


def beyond(used: Callable[[Inputs], Real], end: float, sign: int, x: Inputs) -> Real:
    """Return a value that is positive where `used` is above the end (sign 1) or below it (−1)."""
    return sign * (used(x) / end - 1) - ROUNDING
