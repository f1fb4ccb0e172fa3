"""Read a date with its time of day. A date that could be read in two ways is refused."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache

from cfcli.inputs.data.cells import plain
from cfcli.inputs.data.grid import Cell, as_text
from cfcli.inputs.data.request import DateOrder
from cfcli.inputs.errors import Invalid, quoted

Stamp = re.Match[str]

# In English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = [
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz maerz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
]

# The groups a, b and c of a date are day, month and year, unless a has four digits or b is a
# number. Then `date_of` decides.
_NAME, _NTH, _YEAR = r"[^\W\d_]{3,10}", "(?:st|nd|rd|th)?", r"(?P<c>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?P<weekday>(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.?,? )?"
_DATES = [
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-./ ]|\. )(?P<b>\d\d?)(?P=mark)(?P<c>\d{4}|\d\d?)\.?",
    rf"(?P<a>\d{{4}}|\d\d?){_NTH}\.?[-/ ]?(?P<b>{_NAME})\.?,?[-/ ]?(?P<c>\d{{4}}|\d\d?)",
    rf"(?P<b>{_NAME})\.?[-/ ]?(?P<a>\d\d?){_NTH}(?:, ?|[-/ ]){_YEAR}",
]
_COMPACT_DATE = r"(?P<a>(?:19|20|21)\d\d)(?P<b>[01]\d)(?P<c>[0-3]\d)"
_FRACTION = r"(?P<fraction>[.,]\d+|:\d{3})?"
_CLOCK = (
    r"(?P<hour>\d\d?)(?=[:h]|\.\d\d\.\d\d|-\d\d-\d\d| ?[AaPp]\.?[Mm])"
    rf"(?:(?P<colon>[:.h-])(?P<minute>\d\d)(?:(?P=colon)(?P<second>\d\d){_FRACTION})?)?"
    r"(?: ?(?P<half>[AaPp]\.?[Mm]\.?))?"
)
_COMPACT_CLOCK = rf"(?P<hour>[0-2]\d)(?P<minute>[0-5]\d)(?:(?P<second>[0-6]\d){_FRACTION})?"
_ZONE = r"(?: ?(?:(?:UTC|GMT)?(?P<offset>[-+]\d\d(?::?\d\d)?)|(?P<zone>Z|[A-Z]{3,5})))?"
_FORMS = [
    *(rf"{_WEEKDAY}{date}(?:(?:[T_:-]|,? | - | at | @ ){_CLOCK}{_ZONE})?" for date in _DATES),
    rf"{_COMPACT_DATE}(?:[T _-]?{_COMPACT_CLOCK}{_ZONE})?",
    rf"{_COMPACT_DATE}[T _-]{_CLOCK}{_ZONE}",
    rf"{_COMPACT_DATE}(?P<hour>[0-2]\d)(?P<minute>[0-5]\d)(?P<second>[0-5]\d)(?P<milli>\d{{3}})",
    *(rf"{_CLOCK}{_ZONE},? {date}" for date in _DATES),
    rf"{_WEEKDAY}(?P<b>{_NAME}) (?P<a>\d\d?) {_CLOCK}{_ZONE} (?P<c>\d{{4}})",  # as C's ctime writes
]
UNIVERSAL = ("Z", "UTC", "GMT")

# What each field of a pattern must look like, since polars is more lenient than the forms above.
_SHAPES = dict.fromkeys(["%m", "%d", "%H", "%I"], "[0-9]{1,2}") | {
    "%Y": "[1-9][0-9]{3}",
    "%y": "[0-5][0-9]",
    "%b": "[A-Za-z]{3}",
    "%B": "[A-Za-z]{3,9}",
    "%A": "[A-Za-z]{3,9}",
    "%M": "[0-5][0-9]",
    "%S": "[0-5][0-9]",
    "%.f": r"(?:\.[0-9]+)?",
    "%3f": "[0-9]{3}",
    "%p": "[AaPp][Mm]",
    "%#z": "[-+](?:0[0-9]|1[0-4])(?::?[0-5][0-9])?",
    ".": r"\.",
}


@cache
def _forms() -> list[re.Pattern[str]]:
    return list(map(re.compile, _FORMS))


@cache
def _month(name: str) -> int | None:
    bare = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    found = [i for i, names in enumerate(_MONTHS, 1) if re.search(rf"\b{bare}", names)]
    return found[0] if len(found) == 1 else None


def stamp_in(cell: Cell) -> Stamp | None:
    """Return the parts of the timestamp in a cell, or None if it holds none."""
    text = plain(as_text(cell))
    if text.startswith(("'", "=", "D")):  # exporters guard a date from spreadsheets, or mark it
        text = re.sub(r"""^'|^="|"$|^DT?#""", "", text)
    if not text.isascii():
        text = re.sub("[年月]", "-", text).replace("日", "")
    for form in _forms() if 6 <= len(text) < 60 else ():
        if (found := form.fullmatch(text)) and (found["b"].isdecimal() or _month(found["b"])):
            return found
    return None


def part(stamp: Stamp, name: str) -> str:
    """Return a part of a timestamp, such as its hour, or no text if it has none."""
    return (stamp[name] if name in stamp.re.groupindex else None) or ""


def needs_order(stamp: Stamp) -> bool:
    """Return whether the date alone leaves open which of its numbers is the day."""
    return len(stamp["a"]) < 4 and stamp["b"].isdecimal()


