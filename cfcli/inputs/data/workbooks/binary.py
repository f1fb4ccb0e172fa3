"""The rows of Excel's binary workbooks: xls by xlrd, and xlsb by calamine."""

from __future__ import annotations

import io
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Any

from cfcli.inputs.data.grid import Cell, Line, Sheets
from cfcli.inputs.data.workbooks.formats import BUILT_IN, as_shown, duration_text, shown_by
from cfcli.inputs.data.workbooks.merged import Merge, with_merged

# An xls file stores a formula that was never computed just as it does one that gives empty text.
_EMPTY_FORMULA = "#EMPTY FORMULA"


def xls_sheets(content: bytes) -> Sheets:
    """Return the sheets of a workbook in the old binary format."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # many exporters break a rule that Excel does not check
    )

    def rows(name: str) -> Iterator[Line]:
        ranges = book.sheet_by_name(name).merged_cells
        merges = (Merge(top + 1, bottom, left) for top, bottom, left, _ in ranges)
        return with_merged(_xls_rows(book, name), merges)

    return {name: partial(rows, name) for name in book.sheet_names()}


def _xls_rows(book: Any, name: str) -> Iterator[Line]:
    import xlrd

    def cell_of(cell: Any) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            key = book.xf_list[cell.xf_index].format_key
            code = getattr(book.format_map.get(key), "format_str", None)
            shown = shown_by(code) if code else BUILT_IN.get(key, "number")
            return as_shown(float(cell.value), shown, counts_from_1904=bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else str(cell.value)

    sheet, held = book.sheet_by_name(name), list[Line]()
    for index, row in enumerate(sheet.get_rows()):
        if any(cells := list(map(cell_of, row))) or 0.0 in cells:
            # Empty formulas below the last row of data were only filled down too far.
            yield from held
            yield index + 1, cells
            held = []
        elif any(cell.ctype == xlrd.XL_CELL_TEXT for cell in row):
            held.append((index + 1, [_EMPTY_FORMULA * (c.ctype == xlrd.XL_CELL_TEXT) for c in row]))


def xlsb_sheets(content: bytes) -> Sheets:
    """Return the sheets of a workbook in the xlsb format."""
    from python_calamine import CalamineWorkbook

    def cell_of(value: object) -> Cell:
        if isinstance(value, timedelta):
            return duration_text(value)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return float(value) if is_number else str(value)  # type: ignore[arg-type]

    def rows(name: str) -> Iterator[Line]:
        found = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return ((number, list(map(cell_of, row))) for number, row in enumerate(found, start=1))

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: partial(rows, name) for name in book.sheet_names}
