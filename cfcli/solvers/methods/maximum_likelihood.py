"""The method `maximum_likelihood`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cfcli.core.fit import Fit
from cfcli.core.tables import ConvergenceStep, Solution
from cfcli.solvers.inference.mode import find_mode
from cfcli.solvers.inference.posterior import near_peak, refined
from cfcli.solvers.method import Context
from cfcli.solvers.methods.fitting import (
    FitMethod,
    ParameterEstimate,
    held_by_limit,
    parameter_rows,
)

_DRAWS = 16_384
_ROUGH = "the likelihood is far from normal, so the intervals are rough: use mcmc with priors"


@dataclass(frozen=True, kw_only=True)
class OptimiserStep(ConvergenceStep):
    iteration: int
    log_likelihood: float  # up to a constant


class MaximumLikelihood(FitMethod):
    """The constants under which the tests are most likely. Run-outs count as lower bounds."""

    method: Literal["maximum_likelihood"]

    def fitted(self, fit: Fit, context: Context) -> Solution:
        mode = find_mode(fit, with_priors=False)
        posterior = refined(
            fit, mode.point, near_peak(fit, mode, with_priors=False), with_priors=False
        )
        moved = [fit.values(mode.point + step * mode.root.T) for step in (1e-4, -1e-4)]
        root, estimates = (moved[0] - moved[1]).T / 2e-4, fit.values(mode.point[None])[0]
        draws = posterior.even(_DRAWS)
        doubt = held_by_limit(fit, draws) if posterior.is_exact else _ROUGH
        doubt = "; ".join(filter(None, [fit.implausibility(mode.point), doubt]))
        found = parameter_rows(fit, estimates, root @ root.T, fit.values(draws))
        rows = [
            row.doubted(doubt) if doubt and isinstance(row, ParameterEstimate) else row
            for row in found
        ]
        passes = [
            OptimiserStep(iteration=i, log_likelihood=value)
            for i, value in enumerate(mode.steps, start=1)
        ]
        rest = fit.report(posterior, self.method, doubt)
        notes = ["priors are only starting values here; mcmc uses them"] * any(
            p.prior for p in fit.parameters
        )
        return Solution([*rows, *passes, *rest.rows], [*notes, *rest.notes], rest.files)
