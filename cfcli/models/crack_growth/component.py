"""A cracked part: its geometry, material and blocks, and the ways in which it can fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Fixed, Value
from cfcli.loading.history import LoadHistory
from cfcli.loading.sequence import LoadStep, Schedule
from cfcli.models.crack_growth.crack import Crack
from cfcli.models.crack_growth.front import CrackFront
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.loaded_crack import CrackedBody, LoadedCrack
from cfcli.models.crack_growth.schema import (
    LOADS,
    CrackBlock,
    CrackCycles,
    CrackLoading,
    CrackStage,
)
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class CrackedComponent(CrackedBody):
    """A cracked body with the loads that it meets in its life."""

    loading: CrackLoading  # for what is not in its blocks
    load_history: LoadHistory[CrackBlock]
    as_found: Geometry | None = None  # the crack's first form, if this is a later one

    @cached_property
    def forms(self) -> list[CrackedComponent]:
        """This part, and then the same with each form that its crack goes on to take."""
        if (geometry := self.geometry.next_form) is None:
            return [self]
        return [self, *replace(self, geometry=geometry, as_found=self.first_geometry).forms]

    @property
    def first_geometry(self) -> Geometry:
        """The geometry of the crack as it is found, after whose tips the outputs are named."""
        return self.as_found or self.geometry

    @property
    def leaking_form(self) -> int:
        """The index of the form at whose end the part leaks, or else ends its history."""
        return max(len(self.forms) - 2, 0)

    def in_each_form(self, index: int, x: Inputs, sizes: Sequence[Real]) -> list[Crack]:
        """Return the crack under a block, and what it would be if it changed its form now."""
        cracks = [self.under(index, x, sizes)]
        for before, form in pairwise(self.forms):
            cracks.append(
                form.under(index, x, before.geometry.recharacterised(x, cracks[-1].sizes))
            )
        return cracks

    @property
    def is_assessed(self) -> bool:
        """Whether the case asks if the crack stands its loads, so that it need not grow."""
        return bool(self.procedure.assessment or (self.geometry.leaks and self.can_fracture))

    @cached_property
    def is_static(self) -> bool:
        """Whether the crack is only assessed as it is, because no law of growth applies to it."""
        parts, material = self.loading.parts, self.material
        blocks = (block for part in parts for block in part.blocks or ())
        has_cycles = any(part.history for part in parts) or any(
            isinstance(b, CrackCycles) for b in blocks
        )
        grows = material.creep_growth or (material.fatigue_growth and has_cycles)
        return self.is_assessed and not grows

    @cached_property
    def has_secondary_stress(self) -> bool:
        """Whether it has a residual stress, or any block has a secondary one."""
        ends = (end for block in self.blocks for end in (block, getattr(block, "minimum", None)))
        return self.residual is not None or any(end and end.secondary_stress for end in ends)

    @property
    def watched_outputs(self) -> int:
        """How many values are watched: each tip's K, the reference stress, and any secondary K."""
        return len(self.first_geometry.tips) * (1 + self.has_secondary_stress) + 1

    def watched_of(self, crack: LoadedCrack) -> list[Real]:
        """Return those values for one crack under one load."""
        # A crack through the wall has one K, which stands for each tip of its earlier form.
        copies = len(self.first_geometry.tips) // len(crack.sizes)
        values = [*crack.intensities * copies, crack.reference_stress]
        if self.has_secondary_stress:
            values += (crack.secondary_intensities or [0.0] * len(crack.sizes)) * copies
        return values

    @property
    def blocks(self) -> list[CrackBlock]:
        """The blocks of the whole loading, past and future, with each record reduced to stages."""
        return self.load_history.blocks

    @cached_property
    def schedule(self) -> Schedule:
        """The order of the blocks, and how long each lasts."""
        return self.load_history.schedule

    @cached_property
    def creep_blocks(self) -> list[int]:
        """The indices of the blocks that hold a load for a time, and so cause creep."""
        if self.is_assessed and not self.material.given("creep_growth", "creep_life"):
            return []
        return [
            i for i, s in enumerate(self.schedule.steps) if (s.is_hold or s.dwell) and not s.is_rest
        ]

    @property
    def can_rupture(self) -> bool:
        """Whether the case gives what is needed for creep rupture of the ligament."""
        return bool(self.creep_blocks) and self.material.creep_life is not None

    @property
    def can_fracture(self) -> bool:
        """Whether one high load can end the crack's history, or its present form."""
        limits = self.material.given("fracture_toughness", "critical_opening")
        limits += self.material.given("flow_stress") * self.geometry.leaks
        return bool(limits or self.procedure.plastic_zone_factor)

    @property
    def has_diagram(self) -> bool:
        """Whether the case gives enough to place the crack on a failure assessment diagram."""
        has_toughness = self.material.given("fracture_toughness", "critical_opening")
        has_strength = self.material.given("yield_strength", "flow_stress")
        return bool(has_toughness and has_strength) and self.geometry.has_reference_stress

    @property
    def doubles_creep_growth(self) -> bool:
        """Whether creep growth is doubled until the stresses at the tip have redistributed."""
        grows = bool(self.creep_blocks) and self.material.creeps_by_c_star
        return grows and self.procedure.double_before_redistribution

    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        """Return a value for each limit of the K solutions, by name, that is positive beyond it."""
        limits = self.geometry.beyond_range(x, sizes)
        if self.has_secondary_stress:
            limits |= self.geometry.beyond_range_if_secondary(x, sizes)
        return limits

    def cracked(self, block: CrackBlock, x: Inputs, sizes: Sequence[Real]) -> Crack:
        """Return the crack that has these sizes, one for each tip, under the block."""
        front = CrackFront(self.geometry, x, sizes, self.procedure.finite_width_correction)
        return Crack.of(self, block, front)

    def under(self, index: int, x: Inputs, sizes: Sequence[Real]) -> Crack:
        """Return the crack that has these sizes, under the block with this index."""
        return self.cracked(self.blocks[index], x, sizes)


def load_step_of(block: CrackBlock, *, is_always_loaded: bool = False) -> LoadStep:
    """Return how a block counts in the schedule: as cycles, as a time at load, or as a rest.

    A part that `is_always_loaded`, as by its own weight, has no rests.
    """
    if isinstance(block, CrackStage) and not _is_zero(block.count):
        assert block.count is not None
        dwell = Fixed(block.hours / float(block.count.at({}))) if block.hours else None
        return LoadStep(block, False, block.count, dwell)
    if isinstance(block, CrackStage) and block.duration is not None:
        hours = Fixed(block.hours) if block.hours else block.duration
        return LoadStep(block, True, hours, is_rest=not block.hours)
    if isinstance(block, CrackCycles):
        return LoadStep(block, False, block.count, None if _is_zero(block.dwell) else block.dwell)
    is_rest = all(_is_zero(getattr(block, key)) for key in block.given(*LOADS))
    return LoadStep(block, True, block.duration, is_rest=is_rest and not is_always_loaded)


def _is_zero(value: Value | None) -> bool:
    return isinstance(value, Fixed) and value.value == 0
