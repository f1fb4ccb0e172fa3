"""A record as the cycles of a fatigue_damage case. With a strain column it is strain control."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import ZERO, Computed, Fixed, Value
from cfcli.loading.component.stage import Component, PressureStresses
from cfcli.loading.history import LoadHistory, LoadHistoryReader, RecordStage
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.record.reversals import Reversals
from cfcli.loading.record.series import Series
from cfcli.loading.record.trials import shares_along
from cfcli.loading.sequence import LoadStep
from cfcli.materials.library import check_range
from cfcli.materials.life.constants import tabulated
from cfcli.models.damage.checks import check_load_limit, check_temperature_range
from cfcli.models.fatigue_damage.law import FatigueLaw
from cfcli.models.fatigue_damage.schema import FatigueCycles, FatigueMaterial, FatigueStage
from cfcli.quick_dataclass import dataclass

_LARGEST_STRAIN = 0.2  # a range beyond it is more likely a number that lacks its per cent sign


@dataclass(eq=False)
class FatigueLoadReader(LoadHistoryReader[FatigueCycles]):
    """Turns the blocks and the records of a loading into cycles that do fatigue damage."""

    material: FatigueMaterial
    scope: Scope
    component: Component | None = None
    stages = 24

    def __post_init__(self) -> None:
        self._law = FatigueLaw(self.material, LoadHistory())

    @override
    def step(self, block: FatigueCycles) -> LoadStep:
        return LoadStep(block, False, block.count)

    @override
    def under_pressure(self, block: FatigueCycles, stresses: PressureStresses) -> FatigueCycles:
        tips = {"max_stress": stresses.local, "min_stress": block.lowest(stresses.local)}
        return block.model_copy(update=tips)

    @override
    def counted_column(self, series: Series) -> str:
        return "strain" if "strain" in series.columns else "stress"

    @override
    def stress_levels(self, block: FatigueCycles) -> list[float]:
        tips = () if block.is_by_strain else self._law.tips(block, self.scope.medians)
        return [float(tip) for tip in tips]

    def range_checks(self, block: FatigueCycles) -> Iterator[RangeCheck]:
        """Return the ranges that the load and the temperature of a block must stay in."""
        scope = replace(self.scope, range_checks=[], remarks=[])
        check_temperature_range(self.material, block.temperature, scope)
        if block.max_stress is not None:
            strength = partial(self._law.strength, block)
            check_load_limit(block.max_stress, strength, "the fracture strength", scope)
        if strain := block.strain_range or block.plastic_strain_range:
            check_load_limit(strain, lambda _: _LARGEST_STRAIN, "20 %", scope)
        check_range(self.material, scope, temperature=block.temperature)
        self.scope.remarks += [each for each in scope.remarks if each not in self.scope.remarks]
        yield from scope.range_checks

    @override
    def mechanisms(self, series: Series, temperature: Value | None) -> list[DamageMechanism]:
        law, scope = self._law, self.scope
        counted = self.counted_column(series)
        uses_temperature = bool(tabulated(self.material)) and temperature is None
        if not series.has([counted, *["temperature"] * uses_temperature], scope):
            return []
        series.note_unused(["stress"] * (counted == "strain"), scope)
        roles = ["range", *["high"] * (counted == "stress")]
        roles += ["temperature"] * (uses_temperature or self.material.library is not None)

        def rates(x: Inputs, loads: Loads) -> Iterator[Real]:
            """Yield the loss in a cycle at several damages, from that with the widest loop."""
            block, start, end = _cycles(loads, temperature), law.initial(x), law.critical(x)
            for share in [1.0] if block.is_by_strain else [1.0, *shares_along(6, x)]:
                odds, noise = law.cycle(block, x, 1 - start - share * (end - start))
                yield np.log1p(odds)
                yield from [noise * noise] if self.material.is_noisy else []

        measure = Reversals(series, counted, roles)
        range_checks = lambda loads: self.range_checks(_cycles(loads, temperature))  # noqa: E731
        return [
            DamageMechanism(
                measure, rates, range_checks, scope, tolerance=1e-6, most=32, trials=160
            )
        ]

    @override
    def mixed(
        self,
        stages: Sequence[RecordStage],
        found: Sequence[ReducedRecord],
        temperature: Value | None,
    ) -> list[FatigueCycles]:
        measure, blocks = found[0].mechanism.measure, list[FatigueCycles]()
        largest = measure.loads([measure.extent(role)[1] for role in measure.roles])
        typical = _cycles(found[0].heaviest or largest, temperature)
        for stage in stages:
            mix = [(weight, _cycles(loads, temperature)) for weight, loads in stage.cycles]
            own = {"count": Fixed(stage.count), "duration": stage.duration, "mix": mix}
            blocks.append(FatigueStage.standing_for(typical.path, **dict(typical) | own))
        return blocks


def _cycles(loads: Loads, temperature: Value | None) -> FatigueCycles:
    size, temperature = loads["range"], loads.get("temperature", temperature)
    if (high := loads.get("high", ZERO)) is ZERO:
        return FatigueCycles.standing_for(size.path, strain_range=size, temperature=temperature)
    low = Computed(lambda x: high.at(x) - size.at(x), size.path)
    return FatigueCycles.standing_for(
        size.path, max_stress=high, min_stress=low, temperature=temperature
    )
