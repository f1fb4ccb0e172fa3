"""A parquet file as a grid. Its column names are row 0, so its data count from row 1."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl

from cfcli.inputs.data.body import Body
from cfcli.inputs.data.grid import HEAD_ROWS, Grid, Line, Piece
from cfcli.inputs.data.series_cells import SeriesCells
from cfcli.inputs.errors import Invalid

_ROWS_AT_ONCE = 1_000_000


class ParquetGrid(Grid):
    """The columns of a parquet file, which are read only when they are wanted."""

    description = "a parquet file"
    has_named_columns = True

    def __init__(self, content: bytes) -> None:
        self._content = content

    def lines(self) -> Iterator[Line]:
        """Yield only the first rows, since `pieces` reads the columns whole."""
        with _explained():
            frame = self._scan().head(HEAD_ROWS).collect()
            columns = [_as_cells(each).at(np.arange(len(frame))) for each in frame]
        yield 0, frame.columns
        yield from enumerate(zip(*columns, strict=True), start=1)

    def pieces(self, body: Body) -> Iterator[Piece]:
        """Yield the rows of data, reading only the columns that are wanted."""
        done = 0
        while True:
            with _explained():
                frame = (
                    self._scan().select(pl.nth(body.places)).slice(done, _ROWS_AT_ONCE).collect()
                )
            if frame.is_empty():
                return
            rows = np.arange(done + 1, done + 1 + len(frame))
            piece = Piece(rows, dict(zip(body.places, map(_as_cells, frame), strict=True)))
            yield body.without_skipped(piece)
            done += len(frame)

    def _scan(self) -> pl.LazyFrame:
        return pl.scan_parquet(io.BytesIO(self._content))


def _as_cells(series: pl.Series) -> SeriesCells:
    """Times become text, so that one set of rules serves them in every kind of file."""
    kind = series.dtype
    if kind == pl.Float32:  # by way of its shortest text, so that 600.1 stays 600.1
        return SeriesCells(series.cast(pl.String).cast(pl.Float64))
    if kind.is_numeric():
        return SeriesCells(series.cast(pl.Float64))
    if isinstance(kind, pl.Datetime):
        zone = "%:z" if kind.time_zone else ""
        return SeriesCells(series.dt.to_string(f"%Y-%m-%d %H:%M:%S%.f{zone}"))
    if isinstance(kind, pl.Duration):
        return SeriesCells("PT" + (series.dt.total_microseconds() / 1e6).cast(pl.String) + "S")
    if kind.is_nested() or kind == pl.Binary:
        return SeriesCells(pl.repeat(f"({kind.base_type()})", len(series), eager=True))
    return SeriesCells(series.cast(pl.String))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = f"{str(error).splitlines()[0]}."
        raise Invalid("is not a parquet file that can be read", cause, "export it again.") from None
