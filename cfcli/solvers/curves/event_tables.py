"""The tables of a limit state under events: hazard, arrivals, and failure by their number."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cfcli.core.conditional import Conditional, count_chance
from cfcli.core.notes import NoteCode
from cfcli.core.tables import EventRate, Hazard, Row, RowWithStatus
from cfcli.graph.arrays import TrackedInputs
from cfcli.probability.sobol_points import sobol_normals
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.estimate import Estimate

_DOUBTFUL = 0.1  # A row whose relative half-width is larger than this gets a warning.
_POINTS = 2**14  # over which a random rate is averaged


@dataclass(frozen=True, kw_only=True)
class EventCount(Row):
    """The probability of a number of events by an age."""

    table = "event_counts"
    at: float
    events: int
    probability: float


@dataclass(frozen=True, kw_only=True)
class GivenCount(RowWithStatus):
    """The probability of failure by an age, given the number of events by then."""

    table = "given_events"
    limit_state: str
    at: float
    events: int
    pf: float | None
    lower: float | None
    upper: float | None


def _ratio(top: Estimate, bottom: Estimate) -> tuple[float | None, float | None, float | None]:
    pairs = (top.pf, bottom.pf), (top.lower, bottom.upper), (top.upper, bottom.lower)
    value, lower, upper = (a / b if a is not None and b else None for a, b in pairs)
    return value, lower, upper


def _judged(
    row: RowWithStatus, value: float | None, lower: float | None, upper: float | None
) -> RowWithStatus:
    if (
        value is not None
        and lower is not None
        and upper is not None
        and upper - lower <= 2 * _DOUBTFUL * value
    ):
        return row
    return row.doubted(
        NoteCode.TOLERANCE_NOT_MET,
        f"its bounds in the table {row.table} are wide",
        "Use more samples or a smaller tolerance, if you need that table.",
    )


def hazard_row(name: str, age: float, failed: Estimate, density: Estimate) -> Row:
    """Return the exact hazard rate, from the probability of failure and its density in age."""
    rate, lower, upper = values = _ratio(density, failed.complement())
    row = Hazard(
        limit_state=name, at=age, hazard=rate, lower=lower, upper=upper, start=age, stop=age
    )
    if failed.status == "failed" or (failed.status != "ok" and failed.pf):
        return row.with_notes(failed.notes, "warning")
    return _judged(row, *values)


def event_rows(
    name: str, given: Conditional, space: RandomSpace, joint: Mapping[float, Sequence[Estimate]]
) -> Iterator[Row]:
    """Yield the tables of random events.

    `joint` has, by age, the probability of failure together with each count of events.
    """
    ages = np.array(list(joint))
    with np.errstate(all="ignore"):
        rates, expected = _arrivals(given, space, ages)
        soon = _arrivals(given, space, np.array([1e-15]))[0]
    # A rate that falls steeply from the very start is infinite at the age of zero.
    rates = np.where((ages[:, None] == 0) & (rates > 1.01 * soon), np.inf, rates)
    for i, age in enumerate(ages.tolist()):
        yield EventRate(at=age, rate=float(rates[i].mean()), expected=float(expected[i].mean()))
        chances = {n: float(count_chance(n, expected[i]).mean()) for n in [0, *given.counts]}
        yield from (EventCount(at=age, events=n, probability=p) for n, p in chances.items())
        for n, estimate in zip(given.counts, joint[age], strict=True):
            least = 1e-6 if n < expected[i].mean() else 1e-100
            if estimate.pf is not None and chances[n] > least:
                exact = Estimate(pf=chances[n], lower=chances[n], upper=chances[n])
                pf, lower, upper = (p and min(p, 1.0) for p in _ratio(estimate, exact))
                row = GivenCount(
                    limit_state=name, at=age, events=n, pf=pf, lower=lower, upper=upper
                )
                yield _judged(row, pf, lower, upper)


def _arrivals(
    given: Conditional, space: RandomSpace, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the events' rate and expected number, at Sobol points of any random inputs."""
    found = given.arrivals(noted := TrackedInputs(space.medians), ages)
    if noted.seen:
        own = space.only(noted.seen)
        normals = sobol_normals(own.dimension, _POINTS, np.random.default_rng(0))
        found = given.arrivals(own.physical(normals), ages)
    assert found is not None
    return found
