"""Stream the rows of an OpenDocument spreadsheet. Source: OpenDocument 1.3, part 3, section 9."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from cfcli.inputs.data.cells import duration_seconds
from cfcli.inputs.data.grid import NO_STORED_VALUE, Cell, Line, PerCent, Sheets
from cfcli.inputs.data.workbooks.formats import duration_text
from cfcli.inputs.data.workbooks.merged import Merge, with_merged

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_LIBREOFFICE_TYPE = (
    "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
)
_MOST_ROWS, _MOST_COLUMNS = 2**24, 2**14


def sheets(archive: ZipFile) -> Sheets:
    """Return a reader of rows for each sheet, by its name."""
    merges: dict[str, list[Merge]] = {}  # by sheet
    number, own = 0, list[Merge]()
    for element in _walk(archive):
        if _is_sheet(element):
            number, own = 0, merges.setdefault(element.attrib[f"{_TABLE}name"], [])
            continue
        place = 0
        for cell in element:
            if span := cell.get(f"{_TABLE}number-rows-spanned"):
                own.append(Merge(number + 1, number + int(span), place))
            place += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        number += int(element.get(f"{_TABLE}number-rows-repeated", 1))

    def rows(name: str) -> Iterator[Line]:
        return with_merged(_rows(archive, name), merges[name])

    return {name: partial(rows, name) for name in merges}


def _is_sheet(element: Element) -> bool:
    return element.tag == f"{_TABLE}table"


def _walk(archive: ZipFile) -> Iterator[Element]:
    """Yield each sheet as it starts and each row as it ends, and then free the row's memory."""
    with archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            if event == "start" and _is_sheet(element):
                yield element
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                yield element
                element.clear()


def _rows(archive: ZipFile, name: str) -> Iterator[Line]:
    number, is_inside = 0, False
    for element in _walk(archive):
        if _is_sheet(element):
            if is_inside:
                return
            is_inside = element.get(f"{_TABLE}name") == name
        elif is_inside:
            first, number = (
                number + 1,
                number + int(element.get(f"{_TABLE}number-rows-repeated", 1)),
            )
            if cells := _cells(element):
                if number > _MOST_ROWS:
                    raise ValueError(f"it has a cell in row {number}")
                yield from ((each, cells) for each in range(first, number + 1))


def _cells(row: Element) -> list[Cell]:
    cells, place = list[Cell](), 0
    for element in row:
        count = int(element.get(f"{_TABLE}number-columns-repeated", 1))
        if (cell := _cell(element)) != "":
            if place + count > _MOST_COLUMNS:
                raise ValueError(f"it has a cell in column {place + count}")
            cells += [""] * (place - len(cells)) + [cell] * count
        place += count
    return cells


def _cell(element: Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_text, element.iterfind(f"{_TEXT}p")))
    has_formula = f"{_TABLE}formula" in element.attrib
    if element.get(_LIBREOFFICE_TYPE) == "error" or (
        has_formula and re.match("#[A-Z]|Err:", shown)
    ):
        return shown or "#VALUE!"
    if (value := element.get(f"{_OFFICE}value")) and kind in ("float", "percentage", "currency"):
        return PerCent(value) if kind == "percentage" or _is_scaled(shown, value) else float(value)
    if kind == "date":
        return element.attrib[f"{_OFFICE}date-value"]
    if (
        kind == "time"
        and (seconds := duration_seconds(element.get(f"{_OFFICE}time-value", ""))) is not None
    ):
        return duration_text(timedelta(seconds=seconds))
    if kind == "boolean":
        return element.attrib[f"{_OFFICE}boolean-value"]
    if has_formula and not len(element) and kind != "string":
        return NO_STORED_VALUE
    return element.get(f"{_OFFICE}string-value") or shown


def _is_scaled(shown: str, value: str) -> bool:
    """Whether a plain number is shown in per cent, as some programs store a percentage."""
    found = re.fullmatch(r"(-?\d+(?:[.,]\d+)?)\s?%", shown)
    number = float(found[1].replace(",", ".")) if found else 0.0
    return bool(number) and abs(number - 100 * float(value)) < abs(number - float(value))


def _text(element: Element) -> str:
    own = " " if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else ""
    return own + (element.text or "") + "".join(_text(e) + (e.tail or "") for e in element)
