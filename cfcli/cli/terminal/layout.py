"""Lay text and tables out for a window of any width. No width cuts or splits a number."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len
from rich.text import Text

from cfcli.report.cells import cell, plain, point_label
from cfcli.report.result import Record

STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}
_LABELS = (
    "candidate",
    "heat",
    "result",
    "limit_state",
    "output",
    "variable",
    "parameter",
    "location",
    "unit",
    "status",
)
# These may stand above their rows, to save width.
_HEADINGS = ("limit_state", "survived", "output", "candidate")


def grid(
    table: str, records: list[Record], swept: list[str], columns: list[str], width: int, rule: str
) -> Iterator[Text]:
    """Yield a grid if one fits, with labels moved above their rows as needed; or else each row."""
    columns = [*swept, *columns]
    sizes = {
        c: max(cell_len(plain(c)), *(cell_len(cell(record, c, table)) for record in records))
        for c in columns
    }
    above: list[str] = []
    while (needed := sum(sizes[c] + 2 for c in columns)) > width and (
        columns[0] in swept or columns[0] in _HEADINGS
    ):
        above.append(columns.pop(0))

    def aligned(cells: Iterable[Text]) -> Text:
        line = Text()
        for column, text in zip(columns, cells, strict=True):
            gap = " " * (sizes[column] - text.cell_len)
            line += Text.assemble("  ", *((text, gap) if column in _LABELS else (gap, text)))
        line.rstrip()
        return line

    if needed <= width:
        yield aligned(Text(plain(column), "bold") for column in columns)
        yield Text("  " + rule * (needed - 2))
    for heading, group in groupby(records, lambda r: [point_label(r, [c]) for c in above]):
        yield from _heading(heading, width) if above else []
        for record in group:
            cells = {c: Text(cell(record, c, table)) for c in columns}
            if "status" in cells:
                cells["status"].stylize(STYLES.get(str(record["status"]), ""))
            if needed <= width:
                yield aligned(cells.values())
            else:
                yield from wrapped(list(_pairs(record, cells)), width, "  ", "    ", "  ")


def _heading(labels: list[str], width: int) -> Iterator[Text]:
    pieces: list[Text] = []
    for text in [*(f"{label}," for label in labels[:-1]), labels[-1]]:
        pieces += [Text(text, "italic")] if cell_len(text) <= width - 3 else words(text, "italic")
    return wrapped(pieces, width, " ", "   ")


def _pairs(record: Record, cells: dict[str, Text]) -> Iterator[Text]:
    for column, text in cells.items():
        if record.get(column) not in (None, ""):
            yield text if column in _LABELS else Text.assemble(f"{column} ", text)


def words(text: str, style: str = "") -> list[Text]:
    """Return the words of a text, in a style."""
    return [Text(word, style) for word in plain(text).split()]


def wrapped(
    pieces: Sequence[Text], width: int, first: str = "", later: str = "  ", gap: str = " "
) -> Iterator[Text]:
    """Yield the words as lines. A word that is wider than the window stays whole."""
    line = Text(first)
    for i, word in enumerate(pieces):
        if i and line.cell_len + len(gap) + word.cell_len > width:
            yield line
            line = Text(later)
        elif i:
            line.append(gap)
        line.append_text(word)
    yield line
