"""The probability of an event to a tolerance: exact along lines, numerical across them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.core.notes import NoteCode
from cfcli.core.tables import ConvergenceStep
from cfcli.graph.arrays import FURTHEST_NORMAL
from cfcli.graph.budget import affordable, affordable_levels
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability import quadrature
from cfcli.solvers.reliability.estimate import Z95, Estimate, not_found, reliability_index, tail
from cfcli.solvers.reliability.exploration import Exploration
from cfcli.solvers.reliability.line_choice import (
    aligned,
    choose_lines,
    cluster_ends,
    reach_beyond,
    steepest_direction,
    straight_lines,
)
from cfcli.solvers.reliability.line_sampling import Lines, ScannedLines
from cfcli.solvers.sampling import quasi_random
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture

ROUTE, ROUGH_ROUTE = "integration", "line sampling"
_NARROWEST = 1e-6  # the bounds never claim more than this, unless it is asked for
_SMALLEST = 1e-290
_PROBES = 400
_MOST_UNEXPLORED = 20_000  # evaluations, which are several times what a smooth integrand needs
# A rough estimate need only show a gross error in another, so its lines are few and coarse.
_ROUGH_TOLERANCE, _ROUGH_COUNTS = 0.15, (128, 128, 256, 512)
_ROUGH_STEP, _ROUGH_ROOT = 1.5, 0.003  # in standard deviations
_ROUGH_SPREAD = 0.5  # The variance across the lines is raised by this, shared among its directions.


@dataclass(frozen=True, kw_only=True)
class Refinement(ConvergenceStep):
    """The value of the integral at one level of refinement."""

    limit_state: str
    at: float | None
    level: int
    rule: str
    evaluations: int
    pf: float
    error: float


def integrate(
    explored: Exploration, tolerance: float, most: int, rng: np.random.Generator
) -> Estimate:
    """Return an explored event's probability to a tolerance, in at most so many evaluations."""
    if explored.is_empty:
        return explored.nothing_found()
    region = explored.region()
    for _ in range(2):
        lines = aligned(choose_lines(explored, region.beta), explored)
        lines, misread = _tested(lines, explored)
        estimate = integrate_lines(explored.event, lines, region, tolerance, most, rng)
        # A sharp corner holds far less than its distance suggests; the cut-off must then move out.
        if not estimate.pf or estimate.pf > 1e-3 * tail(region.beta):
            break
        if estimate.precision <= 1.01 * tolerance or region.centres.shape[1] > 2:
            break
        region = replace(region, beta=reliability_index(estimate.pf))
    if misread and estimate.pf:
        note = "the limit state changes too quickly for the scan of each line"
        trusted = max(1 - 3 * (misread + 1) / _PROBES, 0.0)
        upper = min((estimate.upper or 1.0) / trusted, 1.0) if trusted else None
        estimate = replace(estimate, lower=(estimate.lower or 0.0) * trusted, upper=upper)
        estimate = estimate.noting(NoteCode.REGION_MAY_BE_MISSED, note, "warning")
    return explored.qualified(estimate)


def without_exploring(event: Event, tolerance: float) -> Estimate | None:
    """Return the probability by quadrature alone, or None if that does not apply or falls short.

    The lines are straight, and the quadrature spans the one direction across them. Nothing checks
    that no narrow peak lies between its points.
    """
    if event.shift is None or event.dimension > 2 or not event.trace.is_transparent:
        return None
    size, rng = event.dimension, np.random.default_rng(0)
    everywhere = Region(np.zeros((1, size)), np.ones(1), FURTHEST_NORMAL, np.empty((size, 0)))
    lines = straight_lines(event, event.shift)
    estimate = integrate_lines(event, lines, everywhere, tolerance, _MOST_UNEXPLORED, rng)
    return estimate if estimate.pf and estimate.precision <= 1.01 * tolerance else None


