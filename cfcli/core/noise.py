"""What passes between a model whose damage has noise and the solvers.

Where the probability of failure given the other inputs is known, Φ(−β), the noise is one more
standard normal Z with the margin β − Z, and every general method applies. Otherwise its paths are
simulated as a `DiffusionProcess`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from cfcli.core.event import Age
from cfcli.core.problem import Output, PlainNumber, Problem
from cfcli.graph.arrays import Array, Inputs, Mask, Real
from cfcli.probability.marginals import Normal

Criterion = Literal["first_passage", "exceedance"]

# The name of Z, by which a model also knows the criterion.
NOISE: Mapping[Criterion, str] = {
    "first_passage": "material.noise",
    "exceedance": "material.noise (exceedance)",
}


@dataclass(frozen=True, slots=True)
class PathSegment:
    """A stretch of one stage, in that stage's own time, for each sample."""

    stage: int
    start: Array
    span: Array
    age_at: Callable[[Array], Array]
    observed: tuple[int, Mask] | None = None  # an age's index, and the samples that end at it


class DiffusionProcess(ABC):
    """dy = drift dt + diffusion dW, in Itô's sense. It fails when y falls to a barrier."""

    is_discrete: bool = False  # a step is then one unit of time, and nothing happens within it
    floor: float = -np.inf  # where a path stays

    @abstractmethod
    def start(self, x: Inputs) -> Real: ...

    @abstractmethod
    def coefficients(self, stage: int, x: Inputs, y: Real, t: Real, dt: Real) -> tuple[Real, Real]:
        """The drift and the diffusion. The step may serve to tame a singular drift."""

    @abstractmethod
    def barrier(self, x: Inputs, t: Real, damage: Real) -> Real:
        """The y at which the damage has this value."""

    @abstractmethod
    def damage(self, x: Inputs, t: Real, y: Real) -> Real: ...


@runtime_checkable
class Barrier(Protocol):
    """A limit state that is reached a delay after the damage first comes to a level."""

    def level(self, x: Inputs) -> Real: ...

    def delay(self, x: Inputs) -> Real: ...


class Noise(ABC):
    names: Sequence[str]  # the random inputs that the damage depends on

    @abstractmethod
    def lacks_formula(self, criterion: Criterion) -> str | None:
        """Why the probability given the other inputs is not known, if it is not."""

    @abstractmethod
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        """In the variable that makes the noise additive, or else in the damage itself."""

    @abstractmethod
    def pace(self, x: Inputs) -> Real:
        """About how long the damage takes to become critical."""

    @abstractmethod
    def legs(
        self, x: Inputs, pace: Array, ages: Sequence[Age], horizon: float
    ) -> Iterator[PathSegment]:
        """Through the ages, which rise, and on to the horizon or the end of the loading."""

    @abstractmethod
    def report(self, x: Inputs, damages: Mapping[Age, Real], life: Real) -> list[Output]:
        """The outputs of paths with these damages, which first became critical at this age."""

    @abstractmethod
    def negative_increments(self, x: Inputs, ages: Sequence[Age]) -> tuple[float, list[Real]]:
        """An interval, and the probability at each age that the damage falls over it."""


@runtime_checkable
class MayHaveNoise(Protocol):
    @property
    def noise(self) -> Noise | None: ...


def noise_of(problem: Problem) -> Noise | None:
    return problem.model.noise if isinstance(problem.model, MayHaveNoise) else None


def with_normal(problem: Problem, name: str) -> Problem:
    """With one more input, an independent standard normal."""
    space = problem.space.joined(name, Normal(0.0, 1.0))
    return replace(problem, space=space, units={**problem.units, name: PlainNumber()})
