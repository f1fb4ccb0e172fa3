"""Failure by one event of many, where each has a known chance of failing the part.

Given the part, the events that fail it are a Poisson process too: F = 1 − exp(−∫ rate · chance dt).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cfcli.core.conditional import ConditionalProbabilities, count_chance
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.loading.events.conditional import EventConditional
from cfcli.loading.events.effect import TimedMargin
from cfcli.loading.events.linear import chance_along
from cfcli.loading.events.quadrature import ArrivalQuadrature, cell_edges
from cfcli.probability.marginals import Marginal

_HALVINGS = 40


@dataclass(eq=False)
class ThinnedConditional(EventConditional):
    load: tuple[str, Marginal] | None = None  # an event's one random input

    def cost(self, ages: int, fineness: float) -> float:
        return 200 + 80 * (ages + 24 * fineness)

    def _chance(self, x: Inputs, t: Array) -> Real:
        if self.load is None:
            margin = self.pulse.margin(x, t)
            return self.undefined.settled(margin <= 0, margin, x)
        margins = [partial(_at_age, margin, t) for margin in self.pulse.margins]
        chance = chance_along(margins, x, *self.load, t.ndim)
        return self.undefined.settled(chance, chance, x)

    def hazards(self, x: Inputs, size: int, ages: Array, fineness: float) -> Array:
        """The expected number of events that would have failed the part, (age, sample)."""
        edges = cell_edges(ages, [*self.process.landmarks, *self.pulse.landmarks], fineness)
        if self.load is None:
            cells = self._while_weak(x, size, edges)
        else:
            start, end = (np.zeros(size) + each for each in self.pulse.window(x))
            grid = ArrivalQuadrature.of(self.process, x, edges, start, end)
            cells = (grid.weights * self._chance(x, grid.times)).sum(axis=1) + grid.late
            if grid.early.any():
                cells += grid.early * self._chance(x, np.zeros((1, size)))
        return np.vstack([np.zeros(size), cells.cumsum(axis=0)])[np.searchsorted(edges, ages)]

    def _is_weak(self, x: Inputs, t: Array) -> Real:
        return (self._chance(x, t) > 0) | (t >= self.pulse.window(x)[1])

    def _while_weak(self, x: Inputs, size: int, edges: Array) -> Array:
        """Each cell's events while a fixed load fails the part: a step, which is located."""
        times = np.maximum(edges, 1e-12 * edges[-1])[:, None] + np.zeros(size)
        weak = self._is_weak(x, times)
        expected = self.process.expected(x, edges[:, None]) + np.zeros(size)
        cells: Array = np.where(weak[1:] & weak[:-1], np.diff(expected, axis=0), 0.0)
        cell, lane = np.nonzero(weak[1:] != weak[:-1])
        if cell.size:
            own = {name: value[lane] if np.ndim(value) else value for name, value in x.items()}
            side = cell + weak[cell + 1, lane]  # the edge at which the part is weak
            inside, outside = edges[side], edges[2 * cell + 1 - side]
            for _ in range(_HALVINGS):
                found = self._is_weak(own, middle := (inside + outside) / 2)
                inside, outside = np.where(found, middle, inside), np.where(found, outside, middle)
            cells[cell, lane] = np.abs(self.process.expected(own, inside) - expected[side, lane])
        return cells

    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        hazards, t = self.hazards(x, size, ages, fineness), ages[:, None]
        rate, expected = self.arrivals(x, ages)
        now = np.where(t >= self.pulse.window(x)[1], 1.0, self._chance(x, t))
        spares = np.log1p(-np.minimum(hazards / np.maximum(expected, 1e-300), 1.0))
        with_count = {n: -np.expm1(n * spares) * count_chance(n, expected) for n in self.counts}
        return ConditionalProbabilities(
            -np.expm1(-hazards), rate * now * np.exp(-hazards), with_count
        )


def _at_age(margin: TimedMargin, t: Array, x: Inputs) -> Real:
    return margin(x, t)


@dataclass(frozen=True, eq=False)
class ReliabilityIndexRoutine:
    """−Φ⁻¹ of the probability given the part, as a routine that is asked ages."""

    thinned: ThinnedConditional
    accuracy = 3e-4

    def cost(self, questions: Sequence[float]) -> float:
        return self.thinned.cost(len(questions), 4)

    def answer(self, questions: Sequence[float], inputs: Array) -> Array:
        from scipy.special import ndtri_exp

        x, size = dict(zip(self.thinned.names, inputs, strict=True)), inputs.shape[1]
        with np.errstate(all="ignore"):
            hazards = [self.thinned.hazards(x, size, np.array([age]), 4)[0] for age in questions]
            indices: Array = np.clip(ndtri_exp(-np.array(hazards)), -1e9, 40.0)
        return indices
