"""A limit state whose probability is known at every age, given most of its random inputs.

A solver then averages those probabilities, so one set of samples serves a whole curve.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import field
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from cfcli.core.model import LimitState
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.tracing import Symbol
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True)
class ConditionalProbabilities:
    """The probabilities of failure given each sample's inputs, as (age, sample).

    Each may be an unbiased estimate in place of the value.
    """

    failed: Array
    density: Array | None = None  # of the age at failure
    with_count: dict[int, Array] = field(default_factory=dict)  # of failure and that many events
    simulation_cost: float = 0.0  # roughly the nanoseconds that it took for each sample


@dataclass(eq=False)
class Undefined:
    """What becomes of a NaN, and the inputs at which the first one was met."""

    fails: bool = True
    inputs: dict[str, float] | None = None

    def settled(self, chance: Real, values: Real, x: Inputs) -> Real:
        """Return the chance of failure, which is certain where the values are NaN.

        A trace keeps its NaN, so that `GridFunction` comes back here with arrays.
        """
        if isinstance(values, Symbol) or not (found := np.isnan(values)).any():
            return chance
        first = tuple(np.argwhere(found)[0])
        self.inputs = self.inputs or {
            name: float(np.broadcast_to(value, found.shape)[first])
            for name, value in x.items()
            if np.size(value) in (1, found.shape[-1])
        }
        return np.where(found, self.fails, chance)


class Conditional(ABC):
    """A limit state whose probability given some inputs is known, so that a method averages it."""

    names: Sequence[str]  # the inputs to average over
    has_quadrature: bool = False
    simulates: bool = False
    counts: Sequence[int] = ()  # of events, for each of which the probability is wanted

    @cached_property
    def undefined(self) -> Undefined:
        """The record of any inputs at which it met a NaN."""
        return Undefined()

    @property
    def most_simulation_cost(self) -> float:
        """The most that a `simulation_cost` may be, which `cost` then leaves out; or else zero."""
        return 0.0

    @abstractmethod
    def chances(
        self, x: Inputs, size: int, ages: Array, fineness: float, rng: np.random.Generator | None
    ) -> ConditionalProbabilities:
        """Return its probabilities at rising ages.

        Without a generator, the part that must be simulated is left out.
        """

    @abstractmethod
    def guide(self, x: Inputs, age: float) -> Real:
        """Return a margin of all inputs, whose design points show where the probability is."""

    @abstractmethod
    def cost(self, ages: int, fineness: float) -> float:
        """Return roughly the nanoseconds of one sample."""

    def repeated_inputs(self, age: float) -> tuple[Sequence[str], float]:
        """Return those of `names` that a part meets anew many times, and how often by this age."""
        return (), 1.0

    def compiled(self) -> Conditional:
        """Return a form that takes longer to start, and less for each sample."""
        return self._compiled

    @cached_property
    def _compiled(self) -> Conditional:
        twin = self._with_compiled_code()
        twin.undefined = self.undefined
        return twin

    @abstractmethod
    def _with_compiled_code(self) -> Conditional: ...

    def arrivals(self, x: Inputs, ages: Array) -> tuple[Array, Array] | None:
        """Return the rate of any events and their expected number, each as (age, sample)."""
        return None


@runtime_checkable
class MayBeConditional(Protocol):
    """A limit state that may offer a `Conditional` in place of its margin."""

    def conditional(self, space: RandomSpace) -> Conditional | None:
        """Return its conditional form over these inputs, if it has one."""


def conditional_of(state: LimitState, space: RandomSpace) -> Conditional | None:
    """Return the conditional form of any limit state, or None if it has none."""
    return state.conditional(space) if isinstance(state, MayBeConditional) else None


def count_chance(count: int, expected: Real) -> Array:
    """Return the probability that a Poisson number with this mean equals the count."""
    from scipy.special import gammaln, xlogy

    chance: Array = np.exp(xlogy(count, expected) - expected - gammaln(count + 1))
    return chance
