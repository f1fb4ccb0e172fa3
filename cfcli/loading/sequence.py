"""The one description of a loading: its blocks and records, in their order on the clock.

A `Schedule` is a list of sequences, such as a past and a future. Each sequence is a list of steps
or a record, and runs once or recurs. `reading.read_schedule` makes it from a case, and every model
that has a loading reads it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.loading.blocks import Block, BlockLoading
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.series import Series

# The cycles or hours of a step that never ends, and the life from which a part never fails. It is
# beyond any service, yet small enough to be raised to a power without overflowing.
FOREVER = 1e30

# Ages that differ by this share are the same age: sums of many spans round by less.
AGE_ROUNDING = 2e-12

# From this many passes of a record on, what happens within any one of them moves the damage by
# less than 0.05%, and so a small probability by less than 1%.
MANY_PASSES = 2000


@dataclass(frozen=True, slots=True)
class LoadStep:
    """The extent of one block. Its amount is in cycles, or in hours if it is a hold."""

    block: Block
    is_hold: bool
    amount: Value | None  # None if it never ends
    dwell: Value | None = None  # the hours at load in each cycle
    is_rest: bool = False  # a hold without a load

    def hold(self, x: Inputs) -> Real:
        """Return the hours at load in each unit of its amount."""
        return float(not self.is_rest) if self.is_hold else self.dwell.at(x) if self.dwell else 0.0

    @property
    def is_timed(self) -> bool:
        """Whether the case says how long it lasts, as it need not for cycles."""
        return self.is_hold or self.dwell is not None or self.block.duration is not None

    def amount_at(self, x: Inputs) -> Real:
        """Return its cycles or hours, which are `FOREVER` if it never ends."""
        return FOREVER if self.amount is None else self.amount.at(x)

    def hours(self, x: Inputs) -> Real:
        """Return how long it lasts by its own duration and dwells; zero if it has neither."""
        duration = self.block.duration.at(x) if self.block.duration else None
        if self.is_hold:
            return self.amount_at(x) if duration is None else duration
        if self.dwell is None:
            return 0.0 if duration is None else duration
        return np.maximum(
            self.amount_at(x) * self.dwell.at(x), 0.0 if duration is None else duration
        )


@dataclass(frozen=True, slots=True, eq=False)
class LoadSequence:
    """Steps, or a record, that run once or recur: a whole loading, its past or its future.

    A record has no steps until a model divides it into stages; see `history.LoadHistory`. Where
    cycles span the join, a recurring record's passes next to it are sequences of their own. A
    sequence with neither steps nor a record is one that only its model understands, such as a
    past that is given by its damage.
    """

    blocks: range  # the indices of its steps in the schedule
    period: Value | None = None  # None if it runs once
    duration: float | None = None  # after which it stops recurring
    is_timed: bool = False  # It has a length in hours, whatever its steps are.
    record: Series | None = None
    section: BlockLoading | None = None  # the part of the case that it was read from
    earlier_passes: float = 0.0  # of the same record, in the sequences before this one

    @property
    def rows(self) -> slice:
        """The place of its steps in any list or table that has an entry for each step."""
        return slice(self.blocks.start, self.blocks.stop)

    @property
    def temperature(self) -> Value | None:
        """The steady temperature of a record that logs none."""
        return self.section.temperature if self.section else None

    @property
    def is_prorated(self) -> bool:
        """Whether a part of a period counts as that share of a whole one, whatever the order."""
        return self.period is not None and self.section is not None and self.section.is_prorated


@dataclass(frozen=True, eq=False)
class Schedule:
    """A whole loading: all its steps, and the sequences in which they run, one after another."""

    steps: Sequence[LoadStep]
    sequences: Sequence[LoadSequence]

    @cached_property
    def clock(self) -> str:
        """The unit of age: "h" if anything has a length in time, and otherwise "cycles"."""
        is_timed = any(sequence.is_timed for sequence in self.sequences) or any(
            step.is_timed for step in self.steps
        )
        return "h" if is_timed else "cycles"

    @property
    def recurs(self) -> bool:
        """Whether any sequence has a period."""
        return any(sequence.period is not None for sequence in self.sequences)

    @property
    def is_endless(self) -> bool:
        """Whether the loading goes on for ever."""
        last = self.sequences[-1]
        if last.period is not None:
            return last.duration is None
        return any(step.amount is None for step in self.steps[last.rows])

    def amounts(self, x: Inputs) -> list[Real]:
        """Return the cycles or the hours of each step."""
        return [step.amount_at(x) for step in self.steps]

    def spans(self, x: Inputs) -> list[Real]:
        """Return the length of each step on the clock."""
        return [span for sequence in self.sequences for span in self.spans_in(sequence, x)]

    def spans_in(self, sequence: LoadSequence, x: Inputs) -> list[Real]:
        """Return the length on the clock of each step of one sequence.

        Cycles without a duration share the spare time of a period, or else take no time. Steps
        that overrun their period are squeezed into it.
        """
        steps = self.steps[sequence.rows]
        spans = [step.amount_at(x) if self.clock == "cycles" else step.hours(x) for step in steps]
        if sequence.period is None:
            return spans
        period, total = sequence.period.at(x), sum(spans)
        squeeze = period / np.maximum(total, period)
        if self.clock == "cycles" or all(step.is_timed for step in steps):
            return [span * squeeze for span in spans]
        count = sum(step.amount_at(x) for step in steps if not step.is_timed)
        pace = np.maximum(period - total, 0.0) / np.maximum(count, 1 / FOREVER)
        return [
            span * squeeze if step.is_timed else step.amount_at(x) * pace
            for span, step in zip(spans, steps, strict=True)
        ]

    def length(self, sequence: LoadSequence, x: Inputs) -> Real:
        """Return how long a sequence goes on, which is at least `FOREVER` if it never ends."""
        if sequence.duration is not None:
            return sequence.duration
        if sequence.period is not None:
            return FOREVER
        if sequence.record is not None:
            return sequence.record.length
        return sum(self.spans_in(sequence, x), 0.0)

    def starts(self, x: Inputs) -> list[Real]:
        """Return the age at which each sequence starts."""
        starts: list[Real] = [np.float64(0.0)]
        for sequence in self.sequences[:-1]:
            starts.append(starts[-1] + self.length(sequence, x))
        return starts

    def past_end(self, x: Inputs) -> float | None:
        """Return the age at which a past gives way to a future, for fixed inputs; or else None."""
        for index, sequence in enumerate(self.sequences):
            if sequence.section is not None and sequence.section.path[-1:] == ("future",):
                return float(self.starts(x)[index]) or None
        return None

    def end(self, x: Inputs) -> float | None:
        """Return the age at which the loading ends, for fixed inputs; None if it never does."""
        if self.is_endless:
            return None
        return float(sum(self.length(sequence, x) for sequence in self.sequences))
