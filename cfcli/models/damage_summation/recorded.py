"""The damage of a reduced record: in one pass, or along its own time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.tracing import ask
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.reduction import ReducedRecord
from cfcli.loading.scaling import scaling_in
from cfcli.models.damage_summation.phases import Damages, EnvelopeAt, Phase, product


@dataclass(eq=False)
class RecordedSum:
    """Of one kind of damage."""

    is_creep: bool
    reduced: ReducedRecord
    log_life: Callable[[Inputs, Loads], Real]
    medians: Inputs

    @cached_property
    def _anchor(self) -> tuple[Loads, Real]:
        """The heaviest condition, and ln of its life at median inputs."""
        reduced, loads = self.reduced, self.reduced.heaviest
        assert loads is not None
        return loads, self.log_life({**self.medians, **reduced.mechanism.scalings.severest}, loads)

    def log_rates(self, x: Inputs) -> list[Real]:
        """Where the inputs act on all conditions alike, there is only their common factor."""
        if not (self.reduced.is_separable and self.reduced.loads):
            return [-self.log_life(x, loads) for loads in self.reduced.loads]
        loads, typical = self._anchor
        return [typical - self.log_life({**x, **self.reduced.mechanism.scalings.severest}, loads)]

    def sums(self, x: Inputs, tables: Sequence[Array]) -> list[Real]:
        """The damage under each table of weights."""
        if not (rates := [np.exp(log) for log in self.log_rates(x)]):
            return [np.float64(0.0)] * len(tables)
        if not self.reduced.is_separable:
            return [sum(map(product, weights, rates)) for weights in tables]
        scaling = scaling_in(x)
        axes = (None,) * max(map(np.ndim, scaling.values()), default=0)
        typical = self.reduced.mechanism.rate(
            {**self.medians, **scaling}, self.reduced.points[..., *axes]
        )
        return [product(np.tensordot(weights, typical, 1)[()], rates[0]) for weights in tables]

    def damage(self, x: Inputs) -> Real:
        return self.sums(x, [self.reduced.running[-1]])[0]


@dataclass(eq=False)
class Recorded(Phase):
    """A record that runs once. It starts at an age that is not random."""

    sources: Sequence[RecordedSum]
    envelope_names: Sequence[str]  # the random inputs of the envelope

    def span(self, x: Inputs) -> Real:
        return self.sources[0].reduced.cuts[-1]

    def error(self, elapsed: float, passes: float = 0.0) -> float:
        return max(each.reduced.error_at(elapsed, passes, evenly=False) for each in self.sources)

    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        times = [np.inf if age is None else float(age - start) for age in ages]
        sums = dict.fromkeys((True, False), [np.float64(0.0)] * len(ages))
        for each in self.sources:
            sums[each.is_creep] = each.sums(x, list(map(each.reduced.weights_by, times)))
        return zip(sums[True], sums[False], strict=True)

    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        ((creep, fatigue),) = self.damages(x, 0.0, [None])
        at_end = envelope(x).damage(used[0] + creep, used[1] + fatigue)
        own = {name for each in self.sources for name in each.reduced.names}
        names = (*sorted(own.union(self.envelope_names)), *scaling_in(x))
        inputs = [at_end, *used, *(x[name] for name in names)]
        return start + ask(_Crossing(self, envelope, names), ["time"], inputs)[0]


@dataclass(frozen=True)
class _Crossing:
    """A routine: the time in the record at which the damage reaches the envelope."""

    record: Recorded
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

        def damages(knot: Real) -> Damages:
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
