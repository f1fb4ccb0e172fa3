"""Divide a sum of creep and fatigue damage among its blocks, and along its records."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import ZERO
from cfcli.loading.sequence import FOREVER, Schedule
from cfcli.models.damage_split import BlockShares, DamageSplit, block_name, sequence_name
from cfcli.models.damage_summation.accumulation import EnvelopeAt, SequenceDamage
from cfcli.models.damage_summation.block_damage import BlockDamage, BlockPass
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.series import Series
    from cfcli.models.damage_summation.record_damage import RecordDamage

_KINDS = {True: "Creep damage", False: "Fatigue damage"}
_LONG = 20_000  # rows, from which a record is first summed roughly
_ROUGH = 3e-3  # A rough sum will do if it is this near to the model's own.
# The parts are scaled to the model's own total, but no split that misses it by more is shown.
_AGREES = 0.02
_WALLS = 48  # A wall that thins is taken as steady for this fraction of a record.
_WAIT = BlockDamage(True, lambda _: np.float64(np.inf), ZERO)  # a block that only takes time


@dataclass(frozen=True, eq=False)
class SummationSplit(DamageSplit):
    """The damage fractions of a summation, which add up whatever the order of the loads."""

    schedule: Schedule
    sequences: Sequence[SequenceDamage]
    envelope: EnvelopeAt
    life: Callable[[Inputs], Real]
    x: Inputs

    @property
    def _placed(self) -> Iterator[tuple[SequenceDamage, float]]:
        return zip(self.sequences, map(float, self.schedule.starts(self.x)), strict=True)

    def _damages(self, sequence: SequenceDamage, start: float, age: float) -> Array:
        return np.array(next(sequence.damages(self.x, start, [age])), dtype=float)

    def _totals(self, age: float) -> Array:
        """Return the creep and the fatigue damage of each sequence by an age, as (sequence, 2)."""
        return np.array([self._damages(each, start, age) for each, start in self._placed])

    @override
    def by_block(self, age: float) -> BlockShares | None:
        if len(self.sequences) == 1 and len(self.schedule.steps) < 2:
            return None
        totals = self._totals(last_age := min(age, FOREVER))
        if fails := not self.envelope(self.x).damage(*totals.sum(axis=0)) < 1:
            totals = self._totals(last_age := min(float(self.life(self.x)), last_age))
        if not (last_age < FOREVER and np.isfinite(totals).all()):
            return None
        found: dict[tuple[object, str], Array] = {}
        for (sequence, start), total in zip(self._placed, totals, strict=True):
            own, steps = sequence.sequence, self.schedule.steps[sequence.sequence.rows]
            if not steps:  # The passes of a record next to a join are several sequences.
                key = None, sequence_name(own)
                found[key] = found.get(key, 0.0) + total
                continue
            parts = np.array(
                [self._damages(each, start, last_age) for each in self._each(sequence)]
            )
            scaled = np.transpose([_scaled(*pair) for pair in zip(parts.T, total, strict=True)])
            found |= {
                (step.block.path, block_name(step.block)): part
                for step, part in zip(steps, scaled, strict=True)
            }
        amounts = dict(zip(_KINDS.values(), np.transpose(list(found.values())), strict=True))
        return BlockShares(last_age, fails, [name for _, name in found], amounts)

    def _each(self, sequence: SequenceDamage) -> Iterator[SequenceDamage]:
        """Yield the sequence once for each of its blocks, with only that one doing damage."""
        blocks, before = sequence.each_pass, 0.0
        assert isinstance(blocks, BlockPass)
        for block, span in zip(blocks.blocks, blocks.spans(self.x), strict=True):
            alone = BlockPass([_WAIT, block], partial(_given, [before, span]))
            yield replace(sequence, each_pass=alone)
            before += float(span)

    @override
    def along(self, record: Series, times: Array) -> dict[str, Array]:
        from cfcli.models.damage_summation.record_damage import RecordPass

        passes = [
            (sequence, start, sequence.each_pass, own)
            for sequence, start in self._placed
            if (own := sequence.sequence.record)
            and own.history.path == record.history.path
            and isinstance(sequence.each_pass, RecordPass)
        ]
        if not passes:
            return {}
        # A pass next to the join of past and future is not like the others.
        sequence, start, each_pass, _ = min(passes, key=lambda each: each[3].joined is not None)
        from cfcli.models.damage_summation.thinning import ThinnedSequence

        summed = self._thinned if isinstance(sequence, ThinnedSequence) else self._steady
        return {
            _KINDS[source.is_creep]: summed(source, times, sequence, start)
            for source in each_pass.sources
        }

    def _steady(
        self, source: RecordDamage, times: Array, sequence: SequenceDamage, start: float
    ) -> Array:
        """Return one damage between the times of a record, on a wall that stays as it is."""
        return _between(source, self.x, times, float(source.damages(self.x, [np.inf])[0]))

    def _thinned(
        self, source: RecordDamage, times: Array, sequence: SequenceDamage, start: float
    ) -> Array:
        """Return the same on a wall that thins, with each stretch on the wall of its own age."""
        from cfcli.models.damage_summation.thinning import ThinnedSequence

        assert isinstance(sequence, ThinnedSequence)
        length = float(times[-1])
        if start + length >= sequence.wall.age_when_gone(self.x):
            return np.full(times.size - 1, np.nan)
        cuts = np.linspace(0.0, length, _WALLS + 1)
        # The model's own damage on the middle wall shows whether rough sums will do.
        middle = sequence.wall.at_age(self.x, start + length / 2)
        rough = _rough(source, middle, times, float(source.damages(middle, [np.inf])[0]))
        sums = np.zeros(times.size - 1)
        for first, last in pairwise(cuts):
            x = sequence.wall.at_age(self.x, start + (first + last) / 2)
            knots = np.r_[first, times[(times > first) & (times < last)], last]
            sums += _binned(source, x, knots, times, is_rough=rough is not None)
        # The model has no damage of one pass alone.
        if sequence.sequence.period is not None or _crosses_join(source):
            return sums
        return _scaled(sums, self._damages(sequence, start, start + length)[1 - source.is_creep])


def _given(spans: Sequence[Real], _: Inputs) -> Sequence[Real]:
    return spans


def _crosses_join(source: RecordDamage) -> bool:
    """Return whether the model's total has other cycles than the record's own transients make."""
    return not source.is_creep and source.reduced.mechanism.measure.series.joined is not None


def _between(source: RecordDamage, x: Inputs, times: Array, total: float) -> Array:
    """Return a record's damage between these times. The model makes it `total` in all."""
    if (sums := _rough(source, x, times, total)) is None:
        sums = _binned(source, x, times, times, is_rough=False)
    return sums if _crosses_join(source) else _scaled(sums, total)


