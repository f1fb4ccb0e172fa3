"""Find the cells of regular delimited text and read its plain numbers, in one compiled pass.

polars takes three times as long, since it must first keep each cell as text: a cell
that is no plain number has to be shown to the user, or read by other rules.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array
from cfcli.graph.compiled.jit import inline, kernel
from cfcli.quick_dataclass import dataclass

Bytes = NDArray[np.uint8]

_LINE_END, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _SMALL_E, _CAPITAL_E = b'\n "+-0eE'
POINT, COMMA = b".,"
_POWERS = np.array([float(10**power) for power in range(23)])  # Doubles hold these exactly,
_EXACT = 2**53  # and every whole number up to this one.
_MOST_BITS = 59  # of a number that can take one more digit without overflow
_SPLITTER = 2.0**27 + 1


@dataclass(frozen=True, eq=False)
class Scan:
    """Some lines of text as UTF-8, and the cells of the columns in use, as (column, row)."""

    content: bytes
    starts: NDArray[np.int32]
    stops: NDArray[np.int32]
    numbers: Array  # NaN where a cell is no plain number
    marks: Bytes  # the decimal point or comma of each number, or zero if it has none


def scan(content: bytes, rows: int, delimiter: str, width: int, places: list[int]) -> Scan | None:
    """Return the cells at these places; or None unless each line is a row of `width` cells."""
    shape, columns = (len(places), rows), np.full(width, -1)
    columns[places] = range(len(places))
    starts, stops = np.empty((2, *shape), np.int32)
    numbers, marks = np.empty(shape), np.empty(shape, np.uint8)
    text = np.frombuffer(content, np.uint8)
    if not _scan(text, ord(delimiter), columns, starts, stops, numbers, marks):
        return None
    return Scan(content, starts, stops, numbers, marks)


@inline
def _byte(text: Bytes, at: int) -> int:
    """Return one byte. An unsigned index needs no test for a negative one."""
    return int(np.int64(text[np.uint64(at)]))


@inline
def _digits(text: Bytes, at: int, whole: int) -> tuple[int, int]:
    """Return the end of a run of digits, and the number with them appended; -1 if too long."""
    digit, bits = _byte(text, at) - _ZERO, 0
    while 0 <= digit <= 9:
        whole, bits = 10 * whole + digit, bits | whole
        at, digit = at + 1, _byte(text, at + 1) - _ZERO
    return at, -1 if bits >> _MOST_BITS else whole


@inline
def _halves(value: float) -> tuple[float, float]:
    """Split a double into two whose products are exact. Source: Dekker (1971)."""
    high = _SPLITTER * value - (_SPLITTER * value - value)
    return high, value - high


@inline
def _nearest(whole: int, exponent: int) -> float:
    """Return the double that is nearest to whole · 10^exponent, or NaN if that is not sure."""
    if whole < 0 or abs(exponent) >= len(_POWERS) or (whole > _EXACT and exponent > 0):
        return np.nan
    power, rounded = float(_POWERS[np.uint64(abs(exponent))]), float(whole)
    if exponent > 0:
        return rounded * power
    quotient = rounded / power
    if whole <= _EXACT:
        return quotient
    # The digits have been rounded already, so the quotient is mended by its remainder.
    (a, b), (c, d), product = _halves(quotient), _halves(power), quotient * power
    lost = ((a * c - product) + a * d + b * c) + b * d
    rest = ((rounded - product) - lost + (whole - int(rounded))) / power
    nearest = quotient + rest * (1 - 1e-9)
    return nearest if nearest == quotient + rest * (1 + 1e-9) else np.nan


@inline
def _number(text: Bytes, at: int, delimiter: int) -> tuple[int, float, int]:
    """Read as much as is a number, and return its end, its value or NaN, and its decimal mark."""
    is_negative = _byte(text, at) == _MINUS
    first = at + int(is_negative)
    at, whole = _digits(text, first, 0)
    if at == first:
        return at, np.nan, 0
    mark, exponent = _byte(text, at), 0
    if mark != delimiter and mark in (POINT, COMMA):
        first = at + 1
        at, whole = _digits(text, first, whole)
        exponent = first - at
    else:
        mark = 0
    if _byte(text, at) == _SMALL_E or _byte(text, at) == _CAPITAL_E:
        sign = _byte(text, at + 1)
        first = at + 1 + int(sign in (_MINUS, _PLUS))
        at, written = _digits(text, first, 0)
        if at == first or written < 0:
            return at, np.nan, 0
        exponent += -written if sign == _MINUS else written
    return at, _nearest(whole, exponent) * (1.0 - 2.0 * is_negative), mark


@kernel
def _scan(
    text: Bytes,
    delimiter: int,
    columns: NDArray[np.int64],
    starts: NDArray[np.int32],
    stops: NDArray[np.int32],
    numbers: Array,
    marks: Bytes,
) -> bool:
    """Fill in the cells, and return whether the text is regular. It must have so many line ends.

    A cell may stand in quotes, if it holds no delimiter, line end or further quote.
    """
    at = 0
    for row in range(starts.shape[1]):
        for place in range(len(columns)):
            while _byte(text, at) == _SPACE:
                at += 1
            is_quoted = _byte(text, at) == _QUOTE
            start = at + 1 if is_quoted else at
            at, number, mark = _number(text, start, delimiter)
            byte = _byte(text, at)
            while byte != delimiter and byte != _LINE_END and byte != _QUOTE:
                at, byte, number = at + 1, _byte(text, at + 1), np.nan
            if columns[place] >= 0:
                column = np.uint64(columns[place])
                starts[column, row], stops[column, row] = start, at
                numbers[column, row], marks[column, row] = number, mark
            if is_quoted or byte == _QUOTE:
                if not (is_quoted and byte == _QUOTE):
                    return False
                at, byte = at + 1, _byte(text, at + 1)
            if byte != (delimiter if place < len(columns) - 1 else _LINE_END):
                return False
            at += 1
    return True
