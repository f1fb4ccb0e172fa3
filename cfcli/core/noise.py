"""What passes between a model whose damage has noise and the solvers.

Where the probability of failure given the other inputs is known, Φ(−β), the noise is one more
standard normal Z with the margin β − Z, and every general method applies. Otherwise its paths are
simulated as a `DiffusionProcess`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.core.problem import PlainNumber, Problem
from cfcli.graph.arrays import Array, Inputs, Mask, Real
from cfcli.probability.marginals import Normal
from cfcli.quick_dataclass import dataclass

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
    def start(self, x: Inputs) -> Real:
        """Return y at age zero."""

    @abstractmethod
    def coefficients(self, stage: int, x: Inputs, y: Real, t: Real, dt: Real) -> tuple[Real, Real]:
        """Return the drift and the diffusion. The step may serve to tame a singular drift."""

    @abstractmethod
    def barrier(self, x: Inputs, t: Real, damage: Real) -> Real:
        """Return the y at which the damage has this value."""

    @abstractmethod
    def damage(self, x: Inputs, t: Real, y: Real) -> Real:
        """Return the damage that y stands for at the time t."""


@runtime_checkable
class Barrier(Protocol):
    """A limit state that is reached a delay after the damage first comes to a level."""

    def level(self, x: Inputs) -> Real:
        """Return the damage at which the delay starts."""

    def delay(self, x: Inputs) -> Real:
        """Return the time from that damage to the failure, such as the life of a crack."""


class Noise(ABC):
    """The random fluctuation of a model's damage along age."""

    names: Sequence[str]  # the random inputs that the damage depends on

    @abstractmethod
    def lacks_formula(self, criterion: Criterion) -> str | None:
        """Return why the probability given the other inputs is not known, if it is not."""

    @abstractmethod
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        """Return its process, in the damage or in the variable that makes the noise additive."""

    @abstractmethod
    def pace(self, x: Inputs) -> Real:
        """Return about how long the damage takes to become critical."""

    @abstractmethod
    def legs(
        self, x: Inputs, pace: Array, ages: Sequence[Age], horizon: float
    ) -> Iterator[PathSegment]:
        """Yield the segments of a path through rising ages, and on to the horizon or the end."""

    @abstractmethod
    def report(self, x: Inputs, damages: Mapping[Age, Real], life: Real) -> list[Output]:
        """Return the outputs of paths with these damages, which became critical at this age."""

    @abstractmethod
    def negative_increments(self, x: Inputs, ages: Sequence[Age]) -> tuple[float, list[Real]]:
        """Return an interval, and the probability at each age that the damage falls over it."""


@runtime_checkable
class MayHaveNoise(Protocol):
    """A model whose damage can have noise."""

    @property
    def noise(self) -> Noise | None:
        """Its noise, if the case gives it any."""


def noise_of(problem: Problem) -> Noise | None:
    """Return the noise of a problem's model, or None if it has none."""
    return problem.model.noise if isinstance(problem.model, MayHaveNoise) else None


def with_normal(problem: Problem, name: str) -> Problem:
    """Return the problem with one more input, an independent standard normal."""
    space = problem.space.joined(name, Normal(0.0, 1.0))
    units, new_part = {**problem.units, name: PlainNumber()}, problem.new_part
    return replace(
        problem, space=space, units=units, new_part=new_part and with_normal(new_part, name)
    )
