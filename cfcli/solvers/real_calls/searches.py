"""`form`, `sorm` and `fosm` by real calls, checked against `auto` on the surrogate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import field, replace

import numpy as np
from typing_extensions import override

from cfcli.core.external import Coupling
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Probability, Solution
from cfcli.graph.arrays import Array
from cfcli.graph.budget import OutOfEvaluations
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.checked_approximation import (
    ACCURACY,
    Check,
    Guess,
    NotApplicable,
    guesses,
    judged,
)
from cfcli.solvers.curves.curve import conditioned
from cfcli.solvers.curves.estimator import JointEstimate
from cfcli.solvers.methods.approximation import Approximation
from cfcli.solvers.real_calls.rows import RealCalls, RowKey, probabilities_in
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.reliability.thrifty_search import ThriftySearch
from cfcli.solvers.surrogate.row_doubt import RowDoubt, RowDoubts, Target

# No search starts once this share of the calls is used, since the check of all needs the rest.
_SHARE_OF_THE_SEARCHES = 0.6
# The surrogate's row has these notes on its own approximation, which the real one replaces.
_OF_THE_APPROXIMATION = (
    NoteCode.APPROXIMATION_INACCURATE,
    NoteCode.APPROXIMATION_UNDEFINED,
    NoteCode.NOT_CONFIRMED,
    NoteCode.CURVE_NOT_RISING,
    NoteCode.ROUTE,
)


@dataclass(eq=False, kw_only=True)
class RealSearches(RealCalls):
    """Makes each approximation by real calls, before the surrogate has any."""

    method: Approximation
    _guesses: dict[Target, Guess] = field(default_factory=dict)
    # It counts its own calls, since a replayed record may have been read whole by now.
    _asked: set[bytes] = field(default_factory=set)

    @override
    def before_learning(self, problem: Problem, coupling: Coupling) -> None:
        searches = {name: ThriftySearch(skips_remote_sets=True) for name in problem.limit_states}
        for target in self.targets(problem):
            if len(self._asked) >= _SHARE_OF_THE_SEARCHES * self.evaluator.budget.limit:
                return
            name, age, evidence = target
            event = evidence.with_failure(problem, name, age)
            # A row that real calls cannot give is left to the surrogate.
            with suppress(NotApplicable, OutOfEvaluations), coupling.answering(self._outputs):
                guess, agreeing = guesses(
                    self.method.guess, searches[name], problem, event, evidence
                )
                estimate = conditioned(JointEstimate(guess.estimate, agreeing))
                self._guesses[target] = replace(guess, estimate=estimate)

    def _outputs(self, inputs: Array, wanted: Sequence[int]) -> Array:
        if not np.isfinite(inputs).all():
            raise NotApplicable("an input of the program is not a number")
        outputs = self.evaluator.outputs(inputs, may_skip=True)
        self._asked.update(column.tobytes() for column in inputs.T)
        if np.isnan(outputs).any():
            raise NotApplicable("a call has failed")
        return outputs[list(wanted)]

    @override
    def estimates(
        self, problem: Problem, coupling: Coupling, solution: Solution
    ) -> Mapping[RowKey, Estimate]:
        checks = {(r.limit_state, r.at): r for r in solution.rows if isinstance(r, Check)}
        rows, doubts = probabilities_in(solution), RowDoubts(problem, coupling, self.training)
        return {
            place: _checked(guess, checks[place], doubts.of(target, is_fine=True), rows[place])
            for target, guess in self._guesses.items()
            if (place := (target.name, target.age)) in checks and doubts.has_any(target)
        }


def _checked(guess: Guess, check: Check, doubt: RowDoubt, row: Probability) -> Estimate:
    """Judge an approximation by the check on the surrogate, whose own row is given too."""
    pf = check.pf or 0.0
    lower = None if check.lower is None else max(check.lower - pf * doubt.down, 0.0)
    upper = check.upper + pf * doubt.up if pf and check.upper is not None else None
    wide = Estimate(pf=check.pf, lower=lower, upper=None if upper is None else min(upper, 1.0))
    estimate, value = guess.estimate, guess.estimate.pf or 0.0
    may_be_right = (1 - ACCURACY) * (lower or 0.0) <= value <= (1 + ACCURACY) * (upper or 1.0)
    if wide.precision > ACCURACY and may_be_right:
        text = "not confirmed: the surrogate is too rough to check it"
        estimate = estimate.noting(NoteCode.NOT_CONFIRMED, text, "warning")
    else:
        estimate = judged(guess, wide)
    estimate = estimate.noting(NoteCode.ROUTE, "by real calls, and checked on the surrogate")
    if others := [note for note in row.notes if note.code not in _OF_THE_APPROXIMATION]:
        estimate = estimate.with_notes(others, "ok" if row.status == "ok" else "warning")
    shown = replace(check, approximation=value, lower=wide.lower, upper=wide.upper)
    return replace(estimate, details=[*estimate.details, shown])
