"""The JSON Schema of a type that a case may hold, for editors and for the places of keys."""

from __future__ import annotations

import inspect
from copy import deepcopy
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from cfcli.inputs.declaration import DeclaredField, EntryCount
from cfcli.inputs.descriptions import descriptions
from cfcli.inputs.schema import Section
from cfcli.inputs.validation import Reader, metadata_of

Schema = dict[str, Any]

_PLAIN: dict[Any, Schema] = {Any: {}, str: {"type": "string"}, NoneType: {"type": "null"}}
# Any other default, such as a quantity in internal units, is not as a case would write it.
_AS_WRITTEN = (str, int, float, list, tuple, dict, NoneType)


def json_schema_of(kind: Any) -> Schema:
    """Return the schema of a type, with each section that it may hold under `$defs`."""
    writer = _Writer()
    schema = writer.schema(kind, None)
    return {"$defs": dict(sorted(writer.definitions.items())), **schema}


class _Writer:
    """Writes the schemas of types, and keeps the definition of each section that they name."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._sections: dict[str, type[Section]] = {}

    def schema(self, kind: Any, owner: Any) -> Schema:
        """Return the schema of a type. The owner is the section that `Self` stands for."""
        count = EntryCount()
        if get_origin(kind) is Annotated:
            if reader := metadata_of(kind, Reader):
                is_given = isinstance(reader.form, dict)
                return deepcopy(reader.form) if is_given else self.schema(reader.form, owner)
            kind, count = kind.__origin__, metadata_of(kind, EntryCount) or count
        origin, parts = get_origin(kind), get_args(kind)
        if origin in (Union, UnionType):
            return _any_of([self.schema(each, owner) for each in parts])
        if origin is Literal:
            choices = {"const": parts[0]} if len(parts) == 1 else {"enum": list(parts)}
            return {**choices, "type": "string"}
        if origin is list:
            items = self.schema(parts[0], owner)
            return {"items": items, **_limits(count, "Items"), "type": "array"}
        if origin is dict:
            keys, values = (self.schema(each, owner) for each in parts)
            schema = {"additionalProperties": values or True, **_limits(count, "Properties")}
            if "enum" in keys:
                schema["propertyNames"] = {"enum": keys["enum"]}
            return schema | {"type": "object"}
        if kind in _PLAIN:
            return dict(_PLAIN[kind])
        return self._reference(owner if kind is Self else kind)

    def _reference(self, section: type[Section]) -> Schema:
        name = section.__name__
        if name not in self._sections:
            self._sections[name] = section  # before its fields, one of which may be of its own kind
            self.definitions[name] = self._definition(section)
        assert self._sections[name] is section, f"two sections are called {name}"
        return {"$ref": f"#/$defs/{name}"}

    def _definition(self, section: type[Section]) -> Schema:
        fields = section.model_fields.values()
        definition: Schema = {"additionalProperties": section.takes_other_keys}
        if section.__doc__:
            definition["description"] = inspect.cleandoc(section.__doc__)
        definition["properties"] = {field.key: self._property(field, section) for field in fields}
        if required := [field.key for field in fields if field.is_required]:
            definition["required"] = required
        return definition | {"title": section.__name__, "type": "object"}

    def _property(self, field: DeclaredField, section: type[Section]) -> Schema:
        schema = self.schema(field.annotation, section)
        choices = [each for each in schema.get("anyOf", [schema]) if each != _PLAIN[NoneType]]
        is_a_section = len(choices) == 1 and "$ref" in choices[0]
        if others := section.other_forms(field.key):
            schema = _any_of([schema, *others])
        if isinstance(field.default, _AS_WRITTEN):
            schema["default"] = field.default
        if text := descriptions(section).get(field.key):
            schema["description"] = text
        if not is_a_section:  # which has a title of its own
            schema["title"] = field.key.title().replace("_", " ")
        return dict(sorted(schema.items()))


def _any_of(schemas: list[Schema]) -> Schema:
    """Return the union of some schemas, with no union inside it and no choice twice."""
    choices: list[Schema] = []
    for schema in schemas:
        for choice in schema["anyOf"] if schema.keys() == {"anyOf"} else [schema]:
            if choice not in choices:
                choices.append(choice)
    return choices[0] if len(choices) == 1 else {"anyOf": choices}


def _limits(count: EntryCount, noun: str) -> Schema:
    limits = {f"max{noun}": count.most, f"min{noun}": count.least}
    return {key: limit for key, limit in limits.items() if limit}
