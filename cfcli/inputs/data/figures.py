"""Tell rows of data from titles and headers, by where their numbers and times stand."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from cfcli.inputs.data.cells import is_duration, plain
from cfcli.inputs.data.grid import Cell, Line, cell_at, is_blank
from cfcli.inputs.data.timestamps import stamp_in
from cfcli.inputs.data.words import is_error, is_known_status
from cfcli.quick_dataclass import dataclass

_NUMBER = re.compile(
    r"(?:[-+>] ?)?(?=[.,]?\d)(?:\d{1,3}(?:['’.,]\d{3})+|\d*)(?:[.,]\d*)?(?:[eEdD][-+]?\d+)?"
    r"(?: ?[%°A-Za-zμ/]{1,8})?"
)
_TYPICAL_ROWS = 30


def is_time(cell: Cell) -> bool:
    """Return whether the cell is a date or a duration, and not also a plain number."""
    if not isinstance(cell, str) or _NUMBER.fullmatch(plain(cell)) or not re.search(r"\d", cell):
        return False
    return is_duration(cell) or stamp_in(cell) is not None


def is_figure(cell: Cell) -> bool:
    """Return whether the cell holds a number, perhaps with its unit, or a time."""
    return isinstance(cell, float) or _NUMBER.fullmatch(plain(cell)) is not None or is_time(cell)


def is_comment(cells: Sequence[Cell]) -> bool:
    """Return whether a row is a comment, which starts with # or //."""
    first = cell_at(cells, 0)
    return isinstance(first, str) and first.lstrip().startswith(("#", "//")) and not is_error(first)


def tabs_only_align(names: Sequence[Cell], lines: Sequence[Line]) -> bool:
    """Return whether tabs only line the columns up, so that two of them hold no empty cell."""
    rows = [cells for _, cells in lines[:_TYPICAL_ROWS] if not is_comment(cells)]
    for text in (str(cell).strip() for cells in rows for cell in cells):
        if "  " in text and not is_figure(text) and all(map(is_figure, text.split())):
            return True  # spaces part some of the columns
    rows += [names] * bool(names)
    places = {tuple(p for p, cell in enumerate(cells) if not is_blank(cell)) for cells in rows}
    # The rows of a true table of tabs all have one length, whichever of their cells are empty.
    is_shifted = len(places) > 1 and len(set(map(len, places))) == 1
    return is_shifted and len(set(map(len, rows))) > 1


@dataclass(frozen=True, slots=True)
class Shape:
    """What the rows of data look like."""

    width: int
    figure_places: tuple[int, ...]  # the columns that mostly hold figures
    figure_share: float  # of the cells that are filled

    @classmethod
    def of(cls, lines: Sequence[Line]) -> Shape:
        """Judge by the later lines, since the first may be titles."""
        rows = [cells for _, cells in lines if not is_comment(cells)]
        rows = rows[len(rows) // 2 :]
        rows = rows[:: 1 + len(rows) // _TYPICAL_ROWS]
        rows = [cells for cells in rows if any(map(is_figure, cells))] or rows
        widths, figures, words = Counter(map(len, rows)), Counter[int](), Counter[int]()
        statuses = Counter[int]()
        for cells in rows:
            for place, cell in enumerate(cells):
                if not is_blank(cell):
                    kind = (
                        statuses if is_known_status(cell) else figures if is_figure(cell) else words
                    )
                    kind[place] += 1
        places = tuple(
            place
            for place in sorted(figures)
            if figures[place] >= words[place]
            and 4 * (figures[place] + statuses[place]) >= len(rows)
        )
        width = max(widths, key=lambda each: (widths[each], each), default=0)
        return cls(width, places, figures.total() / max(figures.total() + words.total(), 1))

    def fits(self, cells: Sequence[Cell]) -> bool:
        """Return whether a row could be the first one of data."""
        if not self.figure_places or is_comment(cells):
            return False
        if len(cells) == 1 < len(self.figure_places):  # a count of the rows, say
            return False
        own = [cell_at(cells, place) for place in self.figure_places]
        if is_figure(own[0]) or is_known_status(own[0]):
            return True
        return is_blank(own[0]) and any(map(is_figure, own))
