"""The cells of a column as a polars series, so that those of a long file are read at once."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.graph.arrays import Array
from cfcli.inputs.data.grid import SAMPLED, Cell, Cells, Integers, as_text
from cfcli.inputs.data.request import Decimal
from cfcli.quick_dataclass import dataclass

_YEAR_1000 = -3.06e10  # seconds since 1970; polars would take a year of two digits as it stands


@dataclass(frozen=True, eq=False)
class SeriesCells(Cells):
    """The series holds either text or floats."""

    series: pl.Series

    @property
    def _is_text(self) -> bool:
        return self.series.dtype == pl.String

    def __len__(self) -> int:
        return len(self.series)

    @override
    def at(self, indices: Integers) -> list[Cell]:
        return _as_cells(self.series.gather(indices))

    @override
    def take(self, indices: Integers) -> Cells:
        return SeriesCells(self.series.gather(indices))

    @override
    def numbers(self, decimal: Decimal | None) -> Array:
        if not self._is_text:
            return self.series.to_numpy()
        texts = self.series
        if decimal == "comma":
            texts = texts.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        numbers = texts.cast(pl.Float64, strict=False)
        if numbers.null_count() > texts.null_count():
            numbers = texts.str.strip_chars().cast(pl.Float64, strict=False)
        return numbers.to_numpy()

    @override
    def distinct(self) -> tuple[list[Cell], Integers]:
        ranks = self.series.rank("dense").fill_null(0).to_numpy()
        _, firsts, indices = np.unique(ranks, return_index=True, return_inverse=True)
        return self.at(firsts), indices

    @override
    def blanks(self) -> NDArray[np.bool_]:
        return (self._texts().str.strip_chars().fill_null("") == "").to_numpy()

    @override
    def filled_down(self, above: Cell) -> Cells:
        if not (is_blank := self.blanks()).any():
            return self
        texts = self._texts().clone().scatter(np.flatnonzero(is_blank), None)
        return SeriesCells(texts.fill_null(strategy="forward").fill_null(as_text(above)))

    @override
    def marked(self) -> list[Cell]:
        if not self._is_text:
            return []
        found = self.series.filter(self.series.str.contains("[.,]"))
        return _as_cells(found.gather_every(1 + len(found) // SAMPLED))

    @override
    def joined(self, other: Cells, own_cut: str, other_cut: str) -> Cells:
        other = other.as_texts()
        assert isinstance(other, SeriesCells)
        first, second = (
            cells._texts().str.strip_chars().str.replace(cut, "").fill_null("")
            for cells, cut in ((self, own_cut), (other, other_cut))
        )
        return SeriesCells(first + " " + second)

    @override
    def timestamps(self, pattern: str, shape: str | None) -> Array:
        seconds = _parsed(self._texts(), pattern, shape)
        if (unread := np.flatnonzero(np.isnan(seconds))).size:
            tidy = self._texts().gather(unread).str.replace_all(r"\s+", " ").str.strip_chars()
            seconds[unread] = _parsed(tidy, pattern, shape)
        return seconds

    def _texts(self) -> pl.Series:
        if self._is_text:
            return self.series
        return self.series.cast(pl.String).str.strip_suffix(".0")


def _as_cells(series: pl.Series) -> list[Cell]:
    return ["" if cell is None else cell for cell in series.to_list()]


def _parsed(texts: pl.Series, pattern: str, shape: str | None) -> Array:
    try:
        times = texts.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    except pl.exceptions.PolarsError:  # a pattern that only Python's strptime knows
        return np.full(len(texts), np.nan)
    seconds = times.dt.epoch("us").cast(pl.Float64).to_numpy() / 1e6
    is_read = seconds > _YEAR_1000
    if shape is not None:
        is_read &= texts.str.contains(shape).fill_null(False).to_numpy()
    return np.where(is_read, seconds, np.nan)
