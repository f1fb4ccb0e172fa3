"""The few ages at which a limit state's failure region is explored, on behalf of a whole curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import field, replace
from itertools import pairwise

import numpy as np

from cfcli.core.event import Event
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.failure_ages import END_OF_LOADING
from cfcli.solvers.reliability.design_points import (
    ITERATIONS,
    DesignPointSearch,
    find_design_points,
    follow,
)
from cfcli.solvers.reliability.estimate import reliability_index
from cfcli.solvers.reliability.exploration import Exploration, explore

# The odds of failure differ by at most this factor between two anchors that have an age between
# them. The explored points of the more probable one then reach most of the way to the other.
_WIDEST_GAP = math.log(500)
# An anchor also serves the ages within its own event, down to this factor in the odds.
_REACH = math.log(30)
# The anchor of a life must lie clearly beyond it, since an exploration's estimate is rough.
_CLEARLY_BEYOND, _AIMED_BEYOND = math.log(1.5), math.log(3)
_COMMON = math.log(50)  # Up to these odds either way, every sample covers an event.
_ITERATIONS, _FEW_ITERATIONS = 40, 6  # of a search for a design point
_LATER_EFFORT = 0.5  # The explorations of one curve support each other, so each may be smaller.
_MOST_TRIES = 8  # to reach a life; a curve that jumps over its target or stays below takes all
_FIRST_STEP = math.log(2)  # of ln age; each further try may go twice as far
_TYPICAL_SCATTER = 0.5  # the standard deviation of ln life, until two explorations show it


def log_odds(pf: float) -> float:
    """Return ln of the odds of failure, which is infinite for a certain outcome."""
    return math.log(pf / (1 - pf)) if 0 < pf < 1 else math.copysign(math.inf, pf - 0.5)


@dataclass(frozen=True, eq=False)
class Anchor:
    """An age, and the exploration of failure by it or of survival to it, whichever is rarer."""

    age: float
    explored: Exploration | None  # None if the outcome is proved, or nothing was found
    log_odds: float  # of failure


@dataclass(eq=False)
class Anchors:
    """The anchors of one limit state's curve."""

    event: Callable[[float], Event | None]  # None where a shared sample cannot serve the age
    rng: np.random.Generator
    searches_in_full: bool = False  # FORM needs that in any case, and then finds it done.
    _tried: dict[float, Anchor] = field(default_factory=dict)
    _kept: set[float] = field(default_factory=set)
    _followed: tuple[float, DesignPointSearch] | None = None

    @property
    def in_order(self) -> list[Anchor]:
        """The anchors, youngest first."""
        return [self._tried[age] for age in sorted(self._kept)]

    def _at(self, age: float) -> Anchor:
        if age not in self._tried:
            self._tried[age] = self._explored(age)
        return self._tried[age]

    def _explored(self, age: float) -> Anchor:
        if (event := self.event(age)) is None:
            return Anchor(age, None, -math.inf)
        if event.outcome is not None:
            return Anchor(age, None, log_odds(float(event.outcome)))
        rare = event.rarer_side()
        # A margin that has led no search to a design point at one age will not do so at the next.
        searches = [each.explored.found for each in self._tried.values() if each.explored]
        is_rough = searches and not any(p.converged for each in searches for p in each.points)
        iterations = _FEW_ITERATIONS if is_rough else _ITERATIONS
        found = find_design_points(rare, ITERATIONS if self.searches_in_full else iterations)
        explored = explore(rare, self.rng, effort=_LATER_EFFORT if searches else 1, found=found)
        odds = log_odds(explored.estimate.pf or 0.0) * (-1 if rare.is_survival else 1)
        return Anchor(age, explored if math.isfinite(odds) else None, odds)

    def cover(self, ages: Sequence[float]) -> None:
        """Anchor the first and the last of these rising ages, and enough of those between."""
        ages = list(ages)
        for end in (0, -1):
            while ages and self._at(ages[end]).explored is None:
                del ages[end]
        self._kept.update(ages[:1], ages[-1:])
        while True:
            for early, late in pairwise(self.in_order):
                between = [age for age in ages if early.age < age < late.age]
                if between and abs(late.log_odds - early.log_odds) > _WIDEST_GAP:
                    ages.remove(middle := between[len(between) // 2])
                    if self._at(middle).explored:
                        self._kept.add(middle)
                    break
            else:
                return

    def cover_life(self, target: float, survived: float | None, start: float) -> None:
        """Anchor the age at which the curve reaches a target, if a few tries can find it."""
        before = 0.0 if survived is None else _probability(self._at(survived).log_odds)
        if not math.isfinite(odds := log_odds(before + target * (1 - before))):
            return
        side = 1.0 if odds <= 0 else -1.0  # towards the ages at which the rarer side is wider
        for attempt in range(_MOST_TRIES):
            tried = [each for each in self._tried.values() if 0 < each.age < END_OF_LOADING]
            tried.sort(key=lambda each: side * each.age)
            short = [each for each in tried if side * (each.log_odds - odds) < _CLEARLY_BEYOND]
            beyond = next((each for each in tried if each not in short), None)
            if beyond and beyond.explored and abs(beyond.log_odds - odds) <= _REACH:
                self._kept.add(beyond.age)
                return
            aim = odds + side * _AIMED_BEYOND
            self._at(_next_age(tried, aim, _FIRST_STEP * 2**attempt) if tried else start)

    def serve(self, age: float, odds: float) -> bool:
        """Return whether their explorations stand for an age that has these ln odds of failure."""
        anchors = self.in_order
        nearest = min(anchors, key=lambda anchor: abs(anchor.log_odds - odds))
        is_inside = (age <= nearest.age) == (nearest.log_odds <= 0)
        if (is_inside or abs(odds) < _COMMON) and abs(nearest.log_odds - odds) <= _REACH + 1:
            return True
        return age in self._kept or any(
            early.age < age < late.age and abs(late.log_odds - early.log_odds) <= _WIDEST_GAP
            for early, late in pairwise(anchors)
        )

    def exploration_at(self, age: float, event: Event) -> Exploration:
        """Return the nearest anchor's exploration, with this event's own design points."""
        anchors = self.in_order
        near = [a for a in anchors if a.age <= age][-1:] + [a for a in anchors if a.age >= age][:1]
        first, *others = (anchor.explored for anchor in near if anchor.explored)
        if age in self._kept:
            return first
        searches = [each.found for each in (first, *others)]
        # The points at the last age followed are nearer than the same ones at the anchor before.
        if self._followed and near[0].age < self._followed[0] <= age:
            searches[0] = self._followed[1]
        rare = event.complement() if event.holds_at_origin else event
        found = follow(rare, searches)
        if any(point.converged for point in found.points):
            self._followed = age, found
        return replace(first, event=rare, found=found)


def _probability(odds: float) -> float:
    return 1 / (1 + math.exp(-odds)) if odds > 0 else math.exp(odds) / (1 + math.exp(odds))


def _index(odds: float) -> float:
    return math.copysign(reliability_index(_probability(-abs(odds))), -odds)


def _next_age(tried: Sequence[Anchor], aim: float, longest_step: float) -> float:
    """Guess where the curve has these ln odds, taking its index to be linear in ln age."""
    points = sorted((math.log(each.age), _index(each.log_odds)) for each in tried)
    wanted = _index(aim)
    for (early, high), (late, low) in pairwise(points):
        if high > wanted >= low:
            share = (high - wanted) / (high - low) if math.isfinite(high - low) else 0.5
            return math.exp(early + float(np.clip(share, 0.1, 0.9)) * (late - early))
    is_later = points[-1][1] > wanted
    (end, index), *rest = points[::-1] if is_later else points
    scatter = _TYPICAL_SCATTER
    if rest and math.isfinite(change := rest[0][1] - index):
        scatter = (end - rest[0][0]) / change if change * (end - rest[0][0]) > 0 else math.inf
    step = min(max(scatter * abs(index - wanted), 0.01), longest_step)
    return math.exp(end + step if is_later else end - step)
