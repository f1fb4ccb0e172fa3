"""Read YAML into a Document, within limits on its size; and write YAML.

Scalars stay text, and each key's own reader decides what its text means. So YAML 1.1 never gets
to turn `no` into false, `010` into 8 or `1:30` into 90.
"""

from __future__ import annotations

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from cfcli.inputs.errors import KeyPath, Span, quoted
from cfcli.inputs.spelling import looks_most_like
from cfcli.inputs.yaml.document import Document, Fields, Items, Raw, Text
from cfcli.quick_dataclass import dataclass

MAX_BYTES = 2_000_000
MAX_DEPTH = 32
MAX_VALUES = 200_000  # counted after aliases are expanded


def read_document(path: Path) -> Document:
    """Read a case file. Raises InputError."""
    document = Document(str(path))
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        fix = "give the path of a case file; `cfcli new` starts one."
        with suppress(OSError):
            if guess := looks_most_like(
                path.name, (each.name for each in path.parent.glob("*.y*ml"))
            ):
                fix = fix if path.exists() else f"did you mean {quoted(path.parent / guess)}?"
        document.refuse(None, "the file cannot be read", f"{error.strerror}.", fix)
    return parse_document(content, str(path))


def parse_document(content: bytes, file: str) -> Document:
    """Parse the content of a case file. Raises InputError."""
    document = Document(file, content=content)
    if len(content) > MAX_BYTES:
        document.refuse(
            Span(1, 1),
            "the file is too large",
            f"a case file may hold at most {MAX_BYTES // 10**6} MB.",
            "check that this is the case file, or merge blocks of equal load.",
        )
    document.sha256 = hashlib.sha256(content).hexdigest()
    text = _decode(content, document)
    document.lines = text.split("\n")
    tree = _Composer(document, text).compose()
    document.root = None if tree is None else _expand(tree, (), document)
    return document


def with_plain_spaces(text: str) -> str:
    """Replace the no-break spaces that pasted text brings, which YAML would take for letters."""
    return re.sub("[\u00a0\u2009\u202f\x85\u2028\u2029]", " ", text)


def _decode(content: bytes, document: Document) -> str:
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if utf16 else ["utf-8-sig", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = with_plain_spaces(re.sub("\r\n?", "\n", text))
        if bad := re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text):
            document.refuse(
                Span(text.count("\n", 0, bad.start()) + 1, 1),
                "the file is not plain text",
                f"it holds the control character U+{ord(bad[0]):04X}.",
                "remove that character, or save the file as UTF-8 text.",
            )
        return text
    document.refuse(
        Span(1, 1),
        "the file is not plain text",
        "it is not in UTF-8, UTF-16 or the Western Windows encoding.",
        "save it as UTF-8 text.",
    )


@dataclass(slots=True)
class _Node:
    """A parsed value. An alias shares its anchor's node until `_expand` copies it."""

    span: Span
    content: str | list[_Node] | dict[str, tuple[Span, _Node]] | None
    size: int = 1
    depth: int = 1


def _span(event: Any) -> Span:
    start, end = event.start_mark, event.end_mark
    length = end.column - start.column if end.line == start.line else 1
    return Span(start.line + 1, start.column + 1, max(length, 1))


def _misaligned(lines: list[str]) -> str | None:
    """Say how the last line's key fails to line up with those above; or return None."""
    keys = [
        (number, len(key[1]), len(key[2]), bool(key[3]))
        for number, line in enumerate(lines, 1)
        if (key := re.match(r"(( *)(?:- +)?)\w[\w. -]*:(?:\s+([^\s#&])|\s|$)", line))
    ]
    if len(keys) < 2 or keys[-1][0] != len(lines) or keys[-1][1] != keys[-1][2]:
        return None
    indent = keys[-1][1]
    number, outer, _, has_value = next((k for k in keys[-2::-1] if k[1] <= indent), keys[0])
    if outer == indent or (number == keys[-2][0] and not has_value):
        return None
    if not has_value:  # it opens a section, whose first key sets the indentation
        number, outer, *_ = next(key for key in keys if key[0] > number)
    return f"this key is indented by {indent} spaces, but that on line {number} by {outer}."


