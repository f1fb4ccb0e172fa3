"""Make a caller's arrays or data frame a polars frame, which the data reader takes as parquet.

pandas is never imported here, and its columns go by way of NumPy, so that pyarrow is not needed.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from cfcli.inputs.errors import Invalid, quoted
from cfcli.study.python_api.kinds import as_float, is_of, is_sequence

_NamedColumns = Iterator[tuple[object, Any]]

# An array that is wider than this, and than it is long, was surely stacked the wrong way.
_MOST_COLUMNS = 100
_AS_DICT = 'give a dict of the columns, such as {"time": t, "stress": s}.'


def as_frame(table: Any) -> pl.DataFrame:
    """Return a table with columns of only numbers, times or text. Raises Invalid."""
    columns: dict[str, pl.Series] = {}
    for label, values in _columns(table):
        name = _as_text(" ".join(map(str, label)).strip() if isinstance(label, tuple) else label)
        if name in columns:
            cause = "a case could not say which of them it means."
            raise Invalid(f"has two columns {quoted(name)}", cause, "rename or drop one.")
        columns[name] = _series(values, name)
    if not any(map(len, columns.values())):
        raise Invalid("has no rows of data", "the table is empty.", "check how it was made.")
    first = next(iter(columns))
    for name, column in columns.items():
        if len(column) != len(columns[first]):
            cause = f"{quoted(first)} has {len(columns[first])} values, and {quoted(name)} has "
            fix = "give each column a value in every row; NaN or None is a missing one."
            raise Invalid("has columns of different lengths", f"{cause}{len(column)}.", fix)
    # In one piece, so that its checksum does not depend on how the table was put together.
    return pl.DataFrame(columns).rechunk()


def _columns(table: Any) -> _NamedColumns:
    if is_of(table, "pandas", "DataFrame", "Series"):
        return _pandas_columns(table.to_frame(table.name or 1) if table.ndim == 1 else table)
    if isinstance(table, pl.Series):
        return iter([(table.name or 1, table)])
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return ((column.name, column) for column in table.lazy().collect())
    if is_of(table, "pyarrow", "Table", "RecordBatch"):
        return _columns(pl.DataFrame(table))
    if isinstance(table, Mapping):
        return _dict_columns(table)
    if isinstance(table, np.ndarray):
        return _array_columns(table)
    return _row_columns(list(table))


def _pandas_columns(frame: Any) -> _NamedColumns:
    """Yield the columns after the index, unless that only numbers the rows or repeats a column."""
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        name = label if label is not None else f"index {level + 1}" if level else "index"
        if (label is not None or values.dtype.kind not in "iu") and name not in frame.columns:
            yield name, values
    yield from frame.items()


def _dict_columns(table: Mapping[Any, Any]) -> _NamedColumns:
    """Yield the columns of a dict, in which a single value stands for a whole column of it."""
    indexed = [(name, each) for name, each in table.items() if is_of(each, "pandas", "Series")]
    for name, series in indexed[1:]:
        if not series.index.equals(indexed[0][1].index):
            cause = f"{quoted(indexed[0][0])} and {quoted(name)} have different indexes."
            fix = "join them in one data frame, or give their arrays to pair them by position."
            raise Invalid("has columns whose rows may not match", cause, fix)
    length = next(len(each) for each in table.values() if is_sequence(each))
    for name, values in table.items():
        yield name, values if is_sequence(values) else [values] * length


def _array_columns(array: Any) -> _NamedColumns:
    """Return the columns of an array. Without names, they are called by their positions, from 1."""
    if array.dtype.names is not None:
        return ((name, np.atleast_1d(array[name])) for name in array.dtype.names)
    if array.ndim > 2:
        raise Invalid("is not a table", f"the array has {array.ndim} dimensions.", _AS_DICT)
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    if array.ndim == 2 and array.shape[1] > max(array.shape[0], _MOST_COLUMNS):
        cause = f"it has {array.shape[0]} rows and {array.shape[1]} columns."
        raise Invalid("seems to lie on its side", cause, "transpose it with .T.")
    return enumerate(array.T if array.ndim == 2 else [array], start=1)


def _row_columns(rows: list[Any]) -> _NamedColumns:
    if all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(name for row in rows for name in row)
        return ((name, [row.get(name) for row in rows]) for name in names)
    if not any(is_sequence(row) or isinstance(row, Mapping) for row in rows):
        return iter([(1, rows)])
    if not all(isinstance(row, list | tuple) for row in rows):
        raise Invalid("is not a table", "its entries could be rows or columns.", _AS_DICT)
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            cause = f"row 1 has {len(rows[0])} values, and row {number} has {len(row)}."
            raise Invalid("has rows of different lengths", cause, "write None for a missing value.")
    columns = zip(*rows, strict=True)
    if hasattr(rows[0], "_fields"):  # a named tuple
        return zip(rows[0]._fields, columns, strict=True)
    return enumerate(columns, start=1)


def _series(values: Any, name: str) -> pl.Series:
    """Return one column, in which every kind of missing value is null."""
    if isinstance(values, pl.Series):
        series = _from_polars(values)
    elif is_of(values, "pandas", "Series", "Index", "ExtensionArray"):
        series = _from_pandas(getattr(values, "array", values))
    elif isinstance(values, np.ndarray):
        if values.shape[1:] not in ((), (1,)):
            cause = f"{quoted(name)} has the shape {values.shape}."
            raise Invalid("has a column of several dimensions", cause, "split it into columns.")
        series = _from_numpy(np.asarray(values).ravel())
        if np.ma.is_masked(values):
            series = series.scatter(np.flatnonzero(np.ma.getmaskarray(values)), None)
    else:
        series = _from_cells(list(values))
    return series.fill_nan(None) if series.dtype.is_float() else series


def _from_polars(series: pl.Series) -> pl.Series:
    if series.dtype == pl.Object or series.dtype.is_nested():
        return _from_cells(series.to_list())
    is_worded = isinstance(series.dtype, pl.Categorical | pl.Enum | pl.Null)
    return series.cast(pl.String) if is_worded else series


def _from_pandas(array: Any) -> pl.Series:
    if getattr(array.dtype, "tz", None) is not None:
        return _from_numpy(np.asarray(array.tz_convert(None))).dt.replace_time_zone("UTC")
    if not (is_missing := np.asarray(array.isna())).any() or array.dtype.kind in "mM":
        return _from_numpy(np.asarray(array))
    if array.dtype.kind in "iuf":
        narrow = array.dtype.kind == "f" and array.dtype.itemsize == 4
        return _from_numpy(array.to_numpy(np.float32 if narrow else float, na_value=np.nan))
    return _from_cells(list(np.where(is_missing, np.array(None), np.asarray(array, object))))


def _from_numpy(array: Any) -> pl.Series:
    kind = array.dtype.kind
    if kind in "mM":  # polars lacks most of NumPy's units of time
        is_day = kind == "M" and np.datetime_data(array.dtype)[0] == "D"
        return pl.Series(array.astype("M8[D]" if is_day else f"{kind}8[us]"))
    if kind == "f":
        return pl.Series(array.astype(np.float32 if array.itemsize <= 4 else float))
    if kind in "iub":
        return pl.Series(array.astype(array.dtype.newbyteorder("=")))
    return _from_cells(array.tolist())


def _from_cells(cells: list[Any]) -> pl.Series:
    """Return numbers if all are such, and otherwise the text that a file would hold."""
    # A column of one plain type is read whole, which is some twenty times as quick.
    kinds = set(map(type, cells)) - {type(None)}
    with suppress(OverflowError, UnicodeError):
        if kinds <= {float, int}:
            return pl.Series(np.array(cells, float))
        if kinds == {str}:
            "".join(filter(None, cells)).encode()  # polars cannot hold a lone surrogate
            return pl.Series(cells, dtype=pl.String)
    plain = list(map(_cell, cells))
    if not any(isinstance(cell, str) for cell in plain):
        return pl.Series(plain, dtype=pl.Float64)
    texts = [repr(cell).removesuffix(".0") if isinstance(cell, float) else cell for cell in plain]
    return pl.Series(texts, dtype=pl.String)


def _cell(cell: Any) -> str | float | None:
    if cell is None or cell is np.ma.masked or is_of(cell, "pandas", "NAType", "NaTType"):
        return None
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return _cell(cell.astype(f"{cell.dtype.kind}8[us]").item())
    if isinstance(cell, Real | Decimal):
        number = as_float(cell)
        return None if math.isnan(number) else number
    if isinstance(cell, datetime.timedelta):
        return f"PT{cell.total_seconds():.6f}S"
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, str | datetime.date | datetime.time) or is_of(cell, "pandas", "Period"):
        return _as_text(cell)
    # The reader refuses this with its row, but only if the case uses the column.
    return f"({type(cell).__name__})"


def _as_text(value: object) -> str:
    return str(value).encode(errors="replace").decode()
