"""Judge the first rows of a grid by their look: which are titles, which header and which data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

from cfcli.inputs.data.aligned import COMMENT_MARK, fitted_spans
from cfcli.inputs.data.figures import Shape, is_comment, is_figure
from cfcli.inputs.data.grid import Grid, Line, as_text
from cfcli.inputs.data.header_units import is_unit, without_unit
from cfcli.inputs.data.headings import Header, uncommented
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.request import ReadOptions
from cfcli.quick_dataclass import dataclass

TITLE_ROWS, HEADER_ROWS = 200, 12  # at most
_RUN = 3  # rows of figures one after another, which titles seldom have


@dataclass(eq=False)
class TopRows:
    """The first rows of a grid. An index counts those that are neither blank nor skipped."""

    grid: Grid
    reading: ReadOptions

    @property
    def is_stated(self) -> bool:
        """Whether the user or the file's format says where the header is."""
        by_user = self.reading.header is False or bool(self.reading.header_rows)
        return by_user or self.grid.has_named_columns

    @cached_property
    def lines(self) -> list[Line]:
        """The rows that are looked at, without those that the case says to skip."""
        stated, lines = self.reading.header_rows, self.grid.head
        if (last := max([self.reading.skip_first, *stated])) > TITLE_ROWS:
            lines = self.grid.head_after(last, keeping=stated)
        return [line for line in lines if line[0] in stated or not self.reading.skips(line[0])]

    @cached_property
    def shape(self) -> Shape:
        """The pattern of figures and text that the rows of data have."""
        return Shape.of(self.lines)

    @cached_property
    def apparent_layout(self) -> Layout:
        """The layout that is stated, or else the one that the rows suggest."""
        if self.grid.has_named_columns:
            return self.layout([0])
        if self.reading.header is False:
            return self.layout([])
        if self.reading.header_rows:
            return self.layout(self._stated_header())
        start = self._start_of_data(1 if self.reading.header else 0)
        header = self._header_above(start)
        return self.layout(header, self._row_of_names(header), start)

    def layout(self, header: Sequence[int], main: int = 0, start: int = 0) -> Layout:
        """Make a layout from the indices of its header. Data follow that, or begin at `start`."""
        own = Header([self.as_header(index) for index in header], main)
        start = max(start, header[-1] + 1 if header else 0)
        titles = [line for index, line in enumerate(self.lines[:start]) if index not in header]
        rows, width = self.lines[start:], self.shape.width
        if self.grid.delimiter is None:  # a sheet's rows end at their last filled cell
            width = max(own.width, width, *(len(cells) for _, cells in rows[:20]))
        elif header and self.grid.delimiter != " ":
            width = len(own.lines[main][1])
        return Layout(self.grid, own, rows, width, titles=titles)

    def as_header(self, index: int) -> Line:
        """Return a row, parted anew if it is a comment whose delimiter is not that of the data."""
        number, cells = self.lines[index]
        first, width = as_text(cells[0]), self.shape.width
        if self.grid.delimiter and COMMENT_MARK.match(first) and len(cells) != width > 1:
            text = uncommented(self.grid.delimiter.join(map(str, cells)))
            spaced = [text[start:stop] for start, stop in fitted_spans(text, width)]
            for parted in (*(text.split(each) for each in ",;\t"), spaced):
                if len(parted) == width:
                    return number, [each.strip() for each in parted]
        return number, cells

    def gives_units(self, index: int) -> bool:
        """Return whether the row at an index gives the columns' units."""
        texts = [uncommented(text) or text for text in self._texts(index)]
        # A 1 or a dash may stand in a row of units, but does not make it one.
        return any(
            text not in ("-", "1") and (is_unit(text) or without_unit(text) != text)
            for text in texts
        )

    def _texts(self, index: int) -> list[str]:
        return [as_text(cell) for cell in self.as_header(index)[1]]

    def _stated_header(self) -> list[int]:
        """Return the stated rows, with any rows of words between them and the data."""
        stated = [i for i, line in enumerate(self.lines) if line[0] in self.reading.header_rows]
        if not stated or not self.shape.figure_places:
            return stated
        more = range(stated[-1] + 1, self._start_of_data(stated[-1] + 1))
        has_figures = any(is_figure(cell) for index in more for cell in self.lines[index][1])
        return stated if has_figures or len(more) > HEADER_ROWS else [*stated, *more]

    def _start_of_data(self, earliest: int) -> int:
        """Return the index at which the data begin. A few figures among the titles are no data."""
        indices = range(earliest, min(len(self.lines), earliest + TITLE_ROWS + _RUN))
        rows = [index for index in indices if not is_comment(self.lines[index][1])]
        runs = [list(run) for is_data, run in groupby(rows, self._is_data) if is_data]
        lasting = [run for run in runs if len(run) >= _RUN] or runs
        return lasting[0][0] if lasting else min(max(earliest, 1), len(self.lines))

    def _is_data(self, index: int) -> bool:
        cells = self.lines[index][1]
        is_prose = self.grid.delimiter == " " and len(cells) > self.shape.width
        return self.shape.fits(cells) and not is_prose

    def _header_above(self, start: int) -> list[int]:
        """Gather the rows above the data, up to the names and what directly qualifies those."""
        header, width = list[int](), self.shape.width
        for index in range(start - 1, max(start - 1 - HEADER_ROWS, -1), -1):
            number, cells = self.as_header(index)
            count = sum(bool(uncommented(text)) for text in self._texts(index))
            if any(map(self._may_be_names, header)):
                reach = max(width, *(len(self._texts(each)) for each in header))
                is_apart = number + 1 < self.lines[header[0]][0]
                if count < 2 or is_apart or any(self._texts(index)[reach:]):
                    break  # it is a title
            elif count == 0 or (len(cells) < width and (count == 1 or any(map(is_figure, cells)))):
                continue  # it is a remark, or a setting such as "Rate,100"
            header.insert(0, index)
        # Words that cannot be lined up with the columns must not lend them their names.
        return [i for i in header if self.grid.delimiter != " " or len(self._texts(i)) == width]

    def _names(self, index: int) -> list[str]:
        return [text for text in self._texts(index) if re.search(r"\w", text) and not is_unit(text)]

    def _may_be_names(self, index: int) -> bool:
        """Whether a row fills most of the columns with words."""
        return 2 * len(self._names(index)) > min(
            self.shape.width, 2 * len(self.shape.figure_places)
        )

    def _row_of_names(self, header: list[int]) -> int:
        """Pick the row of a header that has the most names, above any row of units."""

        def rank(level: int) -> tuple[bool, int, int]:
            has_units = any(
                is_unit(t) for index in header[1 : level + 1] for t in self._texts(index)
            )
            return not has_units, len(set(self._names(header[level]))), level

        return max(range(len(header)), key=rank, default=0)
