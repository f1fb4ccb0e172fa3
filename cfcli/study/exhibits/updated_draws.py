"""The draws of the inputs that all the exhibits of an inspected part share."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cfcli.core.problem import Problem
from cfcli.graph.arrays import Inputs
from cfcli.quick_dataclass import dataclass
from cfcli.report.result import Result

# These draws are not stratified, so a steady band takes more of them than of the prior.
DRAWS = 1000


@dataclass(frozen=True)
class UpdatedDraws:
    """The inputs given the inspections. They cost a walk from the prior, so it is made once."""

    problem: Problem
    result: Result

    @property
    def apply(self) -> bool:
        """Whether the case has inspections, and random inputs for them to change."""
        return bool(self.problem.inspections) and self.problem.space.dimension > 0

    @property
    def exist(self) -> bool:
        """Whether an analysis has found parts that agree with the inspections."""
        analyses = self.result["analyses"].values()
        return any("readings" in analysis["tables"] for analysis in analyses)

    @cached_property
    def inputs(self) -> Inputs:
        """`DRAWS` values of each input, in random order."""
        from cfcli.solvers.updating.posterior import posterior_draws

        return posterior_draws(self.problem, DRAWS)

    @property
    def medians(self) -> Inputs:
        """The median of each input, given any inspections."""
        if not (self.apply and self.exist):
            return self.problem.space.medians
        return {name: np.float64(np.median(values)) for name, values in self.inputs.items()}
