"""Blocks in their order on the clock, for models whose damage depends on that order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import TIME
from cfcli.inputs.values import Fixed, Value
from cfcli.loading.blocks import Block

FOREVER = 1e30  # cycles or hours


@dataclass(frozen=True, slots=True)
class LoadStep:
    """The extent of one block. Its amount is in cycles, or in hours if it is a hold."""

    block: Block
    is_hold: bool
    amount: Value | None  # None if it never ends
    dwell: Value | None = None
    is_rest: bool = False  # a hold without a load

    def hold(self, x: Inputs) -> Real:
        """The hours at load in each unit of its amount."""
        return float(not self.is_rest) if self.is_hold else self.dwell.at(x) if self.dwell else 0.0

    @property
    def is_timed(self) -> bool:
        return self.is_hold or self.dwell is not None or self.block.duration is not None


@dataclass(frozen=True, slots=True)
class LoadSequence:
    """Blocks that run once, or that recur: a whole loading, or its past, or its future."""

    blocks: range
    period: Value | None = None
    duration: float | None = None  # after which it stops recurring
    is_timed: bool = False

    @property
    def rows(self) -> slice:
        return slice(self.blocks.start, self.blocks.stop)


@dataclass(frozen=True, eq=False)
class Schedule:
    steps: Sequence[LoadStep]
    sequences: Sequence[LoadSequence]

    @cached_property
    def clock(self) -> str:
        is_timed = any(sequence.is_timed for sequence in self.sequences) or any(
            s.is_timed for s in self.steps
        )
        return "h" if is_timed else "cycles"

    @property
    def recurs(self) -> bool:
        return any(sequence.period is not None for sequence in self.sequences)

    @property
    def is_endless(self) -> bool:
        last = self.sequences[-1]
        return (last.period is not None and last.duration is None) or self.steps[-1].amount is None

    def amounts(self, x: Inputs) -> list[Real]:
        return [FOREVER if step.amount is None else step.amount.at(x) for step in self.steps]

    def spans(self, x: Inputs) -> list[Real]:
        """Each block's length on the clock."""
        pairs = list(zip(self.steps, self.amounts(x), strict=True))
        if self.clock == "cycles":
            return [amount for _, amount in pairs]
        return [
            span
            for sequence in self.sequences
            for span in _spans(pairs[sequence.rows], sequence.period, x)
        ]

    def end(self, x: Inputs) -> float | None:
        if self.is_endless:
            return None
        spans = self.spans(x)
        return float(
            sum(sum(spans[e.rows]) if e.duration is None else e.duration for e in self.sequences)
        )

    def check(self, scope: Scope) -> None:
        for sequence in self.sequences:
            steps = self.steps[sequence.rows]
            for step in steps:
                self._check_end(step, sequence, scope)
                duration, dwell, count = step.block.duration, step.dwell, step.amount
                if duration and dwell and count:
                    parts = "is shorter than the dwells in it", "they count in full"
                    _must_fit(
                        lambda x, n=count, t=dwell: n.at(x) * t.at(x), duration, *parts, scope
                    )
            if sequence.period is not None and all(step.amount for step in steps):
                timed = [step for step in steps if step.is_timed]
                parts = "is shorter than its blocks", "they count in full, in each period"
                _must_fit(partial(_length, timed), sequence.period, *parts, scope)

    def _check_end(self, step: LoadStep, sequence: LoadSequence, scope: Scope) -> None:
        if step.amount is not None:
            return
        if sequence.period is not None:
            cause = "every block of a recurring loading must end."
        elif step is not self.steps[-1]:
            cause = "only the last block may go on for ever."
        elif step.block.duration is not None:
            cause = "cycles that have a duration must end."
        elif not step.is_timed and self.clock == "h":
            cause = "age is a time here, and endless cycles have no rate; a period gives one."
        else:
            return
        scope.lacks(step.block.path, "duration" if step.is_hold else "count", cause)


def _spans(pairs: Sequence[tuple[LoadStep, Real]], period: Value | None, x: Inputs) -> list[Real]:
    """Of blocks with their amounts. Untimed cycles share a period's spare time."""
    spans = [
        (s.block.duration.at(x) if s.block.duration else n)
        if s.is_hold
        else np.maximum(n * s.hold(x), s.block.duration.at(x) if s.block.duration else 0.0)
        for s, n in pairs
    ]
    if period is None or all(step.is_timed for step, _ in pairs):
        return spans
    spare = np.maximum(period.at(x) - sum(spans), 0.0)
    pace = spare / np.maximum(sum(n for step, n in pairs if not step.is_timed), 1e-100)
    return [s if step.is_timed else n * pace for s, (step, n) in zip(spans, pairs, strict=True)]


def _length(steps: Sequence[LoadStep], x: Inputs) -> Real:
    return sum(_spans([(s, s.amount.at(x)) for s in steps if s.amount], None, x))


def _must_fit(total: Real, room: Value, fault: str, treatment: str, scope: Scope) -> None:
    fix, typical = "lengthen it, or shorten them.", total(scope.medians)
    if isinstance(room, Fixed) and typical > room.value * (1 + 1e-9):
        cause = f"they add up to {TIME.show(typical)}, against {TIME.show(room.value)}."
        scope.error(room.path, fault, cause, fix)
        return
    range_check = RangeCheck(
        path=room.path,
        excess=lambda x: total(x) - room.at(x) * (1 + 1e-9),
        fault=fault,
        treatment=treatment,
        fix=fix,
        refuse_above=1.0,
    )
    scope.range_checks.append(range_check)
