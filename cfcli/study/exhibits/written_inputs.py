"""The case as it was written, with any --set in place, and with the source of each input."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.yaml.document import Fields, Items, Raw
from cfcli.inputs.yaml.sources import children
from cfcli.inputs.yaml.text import flow
from cfcli.report.result import Record, Result
from cfcli.study.authorship import AUTHORSHIP_KEYS
from cfcli.study.sweep import Study

_MOST_INPUTS = 500  # of one section, so that a long one does not hide those after it
_LINE = 100  # characters; a longer mapping or list is shown entry by entry
_LONGEST = 500
_IN_THE_HEADING = ("format", "title", "model", *AUTHORSHIP_KEYS)


def records(result: Result, study: Study) -> Iterator[Record]:
    """Yield a row for each input: its path, its value, and its source if it has one.

    A row that leaves something out has a `checksum` of that, so that a comparison sees it change.
    """
    root = study.source.document().root
    assert isinstance(root, Fields)
    if root.source:
        yield {"path": "case", "value": "", "source": root.source}
    for key, raw in root.items():
        if raw is None or (key in _IN_THE_HEADING and not raw.source):
            continue
        rows = list(_rows(key, raw, is_section=True))
        for row in rows[:_MOST_INPUTS]:
            text = str(row["value"])
            is_long = len(text) > _LONGEST
            yield row | {"value": f"{text[:_LONGEST]}…"} | _checksum(text) if is_long else row
        if rest := rows[_MOST_INPUTS:]:
            yield {"path": key, "value": f"… and {len(rest)} more entries", **_checksum(str(rest))}


def _checksum(text: str) -> Record:
    return {"checksum": hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]}


def _rows(path: str, raw: Raw, *, is_section: bool = False) -> Iterator[Record]:
    text, parts, sources = flow(raw), children(raw), dict(_sources(raw))
    is_flat = not isinstance(raw, Fields) and not any(children(part) for _, part in parts)
    is_short = len(text) <= _LINE and not any(sources)
    if is_flat or (not is_section and (is_short or path.startswith(("analyses.", "sweep.")))):
        row: Record = {"path": path, "value": text[1:-1] if isinstance(raw, dict | list) else text}
        named = (f"{_label(raw, at)}: {each}" if at else each for at, each in sources.items())
        yield row | {"source": "\n".join(named)} if sources else row
        return
    if () in sources:
        yield {"path": path, "value": "", "source": sources[()]}
    for key, child in parts:
        yield from _rows(f"{path}.{key}", child)


def _label(raw: Raw, below: KeyPath) -> str:
    """Name a part of a row by its value if it is a plain entry of a list, and else by its path."""
    entry = raw[int(below[0])] if isinstance(raw, Items) else None
    return str(entry) if isinstance(entry, str) else dotted(below)


def _sources(raw: Raw, below: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    if raw is not None and raw.source:
        yield below, raw.source
    for key, child in children(raw):
        yield from _sources(child, (*below, key))
