"""Hand a data file to the reader of its format, which is imported only when it is needed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

from cfcli.inputs.data import containers
from cfcli.inputs.data.body import Body
from cfcli.inputs.data.containers import LARGEST_TEXT, LARGEST_WORKBOOK, OLD_WORKBOOK, ZIP, Member
from cfcli.inputs.data.grid import Grid, Line, Piece, filled
from cfcli.inputs.data.text import TextGrid, text_grids
from cfcli.inputs.errors import Invalid

_CELLS_AT_ONCE = 500_000
_PARQUET = b"PAR1"


def grids_of(member: Member, sheet: str | None) -> list[Grid]:
    """Return the ways in which the file may be a table. Raises Invalid."""
    if member.start.startswith((ZIP, OLD_WORKBOOK)):
        from cfcli.inputs.data.workbooks import sheets_of

        return sheets_of(member.content(LARGEST_WORKBOOK), sheet)
    if sheet is not None:
        raise Invalid("has no sheets", f"{member.name} is not a workbook.", "remove sheet.")
    if member.start.startswith(_PARQUET) and b"\0" in member.start:
        from cfcli.inputs.data.parquet import ParquetGrid

        return [ParquetGrid(member.content(LARGEST_TEXT))]
    return text_grids(member)


def pieces_of(body: Body) -> Iterator[Piece]:
    """Yield the rows of data, so many at a time that a long file needs little memory."""
    return map(body.selection.of, _all_pieces(body)) if body.selection else _all_pieces(body)


def _all_pieces(body: Body) -> Iterator[Piece]:
    grid = body.layout.grid
    if isinstance(grid, TextGrid):
        if len(grid.member.start) < containers.SHORT:
            return iter([body.cut(list(filled(grid.split(grid.text, 0))), is_last=True)])
        from cfcli.inputs.data.long_text import long_pieces

        return long_pieces(grid, body)
    return grid.pieces(body) if isinstance(grid, _ReadsColumns) else _line_by_line(grid, body)


@runtime_checkable
class _ReadsColumns(Protocol):
    """A grid that can read whole columns, much faster than it reads its lines."""

    def pieces(self, body: Body) -> Iterator[Piece]: ...


def _line_by_line(grid: Grid, body: Body) -> Iterator[Piece]:
    batch, size = list[Line](), 0
    for line in filled(grid.lines()):
        if size > _CELLS_AT_ONCE:
            yield body.cut(batch, is_last=False)
            batch, size = [], 0
        batch.append(line)
        size += len(line[1])
    yield body.cut(batch, is_last=True)
