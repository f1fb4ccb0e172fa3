"""The `source` of an input: text that says where its value comes from.

A mapping has it as one more key, and any other value is written `{value: ..., source: ...}`. Both
forms are taken out of a case before it is read, and the text stays on the raw value as an
attribute. So no reader meets a source, and a source cannot change a number or a path.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from itertools import dropwhile

from cfcli.inputs.errors import Invalid, KeyPath, Span, dotted, quoted
from cfcli.inputs.spelling import nearest
from cfcli.inputs.yaml.document import Document, Fields, Items, Raw, Text
from cfcli.inputs.yaml.overrides import resolve

SOURCE, VALUE = "source", "value"


class Keys(Enum):
    """What the keys of a mapping are, which decides what `source` and `value` mean in it."""

    OF_A_SECTION = auto()  # cfcli's own words
    WITH_A_VALUE = auto()  # likewise, and `value` is one of them
    NAMES_OF_VALUES = auto()  # the user's names, so that `source: text` defines one
    NAMES_OF_SECTIONS = auto()  # the user's names, but each has a mapping, and no text
    REFERENCES = auto()  # names that the case defines elsewhere, or paths


# By the key under which the mapping stands. A test compares these with the schema.
KEYS_UNDER = {
    **dict.fromkeys(("variables", "outputs", "loads", "accept"), Keys.NAMES_OF_VALUES),
    **dict.fromkeys(
        ("analyses", "limit_states", "columns", "unit_cases", "candidates"), Keys.NAMES_OF_SECTIONS
    ),
    **dict.fromkeys(("set", "sweep", "inputs"), Keys.REFERENCES),
}
# By the key under which the list of such mappings stands.
KEYS_OF_ENTRIES = {"rows": Keys.REFERENCES, "by_temperature": Keys.WITH_A_VALUE}
_CFCLIS_OWN = (Keys.OF_A_SECTION, Keys.WITH_A_VALUE)


def keys_at(path: KeyPath) -> Keys:
    """Return what the keys of a mapping at this path of a case are."""
    if path[:1] == ("analyses",) and len(path) > 1:
        return Keys.OF_A_SECTION  # An analysis's `inputs` and `limit_states` are plain options.
    keys, of_entries = Keys.WITH_A_VALUE, None  # A whole case is never written as a value.
    for key in path:
        word = str(key) if keys in _CFCLIS_OWN else ""
        keys = of_entries or KEYS_UNDER.get(word, Keys.OF_A_SECTION)
        of_entries = KEYS_OF_ENTRIES.get(word)
    return keys


class SourceLifter:
    """Takes the sources out of the values of one case."""

    def __init__(self, case: Fields) -> None:
        self._case = case
        self.target = cache(self._target)  # A long table has the same few keys in every row.
        self._is_name = SOURCE in _defined_names(case)

    def takes_source(self, path: KeyPath) -> bool:
        """Return whether `source: text` in a mapping at this path is a source, and not a name."""
        keys = keys_at(path)
        return keys is not Keys.NAMES_OF_VALUES and not (keys is Keys.REFERENCES and self._is_name)

    def lifted(self, raw: Raw, meant: KeyPath, document: Document) -> Raw:
        """Return a value of the document without its sources, and report any that is miswritten.

        `meant` is the path of the input that it stands for. That differs from its own path under
        `sweep`, in a location's `set`, and with --set.
        """
        if isinstance(raw, Items):
            raw[:] = [self.lifted(item, (*meant, i), document) for i, item in enumerate(raw)]
        if not isinstance(raw, Fields):
            return raw
        keys = keys_at(meant)
        if self.takes_source(meant) and (keys in _CFCLIS_OWN or isinstance(raw.get(SOURCE), str)):
            _take_source(raw, document)
        if keys is Keys.OF_A_SECTION and _is_only_a_value(raw, document):
            return self._unwrapped(raw, meant, document)
        replaces = keys is Keys.REFERENCES and meant[-1] != "inputs"
        for key, child in raw.items():
            target = self.target(key) if replaces else (*meant, key)
            if meant == ("sweep",):
                raw[key] = self.lifted_axis(child, target, document)
            else:
                raw[key] = self.lifted(child, target, document)
        return raw

    def lifted_axis(self, values: Raw, target: KeyPath, document: Document) -> Raw:
        """Return a sweep's list of values for one path, without their sources."""
        if isinstance(values, Fields):
            _take_source(values, document)
            if _is_only_a_value(values, document):
                values = _moved_up(values, document)
        if isinstance(values, Items):
            values[:] = [self.lifted(item, target, document) for item in values]
        return values

    def _unwrapped(self, raw: Fields, meant: KeyPath, document: Document) -> Raw:
        inner = self.lifted(_moved_up(raw, document), meant, document)
        if inner is not None and raw.source and inner.source != raw.source:
            inner.source = f"{raw.source}; {inner.source}"
        return inner

    def _target(self, text: str) -> KeyPath:
        """Return the path that a key of `sweep` or `set` names. Their readers report a bad one."""
        variables = self._case.get("variables")
        if isinstance(variables, Fields) and text in variables:
            return "variables", text
        with suppress(Invalid):
            return resolve(self._case, text)
        return tuple(text.split("."))


