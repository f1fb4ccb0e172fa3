"""Add `source` to the JSON Schema of a case, whose sections never see that key."""

from __future__ import annotations

from typing import Any

from cfcli.inputs.yaml.sources import SOURCE, VALUE

_NAME = "SourcedValue"
_TEXT = {
    "type": ["string", "number", "boolean"],
    "description": "Where this input comes from. The report shows it beside the input.",
}
_SOURCED = {
    "title": _NAME,
    "description": "A value with its source, such as {value: 199 MPa, source: drawing 7}.",
    "type": "object",
    "properties": {VALUE: {"description": "The value, as it is written alone."}, SOURCE: _TEXT},
    "required": [VALUE],
    "additionalProperties": False,
}
_ANNOTATIONS = ("description", "title", "default")


def with_sources(schema: dict[str, Any]) -> dict[str, Any]:
    """Return a schema in which every section takes `source`, and every value may have one."""
    extended = _extended(schema)
    definitions = {name: _extended(each) for name, each in schema["$defs"].items()}
    return extended | {"$defs": definitions | {_NAME: _SOURCED, "Source": _TEXT}}


def _extended(node: dict[str, Any]) -> dict[str, Any]:
    new, source = dict(node), {"$ref": "#/$defs/Source"}
    if "anyOf" in node:
        new["anyOf"] = [_extended(each) for each in node["anyOf"]]
    if "properties" in node:
        own = {key: _or_sourced(each) for key, each in node["properties"].items()}
        new["properties"] = own | {SOURCE: source}
    if isinstance(items := node.get("items"), dict):
        new["items"] = _or_sourced(items)
    if isinstance(named := node.get("additionalProperties"), dict):
        new["additionalProperties"] = entry = _or_sourced(named)
        new["patternProperties"] = {f"^{SOURCE}$": {"anyOf": [entry, source]}}
    return new


def _or_sourced(node: dict[str, Any]) -> dict[str, Any]:
    if "const" in node or not node.keys() - _ANNOTATIONS:  # a tag, or what takes anything
        return node
    form = _extended({key: each for key, each in node.items() if key not in _ANNOTATIONS})
    choices = form["anyOf"] if form.keys() == {"anyOf"} else [form]
    annotations = {key: node[key] for key in _ANNOTATIONS if key in node}
    return {"anyOf": [*choices, {"$ref": f"#/$defs/{_NAME}"}], **annotations}
