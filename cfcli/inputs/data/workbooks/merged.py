"""Give a cell that is merged down a column to each of its rows, as a person reads it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cfcli.inputs.data.grid import Cell, Line, MergedRow, cell_at


class Merge(NamedTuple):
    """Cells that are shown as one. The rows count from 1, and the place from 0."""

    first_row: int
    last_row: int
    place: int


def with_merged(lines: Iterable[Line], merges: Iterable[Merge]) -> Iterator[Line]:
    """Fill in only rows with a number of their own, since any other is a header or a note."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        if merge.last_row > merge.first_row:
            starting.setdefault(merge.first_row, []).append(merge)
    shown: dict[Merge, Cell] = {}
    for number, cells in lines:
        shown = {merge: cell for merge, cell in shown.items() if number <= merge.last_row}
        if shown and any(isinstance(cell, float) for cell in cells):
            cells = MergedRow([*cells, *[""] * (max(m.place for m in shown) + 1 - len(cells))])
            cells.inherited = {merge.place for merge in shown}
            for merge, cell in shown.items():
                cells[merge.place] = cell
        for merge in starting.get(number, ()):
            shown[merge] = cell_at(cells, merge.place)
        yield number, cells
