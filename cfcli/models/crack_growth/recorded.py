"""A record as the blocks of a crack_growth case: rainflow cycles, and creep along its ramps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Fixed, Value
from cfcli.loading.component.stage import Component, PressureStresses
from cfcli.loading.history import LoadHistory, LoadHistoryReader, RecordStage
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.peaks import Heights
from cfcli.loading.record.ramps import Ramps
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.record.reversals import Reversals
from cfcli.loading.record.series import Series
from cfcli.loading.sequence import LoadStep
from cfcli.materials.crack_growth_laws import KPower
from cfcli.models.crack_growth.checks import (
    SAME_RATIO,
    block_range_checks,
    lacks_closure,
    lacks_laws,
    needs_temperature,
)
from cfcli.models.crack_growth.component import CrackedComponent, load_step_of
from cfcli.models.crack_growth.pipe_component import CrackedPipe
from cfcli.models.crack_growth.pipe_record import has_companions, surface_stress
from cfcli.models.crack_growth.record_blocks import RecordBlocks, split_stress
from cfcli.models.crack_growth.record_peaks import RecordPeaks, in_acting_stages, is_steady
from cfcli.models.crack_growth.record_trials import (
    TipTrials,
    creep_rates,
    fatigue_rates,
    trial_cracks,
)
from cfcli.models.crack_growth.resolution import is_uneven
from cfcli.models.crack_growth.schema import (
    CountedCycles,
    CrackBlock,
    CrackCycles,
    CrackStage,
)
from cfcli.quick_dataclass import dataclass

_NOISE = 0.01  # of the largest stress, up to which a negative one needs no choice of closure
# The most points that a stage adds, the tolerance, and the sets of inputs for which that must hold.
_MOST, _TOLERANCE, _TRIALS = 40, 1e-5, 96
# The same for each of several counts. Several loads have fewer sets, each with more trial cracks.
_MOST_IF_SEVERAL, _TOLERANCE_IF_SEVERAL, _TRIALS_IF_SEVERAL = 20, 1.5e-5, 12


@dataclass(eq=False)
class CrackLoadReader(LoadHistoryReader[CrackBlock]):
    """Turns the blocks and the records of a loading into loads on a crack."""

    part: CrackedComponent  # without its blocks
    scope: Scope
    component: Component | None = None
    stages = 16

    @override
    def step(self, block: CrackBlock) -> LoadStep:
        creeps_when_idle = bool(self.part.steady and self.part.material.creep_growth)
        return load_step_of(block, is_always_loaded=creeps_when_idle)

    @override
    def under_pressure(self, block: CrackBlock, stresses: PressureStresses) -> CrackBlock:
        stress = stresses.local if isinstance(block, CrackCycles) else stresses.creep
        return block.model_copy(update=split_stress(stress, self.part.loading.bending_share))

    @override
    def counted_column(self, series: Series) -> str | None:
        return None if self.part.material.fatigue_growth is None else "stress"

    def stress_levels(self, block: CrackBlock) -> list[float]:
        """Return the levels of membrane plus bending stress, which a record's stress stands for."""
        x, pipe = self.scope.medians, self.component
        loads = [
            block.load(x),
            *([block.minimum_load(x)] if isinstance(block, CrackCycles) else []),
        ]
        if not isinstance(pipe, CrackedPipe):
            return [] if block.force else [float(load.membrane + load.bending) for load in loads]
        if has_companions(self.part.loading):
            text = "the change of load between the record and the blocks is not counted as a cycle"
            self.scope.remark(NoteCode.LOADING_SIMPLIFIED, text, self.part.loading.path)
            return []
        return [surface_stress(pipe.pipe, x, load) for load in loads]

    @override
    def mechanisms(self, series: Series, temperature: Value | None) -> list[DamageMechanism]:
        part, scope, errors = self.part, self.scope, self.scope.document.error_count
        if part.is_static:
            cause = "without a law of growth, only its highest loads matter."
            fix = "write those as blocks; or add material.fatigue_growth or creep_growth."
            scope.error(series.history.path, "does not apply", cause, fix)
            return []
        cycles = part.material.fatigue_growth is not None
        creeps = part.material.creep_growth is not None and (series.is_timed or not cycles)
        uses_temperature = [needs_temperature(part, cycles=not c, creeps=c) for c in (True, False)]
        needed = ["stress", *["time"] * creeps]
        needed += ["temperature"] * bool(
            not temperature and ((creeps and uses_temperature[0]) or uses_temperature[1])
        )
        lacks_laws(part, scope, cycles=not creeps, creeps=creeps)
        if not series.has(needed, scope) or scope.document.error_count > errors:
            return []
        blocks = RecordBlocks(part, series, temperature)
        record = blocks.pipe_record
        stress = series.columns["stress"] + (record.steady_stress if record else 0.0)
        if cycles and stress.min() < -_NOISE * stress.max():
            lacks_closure(part, scope)
        series.note_unused(["strain"], scope)
        for kind, is_known in (("creep", creeps), ("fatigue", cycles)):
            if not is_known:
                text = f"the record does no {kind} growth: it has no law, or no time"
                scope.remark(NoteCode.NOT_ASSESSED, text)
        mechanisms = [self._creep(blocks)] if creeps else []
        mechanisms += (
            self._fatigue(blocks, with_temperature=bool(uses_temperature[1])) if cycles else []
        )
        return mechanisms if scope.document.error_count == errors else []

    def _creep(self, blocks: RecordBlocks) -> DamageMechanism:
        return DamageMechanism(
            Ramps(blocks.series.for_creep),
            partial(creep_rates, blocks),
            lambda loads: block_range_checks(self.part, blocks.hold(loads), creeps=True),
            self.scope,
            tolerance=_TOLERANCE,
            most=_MOST,
            trials=_TRIALS_IF_SEVERAL if blocks.series.companions else _TRIALS,
        )

    def _fatigue(self, blocks: RecordBlocks, *, with_temperature: bool) -> list[DamageMechanism]:
        """Return a mechanism for each count of the record's cycles."""
        series, counts = blocks.series, blocks.pipe_record and blocks.pipe_record.counts
        roles = ["range", "high"] + ["temperature"] * with_temperature

        def mechanism(
            column: str, rates: Callable[[Inputs, Loads], Iterator[Real]]
        ) -> DamageMechanism:
            return DamageMechanism(
                Reversals(series, column, roles),
                rates,
                lambda loads: self._cycle_range_checks(blocks.cycle(loads)),
                self.scope,
                tolerance=_TOLERANCE_IF_SEVERAL if counts else _TOLERANCE,
                most=_MOST_IF_SEVERAL if counts else _MOST,
                trials=_TRIALS_IF_SEVERAL if series.companions else _TRIALS,
                is_recount=column != "stress",
                has_other_use_for_temperature=with_temperature,
            )

        if not counts:
            return [
                mechanism("stress", partial(fatigue_rates, blocks, self._largest_if_uneven(blocks)))
            ]
        x = self.scope.medians
        return [
            mechanism(column, TipTrials(blocks, count, x).rates) for column, count in counts.items()
        ]

    def _largest_if_uneven(self, blocks: RecordBlocks) -> CrackCycles | None:
        """Return the record's largest cycle, if a dip of K may leave only the largest to act."""
        if blocks.pipe_record:
            return None
        whole = RecordStage(blocks.series, 0.0, blocks.series.length)
        largest = RecordPeaks(blocks, self.scope.medians).in_stages([whole])[0].blocks[0]
        marginals = {name: random.marginal for name, random in self.scope.random.items()}
        probe = replace(self.part, load_history=LoadHistory([largest]))
        return largest if is_uneven(probe, marginals) else None

    def _cycle_range_checks(self, block: CrackCycles) -> Iterator[RangeCheck]:
        yield from block_range_checks(self.part, block, creeps=False)
        law = self.part.material.fatigue_growth
        if law and (measured := law.measured_at_ratio) is not None and law.walker_exponent is None:
            yield RangeCheck(
                path=block.path,
                excess=lambda x: (
                    np.abs(next(trial_cracks(self.part, block, x, 0)).ratio - measured) - SAME_RATIO
                ),
                fault=f"has ratios other than the {measured:g} that the Paris law was measured at",
                treatment="the law is used as it is, which can overstate the life tenfold",
                fix=f"add walker_exponent to {dotted(law.path)}.",
                refuse_above=1.0,
            )

    @override
    def primary_creep(
        self, series: Series, heaviest: Loads, temperature: Value | None, x: Inputs
    ) -> tuple[Real, Real]:
        law, prior = self.part.material.creep_growth, self.part.loading.prior_service
        assert law is not None
        phi: Real = 1.0
        if not isinstance(law, KPower):
            hold = RecordBlocks(self.part, series, temperature).hold(heaviest)
            crack = self.part.cracked(hold, x, self.part.geometry.initial(x))
            phi = 1 + law.exponent(crack.conditions) * (crack.creep_curve.phi - 1)
        return np.maximum(phi, 0.05), prior.at(x) if prior else 0.0

    @override
    def heights(self, series: Series, temperature: Value | None) -> Heights | None:
        blocks = RecordBlocks(self.part, series, temperature)
        return RecordPeaks.of(blocks, self.scope.medians).heights()

    @override
    def mixed(
        self,
        stages: Sequence[RecordStage],
        found: Sequence[ReducedRecord],
        temperature: Value | None,
    ) -> list[CrackBlock]:
        creep = next((each for each in found if isinstance(each.mechanism.measure, Ramps)), None)
        blocks = RecordBlocks(self.part, stages[0].series, temperature)
        steady = blocks.hold(creep.heaviest) if creep and creep.heaviest else None
        if self.part.can_fracture or self.part.material.flow_stress:
            self.scope.remark(
                NoteCode.LOADING_SIMPLIFIED,
                "the highest stress in each stage of the record counts all through it",
            )
        counts = blocks.pipe_record.counts.values() if blocks.pipe_record else []
        shares = [count.share for count in counts] if counts else [None]
        peaks = RecordPeaks.of(blocks, self.scope.medians).in_stages(stages)
        peaks, mixed = in_acting_stages(stages, peaks), list[CrackBlock]()
        for stage, ((first, *others), until_peak) in zip(stages, peaks, strict=True):
            own = {
                "count": Fixed(stage.count),
                "duration": stage.duration,
                "hours": stage.hours if steady else 0.0,
                "counts": [
                    CountedCycles([(weight, blocks.cycle(loads)) for weight, loads in mix], share)
                    for mix, share in zip(stage.counts, shares, strict=False)
                    if mix
                ],
                "holds": [(weight, blocks.hold(loads)) for weight, loads in stage.holds],
                "steady": steady,
                "peaks": others,
                "until_peak": until_peak,
                "is_steady": is_steady(stage),
            }
            mixed.append(CrackStage.standing_for(first.path, **dict(first) | own))
        return mixed
