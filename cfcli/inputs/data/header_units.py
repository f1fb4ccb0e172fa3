"""The unit that a header names, as in "Stress (ksi)" or "Temp_F", to check the case against it.

Headers are typed loosely, so far more spellings are known here than a case may use. Nothing is
ever converted by such a unit: it only gives a warning, or a suggestion.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache

from cfcli.inputs.data.cells import plain
from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import NONE, STRESS, TEMPERATURE, Unit, read_unit
from cfcli.inputs.units.table import UNIT_NAMES
from cfcli.quick_dataclass import dataclass

_ALIASES = {
    "degC": "c degc celsius centigrade gradc",
    "degF": "f degf fahrenheit",
    "degR": "rankine",
    "K": "degk",
    "psi": "psig psia psid",
    "ksi": "kpsi",
    "bar": "barg bara",
    "kPa": "kpag kpaa",
    "MPa": "mpag mpaa",
    "kgf": "kg kp",
    "lbf": "lb lbs",
    "kip": "kips",
    "microstrain": "με μe ue ustrain μstrain microstrains",
    "um": "μm",
    "%": "pct percent",
    "min": "mins",
    "s": "secs",
    "ms": "msec",
    "h": "std stunden",
    "kilocycles": "kcycle thousands",
}
_BY_SPELLING = {name.casefold(): name for name in UNIT_NAMES if not name.startswith(("MN", "MJ"))}
_BY_SPELLING |= {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
# In MPa. A case has no name for these.
_OTHER_STRESSES = {"tsi": 15.444, "dan/mm^2": 10.0, "hbar": 10.0, "atm": 0.101325, "mbar": 1e-4}
_BRACKETED = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))+)[)\]}]")
_OF_WALL = re.compile(r"^% ?(?:of )?(?:the )?(?:n?w\.?t\.?|t|wd|wall(?: thickness)?)$")  # as in %WT
_SCALE = re.compile(r"(?:[x×*] ?)?(?:10\^([1-9])|1e\+?0?([1-9])|1(0{3,6}))(?= |$)")
# These are more often a symbol, a label or a plain word than a unit.
_WEAK = re.compile(r"[a-z]|in|min|mil|ue|std|kg|strain|cycles?|second|rad|deg|cal", re.I)
_NAMES_TOO = re.compile(r"(?i:strain|cycles?|year|month|day|hour|minute|second)s?|[NSRYDMdy]")
_LABELLED = re.compile(
    r"(?i)(sensor|tc|thermocouple|type|tube|zone|channel|ch|point|unit|row|bank|loop|probe|header"
    r"|weld|location|phase|side|train|line|boiler|specimen)$"
)


@dataclass(frozen=True, slots=True)
class NamedUnit:
    """A unit that a header names."""

    written: str
    unit: Unit  # its text is how a case would write it, or empty if a case cannot
    is_sure: bool  # it cannot be anything but a unit, so it counts whatever its dimension

    def agrees_with(self, unit: Unit, *, is_difference: bool = False) -> bool:
        """Return whether it is the same as the unit that the case gives."""
        return (
            self.unit.dimension == unit.dimension
            and math.isclose(self.unit.factor, unit.factor, rel_tol=1e-6)
            and (is_difference or math.isclose(self.unit.offset, unit.offset, rel_tol=1e-6))
        )


@cache
def _loosely_read(written: str) -> Unit | None:
    text = re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", written).replace("⁻^", "^-").replace("º", "°")
    text = re.sub(r"\bo(?=[CF]\b)", "°", text.strip("$"))
    text = unicodedata.normalize("NFKC", text).casefold().strip().removeprefix("in ")
    text = _OF_WALL.sub("%", text)
    if scale := _SCALE.match(text):
        size = 10.0 ** int(scale[1] or scale[2] or len(scale[3]))
        unit = _loosely_read(rest) if (rest := text[scale.end() :].strip()) else Unit("", NONE)
        if unit is None:
            return None
        name = {(1e3, "cycles"): "kilocycles", (1e3, ""): "kilocycles", (1e3, "h"): "kh"}
        return Unit(name.get((size, unit.text), ""), unit.dimension, size * unit.factor)
    text = re.sub(
        r"(?:°|\ufffd|â°|\bdeg(?:rees?)?\.?)[ _]?([cfkr])\b", r"deg\1", text.replace("_", " ")
    )
    text = re.sub(r"\s*\*?\s*(?:sqrt|√)\s*\(?([a-z]+)\)?", r"*\1^0.5", text)
    text = re.sub(r" ?\([ga]\)", "", text).replace(" per ", "/")
    text = re.sub(r"(?<=[a-z])(2|0\.5|-1)\b", r"^\1", text)
    text = re.sub(r"^n mm\^2$", "n/mm^2", text).replace("^1/2", "^0.5")
    if text in _OTHER_STRESSES:
        return Unit("", STRESS, _OTHER_STRESSES[text])
    if not text or any(word not in _BY_SPELLING for word in re.findall(r"[^\W\d]+", text)):
        return None
    try:
        return read_unit(re.sub(r"[^\W\d]+", lambda word: _BY_SPELLING[word[0]], text))
    except Invalid:
        return None


def is_unit(cell: str) -> bool:
    """Return whether the whole cell is a unit, and no word that is as likely to name a column."""
    bare = cell.strip().strip("()[]{}$")
    if bare == cell.strip() and _NAMES_TOO.fullmatch(bare):
        return False
    return bare in ("-", "1") or _loosely_read(bare) is not None


def repeated_unit(cell: str, unit: Unit) -> str:
    """Return the end of a cell such as "566 °C", if that is the column's unit in any spelling."""
    found = re.fullmatch(r"[-+\d.,'’ ]+?(?:[eE][-+]?\d+)? ?([^-+\d.,'’ ].*)", plain(cell))
    named = _loosely_read(found[1]) if found else None
    is_same = found and named and unit.text and NamedUnit("", named, True).agrees_with(unit)
    return found[1] if found and is_same else unit.text


