"""The method `subset`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.notes import NoteCode
from cfcli.graph.budget import aiming_at, room
from cfcli.inputs.schema import whole
from cfcli.solvers.event_method import BoundedMethod
from cfcli.solvers.method import Cov, Seed
from cfcli.solvers.reliability.design_points import find_design_points
from cfcli.solvers.reliability.estimate import Z95, Estimate, agree
from cfcli.solvers.reliability.exploration import SUBSET, Exploration, affordable_in_a_level, budget
from cfcli.solvers.sampling import importance_sampling
from cfcli.solvers.sampling.subset_simulation import simulate

_MOST_VALUES = 25_000_000  # of one level, held at once
_FEWEST_IN_A_LEVEL = 5000  # If a limit allows fewer, the thrifty route is the more precise.
_SHARE_OF_THE_CHAINS = 0.8  # of the evaluations that a limit leaves; the check needs the rest


class Subset(BoundedMethod):
    """Subset simulation: Markov chains that approach failure through ever rarer levels."""

    method: Literal["subset"]
    samples: Annotated[int, whole(100, 10**7)] = 50_000
    """How many samples to draw at each level, on the way from common inputs to failing ones."""
    target_cov: Cov | None = None
    """Runs are repeated and combined until the standard error of the probability is at most this
    share of it. By default there is one run."""
    seed: Seed | None = None
    """The same seed gives the same numbers. Without one, a seed is chosen and recorded."""

    @override
    def goal(self, event: Event) -> float | None:
        return self.target_cov and Z95 * self.target_cov

    @override
    def probability(self, event: Event, tolerance: float, seed: int) -> Estimate:
        rng, most = np.random.default_rng(seed), self.max_evaluations or budget(event)
        samples = min(self.samples, _MOST_VALUES // event.dimension)
        found = find_design_points(event)
        samples = affordable_in_a_level(samples, _FEWEST_IN_A_LEVEL, found)
        with aiming_at(_SHARE_OF_THE_CHAINS * room()):
            estimate, examples = simulate(event, samples, tolerance or math.inf, most, rng)
        # Chains can follow the wrong slope, and their own error estimate cannot show that.
        explored = Exploration(event, found, SUBSET, estimate, examples[:, -4000:])
        check = importance_sampling.sample(explored, 0.05, min(most, 200_000), rng)
        if (check.pf or 0.0) <= (estimate.pf or 0.0) or agree(estimate, check):
            return explored.qualified(estimate)
        note = "importance sampling finds more probability, so the chains have missed a region"
        return replace(estimate, upper=check.upper).noting(
            NoteCode.ROUTES_DISAGREE, note, "warning"
        )
