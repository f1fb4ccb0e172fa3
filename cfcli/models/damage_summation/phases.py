"""The stretches of a loading, each of which adds creep and fatigue damage in its own way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import Array, Inputs, Real, is_fixed
from cfcli.graph.tracing import ask
from cfcli.inputs.values import Value
from cfcli.laws.envelopes import Envelope

Damages = tuple[Real, Real]  # creep, fatigue
EnvelopeAt = Callable[[Inputs], Envelope]

# Caps a rate, so that a life of zero over a time of zero does no damage instead of NaN.
_LARGEST_RATE = 1e150
_FOREVER = 1e200
# Cycles without a duration fall just before their age, whichever way the sum of ages rounds.
_JUST_BEFORE = 1 - 1e-12


class Source(Protocol):
    """Of one kind of damage, in one pass of a phase."""

    @property
    def is_creep(self) -> bool: ...

    def damage(self, x: Inputs) -> Real: ...

    def log_rates(self, x: Inputs) -> list[Real]:
        """Adding c to all of these multiplies its damage by e^c."""


@dataclass(frozen=True, slots=True)
class Usage:
    """One block of the loading."""

    is_creep: bool
    log_life: Callable[[Inputs], Real]
    amount: Value | None  # hours or cycles, as the life is; None if the block never ends
    span: Value | None  # its length on the clock; None if it takes no time

    def rate(self, x: Inputs) -> Real:
        return np.exp(-self.log_life(x))

    def damage(self, x: Inputs) -> Real:
        assert self.amount is not None
        return product(self.amount.at(x), self.rate(x))

    def log_rates(self, x: Inputs) -> list[Real]:
        return [-self.log_life(x)]


class Phase(ABC):
    """It starts at an age. An age of None is the end of all."""

    sources: Sequence[Source]

    @abstractmethod
    def span(self, x: Inputs) -> Real:
        """Infinite if it never ends."""

    @abstractmethod
    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        """What it has added by each age."""

    @abstractmethod
    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        """The age at which it brings the damage used so far to the envelope; or infinity."""

    @property
    def held(self) -> list[Value]:
        """Its inputs that are not part of a life."""
        usages = [source for source in self.sources if isinstance(source, Usage)]
        return [value for usage in usages for value in (usage.amount, usage.span) if value]

    def error(self, elapsed: float, passes: float = 0.0) -> float:
        """Of its damage, relative."""
        return 0.0


@dataclass(eq=False)
class Recurring(Phase):
    """A part period is prorated, so all damage is proportional to the time."""

    sources: Sequence[Source]
    period: Value
    duration: float = np.inf
    inexact: float = 0.0

    def span(self, x: Inputs) -> Real:
        return self.duration

    @property
    def held(self) -> list[Value]:
        return [*super().held, self.period]

    def error(self, elapsed: float, passes: float = 0.0) -> float:
        return self.inexact

    def rates(self, x: Inputs) -> Damages:
        sums = {True: np.float64(0.0), False: np.float64(0.0)}
        for source in self.sources:
            sums[source.is_creep] = sums[source.is_creep] + source.damage(x)
        return sums[True] / self.period.at(x), sums[False] / self.period.at(x)

    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        creep, fatigue = self.rates(x)
        for age in ages:
            time = self.duration if age is None else np.clip(age - start, 0.0, self.duration)
            yield product(time, creep), product(time, fatigue)

    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        time = envelope(x).time_left(used, self.rates(x))
        return np.where(time > min(self.duration, _FOREVER), np.inf, start + time)


@dataclass(frozen=True, slots=True)
class _Stage:
    """A block of a loading that runs once, placed on the clock."""

    is_creep: bool
    start: Real
    span: Real | None
    amount: Real
    rate: Real
    pace: Real  # amount per unit of age

    def done_by(self, age: Age) -> Real:
        if age is None:
            return self.amount
        if self.span is None:
            return np.where(self.start * _JUST_BEFORE <= age, self.amount, 0.0)
        return self.pace * np.clip(age - self.start, 0.0, self.span)

    def age_after(self, amount: Real) -> Real:
        if self.span is None:
            return self.start * _JUST_BEFORE + np.minimum(amount, 0.0)  # zero, or NaN
        return self.start + amount / np.maximum(self.pace, 1e-300)


@dataclass(eq=False)
class Once(Phase):
    """The blocks run once, in order."""

    sources: Sequence[Usage]

    def span(self, x: Inputs) -> Real:
        if self.sources[-1].amount is None:
            return np.inf
        return sum((block.span.at(x) for block in self.sources if block.span), np.float64(0.0))

    def _stages(self, x: Inputs, start: Real) -> Iterator[_Stage]:
        for block in self.sources:
            if block.amount is None:
                yield _Stage(block.is_creep, start, np.inf, np.inf, block.rate(x), 1.0)
                return
            amount = block.amount.at(x)
            span = None if block.span is None else block.span.at(x)
            pace = 1.0
            if span is not None and block.span is not block.amount:
                span = np.maximum(span, 1e-12)
                pace = amount / span
            yield _Stage(block.is_creep, start, span, amount, block.rate(x), pace)
            start = start if span is None else start + span

    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        stages = list(self._stages(x, start))
        for age in ages:
            sums = {True: np.float64(0.0), False: np.float64(0.0)}
            for stage in stages:
                done = product(stage.done_by(age), stage.rate)
                sums[stage.is_creep] = sums[stage.is_creep] + done
            yield sums[True], sums[False]

    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        """Only one damage grows in a block, so the envelope says how much room it has left."""
        envelopes = {True: envelope(x), False: envelope(x).mirrored()}
        sums = {True: used[0], False: used[1]}
        life: Real = np.float64(np.inf)
        for stage in self._stages(x, start):
            kind = stage.is_creep
            limit = envelopes[kind].creep_limit(np.minimum(sums[not kind], 1.0))
            needed = np.maximum(limit - sums[kind], 0.0) / np.maximum(stage.rate, 1e-300)
            # Tested this way round, a NaN comes through instead of passing for survival.
            lasts = needed > np.minimum(stage.amount, _FOREVER)
            age = np.where(lasts, np.inf, stage.age_after(needed))
            life = np.minimum(life, age)
            sums[kind] = sums[kind] + product(stage.amount, stage.rate)
        return life


class _WholePasses:
    """A routine, since a trace has no rounding: how many are over before the room is used up."""

    accuracy = 0.0

    def answer(self, questions: Sequence[str], inputs: Array) -> Real:
        return np.clip(np.ceil(inputs) - 1, 0.0, _FOREVER)

    def cost(self, questions: Sequence[str]) -> float:
        return 5.0


_WHOLE_PASSES = _WholePasses()


@dataclass(eq=False)
class Repeated(Phase):
    """A phase of creep alone that runs again in each period, in its own order."""

    once: Phase
    period: float
    duration: float = np.inf

    def __post_init__(self) -> None:
        self.sources = self.once.sources

    def span(self, x: Inputs) -> Real:
        return self.duration

    def error(self, elapsed: float, passes: float = 0.0) -> float:
        passes, rest = divmod(min(elapsed, self.duration, _FOREVER), self.period)
        return self.once.error(rest, passes)

    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        times = [np.clip(_FOREVER if a is None else a - start, 0.0, self.duration) for a in ages]
        passes = [divmod(float(time), self.period) for time in times]
        (whole, none), *parts = self.once.damages(x, 0.0, [None, *(rest for _, rest in passes)])
        for (count, _), (part, _) in zip(passes, parts, strict=True):
            yield product(count, whole) + part, none

    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        ((whole, none),) = self.once.damages(x, 0.0, [None])
        whole = np.clip(whole, 1e-300, _LARGEST_RATE)
        (count,) = ask(_WHOLE_PASSES, ["passes"], [(1 - used[0]) / whole])
        last = self.once.life(x, 0.0, envelope, (used[0] + count * whole, none))
        time = count * self.period + np.minimum(last, self.period)
        return np.where(time > min(self.duration, 1e150), np.inf, start + time)


def product(amount: Real, rate: Real) -> Real:
    """amount · rate, where none of the first does no damage even at an infinite rate."""
    if is_fixed(amount):
        is_none = amount == 0 or (is_fixed(rate) and rate == 0)
        return np.float64(0.0) if is_none else amount * rate
    return amount * np.minimum(rate, _LARGEST_RATE)
