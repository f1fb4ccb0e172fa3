"""The method `importance_sampling`."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.solvers.curves.shared_estimator import Sharing
from cfcli.solvers.event_method import BoundedMethod
from cfcli.solvers.method import Averaging, Cov, Evaluations, Seed, Updating
from cfcli.solvers.reliability.cross_check import Confirmed
from cfcli.solvers.reliability.estimate import Z95, Estimate
from cfcli.solvers.reliability.exploration import Exploration, budget, explore
from cfcli.solvers.reliability.importance_factors import importance_rows
from cfcli.solvers.sampling.importance_sampling import sample

_DEFAULT_COV = 0.02


def _misses_nothing(
    explored: Exploration, estimate: Estimate, rng: np.random.Generator
) -> Confirmed | None:
    """Accept a shared sample's estimate unless the exploration has found more probability."""
    return Confirmed() if explored.checked(estimate) is estimate else None


class ImportanceSampling(BoundedMethod):
    """Weighted samples around all the design points, and any other failure region found."""

    method: Literal["importance_sampling"]
    target_cov: Cov | None = None
    """Sampling goes on until the standard error of the probability is at most this share of it. The
    default is 0.02, unless samples is given."""
    samples: Evaluations | None = None
    """How many samples to draw for each probability. With target_cov, it is the most that may be
    drawn."""
    seed: Seed | None = None
    """The same seed gives the same numbers. Without one, a seed is chosen and recorded."""

    @property
    @override
    def averaging(self) -> Averaging:
        cov = self.target_cov or (0.0 if self.samples else _DEFAULT_COV)
        return Averaging("importance sampling", Z95 * cov, self.samples)

    @property
    @override
    def updating(self) -> Updating:
        return Updating(self.averaging.tolerance, self.samples)

    @override
    def goal(self, event: Event) -> float | None:
        if self.samples and not self.target_cov:
            return None
        return Z95 * (self.target_cov or _DEFAULT_COV)

    def _budget(self, event: Event) -> int:
        return self.samples or budget(event)

    @override
    def sharing(self, seed: int) -> Sharing:
        return Sharing(self._budget, _misses_nothing, seed)

    @override
    def probability(self, event: Event, tolerance: float, seed: int) -> Estimate:
        rng = np.random.default_rng(seed)
        explored = explore(event, rng)
        estimate = sample(explored, tolerance or 1e-12, self._budget(event), rng)
        estimate = explored.checked(estimate)
        rows = importance_rows(event, explored.found)
        return replace(estimate, details=[*estimate.details, *rows])
