"""Mark the rows that prorating a part of a period moves, against following the loads' order.

Most rows are cleared by a bound or by a small pilot sample. If any is not, its analysis is run
again on the loading in its order, and the rows are compared. Plain sampling would take long for
that, so a quicker method stands in for it on both sides.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState, NeglectedEffect, Proration, ScalesWithDamage
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import (
    Band,
    Hazard,
    Life,
    LifeBand,
    OutputValue,
    Probability,
    Row,
    Solution,
    Statistics,
)
from cfcli.graph.arrays import Array
from cfcli.solvers.method import Context, Method
from cfcli.solvers.methods.auto import Auto
from cfcli.solvers.methods.monte_carlo import MonteCarlo
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.case import Job
from cfcli.study.caveats.case_caveats import with_caveats
from cfcli.study.survival import Survival

# The changes from which a row gets a warning, as shares of its value.
PROBABILITY_CHANGE = 0.1
LIFE_CHANGE = 0.01
_OUTPUT_CHANGE = 0.1  # of any output but a life, such as a damage
# A pilot sample judges a change only roughly, so it clears a row with this factor in hand.
_SAFETY = 3.0
# A probability moves at most this many times as much as the damage: β = 5 at a scatter of 0.5%.
_LARGEST_SENSITIVITY = 1000.0
_PILOT = 64
_STATISTICS_SAMPLES, _TOLERANCE = 2000, 0.02  # of what stands in for plain sampling
# The pilot is stretched by each of these, to see how the margin scatters far out in its tail too.
_STRETCHES = np.array([0.0, 1.0, 4.0, 5.0])
# Minus ln of a damage so large that its size is of no account, as on a wall that is nearly gone.
_LONG_FAILED = -5.0

_FIX = (
    'add "part_period: follow" to the loading, or "part_period: prorate" if its loads are evenly '
    "mixed within a period"
)

_Compared = Probability | Life | OutputValue | Statistics
_RowsByKey = dict[Hashable, _Compared]


def with_proration(solution: Solution, job: Job, context: Context) -> Solution:
    """Doubt the rows that would differ if the loads were followed in their order.

    A hazard is a mean rate over a period, so it is doubted only with the probability at its age.
    """
    effect = job.problem.model.neglected_effect
    if effect is None or effect.proration is None:
        return solution
    since = job.method.since if isinstance(job.method, ProbabilityMethod) else None
    screen = _Screen(job.problem, effect, effect.proration, since)
    with np.errstate(all="ignore"):
        compared = (row for row in solution.rows if isinstance(row, _Compared))
        suspects = [row for row in compared if row.status != "failed" and screen.may_move(row)]
    if not suspects:
        return solution
    own, others = _both_ways(suspects, job, effect, replace(context, progress=lambda _: None))
    suspects = [row for row in suspects if not _bound_holds(row, others.get(key_of(row)))]
    compared_as = {key_of(row): own.get(key_of(row), row) for row in suspects}
    changes = {key: screen.change(row, others.get(key)) for key, row in compared_as.items()}

    def doubted(row: Row) -> Row:
        change = changes.get(key_of(row)) if isinstance(row, _Compared | Hazard) else None
        if change is None:
            return row
        if isinstance(row, Hazard):
            change = "the probability at this age would differ"
        return with_caveats(row, [Caveat(1.0, note_on(effect, change), unbounded=True)])

    return replace(solution, rows=list(map(doubted, solution.rows)))


def note_on(effect: NeglectedEffect, change: str) -> Note:
    """Return the note on a row that would change in this way with the loads in their order."""
    text = f"{effect.note}; with the loads in their order, {change}; {_FIX}"
    return Note(NoteCode.PRORATED_PERIOD, text, "loading")


def _bound_holds(row: _Compared, followed: _Compared | None) -> bool:
    """Return whether the row gives only an upper bound, and the followed result is under it too."""
    if not (isinstance(row, Probability) and isinstance(followed, Probability)):
        return False
    if row.pf != 0 or row.upper is None or followed.status != "ok" or followed.pf is None:
        return False
    return max(followed.pf, followed.upper or 0.0) <= row.upper


def _both_ways(
    suspects: Sequence[_Compared], job: Job, effect: NeglectedEffect, context: Context
) -> tuple[_RowsByKey, _RowsByKey]:
    """Return rows that stand in for the prorated ones, if any must, and the followed rows."""

    def solved(method: Method, problem: Problem) -> _RowsByKey:
        conditioned = Survival.of(replace(job, problem=problem)).problem
        rows = method.run(conditioned, job.ages, context).rows
        return {key_of(row): row for row in rows if isinstance(row, _Compared)}

    followed, method = job.problem.in_model(effect.model, effect.counterpart), job.method
    if not isinstance(method, MonteCarlo):
        return {}, solved(method, followed)
    ages = list(dict.fromkeys(row.at for row in suspects if isinstance(row, Statistics)))
    own, others = (_rough_statistics(problem, ages) for problem in (job.problem, followed))
    if any(isinstance(row, Probability | Life) for row in suspects):
        asked = {"life_at": method.life_at, "survived": method.survived, "bands": method.quantiles}
        quicker = Auto.standing_for(method.path, tolerance=_TOLERANCE, **asked)
        return own | solved(quicker, job.problem), others | solved(quicker, followed)
    return own, others


def _rough_statistics(problem: Problem, ages: Sequence[Age]) -> _RowsByKey:
    """Return quantiles from a few samples. Both models get the same ones, which shows a change."""
    if not ages:
        return {}
    shape = problem.space.dimension, _STATISTICS_SAMPLES
    x = problem.space.physical(np.random.default_rng(0).standard_normal(shape))
    rows: _RowsByKey = {}
    with np.errstate(all="ignore"):
        for each in problem.model.outputs(x, [age for age in ages if age is not None]):
            q05, q50, q95 = np.quantile(each.value, [0.05, 0.5, 0.95], method="lower").tolist()
            row = Statistics(
                output=each.name, at=each.age, unit=each.unit, q05=q05, q50=q50, q95=q95
            )
            rows[key_of(row)] = row
    return rows


def key_of(row: _Compared | Hazard) -> Hashable:
    """Return what a row is about. A hazard shares that with the probability at its age."""
    quantile = row.quantile if isinstance(row, Band | LifeBand) else None
    if isinstance(row, Life):
        return "life", row.limit_state, row.target_pf, quantile
    if isinstance(row, Probability | Hazard):
        return "probability", row.limit_state, row.at, quantile
    return row.table, row.output, row.at


class _Screen:
    """Judges whether a row may move with the order of the loads, and then whether it did."""

    def __init__(
        self, problem: Problem, effect: NeglectedEffect, proration: Proration, since: float | None
    ) -> None:
        self._problem, self._effect, self._since = problem, effect, since
        self._share, self._life_shift = cache(proration.damage_share), proration.life_shift
        self._margins = cache(self._pilot_margins)

    def may_move(self, row: _Compared) -> bool:
        """Return False if the row is sure to stay within its allowance."""
        if isinstance(row, Probability):
            return self._probability_may_move(row)
        if isinstance(row, Life):
            return self._life_may_move(row.life, self._since or 0.0)
        if self._problem.model.role_of(row.output).is_life:
            return any(self._life_may_move(value, 0.0) for value in _values(row))
        return row.at is not None and self._share(row.at) > _OUTPUT_CHANGE

    def _life_may_move(self, life: float | None, since: float) -> bool:
        if life is None or not math.isfinite(life):
            return self._problem.model.end is not None and self._share(None) > 0
        shift = self._life_shift(life) + (self._life_shift(since) if self._share(since) else 0.0)
        return shift > LIFE_CHANGE * (life - since)

    def _probability_may_move(self, row: Probability) -> bool:
        state = self._problem.limit_states[row.limit_state]
        age = row.at if state.has_age else state.failure_age
        if age is None and not state.has_age:
            return True
        since = self._since
        if since is not None and age is not None and age <= since:
            return False
        ages = [age] if since is None else [age, since]
        window = 1.0 if since is None or age is None else 1 - since / age
        if sum(map(self._share, ages)) * _LARGEST_SENSITIVITY < PROBABILITY_CHANGE * window:
            return False
        if state.lacks_margin or (since is not None and not state.has_own_survival):
            return True
        # Put this way round, a change that is not a number is looked into.
        return not _SAFETY * self._rough_change(state, row) < PROBABILITY_CHANGE

    def _rough_change(self, state: LimitState, row: Probability) -> float:
        """Estimate the relative change of a probability from the shift of its margin."""
        ages = [row.at] if self._since is None else [row.at, self._since]
        own, followed = zip(*(self._margins(state, age) for age in ages), strict=True)
        floor = _LONG_FAILED if isinstance(state, ScalesWithDamage) else -np.inf
        pairs = np.maximum([own, followed], floor)
        shift = np.abs(pairs[0] - pairs[1]).max(axis=(1, 2)).sum()
        lows = np.quantile(own[0], 0.16, axis=1)
        scatter = max(min(lows[0] - lows[1], lows[2] - lows[3]), 0.0)
        # In a normal tail, ln pf changes by less than β + 1 times the change of β.
        slope = (max(row.beta, 0.0) + 1 if row.beta is not None else np.inf) / np.float64(scatter)
        if self._since is not None:
            slope += 1 / np.abs(own[1] - own[0]).min()
        return float(shift * slope) if shift else 0.0

    def _pilot_margins(self, state: LimitState, age: Age) -> tuple[Array, Array]:
        """Return the prorated and the followed margins of the pilot, as (stretch, sample)."""
        space = state.within(self._problem.space)
        points = np.random.default_rng(0).standard_normal((space.dimension, 1, _PILOT))
        size = _STRETCHES.size * _PILOT
        x = space.physical((points * _STRETCHES[:, None]).reshape(space.dimension, size))
        own, followed = (
            np.broadcast_to(each.margin(x, age), size).reshape(-1, _PILOT)
            for each in (state, self._effect.counterpart(state))
        )
        return own, followed

    def change(self, row: _Compared, other: _Compared | None) -> str | None:
        """Return how the row differs from its followed counterpart, or None if too little."""
        if other is None or other.status == "failed":
            return "this could differ, and the method could not find by how much"
        if isinstance(row, Probability):
            allowed, origin, name = PROBABILITY_CHANGE, 0.0, "the probability"
        elif isinstance(row, Life):
            allowed, origin, name = LIFE_CHANGE, self._since or 0.0, "the life"
        else:
            is_life = self._problem.model.role_of(row.output).is_life
            allowed, origin, name = LIFE_CHANGE if is_life else _OUTPUT_CHANGE, 0.0, row.output
        noise = math.hypot(half_width(row), half_width(other))
        for own, its in zip(_values(row), _values(other), strict=True):
            if own != its and not abs(its - own) <= max(allowed * (min(own, its) - origin), noise):
                unit = f" {getattr(row, 'unit', '')}".rstrip()
                return f"{name} would be {f'{its:.4g}{unit}' if its < np.inf else 'endless'}"
        return None


def _values(row: _Compared) -> list[float]:
    """Return the results in a row. A life that is never reached is infinite."""
    if isinstance(row, Probability):
        return [row.pf or 0.0]
    if isinstance(row, Statistics):
        values = [row.q50, row.q05, row.q95]
    else:
        values = [row.life if isinstance(row, Life) else row.value]
    return [np.inf if value is None else value for value in values]


def half_width(row: Row) -> float:
    """Return the numerical uncertainty of a row, within which a difference shows nothing."""
    lower, upper = getattr(row, "lower", None), getattr(row, "upper", None)
    if lower is None or upper is None or not math.isfinite(upper):
        return 0.0
    return float(upper - lower) / 2
