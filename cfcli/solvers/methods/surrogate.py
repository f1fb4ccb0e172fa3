"""The method `surrogate`, for a case whose external program is too slow to be sampled."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.problem import Problem
from cfcli.inputs.schema import Range, fixed
from cfcli.solvers.method import Obstacle
from cfcli.solvers.methods.auto import Auto

DEFAULT_TOLERANCE = 0.06
SAMPLING_SHARE = 1 / 6  # of the tolerance; by default that is 1%, with 5% for the doubt


class Surrogate(Auto):
    """Active learning of a surrogate of an external program, which auto then solves."""

    method: Literal["surrogate"]  # type: ignore[assignment]
    tolerance: Annotated[float, fixed(within=Range(1e-3, 0.5))] = DEFAULT_TOLERANCE
    """The precision to reach, as the half-width of the 95% bounds over the probability. The bounds
    include the uncertainty of the surrogate."""

    @override
    def obstacle(self, problem: Problem) -> Obstacle | None:
        if not problem.has_program:
            return Obstacle('it stands in for a program, and the case has no "external"')
        return super().obstacle(problem)