def roughly(explored: Exploration, rng: np.random.Generator) -> Estimate:
    """Return a rough probability from lines at random round the design points."""
    event, direction = explored.event, steepest_direction(explored)
    marks = np.quantile(direction @ explored.examples, [0.1, 0.9])
    lines = ScannedLines(
        event.finite_margin, direction, reach_beyond(explored.beta), marks, _ROUGH_STEP, _ROUGH_ROOT
    )
    region = explored.region().across(lines.basis)
    centres = [region.examples.mean(axis=1), *region.centres]
    spread = math.sqrt(1 + _ROUGH_SPREAD / (event.dimension - 1))
    components = [Component.round(centre, spread) for centre in centres]
    shares, values = np.append(1.0, region.masses / region.masses.sum()), np.empty(0)
    for count in _ROUGH_COUNTS:
        mixture = Mixture.of(components, shares, count)
        feet = mixture.sample(1, rng)
        values = np.append(values, mixture.weighted(feet, lines.conditional(feet)))
        estimate = not_found(event, None, values.size * lines.cost)
        if pf := float(values.mean()):
            error = float((values / pf).std()) / math.sqrt(values.size)
            # The roots are rough too, and an error in one moves the tail beyond it.
            error += _ROUGH_ROOT * max(explored.beta, 1.0)
            estimate = Estimate.about(pf, Z95 * error, estimate.evaluations)
        if estimate.precision <= _ROUGH_TOLERANCE:
            break
    return estimate


def _tested(lines: Lines, explored: Exploration) -> tuple[Lines, int]:
    """The lines, made finer if they misread points in or near the event; and how many remain."""
    rng, examples = np.random.default_rng(0), explored.examples
    if explored.event.is_costly or not examples.size:
        return lines, 0
    inside = examples[:, rng.integers(examples.shape[1], size=_PROBES)]
    probes = np.hstack([inside, inside + np.outer(lines.direction, rng.normal(0, 0.1, _PROBES))])
    if not lines.misread(probes):
        return lines, 0
    lines = lines.finer()
    return lines, lines.misread(probes)


def integrate_lines(
    event: Event,
    lines: Lines,
    region: Region,
    tolerance: float,
    most: int,
    rng: np.random.Generator,
) -> Estimate:
    """Return the mean of the probabilities along these lines, refined to a tolerance."""
    rule, levels = _levels(lines, region, tolerance, affordable(most) // lines.cost, rng)
    steps: list[Refinement] = []
    for level, (count, value, own_error) in enumerate(affordable_levels(levels), start=1):
        error, evaluations = own_error + lines.neglected, count * lines.cost
        pf = 1 - value if event.is_reversed else value
        steps.append(
            Refinement(
                **event.place, level=level, rule=rule, evaluations=evaluations, pf=pf, error=error
            )
        )
        if error <= tolerance * value or 2 * evaluations > most or own_error <= lines.neglected:
            break
    if value < _SMALLEST:
        return not_found(event, None, evaluations)
    error = max(error, value * min(tolerance, _NARROWEST))
    lower, upper = max(value - error, 0.0), min(value + error, 1.0)
    return Estimate(
        pf=min(value, 1.0), lower=lower, upper=upper, evaluations=evaluations, details=steps
    )


def _levels(
    lines: Lines, region: Region, tolerance: float, most: int, rng: np.random.Generator
) -> tuple[str, Iterator[tuple[int, float, float]]]:
    region, across = region.across(lines.basis), lines.basis.shape[1]
    if across == 0:
        return "exact", iter([(1, float(lines.conditional(np.empty((0, 1)))[0]), 0.0)])
    if across == 1:
        marks = np.concatenate([region.centres[:, 0], cluster_ends(region.examples[0])])
        return "quadrature", quadrature.refine(lines.conditional, reach_beyond(region.beta), marks)
    batch = 128 if tolerance >= 0.01 or lines.cost > 2 else 512
    pilot = region.pilot_for(tolerance, max(min(batch * max(8, across), most // 10), 1))
    mixture, spent = fit_mixture(lines.conditional, region, batch=batch, pilot=pilot, rng=rng)
    levels = quasi_random.refine(lines.conditional, mixture, rng)
    return "sobol", ((spent + count, value, error) for count, value, error in levels)
