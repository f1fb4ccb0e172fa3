"""How a case writes the rupture laws of Manson-Haferd, Orr-Sherby-Dorn and Wilshire."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Set
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Section, unit_of
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.units.quantities import MOLAR_ENERGY, STRESS, TEMPERATURE, TIME, Unit
from cfcli.laws.creep_rupture import (
    MANSON_HAFERD,
    ORR_SHERBY_DORN,
    WILSHIRE,
    manson_haferd,
    orr_sherby_dorn,
    wilshire,
)
from cfcli.materials.fittable import FitStart
from cfcli.materials.life.constants import (
    Conditions,
    Constant,
    PositiveConstant,
    constant,
    tabulated,
)
from cfcli.materials.life.law import ROUNDING, Exposure, LifeLaw, RuptureLaw
from cfcli.materials.life.turning import HeldAtItsTurn
from cfcli.materials.parameter_transforms import (
    WILSHIRE_INTERCEPT,
    WILSHIRE_SLOPE,
    MansonHaferdPivot,
)
from cfcli.probability.parameter_transforms import LOG, ParameterTransform

if TYPE_CHECKING:
    from cfcli.inputs.data.table import Table

Coefficients = Annotated[list[Annotated[Constant, constant()]], EntryCount(least=1, most=8)]
ActivationEnergy = Annotated[Constant, constant(MOLAR_ENERGY, POSITIVE)]

_RUNOUT_WEIGHT = 0.1  # beside that of a failure, in finding the middle of the tests
_ACTIVATION_ENERGY_START = FitStart(3e8)  # 300 kJ/mol, about that of self-diffusion in iron


class TimeUnit(Section):
    """The unit of time that the constants were fitted in."""

    time: Annotated[Unit, unit_of(TIME)]
    """The unit of rupture time."""


class RuptureUnits(TimeUnit):
    """The units that the constants were fitted in."""

    stress: Annotated[Unit, unit_of(STRESS)]
    """The unit of stress in which the constants were fitted."""


class MansonHaferdUnits(RuptureUnits):
    """The units that the Manson-Haferd constants were fitted in."""

    temperature: Annotated[Unit, unit_of(TEMPERATURE)] | None = None
    """The unit in which T − Ta was measured. The default suits K and degC. State degF or degR if
    the constants are in those."""

    @property
    def degree(self) -> float:
        """The size of that degree in K."""
        return self.temperature.factor if self.temperature else 1.0


class MansonHaferd(HeldAtItsTurn):
    """(log10 t − log10_ta) / (T − Ta) is a polynomial in log10 stress."""

    stated_as = (MANSON_HAFERD,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "Ta": FitStart(350.0),
        "log10_ta": FitStart(15.0),
        "coefficients": FitStart(-0.005),
    }

    type: Literal["manson_haferd"]
    Ta: Annotated[Constant, constant(TEMPERATURE)]
    """The temperature at which the lines of all stresses meet. It may be below absolute zero."""
    log10_ta: Annotated[Constant, constant()]
    """The logarithm of the time at which they meet."""
    coefficients: Coefficients
    """The polynomial's coefficients, constant term first. The polynomial is usually negative."""
    units: MansonHaferdUnits
    """The units that the constants were fitted in, such as {stress: MPa, time: h}."""

    @override
    def curve_log_life(self, stress: Real, conditions: Conditions) -> Real:
        return math.log(self.units.time.factor) + manson_haferd(
            stress / self.units.stress.factor,
            conditions.known_temperature / self.units.degree,
            ta=conditions[self.Ta] / self.units.degree,
            log10_ta=conditions[self.log10_ta],
            coefficients=[conditions[coefficient] for coefficient in self.coefficients],
        )

    @override
    def linearising_transforms(
        self, fitted: Set[str], tests: Inputs
    ) -> Mapping[str, ParameterTransform]:
        keys = {"Ta", "log10_ta", *(f"coefficients.{i}" for i in range(len(self.coefficients)))}
        if not keys <= fitted:
            return {}  # With any of them given, the others are well determined as they stand.
        # A run-out says little, so the middle of the tests is nearly that of the failures.
        weights = np.where(tests.get("runout", 0.0), _RUNOUT_WEIGHT, np.ones_like(tests["stress"]))
        log_stresses = np.log10(tests["stress"] / self.units.stress.factor)
        pivot = MansonHaferdPivot(
            temperature=round(float(np.average(tests["temperature"], weights=weights)), 1),
            log_stress=round(float(np.average(log_stresses, weights=weights)), 3),
            degree=self.units.degree,
        )
        return dict.fromkeys(keys, pivot)


