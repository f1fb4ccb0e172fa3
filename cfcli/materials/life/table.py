"""Lives tabulated by load level, and optionally by temperature."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate, weights
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, dotted, listed
from cfcli.inputs.schema import POSITIVE, Section, fixed
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import NONE, STRESS, TEMPERATURE, TIME
from cfcli.inputs.values import ONE, Computed, Value, value
from cfcli.materials.fittable import FitStart
from cfcli.materials.life.constants import TEMPERATURE_DECIMALS, Conditions, FixedTemperature
from cfcli.materials.life.law import (
    LEAVING_A_TABLE,
    ROUNDING,
    Exposure,
    LifeLaw,
    temperature_checks,
)
from cfcli.probability.parameter_transforms import LOG
from cfcli.quick_dataclass import dataclass

FixedStress = Annotated[float, fixed(STRESS, POSITIVE)]

# Two levels this close, as a share of their load, would give the curve between them any slope.
_SAME_LOAD = 1e-6
_EXTRAPOLATED = "the table's last interval is extended"


class _Level(Section):
    """One entry of a table of lives."""

    temperature: FixedTemperature | None = None
    """The temperature of this level. Give it for every level or for none."""
    life: Value

    @property
    def load(self) -> tuple[str, float]:
        """The level's kind of load, as a `driver` names it, and its size."""
        raise NotImplementedError


class CreepLevel(_Level):
    """The time to rupture at one stress."""

    stress: FixedStress
    """The stress of this level."""
    life: Annotated[Value, value(TIME, POSITIVE)]
    """The time to rupture there."""

    @property
    @override
    def load(self) -> tuple[str, float]:
        return "stress", self.stress


class FatigueLevel(_Level):
    """The cycles to failure at one size of cycle."""

    strain_range: Annotated[float, fixed(within=POSITIVE)] | None = None
    """The total strain range of this level."""
    stress_amplitude: FixedStress | None = None
    """Its stress amplitude, for a stress-life table."""
    stress_range: FixedStress | None = None
    """Its stress range, which is twice the amplitude."""
    life: Annotated[Value, value(within=POSITIVE)]
    """The cycles to failure there."""

    @override
    def check(self) -> None:
        measures = "strain_range", "stress_amplitude", "stress_range"
        if len(given := self.given(*measures)) != 1:
            cause, fix = f"it has {listed(given, 'and')}.", f"give one of {listed(measures)}."
            raise Invalid("does not have exactly one load", cause, fix)

    @property
    @override
    def load(self) -> tuple[str, float]:
        if self.strain_range is not None:
            return "strain_range", self.strain_range
        return "stress_amplitude", self.stress_amplitude or (self.stress_range or 0.0) / 2


@dataclass(frozen=True)
class _Isotherm:
    """The levels of a table that share one temperature."""

    temperature: float | None
    levels: list[_Level]  # by rising load

    @cached_property
    def log_loads(self) -> list[float]:
        return [float(np.log(level.load[1])) for level in self.levels]

    def log_life(self, load: Real, x: Inputs) -> Real:
        """Return ln life, which is linear in ln load between the levels and beyond them."""
        lives = [level.life for level in self.levels]
        return interpolate(np.log(load), self.log_loads, lambda i: np.log(lives[i].at(x)))


INTERPOLATED_LIFE = Equation(
    "Life from a table",
    "ln L = ln L_i + (ln L_j − ln L_i) ln(S / S_i) / ln(S_j / S_i)",
    """
    L is the life at the stress or the strain S, and (S_i, L_i) and (S_j, L_j) are the two nearest
    `levels`. Between two temperatures, ln L is linear in the reciprocal of the absolute
    temperature.
    """,
)


