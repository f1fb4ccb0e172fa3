"""Put other values into a case, by their dotted paths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cfcli.inputs.errors import Invalid, KeyPath, choose_from, dotted, quoted
from cfcli.inputs.yaml.document import Document, Fields, Items, Raw, Text
from cfcli.inputs.yaml.text import MAX_DEPTH

# Their keys are the user's own names, so no schema would catch a slip in one.
_OWN_NAMES = ("variables", "analyses", "limit_states", "outputs")


def resolve(root: Raw, text: str) -> KeyPath:
    """Return the path that a dotted text names.

    A list's entry goes by its index from 0, or by its name, and the last keys may be new ones.
    """
    path: KeyPath = ()
    node, rest = root, text
    while rest:
        children: dict[str, str | int] = {}
        if isinstance(node, Items):
            named = {i: item.get("name") for i, item in enumerate(node) if isinstance(item, Fields)}
            children = {name: i for i, name in named.items() if isinstance(name, str)}
            children |= {str(i): i for i in range(len(node))}
        elif path == ("sweep",):
            return (*path, rest)  # its keys are paths themselves
        elif isinstance(node, Fields):
            children = {key: key for key in node}
        # The longest, since a name may itself hold a dot.
        found = max(
            (name for name in children if f"{rest}.".startswith(f"{name}.")), key=len, default=None
        )
        if found is None and rest == "value" and node is not None and node.source:
            return path  # It was written {value: ..., source: ...}.
        if found is None:
            if not isinstance(node, Text | Items) and (new := _added(path, rest)):
                return new
            word = rest.split(".")[0]
            fix = choose_from(word, children) if children else f"end the path at {dotted(path)}."
            raise Invalid("is not in the case", f"{dotted(path)} has no {quoted(word)}.", fix)
        assert isinstance(node, Items | Fields)
        key = children[found]
        path, node, rest = (*path, key), node[key], rest[len(found) + 1 :]  # type: ignore[index]
    return path


def _added(path: KeyPath, rest: str) -> KeyPath | None:
    """Return the path with new keys at its end, or None if they can only be a slip."""
    keys = rest.split(".", 1 if not path and rest.startswith("sweep.") else -1)
    new = (*path, *keys)
    is_name = new[0] in _OWN_NAMES and len(path) < 2 and (len(new) > 2 or new[0] == "variables")
    return None if is_name or not all(keys) or len(new) > MAX_DEPTH else new


def overridden(document: Document, changes: Mapping[KeyPath, Raw]) -> Document:
    """Return a copy with new values, whose errors point to where those were written.

    None removes a key. A value that is replaced takes its source with it.
    """
    changed = replace(document, keys={}, values={}, diagnostics=list(document.diagnostics))
    below: dict[KeyPath, dict[Any, Raw]] = {}
    for path, value in changes.items():
        for depth in range(len(path)):
            below.setdefault(path[:depth], {})[path[depth]] = value

    def copied(raw: Raw, path: KeyPath, origin: KeyPath) -> Raw:
        raw = changes.get(path, raw)
        if raw is None and path in below:  # a new mapping stands where its first value does
            first, raw = next(iter(below[path].values())), Fields()
            raw.path = origin if first is None else first.path
        origin = origin if raw is None else raw.path
        changed.values[path] = document.span_of(origin)
        if path and isinstance(path[-1], str):
            changed.keys[path] = document.keys.get(origin, changed.values[path])
        new: Text | Items | Fields
        if raw is None:
            return None
        if isinstance(raw, Fields):
            keys = [
                key
                for key in raw | below.get(path, {})
                if changes.get((*path, key), raw) is not None
            ]
            new = Fields({key: copied(raw.get(key), (*path, key), (*origin, key)) for key in keys})
        elif isinstance(raw, Items):
            new = Items(copied(item, (*path, i), (*origin, i)) for i, item in enumerate(raw))
        else:
            new = Text(raw)
        new.path, new.source = path, raw.source
        return new

    changed.root = copied(document.root, (), ())
    return changed