def without_unit(name: str) -> str:
    """Return a column's name without the unit in brackets at its end."""
    found = list(_BRACKETED.finditer(name := name.strip()))
    is_last = found and found[-1].end() == len(name) and is_unit(found[-1][1])
    return name[: found[-1].start()] if is_last else name


def units_named(cells: Sequence[str], main: int, siblings: Sequence[str]) -> list[NamedUnit]:
    """Return the units that the header's cells above one column may name, the likeliest first.

    `main` is the index of the cell with the name, and `siblings` are the other columns' names.
    """
    found: list[NamedUnit] = []
    for level, cell in enumerate(cells):
        whole = [cell.strip("()[]{}")] * (level != main)
        for written in (*whole, *reversed(_BRACKETED.findall(cell))):
            if unit := _loosely_read(written):
                is_sure = not _WEAK.fullmatch(written.strip())
                found.append(NamedUnit(written, unit, is_sure))
    # A unit that is plainly marked outweighs the mere ending of a name.
    if any(each.is_sure for each in found):
        return found
    return found + list(_unmarked(cells[main], siblings) if cells else ())


def _unmarked(name: str, siblings: Sequence[str]) -> Iterator[NamedUnit]:
    """Yield the units among the words of a name, as in "Stress_ksi", "T, K" or "TempF"."""
    name = _BRACKETED.sub("", name).strip()
    spaced = re.sub(r"(?<=[a-z]{3})(?<!deg)(?=[A-Z%])|(?<=\w)(?=°)", " ", name)
    starts = [0, *(gap.end() for gap in re.finditer(r"[\s_,;:/.-]+", spaced))]
    for start in starts[-5:]:
        before, written = spaced[:start].rstrip(" _,;:/.-"), spaced[start:]
        if (unit := _loosely_read(written)) is None:
            continue
        if _WEAK.fullmatch(written) and (not before or _is_label(name, written, siblings)):
            continue
        is_label = len(written) == 1 and _LABELLED.search(before)
        if not is_label and not re.search(r"(?i)(^|[ _])(of|per)$", before):  # as in "time of day"
            yield NamedUnit(written, unit, is_sure=False)
            return
    for word in re.split(r"[\s_,;:/.-]+", spaced)[:-1]:
        if not _WEAK.fullmatch(word) and (unit := _loosely_read(word)):
            yield NamedUnit(word, unit, is_sure=False)


def _is_label(name: str, ending: str, siblings: Sequence[str]) -> bool:
    """Whether the F of "Temp F" only follows "Temp E", say."""
    stem = name[: -len(ending)]
    endings = [each[len(stem) :] for each in siblings if each.startswith(stem) and each != name]
    return any(
        len(each) == 1 and getattr(_loosely_read(each), "dimension", None) != TEMPERATURE
        for each in endings
    )


def contradiction(
    named: Sequence[NamedUnit], unit: Unit, *, is_difference: bool
) -> NamedUnit | None:
    """Return the unit of the header that contradicts the one in the case, if there is one."""
    # "Cycles" and "strain" say what is counted, and leave open whether in thousands or per cent.
    telling = [each for each in named if not re.fullmatch("(?i)strain|cycles?", each.written)]
    alike = [each for each in telling if each.unit.dimension == unit.dimension]
    if any(each.agrees_with(unit, is_difference=is_difference) for each in alike):
        return None
    return next(iter(alike), None) or next((each for each in telling if each.is_sure), None)
