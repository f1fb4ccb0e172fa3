"""Tell what kind of thing a caller's value is, without importing the library that made it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np


def is_of(value: object, library: str, *kinds: str) -> bool:
    """Tell whether a value is of one of a library's classes, or of a class derived from one."""
    return any(
        each.__name__ in kinds and each.__module__.partition(".")[0] == library
        for each in type(value).__mro__
    )


def as_float(number: Real | Decimal) -> float:
    """Return a number of any type as a float, which is infinite if no float can hold it."""
    try:
        # A narrow float goes by way of its shortest text, so that 0.1 stays 0.1.
        return float(str(number)) if isinstance(number, np.floating) else float(number)
    except (OverflowError, ValueError):
        return math.inf


def is_frame(value: object) -> bool:
    """Tell whether a value has named columns of its own, so that it can only be a table."""
    return (
        is_of(value, "pandas", "DataFrame")
        or is_of(value, "polars", "DataFrame", "LazyFrame")
        or is_of(value, "pyarrow", "Table", "RecordBatch")
        or (isinstance(value, np.ndarray) and value.dtype.names is not None)
    )


def is_sequence(value: object) -> bool:
    """Tell whether a value has entries in an order, as a list, an array or a series has."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return (
        (isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray))
        or is_of(value, "pandas", "Series", "Index", "ExtensionArray")
        or is_of(value, "polars", "Series")
    )


def is_table(value: Any) -> bool:
    """Tell whether the value of `file` is one table, and not a name or a list of files."""
    if is_frame(value):
        return True
    if isinstance(value, Mapping):
        return any(map(is_sequence, value.values()))
    if not is_sequence(value):
        return False
    if isinstance(value, np.ndarray) and value.ndim > 1:
        return True
    if len(value) == 0:
        return not isinstance(value, list | tuple)
    return not _is_whole_file(next(iter(value)))


def _is_whole_file(entry: Any) -> bool:
    """Tell whether an entry of a list is a file's name or a table, and not a row or a cell."""
    if isinstance(entry, np.ndarray) and entry.ndim > 1:
        return True
    is_columns = isinstance(entry, Mapping) and is_table(entry)
    return isinstance(entry, str | PathLike) or is_frame(entry) or is_columns
