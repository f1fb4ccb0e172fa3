"""How creep and fatigue damage add up over one sequence of a schedule.

The schedule says when things happen. A `PassDamage` says what one pass of a sequence does, and
`SequenceDamage` runs that pass once, repeats it in order, or prorates it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cfcli.core.event import Age
from cfcli.graph.arrays import TINY, Array, Inputs, Real, is_fixed
from cfcli.graph.tracing import ask
from cfcli.laws.envelopes import Envelope
from cfcli.loading.damage_constants import LARGEST_RATE
from cfcli.loading.sequence import AGE_ROUNDING, FOREVER, LoadSequence
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord

Damages: TypeAlias = tuple[Real, Real]  # creep, fatigue
EnvelopeAt: TypeAlias = Callable[[Inputs], Envelope]

NO_DAMAGE: Damages = np.float64(0.0), np.float64(0.0)


class PassDamage(ABC):
    """The damage that one pass of some blocks, or of a record, does."""

    @property
    def records(self) -> list[ReducedRecord]:
        """The records whose damage it is; none for a pass of blocks."""
        return []

    @abstractmethod
    def whole(self, x: Inputs) -> Damages:
        """Return the damage of the whole pass."""

    @abstractmethod
    def damages(self, x: Inputs, start: Real, ages: Sequence[Real]) -> Iterator[Damages]:
        """Yield the damage that a pass which starts at one age has done by each of the others."""

    @abstractmethod
    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        """Return the age at which it brings the damage `used` to the envelope, or infinity."""

    @abstractmethod
    def log_rates(self, x: Inputs) -> list[Real]:
        """Return logarithms of rates, such that adding c to all multiplies its damage by e^c."""

    def extents(self, x: Inputs) -> list[Real]:
        """Return the counts and the times that its damage depends on, besides those rates."""
        return []

    def error(self, time: float, passes: float) -> float:
        """Return the relative error of the damage after whole passes and a time into the next."""
        return 0.0

    def open_cycles_share(self, time: float, passes: float, age: float) -> float:
        """Return the share of the damage that the cycles still open at a time in it would add."""
        return 0.0

    def in_order(self) -> PassDamage:
        """Return the same pass, able to tell how its damage grows, even if it was not before."""
        return self


@dataclass(frozen=True, eq=False)
class SequenceDamage:
    """The damage that one sequence adds, from the age at which it starts.

    An age of None is the end of all loading.
    """

    sequence: LoadSequence
    each_pass: PassDamage
    is_prorated: bool  # A part of a period does that share of the damage of a whole one.
    is_uniform: bool = False  # The damage is known or declared to grow evenly within a period.

    @classmethod
    def of(cls, sequence: LoadSequence, each_pass: PassDamage) -> SequenceDamage:
        """Return the damage of a sequence, prorated or followed as its case says."""
        is_declared = sequence.section is not None and sequence.section.part_period == "prorate"
        return cls(sequence, each_pass, sequence.is_prorated, is_declared)

    @property
    def assumes_proration(self) -> bool:
        """Whether it is prorated by default, although its loads have an order."""
        return self.is_prorated and not self.is_uniform

    def in_order(self) -> SequenceDamage:
        """Return the same sequence with the order of its loads followed."""
        if not self.assumes_proration:
            return self
        return replace(self, each_pass=self.each_pass.in_order(), is_prorated=False)

    @property
    def duration(self) -> float:
        """How long it recurs, which is infinite if it never stops."""
        return np.inf if self.sequence.duration is None else self.sequence.duration

    def period(self, x: Inputs) -> Real:
        """Return the length of one pass of a sequence that recurs."""
        assert self.sequence.period is not None
        return self.sequence.period.at(x)

    def open_cycles_share(self, x: Inputs, elapsed: float, age: float) -> float:
        """Return the share of the damage that its open cycles would add, at this age."""
        if self.is_prorated or elapsed > self.duration:
            return 0.0
        recurs = self.sequence.period is not None
        passes, time = divmod(elapsed, float(self.period(x))) if recurs else (0.0, elapsed)
        return self.each_pass.open_cycles_share(time, passes + self.sequence.earlier_passes, age)

    def mean_rates(self, x: Inputs) -> Damages:
        """Return the damage in a unit of age, averaged over a period."""
        creep, fatigue = self.each_pass.whole(x)
        return creep / self.period(x), fatigue / self.period(x)

    def extents(self, x: Inputs) -> list[Real]:
        """Return the counts and the times that its damage depends on."""
        periods = [] if self.sequence.period is None else [self.period(x)]
        return [*self.each_pass.extents(x), *periods]

    def damages(self, x: Inputs, start: Real, ages: Sequence[Age]) -> Iterator[Damages]:
        """Yield the damage that it has added by each age."""
        if self.sequence.period is None:
            return self.each_pass.damages(x, start, [np.inf if a is None else a for a in ages])
        times = [
            self.duration if age is None else np.clip(age - start, 0.0, self.duration)
            for age in ages
        ]
        if not self.is_prorated:
            return self._followed(x, start, times)
        creep, fatigue = self.mean_rates(x)
        return ((product(time, creep), product(time, fatigue)) for time in times)

    def passes_by(self, x: Inputs, start: Real, time: Real) -> tuple[Real, Real, Real]:
        """Return the passes that are over by a time, the rest of it, and 1 if any has begun."""
        period, time = self.period(x), min(time, FOREVER) if is_fixed(time) else time
        count = _whole_passes((time - AGE_ROUNDING * (start + time)) / period)
        # The rest is rounded up, so that it includes cycles which take no time at its very end.
        rest = time + AGE_ROUNDING * (start + time) - count * period
        return count, rest, np.greater(time, AGE_ROUNDING * start) * 1.0

    def _followed(self, x: Inputs, start: Real, times: Sequence[Real]) -> Iterator[Damages]:
        whole, passes = self.each_pass.whole(x), [self.passes_by(x, start, time) for time in times]
        parts = self.each_pass.damages(x, 0.0, [rest for _, rest, _ in passes])
        for (count, _, has_begun), part in zip(passes, parts, strict=True):
            creep, fatigue = (
                product(count, each) + product(has_begun, rest)
                for each, rest in zip(whole, part, strict=True)
            )
            yield creep, fatigue

    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        """Return the age at which it brings the damage `used` to the envelope, or infinity."""
        if self.sequence.period is None:
            return self.each_pass.life(x, start, envelope, used)
        if self.is_prorated:
            time = envelope(x).time_left(used, self.mean_rates(x))
        else:
            time = self._time_in_order(x, start, envelope, used)
        return np.where(time > min(self.duration, FOREVER), np.inf, start + time)

    def _time_in_order(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        """Skip the whole passes that the part survives, and then follow the one that fails it."""
        creep, fatigue = (np.minimum(each, LARGEST_RATE) for each in self.each_pass.whole(x))
        passes = envelope(x).time_left(used, (creep, fatigue))
        count, period = _whole_passes(passes), self.period(x)
        before = used[0] + product(count, creep), used[1] + product(count, fatigue)
        last = np.minimum(self.each_pass.life(x, 0.0, envelope, before), period)
        # Cycles that take no time at the start of a period come after that age, not at it.
        earliest = 2 * AGE_ROUNDING * (start + count * period)
        time = count * period + np.maximum(last, earliest)
        return np.where(passes > FOREVER, np.inf, time)

    def error(self, x: Inputs, elapsed: float) -> float:
        """Return the relative error of its damage, at fixed inputs and a time after its start."""
        if self.sequence.period is None:
            return self.each_pass.error(elapsed, 0.0)
        if self.is_prorated:
            return self.each_pass.error(0.0, FOREVER)
        passes, rest = divmod(min(elapsed, self.duration, FOREVER), float(self.period(x)))
        return self.each_pass.error(rest, passes + self.sequence.earlier_passes)

    def prorated_share(self, x: Inputs, elapsed: float, *, is_aligned: bool) -> float:
        """Return the largest share by which the order of its loads can change its damage so far.

        If it `is_aligned`, its start and its period are not random, so whole periods are exact.
        """
        if not self.assumes_proration:
            return 0.0
        passes = min(elapsed, self.duration, FOREVER) / float(self.period(x))
        part = passes - math.floor(passes)
        if is_aligned and min(part, 1 - part) <= AGE_ROUNDING * passes:
            return 0.0
        return (max(part, 1 - part) if is_aligned else 1.0) / max(passes, TINY)


class _WholePasses:
    """The passes that are over before a point. It is a routine, since a trace cannot round."""

    accuracy = 0.0

    def answer(self, questions: Sequence[str], inputs: Array) -> Array:
        return np.clip(np.ceil(inputs) - 1, 0.0, FOREVER)

    def cost(self, questions: Sequence[str]) -> float:
        return 5.0


_WHOLE_PASSES = _WholePasses()


def _whole_passes(passes: Real) -> Real:
    return ask(_WHOLE_PASSES, ["passes"], [passes])[0]


def product(amount: Real, rate: Real) -> Real:
    """Return amount · rate, where an amount of zero does no damage even at an infinite rate."""
    if is_fixed(amount):
        is_none = amount == 0 or (is_fixed(rate) and rate == 0)
        return np.float64(0.0) if is_none else amount * rate
    return amount * np.minimum(rate, LARGEST_RATE)
