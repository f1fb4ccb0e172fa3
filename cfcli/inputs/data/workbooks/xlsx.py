"""Stream the rows of an xlsx workbook. Source: ECMA-376 part 1, section 18.

openpyxl needs a second pass to tell a formula without a value from an empty cell, and takes
several times as long as this.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from cfcli.inputs.data.grid import NO_STORED_VALUE, Cell, Line
from cfcli.inputs.data.workbooks.formats import BUILT_IN, Shown, as_shown, shown_by

if TYPE_CHECKING:
    from cfcli.inputs.data.workbooks import Sheets

_MOST_COLUMNS = 16_384


def sheets(archive: ZipFile) -> Sheets:
    book = _Workbook(archive)
    return {name: partial(book.rows, part) for name, part in book.sheet_parts.items()}


class _Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").casefold(): name for name in archive.namelist()}
        main = next((p for kind, p in self._links("").values() if kind == "officeDocument"), None)
        root, self._parts = self._xml(main := main or "xl/workbook.xml"), self._links(main)
        self.sheet_parts = {
            sheet.attrib["name"]: self._parts[link][1]
            for sheet in root.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id") and self._parts[link][0] == "worksheet"
        }
        self._is_1904 = any(
            p.get("date1904") in ("1", "true") for p in root.iterfind("{*}workbookPr")
        )

    def rows(self, part: str) -> Iterator[Line]:
        number = 0
        for row in self._elements(part, "row"):
            number = int(row.get("r", number + 1))
            space, cells, place = row.tag.removesuffix("row"), list[Cell](), -1
            value_tag = f"{space}v"
            for element in row:
                reference = element.get("r")
                place = _place(reference.rstrip("0123456789")) if reference else place + 1
                if (
                    len(element)
                    and (cell := self._cell(element, element.findtext(value_tag))) != ""
                ):
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = cell
            if cells:
                yield number, cells

    def _cell(self, element: Element, value: str | None) -> Cell:
        kind = element.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_text, element.iterfind("{*}is"))) or value or ""
        if not value:
            is_empty_text = kind == "str" and value is not None
            return "" if is_empty_text or element.find("{*}f") is None else NO_STORED_VALUE
        if kind == "n":
            shown = self._formats.get(element.get("s", "0"), "number")
            try:
                return as_shown(float(value), shown, counts_from_1904=self._is_1904)
            except ValueError:
                return value
        if kind == "s":
            return self._strings[int(value)]
        return str(value in ("1", "true")) if kind == "b" else value

    @cached_property
    def _strings(self) -> list[str]:
        part = self._part("sharedStrings")
        return [_text(item) for item in self._elements(part, "si")] if part else []

    @cached_property
    def _formats(self) -> dict[str, Shown]:
        """How each style shows a number, by the style's index."""
        if (part := self._part("styles")) is None:
            return {}
        root = self._xml(part)
        known = BUILT_IN | {
            int(each.attrib["numFmtId"]): shown_by(each.get("formatCode", ""))
            for each in root.iterfind("{*}numFmts/{*}numFmt")
        }
        return {
            str(index): known.get(int(style.get("numFmtId", 0)), "number")
            for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        }

    def _part(self, kind: str) -> str | None:
        linked = (part for each, part in self._parts.values() if each == kind)
        return next((p for p in (*linked, f"xl/{kind}.xml") if p.casefold() in self._names), None)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(part)
        if (
            listing := posixpath.join(folder, "_rels", f"{name}.rels")
        ).casefold() not in self._names:
            return {}
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._xml(listing)
        }

    def _xml(self, part: str) -> Element:
        return fromstring(self._archive.read(self._names[part.casefold()]))

    def _elements(self, part: str, tag: str) -> Iterator[Element]:
        """Yield each element with the tag, and then empty it to free its memory."""
        endings = (f"}}{tag}",)
        with self._archive.open(self._names[part.casefold()]) as file:
            for _, element in iterparse(file):
                if element.tag.endswith(endings):
                    yield element
                    element.clear()


def _text(item: Element) -> str:
    """Join the runs of a string, without its phonetic guides, and restore escaped characters."""
    parts = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    text = "".join(part.text or "" for part in parts)
    return re.sub("_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), text)


@cache
def _place(letters: str) -> int:
    place = 0
    for letter in letters.upper():
        place = 26 * place + ord(letter) - ord("A") + 1
    if not 0 < place <= _MOST_COLUMNS:
        raise ValueError(f"it has a cell in column {letters}")
    return place - 1
