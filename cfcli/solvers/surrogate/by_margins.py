"""Train a surrogate on the margins of a problem's limit states, and judge its rows by them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import field, replace

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.external import Coupling
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Hazard, Life, Probability, Row, RowWithStatus, Solution
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.solvers.surrogate.learning import NEGLIGIBLE, ActiveLearning
from cfcli.solvers.surrogate.logarithms import outputs_that_may_take_logs
from cfcli.solvers.surrogate.route import SurrogateRoute
from cfcli.solvers.surrogate.row_doubt import RowDoubt, RowDoubts, Target
from cfcli.solvers.surrogate.widening import (
    ASK_LATER,
    ZERO_NOT_SHOWN,
    answer_of,
    unsettled,
    widened,
)

_REMOTE = f"no calls are spent on a probability below {NEGLIGIBLE:g}"


@dataclass(eq=False, kw_only=True)
class ByMargins(SurrogateRoute):
    """The route for probabilities of events in the inputs. It calls only where they are decided."""

    method: ProbabilityMethod
    ages: Sequence[Age]
    _steps: Sequence[Row] = field(default=(), init=False)

    @override
    def learn(self, problem: Problem, coupling: Coupling, progress: Callable[[], None]) -> None:
        doubts = RowDoubts(problem, coupling, self.training)
        requests = {n: self.method.request(problem, n, self.ages) for n in problem.limit_states}
        self.training.positive = outputs_that_may_take_logs(doubts, requests)
        if not self.training.is_replayed:
            learning = ActiveLearning(doubts, requests, self.tolerance, progress)
            learning.learn()
            self._steps = learning.steps

    @override
    def solution(
        self, problem: Problem, coupling: Coupling, run: Callable[[], Solution]
    ) -> Solution:
        doubts, solution = RowDoubts(problem, coupling, self.training), run()
        rows = [
            self._judged(row, doubts) if isinstance(row, Probability | Hazard | Life) else row
            for row in solution.rows
        ]
        rows = _with_remote_rows_cleared(rows)
        return replace(solution, rows=[*rows, *self._steps], notes=[*solution.notes, self.note])

    def _judged(self, row: Probability | Hazard | Life, doubts: RowDoubts) -> RowWithStatus:
        target, answer = self._target_of(row, doubts.problem), answer_of(row)
        if answer is None or target.evidence.rules_out(target.age) or not doubts.has_any(target):
            return row
        doubt = doubts.of(target, is_fine=True)
        if isinstance(row, Life):
            judged = self._widened_life(row, answer, doubt, doubts.slope(target, doubt))
        else:
            judged = self._widened(row, answer, doubt)
        return self.qualified(judged, doubts.inputs_at(doubt.source))

    def _target_of(self, row: Probability | Hazard | Life, problem: Problem) -> Target:
        """Return the probability that a row rests on."""
        name = row.limit_state
        evidence = Evidence.of(problem, problem.limit_states[name], self.method.since)
        if isinstance(row, Hazard):
            return Target(name, row.stop, evidence.surviving_to(row.start))
        return Target(name, row.life if isinstance(row, Life) else row.at, evidence)

    def _widened(self, row: RowWithStatus, answer: float, doubt: RowDoubt) -> RowWithStatus:
        """Return a probability or a hazard rate, with the doubt in its bounds."""
        is_probability = isinstance(row, Probability)
        if not answer or doubt.most < NEGLIGIBLE:
            text = _REMOTE if answer else ZERO_NOT_SHOWN
            up = max(doubt.most, NEGLIGIBLE) if is_probability else math.inf
            return widened(row, answer, up).doubted(NoteCode.SURROGATE_NOT_SETTLED, text, ASK_LATER)
        # Where the samples of the doubt show no failure, they still bound the probability.
        up = doubt.most if is_probability and math.isinf(doubt.up) else answer * doubt.up
        return self._with_status(widened(row, answer * doubt.down, up), doubt)

    def _widened_life(
        self, row: Life, life: float, doubt: RowDoubt, slope: float | None
    ) -> RowWithStatus:
        """Return a life, with the ages at which the ends of the doubt reach its probability."""
        if slope is None:
            text = "the probability is too flat to bound this life by the surrogate's doubt"
            return widened(row, math.inf, math.inf).doubted(NoteCode.LIFE_WITHOUT_BOUNDS, text)
        with np.errstate(divide="ignore", over="ignore"):
            earlier, later = np.array([1 + doubt.up, 1 - doubt.down]) ** (-1 / slope)
        remaining = life - (self.method.since or 0.0)
        down, up = float(remaining * (1 - earlier)), float(remaining * (later - 1))
        return self._with_status(widened(row, down, up), doubt)

    def _with_status(self, row: RowWithStatus, doubt: RowDoubt) -> RowWithStatus:
        is_settled = doubt.half_width <= self.tolerance
        return row if is_settled else unsettled(row, doubt.half_width, self.tolerance)


def _with_remote_rows_cleared(rows: list[Row]) -> list[Row]:
    """Explain each negligible probability whose limit state the calls have settled at a later age.

    Without such a row, no call need have come near a failure, and so the warning stays.
    """
    settled: dict[str, float] = {}
    for row in rows:
        if isinstance(row, Probability) and row.status == "ok" and row.pf and row.at is not None:
            settled[row.limit_state] = max(row.at, settled.get(row.limit_state, row.at))

    def cleared(row: Row) -> Row:
        if not isinstance(row, Probability) or row.at is None or row.upper is None:
            return row
        doubts = [note.text for note in row.notes if note.code.kind.is_doubt]
        if doubts != [_REMOTE] or row.at >= settled.get(row.limit_state, 0.0):
            return row
        # The surrogate's own value there is an extrapolation, so only the bound is given.
        text = f"it is below {NEGLIGIBLE:g}, and no calls are spent on working it out"
        notes = (Note(NoteCode.ROUTE, text),)
        return replace(row, pf=0.0, beta=None, status="ok", notes=notes)

    return list(map(cleared, rows))
