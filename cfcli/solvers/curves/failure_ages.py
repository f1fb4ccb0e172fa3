"""The age at which each point of a sample fails, found only as closely as the questions need."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from cfcli.core.event import Age, Event
from cfcli.core.problem import Problem, trace_over
from cfcli.graph.arrays import HUGE, Array, Mask, Real
from cfcli.graph.evaluation import evaluator
from cfcli.graph.tracing import Trace
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# Ages are sorted and compared here, so the end of a loading that runs once needs a number.
END_OF_LOADING = HUGE
# A life this near to an age may be on either side of it, and the margin at that age decides.
_ROUNDING = 1e-9


def as_number(age: Age) -> float:
    """Return the age, with a number in place of the end of the loading."""
    return END_OF_LOADING if age is None else age


def as_age(number: float) -> Age:
    """Return the age that `as_number` gave this number for."""
    return None if number == END_OF_LOADING else number


@dataclass(frozen=True, eq=False)
class WatchedStates:
    """The limit states that a sample is to serve, which all read the same random inputs."""

    problem: Problem
    space: RandomSpace
    event: Callable[[str, float], Event]  # the failure of a limit state by an age
    ages: Mapping[str, Sequence[float]]  # at which each is sure to be asked, in rising order
    lives_until: float | None = None  # how far a life is followed, if further than those ages

    @property
    def margins(self) -> list[Real]:
        """The traced margin of each limit state at its oldest age."""
        return [self.event(name, ages[-1]).traced for name, ages in self.ages.items()]

    @property
    def horizon(self) -> float:
        """The age up to which a first run follows each life."""
        return self.lives_until or max(ages[-1] for ages in self.ages.values())

    def first_brackets(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Yield, for each limit state, an age that each point outlasts and one by which it fails.

        They all come from one run of the model. A NaN leaves its point undecided, so that the
        event's own margin meets it and reports it.
        """
        gives_life, evaluate = self._first_run
        for ages, is_life, values in zip(
            self.ages.values(), gives_life, evaluate(points), strict=True
        ):
            if is_life:
                safe = np.minimum(np.nextafter(values * (1 - _ROUNDING), -math.inf), self.horizon)
                failed = values * (1 + _ROUNDING)
            else:
                safe = np.where(values > 0, ages[-1], -math.inf)
                failed = np.where(values <= 0, ages[-1], math.inf)
            yield (
                np.where(np.isnan(values), -math.inf, safe),
                np.where(np.isnan(values), math.inf, failed),
            )

    @cached_property
    def _first_run(self) -> tuple[list[bool], Callable[[Array], Array]]:
        """Each limit state's life within the horizon if it has one, or else its oldest margin."""
        trace = Trace(self.space.dimension)
        # The inputs outside its space change nothing, but a model may still look them up.
        unused = trace_over(self.problem.space, lambda _: [])[2]
        x, gives_life, wanted = {**unused, **self.space.physical(trace.inputs)}, [], []
        for name, ages in self.ages.items():
            state = self.problem.limit_states[name]
            with np.errstate(all="ignore"):
                life = state.life_within(x, as_age(self.horizon))
                wanted.append(state.margin(x, as_age(ages[-1])) if life is None else life)
            gives_life.append(life is not None)
        return gives_life, evaluator(trace, wanted)


class FailureAges:
    """Keeps two ages for each point and limit state: one it outlasts, and one it has failed by.

    A part that has failed stays failed, so only the points between the two need a margin.
    """

    def __init__(self, watched: WatchedStates, points: Array) -> None:
        self._watched = watched
        self.points = np.empty((len(points), 0))
        self._safe_until = {name: np.empty(0) for name in watched.ages}
        self._failed_by = {name: np.empty(0) for name in watched.ages}
        self.extend(points)

    def extend(self, points: Array) -> None:
        """Add points, given as (dimension, n)."""
        self.points = np.hstack([self.points, points])
        brackets = self._watched.first_brackets(points)
        for (name, ages), (safe, failed) in zip(self._watched.ages.items(), brackets, strict=True):
            self._safe_until[name] = np.append(self._safe_until[name], safe)
            self._failed_by[name] = np.append(self._failed_by[name], failed)
            for age in (ages[-1], *_middle_first(ages[:-1])):
                self.has_failed(name, age)

    def has_failed(self, name: str, age: float) -> Mask:
        """Return which points have reached a limit state by an age."""
        safe_until, failed_by = self._safe_until[name], self._failed_by[name]
        (undecided,) = np.nonzero((safe_until < age) & (age < failed_by))
        if undecided.size:
            fails = self._watched.event(name, age).contains(self.points[:, undecided])
            failed_by[undecided[fails]], safe_until[undecided[~fails]] = age, age
        return failed_by <= age


def _middle_first(ages: Sequence[float]) -> Iterator[float]:
    """Yield the ages in the order of a bisection, so that each point meets few of them."""
    if ages:
        middle = len(ages) // 2
        yield ages[middle]
        yield from _middle_first(ages[:middle])
        yield from _middle_first(ages[middle + 1 :])
