"""Give every age in the unit that the user thinks in. The tables hold lives in hours."""

from __future__ import annotations

import math
from collections.abc import Hashable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import TIME, read_unit
from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.rounding import Bounded, Rounder, down, exact, figure, rounded
from cfcli.report.cells import number, plain
from cfcli.report.result import AnalysisResult, Record, Result, exhibit_of, role_of

_OF_LIVES = ("life", "lower", "upper", "remaining", "survived")
_OF_OUTPUTS = ("value", "mean", "std", "q05", "q50", "q95")
_LIFE_TABLES = ("life", "life_bands", "due")
_YEAR = read_unit("yr").factor
_WRITTEN_DIGITS = 7  # An age with more digits has been made uneven by a change of unit.
_CONVERTED_DIGITS = 4
_SHORT = 0.1  # A life below this share of a long unit is repeated in hours.


@lru_cache(maxsize=64)  # It is asked for every row of a table.
def hours_in(unit: Hashable) -> float | None:
    """Return the hours in a unit of time, or None if it is another kind of unit."""
    with suppress(Invalid):
        found = read_unit(str(unit or ""))
        return found.factor if found.dimension == TIME else None
    return None


@dataclass(frozen=True, slots=True)
class AgeUnit:
    """The unit of time in which a case writes its ages. Other clocks need no conversion."""

    text: str = "h"
    hours: float = 1.0
    is_chosen: bool = False  # by the user; otherwise a long life is repeated in years
    zero: str = ""  # the date of age zero, if the case gives it

    @classmethod
    def of(cls, result: Result) -> AgeUnit:
        """Return the unit of the first age that the case writes."""
        tables = (
            table for each in result["analyses"].values() for table in each["tables"].values()
        )
        units = [row.get("unit") for row in exhibit_of(result, "written_age")]
        for unit in units or (rows[0].get("at_unit") for rows in tables if rows):
            if hours := hours_in(unit):
                zero = next((str(row["date"]) for row in exhibit_of(result, "age_zero")), "")
                return cls(str(unit), hours, is_chosen=True, zero=zero)
        return cls()

    def converted(self, table: str, row: Record, analysis: AnalysisResult) -> Record:
        """Return a row of a table with its lives in this unit."""
        is_life = table in _LIFE_TABLES or role_of(analysis, row.get("output")).is_life
        if row.get("unit") != "h" or not is_life or table == "sobol":
            return row
        columns = _OF_LIVES if table in _LIFE_TABLES else _OF_OUTPUTS
        cells: Record = {c: v / self.hours for c in columns if (v := number(row, c)) is not None}
        if table in _LIFE_TABLES and "survived" in cells:
            cells["survived_unit"] = self.text
        return row | cells | {"unit": self.text}

    def given(self, age: float, unit: Hashable) -> str:
        """Return an age that the user wrote, such as one of `at`, in this unit."""
        if (hours := hours_in(unit)) and unit != self.text:
            age, unit = age * hours / self.hours, self.text
        is_even = math.isclose(age, rounded(age, _WRITTEN_DIGITS), rel_tol=1e-9)
        age = rounded(age, _WRITTEN_DIGITS if is_even else _CONVERTED_DIGITS)
        return plain(f"{exact(age)} {unit or ''}").rstrip()

    def in_the_calendar(self, age: float, unit: Hashable) -> str:
        """Return the words " (2031-03-14)" for an age, if the date of age zero is known."""
        with suppress(OverflowError):  # It lies beyond the year 9999.
            if self.zero and (hours := hours_in(unit)):
                return f" ({date.fromisoformat(self.zero) + timedelta(hours=age * hours)})"
        return ""

    def found(self, life: Bounded, unit: Hashable, rounder: Rounder = down) -> str:
        """Return a life in this unit. It is rounded down, since a longer one could be too late."""
        words = plain(f"{life.text(rounder)} {unit or ''}").rstrip()
        if unit == "h" and not self.is_chosen and life.value > 2 * _YEAR:
            words += f" ({figure(life.value / _YEAR, life.digits, rounder)} yr)"
        elif unit == self.text and self.hours > 1 and 0 < life.value < _SHORT:
            words += f" ({figure(life.value * self.hours, life.digits, rounder)} h)"
        return words
