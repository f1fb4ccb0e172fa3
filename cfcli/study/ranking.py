"""The tables `ranking` and `due`: a part's locations, from the likeliest or the first to fail."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from cfcli.core.event import Age
from cfcli.core.model import MultiLocationModel
from cfcli.core.notes import NEVER_REACHED
from cfcli.core.problem import Problem
from cfcli.core.tables import Band, Life, LifeBand, Probability, Row, RowWithStatus
from cfcli.quick_dataclass import dataclass

Ranked = TypeVar("Ranked", Probability, Life)


@dataclass(frozen=True, kw_only=True)
class Rank(RowWithStatus):
    """The place of one location among all of them at one age, where 1 is the likeliest to fail."""

    table = "ranking"

    rank: int
    location: str
    at: float | None
    pf: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Due(RowWithStatus):
    """The place of one location by its life at a target probability, where 1 is due first."""

    table = "due"

    rank: int
    location: str
    target_pf: float
    life: float | None
    lower: float | None
    upper: float | None
    unit: str


def ranking(finished: Sequence[Row], problem: Problem) -> list[Row]:
    """Return the ranking at each age, and the order of the lives at each target probability."""
    if not isinstance(problem.model, MultiLocationModel):
        return []
    locations = set(problem.model.locations)
    by_age, by_target = dict[Age, dict[str, Probability]](), dict[float, dict[str, Life]]()
    for row in finished:
        if isinstance(row, Band | LifeBand):
            continue
        if isinstance(row, Probability) and row.limit_state in locations:
            by_age.setdefault(row.at, {})[row.limit_state] = row
        elif isinstance(row, Life) and row.limit_state in locations:
            by_target.setdefault(row.target_pf, {})[row.limit_state] = row
    earliest = (
        by_age[min(by_age, key=lambda age: math.inf if age is None else age)] if by_age else {}
    )

    def by_urgency(row: Life) -> tuple[float, float]:
        """Locations that are overdue alike are told apart by their risk at the earliest age."""
        risk = earliest.get(row.limit_state)
        return _by_life(row), 0.0 if risk is None else _by_risk(risk)

    return [
        *(each for rows in by_age.values() for each in _ranked(Rank, rows.values(), _by_risk)),
        *(each for rows in by_target.values() for each in _ranked(Due, rows.values(), by_urgency)),
    ]


def _by_risk(row: Probability) -> float:
    """Return the key to sort by. A row without a number may be unsafe, so it comes first."""
    return -math.inf if row.pf is None else -row.pf


def _by_life(row: Life) -> float:
    """Return the key to sort by. A row without a life comes first, unless it is never due."""
    if row.life is not None:
        return row.life
    is_never_due = any(note.code in NEVER_REACHED for note in row.notes)
    return math.inf if is_never_due else -math.inf


def _ranked(
    kind: type[Rank | Due], rows: Iterable[Ranked], key: Callable[[Ranked], Any]
) -> Iterator[Row]:
    """Yield the rows in order, as rows of the kind. Those that are equal have the same rank."""
    copied = {field.name for field in fields(kind)} - {"rank", "location", "labels"}
    first: dict[object, int] = {}
    for place, row in enumerate(sorted(rows, key=key), start=1):
        cells = {name: getattr(row, name) for name in copied}
        yield kind(rank=first.setdefault(key(row), place), location=row.limit_state, **cells)
