"""Creep damage along a sequence of holds, in closed form.

It is kept as the share of y = (1 − D)^(m + 1) that is spent, which is exact however small it is.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.noise import Criterion
from cfcli.graph.arrays import TINY, Array, Real
from cfcli.laws.first_passage import exceedance, inverse_gaussian
from cfcli.loading.sequence import LoadSequence
from cfcli.loading.timeline import MOST_PERIODS, Position, Timeline
from cfcli.models.damage.law import AgeOfEach, Evolution
from cfcli.quick_dataclass import dataclass

_SUMMED = 12  # periods, after which the Euler-Maclaurin formula takes over


@dataclass(frozen=True, eq=False)
class CreepEvolution(Evolution):
    """The creep damage of a batch of samples, whose constants are given as (block, sample).

    Primary creep follows the total time at load.
    """

    timeline: Timeline
    initial: Array
    powers: Array
    phis: Array
    rates: Array
    noises: Array

    @cached_property
    def _starts(self) -> Array:
        """The value of y at age zero, in each block's own exponent."""
        return (1 - self.initial) ** self.powers

    @cached_property
    def _held(self) -> dict[LoadSequence, tuple[Array, Array]]:
        """The time at load before each block of a sequence at first, and in one period."""
        timeline, held, before = self.timeline, {}, np.zeros(self.initial.size)
        for sequence in timeline.sequences:
            running = timeline.running((timeline.holds * timeline.amounts)[sequence.rows])
            held[sequence] = before + running[:-1], running[-1]
            if sequence is not timeline.sequences[-1]:
                before = timeline.total(timeline.holds, timeline.end_of(sequence))
        return held

    def _held_before(self, sequence: LoadSequence, period: Array, block: int) -> Array:
        first, length = self._held[sequence]
        return period * length + first[block - sequence.blocks[0]]

    def _after_periods(self, sequence: LoadSequence, n: Array) -> Array:
        """Return the share that the first n periods of a sequence spend."""
        if sequence.period is None:
            return np.zeros(n.size)
        amounts, phi, rates = (
            each[sequence.rows] for each in (self.timeline.amounts, self.phis, self.rates)
        )
        first, length = self._held[sequence][0], np.maximum(self._held[sequence][1], TINY)
        if (phi == 1).all():
            return n * (rates * amounts).sum(axis=0) / self._starts[sequence.blocks[0]]

        def gain(period: Real, power: Array) -> Array:
            return _rise(period * length + first, amounts, power)

        def integral(period: Real) -> Array:
            area = gain(period, phi + 1) / ((phi + 1) * length)
            return area - phi * length / 24 * gain(period, phi - 1)

        total = sum(gain(j, phi) * (j < n) for j in range(_SUMMED))
        total = total + integral(np.maximum(n, _SUMMED) - 0.5) - integral(_SUMMED - 0.5)
        return (rates * total).sum(axis=0) / self._starts[sequence.blocks[0]]

    def _entering(self, spent: Array, block: int) -> Array:
        """Return the share that stands for the same damage in this block's exponent."""
        ratio = self.powers[block] / self.powers[max(block - 1, 0)]
        if (ratio == 1).all():
            return spent
        return np.where(spent < 1, -np.expm1(ratio * np.log1p(-spent)), spent)

    def _in_block(self, sequence: LoadSequence, block: int, period: Array, hours: Array) -> Array:
        rise = _rise(self._held_before(sequence, period, block), hours, self.phis[block])
        return self.rates[block] * rise / self._starts[block]

    def _through(self, sequence: LoadSequence, spent: Array, end: Position) -> Array:
        """Carry what is spent from the end of the sequence before to a position in this one."""
        spent = self._entering(spent, sequence.blocks[0]) + self._after_periods(
            sequence, end.period
        )
        for block in sequence.blocks:
            hours = self.timeline.amount_by(end, end.period, block)
            spent = self._entering(spent, block) if block > sequence.blocks[0] else spent
            spent = spent + self._in_block(sequence, block, end.period, hours)
        return spent

    def _spent(self, age: AgeOfEach) -> Array:
        """Return the share that is spent by an age, in the last block's exponent."""
        at, spent = self.timeline.locate(age), np.zeros(self.initial.size)
        for sequence in self.timeline.sequences:
            spent = self._through(sequence, spent, self.timeline.within(sequence, at))
        return spent

    def _room(self, level: Array, block: int = -1) -> Array:
        """Return the share that is spent when the damage reaches a level."""
        return -np.expm1(self.powers[block] * (np.log1p(-level) - np.log1p(-self.initial)))

    @override
    def damage(self, age: AgeOfEach) -> Array:
        kept = np.log1p(-np.minimum(self._spent(age), 1.0)) / self.powers[-1]
        return self.initial - (1 - self.initial) * np.expm1(kept)

    @override
    def margin(self, age: AgeOfEach, level: Array) -> Array:
        room = self._room(level)
        margin = np.log(np.maximum(room, 1e-290) / np.maximum(self._spent(age), 1e-290))
        return np.where(room <= 0, np.minimum(margin, 0.0) + room, margin)

    @override
    def life(self, level: Array) -> Array:
        spent, life = np.zeros(level.size), np.full(level.size, np.inf)
        for sequence in self.timeline.sequences:
            life = np.minimum(
                life, self._life_in(sequence, self._entering(spent, sequence.blocks[0]), level)
            )
            if sequence is not self.timeline.sequences[-1]:
                spent = self._through(sequence, spent, self.timeline.end_of(sequence))
        return np.where(level <= self.initial, 0.0, life + 0 * self.rates.sum(axis=0).clip(max=1))

    def _life_in(self, sequence: LoadSequence, spent: Array, level: Array) -> Array:
        end, life = self.timeline.end_of(sequence), np.full(level.size, np.inf)
        period = self._last_whole_period(sequence, self._room(level, sequence.blocks[0]) - spent)
        period = np.minimum(period, end.period)
        spent = spent + self._after_periods(sequence, period)
        for block in sequence.blocks:
            spent = self._entering(spent, block) if block > sequence.blocks[0] else spent
            room = np.maximum(self._room(level, block) - spent, 0.0)
            rise = room * self._starts[block] / self.rates[block]
            amount = self.timeline.amount_by(end, period, block)
            held, phi = self._held_before(sequence, period, block), self.phis[block]
            hours = np.where(held > 0, _rise(held**phi, rise, 1 / phi), rise ** (1 / phi))
            place = Position(period, np.full(level.size, block), np.minimum(hours, amount))
            is_here = hours <= amount * (1 + 1e-9)
            life = np.minimum(life, np.where(is_here, self.timeline.age(place), np.inf))
            spent = spent + self._in_block(sequence, block, period, amount)
        return life

    def _last_whole_period(self, sequence: LoadSequence, room: Array) -> Array:
        """Return the number of periods that are over before the room is spent."""
        if sequence.period is None:
            return np.zeros(room.size)
        if (self.phis[sequence.rows] == 1).all():
            each = self._after_periods(sequence, np.ones(room.size))
            return np.clip(np.nan_to_num(np.ceil(room / each)) - 1, 0, MOST_PERIODS)
        low, high = np.zeros(room.size), np.full(room.size, MOST_PERIODS)
        while (high - low > 1).any():
            middle = np.clip(np.floor(np.sqrt(low * high)), low + 1, np.maximum(high - 1, low + 1))
            lasts = self._after_periods(sequence, middle) < room
            low = np.where(lasts & (middle < high), middle, low)
            high = np.where(lasts, high, middle)
        return low

    def _variance(self, age: AgeOfEach) -> Array:
        return self.timeline.total(np.square(self.noises / self._starts), self.timeline.locate(age))

    @override
    def noisy_damage(self, age: AgeOfEach, z: Array) -> Array:
        y = self._starts[-1] * (1 - self._spent(age) - np.sqrt(self._variance(age)) * z)
        return 1 - np.clip(y, 0.0, 1.0) ** (1 / self.powers[-1])

    @override
    def index(self, age: AgeOfEach, level: Array, criterion: Criterion) -> Array:
        room, spent, variance = self._room(level), self._spent(age), self._variance(age)
        if criterion == "exceedance":
            return exceedance(room - spent, variance)
        return inverse_gaussian(room, spent, variance)

    @override
    def negative_increment(self, age: AgeOfEach, interval: float) -> Array:
        from scipy.special import ndtr

        here = self.timeline.locate(age).block, np.arange(self.initial.size)
        chance = ndtr(-self.rates[here] * np.sqrt(interval) / self.noises[here])
        return np.where(self.noises[here] > 0, chance, 0.0)


def _rise(start: Real, span: Real, power: Real) -> Array:
    """Return (start + span)^power − start^power, without cancellation."""
    small = start**power * np.expm1(power * np.log1p(span / start))
    return np.where(span < start, small, (start + span) ** power - start**power)
