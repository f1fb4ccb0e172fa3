"""The cells of a column in scanned text, which become text only where a reader needs that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.fixed_timestamps import fixed_seconds
from cfcli.inputs.data.grid import SAMPLED, Cell, Cells, Integers
from cfcli.inputs.data.request import Decimal
from cfcli.inputs.data.scanning import COMMA, POINT, Bytes, Scan
from cfcli.inputs.data.series_cells import SeriesCells
from cfcli.quick_dataclass import dataclass

_FEW = 0.1  # of the rows; Python cuts out so many cells sooner than polars parses them all


@dataclass(frozen=True, eq=False)
class ScannedCells(Cells):
    """One column of a scan. Whatever the scan has not read is left to polars."""

    scan: Scan
    column: int
    parse: Callable[[], pl.Series]  # gives the whole column as text
    rows: Integers | None = None  # those that are taken, unless all are

    @property
    def _own(self) -> tuple[int, Integers | slice]:
        return self.column, slice(None) if self.rows is None else self.rows

    @override
    def as_texts(self) -> SeriesCells:
        if len(self) < _FEW * self.scan.starts.shape[1]:
            return SeriesCells(pl.Series(self.at(np.arange(len(self))), dtype=pl.String))
        return SeriesCells(self.parse() if self.rows is None else self.parse().gather(self.rows))

    def __len__(self) -> int:
        return int(self.scan.starts.shape[1] if self.rows is None else self.rows.size)

    @override
    def at(self, indices: Integers) -> list[Cell]:
        scan, cells = self.scan, (self.column, indices if self.rows is None else self.rows[indices])
        spans = zip(scan.starts[cells].tolist(), scan.stops[cells].tolist(), strict=True)
        return [scan.content[start:stop].decode() for start, stop in spans]

    @override
    def take(self, indices: Integers) -> ScannedCells:
        return replace(self, rows=indices if self.rows is None else self.rows[indices])

    @override
    def numbers(self, decimal: Decimal | None) -> Array:
        numbers: Array = self.scan.numbers[self._own]
        is_unread = self.scan.marks[self._own] == (POINT if decimal == "comma" else COMMA)
        is_unread |= np.isnan(numbers)
        return self._completed(numbers, is_unread, lambda rest: rest.numbers(decimal))

    @override
    def timestamps(self, pattern: str, shape: str | None) -> Array:
        scan = self.scan
        seconds = fixed_seconds(
            scan.content, scan.starts[self._own], scan.stops[self._own], pattern
        )
        return self._completed(seconds, np.isnan(seconds), lambda c: c.timestamps(pattern, shape))

    def _completed(self, values: Array, is_unread: Mask, read: Callable[[Cells], Array]) -> Array:
        if is_unread.any():
            values = values.copy()
            values[is_unread] = read(self.take(np.flatnonzero(is_unread)).as_texts())
        return values

    @override
    def marked(self) -> list[Cell]:
        unread = self.take(np.flatnonzero(np.isnan(self.scan.numbers[self._own])))
        if unread.as_texts().marked():
            return self.as_texts().marked()
        found = np.flatnonzero(self.scan.marks[self._own])
        return self.at(found[:: 1 + found.size // SAMPLED])

    def begin_visibly(self) -> Mask:
        """Mark the cells that start with a visible character, and so are surely not blank."""
        starts, text = self.scan.starts[self._own], np.frombuffer(self.scan.content, np.uint8)
        firsts: Bytes = text.take(starts)
        is_visible: Mask = (firsts > ord(" ")) & (self.scan.stops[self._own] > starts)
        return is_visible

    @override
    def distinct(self) -> tuple[list[Cell], Integers]:
        return self.as_texts().distinct()

    @override
    def blanks(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), bool) if self.begin_visibly().all() else self.as_texts().blanks()

    @override
    def filled_down(self, above: Cell) -> Cells:
        return self.as_texts().filled_down(above)

    @override
    def joined(self, other: Cells, own_cut: str, other_cut: str) -> Cells:
        return self.as_texts().joined(other, own_cut, other_cut)
