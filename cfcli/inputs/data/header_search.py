"""Find the layout of a file: by the names that are wanted, or else by the look of its rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from cfcli.inputs.data.aligned import COMMENT_MARK, fitted_spans
from cfcli.inputs.data.figures import Shape, is_comment, is_figure
from cfcli.inputs.data.grid import Cell, Grid, Line, as_text, cell_at, is_blank
from cfcli.inputs.data.header_units import is_unit, without_unit
from cfcli.inputs.data.headings import Header, folded, is_position, uncommented
from cfcli.inputs.data.historian import with_tags
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.misplaced import check_numbered_header, check_one_column, check_titles
from cfcli.inputs.data.request import Reading, Wanted
from cfcli.inputs.data.words import is_known_status
from cfcli.inputs.errors import Invalid, choose_like, flow_text, listed, quoted

TITLE_ROWS = 200
_RUN = 3  # rows of figures one after another, which titles seldom have
_ABOVE, _BELOW = 3, 12  # rows of the header on each side of the one with the names
_BY_POSITION = 'give the position of each column, counted from 1, as in "column: 2".'


class NoSuchColumn(Invalid):
    """The file is a table, but lacks a column that is wanted."""

    has_others = False  # it has some of those that are wanted


def find_layout(grids: Sequence[Grid], wanted: Sequence[Wanted], reading: Reading) -> Layout:
    """Return the layout in which every wanted column has its place. Raises Invalid."""
    searches = [_Search(grid, wanted, reading) for grid in grids]
    if not any(search.lines for search in searches):
        raise Invalid("is empty", "it has no rows.", "check that this is the right file.")
    ways: list[Callable[[_Search], Layout | None]] = [_Search.by_look, _Search.by_tags]
    if searches[0].names and not (searches[0].is_stated or grids[0].has_named_columns):
        ways = [_Search.by_names, _Search.by_joined_names, _Search.by_tags, _Search.by_any_row]
    for way in ways:
        found = [(each, layout) for each in searches if (layout := way(each)) is not None]
        if len(found) > 1 and grids[0].sheet is not None:
            sheets = listed([str(layout.grid.sheet) for _, layout in found], "and")
            cause = f"the sheets {sheets} all have these columns."
            raise Invalid("is ambiguous", cause, 'add "sheet: NAME" beside the file.')
        if found:
            search, layout = max(found, key=lambda pair: pair[0].merit(pair[1]))
            if not search.names and search is not _likeliest(searches):
                break  # a position means nothing unless the cells are parted rightly
            return search.checked(layout)
    raise _likeliest(searches, by_names=True).lacking()


def layouts_by_look(grids: Sequence[Grid], reading: Reading) -> list[Layout]:
    """Return the layout of a text file, or that of each sheet with figures, with no columns."""
    searches = [search for grid in grids if (search := _Search(grid, (), reading)).lines]
    if not searches:
        raise Invalid("is empty", "it has no rows.", "check that this is the right file.")
    sheets = [s for s in searches if s.grid.sheet is not None and s.shape.figure_places]
    return [search.looks for search in sheets or [_likeliest(searches)]]


def _likeliest(searches: Sequence[_Search], *, by_names: bool = False) -> _Search:
    if searches[0].grid.sheet is not None and not by_names:
        return next((each for each in searches if each.by_look()), searches[0])
    return max(searches, key=lambda s: (by_names and len(s.nearest_row()[0]), s.merit(s.looks)))


@dataclass(eq=False)
class _Search:
    """The search in one grid."""

    grid: Grid
    wanted: Sequence[Wanted]
    reading: Reading

    def __post_init__(self) -> None:
        self.selectors = list(dict.fromkeys(name for each in self.wanted for name in each.names))
        self.names = [name for name in self.selectors if not is_position(name)]
        self.is_stated = self.reading.header is False or bool(self.reading.header_rows)

    @cached_property
    def lines(self) -> list[Line]:
        """The first rows, without those that the user leaves out."""
        stated, lines = self.reading.header_rows, self.grid.head
        if (last := max([self.reading.skip_first, *stated])) > TITLE_ROWS:
            lines = self.grid.head_after(last, keeping=stated)
        return [line for line in lines if line[0] in stated or not self.reading.skips(line[0])]

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self.lines)

    def by_names(self) -> Layout | None:
        """Find the first row that has all the names, and does not look like data."""
        return next(filter(None, map(self._around, self._rows_with_names(may_be_data=False))), None)

    def by_any_row(self) -> Layout | None:
        return next(filter(None, map(self._around, self._rows_with_names(may_be_data=True))), None)

    def by_joined_names(self) -> Layout | None:
        """Find the names in the header that the look of the rows suggests, joining its rows."""
        return self._placed(self.looks) if self.looks.header.lines else None

    def by_look(self) -> Layout | None:
        if self.grid.sheet is not None and not self.names and not self.shape.figure_places:
            return None
        layout = self._placed(self.looks)
        if layout is None and self.looks.rows and not (self.looks.header.lines or self.is_stated):
            # A number that is no position can only be a name, such as that of a node.
            return self._placed(self._layout([len(self.looks.titles)], 0))
        return layout

    def by_tags(self) -> Layout | None:
        tagged = with_tags(self.looks, self.wanted, self.reading)
        return None if tagged is None else self._placed(tagged)

    @cached_property
    def looks(self) -> Layout:
        """The layout that the user states, or else the one that the rows suggest."""
        if self.grid.has_named_columns:
            return self._layout([0], 0)
        if self.reading.header is False:
            return self._layout([], 0, first=0)
        if self.reading.header_rows:
            indices = [
                i for i, line in enumerate(self.lines) if line[0] in self.reading.header_rows
            ]
            start = self._first_fitting(indices[-1] + 1 if indices else 0)
            more = range(indices[-1] + 1, min(start, indices[-1] + 1 + _BELOW)) if indices else ()
            is_words = lambda i: not any(map(is_figure, self.lines[i][1]))  # noqa: E731
            more = more if all(map(is_words, more)) and self.shape.figure_places else ()
            return self._layout([*indices, *more], 0, first=0)
        start = self._first_fitting(1 if self.reading.header else 0)
        indices = self._header_above(start)
        return self._layout(indices, self._main_row(indices), first=start)

    def _header_above(self, start: int) -> list[int]:
        """Gather the rows above the data, up to a title or a blank row that lies above names."""
        indices = list[int]()
        for index in range(start - 1, max(start - 1 - _BELOW, -1), -1):
            number, cells = self._header_line(index)
            texts = [text for cell in cells if (text := uncommented(as_text(cell)))]
            has_names = any(self._has_names(each) for each in indices)
            named_width = max((len(self._header_line(each)[1]) for each in indices), default=0)
            is_wide = len(texts) > 1 or (
                len(texts) == 1 and not has_names and not is_comment(cells)
            )
            if is_wide or (len(texts) == self.shape.width and not has_names):
                is_wider = any(map(as_text, cells[max(self.shape.width, named_width) :]))
                if has_names and (is_wider or number + 1 < self.lines[indices[0]][0]):
                    break
                indices.insert(0, index)
            elif has_names:
                break
        # Words that cannot be lined up with the columns must not lend them their names.
        is_aligned = self.grid.delimiter == " "
        return [
            i for i in indices if not is_aligned or len(self._header_line(i)[1]) == self.shape.width
        ]

    def _has_names(self, index: int) -> bool:
        """Whether a row could name the columns, since it fills most of them with words."""
        texts = [as_text(cell) for cell in self._header_line(index)[1]]
        words = [text for text in texts if re.search(r"\w", text) and not is_unit(text)]
        return 2 * len(words) > min(self.shape.width, 2 * len(self.shape.figure_places))

    def merit(self, layout: Layout) -> tuple[float, ...]:
        """Rank the ways of parting one text. The right one gives most figures, under a header."""
        delimiter, shape = self.grid.delimiter, self.shape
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
            figures > 0 and wanted <= set(shape.figure_places),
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
        if not self.is_stated and not self.grid.has_named_columns:
            if layout.header.lines:
                check_titles(layout)
            else:
                check_numbered_header(layout, self.selectors)
        if self.reading.decimal is None:
            check_one_column(layout)
        return layout

    def nearest_row(self) -> tuple[list[str], Header]:
        """Return the header that has most of the names, and those names."""
        rows = (Header([self._header_line(i)]) for i in range(min(len(self.lines), TITLE_ROWS)))
        headers = [self.looks.header, *([] if self.is_stated or not self.names else rows)]
        having = ([n for n in self.names if each.places(n)] for each in headers)
        return max(zip(having, headers, strict=True), key=lambda pair: len(pair[0]))

    def lacking(self) -> Invalid:
        found, header = self.nearest_row()
        if self.names and found == self.names and header.width != self.shape.width:
            cause = (
                f"it has {header.width} names in row {header.row}, over {self.shape.width} columns."
            )
            return NoSuchColumn("has a header that does not fit its rows", cause, _BY_POSITION)
        if (name := next((each for each in self.names if each not in found), None)) is None:
            name = max(
                self.selectors,
                key=lambda each: (is_position(each) and int(each) < 1, len(each), each),
            )
            cause = f"it has {self.looks.width} columns, and their positions count from 1."
            return NoSuchColumn(f"has no column {name}", cause, "check the position.")
        if not header.lines:
            cause = f"it has no header: row {self.lines[0][0]} holds data."
            return NoSuchColumn(f"has no column {quoted(name)}", cause, _BY_POSITION)
        names = [header.name(p) for p in range(header.width) if any(header.cells(p))]
        cause = f"its header seems to be {listed([quoted(each) for each in names[:20]], 'and')}."
        error = NoSuchColumn(f"has no column {quoted(name)}", cause, choose_like(name, names))
        error.has_others = bool(found)
        return error

    def _rows_with_names(self, *, may_be_data: bool) -> Iterator[int]:
        wanted = set(map(folded, self.names))
        for index in range(min(len(self.lines), TITLE_ROWS)):
            cells = self._header_line(index)[1]
            if wanted <= {*map(folded, cells), folded(uncommented(as_text(cells[0])))}:
                is_data = self.shape.fits(cells) and any(map(is_figure, cells))
                if may_be_data or not is_data:
                    yield index

    def _around(self, main: int) -> Layout | None:
        """Extend the row with the names by the rows of units and remarks that belong to it."""
        if (layout := self._placed(self._layout([main], 0))) is None:
            return None
        first, last = main, main
        while first > max(main - _ABOVE, 0) and self._leads(first - 1):
            first -= 1
        while last < min(main + _BELOW, len(self.lines) - 1) and self._continues(last + 1, layout):
            last += 1
        return replace(self._layout(range(first, last + 1), main - first), places=layout.places)

    def _leads(self, index: int) -> bool:
        (number, cells), following = self._header_line(index), self.lines[index + 1]
        filled = [cell for cell in cells if not is_blank(cell)]
        is_wide = len(filled) > 1 and len(cells) <= len(following[1])
        return is_wide and number + 1 == following[0] and not any(map(is_figure, filled))

    def _continues(self, index: int, layout: Layout) -> bool:
        """Whether a row below the names is still header, and surely no row of data."""
        cells = self._header_line(index)[1]
        if is_comment(self.lines[index][1]):
            return self._is_units(index)
        columns = [
            (w, as_text(cell_at(cells, p))) for w in self.wanted for p in layout.places_of(w)
        ]
        has_unit, texts = self._is_units(index), [text for w, text in columns if not w.role.is_text]
        if any(_is_datum(text) and not (has_unit and text == "1") for text in texts):
            return False
        if has_unit:
            return True
        is_named = any(w.role.is_text for w in self.wanted)  # so any words could be a row's name
        is_filled = any(text.strip("-") for text in texts) or not any(map(is_figure, cells))
        return is_filled and not is_named

    def _is_units(self, index: int) -> bool:
        texts = [
            uncommented(as_text(cell)) or as_text(cell) for cell in self._header_line(index)[1]
        ]
        return any(text != "-" and (is_unit(text) or without_unit(text) != text) for text in texts)

    def _main_row(self, indices: list[int]) -> int:
        """Among the rows of a header, pick the one with the most names, above any row of units."""

        def names(position: int) -> tuple[bool, int, int]:
            texts = {as_text(cell) for cell in self._header_line(indices[position])[1]} - {""}
            count = sum(bool(re.search(r"\w", text)) and not is_unit(text) for text in texts)
            above = (self._header_line(index)[1] for index in indices[1 : position + 1])
            has_units = any(is_unit(as_text(cell)) for cells in above for cell in cells)
            return not has_units, count, position

        return max(range(len(indices)), key=names, default=0)

    def _first_fitting(self, start: int) -> int:
        """Return the index at which the data begin. A few figures among the titles are no data."""
        indices = range(start, min(len(self.lines), start + TITLE_ROWS + _RUN))
        rows = [index for index in indices if not is_comment(self.lines[index][1])]
        runs = [list(run) for fits, run in groupby(rows, self._fits) if fits]
        lasting = [run for run in runs if len(run) >= _RUN] or runs
        return lasting[0][0] if lasting else min(max(start, 1), len(self.lines))

    def _fits(self, index: int) -> bool:
        cells = self.lines[index][1]
        is_prose = self.grid.delimiter == " " and len(cells) > self.shape.width
        return self.shape.fits(cells) and not is_prose

    def _header_line(self, index: int) -> Line:
        """A header in a comment may be parted in another way than the rows below it."""
        number, cells = self.lines[index]
        first, width = as_text(cells[0]), self.shape.width
        if self.grid.delimiter and COMMENT_MARK.match(first) and len(cells) != width > 1:
            text = uncommented(self.grid.delimiter.join(map(str, cells)))
            spaced = [text[start:stop] for start, stop in fitted_spans(text, width)]
            for parted in (*(text.split(each) for each in ",;\t"), spaced):
                if len(parted) == width:
                    return number, [each.strip() for each in parted]
        return number, cells

    def _layout(self, indices: Sequence[int], main: int, first: int = 0) -> Layout:
        header = Header([self._header_line(index) for index in indices], main)
        first = max(first, indices[-1] + 1 if indices else 0)
        titles = [line for i, line in enumerate(self.lines[:first]) if i not in indices]
        rows = self.lines[first:]
        width = len(header.lines[main][1]) if indices else self.shape.width
        if self.grid.delimiter is None:
            width = max(header.width, self.shape.width, *(len(cells) for _, cells in rows[:20]))
        elif self.grid.delimiter == " " or not self.names:
            width = self.shape.width if self.grid.delimiter == " " else max(width, self.shape.width)
        return Layout(self.grid, header, rows, width, titles=titles)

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
                others = listed([f'"column: {flow_text(layout.names[place])}"' for place in found])
                raise Invalid(f"has two columns {quoted(name)}", cause, f"choose one by {others}.")
        return replace(layout, places=places)


def _is_datum(text: Cell) -> bool:
    """Whether a cell belongs to the data, even if it is mistyped or missing."""
    has_only_digits = bool(re.fullmatch(r"[\W\d]*\d[\W\d]*", as_text(text)))
    return is_figure(text) or has_only_digits or is_known_status(text)
