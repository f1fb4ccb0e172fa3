"""A result's tables as data frames."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from cfcli.inputs.errors import choose_from, listed, quoted
from cfcli.report.result import Result, ResultCell


def frame_of(result: Result, name: str, analysis: str | None, library: str | None) -> Any:
    """Return a table of a result as `cfcli.RunResult.table` describes."""
    if library not in (None, "pandas", "polars"):
        raise ValueError(f'library must be "pandas" or "polars", not {library!r}')
    rows = result["analyses"][_analysis_with(result, name, analysis)]["tables"][name]
    names = dict.fromkeys(column for row in rows for column in row)
    columns = {column: [row.get(column) for row in rows] for column in names}
    if library == "pandas" or (library is None and find_spec("pandas")):
        return _pandas_frame(columns)
    return _polars_frame(columns)


def _analysis_with(result: Result, table: str, asked: str | None) -> str:
    """Return the name of the one analysis whose table is meant. Raises KeyError."""
    analyses = result["analyses"]
    if asked is not None and asked not in analyses:
        raise KeyError(f"there is no analysis {quoted(asked)}: {choose_from(asked, analyses)}")
    among = analyses if asked is None else {asked: analyses[asked]}
    having = [name for name, each in among.items() if table in each["tables"]]
    if len(having) == 1:
        return having[0]
    if having:
        raise KeyError(
            f"the analyses {listed(having, 'and')} each have a table {quoted(table)}: "
            f'name one, as in table("{table}", "{having[0]}").'
        )
    tables = list(dict.fromkeys(name for each in among.values() for name in each["tables"]))
    fix = f"the tables are {listed(tables, 'and')}." if tables else "there are none."
    if table in analyses:
        fix += f" {quoted(table)} is an analysis, which is the second argument."
    for name, each in among.items():
        if each["status"] == "failed" and not each["tables"]:
            fix += f" The analysis {name} failed: {'; '.join(each['notes'][:3])}"
    where = "" if asked is None else f" in the analysis {asked}"
    raise KeyError(f"there is no table {quoted(table)}{where}: {fix}")


def _has_text(cells: list[ResultCell]) -> bool:
    return any(isinstance(cell, str) for cell in cells)


def _pandas_frame(columns: dict[str, list[ResultCell]]) -> Any:
    import pandas as pd

    # A column without any value holds NaN, so that arithmetic on it works as on any other.
    kinds = {name: float for name, cells in columns.items() if set(cells) == {None}}
    return pd.DataFrame(columns).astype(kinds)


def _polars_frame(columns: dict[str, list[ResultCell]]) -> Any:
    import polars as pl

    def series(name: str, cells: list[ResultCell]) -> pl.Series:
        if _has_text(cells):  # a sweep's column may have both numbers and text
            return pl.Series(name, [None if c is None else str(c) for c in cells], pl.String)
        is_whole = {type(cell) for cell in cells} - {type(None)} == {int}
        return pl.Series(name, cells, pl.Int64 if is_whole else pl.Float64, strict=False)

    return pl.DataFrame([series(name, cells) for name, cells in columns.items()])
