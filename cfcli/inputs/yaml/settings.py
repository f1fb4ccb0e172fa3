"""The values of `--set PATH=VALUE`, put into a case."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from cfcli.inputs.errors import (
    Diagnostic,
    InputError,
    Invalid,
    KeyPath,
    Span,
    dotted,
    listed,
    quoted,
)
from cfcli.inputs.yaml.document import Document, Fields, Items, Raw, Text
from cfcli.inputs.yaml.overrides import overridden, resolve
from cfcli.inputs.yaml.sources import SOURCE, Keys, SourceLifter, children, keys_at
from cfcli.inputs.yaml.text import parse_document

_ORIGIN: KeyPath = ("--set",)


def read_settings(options: Iterable[str]) -> dict[str, str]:
    """Return the values by their paths; the last for a path counts. Raises InputError."""
    settings, errors = {}, []
    for option in options:
        path, _, value = map(str.strip, option.partition("="))
        settings[path] = value
        if not (path and value):
            errors.append(
                Diagnostic(
                    file="--set",
                    headline=f"{quoted(option)} is not PATH=VALUE",
                    cause=f"it has no {'value' if path else 'path'}.",
                    fix='write --set "variables.wall.mean=9 mm", or PATH=null to remove a key.',
                )
            )
    if errors:
        raise InputError(errors)
    return settings


def with_settings(document: Document, settings: Mapping[str, str]) -> Document:
    """Return the case with the values of `--set`, whose order has no effect. Raises InputError."""
    if not settings or not isinstance(document.root, Fields):
        return document
    lines = [f"{text}={value}" for text, value in settings.items()]
    document, done = replace(document, settings=lines), list[KeyPath]()
    sources: dict[KeyPath, str] = {}
    for number, text in sorted(enumerate(settings), key=lambda entry: _sort_key(entry[1])):
        assert isinstance(document.root, Fields)
        key = Span(len(document.lines) + number + 1, 1, len(text))
        try:
            if re.search("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff]", lines[number]):
                raise Invalid("is not plain text", "it holds a control character.", "retype it.")
            if (owner := _owner_of_source(document.root, text, settings[text])) is not None:
                sources[owner] = _source(settings[text])
                continue
            path = resolve(document.root, text)
            value = _value(settings[text], path, document.root)
            _check(document.root, path, value, done)
            change = _within_sweep(document.root, path, value)
        except Invalid as invalid:
            document.report(key, f"{text} {invalid.fault}", invalid.cause, invalid.fix)
            continue
        for each in _parts(change[1]):
            each.path = _ORIGIN
        document.keys[_ORIGIN] = key
        document.values[_ORIGIN] = Span(key.line, len(text) + 2, len(settings[text]))
        document = overridden(document, dict([change]))
        done.append(path)
    if document.error_count:
        raise InputError(document.diagnostics)
    _amend_sources(document.root, (), done, sources)
    return document


def _owner_of_source(root: Fields, text: str, value: str) -> KeyPath | None:
    """Return the path of the input whose source a setting gives; None for any other setting."""
    start, _, last = text.rpartition(".")
    if last != SOURCE:
        return None
    with suppress(Invalid):
        if _at(root, resolve(root, text)) is not None:
            return None  # Something of the user's has that name.
    path = resolve(root, start)
    owner = _at(root, path)
    is_new_entry = keys_at(path) is not Keys.OF_A_SECTION and value.startswith("{")
    if isinstance(owner, Fields) and (is_new_entry or not SourceLifter(root).takes_source(path)):
        return None
    if owner is None:
        cause = f"the case has no {dotted(path)}."
        raise Invalid("is the source of nothing", cause, "check the path, or set that input too.")
    return path


def _source(text: str) -> str:
    """Return the text of a source. It is free text, so only quotes around all of it count."""
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return "" if text in ("null", "~") else text[1:-1] if is_quoted else text


def _at(raw: Raw, path: KeyPath) -> Raw:
    for key in path:
        raw = dict(children(raw)).get(key)
    return raw


def _amend_sources(
    raw: Raw, path: KeyPath, done: list[KeyPath], sources: Mapping[KeyPath, str]
) -> None:
    """Put in the sources that were set, and say which parts an older source no longer covers."""
    depth = len(path)
    within = [each for each in (*done, *sources) if each[:depth] == path]
    if raw is None or not within:
        return
    if path in sources:
        raw.source = sources[path]
    elif raw.source and (parts := [dotted(p[depth:]) for p in done if p in within and p != path]):
        raw.source += f" (except {listed(parts, 'and')}, changed with --set)"
    for key, child in children(raw):
        _amend_sources(child, (*path, key), done, sources)


def _sort_key(text: str) -> tuple[bool, str]:
    """Return the key by which the settings are put in order.

    The sweep comes first, since the others look at it. A path comes before those within it, and a
    source after the other keys of its input.
    """
    return text.partition(".")[0] != "sweep", re.sub(rf"(?<=\.){SOURCE}$", "\U0010ffff", text)


def _value(text: str, path: KeyPath, root: Fields) -> Raw:
    """Return the value of a setting.

    Only brackets and quotes call for YAML, so that a title may hold ": " or "#".
    """
    text = re.sub(r"\s", " ", text)
    if not text.startswith(tuple("[{'\"")):
        return None if text in ("null", "~") else Text(text)
    try:
        parsed = parse_document(text.encode(), "--set")
        lifter = SourceLifter(root)
        if path[:1] == ("sweep",) and len(path) == 2:
            value = lifter.lifted_axis(parsed.root, lifter.target(str(path[1])), parsed)
        else:
            value = lifter.lifted(parsed.root, path, parsed)
        if not (errors := parsed.diagnostics):
            return value
    except InputError as error:
        errors = error.diagnostics
    raise Invalid(f"cannot be read: {errors[0].headline}", errors[0].cause, errors[0].fix)


def _check(root: Raw, path: KeyPath, value: Raw, done: list[KeyPath]) -> None:
    if not path:
        raise Invalid("is no path", "it is empty.", "name an input, as in variables.wall.mean.")
    for other in done:
        if other[: len(path)] == path:
            raise Invalid("is set twice", f"so is {dotted(other)}.", "remove one.")
    if value is None:
        for key in path:
            if root is None or (isinstance(root, Fields) and key not in root):
                raise Invalid("is not in the case", "so it cannot be removed.", "check the path.")
            root = root[key]  # type: ignore[index, assignment]
        if isinstance(path[-1], int):
            raise Invalid("cannot be removed", "it is an entry of a list.", "set the whole list.")


def _within_sweep(root: Raw, path: KeyPath, value: Raw) -> tuple[KeyPath, Raw]:
    """Return the path to change and its value, so that a sweep does not undo the setting.

    A path that is swept keeps its column, with this one value.
    """
    assert isinstance(root, Fields)
    axes: dict[KeyPath, str] = {}
    for text in root["sweep"] if isinstance(root.get("sweep"), Fields) else ():
        with suppress(Invalid):  # the sweep reports its own
            axes[resolve(root, text)] = text
    if path in axes and value is not None:
        return ("sweep", axes[path]), Items([value])
    for axis, text in axes.items() if path[0] != "sweep" else ():
        if path[: len(axis)] == axis:
            fix = f"set {text} as a whole, or sweep.{text} to a list."
            raise Invalid("would have no effect", f"the sweep replaces {text}.", fix)
    return path, value


def _parts(raw: Raw) -> Iterable[Text | Items | Fields]:
    """Yield a raw value and all the values within it."""
    if raw is not None:
        yield raw
    for _, each in children(raw):
        yield from _parts(each)
