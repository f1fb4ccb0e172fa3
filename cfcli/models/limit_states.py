"""Limit states that a case adds to any model: thresholds on outputs, and systems of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.problem import Caveat, LimitState, Model, PartFailure
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real, TrackedInputs
from cfcli.inputs.errors import Invalid, Reported, choose_from, listed, quoted
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.schema import Reader, Section, Words
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import VALUE_FORM, Value, value
from cfcli.loading.events.limit_state import EventLimitState
from cfcli.models.definition import WatchedModel

MAX_LIMIT_STATES = 500  # each is solved on its own, so more would take too long
# A margin of being intact is scaled by this, so that it governs only where the part is gone.
_OUTWEIGHING = 1e30

_Unread = Annotated[Any, Reader(lambda raw, _: raw, VALUE_FORM)]  # its dimension comes later
_Members = Annotated[list[Words], Field(min_length=1)]


class LimitStateDefinition(Section):
    """A way to fail: a limit on an output, or a system of other limit states."""

    output: Words | None = None
    """The output to watch."""
    above: _Unread | None = None
    """It has failed once the output has reached this value from below."""
    below: _Unread | None = None
    """It has failed once the output has fallen to this value."""
    any: _Members | None = None
    """Names of limit states; it has failed once one of them has."""
    all: _Members | None = None
    """Names of limit states; it has failed once each of them has."""

    @override
    def check(self) -> None:
        given = self.given("output", "above", "below", "any", "all")
        if given not in (["output", "above"], ["output", "below"], ["any"], ["all"]):
            fix = 'give output with above or below; or any; or all. For two ends, use "any" of two.'
            raise Invalid("is not one limit state", f"it has {listed(given, 'and')}.", fix)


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


def build_limit_states(
    definitions: Mapping[str, LimitStateDefinition | None], model: WatchedModel, scope: Scope
) -> dict[str, LimitState]:
    """Return the model's own limit states, and then those of the case that are valid."""
    states = dict(model.limit_states)
    if len(definitions) > MAX_LIMIT_STATES:
        cause = f"a case may have {MAX_LIMIT_STATES}."
        scope.error(("limit_states",), "has too many entries", cause, "merge some with min or max.")
        return states
    members = {name: (each.any or each.all or []) for name, each in definitions.items() if each}
    try:
        order = list(TopologicalSorter(members).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        cause, fix = f"{' contains '.join(circle)}.", "remove one of these members."
        scope.error(("limit_states", circle[0]), "contains itself", cause, fix)
        return states
    names = list(dict.fromkeys([*states, *definitions]))
    for name in order:
        try:
            if (definition := definitions.get(name)) is None:
                continue
            if name in model.limit_states and model.limit_states[name].is_solved_by_default:
                raise Invalid("is taken", "the model has a limit state of this name.", "rename it.")
            if definition.output is None:
                states[name] = _system(name, definition, states, names)
            else:
                states[name] = _threshold(definition, model, scope)
        except Invalid as invalid:
            scope.reject(("limit_states", name), invalid)
        except Reported:
            continue
    return {name: states[name] for name in names if name in states}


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
    return _joined("", "any", states) if others else first


def _threshold(definition: LimitStateDefinition, model: WatchedModel, scope: Scope) -> LimitState:
    output, (side,) = str(definition.output), definition.given("above", "below")
    if output in scope.broken_outputs:
        raise Reported
    if output not in model.output_kinds:
        cause = f"the outputs are {listed(list(model.output_kinds)[:30], 'and')}."
        fix = choose_from(output, model.output_kinds)
        raise Invalid(f"names the unknown output {quoted(output)}", cause, fix, below=("output",))
    kind, raw = model.output_kinds[output], getattr(definition, side)
    unit = kind.unit
    reader = value(unit.dimension, kind=kind.temperature_form or TemperatureRole.TEMPERATURE)
    limit = scope.read(Annotated[Value, reader], raw, (*definition.path, side))
    if limit is None:
        raise Reported
    sign = 1.0 if side == "above" else -1.0
    own = model.threshold(output, sign, lambda x: limit.at(x) / unit.factor)
    with np.errstate(all="ignore"):
        typical = float(limit.at(read := TrackedInputs(scope.medians))) / unit.factor
    return own or Threshold(model, output, sign, limit, unit.factor, None if read.seen else typical)


def _system(
    name: str, definition: LimitStateDefinition, states: Mapping[str, LimitState], names: list[str]
) -> LimitState:
    """`states` are those that have been built, and `names` are all that the case has."""
    key, members = ("any", definition.any) if definition.any else ("all", definition.all or [])
    for index, member in enumerate(members):
        if member not in names:
            cause, fix = "a system is made of limit states.", choose_from(member, names)
            fault = f"names the unknown limit state {quoted(member)}"
            raise Invalid(fault, cause, fix, below=(key, index))
        if member not in states:
            raise Reported
    return _joined(name, key, {member: states[member] for member in members})


def _joined(name: str, key: str, members: Mapping[str, LimitState]) -> LimitState:
    """Return the system that fails with `any` or with `all` of its members, as the key says."""
    leaves: dict[str, LimitState] = {}
    gates: dict[str, Any] = {}
    for member, state in members.items():
        if isinstance(state, System):
            leaves, gates = {**leaves, **state.leaves}, {**gates, **state.gates}
        else:
            leaves[member] = state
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
