"""A cracked part: its geometry, material and blocks, and the ways in which it can fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Fixed, Random, Value
from cfcli.loading.history import LoadHistory
from cfcli.loading.sequence import LoadStep, Schedule
from cfcli.materials.life.law import Exposure
from cfcli.models.crack_growth.crack import STRESS_NAME, Crack, MixedCrack
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.schema import (
    LOADS,
    CrackCycles,
    CrackLoading,
    CrackMaterial,
    Loaded,
    Mixed,
    Procedure,
)


@dataclass(frozen=True, eq=False)
class CrackedComponent:
    geometry: Geometry
    material: CrackMaterial
    procedure: Procedure
    loading: CrackLoading  # for what is not in its blocks
    course: LoadHistory[Loaded]
    is_uneven: bool = False  # K or the reference stress may have peaks or dips; see `resolution`.
    on_diagram: bool = False  # Yielding lowers the critical K, by the failure assessment curve.

    @property
    def blocks(self) -> list[Loaded]:
        return self.course.blocks

    @cached_property
    def schedule(self) -> Schedule:
        return self.course.schedule

    @cached_property
    def creeping(self) -> list[int]:
        """The blocks that hold a load."""
        return [
            i for i, s in enumerate(self.schedule.steps) if (s.is_hold or s.dwell) and not s.is_rest
        ]

    @property
    def can_rupture(self) -> bool:
        return bool(self.creeping) and self.material.creep_life is not None

    @property
    def can_fracture(self) -> bool:
        limits = self.material.given("fracture_toughness", "critical_opening")
        return bool(limits or self.procedure.plastic_zone_factor)

    @property
    def has_diagram(self) -> bool:
        """Whether the case gives enough to place the crack on a failure assessment diagram."""
        has_toughness = self.material.given("fracture_toughness", "critical_opening")
        has_strength = self.material.given("yield_strength", "flow_stress")
        return bool(has_toughness and has_strength) and self.geometry.has_reference_stress

    @property
    def doubles(self) -> bool:
        grows = bool(self.creeping) and self.material.creep_growth is not None
        return grows and self.procedure.double_before_redistribution

    def exposure(self, block: Loaded) -> Exposure:
        """Of the ligament to the law of creep life; see `with_stress`."""
        return Exposure(
            Random(STRESS_NAME, block.path), block.temperature, self.material.elastic_modulus
        )

    def under(self, index: int, x: Inputs, sizes: Sequence[Real]) -> Crack:
        return self.cracked(self.blocks[index], x, sizes)

    def cracked(self, block: Loaded, x: Inputs, sizes: Sequence[Real]) -> Crack:
        kind: type[Crack] = MixedCrack if isinstance(block, Mixed) else Crack
        return kind(self, block, x, sizes, self.exposure(block).conditions(x), block.load(x))


def stint_of(block: Loaded) -> LoadStep:
    if isinstance(block, Mixed) and not _is_zero(block.count):
        assert block.count is not None
        dwell = Fixed(block.hours / block.count.at({})) if block.hours else None
        return LoadStep(block, False, block.count, dwell)
    if isinstance(block, Mixed) and block.duration is not None:
        hours = Fixed(block.hours) if block.hours else block.duration
        return LoadStep(block, True, hours, is_rest=not block.hours)
    if isinstance(block, CrackCycles):
        return LoadStep(block, False, block.count, None if _is_zero(block.dwell) else block.dwell)
    is_rest = all(_is_zero(getattr(block, key)) for key in block.given(*LOADS))
    return LoadStep(block, True, block.duration, is_rest=is_rest)


def _is_zero(value: Value | None) -> bool:
    return isinstance(value, Fixed) and value.value == 0
