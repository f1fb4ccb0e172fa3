"""A quantile of the conditional probability at one age, with its bounds and its check.

The table's rough index gives a level. Precise solutions at points on that level then give the mean
error of the rough index there, which is the error of the level to first order. The bounds add up
what the outer lines leave, the scatter of those solutions, and the second-order effect of it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property, partial
from statistics import NormalDist

import numpy as np

from cfcli.core.notes import NoteCode, introduced
from cfcli.graph.arrays import TINY, Array
from cfcli.solvers.bands.corrected_level import CorrectedLevel
from cfcli.solvers.bands.direction import steepest_direction
from cfcli.solvers.bands.inner import InnerSolver, index_of
from cfcli.solvers.bands.one_by_one import OneByOne
from cfcli.solvers.bands.outer_table import OuterTable
from cfcli.solvers.bands.split import SplitEvent
from cfcli.solvers.curves.estimator import sampling_tolerance
from cfcli.solvers.reliability.estimate import Estimate, reliability_index, tail

TOLERANCE = 0.1  # the relative half-width that `ok` promises
_OF_THE_INDEX = 0.004  # Far in the tail it is this share of the reliability index instead.
# The nanoseconds that one quantile may take, while its error is above each share of the tolerance.
_ALLOWANCES = {0.9: 1e10, 0.4: 1e9, 0.1: 2e7}
_COVERAGE = 2.9  # Student's t for 15 degrees of freedom at 99%, since the errors are skewed
_LARGE_CORRECTION = 0.15  # A rough index that is so far off may not even put points in order.
_MOST_LINES, _MOST_LEVEL = 2**15, 5
_FEW_GONE = 0.01  # Early failures that are this share of a tail need no precise weights.
# The rank of a life among the outer points is known well enough to so many standard deviations.
_RANK_OF_A_LIFE = 0.01


def tolerance_at(pf: float | None) -> float:
    """Return the relative half-width within which a quantile of this size is `ok`."""
    return max(TOLERANCE, _OF_THE_INDEX * reliability_index(min(pf or 0.5, 0.5)) ** 2)


class _Remedy(Enum):
    """A way to make a quantile more precise."""

    MORE_LINES = auto()  # through the outer inputs
    MORE_SOLUTIONS = auto()  # that are precise, at the level
    FINER_INDEX = auto()  # in the table


class Quantiles:
    """Finds quantiles of one event's conditional probability. They share one table."""

    def __init__(
        self, split: SplitEvent, inner: InnerSolver, wanted: Sequence[float], seed: int
    ) -> None:
        self.split, self.inner, self._seed = split, inner, seed
        self._furthest = max(abs(reliability_index(each)) for each in wanted)
        self._is_slow = isinstance(inner, OneByOne)
        self._lines = 256 if not inner.is_costly else 64 if split.outer > 3 else 32
        self._lines = 16 if self._is_slow else self._lines
        self.rough_level = 0
        self._table: OuterTable | None = None
        self._table_cost = 0.0

    @cached_property
    def _direction(self) -> Array:
        return steepest_direction(self.split, self.inner, self._seed)

    @property
    def table(self) -> OuterTable:
        """The table at the present effort, which is made when it is first needed."""
        if self._table is None:
            step = 1.4 if self.inner.is_costly else 0.8
            if self.split.outer == 1 and not self._is_slow:
                step /= 8
            reach = self._furthest + 2.6 + 1.5 * (not self.split.evidence.is_empty)
            grid = np.linspace(-reach, reach, 2 * math.ceil(reach / step - 0.2) + 1)
            rough, direction = partial(self.inner.rough, level=self.rough_level), self._direction
            rng, before = np.random.default_rng([self._seed, self._lines]), self.inner.nanoseconds
            self._table = OuterTable(rough, direction, grid, self._lines, rng)
            # The table's own arithmetic takes about as long as a cheap model does.
            own = 2000 * grid.size * (self._lines if self.split.outer > 1 else 1)
            self._table_cost = self.inner.nanoseconds - before + own
        return self._table

    def find(self, quantile: float, target: float | None = None) -> CorrectedLevel:
        """Return a quantile of the probability, to the tolerance if the budget allows.

        With a target it serves the search for a life, which needs less.
        """
        level, spent = 0, 0.0
        while True:
            table, before = self.table, self.inner.nanoseconds
            found = self._corrected(table, 1 - quantile, level)
            cost = self.inner.nanoseconds - before
            spent += cost + self._table_cost
            estimate, is_too_rough = found.estimate, self._is_too_rough(found)
            allowed = sampling_tolerance(tolerance_at(estimate.pf), self.split.model_error)
            lack = math.inf if is_too_rough else estimate.precision / allowed
            allowance = max((ns for share, ns in _ALLOWANCES.items() if lack > share), default=0)
            if not allowance or (target is not None and found.is_far_from(target)):
                return found
            remedy = _Remedy.FINER_INDEX if is_too_rough else self._remedy(found, level)
            is_ranked = target is not None and found.rank_error < _RANK_OF_A_LIFE
            if remedy is _Remedy.MORE_LINES and is_ranked:
                return found
            next_cost = 4 * (cost if remedy is _Remedy.MORE_SOLUTIONS else self._table_cost)
            if remedy is None or spent + next_cost > allowance:
                return found
            if remedy is _Remedy.MORE_SOLUTIONS:
                level += 1
            elif remedy is _Remedy.MORE_LINES:
                self._lines, self._table = 4 * self._lines, None
            else:
                self.rough_level, self._table = self.rough_level + 1, None

    def _remedy(self, found: CorrectedLevel, level: int) -> _Remedy | None:
        """Return what makes the largest error smaller, among those that can still be."""
        errors = {}
        if self._lines < _MOST_LINES and self.split.outer > 1:
            errors[_Remedy.MORE_LINES] = max(found.outer)
        # At first the scatter of the precise solutions may be their own, and not the rough index's.
        can_refine = level > 0 and self.rough_level < self.inner.finest
        if can_refine:
            errors[_Remedy.FINER_INDEX] = 3 * found.roughness  # It lessens the scatter too.
        if level < _MOST_LEVEL:
            errors[_Remedy.MORE_SOLUTIONS] = found.scatter + found.roughness * (not can_refine)
        remedy = max(errors, key=errors.__getitem__, default=None)
        is_hopeless = remedy is None or errors[remedy] < 0.1 * max(*found.outer, found.roughness)
        return None if is_hopeless else remedy

    def _is_too_rough(self, found: CorrectedLevel) -> bool:
        is_off = abs(found.correction) > _LARGE_CORRECTION * max(1.0, abs(found.index) / 4)
        return is_off and found.index > -2 and self.rough_level < self.inner.finest

    def _corrected(self, table: OuterTable, share: float, level: int) -> CorrectedLevel:
        """Return the level that the index is below with this probability."""
        rng = np.random.default_rng([self._seed, level, int(share * 2**40)])
        linear_to = max(self.inner.noise, 0.01 if self.inner.is_costly else 0.002)
        rough, unsure = table.refined_level(share, linear_to)
        found = table.distribution
        error = unsure / 2 + found.beyond_the_grid / 2 + found.error_of_share(rough)
        if (gone := 1 - found.survived) < _FEW_GONE * min(share, 1 - share):
            error += max(gone, 0.0) / 2
        else:
            shift, shift_error = self._reweighed(share, rough, level, rng)
            share, error = min(max(share - shift, share / 2), (1 + share) / 2), error + shift_error
            rough = found.quantile(share)
        count = (8 if self._is_slow else 16) * 2**level
        points = table.points_at(rough, count, rng)
        indices, misfit = self._precise(points, level, rng)
        scatter, z = float(indices.std(ddof=1)), -reliability_index(share)
        slope = (found.quantile(tail(-z - 0.2)) - found.quantile(tail(-z + 0.2))) / 0.4
        # A misfit s widens a normal of standard deviation σ, which moves its quantile z s² / 2σ.
        second_order = (abs(z) + 1) * min(misfit, misfit**2 / max(2 * slope, TINY))
        typical = int(indices.argsort()[count // 2])
        return CorrectedLevel(
            index=float(indices.mean()),
            outer=(rough - found.quantile(share - error), found.quantile(share + error) - rough),
            scatter=(_COVERAGE + 0.6 * self._is_slow) * scatter / math.sqrt(count),
            roughness=second_order,
            rank_error=error / NormalDist().pdf(z),
            correction=float(indices.mean()) - rough,
            point=points[:, typical],
            at_point=(float(indices[typical]), scatter),
        )

    def _precise(self, points: Array, level: int, rng: np.random.Generator) -> tuple[Array, float]:
        """Return precise indices, and a bound on the part of their scatter that is not noise."""
        from scipy.special import ndtr

        first = self.inner.precise(points, level, rng)[0]
        if self._is_slow or self.split.inner < 2:
            return first, float(first.std(ddof=1))
        both = np.array([first, self.inner.precise(points, level, rng)[0]])
        indices = index_of(ndtr(-both).mean(axis=0), ndtr(both).mean(axis=0))
        # The two solutions of a point have only the misfit in common.
        common = np.cov(both)[0, 1] + both.var(axis=1, ddof=1).mean() / math.sqrt(first.size)
        return indices, math.sqrt(min(max(common, 0.0), indices.var(ddof=1)))

    def _reweighed(
        self, share: float, rough: float, level: int, rng: np.random.Generator
    ) -> tuple[float, float]:
        """Return what precise chances of survival add to the share below a level, and its error."""
        from scipy.special import log_ndtr

        count = (4 if self._is_slow else 16) * 2**level
        points, survival = self.table.points_beside(rough, count, rng)
        logs = log_ndtr(self.inner.precise(points, 0, rng)[1]) - log_ndtr(survival)
        ratios = np.exp(np.minimum(logs, 5.0)).reshape(2, count)
        below, above = ratios.mean(axis=1)
        scale = share * (1 - share) / max(share * below + (1 - share) * above, TINY)
        error = _COVERAGE * math.sqrt(ratios.var(axis=1, ddof=1).sum() / count)
        return scale * float(below - above), scale * error

    def judged(self, found: CorrectedLevel) -> Estimate:
        """Return the quantile as a probability, with the doubts that its own work has raised."""
        estimate = replace(found.estimate, evaluations=self.inner.evaluations)
        if self.table.distribution.survived < 1e-200:
            note = "no part is found to survive to the age that it is said to have"
            return Estimate.failed(NoteCode.NO_SURVIVORS, note)
        if isinstance(self.inner, OneByOne) and self.inner.doubts:
            notes = introduced("at this quantile, ", list(self.inner.doubts))
            return estimate.with_notes(notes, "warning")
        return estimate
