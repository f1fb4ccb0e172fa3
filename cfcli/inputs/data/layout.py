"""The layout of a table in a grid: its header, its first row of data and the wanted columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property

from cfcli.inputs.data.figures import is_comment
from cfcli.inputs.data.grid import Cell, Grid, Line, cell_at, is_blank
from cfcli.inputs.data.header_units import NamedUnit, units_named
from cfcli.inputs.data.headings import Header
from cfcli.inputs.data.request import WantedColumn
from cfcli.inputs.errors import quoted
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True)
class TagColumns:
    """The places of a table that has one row for each reading: a tag, a time and a value."""

    tag: int
    value: int
    unit: int | None
    names: tuple[str, ...]  # the tags that are wanted


@dataclass(eq=False)
class Layout:
    """A table within a grid."""

    grid: Grid
    header: Header
    rows: Sequence[Line]  # the first rows of data
    width: int
    places: dict[str, int] = field(default_factory=dict)  # of each name that was asked for
    tags: TagColumns | None = None
    titles: Sequence[Line] = ()  # the rows above the header

    @property
    def first_row(self) -> int:
        """The number of the first row that lies below the titles and the header."""
        above = [*self.titles, *self.header.lines]
        return max((number for number, _ in above), default=0) + 1

    def places_of(self, column: WantedColumn) -> list[int]:
        """Return the places of the file's columns that a wanted column is read from."""
        if self.tags is not None and column.names[0] in self.tags.names:
            return [self.tags.value]
        return [self.places[name] for name in column.names]

    def first_cells(self, place: int) -> list[Cell]:
        """Return the filled cells of a column in the first rows of data."""
        cells = (cell_at(row, place) for _, row in self.rows if not is_comment(row))
        return [cell for cell in cells if not is_blank(cell)]

    @cached_property
    def names(self) -> list[str]:
        """The name or the position by which a case can ask for each column."""
        return [self.header.name(place) for place in range(self.width)]

    def shown(self, place: int) -> str:
        """Name a column for a message."""
        return quoted(self.names[place]) if self.header.lines else self.names[place]

    def units(self, place: int) -> list[NamedUnit]:
        """Return the units that the header names for the column at a place."""
        return units_named(self.header.cells(place), self.header.main, self.names)
