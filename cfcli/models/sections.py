"""Read the sections of a case that its model is built from.

They are read once for a plain case, and again for each location that replaces some of their values.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cfcli.inputs.schema import Identifier, Words
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.values import Variable
from cfcli.inputs.variables import define_variables
from cfcli.inputs.yaml.document import Fields
from cfcli.models.definition import ModelDefinition
from cfcli.models.limit_state_schema import LimitStateDefinition

if TYPE_CHECKING:
    from cfcli.inputs.external.schema import External


def read_optional(kind: Any, root: Fields, key: str, scope: Scope) -> Any:
    """Return a top-level key's value as that type; None if it is absent or has an error."""
    return None if root.get(key) is None else scope.read(kind, root[key], (key,))


def read_named(root: Fields, key: str, names: Any, kind: Any, scope: Scope) -> dict[str, Any]:
    """Return the entries of a top-level mapping by name, with None for each that is not valid."""
    entries = {}
    for name, raw in (read_optional(dict[str, Any], root, key, scope) or {}).items():
        scope.read(names, name, (key, name, "[key]"))
        entries[name] = scope.read(kind, raw, (key, name))
    return entries


def read_variables(
    root: Fields, scope: Scope, replacements: Mapping[str, RandomQuantity] | None = None
) -> External | None:
    """Put the case's variables in scope, with the outputs of any program, and return its section.

    `replacements` add to the variables, or take their place.
    """
    entries = read_named(root, "variables", Identifier, Variable, scope)
    external: External | None = None
    if root.get("external") is not None:
        from cfcli.inputs.external.schema import External

        external = read_optional(External, root, "external", scope)
    outputs = _program_outputs(root, external)
    for name in outputs.keys() & entries.keys():
        cause = f"{name} is also a variable."
        scope.error(("external", "outputs", name), "has a name that is taken", cause, "rename it.")
    define_variables(entries | dict(replacements or {}) | outputs, scope)
    if external is not None:
        from cfcli.inputs.external.outputs import check_inputs

        check_inputs(external, scope)
    return external


def _program_outputs(root: Fields, external: External | None) -> dict[str, Any]:
    if external is not None:
        from cfcli.inputs.external.outputs import output_variables

        return output_variables(external)
    # The outputs of a section with an error are known by name, so their uses are no further errors.
    written = root.get("external")
    outputs = written.get("outputs") if isinstance(written, Fields) else None
    return dict.fromkeys(outputs if isinstance(outputs, Fields) else ())


def read_limit_states(root: Fields, scope: Scope) -> dict[str, LimitStateDefinition | None]:
    """Return the limit states that the case adds, with None for each that is not valid."""
    return read_named(root, "limit_states", Words, LimitStateDefinition, scope)


def read_definition(
    root: Fields, kind: type[ModelDefinition], scope: Scope
) -> ModelDefinition | None:
    """Return the sections that belong to the model, or None after an error."""
    own = Fields({k: v for k, v in root.items() if k in kind.model_fields and v is not None})
    definition: ModelDefinition | None = scope.read(kind, own, ())
    return definition
