"""Whether a load beyond the range of its law does enough damage to be worth a warning."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from cfcli.graph.arrays import TINY, Inputs, Real, is_fixed
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.values import Random
from cfcli.loading.sequence import LoadSequence
from cfcli.materials.life.law import MATTERING_SHARE
from cfcli.models.damage_summation.block_damage import BlockDamage
from cfcli.models.damage_summation.material import Material
from cfcli.quick_dataclass import dataclass

ByKind = Mapping[bool, Real]  # damages, by whether they are creep
BlockCheck = tuple[BlockDamage, RangeCheck]

# A past may do next to no damage, as in storage. Its loads are judged against at least this much.
_LEAST_DAMAGE_OF_A_PAST = 0.01


@dataclass(frozen=True, eq=False)
class Relevance:
    """Judges a part of the damage of one sequence against the whole of it."""

    material: Material
    sequence: LoadSequence
    medians: Inputs

    def share(self, part: ByKind, rest: ByKind, x: Inputs) -> Real:
        """Return the share of the normalised damage of one pass that is owed to this part of it.

        It goes by the envelope, under which a little fatigue can count for much beside creep.
        """
        whole, without = (self._normalised(each, x) for each in (_added([part, rest]), rest))
        # Damage beyond failure must not make the damage before it look small.
        scale = np.clip(whole, self._least_damage(x), 1.0)
        return (whole - without + TINY) / (scale + TINY)

    def block_checks(
        self, checks: Sequence[BlockCheck], blocks: Sequence[BlockDamage]
    ) -> Iterator[RangeCheck]:
        """Yield the checks of the blocks, with those that apply only `if_it_matters` weighed.

        Blocks that leave the same end of a range are judged together, since many small ones can
        make up the whole loading. The one that does the most damage there is named.
        """
        alike: dict[str, list[BlockCheck]] = {}
        for block, check in checks:
            if check.if_it_matters and block.amount:
                alike.setdefault(check.fault, []).append((block, check))
            else:
                yield check
        for group in alike.values():
            with np.errstate(all="ignore"):
                _, named = max(group, key=self._rank)
            yield replace(named, excess=partial(self._excess, group, blocks))

    def _rank(self, entry: BlockCheck) -> tuple[bool, float]:
        """Rank a block by its damage if it is beyond the range, and else by how near it comes."""
        (block, check), x = entry, self.medians
        if (excess := float(check.excess(x))) > 0:
            return True, float(check.cautious(block.damage(x), x))
        return False, excess

    def _excess(
        self, group: Sequence[BlockCheck], blocks: Sequence[BlockDamage], x: Inputs
    ) -> Real:
        """Return a value that is positive where the blocks beyond a range do notable damage.

        Where the last block never ends, that is a share of the damage at failure.
        """
        excesses = [check.excess(x) for _, check in group]
        if is_fixed(largest := reduce(np.maximum, excesses)) and largest <= 0:
            return largest
        x = self._weak(x)
        damages = {id(block): _until_failure(block, x) for block in blocks}
        parts = []
        for (block, check), excess in zip(group, excesses, strict=True):
            own = damages[id(block)]
            parts.append({k: _where(excess, check.cautious(own[k], x), 0.0) for k in own})
            damages[id(block)] = {k: _where(excess, 0.0, own[k]) for k in own}
        share = self.share(_added(parts), _added(damages.values()), x)
        return np.minimum(largest, share - MATTERING_SHARE)

    def _weak(self, x: Inputs) -> Inputs:
        """Return the inputs with no life above its median, since it is the weak parts that fail.

        In a part that is very strong in creep, any fatigue at all would be most of the damage.
        """
        laws = self.material.creep_life, self.material.fatigue_life
        names = [law.factor.name for law in laws if law and isinstance(law.factor, Random)]
        return {**x, **{name: np.minimum(x[name], self.medians[name]) for name in names}}

    def _normalised(self, damages: ByKind, x: Inputs) -> Real:
        creep, fatigue = damages.get(True, 0.0), damages.get(False, 0.0)
        envelope = self.material.envelope
        return creep + fatigue if envelope is None else envelope.at(x).damage(creep, fatigue)

    def _least_damage(self, x: Inputs) -> Real:
        """Return the least damage of one pass against which its loads are judged."""
        section, period, record = self.sequence.section, self.sequence.period, self.sequence.record
        if section is None or section.path[-1:] != ("past",):
            return 0.0
        if section.lasts is None:
            return _LEAST_DAMAGE_OF_A_PAST
        length = record.length if record else period.at(x) if period else 0.0
        return _LEAST_DAMAGE_OF_A_PAST * np.minimum(length / max(section.lasts, TINY), 1.0)


def _until_failure(block: BlockDamage, x: Inputs) -> ByKind:
    """Return the damages of a block. One that never ends goes on until they add up to 1."""
    if block.amount is not None:
        return block.damages(x)
    rates = block.rates(x)
    return {kind: rate / np.maximum(sum(rates.values()), TINY) for kind, rate in rates.items()}


def _added(damages: Iterable[ByKind]) -> ByKind:
    total: dict[bool, Real] = {}
    for each in damages:
        total |= {kind: total.get(kind, 0.0) + damage for kind, damage in each.items()}
    return total


def _where(excess: Real, beyond: Real, within: Real) -> Real:
    if is_fixed(excess):
        return beyond if excess > 0 else within
    return np.where(excess > 0, beyond, within)
