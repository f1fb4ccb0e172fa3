"""The stress and the strain at the point where a cycle does its damage, through any dwell.

A location's factors act on what the block gives, before any law. So each location has a loop of
its own, and relaxes from its own stress.
"""

from __future__ import annotations

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.units.quantities import BARE, STRESS, Unit
from cfcli.inputs.values import ONE, ZERO, Value
from cfcli.laws.plasticity import neuber_stress, plastic_strain, ramberg_osgood_stress
from cfcli.laws.relaxation import Relaxation, log_stress
from cfcli.loading.scaling import scaled
from cfcli.materials.life.constants import Conditions
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.schema import Cycles
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class LocalCycle:
    """A stable loop, with any dwell at its tensile tip. Its case has been checked for its needs."""

    block: Cycles
    material: Material
    label: str  # with which the names of its outputs start

    @property
    def temperature(self) -> Value | None:
        """The temperature of the whole cycle, at the location."""
        return self.block.temperature and scaled(self.block.temperature, "temperature")

    def conditions(self, x: Inputs) -> Conditions:
        """Return what the constants of the material depend on, in these samples."""
        temperature = None if self.temperature is None else self.temperature.at(x)
        return Conditions(x, temperature, self.material.elastic_modulus)

    @property
    def has_stress_range(self) -> bool:
        """Whether its range of stress is known, as it need not be if the dwell's start is given."""
        return self.block.states_stress or self.material.cyclic_hardening is not None

    def _curve(self, x: Inputs) -> dict[str, Real]:
        conditions, curve = self.conditions(x), self.material.cyclic_hardening
        assert curve is not None
        modulus = conditions[self.material.elastic_modulus]
        return {"modulus": modulus, "k": conditions[curve.H], "m": conditions[curve.M]}

    def stress_range(self, x: Inputs) -> Real:
        """Return the range of the local stress."""
        block = self.block
        if block.elastic_stress_range is not None:
            return 2 * neuber_stress(_stress(block.elastic_stress_range, x) / 2, **self._curve(x))
        if block.stress_range is not None:
            return _stress(block.stress_range, x)
        if block.stress_amplitude is not None:
            return 2 * _stress(block.stress_amplitude, x)
        return 2 * ramberg_osgood_stress(self.strain_range(x) / 2, **self._curve(x))

    def strain_range(self, x: Inputs) -> Real:
        """Return the range of the local strain, without the creep strain of the dwell."""
        if self.block.strain_range is not None:
            return scaled(self.block.strain_range, "strain").at(x)
        amplitude, curve = self.stress_range(x) / 2, self._curve(x)
        plastic = plastic_strain(amplitude, k=curve["k"], m=curve["m"])
        return 2 * (amplitude / curve["modulus"] + plastic)

    def elastic_strain_range(self, x: Inputs) -> Real:
        """Return the elastic part of the strain range."""
        return self.stress_range(x) / self.conditions(x)[self.material.elastic_modulus]

    def tip_stress(self, x: Inputs) -> Real:
        """Return the stress at the tensile tip of the loop."""
        return _stress(self.block.mean_stress or ZERO, x) + self.stress_range(x) / 2

    def relaxation(self, x: Inputs) -> Relaxation:
        """Return the course of the stress through the dwell."""
        block, law, conditions = self.block, self.material.creep_strain, self.conditions(x)
        assert block.dwell is not None
        assert law is not None
        own, primary = block.dwell_start_stress, _stress(block.primary_stress or ZERO, x)
        start = self.tip_stress(x) if own is None else _stress(own, x)
        log_start = np.maximum(log_stress(start), log_stress(primary))
        return Relaxation.of(
            log_start,
            law.curve(np.exp(log_start), conditions).log_primary,
            exponent=conditions[law.m],
            modulus=conditions[self.material.elastic_modulus],
            follow_up=conditions[block.elastic_follow_up or ONE],
            primary_stress=primary,
            dwell=block.dwell.at(x),
        )

    def fatigue_strain_range(self, x: Inputs) -> Real:
        """Return the strain range that does the fatigue damage: the loop's, and all the creep."""
        if self.block.dwell is None:
            return self.strain_range(x)
        return self.strain_range(x) + self.relaxation(x).creep_strain

    @property
    def output_units(self) -> dict[str, Unit]:
        """The unit of each of its outputs, by name."""
        units = {"local_stress_range": STRESS.reported} if self.has_stress_range else {}
        units["local_strain_range"] = BARE
        if self.block.dwell is not None:
            units |= dict.fromkeys(["dwell_start_stress", "dwell_end_stress"], STRESS.reported)
            units["dwell_creep_strain"] = BARE
        return {f"{self.label}.{name}": unit for name, unit in units.items()}

    def outputs(self, x: Inputs) -> dict[str, Real]:
        """Return the value of each of its outputs, by name."""
        values = [self.stress_range(x)] if self.has_stress_range else []
        values.append(self.strain_range(x))
        if self.block.dwell is not None:
            relaxation = self.relaxation(x)
            values += [np.exp(relaxation.log_start), relaxation.end_stress, relaxation.creep_strain]
        return dict(zip(self.output_units, values, strict=True))


def _stress(given: Value, x: Inputs) -> Real:
    return scaled(given, "stress").at(x)
