"""Write, read and fingerprint result.json without ever holding a large one whole in memory.

Each row of an analysis's table is one line of the file. That lets the reader take the tables a few
rows at a time, and leave only the rest of the file to an ordinary JSON parser.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

from cfcli.report.conformance import conforming
from cfcli.report.packed import batches, pack, sequence_of
from cfcli.report.result import AnalysisResult, Record, Result

_ROW_DEPTH = 5  # a row is inside the result, its analyses, an analysis, its tables and a table
_ROW_START = b" " * _ROW_DEPTH + b'{"'
_STAND_IN = "rows that were read apart"  # the key of the row that marks where they belong

_strict_json = json.JSONEncoder(allow_nan=False).encode


def json_pieces(result: Result) -> Iterator[bytes]:
    """Yield the content of result.json, piece by piece."""
    yield from (text.encode() for text in _indented(result, depth=0))
    yield b"\n"


def _indented(value: Any, depth: int) -> Iterator[str]:
    newline = "\n" + " " * (depth + 1)
    if isinstance(value, Mapping) and value:
        for number, (key, member) in enumerate(value.items()):
            yield f"{',' if number else '{'}{newline}{_strict_json(key)}: "
            yield from _indented(member, depth + 1)
        yield newline[:-1] + "}"
    elif _is_list(value) and value:
        for number, batch in enumerate(batches(value)):
            yield ("," if number else "[") + newline + f",{newline}".join(map(_strict_json, batch))
        yield newline[:-1] + "]"
    else:
        yield _strict_json(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str)


def load_json(path: Path) -> tuple[Any, dict[tuple[str, str], Sequence[Record]]]:
    """Return the file's content, and the tables that were taken out of it, by analysis and name.

    A file that has another layout, because it was edited or an earlier cfcli wrote it, is read in
    the ordinary way. This raises ValueError if the file is not JSON.
    """
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        return _load_line_by_line(path)
    return json.loads(path.read_bytes()), {}


def _load_line_by_line(path: Path) -> tuple[Any, dict[tuple[str, str], Sequence[Record]]]:
    outline: list[bytes] = []
    found: list[Sequence[Record]] = []
    with path.open("rb") as file:
        for are_rows, lines in groupby(file, lambda line: line.startswith(_ROW_START)):
            if are_rows:
                outline.append(json.dumps({_STAND_IN: len(found)}).encode())
                found.append(sequence_of(pack(_parsed_rows(lines))))
            else:
                outline.append(b"".join(lines))
    content = json.loads(b"".join(outline))
    tables = {
        (name, table): found[rows[0][_STAND_IN]]
        for name, analysis in content["analyses"].items()
        for table, rows in analysis["tables"].items()
        if len(rows) == 1 and _STAND_IN in rows[0]
    }
    if len(tables) != len(found):
        raise ValueError("some of the lines are not whole tables")
    return content, tables


def _parsed_rows(lines: Iterator[bytes]) -> Iterator[Record]:
    for batch in batches(lines):
        text = b"".join(batch).rstrip().removesuffix(b",")
        yield from conforming(list[Record], json.loads(b"[" + text + b"]"))


def fingerprint(result: Result) -> str:
    """Return a hash of the analyses without their times, so that equal runs hash alike."""
    timeless = {}
    for name, analysis in result["analyses"].items():
        outline = conforming(AnalysisResult, analysis | {"tables": {}, "seconds": 0.0})
        timeless[name] = outline | {"tables": analysis["tables"]}
    digest = hashlib.sha256()
    for text in _sorted_json(timeless):
        digest.update(text.encode())
    return digest.hexdigest()


def _sorted_json(value: Any, name: str = "") -> Iterator[str]:
    """Yield the text of `json.dumps(value, sort_keys=True)`, which stored fingerprints are of."""
    if isinstance(value, Mapping):
        yield "{"
        for number, key in enumerate(sorted(value)):
            yield f"{', ' if number else ''}{json.dumps(key)}: "
            yield from _sorted_json(value[key], key)
        yield "}"
    elif _is_list(value):
        yield "["
        for number, batch in enumerate(batches(value)):
            are_rows = isinstance(batch[0], dict) and name != "note_details"
            items = conforming(list[Record], batch) if are_rows else batch
            yield (", " if number else "") + json.dumps(items, sort_keys=True)[1:-1]
        yield "]"
    else:
        yield json.dumps(value)


def is_edited(result: Result) -> bool:
    """Tell whether the analyses have changed since cfcli stored them."""
    stored = result["provenance"].get("analyses_sha256")
    return stored is not None and stored != fingerprint(result)
