"""Find the layout of a file: by the names that are wanted, or else by the look of its rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cfcli.inputs.data.figures import is_comment, is_figure, tabs_only_align
from cfcli.inputs.data.grid import Cell, Grid, as_text, cell_at, is_blank
from cfcli.inputs.data.headings import Header, folded, is_position, uncommented
from cfcli.inputs.data.historian import with_tags
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.misplaced import check_numbered_header, check_one_column, check_titles
from cfcli.inputs.data.request import ReadOptions, WantedColumn
from cfcli.inputs.data.table import NoRows
from cfcli.inputs.data.top_rows import HEADER_ROWS, TITLE_ROWS, TopRows
from cfcli.inputs.data.words import is_known_status
from cfcli.inputs.errors import Invalid, choose_like, flow_text, listed, quoted
from cfcli.quick_dataclass import dataclass

_ABOVE = 3  # rows of the header that may stand above the one with the names
_BY_POSITION = 'give the position of each column, counted from 1, as in "column: 2".'


class NoSuchColumn(Invalid):
    """The file is a table, but lacks a column that is wanted."""

    has_others = False  # it has some of those that are wanted


def find_layout(
    grids: Sequence[Grid], wanted: Sequence[WantedColumn], reading: ReadOptions
) -> Layout:
    """Return the layout in which every wanted column has its place. Raises Invalid."""
    searches = _searches(grids, wanted, reading)
    ways: list[Callable[[_Search], Layout | None]] = [_Search.by_look, _Search.by_tags]
    if searches[0].names and not searches[0].top.is_stated:
        ways = [_Search.by_names, _Search.by_joined_names, _Search.by_tags, _Search.by_any_row]
    elif not searches[0].top.is_stated:
        ways = [_Search.by_names, *ways, _Search.by_any_row]
    for way in ways:
        found = [(each, layout) for each in searches if (layout := way(each)) is not None]
        if len(found) > 1 and grids[0].sheet is not None:
            sheets = listed([str(layout.grid.sheet) for _, layout in found], "and")
            cause = f"the sheets {sheets} all have these columns."
            raise Invalid("is ambiguous", cause, 'add "sheet: NAME" beside the file.')
        if found:
            search, layout = max(found, key=lambda pair: pair[0].merit(pair[1]))
            if way is _Search.by_look and not search.names and search is not _likeliest(searches):
                break  # a position means nothing unless the cells are parted rightly
            return search.checked(layout)
    raise _likeliest(searches, by_names=True).lacking()


def layouts_by_look(grids: Sequence[Grid], reading: ReadOptions) -> list[Layout]:
    """Return the layout of a text file, or that of each sheet with figures, with no columns."""
    searches = _searches(grids, (), reading)
    sheets = [s for s in searches if s.grid.sheet is not None and s.top.shape.figure_places]
    return [search.top.apparent_layout for search in sheets or [_likeliest(searches)]]


def _searches(
    grids: Sequence[Grid], wanted: Sequence[WantedColumn], reading: ReadOptions
) -> list[_Search]:
    tops = [top for grid in grids if (top := TopRows(grid, reading)).lines]
    if not tops:
        raise NoRows("is empty", "it has no rows.", "check that this is the right file.")
    return [_Search(top, wanted) for top in tops]


def _likeliest(searches: Sequence[_Search], *, by_names: bool = False) -> _Search:
    """Return the search whose grid looks most like a table; `by_names`, like the wanted one."""
    if searches[0].grid.sheet is not None and not by_names:
        return next((each for each in searches if each.by_look()), searches[0])
    return max(
        searches,
        key=lambda s: (by_names and len(s.nearest_row()[0]), s.merit(s.top.apparent_layout)),
    )


@dataclass(eq=False)
class _Search:
    """The search for the wanted columns in one grid. Each `by_` method is one way to find them."""

    top: TopRows
    wanted: Sequence[WantedColumn]

    def __post_init__(self) -> None:
        self.grid, self.reading = self.top.grid, self.top.reading
        self.selectors = list(dict.fromkeys(name for each in self.wanted for name in each.names))
        self.names = [name for name in self.selectors if not is_position(name)]

    def by_names(self) -> Layout | None:
        """Find the first row that has all the names, and does not look like data."""
        rows = filter(self._is_header, self._rows_with_names())
        return next(filter(None, map(self._around, rows)), None)

    def by_any_row(self) -> Layout | None:
        """Accept even a header that looks like data, as "Heat, 500, 550" does."""
        return next(filter(None, map(self._around, self._rows_with_names())), None)

    def by_joined_names(self) -> Layout | None:
        """Find the names in the header that the look of the rows suggests, joining its rows."""
        return (
            self._placed(self.top.apparent_layout)
            if self.top.apparent_layout.header.lines
            else None
        )

    def by_look(self) -> Layout | None:
        """Find the names and positions under the header that is stated or apparent."""
        if self.grid.sheet is not None and not self.names and not self.top.shape.figure_places:
            return None
        return self._placed(self.top.apparent_layout)

    def by_tags(self) -> Layout | None:
        """Find the names among the tags of a table that has a row for each reading."""
        tagged = with_tags(self.top.apparent_layout, self.wanted, self.reading)
        return None if tagged is None else self._placed(tagged)

    def merit(self, layout: Layout) -> tuple[float, ...]:
        """Rank the ways of parting one text. The right one gives most figures, under a header."""
        delimiter, shape = self.grid.delimiter, self.top.shape
        figures, header = len(shape.figure_places), layout.header
        names = [name for each in self.wanted if each.role.dimensions for name in each.names]
        wanted = {layout.places[name] for name in names if name in layout.places}
        main = header.lines[header.main][1] if header.lines else ()
        is_headed = sum(not is_blank(cell) for cell in main) == shape.width
        if delimiter == " " or shape.width == 1:
            # Nearly any text can be parted in these ways, so no other delimiter may be left over.
            cells = [
                *(() if self.names and layout.places else main),
                *(c for _, row in layout.rows[:3] for c in row),
            ]
            is_headed &= not any(re.search("[,;|\t]", str(c)) and not is_figure(c) for c in cells)
        return (
            not (delimiter == "\t" and tabs_only_align(main, layout.rows)),
            figures > 0 and wanted <= set(shape.figure_places),
            not self.names or not any(any(row[layout.width :]) for _, row in layout.rows),
            not (delimiter == "," and self.reading.decimal == "comma" and len(main) < 2),
            delimiter in ("\t", ";", "|") and shape.width > 1,
            is_headed,
            figures,
            shape.figure_share,
            delimiter != " ",
            len(main),
            delimiter == "|",
        )

    def checked(self, layout: Layout) -> Layout:
        """Return the layout, or raise Invalid if the file could as well have another."""
        if not self.top.is_stated:
            if layout.header.lines:
                check_titles(layout)
            else:
                check_numbered_header(layout, self.selectors)
        if self.reading.decimal is None:
            check_one_column(layout)
        return layout

    def nearest_row(self) -> tuple[list[str], Header]:
        """Return the header that has most of the names, and those names."""
        rows = (
            Header([self.top.as_header(i)]) for i in range(min(len(self.top.lines), TITLE_ROWS))
        )
        headers = [
            self.top.apparent_layout.header,
            *([] if self.top.is_stated or not self.names else rows),
        ]
        having = ([n for n in self.names if each.places(n)] for each in headers)
        return max(zip(having, headers, strict=True), key=lambda pair: len(pair[0]))

    def lacking(self) -> Invalid:
        """Say which column is not there."""
        found, header = self.nearest_row()
        if self.names and found == self.names and header.width != self.top.shape.width:
            cause = (
                f"row {header.row} has {header.width} names, for {self.top.shape.width} columns."
            )
            return NoSuchColumn("has a header that does not fit its rows", cause, _BY_POSITION)
        if (name := next((each for each in self.names if each not in found), None)) is None:
            width = self.top.apparent_layout.width
            beyond = (n for n in self.selectors if is_position(n) and not 0 < int(n) <= width)
            name = next(beyond, self.selectors[0])
            cause = f"it has {width} columns, and their positions count from 1."
            return NoSuchColumn(f"has no column {name}", cause, "check the position.")
        if not header.lines:
            cause = f"it has no header: row {self.top.lines[0][0]} holds data."
            return NoSuchColumn(f"has no column {quoted(name)}", cause, _BY_POSITION)
        names = [header.name(p) for p in range(header.width) if any(header.cells(p))]
        cause = f"its header seems to be {listed([quoted(each) for each in names[:20]], 'and')}."
        error = NoSuchColumn(f"has no column {quoted(name)}", cause, choose_like(name, names))
        error.has_others = bool(found)
        return error

    def _rows_with_names(self) -> Iterator[int]:
        """Yield the rows that have all the names; or all the numbers, if there are only those."""
        wanted = set(map(folded, self.names or self.selectors))
        # A number among the data is never a name, so the search for one ends where they begin.
        rows = self.top.apparent_layout.rows if not self.names else ()
        for index, (number, _) in enumerate(self.top.lines[:TITLE_ROWS]):
            if rows and number > rows[0][0]:
                return
            cells = self.top.as_header(index)[1]
            if wanted <= {*map(folded, cells), folded(uncommented(as_text(cells[0])))}:
                yield index

    def _is_header(self, index: int) -> bool:
        """Whether a row that has the names is surely no row of data."""
        texts, shape = list(map(as_text, self.top.as_header(index)[1])), self.top.shape
        over_figures = [texts[place] for place in shape.figure_places if place < len(texts)]
        if not self.names:  # a 1 in a row of units is no name
            is_units = index > 0 and self.top.gives_units(index) and "1" in self.selectors
            return not is_units and any(t and not _is_datum(t) for t in over_figures)
        # In a row of data the names would be tags, which do not stand in columns of figures.
        names = set(map(folded, self.names))
        is_like_data = shape.fits(texts) and any(map(is_figure, texts))
        return not is_like_data or not names.isdisjoint(map(folded, over_figures))

    def _around(self, main: int) -> Layout | None:
        """Extend the row with the names by the rows of units and remarks that belong to it."""
        if (layout := self._placed(self.top.layout([main]))) is None:
            return None
        first, last = main, main
        while first > max(main - _ABOVE, 0) and self._leads(first - 1):
            first -= 1
        while last < min(main + HEADER_ROWS, len(self.top.lines) - 1) and self._continues(
            last + 1, layout
        ):
            last += 1
        return replace(self.top.layout(range(first, last + 1), main - first), places=layout.places)

    def _leads(self, index: int) -> bool:
        """Whether a row above the names is part of the header, and no title."""
        (number, cells), following = self.top.as_header(index), self.top.lines[index + 1]
        filled = [cell for cell in cells if not is_blank(cell)]
        is_wide = len(filled) > 1 and len(cells) <= len(following[1])
        return is_wide and number + 1 == following[0] and not any(map(is_figure, filled))

    def _continues(self, index: int, layout: Layout) -> bool:
        """Whether a row below the names is still header, and surely no row of data."""
        cells = self.top.as_header(index)[1]
        columns = [
            (w, as_text(cell_at(cells, p))) for w in self.wanted for p in layout.places_of(w)
        ]
        # Rows such as "Min" or "Channel" describe the columns, since no time is ever a word.
        times = [text for each, text in columns if each.role.is_clock]
        if times and re.fullmatch(r"[^\W\d]\D+", times[0]) and not is_known_status(times[0]):
            return True
        has_unit, texts = self.top.gives_units(index), [t for w, t in columns if not w.role.is_text]
        # The unit of a plain number is 1, but only in a row that has no other figure.
        is_unit_one = has_unit and all(as_text(c) == "1" or not is_figure(c) for c in cells)
        if any(_is_datum(text) and not (is_unit_one and text == "1") for text in texts):
            return False
        if has_unit or is_comment(self.top.lines[index][1]):
            return has_unit
        is_named = any(w.role.is_text for w in self.wanted)  # so any words could be a row's name
        is_filled = any(text.strip("-") for text in texts) or not any(map(is_figure, cells))
        return is_filled and not is_named

    def _placed(self, layout: Layout) -> Layout | None:
        """Give each name its place; or return None if one has none. Raises Invalid."""
        header, places = layout.header, {}
        is_misaligned = header.lines and len(header.lines[header.main][1]) != layout.width
        if self.grid.delimiter == " " and is_misaligned and self.names:
            return None
        tags = layout.tags.names if layout.tags else ()
        choices = {name: header.places(name) for name in self.selectors if name not in tags}
        for name, found in choices.items():
            if not found and not (is_position(name) and 0 < int(name) <= layout.width):
                return None
            places[name] = found[0] if found else int(name) - 1
        for name, found in choices.items():
            if len(found) > 1:
                cause = f"columns {listed([str(p + 1) for p in found], 'and')} both have that name."
                others = listed([f'"column: {flow_text(header.name(place))}"' for place in found])
                raise Invalid(f"has two columns {quoted(name)}", cause, f"choose one by {others}.")
        numbered = {bool(found): name for name, found in choices.items() if is_position(name)}
        if len(numbered) == 2 and self.grid.has_named_columns and header.places("0"):
            cause = f"they are named from 0, so {numbered[True]} is a name and not a position."
            fix = "give each column by its name, from 0."
            raise Invalid(f"has no column named {numbered[False]}", cause, fix)
        return replace(layout, places=places)


def _is_datum(text: Cell) -> bool:
    """Whether a cell belongs to the data, even if it is mistyped or missing."""
    has_only_digits = bool(re.fullmatch(r"[\W\d]*\d[\W\d]*", as_text(text)))
    return is_figure(text) or has_only_digits or is_known_status(text)
