"""Pick the rows of data out of those below the header, and keep account of all the others."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from cfcli.inputs.data.containers import LARGEST_TEXT, MOST_ROWS, too_large
from cfcli.inputs.data.figures import is_comment, is_figure
from cfcli.inputs.data.grid import (
    Cell,
    Integers,
    Line,
    ListedCells,
    MergedRow,
    Piece,
    as_text,
    cell_at,
    is_blank,
)
from cfcli.inputs.data.header_units import is_unit
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.misplaced import check_quotes, check_widths, titles_like_data
from cfcli.inputs.data.request import ReadOptions, WantedColumn
from cfcli.inputs.data.selection import Selection
from cfcli.inputs.data.table import RowNames
from cfcli.inputs.data.words import is_known_status
from cfcli.inputs.errors import Invalid

_LONGEST_FOOTER = 20  # rows
_BLANK_ROWS, _BLANK_SHARE = 3, 0.1  # fewer in a row are spacing; a smaller share hardly matters
_SUMMED = 3  # rows, the fewest that anybody sums up
_SUMMARY = re.compile(
    r"(?i)((grand|sub)[- ]?)?totals?|sum|mean|average|avg|m(ax|in)(imum)?|count|rows|records"
)


class Body:
    """The part of a grid below its header. A grid hands it rows, in order, and gets pieces."""

    def __init__(
        self,
        layout: Layout,
        wanted: Sequence[WantedColumn],
        reading: ReadOptions,
        extra: Sequence[int] = (),
    ) -> None:
        """`extra` are the places of further columns to cut out, beside the wanted ones."""
        self.layout, self._reading = layout, reading
        self.selection = Selection(reading.only_rows, layout, wanted) if reading.only_rows else None
        self.read_places = {*extra, *(p for each in wanted for p in layout.places_of(each))}
        self.places = sorted(
            self.read_places.union([self.selection.place] if self.selection else ())
        )
        self._figures = {p for w in wanted if w.role.dimensions for p in layout.places_of(w)}
        self._has_names = any(each.role.is_text for each in wanted)
        self._clock = next((layout.places_of(w)[0] for w in wanted if w.role.is_clock), None)
        self._top = [_texts(cells) for _, cells in (*layout.titles, *layout.header.lines)]
        self._top = [texts for texts in self._top if not all(map(is_figure, texts))]
        self._starts = {texts[0] for texts in self._top if not is_figure(texts[0])}
        names_and_units = layout.header.lines[layout.header.main :]
        self._header_starts = {text for _, cells in names_and_units for text in _texts(cells)[:1]}
        self._skipped = list(filter(None, (range(1, reading.skip_first + 1), *reading.skip_rows)))
        self._passed: dict[str, list[range]] = {}
        self._next: int | None = None  # the row that should follow, once data have begun
        self._count = 0

    def cut(self, lines: list[Line], *, is_last: bool) -> Piece:
        """Return the data among rows that are not blank. Raises Invalid."""
        lines = [line for line in lines if line[0] >= self.layout.first_row]
        footer, rows = self._footer(lines) if is_last else len(lines), list[Line]()
        for index, (number, cells) in enumerate(lines):
            reason = self._reason(number, cells) or ("as a footer" if index >= footer else None)
            if reason:
                self._pass(reason, range(number, number + 1))
            else:
                rows.append((number, cells))
            if index < footer and (rows or self._next is not None):
                self._note_blanks(range(number, number + 1))
        if delimiter := self.layout.grid.delimiter:
            check_quotes(rows, delimiter, self.layout.width, self.places)
            check_widths(rows, delimiter, self.layout.width)
        self._tally(len(rows))
        columns = {p: ListedCells([cell_at(cells, p) for _, cells in rows]) for p in self.places}
        return Piece(np.array([number for number, _ in rows], np.int64), dict(columns))

    def is_plain(self, text: str, rows: range, *, is_last: bool) -> bool:
        """Return whether lines of text surely hold nothing that `cut` would pass over."""
        if is_last or any(s.start < rows.stop and rows.start < s.stop for s in self._skipped):
            return False
        if ("#" in text or _holds(text, "//")) and re.search(r"\n[ \t\"]*(#|//)", f"\n{text}"):
            return False
        header, delimiter = self.layout.header, self.layout.grid.delimiter
        if any(_holds(text, f"\n{start}{delimiter}") for start in self._header_starts):
            return False
        names = _texts(header.lines[header.main][1]) if header.lines else []
        return not names or not all(_holds(text, name) for name in sorted(names, key=len)[::-1])

    def take(self, rows: range) -> Integers:
        """Note that these rows were all found to be data, and return their numbers."""
        self._note_blanks(rows)
        self._tally(len(rows))
        return np.arange(rows.start, rows.stop)

    def without_skipped(self, piece: Piece) -> Piece:
        """Return a piece whose rows were all data, less those that the user leaves out."""
        self._tally(piece.rows.size)
        is_kept = np.ones(piece.rows.size, bool)
        for each in self._skipped:
            is_kept &= (piece.rows < each.start) | (piece.rows >= each.stop)
        return piece if is_kept.all() else piece.take(np.flatnonzero(is_kept))

    def remarks(self) -> Iterator[str]:
        """Yield a phrase for each kind of row that was passed over, other than plain titles."""
        layout, names = self.layout, RowNames()
        self._passed["as skip_rows asks"] = self._skipped
        below = [n for n, _ in layout.header.lines[layout.header.main + 1 :]]
        lone = [n for n, _ in layout.titles if not layout.header.lines or n > layout.header.row]
        for reason, numbers in {
            "as part of the header": below,
            "as titles": sorted({*titles_like_data(layout), *lone}),
        }.items():
            for number in numbers:
                self._pass(reason, range(number, number + 1))
        for reason, runs in self._passed.items():
            if runs:
                ends = np.array([(each.start, each.stop - 1) for each in runs]).T
                yield f"passes over {names.of_runs(*ends)}, {reason}"
        yield from self.selection.remarks() if self.selection else ()

    def blank_stretches(self) -> str | None:
        """Name the stretches of blank rows, if they are so long that readings seem to be lost."""
        runs = [rows for rows in self._passed.get("as blank", ()) if len(rows) >= _BLANK_ROWS]
        if sum(map(len, runs)) < _BLANK_SHARE * self._count or not runs:
            return None
        return RowNames().of_runs(*np.array([(rows.start, rows.stop - 1) for rows in runs]).T)

    def _reason(self, number: int, cells: Sequence[Cell]) -> str | None:
        if self._reading.skips(number):
            return "as skip_rows asks"
        first = as_text(cells[0]) or next(filter(None, map(as_text, cells)))
        if isinstance(cells, MergedRow) and self._figures.issubset(cells.inherited):
            return "as merged with the row above"
        if first in self._starts and _texts(cells) in self._top:
            return "as a repeat of the header"
        if first[0] not in "0123456789+-.#" and self._is_other_header(first, cells):
            cause = "its columns or their units may not be those of the rows above."
            fix = "save each part as a file of its own, and list the files."
            raise Invalid(f"has a different header in row {number}", cause, fix)
        if first in self._starts and not (self._has_names or self._has_data(cells)):
            return "as a repeat of the header"  # it is a title, with the date of its own block
        if first[0] in "#/" and is_comment(cells):
            # A first cell such as "#12" may be the name of a specimen.
            is_name = (
                self._has_data(cells)
                and 0 not in self._figures
                and self.layout.grid.delimiter != " "
            )
            return None if is_name else "as comments"
        return None

    def _is_other_header(self, first: str, cells: Sequence[Cell]) -> bool:
        if self._has_names or self._has_data(cells):
            return False
        texts = (as_text(cell_at(cells, place)) for place in self._figures)
        return first in self._header_starts or any(
            len(each) > 1 and is_unit(each) for each in texts
        )

    def _footer(self, lines: list[Line]) -> int:
        """Return the index at which notes or summaries follow the last row of data."""
        start = len(lines)
        while start > max(len(lines) - _LONGEST_FOOTER, 0) and self._is_note(lines[start - 1][1]):
            start -= 1
        return start if start or self._count else len(lines)

    def _is_note(self, cells: Sequence[Cell]) -> bool:
        texts = _texts(cells)
        if any(map(is_known_status, texts)):
            return False
        is_summary = labels_a_summary(texts[0])
        if self._clock is None:
            if is_summary and any(map(is_figure, texts)):
                # Rows that have names of their own, or that share such a label, are data.
                alike = [row for _, row in self.layout.rows if _texts(row)[:1] == texts[:1]]
                return not self._has_names and len(alike) < 2 and len(self.layout.rows) > _SUMMED
            is_sentence = len(texts) == 1 and re.search(r"[^\W\d]{2} +\w", texts[0]) is not None
            return is_sentence and len(self._figures) > 1 and not is_figure(texts[0])
        # A row of a record is known by its time. A reading whose time is mistyped stays an error.
        if is_figure(time := cell_at(cells, self._clock)) or re.match(r"\s*\d+\W\d", str(time)):
            return False
        return not self._has_data(cells) or is_summary

    def _has_data(self, cells: Sequence[Cell]) -> bool:
        return any(is_figure(cell_at(cells, place)) for place in self._figures)

    def _pass(self, reason: str, rows: range) -> None:
        runs = self._passed.setdefault(reason, [])
        if runs and runs[-1].stop == rows.start:
            rows = range(runs.pop().start, rows.stop)
        runs.append(rows)

    def _note_blanks(self, rows: range) -> None:
        if self._next is not None and rows.start > self._next:
            self._pass("as blank", range(self._next, rows.start))
        self._next = rows.stop

    def _tally(self, count: int) -> None:
        self._count += count
        if self._count > MOST_ROWS:
            raise too_large(LARGEST_TEXT)


def _holds(text: str, part: str) -> bool:
    """Look for each character first, which is many times quicker and mostly settles it."""
    return all(character in text for character in part) and part in text


def _texts(cells: Sequence[Cell]) -> list[str]:
    return [as_text(cell) for cell in cells if not is_blank(cell)]


def labels_a_summary(text: str) -> bool:
    """Return whether a row with this label, such as Total, seems to sum up the other rows."""
    return _SUMMARY.fullmatch(text.rstrip(" :.")) is not None
