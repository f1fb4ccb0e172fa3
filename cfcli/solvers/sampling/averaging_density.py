"""The density from which a conditional probability is averaged, at all of its ages."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import field, replace
from functools import partial
from statistics import NormalDist

import numpy as np

from cfcli.core.conditional import Conditional
from cfcli.core.event import Event
from cfcli.core.problem import trace_over
from cfcli.graph.arrays import TINY, Array, Indices, Mask
from cfcli.graph.budget import OutOfEvaluations, at_most, room
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.reliability.design_points import DesignPointSearch, find_design_points, follow
from cfcli.solvers.reliability.estimate import tail
from cfcli.solvers.reliability.thrifty_search import ThriftySearch
from cfcli.solvers.sampling.averages import ConditionalIntegrand
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture

_ANCHORS = np.array([0.0, 0.3, 0.55, 1.0])  # places in the ages that are searched for design points
_LEAST_LOAD = 0.05  # A design point whose loads are nearer the origin does not depend on them.
_SAME_CENTRE = 0.7  # in standard deviations
_PROBES = 400  # points that test whether a search from neighbouring ages has missed a way to fail


@dataclass(eq=False)
class SearchOverAges:
    """Finds the design points at one age after another, and remembers them.

    An age between two known ones starts from their points, which costs less than a full search.
    """

    _known: dict[float, tuple[Sequence[str], DesignPointSearch]] = field(default_factory=dict)

    def __call__(self, event: Event) -> DesignPointSearch:
        """Return the design points of an event, whose place gives its age."""
        if (age := event.place["at"] or 0.0) not in self._known:
            found = self._from_neighbours(event, age) or find_design_points(event, thrifty=True)
            self._known[age] = event.space.names, found
        return self._known[age][1]

    def _from_neighbours(self, event: Event, age: float) -> DesignPointSearch | None:
        alike = [known for known, (names, _) in self._known.items() if names == event.space.names]
        if not min(alike, default=age) < age < max(alike, default=age):
            return None
        nearest = max(a for a in alike if a < age), min(a for a in alike if a > age)
        found = follow(event, [self._known[each][1] for each in nearest])
        if not (found.points and found.points[0].converged):
            return None
        rays = np.random.default_rng(0).standard_normal((event.dimension, _PROBES))
        rays = np.hstack([event.space.factor.T, -event.space.factor.T, rays])
        probes = rays * ((found.points[0].beta + 1.5) / np.linalg.norm(rays, axis=0))
        hits = probes[:, event.margin(probes) <= 0]
        is_known = np.any([p.direction @ hits > 0.7 * p.beta for p in found.points], axis=0)
        return found if is_known.all() else None


def fitted(
    integrand: ConditionalIntegrand,
    wanted: Indices,
    search: SearchOverAges,
    rng: np.random.Generator,
) -> Mixture:
    """Return a density that suits each of the wanted rows, which are given by their indices."""
    if not integrand.space.dimension:
        return Mixture([Component.round(np.zeros(1))], [64])
    places = np.unique(np.round(_ANCHORS * (wanted.size - 1)).astype(int))
    first, *others = wanted[places].tolist()  # The ends are searched before the ages between them.
    origin = [(np.zeros(integrand.dimension), 1.0)]
    ages = integrand.ages[[first, *others[::-1]]].tolist()
    centres, masses = _merged(
        [c for age in ages for c in _centres(integrand, age, search) or origin]
    )
    kept = np.union1d(wanted, [0] if integrand.since else wanted)
    own, rows = replace(integrand, ages=integrand.ages[kept]), np.searchsorted(kept, wanted)
    pilot, sizes = 256 * max(4, integrand.dimension), np.ones(1)
    pilot *= 3 if integrand.conditional.most_simulation_cost else 1  # Its values are noisy.
    if wanted.size > 1:
        start = Mixture.of([Component.round(centre) for centre in centres], masses, 256)
        u = start.sample(max(1, pilot // sum(start.counts)), rng)
        sizes = np.abs(own.failed(u, rng)[rows]) @ np.exp(start.log_weights(u))
        sizes, pilot = np.where(sizes > 0, sizes, np.inf), 2 * pilot

    def over_all_ages(u: Array) -> Array:
        """This, times the normal density, gives the least sum of the ages' relative variances."""
        relative: Array = np.abs(own.failed(u, rng)[rows]) / sizes[:, None]
        largest: Array = relative.max(axis=0)  # The squares would overflow or underflow without it.
        length: Array = np.sqrt(np.square(relative / np.maximum(largest, TINY)).sum(axis=0))
        return largest * length

    beta, none = float(np.linalg.norm(centres, axis=1).max()), np.empty((integrand.dimension, 0))
    region, batch = Region(centres, masses, beta, none), 128 if wanted.size == 1 else 256
    return fit_mixture(over_all_ages, region, batch=batch, pilot=pilot, rng=rng)[0]


