"""The life under waves of stress and temperature."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import LimitState, Output
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import TINY, Inputs, Real
from cfcli.graph.tracing import ask
from cfcli.inputs.units.quantities import LETHARGY, TIME, read_unit
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.fitted import FittedLife
from cfcli.materials.life.law import Exposure
from cfcli.materials.life.zhurkov import Zhurkov
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.models.zhurkov.averaging import RateTerms, WaveAverager
from cfcli.models.zhurkov.schema import Waves
from cfcli.quick_dataclass import dataclass


def _law(material: Zhurkov | FittedLife) -> Zhurkov:
    law = material.law if isinstance(material, FittedLife) else material
    assert isinstance(law, Zhurkov)
    return law


def lethargy(material: Zhurkov | FittedLife, x: Inputs) -> Real:
    """Return the lethargy coefficient, in the unit that it is reported in."""
    return _law(material).coefficient(x) / LETHARGY.reported.factor


@dataclass(eq=False)
class WaveLife(WatchedModel, LimitState):
    """The model `zhurkov` under waves, with its one limit state."""

    trend = 1

    material: Zhurkov | FittedLife
    waves: Waves
    averager: WaveAverager | None  # None under a steady load
    clock = "h"
    end = None

    @property
    def law(self) -> Zhurkov:
        """The material's life law."""
        return _law(self.material)

    def terms(self, x: Inputs) -> RateTerms:
        """Return the terms of the damage rate that the waves give."""
        law, stress, temperature = self.law, self.waves.stress, self.waves.temperature
        mean, at = temperature.mean.at(x), Conditions(x)
        thermal = law.gas_constant.at(x) * mean
        coefficient = law.coefficient(x) / at[self.material.strength_factor]
        energy = (law.activation_energy.at(x) - coefficient * stress.mean.at(x)) / thermal
        steady = self.material.log_life(Exposure(stress.mean, temperature.mean, None), x)
        relative_swing = np.minimum(temperature.amplitude.at(x) / mean, 0.95)
        swing = coefficient * stress.amplitude.at(x) / thermal
        return RateTerms(
            steady - energy,
            energy,
            swing,
            relative_swing,
            temperature.lag.at(x),
            stress.cycle_time(x),
            temperature.cycle_time(x),
        )

    def log_life(self, x: Inputs, form: str | None = None) -> Real:
        """Return ln of the life, in the law's own form of averaging or in another."""
        terms = self.terms(x)
        if self.averager is None:
            return terms.log_t0 + terms.energy
        return ask(self.averager, [form or self.law.form], list(terms))[0]

    def life(self, x: Inputs) -> Real:
        """Return the age at which each sample fails."""
        return np.exp(self.log_life(x))

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        age, averager = max(age or 0.0, TINY), self.averager
        if averager and self.law.form == "exact" and not averager.follows_every_life:
            return ask(averager, [age], list(self.terms(x)))[0]
        return self.log_life(x) - math.log(age)

    @property
    @override
    def limit_states(self) -> Mapping[str, LimitState]:
        return {"failure": self}

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        units = {
            "life": TIME.reported,
            "cycles": read_unit("cycles"),
            "lethargy": LETHARGY.reported,
        }
        roles = {"life": OutputRole.LIFE}
        cycles = self.waves.stress.pace or self.waves.temperature.pace
        return {
            name: OutputKind(unit, False, role=roles.get(name, OutputRole.OTHER))
            for name, unit in units.items()
            if cycles or name != "cycles"
        }

    @override
    def looks_ahead(self, output: str) -> bool:
        return output != "lethargy"

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        life, stress = self.life(x), self.waves.stress
        counted = stress if stress.pace else self.waves.temperature
        values = {"life": life, "cycles": life / counted.cycle_time(x)}
        values["lethargy"] = lethargy(self.material, x)
        return [
            Output(name, None, kind.unit.text, values[name], role=kind.role)
            for name, kind in self.output_kinds.items()
        ]
