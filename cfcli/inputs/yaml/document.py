"""A file as text, lists and mappings that remember where they stand, and what is wrong with it."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NoReturn, TypeAlias

from cfcli.inputs.errors import Diagnostic, InputError, KeyPath, Span
from cfcli.quick_dataclass import dataclass

MAPPING_FILE = "<case>"  # stands for the file of a case that was given as a Python mapping


class Text(str):
    """A single value of a case, as text that knows where it stands."""

    path: KeyPath = ()
    source = ""  # where the case says that it comes from


class Items(list[Any]):
    """A list in a case, which knows where it stands."""

    path: KeyPath = ()
    source = ""


class Fields(dict[str, Any]):
    """A mapping in a case, which knows where it stands."""

    path: KeyPath = ()
    source = ""


Raw: TypeAlias = Text | Items | Fields | None


@dataclass(eq=False)
class Document:
    """A case file as raw values, with the place of each and the diagnostics so far."""

    file: str
    lines: list[str] = field(default_factory=list)
    content: bytes = b""
    sha256: str = ""
    settings: list[str] = field(default_factory=list)  # of --set, numbered on from the last line
    places: Mapping[str, Path] | None = None  # of the files that it names, once it has left home
    # A caller's Python functions, by the text that stands for each in `external.command`.
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    # Where a caller's arrays and data frames are kept, by the name that stands for each as a file.
    tables: Mapping[str, Path] = field(default_factory=dict)
    keeps_first_stream: bool = False  # It was archived before `monte_carlo` had a second one.
    root: Raw = None
    keys: dict[KeyPath, Span] = field(default_factory=dict)
    values: dict[KeyPath, Span] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def report(
        self,
        where: KeyPath | Span | None,
        headline: str,
        cause: str,
        fix: str,
        severity: Literal["error", "warning"] = "error",
        about: tuple[str, str] = ("", ""),
    ) -> None:
        """Add a diagnostic at a path, or at a span of the file."""
        span = self.span_of(where) if isinstance(where, tuple) else where
        file, lines = self.file, self.lines
        if span and self.settings and span.line > len(lines):
            file, lines, span = "--set", self.settings, replace(span, line=span.line - len(lines))
        source = lines[span.line - 1] if span and span.line <= len(lines) else ""
        self.diagnostics.append(
            Diagnostic(
                file=file,
                headline=headline,
                cause=cause,
                fix=fix,
                span=span,
                source=source,
                severity=severity,
                about=about,
            )
        )

    def refuse(self, where: KeyPath | Span | None, headline: str, cause: str, fix: str) -> NoReturn:
        """Report an error after which nothing more can be read."""
        self.report(where, headline, cause, fix)
        raise InputError(self.diagnostics)

    def find(self, name: str) -> Path:
        """Return the path of a file that the case names."""
        if self.places is not None:
            return self.places.get(name, Path(os.devnull, "not packed"))
        return self.tables.get(name) or Path(self.file).parent / name

    @property
    def home(self) -> str:
        """What a message calls the folder from which the case's relative paths start."""
        return "the working directory" if self.file == MAPPING_FILE else "the case file's folder"

    def has_file(self, name: str) -> bool:
        """Return whether a file that the case names exists."""
        return name in self.places if self.places is not None else os.path.isfile(self.find(name))  # noqa: PTH113

    def files_like(self, pattern: str) -> list[str]:
        """Return the names of the files that match a pattern such as logs/*.csv."""
        if self.places is not None:
            names = list(self.places)
        else:
            found = glob.glob(pattern, root_dir=Path(self.file).parent)  # noqa: PTH207
            names = [Path(name).as_posix() for name in found if self.has_file(name)]
        # The same test serves on every system, so that an archive finds the files it was made with.
        parts = PurePosixPath(pattern.replace("\\", "/").casefold()).parts
        return [
            name
            for name in names
            if len(own := PurePosixPath(name.casefold()).parts) == len(parts)
            and all(map(fnmatchcase, own, parts))
            and not own[-1].startswith("~$")  # the lock that Excel keeps beside an open workbook
        ]

    def span_of(self, path: KeyPath) -> Span:
        """Return where the value at a path stands, or else the nearest value that holds it."""
        while path and path not in self.values:
            path = path[:-1]
        return self.values.get(path, Span(1, 1))

    @property
    def error_count(self) -> int:
        """The number of errors that have been reported so far."""
        return sum(diagnostic.severity == "error" for diagnostic in self.diagnostics)


def leaves(raw: Raw, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield the dotted path and the text of every single value within a raw value."""
    if isinstance(raw, Fields | Items):
        for key, child in raw.items() if isinstance(raw, Fields) else enumerate(raw):
            yield from leaves(child, f"{path}.{key}" if path else str(key))
    elif isinstance(raw, str):
        yield path, raw


def as_raw(value: Any, path: KeyPath) -> Any:
    """Return plain text, lists and mappings as if they had been written at the path."""
    raw: Text | Items | Fields
    if isinstance(value, dict):
        raw = Fields({key: as_raw(each, (*path, key)) for key, each in value.items()})
    elif isinstance(value, list):
        raw = Items(as_raw(each, (*path, i)) for i, each in enumerate(value))
    else:
        raw = Text(value)
    raw.path = path
    return raw
