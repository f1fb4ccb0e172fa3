"""The simple quantities whose means make up every answer, and their values in a batch of parts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.core.event import Event, Place
from cfcli.core.model import LimitState
from cfcli.graph.arrays import Array, Mask
from cfcli.graph.evaluation import evaluator
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.failure_ages import END_OF_LOADING, FailureAges, WatchedStates, as_age
from cfcli.solvers.updating.population import Population

STATE, PART = "state", "part"  # what the questions call the limit state and the part's failure
_MOST_KEPT_VALUES = 4_000_000  # of one batch, for each of the two things that it remembers


@dataclass(frozen=True, slots=True)
class Term:
    """The probability, given a part's inputs, that all of these things happen to it."""

    after: float | None = None  # It has not reached the limit state by this age.
    by: float | None = None  # It has reached the limit state by this age.
    intact_at: float | None = None  # It has not failed by this age, in any way.
    passed: tuple[float, ...] = ()  # It is kept at each of these planned inspections.
    removed_at: float | None = None  # It is removed at this one.

    @property
    def inspected_at(self) -> tuple[float, ...]:
        """The ages of all the planned inspections that it involves."""
        return self.passed if self.removed_at is None else (*self.passed, self.removed_at)


Combination = dict[Term, float]  # a sum of terms, each times its coefficient


class Horizon(NamedTuple):
    """How far the histories of a sample will be needed."""

    age: float  # the oldest age that is sure to be asked
    seeks_lives: bool = False  # Any later one may be asked too.


def watched_states(
    population: Population,
    state: LimitState,
    horizon: Horizon,
    events: dict[tuple[str, float], Event],
) -> WatchedStates:
    """Return how to tell the ages at which parts reach a limit state, and at which they fail.

    Ages beyond the horizon can be asked too, at the cost of another run of the model. Each event
    that is made is kept in `events`.
    """
    problem, states = population.problem, {STATE: state}
    if (
        problem.failure is not None
        and problem.failure != state
        and problem.maintenance
        and state.has_age
    ):
        states[PART] = problem.failure

    def event(name: str, age: float) -> Event:
        if (name, age) not in events:
            with np.errstate(all="ignore"):
                margin = states[name].margin(population.symbols, as_age(age))
            place: Place = {"limit_state": name, "at": as_age(age)}
            events[name, age] = Event(place, space, population.trace, margin)
        return events[name, age]

    space = population.space
    ages = {
        name: [horizon.age if each.has_age else END_OF_LOADING] for name, each in states.items()
    }
    until = END_OF_LOADING if horizon.seeks_lives else None
    return WatchedStates(replace(problem, limit_states=states), space, event, ages, until)


class PartBatch:
    """Some parts, whose histories are run only as far as the terms need."""

    def __init__(
        self, population: Population, watched: WatchedStates | None, points: Array
    ) -> None:
        self.points, self._population, self._watched = points, population, watched
        self._removals: dict[float, tuple[Array, Array]] = {}
        self._kept: dict[tuple[float, ...], Array] = {}
        self._most = max(_MOST_KEPT_VALUES // max(points.shape[1], 1), 4)

    @cached_property
    def _ages(self) -> FailureAges:
        assert self._watched is not None
        return FailureAges(self._watched, self.points)

    @property
    def _watches_the_part(self) -> bool:
        """Whether the part can fail in a way that its limit state does not cover."""
        return self._watched is not None and PART in self._watched.ages

    def inspect(self, ages: Iterable[float]) -> None:
        """Work out what planned inspections at these ages do, in one run of the model."""
        ages = set(ages)
        if not (new := sorted(ages - self._removals.keys())):
            return
        if len(self._removals) + len(new) > self._most:
            self._removals = {age: each for age, each in self._removals.items() if age in ages}
        sizes = evaluator(self._population.trace, self._population.planned_sizes(new))
        for age, size in zip(new, sizes(self.points), strict=True):
            removed, kept = self._population.removal(self.points, size)
            if self._watches_the_part:  # A part that has failed is not inspected.
                kept = np.where(self._ages.has_failed(PART, age), 1.0, kept)
            self._removals[age] = removed, kept

    def _chance_kept(self, passed: tuple[float, ...]) -> Array:
        if passed not in self._kept:
            last = self._removals[passed[-1]][1]
            chance = self._chance_kept(passed[:-1]) * last if len(passed) > 1 else last
            if len(self._kept) >= self._most:
                del self._kept[next(iter(self._kept))]
            self._kept[passed] = chance
        return self._kept[passed]

    def has_reached(self, age: float) -> Mask:
        """Return which of the parts have reached the limit state by an age."""
        return self._ages.has_failed(STATE, age)

    def values(self, term: Term) -> Array:
        """Return a term in each part. Its inspections must have been worked out."""
        holds = np.ones(self.points.shape[1], bool)
        if term.by is not None:
            holds &= self.has_reached(term.by)
        if term.after is not None:
            holds &= ~self.has_reached(term.after)
        if term.intact_at is not None and self._watches_the_part:
            holds &= ~self._ages.has_failed(PART, term.intact_at)
        values = holds * self._chance_kept(term.passed) if term.passed else holds.astype(float)
        return values if term.removed_at is None else values * self._removals[term.removed_at][0]
