"""The damage of one pass of blocks, each of which adds creep, fatigue or both at a steady rate."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Inputs, Real, is_fixed
from cfcli.inputs.values import Value
from cfcli.laws.envelopes import Envelope
from cfcli.loading.damage_constants import LARGEST_RATE
from cfcli.loading.sequence import AGE_ROUNDING, FOREVER
from cfcli.models.damage_summation.accumulation import (
    NO_DAMAGE,
    Damages,
    EnvelopeAt,
    PassDamage,
    product,
)
from cfcli.quick_dataclass import dataclass

# Cycles without a duration fall just before their age, whichever way the sum of ages rounds.
_JUST_BEFORE = 1 - AGE_ROUNDING / 2
# A random span is kept above this, so that the cycles in it have a finite pace.
_SHORTEST_SPAN = 1e-12


@dataclass(frozen=True, slots=True)
class BlockDamage:
    """The damage fraction of one block: its hours or cycles, over its life."""

    is_creep: bool
    log_life: Callable[[Inputs], Real]
    amount: Value | None  # hours or cycles, as the life is; None if the block never ends
    duration: Value | None = None  # as the case gives it, if it does
    is_clock: bool = False  # Its amount is also its length on the clock.
    dwell: Value | None = None  # the hours at load in each cycle
    # ln of the cycles in which those dwells do a creep damage of 1, beside the fatigue damage
    dwell_log_life: Callable[[Inputs], Real] | None = None

    def log_rates(self, x: Inputs) -> dict[bool, Real]:
        """Return ln of each damage in one hour or one cycle, by whether it is creep."""
        own = {self.is_creep: -self.log_life(x)}
        return own if self.dwell_log_life is None else own | {True: -self.dwell_log_life(x)}

    def rates(self, x: Inputs) -> dict[bool, Real]:
        """Return each damage in one hour or one cycle, by whether it is creep."""
        return {kind: np.exp(log_rate) for kind, log_rate in self.log_rates(x).items()}

    def damages(self, x: Inputs) -> dict[bool, Real]:
        """Return each damage of the whole block, by whether it is creep."""
        amount = np.inf if self.amount is None else self.amount.at(x)
        return {kind: product(amount, rate) for kind, rate in self.rates(x).items()}

    def damage(self, x: Inputs) -> Real:
        """Return the damage of the whole block, of both kinds together."""
        return sum(self.damages(x).values())


@dataclass(frozen=True, slots=True)
class _PlacedBlock:
    """A block at its place on the clock."""

    start: Real
    span: Real | None  # None if it takes no time
    amount: Real
    rates: dict[bool, Real]  # by whether the damage is creep
    pace: Real  # amount per unit of age

    def done_by(self, age: Real) -> Real:
        if is_fixed(age) and age == np.inf:
            return self.amount
        if self.span is None:
            return np.where(self.start * _JUST_BEFORE <= age, self.amount, 0.0)
        return self.pace * np.clip(age - self.start, 0.0, self.span)

    def damages_by(self, age: Real) -> Iterator[tuple[bool, Real]]:
        done = self.done_by(age)
        return ((kind, product(done, rate)) for kind, rate in self.rates.items())

    def needed(self, envelope: Envelope, used: dict[bool, Real]) -> Real:
        """Return the amount that brings the damages used so far to the envelope."""
        if len(self.rates) == 2:
            creep, fatigue = (np.minimum(self.rates[kind], LARGEST_RATE) for kind in (True, False))
            return envelope.time_left((used[True], used[False]), (creep, fatigue))
        # Where only one damage grows, the envelope says how much room it has left.
        ((kind, rate),) = self.rates.items()
        facing = envelope if kind else envelope.mirrored()
        limit = facing.creep_limit(np.minimum(used[not kind], 1.0))
        return np.maximum(limit - used[kind], 0.0) / np.maximum(rate, TINY)

    def age_after(self, amount: Real) -> Real:
        if self.span is None:
            return self.start * _JUST_BEFORE + np.minimum(amount, 0.0)  # zero, or NaN
        return self.start + amount / np.maximum(self.pace, TINY)


@dataclass(frozen=True, eq=False)
class BlockPass(PassDamage):
    """Blocks that run one after another. `spans` gives the length of each on the clock."""

    blocks: Sequence[BlockDamage]
    spans: Callable[[Inputs], Sequence[Real]]

    @override
    def whole(self, x: Inputs) -> Damages:
        return _by_kind(each for block in self.blocks for each in block.damages(x).items())

    @override
    def damages(self, x: Inputs, start: Real, ages: Sequence[Real]) -> Iterator[Damages]:
        placed = list(self._placed(x, start))
        for age in ages:
            yield _by_kind(each for block in placed for each in block.damages_by(age))

    @override
    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        own_envelope, sums = envelope(x), {True: used[0], False: used[1]}
        life: Real = np.float64(np.inf)
        for block in self._placed(x, start):
            needed = block.needed(own_envelope, sums)
            # Tested this way round, a NaN comes through instead of passing for survival.
            lasts = needed > np.minimum(block.amount, FOREVER)
            life = np.minimum(life, np.where(lasts, np.inf, block.age_after(needed)))
            for kind, rate in block.rates.items():
                sums[kind] = sums[kind] + product(block.amount, rate)
        return life

    @override
    def log_rates(self, x: Inputs) -> list[Real]:
        return [rate for block in self.blocks for rate in block.log_rates(x).values()]

    @override
    def extents(self, x: Inputs) -> list[Real]:
        given = [b.amount for b in self.blocks] + [b.duration for b in self.blocks]
        given += [block.dwell for block in self.blocks]
        return [each.at(x) for each in given if each is not None]

    def _placed(self, x: Inputs, start: Real) -> Iterator[_PlacedBlock]:
        for block, span in zip(self.blocks, self.spans(x), strict=True):
            rates = block.rates(x)
            if block.amount is None:
                each = np.maximum(block.dwell.at(x), _SHORTEST_SPAN) if block.dwell else 1.0
                yield _PlacedBlock(start, np.inf, np.inf, rates, 1 / each)
                return
            amount = block.amount.at(x)
            if block.is_clock:
                yield _PlacedBlock(start, span, amount, rates, 1.0)
            elif is_fixed(span) and span == 0:
                yield _PlacedBlock(start, None, amount, rates, 1.0)
            else:
                span = np.maximum(span, _SHORTEST_SPAN)
                yield _PlacedBlock(start, span, amount, rates, amount / span)
            start = start + span


def _by_kind(damages: Iterator[tuple[bool, Real]]) -> Damages:
    """Add up damages, each of which comes with whether it is creep."""
    creep, fatigue = NO_DAMAGE
    for is_creep, damage in damages:
        creep, fatigue = (creep + damage, fatigue) if is_creep else (creep, fatigue + damage)
    return creep, fatigue