def _rough(source: RecordDamage, x: Inputs, times: Array, total: float) -> Array | None:
    """Return quick sums between the times of a long record; or None if they miss its total."""
    if source.reduced.mechanism.measure.series.time.size < _LONG:
        return None
    sums = _binned(source, x, times, times, is_rough=True)
    return sums if abs(sums.sum() - total) <= _ROUGH * total else None


def _binned(
    source: RecordDamage, x: Inputs, knots: Array, times: Array, *, is_rough: bool
) -> Array:
    """Return the damage from the first knot to the last, divided among the times."""
    mechanism = source.reduced.mechanism
    measure, sums = mechanism.measure, np.zeros(times.size - 1)
    for part in measure.causes(knots, mechanism.bulk_rate(measure.prepared(x)), is_rough=is_rough):
        sums += part.damage_between(times, is_long=measure.series.is_long)
    return sums


def _scaled(parts: Array, total: float) -> Array:
    """Return the parts so that they add up to the model's own total, which they must be near."""
    if not np.isfinite(total):  # An infinite damage has no shares.
        return np.full(parts.size, np.nan)
    if not abs((summed := float(parts.sum())) - total) <= _AGREES * total:
        raise ArithmeticError(f"the parts add up to {summed:.4g}, but the damage is {total:.4g}")
    return parts * (total / summed) if summed else parts
