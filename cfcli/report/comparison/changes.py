"""What differs between two results besides their numbers: inputs, files, versions and warnings."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from cfcli.report.abridging import without_figures
from cfcli.report.comparison.figures import meaning_of
from cfcli.report.note_lists import ListedNote, note_lists
from cfcli.report.result import PROGRAM, Result, exhibit_of

ABSENT = "-"
_OWN = ""  # in a tree of inputs, the key of a node's own text
_DEEPEST = 32
_HEADING = ("title", "model", "author", "reference", "notes")
Tree = dict[str, Any]


class Difference(NamedTuple):
    """Something that the two results have otherwise, as text."""

    name: str
    old: str
    new: str


def changed_inputs(old: Result, new: Result, renamed: Mapping[str, str]) -> list[Difference]:
    """Return the inputs, sources and supplied constants that differ.

    `renamed` has the new name of each analysis by its old one. A value that is only written in
    another unit has not changed.
    """
    heads = [{key: str(each.get(key) or ABSENT) for key in _HEADING} for each in (old, new)]
    found = list(_unequal(heads[0], heads[1]))
    if not (exhibit_of(old, "inputs") and exhibit_of(new, "inputs")):
        settings = [each["provenance"].get("set", {}) for each in (old, new)]
        return [*found, *_unequal(settings[0], settings[1], "--set {}")]
    names = {f"analyses.{before}": f"analyses.{after}" for before, after in renamed.items()}
    found += _differences(_tree(old, names), _tree(new, {}), ())
    sums = [_column(each, "inputs", "checksum") for each in (old, new)]
    said = {each.name for each in found}
    for path in (p for p in sums[0] if sums[1].get(p, sums[0][p]) != sums[0][p] and p not in said):
        found.append(Difference(path, "a part that is too long to store", "differs"))
    sources = [_column(each, "inputs", "source") for each in (old, new)]
    found += _unequal(sources[0], sources[1], "source of {}")
    before, after = (_column(each, "constants", "value") for each in (old, new))
    both = [path for path in before if path in after]
    return [*found, *_unequal({p: before[p] for p in both}, {p: after[p] for p in both})]


def _column(result: Result, table: str, column: str) -> dict[str, str]:
    rows = exhibit_of(result, table)
    return {str(row.get("path")): str(row[column]) for row in rows if row.get(column)}


def _unequal(
    old: Mapping[str, str], new: Mapping[str, str], naming: str = "{}"
) -> Iterator[Difference]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield Difference(naming.format(key), old.get(key, ABSENT), new.get(key, ABSENT))


def _tree(result: Result, names: Mapping[str, str]) -> Tree:
    """Return the inputs key by key. A result stores a short mapping as one row of text."""
    tree: Tree = {}
    for path, text in _column(result, "inputs", "value").items():
        if path.startswith("sweep."):  # Each path with its list of values is one input.
            tree[path] = {_OWN: text}
        else:
            _insert(tree, names.get(path, path), text, 0)
    return tree


def _insert(tree: Tree, path: str, text: str, depth: int) -> None:
    for key in path.split(".")[:_DEEPEST]:
        tree = tree.setdefault(key or ".", {})
    parts = _split(text) if depth < _DEEPEST and not text.endswith("…") else []
    entries = [re.fullmatch(r"([^:{}\[\]]+): (.*)", part, re.DOTALL) for part in parts]
    if parts and all(entries):
        for entry in filter(None, entries):
            _insert(tree, entry[1], _bare(entry[2]), depth + 1)
    elif any(part != _bare(part) for part in parts):
        for index, part in enumerate(parts):
            _insert(tree, str(index), _bare(part), depth + 1)
    else:
        tree[_OWN] = text


def _split(text: str) -> list[str]:
    """Split a text at the commas that are outside all brackets."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r"[\[{(]|[\]})]|, ", text):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if mark[0] == ", " and not depth:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]]


def _bare(text: str) -> str:
    return text[1:-1] if text[:1] + text[-1:] in ("{}", "[]") else text


def _differences(old: Tree | None, new: Tree | None, path: tuple[str, ...]) -> Iterator[Difference]:
    if old is None or new is None or (old.keys() == {_OWN}) != (new.keys() == {_OWN}):
        yield Difference(".".join(path), _bare(_flow(old)), _bare(_flow(new)))
        return
    texts = [str(side.get(_OWN, ABSENT)) for side in (old, new)]
    if texts[0] != texts[1] and _meanings(texts[0]) != _meanings(texts[1]):
        yield Difference(".".join(path), *texts)
    for key in (key for key in old | new if key != _OWN):
        yield from _differences(old.get(key), new.get(key), (*path, key))


def _meanings(text: str) -> list[Hashable]:
    return list(map(meaning_of, _split(text)))


def _flow(tree: Tree | None) -> str:
    if tree is None or tree.keys() == {_OWN}:
        return ABSENT if tree is None else str(tree[_OWN])
    entries = (f"{key}: {_flow(child)}" if key else child for key, child in tree.items())
    return "{" + ", ".join(entries) + "}"


def changed_files(old: Result, new: Result) -> list[Difference]:
    """Return the data files and any program that differ, each with the start of its checksum."""

    def checksums(result: Result) -> dict[str, str]:
        origin = result["provenance"]
        program = origin.get("run", {}).get(PROGRAM)
        named = origin.get("inputs", {}) | ({"the external program": program} if program else {})
        return {name: f"SHA-256 {digest[:12]}" for name, digest in named.items()}

    return list(_unequal(checksums(old), checksums(new)))


def changed_versions(old: Result, new: Result) -> list[Difference]:
    """Return the software that both results name, in other versions."""
    before, after = (each["provenance"]["versions"] for each in (old, new))
    return [each for each in _unequal(before, after) if ABSENT not in each]


class WarningChange(NamedTuple):
    """A warning that only one result has, or that only one accepts."""

    what: str  # new, gone, now accepted, or no longer accepted
    code: str
    text: str


def changed_warnings(old: Result, new: Result) -> list[WarningChange]:
    """Return the warnings that are new, and then those that have gone."""
    lists = note_lists(old), note_lists(new)
    before, after = ([*each.warnings, *each.accepted] for each in lists)
    has_codes = all(note.code for note in (*before, *after))
    found = []
    for notes, others, what in ((after, before, "new"), (before, after, "gone")):
        for note in notes:
            twins = [other for other in others if _are_alike(note, other, has_codes=has_codes)]
            text = " ".join(note.sentences(1))
            if not twins:
                is_accepted = what == "new" and bool(note.reason)
                found.append(WarningChange(what + ", accepted" * is_accepted, note.code, text))
            elif what == "new" and all(bool(each.reason) != bool(note.reason) for each in twins):
                turn = "now accepted" if note.reason else "no longer accepted"
                found.append(WarningChange(turn, note.code, text))
    return found


def _are_alike(one: ListedNote, other: ListedNote, *, has_codes: bool) -> bool:
    """A warning is its code and its input. Release 0.1.0 kept only its words."""
    if has_codes:
        return one.code == other.code and bool(_places(one) & _places(other))
    texts = [
        [without_figures(d["text"]) for d in each.statements.values()] for each in (one, other)
    ]
    return any(mine in its or its in mine for mine in texts[0] for its in texts[1])


def _places(note: ListedNote) -> set[str]:
    return {without_figures(each["place"] or "") for each in note.statements.values()}