def evident_order(cells: Iterable[Cell], *, is_log: bool = True) -> DateOrder | None:
    """Return the order of day, month and year if the dates leave only one, and else None.

    `is_log` says that the dates follow each other closely, unlike those of yearly surveys.
    """
    dates = set[tuple[int, int, int]]()
    for stamp in filter(None, map(stamp_in, cells)):
        if needs_order(stamp):
            a, b, c = (int(stamp[name]) for name in "abc")
            if b > 12:
                return "month_first"
            if a > 12 and (len(stamp["c"]) == 4 or c > 31):
                return "day_first"
            dates.add((a, b, c))
    # In 13.01.24 the year could come first, unless it would then change more often than the day.
    firsts, lasts = {a for a, _, _ in dates}, {c for _, _, c in dates}
    is_day = is_log and max(firsts, default=0) > 12 and len(firsts) > len(lasts)
    return "day_first" if is_day else None


def _directives(stamp: Stamp, order: DateOrder | None) -> dict[str, str]:
    """Return what the groups a, b and c stand for, as the letters of strftime."""
    if len(stamp["a"]) == 4 or (order == "year_first" and len(stamp["c"]) < 4):
        return {"a": "Y", "b": "m", "c": "d"}
    if needs_order(stamp) and order not in ("day_first", "month_first"):
        choices = '"date_order: day_first" or "date_order: month_first"'
        if len(stamp["c"]) < 4:
            choices = f'"date_order: year_first", {choices}'
        cause = f"in {quoted(stamp[0])}, the order of day and month cannot be seen."
        raise Invalid("is ambiguous", cause, f"add {choices} beside the file.")
    if needs_order(stamp) and order == "month_first":
        return {"a": "m", "b": "d", "c": "Y"}
    return {"a": "d", "b": "m", "c": "Y"}


def local_seconds(stamp: Stamp, order: DateOrder | None) -> float:
    """Return the seconds since 1970 on the stamp's own clock, whatever its zone."""
    date = {letter: stamp[group] for group, letter in _directives(stamp, order).items()}
    year = int(date["Y"]) + (0 if len(date["Y"]) == 4 else 2000 if int(date["Y"]) < 69 else 1900)
    month = int(date["m"]) if date["m"].isdecimal() else _month(date["m"]) or 0
    hour, minute, second = (int(part(stamp, name) or 0) for name in ("hour", "minute", "second"))
    fraction = float(f"0.{part(stamp, 'fraction')[1:] or part(stamp, 'milli')}")
    is_possible = minute < 60 and second <= 60
    if half := part(stamp, "half")[:1].lower():
        is_possible &= hour <= (23 if half == "p" else 12)
        hour = hour % 12 + 12 * (half == "p")
    of_day = 3600 * hour + 60 * minute + second + fraction
    try:
        day = datetime(year, month, int(date["d"]), tzinfo=UTC).timestamp()
    except ValueError:
        is_possible = False
    if not is_possible or of_day > 86400:
        read = f", read with the {order}".replace("_", " ") if order and needs_order(stamp) else ""
        raise Invalid("is not a date", f"there is no {quoted(stamp[0])}{read}.", "correct it.")
    return day + of_day


def written_date(text: str) -> float:
    """Return the seconds since 1970 of one date that a case writes out. Raises Invalid."""
    fix = "write it with the year first, as in 2015-06-01."
    if (stamp := stamp_in(text)) is None:
        raise Invalid("is not a date", f"it is {quoted(text)}.", fix)
    order = evident_order([text], is_log=False)
    if order is None and needs_order(stamp):
        cause = f"in {quoted(text)}, the order of day and month cannot be seen."
        raise Invalid("is ambiguous", cause, fix)
    return local_seconds(stamp, order)


def offset_seconds(offset: str) -> int:
    """Return how far a zone such as +02:00 is ahead of UTC. Raises Invalid."""
    digits = offset[1:].replace(":", "")
    hours, minutes = int(digits[:2]), int(digits[2:] or 0)
    if hours > 14 or minutes > 59:  # it is no zone, but perhaps the end of a span of time
        raise Invalid("is not a date", f"no time zone is {offset} from UTC.", "correct it.")
    return int(f"{offset[0]}1") * (3600 * hours + 60 * minutes)


def pattern_like(stamp: Stamp, order: DateOrder | None) -> tuple[str, str]:
    """Return a strftime pattern for cells that look like this one, and a regular expression too."""
    fields = {group: f"%{letter}" for group, letter in _directives(stamp, order).items()}
    for group, field in fields.items():
        if field == "%Y" and len(stamp[group]) < 4:
            fields[group] = "%y"
        elif not stamp[group].isdecimal():
            fields[group] = "%B" if len(stamp[group]) > 3 else "%b"
    fraction = part(stamp, "fraction")
    fields |= {
        "weekday": "%A",
        "hour": "%I" if part(stamp, "half") else "%H",
        "minute": "%M",
        "second": "%S" if fraction or part(stamp, "milli") else "%S%.f",
        "fraction": "%.f" if fraction.startswith(".") else f"{fraction[:1]}%3f",
        "milli": "%3f",
        "half": "%p",
        "offset": "%#z",
    }
    pattern = stamp[0]
    for group in sorted(filter(lambda name: part(stamp, name), fields), key=stamp.start)[::-1]:
        pattern = pattern[: stamp.start(group)] + fields[group] + pattern[stamp.end(group) :]
    shape = re.sub(r"%[.#3]?\w|\.", lambda field: _SHAPES[field[0]], pattern)
    is_compact = "%m%d" in pattern
    return pattern, f"^{shape.replace('{1,2}', '{2}') if is_compact else shape}$"
