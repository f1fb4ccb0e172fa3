"""The trial cracks, whose growth the few loads that stand for a record must keep."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import field
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Mask, Real
from cfcli.loading.record.measures import Loads
from cfcli.loading.record.trials import shares_along
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.crack import Crack
from cfcli.models.crack_growth.front import CrackFront
from cfcli.models.crack_growth.pipe_counts import TipCount
from cfcli.models.crack_growth.record_blocks import RecordBlocks
from cfcli.models.crack_growth.schema import CrackBlock, CrackCycles
from cfcli.quick_dataclass import dataclass

_TYPICAL_HOLD = 1000.0  # hours
# In the trials for a dip, ln of the largest cycle lies this far above that of the least that acts.
_DIP_TRIALS, _LEAST_ROOM, _MOST_ROOM = 6, 1e-4, 1.5
_RUNGS = 8  # of the ladder of sizes for the counts of a thermal stress
_SMALLEST = 0.4  # of the median initial size, where that ladder starts
_DEEP_RUNGS = np.array([0.42, 0.54, 0.7, 0.78, 0.86, 0.93])  # of the size at which a form ends
_SHIFT = 0.08  # Those sizes vary by this share from trial to trial, to close the gaps between them.
_LENGTH_RATIOS = (1.1, 2.0, 4.5)  # c/a, from a nearly round crack to a long one


def trial_cracks(
    part: CrackedComponent, block: CrackBlock, x: Inputs, count: int
) -> Iterator[Crack]:
    """Yield cracks from the initial one to one that is nearly through, closer at the start.

    Half as many follow for each later form, and a crack that can leak gets some of other shapes.
    """
    for form in part.forms if count else [part]:
        pairs = list(zip(form.geometry.initial(x), form.geometry.through(x), strict=True))
        room = np.minimum.reduce(np.broadcast_arrays(*(end / size for size, end in pairs)))
        ratio = np.maximum((1.0 if form.geometry.leaks else 0.8) * room, 1.0)
        for share in [0.0, *shares_along(count if form is part else count // 2, x)]:
            yield form.cracked(block, x, [size * ratio ** (share * share) for size, _ in pairs])
        if count and form.geometry.leaks and pairs[1:]:
            # Which load matters most may depend on the shape, and growth changes that.
            for share, length in zip(shares_along(3, x), _LENGTH_RATIOS[::-1], strict=True):
                depth = pairs[0][0] * ratio**share
                yield form.cracked(block, x, [depth, np.maximum(length * depth, pairs[1][0])])


def creep_rates(blocks: RecordBlocks, x: Inputs, loads: Loads) -> Iterator[Real]:
    """Yield the growth and the creep damage of each trial crack in an hour."""
    for index, crack in enumerate(trial_cracks(blocks.part, blocks.hold(loads), x, 3)):
        yield from crack.creep_growth(math.log(_TYPICAL_HOLD) + 3.0 * (0, -1, 1, 2)[index % 4])
        yield from [crack.rupture_rate()] if blocks.part.material.creep_life else []


def fatigue_rates(
    blocks: RecordBlocks, largest: CrackCycles | None, x: Inputs, loads: Loads
) -> Iterator[Real]:
    """Yield the growth of each trial crack in a cycle.

    `largest` is the record's largest cycle, if a dip of K may leave only the largest to act.
    """
    first, *cracks = trial_cracks(blocks.part, blocks.cycle(loads), x, 12)
    yield sum(first.fatigue_growth(with_threshold=False))
    for crack in cracks:
        yield from crack.fatigue_growth()
    if largest is not None:
        yield from _growths_in_dips(first, next(trial_cracks(blocks.part, largest, x, 0)))


@dataclass(frozen=True, eq=False)
class TipTrials:
    """The trials of one count of a record with a thermal stress: those tips that follow it."""

    blocks: RecordBlocks
    count: TipCount
    medians: Inputs
    _kept: dict[object, list[CrackFront]] = field(default_factory=dict, init=False)

    @cached_property
    def _form(self) -> CrackedComponent:
        return next(f for f in self.blocks.part.forms if f.geometry is self.count.geometry)

    @cached_property
    def _followers(self) -> tuple[Array, Mask]:
        """The sizes of the trial cracks, and which tips follow the count, both as (tip, crack)."""
        geometry, x = self.count.geometry, self.medians
        initial, end = geometry.initial(x), geometry.through(x)[0]
        ladder = np.geomspace(_SMALLEST * min(initial[0], end), end, _RUNGS)
        first = np.r_[initial[0], ladder, end * _DEEP_RUNGS]
        sizes = first[None]
        if initial[1:]:
            sizes = np.hstack([[first, ratio * first] for ratio in _LENGTH_RATIOS])
        shares = self.count.share(CrackFront(geometry, x, list(sizes), finite_width=False))
        follows = np.array([share + 0 * sizes[0] for share in shares]) > 0
        return sizes[:, follows.any(axis=0)], follows[:, follows.any(axis=0)]

    def _fronts(self, x: Inputs) -> list[CrackFront]:
        """Return the crack as it enters this form, and all the trial cracks along a first axis.

        A front remembers its K under unit loads, so it is kept for the many calls with one `x`.
        """
        key = tuple((name, id(each) if np.ndim(each) else float(each)) for name, each in x.items())
        if key not in self._kept:
            geometry, law = self.count.geometry, self.blocks.part.material.fatigue_growth
            # Without a threshold the growth is smooth, and one trial may then serve all inputs.
            shift = 1 + _SHIFT * (shares_along(1, x)[0] - 0.5) if law and law.threshold else 1.0
            trials = [shift * sizes[:, None, None] for sizes in self._followers[0]]
            both = geometry.initial(self.medians), trials
            self._kept[key] = [CrackFront(geometry, x, each, finite_width=False) for each in both]
        return self._kept[key]

    def rates(self, x: Inputs, loads: Loads) -> Iterator[Real]:
        """Yield the growth in a cycle of the crack as it enters this form, and of each trial."""
        block = self.blocks.cycle(loads)
        first, trials = (Crack(self._form, block, front) for front in self._fronts(x))
        yield sum(first.fatigue_growth(with_threshold=False))
        for growths, follows in zip(trials.fatigue_growth(), self._followers[1], strict=True):
            yield from np.asarray(growths)[follows]


def _growths_in_dips(crack: Crack, under_largest: Crack) -> Iterator[Real]:
    """Yield the growth of a crack when only the largest, or the highest, of the cycles act.

    The trial cracks may miss a narrow dip of K. There the small cycles fall below the threshold;
    and if a residual stress makes the dip, the low cycles do not open the crack at all.
    """
    high, highest = (each.load.membrane + each.load.bending for each in (crack, under_largest))
    for share in [0.0, *shares_along(_DIP_TRIALS, crack.x)]:
        room = _LEAST_ROOM + _MOST_ROOM * share * share
        if (above := under_largest.above_threshold) is not None:
            yield from crack.fatigue_growth(relief=room - above[0])
        if not crack.part.geometry.is_proportional:
            is_open = high >= np.exp(-room) * highest
            yield is_open * sum(crack.fatigue_growth(with_threshold=False))
