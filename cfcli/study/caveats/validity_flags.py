"""Report what befalls a share of the samples, and mark the rows that it casts doubt on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState, ValidityFlag
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Life, PlanSpan, Row, RowWithStatus, Share, Solution
from cfcli.graph.arrays import Array, Inputs
from cfcli.study.caveats.case_caveats import TYPICAL_CHANCE, chance_of_excess, with_caveats
from cfcli.study.caveats.examples import Examples, Excess

if TYPE_CHECKING:
    from cfcli.solvers.sampling.event_sampler import EventSampler

_PILOT = 20_000
_FIX = (
    "See in the table shares how often and how early this happens. Ask at an earlier age, set a "
    "limit that ends the life before it, or judge it separately."
)
_UNSEEN = 4.0  # A pilot run may by chance miss what this many of its samples should have met.


def with_validity_flags(
    solution: Solution, problem: Problem, ages: Sequence[Age], examples: Examples
) -> Solution:
    """Add the table `shares`, and mark the rows that a flag casts doubt on.

    A method that draws no plain samples gets its shares from a pilot run.
    """
    if not (validity_flags := problem.model.validity_flags(ages)):
        return solution
    rows = list(solution.rows)
    if not (shares := [row for row in rows if isinstance(row, Share)]):
        from cfcli.solvers.sampling.monte_carlo_run import MonteCarloRun

        run = MonteCarloRun.of(problem, {}, lambda _: [], validity_flags, 0)
        samples = min(_PILOT, max(500, run.affordable // 50)) if run.trace.dimension else 1
        rows += (shares := run.shares(run.run(samples, map, lambda _: None)[0]))
    found = dict(zip(validity_flags, shares, strict=True))

    @cache
    def excess(flag: ValidityFlag) -> Excess:
        return lambda x: problem.model.excesses(x, [flag])[0]

    @cache
    def among_all(flag: ValidityFlag) -> float:
        """Return the flag's chance. What no sample meets may yet befall most that fail."""
        return found[flag].share or chance_of_excess(excess(flag), problem.space)

    among_failures = _AmongFailures(problem, examples, found)

    def chance(flag: ValidityFlag, row: Row) -> float:
        if flag.tolerated:
            return float(among_failures.exceed_tolerance(flag, row))
        is_updated = problem.inspections and examples.updated
        return examples.chance(excess(flag), row) if is_updated else among_all(flag)

    def warning_of(flag: ValidityFlag) -> Note:
        return Note(NoteCode.OUT_OF_RANGE, _described(flag, found[flag]), fix=_FIX)

    def doubted(row: Row) -> Row:
        if not isinstance(row, RowWithStatus):
            return row
        here = [each for each in validity_flags if each.age == getattr(row, "at", None)]
        name = getattr(row, "limit_state", None)
        if isinstance(row, PlanSpan):  # A plan rests on the histories up to its end.
            here = [each for each in validity_flags if each.age == ages[-1]]
        if name is None:
            here = [each for each in here if getattr(row, "output", None) in each.outputs]
            caveats = [
                Caveat(1.0, warning_of(each)) for each in here if found[each].share > TYPICAL_CHANCE
            ]
        else:
            here = [each for each in here if each.limit_states & problem.state_named(name).subjects]
            caveats = [Caveat(chance(each, row), warning_of(each)) for each in here]
        return with_caveats(row, caveats)

    rows = list(map(doubted, rows))
    warned = {note for row in rows if isinstance(row, RowWithStatus) for note in row.notes}
    unsaid = {flag: share for flag, share in found.items() if warning_of(flag) not in warned}
    return Solution(rows, [*solution.notes, *_notes(unsaid, ages)])


class _AmongFailures:
    """Finds how many of the failures behind a row raise each flag that tolerates some."""

    def __init__(
        self, problem: Problem, examples: Examples, found: Mapping[ValidityFlag, Share]
    ) -> None:
        self._problem, self._examples, self._found = problem, examples, found
        self._sampler: EventSampler | None = None
        self._shares: dict[object, dict[ValidityFlag, float]] = {}

    def exceed_tolerance(self, flag: ValidityFlag, row: Row) -> bool:
        """Tell whether more of the row's failures raise the flag than it tolerates."""
        pilot, pf = self._found[flag], getattr(row, "target_pf", None) or getattr(row, "pf", None)
        if pilot.share == 1 or pilot.samples == 1 or pf == 0:
            return pilot.share > flag.tolerated
        # A flag that is rare enough among all parts cannot be common among those that fail.
        most = pilot.share + (_UNSEEN + 2 * math.sqrt(pilot.share * pilot.samples)) / pilot.samples
        if pf and not self._problem.inspections and most <= flag.tolerated * pf:
            return False
        state = self._problem.state_named(getattr(row, "limit_state", None) or "")
        age = row.life if isinstance(row, Life) else flag.age
        if (key := (state, age, flag.age)) not in self._shares:
            self._shares[key] = self._shares_of(flag.age, *self._failures(row, state, age))
        return self._shares[key].get(flag, pilot.share) > flag.tolerated

    def _failures(self, row: Row, state: LimitState, age: Age) -> tuple[Inputs, Array]:
        if (failed := self._examples.behind(row)) is not None and failed.weights.size:
            return failed.inputs, failed.weights
        from cfcli.solvers.sampling.event_sampler import EventSampler

        self._sampler = self._sampler or EventSampler(self._problem.space)
        return self._sampler.within(partial(state.margin, age=age))

    def _shares_of(self, age: Age, x: Inputs, weights: Array) -> dict[ValidityFlag, float]:
        if not weights.any():
            return {}
        flags = [each for each in self._found if each.tolerated and each.age == age]
        with np.errstate(all="ignore"):
            excesses = self._problem.model.excesses(x, flags)
        shares = (float(np.sum(weights * (each > 0)) / weights.sum()) for each in excesses)
        return dict(zip(flags, shares, strict=True))


def _notes(found: dict[ValidityFlag, Share], ages: Sequence[Age]) -> Iterator[Note]:
    """Yield the shares at the last age that is asked for; the table has the others."""
    last = max((age for age in ages if age is not None), default=None)
    when = "the end" if last is None else "the last age"
    for flag, row in found.items():
        if row.share and flag.age == last and flag.after is None:
            yield Note(NoteCode.SHARE_OF_SAMPLES, f"by {when}, {_described(flag, row)}")


def _described(flag: ValidityFlag, row: Share) -> str:
    """Return what a flag says, with the share of the samples that raise it."""
    if row.samples == 1:
        return flag.note
    if not row.share:
        return f"in some samples {flag.note}"
    return f"in {100 * row.share:.3g}% of {row.samples} samples, {flag.note}"
