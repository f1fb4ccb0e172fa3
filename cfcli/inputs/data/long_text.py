"""Read a long text file piece by piece: by polars where it is regular, and else row by row."""

from __future__ import annotations

import csv
import io
import operator
import re
from collections.abc import Iterator
from functools import reduce
from itertools import chain, islice, pairwise
from typing import TextIO

import numpy as np
import polars as pl

from cfcli.inputs.data import containers
from cfcli.inputs.data.aligned import AlignedColumns
from cfcli.inputs.data.body import Body
from cfcli.inputs.data.grid import Piece, filled
from cfcli.inputs.data.series_cells import SeriesCells
from cfcli.inputs.data.text import END_MARKS, TextGrid

_CHARACTERS = 4_000_000  # in one piece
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
            count = text.count("\n")
            is_plain = body.is_plain(text, range(done + 1, done + count + 1), is_last=not following)
            if is_plain and (columns := _regular(text, count, grid, body)) is not None:
                rows = body.take(range(done + 1, done + count + 1))
                done += count
            else:
                lines = list(grid.split(text, done))
                piece, done = body.cut(list(filled(lines)), is_last=not following), lines[-1][0]
                rows, every = piece.rows, np.arange(piece.rows.size)
                columns = {
                    place: pl.Series(cells.at(every), dtype=pl.String)
                    for place, cells in piece.columns.items()
                }
            yield Piece(rows, {place: SeriesCells(each) for place, each in columns.items()})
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


def _regular(text: str, count: int, grid: TextGrid, body: Body) -> dict[int, pl.Series] | None:
    """Return the columns in use, if every line is one row with a cell for each column."""
    try:
        if grid.aligned is not None:
            columns = _aligned(text, grid.aligned, body.places)
        else:
            columns = _delimited(text, count, grid.delimiter, body)
    except pl.exceptions.PolarsError:
        return None
    if columns is None or any(len(each) != count for each in columns.values()):
        return None
    # A row is not blank if any one of its cells starts with a visible character.
    may_be_blank = pl.repeat(True, count, eager=True)
    for each in columns.values():
        may_be_blank &= (each < "!").fill_null(True)
        if not may_be_blank.any():
            return columns
    rows = (each.filter(may_be_blank).str.strip_chars().fill_null("") for each in columns.values())
    return None if reduce(operator.and_, (each == "" for each in rows)).any() else columns


def _delimited(text: str, count: int, delimiter: str, body: Body) -> dict[int, pl.Series] | None:
    width = body.layout.width
    if '"' in text and re.search(rf'(?:^|[\n{delimiter}]) +"', text):
        return None  # polars would keep those quotes
    delimiters = text.count(delimiter)
    if delimiters == count * width and text.count(f"{delimiter}\n") == count:
        width += 1  # every row ends in a delimiter that the header lacks
    if delimiters != count * (width - 1):
        return None
    whole = pl.read_csv(
        io.BytesIO(text.encode()),
        has_header=False,
        separator=delimiter,
        schema={str(place): pl.String for place in range(width)},
    )
    return {place: whole[str(place)] for place in body.places}


def _aligned(text: str, aligned: AlignedColumns, places: list[int]) -> dict[int, pl.Series] | None:
    cells = pl.Series(text.split("\n")[:-1]).str.extract_all(aligned.pattern)
    if not (cells.list.len() == aligned.width).all():
        return None
    return {place: cells.list.get(place).str.strip_chars('"') for place in places}
