"""Build the model and the limit states of a case that has `locations`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cfcli.core.model import FEW_LOCATIONS, LimitState
from cfcli.core.problem import Problem
from cfcli.inputs.errors import dotted, quoted
from cfcli.inputs.scope import Scope
from cfcli.inputs.yaml.document import Raw
from cfcli.loading.events.limit_state import EventLimitState, Events
from cfcli.models.definition import ModelDefinition
from cfcli.models.limit_state_schema import build_limit_states
from cfcli.models.limit_states import whole_part
from cfcli.models.locations.entries import LocationEntry, read_entries
from cfcli.models.locations.findings import gather_findings, located_range_checks
from cfcli.models.locations.model import LocatedModel
from cfcli.models.locations.random_inputs import JointInputs, join_inputs
from cfcli.models.locations.schema import Locations
from cfcli.models.locations.variants import Variant, VariantReader
from cfcli.models.locations.ways_to_fail import Definitions


def located_problem(raw: Raw, kind: type[ModelDefinition], scope: Scope) -> Problem | None:
    """Read the section `locations`, and the model at each of them. Return None after an error.

    The scope must have the variables and the ages of the case. It gains the random inputs of one
    location, and range checks that are functions of the model's `copies.space`.
    """
    if kind.is_fitted:
        cause = "a calibration fits a law to tests, and has no part to assess."
        fix = "remove it, and give it to the case that includes the fitted law."
        scope.error(("locations",), "does not apply", cause, fix)
        return None
    locations: Locations | None = scope.read(Locations, raw, ("locations",))
    entries = locations and read_entries(locations, kind, scope)
    scope.replaced = (
        set.intersection(*(set(each.changes) for each in entries)) if entries else set()
    )
    _check_one_program(entries or [], scope)
    reader = VariantReader(kind, entries or [], scope)
    variants = reader.read() if entries and not scope.document.error_count else None
    gather_findings(reader.readings, reader.common.scope, scope)
    if locations is None or variants is None:
        scope.random |= reader.common.scope.offered | reader.common.scope.random
        return None
    if not _check_alike(variants, reader.common.limits, scope):
        return None
    if (inputs := join_inputs(locations, variants, reader.common, scope)) is None:
        return None
    scope.basis.rows_of_locations |= {each.name: each.changes for each in entries or () if each.row}
    is_scaled = any(entry.scales for entry in entries or ())
    readings = [(each.scope, each.groups) for each in variants]
    scope.range_checks += located_range_checks(readings, is_scaled=is_scaled)
    states = reader.ways_to_fail.of_part(inputs.sites, _events_of(inputs))
    model = LocatedModel(inputs.sites, inputs.copies, states)
    states = _with_systems(model, reader.common.limits, scope)
    units = {name: quantity.unit for name, quantity in inputs.quantities.items()}
    failure = {name: state for name, state in states.items() if name == "failure"}
    return Problem(inputs.space, model, states, units, whole_part(failure))


def _check_one_program(entries: Sequence[LocationEntry], scope: Scope) -> None:
    """Report a location that would need calls of its own of the external program."""
    for entry in entries:
        for path in entry.changes:
            is_input = path[0] == "variables" and path[1] in scope.behind_the_program
            if is_input or path[0] == "external":
                cause = "that would change the program's call, and one call serves all locations."
                fix = "give the program an output for each location, and set that in its place."
                scope.error(
                    ("locations",), f"cannot set {dotted(path)} at {entry.name}", cause, fix
                )
                return


def _check_alike(variants: Sequence[Variant], limits: Definitions, scope: Scope) -> bool:
    """Return False after reporting locations that cannot be part of one whole."""
    errors = scope.document.error_count
    first, *_ = groups = [group for variant in variants for group in variant.groups]
    for group in groups:
        if group.model.clock != first.model.clock:
            other = dotted(first.loading_path or ("loading",))
            cause = f"its age is in {group.model.clock}, unlike {other}."
            where = "" if group.loading_path else f" at {group.locations[0]}"
            path = group.loading_path or ("loading",)
            scope.error(path, f"has another clock{where}", cause, "give both a period.")
    locations = {name for group in groups for name in group.locations}
    for name in sorted(locations & {name for group in groups for name in group.model.limit_states}):
        cause = "the model has a limit state of this name."
        scope.error(("locations",), f"cannot name one {quoted(name)}", cause, "rename it.")
    for name in sorted(locations & limits.keys()):
        scope.error(("limit_states", name), "is taken", "a location has this name.", "rename it.")
    if ("events",) in scope.document.values and len(locations) > FEW_LOCATIONS:
        cause = f"under events a part may have {FEW_LOCATIONS}, since they are followed together."
        scope.error(("locations",), "has too many locations", cause, "leave out the mildest.")
    return scope.document.error_count == errors


def _events_of(inputs: JointInputs) -> Events | None:
    """Return the events that strike all the locations, in the inputs of the whole part."""
    groups = dict.fromkeys(site.group for site in inputs.sites)
    for state in (state for group in groups for state in group.limit_states.values()):
        if isinstance(state, EventLimitState):
            return replace(state.events, random=dict(inputs.quantities))
    return None


def _with_systems(model: LocatedModel, limits: Definitions, scope: Scope) -> dict[str, LimitState]:
    """Add the systems that join several locations, and put all limit states in their order."""
    systems = {name: each for name, each in limits.items() if name not in model.limit_states}
    if "failure" in limits and "failure" not in model.sites[0].model.limit_states:
        is_local = all("failure" in site.group.limit_states for site in model.sites)
        definition = limits["failure"]
        members = (definition.any or definition.all or []) if definition else []
        if not is_local or any(name not in model.sites[0].group.limit_states for name in members):
            cause = "with locations, failure is that of any of them."
            scope.error(("limit_states", "failure"), "is taken", cause, "rename it.")
    states = build_limit_states(systems, model, scope)
    own = (name for site in model.sites for name in site.model.limit_states)
    order = ["failure", *dict.fromkeys(own), *model.locations, *limits]
    return {name: states[name] for name in order if name in states} | states
