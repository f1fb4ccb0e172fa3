"""Say how much of a row's probability comes from an event that its name does not suggest."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import LimitState
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Band, Life, LifeBand, Probability, Row, Solution
from cfcli.graph.arrays import Array, Inputs
from cfcli.study.caveats.examples import Examples

_FEWEST_SAMPLES = 20  # Fewer failed samples than this say too little of a share.


def with_portions(solution: Solution, problem: Problem, examples: Examples) -> Solution:
    """Add a note to each probability and life of a limit state that has a `portion`.

    It uses the failures that the method gave, and samples for itself where there are none.
    """
    if all(state.portion is None for state in problem.limit_states.values()):
        return solution
    from cfcli.solvers.sampling.event_sampler import EventSampler

    sampler = EventSampler(problem.space)

    # Two names of one limit state share their samples.
    @cache
    def failed(state: LimitState, age: Age) -> tuple[Inputs, Array]:
        return sampler.within(partial(state.margin, age=age))

    def noted(row: Row) -> Row:
        # The failures that are sampled here are those of all parts, and not those at a quantile.
        if not isinstance(row, Probability | Life) or isinstance(row, Band | LifeBand):
            return row
        state = problem.limit_states[row.limit_state]
        value, age = (row.life, row.life) if isinstance(row, Life) else (row.pf, row.at)
        if state.portion is None or not value:
            return row
        x: Inputs
        if own := examples.behind(row):
            x, weights = {**problem.space.medians, **own.inputs}, own.weights
        elif problem.is_inspected:  # A sample of its own would ignore the inspections.
            return row
        else:
            x, weights = failed(state, age)
        with np.errstate(all="ignore"):
            if not own and weights.size and (since := getattr(row, "survived", None)) is not None:
                weights = weights * (state.margin(x, since) > 0)
            if np.count_nonzero(weights) < (_FEWEST_SAMPLES if problem.space.dimension else 1):
                amount = "an unknown share"
            else:
                amount = _in_words(np.sum(weights * state.portion.holds(x, age)) / weights.sum())
        note = f"{amount} of this probability is {state.portion.description}"
        return row.with_notes([Note(NoteCode.WHAT_IS_COUNTED, note)])

    return replace(solution, rows=list(map(noted, solution.rows)))


def _in_words(share: float) -> str:
    """Round the share coarsely, since it comes from a few hundred samples."""
    if 0.05 <= share <= 0.95:
        return f"about {round(20 * share) * 5}%"
    if share > 0.95:
        return "all (100%)" if share > 0.999 else "over 95%"
    return "none (0%)" if share < 0.001 else "under 5%"