class LifeTable(LifeLaw):
    """A table whose ln life is linear in ln load between levels, and in 1/T between isotherms."""

    stated_as = (INTERPOLATED_LIFE,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "life": FitStart(1e3, LOG),
    }

    levels: Sequence[_Level]

    @override
    def check(self) -> None:
        first = self.levels[0]
        for level in self.levels:
            mixed = (level.temperature is None) != (first.temperature is None)
            if mixed or level.load[0] != first.load[0]:
                cause = "the levels of one table must all be given in the same terms."
                fix = "give every level the same kind of load, and a temperature or none."
                raise Invalid("differs from the first level", cause, fix, below=level.path[-2:])
        for isotherm in self.isotherms:
            for low, high in pairwise(isotherm.levels):
                if high.load[1] < low.load[1] * (1 + _SAME_LOAD):
                    cause = f"{dotted(low.path)} has the same load."
                    raise Invalid("is repeated", cause, "remove one.", below=high.path[-2:])

    @cached_property
    def isotherms(self) -> list[_Isotherm]:
        """The table's levels, grouped by rising temperature."""
        groups: dict[float | None, list[_Level]] = {}
        for level in sorted(self.levels, key=lambda level: level.load[1]):
            rounded = (
                None
                if level.temperature is None
                else round(level.temperature, TEMPERATURE_DECIMALS)
            )
            groups.setdefault(rounded, []).append(level)
        isotherms = [_Isotherm(levels[0].temperature, levels) for levels in groups.values()]
        return sorted(isotherms, key=lambda isotherm: isotherm.temperature or 0.0)

    @property
    @override
    def driver(self) -> str:
        return self.levels[0].load[0]

    @property
    @override
    def takes_temperature(self) -> bool:
        return self.levels[0].temperature is not None

    @property
    @override
    def needs_temperature(self) -> bool:
        return len(self.isotherms) > 1

    @property
    @override
    def has_constants_by_temperature(self) -> bool:
        return True

    def _weights(self, conditions: Conditions) -> dict[int, Real]:
        """Return the weight in ln life of each isotherm that counts, by its index."""
        if not self.needs_temperature:
            return {0: 1.0}
        knots = [-1 / (isotherm.temperature or 1.0) for isotherm in self.isotherms]
        return weights(-1 / conditions.known_temperature, knots)

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        return sum(
            weight * self.isotherms[i].log_life(load, conditions.x)
            for i, weight in self._weights(conditions).items()
        )

    def log_std_at(self, log_stds: Sequence[Real], load: Real, conditions: Conditions) -> Real:
        """Return the standard deviation of ln life at a load, given that at each of the levels.

        It is interpolated just as ln life is.
        """

        def as_life(log_std: Real) -> Value:
            return Computed(lambda _: np.exp(log_std), ())

        levels = [
            level.model_copy(update={"life": as_life(log_std)})
            for level, log_std in zip(self.levels, log_stds, strict=True)
        ]
        return np.abs(type(self).model_construct(levels=levels).base_log_life(load, conditions))

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        if self.takes_temperature:
            temperatures = tuple(isotherm.temperature or 0.0 for isotherm in self.isotherms)
            yield from temperature_checks(exposure, temperatures, self.path, _EXTRAPOLATED)
        for index in range(len(self.isotherms)):
            yield self._load_check(exposure, index, -1)
            yield self._load_check(exposure, index, 1)

    def _load_check(self, exposure: Exposure, index: int, sign: int) -> RangeCheck:
        """Return the check of one isotherm's highest load (sign 1), or its lowest (sign −1)."""
        isotherm = self.isotherms[index]
        end = isotherm.levels[-1 if sign > 0 else 0].load[1]

        def excess(x: Inputs) -> Real:
            beyond = sign * (self.effective_load(exposure, x) / end - 1) - ROUNDING
            weight = self._weights(exposure.conditions(x)).get(index, 0.0)
            return np.where(np.abs(weight) > 0, beyond, np.minimum(beyond, -ROUNDING))

        shown = end / exposure.scale
        level = (
            NONE.show(100 * shown) + " %" if self.driver == "strain_range" else STRESS.show(shown)
        )
        at = f" at {TEMPERATURE.show(isotherm.temperature)}" if isotherm.temperature else ""
        divided = "" if self.strength_factor == ONE else "over strength_factor "
        return RangeCheck(
            path=exposure.load.path,
            excess=excess,
            fault=f"{divided}is {'above' if sign > 0 else 'below'} {level}, "
            f"where {dotted(self.path)} ends{at}",
            treatment=_EXTRAPOLATED,
            fix="add a level to the table, or keep the load within it (truncate a random one).",
            refuse_above=LEAVING_A_TABLE,
            safe_side=sign < 0,
        )


class CreepTable(LifeTable):
    """Times to rupture by stress."""

    type: Literal["table"]
    levels: Annotated[list[CreepLevel], EntryCount(least=1)]
    """Entries such as {stress: 199 MPa, life: 1700 h}."""


class FatigueTable(LifeTable):
    """Cycles to failure by strain range or stress amplitude."""

    type: Literal["table"]
    levels: Annotated[list[FatigueLevel], EntryCount(least=1)]
    """Entries such as {strain_range: 0.35 %, life: 2.8e6}."""
