"""The column in which a historian grades each reading as good or bad."""

from __future__ import annotations

import re
from collections.abc import Sequence

from cfcli.inputs.data.grid import Cell, Integers, as_text
from cfcli.inputs.data.headings import folded
from cfcli.inputs.data.layout import Layout

QUALITY = re.compile(r"(.*?)\W*(quality|q?status|qualität|validity|isgood|isvalid)(flag|code)?")
_GOOD = re.compile(r"good.*|ok|valid|true|gut")
_BAD = re.compile(r"bad.*|.*(fail|fault|invalid|error|timeout).*|false|schlecht.*|ungültig|gestört")
_OPC_GOOD, _OPC_UNCERTAIN = 192, 64  # the codes of OPC Data Access; those below 64 are bad


def quality_place(layout: Layout, place: int) -> int | None:
    """Return the column that grades the readings in another: its own, or that of the whole row."""
    names = list(map(folded, layout.names))
    stems = {
        each: found[1]
        for each in range(layout.width)
        for text in (*map(folded, layout.header.cells(each)), names[each])
        if each != place and (found := QUALITY.fullmatch(text))
    }
    # "TT1 Quality" grades "TT1" and "TT1 Value", but not "TT10".
    own = [
        each
        for each, stem in stems.items()
        if stem and re.match(rf"{re.escape(stem)}(?!\d)", names[place])
    ]
    is_tagged = layout.tags is not None
    general = [each for each, stem in stems.items() if is_tagged or stem in ("", "data", "opc")]
    choices = [
        *own,
        *{place + 1}.intersection(general),
        *general * (len(general) == 1 or is_tagged),
    ]
    return choices[0] if choices else None


def bad_grades(grades: Sequence[Cell]) -> list[bool]:
    """Say which of the different cells of a quality column surely mark a reading as bad."""
    texts = [as_text(grade).casefold() for grade in grades]
    is_opc = str(_OPC_GOOD) in texts  # other historians use 0 for a good reading
    return [
        bool(_BAD.fullmatch(text)) or (is_opc and text.isdecimal() and int(text) < _OPC_UNCERTAIN)
        for text in texts
    ]


def doubtful_grades(grades: Sequence[Cell], counts: Integers) -> list[bool]:
    """Say which grades are not the good one. A code is taken for good if it is the commonest."""
    texts = [as_text(grade).casefold() for grade in grades]
    is_good = [not text or text == str(_OPC_GOOD) or bool(_GOOD.fullmatch(text)) for text in texts]
    if not any(is_good):
        is_good[int(counts.argmax())] = True
    return [not each for each in is_good]


def grades_readings(layout: Layout, place: int) -> bool:
    """Return whether a quality column is surely that. A plain Status may be that of the plant."""
    return layout.tags is not None or not folded(layout.names[place]).endswith("status")