def _merged(found: Sequence[tuple[Array, float]]) -> tuple[Array, Array]:
    """Return the centres and their masses, with any that nearly coincide taken as one."""
    centres, masses = list[Array](), list[float]()
    for centre, mass in found:
        gaps = [np.linalg.norm(centre - other) for other in centres]
        if gaps and min(gaps) < _SAME_CENTRE:
            masses[int(np.argmin(gaps))] += mass
        else:
            centres.append(centre)
            masses.append(mass)
    return np.array(centres), np.array(masses)


def unfitted(integrand: ConditionalIntegrand, wanted: Indices) -> Mixture:
    """Return a density round the origin and the design points that a thrifty search finds."""
    centres, search = [np.zeros(integrand.dimension)], ThriftySearch()
    with suppress(OutOfEvaluations), at_most(room() / 2):
        for age in np.unique(integrand.ages[wanted[[0, -1]]]).tolist():
            centres += [centre for centre, _ in _centres(integrand, age, search)[:2]]
    return Mixture([Component.round(centre) for centre in centres], [1] * len(centres))


def _guiding(conditional: Conditional, whole: RandomSpace, age: float) -> Event:
    guide = partial(conditional.guide, age=max(age, 1e-9))
    space, trace, x = trace_over(whole, lambda x: [guide(x)])
    with np.errstate(all="ignore"):
        return Event({"limit_state": "", "at": age}, space, trace, guide(x))


def is_impossible(conditional: Conditional, whole: RandomSpace, age: float) -> bool:
    """Return whether it is proved that no event has come, or that none can fail the part."""
    with np.errstate(all="ignore"):
        arrivals = conditional.arrivals(whole.medians, np.array([age]))
    if arrivals is not None and not arrivals[1].any():
        return True
    return not conditional.simulates and _guiding(conditional, whole, age).outcome is False


def _centres(
    integrand: ConditionalIntegrand, age: float, search: Callable[[Event], DesignPointSearch]
) -> list[tuple[Array, float]]:
    """Return the guide's design points, in the integrand's own space, and their shares."""
    event = _guiding(integrand.conditional, integrand.whole, age)
    space = event.space
    if not event.is_random or event.holds_at_origin:
        return []
    points, own, centres = search(event).that_matter(1e-7), integrand.space, []
    repeated, count = integrand.conditional.repeated_inputs(age)
    is_repeated = np.array([name in repeated for name in space.names])
    for point in points[:8]:
        share = max(tail(point.beta) / max(tail(points[0].beta), TINY), 0.02)
        places = [(point.u, share)]
        if (worst := _at_worst_of_many(event, point.u, is_repeated, count)) is not None:
            places = [(worst, share), (point.u, share / 4)]
        for u, mass in places:
            normals = dict(zip(space.names, space.factor @ u, strict=True))
            wanted = [normals.get(name, 0.0) for name in own.names]
            centres.append((np.linalg.lstsq(own.factor, wanted)[0], mass))
    return centres


def _at_worst_of_many(event: Event, u: Array, is_repeated: Mask, count: float) -> Array | None:
    """Return a design point, moved to where its repeated inputs are the worst of `count` draws.

    A part fails only once. So one that is weak enough to fail under a usual load counts for no
    more than a commoner part that fails under the worst that it meets. The result is None if the
    point's loads are that rare already, or play no part.
    """
    loads = np.where(is_repeated, u, 0.0)
    size, worst = np.linalg.norm(loads), -NormalDist().inv_cdf(1 / max(count, 2.0))
    if not _LEAST_LOAD < size < worst:
        return None
    points = (loads * worst / size)[:, None] + np.outer(u - loads, np.linspace(0.0, 1.0, 33))
    fails = event.margin(points) <= 0
    return points[:, fails.argmax()] if fails.any() else None
