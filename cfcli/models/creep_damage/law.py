"""Creep damage. y = (1 − D)^(m + 1) falls by a t^φ, and its noise is additive.

Source: Bhattacharya and Ellingwood (1998), equations 4.55 and 5.85.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.core.noise import Criterion, DiffusionProcess
from cfcli.graph.arrays import TINY, Inputs, Real, is_fixed
from cfcli.inputs.units.quantities import STRESS
from cfcli.inputs.values import Fixed, Value
from cfcli.laws.damage import Ductility, creep_rates
from cfcli.laws.plasticity import plastic_strain
from cfcli.loading.history import LoadHistory
from cfcli.loading.timeline import Timeline
from cfcli.materials.library import stress_checks
from cfcli.materials.life.constants import Conditions
from cfcli.models.creep_damage.evolution import CreepEvolution
from cfcli.models.creep_damage.schema import CreepHold, CreepMaterial, CreepStage
from cfcli.models.damage.law import DamageLaw, Evolution
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord


@dataclass(eq=False)
class CreepLaw(DamageLaw):
    """Damage that grows with creep strain, under holds of stress."""

    material: CreepMaterial
    history: LoadHistory[CreepHold]

    def __post_init__(self) -> None:
        self.schedule, self.blocks = self.history.schedule, self.history.blocks
        pairs = zip(self.blocks, self.schedule.steps, strict=True)
        # The blocks that are not rests; or the first, if all are.
        self.loaded = [block for block, step in pairs if not step.is_rest] or self.blocks[:1]
        self._resting = {id(block) for block in self.blocks} - {id(block) for block in self.loaded}

    @override
    def inaccuracy(self, age: Age) -> float:
        return self.history.inaccuracy(age)

    @property
    @override
    def records(self) -> list[ReducedRecord]:
        return self.history.reduced_records

    @override
    def life_inaccuracy(self, life: float) -> float:
        return self.history.life_inaccuracy(life)

    @property
    def loads_plastically(self) -> bool:
        """Whether its initial damage comes from the first loading."""
        return not isinstance(self.material.initial_damage, Value)

    @property
    def is_ito(self) -> bool:
        """Whether its noise is read in Itô's sense."""
        return self.material.noise is not None and self.material.noise.calculus == "ito"

    def at(self, block: CreepHold, x: Inputs) -> Conditions:
        """Return the conditions at which the constants apply in a block."""
        temperature = (self.loaded[0] if id(block) in self._resting else block).temperature
        return Conditions(x, temperature.at(x) if temperature else None)

    @override
    def conditions(self, x: Inputs) -> Conditions:
        return self.at(self.loaded[0], x)

    def loading_damage(self, block: CreepHold, x: Inputs, stress: Real) -> Real:
        """Return the damage that plastic loading to a stress does."""
        material, at = self.material, self.at(block, x)
        assert material.hardening is not None
        k, m = at[material.hardening.K], at[material.hardening.M]
        ductility = Ductility(at[material.elastic_modulus], k, m, at[material.fracture_strength])
        return ductility.damage(plastic_strain(stress, k=k, m=m), "4.33")

    @override
    def initial(self, x: Inputs) -> Real:
        if isinstance(given := self.material.initial_damage, Value):
            return given.at(x)
        return self.loading_damage(self.loaded[0], x, self.loaded[0].stress.at(x))

    @override
    def critical(self, x: Inputs) -> Real:
        return self.material.critical_damage.at(x)

    @staticmethod
    def rates_of(material: CreepMaterial, stress: Real, at: Conditions) -> tuple[Real, ...]:
        """Return m + 1, φ, and the a and b of dy = −a d(t^φ) − b dW."""
        stress = np.maximum(stress, TINY)
        m, curve = at[material.creep_strain.m], material.creep_strain.curve(stress, at)
        noise = material.noise.intensity.at(at.x) if material.noise else 0.0
        strain, strength = np.exp(curve.log_primary), at[material.fracture_strength]
        return m + 1, curve.phi, *creep_rates(stress, strain, m, strength, noise)

    def rates(
        self, block: CreepHold, x: Inputs, known: dict[int, Any] | None = None
    ) -> tuple[Real, ...]:
        """Return what `rates_of` does, for a block.

        `known` keeps those of the conditions that the stages of a record share.
        """
        known = {} if known is None else known
        if id(block) not in known and not isinstance(block, CreepStage):
            known[id(block)] = self.rates_of(self.material, block.stress.at(x), self.at(block, x))
        if not isinstance(block, CreepStage):
            return tuple(known[id(block)])
        at, norton = self.at(block, x), self.material.creep_strain
        parts = [(weight, *self.rates(each, x, known)[2:]) for weight, each in block.mix]
        drift = sum((weight * a for weight, a, _ in parts), np.float64(0.0))
        variance = sum(weight * b * b for weight, _, b in parts) if self.material.noise else 0.0
        return at[norton.m] + 1, at[norton.phi], drift, np.sqrt(variance)

    @override
    def evolution(self, x: Inputs, count: int) -> Evolution:
        table, known = np.empty((4, len(self.blocks), count)), dict[int, Any]()
        for index, block in enumerate(self.blocks):
            for row, value in zip(table, self.rates(block, x, known), strict=True):
                row[index] = value
        timeline, initial = Timeline(self.schedule, x, count), np.zeros(count) + self.initial(x)
        return CreepEvolution(timeline, initial, *table)

    @property
    @override
    def batch(self) -> int:
        return max(2**20 // len(self.blocks), 256)

    @override
    def cost(self, criterion: Criterion | None) -> float:
        return (400.0 if self.schedule.recurs else 150.0) * len(self.blocks)

    @override
    def lacks_formula(self, criterion: Criterion) -> str | None:
        if self.is_ito:
            return "the Itô reading has no closed form"
        holds = [(b.stress.meaning, (t := b.temperature) and t.meaning) for b in self.loaded]
        differ = bool(self.history.records) or any(each != holds[0] for each in holds)
        if criterion == "first_passage" and differ:
            return "first passage under holds that differ has no closed form"
        return None

    @override
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        return _CreepWalk(self, in_damage)

    @override
    def further_outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        if len(self.blocks) > 1 or self.schedule.recurs or self.history.records:
            return []
        stresses = {age: self._failure_stress(x, age) for age in ages if age is not None}
        return [
            Output("failure_stress", a, STRESS.unit, s, doubt=self._doubt(x, s))
            for a, s in stresses.items()
        ]

    def _doubt(self, x: Inputs, stress: Real) -> str:
        if not is_fixed(stress):
            return ""
        if stress > self.conditions(x)[self.material.fracture_strength]:
            return "failure_stress is above the fracture strength"
        temperature = self.loaded[0].temperature
        range_checks = stress_checks(self.material, Fixed(float(stress)), temperature)
        return "failure_stress is outside the material's data" * any(
            g.excess(x) > 0 for g in range_checks
        )

    def _failure_stress(self, x: Inputs, age: float) -> Real:
        """Return the steady stress that fails at this age, with the initial damage that it does."""
        block, reference = self.loaded[0], self.conditions(x)[self.material.fracture_strength]
        power, phi, rate, _ = self.rates_of(self.material, reference, self.conditions(x))
        spent, end = rate * max(age, 1e-100) ** phi, (1 - self.critical(x)) ** power
        if not self.loads_plastically:
            return reference * (np.maximum((1 - self.initial(x)) ** power - end, 0.0) / spent) ** (
                1 / power
            )

        def excess(log: Real) -> Real:
            """Return ln of what the creep and the loading take together, over what there is."""
            lost = 1 - (1 - self.loading_damage(block, x, reference * np.exp(log))) ** power
            return np.log((spent * np.exp(power * log) + lost) / (1 - end))

        # The slope lies between 2 and the larger exponent, except where all is lost to loading.
        high = np.minimum(np.log((1 - end) / spent) / power, 3.0)
        low, width = high - 8.0, 8.0
        for _ in range(10):
            width /= 2
            low = np.where(excess(low + width) < 0, low + width, low)
        before, at = low + width, low
        for _ in range(2):
            missed, miss = excess(before), excess(at)
            slope = ((miss - missed) * (at - before) + 1e-24) / ((at - before) ** 2 + 1e-24)
            before, at = at, np.clip(at - miss / np.maximum(slope, 1e-6), low, low + width)
        return reference * np.exp(at)


@dataclass(frozen=True, eq=False)
class _CreepWalk(DiffusionProcess):
    law: CreepLaw
    in_damage: bool  # y is then 1 − D

    @property
    def floor(self) -> float:  # type: ignore[override]
        """Only the Stratonovich y has an equation below zero, where the damage is taken as 1."""
        return 0.0 if self.in_damage or self.law.is_ito else -np.inf

    def _power(self, x: Inputs) -> Real:
        return 1.0 if self.in_damage else self.law.rates(self.law.loaded[0], x)[0]

    @override
    def start(self, x: Inputs) -> Real:
        return self.barrier(x, 0.0, self.law.initial(x))

    @override
    def coefficients(self, stage: int, x: Inputs, y: Real, t: Real, dt: Real) -> tuple[Real, Real]:
        power, _, a, b = self.law.rates(self.law.blocks[stage], x)
        bend = (power - 1) / (2 * power) * b * b  # over y, it is the gap between the two readings
        if self.in_damage:
            y = np.maximum(y, 1e-6)
            slope = y ** (1 - power) / power
            # On a line of its own, since mypy takes half a minute over the one expression.
            gap: Real = 0.0 if self.law.is_ito else bend * y**-power
            return -slope * (a + gap), slope * b
        if not self.law.is_ito:
            return -a, b
        return bend / np.maximum(y, b * np.sqrt(dt) + TINY) - a, b

    @override
    def barrier(self, x: Inputs, t: Real, damage: Real) -> Real:
        return (1 - damage) ** self._power(x)

    @override
    def damage(self, x: Inputs, t: Real, y: Real) -> Real:
        return 1 - np.clip(y, 0.0, 1.0) ** (1 / self._power(x))
