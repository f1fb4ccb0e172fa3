"""One weighted sample of a costly model, for all its ages, limit states, lives and hazard rates.

The failure regions are explored at a few anchor ages. One mixture is fitted to them all, each
point's history is run once, and every probability is then a sum of the same weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from cfcli.core.event import Event
from cfcli.core.problem import Problem
from cfcli.graph.arrays import TINY, Array, Mask
from cfcli.graph.budget import affordable, room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.anchors import Anchors, log_odds
from cfcli.solvers.curves.estimator import CurveRequest
from cfcli.solvers.curves.failure_ages import END_OF_LOADING, FailureAges, WatchedStates
from cfcli.solvers.reliability.estimate import COMPLEMENT_SHARE, Estimate
from cfcli.solvers.reliability.exploration import Exploration
from cfcli.solvers.sampling.importance_sampling import pilot_size
from cfcli.solvers.sampling.mixture import Component, Mixture
from cfcli.solvers.sampling.mixture_fitting import Region, fit_mixture
from cfcli.solvers.sampling.weighted_sample import WeightedSample, thinned

_MOST_VALUES = 20_000_000  # of the points that are kept, which then take 160 MB
_COST_OF_A_POINT = 2.0  # evaluations, since one without a life is judged at several ages
_BATCH = 256  # points in the shortest replicate
_SAME_CENTRE = 1.5  # Centres this near to each other need only one component.
_MOST_EXAMPLES = 6000
_FEW_EXAMPLES = 200  # A share of these is good to about 0.05.
_AIM = 1.1  # It grows a little more than seems needed, so that one step usually suffices.
_BALANCING_ROUNDS = 8
# A sample of its own gives a row a relative half-width of about this, over the root of its size.
_ERROR_ON_ITS_OWN = 5.0
_FAIR_TRIAL = 30_000  # Sobol points show what they can do only from about this many on.
_NEGLIGIBLE_SHARE = 0.2  # of a tolerance, which a crude bound may use up
_LIFE_PRECISION = 1e-5  # of ln age
_LIFE_RANGE = 30.0  # of ln age, either side of the anchors, within which a life is sought


@dataclass(frozen=True, slots=True)
class FailureWindow:
    """The event that a limit state is reached after one age, and by another."""

    name: str
    after: float | None = None
    by: float | None = None

    def holds(self, ages: FailureAges) -> Mask:
        """Return at which points it holds."""
        if self.by is None:
            assert self.after is not None
            return ~ages.has_failed(self.name, self.after)
        failed = ages.has_failed(self.name, self.by)
        return failed if self.after is None else failed & ~ages.has_failed(self.name, self.after)


class SharedSample:
    """A sample for limit states that read the same random inputs, each of which has anchors."""

    def __init__(
        self,
        problem: Problem,
        event: Callable[[str, float], Event],
        anchors: Mapping[str, Anchors],
        ages: Mapping[str, Iterable[float]],
        requests: Mapping[str, CurveRequest],
        most: int,
        rng: np.random.Generator,
    ) -> None:
        """Fit the mixture and draw the first points. `most` is the budget of one row."""
        self._anchors = anchors
        explorations = [a.explored for own in anchors.values() for a in own.in_order if a.explored]
        space, wanted = explorations[0].event.space, {}
        for name, own in anchors.items():
            first, last = own.in_order[0].age, own.in_order[-1].age
            within = (age for age in ages[name] if first <= age <= last)
            wanted[name] = sorted({*within, *(anchor.age for anchor in own.in_order)})
        self.space = space
        self._watched = WatchedStates(problem, space, event, wanted)
        rows = sum(
            len(r.ages) + len(r.hazard_windows) + len(r.life_targets) for r in requests.values()
        )
        self._most_for_a_row, self._most = most, min(rows * most, _MOST_VALUES // space.dimension)
        region = _joined(explorations, rng)
        pilot = pilot_size(space.dimension, affordable(most, 1 / _COST_OF_A_POINT))
        integrand = self._integrand(region, requests, pilot, rng)
        mixture = fit_mixture(integrand, region, batch=_BATCH, pilot=pilot, rng=rng)[0]
        self._sample = WeightedSample(mixture, rng)
        self._ages = FailureAges(self._watched, self._sample.grow())

    def _integrand(
        self,
        region: Region,
        requests: Mapping[str, CurveRequest],
        count: int,
        rng: np.random.Generator,
    ) -> Callable[[Array], Array]:
        """Return the function whose shape gives every row about the same relative error.

        It needs the rows' probabilities and the lives, which a plain sample round the centres
        gives well enough.
        """
        centres = [*region.centres, np.zeros(region.centres.shape[1])]
        mixture = Mixture.of(list(map(Component.round, centres)), np.ones(len(centres)), count)
        points = mixture.sample(1, rng)
        weights = np.exp(mixture.log_weights(points)) / points.shape[1]
        pilot, spans = FailureAges(self._watched, points), []
        for name, ages in self._watched.ages.items():
            request = requests[name]
            lives = (
                self._life(pilot, weights, name, target, request.evidence.survived)
                for target in request.life_targets
            )
            for age in (*ages, *filter(None, lives)):
                sides = (FailureWindow(name, by=age), FailureWindow(name, after=age))
                rarer = min(sides, key=lambda side: float(weights @ side.holds(pilot)))
                if weights @ rarer.holds(pilot):
                    spans.append(rarer)
        inside = np.array([span.holds(pilot) for span in spans]).reshape(-1, weights.size)
        heights = _balanced(inside, weights)

        def integrand(points: Array) -> Array:
            ages, values = FailureAges(self._watched, points), np.zeros(points.shape[1])
            for span, height in zip(spans, heights, strict=True):
                values = np.hypot(values, height * span.holds(ages))
            return values

        return integrand

    def _life(
        self, ages: FailureAges, weights: Array, name: str, target: float, survived: float | None
    ) -> float | None:
        """Return the age at which these weighted points reach the target, by bisection."""
        finite = [age for age in self._watched.ages[name] if 0 < age < END_OF_LOADING]
        if not finite:
            return None

        def chance(span: FailureWindow) -> float:
            inside = span.holds(ages)
            own, other = float(weights[inside].sum()), float(weights[~inside].sum())
            return own if own <= other else 1 - other

        origin = survived or 0.0
        wanted = target * (1.0 if survived is None else chance(FailureWindow(name, after=survived)))

        def is_reached(log_age: float) -> bool:
            return chance(FailureWindow(name, survived, origin + math.exp(log_age))) >= wanted

        # Each age beyond the horizon costs a run of every survivor, so the search starts there.
        high = math.log(finite[-1] - origin if finite[-1] > origin else finite[-1])
        low, step = high - _LIFE_RANGE, 0.1
        while not is_reached(high):
            if target <= 0.5 or step > _LIFE_RANGE:
                return None
            low, high, step = high, high + step, 2 * step
        if is_reached(low):
            return None
        while high - low > _LIFE_PRECISION:
            middle = (low + high) / 2
            low, high = (low, middle) if is_reached(middle) else (middle, high)
        return origin + math.exp(high)

    def life(self, name: str, target: float, survived: float | None) -> float | None:
        """Return the age at which the sample as it stands reaches a target, if it does."""
        return self._life(
            self._ages, self._sample.weights / self._sample.size, name, target, survived
        )

    def is_anchored(self, name: str, age: float) -> bool:
        """Return whether the failure region has been explored near enough to an age."""
        rare, is_complement = self._rarer_side(FailureWindow(name, by=age))
        odds = log_odds(rare.pf or 0.0) * (-1 if is_complement else 1)
        return self._anchors[name].serve(age, odds)

    def _rarer_side(self, span: FailureWindow) -> tuple[Estimate, bool]:
        """Return the estimate of the span or of its complement, and whether it is the latter."""
        inside = span.holds(self._ages)
        weights = self._sample.weights
        is_complement = bool(weights @ inside > weights @ ~inside)
        return self._sample.estimate(inside ^ is_complement), is_complement

    def estimate(self, span: FailureWindow) -> Estimate:
        """Return the probability of a span from the sample as it stands."""
        rare, is_complement = self._rarer_side(span)
        return rare.complement() if is_complement else rare

    def examples(self, span: FailureWindow) -> tuple[Array, Array]:
        """Return a few points that stand for a span, and their weights."""
        (inside,) = np.nonzero(span.holds(self._ages))
        chosen, weights = thinned(self._sample.weights[inside], _FEW_EXAMPLES)
        return self._ages.points[:, inside[chosen]], weights

    def of_survival(self, name: str, age: float, tolerance: float) -> Estimate | None:
        """Return the probability of surviving an age to a tolerance; None if it cannot tell."""
        span, first = FailureWindow(name, after=age), self._anchors[name].in_order[0]
        if self.is_anchored(name, age):
            return self.refined(span, tolerance)
        if age > first.age or first.log_odds > 0:
            return None
        # Too few points fail so early to give their share, but it is below that of the anchor.
        most, early = (
            self.estimate(FailureWindow(name, by=first.age)).upper,
            self.estimate(FailureWindow(name, by=age)),
        )
        bounded = replace(early, lower=0.0, upper=most, status="ok", notes=()).complement()
        return bounded if bounded.precision <= _NEGLIGIBLE_SHARE * tolerance else None

    def refined(self, span: FailureWindow, tolerance: float) -> Estimate | None:
        """Grow the sample until a span's probability meets a tolerance, or no more is allowed.

        Returns None where the row would do better with a sample of its own.
        """
        while True:
            estimate = judged = self.estimate(span)
            size, aim = self._sample.size, tolerance
            if span.after is None and (estimate.pf or 0.0) > 0.5:
                # As in `by_rarer_side`, a probability near one is as precise as its complement.
                judged, aim = self._rarer_side(span)[0], COMPLEMENT_SHARE * tolerance
            is_steady = judged.status == "ok"
            if is_steady and judged.precision <= aim:
                return estimate
            most = min(self._most, size + room() / _COST_OF_A_POINT)
            at_best = judged.precision * math.sqrt(min(size / self._most, 1.0))
            is_inferior = at_best > max(aim, _ERROR_ON_ITS_OWN / math.sqrt(self._most_for_a_row))
            if size >= self._most or size > room() / _COST_OF_A_POINT * 3:
                return estimate if is_steady and not is_inferior else None
            if is_inferior and size >= _FAIR_TRIAL:
                return None
            factor = _AIM * max(judged.precision / aim, 1.0) ** 2
            self._ages.extend(self._sample.grow(min(factor, most / size)))


def _balanced(inside: Mask, weights: Array) -> Array:
    """Return a height for each of some events, given as (event, point), that evens their errors.

    The density that minimises a weighted sum of the events' relative variances is the normal one
    times the root sum of squares of the heights of the events at a point. Each round gives more
    height to the events with the largest variance.
    """
    chances = inside @ weights
    heights: Array = 1 / chances
    for _ in range(_BALANCING_ROUNDS if heights.size else 0):
        density = np.maximum(np.hypot.reduce(heights[:, None] * inside), TINY)
        variances = (inside @ (weights / density) / chances) * (weights @ density) / chances
        heights = heights * variances / variances.max()
    return heights


def _joined(explorations: list[Exploration], rng: np.random.Generator) -> Region:
    """Return the regions of all the explorations as one, in which each counts the same."""
    regions = [explored.region() for explored in explorations]
    centres: list[Array] = []
    masses: list[float] = []
    for region in regions:
        for centre, mass in zip(region.centres, region.masses / region.masses.sum(), strict=True):
            gaps = [float(np.linalg.norm(centre - other)) for other in centres]
            if min(gaps, default=math.inf) < _SAME_CENTRE:
                masses[int(np.argmin(gaps))] += mass
            else:
                centres.append(centre)
                masses.append(mass)
    each = max(200, min(_MOST_EXAMPLES // len(regions), *(r.examples.shape[1] for r in regions)))
    examples = np.hstack([rng.permutation(r.examples, axis=1)[:, :each] for r in regions])
    beta, evidence = max(r.beta for r in regions), sum(r.evidence for r in regions)
    return Region(np.array(centres), np.array(masses), beta, examples, evidence)
