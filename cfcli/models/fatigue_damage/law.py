"""Fatigue damage: each cycle multiplies 1 − D by a factor f, and its noise adds u Z.

Source: Bhattacharya and Ellingwood (1998), equations 4.85, 4.86 and 5.116.
"""

from __future__ import annotations

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.noise import Criterion, DiffusionProcess
from cfcli.core.plots import CurvePlot
from cfcli.core.tables import Row
from cfcli.graph.arrays import Inputs, Real
from cfcli.laws.damage import effective_stress, fatigue_loss
from cfcli.laws.plasticity import (
    masing_coefficient,
    ramberg_osgood_stress,
    stress_at_plastic_strain,
)
from cfcli.loading.history import LoadHistory
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.timeline import Timeline
from cfcli.materials.life.constants import Conditions
from cfcli.models.damage.law import DamageLaw, Evolution
from cfcli.models.fatigue_damage.columns import (
    AMOUNT,
    HIGH,
    OF_ONE_SIZE,
    STEADY,
)
from cfcli.models.fatigue_damage.evolution import RUNAWAY, FatigueEvolution
from cfcli.models.fatigue_damage.schema import FatigueCycles, FatigueMaterial, FatigueStage
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, kw_only=True)
class StrainLife(Row):
    """One point of the material's curve of strain against life."""

    table = "strain_life"
    strain_range: float
    stress_amplitude: float
    life: float


