"""A probability by two independent routes that must agree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfcli.core.event import Event
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Row
from cfcli.graph.budget import affordable, if_affordable, room
from cfcli.solvers.reliability import closed_form, line_integration
from cfcli.solvers.reliability.design_points import DesignPointSearch, find_design_points
from cfcli.solvers.reliability.estimate import Estimate, agree
from cfcli.solvers.reliability.exploration import SUBSET, Exploration, explore
from cfcli.solvers.reliability.line_choice import choose_lines
from cfcli.solvers.sampling import importance_sampling, subset_simulation

_LOOSE = 0.03  # is enough for a route that only confirms
_USELESS = 0.6  # is too little even for that
_ROOM_FOR_A_SECOND_TRY = 0.8  # of a limit's evaluations, since it takes four times the first
_HOPELESS = 4_000_000  # evaluations, where more would not resolve a sliver either

RouteEstimate = tuple[str, Estimate]


class Confirmed(NamedTuple):
    """The note for an estimate that has passed a check, and the rows that show the check."""

    notes: tuple[Note, ...] = ()
    rows: Sequence[Row] = ()


def cross_checked(
    event: Event, tolerance: float, most: int, seed: int
) -> tuple[Estimate, DesignPointSearch]:
    """Return the more precise of two routes that agree, or a warning with bounds that span them."""
    found = find_design_points(event)
    if (plane := closed_form.half_space_of(event)) is not None:
        exact, note = plane.estimate(), f"by {closed_form.ROUTE}, confirmed by {closed_form.CHECK}"
        steps = [(closed_form.ROUTE, exact)]
        return _reported(event, exact.noting(NoteCode.ROUTE, note), steps), found
    rng = np.random.default_rng(seed)
    tried: list[RouteEstimate] = []
    at_first = room()
    for effort in (1, 4):
        if tried and room() < _ROOM_FOR_A_SECOND_TRY * at_first:
            break
        explored = explore(event, rng, tolerance=tolerance, effort=effort, found=found)
        if explored.is_empty:
            return _reported(event, explored.nothing_found(), [_scout(explored)]), found
        left = max(most - sum(estimate.evaluations for _, estimate in tried), most // 10)
        left = min(left, _HOPELESS) if explored.slivers else left
        routes = _two_routes(explored, tolerance, left, rng)
        tried += routes
        if consistent := agree(routes[0][1], routes[1][1]):
            if max(estimate.precision for _, estimate in routes) <= _USELESS:
                return _reported(event, _confirmed(routes), tried), found
            break
    (_, scouted), (name, main) = routes
    if explored.is_exhaustive and consistent:
        return _reported(event, _confirmed(routes), tried), found
    may_be_lost = consistent or (scouted.pf or 0.0) < (main.pf or 0.0)
    if not explored.is_exhaustive and may_be_lost:
        # Subset simulation can lose its way to a region that the search has found.
        third = if_affordable(lambda: _route(explored, _LOOSE, most // 4, rng, other_than=name))
        if third is None and consistent:
            return _reported(event, _confirmed(routes), tried), found
        if third is not None:
            routes, tried = [(name, main), third], [*tried, third]
        if third is not None and agree(main, third[1]):
            confirmed = _confirmed(routes).noting(
                NoteCode.ROUTE, f"{explored.route} was inconclusive"
            )
            return _reported(event, confirmed, tried), found
    return _reported(event, disputed(routes), tried), found


def confirmation(
    explored: Exploration, estimate: Estimate, rng: np.random.Generator
) -> Confirmed | None:
    """Confirm an estimate from importance sampling by a few lines, or else by the exploration.

    Returns None if neither agrees with it, or if either finds more probability.
    """
    if explored.checked(estimate) is not estimate:
        return None
    routes = [(line_integration.ROUGH_ROUTE, line_integration.roughly(explored, rng))]
    if (routes[0][1].pf or 0.0) > (estimate.pf or 0.0) and not agree(routes[0][1], estimate):
        return None
    routes.append(_scout(explored))
    for name, other in routes:
        if other.precision <= _USELESS and agree(other, estimate):
            steps = [each.step(explored.event, route) for route, each in routes]
            note = Note(NoteCode.ROUTE, f"by {importance_sampling.ROUTE}, confirmed by {name}")
            return Confirmed((note,), steps)
    return None


def suits_lines(event: Event, tolerance: float) -> bool:
    """Return whether there are so few variables that lines reach the tolerance soonest."""
    if event.dimension == 1 and event.is_costly:
        return True
    return event.dimension <= 2 and tolerance < 0.005


def _scout(explored: Exploration) -> RouteEstimate:
    return explored.route, explored.estimate


def _two_routes(
    explored: Exploration, tolerance: float, most: int, rng: np.random.Generator
) -> list[RouteEstimate]:
    name, scouted = _scout(explored)
    aim = max(tolerance, _LOOSE) if scouted.precision <= tolerance else tolerance
    main = _route(explored, aim, most // 2, rng)
    if main[1].precision > aim and name == SUBSET and scouted.pf:
        work = scouted.evaluations * (scouted.precision / main[1].precision) ** 2
        # Subset simulation is then the more efficient.
        if work < affordable(most // 2) and most // 2 <= room():
            samples = min(100_000, 4_000_000 // explored.event.dimension, most // 100)
            scouted = subset_simulation.simulate(
                explored.event, samples, tolerance, most // 2, rng
            )[0]
    return [(name, scouted if explored.is_exhaustive else explored.qualified(scouted)), main]


def _route(
    explored: Exploration,
    tolerance: float,
    most: int,
    rng: np.random.Generator,
    other_than: str = "",
) -> RouteEstimate:
    lines = choose_lines(explored)
    cheap = lines.cost < 3 or suits_lines(explored.event, tolerance)
    if other_than == importance_sampling.ROUTE or (cheap and not other_than):
        return line_integration.ROUTE, line_integration.integrate(explored, tolerance, most, rng)
    return importance_sampling.ROUTE, importance_sampling.sample(explored, tolerance, most, rng)


def _confirmed(routes: list[RouteEstimate]) -> Estimate:
    (name, best), (other, second) = sorted(routes, key=lambda route: route[1].precision)
    if not best.pf:
        return best
    if second.precision > _USELESS:
        return best.noting(
            NoteCode.NOT_CONFIRMED, f"by {name}; {other} is too imprecise to confirm it", "warning"
        )
    return best.noting(NoteCode.ROUTE, f"by {name}, confirmed by {other}")


def disputed(routes: list[RouteEstimate]) -> Estimate:
    """Return the larger of two estimates that disagree, with bounds that span both."""
    estimates = [estimate for _, estimate in routes]
    upper = max(math.inf if each.upper is None else each.upper for each in estimates)
    return Estimate(
        pf=max(each.pf or 0.0 for each in estimates),
        lower=min(each.lower or 0.0 for each in estimates),
        upper=None if math.isinf(upper) else upper,
        status="warning",
        notes=(
            Note(
                NoteCode.ROUTES_DISAGREE,
                f"{routes[0][0]} and {routes[1][0]} disagree (see the table convergence), "
                "so the bounds span both",
            ),
        ),
    )


def _reported(event: Event, estimate: Estimate, tried: list[RouteEstimate]) -> Estimate:
    return replace(
        estimate,
        evaluations=sum(each.evaluations for _, each in tried),
        details=[each.step(event, name) for name, each in tried],
    )
