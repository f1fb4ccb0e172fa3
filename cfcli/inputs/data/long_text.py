"""Read a long text file piece by piece: all at once where it is regular, and else row by row."""

from __future__ import annotations

import csv
import io
import operator
import re
from collections.abc import Iterator
from functools import cache, partial, reduce
from itertools import chain, islice, pairwise
from typing import TextIO

import numpy as np
import polars as pl

from cfcli.inputs.data import containers
from cfcli.inputs.data.aligned import AlignedColumns
from cfcli.inputs.data.body import Body
from cfcli.inputs.data.grid import Cells, Piece, filled
from cfcli.inputs.data.series_cells import SeriesCells
from cfcli.inputs.data.text import END_MARKS, TextGrid

_CHARACTERS = 4_000_000  # in one piece
_SCANNED_FROM = 3_000_000  # characters in a piece; a shorter file is not worth loading the compiler
_TAIL = 10_000  # characters at the end of the file, which may hold a footer
_LONGEST_QUOTE = 1000  # lines


def long_pieces(grid: TextGrid, body: Body) -> Iterator[Piece]:
    """Yield the rows of data below the header, some four million characters at a time."""
    done = body.layout.first_row - 1
    with grid.member.open() as stream:
        file = io.TextIOWrapper(stream, grid.encoding, errors="replace")
        top = csv.reader(file, delimiter=grid.delimiter, skipinitialspace=True)
        for _ in islice(file if grid.aligned else top, done):
            pass
        for text, following in pairwise(chain(_blocks(file), [""])):
            content = text.encode()
            count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
            is_plain = body.is_plain(text, range(done + 1, done + count + 1), is_last=not following)
            columns = None
            if is_plain and grid.aligned is None and len(text) >= _SCANNED_FROM:
                columns = _scanned(content, count, grid.delimiter, body)
            if is_plain and columns is None:
                columns = _regular(text, count, grid, body)
            if columns is not None:
                rows = body.take(range(done + 1, done + count + 1))
                done += count
            else:
                lines = list(grid.split(text, done))
                piece, done = body.cut(list(filled(lines)), is_last=not following), lines[-1][0]
                rows, every = piece.rows, np.arange(piece.rows.size)
                columns = {
                    place: SeriesCells(pl.Series(cells.at(every), dtype=pl.String))
                    for place, cells in piece.columns.items()
                }
            yield Piece(rows, columns)
        file.detach()


def _blocks(file: TextIO) -> Iterator[str]:
    """Yield whole rows. The last few stand apart, since a footer needs the slower reading."""
    size, text = 0, _block(file)
    while text:
        if (size := size + len(text)) > containers.LARGEST_TEXT:
            raise containers.too_large(containers.LARGEST_TEXT)
        if len(following := _block(file)) < _CHARACTERS:
            text, following = text + following, _block(file)
        end = 0 if following else text.rfind("\n", 0, max(len(text) - _TAIL, 0)) + 1
        if end and text.count('"', end) % 2 == 0:
            yield text[:end]
            text = text[end:]
        yield text
        text = following


def _block(file: TextIO) -> str:
    text = file.read(_CHARACTERS) + file.readline(_CHARACTERS)
    quotes = text.count('"') if '"' in text else 0
    for _ in range(_LONGEST_QUOTE):  # a quoted cell may run over several lines
        if quotes % 2 == 0:
            break
        text += (line := file.readline(_CHARACTERS))
        quotes += line.count('"')
    return (
        text if not text or text[-1] == "\n" else text.rstrip(END_MARKS).removesuffix("\n") + "\n"
    )


def _scanned(content: bytes, count: int, delimiter: str, body: Body) -> dict[int, Cells] | None:
    """Return the columns in use, if every line is one row of simple cells, and none is blank."""
    from cfcli.inputs.data.scanned_cells import ScannedCells
    from cfcli.inputs.data.scanning import scan

    width, ending = body.layout.width, f"{delimiter}\n".encode()
    if (found := scan(content, count, delimiter, width, body.places)) is None:
        if content.count(ending) < count:
            return None
        width += 1  # every row ends in a delimiter that the header lacks
        if (found := scan(content, count, delimiter, width, body.places)) is None:
            return None
    if b'"' in content and b' "' in content:
        return None  # polars would keep those quotes
    whole = cache(partial(_as_texts, content, delimiter, width))
    columns = {
        place: ScannedCells(found, index, partial(lambda at: whole().to_series(at), place))
        for index, place in enumerate(body.places)
    }
    may_be_blank = np.ones(count, bool)
    for each in columns.values():
        may_be_blank &= ~each.begin_visibly()
        if not may_be_blank.any():
            return dict(columns)
    return None


def _regular(text: str, count: int, grid: TextGrid, body: Body) -> dict[int, Cells] | None:
    """Return the columns in use by polars, if every line is one row with a cell for each."""
    try:
        if grid.aligned is not None:
            columns = _aligned(text, grid.aligned, body.places)
        else:
            columns = _delimited(text, count, grid.delimiter, body)
    except pl.exceptions.PolarsError:
        return None
    if columns is None or any(len(each) != count for each in columns.values()):
        return None
    cells: dict[int, Cells] = {place: SeriesCells(each) for place, each in columns.items()}
    # A row is not blank if any one of its cells starts with a visible character.
    may_be_blank = pl.repeat(True, count, eager=True)
    for each in columns.values():
        may_be_blank &= (each < "!").fill_null(True)
        if not may_be_blank.any():
            return cells
    rows = (each.filter(may_be_blank).str.strip_chars().fill_null("") for each in columns.values())
    return None if reduce(operator.and_, (each == "" for each in rows)).any() else cells


def _delimited(text: str, count: int, delimiter: str, body: Body) -> dict[int, pl.Series] | None:
    width = body.layout.width
    if '"' in text and re.search(rf'(?:^|[\n{delimiter}]) +"', text):
        return None  # polars would keep those quotes
    delimiters = text.count(delimiter)
    if delimiters == count * width and text.count(f"{delimiter}\n") == count:
        width += 1  # every row ends in a delimiter that the header lacks
    if delimiters != count * (width - 1):
        return None
    whole = _as_texts(text.encode(), delimiter, width)
    return {place: whole.to_series(place) for place in body.places}


def _as_texts(content: bytes, delimiter: str, width: int) -> pl.DataFrame:
    schema = {str(place): pl.String for place in range(width)}
    return pl.read_csv(io.BytesIO(content), has_header=False, separator=delimiter, schema=schema)


def _aligned(text: str, aligned: AlignedColumns, places: list[int]) -> dict[int, pl.Series] | None:
    cells = pl.Series(text.split("\n")[:-1]).str.extract_all(aligned.pattern)
    if not (cells.list.len() == aligned.width).all():
        return None
    return {place: cells.list.get(place).str.strip_chars('"') for place in places}
