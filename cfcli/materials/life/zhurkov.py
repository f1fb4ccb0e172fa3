"""How a case writes Zhurkov's law of life under stress and temperature."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Section, Switch, or_typed
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import metal_temperature
from cfcli.inputs.units.quantities import LETHARGY, MOLAR_ENERGY, STRESS, TEMPERATURE, TIME
from cfcli.inputs.values import Fixed, Value, value
from cfcli.laws.zhurkov import (
    GAS_CONSTANT,
    LETHARGY_FROM_TEST,
    ZHURKOV,
    barrier_overcome,
    lethargy_exponent,
    log_swing,
    zhurkov,
)
from cfcli.materials.fittable import FitStart
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.law import LifeLaw
from cfcli.probability.parameter_transforms import LOG

_VIBRATION_PERIOD = 1e-13 / 3600  # h
# A sample whose test would have lasted as long without stress keeps this barrier, and so a γ > 0.
_LEAST_BARRIER = 1e-3


class RuptureTest(Section):
    """One test to rupture, under a held stress or one that rises steadily from zero."""

    stated_as = (LETHARGY_FROM_TEST,)

    type: Literal["held_test", "ramp_test"]
    """Whether its stress was held, or rose."""
    stress: Annotated[Value, value(STRESS, POSITIVE)]
    """The stress at which it broke."""
    time: Annotated[Value, value(TIME, POSITIVE)]
    """The time that it took."""
    temperature: Annotated[Value, metal_temperature()]
    """Its temperature."""
    one_step: Switch = False
    """Whether γ is found from a ramp test by a single Newton step, as the source paper does.
    Otherwise the equation is solved exactly."""


class Zhurkov(LifeLaw):
    """The life is vibration_period · exp((activation_energy − lethargy · stress) / kT)."""

    shown_defaults = ("gas_constant in J/mol/K", "vibration_period in s", "form")

    stated_as = (ZHURKOV,)

    fit_starts: ClassVar[Mapping[str, FitStart]] = {
        **LifeLaw.fit_starts,
        "activation_energy": FitStart(3e8),
        "lethargy": FitStart(3e5),
        "vibration_period": FitStart(_VIBRATION_PERIOD, LOG),
    }
    optional_conditions = ("stress_amplitude", "frequency")

    type: Literal["zhurkov"] = "zhurkov"
    activation_energy: Annotated[Value, value(MOLAR_ENERGY, POSITIVE)]
    """The activation energy U0, such as 344 kJ/mol."""
    lethargy: Annotated[Value | RuptureTest, or_typed(value(LETHARGY, NOT_NEGATIVE), RuptureTest)]
    """The coefficient γ by which stress lowers the activation energy, such as 0.35 kJ/mol/MPa. To
    find it from one test, write {type: held_test or ramp_test, stress, time, temperature}."""
    gas_constant: Annotated[Value, value(MOLAR_ENERGY / TEMPERATURE, POSITIVE)] = Fixed(
        GAS_CONSTANT
    )
    """The gas constant k. By default it is 8.314462618 J/mol/K."""
    vibration_period: Annotated[Value, value(TIME, POSITIVE)] = Fixed(_VIBRATION_PERIOD)
    """The period t0 of atomic vibration. By default it is 1e-13 s."""
    form: Literal["exact", "bessel", "bound", "asymptotic"] = "exact"
    """How the damage rate is averaged over a cycle. exact integrates it, and the others are
    approximations. It makes no difference under a steady load."""

    @override
    def link(self, scope: Scope) -> None:
        if not isinstance(test := self.lethargy, RuptureTest) or scope.placeholder is not None:
            return
        if not self._barrier(test, scope.medians) > (1 if test.one_step else 0):
            cause = "with this activation energy, the specimen would not last so long unloaded."
            raise Invalid("gives no coefficient", cause, "check their units.", below=("lethargy",))

    @property
    @override
    def driver(self) -> str:
        return "stress"

    @property
    @override
    def takes_temperature(self) -> bool:
        return True

    def _barrier(self, test: RuptureTest, x: Inputs) -> Real:
        """Return by how much, in units of kT, the test's stress lowered the activation energy."""
        return barrier_overcome(
            test.time.at(x),
            self.gas_constant.at(x) * test.temperature.at(x),
            vibration_period=self.vibration_period.at(x),
            activation_energy=self.activation_energy.at(x),
        )

    def coefficient(self, x: Inputs) -> Real:
        """Return the lethargy coefficient γ in mm³/mol, as it is given or as its test shows it."""
        if isinstance(test := self.lethargy, Value):
            return test.at(x)
        exponent = lethargy_exponent(
            np.maximum(self._barrier(test, x), _LEAST_BARRIER),
            "held" if test.type == "held_test" else "one_step" if test.one_step else "ramp",
        )
        return exponent * self.gas_constant.at(x) * test.temperature.at(x) / test.stress.at(x)

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        x = conditions.x
        return zhurkov(
            load,
            self.gas_constant.at(x) * conditions.known_temperature,
            vibration_period=self.vibration_period.at(x),
            activation_energy=self.activation_energy.at(x),
            lethargy=self.coefficient(x),
        )

    @override
    def log_response(self, tests: Inputs, conditions: Conditions) -> Real:
        """Return ln of each test's life in hours. Its stress may swing about its mean."""
        steady, x = super().log_response(tests, conditions), conditions.x
        if "stress_amplitude" not in tests:
            return steady
        swing = self.coefficient(x) * tests["stress_amplitude"] / conditions[self.strength_factor]
        thermal_energy = self.gas_constant.at(x) * conditions.known_temperature
        return steady - log_swing(swing / thermal_energy, self.form)
