"""Where a batch of samples stands in a schedule at an age, and the reverse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfcli.core.event import Age
from cfcli.graph.arrays import TINY, Array, Inputs, Mask, Real
from cfcli.loading.sequence import AGE_ROUNDING, LoadSequence, Schedule

# It stands for the periods of a loading that never ends. A float still counts so many exactly.
MOST_PERIODS = 1e14
_CYCLE_ROUNDING = 1e-11  # A count this close to a whole number, as a share of it, is that number.


class Position(NamedTuple):
    """A point in the loading, for each sample."""

    period: Array  # of the sequence that the block is in
    block: NDArray[np.int64]
    done: Array  # of that block's amount

    def where(self, chosen: Mask, other: Position) -> Position:
        """Return this position in the chosen samples, and the other in the rest."""
        return Position(*(np.where(chosen, a, b) for a, b in zip(self, other, strict=True)))


class Timeline:
    """A schedule for a batch of samples. Its tables are (block, sample)."""

    def __init__(self, schedule: Schedule, x: Inputs, count: int) -> None:
        def table(values: Sequence[Real]) -> Array:
            rows = np.empty((len(values), count))
            for row, value in zip(rows, values, strict=True):
                row[:] = value
            return rows

        steps, self._all = schedule.steps, np.arange(count)
        self.amounts = table(schedule.amounts(x))
        self.holds = table([step.hold(x) for step in steps])  # per unit of amount
        self.cycles = table([not step.is_hold for step in steps])
        self.sequences, self._spans = schedule.sequences, table(schedule.spans(x))
        self.sequence_of_block = np.repeat(
            np.arange(len(self.sequences)), [len(sequence.blocks) for sequence in self.sequences]
        )
        self._lengths = table(
            [sequence.period.at(x) if sequence.period else 0.0 for sequence in self.sequences]
        )
        self._starts, self._origins = np.empty_like(self._spans), np.zeros_like(self._lengths)
        for index, sequence in enumerate(self.sequences):
            spans = self._spans[sequence.rows]
            self._starts[sequence.rows] = self.running(spans)[:-1]
            self._origins[index + 1 :] += (
                spans.sum(axis=0) if sequence.duration is None else sequence.duration
            )
        self._ends = {sequence: self._end(index) for index, sequence in enumerate(self.sequences)}

    def _end(self, index: int) -> Position:
        if (sequence := self.sequences[index]).duration is not None:
            return self._locate_in(index, self._origins[index] + sequence.duration)
        return self.after(sequence.blocks[-1], 0.0 if sequence.period is None else MOST_PERIODS)

    def end_of(self, sequence: LoadSequence) -> Position:
        """Return the position at which a sequence ends."""
        return self._ends[sequence]

    def within(self, sequence: LoadSequence, position: Position) -> Position:
        """Return the position, or the nearer end of the sequence if it lies outside that."""
        if len(self.sequences) == 1:
            return position
        start = self.after(sequence.blocks[0])._replace(done=np.zeros(self._all.size))
        position = start.where(position.block < sequence.blocks[0], position)
        return self.end_of(sequence).where(position.block > sequence.blocks[-1], position)

    @staticmethod
    def running(table: Array) -> Array:
        """Return the sum before each block, and in a last row the sum of all."""
        return np.vstack([np.zeros(table.shape[1]), table.cumsum(axis=0)])

    def total(self, rates: Array, position: Position) -> Array:
        """Return the sum, up to a position, of something that each block gives at a rate."""
        totals = np.zeros(self._all.size)
        for sequence in self.sequences:
            sums = self.running((rates * self.amounts)[sequence.rows])
            at = self.within(sequence, position)
            before = at.period * sums[-1] + sums[at.block - sequence.blocks[0], self._all]
            totals += before + rates[at.block, self._all] * at.done
        return totals

    def amount_by(self, end: Position, period: Real, block: int) -> Array:
        """Return how much of a block, in that period, comes before a position in its sequence."""
        is_last = period == end.period
        is_whole = (period < end.period) | (is_last & (block < end.block))
        return np.where(is_whole, self.amounts[block], end.done * (is_last & (block == end.block)))

    def after(self, block: int, period: float = 0.0) -> Position:
        """Return the position at the end of a block, in one period."""
        size = self._all.size
        return Position(np.full(size, period), np.full(size, block), self.amounts[block])

    def locate(self, age: Age | Array) -> Position:
        """Return where the loading stands at the age. None is its end."""
        if age is None:
            return self.end_of(self.sequences[-1])
        position = self._locate_in(0, age)
        for index in range(1, len(self.sequences)):
            is_later = age >= self._origins[index] * (1 + AGE_ROUNDING)
            position = self._locate_in(index, age).where(is_later, position)
        return position

    def _locate_in(self, index: int, age: Real) -> Position:
        sequence, origin, length = self.sequences[index], self._origins[index], self._lengths[index]
        age = age if sequence.duration is None else np.minimum(age, origin + sequence.duration)
        period = np.zeros(self._all.size)
        if sequence.period is not None:
            period = np.clip(
                np.ceil((age * (1 - AGE_ROUNDING) - origin) / length) - 1, 0, MOST_PERIODS
            )
        passed = origin + period * length
        begun = self._begins(passed, self._starts[sequence.rows], self._spans[sequence.rows]) <= age
        block = sequence.blocks[-1] - begun[::-1].argmax(axis=0)
        block[~begun.any(axis=0)] = sequence.blocks[0]
        span, start = self._spans[block, self._all], self._starts[block, self._all]
        elapsed = age - passed - start
        is_over = elapsed >= span - AGE_ROUNDING * age
        share = np.where(is_over, 1.0, np.maximum(elapsed, 0.0) / np.maximum(span, TINY))
        return Position(period, block, share * self.amounts[block, self._all])

    def age(self, position: Position) -> Array:
        """Return the age at which the loading stands at a position."""
        here = position.block, self._all
        sequence = self.sequence_of_block[position.block], self._all
        span, start = self._spans[here], self._starts[here]
        passed = self._origins[sequence] + position.period * self._lengths[sequence]
        begins = self._begins(passed, start, span)
        elapsed = position.done * (span / np.maximum(self.amounts[here], TINY))
        # Just inside the block's end, whichever way the sum of ages rounds.
        reached = np.minimum(start + elapsed, (start + span) * (1 - AGE_ROUNDING))
        reached = np.maximum(passed + reached, begins)
        return np.where(span > 0, reached, begins)

    def whole_cycles(self, position: Position) -> Position:
        """Return the position without any cycle that is not yet over."""
        is_over = position.done >= self.amounts[position.block, self._all]
        whole = np.floor(position.done * (1 + _CYCLE_ROUNDING))
        return position._replace(done=np.where(is_over, position.done, whole))

    def cycle_age(self, position: Position) -> Array:
        """Return the age at the end of the cycle that is under way."""
        done = np.minimum(np.ceil(position.done), self.amounts[position.block, self._all])
        age = self.age(position._replace(done=done))
        is_whole = np.abs(age - np.round(age)) < _CYCLE_ROUNDING * age
        return np.where(is_whole, np.round(age), age * (1 - 1e-13))

    @staticmethod
    def _begins(passed: Array, starts: Array, spans: Array) -> Array:
        """Return the ages from which blocks count as begun, with a margin for rounding.

        A block that starts at an age comes after it; but before it, if it takes no time.
        """
        nudges = np.where((spans <= 0) & (starts > 0), -AGE_ROUNDING, AGE_ROUNDING)
        begins: Array = (passed + starts) * (1 + nudges)
        return begins
