"""What a record means to a summation: which of its columns do which damage."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed
from cfcli.loading.record.checks import at_location
from cfcli.loading.record.measures import Loads, Measure, Ramps, Reversals
from cfcli.loading.record.reduction import DamageMechanism, ReducedRecord, marks_in, reduce_record
from cfcli.loading.record.schema import RecordSection
from cfcli.loading.record.series import Series, read_series
from cfcli.loading.scaling import Scalings
from cfcli.materials.life.law import Exposure
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.mean_stress import StrengthBasedCorrection
from cfcli.models.damage_summation.phases import Phase, Recurring, Repeated
from cfcli.models.damage_summation.recorded import Recorded, RecordedSum
from cfcli.models.damage_summation.schema import Loading, Material

_STAGES = 32
_MATTERS = 1e-5  # of the damage


@dataclass(eq=False)
class RecordPlan:
    material: Material
    loading: Loading
    scope: Scope
    in_order: bool
    wears: dict[bool, DamageMechanism] = field(default_factory=dict)  # by whether it is creep

    @classmethod
    def of(
        cls, material: Material, loading: Loading, scope: Scope, scalings: Scalings, in_order: bool
    ) -> RecordPlan | None:
        """None after reporting what is wrong."""
        assert loading.history is not None
        plan, errors = cls(material, loading, scope, in_order), scope.document.error_count
        mechanisms = plan._mechanisms(loading.history)
        series = read_series(loading.history, scope)
        if series is None or scope.document.error_count > errors:
            return None
        for each in mechanisms:
            measure = plan._measure(each, series)
            if not measure.series.length:
                cause = "without a time column, age counts its cycles."
                scope.error(loading.history.path, "has no cycles", cause, "check the column.")
                return None
            plan.wears[each.is_creep] = DamageMechanism(
                measure,
                lambda x, loads, each=each: [np.exp(-plan._log_life(each, x, loads))],  # type: ignore[misc]
                lambda loads, each=each: each.range_checks(
                    each.of_point(loads, loading.temperature)
                ),  # type: ignore[misc]
                scope,
                scalings,
            )
        return plan

    def _measure(self, mechanism: Mechanism, series: Series) -> Measure:
        if mechanism.is_creep:
            return Ramps(series, is_signed=self.in_order)
        if mechanism.column == "stress" and self.material.mean_stress is None:
            self.scope.remarks.append("the mean stress of the record's cycles is not allowed for")
        return Reversals(series, mechanism.column, list(mechanism.roles))

    def _log_life(self, mechanism: Mechanism, x: Inputs, loads: Loads) -> Real:
        return mechanism.log_life(mechanism.of_point(loads, self.loading.temperature), x)

    def _mechanisms(self, history: RecordSection) -> list[Mechanism]:
        """Those that the material has a law for. The record must have what they need."""
        creep, fatigue = (Mechanism(self.material, kind) for kind in (True, False))
        found, scope = [each for each in (creep, fatigue) if each.is_known], self.scope
        if not found:
            cause = "a record needs that, or fatigue_life, or both."
            scope.lacks(self.material.path, creep.key, cause, "{type: ...}")
        for each in found:
            needed = [each.column, *(["time"] if each.is_creep else ["stress"] * each.is_corrected)]
            needed += ["temperature"] * (each.needs_temperature and not self.loading.temperature)
            each.lacks(
                {(history.place("")[:-1], role): not history.has(role) for role in needed}, scope
            )
        is_counted = fatigue.is_known and fatigue.column == "strain"
        if history.has("strain") and not is_counted and not history.is_operand("strain"):
            cause, fix = "the material has no strain-life law.", "remove the column, or add a law."
            scope.doubt(history.place("strain"), "is used by no law", cause, fix)
        for each in () if self.in_order else (creep, fatigue):
            note = (
                f"{each.key.removesuffix('_life')} is not assessed: the material has no {each.key}"
            )
            if not each.is_known and note not in scope.remarks:
                scope.remarks.append(note)
        return found

    def exposures(self, is_creep: bool) -> Iterator[Exposure]:
        """Of all its points, but for those that do next to no damage."""
        if (wear := self.wears.get(is_creep)) is not None and wear.pilot.amount.size:
            order = np.argsort(wear.pilot.damage)
            matters = np.cumsum(wear.pilot.damage[order]) >= _MATTERS * wear.pilot.damage.sum()
            points = np.unique(wear.pilot.points[:, order[matters]], axis=1)
            points = points[
                :, np.linspace(0, points.shape[1] - 1, min(points.shape[1], 500)).astype(int)
            ]
            loads = wear.measure.loads(points)
            yield Mechanism(self.material, is_creep).of_point(loads, self.loading.temperature)

    def _guard_highest_mean(self, reduced: ReducedRecord) -> None:
        """A small cycle may be left out of the reduction, yet break a part of low strength."""
        mechanism, wear = Mechanism(self.material, False), reduced.mechanism
        measure, severest = wear.measure, wear.scalings.severest

        def exposure(points: Array) -> Exposure:
            return mechanism.of_point(measure.loads(points), self.loading.temperature)

        def means(points: Array) -> Real:
            mean = exposure(points).mean_stress
            assert mean is not None
            return mean.at(self.scope.medians)

        highest, point = means(reduced.points).max(initial=0.0), None
        for part in measure.parts(np.array([0.0, measure.series.length]), means):
            if part.rate.size and part.rate.max() > highest:
                highest, point = part.rate.max(), part.points[:, part.rate.argmax()]
        if point is not None and (range_check := mechanism.strength_check(exposure(point))):
            self.scope.range_checks.append(at_location(range_check, severest, ""))

    def reduced(self, start: float, envelope_names: Sequence[str]) -> Phase | None:
        wears, scope = list(self.wears.values()), self.scope
        series, lasts = wears[0].measure.series, self.loading.lasts
        is_prorated = series.history.repeat and not self.in_order
        marks = None if is_prorated else marks_in(series, start, lasts, scope)
        found = reduce_record(wears, scope, stages=1 if is_prorated else _STAGES, marks=marks)
        if found is None:
            return None
        for kind, each in zip(self.wears, found, strict=True):
            if not kind and isinstance(self.material.mean_stress, StrengthBasedCorrection):
                self._guard_highest_mean(each)
        sources = [
            RecordedSum(
                kind, each, partial(self._log_life, Mechanism(self.material, kind)), scope.medians
            )
            for kind, each in zip(self.wears, found, strict=True)
        ]
        duration = np.inf if lasts is None else lasts
        if is_prorated:
            return Recurring(sources, Fixed(series.length), duration, max(e.error for e in found))
        once = Recorded(sources, envelope_names)
        return Repeated(once, series.length, duration) if series.history.repeat else once
