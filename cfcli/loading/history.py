"""A loading as one list of blocks, for the models that follow its order.

A record becomes a block for each of its stages, in which its few conditions act together.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Generic, cast

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed, Value
from cfcli.loading.blocks import BlockLoading
from cfcli.loading.damage_constants import SENSITIVITY
from cfcli.loading.reading import BlockType, LoadReader, read_schedule
from cfcli.loading.sequence import FOREVER, MANY_PASSES, LoadSequence, LoadStep, Schedule
from cfcli.loading.timeline import Timeline
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.measures import Loads
    from cfcli.loading.record.mechanism import DamageMechanism
    from cfcli.loading.record.peaks import Heights, Moment, Peaks
    from cfcli.loading.record.reduction import ReducedRecord
    from cfcli.loading.record.series import Series

Mix = Sequence[tuple[float, "Loads"]]  # each condition with its weight, per hour or per cycle


@dataclass(frozen=True, slots=True)
class RecordStage:
    """A stretch of a record, reduced to a few weighted holds and cycles."""

    series: Series
    start: float
    stop: float
    hours: float = 0.0  # at load
    holds: Mix = ()
    count: float = 0.0
    counts: Sequence[Mix] = ()  # the cycles of each column that is counted

    @property
    def cycles(self) -> Mix:
        """The cycles of a record that is counted on one column."""
        return self.counts[0] if self.counts else ()

    @property
    def duration(self) -> Value | None:
        """The time that it takes, if the record has times."""
        return Fixed(self.stop - self.start) if self.series.is_timed else None


class LoadHistoryReader(LoadReader[BlockType]):
    """How a model that follows the order of the loads turns a record into blocks of its own."""

    stages: int  # about the most that it needs for one record

    @abstractmethod
    def mechanisms(self, series: Series, temperature: Value | None) -> list[DamageMechanism]:
        """Return the ways in which a record does damage, creep first; or none after an error."""

    @abstractmethod
    def mixed(
        self,
        stages: Sequence[RecordStage],
        found: Sequence[ReducedRecord],
        temperature: Value | None,
    ) -> list[BlockType]:
        """Return a block of the model's own kind for each stage of a record."""

    def primary_creep(
        self, series: Series, heaviest: Loads, temperature: Value | None, x: Inputs
    ) -> tuple[Real, Real]:
        """Return φ, where creep goes as t^φ, and the time at load before age zero."""
        return 1.0, 0.0

    def heights(self, series: Series, temperature: Value | None) -> Heights | None:
        """Return how to judge the height of a load, if one high load can break the part."""
        return None


@dataclass(frozen=True, slots=True)
class _RecordSpan:
    """Where a record lies among the ages."""

    series: Series
    start: float
    duration: float
    asked: frozenset[float]  # any other age is a life

    def moment(self, age: float) -> Moment:
        """Return where an age falls in the record."""
        length, recurs = self.series.length, self.series.history.repeat
        end = min(self.duration, FOREVER) if recurs else length
        time, is_life = min(age - self.start, end), age not in self.asked and age - self.start < end
        passes, time = divmod(time, length) if recurs else (0.0, time)
        from cfcli.loading.record.peaks import Moment

        return Moment(passes, time, is_life)

    @property
    def moments(self) -> list[Moment]:
        """The moments asked about that come so early that a load's place in a pass matters."""
        ages = sorted(age for age in self.asked if age > self.start)
        moments = dict.fromkeys(map(self.moment, ages or [np.inf]))
        from cfcli.loading.record.peaks import TOLERANCE

        return [each for each in moments if each.passes * TOLERANCE < 1]


@dataclass(frozen=True, eq=False)
class _PlacedRecord:
    """A reduced record at its place among the ages, with what is needed to judge its error."""

    reduced: ReducedRecord
    span: _RecordSpan
    first_pass: Array  # its error up to each knot, from primary creep within the stages
    phi: float
    earlier_passes: float  # of the same record, before its span
    peaks: Sequence[Peaks]

    def error(self, age: float) -> float:
        """Return the relative error that the reduction may have put into the damage by an age."""
        reduced, moment = self.reduced, self.span.moment(age)
        passes, time = moment.passes + self.earlier_passes, moment.time
        early = np.interp(np.inf if moment.passes else time, reduced.knots, self.first_pass)
        error: float = float(early) / max(passes, 1.0) ** self.phi
        error += max((each.error(reduced.cuts, moment) for each in self.peaks), default=0.0)
        return reduced.error_at(time, passes, evenly=True) + error


