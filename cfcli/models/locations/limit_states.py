"""A model's limit state at one location, and at any of many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property, reduce
from typing import Any, cast

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Caveat, HasLife, LimitState, Model, Portion, ScalesWithDamage
from cfcli.graph.arrays import Inputs, Real
from cfcli.loading.events.effect import AccumulatingDamage, EventEffect
from cfcli.loading.events.limit_state import EventLimitState, Events
from cfcli.models.locations.groups import LocationInputs
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# Beyond these, a search for the design points of one joint margin is slow and misses some of them.
_MOST_JOINED_LOCATIONS = 50
_MOST_JOINED_VARIABLES = 110


@dataclass(frozen=True)
class AtLocation(LimitState):
    """A limit state of a model, at one location."""

    state: LimitState
    model: Model  # the one that the limit state belongs to
    inputs: LocationInputs
    is_on_request: bool = field(default=False, compare=False)

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        return self.state.margin(self.inputs.seen(x), age)

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        return self.state.life_within(self.inputs.seen(x), horizon)

    @override
    def within(self, space: RandomSpace) -> RandomSpace:
        return space.only(self.inputs.names.values())

    @property
    @override
    def has_age(self) -> bool:
        return self.state.has_age

    @property
    @override
    def is_forecast(self) -> bool:
        return self.state.is_forecast

    @property
    @override
    def is_competing(self) -> bool:
        return self.state.is_competing

    @property
    @override
    def has_own_survival(self) -> bool:
        return self.state.has_own_survival

    @property
    @override
    def is_solved_by_default(self) -> bool:
        return self.state.is_solved_by_default and not self.is_on_request

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset(f"{self.inputs.location}.{name}" for name in self.state.subjects)

    @property
    @override
    def portion(self) -> Portion | None:
        if (portion := self.state.portion) is None:
            return None
        return replace(portion, holds=lambda x, age: portion.holds(self.inputs.seen(x), age))

    @override
    def margin_inaccuracy(self, model: Model, age: Age) -> float:
        return max(self.state.margin_inaccuracy(self.model, age), model.inaccuracy(age))

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        return self.state.caveats(age)

    @override
    def includes(self, other: LimitState) -> bool:
        is_here = isinstance(other, AtLocation) and other.inputs is self.inputs
        return is_here and self.state.includes(cast(AtLocation, other).state)

    def in_model(self, model: Any) -> LimitState:
        """Return its counterpart with the effect that its own model neglects, if there is one."""
        if (effect := self.model.neglected_effect) is None:
            return self
        return at_location(effect.counterpart(self.state), effect.model, self.inputs)


class _AtLocationWithLife(AtLocation):
    def life(self, x: Inputs) -> Real:
        return cast(HasLife, self.state).life(self.inputs.seen(x))


class _AtLocationWithRates(_AtLocationWithLife):
    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        return cast(ScalesWithDamage, self.state).log_rates(self.inputs.seen(x))


def at_location(
    state: LimitState, model: Model, inputs: LocationInputs, *, is_on_request: bool = False
) -> AtLocation:
    """Place a limit state at a location. It keeps its life and its damage rates, if it has them."""
    # This is what the two protocols test, but they are too slow for thousands of locations.
    kind = AtLocation
    if hasattr(state, "life"):
        kind = _AtLocationWithRates if hasattr(state, "log_rates") else _AtLocationWithLife
    return kind(state, model, inputs, is_on_request)


@dataclass(frozen=True)
class AtAnyLocation(LimitState):
    """A limit state that the part has reached once any of its locations has."""

    each: tuple[AtLocation, ...]
    may_lack_margin: bool = field(default=True, compare=False)

    @cached_property
    def _kinds(self) -> list[AtLocation]:
        """One location for each model, which speaks for the others that the model serves."""
        return list({id(each.state): each for each in self.each}.values())

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        return reduce(np.minimum, (each.margin(x, age) for each in self.each))

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        lives = [life for each in self.each if (life := each.life_within(x, horizon)) is not None]
        return reduce(np.minimum, lives) if len(lives) == len(self.each) else None

    @cached_property
    @override
    def lacks_margin(self) -> str | None:
        variables = len({name for each in self.each for name in each.inputs.names.values()})
        is_small = len(self.each) <= _MOST_JOINED_LOCATIONS and variables <= _MOST_JOINED_VARIABLES
        if is_small or not self.may_lack_margin:
            return None
        return f"it joins {len(self.each)} locations and {variables} variables"

    @property
    @override
    def has_age(self) -> bool:
        return any(each.has_age for each in self._kinds)

    @property
    @override
    def is_forecast(self) -> bool:
        return any(each.is_forecast for each in self._kinds)

    @property
    @override
    def is_competing(self) -> bool:
        return all(each.is_competing for each in self._kinds)

    @property
    @override
    def has_own_survival(self) -> bool:
        aged = (each for each in self._kinds if each.has_age)
        return super().has_own_survival and all(each.has_own_survival for each in aged)

    @property
    @override
    def failure_age(self) -> float | None:
        first, *others = {each.state.failure_age for each in self._kinds}
        return None if others else first

    @property
    @override
    def is_solved_by_default(self) -> bool:
        return any(each.state.is_solved_by_default for each in self._kinds)

    @cached_property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset().union(*(each.subjects for each in self.each))

    @cached_property
    @override
    def portion(self) -> Portion | None:
        if all(each.portion is None for each in self._kinds):
            return None
        portions = [portion for each in self.each if (portion := each.portion)]
        return Portion(
            portions[0].description,
            lambda x, age: reduce(np.maximum, (each.holds(x, age) for each in portions)),
        )

    @override
    def margin_inaccuracy(self, model: Model, age: Age) -> float:
        return max(each.margin_inaccuracy(model, age) for each in self._kinds)

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        return list(dict.fromkeys(caveat for each in self._kinds for caveat in each.caveats(age)))

    @override
    def includes(self, other: LimitState) -> bool:
        places = other.each if isinstance(other, AtAnyLocation) else (other,)
        return self is other or all(any(a.includes(b) for a in self.each) for b in places)

    @override
    def in_model(self, model: Any) -> LimitState:
        return at_any_location([cast(AtLocation, each.in_model(model)) for each in self.each])


class _AtAnyLocationWithLife(AtAnyLocation):
    def life(self, x: Inputs) -> Real:
        return reduce(np.minimum, (cast(HasLife, each).life(x) for each in self.each))


class _AtAnyLocationWithRates(_AtAnyLocationWithLife):
    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        pairs = [cast(ScalesWithDamage, each).log_rates(x) for each in self.each]
        return [r for rates, _ in pairs for r in rates], [h for _, held in pairs for h in held]


def at_any_location(each: Sequence[AtLocation], *, may_lack_margin: bool = True) -> AtAnyLocation:
    """Join one limit state over its locations. It has a life and rates if all of them have."""
    kinds, kind = set(map(type, each)), AtAnyLocation
    if AtLocation not in kinds:
        has_rates = kinds == {_AtLocationWithRates}
        kind = _AtAnyLocationWithRates if has_rates else _AtAnyLocationWithLife
    return kind(tuple(each), may_lack_margin)


@dataclass(frozen=True, eq=False)
class _EventsAtLocation(EventLimitState):
    is_on_request: bool = False

    @property
    @override
    def is_solved_by_default(self) -> bool:
        return not self.is_on_request


def under_events_at_location(
    state: EventLimitState,
    model: Model,
    inputs: LocationInputs,
    events: Events,
    *,
    is_on_request: bool = False,
) -> EventLimitState:
    """Place a limit state under events at a location. `events` are those of the whole part."""

    def local(function: Callable[..., Any]) -> Callable[..., Any]:
        return _Local(function, inputs)

    effect, damage = state.effect, state.effect.damage
    located = EventEffect(
        [local(margin) for margin in effect.margins],
        damage and AccumulatingDamage(local(damage.increment), local(damage.capacity)),
        local(effect.window),
        effect.landmarks,
    )
    others = [at_location(other, model, inputs) for other in state.others]
    return _EventsAtLocation(events, located, others, is_on_request)


@dataclass(frozen=True)
class _Local:
    """A function of a model's inputs, as one of the whole part's. Two alike compare equal."""

    function: Callable[..., Any]
    inputs: LocationInputs

    def __call__(self, x: Inputs, *rest: Real) -> Any:
        return self.function(self.inputs.seen(x), *rest)


@dataclass(frozen=True, eq=False)
class Unsolvable(LimitState):
    """A limit state that no method can solve, so that an analysis must leave it out."""

    cause: str

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        raise NotImplementedError(self.cause)

    @property
    @override
    def has_own_survival(self) -> bool:
        return False
