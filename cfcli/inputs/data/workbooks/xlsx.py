"""Stream the rows of an xlsx workbook. Source: ECMA-376 part 1, section 18.

openpyxl needs a second pass to tell a formula without a value from an empty cell, and takes
several times as long as this.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from functools import cache, cached_property, partial
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring
from zipfile import ZipFile

from cfcli.inputs.data.grid import NO_STORED_VALUE, Cell, Line, Sheets
from cfcli.inputs.data.workbooks.formats import BUILT_IN, Shown, as_shown, shown_by
from cfcli.inputs.data.workbooks.merged import Merge, with_merged

_MOST_COLUMNS, _BYTES_AT_ONCE = 16_384, 2**15
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})([0-9]+):[A-Z]+([0-9]+)""")


def sheets(archive: ZipFile) -> Sheets:
    """Return a reader of rows for each worksheet, by its name."""
    book = _Workbook(archive)
    return {name: partial(book.rows, part) for name, part in book.sheet_parts.items()}


class _Workbook:
    """The parts of an xlsx file. Tags are matched in any namespace, so strict files serve too."""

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
        return with_merged(self._stored_rows(part), self._merges(part))

    def _merges(self, part: str) -> Iterator[Merge]:
        """They are listed after the rows, so a search of the bytes finds them beforehand."""
        with self._archive.open(self._names[part.casefold()]) as file:
            rest = b""
            while block := file.read(2**20):
                text, _, rest = (rest[-200:] + block).rpartition(b">")
                for letters, first, last in _MERGE.findall(text):
                    yield Merge(int(first), int(last), _place(letters.decode()))

    def _stored_rows(self, part: str) -> Iterator[Line]:
        number, formats = 0, self._formats
        for row in self._children(part, "*/{*}sheetData"):
            number = int(row.get("r", number + 1))
            cells, value_tag = list[Cell](), f"{row.tag.removesuffix('row')}v"
            place = -1
            for element in row:
                reference, value = element.get("r"), element.findtext(value_tag)
                place = _place(reference.rstrip("0123456789")) if reference else place + 1
                if value and element.get("t", "n") == "n" and element.get("s", "0") not in formats:
                    cell = _number(value)  # as nearly every cell of a long sheet is
                elif not len(element) or (cell := self._cell(element, value)) == "":
                    continue
                if place == len(cells):
                    cells.append(cell)
                else:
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
        if kind == "n" and isinstance(number := _number(value), float):
            shown = self._formats.get(element.get("s", "0"), "number")
            return as_shown(number, shown, counts_from_1904=self._is_1904)
        if kind == "s":
            return self._strings[int(value)]
        return str(value in ("1", "true")) if kind == "b" else value

    @cached_property
    def _strings(self) -> list[str]:
        part = self._part("sharedStrings")
        return [_text(item) for item in self._children(part, "*")] if part else []

    @cached_property
    def _formats(self) -> dict[str, Shown]:
        """How each style shows a number, by its index; but for those that show it as it is."""
        if (part := self._part("styles")) is None:
            return {}
        root = self._xml(part)
        known = BUILT_IN | {
            int(each.attrib["numFmtId"]): shown_by(each.get("formatCode", ""))
            for each in root.iterfind("{*}numFmts/{*}numFmt")
        }
        styles = root.iterfind("{*}cellXfs/{*}xf")
        shown = (known.get(int(style.get("numFmtId", 0)), "number") for style in styles)
        return {str(index): each for index, each in enumerate(shown) if each != "number"}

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

    def _children(self, part: str, path: str) -> Iterator[Element]:
        """Yield the children of the element at a path as they are read, and then forget them.

        iterparse would take twice as long, since it reports every element to Python.
        """
        builder = TreeBuilder()
        above_root, parser = builder.start("file", {}), XMLParser(target=builder)
        with self._archive.open(self._names[part.casefold()]) as file:
            while block := file.read(_BYTES_AT_ONCE):
                parser.feed(block)
                if (parent := above_root.find(path)) is not None:
                    yield from parent[:-1]  # the last may be incomplete
                    del parent[:-1]
        builder.end("file")
        parser.close()
        yield from above_root.iterfind(f"{path}/*")


def _number(text: str) -> Cell:
    try:
        return float(text)
    except ValueError:
        return text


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
