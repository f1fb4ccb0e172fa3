"""The method `auto`, which picks its own routes and makes them confirm each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.event import Event
from cfcli.inputs.schema import Range, fixed
from cfcli.solvers.curves.shared_estimator import Sharing
from cfcli.solvers.event_method import BoundedMethod
from cfcli.solvers.method import Averaging, Seed, Updating
from cfcli.solvers.reliability.cross_check import confirmation, cross_checked
from cfcli.solvers.reliability.estimate import Estimate
from cfcli.solvers.reliability.exploration import budget
from cfcli.solvers.reliability.importance_factors import importance_rows

_NANOSECONDS = 4e10  # the most that one row may take


class Auto(BoundedMethod):
    """The probability to a tolerance, by two independent routes that must agree."""

    uses_quadrature = True

    method: Literal["auto"]
    tolerance: Annotated[float, fixed(within=Range(1e-6, 0.5))] = 0.01
    """The precision to reach, as the half-width of the 95% bounds over the probability. For
    example, 0.05 asks for ±5%."""
    seed: Seed = 0
    """The same seed gives the same numbers."""

    @property
    @override
    def averaging(self) -> Averaging:
        return Averaging("integration", self.tolerance, self.max_evaluations, "importance sampling")

    @property
    @override
    def updating(self) -> Updating:
        return Updating(self.tolerance, self.max_evaluations, confirms=True)

    @override
    def goal(self, event: Event) -> float:
        return self.tolerance

    def _budget(self, event: Event) -> int:
        return self.max_evaluations or budget(event, _NANOSECONDS)

    @override
    def sharing(self, seed: int) -> Sharing:
        return Sharing(self._budget, confirmation, seed)

    @override
    def probability(self, event: Event, tolerance: float, seed: int) -> Estimate:
        estimate, found = cross_checked(event, tolerance, self._budget(event), seed)
        return replace(estimate, details=[*estimate.details, *importance_rows(event, found)])