def lift_sources(document: Document) -> None:
    """Take the sources out of a case that has just been parsed."""
    if isinstance(document.root, Fields):
        SourceLifter(document.root).lifted(document.root, (), document)


def _defined_names(raw: Raw, path: KeyPath = ()) -> Iterator[str]:
    """Yield the names of the case's variables, and of all else that a row or a `set` may name."""
    if isinstance(raw, Fields):
        if path and path[-1] in ("variables", "outputs", "loads", "unit_cases"):
            yield from raw
        for key, child in raw.items() if len(path) < 3 else ():
            yield from _defined_names(child, (*path, key))


def _take_source(raw: Fields, document: Document) -> None:
    if SOURCE not in raw:
        return
    place = (*raw.path, SOURCE)
    following = list(dropwhile(lambda key: key != SOURCE, raw))[1:]
    text = raw.pop(SOURCE)
    if not isinstance(text, Text):
        cause = "nothing follows the colon." if text is None else "it is a list or a mapping."
        fix = 'say where the input comes from, in quotes if the text holds ": " or brackets.'
        document.report(place, f"{dotted(place)} must be text", cause, fix)
        return
    raw.source = text.strip()
    line = document.span_of(place).line
    cut_off = [
        key for key in following if raw[key] is None and document.keys[*raw.path, key].line == line
    ]
    if cut_off:
        fix = f"put the whole text in quotes: source: {quoted(', '.join([text, *cut_off]))}."
        cause = f"within braces a comma ends a value, so {quoted(cut_off[0])} is read as a key."
        document.report(place, f"{dotted(place)} is cut off at a comma", cause, fix)
        for key in cut_off:
            del raw[key]


def _is_only_a_value(raw: Fields, document: Document) -> bool:
    """Tell `{value: ...}` from a section. Keys that can only be slips in it are reported."""
    others = [key for key in raw if key != VALUE]
    is_slip = (key == "unit" or raw[key] is None or nearest(key, [SOURCE]) for key in others)
    if VALUE not in raw or not all(is_slip):
        return False
    for key in others:
        fix = 'did you mean "source"?'
        if key == "unit":
            fix = 'write the unit after the number, as in "value: 199 MPa".'
        elif raw[key] is None:
            fix = "a comma ends a value: write numbers with a decimal point and no separators."
        headline = f"unknown key {quoted(key)} in {dotted(raw.path)}"
        cause = "the keys here are value, source."
        document.report(document.keys[*raw.path, key], headline, cause, fix)
    if raw[VALUE] is None:
        place, fix = (*raw.path, VALUE), "give a value."
        document.report(place, f"{dotted(place)} has no value", "nothing follows the colon.", fix)
    return True


def _moved_up(wrapper: Fields, document: Document) -> Raw:
    """Return the value within `{value: ...}` at the wrapper's path. Errors still point at it."""

    def move(raw: Raw, old: KeyPath, new: KeyPath) -> None:
        places.append((new, document.values.pop(old), document.keys.pop(old, None)))
        if raw is not None:
            raw.path = new
        for key, child in children(raw):
            move(child, (*old, key), (*new, key))

    places: list[tuple[KeyPath, Span, Span | None]] = []
    inner: Raw = wrapper[VALUE]
    move(inner, (*wrapper.path, VALUE), wrapper.path)
    for path, value, key in places:
        document.values[path] = value
        if key and path != wrapper.path:
            document.keys[path] = key
    if inner is not None:
        inner.source = wrapper.source
    return inner


def children(raw: Raw) -> list[tuple[str | int, Raw]]:
    """Return the entries of a mapping or a list, each with its key or its index."""
    if isinstance(raw, Fields):
        return list(raw.items())
    return list(enumerate(raw)) if isinstance(raw, Items) else []
