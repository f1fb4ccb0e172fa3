"""The mean-value first-order second-moment method."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.problem import Problem
from cfcli.core.tables import ConvergenceStep
from cfcli.graph.arrays import Array
from cfcli.graph.budget import spend
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.checked_approximation import Guess, NotApplicable
from cfcli.solvers.methods.approximation import Approximation
from cfcli.solvers.reliability.derivatives import COARSE_STEP, STEP, values_and_gradients
from cfcli.solvers.reliability.estimate import Estimate, tail
from cfcli.solvers.reliability.thrifty_search import ThriftySearch


@dataclass(frozen=True, kw_only=True)
class Moments(ConvergenceStep):
    """The mean and the standard deviation of a linearised margin."""

    limit_state: str
    at: float | None
    mean: float
    std: float


class Fosm(Approximation):
    """An approximation from the margin's mean and variance. It has no error bound."""

    method: Literal["fosm"]

    @override
    def guess(self, problem: Problem, event: Event, thrifty: ThriftySearch | None) -> Guess:
        state, space = problem.limit_states[event.place["limit_state"]], event.space
        covariance = space.covariance()
        stds = np.sqrt(covariance.diagonal())

        def margin(steps: Array) -> Array:
            spend(steps.shape[1])
            moved = zip(space.means.items(), stds[:, None] * steps, strict=True)
            x = problem.space.means | {name: mean + step for (name, mean), step in moved}
            with np.errstate(all="ignore"):
                return np.broadcast_to(state.margin(x, event.place["at"]), (1, steps.shape[1]))

        # Over a fine step, the slope would be largely that of a routine's own error.
        step = COARSE_STEP if thrifty or event.roughness else STEP
        (mean,), (slopes,) = values_and_gradients(margin, np.zeros(stds.size), step)
        with np.errstate(over="ignore", invalid="ignore"):
            std = math.sqrt(max(float(slopes / stds @ covariance @ (slopes / stds)), 0.0))
        if not math.isfinite(mean + std):
            raise NotApplicable("the margin is not finite at the means")
        if std <= 1e-9 * abs(mean):
            raise NotApplicable("the margin has no slope at the means")
        beta, row = float(mean / std), Moments(**event.place, mean=float(mean), std=std)
        weakness = "the margin is not linear, or its inputs are not normal"
        weights = dict(zip(space.means, (-slopes).tolist(), strict=True))
        return Guess(Estimate(pf=tail(beta), beta=beta, details=[row]), weakness, weights)