@dataclass(eq=False)
class FatigueLaw(DamageLaw):
    """Damage that grows with the plastic strain of each cycle."""

    material: FatigueMaterial
    history: LoadHistory[FatigueCycles]
    is_discrete = True
    accuracy = 1e-5

    def __post_init__(self) -> None:
        self.schedule, self.blocks = self.history.schedule, self.history.blocks
        sizes = [len(_mix(block)) for block in self.blocks if not block.is_by_strain]
        self._width = HIGH + OF_ONE_SIZE * max([1, *sizes])  # of a block's row of `columns`

    @override
    def inaccuracy(self, age: Age) -> float:
        return self.history.inaccuracy(age)

    @override
    def open_cycles_share(self, age: float) -> float:
        return self.history.open_cycles_share(age)

    @property
    @override
    def records(self) -> list[ReducedRecord]:
        return self.history.reduced_records

    @override
    def life_inaccuracy(self, life: float) -> float:
        return self.history.life_inaccuracy(life)

    @property
    @override
    def batch(self) -> int:
        return max(2**22 // (len(self.blocks) * self._width), 64)

    @override
    def age_step(self, x: Inputs) -> float:
        last = self.schedule.sequences[-1]
        if last.period is not None and last.blocks[0] in self.history.written:
            return float(last.period.at(x))
        pairs = list(zip(self.schedule.spans(x), self.schedule.amounts(x), strict=True))
        return max(float(span / amount) if amount else 0.0 for span, amount in pairs[last.rows])

    def at(self, block: FatigueCycles, x: Inputs) -> Conditions:
        """Return the conditions at which the constants apply in a block."""
        return Conditions(x, block.temperature.at(x) if block.temperature else None)

    def strength(self, block: FatigueCycles, x: Inputs) -> Real:
        """Return the fracture strength in a block."""
        return self.at(block, x)[self.material.fracture_strength]

    @override
    def conditions(self, x: Inputs) -> Conditions:
        return self.at(self.blocks[0], x)

    @override
    def initial(self, x: Inputs) -> Real:
        return self.material.initial_damage.at(x)

    @override
    def critical(self, x: Inputs) -> Real:
        return self.material.critical_damage.at(x)

    def constants(self, at: Conditions) -> list[Real]:
        """Return the material's constants, in the order in which `fatigue_loss` takes them."""
        material = self.material
        m = at[material.cyclic_hardening.M]
        k = masing_coefficient(at[material.cyclic_hardening.H], m)
        return [k, m, at[material.fracture_strength], at[material.endurance_limit]]

    def _amplitude(self, strain_range: Real, at: Conditions) -> Real:
        curve = self.material.cyclic_hardening
        return ramberg_osgood_stress(
            strain_range / 2,
            modulus=at[self.material.elastic_modulus],
            k=at[curve.H],
            m=at[curve.M],
        )

    def tips(self, block: FatigueCycles, x: Inputs) -> tuple[Real, Real]:
        """Return the stresses at the loop's tips: effective under strain control, else nominal."""
        if block.max_stress is not None and block.min_stress is not None:
            high = block.max_stress.at(x)
            return high, np.minimum(block.min_stress.at(x), high)
        at = self.at(block, x)
        if block.plastic_strain_range is not None:
            curve = self.material.cyclic_hardening
            amplitude = block.plastic_strain_range.at(x) / 2
            high = stress_at_plastic_strain(amplitude, k=at[curve.H], m=at[curve.M])
        else:
            assert block.strain_range is not None
            high = self._amplitude(block.strain_range.at(x), at)
        return high, -high

    def cycle(self, block: FatigueCycles, x: Inputs, left: Real) -> tuple[Real, Real]:
        """Return 1/f − 1 and u, for a cycle that starts with 1 − D at `left`."""
        if isinstance(block, FatigueStage):
            parts = [(weight, *self.cycle(each, x, left)) for weight, each in block.mix]
            lost = sum((weight * odds / (1 + odds) for weight, odds, _ in parts), np.float64(0.0))
            return lost / (1 - lost), np.sqrt(sum(weight * u * u for weight, _, u in parts))
        continuity = 1.0 if block.is_by_strain else np.maximum(left, np.exp(-RUNAWAY))
        high, low = (effective_stress(tip, continuity) for tip in self.tips(block, x))
        constants = self.constants(self.at(block, x))
        odds, strain = fatigue_loss(high, low, *constants)
        size = self.material.noise.intensity.at(x) if self.material.noise else 0.0
        return odds, size * np.sqrt(strain) / ((1 + odds) * 0.75 * constants[2])

    @override
    def evolution(self, x: Inputs, count: int) -> Evolution:
        timeline, left = Timeline(self.schedule, x, count), 1 - self.initial(x)
        table, known = np.zeros((count, len(self.blocks), self._width)), dict[int, list[Real]]()
        variances = np.zeros((len(self.blocks), count))
        table[:, :, AMOUNT] = timeline.amounts.T
        table[:, :, STEADY] = [0.0 if b.is_by_strain else np.nan for b in self.blocks]
        for index, block in enumerate(self.blocks):
            for place, (weight, each) in enumerate(_mix(block)):
                if id(each) not in known:
                    own = [*self.tips(each, x), *self.constants(self.at(each, x))]
                    known[id(each)] = [*self.cycle(each, x, left), *own]
                odds, noise, *columns = known[id(each)]
                table[:, index, STEADY] += weight * np.log1p(odds)
                variances[index] += weight * noise * noise
                for column, value in enumerate([*columns, weight], HIGH + OF_ONE_SIZE * place):
                    if column < self._width:
                        table[:, index, column] = value
        return FatigueEvolution(
            self, x, timeline, table, np.sqrt(variances), np.zeros(count) + self.initial(x)
        )

    @override
    def cost(self, criterion: Criterion | None) -> float:
        each = sum(300.0 if b.is_by_strain else 30_000.0 * len(_mix(b)) for b in self.blocks)
        return each * (10 if self.schedule.recurs else 1) + 300.0

    @override
    def lacks_formula(self, criterion: Criterion) -> str | None:
        if not all(block.is_by_strain for block in self.blocks):
            return "noise under stress control has no closed form"
        return (
            "first passage in whole cycles has no closed form"
            if criterion == "first_passage"
            else None
        )

    @override
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        return _FatigueWalk(self)

    @override
    def curve_plots(self) -> list[CurvePlot]:
        plot = CurvePlot(
            kind="strain-life",
            title="Strain against life",
            table=StrainLife.table,
            x="life",
            x_label="Life [cycles]",
            columns=("strain_range",),
            y_label="Strain range [%]",
            y_factor=100.0,
            is_log=True,
            caption="The material's curve under fully reversed strain.",
        )
        return [plot]

    @override
    def curves(self, x: Inputs) -> list[Row]:
        at, room = self.conditions(x), np.log1p(-self.initial(x)) - np.log1p(-self.critical(x))
        ranges = np.round(np.geomspace(1e-3, 0.05, 52), 6)
        stresses = np.asarray(self._amplitude(ranges, at))
        lives = np.ceil(room / np.log1p(fatigue_loss(stresses, -stresses, *self.constants(at))[0]))
        return [
            StrainLife(strain_range=strain, stress_amplitude=stress, life=life)
            for strain, stress, life in zip(
                ranges.tolist(), stresses.tolist(), lives.tolist(), strict=True
            )
            if 0 < life < np.inf
        ]


def _mix(block: FatigueCycles) -> list[tuple[float, FatigueCycles]]:
    return block.mix if isinstance(block, FatigueStage) else [(1.0, block)]


@dataclass(frozen=True, eq=False)
class _FatigueWalk(DiffusionProcess):
    """The walk of a noisy fatigue damage D, in the variable y = 1 − D."""

    law: FatigueLaw
    is_discrete = True

    @override
    def start(self, x: Inputs) -> Real:
        return 1 - self.law.initial(x)

    @override
    def coefficients(self, stage: int, x: Inputs, y: Real, t: Real, dt: Real) -> tuple[Real, Real]:
        odds, noise = self.law.cycle(self.law.blocks[stage], x, y)
        return -y * (odds / (1 + odds)), noise

    @override
    def barrier(self, x: Inputs, t: Real, damage: Real) -> Real:
        return 1 - damage

    @override
    def damage(self, x: Inputs, t: Real, y: Real) -> Real:
        return 1 - y
