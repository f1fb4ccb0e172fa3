"""The method `maximum_likelihood`."""

from __future__ import annotations

from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.fit import Fit
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import ConvergenceStep, Solution
from cfcli.graph.budget import room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.inference.mode import find_mode
from cfcli.solvers.inference.posterior import approximate_at_mode, refine_by_importance_sampling
from cfcli.solvers.method import Context
from cfcli.solvers.methods.fitting import (
    FitMethod,
    ParameterEstimate,
    limit_warning,
    parameter_rows,
    remarks_on_parameters,
)

_STEP = 1e-4  # in standard deviations, of the differences that carry the covariance to the values
_ROUGH = "the likelihood is far from normal, so the intervals are rough: use mcmc with priors"
_UNCHECKED = "max_evaluations is too small to check the intervals, which take the peak as normal"
_ROOM_TO_REFINE = 4096  # evaluations, which are the most that the fewest weighted draws take


@dataclass(frozen=True, kw_only=True)
class OptimiserStep(ConvergenceStep):
    """The likelihood after one pass of the search."""

    iteration: int
    log_likelihood: float  # up to a constant


class MaximumLikelihood(FitMethod):
    """The constants under which the tests are most likely. Run-outs count as lower bounds."""

    method: Literal["maximum_likelihood"]

    @override
    def fitted(self, fit: Fit, context: Context) -> Solution:
        mode = find_mode(fit, with_priors=False)
        posterior = refine_by_importance_sampling(
            fit, mode.point, approximate_at_mode(fit, mode, with_priors=False), with_priors=False
        )
        moved = [fit.values(mode.point + step * mode.root.T) for step in (_STEP, -_STEP)]
        root, estimates = (moved[0] - moved[1]).T / (2 * _STEP), fit.values(mode.point[None])[0]
        draws = posterior.resampled()
        rough = _UNCHECKED if room() < _ROOM_TO_REFINE else _ROUGH
        warning = limit_warning(fit, draws) if posterior.is_exact else rough
        warning = "; ".join(
            filter(None, [fit.implausibility(mode.point, with_priors=False), warning])
        )
        values, covariance = fit.values(draws), root @ root.T
        notes = list(remarks_on_parameters(fit, with_priors=False))
        for i, parameter in enumerate(fit.parameters):
            if parameter.is_even and estimates[i] == 0:
                # The curvature at a limit is no standard error, so the posterior's is given.
                covariance[i, :] = covariance[:, i] = 0.0
                covariance[i, i] = np.var(values[:, i])
                text = (
                    f"{parameter.name} is estimated as 0, since the heats differ no more than "
                    "their tests would by chance; the intervals and the law file allow for more"
                )
                notes.append(Note(NoteCode.WHAT_IS_COUNTED, text))
        found = parameter_rows(fit, estimates, covariance, values)
        rows = [
            row.doubted(NoteCode.DOUBTFUL_FIT, warning)
            if warning and isinstance(row, ParameterEstimate)
            else row
            for row in found
        ]
        passes = [
            OptimiserStep(iteration=i, log_likelihood=value)
            for i, value in enumerate(mode.steps, start=1)
        ]
        rest = self.reported(fit, posterior, warning)
        unused = Note(NoteCode.PRIOR, "priors are only starting values here; mcmc uses them")
        notes += [unused] if any(p.prior for p in fit.parameters) else []
        peak = [] if fit.earlier else [fit.likelihood(mode.point)]
        return Solution([*rows, *peak, *passes, *rest.rows], [*notes, *rest.notes], rest.files)
