"""The section `limit_states` as a case writes it, and the limit states that it stands for."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated

import numpy as np
from typing_extensions import override

from cfcli.core.model import LimitState
from cfcli.graph.arrays import TrackedInputs
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, Reported, choose_from, listed, quoted
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.schema import Section, Words
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Unread, Value, value
from cfcli.models.definition import WatchedModel
from cfcli.models.limit_states import Threshold, system_of

MAX_LIMIT_STATES = 500  # each is solved on its own, so more would take too long

_Members = Annotated[list[Words], EntryCount(least=1)]


class LimitStateDefinition(Section):
    """A way to fail: a limit on an output, or a system of other limit states."""

    output: Words | None = None
    """The output to watch."""
    above: Unread | None = None
    """It has failed once the output has reached this value from below."""
    below: Unread | None = None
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
    """Return a system of the `states` that are built so far. `names` are all that the case has."""
    key, members = ("any", definition.any) if definition.any else ("all", definition.all or [])
    for index, member in enumerate(members):
        if member not in names:
            cause, fix = "a system is made of limit states.", choose_from(member, names)
            fault = f"names the unknown limit state {quoted(member)}"
            raise Invalid(fault, cause, fix, below=(key, index))
        if member not in states:
            raise Reported
    return system_of(name, key, {member: states[member] for member in members})
