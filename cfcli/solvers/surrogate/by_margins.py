"""Train a surrogate on the margins of a problem's limit states, and judge its rows by them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.evidence import Evidence
from cfcli.core.external import Coupling
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Hazard, Life, Probability, Row, RowWithStatus, Solution
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.solvers.surrogate.learning import NEGLIGIBLE, ActiveLearning
from cfcli.solvers.surrogate.logarithms import outputs_that_may_take_logs
from cfcli.solvers.surrogate.route import SurrogateRoute
from cfcli.solvers.surrogate.row_doubt import RowDoubt, RowDoubts, Target
from cfcli.solvers.surrogate.widening import answer_of, unsettled, widened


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
        return replace(solution, rows=[*rows, *self._steps], notes=[*solution.notes, self.note])

    def _judged(self, row: Probability | Hazard | Life, doubts: RowDoubts) -> RowWithStatus:
        state = doubts.problem.limit_states[row.limit_state]
        evidence = Evidence.of(doubts.problem, state, self.method.since)
        if isinstance(row, Hazard):
            target = Target(row.limit_state, row.stop, evidence.surviving_to(row.start))
        else:
            target = Target(
                row.limit_state, row.life if isinstance(row, Life) else row.at, evidence
            )
        answer = answer_of(row)
        if answer is None or target.evidence.rules_out(target.age) or not doubts.has_any(target):
            return row
        doubt = doubts.of(target, is_fine=True)
        wide = (
            self._widened_life(row, doubt, doubts.slope(target)) if isinstance(row, Life) else None
        )
        return self.qualified(
            wide or self._widened(row, answer, doubt), doubts.inputs_at(doubt.source)
        )

    def _widened(self, row: RowWithStatus, answer: float, doubt: RowDoubt) -> RowWithStatus:
        if not answer or doubt.most < NEGLIGIBLE:
            text = f"no calls are spent on a probability below {NEGLIGIBLE:g}"
            text = text if answer else "a surrogate cannot show that a probability is zero"
            # Nothing is known so far from the calls, except that it is negligible or might not be.
            up = max(doubt.most, NEGLIGIBLE) if doubt.most < 1 else math.inf
            return widened(row, answer, up).doubted(NoteCode.SURROGATE_NOT_SETTLED, text)
        up = answer * doubt.up if math.isfinite(doubt.up) else doubt.most
        row = widened(
            row, answer * doubt.down, up if isinstance(row, Probability) else answer * doubt.up
        )
        return self._with_status(row, doubt)

    def _widened_life(self, row: Life, doubt: RowDoubt, slope: float | None) -> RowWithStatus:
        assert row.life is not None
        if slope is None:
            text = (
                "the probability is too flat to turn the surrogate's doubt into bounds on this life"
            )
            return widened(row, math.inf, math.inf).doubted(NoteCode.LIFE_WITHOUT_BOUNDS, text)
        remaining = row.life - (self.method.since or 0.0)
        down = remaining * (1 - (1 + doubt.up) ** (-1 / slope))
        up = (
            remaining * math.expm1(min(-math.log1p(-doubt.down) / slope, 700))
            if doubt.down < 1
            else math.inf
        )
        return self._with_status(widened(row, down, up), doubt)

    def _with_status(self, row: RowWithStatus, doubt: RowDoubt) -> RowWithStatus:
        # A life is found a little away from the age at which the surrogate was trained for it.
        is_settled = doubt.half_width <= self.tolerance
        return row if is_settled else unsettled(row, doubt.half_width, self.tolerance)
