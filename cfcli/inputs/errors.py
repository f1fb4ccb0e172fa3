"""Input errors: each has a place, a cause and a fix."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from cfcli.inputs.spelling import looks_most_like, suggestion
from cfcli.quick_dataclass import dataclass

# Where a value stands in a case, such as ("loading", "blocks", 0, "stress").
KeyPath: TypeAlias = tuple[str | int, ...]

_EXCERPT_WIDTH = 110


def dotted(path: KeyPath) -> str:
    """Return a path as a message shows it, such as material.creep_life.C."""
    return ".".join(map(str, path)) or "the case"


def quoted(text: object) -> str:
    """Return a user's text in quotes for a message, shortened if it is long."""
    text = str(text)
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def flow_text(text: str) -> str:
    """Return a user's text as a case must write it within brackets or braces."""
    is_plain = re.fullmatch(r"\w[\w .()/°^*-]*(?<! )", text) and text.casefold() != "null"
    return text if is_plain else "'" + text.replace("'", "''") + "'"


def listed(words: Iterable[str], last: str = "or") -> str:
    """Return words as a list in a sentence, such as "a, b or c"."""
    *others, final = list(words) or ["none"]
    return f"{', '.join(others)} {last} {final}" if others else final


def choose_from(word: str, candidates: Iterable[str]) -> str:
    """Return the fix for a word that is not among the candidates."""
    options = list(candidates)
    guess = suggestion(word, options)
    return f'did you mean "{guess}"?' if guess else f"use {listed(options[:30])}."


def choose_like(name: str, candidates: Iterable[str]) -> str:
    """Return the fix for a name in a user's file that is not among the candidates."""
    guess = looks_most_like(name, options := list(candidates))
    return f'did you mean "{guess}"?' if guess else f"use {listed(options[:30])}."


class Invalid(ValueError):
    """Raised while a value is read. `fault` completes a sentence that starts with its path."""

    def __init__(self, fault: str, cause: str, fix: str, *, below: KeyPath = ()) -> None:
        super().__init__(fault)
        self.fault, self.cause, self.fix, self.below = fault, cause, fix, below


class Reported(ValueError):
    """Stops the reading of a value whose error has been reported already."""


@dataclass(frozen=True, slots=True)
class Span:
    """A place in a case file: its line, its column and its length."""

    line: int  # from 1, as is the column
    column: int
    length: int = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Diagnostic:
    """An error or a warning about the input, with its place, its cause and its fix."""

    file: str
    headline: str
    cause: str
    fix: str
    span: Span | None = None
    source: str = ""  # the text of the span's line
    severity: Literal["error", "warning"] = "error"
    about: tuple[str, str] = ("", "")  # for a warning, its code and the path of its input

    def __str__(self) -> str:
        place = f"{self.file}:{self.span.line}:{self.span.column}" if self.span else self.file
        lines = [f"{place}: {self.severity}: {self.headline}"]
        if self.span and self.source.strip():
            lines += self._excerpt(self.span)
        lines += [f"cause: {self.cause}", f"fix:   {self.fix}"]
        return "\n".join(map(printable, lines))

    def _excerpt(self, span: Span) -> list[str]:
        start = max(0, span.column - _EXCERPT_WIDTH + 30)
        shown = self.source[start : start + _EXCERPT_WIDTH]
        indent = span.column - 1 - start
        carets = "^" * max(1, min(span.length, len(shown) - indent))
        number = f"{span.line:>4}"
        return [f"{number} | {shown}", f"{' ' * len(number)} | {' ' * indent}{carets}"]


class InputError(Exception):
    """Everything that is wrong with an input, in the order of the file."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = in_file_order(diagnostics)
        super().__init__("\n\n".join(map(str, self.diagnostics)))

    def __reduce__(self) -> tuple[type[InputError], tuple[list[Diagnostic]]]:
        return InputError, (self.diagnostics,)  # so that it can come back from another process


def in_file_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return each distinct diagnostic once, in the order of their places."""
    unique = dict.fromkeys(diagnostics)
    return sorted(unique, key=lambda d: (d.span.line, d.span.column) if d.span else (0, 0))


def printable(text: str) -> str:
    """Return the text without the characters that could steer a terminal."""
    joiners = "\u200c\u200d"  # some scripts and emoji are spelt with these
    return "".join(c if c.isprintable() or c in joiners else " " for c in text)
