"""The damage of one pass of a reduced record: as a whole, or along its own time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real, is_fixed
from cfcli.graph.tracing import ask
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.open_cycles import open_share
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.scaling import scaling_in
from cfcli.models.damage_summation.accumulation import (
    NO_DAMAGE,
    Damages,
    EnvelopeAt,
    PassDamage,
    product,
)
from cfcli.quick_dataclass import dataclass

_MOST_REMEMBERED = 64  # sets of locations


@dataclass(eq=False)
class RecordDamage:
    """The creep or the fatigue damage of a record, as a weighted sum over its few conditions."""

    is_creep: bool
    reduced: ReducedRecord
    log_life: Callable[[Inputs, Loads], Real]
    medians: Inputs
    _remembered: dict[Hashable, Array] = field(default_factory=dict, init=False)

    @cached_property
    def _anchor(self) -> tuple[Loads, Real]:
        """The heaviest condition, and ln of its life at median inputs."""
        reduced, loads = self.reduced, self.reduced.heaviest
        assert loads is not None
        return loads, self.log_life({**self.medians, **reduced.mechanism.scalings.severest}, loads)

    def log_rates(self, x: Inputs) -> list[Real]:
        """Return ln of the rate at each condition; or of their common factor, if they have one."""
        if not (self.reduced.is_separable and self.reduced.loads):
            x = self.reduced.mechanism.measure.prepared(x)
            return [-self.log_life(x, loads) for loads in self.reduced.loads]
        loads, typical = self._anchor
        return [typical - self.log_life({**x, **self.reduced.mechanism.scalings.severest}, loads)]

    def damages(self, x: Inputs, times: Sequence[Real]) -> list[Real]:
        """Return the damage that is done by each time on the record's own clock."""
        return self._summed(x, [self._weights_by(time) for time in times])

    def _summed(self, x: Inputs, tables: Sequence[Array | list[Real]]) -> list[Real]:
        """Return the damage for each set of weights of the conditions."""
        if not (rates := [np.exp(log) for log in self.log_rates(x)]):
            return [np.float64(0.0)] * len(tables)
        if not self.reduced.is_separable:
            return [sum(map(product, weights, rates)) for weights in tables]
        typical = self._typical_rates(scaling_in(x))
        return [product(_dot(weights, typical), rates[0]) for weights in tables]

    def _typical_rates(self, scaling: Inputs) -> Array:
        """Return the rate at each condition at median inputs, for one or many locations.

        A solver asks for the same locations again and again, so the latest are remembered.
        """
        key = tuple((name, np.shape(k), np.asarray(k).tobytes()) for name, k in scaling.items())
        if (rates := self._remembered.get(key)) is None:
            axes = (None,) * max(map(np.ndim, scaling.values()), default=0)
            points = self.reduced.points[..., *axes]
            rates = self.reduced.mechanism.rate({**self.medians, **scaling}, points)
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = rates
        return rates

    def stage_damage(self, x: Inputs, stage: int) -> Real:
        """Return the damage of one whole stage, from only the conditions that it has."""
        reduced = self.reduced
        if reduced.is_separable:
            return self._summed(x, [reduced.weights[stage]])[0]
        x = reduced.mechanism.measure.prepared(x)
        pairs = zip(reduced.weights[stage].tolist(), reduced.loads, strict=True)
        rates = ((w, np.exp(-self.log_life(x, loads))) for w, loads in pairs if w)
        return sum((product(*each) for each in rates), NO_DAMAGE[0])

    def _weights_by(self, time: Real) -> Array | list[Real]:
        if not is_fixed(time):
            return ask(_WeightsByTime(self.reduced), range(len(self.reduced.loads)), [time])
        whole: Array = self.reduced.running[-1]
        return whole if time == np.inf else self.reduced.weights_by(time)


def _dot(weights: Array | list[Real], rates: Array) -> Real:
    if isinstance(weights, list):
        return sum(weight * rate for weight, rate in zip(weights, rates, strict=True))
    return np.tensordot(weights, rates, 1)[()]


@dataclass(frozen=True)
class _WeightsByTime:
    """A routine that gives the weight of each condition of a record, up to a random time."""

    reduced: ReducedRecord

    accuracy = 0.0

    def cost(self, questions: Sequence[int]) -> float:
        return 50.0 + 5 * len(questions)

    def answer(self, questions: Sequence[int], inputs: Array) -> Array:
        weights = self.reduced.weights_by(np.nan_to_num(inputs[0]))[list(questions)]
        return np.where(np.isnan(inputs[0]), np.nan, weights)


