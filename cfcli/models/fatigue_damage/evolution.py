"""The fatigue damage of a batch of samples along age."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from typing_extensions import override

from cfcli.core.noise import Criterion
from cfcli.graph.arrays import Array, Inputs, Mask, Real
from cfcli.laws.first_passage import exceedance
from cfcli.loading.timeline import Position, Timeline
from cfcli.models.damage.law import AgeOfEach, Evolution
from cfcli.models.fatigue_damage.columns import (
    ENDURANCE,
    HIGH,
    OF_ONE_SIZE,
    STEADY,
)
from cfcli.models.fatigue_damage.schema import FatigueCycles
from cfcli.quick_dataclass import dataclass

_GONE = 28.0  # a loss at which nothing is left
RUNAWAY = 3.0  # a loss past which the loop is not widened further


class CycleLaw(Protocol):
    """What the evolution needs to know of the law of fatigue damage."""

    @property
    def blocks(self) -> Sequence[FatigueCycles]:
        """The blocks of the loading, in the order of the timeline."""

    def critical(self, x: Inputs) -> Real:
        """Return the damage at which the part fails."""

    def cycle(self, block: FatigueCycles, x: Inputs, left: Real) -> tuple[Real, Real]:
        """Return 1/f − 1 and the noise of one cycle, which starts with 1 − D at `left`."""


@dataclass(frozen=True, eq=False)
class FatigueEvolution(Evolution):
    """The fatigue damage of a batch of samples, cycle by cycle."""

    law: CycleLaw
    x: Inputs
    timeline: Timeline
    table: Array  # (sample, block, column)
    noises: Array
    initial: Array

    def _follow(self, goal: Position, cap: Real, stop: Real) -> tuple[Array, Position]:
        """Return the loss at a goal and that goal; or the stop and its place, if that is first."""
        from cfcli.models.fatigue_damage.cycling import follow

        loss, zero = _loss(self.initial), np.zeros(self.initial.size)
        caps, stops, reached = zero + np.minimum(cap, RUNAWAY), zero + stop, goal
        for sequence in self.timeline.sequences:
            place, going = np.array(self.timeline.within(sequence, goal), np.float64), loss < stops
            place[1] -= sequence.blocks[0]
            follow(np.ascontiguousarray(self.table[:, sequence.rows]), loss, caps, stops, place)
            here = Position(place[0], place[1].astype(np.int64) + sequence.blocks[0], place[2])
            reached = here.where(going & (loss >= stops), reached)
        return loss, reached

    def _goal(self, age: AgeOfEach) -> Position:
        return self.timeline.whole_cycles(self.timeline.locate(age))

    @override
    def damage(self, age: AgeOfEach) -> Array:
        return -np.expm1(-self._follow(self._goal(age), RUNAWAY, _GONE)[0])

    def _lives(self, level: Array, *, whole: bool) -> Array:
        loss, place = self._follow(self.timeline.locate(None), RUNAWAY, _loss(level))
        loss = np.where(self._is_unreachable(level), 0 * loss, loss)
        age = self.timeline.cycle_age(place) if whole else self.timeline.age(place)
        return np.where(
            level <= self.initial, 0.0, np.where(loss < _loss(level), np.inf, age + 0 * loss)
        )

    def _is_unreachable(self, level: Array) -> Mask:
        """Return where a damage of 1 is asked of strain control, which always leaves a share."""
        return (level >= 1) & all(block.is_by_strain for block in self.law.blocks)

    @override
    def life(self, level: Array) -> Array:
        return self._lives(level, whole=True)

    @override
    def smooth_life(self, level: Array) -> Array:
        return self._lives(level, whole=False)

    @override
    def margin(self, age: AgeOfEach, level: Array) -> Array:
        start, end = _loss(self.initial), _loss(level)
        done = self._follow(self._goal(age), end, np.inf)[0] - start
        margin = np.log(np.maximum(end - start, 1e-30) / np.maximum(done, 1e-30))
        margin = np.where(self._is_unreachable(level), np.maximum(margin, 1.0), margin)
        # Below the endurance limit, its distance shows a search the way to damage.
        scale = np.where(self.table[:, :, STEADY] >= 0, 1.0, np.exp(start)[:, None])
        highs = self.table[:, :, HIGH::OF_ONE_SIZE]
        limits = np.maximum(self.table[:, :, ENDURANCE::OF_ONE_SIZE], 1e-30)
        short = 1 - (scale[..., None] * highs / limits).max(axis=(1, 2))
        return np.where(
            end <= start,
            np.minimum(margin, 0) + end - start,
            margin + np.maximum(short, 0) * (done == 0),
        )

    def _moments(self, age: AgeOfEach) -> tuple[Array, Array]:
        """Return the mean and the variance of 1 − D, under strain control."""
        goal, rates = self._goal(age), self.table[:, :, STEADY].T
        timeline, variance = self.timeline, np.zeros(self.initial.size)

        def repeated(variance: Real, loss: Real, count: Real) -> Array:
            return variance * np.where(
                loss > 0, np.expm1(-2 * count * loss) / np.expm1(-2 * loss), count
            )

        def through(blocks: range, counts: Iterable[Array], variance: Array) -> Array:
            for block, count in zip(blocks, counts, strict=True):
                added = repeated(self.noises[block] ** 2, rates[block], count)
                variance = variance * np.exp(-2 * rates[block] * count) + added
            return variance

        for sequence in timeline.sequences:
            end, amounts = timeline.within(sequence, goal), timeline.amounts[sequence.rows]
            loss = (rates[sequence.rows] * amounts).sum(axis=0)
            added = repeated(
                through(sequence.blocks, amounts, np.zeros_like(loss)), loss, end.period
            )
            counts = (timeline.amount_by(end, end.period, block) for block in sequence.blocks)
            variance = through(
                sequence.blocks, counts, variance * np.exp(-2 * loss * end.period) + added
            )
        return (1 - self.initial) * np.exp(-self.timeline.total(rates, goal)), variance

    @override
    def noisy_damage(self, age: AgeOfEach, z: Array) -> Array:
        mean, variance = self._moments(age)
        return 1 - mean + np.sqrt(variance) * z

    @override
    def index(self, age: AgeOfEach, level: Array, criterion: Criterion) -> Array:
        mean, variance = self._moments(age)
        return exceedance(mean - (1 - level), variance)

    @override
    def negative_increment(self, age: AgeOfEach, interval: float) -> Array:
        """Return the chance of a fall from the mean damage, or from the critical one if less."""
        from scipy.special import ndtr

        left = 1 - np.minimum(self.damage(age), self.law.critical(self.x))
        acting, chance = self.timeline.locate(age).block, np.zeros(left.size)
        for index in np.unique(acting):
            odds, noise = self.law.cycle(self.law.blocks[index], self.x, left)
            falls = ndtr(-left * odds / (1 + odds) * np.sqrt(interval) / noise)
            chance = np.where((acting == index) & (noise > 0), falls, chance)
        return chance


def _loss(damage: Array) -> Array:
    return np.minimum(-np.log1p(-damage), _GONE)
