"""Blocks in their order on the clock, for models whose damage depends on that order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.scope import Guard, Scope
from cfcli.inputs.units.quantities import TIME
from cfcli.inputs.values import Fixed, Value
from cfcli.loading.blocks import Block

FOREVER = 1e30  # cycles or hours


@dataclass(frozen=True, slots=True)
class Stint:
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
class Lap:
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
    stints: Sequence[Stint]
    laps: Sequence[Lap]

    @cached_property
    def clock(self) -> str:
        is_timed = any(lap.is_timed for lap in self.laps) or any(s.is_timed for s in self.stints)
        return "h" if is_timed else "cycles"

    @property
    def recurs(self) -> bool:
        return any(lap.period is not None for lap in self.laps)

    @property
    def is_endless(self) -> bool:
        last = self.laps[-1]
        return (last.period is not None and last.duration is None) or self.stints[-1].amount is None

    def amounts(self, x: Inputs) -> list[Real]:
        return [FOREVER if stint.amount is None else stint.amount.at(x) for stint in self.stints]

    def spans(self, x: Inputs) -> list[Real]:
        """Each block's length on the clock."""
        pairs = list(zip(self.stints, self.amounts(x), strict=True))
        if self.clock == "cycles":
            return [amount for _, amount in pairs]
        return [span for lap in self.laps for span in _spans(pairs[lap.rows], lap.period, x)]

    def end(self, x: Inputs) -> float | None:
        if self.is_endless:
            return None
        spans = self.spans(x)
        return float(
            sum(sum(spans[e.rows]) if e.duration is None else e.duration for e in self.laps)
        )

    def check(self, scope: Scope) -> None:
        for lap in self.laps:
            stints = self.stints[lap.rows]
            for stint in stints:
                self._check_end(stint, lap, scope)
                duration, dwell, count = stint.block.duration, stint.dwell, stint.amount
                if duration and dwell and count:
                    parts = "is shorter than the dwells in it", "they count in full"
                    _must_fit(
                        lambda x, n=count, t=dwell: n.at(x) * t.at(x), duration, *parts, scope
                    )
            if lap.period is not None and all(stint.amount for stint in stints):
                timed = [stint for stint in stints if stint.is_timed]
                parts = "is shorter than its blocks", "they count in full, in each period"
                _must_fit(partial(_length, timed), lap.period, *parts, scope)

    def _check_end(self, stint: Stint, lap: Lap, scope: Scope) -> None:
        if stint.amount is not None:
            return
        if lap.period is not None:
            cause = "every block of a recurring loading must end."
        elif stint is not self.stints[-1]:
            cause = "only the last block may go on for ever."
        elif stint.block.duration is not None:
            cause = "cycles that have a duration must end."
        elif not stint.is_timed and self.clock == "h":
            cause = "age is a time here, and endless cycles have no rate; a period gives one."
        else:
            return
        scope.lacks(stint.block.path, "duration" if stint.is_hold else "count", cause)


def _spans(pairs: Sequence[tuple[Stint, Real]], period: Value | None, x: Inputs) -> list[Real]:
    """Of blocks with their amounts. Untimed cycles share a period's spare time."""
    spans = [
        (s.block.duration.at(x) if s.block.duration else n)
        if s.is_hold
        else np.maximum(n * s.hold(x), s.block.duration.at(x) if s.block.duration else 0.0)
        for s, n in pairs
    ]
    if period is None or all(stint.is_timed for stint, _ in pairs):
        return spans
    spare = np.maximum(period.at(x) - sum(spans), 0.0)
    pace = spare / np.maximum(sum(n for stint, n in pairs if not stint.is_timed), 1e-100)
    return [s if stint.is_timed else n * pace for s, (stint, n) in zip(spans, pairs, strict=True)]


def _length(stints: Sequence[Stint], x: Inputs) -> Real:
    return sum(_spans([(s, s.amount.at(x)) for s in stints if s.amount], None, x))


def _must_fit(total: Real, room: Value, fault: str, treatment: str, scope: Scope) -> None:
    fix, typical = "lengthen it, or shorten them.", total(scope.medians)
    if isinstance(room, Fixed) and typical > room.value * (1 + 1e-9):
        cause = f"they add up to {TIME.show(typical)}, against {TIME.show(room.value)}."
        scope.error(room.path, fault, cause, fix)
        return
    guard = Guard(
        path=room.path,
        excess=lambda x: total(x) - room.at(x) * (1 + 1e-9),
        fault=fault,
        treatment=treatment,
        fix=fix,
        refuse_above=1.0,
    )
    scope.guards.append(guard)