@dataclass(eq=False)
class LoadHistory(Generic[BlockType]):
    """A whole loading, past and future, as the blocks of one model. Records become stages."""

    # Each block has the temperature that serves it, even if the case gave that to the loading.
    blocks: list[BlockType] = field(default_factory=list)
    written: list[int] = field(default_factory=list)  # those that are not stages of a record
    steps: list[LoadStep] = field(default_factory=list)
    sequences: list[LoadSequence] = field(default_factory=list)
    records: list[_PlacedRecord] = field(default_factory=list)

    @classmethod
    def of(
        cls, loading: BlockLoading, reader: LoadHistoryReader[BlockType]
    ) -> LoadHistory[BlockType] | None:
        """Read a loading, and divide its records into stages. Returns None after a bad record."""
        if (schedule := read_schedule(loading.parts, reader)) is None:
            return None
        history = cls()
        for sequence in schedule.sequences:
            first = len(history.steps)
            if sequence.record is None:
                steps = schedule.steps[sequence.rows]
                history.written += range(first, first + len(steps))
            elif (blocks := history._staged(sequence, sequence.record, reader)) is not None:
                steps = [reader.step(block) for block in blocks]
            else:
                return None
            history.steps += steps
            history.blocks += [cast(BlockType, step.block) for step in steps]
            own = range(first, len(history.steps))
            history.sequences.append(replace(sequence, blocks=own, record=None))
        return history

    @property
    def schedule(self) -> Schedule:
        """The order of its blocks, and how long each lasts."""
        return Schedule(self.steps, self.sequences)

    @property
    def is_plain(self) -> bool:
        """Whether it is one list of written blocks."""
        return len(self.sequences) == 1 and len(self.written) == len(self.blocks)

    @property
    def reduced_records(self) -> list[ReducedRecord]:
        """Its records in their order, each once for every way in which it damages a part."""
        return [each.reduced for each in self.records]

    def inaccuracy(self, age: Age) -> float:
        """Return the relative error that its records' reduction may put into a probability."""
        age = np.inf if age is None else age
        errors = (each.error(age) for each in self.records if age > each.span.start)
        return SENSITIVITY * max(errors, default=0.0)

    def life_inaccuracy(self, life: float) -> float:
        """Return by what share a life that ends within a stage of a record is too short."""
        moments = ((each, each.span.moment(life)) for each in self.records)
        within = ((each, at) for each, at in moments if at.is_life and life > each.span.start)
        errors = (each.reduced.time_error_at(at.time) / life for each, at in within)
        return max(errors, key=abs, default=0.0)

    def open_cycles_share(self, age: float) -> float:
        """Return the damage of a record's cycles that are still open, as a share of the rest."""
        begun = [each for each in self.records if age > each.span.start]
        if not begun or age - begun[-1].span.start > begun[-1].span.duration:
            return 0.0
        last = begun[-1]
        moment, own = last.span.moment(age), [e.reduced for e in begun if e.span is last.span]
        from cfcli.loading.record.open_cycles import open_share

        return open_share(own, moment.time, moment.passes + last.earlier_passes, age)

    def _staged(
        self, sequence: LoadSequence, series: Series, reader: LoadHistoryReader[BlockType]
    ) -> list[BlockType] | None:
        """Return a block for each stage of a record that comes next, or None after an error."""
        scope, temperature, start, held = reader.scope, sequence.temperature, 0.0, 0.0
        if not (mechanisms := reader.mechanisms(series, temperature)):
            return None
        if self.sequences:
            past = Timeline(self.schedule, scope.medians, 1)
            start = float(self.schedule.end(scope.medians) or 0.0)
            held = float(past.total(past.holds, past.locate(None))[0])
        pilot, phis = mechanisms[0].pilot, [1.0]
        from cfcli.loading.record.ramps import Ramps

        if isinstance(mechanisms[0].measure, Ramps) and pilot.amount.size:
            heaviest = mechanisms[0].measure.loads(pilot.points[:, pilot.damage.argmax()])
            phis = _exponents(
                lambda x: reader.primary_creep(series, heaviest, temperature, x)[0], scope
            )
            held += float(reader.primary_creep(series, heaviest, temperature, scope.medians)[1])
        stages, marks = _division(series, start, sequence.duration, reader.stages, scope)
        has_primary = any(phi != 1 for phi in phis)
        if has_primary and stages > 1 and held < series.length:
            marks = np.append(marks, series.length * np.geomspace(1e-6, 0.5, stages // 3))
        asked = frozenset([*(scope.ages.values if scope.ages else ()), *scope.survived])
        from cfcli.loading.record.peaks import Peaks

        span, peaks = _RecordSpan(series, start, sequence.duration or np.inf, asked), list[Peaks]()
        if (heights := reader.heights(series, temperature)) and (stages > 1 or span.moments):
            with np.errstate(all="ignore"):
                from cfcli.loading.record.reduction import cuts_of

                cuts = cuts_of(mechanisms, stages, marks)
                from cfcli.loading.record.peaks import cut_at_peaks

                marks, peaks = cut_at_peaks(series, mechanisms, heights, cuts, span.moments)
        from cfcli.loading.record.reduction import reduce_record

        if (found := reduce_record(mechanisms, scope, stages=stages, marks=marks)) is None:
            return None
        of_recounts = max((each.error for each in found if each.mechanism.is_recount), default=0.0)
        for each in (each for each in found if not each.mechanism.is_recount):
            each.error = max(each.error, of_recounts)
            is_primary = has_primary and isinstance(each.mechanism.measure, Ramps)
            error = _weigh_by_time(each, phis, held) if is_primary else np.zeros(each.knots.size)
            self.records.append(
                _PlacedRecord(each, span, error, phis[0], sequence.earlier_passes, peaks)
            )
        return reader.mixed(list(_stages(series, found)), found, temperature)


def _division(
    series: Series, start: float, lasts: float | None, most: int, scope: Scope
) -> tuple[int, Array]:
    """Return how many stages a record needs, and the times at which one must end."""
    ages = [age - start for age in (scope.ages.values if scope.ages else ()) if age > start]
    first = min([*ages, *([] if lasts is None else [lasts])], default=0.0)
    passes = first / series.length if series.history.repeat else 0.0
    if passes >= MANY_PASSES:
        return 1, np.empty(0)
    from cfcli.loading.record.reduction import marks_in

    marks = np.unique(marks_in(series, start, lasts, scope))
    marks = marks[:: 1 + marks.size // (2 * most)]
    return int(np.clip(MANY_PASSES / max(passes, 1.0), 4, most)), marks


def _exponents(phi_at: Callable[[Inputs], Real], scope: Scope) -> list[float]:
    """Return φ at median inputs; and, if it is random, a low and a high value of it."""
    phi = float(phi_at(scope.medians))
    from cfcli.loading.record.trials import names_read

    if not (names := names_read(phi_at, scope)):
        return [phi]
    with np.errstate(all="ignore"):
        from cfcli.loading.record.trials import space_so_far, trial_inputs

        trials = phi_at(scope.medians | trial_inputs(space_so_far(scope).only(names), 256))
    return [phi, *np.maximum(np.nanquantile(trials, [0.2, 0.8]), 0.05).tolist()]


def _weigh_by_time(reduced: ReducedRecord, exponents: Sequence[float], held: float) -> Array:
    """Allow for primary creep, which counts the start of a stage for more than its end.

    The weights of a record that runs once are corrected for that, at the first exponent. In one
    that recurs, the error fades with each pass. It returns the relative error that is left in the
    first pass, up to each knot.
    """
    hours = held + np.append(0.0, reduced.amounts.cumsum())
    clock, ends = (
        np.interp(reduced.knots, reduced.cuts, hours),
        np.searchsorted(reduced.knots, reduced.cuts),
    )
    phi = np.array(exponents)[:, None]
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(np.diff(reduced.profile) * np.diff(clock**phi) / np.diff(clock))
        exact = np.add.reduceat(steps, ends[:-1], axis=1)
        even = np.nan_to_num(np.diff(reduced.profile[ends]) * np.diff(hours**phi) / reduced.amounts)
        if not reduced.mechanism.measure.series.history.repeat:
            factors = np.where(even[0] > 1e-9 * even[0].sum(), exact[0] / even[0], 1.0)
            reduced.weights, even = reduced.weights * factors[:, None], even * factors
        errors = np.nan_to_num(np.abs(even.cumsum(axis=1) / exact.cumsum(axis=1) - 1), posinf=0.0)
    at_knots: Array = np.interp(reduced.knots, reduced.cuts[1:], errors.max(axis=0))
    return at_knots


def _stages(series: Series, found: Sequence[ReducedRecord]) -> Iterator[RecordStage]:
    for index, (start, stop) in enumerate(pairwise(found[0].cuts.tolist())):
        from cfcli.loading.record.ramps import Ramps

        creep = [each for each in found if isinstance(each.mechanism.measure, Ramps)]
        counts = [each for each in found if each not in creep]
        hours, count = (
            max((float(each.amounts[index]) for each in kind), default=0.0)
            for kind in (creep, counts)
        )
        holds = _mix(creep[0], index, hours) if creep else ()
        cycles = [_mix(each, index, count) for each in counts]
        yield RecordStage(series, start, stop, hours, holds, count, cycles)


def _mix(reduced: ReducedRecord, stage: int, amount: float) -> Mix:
    pairs = zip(reduced.weights[stage].tolist(), reduced.loads, strict=True)
    return [(weight / amount, loads) for weight, loads in pairs if weight and amount]
