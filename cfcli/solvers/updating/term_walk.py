"""Walk from the posterior to the parts that carry a rare term, which also estimates its mean."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.core.event import JUST_SAFE, Event
from cfcli.core.model import LimitState
from cfcli.graph.arrays import Array, Real
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Trace
from cfcli.solvers.curves.failure_ages import WatchedStates, as_age
from cfcli.solvers.reliability.design_points import find_design_points
from cfcli.solvers.reliability.rays import first_hits
from cfcli.solvers.sampling.subset_simulation import branch_guide
from cfcli.solvers.updating.normal_fit import Density, NormalDensity, NormalFit
from cfcli.solvers.updating.population import Evaluate, Population
from cfcli.solvers.updating.posterior import Posterior
from cfcli.solvers.updating.tempering import CHAIN_LENGTH, Cloud, Progress, Target, Walk, walk
from cfcli.solvers.updating.terms import STATE, Term
from cfcli.solvers.updating.weighted_parts import WeightedParts

# The steps of a walk share their ancestors, so their errors are not quite independent.
_DEPENDENCE = 1.4
_RAYS, _ITERATIONS = 48, 40
_MOST_CENTRES = 60
_PILOT = 300
_UNREACHED = 500.0  # A sample of so many points would not yet show a region with this weight.
_FEWEST_TO_FIT = 6  # points
NEGLIGIBLE = 1e-20  # No decision rests on the value of a probability below this.
_APART = 2.0  # A ray that meets failure this near to a known centre shows nothing new.
_FURTHER = 2.5  # A centre this much further out than the nearest has a negligible probability.


class RoughMean(NamedTuple):
    """The mean of a term as a walk gives it, with its standard error."""

    mean: float
    error: float
    avoidable: float  # the part of that error which a walk to this very term might remove


class TermWalk:
    """The points of one walk, as a weighted sample of the posterior that reaches far in one way."""

    def __init__(
        self,
        term: Term,
        done: Walk,
        watched: WatchedStates,
        population: Population,
        share: float = 1.0,
    ) -> None:
        """`share` is the part of the posterior that the first cloud stands for."""
        self.term, self.walk, self._share = term, done, share
        points, log_weights, chains, clouds = done.pooled()
        self.sample = WeightedParts(population, watched)
        counts = self.sample.add(points, log_weights, chains)
        self._variances = np.array([cloud.variance for cloud in done.clouds])[clouds[counts]]
        self._known: dict[Term, RoughMean] = {}

    @classmethod
    def of_posterior(cls, posterior: Posterior, watched: WatchedStates) -> TermWalk:
        """Return the posterior's own cloud, which serves every common term."""
        start = replace(posterior.cloud, log_mass=0.0, variance=0.0)
        return cls(Term(), Walk(posterior.walk.target, [start]), watched, posterior.population)

    @classmethod
    def towards(
        cls,
        term: Term,
        posterior: Posterior,
        watched: WatchedStates,
        rng: np.random.Generator,
    ) -> TermWalk:
        """Walk from the posterior to a term."""
        cloud = posterior.cloud
        target = _target(term, posterior.population, watched, cloud.points[:, -_PILOT:])
        values = target.evaluate(cloud.points)
        # Rounding may make two runs of the model differ on a point at the edge of a limit.
        values[0] = np.where(values[0] > -np.inf, values[0], values[0][values[0] > -np.inf].min())
        start = replace(cloud, values=values, progress=Progress(1), log_mass=0.0, variance=0.0)
        done = walk(target, start, posterior.chains, rng, NEGLIGIBLE)
        return cls(term, done, watched, posterior.population)

    @classmethod
    def failure_first(
        cls,
        age: float,
        posterior: Posterior,
        watched: WatchedStates,
        rng: np.random.Generator,
        *,
        chains: int,
        least_pf: float,
    ) -> TermWalk | None:
        """Walk from the prior to failure by an age, and only then take in the inspections.

        Readings can have two separate explanations. The posterior's cloud loses the less probable
        one, although that may hold nearly all the failures, and this walk keeps it. The result is
        None if the probability falls below `least_pf` on the way.
        """
        population, known = posterior.population, posterior.cloud
        points = rng.standard_normal((population.dimension, chains * CHAIN_LENGTH))
        margins, guide = _failure(watched, age, points[:, :_PILOT])
        traced, is_limit = evaluator(population.trace, margins), posterior.walk.target.is_limit
        target = Target(
            lambda u: np.vstack([guide(traced(u)), population.by_stage(u)]),
            np.append(True, is_limit),
        )
        # The mass can only fall along the way, unless a random scatter puts a factor above one.
        only_falls = (known.values[~is_limit] <= 0).all()
        least = known.log_mass + math.log(least_pf) if only_falls else -math.inf
        done = walk(target, Cloud.of_prior(target, points), chains, rng, NEGLIGIBLE, least)
        if not done.has_arrived:
            return None
        last = done.clouds[-1]
        share = math.exp(min(last.log_mass - known.log_mass, 0.0))
        last = replace(last, log_mass=0.0, variance=last.variance + known.variance)
        return cls(Term(by=age), Walk(target, [last]), watched, population, share)

    def rough(self, term: Term) -> RoughMean:
        """Return the mean of any term. Where no point has it, the error is what one point is."""
        if term not in self._known:
            sample = self.sample
            amounts = self._share * sample.weights * sample.values({term: 1.0})
            if mean := float(amounts.sum()):
                of_steps = mean * math.sqrt(float(amounts @ self._variances) / mean)
                own = self._share * sample.error({term: 1.0}).standard_error
                self._known[term] = RoughMean(mean, _DEPENDENCE * math.hypot(own, of_steps), own)
            else:
                size = self.walk.clouds[-1].points.shape[1]
                reached = self.walk.clouds[-1].log_mass if term == self.term else 0.0
                unseen = 10 * math.exp(reached) / size
                self._known[term] = RoughMean(0.0, unseen, unseen)
        return self._known[term]

    def missed_by(self, known: Density, posterior: Posterior) -> Density | None:
        """Return the density of any failure-first points that another density hardly reaches."""
        cloud = self.walk.clouds[-1]
        logs = self.walk.target.log_factor(cloud.values, cloud.points, cloud.progress)
        logs += known.mixture(4096).log_weights(cloud.points) - posterior.cloud.log_mass
        is_missed = logs > math.log(_UNREACHED * max(self._share, NEGLIGIBLE))
        if np.unique(cloud.points[0, is_missed]).size < _FEWEST_TO_FIT:
            return None
        return NormalFit.of(
            cloud.points, is_missed.astype(float), posterior.cloud.fit.whole
        ).density

    @cached_property
    def density(self) -> Density:
        """A density that covers the whole way, and mostly its end."""
        *way, last = self.walk.clouds[1:] or self.walk.clouds
        if not way:
            return last.fit.density
        passed = Density([cloud.fit.whole.component() for cloud in way], np.ones(len(way)))
        return Density.joined([last.fit.density, passed], [1.0, 1.0])


