"""The table `ranking`: the locations of a part, from the likeliest to fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from cfcli.core.event import Age
from cfcli.core.model import MultiLocationModel
from cfcli.core.problem import Problem
from cfcli.core.tables import Probability, Row, RowWithStatus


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


def ranking(finished: Sequence[Row], problem: Problem) -> list[Row]:
    """Return the ranking at each age. Locations with the same probability have the same rank."""
    if not isinstance(problem.model, MultiLocationModel):
        return []
    locations, by_age = set(problem.model.locations), dict[Age, dict[str, Probability]]()
    for row in finished:
        if isinstance(row, Probability) and row.limit_state in locations:
            by_age.setdefault(row.at, {})[row.limit_state] = row
    ranks: list[Row] = []
    for rows in by_age.values():
        first: dict[float | None, int] = {}
        # One that has no number cannot be called safe, so it comes first.
        ordered = sorted(rows.values(), key=lambda row: -2.0 if row.pf is None else -row.pf)
        ranks += [
            Rank(
                rank=first.setdefault(row.pf, place),
                location=row.limit_state,
                **{
                    key: getattr(row, key)
                    for key in ("at", "pf", "lower", "upper", "status", "notes")
                },
            )
            for place, row in enumerate(ordered, start=1)
        ]
    return ranks
