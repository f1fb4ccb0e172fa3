"""An equation as a report states it. Each stands beside the code that implements it."""

from __future__ import annotations

from cfcli.quick_dataclass import dataclass

BHATTACHARYA = "Bhattacharya and Ellingwood, NUREG/CR-6546 (1998)"


@dataclass(frozen=True, slots=True)
class Equation:
    """One law, solution or criterion, as text that an engineer can check.

    In the lines and the symbols, σ_ref has a subscript, and x^m or x^(1/m) has an exponent. A key
    of a case stands between backticks.
    """

    title: str
    lines: str  # one equation on each
    symbols: str  # sentences that say what each symbol is, and its unit where that matters
    source: str = ""  # where it is published, if it was taken from somewhere