class OrrSherbyDorn(HeldAtItsTurn):
    """log10 (t exp(−Q/RT)) is a polynomial in log10 stress."""

    stated_as = (ORR_SHERBY_DORN,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "activation_energy": _ACTIVATION_ENERGY_START,
        "coefficients": FitStart(0.0),
    }

    type: Literal["orr_sherby_dorn"]
    activation_energy: ActivationEnergy
    """The activation energy Q, such as 380 kJ/mol."""
    coefficients: Coefficients
    """The polynomial's coefficients, constant term first."""
    units: RuptureUnits
    """The units that the constants were fitted in, such as {stress: MPa, time: h}."""

    @override
    def curve_log_life(self, stress: Real, conditions: Conditions) -> Real:
        return math.log(self.units.time.factor) + orr_sherby_dorn(
            stress / self.units.stress.factor,
            conditions.known_temperature,
            activation_energy=conditions[self.activation_energy],
            coefficients=[conditions[coefficient] for coefficient in self.coefficients],
        )


class Wilshire(RuptureLaw):
    """stress / tensile_strength = exp(−k (t exp(−Q/RT))^u)."""

    stated_as = (WILSHIRE,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "k": FitStart(50.0, LOG),
        "u": FitStart(0.15),
        "activation_energy": _ACTIVATION_ENERGY_START,
    }

    type: Literal["wilshire"]
    k: PositiveConstant
    """The coefficient."""
    u: PositiveConstant
    """The exponent, often 0.1 to 0.25."""
    activation_energy: ActivationEnergy
    """The activation energy Q, such as 300 kJ/mol."""
    tensile_strength: Annotated[Constant, constant(STRESS, POSITIVE)]
    """The short-time tensile strength, usually {by_temperature: ...}. The life is zero at this
    stress."""
    units: TimeUnit
    """The unit of time that k was fitted in, such as {time: h}."""

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        return math.log(self.units.time.factor) + wilshire(
            load,
            conditions.known_temperature,
            tensile_strength=conditions[self.tensile_strength],
            k=conditions[self.k],
            u=conditions[self.u],
            activation_energy=conditions[self.activation_energy],
        )

    @override
    def breaking_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        def excess(x: Inputs) -> Real:
            strength = exposure.conditions(x)[self.tensile_strength]
            return self.effective_load(exposure, x) / strength - 1 + ROUNDING

        yield RangeCheck(
            path=exposure.load.path,
            excess=excess,
            fault="is at or above the tensile_strength of the Wilshire law",
            treatment="the part breaks at once there, and not by creep",
            fix="check the stress and the strength, or truncate a random one.",
            refuse_above=1.0,
        )

    @property
    @override
    def has_constants_by_temperature(self) -> bool:
        return bool(tabulated([self.k, self.u, self.activation_energy]))

    @override
    def linearising_transforms(
        self, fitted: Set[str], tests: Inputs
    ) -> Mapping[str, ParameterTransform]:
        return {"u": WILSHIRE_SLOPE, "k": WILSHIRE_INTERCEPT} if "u" in fitted else {}

    @override
    def check_tests(self, tests: Table, x: Inputs) -> None:
        temperatures, below = tests.columns["temperature"], ("tensile_strength",)
        for table in tabulated(self.tensile_strength):
            coldest, hottest = table.temperatures[0], table.temperatures[-1]
            nearest = np.clip(temperatures, coldest, hottest)
            if (is_outside := np.abs(nearest / temperatures - 1) > ROUNDING).any():
                raise Invalid(
                    "does not cover the temperatures of the tests",
                    f"it runs from {TEMPERATURE.show(coldest)} to {TEMPERATURE.show(hottest)}, "
                    f"which leaves out {tests.name_rows(is_outside)}.",
                    "extend it, or leave those tests out with skip_rows.",
                    below=below,
                )
        try:
            strengths = Conditions(x, temperatures)[self.tensile_strength]
        except KeyError:  # It is itself to be fitted, and the likelihood keeps it above the tests.
            return
        if (is_above := tests.columns["stress"] >= strengths * (1 - ROUNDING)).any():
            raise Invalid(
                "is not above the stress of every test",
                f"the law gives no life in {tests.name_rows(is_above)}.",
                "check the strengths and their unit, or leave those tests out with skip_rows.",
                below=below,
            )
