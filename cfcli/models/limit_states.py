"""Limit states that a case adds to any model: thresholds on outputs, and systems of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState, Model
from cfcli.core.problem import PartFailure
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.values import Value
from cfcli.models.definition import WatchedModel
from cfcli.quick_dataclass import dataclass

# A margin of being intact is scaled by this, so that it governs only where the part is gone.
_OUTWEIGHING = 1e30


@dataclass(frozen=True, eq=False)
class Threshold(LimitState):
    """An output has reached a limit, now or at any earlier age."""

    model: WatchedModel
    output: str
    sign: float  # 1 if a large output fails
    limit: Value
    factor: float  # the output's unit, in internal units
    fixed_limit: float | None  # in the output's unit; None if the limit is random

    @property
    @override
    def has_age(self) -> bool:
        return self.model.output_kinds[self.output].has_age

    @property
    @override
    def is_forecast(self) -> bool:
        return self.model.looks_ahead(self.output)

    @property
    @override
    def failure_age(self) -> float | None:
        is_short_life = self.model.role_of(self.output) is OutputRole.LIFE and self.sign < 0
        return self.fixed_limit if is_short_life and "failure" in self.model.limit_states else None

    @override
    def margin_inaccuracy(self, model: Model, age: Age) -> float:
        return model.inaccuracy(age) + self.model.extreme_inaccuracy(self.output, age, self.sign)

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        age = age if self.has_age else None
        worst = self.model.extreme(x, self.output, age, self.sign)
        margin = self.sign * self.limit.at(x) / self.factor - worst
        intact = self.model.intact(x, self.output, age)
        return margin if intact is None else np.minimum(margin, _OUTWEIGHING * intact)

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        if self.fixed_limit is None or not self.has_age:
            return None
        return self.model.age_at_limit(x, self.output, self.sign, self.fixed_limit, horizon)

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset([self.output])

    @override
    def in_model(self, model: WatchedModel) -> LimitState:
        return replace(self, model=model)

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        return self.model.extreme_caveats(self.output, age, self.sign)


@dataclass(frozen=True, eq=False)
class System(LimitState):
    """Limit states that are joined by `any` and `all`, to any depth.

    `leaves` are the single limit states behind it, each once. `gates` say how margins are joined:
    each comes after its members, and the system itself is the last.
    """

    leaves: Mapping[str, LimitState]
    gates: Mapping[str, tuple[Callable[[Real, Real], Real], Sequence[str]]]

    @property
    @override
    def has_age(self) -> bool:
        return any(state.has_age for state in self.leaves.values())

    @property
    @override
    def is_forecast(self) -> bool:
        return any(state.is_forecast for state in self.leaves.values())

    @property
    @override
    def has_own_survival(self) -> bool:
        aged = (state for state in self.leaves.values() if state.has_age)
        return super().has_own_survival and all(state.has_own_survival for state in aged)

    @override
    def margin_inaccuracy(self, model: Model, age: Age) -> float:
        return max(state.margin_inaccuracy(model, age) for state in self.leaves.values())

    @override
    def margin(self, x: Inputs, age: Age) -> Real:
        return self.joined(lambda state: state.margin(x, age))

    @override
    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        lives = {state: state.life_within(x, horizon) for state in self.members}
        known = {state: life for state, life in lives.items() if life is not None}
        return self.joined(lambda state: known[state]) if len(known) == len(lives) else None

    @property
    @override
    def members(self) -> list[LimitState]:
        return list(self.leaves.values())

    @override
    def includes(self, other: LimitState) -> bool:
        return self is other or bool(self.joined(lambda each: -float(each.includes(other))) < 0)

    @override
    def in_model(self, model: WatchedModel) -> LimitState:
        return replace(self, leaves={name: s.in_model(model) for name, s in self.leaves.items()})

    @override
    def joined(self, value_of: Callable[[Any], Real]) -> Real:
        margins = {name: value_of(state) for name, state in self.leaves.items()}
        for name, (join, members) in self.gates.items():
            last = margins[name] = reduce(join, (margins[member] for member in members))
        return last

    @property
    @override
    def subjects(self) -> frozenset[str]:
        return frozenset().union(*(state.subjects for state in self.leaves.values()))

    @override
    def caveats(self, age: Age) -> list[Caveat]:
        return list(dict.fromkeys(d for state in self.leaves.values() for d in state.caveats(age)))


def whole_part(states: Mapping[str, LimitState]) -> PartFailure | None:
    """Return what it means that the part has failed by an age, if any limit state says so.

    That is the limit state `failure`; or else any of those that are not within a larger system.
    """
    survivable = {name: state for name, state in states.items() if state.has_own_survival}
    if "failure" in survivable:
        return PartFailure("failure", survivable["failure"])
    ways = outermost(survivable)
    return PartFailure(", ".join(ways), any_of(ways)) if ways else None


def outermost(states: Mapping[str, LimitState]) -> dict[str, LimitState]:
    """Return those of the limit states that are not within a larger system among them."""
    members = {name: set(state.members) for name, state in states.items()}
    return {
        name: states[name]
        for name, own in members.items()
        if not any(own < other for other in members.values())
    }


def any_of(states: Mapping[str, LimitState]) -> LimitState:
    """Return the limit state that is reached once any of these is. Raises Invalid."""
    first, *others = states.values()
    return system_of("", "any", states) if others else first


def system_of(name: str, key: str, members: Mapping[str, LimitState]) -> LimitState:
    """Return the system that fails with `any` or with `all` of its members, as the key says."""
    leaves: dict[str, LimitState] = {}
    gates: dict[str, Any] = {}
    for member, state in members.items():
        if isinstance(state, System):
            leaves, gates = {**leaves, **state.leaves}, {**gates, **state.gates}
        else:
            leaves[member] = state
    from cfcli.loading.events.limit_state import EventLimitState

    effects = [leaf.effect for leaf in leaves.values() if isinstance(leaf, EventLimitState)]
    if not effects:
        join = np.minimum if key == "any" else np.maximum
        return System(leaves, gates | {name: (join, list(members))})
    if key == "all":
        cause, fix = "a member of it is reached by events.", "use any; or one formula with max."
        raise Invalid("cannot be solved", cause, fix, below=(key,))
    if len({effect.damage for effect in effects} - {None}) > 1:
        cause = "damage that adds up over events can be followed at only one location at a time."
        raise Invalid("cannot be solved", cause, "solve its members.", below=(key,))
    return EventLimitState.any_of(list(members.values()))
