"""The first-order reliability method."""

from __future__ import annotations

from typing import Literal

from typing_extensions import override

from cfcli.core.event import Event
from cfcli.solvers.curves.checked_approximation import Guess
from cfcli.solvers.methods.approximation import AtDesignPoints
from cfcli.solvers.reliability.descent import DesignPoint
from cfcli.solvers.reliability.estimate import Estimate, tail


class Form(AtDesignPoints):
    """A first-order approximation at the nearest design point. It has no error bound."""

    method: Literal["form"]

    @override
    def approximate(self, event: Event, points: list[DesignPoint], *, is_thrifty: bool) -> Guess:
        weakness = "the limit state is too curved for the plane that form puts in its place"
        if len(points) > 1:
            weakness = f"the surface has {len(points)} design points"
        elif len(points[0].active) > 1:
            weakness = "the design point is on a corner"
        return Guess(Estimate(pf=tail(points[0].beta), beta=points[0].beta), weakness)
