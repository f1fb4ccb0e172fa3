"""The numbers of a result that can be compared, each with what it is about, in no unit."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import Unit, read_quantity, read_unit
from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.ages import AgeUnit, hours_in
from cfcli.report.answers.rounding import exact, rounded
from cfcli.report.cells import number, plain
from cfcli.report.result import AnalysisResult, Record, Result, ResultCell, role_of

_KEY_DIGITS = 7  # Ages that agree to so many digits are one age, written in two units.
_UNEVEN_DIGITS = 6


class _Kind(NamedTuple):
    """How the rows of one table are compared."""

    about: tuple[str, ...]  # the columns that say what a row is about
    values: tuple[str, ...]
    has_bounds: bool = False  # of the numerical error, in the columns lower and upper


KINDS = {
    "probability": _Kind(("limit_state", "at"), ("pf",), True),
    "life": _Kind(("limit_state", "target_pf"), ("life", "remaining"), True),
    "plan": _Kind(("inspection",), ("at",), True),
    "ranking": _Kind(("location", "at"), ("pf",), True),
    "due": _Kind(("location", "target_pf"), ("life", "remaining"), True),
    "bands": _Kind(("limit_state", "at", "quantile"), ("pf",), True),
    "life_bands": _Kind(("limit_state", "target_pf", "quantile"), ("life",), True),
    "parameters": _Kind(("candidate", "parameter"), ("estimate",)),
    "strengths": _Kind(("candidate",), ("strength",)),
    "updated_inputs": _Kind(("variable",), ("mean",)),
    "outputs": _Kind(("output", "at"), ("value",)),
    "statistics": _Kind(("output", "at"), ("mean", "q05", "q95")),
}
_BY_LOCATION = {"probability": "ranking", "life": "due"}  # They repeat some rows, with a rank.
_WORDS = {"target_pf": "at pf {}", "quantile": "quantile {}", "inspection": "inspection {}"}
_VALUE_NAMES = {"life": "life", "remaining": "remaining life", "mean": "mean"}
_VALUE_NAMES |= {"q05": "5% quantile", "q95": "95% quantile"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Figure:
    """One number of one row."""

    table: str
    column: str
    subject: Hashable  # It is equal for figures that answer one question, in whatever units.
    point: Mapping[str, Hashable]  # the values of any sweep, likewise
    label: str
    value: float | None
    lower: float | None
    upper: float | None
    std: float | None  # of a fitted or an updated value
    unit: str
    survived: str  # the age that it is conditioned on, as text
    row: Record

    @property
    def status(self) -> str:
        """The status of its row."""
        return str(self.row.get("status") or "ok")

    def in_unit(self, unit: str) -> Figure:
        """Return it in another unit of the same dimension."""
        own, other = unit_named(self.unit), unit_named(unit)
        if unit == self.unit or own is None or other is None:
            return self

        def moved(value: float | None) -> float | None:
            return None if value is None else other.express(value * own.factor + own.offset)

        return replace(
            self,
            value=moved(self.value),
            lower=moved(self.lower),
            upper=moved(self.upper),
            std=self.std and self.std * own.factor / other.factor,
            unit=unit,
        )


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit | None:
    """Return the unit of a cell, or None if the text is none that a case could write."""
    with suppress(Invalid):
        return read_unit(text)
    return None


@lru_cache(maxsize=4096, typed=True)
def meaning_of(written: ResultCell) -> Hashable:
    """Return what is equal for two ways of writing one value, such as 9 mm and 0.009 m."""
    with suppress(Invalid):
        quantity = read_quantity(str(written))
        return f"{quantity.value:.12g}", quantity.unit.dimension
    return written


def figures_of(result: Result, analysis: AnalysisResult, unit: AgeUnit) -> list[Figure]:
    """Return the figures of one analysis, with its ages and lives in this unit."""
    swept, found = result.get("sweep", []), list[Figure]()
    for table, kind in KINDS.items():
        ranked = analysis["tables"].get(_BY_LOCATION.get(table, ""), [])
        repeated = {(row.get("location"), row.get("at")) for row in ranked}
        for row in analysis["tables"].get(table, []):
            if repeated and (row.get("limit_state"), row.get("at")) in repeated:
                continue
            is_age = kind.has_bounds or role_of(analysis, row.get("output")).is_life
            for figure in _of_row(table, kind, row, swept, unit):
                found.append(
                    figure.in_unit(unit.text) if is_age and hours_in(figure.unit) else figure
                )
    return found


def _of_row(
    table: str, kind: _Kind, row: Record, swept: list[str], unit: AgeUnit
) -> Iterator[Figure]:
    about = [column for column in kind.about if row.get(column) is not None]
    if table == "strengths":  # Its conditions are columns such as "life [h]".
        about += [column for column in row if column.endswith("]") and column not in swept]
    own_unit = str(row.get("at_unit" if table == "plan" else "unit") or "")
    dimension = found.dimension if (found := unit_named(own_unit)) else own_unit
    keys = tuple(_key(row, column) for column in about)
    words = [_words(row, column, unit) for column in about]
    survived = _finite(row, "survived")
    survived_unit = row.get("survived_unit") or row.get("at_unit") or own_unit
    for column in (column for column in kind.values if column in row):
        ends = [_finite(row, end) if kind.has_bounds else None for end in ("lower", "upper")]
        if column == "remaining":
            # It counts from the last inspection, where that is later than any age survived.
            life, left = _finite(row, "life"), _finite(row, column)
            now = life - left if life and left else survived or 0.0
            ends = [end and max(end - now, 0.0) for end in ends]
        yield Figure(
            table=table,
            column=column,
            subject=(table, column, keys, dimension),
            point={path: meaning_of(row.get(path)) for path in swept},
            label=", ".join(filter(None, [*words, _VALUE_NAMES.get(column)])),
            value=_finite(row, column),
            lower=ends[0],
            upper=ends[1],
            std=_finite(row, "std") if table in ("parameters", "updated_inputs") else None,
            unit=own_unit,
            survived="" if survived is None else unit.given(survived, survived_unit),
            row=row,
        )


def _finite(row: Record, column: str) -> float | None:
    value = number(row, column)
    return value if value is not None and math.isfinite(value) else None


def _key(row: Record, column: str) -> Hashable:
    if (value := number(row, column)) is None:
        return column, row[column]
    if column == "at":
        hours = hours_in(row.get("at_unit"))
        return column, f"{value * (hours or 1.0):.{_KEY_DIGITS}g}", hours is None
    if column.endswith("]"):
        name, _, unit = column[:-1].partition(" [")
        return name, meaning_of(f"{value!r} {unit}")
    return column, f"{value:.{_KEY_DIGITS}g}"


def _words(row: Record, column: str, unit: AgeUnit) -> str:
    if (value := _finite(row, column)) is None:
        return plain(row[column])
    if column == "at":
        # An age that the case wrote in a second unit is uneven in that of its row.
        age = value if rounded(value, 10) == value else rounded(value, _UNEVEN_DIGITS)
        return f"at {unit.given(age, row.get('at_unit'))}"
    if column.endswith("]"):
        name, _, own = column[:-1].partition(" [")
        return plain(f"{name} {exact(value)} {own}")
    return _WORDS.get(column, "{}").format(exact(value))
