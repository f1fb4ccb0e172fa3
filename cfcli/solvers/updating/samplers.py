"""The two ways to draw a weighted sample of the posterior: from the prior, or adaptively."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.model import LimitState
from cfcli.graph.arrays import Array
from cfcli.graph.budget import affordable, room
from cfcli.solvers.sampling.weighted_sample import WeightedSample
from cfcli.solvers.updating.density_choice import best_density
from cfcli.solvers.updating.normal_fit import Density, NormalDensity
from cfcli.solvers.updating.population import Population
from cfcli.solvers.updating.posterior import Posterior
from cfcli.solvers.updating.term_walk import NEGLIGIBLE, RoughMean, TermWalk, failure_centres
from cfcli.solvers.updating.terms import Combination, Horizon, Term, watched_states
from cfcli.solvers.updating.weighted_parts import WeightedParts

_MOST_VALUES = 60_000_000  # of a sample's points and what is kept of each, which take 480 MB
_KEPT_OF_A_POINT = 5
# The evaluations that a point may take: for its likelihood, its life, and margins at a few ages.
# Planned inspections add its sizes at their dates.
_COST_OF_A_POINT, _COST_IF_MAINTAINED = 4.0, 12.0
_LEAST_GROWTH = 0.3  # A limit that allows a sample to grow by less leaves it as it is.
_OVERHEAD = 300.0  # nanoseconds to draw and weigh a point
_BATCH = 256  # points in the shortest replicate
_MOST_FITS = 6
_MOST_WALKS = 40
_ALIKE = 30.0  # One search for lost failures serves the ages whose probabilities are this near.
_SMALL_CLOUD, _LARGE_CLOUD = 0.25, 2.0  # for that search, as shares of the posterior's chains
_FAR_MORE = 2.5  # Two walks to the same failures differ by less than this factor.
_MORE_CHAINS = 4  # the factor for a second try
_REVIEW_FACTOR = 4  # A density is judged again each time that its sample has grown by this factor.
_LARGEST_PILOT = 400_000


class Sampler(ABC):
    """Draws a sample of one population for one limit state, and enlarges it on demand."""

    sample: WeightedParts

    def __init__(
        self,
        population: Population,
        state: LimitState | None,
        horizon: Horizon,
        rng: np.random.Generator,
    ) -> None:
        self.population, self.state, self._rng = population, state, rng
        self._events: dict[tuple[str, float], Event] = {}
        self.watched = (
            None if state is None else watched_states(population, state, horizon, self._events)
        )
        self.most = _MOST_VALUES // (population.dimension + _KEPT_OF_A_POINT)
        self.least = 0  # the points that a fitted sample starts with

    @property
    def undefined_event(self) -> Event | None:
        """The oldest event whose margin has been NaN at some point, if any has."""
        met = [each for each in self._events.values() if each.undefined.u is not None]
        return max(met, key=lambda each: each.place["at"] or math.inf, default=None)

    @property
    def cost_of_a_point(self) -> float:
        """Roughly the evaluations of the model that all the questions about one point take."""
        is_planned = self.population.problem.maintenance is not None and self.state is not None
        return _COST_IF_MAINTAINED if is_planned else _COST_OF_A_POINT

    def affordable(self, nanoseconds: float) -> int:
        """Return the number of points that take about this long."""
        own = [] if self.watched is None else self.watched.margins
        return int(nanoseconds / (self.population.cost(own) + _OVERHEAD))

    @abstractmethod
    def grow(self, factor: float) -> bool:
        """Enlarge the sample towards this factor. Return False if it may not grow any more."""


class PlainSampler(Sampler):
    """Draws from the prior, and weights each point by its likelihood."""

    def draw(self, count: int) -> None:
        """Start the sample with so many points, or as many as can be kept."""
        self.sample = WeightedParts(self.population, self.watched)
        self._add(min(count, self.most))

    def _add(self, count: int) -> None:
        points = self._rng.standard_normal((self.population.dimension, count))
        self.sample.add(points, self.population.log_likelihood(points))

    @override
    def grow(self, factor: float) -> bool:
        drawn = self.sample.drawn
        count = max(min(math.ceil(drawn * np.clip(factor, 1.3, 4)), self.most) - drawn, 0)
        allowed = affordable(count, 1 / self.cost_of_a_point)
        if not count or allowed < min(count, _LEAST_GROWTH * drawn):
            return False
        self._add(allowed)
        return True


class AdaptiveSampler(Sampler):
    """Draws from a mixture that is fitted to what will be asked, once walks have shown the way."""

    def __init__(
        self,
        posterior: Posterior,
        state: LimitState | None,
        horizon: Horizon,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(posterior.population, state, horizon, rng)
        self.posterior, self._is_enlarged = posterior, False
        self.walks: dict[Term, TermWalk] = {}
        self._failure_first: dict[float, TermWalk | None] = {}  # by the age
        self._has_lost_failures = False  # The posterior's cloud is known to lack some.
        self.centres: dict[float, list[Array]] = {}  # of failure, by the age

    @cached_property
    def _common(self) -> TermWalk:
        assert self.watched is not None
        return TermWalk.of_posterior(self.posterior, self.watched)

    def rough(self, terms: Sequence[Term]) -> list[RoughMean]:
        """Return the mean of each term from the walk that gives it best."""
        maintenance = self.population.problem.maintenance
        none_is_kept = maintenance is not None and maintenance.inspected is None
        serving = {t: [] if t.passed and none_is_kept else self._walks_near(t) for t in terms}
        for each in {walk for own in serving.values() for walk in own}:
            each.sample.prepare(term for term in terms if each in serving[term])

        def doubt(found: RoughMean) -> tuple[float, float]:
            return found.error / found.mean if found.mean else math.inf, found.error

        none = RoughMean(0.0, 0.0, 0.0)
        best = {t: min((w.rough(t) for w in serving[t]), key=doubt, default=none) for t in terms}
        return [self._with_lost_failures(t, best[t]) if serving[t] else none for t in terms]

    def _with_lost_failures(self, term: Term, found: RoughMean) -> RoughMean:
        """Return a mean from the walks that put failure first, if they give far more."""
        if not self._has_lost_failures or term.by is None:
            return found
        others = [each.rough(term) for each in self._failure_first.values() if each is not None]
        larger = [each for each in others if each.mean > _FAR_MORE * found.mean]
        return min(larger, key=lambda each: each.error / each.mean, default=found)

    def finds_lost_failures(self, age: float) -> bool:
        """Return True the first time that failures are found beyond the posterior's cloud."""
        if self._has_lost_failures or not self.population.problem.inspections:
            return False
        known, *checked = self.rough([Term(by=each) for each in (age, *self._failure_first)])
        pf = max(known.mean, NEGLIGIBLE)
        for other, each in zip(self._failure_first, checked, strict=True):
            if each.mean < _ALIKE * pf if other >= age else each.mean > pf / _ALIKE:
                return False
        # A small cloud is enough to raise the suspicion, and a large one then settles it.
        self._has_lost_failures = all(
            self._walk_failure_first(age, share, pf) > _FAR_MORE * (pf + known.error)
            for share in (_SMALL_CLOUD, _LARGE_CLOUD)
        )
        return self._has_lost_failures

    def _walk_failure_first(self, age: float, share: float, known: float) -> float:
        """Return the probability by such a walk, or zero if it is well below the known one."""
        assert self.watched is not None
        found = self._failure_first[age] = TermWalk.failure_first(
            age,
            self.posterior,
            self.watched,
            self._rng,
            chains=round(share * self.posterior.chains),
            least_pf=known / _FAR_MORE,
        )
        return 0.0 if found is None else found.rough(found.term).mean

    def _walks_near(self, term: Term) -> list[TermWalk]:
        """Return the walks that are likely to serve a term. Each other would cost a model's run."""
        if term in self.walks:
            return [self.walks[term]]

        def age(each: Term) -> float:
            return each.by or each.removed_at or each.after or 0.0

        alike = [t for t in self.walks if (t.by is None) == (term.by is None)]
        alike.sort(key=lambda t: (age(t), -abs(len(t.passed) - len(term.passed))))
        before, after = ([t for t in alike if (age(t) <= age(term)) == k] for k in (True, False))
        return [self._common, *(self.walks[each] for each in (*before[-1:], *after[:1]))]

    def may_explore(self, term: Term) -> bool:
        """Return whether a walk to this term is still to be had."""
        return term not in self.walks and len(self.walks) < _MOST_WALKS

    def explore(self, term: Term) -> None:
        """Walk to a term, and search for any other way to its failure."""
        assert self.watched is not None
        assert self.state is not None
        self.walks[term] = TermWalk.towards(term, self.posterior, self.watched, self._rng)
        if term.by is not None and term.by not in self.centres:
            about = self.posterior.cloud.fit.whole
            self.centres[term.by] = failure_centres(self.population, self.state, term.by, about)
        if term.by is not None and self._has_lost_failures:
            self._walk_failure_first(term.by, _LARGE_CLOUD, NEGLIGIBLE)

    def enlarge_walks(self) -> None:
        """Find the posterior anew with more chains, which all later walks then have too."""
        if not self._is_enlarged:
            larger = Posterior(self.population, self._rng, _MORE_CHAINS * self.posterior.chains)
            self.posterior = larger if larger.obstacle is None else self.posterior
            self._is_enlarged = True
            vars(self).pop("_common", None)

    def can_fail(self, age: float) -> bool:
        """Return whether failure by this age is seen anywhere, however far from the posterior."""
        assert self.state is not None
        centre = self.posterior.cloud.fit.whole.centre
        wide = replace(NormalDensity.standard(centre.size), centre=centre)
        return bool(
            self.centres.get(age) or failure_centres(self.population, self.state, age, wide)
        )

    @property
    def _round_centres(self) -> list[Density]:
        """A density of the posterior's own shape at each centre of failure."""
        fit = self.posterior.cloud.fit
        return [fit.moved_towards(centre) for own in self.centres.values() for centre in own]

    def fit(self, wanted: Sequence[Combination]) -> None:
        """Start a new sample, in which these combinations have about the same error."""
        parts = [self.posterior.cloud.fit.density, *(each.density for each in self.walks.values())]
        known = Density.joined(parts, np.ones(len(parts)))
        walks = filter(None, self._failure_first.values())
        self._missed = [d for each in walks if (d := each.missed_by(known, self.posterior))]
        parts += self._missed
        if centres := self._round_centres:
            parts.append(Density.joined(centres, np.ones(len(centres))))
        self._wanted, self._foretold = wanted, 0.0
        self._start(Density.joined(parts, np.ones(len(parts))))
        for _ in range(_MOST_FITS):
            if not self._refit():
                break
        self._next_review = _REVIEW_FACTOR * self.sample.drawn
        while self.sample.drawn < self.least and self.grow(self.least / self.sample.drawn):
            pass

    def _refit(self) -> bool:
        """Start again from a better density, unless the sample is as good as was foretold."""
        if not self.sample.weights.size:
            return False
        better, self._foretold = best_density(
            self.sample,
            self._log_weights,
            self._wanted,
            self.posterior.cloud.fit,
            [*self._round_centres, *self._missed],
            foretold=self._foretold,
        )
        if better is not None:
            self._start(better)
        return better is not None

    def _start(self, density: Density) -> None:
        batch = max(_BATCH, 8 * self.population.dimension)
        self._source = WeightedSample(density.mixture(batch), self._rng)
        self.sample = WeightedParts(self.population, self.watched)
        self._log_weights = np.empty(0)  # of the prior over the density, at the sample's points
        self._add(1.0)

    def _add(self, factor: float) -> None:
        points = self._source.grow(factor)
        new = slice(self._source.size - points.shape[1], None)
        with np.errstate(divide="ignore"):
            logs = np.log(self._source.weights[new])
        total, has_weight = logs.copy(), logs > -np.inf
        total[has_weight] += self.population.log_likelihood(points[:, has_weight])
        counts = self.sample.add(points, total, self._source.replicate_of[new])
        self._log_weights = np.append(self._log_weights, logs[counts])

    @override
    def grow(self, factor: float) -> bool:
        spare = room() / self.cost_of_a_point / self.sample.drawn
        if (most := min(self.most / self.sample.drawn, 1 + spare)) <= 1 or spare < _LEAST_GROWTH:
            return False
        # A large sample may have met a tail that its pilot did not.
        if self._next_review <= self.sample.drawn <= _LARGEST_PILOT and most > 2:
            self._next_review = _REVIEW_FACTOR * self.sample.drawn
            if self._refit():
                return True
        self._add(min(factor, most))
        return True
