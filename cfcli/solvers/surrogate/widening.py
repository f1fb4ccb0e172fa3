"""Put a surrogate's doubt into a row's bounds, and into its status."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from cfcli.core.notes import NoteCode
from cfcli.core.tables import Probability, RowWithStatus

# The column that holds the answer, in each table whose rows have one answer.
ANSWERS = {
    "probability": "pf",
    "hazard": "hazard",
    "life": "life",
    "bands": "pf",
    "life_bands": "life",
    "plan": "at",
    "costs": "cost",
    "outputs": "value",
}
# What to do about a probability that is too small for any call to be spent on it.
ASK_LATER = "Add a later age at which the part can fail, so that the calls go near its failure."
ZERO_NOT_SHOWN = "a surrogate cannot show that a probability is zero"


def answer_of(row: RowWithStatus) -> float | None:
    """Return the number that a row answers with, if it has one."""
    answer: float | None = getattr(row, ANSWERS[row.table]) if row.table in ANSWERS else None
    return answer if answer is not None and math.isfinite(answer) else None


def widened(row: RowWithStatus, down: float, up: float) -> RowWithStatus:
    """Return the row with its bounds moved outwards by these amounts. An infinite one drops one."""
    lower, upper = getattr(row, "lower", None), getattr(row, "upper", None)
    bounds: dict[str, Any] = {}
    if lower is not None:
        bounds["lower"] = max(lower - down, 0.0) if math.isfinite(down) else None
    if upper is not None:
        highest = 1.0 if isinstance(row, Probability) else math.inf
        bounds["upper"] = min(upper + up, highest) if math.isfinite(up) else None
    return replace(row, **bounds)


def unsettled(row: RowWithStatus, half_width: float, tolerance: float) -> RowWithStatus:
    """Return the row with a warning that the surrogate's doubt of it is too wide."""
    digits = 1 if half_width < 0.1 else 0
    amount = f"about {half_width:.{digits}%}" if half_width < 1 else "more than a factor of two"
    text = f"the surrogate leaves a doubt of {amount}, where {100 * tolerance:.2g}% is allowed"
    return row.doubted(NoteCode.SURROGATE_NOT_SETTLED, text)
