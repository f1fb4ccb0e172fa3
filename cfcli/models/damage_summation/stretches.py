"""The stretches of a loading, each short or steady enough to be averaged over a thinning wall.

Every stress can be had for the wall at any one age. The damage of a stretch on a wall that thins is
therefore a weighted mean of its damages on a few walls that do not.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import accumulate

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real, TrackedInputs, is_fixed
from cfcli.laws.quadrature import gauss_rule
from cfcli.loading.component.wall import WALL_AGE, Wall
from cfcli.loading.sequence import FOREVER
from cfcli.models.damage_summation.accumulation import NO_DAMAGE, Damages, PassDamage
from cfcli.models.damage_summation.block_damage import BlockPass
from cfcli.models.damage_summation.record_damage import RecordDamage, RecordPass
from cfcli.quick_dataclass import dataclass

# They integrate a life that goes as the tenth power of the stress to 1e-8, until 5% of the wall is
# left. A record, whose every point costs several lives, has fewer, and so has a short stretch.
GAUSS_POINTS, _COSTLY_POINTS, _SHORT_SHARE = 12, 6, 0.03
_LEAST_THINNING = 1e-12  # keeps a wall that does not thin from giving 0 / 0


class Stretch(ABC):
    """A part of one pass of a loading. Its times count from the start of that pass."""

    @abstractmethod
    def ends(self, x: Inputs) -> tuple[Real, Real]:
        """Return the times at which it starts and stops."""

    @abstractmethod
    def whole(self, x: Inputs) -> Damages:
        """Return all its damage, on the one wall that the inputs describe."""

    @abstractmethod
    def damages(self, x: Inputs, wall: Wall, origin: Real, time: Real) -> Damages:
        """Return its damage by a time in a pass that starts at the age `origin`."""

    def centres(self, x: Inputs) -> tuple[Real, Real]:
        """Return the mean times at which it does its creep and its fatigue damage."""
        middle = sum(self.ends(x)) / 2
        return middle, middle


@dataclass(frozen=True, eq=False)
class SteadyStretch(Stretch):
    """A block, or a prorated loading, whose damage would grow evenly on a wall that stayed."""

    span: Callable[[Inputs], tuple[Real, Real]]
    unthinned: Callable[[Inputs, Real], Damages]  # by a time, on one wall
    points: int = GAUSS_POINTS

    @override
    def ends(self, x: Inputs) -> tuple[Real, Real]:
        return self.span(x)

    @override
    def whole(self, x: Inputs) -> Damages:
        return self.unthinned(x, np.inf)

    @override
    def damages(self, x: Inputs, wall: Wall, origin: Real, time: Real) -> Damages:
        start, stop = self.span(x)
        if is_fixed(start) and is_fixed(time) and time < start * (1 - 1e-9):
            return NO_DAMAGE
        first, last = (wall.held(x, origin + t) for t in (start, np.clip(time, start, stop)))
        gone, creep, fatigue = wall.age_when_gone(x), *NO_DAMAGE
        # The points are spaced in the logarithm of the thickness, in which a power law is smooth.
        thinning = _LEAST_THINNING - np.log1p((first - last) / (gone - first))
        lost = -np.expm1(-thinning)
        for node, weight in gauss_rule(self.points):
            share = -np.expm1(-thinning * node)
            own = self.unthinned({**x, WALL_AGE: first + (last - first) * share / lost}, time)
            weight = weight * thinning * (1 - share) / lost
            creep, fatigue = (
                total if is_fixed(each) and each == 0 else total + weight * each
                for total, each in zip((creep, fatigue), own, strict=True)
            )
        return creep, fatigue


@dataclass(frozen=True, eq=False)
class RecordStretch(Stretch):
    """One stage of a record, within which the record itself says when the damage is done."""

    sources: Sequence[RecordDamage]
    stage: int

    @override
    def ends(self, x: Inputs) -> tuple[float, float]:
        start, stop = self.sources[0].reduced.cuts[self.stage : self.stage + 2].tolist()
        return start, stop

    @cached_property
    def _rules(self) -> list[list[tuple[float, float]]]:
        """For each source, Gauss's two points for its damage: as shares of the stage, weighted."""
        (start, stop), rules = self.ends({}), []
        for reduced in (each.reduced for each in self.sources):
            own = slice(*np.searchsorted(reduced.knots, [start, stop]) + np.array([0, 1]))
            knots, steps = (
                (reduced.knots[own] - start) / (stop - start),
                np.diff(reduced.profile[own]),
            )
            steps = steps if steps.sum() > 0 else np.diff(knots)
            shares, steps = (knots[1:] + knots[:-1]) / 2, steps / steps.sum()
            mean = steps @ shares
            spread = np.sqrt(steps @ ((shares - mean) ** 2 + np.diff(knots) ** 2 / 12))
            skew = steps @ (shares - mean) ** 3 / spread**3
            high = skew / 2 + np.sqrt(1 + skew**2 / 4)
            weight = 1 / (1 + high**2)
            rules.append([(mean - spread / high, 1 - weight), (mean + spread * high, weight)])
        return rules

    def _by_kind(self, values: Sequence[Real]) -> Damages:
        found = {each.is_creep: value for each, value in zip(self.sources, values, strict=True)}
        return found.get(True, NO_DAMAGE[0]), found.get(False, NO_DAMAGE[1])

    @override
    def centres(self, x: Inputs) -> tuple[Real, Real]:
        start, stop = self.ends(x)
        means = [sum(share * weight for share, weight in rule) for rule in self._rules]
        return self._by_kind([start + (stop - start) * mean for mean in means])

    @override
    def whole(self, x: Inputs) -> Damages:
        return self._by_kind([each.stage_damage(x, self.stage) for each in self.sources])

    @override
    def damages(self, x: Inputs, wall: Wall, origin: Real, time: Real) -> Damages:
        start, stop = self.ends(x)
        if is_fixed(time) and time <= start:
            return NO_DAMAGE
        time, found = np.clip(time, start, stop), []
        for source, rule in zip(self.sources, self._rules, strict=True):
            done = np.interp(time, source.reduced.knots, source.reduced.progress) - self.stage
            walls = ((wall.at_age(x, origin + start + s * (time - start)), w) for s, w in rule)
            found.append(done * sum(w * source.stage_damage(own, self.stage) for own, w in walls))
        return self._by_kind(found)


