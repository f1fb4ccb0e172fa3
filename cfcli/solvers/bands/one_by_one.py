"""The conditional probability at one outer point at a time, by the routes of `auto`.

It shares nothing with the conditional lines, so it checks them. It takes their place where they
fail that check, and where a limit state has no margin.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import conditional_of
from cfcli.core.event import Event
from cfcli.core.evidence import NO_EVIDENCE
from cfcli.core.notes import Note
from cfcli.core.problem import Problem
from cfcli.graph.arrays import FURTHEST_NORMAL, Array
from cfcli.solvers.bands.inner import InnerSolver
from cfcli.solvers.bands.split import SplitEvent
from cfcli.solvers.curves.averaging import AveragingEstimator
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.curves.estimator import Estimator
from cfcli.solvers.curves.event_estimator import EventEstimator
from cfcli.solvers.curves.undefined import weigh_undefined
from cfcli.solvers.method import Averaging, Context
from cfcli.solvers.reliability.cross_check import cross_checked
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.reliability.exploration import budget

_ROUGH, _PRECISE = 0.08, 0.04  # the tolerances of one point
_NANOSECONDS = 2e9  # the most for one point
_OVERHEAD = 2e7  # nanoseconds for the searches at one point
_USUAL_COST = 5000.0  # nanoseconds of a sample of a limit state that has no margin


class OneByOne(InnerSolver):
    """Solves the problem of each outer point on its own."""

    is_costly, noise = True, 0.03

    def __init__(self, split: SplitEvent, context: Context) -> None:
        self._split, self._context = split, context
        self.doubts: dict[Note, None] = {}  # of the precise solutions

    def solve(self, point: Array, tolerance: float, seed: int) -> Estimate:
        """Return the probability of failure at an outer point, given any survival."""
        split = self._split
        estimator = self._estimator(split.given(point), tolerance, seed)
        estimate = Curve(estimator).at(split.age, split.evidence, final=False)
        cost = split.events[0].cost if split.events else _USUAL_COST
        self.count(estimate.evaluations, cost)
        self.nanoseconds += _OVERHEAD
        if not isinstance(estimator, EventEstimator):
            return estimate
        return weigh_undefined(split.problem, estimator.event(split.age, split.evidence), estimate)

    def _estimator(self, problem: Problem, tolerance: float, seed: int) -> Estimator:
        name = self._split.name
        if conditional := conditional_of(problem.limit_states[name], problem.space):
            how, context = Averaging("integration", tolerance), replace(self._context, seed=seed)
            return AveragingEstimator(problem, name, conditional, how, context)

        def probability(event: Event, tolerance: float) -> Estimate:
            return cross_checked(event, tolerance, budget(event, _NANOSECONDS), seed)[0]

        return EventEstimator(problem, name, probability, lambda _: tolerance)

    def _indices(self, point: Array, tolerance: float, seed: int) -> tuple[Array, Estimate]:
        split, estimate = self._split, self.solve(point, tolerance, seed)
        indices = [-FURTHEST_NORMAL if estimate.pf is None else estimate.index, FURTHEST_NORMAL]
        if split.evidence.survived is not None:
            curve = Curve(self._estimator(split.given(point), tolerance / 2, seed))
            gone = curve.at(split.evidence.survived, NO_EVIDENCE, final=False)
            indices[1] = -FURTHEST_NORMAL if gone.pf is None else gone.index
        return np.clip(indices, -FURTHEST_NORMAL, FURTHEST_NORMAL), estimate

    @override
    def rough(self, points: Array, level: int) -> Array:
        indices = [self._indices(point, _ROUGH, self._context.seed)[0] for point in points.T]
        return np.array(indices).T

    @override
    def precise(self, points: Array, level: int, rng: np.random.Generator) -> Array:
        found = [
            self._indices(p, _PRECISE / 1.4**level, int(rng.integers(2**62))) for p in points.T
        ]
        doubted = (estimate for _, estimate in found if estimate.status != "ok")
        self.doubts = dict.fromkeys(next((each.notes for each in doubted), ()))
        return np.array([each for each, _ in found]).T
