"""The damage of one pass of blocks, each of which adds creep or fatigue at a steady rate."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Inputs, Real, is_fixed
from cfcli.inputs.values import Value
from cfcli.loading.sequence import AGE_ROUNDING, FOREVER
from cfcli.models.damage_summation.accumulation import (
    NO_DAMAGE,
    Damages,
    EnvelopeAt,
    PassDamage,
    product,
)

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

    def rate(self, x: Inputs) -> Real:
        """Return the damage in one hour or one cycle."""
        return np.exp(-self.log_life(x))

    def damage(self, x: Inputs) -> Real:
        """Return the damage of the whole block."""
        return product(np.inf if self.amount is None else self.amount.at(x), self.rate(x))


@dataclass(frozen=True, slots=True)
class _PlacedBlock:
    """A block at its place on the clock."""

    is_creep: bool
    start: Real
    span: Real | None  # None if it takes no time
    amount: Real
    rate: Real
    pace: Real  # amount per unit of age

    def done_by(self, age: Real) -> Real:
        if is_fixed(age) and age == np.inf:
            return self.amount
        if self.span is None:
            return np.where(self.start * _JUST_BEFORE <= age, self.amount, 0.0)
        return self.pace * np.clip(age - self.start, 0.0, self.span)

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
        return _by_kind((block.is_creep, block.damage(x)) for block in self.blocks)

    @override
    def damages(self, x: Inputs, start: Real, ages: Sequence[Real]) -> Iterator[Damages]:
        placed = list(self._placed(x, start))
        for age in ages:
            yield _by_kind((b.is_creep, product(b.done_by(age), b.rate)) for b in placed)

    @override
    def life(self, x: Inputs, start: Real, envelope: EnvelopeAt, used: Damages) -> Real:
        # Only one damage grows in a block, so the envelope says how much room it has left.
        envelopes = {True: envelope(x), False: envelope(x).mirrored()}
        sums = {True: used[0], False: used[1]}
        life: Real = np.float64(np.inf)
        for block in self._placed(x, start):
            kind = block.is_creep
            limit = envelopes[kind].creep_limit(np.minimum(sums[not kind], 1.0))
            needed = np.maximum(limit - sums[kind], 0.0) / np.maximum(block.rate, TINY)
            # Tested this way round, a NaN comes through instead of passing for survival.
            lasts = needed > np.minimum(block.amount, FOREVER)
            life = np.minimum(life, np.where(lasts, np.inf, block.age_after(needed)))
            sums[kind] = sums[kind] + product(block.amount, block.rate)
        return life

    @override
    def log_rates(self, x: Inputs) -> list[Real]:
        return [-block.log_life(x) for block in self.blocks]

    @override
    def extents(self, x: Inputs) -> list[Real]:
        given = [b.amount for b in self.blocks] + [b.duration for b in self.blocks]
        return [each.at(x) for each in given if each is not None]

    def _placed(self, x: Inputs, start: Real) -> Iterator[_PlacedBlock]:
        for block, span in zip(self.blocks, self.spans(x), strict=True):
            kind, rate = block.is_creep, block.rate(x)
            if block.amount is None:
                yield _PlacedBlock(kind, start, np.inf, np.inf, rate, 1.0)
                return
            amount = block.amount.at(x)
            if block.is_clock:
                yield _PlacedBlock(kind, start, span, amount, rate, 1.0)
            elif is_fixed(span) and span == 0:
                yield _PlacedBlock(kind, start, None, amount, rate, 1.0)
            else:
                span = np.maximum(span, _SHORTEST_SPAN)
                yield _PlacedBlock(kind, start, span, amount, rate, amount / span)
            start = start + span


def _by_kind(damages: Iterator[tuple[bool, Real]]) -> Damages:
    """Add up damages, each of which comes with whether it is creep."""
    creep, fatigue = NO_DAMAGE
    for is_creep, damage in damages:
        creep, fatigue = (creep + damage, fatigue) if is_creep else (creep, fatigue + damage)
    return creep, fatigue
