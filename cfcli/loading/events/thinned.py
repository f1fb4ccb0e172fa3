"""Failure by one event of many, where each has a known chance of failing the part.

Given the part, the events that fail it are a Poisson process too: F = 1 − exp(−∫ rate · chance dt).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from typing_extensions import override

from cfcli.core.conditional import ConditionalProbabilities, count_chance
from cfcli.graph.arrays import TINY, Array, Inputs, Real
from cfcli.graph.grid_function import GridFunction
from cfcli.graph.tracing import one_minus_exp
from cfcli.laws.first_passage import CERTAIN_INDEX
from cfcli.loading.events.conditional import EventConditional, of_samples
from cfcli.loading.events.effect import TimedMargin
from cfcli.loading.events.linear_margin import LinearInput, probability_along
from cfcli.loading.events.quadrature import CELLS, Cell, Change, cell_edges, running_sum
from cfcli.quick_dataclass import dataclass

_HALVINGS = 40  # These locate a step to 1e-12 of its cell.
_JUST_AFTER_ZERO = 1e-12  # At this share of the last age, a margin stands for that at age zero.
# The routine for the reliability index has cells this fine, which give it its `accuracy`.
_INDEX_FINENESS = 4
# The names under which a `Change` joins the inputs. No variable's name has a space.
_CHANGE = [f"change {field}" for field in Change._fields]
_LARGEST_INDEX = 40.0  # Beyond this, the probability is zero in double precision.


@dataclass(eq=False)
class ThinnedConditional(EventConditional):
    """The probability of failure given the part, by thinning the events to those that fail it."""

    load: LinearInput | None = None  # an event's one random input

    @override
    def cost(self, ages: int, fineness: float) -> float:
        return 200 + 80 * (ages + CELLS * fineness)

    def _chance(self, x: Inputs, t: Real) -> Real:
        """Return the probability that an event at this age fails the part."""
        if self.load is None:
            margin = self.effect.margin(x, t)
            return self.undefined.settled(margin <= 0, margin, x)
        margins = [partial(_at_age, margin, t) for margin in self.effect.margins]
        chance = probability_along(margins, x, self.load, t)
        return self.undefined.settled(chance, chance, x)

    def cumulative_hazards(self, x: Inputs, size: int, ages: Array, fineness: float) -> Array:
        """Return the expected number of events that would have failed the part, (age, sample)."""
        edges = cell_edges(ages, [*self.process.landmarks, *self.effect.landmarks], fineness)
        rows = np.searchsorted(edges, ages)
        if self.load is None:
            return running_sum(self._while_weak(x, size, edges))[rows]
        if edges.size == 1:
            return np.zeros((ages.size, size))
        change = Change.of(self.process, x, self.effect.window(x), edges[-1])
        cells, expected = Cell.between(edges, self.process, x), self.arrivals(x, ages)[1]
        (within,) = self._within_cells(
            cells, {**x, **dict(zip(_CHANGE, change, strict=True))}, size
        )
        hazards: Array = running_sum(within)[rows]
        hazards += change.late(expected)
        if np.any(change.events_before):
            hazards += change.early(expected) * self._chance(x, np.zeros((1, 1)))
        return hazards

    @cached_property
    def _within_cells(self) -> GridFunction:
        """The expected number of a cell's events that fail the part while it changes."""

        def body(cell: list[Real], x: Inputs) -> list[Real]:
            change = Change(*(x[name] for name in _CHANGE))
            own = {name: x[name] for name in self.names}
            (t, weight), (later, later_weight) = change.nodes(Cell(*cell))
            return [weight * self._chance(own, t) + later_weight * self._chance(own, later)]

        return GridFunction(body, len(Cell._fields), [*self.names, *_CHANGE], self.is_compiled)

    def _is_weak(self, x: Inputs, t: Array) -> NDArray[np.bool_]:
        """Return whether an event of fixed load fails the part at this age."""
        return np.logical_or(self._chance(x, t) > 0, t >= self.effect.window(x)[1])

    def _while_weak(self, x: Inputs, size: int, edges: Array) -> Array:
        """Return each cell's expected events at the ages at which a fixed load fails the part.

        The chance of failure then steps between 0 and 1, so each step is located by bisection.
        """
        times = np.maximum(edges, _JUST_AFTER_ZERO * edges[-1])[:, None] + np.zeros(size)
        weak = self._is_weak(x, times)
        expected = self.process.expected(x, edges[:, None]) + np.zeros(size)
        cells: Array = np.where(weak[1:] & weak[:-1], np.diff(expected, axis=0), 0.0)
        cell, sample = np.nonzero(weak[1:] != weak[:-1])
        if cell.size:
            own = of_samples(x, sample)
            side = cell + weak[cell + 1, sample]  # the edge at which the part is weak
            inside, outside = edges[side], edges[2 * cell + 1 - side]
            for _ in range(_HALVINGS):
                found = self._is_weak(own, middle := (inside + outside) / 2)
                inside, outside = np.where(found, middle, inside), np.where(found, outside, middle)
            cells[cell, sample] = np.abs(
                self.process.expected(own, inside) - expected[side, sample]
            )
        return cells

    @override
    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        hazards, (rate, expected) = (
            self.cumulative_hazards(x, size, ages, fineness),
            self.arrivals(x, ages),
        )
        of_counts = [count_chance(n, expected) for n in self.counts]
        failed, density, *with_counts = self._at_ages(
            [ages[:, None], hazards, rate, expected, *of_counts], x, size
        )
        return ConditionalProbabilities(
            failed, density, dict(zip(self.counts, with_counts, strict=True))
        )

    @cached_property
    def _at_ages(self) -> GridFunction:
        """The probability of failure, its density, and its part with each count of events."""

        def body(at_age: list[Real], x: Inputs) -> list[Real]:
            t, hazard, rate, expected, *of_counts = at_age
            now = np.where(t >= self.effect.window(x)[1], 1.0, self._chance(x, t))
            # With the chance p for each, n events fail the part with 1 − (1 − p)^n. That is built
            # up one event at a time, so that nothing cancels.
            by_one = np.minimum(hazard / np.maximum(expected, TINY), 1.0)
            by_count = {1: by_one}
            for n in range(1, max(self.counts, default=1)):
                by_count[n + 1] = by_one + (1 - by_one) * by_count[n]
            joint = [by_count[n] * chance for n, chance in zip(self.counts, of_counts, strict=True)]
            return [one_minus_exp(hazard), rate * now * np.exp(-hazard), *joint]

        return GridFunction(body, 4 + len(self.counts), self.names, self.is_compiled)


def _at_age(margin: TimedMargin, t: Real, x: Inputs) -> Real:
    return margin(x, t)


@dataclass(frozen=True, eq=False)
class ReliabilityIndexRoutine:
    """The reliability index given the part, −Φ⁻¹(F), as a routine that a traced margin can call."""

    thinned: ThinnedConditional
    accuracy = 3e-4

    def cost(self, questions: Sequence[float]) -> float:
        """Return roughly the nanoseconds that these ages take for one sample."""
        return self.thinned.cost(len(questions), _INDEX_FINENESS)

    def answer(self, questions: Sequence[float], inputs: Array) -> Array:
        """Return the index at each age, (age, sample), given inputs of shape (input, sample)."""
        from scipy.special import ndtri_exp

        x, size = dict(zip(self.thinned.names, inputs, strict=True)), inputs.shape[1]
        with np.errstate(all="ignore"):
            cumulative_hazards = [
                self.thinned.cumulative_hazards(x, size, np.array([age]), _INDEX_FINENESS)[0]
                for age in questions
            ]
            indices: Array = np.clip(
                ndtri_exp(-np.array(cumulative_hazards)), -CERTAIN_INDEX, _LARGEST_INDEX
            )
        return indices