@dataclass(eq=False)
class RecordPass(PassDamage):
    """One pass of a record.

    A record that is prorated is reduced as a whole, which is quicker. `staged` then reduces it
    again, stage by stage, for the few cases in which its order turns out to be needed.
    """

    reduce: Callable[[], Sequence[RecordDamage]]
    envelope_names: Sequence[str]  # the random inputs of the envelope
    staged: Callable[[], Sequence[RecordDamage]] | None = None

    @property
    @override
    def records(self) -> list[ReducedRecord]:
        return [source.reduced for source in self.sources]

    @cached_property
    def sources(self) -> Sequence[RecordDamage]:
        """The damages that the record does: by creep, by fatigue, or both."""
        return self.reduce()

    @override
    def in_order(self) -> RecordPass:
        return self if self.staged is None else RecordPass(self.staged, self.envelope_names)

    @override
    def error(self, time: float, passes: float) -> float:
        return max(each.reduced.error_at(time, passes, evenly=False) for each in self.sources)

    @override
    def open_cycles_share(self, time: float, passes: float, age: float) -> float:
        return open_share([each.reduced for each in self.sources], time, passes, age)

    @override
    def log_rates(self, x: Inputs) -> list[Real]:
        return [rate for each in self.sources for rate in each.log_rates(x)]

    @override
    def whole(self, x: Inputs) -> Damages:
        return next(self.damages(x, 0.0, [np.inf]))

    @override
    def damages(self, x: Inputs, start: Real, ages: Sequence[Real]) -> Iterator[Damages]:
        sums = dict.fromkeys((True, False), [NO_DAMAGE[0]] * len(ages))
        for each in self.sources:
            sums[each.is_creep] = each.damages(x, [age - start for age in ages])
        return zip(sums[True], sums[False], strict=True)

    @override
    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        creep, fatigue = self.whole(x)
        at_end = envelope(x).damage(used[0] + creep, used[1] + fatigue)
        own = {name for each in self.sources for name in each.reduced.names}
        names = (*sorted(own.union(self.envelope_names)), *scaling_in(x))
        inputs = [at_end, *used, *(x[name] for name in names)]
        return start + ask(_Crossing(self, envelope, names), ["time"], inputs)[0]


@dataclass(frozen=True)
class _Crossing:
    """A routine that finds the time in the record at which the damage reaches the envelope."""

    record: RecordPass
    envelope: EnvelopeAt
    names: tuple[str, ...]

    accuracy = 0.0

    def cost(self, questions: Sequence[str]) -> float:
        return 100.0 + 5 * sum(each.reduced.weights.shape[1] for each in self.record.sources)

    def answer(self, questions: Sequence[str], inputs: Array) -> Array:
        times = np.where(np.isnan(inputs[:1]), np.nan, np.inf)
        if (fails := inputs[0] >= 1).any():
            with np.errstate(all="ignore"):
                times[0, fails] = self._times(*inputs[1:, fails])
        return times

    def _times(self, creep: Array, fatigue: Array, *values: Array) -> Real:
        sources, lanes = self.record.sources, np.arange(creep.size)
        x = {**sources[0].medians, **dict(zip(self.names, values, strict=True))}
        envelope, knots = self.envelope(x), sources[0].reduced.knots
        running = [
            each.reduced.running
            @ each.reduced.mechanism.rate(x, each.reduced.points[..., None] + 0 * lanes)
            for each in sources
        ]

        def damages(knot: NDArray[np.int64]) -> Damages:
            sums = {True: creep, False: fatigue}
            for each, table in zip(sources, running, strict=True):
                progress = each.reduced.progress[knot]
                stage = np.minimum(progress.astype(int), len(table) - 2)
                before, after = table[stage, lanes], table[stage + 1, lanes]
                sums[each.is_creep] = (
                    sums[each.is_creep] + before + (progress - stage) * (after - before)
                )
            return sums[True], sums[False]

        low, high = np.zeros(lanes.size, int), np.full(lanes.size, knots.size - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            is_reached = (envelope.damage(*damages(middle)) >= 1) & (middle > low)
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        before, after = damages(low), damages(high)
        share = envelope.time_left(before, (after[0] - before[0], after[1] - before[1]))
        return knots[low] + np.minimum(share, 1.0) * (knots[high] - knots[low])
