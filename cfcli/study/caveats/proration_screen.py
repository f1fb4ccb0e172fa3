"""Clear the rows that prorating a part of a period cannot move much, without solving anything.

A bound on the damage clears most of them. For the rest, a small pilot sample shows how far the
margin moves when the loads are followed in their order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import (
    FEW_LOCATIONS,
    LimitState,
    MultiLocationModel,
    NeglectedEffect,
    Proration,
    ScalesWithDamage,
)
from cfcli.core.problem import Problem
from cfcli.core.tables import Life, OutputValue, Probability, Statistics
from cfcli.graph.arrays import Array, Inputs, Mask, spans

# The changes from which a row gets a warning, as shares of its value.
PROBABILITY_CHANGE = 0.1
LIFE_CHANGE = 0.01
OUTPUT_CHANGE = 0.1  # of any output but a life, such as a damage

# A pilot sample judges a change only roughly, so it clears a row with this factor in hand.
_SAFETY = 3.0
# A probability moves at most this many times as much as the damage: β = 5 at a scatter of 0.5%.
_LARGEST_SENSITIVITY = 1000.0
_PILOT = 64
# The pilot is stretched by each of these, to see how the margin scatters far out in its tail too.
_STRETCHES = np.array([0.0, 1.0, 4.0, 5.0])
# Minus ln of a damage so large that its size is of no account, as on a wall that is nearly gone.
_LONG_FAILED = -5.0
_MINOR_SHARE = 0.01  # of a union, which its least likely locations make up together
_VALUES_OF_A_MODEL = 64  # roughly, that it holds at once for each sample

Compared = Probability | Life | OutputValue | Statistics
_Margins = Callable[[Age], Array]


def values_of(row: Compared) -> list[float]:
    """Return the results in a row. A life that is never reached is infinite."""
    if isinstance(row, Probability):
        return [row.pf or 0.0]
    if isinstance(row, Statistics):
        values = [row.q50, row.q05, row.q95]
    else:
        values = [row.life if isinstance(row, Life) else row.value]
    return [np.inf if value is None else value for value in values]


class Screen:
    """Judges whether a row may move with the order of the loads."""

    def __init__(
        self, problem: Problem, effect: NeglectedEffect, proration: Proration, since: float | None
    ) -> None:
        self._problem, self._effect, self._since = problem, effect, since
        self._share, self._life_shift = cache(proration.damage_share), proration.life_shift
        self._pilots = dict(self._pilots_of_locations())

    def may_move(self, row: Compared) -> bool:
        """Return False if the row is sure to stay within its allowance."""
        if isinstance(row, Probability):
            return self._probability_may_move(row)
        if isinstance(row, Life):
            return self._life_may_move(row.life, self._since or 0.0) and not self._keeps_life(row)
        if self._problem.model.role_of(row.output).is_life:
            return any(self._life_may_move(value, 0.0) for value in values_of(row))
        return row.at is not None and self._share(row.at) > OUTPUT_CHANGE

    def _life_may_move(self, life: float | None, since: float) -> bool:
        if life is None or not math.isfinite(life):
            return self._problem.model.end is not None and self._share(None) > 0
        shift = self._life_shift(life) + (self._life_shift(since) if self._share(since) else 0.0)
        return shift > LIFE_CHANGE * (life - since)

    def _keeps_life(self, row: Life) -> bool:
        if not row.life or (found := self._pilot_of(row.limit_state)) is None:
            return False
        allowance = LIFE_CHANGE / _SAFETY * (row.life - (self._since or 0.0))
        return allowance > 0 and bool(found[0].stays_within(row.life, allowance)[found[1]].all())

    def _probability_may_move(self, row: Probability) -> bool:
        state = self._problem.limit_states[row.limit_state]
        age = row.at if state.has_age else state.failure_age
        if age is None and not state.has_age:
            return True
        since = self._since
        if since is not None and age is not None and age <= since:
            return False
        ages = [age] if since is None else [age, since]
        window = 1.0 if since is None or age is None else 1 - since / age
        if sum(map(self._share, ages)) * _LARGEST_SENSITIVITY < PROBABILITY_CHANGE * window:
            return False
        if (found := self._pilot_of(row.limit_state)) is None:
            return True
        shift, scatter, gain = (each[found[1]] for each in found[0].sensitivities(row.at))
        from cfcli.solvers.reliability.estimate import reliability_index

        beta = reliability_index(row.pf or 0.0) if row.beta is None else row.beta
        if shift.size > 1:
            # A union changes by no greater share than the locations that make it up do.
            beta = reliability_index(_MINOR_SHARE * (row.pf or 0.0) / shift.size)
        # In a normal tail, ln pf changes by less than β + 1 times the change of β.
        change = np.where(shift == 0, 0.0, shift * ((max(beta, 0.0) + 1) / scatter + 1 / gain))
        # Put this way round, a change that is not a number is looked into.
        return not _SAFETY * change.max() < PROBABILITY_CHANGE

    def _pilot_of(self, name: str) -> tuple[_Pilot, slice] | None:
        """Return the pilot that speaks for a limit state and its part of that, if there is one."""
        state = self._problem.limit_states[name]
        if self._since is not None and not state.has_own_survival:
            return None
        if name not in self._pilots and not state.lacks_margin:
            space = state.within(self._problem.space)
            x = space.physical(_pilot_points(space.dimension))
            own, followed = (
                partial(_margins_of_one, each, x)
                for each in (state, self._effect.counterpart(state))
            )
            self._pilots[name] = _Pilot(own, followed, state, self._since), slice(None)
        return self._pilots.get(name)

    def _pilots_of_locations(self) -> Iterator[tuple[str, tuple[_Pilot, slice]]]:
        """Yield one pilot for all of many locations and for their union, under each name."""
        model, variant = self._problem.model, self._effect.model
        if not (isinstance(model, MultiLocationModel) and isinstance(variant, MultiLocationModel)):
            return
        in_order = {each.mode: each for each in variant.by_mode()}
        for own in model.by_mode() if len(model.locations) > FEW_LOCATIONS else ():
            x = own.copies.physical(_pilot_points(own.copies.correlations.size)[:, None])
            prorated, followed = (
                partial(_margins_of_many, each, x) for each in (own, in_order[own.mode])
            )
            pilot = _Pilot(prorated, followed, own.alone(0), self._since)
            yield own.mode, (pilot, slice(None))
            yield from ((name, (pilot, slice(i, i + 1))) for i, name in enumerate(own.locations))


def _pilot_points(dimension: int) -> Array:
    points = np.random.default_rng(0).standard_normal((dimension, 1, _PILOT)) * _STRETCHES[:, None]
    return np.reshape(points, (dimension, _STRETCHES.size * _PILOT))


def _margins_of_one(state: LimitState, x: Inputs, age: Age) -> Array:
    return np.broadcast_to(state.margin(x, age), (1, _STRETCHES.size * _PILOT))


def _margins_of_many(model: MultiLocationModel, x: Inputs, age: Age) -> Array:
    which, size = np.arange(len(model.locations)), _STRETCHES.size * _PILOT
    parts = spans(which.size, _VALUES_OF_A_MODEL * size)
    found = np.vstack([model.unscaled_margins(x, which[part], age) for part in parts])
    return np.broadcast_to(found, (which.size, size))


class _Pilot:
    """The prorated and the followed margins of some like limit states, as (state, sample)."""

    def __init__(
        self, own: _Margins, followed: _Margins, typical: LimitState, since: float | None
    ) -> None:
        self._own, self._followed, self._since = cache(own), cache(followed), since
        self._floor = _LONG_FAILED if isinstance(typical, ScalesWithDamage) else -np.inf
        self.sensitivities = cache(self._sensitivities)

    def _shift(self, age: Age) -> Array:
        own, followed = np.maximum([self._own(age), self._followed(age)], self._floor)
        return np.where(own == followed, 0.0, np.abs(own - followed))

    def _sensitivities(self, age: Age) -> tuple[Array, Array, Array]:
        """Return each margin's largest shift, its scatter, and its least fall since survival."""
        own = self._own(age)
        lows = np.quantile(own.reshape(len(own), _STRETCHES.size, _PILOT), 0.16, axis=2).T
        scatter = np.maximum(np.minimum(lows[0] - lows[1], lows[2] - lows[3]), 0.0)
        shift = self._shift(age).max(axis=1)
        if self._since is None:
            return shift, scatter, np.full(shift.size, np.inf)
        gain = np.abs(self._own(self._since) - own).min(axis=1)
        return shift + self._shift(self._since).max(axis=1), scatter, gain

    def stays_within(self, life: float, allowance: float) -> Mask:
        """Return whether each life moves by less than an allowance with the loads in their order.

        It does if every sample reaches its prorated margin at the life within that allowance. Any
        shift at the age survived changes which parts count, and must be made up in that time too.
        """
        own, slack = self._own(life), 0.0 if self._since is None else self._shift(self._since)
        before, after = (self._followed(life + side * allowance) for side in (-1, 1))
        is_reached = (after + slack <= own) & (own <= before - slack)
        return np.asarray((is_reached | (np.maximum(own, before) <= self._floor)).all(axis=1))
