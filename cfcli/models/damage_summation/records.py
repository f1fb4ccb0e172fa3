"""What a record means to a summation: which of its columns do which damage."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import field
from functools import partial

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Value
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.record.checks import at_location
from cfcli.loading.record.measures import Loads, Measure
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.ramps import Ramps
from cfcli.loading.record.reduction import ReducedRecord, gather_once, marks_in, reduce_record
from cfcli.loading.record.reversals import Reversals
from cfcli.loading.record.series import Series
from cfcli.loading.record.spectrum import Spectrum
from cfcli.loading.scaling import Scalings
from cfcli.loading.sequence import LoadSequence
from cfcli.materials.life.law import Exposure
from cfcli.models.damage_summation.elastic_cycles import (
    ElasticCycles,
    has_modulus,
    record_mechanism,
)
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.material import Material
from cfcli.models.damage_summation.mean_stress import StrengthBasedCorrection
from cfcli.models.damage_summation.record_damage import RecordDamage, RecordPass
from cfcli.models.damage_summation.relevance import Relevance
from cfcli.quick_dataclass import dataclass

# Within one of so many stages, the mix of a record's conditions is taken as constant.
_STAGES = 32
# On a wall that thins, each condition is evaluated at several ages, so there should be few.
_THINNING_TOLERANCE = 2e-6
# The lightest loads, which together do this share of the damage, need no scatter of their own.
_NEGLIGIBLE_DAMAGE = 1e-5
# So many loads span a record well enough to fit a random field over them.
_MOST_LOADS = 500


def check_columns(
    material: Material, loading: BlockLoading, made: Series | None, scope: Scope, *, is_signed: bool
) -> None:
    """Report the columns that a record lacks for the material's laws, and any that none uses.

    `made` is the record as a component has made it, if the case has one.
    """
    if (history := made.history if made else loading.history) is None:
        return
    creep, fatigue = (record_mechanism(material, kind, made) for kind in (True, False))
    if isinstance(fatigue, ElasticCycles) and not has_modulus(material, scope):
        return
    if not (creep.is_known or fatigue.is_known):
        cause = "a record needs that, or fatigue_life, or both."
        scope.lacks(material.path, creep.key, cause, "{type: ...}")
    for each in (creep, fatigue):
        if each.is_known:
            needed = [each.column, *(["time"] if each.is_creep else ["stress"] * each.is_corrected)]
            needed += ["temperature"] * (each.needs_temperature and not loading.temperature)
            each.lacks(
                {(history.place("")[:-1], role): not history.has(role) for role in needed}, scope
            )
            continue
        reason = f"the material has no {each.key}"
        if material.is_only_offered(each.key):
            columns = "time and stress" if each.is_creep else "a column of strain"
            reason = f"the library's {each.key} needs a record with {columns}"
        note = f"{each.key.removesuffix('_life')} is not assessed: {reason}"
        if not is_signed:
            scope.remark(NoteCode.NOT_ASSESSED, note)
    is_counted = fatigue.is_known and fatigue.column == "strain"
    if history.has("strain") and not is_counted and not history.is_operand("strain"):
        cause, fix = "the material has no strain-life law.", "remove the column, or add a law."
        scope.doubt(
            NoteCode.INPUT_HAS_NO_EFFECT, history.place("strain"), "is used by no law", cause, fix
        )


@dataclass(eq=False)
class RecordPlan:
    """A record with the mechanisms that damage a part in it, ready to be reduced."""

    material: Material
    sequence: LoadSequence
    series: Series
    scope: Scope
    scalings: Scalings
    is_signed: bool  # Its creep law takes a negative stress as it is.
    thins: bool = False  # Its wall does, so that each stage must be short.
    mechanisms: dict[bool, DamageMechanism] = field(init=False)  # by whether it is creep

    def __post_init__(self) -> None:
        laws = map(self._law, (True, False))
        self.mechanisms = {law.is_creep: self._mechanism(law) for law in laws if law.is_known}

    def _law(self, is_creep: bool) -> Mechanism:
        return record_mechanism(self.material, is_creep, self.series)

    @property
    def temperature(self) -> Value | None:
        """The steady temperature of a record that logs none."""
        return self.sequence.temperature

    def _mechanism(self, law: Mechanism) -> DamageMechanism:
        return DamageMechanism(
            self._measure(law),
            lambda x, loads: [np.exp(-self._log_life(law, x, loads))],
            lambda loads: law.range_checks(law.of_point(loads, self.temperature)),
            self.scope,
            self.scalings,
            tolerance=_THINNING_TOLERANCE if self.thins else DamageMechanism.tolerance,
            share_of_result=partial(self._share_of_result, law.is_creep),
        )

    def _share_of_result(self, is_creep: bool, x: Inputs, part: float, rest: float) -> float:
        """Return the share of all the record's damage that a part of one mechanism's makes up."""
        others = {
            kind: np.nansum(each.pilot.amount * each.rate(x, each.pilot.points))
            for kind, each in self.mechanisms.items()
            if kind != is_creep and each.pilot.amount.size
        }
        relevance = Relevance(self.material, self.sequence, self.scope.medians)
        return float(relevance.share({is_creep: part}, {**others, is_creep: rest}, x))

    def _measure(self, law: Mechanism) -> Measure:
        if law.is_creep:
            return Ramps(self.series.for_creep, is_signed=self.is_signed)
        if law.law.driver == "stress_amplitude" and self.material.mean_stress is None:
            self.scope.remark(
                NoteCode.NOT_ASSESSED, "the mean stress of the record's cycles is not allowed for"
            )
        return Reversals(self.series, law.column, list(law.roles))

    def _log_life(self, mechanism: Mechanism, x: Inputs, loads: Loads) -> Real:
        return mechanism.log_life(mechanism.of_point(loads, self.temperature), x)

    def exposures(self, is_creep: bool) -> Iterator[Exposure]:
        """Yield the loads of one mechanism, without those that do next to no damage."""
        if (mechanism := self.mechanisms.get(is_creep)) is None or not mechanism.pilot.amount.size:
            return
        pilot = mechanism.pilot
        order = np.argsort(pilot.damage)
        matters = np.cumsum(pilot.damage[order]) >= _NEGLIGIBLE_DAMAGE * pilot.damage.sum()
        points = np.unique(pilot.points[:, order[matters]], axis=1)
        picked = np.linspace(0, points.shape[1] - 1, min(points.shape[1], _MOST_LOADS)).astype(int)
        loads = mechanism.measure.loads(points[:, picked])
        yield self._law(is_creep).of_point(loads, self.temperature)

    def _check_highest_mean(self, reduced: ReducedRecord) -> None:
        """Check a small cycle that the reduction left out, since it may break a weak part."""
        law, measure = self._law(False), reduced.mechanism.measure

        def exposure(points: Array) -> Exposure:
            return law.of_point(measure.loads(points), self.temperature)

        def means(points: Array) -> Array:
            mean = exposure(points).mean_stress
            assert mean is not None
            return np.asarray(mean.at(self.scope.medians))

        highest, point = means(reduced.points).max(initial=0.0), None
        for part in measure.parts(np.array([0.0, measure.series.length]), means):
            if part.rate.size and part.rate.max() > highest:
                highest, point = part.rate.max(), part.points[:, part.rate.argmax()]
        if point is not None and (range_check := law.strength_check(exposure(point))):
            self.scope.range_checks.append(at_location(range_check, self.scalings.severest, ""))

    def reduced(self, start: float, envelope_names: Sequence[str]) -> RecordPass | None:
        """Reduce the record, which starts at this age. Returns None after an error."""
        marks = marks_in(self.series, start, self.sequence.duration, self.scope)
        if self.thins:
            marks = np.append(marks, np.linspace(0, self.series.length, _STAGES))
        is_prorated, mechanisms = self.sequence.is_prorated, list(self.mechanisms.values())
        spectra = gather_once(mechanisms, _STAGES, marks) if is_prorated else []
        wholes = [each.as_one_stage() for each in spectra]
        if not (sources := self._damages(None if is_prorated else marks, wholes)):
            return None
        for each in sources:
            if not each.is_creep and isinstance(self.material.mean_stress, StrengthBasedCorrection):
                self._check_highest_mean(each.reduced)
        staged = partial(self._damages, marks, spectra, is_checked=True)
        return RecordPass(lambda: sources, envelope_names, staged if is_prorated else None)

    def _damages(
        self, marks: Array | None, gathered: Sequence[Spectrum], *, is_checked: bool = False
    ) -> list[RecordDamage]:
        """Reduce it in stages that end at the marks, or else as a whole; to nothing on an error."""
        found = reduce_record(
            list(self.mechanisms.values()),
            self.scope,
            stages=1 if marks is None else _STAGES,
            marks=marks,
            is_checked=is_checked,
            gathered=gathered,
        )
        medians = self.scope.medians
        return [
            RecordDamage(k, each, partial(self._log_life, self._law(k)), medians)
            for k, each in zip(self.mechanisms, found or (), strict=False)
        ]
