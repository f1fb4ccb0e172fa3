"""Decide which of a case's limit states hold at each location, and join them over the part.

A limit on an output holds at each location, with that location's values, and the part has reached
it once any location has. A limit on `LOCATION.output` holds at that location alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from cfcli.core.model import LimitState
from cfcli.core.tables import OutputRole
from cfcli.inputs.errors import Invalid
from cfcli.inputs.scope import Scope
from cfcli.loading.events.limit_state import EventLimitState, Events
from cfcli.models.definition import WatchedModel
from cfcli.models.limit_state_schema import LimitStateDefinition, build_limit_states
from cfcli.models.limit_states import System, any_of, outermost
from cfcli.models.locations.limit_states import (
    AtLocation,
    Unsolvable,
    at_any_location,
    at_location,
    under_events_at_location,
)
from cfcli.models.locations.model import Site

Definitions = Mapping[str, LimitStateDefinition | None]

# The side of a limit that the worst of all locations reaches first.
_ADVERSE_SIDE = {OutputRole.DAMAGE: "above", OutputRole.LIFE: "below"}


class WaysToFail:
    """Builds the limit states of each group of locations, and then those of the whole part."""

    def __init__(self, locations: Sequence[str]) -> None:
        self._locations = set(locations)
        self._at_one: dict[str, str] = {}  # the location of each limit state that names one
        self._of_whole = set[str]()  # those that speak of the part, as its worst damage does
        self._needs_all = set[str]()  # limits that the worst location is the last to reach

    def at(
        self, locations: Sequence[str], definitions: Definitions, model: WatchedModel, scope: Scope
    ) -> dict[str, LimitState]:
        """Return the limit states of locations that one model serves, in that model's inputs.

        They include `failure`, unless the locations have no way to fail.
        """
        local = self._local(definitions, model, scope)
        states = build_limit_states(local, model, scope)
        if "failure" not in states:
            usual = {name: state for name, state in states.items() if state.is_solved_by_default}
            states = {"failure": any_of(outermost(usual))} | states if usual else states
        named = {
            name: definition.model_copy(update={"output": str(definition.output)[len(at) + 1 :]})
            for name, definition in definitions.items()
            if definition and (at := self._at_one.get(name)) is not None and at in locations
        }
        built = build_limit_states(named, model, scope)
        return states | {name: built[name] for name in named if name in built}

    def _local(self, definitions: Definitions, model: WatchedModel, scope: Scope) -> Definitions:
        """Return the definitions that hold at each location, and note what the others are."""
        local: dict[str, LimitStateDefinition | None] = {}
        has_failure = "failure" in model.limit_states
        self._of_whole |= {"failure"} if has_failure else set()
        for name in _members_first(definitions):
            if (definition := definitions[name]) is None:
                local[name] = None
            elif (output := definition.output) is None:
                members = definition.any or definition.all or []
                if is_of_whole := not self._of_whole.isdisjoint(members):
                    self._of_whole.add(name)
                are_local = all(each in local or each in model.limit_states for each in members)
                if are_local and self._needs_all.isdisjoint(members):
                    local |= {} if is_of_whole and definition.all else {name: definition}
            elif (at := self._location_of(output)) and not (
                output in model.output_kinds or output in scope.broken_outputs
            ):
                self._at_one[name] = at
            else:
                local[name] = definition
                if has_failure and (side := _ADVERSE_SIDE.get(model.role_of(output))):
                    self._of_whole.add(name)
                    self._needs_all |= set() if definition.given(side) else {name}
        return local

    def _location_of(self, output: str) -> str | None:
        """Return the location with which the output's name starts. Both may hold dots."""
        starts = (output[:end] for end in range(len(output), 0, -1) if output[end:][:1] == ".")
        return next((start for start in starts if start in self._locations), None)

    def of_part(self, sites: Sequence[Site], events: Events | None) -> dict[str, LimitState]:
        """Return the limit states of the whole part and of each location, in the part's inputs.

        `LOCATION` is the location's failure, and `LOCATION.NAME` its other limit states.
        """

        def placed(site: Site, name: str, *, is_on_request: bool = False) -> LimitState:
            state, where = site.group.limit_states[name], (site.model, site.inputs)
            if not isinstance(state, EventLimitState):
                return at_location(state, *where, is_on_request=is_on_request)
            assert events is not None
            return under_events_at_location(state, *where, events, is_on_request=is_on_request)

        groups = dict.fromkeys(site.group for site in sites)
        names = dict.fromkeys(name for group in groups for name in group.limit_states)
        whole, each, on_request = (dict[str, LimitState]() for _ in range(3))
        for name in names:
            having = [site for site in sites if name in site.group.limit_states]
            if name in self._at_one:
                whole[name] = placed(next(s for s in having if s.name == self._at_one[name]), name)
                continue
            states = {
                f"{site.name}.{name}": placed(site, name, is_on_request=True) for site in having
            }
            whole[name], on_request = self._joined(name, states), on_request | states
            if name == "failure":
                each = {site.name: placed(site, name) for site in having}
        return on_request | whole | each

    def _joined(self, name: str, states: Mapping[str, LimitState]) -> LimitState:
        """Return the part's limit state, given that of each location."""
        if name in self._needs_all:
            return System(states, {name: (np.maximum, list(states))})
        plain = [state for state in states.values() if isinstance(state, AtLocation)]
        if len(plain) == len(states):
            is_on_worst = name in self._of_whole and name != "failure"
            return at_any_location(plain, may_lack_margin=not is_on_worst)
        try:
            return any_of(states)
        except Invalid as invalid:
            return Unsolvable(invalid.cause.rstrip("."))


def _members_first(definitions: Definitions) -> list[str]:
    """Order the definitions so that a system follows its members. A circle is reported later."""
    members = {name: (each and (each.any or each.all)) or [] for name, each in definitions.items()}
    try:
        return [name for name in TopologicalSorter(members).static_order() if name in definitions]
    except CycleError:
        return list(definitions)
