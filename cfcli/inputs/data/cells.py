"""Read one cell as a number or a duration. What could be read in two ways is refused."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from cfcli.inputs.data.grid import Cell, PerCent
from cfcli.inputs.data.request import Decimal
from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.units.quantities import LARGEST, NUMBER

_MARKS = {"point": ".", "comma": ","}
_NAMES = {mark: name for name, mark in _MARKS.items()}
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:[{0}][0-9]{{3}})+"
_UNIT = r"(?:[^0-9.,].*)?"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_DIGITS_ALIKE = str.maketrans("23456789", "11111111")
_SPACED_THOUSANDS = re.compile(_GROUPED.format(" '’") + r"(?![0-9])")
_ON_THE_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? ?|[. ](?=\d\d?:\d\d:)))?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r"(?P<half> ?[AaPp][Mm])?"
)
_AMOUNT = r"(\d+(?:\.\d+)?(?:e-?\d+)?)"
_ISO_DURATION = re.compile(rf"P(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")


def plain(cell: str) -> str:
    """Return the text with typographic forms, such as a true minus or a thin space, made plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").translate(_INVISIBLE)
    return " ".join(cell.split())


def _digits(cell: str) -> str:
    """Also remove the spaces or apostrophes between thousands."""
    grouped = _SPACED_THOUSANDS.match(text := re.sub("^([-+]) ", r"\1", plain(cell)))
    return re.sub("[ '’]", "", grouped[0]) + text[grouped.end() :] if grouped else text


def _evidence(cell: str) -> Iterator[Decimal]:
    """Yield the marks in a cell that cannot be separators of thousands."""
    text = _digits(cell)
    for name, mark in (("point", "."), ("comma", ",")):
        found = re.fullmatch(rf"([-+]?[0-9.,]*[{mark}][0-9]+(?:[eE][-+]?[0-9]+)?){_UNIT}", text)
        if found and not re.fullmatch(_GROUPED.format(mark), found[1]):
            yield name  # type: ignore[misc]


def decimal_mark(columns: Sequence[Sequence[Cell]], delimiter: str | None) -> Decimal | None:
    """Return the commoner decimal mark, so that an error points to the odd cell out."""
    # Thousands of cells have only a few shapes, once their digits are made alike.
    texts = (cell for column in columns for cell in column if isinstance(cell, str))
    found = Counter[Decimal]()
    for shape, count in Counter(text.translate(_DIGITS_ALIKE) for text in texts).items():
        found.update(dict.fromkeys(_evidence(shape), count))
    if found:
        return max(found, key=found.__getitem__)
    # Without evidence, 21.000 may be thousands wherever the delimiter leaves room for commas.
    # To answer "comma" then makes such a cell ambiguous, so that the user is asked.
    dotted = [
        [cell.strip() for cell in column if isinstance(cell, str) and re.search(r"\.\d{3}", cell)]
        for column in columns
    ]
    if delimiter == "," or not any(dotted):
        return None
    is_round = all(cell.endswith("00") for column in dotted for cell in column)
    is_mixed = any(  # as in 950 and 1.234, or a workbook's text beside its numbers
        some and any(isinstance(c, float) or re.fullmatch(r"\s*[1-9]\d\d\s*", c) for c in column)
        for some, column in zip(dotted, columns, strict=True)
    )
    return "comma" if delimiter == ";" or is_round or is_mixed else None


def number(cell: Cell, decimal: Decimal | None, *, is_stated: bool, suffix: str = "") -> float:
    """Read a number, which may be followed by the unit `suffix`. Raises Invalid.

    A cell that is shown in per cent gives a `PerCent`.
    """
    if isinstance(cell, str):
        text = _digits(cell).removesuffix(suffix).strip() if suffix else _digits(cell)
        if text.endswith("%"):
            return PerCent(number(text[:-1], decimal, is_stated=is_stated) / 100)
        if not text:
            raise Invalid("is empty", "no row is ever left out.", "fill it in.")
        mark = _MARKS[decimal or "point"]
        other = "," if mark == "." else "."
        whole, point, rest = text.partition(mark)
        if other in whole and re.fullmatch(_GROUPED.format(other), whole):
            if not (is_stated or point or whole.count(other) > 1):
                cause = f"in {quoted(text)}, the {_NAMES[other]} could mark decimals or thousands."
                fix = 'add "decimal: point" or "decimal: comma" beside the file.'
                raise Invalid("is ambiguous", cause, fix)
            text = whole.replace(other, "") + point + rest
        digits = re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text.replace(mark, "."))  # Fortran's 1.5D+02
        if other in text or not re.fullmatch(NUMBER, digits):
            cause = f"{quoted(cell)} cannot be read as one, with a decimal {decimal or 'point'}."
            raise Invalid("is not a number", cause, "correct it.")
        cell = float(digits)
    if not abs(cell) < LARGEST:
        raise Invalid("is not a finite number", f"it is {cell}.", "correct it.")
    return cell


def is_duration(cell: Cell) -> bool:
    """Return whether a cell is a span of time, such as 12:30:00."""
    return duration_seconds(cell, in_minutes=False) is not None


def duration_seconds(cell: Cell, *, in_minutes: bool | None = None) -> float | None:
    """Read a duration such as 125:30:00 or PT1H30M, or return None for any other cell.

    `in_minutes` says whether 12:30 is minutes and seconds, or hours and minutes. Without it, such
    a cell raises Invalid.
    """
    if not isinstance(cell, str) or not (":" in cell or "P" in cell):
        return None
    if (found := _ISO_DURATION.fullmatch(text := plain(cell))) and any(found.groups()):
        amounts = zip(found.groups(), (86400, 3600, 60, 1), strict=True)
        return sum(float(amount) * seconds for amount, seconds in amounts if amount)
    if not (found := _ON_THE_CLOCK.fullmatch(text)):
        return None
    first, second = int(found["first"]), int(found["second"])
    fraction = float((found["fraction"] or "0").replace(",", "."))
    if half := (found["half"] or "").strip().lower():
        first = first % 12 + 12 * (half == "pm")
    if not (found["third"] or half or found["days"]):
        if fraction or found["fraction"] or in_minutes:
            return 60 * first + second + fraction
        if in_minutes is None:
            cause = f"{quoted(cell)} could be hours and minutes, or minutes and seconds."
            raise Invalid("is ambiguous", cause, 'give the column "unit: h" or "unit: min".')
    days, third = int(found["days"] or 0), int(found["third"] or 0)
    return 86400 * days + 3600 * first + 60 * second + third + fraction
