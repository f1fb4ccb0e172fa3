"""The values of `--set PATH=VALUE`, put into a case."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from cfcli.inputs.errors import Diagnostic, InputError, Invalid, KeyPath, Span, dotted, quoted
from cfcli.inputs.yaml.document import Document, Fields, Items, Raw, Text
from cfcli.inputs.yaml.overrides import overridden, resolve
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
    for number, text in sorted(enumerate(settings), key=lambda entry: _turn(entry[1])):
        key = Span(len(document.lines) + number + 1, 1, len(text))
        try:
            if re.search("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff]", lines[number]):
                raise Invalid("is not plain text", "it holds a control character.", "retype it.")
            path, value = resolve(document.root, text), _value(settings[text])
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
    return document


def _turn(text: str) -> tuple[bool, str]:
    """The sweep comes first, since the others look at it; and a path before those within it."""
    return text.partition(".")[0] != "sweep", text


def _value(text: str) -> Raw:
    """Only brackets and quotes call for YAML, so that a title may hold ": " or "#"."""
    text = re.sub(r"\s", " ", text)
    if not text.startswith(tuple("[{'\"")):
        return None if text in ("null", "~") else Text(text)
    try:
        parsed = parse_document(text.encode(), "--set")
        if not (errors := parsed.diagnostics):
            return parsed.root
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
    """A sweep must not undo a setting: the same path keeps its column, with this one value."""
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
    if raw is not None:
        yield raw
    for each in raw.values() if isinstance(raw, Fields) else raw if isinstance(raw, Items) else ():
        yield from _parts(each)
