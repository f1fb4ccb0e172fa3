"""The words and marks that stand in a cell in place of a number, or that flag a run-out."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.inputs.data.cells import plain
from cfcli.inputs.data.grid import Cell, as_text
from cfcli.inputs.errors import Invalid, quoted

_ERROR = re.compile(  # in any language of a spreadsheet; and the two marks of our own readers
    r"#[A-ZÀ-Ý¡¿][A-ZÀ-Ý/ _]*(?:/0)?[!?]|#N/?[ABDV]|#GETTING_DATA|#{3,}|Err:\d+"
    r"|#NO STORED VALUE|#EMPTY FORMULA"
)
_STATUS_CODE = re.compile(r"\[-\d+\].*|[-+]?1\.#[A-Z]+\d*")  # as in [-11059] No Good Data
_KNOWN = re.compile(
    r"[-+]?(nan|inf(inity)?)|n/?a|null|none|missing|bad.*|.*timeout|shutdown|no ?(good )?data.*"
    r"|(calc |comm |sensor )?fail(ed)?|error|invalid|scan off|intf shut|pt created|configure"
    r"|out of serv.*|off-?line|not connect.*|(over|under) ?(range|flow)|[?*]+"
)
_OVER_RANGE = re.compile(r"\+?over.*|\+?inf(inity)?|o\.?l\.?|.*high.*")

# Loggers write these where they have no reading. So do those that use the largest float.
_SENTINELS = np.array(
    [999, 999.25, 999.9, 999.99, 7999, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999]
)
_HUGE = 1e20
_APART = 3.0  # times the size of every other reading, from which such a number is no reading

_RUNOUT = (
    r"run ?outs?|(?<![a-z] )ro\b|(right )?censored|suspen(ded|sion)|surviv(ed|al|or)|stopped|intact"
)
_RUNOUT += r"|interrupted|discontinued|terminated|running|ongoing|in progress|durchl(ä|ae)ufer"
_FAILED = r"fail(ed|ure)?|broken?|break|fractured?|ruptured?|crack(ed)?|bruch"
_WORDS = {
    True: re.compile(rf"{_RUNOUT}|(un|non? ?|(did )?not )({_FAILED})|dnf"),
    False: re.compile(rf"{_FAILED}|(un|non? ?|not )({_RUNOUT})"),
}
_ANSWERS = {
    **dict.fromkeys(["1", "yes", "y", "true", "x", "*", "+", ">", "✓", "ja", "wahr", "oui"], True),
    **dict.fromkeys(["0", "no", "n", "false", "nein", "falsch", "non"], False),
}
_INITIALS = {"f": False, "s": True, "c": True, "→": True}  # R may be ruptured, or run-out
_MARKED_RUNOUT = re.compile(rf"[>≥]=? ?(.+)|(.+?) ?(?:\+|→|\(?(?:{_WORDS[True].pattern})\)?)")


def is_error(cell: Cell) -> bool:
    """Return whether it is a spreadsheet's error value, such as #DIV/0!."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell.strip()) is not None


def is_known_status(cell: Cell) -> bool:
    """Return whether it surely stands for a missing reading, and so cannot be part of a header."""
    return isinstance(cell, str) and bool(
        is_error(cell)
        or _KNOWN.fullmatch(plain(cell).casefold())
        or _STATUS_CODE.fullmatch(cell.strip())
    )


def is_status(cell: Cell) -> bool:
    """Return whether a logged cell holds no reading.

    Historians have too many words for that to list.
    """
    return isinstance(cell, str) and (not re.search(r"\d", cell) or is_known_status(cell))


def is_over_range(word: str) -> bool:
    """Return whether a status word says that the true value was above what the sensor can read."""
    return _OVER_RANGE.fullmatch(word.strip('"').casefold()) is not None


def is_sentinel(number: float) -> bool:
    """Return whether a number is one that loggers write in place of a missing reading."""
    return abs(number) >= _HUGE or bool(np.isclose(abs(number), _SENTINELS, 1e-9, 0).any())


