"""Map where an event lies, by two means that fail in different ways.

The search for design points follows gradients, and can pass by a region. Boxes, random rays or
subset simulation need no gradient, and give a first estimate with points drawn from the event.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from cfcli.core.event import Event
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array
from cfcli.graph.budget import OutOfEvaluations, affordable
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability import boxes, directional_sampling
from cfcli.solvers.reliability.design_points import DesignPointSearch, find_design_points
from cfcli.solvers.reliability.estimate import Estimate, agree, not_found, tail
from cfcli.solvers.sampling import subset_simulation
from cfcli.solvers.sampling.mixture_fitting import Region

BOXES, SUBSET = "interval boxes", "subset simulation"
_OVERHEAD = 150.0  # nanoseconds to weigh a sample
_THIN = np.geomspace(1e-8, 0.01, 31)  # depths of a region, in standard deviations
_EXAMPLES, _ENOUGH_EXAMPLES = 4000, 400
_LOOSE = 0.008  # a tolerance
_MOST_CENTRES = 400
_FEWEST_IN_A_LEVEL = 2000
_SHARE_OF_BOXES, _SHARE_OF_THE_CHAINS = 0.25, 0.65  # of the evaluations that a limit leaves
_FEW_VARIABLES = 4
_LEAST_COSINE = 0.4  # between straight lines and the way into an event; below it they may graze
_USEFUL_BOXES = 0.15  # the precision after their first samples
_ROUNDED_END = 7.3  # beyond this z, a bounded variable is within 1e-13 of its bound


def budget(event: Event, nanoseconds: float = 2e10) -> int:
    """Return the evaluations that take roughly this long."""
    return max(20_000, int(nanoseconds / (event.cost + _OVERHEAD)))


@dataclass(frozen=True, eq=False)
class Exploration:
    """A search's findings about an event: design points, failing points and a first estimate."""

    event: Event
    found: DesignPointSearch
    route: str
    estimate: Estimate
    examples: Array  # (dimension, n)

    @property
    def is_exhaustive(self) -> bool:
        """Whether it has covered the whole space, so that no region can be missing."""
        return self.route == BOXES

    @property
    def is_empty(self) -> bool:
        """Whether it has found no point of the event."""
        return not self.found.points and not self.examples.size

    def nothing_found(self) -> Estimate:
        """Return the estimate of an event of which it has found no point."""
        if self.is_exhaustive and self.estimate.upper == 0:
            return self.estimate.noting(
                NoteCode.PROVED_OUTCOME, "no inputs reach it, or it is rarer than 1e-300"
            )
        upper = self.estimate.upper if self.is_exhaustive else None
        return not_found(self.event, upper, self.estimate.evaluations)

    @property
    def beta(self) -> float:
        """About the distance at which the event's probability lies."""
        if self.event.holds_at_origin:
            return 0.0
        nearest = np.linalg.norm(self.examples, axis=0).min(initial=math.inf)
        return float(min([nearest, *(point.beta for point in self.found.points)]))

    def region(self) -> Region:
        """Return the region round the design points, and any ray's hit that is far from them."""
        origin = [np.zeros(self.event.dimension)] if self.event.holds_at_origin else []
        centres = origin + [point.u for point in self.found.that_matter(1e-9)]
        centres = centres or [self.examples[:, 0]]
        least = 1e-5 * tail(self.beta)
        # Directional sampling has far more rays, and its examples show where theirs matter.
        hits = self.found.hits[: 0 if origin or self.route == directional_sampling.ROUTE else None]
        for hit in hits[np.argsort(np.square(hits).sum(axis=1), kind="stable")]:
            if tail(float(np.linalg.norm(hit))) <= least:
                break
            if np.linalg.norm(np.array(centres) - hit, axis=1).min() > 2.5:
                centres.append(hit)
        kept = np.array(centres[: 8 if origin else _MOST_CENTRES])
        masses = np.array([tail(distance) for distance in np.linalg.norm(kept, axis=1)])
        # Examples from Markov chains are worth a few for each ancestor that still has any.
        evidence = math.inf if self.is_exhaustive else 40 + 12 / self.estimate.precision**2
        is_fair = self.route != SUBSET and self.examples.shape[1] >= _ENOUGH_EXAMPLES
        return Region(kept, masses, self.beta, self.examples, evidence, is_fair)

    def checked(self, estimate: Estimate) -> Estimate:
        """Doubt an estimate that lies below the exploration's own. That cannot invent a region."""
        own = self.estimate
        if not own.pf or (estimate.pf or 0.0) > own.pf or agree(estimate, own, 5.0):
            return estimate
        note = f"{self.route} found more probability, so part of the failure region was missed"
        return replace(estimate, upper=own.upper).noting(NoteCode.ROUTES_DISAGREE, note, "warning")

    @cached_property
    def slivers(self) -> float:
        """Roughly the probability of thin regions that samples and lines can pass over.

        Alone and smooth, a thin region draws all the effort to itself, and is resolved.
        """
        if self.event.keeps_rays:
            return 0.0
        masses = []
        for point in self.found.that_matter(1e-9):
            safe = self.event.margin(point.u[:, None] + point.direction[:, None] * _THIN) > 0
            is_thin = point.converged and len(point.active) == 1 and safe[-1]
            depth = 1.6 * _THIN[~safe].max(initial=0.0) * is_thin
            masses.append(tail(point.beta) - tail(point.beta + depth))
        return float(sum(masses)) if self.event.trace.jumping or not all(masses) else 0.0

    def qualified(self, estimate: Estimate) -> Estimate:
        """Doubt an event with a sliver, or one met only where a variable rounds to its bound."""
        if self.event.holds_at_origin or not self.found.points or not estimate.pf:
            return estimate
        if self.slivers > 0.1 * estimate.pf * min(estimate.precision, 0.02):
            note = f"a thin part of the failure region, of about {self.slivers:.1g}, may be missed"
            upper = estimate.upper and min(1.0, estimate.upper + 2 * self.slivers)
            return replace(estimate, upper=upper).noting(
                NoteCode.REGION_MAY_BE_MISSED, note, "warning"
            )
        space = self.event.space
        nearest = space.factor @ self.found.points[0].u
        for (name, law), z in zip(space.marginals.items(), nearest, strict=True):
            if abs(z) > _ROUNDED_END and 0 < abs(law.support[int(z > 0)]) < math.inf:
                note = f"it happens only within rounding error of a bound of {name}"
                return replace(estimate, lower=0.0).noting(
                    NoteCode.REGION_MAY_BE_MISSED, note, "warning"
                )
        return estimate


