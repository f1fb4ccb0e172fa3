"""A weighted sample of the parts that agree with the inspections."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.solvers.curves.failure_ages import WatchedStates
from cfcli.solvers.sampling.weighted_sample import effective_sample_size
from cfcli.solvers.updating.population import Population
from cfcli.solvers.updating.terms import Combination, PartBatch, Term


class SamplingError(NamedTuple):
    """How well a sample gives the mean of a combination of terms."""

    standard_error: float
    largest_share: float  # of the variance, that any one point has
    largest_effect: float  # that any one point has on the mean


class WeightedParts:
    """Points with weights that sum to one, so that a weighted sum is a mean over the posterior.

    The points come in groups that are independent of each other, from which the error follows.
    """

    def __init__(self, population: Population, watched: WatchedStates | None) -> None:
        self.population, self._watched = population, watched
        self._batches: list[PartBatch] = []
        self._log_weights, self.weights = np.empty(0), np.empty(0)
        self._groups: Indices = np.empty(0, np.int64)
        self._group_count = 0
        self._means: dict[Term, float] = {}
        self._last_weighted: tuple[Term, Array] | None = None
        self.drawn = 0  # the points so far, with those that have no weight

    def add(self, points: Array, log_weights: Array, groups: Indices | None = None) -> Mask:
        """Add points, and return which of them count. Without groups, each is independent."""
        counts = log_weights > -np.inf
        self._batches.append(PartBatch(self.population, self._watched, points[:, counts]))
        self._log_weights = np.append(self._log_weights, log_weights[counts])
        self.weights = np.exp(self._log_weights - self._log_weights.max(initial=-np.inf))
        self.weights /= self.weights.sum() or 1.0
        if groups is not None:
            self._groups = np.append(self._groups, groups[counts])
            self._group_count = max(self._group_count, int(groups.max()) + 1)
        self._means, self._last_weighted, self.drawn = {}, None, self.drawn + counts.size
        return counts

    @property
    def points(self) -> Array:
        """The points that have a weight, as (dimension, n)."""
        return np.hstack([batch.points for batch in self._batches])

    @property
    def effective_size(self) -> float:
        """The number of equally weighted points that it is worth."""
        return effective_sample_size(self.weights)

    def prepare(self, terms: Iterable[Term]) -> None:
        """Run the model once for all the planned inspections that these terms involve."""
        ages = {age for term in terms for age in term.inspected_at}
        for batch in self._batches if ages else ():
            batch.inspect(ages)

    def values(self, combination: Combination) -> Array:
        """Return a combination of terms at each point."""
        self.prepare(combination)
        parts = [np.zeros(batch.points.shape[1]) for batch in self._batches]
        for term, coefficient in combination.items():
            for total, batch in zip(parts, self._batches if coefficient else (), strict=False):
                total += coefficient * batch.values(term) if total.size else 0.0
        return np.concatenate(parts)

    def mean(self, term: Term) -> float:
        """Return the mean of a term."""
        if term not in self._means:
            amounts = self._weighted(replace(term, by=None))
            if term.by is not None and amounts.size:
                batches = (batch for batch in self._batches if batch.points.size)
                amounts = amounts[np.concatenate([batch.has_reached(term.by) for batch in batches])]
            self._means[term] = float(amounts.sum())
        return self._means[term]

    def _weighted(self, term: Term) -> Array:
        """Return a term times the weight, at each point.

        The last is kept, since a search for an age asks many terms that differ only in `by`.
        """
        if self._last_weighted is None or self._last_weighted[0] != term:
            self._last_weighted = term, self.weights * self.values({term: 1.0})
        return self._last_weighted[1]

    def deviations(self, combination: Combination) -> Array:
        """Return what each point adds to the error of a combination's mean."""
        values = self.values(combination)
        return self.weights * (values - self.weights @ values)

    def error(self, combination: Combination) -> SamplingError:
        """Return the error of the mean of a combination."""
        deviations = self.deviations(combination)
        if not (largest := float(np.abs(deviations).max(initial=0.0))):
            return SamplingError(0.0, 0.0, 0.0)
        scaled = deviations / largest  # Their squares must not underflow.
        variance = independent = float(scaled @ scaled)
        if count := self._group_count:
            sums = np.bincount(self._groups, scaled)
            variance = float(sums @ sums) * count / (count - 1)
        return SamplingError(largest * math.sqrt(variance), 1 / independent, largest)
