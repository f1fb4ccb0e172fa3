"""Read a loading, check it against its material, and make the summation of the two."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import ONE, Fixed, Value
from cfcli.loading.blocks import random_inputs
from cfcli.loading.checks import check_fixed_starts
from cfcli.loading.component.stage import Component, PressureStresses
from cfcli.loading.reading import LoadReader, pressure_places, read_schedule
from cfcli.loading.scaling import UNSCALED, Scalings
from cfcli.loading.sequence import LoadSequence, LoadStep, Schedule
from cfcli.materials.life.law import Exposure
from cfcli.models.damage_summation.accumulation import SequenceDamage
from cfcli.models.damage_summation.block_damage import BlockDamage, BlockPass
from cfcli.models.damage_summation.envelopes import LinearEnvelope
from cfcli.models.damage_summation.exhaustion import with_procedure, with_triaxiality
from cfcli.models.damage_summation.exposures import Mechanism, stress_levels
from cfcli.models.damage_summation.local_blocks import (
    LocalBlock,
    check_strain_factors,
    output_label,
    read_local_block,
)
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.model import SummationModel
from cfcli.models.damage_summation.procedure import TIME_FRACTION, SummationProcedure
from cfcli.models.damage_summation.relevance import BlockCheck, Relevance
from cfcli.models.damage_summation.schema import Cycles, Hold, Loading, UsedUp
from cfcli.models.damage_summation.temperature_use import doubt_unused_temperatures

if TYPE_CHECKING:
    from cfcli.loading.record.series import Series
    from cfcli.models.damage_summation.records import RecordPlan

LogLife = Callable[[Inputs], Real]

_TRIALS = 200  # samples of the inputs, which are enough for a range or a spread


class Assembly(LoadReader[Hold | Cycles]):
    """One loading on its way to a `SummationModel`.

    The loading is read and checked at once. `finish` reduces its records later, when the scatter
    of the material has been fitted to the `loads` of every loading.

    With `is_signed`, the creep law is the only one and takes a negative stress as it is.
    `steady_lives` gives ln of the life under each part, by its path, that has a steady load of the
    caller's own in place of blocks.
    """

    def __init__(
        self,
        material: Material,
        parts: Sequence[Loading],
        scope: Scope,
        scalings: Scalings = UNSCALED,
        *,
        procedure: SummationProcedure = TIME_FRACTION,
        component: Component | None = None,
        is_signed: bool = False,
        steady_lives: Mapping[KeyPath, LogLife] | None = None,
    ) -> None:
        assessed = with_procedure(material, procedure, scope)
        self.material, self.scope, self.scalings = assessed or material, scope, scalings
        self._is_signed, self._steady_lives = is_signed, steady_lives or {}
        self.component, self._range_checks = component, list[RangeCheck]()
        self._exposures: list[tuple[Mechanism, Exposure]] = []
        self._kinds: set[bool] = set()  # whether each kind of damage that is done is creep
        self._plans: list[SequenceDamage | RecordPlan] = []
        self._local_blocks: list[LocalBlock] = []
        self._schedule: Schedule | None = None
        if assessed is None:
            return
        errors, checks = scope.document.error_count, len(scope.range_checks)
        for part in parts if component is None and not pressure_places(parts) else ():
            if part.history is not None:
                from cfcli.models.damage_summation.records import check_columns

                check_columns(assessed, part, None, scope, is_signed=is_signed)
        has_columns = scope.document.error_count == errors
        schedule = read_schedule(parts, self)
        if component is not None and schedule is not None:
            from cfcli.models.damage_summation.component_model import fits_component

            has_columns = fits_component(assessed, schedule, component, scope, is_signed=is_signed)
        self._schedule = schedule if has_columns else None
        if self._schedule is not None:
            self._plans = [self._plan(each, self._schedule) for each in self._schedule.sequences]
            self._check_envelope()
            doubt_unused_temperatures(assessed, parts, self._records, scope)
            check_strain_factors(parts, scalings, scope)
            self._range_checks = scope.range_checks[checks:]

    @override
    def step(self, block: Hold | Cycles) -> LoadStep:
        if isinstance(block, Hold):
            return LoadStep(block, True, block.duration)
        return LoadStep(block, False, block.count, block.dwell)

    @override
    def under_pressure(self, block: Hold | Cycles, stresses: PressureStresses) -> Hold | Cycles:
        if isinstance(block, Hold):
            return super().under_pressure(block, stresses)
        from cfcli.models.damage_summation.elastic_cycles import cycles_under

        return cycles_under(block, stresses, self.material, self.scope)

    @override
    def counted_column(self, series: Series) -> str | None:
        from cfcli.models.damage_summation.elastic_cycles import record_mechanism

        fatigue = record_mechanism(self.material, False, series)
        return fatigue.column if fatigue.is_known else None

    @override
    def stress_levels(self, block: Hold | Cycles) -> list[float]:
        return stress_levels(block, self.scope.medians)

    @property
    def _records(self) -> list[RecordPlan]:
        return [plan for plan in self._plans if not isinstance(plan, SequenceDamage)]

    def loads(self, is_creep: bool) -> Iterator[Array]:
        """Yield the loads at which a life matters, at any location and with any likely inputs."""
        if is_creep and self.material.creep_scatter is None:
            return  # Ductility exhaustion has no use for the scatter of the case's creep life.
        applied = [exposure for each, exposure in self._exposures if each.is_creep == is_creep]
        spread = [exposure for plan in self._records for exposure in plan.exposures(is_creep)]
        from cfcli.loading.record.trials import space_so_far, trial_inputs

        x = trial_inputs(space_so_far(self.scope), _TRIALS)
        if wall := self.component and self.component.thinning_wall:
            from cfcli.models.damage_summation.component_model import horizon_of

            x = dict(wall.aged(x, np.linspace(0, 1, _TRIALS)[:, None], horizon_of(self.scope)))
        places = self.scalings.of(np.arange(len(self.scalings.names))[:, None, None])
        ends = self.scalings.of(np.array(self.scalings.extremes)[:, None, None])
        for exposure in applied:
            yield np.ravel(exposure.scale * exposure.load.at(x | places))
        for exposure in spread:
            loads = np.ravel(exposure.scale * exposure.load.at(x | ends))
            yield loads if loads.size < _TRIALS else np.linspace(loads.min(), loads.max(), _TRIALS)
        for dwell in (each.dwell for each in self._local_blocks if is_creep and each.dwell):
            lowest, highest = dwell.end.load.at(x | places), dwell.start.load.at(x | places)
            yield np.linspace(np.min(lowest), np.max(highest), _TRIALS)

    def finish(self) -> SummationModel | None:
        """Reduce the records and return the summation, or None after an error."""
        if (schedule := self._schedule) is None:
            return None
        envelope, medians = (
            self.material.envelope or LinearEnvelope.model_construct(type="linear"),
            self.scope.medians,
        )
        checks = len(self.scope.range_checks)
        corners, sequences = [v for _, v in envelope if isinstance(v, Value)], []
        for plan, start in zip(self._plans, schedule.starts(medians), strict=True):
            if not isinstance(plan, SequenceDamage):
                each_pass = plan.reduced(float(start), sorted(random_inputs(corners, self.scope)))
                if each_pass is None:
                    return None
                plan = SequenceDamage.of(plan.sequence, each_pass)
            sequences.append(plan)
        check_fixed_starts(schedule, self.scope)
        summation = SummationModel(schedule, sequences, envelope.at, corners, medians)
        scatters = self.material.creep_scatter, self.material.fatigue_scatter
        summation.truncated = sum(scatter.inaccuracy for scatter in scatters if scatter)
        summation.local_cycles = [each.cycle for each in self._local_blocks]
        if self.component is not None:
            own = [*self._range_checks, *self.scope.range_checks[checks:]]
            from cfcli.models.damage_summation.component_model import with_component

            summation = with_component(summation, self.component, own, self.scalings, self.scope)
        typical = medians | self.scalings.severest
        quadrature = max((each.error(typical) for each in self._local_blocks), default=0.0)
        if self._records or quadrature:
            summation.sensitivity = self._sensitivity(summation)
            summation.truncated += summation.sensitivity * quadrature
        return summation

    def _sensitivity(self, summation: SummationModel) -> float:
        """Return how much an error of the damage moves a probability: more, if it scatters less."""
        from cfcli.loading.record.trials import space_so_far

        space, rng = space_so_far(self.scope), np.random.default_rng(0)
        x = space.physical(rng.standard_normal((space.dimension, _TRIALS))) | self.scalings.severest
        age = max(self.scope.ages.values) if self.scope.ages else summation.end or 1.0
        with np.errstate(all="ignore"):
            low, high = np.quantile(summation.margin(x, age), [0.16, 0.5])
            return (
                float(np.clip(5 / (high - low), 10, 1000)) if high > low else summation.sensitivity
            )

    def _plan(self, sequence: LoadSequence, schedule: Schedule) -> SequenceDamage | RecordPlan:
        part = sequence.section
        assert isinstance(part, Loading)
        if (series := sequence.record) is not None:
            from cfcli.models.damage_summation.records import RecordPlan

            plan = RecordPlan(
                self.material,
                sequence,
                series,
                self.scope,
                self.scalings,
                self._is_signed,
                thins=bool(self.component and self.component.thinning_wall),
            )
            self._kinds |= set(plan.mechanisms)
            return plan
        if part.damage is not None:
            return self._given(part.damage, sequence)
        if (log_life := self._steady_lives.get(part.path)) is not None:
            return _uniform(sequence, [BlockDamage(True, log_life, sequence.period)])
        blocks: list[BlockDamage] = []
        checks: list[BlockCheck] = []
        runs_once, counts_cycles = sequence.period is None, schedule.clock == "cycles"
        for step in schedule.steps[sequence.rows]:
            is_clock = runs_once and (step.is_hold or counts_cycles)
            if isinstance(step.block, Cycles) and step.block.is_local:
                label = output_label(step.block, [each.block for each in schedule.steps])
                blocks.append(self._local_block(step.block, label, checks, is_clock=is_clock))
            else:
                blocks.append(self._block(step, checks, is_clock=is_clock))
        relevance = Relevance(self.material, sequence, self.scope.medians)
        for range_check in relevance.block_checks(checks, blocks):
            self._check_range(range_check)
        return SequenceDamage.of(sequence, BlockPass(blocks, partial(schedule.spans_in, sequence)))

    def _given(self, damage: UsedUp, sequence: LoadSequence) -> SequenceDamage:
        """Spread a damage that is given as a number evenly over its duration, if it has one."""
        given = {True: damage.creep, False: damage.fatigue}
        self._kinds |= {kind for kind, value in given.items() if value != Fixed(0.0, value.path)}
        blocks = [BlockDamage(k, partial(_log_life_of, each), ONE) for k, each in given.items()]
        period = Fixed(sequence.duration) if sequence.duration else None
        return _uniform(replace(sequence, period=period), blocks)

    def _block(self, step: LoadStep, checks: list[BlockCheck], *, is_clock: bool) -> BlockDamage:
        """Return the damage of one block, and add the ranges of its law to the checks."""
        block = step.block
        assert isinstance(block, Hold | Cycles)
        material = with_triaxiality(self.material, block.triaxiality, self.scope)
        mechanism = Mechanism(material, step.is_hold)
        self._kinds.add(mechanism.is_creep)
        damage = BlockDamage(mechanism.is_creep, _undamaged, step.amount, block.duration, is_clock)
        if (exposure := mechanism.of_block(block, block.temperature, self.scope)) is None:
            return damage
        self._exposures.append((mechanism, exposure))
        damage = replace(damage, log_life=partial(mechanism.log_life, exposure))
        checks += ((damage, check) for check in mechanism.range_checks(exposure))
        return damage

    def _local_block(
        self, block: Cycles, label: str, checks: list[BlockCheck], *, is_clock: bool
    ) -> BlockDamage:
        """Return the damage of a block that has an elastic stress range or a dwell."""
        material = with_triaxiality(self.material, block.triaxiality, self.scope)
        self._kinds |= {False, block.dwell is not None}
        damage = BlockDamage(False, _undamaged, block.count, block.duration, is_clock, block.dwell)
        from cfcli.models.damage_summation.local_cycle import LocalCycle

        local = read_local_block(LocalCycle(block, material, label), self.scalings, self.scope)
        if local is None:
            return damage
        fatigue = Mechanism(material, False)
        self._local_blocks.append(local)
        self._exposures.append((fatigue, local.fatigue))
        damage = replace(damage, log_life=partial(fatigue.log_life, local.fatigue))
        damage = replace(damage, dwell_log_life=local.dwell.log_life) if local.dwell else damage
        checks += ((damage, check) for check in local.range_checks())
        return damage

    def _check_range(self, range_check: RangeCheck) -> None:
        """Make the check at the location that is nearest to the end of the range."""
        if not self.scalings.values:
            self.scope.range_checks.append(range_check)
            return
        with np.errstate(all="ignore"):
            excesses = range_check.excess(self.scope.medians | self.scalings.of(slice(None)))
        worst = int(np.argmax(np.nan_to_num(excesses, nan=-np.inf)))
        where = self.scalings.where(worst) * (np.ndim(excesses) > 0)
        from cfcli.loading.record.checks import at_location

        self.scope.range_checks.append(at_location(range_check, self.scalings.of(worst), where))

    def _check_envelope(self) -> None:
        if self.material.envelope is None and len(self._kinds) == 2:
            self.scope.lacks(
                self.material.path,
                "envelope",
                "the loading does creep and fatigue damage, whose interaction is never guessed.",
                "{type: bilinear, creep: 0.3, fatigue: 0.3}",
            )


def _uniform(sequence: LoadSequence, blocks: Sequence[BlockDamage]) -> SequenceDamage:
    """Return damages that grow evenly over each period, or come at once if there is none."""
    each_pass = BlockPass(blocks, lambda _: [0.0] * len(blocks))
    return SequenceDamage(sequence, each_pass, sequence.period is not None, is_uniform=True)


def _log_life_of(damage: Value, x: Inputs) -> Real:
    return -np.log(damage.at(x))


def _undamaged(_: Inputs) -> Real:
    return np.float64(np.inf)
