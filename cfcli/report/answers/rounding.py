"""Numbers with no more digits than their bounds support."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import number
from cfcli.report.result import Record

MOST_DIGITS = 3  # No model of a part is better than this, however tight its numerical bounds.
_UNBOUNDED_DIGITS = 2  # An approximation that is `ok` may be 10% off.
_SLACK = 1e-9  # It keeps a round number from losing a unit to the error of floating point.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-3, 1e7

Rounder = Callable[[float], float]


def down(value: float) -> float:
    """Round down to a whole number, as a life or a lower bound is."""
    return math.floor(value + abs(value) * _SLACK)


def up(value: float) -> float:
    """Round up to a whole number, as an upper bound is."""
    return -down(-value)


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)) + _SLACK)


def rounded(value: float, digits: int = MOST_DIGITS, rounder: Rounder = round) -> float:
    """Return a value to so many significant digits."""
    if not value:
        return 0.0
    place = max(_exponent(value) + 1 - digits, -300)
    return float(f"{rounder(value / 10.0**place):.0f}e{place}")


def figure(value: float, digits: int = MOST_DIGITS, rounder: Rounder = round) -> str:
    """Return a value as text, to so many significant digits. Only a far one has an exponent."""
    if not (value := rounded(value, digits, rounder)):
        return "0"
    exponent = _exponent(value)
    if _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"{value:.{max(digits - 1 - exponent, 0)}f}"
    return f"{value / 10.0**exponent:.{digits - 1}f}e{exponent}"


def exact(value: float) -> str:
    """Return a number that the user wrote, such as a target, in the style of `figure`."""
    digits = len(f"{abs(value):.9e}".partition("e")[0].replace(".", "").rstrip("0"))
    return figure(value, max(digits, 1))


def with_deviation(value: float, std: float) -> str:
    """Return "value ± std", both to the place of the deviation's second digit."""
    digits = _exponent(value) - _exponent(rounded(std, 2)) + 2 if value else 1
    return f"{figure(value, min(max(digits, 1), 10))} ± {figure(std, 2)}"


@dataclass(frozen=True, slots=True)
class Bounded:
    """A result with the bounds of its error, where it has them."""

    value: float
    lower: float | None
    upper: float | None
    most_digits: int = MOST_DIGITS

    @classmethod
    def of(
        cls, row: Record, column: str, ends: tuple[str, str] = ("lower", "upper")
    ) -> Bounded | None:
        """Return a cell of a row with its bounds, or None if the cell is empty."""
        value = number(row, column)
        return None if value is None else cls(value, number(row, ends[0]), number(row, ends[1]))

    def less(self, amount: float) -> Bounded:
        """Return what is left after a known amount, which is never below zero."""
        lower, upper = (end and max(end - amount, 0.0) for end in (self.lower, self.upper))
        return replace(self, value=max(self.value - amount, 0.0), lower=lower, upper=upper)

    @property
    def error(self) -> float:
        """The distance to the farther bound, as a share of the value; infinite without both."""
        if self.lower is None or self.upper is None:
            return math.inf
        distance = max(self.upper - self.value, self.value - self.lower, 0.0)
        return distance / abs(self.value) if self.value else math.inf if distance else 0.0

    @property
    def digits(self) -> int:
        """How many digits the bounds support: the last is the first that the error reaches."""
        if self.lower is None or self.upper is None:
            return _UNBOUNDED_DIGITS
        if not self.value or not self.error:
            return self.most_digits
        supported = _exponent(self.value) - _exponent(self.error * abs(self.value)) + 1
        return min(max(supported, 1), self.most_digits)

    def text(self, rounder: Rounder = round) -> str:
        """Return the value, to the digits that its bounds support."""
        return figure(self.value, self.digits, rounder)

    def ends(self) -> tuple[str, str]:
        """Return the two bounds as text, rounded outwards."""
        digits = max(self.digits, _UNBOUNDED_DIGITS)
        lower = "-" if self.lower is None else figure(self.lower, digits, down)
        return lower, "-" if self.upper is None else figure(self.upper, digits, up)


def rounded_like(total: float, part: Bounded) -> float:
    """Return a sum, rounded down to the same decimal place as one of its parts."""
    further = _exponent(total) - _exponent(part.value) if total and part.value else 0
    return rounded(total, part.digits + min(max(further, 0), MOST_DIGITS), down)
