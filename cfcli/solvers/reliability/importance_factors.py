"""The table `importance`: design points, and which variables drive them."""

from collections.abc import Iterator

from cfcli.core.event import Event
from cfcli.core.tables import Importance
from cfcli.solvers.reliability.design_points import DesignPointSearch

MATTERS = 1e-3  # a design point's share of the nearest one's probability
_MOST_LISTED = 20


def importance_rows(event: Event, found: DesignPointSearch) -> Iterator[Importance]:
    """Yield a row for each input at each design point that matters."""
    # A point's direction leads away from the origin's side of the surface.
    sign = -1.0 if event.is_survival != event.holds_at_origin else 1.0
    for number, point in enumerate(found.that_matter(MATTERS)[:_MOST_LISTED], start=1):
        if not point.converged or not point.direction.any():
            continue
        values = event.space.physical(point.u[:, None])
        alphas, gammas = event.space.importance(sign * point.direction)
        for (name, value), alpha, gamma in zip(values.items(), alphas, gammas, strict=True):
            yield Importance(
                **event.place,
                design_point=number,
                variable=name,
                design_value=float(value[0]),
                alpha=float(alpha),
                gamma=float(gamma),
            )
