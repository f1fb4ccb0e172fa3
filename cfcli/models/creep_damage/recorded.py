"""A record as the holds of a creep_damage case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Fixed, Value
from cfcli.loading.blocks import about_its_stress
from cfcli.loading.component.stage import Component
from cfcli.loading.history import LoadHistoryReader, RecordStage
from cfcli.loading.sequence import LoadStep
from cfcli.materials.library import check_range
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.models.creep_damage.law import CreepLaw
from cfcli.models.creep_damage.schema import CreepHold, CreepMaterial, CreepStage
from cfcli.models.damage.checks import check_load_limit, check_temperature_range
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.measures import Loads
    from cfcli.loading.record.mechanism import DamageMechanism
    from cfcli.loading.record.reduction import ReducedRecord
    from cfcli.loading.record.series import Series


@dataclass(eq=False)
class CreepLoadReader(LoadHistoryReader[CreepHold]):
    """Turns the blocks and the records of a loading into holds that do creep damage."""

    material: CreepMaterial
    scope: Scope
    component: Component | None = None
    stages = 48

    @override
    def step(self, block: CreepHold) -> LoadStep:
        if isinstance(block, CreepStage) and block.hours:
            return LoadStep(block, True, Fixed(block.hours))
        is_rest = isinstance(block, CreepStage) or block.stress == Fixed(0.0, block.stress.path)
        return LoadStep(block, True, block.duration, is_rest=is_rest)

    def range_checks(self, block: CreepHold) -> Iterator[RangeCheck]:
        """Return the ranges that the load and the temperature of a block must stay in."""
        material, scope = self.material, replace(self.scope, range_checks=[], remarks=[])
        check_temperature_range(material, block.temperature, scope)
        strength = material.fracture_strength
        check_load_limit(
            block.stress, lambda x: _at(block, x)[strength], "the fracture strength", scope
        )
        check_range(material, scope, stress=block.stress, temperature=block.temperature)
        self.scope.remarks += [each for each in scope.remarks if each not in self.scope.remarks]
        yield from map(about_its_stress, scope.range_checks)
        for role, given in (("stress", block.stress), ("temperature", block.temperature)):
            yield from (
                material.creep_strain.range_checks(role, given.at, block.path) if given else ()
            )

    @override
    def mechanisms(self, series: Series, temperature: Value | None) -> list[DamageMechanism]:
        norton, history, scope = self.material.creep_strain, series.history, self.scope
        uses_temperature = (
            norton.takes_temperature or tabulated(self.material)
        ) and temperature is None
        if not series.has(
            ["time", "stress", *(["temperature"] if uses_temperature else [])], scope
        ):
            return []
        series.note_unused(["strain"], scope)

        def rates(x: Inputs, loads: Loads) -> list[Real]:
            hold = _hold(loads, temperature)
            *_, drift, noise = CreepLaw.rates_of(self.material, hold.stress.at(x), _at(hold, x))
            return [drift, *([noise * noise] if self.material.is_noisy else [])]

        from cfcli.loading.record.mechanism import DamageMechanism
        from cfcli.loading.record.ramps import Ramps

        mechanism = DamageMechanism(
            Ramps(series.for_creep),
            rates,
            lambda at: self.range_checks(_hold(at, temperature)),
            scope,
        )
        temperatures = mechanism.pilot.points[1:].ravel()
        for constant in tabulated([norton.m, norton.phi]) if temperatures.size else ():
            if np.ptp(Conditions(scope.medians, temperatures)[constant]) > 1e-9:
                cause = f"the temperature in {history.name} varies."
                fix = "give one value; A may still depend on the temperature."
                scope.error(constant.path, "must be the same all along a record", cause, fix)
                return []
        return [mechanism]

    @override
    def primary_creep(
        self, series: Series, heaviest: Loads, temperature: Value | None, x: Inputs
    ) -> tuple[Real, Real]:
        return _at(_hold(heaviest, temperature), x)[self.material.creep_strain.phi], 0.0

    @override
    def mixed(
        self,
        stages: Sequence[RecordStage],
        found: Sequence[ReducedRecord],
        temperature: Value | None,
    ) -> list[CreepHold]:
        ramps, heaviest = found[0].mechanism.measure, found[0].heaviest
        peak = _hold(ramps.loads([ramps.extent(role)[1] for role in ramps.roles]), temperature)
        holds = {id(loads): _hold(loads, temperature) for loads in found[0].loads}
        return [
            CreepStage.standing_for(
                peak.path,
                stress=peak.stress,
                temperature=(
                    peak if heaviest is None else _hold(heaviest, temperature)
                ).temperature,
                duration=stage.duration,
                hours=stage.hours,
                mix=[(weight, holds[id(loads)]) for weight, loads in stage.holds],
            )
            for stage in stages
        ]


def _hold(loads: Loads, temperature: Value | None) -> CreepHold:
    stress = loads["stress"]
    return CreepHold.standing_for(
        stress.path, stress=stress, temperature=loads.get("temperature", temperature)
    )


def _at(block: CreepHold, x: Inputs) -> Conditions:
    return Conditions(x, block.temperature.at(x) if block.temperature else None)
