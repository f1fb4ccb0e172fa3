"""Signs that a table's rows would be lost, or its cells read in the wrong column."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from cfcli.inputs.data.cells import duration_seconds
from cfcli.inputs.data.figures import is_figure
from cfcli.inputs.data.grid import Cell, Line, as_text, cell_at, is_blank
from cfcli.inputs.data.layout import Layout
from cfcli.inputs.data.timestamps import part, stamp_in
from cfcli.inputs.errors import Invalid, flow_text

_LOOKED_AT, _NEARBY = 200, 6  # rows, and columns, that show how a time is given


def check_quotes(lines: list[Line], delimiter: str, width: int, places: Collection[int]) -> None:
    """Refuse a ditto mark that opens a quoted cell, which then runs on to the next one."""

    def holds_rows(text: str) -> bool:
        rows = [line.split(delimiter) for line in text.splitlines()]
        if text.count(delimiter) >= width - 1 and any(is_figure(c) for row in rows for c in row):
            return True
        return any(
            sum(is_figure(row[i]) for i in places if i < len(row)) >= min(2, len(places))
            for row in rows[1:]
            if len(row) > 1
        )

    for number, cells in lines:
        for text in map(str, cells):
            if ("\n" in text or "\r" in text) and holds_rows(text):
                cause = "the rows after it would be read as part of that cell."
                raise Invalid(
                    f"has a stray quote in row {number}", cause, "remove it, or close it."
                )


def check_widths(lines: list[Line], delimiter: str, width: int) -> None:
    """Refuse rows in which a comma within a number has moved the cells after it."""
    if not (odd := [line for line in lines if len(line[1]) != width]):
        return
    if delimiter == " ":
        cause = f"its columns are parted by spaces, and most rows have {width}."
        fix = f'correct the row, or add "skip_rows: [{odd[0][0]}]" if it holds no data.'
        raise Invalid(f"has {len(odd[0][1])} cells in row {odd[0][0]}", cause, fix)
    ends_in_notes = delimiter == "," and any(
        len(cells) == width and not is_figure(cells[-1]) for _, cells in lines
    )
    for number, cells in odd:
        if len(cells) > width and (
            not all(map(is_blank, cells[width:])) or (ends_in_notes and is_figure(cells[width - 1]))
        ):
            fix = "if its numbers have commas, separate its columns by semicolons, or quote them."
            raise Invalid(f"has too many cells in row {number}", f"the header has {width}.", fix)


def titles_like_data(layout: Layout) -> list[int]:
    """Return the rows above the header that have their figures just where the data do."""

    def kinds(cells: Sequence[Cell]) -> list[bool]:
        return [is_figure(cell) for cell in cells if not is_blank(cell)]

    places = set(layout.places.values())
    return [
        number
        for number, cells in (layout.titles if layout.rows else ())
        if kinds(cells) == kinds(layout.rows[0][1])
        and sum(is_figure(cell_at(cells, place)) for place in places) >= min(2, len(places))
    ]


def check_titles(layout: Layout) -> None:
    """Refuse a sheet that was sorted with its header, and has data where titles would be."""
    last = [number for number, _ in layout.titles[-2:]]
    if len(last) == 2 and len(layout.places) > 1 and last == titles_like_data(layout)[-2:]:
        row = layout.header.row
        cause = f"rows {last[0]} and {last[1]} look like data, and would be left out."
        fix = f'move the header above them; or, if they are no data, add "header_row: {row}".'
        raise Invalid(f"has data above its header, in row {row}", cause, fix)


def check_numbered_header(layout: Layout, selectors: Sequence[str]) -> None:
    """Refuse a first row such as 0, 1, 2, which may be the columns' names or their values."""
    if not layout.rows or layout.width < 2:
        return
    number, cells = layout.rows[0]
    texts = [as_text(cell) for cell in cells]
    figures = [text for text in texts if is_figure(text)]
    counts = len(figures) > 2 and any(
        figures == [str(start + i) for i in range(len(figures))] for start in (0, 1)
    )
    names_others = all(name in texts for name in selectors) and (
        len(figures) < len(texts)
        or any(texts.index(name) != place for name, place in layout.places.items())
    )
    if counts or names_others:
        cause = f"row {number} could hold the names of the columns, or their first values."
        fix = f'add "header_row: {number}" or "header: false" beside the file.'
        raise Invalid("is ambiguous", cause, fix)


def check_one_column(layout: Layout) -> None:
    """Refuse rows such as 12,5 that may be one column with decimal commas, or two columns."""
    if layout.grid.delimiter != "," or layout.width != 2 or layout.header.width > 1:
        return
    rows = [",".join(map(str, cells)) for _, cells in layout.rows]
    if set(layout.places.values()) == {0} and all(re.fullmatch(r"-?\d+(,\d+)?", r) for r in rows):
        cause = "its commas could part two columns, or mark the decimals of one."
        fix = 'add "decimal: point" or "decimal: comma" beside the file.'
        raise Invalid("is ambiguous", cause, fix)


def dates_in(layout: Layout, place: int) -> list[str] | None:
    """Return the first dates in a column, if it holds dates without a time of day."""
    stamps = [stamp_in(cell) for cell in layout.first_cells(place)[:_LOOKED_AT] if is_figure(cell)]
    is_bare = stamps and all(
        stamp and not any(part(stamp, name).strip("0") for name in ("hour", "minute", "second"))
        for stamp in stamps
    )
    return [stamp[0] for stamp in stamps if stamp] if is_bare else None


def holds_times_of_day(layout: Layout, place: int) -> bool:
    """Return whether a column holds times of day without their dates."""
    cells = [cell for cell in layout.first_cells(place)[:_LOOKED_AT] if is_figure(cell)]
    seconds = [duration_seconds(cell, in_minutes=False) for cell in cells]
    return bool(cells) and all(each is not None and each <= 86_400 for each in seconds)


def check_time_is_whole(layout: Layout, place: int) -> None:
    """Refuse a date whose time of day stands in another column, and the other way round."""
    others = sorted(set(range(layout.width)) - {place}, key=lambda other: abs(other - place - 0.1))
    if (dates := dates_in(layout, place)) is not None:
        repeats = len(set(dates)) < min(len(layout.rows), _LOOKED_AT)
        pairs = (
            (place, other)
            for other in others[:_NEARBY]
            if (repeats or other == place + 1) and holds_times_of_day(layout, other)
        )
        cause = "each day's rows would all fall at midnight."
    elif holds_times_of_day(layout, place):
        pairs = (
            (other, place)
            for other in others[:_NEARBY]
            if len(set(dates_in(layout, other) or ())) > 1
        )
        cause = "the rows would all fall on one day."
    else:
        return
    for date, time in pairs:
        names = ", ".join(flow_text(layout.names[each]) for each in (date, time))
        fault = (
            f"has its dates in column {layout.shown(date)} and its times in {layout.shown(time)}"
        )
        raise Invalid(fault, cause, f'give the time both: "column: [{names}]".')