def stretches_of(each_pass: PassDamage, medians: Inputs, horizon: float) -> Iterator[Stretch]:
    """Yield the stretches of one pass in their order. The horizon is the latest age of interest."""
    if isinstance(each_pass, RecordPass):
        stages = len(each_pass.sources[0].reduced.weights)
        yield from (RecordStretch(each_pass.sources, stage) for stage in range(stages))
        return
    assert isinstance(each_pass, BlockPass)
    placed = _PlacedBlocks(each_pass, medians)
    for index, typical in enumerate(each_pass.spans(medians)):
        span, damage = partial(placed.ends, index), partial(placed.damage, index)
        yield SteadyStretch(span, damage, points_for(float(typical), horizon))


def points_for(span: float, horizon: float, *, is_costly: bool = False) -> int:
    """Return the number of Gauss's points for a steady stretch of this length."""
    if span > _SHORT_SHARE * horizon:
        return _COSTLY_POINTS if is_costly else GAUSS_POINTS
    return 3 if span > _SHORT_SHARE**2 * horizon else 1


class _PlacedBlocks:
    """The blocks of a pass, each on its own at its place on the clock.

    A place depends on all the blocks, so the places are kept until an input that they read changes.
    """

    def __init__(self, blocks: BlockPass, medians: Inputs) -> None:
        self._blocks, read = blocks, TrackedInputs(medians)
        places = self._places_at(read)
        self._latest = {name: medians[name] for name in read.seen}, places

    def _places_at(self, x: Inputs) -> list[tuple[Real, Real]]:
        spans = self._blocks.spans(x)
        return list(zip(accumulate(spans, initial=np.float64(0.0)), spans, strict=False))

    def _start_and_span(self, index: int, x: Inputs) -> tuple[Real, Real]:
        inputs, places = self._latest
        if any(x[name] is not value for name, value in inputs.items()):
            places = self._places_at(x)
            self._latest = {name: x[name] for name in inputs}, places
        return places[index]

    def ends(self, index: int, x: Inputs) -> tuple[Real, Real]:
        """Return the times at which a block starts and stops."""
        start, span = self._start_and_span(index, x)
        return start, start + (FOREVER if self._blocks.blocks[index].amount is None else span)

    def damage(self, index: int, x: Inputs, time: Real) -> Damages:
        """Return the damage that a block has done by a time."""
        start, span = self._start_and_span(index, x)
        alone = BlockPass([self._blocks.blocks[index]], lambda _: [span])
        return next(alone.damages(x, start, [time]))
