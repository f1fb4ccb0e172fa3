"""A file seen as rows of cells, before anything is known of its header or its numbers."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.inputs.data.request import Decimal
from cfcli.quick_dataclass import dataclass

Cell = str | float
Line = tuple[int, Sequence[Cell]]  # a row with its number, from 1
Sheets = dict[str, Callable[[], Iterator[Line]]]  # each sheet's rows, read only when asked for
Integers = NDArray[np.integer[Any]]

HEAD_ROWS = 400  # are looked at to find the layout
SAMPLED = 4000  # cells of a piece, which show how they are written


class PerCent(float):
    """A number that is shown in per cent. Its value is the fraction, so 1.2% is 0.012."""


class MergedRow(list[Cell]):
    """A row of a workbook in which some cells are merged with those above."""

    inherited: Collection[int] = ()  # their places


# Stands for a formula that was saved by a program which does not compute formulas.
NO_STORED_VALUE = "#NO STORED VALUE"


def is_blank(cell: Cell) -> bool:
    """Return whether a cell is empty, or holds only spaces."""
    return isinstance(cell, str) and not cell.strip()


def filled(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield the rows that are not wholly blank."""
    return (line for line in lines if not all(map(is_blank, line[1])))


def cell_at(cells: Sequence[Cell], place: int) -> Cell:
    """Return the cell at a place in a row, or an empty one if the row is shorter."""
    return cells[place] if place < len(cells) else ""


def as_text(cell: Cell) -> str:
    """Return a cell as text, without the spaces round it."""
    return format(cell, ".15g") if isinstance(cell, float) else cell.strip()


class Cells(ABC):
    """The cells of one column in some rows.

    The methods that return an array read the plain cells all at once, and give NaN for the rest.
    The caller then reads those one by one, so the rules are the same however a file is stored.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def at(self, indices: Integers) -> list[Cell]:
        """Return the cells at these indices. An empty one is an empty text."""

    @abstractmethod
    def take(self, indices: Integers) -> Cells:
        """Return a column of only the rows at these indices."""

    @abstractmethod
    def numbers(self, decimal: Decimal | None) -> Array:
        """Read the cells that are plain numbers with this decimal mark."""

    @abstractmethod
    def distinct(self) -> tuple[list[Cell], Integers]:
        """Return the different cells, and for each row the index of its cell among them."""

    @abstractmethod
    def blanks(self) -> NDArray[np.bool_]:
        """Mark the cells that are empty, or hold only spaces."""

    @abstractmethod
    def filled_down(self, above: Cell) -> Cells:
        """Return the cells with each blank one replaced by the one above it."""

    @abstractmethod
    def marked(self) -> list[Cell]:
        """Return some of the texts that have a point or a comma, however rare those are."""

    @abstractmethod
    def joined(self, other: Cells, own_cut: str, other_cut: str) -> Cells:
        """Join two columns by a space, after removing what a regular expression finds in each."""

    def timestamps(self, pattern: str, shape: str | None) -> Array:
        """Read seconds since 1970 by a strftime pattern, from the cells that have the shape."""
        return np.full(len(self), np.nan)

    def as_texts(self) -> Cells:
        """Return the cells in a form that holds their text, if they do not hold it already."""
        return self

    def sample(self) -> list[Cell]:
        """Return cells from all along the column, with the last among them."""
        step = 1 + len(self) // SAMPLED
        return self.at(np.arange(len(self) - 1, -1, -step)[::-1])


@dataclass(frozen=True, eq=False)
class ListedCells(Cells):
    """Cells in a Python list, which spares a short file the time to import polars."""

    cells: list[Cell]

    def __len__(self) -> int:
        return len(self.cells)

    @override
    def at(self, indices: Integers) -> list[Cell]:
        return [self.cells[index] for index in indices.tolist()]

    @override
    def take(self, indices: Integers) -> Cells:
        return ListedCells(self.at(indices))

    @override
    def numbers(self, decimal: Decimal | None) -> Array:
        mark, numbers = "," if decimal == "comma" else ".", np.full(len(self), np.nan)
        is_plain = re.compile(rf"[-+]?[0-9]+(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?").fullmatch
        for index, cell in enumerate(self.cells):
            if type(cell) is float:
                numbers[index] = cell
            elif isinstance(cell, str) and is_plain(cell):
                numbers[index] = float(cell.replace(",", "."))
        return numbers

    @override
    def distinct(self) -> tuple[list[Cell], Integers]:
        found: dict[tuple[type, Cell], int] = {}  # by type too, since PerCent(1) == 1.0
        indices = [found.setdefault((type(cell), cell), len(found)) for cell in self.cells]
        return [cell for _, cell in found], np.array(indices, np.int64)

    @override
    def blanks(self) -> NDArray[np.bool_]:
        return np.array(list(map(is_blank, self.cells)), bool)

    @override
    def filled_down(self, above: Cell) -> Cells:
        return ListedCells([above := above if is_blank(cell) else cell for cell in self.cells])

    @override
    def marked(self) -> list[Cell]:
        found = [c for c in self.cells if isinstance(c, str) and ("." in c or "," in c)]
        return list(found[:: 1 + len(found) // SAMPLED])

    @override
    def joined(self, other: Cells, own_cut: str, other_cut: str) -> Cells:
        pairs = zip(self.cells, other.at(np.arange(len(other))), strict=True)
        return ListedCells(
            [
                f"{re.sub(own_cut, '', as_text(a))} {re.sub(other_cut, '', as_text(b))}"
                for a, b in pairs
            ]
        )


@dataclass(frozen=True, eq=False)
class Piece:
    """Some rows of data, with the cells of the columns in use by their place, from 0."""

    rows: Integers
    columns: dict[int, Cells]

    def take(self, indices: Integers) -> Piece:
        """Return only the rows at these indices."""
        return Piece(self.rows[indices], {p: c.take(indices) for p, c in self.columns.items()})


class Grid(ABC):
    """One way to see a file as a table: a sheet of a workbook, or text cut at one delimiter."""

    sheet: str | None = None
    delimiter: str | None = None  # a space stands for columns that are aligned by spaces
    has_named_columns = False  # the format itself says which row is the header
    hides_formats = False  # a cell that shows 1.2% cannot be told from one that shows 0.012
    likely_rows = 0  # a guess at their number, where one can be had without reading them
    description: str

    @abstractmethod
    def lines(self) -> Iterator[Line]:
        """Yield the rows from the top. Blank ones may be left out."""

    @cached_property
    def head(self) -> list[Line]:
        """Its first rows that are not blank, among which the header is sought."""
        return self.head_after(0)

    def head_after(self, row: int, keeping: Collection[int] = ()) -> list[Line]:
        """Return the first rows that are not blank after a row, and any that are to be kept."""
        lines = (line for line in self.lines() if not 0 < line[0] <= row or line[0] in keeping)
        return list(islice(filled(lines), HEAD_ROWS))
