"""Where in a case a key belongs, for the error about one that stands in the wrong place."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import Any

from cfcli.inputs.errors import listed, quoted
from cfcli.study.registry import MODELS, whole_case

_MOST_PLACES = 4  # a fix that names more is no longer read
_TAGS = ("type", "method", "distribution")  # keys that choose among several kinds of section


def where_it_belongs(key: str, model: str) -> str | None:
    """Return a fix that says where the key belongs, or None if no model has such a key."""
    if places := key_places(model).get(key):
        return f"{quoted(key)} belongs {listed(places[:_MOST_PLACES])}; move it, or remove it."
    if owners := [other for other in MODELS if key in key_places(other)]:
        return f"{quoted(key)} belongs to the model {listed(owners)}; remove it."
    return None


@cache
def key_places(model: str) -> dict[str, list[str]]:
    """Return where each key may stand, in phrases such as "under material.creep_life"."""
    sections: dict[str, list[dict[str, Any]]] = {}
    from cfcli.inputs.json_schema import json_schema_of

    for path, section in _sections(json_schema_of(whole_case(model))):
        sections.setdefault(path, []).append(section)
    places: dict[str, list[str]] = {}
    for path, kinds in sections.items():
        for key in dict.fromkeys(key for kind in kinds for key in kind):
            having = [kind for kind in kinds if key in kind]
            places.setdefault(key, []).append(_phrase(path, having, len(having) == len(kinds)))
    return places


def _phrase(path: str, having: list[dict[str, Any]], is_in_every_kind: bool) -> str:
    """Describe one place of a key, with the kinds of section that have it there if not all do."""
    tag = next((tag for tag in _TAGS if all("const" in kind.get(tag, {}) for kind in having)), None)
    place = f"under {path}" if path else "at the top of the case"
    if tag == "distribution":
        place = "in a distribution"
    if tag is None or is_in_every_kind:
        return place
    return f"{place} (with {tag}: {listed(kind[tag]['const'] for kind in having)})"


def _sections(schema: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the keys of each kind of section, with the shortest path at which it may stand."""
    waiting, seen = deque([("", schema)]), set[str]()
    while waiting:
        path, node = waiting.popleft()
        if (name := node.get("$ref", "").rpartition("/")[2]) and name not in seen:
            seen.add(name)
            waiting.appendleft((path, schema["$defs"][name]))
        waiting.extendleft((path, each) for each in reversed(node.get("anyOf", [])))
        children = dict(node.get("properties", {}))
        if children:
            yield path, node["properties"]
        children |= {"N": node.get("items"), "NAME": node.get("additionalProperties")}
        for key, child in children.items():
            if isinstance(child, dict):
                waiting.append((f"{path}.{key}".lstrip("."), child))
