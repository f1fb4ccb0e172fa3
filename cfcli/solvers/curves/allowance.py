"""Share a limit on the evaluations among the rows of an analysis.

Each row first tries the method's own route, which may use all but a reserve. Once that has run out,
the remaining rows share what is left, by a thrifty route. A row that cannot afford that has failed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import field
from functools import cached_property

from cfcli.core.notes import Note, NoteCode
from cfcli.graph.budget import Outcome, aiming_at, at_most, if_affordable, left, room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.estimator import CurveRequest, Estimator

# The reserve is this share of a row's evaluations, but within these numbers.
_RESERVE_SHARE, _LEAST_RESERVE, _MOST_RESERVE = 0.15, 2000, 20_000
_LEAST_OF_A_FULL_ROUTE = 6000  # Its search and its exploration alone take about this many.
_PLANNED_SHARE = 0.92  # The rest is for the checks that follow an estimate.
_OVERDRAFT = 3.0  # A thrifty row may take this many shares, since the first has no warm start.


def out_of_evaluations(limit: int | None) -> Note:
    """Return the note on a row that has no number, since the limit allows none."""
    text = f"max_evaluations is {limit}, which is too few to give any number"
    return Note(NoteCode.EVALUATION_LIMIT, text)


@dataclass(eq=False)
class Allowance:
    """The evaluations that the unfinished rows of one analysis share."""

    limit: int | None  # as the case gives it
    rows: int
    reserve: float = field(init=False)  # for each row
    has_run_out: bool = field(init=False)  # for the method's own route

    def __post_init__(self) -> None:
        each = left() / max(self.rows, 1)
        self.reserve = min(max(_RESERVE_SHARE * each, _LEAST_RESERVE), _MOST_RESERVE)
        self.has_run_out = left() - self.reserve * self.rows < _LEAST_OF_A_FULL_ROUTE


@dataclass(eq=False)
class Routes:
    """The ways to the rows of one limit state."""

    own: Estimator
    request: CurveRequest
    make_thrifty: Callable[[], Estimator | None]
    allowance: Allowance

    @cached_property
    def _thrifty(self) -> Estimator | None:
        if (estimator := self.make_thrifty()) is not None:
            estimator.expect(self.request)
        return estimator

    @property
    def failure(self) -> Note:
        """The note on a row that no route could afford."""
        return out_of_evaluations(self.allowance.limit)

    def row(self, work: Callable[[Estimator], Outcome], *, is_life: bool = False) -> Outcome | None:
        """Return one row's outcome by the best route that fits, or None if none does."""
        outcome = self.attempt(work, is_life=is_life)
        self.allowance.rows -= 1
        return outcome

    def attempt(
        self, work: Callable[[Estimator], Outcome], *, is_life: bool = False
    ) -> Outcome | None:
        """Do as `row` does, for work that is not one of the rows that have a share."""
        if math.isinf(left()):
            return work(self.own)
        allowance, thrifty = self.allowance, self._thrifty
        rows = max(allowance.rows, 1)
        if thrifty is None or not allowance.has_run_out:
            pool = max(left() - (0 if thrifty is None else allowance.reserve * rows), 0.0)
            # A life would take whatever it is offered, and the next limit state would get nothing.
            with at_most(pool), aiming_at(_PLANNED_SHARE * pool / (rows if is_life else 1)):
                done = if_affordable(lambda: [work(self.own)])
            if done is not None or thrifty is None:
                return done[0] if done else None
            # What the estimators share may now be half made, so none of them is used again.
            allowance.has_run_out = True
        served = len(self.request.ages) if thrifty.serves_all_ages and not is_life else 1
        share = min(max(served, 1) / rows, 1.0)
        with at_most(_OVERDRAFT * share * left()), aiming_at(share * room()):
            return if_affordable(lambda: work(thrifty))