def sentinels_among(numbers: Array) -> list[float]:
    """Return the customary marks for "no reading" that stand far apart from the other numbers."""
    found: list[float] = []
    while numbers.size:
        low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
        if not is_sentinel(largest := float(low if abs(low) > abs(high) else high)):
            break
        numbers = numbers[numbers != largest]
        found.append(largest)
    rest = np.fmax.reduce(np.abs(numbers)) if found and numbers.size else np.nan
    return [each for each in found if abs(each) > _APART * rest > 0 or abs(each) >= _HUGE]


def _flag_text(cell: Cell) -> str:
    text = re.sub("[.,]0+$", "", plain(as_text(cell)).casefold())
    return " ".join(re.sub(r"(?<=\w)[-_.]", " ", text).split())


def outcome(cell: Cell) -> bool | None:
    """Return True for a word that means a run-out, False for a failure, and else None."""
    text = _flag_text(cell)
    if exact := [meaning for meaning, words in _WORDS.items() if words.fullmatch(text)]:
        return exact[0]
    # A remark such as "still running" or "failed at the weld toe" says as much.
    rest, count = re.subn(rf"\b(?:{_WORDS[True].pattern})\b", "", text)
    has_failed = re.search(rf"\b(?:{_FAILED})\b", rest) is not None
    is_clear = bool(count) != has_failed and not re.search(r"\b(not?|non|without)\b", rest)
    return bool(count) if is_clear else None


def marks_runouts(cells: Sequence[Cell]) -> bool:
    """Return whether the filled cells of a column seem to say that some tests ran out."""
    texts = set(map(_flag_text, cells))
    return any(map(outcome, cells)) or texts in ({"f", "s"}, {"f", "c"}, {"→"})


def names_runouts(header: str) -> bool:
    """Return whether a yes under this header would mark a run-out."""
    return re.search("run ?out|censor|unbroken|suspend|survived", _flag_text(header)) is not None


def names_heats(header: str) -> bool:
    """Return whether a column under this header would say which heat each test is of."""
    pattern = r"(?i)(heat|cast|melt|lot|batch)([ _.-]*(no\.?|nr\.?|number|id|name|code|#))?"
    return re.fullmatch(pattern, header.strip()) is not None


def names_failures(header: str) -> bool:
    """Return whether a yes under this header would mark a failure."""
    found = re.fullmatch(rf"((is|has) ?)?({_FAILED}|event)\W*(\(.*\))?", _flag_text(header))
    return found is not None and not names_runouts(header)


def flag(cell: Cell, *, asks_failed: bool = False) -> bool:
    """Read whether a test ran out; or, if `asks_failed`, whether it failed. Raises Invalid."""
    if (is_runout := outcome(cell)) is not None:
        return is_runout != asks_failed
    if (text := _flag_text(cell)) in _INITIALS and not asks_failed:
        return _INITIALS[text]
    if text not in _ANSWERS:
        cause = f"it is {quoted(cell) if text else 'empty'}."
        fix = "write 1 or 0, yes or no, or words such as run-out and failure."
        raise Invalid("is not a flag", cause, fix)
    return _ANSWERS[text]


def yes_or_no(cell: Cell) -> bool:
    """Read whether a flaw was found. Raises Invalid."""
    answers = _ANSWERS | {"found": True, "not found": False, "none": False}
    if (text := _flag_text(cell)) not in answers:
        cause, fix = f"it is {quoted(cell)}.", "write yes or no, 1 or 0, or found and not found."
        raise Invalid("has a found that is neither yes nor no", cause, fix)
    return answers[text]


def without_runout_mark(cell: Cell) -> str | None:
    """Return the life in a cell such as ">2e6" or "30000 (unbroken)", or None if it has no mark."""
    if not isinstance(cell, str):
        return None
    found = _MARKED_RUNOUT.fullmatch(re.sub("(?<=run)-", " ", plain(cell).casefold()))
    return (found[1] or found[2]) if found else None