def _suits_boxes(event: Event) -> bool:
    """Beyond a few variables they seldom close, and serve only to glimpse an island."""
    if not event.trace.is_transparent or event.dimension > boxes.MOST_VARIABLES:
        return False
    return event.dimension <= _FEW_VARIABLES or event.may_have_islands


def _lies_along_shift(event: Event, examples: Array) -> bool:
    """Whether straight lines lead well into the event, so that they need no direction found."""
    if event.shift is None or not examples.size:
        return False
    mean = examples.mean(axis=1)
    lengths = np.linalg.norm(mean) * np.linalg.norm(event.shift)
    return bool(mean @ event.shift > _LEAST_COSINE * lengths)


def affordable_in_a_level(wanted: int, fewest: int, found: DesignPointSearch) -> int:
    """Return the samples for each level of a subset simulation. Raises OutOfEvaluations."""
    pf = tail(found.points[0].beta) if found.points else 0.0
    levels = 1 - math.log10(max(pf, 1e-40))
    if (samples := affordable(wanted, _SHARE_OF_THE_CHAINS / levels)) < min(wanted, fewest):
        raise OutOfEvaluations
    return samples


def explore(
    event: Event,
    rng: np.random.Generator,
    *,
    tolerance: float = 0.05,
    effort: float = 1,
    found: DesignPointSearch | None = None,
    is_for_lines: bool = False,
) -> Exploration:
    """Find where an event lies.

    The tolerance is only an aim, for boxes: the work is bounded by the event's cost. If it
    `is_for_lines` alone, design points are sought only where those need them.
    """
    may_skip_search = is_for_lines and event.dimension <= 2 and not event.trace.jumping
    if found is None and not (may_skip_search and event.shift is not None):
        # Quadrature ends its panels at the design points, while Sobol points only lie near them.
        found = find_design_points(event, rough=is_for_lines and event.dimension > 2)
    glimpsed = np.empty((event.dimension, 0))
    if _suits_boxes(event):
        most = int(effort * min(max(20_000, 3e7 // event.cost), 5000 * event.dimension**2 + 30_000))
        partition = boxes.partition(
            event, affordable(most, _SHARE_OF_BOXES), min(0.5, 100 * tolerance)
        )
        # Even the fewer examples show any part of the event that holds half of the tolerance.
        wanted = _EXAMPLES if tolerance < _LOOSE or event.dimension > 2 else _EXAMPLES // 4
        estimate, examples = partition.estimate(tolerance, 0, wanted, rng)
        if estimate.precision <= _USEFUL_BOXES or (estimate.upper or 0) < 1e-30:
            if tolerance < estimate.precision < 8 * tolerance:
                estimate, examples = partition.estimate(
                    tolerance, affordable(budget(event, 2e8), _SHARE_OF_BOXES), wanted, rng
                )
            if found is None and _lies_along_shift(event, examples):
                found = DesignPointSearch([], np.empty((0, event.dimension)))
            return Exploration(event, found or find_design_points(event), BOXES, estimate, examples)
        glimpsed = examples[:, : _EXAMPLES // 10]
    found = found or find_design_points(event)
    if found.points and (
        by_rays := directional_sampling.sample_directions(event, found.points[0].beta, effort, rng)
    ):
        return Exploration(event, found, directional_sampling.ROUTE, *by_rays)
    samples = int(effort * int(np.clip(4e7 / event.cost, _FEWEST_IN_A_LEVEL, 10_000)))
    samples = affordable_in_a_level(samples, _FEWEST_IN_A_LEVEL, found)
    estimate, examples = subset_simulation.simulate(event, samples, math.inf, 0, rng)
    examples = np.hstack([examples[:, rng.permutation(examples.shape[1])[:_EXAMPLES]], glimpsed])
    return Exploration(event, found, SUBSET, estimate, examples)
