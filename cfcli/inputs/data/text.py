"""A text file as a grid: its encoding, and the delimiters that may part its cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from cfcli.inputs.data import containers
from cfcli.inputs.data.aligned import AlignedColumns
from cfcli.inputs.data.containers import Member
from cfcli.inputs.data.grid import Grid, Line
from cfcli.inputs.errors import Invalid
from cfcli.quick_dataclass import dataclass

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
END_MARKS = "\x1a\0"  # that old programs put after the last row


@dataclass(eq=False)
class TextGrid(Grid):
    """A text file whose cells are parted in one particular way."""

    member: Member
    encoding: str
    text: str  # all of a short file, and the first whole lines of a long one
    delimiter: str
    aligned: AlignedColumns | None = None

    def __post_init__(self) -> None:
        self.likely_rows = self.member.likely_lines
        parted = DELIMITERS.get(self.delimiter, "spaces")
        self.description = f"text in {self.encoding.removesuffix('-sig')}"
        self.description += f", with {parted} between the cells" * (self.delimiter in self.text)

    def lines(self) -> Iterator[Line]:
        """Stop at a fault, since the delimiter may be wrong. If not, `pieces_of` reports it."""
        with suppress(Invalid):
            yield from self.split(self.text, 0)

    def split(self, text: str, before: int) -> Iterator[Line]:
        """Yield the rows of some text, which starts after so many rows of the file."""
        if self.aligned is not None:
            yield from enumerate(self.aligned.split(text), start=before + 1)
            return
        stream, number = io.StringIO(text, newline=""), before
        try:
            reader = csv.reader(stream, delimiter=self.delimiter, skipinitialspace=True)
            for number, cells in enumerate(reader, start=before + 1):
                yield number, cells
        except csv.Error as error:
            fault = f"cannot be read after row {number}"
            raise Invalid(fault, f"{error}.", "check its quotes.") from None


def text_grids(member: Member) -> list[Grid]:
    """Return a grid for each delimiter that the file may have."""
    is_whole = len(member.start) < containers.SHORT
    text, encoding = _decoded(member.start, is_whole=is_whole)
    if re.match(r"\s*<(\?xml|!doctype|html|table|meta)", text, re.IGNORECASE):
        cause = "it is a web page or an XML file, whatever its name says."
        raise Invalid("is not a table", cause, "open it in a spreadsheet, and save it as xlsx.")
    if not is_whole:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
    # A table of one column has no delimiter, and its commas are then decimal ones.
    grids: list[Grid] = [
        TextGrid(member, encoding, text, each) for each in DELIMITERS if each in text or each == "|"
    ]
    return grids + [TextGrid(member, encoding, text, " ", a) for a in AlignedColumns.fitting(text)]


def _decoded(content: bytes, *, is_whole: bool) -> tuple[str, str]:
    """Return the text and its encoding."""
    start = content[:400]
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif start.count(0) > len(start) / 4:
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(content, is_whole)
        except UnicodeDecodeError:
            continue
        if "\0" not in (text := text.rstrip(END_MARKS)):
            return text, encoding
    cause = "it is not text, a workbook or a parquet file."
    raise Invalid("is not a table", cause, "save it as CSV or xlsx.")
