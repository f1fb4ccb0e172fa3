"""Read a call's outputs. Whatever is not plainly one finite number makes the call a failed one."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from cfcli.inputs.errors import listed, quoted
from cfcli.inputs.external.program import OUTPUTS_FILE, PRINTOUT_FILE, OutputPlace

# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))"
    r"(?:[eEdDqQ](?P<exponent>[-+]?[0-9]+)|(?P<bare>[-+][0-9]{3}))?"
)
_GOES_ON = re.compile(r"[0-9]|\.[0-9]|[eEdDqQ][-+]?[0-9]|[-+][0-9]{3}(?![0-9.])")
_ENDS_IN_AN_EXPONENT = re.compile(r"[0-9.][eEdD][-+]?$")
_ENDS_IN_A_NUMBER = re.compile(r"(?:[0-9]|(?<![-\w])-|(?<![A-Za-z.])\.)$")  # and not in a leader
_FIXED_WIDTH = re.compile(r"\(\.\{[0-9]+\}\)")
_LONGEST_LINE = 2**24  # characters
_EXCERPT_LINES, _EXCERPT_WIDTH = 3, 80


class NoOutputs(Exception):
    """A call gave no outputs. The message is a clause that says why."""


def read_outputs(folder: Path, places: Mapping[str, OutputPlace]) -> tuple[float, ...]:
    """Return the outputs that a program has left in its folder. Raises NoOutputs."""
    in_json = [name for name, place in places.items() if place.file is None]
    found = dict(zip(in_json, _from_json(folder, in_json) if in_json else (), strict=True))
    return tuple(
        found[name] if place.file is None else _by_pattern(folder, place.file, name, place)
        for name, place in places.items()
    )


def check_printout(folder: Path, fails_on: str) -> None:
    """Raise NoOutputs if a line that the program printed matches the pattern."""
    pattern, lines = re.compile(fails_on), _lines(folder, PRINTOUT_FILE)
    for line in lines:
        if pattern.search(line):
            # A solver names the culprit in the lines that follow, far from the end of its log.
            after = _excerpt(lines)
            text = f'it printed "{line.strip()[:200]}", which matches fails_on'
            raise NoOutputs(f'{text}, and then "{after}"' if after else text)


def _excerpt(lines: Iterable[str]) -> str:
    """Return the first few lines that are not blank, as one."""
    words = (" ".join(line.split())[:_EXCERPT_WIDTH] for line in lines)
    return " / ".join(islice(filter(None, words), _EXCERPT_LINES))


def named_numbers(given: Any, names: Sequence[str], source: str) -> tuple[float, ...]:
    """Return the numbers that a mapping has under these names. Raises NoOutputs."""
    if not hasattr(given, "keys"):
        cause = f"{source} is {quoted(given)}, and not a mapping with {listed(names, 'and')}"
        raise NoOutputs(cause)
    for name in names:
        if name not in given:
            raise NoOutputs(
                f"{source} lacks {name}; it has {listed(map(quoted, given.keys()), 'and')}"
            )
    return tuple(finite_number(given[name], f"{name} in {source}") for name in names)


def finite_number(value: Any, subject: str) -> float:
    """Return a value as a float if it is one finite number. Raises NoOutputs."""
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):  # NumPy's numbers and arrays
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise NoOutputs(f"{subject} is {quoted(value)}, which is not a number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise NoOutputs(f"{subject} is {number}")
    return number


def _from_json(folder: Path, names: Sequence[str]) -> tuple[float, ...]:
    try:
        given = json.loads(_within(folder, OUTPUTS_FILE).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise NoOutputs(f"{OUTPUTS_FILE} cannot be read as JSON ({error})") from None
    return named_numbers(given, names, OUTPUTS_FILE)


def _by_pattern(folder: Path, file: str, name: str, place: OutputPlace) -> float:
    pattern, chosen = re.compile(place.pattern), list[tuple[int, re.Match[str]]]()

    def value(number: int, found: re.Match[str]) -> float:
        return _number(found, f"{name} in line {number} of {file}")

    for number, line in enumerate(_lines(folder, file), start=1):
        if (found := pattern.search(line)) is None:
            continue
        if place.match == "first":
            return value(number, found)
        if place.match == "only" and chosen and value(*chosen[0]) != value(number, found):
            raise NoOutputs(
                f"lines {chosen[0][0]} and {number} of {file} give different values of {name}; "
                'narrow its pattern, or add "match: first" or "match: last"'
            )
        chosen = [(number, found)]
    if not chosen:
        start = _excerpt(_lines(folder, file))
        content = f'it starts with "{start}"' if start else "it is empty"
        raise NoOutputs(f"no line of {file} matches the pattern of {name}; {content}")
    return value(*chosen[0])


def _number(found: re.Match[str], subject: str) -> float:
    group = found.re.groups
    text = (found[group] or "").strip()
    if (parts := _NUMBER.fullmatch(text)) is None or (parts["bare"] and "." not in text):
        hint = "" if group else "; put round brackets about the number in the pattern"
        raise NoOutputs(f"{subject} is {quoted(text)}, which is not a number{hint}")
    if _is_cut(found, text):
        raise NoOutputs(
            f"{subject} is {quoted(text)}, which is only a part of the number there; "
            r"mark it with (\S+) in the pattern"
        )
    exponent = parts["exponent"] or parts["bare"] or "0"
    return finite_number(float(f"{parts['digits']}e{exponent}"), subject)


def _is_cut(found: re.Match[str], text: str) -> bool:
    """Return whether a pattern has taken a part of a number, such as the 4.1 of -4.1E-02."""
    if _FIXED_WIDTH.search(found.re.pattern):  # Columns of a fixed width may touch each other.
        return False
    start = found.string.index(text, found.start(found.re.groups))
    before, after = found.string[max(start - 3, 0) : start], found.string[start + len(text) :]
    has_exponent = not re.fullmatch(r"[-+]?[0-9.]+", text)
    return bool(
        (not has_exponent and _GOES_ON.match(after))
        or _ENDS_IN_AN_EXPONENT.search(before)
        or (text[0] not in "+-" and _ENDS_IN_A_NUMBER.search(before))
    )


def _lines(folder: Path, name: str) -> Iterator[str]:
    try:
        with (path := _within(folder, name)).open("rb") as file:
            is_wide = file.read(2) in (b"\xff\xfe", b"\xfe\xff")
        with path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace") as text:
            while line := text.readline(_LONGEST_LINE):
                yield line.removesuffix("\n")
    except OSError as error:
        raise NoOutputs(f"{name} cannot be read ({error.strerror})") from None


def _within(folder: Path, name: str) -> Path:
    path = folder / name
    if not path.is_file():
        raise NoOutputs(f"it wrote no {name}")
    if not path.resolve().is_relative_to(folder.resolve()):
        raise NoOutputs(f"{name} is a link that leads out of the call's folder")
    return path
