"""Say how far an analysis goes beyond the longest test of a fitted rupture law."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from cfcli.core.model import Model
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Life, OutputRole, OutputValue, PlanSpan, Probability, Row, Statistics
from cfcli.inputs.basis import Basis
from cfcli.inputs.errors import dotted

_BEYOND = 1.05  # A smaller factor would be printed as 1.


def notes_on_long_lives(rows: Sequence[Row], model: Model, basis: Basis) -> Iterator[Note]:
    """Yield an assumption for each fitted law whose tests were shorter than the rows' ages."""
    if not basis.longest_tests or model.clock != "h":
        return
    ages = {name: age + basis.prior_service for name, age in _oldest_ages(rows, model).items()}
    for place, longest in basis.longest_tests:
        path = dotted(place)
        if longest is None:
            text = f"{path} is taken to hold at every age: its file does not give its longest test"
            fix = "Run the fit again, so that the ages can be compared with its tests."
            yield Note(NoteCode.LIFE_BEYOND_TESTS, text, path, fix)
        elif beyond := [
            f"the {name} of {_rounded(age, 3)} h is {_rounded(age / longest, 2)} times as long"
            for name, age in ages.items()
            if age > _BEYOND * longest
        ]:
            text = (
                f"{path} is taken to hold beyond its longest test, of {_rounded(longest, 3)} h: "
                + "with the prior service, " * bool(basis.prior_service)
                + ", and ".join(beyond)
            )
            yield Note(NoteCode.LIFE_BEYOND_TESTS, text, path)


def _oldest_ages(rows: Sequence[Row], model: Model) -> dict[str, float]:
    """Return the oldest "age" asked for and the longest "life" found, if there are any."""
    ages = {row.at for row in rows if isinstance(row, Probability | OutputValue | Statistics)}
    ages |= {row.until for row in rows if isinstance(row, PlanSpan)}
    # Only the shortest life at each target counts, since a lightly loaded location lasts for ever.
    lives: dict[float | None, float] = {}
    for row in rows:
        if isinstance(row, Life) and row.life is not None:
            lives[row.target_pf] = min(row.life, lives.get(row.target_pf, math.inf))
        elif isinstance(row, OutputValue) and model.role_of(row.output) is OutputRole.LIFE:
            lives[None] = min(row.value or math.inf, lives.get(None, math.inf))
    found = {
        "age": [age for age in ages if age is not None] or [model.end or math.inf],
        "life": list(lives.values()),
    }
    finite = {name: list(filter(math.isfinite, own)) for name, own in found.items()}
    return {name: max(own) for name, own in finite.items() if own}


def _rounded(value: float, digits: int) -> str:
    """Return a number to so many digits, with an exponent only if it is very large."""
    return f"{float(f'{value:.{digits}g}'):.8g}"
