"""Mark the rows that would change materially with an effect that the model leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState, NeglectedEffect
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Hazard, Life, OutputValue, Probability, Row, Solution, Statistics
from cfcli.graph.arrays import Array, Inputs
from cfcli.solvers.methods.deterministic import Evaluation
from cfcli.study.caveats.case_caveats import with_caveats

# A probability is in doubt if the effect would double it, or would add this much to it. A smaller
# factor is within what any choice of distributions does to a small probability.
_LARGE_ADDITION = 0.1
_NEGLIGIBLE_ADDITION = 1e-12  # No decision rests on a probability below this.
MATERIAL_CHANGE = 0.15  # of a life or another output
_TYPICAL = 0.25  # From this share of the samples on, a change may move a mean or a median.
_PILOT = 200


def with_neglected_effect(solution: Solution, problem: Problem, ages: Sequence[Age]) -> Solution:
    """Compare each row with a model that includes the effect, and doubt those that differ."""
    if (effect := problem.model.neglected_effect) is None or effect.proration:
        return solution
    added = _AddedProbability(problem, effect)
    changed = cache(lambda: _changed_outputs(problem, effect, ages, _pilot(solution, problem)))

    def doubted(row: Row) -> Row:
        if isinstance(row, OutputValue | Statistics):
            note = added.note_for_output if (row.output, row.at) in changed() else None
        else:
            note = added.note_for(row) if isinstance(row, Probability | Hazard | Life) else None
        return (
            row
            if note is None
            else with_caveats(
                row, [Caveat(1.0, Note(NoteCode.NEGLECTED_EFFECT, note), unbounded=True)]
            )
        )

    with np.errstate(all="ignore"):
        return replace(solution, rows=list(map(doubted, solution.rows)))


class _AddedProbability:
    """The probability of the parts that a limit state counts as sound, and the effect fails."""

    def __init__(self, problem: Problem, effect: NeglectedEffect) -> None:
        self._states, self._effect = problem.limit_states, effect
        from cfcli.solvers.sampling.event_sampler import EventSampler

        self._sampler = EventSampler(problem.space)
        self._counterpart = cache(effect.counterpart)
        self._failed = cache(self._failed_by_the_effect)
        self._added = cache(self._added_to)
        self.note_for_output = f"{effect.note}; this output would change with it"

    def note_for(self, row: Probability | Hazard | Life) -> str | None:
        """Return the reason to doubt the row, or None if the effect does not matter to it."""
        state, since = self._states[row.limit_state], getattr(row, "survived", None)
        if isinstance(row, Life):
            # A life is in doubt if the effect would make it materially shorter.
            age = None if row.life is None else _earlier(row.life, since or 0.0)
            own, what = row.target_pf / 2, "the life could be much shorter"
        elif isinstance(row, Hazard):
            age, since, what = row.stop, row.start, "the hazard could be much higher"
            own = (row.hazard or 0.0) * (row.stop - row.start)
        else:
            age, what = row.at, "the probability could be much higher"
            own = row.pf or row.upper or 0.0
        if row.status == "failed" or (since is not None and age is not None and age <= since):
            return None
        added = self._added(state, age)
        if since is not None and state.has_own_survival and added < _LARGE_ADDITION:
            added -= self._added(state, since)
        if added <= material_addition(own):
            return None
        return f"{self._effect.note}; {what} with it"

    def _added_to(self, state: LimitState, age: Age) -> float:
        x, weights = self._failed(self._counterpart(state), age)
        return float(np.sum(weights * (state.margin(x, age) > 0))) if weights.any() else 0.0

    def _failed_by_the_effect(self, state: LimitState, age: Age) -> tuple[Inputs, Array]:
        x, weights = self._sampler.within(partial(state.margin, age=age))
        return x, weights * self._effect.applies(x, age) if weights.size else weights


def material_addition(pf: float) -> float:
    """Return how much an effect must add to a probability to cast doubt on it."""
    return min(max(pf, _NEGLIGIBLE_ADDITION), _LARGE_ADDITION)


def _earlier(life: float, since: float) -> float:
    return life - MATERIAL_CHANGE * (life - since)


def _pilot(solution: Solution, problem: Problem) -> Inputs:
    """Return the inputs of a deterministic run, or else a few plain samples."""
    space = problem.space
    for row in solution.rows:
        if isinstance(row, Evaluation):
            return space.means if row.inputs == "mean" else space.medians
    return space.physical(np.random.default_rng(0).standard_normal((space.dimension, _PILOT)))


def _changed_outputs(
    problem: Problem, effect: NeglectedEffect, ages: Sequence[Age], x: Inputs
) -> set[tuple[str, Age]]:
    applies, changed = cache(partial(effect.applies, x)), set()
    for own, other in zip(
        problem.model.outputs(x, ages), effect.model.outputs(x, ages), strict=True
    ):
        differs = np.abs(other.value - own.value) > MATERIAL_CHANGE * np.abs(own.value)
        differs = (
            differs | (other.ended > own.ended) | (np.isinf(own.value) > np.isinf(other.value))
        )
        if np.mean(differs * (own.ended == 0) * applies(own.age)) > _TYPICAL:
            changed.add((own.name, own.age))
    return changed
