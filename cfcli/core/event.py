"""An event in standard normal space: all that a numerical method needs to know of a problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any, ClassVar, TypedDict

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import FURTHEST_NORMAL, Array, Mask, Real
from cfcli.graph.bounds import bounder, ranges
from cfcli.graph.branches import cut_sets, domain_limits
from cfcli.graph.budget import counting, spend
from cfcli.graph.convexity import are_concave
from cfcli.graph.evaluation import cost, evaluator
from cfcli.graph.intervals import Interval
from cfcli.graph.tracing import Affine, Symbol, Trace, affine
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

Age = float | None  # None where there is no age, or for the end of a loading that runs once

# A margin of exactly zero has failed, so this is the least margin of a part that has not.
JUST_SAFE = 1e-300

_PILOT = 256
_LARGEST_MARGIN = 1e150  # The product of two is still finite.


class Place(TypedDict):
    """The limit state and the age that a row of results is about."""

    limit_state: str
    at: Age


@dataclass(eq=False)
class Branches:
    """The smooth pieces of a margin: it has failed where all of any one cut set have."""

    trace: Trace
    pieces: list[Real]
    cut_sets: list[list[int]]
    are_whole: bool  # the margin has no corner, and is its own single branch
    _evaluators: dict[tuple[int, ...], Callable[[Array], Array]] = field(default_factory=dict)

    def of(self, indices: Sequence[int]) -> Callable[[Array], Array]:
        """Return the function from points, (dimension, n), to these branches, (branch, n)."""
        if (key := tuple(indices)) not in self._evaluators:
            self._evaluators[key] = evaluator(self.trace, [self.pieces[i] for i in key])
        return self._evaluators[key]

    def values(self, u: Array) -> Array:
        """Return every branch at the points u, as (branch, n)."""
        return self.of(range(len(self.pieces)))(u)


@dataclass(eq=False)
class NearestPoint:
    """The point nearest to the origin among all that it has been offered."""

    u: Array | None = None

    def offer(self, points: Array) -> None:
        """Keep the nearest of these points, (dimension, n), if it is the nearest so far."""
        nearest = points[:, np.square(points).sum(axis=0).argmin()]
        if self.u is None or nearest @ nearest < self.u @ self.u:
            self.u = nearest.copy()


@dataclass(frozen=True, eq=False)
class Event:
    """Failure of one limit state by one age, or survival to it: a margin at or below zero.

    A margin that is NaN counts as failure, and the nearest point where one was seen is kept.
    """

    fails_by_its_sign: ClassVar[bool] = True  # so a proof about the traced value holds for it

    place: Place
    space: RandomSpace
    trace: Trace
    traced: Real
    shift: Array | None = None  # margin(u + c · shift) = margin(u) − c, for every u and c
    is_survival: bool = False
    excluded: Event | None = None  # a part of the event that does not count, such as early failure
    inaccuracy: float = 0.0  # of the model, as a relative error of the probability
    undefined: NearestPoint = field(default_factory=NearestPoint)
    memo: dict[object, Any] = field(default_factory=dict)  # shared with the events made from it

    @property
    def dimension(self) -> int:
        """The number of independent standard normals that it depends on."""
        return self.trace.dimension

    @property
    def is_random(self) -> bool:
        """Whether any random input affects it."""
        return any(isinstance(value, Symbol) for value in self._margins)

    @property
    def _margins(self) -> list[Real]:
        return [self.traced] + ([self.excluded.traced] if self.excluded else [])

    @cached_property
    def cost(self) -> float:
        """Roughly the nanoseconds of one sample. It sets budgets, so it must not be measured."""
        return cost(self.trace, self._margins)

    @property
    def accuracy(self) -> float:
        """The relative error that the margin's own approximations may put into its probability."""
        return self.inaccuracy + self.roughness

    @cached_property
    def roughness(self) -> float:
        """The part of that which routines put in, and which varies from point to point."""
        return max((n.routine.accuracy for n in self.trace.nodes if n.routine), default=0.0)

    @cached_property
    def is_costly(self) -> bool:
        """Whether each call is slow, so that a search must be thrifty."""
        return self.cost > 2000 and not self.trace.is_transparent

    @cached_property
    def _evaluate(self) -> Callable[[Array], Array]:
        return evaluator(self.trace, [self.traced])

    def margin(self, u: Array) -> Array:
        """Return the margin at points u, given as (dimension, n), with nothing excluded."""
        return self._defined(self._evaluate(u)[0], u)

    def finite_margin(self, u: Array) -> Array:
        """Return the margin as a root finder needs it: finite, and never zero.

        Zero has failed, and any point of a flat zero would otherwise be taken for the root.
        """
        values = self.margin(u)
        values[values == 0] = -JUST_SAFE
        return np.maximum(np.minimum(values, _LARGEST_MARGIN), -_LARGEST_MARGIN, out=values)

    def _defined(self, values: Array, u: Array) -> Array:
        """Return the margin from its traced values at the points u, some of which may be NaN."""
        if (undefined := np.isnan(values)).any():
            self.undefined.offer(u[:, undefined])
            values[undefined] = math.inf if self.is_survival else -math.inf
        return values

    @cached_property
    def _evaluate_with_branches(self) -> Callable[[Array], Array]:
        return evaluator(self.trace, [self.traced, *self.branches.pieces])

    def margin_and_branches(self, u: Array) -> tuple[Array, Array]:
        """Return the margin at the points u and its branches there, from one run of the model."""
        values = self._evaluate_with_branches(u)
        return self._defined(values[0], u), values[1:]

    def contains(self, u: Array) -> Mask:
        """Return at which of the points u it happens."""
        inside = self.margin(u) <= 0
        if self.excluded:
            inside[inside] = ~self.excluded.contains(u[:, inside])
        return inside

    @cached_property
    def _bound(self) -> Callable[[Array, Array], list[Interval]]:
        return bounder(self.trace, [self.traced])

    def bound(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return bounds on the margin within boxes, given by their corners."""
        spend(lower.shape[1])
        low, high = self._bound(lower, upper)[0]
        return np.asarray(low), np.asarray(high)

    def decide(self, lower: Array, upper: Array) -> tuple[Mask, Mask]:
        """Return which boxes are proved to be wholly inside it, and which wholly outside."""
        low, high = self.bound(lower, upper)
        inside, outside = (low <= 0) & (high <= 0), (low > 0) & (high > 0)
        if self.excluded:
            gone, kept = self.excluded.decide(lower, upper)
            return inside & kept, outside | gone
        return inside, outside

    @property
    def margin_range(self) -> tuple[float, float]:
        """Bounds on the traced margin over all inputs. They are NaN if it may be undefined."""
        return ranges(self.trace, [self.traced])[0]

    @cached_property
    def outcome(self) -> bool | None:
        """Whether it always or never happens, where that can be proved at no cost."""
        if not self.is_random:
            with counting(None):
                return bool(self.contains(np.zeros((self.dimension, 1)))[0])
        if self.excluded and affine(self.excluded.traced) == affine(self.traced):
            return False
        edge = np.full((self.dimension, 1), FURTHEST_NORMAL)
        with counting(None):
            inside, outside = self.decide(-edge, edge)
        return True if inside[0] else False if outside[0] else None

    @cached_property
    def branches(self) -> Branches:
        """The smooth pieces of its margin, on which a search for design points works."""
        sets = self._cut_sets()
        index = {form: i for i, form in enumerate(sorted(frozenset().union(*sets)))}
        numbered = [sorted(index[form] for form in each) for each in sets if each]
        pieces = [self.trace.value(form) for form in index]
        return Branches(self.trace, pieces, numbered, list(index) == [affine(self.traced)])

    def _cut_sets(self) -> list[frozenset[Affine]]:
        return cut_sets(self.traced) + ([] if self.is_survival else domain_limits(self.traced))

    @cached_property
    def may_have_islands(self) -> bool:
        """Whether a part of it could be bounded or thin, so that samples and rays may miss it."""
        if self.excluded or not are_concave(self.trace, self.branches.pieces):
            return True
        # Half-spaces that must all hold can still enclose a sliver, unless they share a direction.
        return self.shift is None and any(len(each) > 1 for each in self.branches.cut_sets)

    @cached_property
    def keeps_rays(self) -> bool:
        """Whether it is proved that a ray from the origin never leaves it, once it has entered.

        That is so if every branch is concave, and safe at the origin.
        """
        if self.may_have_islands or not self.branches.pieces:
            return False
        return bool((self.branches.values(np.zeros((self.dimension, 1))) > 0).all())

    @cached_property
    def holds_at_origin(self) -> bool:
        """Whether it happens when every input is at its median."""
        # The events that are made from this one need not pay for the same point again.
        if (key := ("origin", type(self), self.is_survival, affine(self.traced))) not in self.memo:
            self.memo[key] = bool(self.margin(np.zeros((self.dimension, 1)))[0] <= 0)
        return bool(self.memo[key])

    def complement(self) -> Event:
        """Return the opposite event. Nothing may be excluded from this one."""
        assert self.excluded is None
        shift = None if self.shift is None else -self.shift
        traced = JUST_SAFE - self.traced
        return replace(self, traced=traced, shift=shift, is_survival=not self.is_survival)

    def rarer_side(self) -> Event:
        """Return this event, or its complement if that is rarer.

        With a part excluded it is the same event, written as a part of the rarer whole.
        """
        pilot = np.random.default_rng(0).standard_normal((self.dimension, _PILOT))
        if (self.excluded or self).contains(pilot).mean() <= 0.5:
            return self
        if self.excluded is None:
            return self.complement()
        return replace(
            self.excluded.complement(), excluded=replace(self, excluded=None).complement()
        )

    @property
    def is_reversed(self) -> bool:
        """Whether its probability is one minus that of failure."""
        return self.is_survival and self.excluded is None

    def where_undefined(self) -> Event:
        """Return the event that its margin is NaN."""
        return _Undefined(self.place, self.space, self.trace, self.traced, undefined=self.undefined)


class _Undefined(Event):
    """The event that the traced margin is NaN."""

    fails_by_its_sign = False

    @override
    def _defined(self, values: Array, u: Array) -> Array:
        if (undefined := np.isnan(values)).any():
            self.undefined.offer(u[:, undefined])
        return np.where(undefined != self.is_survival, -1.0, 1.0)

    @override
    def decide(self, lower: Array, upper: Array) -> tuple[Mask, Mask]:
        low, high = self.bound(lower, upper)
        unproved, defined = np.zeros(low.shape, bool), low <= high
        return (defined, unproved) if self.is_survival else (unproved, defined)

    def _cut_sets(self) -> list[frozenset[Affine]]:
        limits = domain_limits(self.traced)
        if not self.is_survival:
            return limits
        return [frozenset(affine(-self.trace.value(form)) for (form,) in limits)]