def _failure(watched: WatchedStates, age: float, pilot: Array) -> tuple[list[Real], Evaluate]:
    """Return some traced values, and the function of them that leads to failure by an age."""
    event = watched.event(STATE, age)
    branches = event.branches
    pieces = [] if branches.are_whole else branches.pieces
    by_branches = branch_guide(branches, branches.values(pilot)) if pieces else None

    def guide(values: Array) -> Array:
        margin: Array = np.nan_to_num(values[0], nan=-np.inf)
        return margin if by_branches is None else by_branches(margin, values[1:])

    return [event.traced, *pieces], guide


def _target(term: Term, population: Population, watched: WatchedStates, pilot: Array) -> Target:
    """Return the likelihood, the survival, the inspections and the failure of a term as stages.

    It leaves out any other way in which the part may fail. That only makes the walk a little less
    apt, since the weights of its points allow for it.
    """
    early = [] if term.after is None else [JUST_SAFE - watched.event(STATE, term.after).traced]
    sizes = population.planned_sizes(term.inspected_at) if term.inspected_at else []
    late, guide = ([], None) if term.by is None else _failure(watched, term.by, pilot)
    traced = population.with_likelihood([*early, *sizes, *late])

    def evaluate(u: Array) -> Array:
        logs, survival, seen, failure = np.split(traced(u), np.cumsum([1, len(early), len(sizes)]))
        # A margin that is not a number counts as failure.
        rows = [*logs, *np.nan_to_num(survival, nan=np.inf)]
        if sizes:
            removed, kept = population.removal(u, seen)
            chances = np.vstack([kept[: len(term.passed)], removed[len(term.passed) :]])
            with np.errstate(divide="ignore"):
                total = np.log(chances).sum(axis=0)
            rows += [np.where(total > -np.inf, -1.0, 1.0), total]
        if guide is not None:
            rows.append(guide(failure))
        return np.array(rows)

    is_limit = [False, *[True] * len(early), *[True, False] * bool(sizes), *[True] * bool(late)]
    return Target(evaluate, np.array(is_limit))


def failure_centres(
    population: Population, state: LimitState, age: float, about: NormalDensity
) -> list[Array]:
    """Return the most probable points of failure by an age, if the inputs had this density.

    A walk follows the margin downhill, and can pass by another way to fail. A search by rays and
    gradients errs differently, so the importance sample visits both.
    """
    trace = Trace(population.dimension)
    u: list[Real] = [
        centre + sum(weight * z for weight, z in zip(row, trace.inputs, strict=True) if weight)
        for centre, row in zip(about.centre.tolist(), about.root.tolist(), strict=True)
    ]
    with np.errstate(all="ignore"):
        margin = state.margin(population.space.physical(u), as_age(age))
    event = Event({"limit_state": "", "at": as_age(age)}, population.space, trace, margin)
    if not event.is_random or event.holds_at_origin:
        return []
    # A search suits neither a costly margin with one way to fail, nor one of very many locations.
    if state.lacks_margin or (event.is_costly and len(event.branches.cut_sets) < 2):
        axes, rng = np.eye(trace.dimension), np.random.default_rng(0)
        rays = np.vstack([axes, -axes, rng.standard_normal((_RAYS, trace.dimension))])
        candidates = list(first_hits(event, rays))
    else:
        found = find_design_points(event, _ITERATIONS)
        candidates = [*(point.u for point in found.points), *sorted(found.hits, key=np.linalg.norm)]
    centres: list[Array] = []
    for z in candidates:
        is_near = np.linalg.norm(z) < np.linalg.norm(candidates[0]) + _FURTHER
        if is_near and all(np.linalg.norm(z - other) > _APART for other in centres):
            centres.append(z)
    return [about.centre + about.root @ z for z in centres[:_MOST_CENTRES]]
