"""`importance_sampling` by real calls, from a density that is fitted on the surrogate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.evidence import Evidence
from cfcli.core.external import Coupling
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Solution
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.curves.event_estimator import EventEstimator
from cfcli.solvers.methods.importance_sampling import ImportanceSampling
from cfcli.solvers.real_calls.rows import RealCalls, RowKey, probabilities_in
from cfcli.solvers.reliability.estimate import Z95, Estimate
from cfcli.solvers.reliability.exploration import budget, explore
from cfcli.solvers.sampling.importance_sampling import fitted_density
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.thrifty_sampling import sample_from
from cfcli.solvers.surrogate.learning import NEGLIGIBLE
from cfcli.solvers.surrogate.row_doubt import RowDoubts

_DEFAULT_COV = 0.05  # The 0.02 of a model that is free to evaluate would take thousands of calls.
# The surrogate may have this share of the calls, or this many where that is more.
_SHARE_OF_THE_SURROGATE, _FEWEST_FOR_THE_SURROGATE = 0.4, 60
_RARE = 1e-4  # Early failures this rare hardly matter, even if the surrogate is ten times off.
_GRID = 32  # A density is rounded to this many steps in a standard deviation.
_SAMPLED = "by real calls from a density that was fitted on the surrogate"
_NOT_SAMPLED = "too few calls were left for real samples, so this value is from the surrogate"
_CUT_SHORT = "samples or max_evaluations allows no further batch of calls"
_UNSETTLED = "the samples follow a surrogate that is not settled, so they may miss a region"
_DOUBTS = (NoteCode.SURROGATE_NOT_SETTLED, NoteCode.CALL_FAILED, NoteCode.ROUTES_DISAGREE)


@dataclass(eq=False, kw_only=True)
class RealSamples(RealCalls):
    """Draws each probability's samples after the surrogate has shown where the part fails."""

    method: ImportanceSampling

    @override
    @contextmanager
    def kept_back(self) -> Iterator[None]:
        calls = self.evaluator.budget
        limit = calls.limit
        own = max(int(_SHARE_OF_THE_SURROGATE * limit), _FEWEST_FOR_THE_SURROGATE, calls.used)
        calls.limit = min(limit, own)
        try:
            yield
        finally:
            calls.limit = limit

    def _goal(self, event: Event) -> float | None:
        method = self.method
        return method.goal(event) if method.samples or method.target_cov else Z95 * _DEFAULT_COV

    @override
    def estimates(
        self, problem: Problem, coupling: Coupling, solution: Solution
    ) -> Mapping[RowKey, Estimate]:
        rows, doubts = probabilities_in(solution), RowDoubts(problem, coupling, self.training)
        # No calls are spent on a row that the surrogate finds negligible, or that reads no output.
        targets = [
            each
            for each in self.targets(problem)
            if (rows[each.name, each.age].pf or 0.0) > NEGLIGIBLE and doubts.has_any(each)
        ]
        found: dict[RowKey, Estimate] = {}
        estimators: dict[str, EventEstimator] = {}  # Each remembers the probability of survival.
        for done, (name, age, evidence) in enumerate(targets):
            shares = len(targets) - done + (not evidence.is_empty and name not in estimators)
            calls = self.training.calls_left // shares
            solve = partial(self._sampled, coupling, calls, evidence)
            own = estimators.setdefault(name, EventEstimator(problem, name, solve, self._goal))
            own.solve, row = solve, rows[name, age]
            if (estimate := Curve(own).at(age, evidence)).pf is None:
                estimate = Estimate(pf=row.pf, lower=row.lower, upper=row.upper, notes=row.notes)
                estimate = estimate.noting(NoteCode.EVALUATION_LIMIT, _NOT_SAMPLED, "warning")
            elif any(note.code in _DOUBTS for note in row.notes):
                estimate = estimate.noting(NoteCode.REGION_MAY_BE_MISSED, _UNSETTLED, "warning")
            if any(note.code is NoteCode.TOLERANCE_NOT_MET for note in estimate.notes):
                estimate = estimate.noting(NoteCode.EVALUATION_LIMIT, _CUT_SHORT)
            found[name, age] = estimate
        return found

    def _sampled(
        self, coupling: Coupling, calls: float, evidence: Evidence, event: Event, tolerance: float
    ) -> Estimate:
        """Return the probability of a rare event from at most so many real calls."""
        rng = np.random.default_rng(self.training.seed)
        explored = explore(event, rng)
        is_early = not evidence.is_empty and event.place["at"] == evidence.survived
        if is_early and not event.is_survival and (early := explored.estimate.pf or 0.0) < _RARE:
            return Estimate(pf=early, lower=0.0, upper=10 * early)
        if explored.is_empty:
            return Estimate(pf=None)
        mixture = _rounded(fitted_density(explored, budget(event), rng)[0])
        most = min(calls, self.method.samples or calls, self.training.calls_left)
        rng = np.random.default_rng([self.training.seed, 1])
        with coupling.answering(self._outputs):
            estimate = sample_from(event, mixture, tolerance, rng, most)
        if estimate is None or estimate.upper is None:
            return Estimate(pf=None)
        return explored.qualified(estimate).noting(NoteCode.ROUTE, _SAMPLED)

    def _outputs(self, inputs: Array, wanted: Sequence[int]) -> Array:
        return self.evaluator.outputs(inputs)[list(wanted)]


def _rounded(mixture: Mixture) -> Mixture:
    """Round a density, so that another machine asks a recorded program for the very same inputs."""

    def coarse(values: Array) -> Array:
        return np.round(values * _GRID) / _GRID

    components = [
        Component(
            coarse(each.centre),
            np.linalg.qr(coarse(each.axes)).Q if each.stds.size else each.axes,
            np.exp(coarse(np.log(each.stds))),
            float(coarse(np.array(each.spread))),
        )
        for each in mixture.components
    ]
    return Mixture(components, mixture.counts)