class _Composer:
    """Builds nodes from the parser's events, and refuses a file that is too large or too deep."""

    def __init__(self, document: Document, text: str) -> None:
        self._document = document
        loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
        self._events: Iterator[Any] = yaml.parse(text, loader)
        self._anchors: dict[str, _Node] = {}
        self._values = 0

    def compose(self) -> _Node | None:
        root = None
        try:
            for event in self._events:
                if isinstance(event, yaml.NodeEvent):
                    node = self._node(event, 1)
                    if root is not None and node.content is not None:
                        self._document.refuse(
                            node.span,
                            "the file holds a second YAML document",
                            'a line of "---" starts a new document, and a case is one document.',
                            'remove the "---", or give each case its own file.',
                        )
                    root = root if node.content is None else node
        except yaml.MarkedYAMLError as error:
            self._refuse_syntax(error)
        except yaml.YAMLError as error:
            self._document.refuse(Span(1, 1), "this is not valid YAML", str(error), "retype it.")
        return root

    def _refuse_syntax(self, error: yaml.MarkedYAMLError) -> NoReturn:
        mark, begun = error.problem_mark, error.context_mark
        span = Span(mark.line + 1, mark.column + 1) if mark else Span(1, 1)
        if "depth" in str(error.problem):  # libyaml's own limit, met while it looks ahead
            self._count(span, 0, MAX_DEPTH + 1)
        cause = f"{error.problem}."
        if begun and error.context:
            cause = f"{error.problem}, {error.context} that starts on line {begun.line + 1}."
        fix = 'check the indentation and the brackets, and quote any text that holds ": ".'
        if "\t" in "".join(self._document.lines[span.line - 1 : span.line]):
            fix = "indent with spaces; YAML does not allow tabs."
        elif "flow" not in str(error.context) and (
            misaligned := _misaligned(self._document.lines[: span.line])
        ):
            cause, fix = misaligned, "line up the keys of one section, and indent those within it."
        self._document.refuse(span, "this is not valid YAML", cause, fix)

    def _node(self, event: Any, depth: int) -> _Node:
        span = _span(event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._document.refuse(
                    span,
                    f"the alias *{event.anchor} has no anchor",
                    "an alias repeats a complete value that is marked earlier in the file.",
                    f"mark that value with &{event.anchor}, outside and above this one.",
                )
            node = self._anchors[event.anchor]
            self._count(span, node.size, depth + node.depth - 1)
            return node
        self._count(span, 1, depth)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            self._document.report(
                span,
                f"the YAML tag {quoted(event.tag)} is not allowed",
                "a case holds only text, numbers, lists and mappings.",
                "remove the tag.",
            )
        before = self._values
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null")
            node = _Node(span, None if empty else event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = list(self._children(depth))
            node = _Node(span, items, depth=1 + max((item.depth for item in items), default=0))
            self._check_commas(items)
        else:
            children = list(self._children(depth))
            node = _Node(span, self._mapping(children[::2], children[1::2]))
            node.depth += max((child.depth for child in children), default=0)
        node.size += self._values - before
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _children(self, depth: int) -> Iterator[_Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _count(self, span: Span, values: int, depth: int) -> None:
        self._values += values
        if depth > MAX_DEPTH:
            self._document.refuse(
                span,
                "the file is nested too deeply",
                f"lists and mappings may be nested at most {MAX_DEPTH} deep.",
                "check for a missing closing bracket.",
            )
        if self._values > MAX_VALUES:
            self._document.refuse(
                span,
                "the file holds too many values",
                f"a case may hold {MAX_VALUES} keys and values, with its aliases expanded.",
                "use fewer aliases, or merge blocks of equal load.",
            )

    def _mapping(self, keys: list[_Node], values: list[_Node]) -> dict[str, tuple[Span, _Node]]:
        own: dict[str, tuple[Span, _Node]] = {}
        for key, value in zip(keys, values, strict=True):
            if not isinstance(key.content, str):
                self._document.report(
                    key.span, "this key is not a name", "a key must be text.", "name the key."
                )
            elif key.content in own:
                self._document.report(
                    key.span,
                    f"the key {quoted(key.content)} is repeated",
                    f"it is also on line {own[key.content][0].line}, and only one could count.",
                    "remove or rename one of them.",
                )
            else:
                own[key.content] = key.span, value
        if "<<" in own:
            span, merged = own.pop("<<")
            for source in merged.content if isinstance(merged.content, list) else [merged]:
                if isinstance(source.content, dict):
                    own |= {key: entry for key, entry in source.content.items() if key not in own}
                else:
                    self._document.report(
                        span, "<< merges only mappings", "this is not one.", "write <<: *anchor."
                    )
        return own

    def _check_commas(self, items: list[_Node]) -> None:
        """Report a comma that the spacing shows to be inside a number, as in [34,500, -6000]."""
        joined, spaced = [], False
        for left, right in pairwise(items):
            gap = right.span.column - left.span.column - left.span.length
            spaced |= gap > 1
            text = f"{left.content},{right.content}" if left.size == right.size == 1 else ""
            if gap == 1 and left.span.line == right.span.line and re.match(r"[-+]?\d+,\d", text):
                joined.append((left.span, text))
        for span, text in joined if spaced else []:
            self._document.report(
                Span(span.line, span.column, len(text)),
                f"{quoted(text)} would be read as two entries",
                "in a list, every comma starts a new entry.",
                "write numbers with a decimal point and no separators, or add a space.",
            )


def _expand(node: _Node, path: KeyPath, document: Document) -> Raw:
    # A collection is best pointed at by its key, which is on the line a reader would look for.
    at_key = not isinstance(node.content, str) and path in document.keys
    document.values[path] = document.keys[path] if at_key else node.span
    raw: Text | Items | Fields
    if node.content is None:
        return None
    if isinstance(node.content, str):
        raw = Text(node.content)
    elif isinstance(node.content, list):
        raw = Items(_expand(item, (*path, i), document) for i, item in enumerate(node.content))
    else:
        raw = Fields()
        for key, (span, value) in node.content.items():
            document.keys[*path, key] = span
            raw[key] = _expand(value, (*path, key), document)
    raw.path = path
    return raw


def as_yaml(content: Any) -> str:
    """Return lists, mappings and values as the text of a YAML file."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): plain(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(plain, value))
        return "".join(value) if isinstance(value, str) else value

    return yaml.safe_dump(
        plain(content), sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )


def flow(raw: object) -> str:
    """Return a raw value on one line, in braces and brackets but without quotes."""
    if isinstance(raw, dict):
        return "{" + ", ".join(f"{key}: {flow(value)}" for key, value in raw.items()) + "}"
    return f"[{', '.join(map(flow, raw))}]" if isinstance(raw, list) else str(raw or "")
