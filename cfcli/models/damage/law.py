"""What a law of damage provides. The rest of a damage model is the same for all."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from cfcli.core.event import Age
from cfcli.core.noise import Criterion, DiffusionProcess
from cfcli.core.plots import CurvePlot
from cfcli.core.problem import Output
from cfcli.core.tables import Row
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.loading.sequence import Schedule
from cfcli.materials.life.constants import Conditions
from cfcli.models.damage.schema import DamageMaterial

AgeOfEach = Age | Array


class Evolution(ABC):
    """The damage of a batch of samples along age. A level is a value of the damage."""

    @abstractmethod
    def damage(self, age: AgeOfEach) -> Array: ...

    @abstractmethod
    def life(self, level: Array) -> Array:
        """The age at which it reaches the level; infinite if it never does."""

    @abstractmethod
    def margin(self, age: AgeOfEach, level: Array) -> Array:
        """At or below zero once it has, and as nearly linear in the inputs as can be."""

    def smooth_life(self, level: Array) -> Array:
        """Without rounding to a whole cycle."""
        return self.life(level)

    @abstractmethod
    def noisy_damage(self, age: AgeOfEach, z: Array) -> Array:
        """The quantile Φ(z) of the damage with its noise."""

    @abstractmethod
    def index(self, age: AgeOfEach, level: Array, criterion: Criterion) -> Array:
        """−Φ⁻¹ of the probability that the noisy damage has reached the level."""

    @abstractmethod
    def negative_increment(self, age: AgeOfEach, interval: float) -> Array:
        """The probability that the noisy damage falls over the interval."""


class DamageLaw(ABC):
    is_discrete: ClassVar[bool] = False
    accuracy: ClassVar[float] = 0.0  # the relative error that it may put into a probability

    material: DamageMaterial
    schedule: Schedule

    @property
    def clock(self) -> str:
        return self.schedule.clock

    @abstractmethod
    def conditions(self, x: Inputs) -> Conditions:
        """Those of the first block, at which the stiffness and the strength are given."""

    @abstractmethod
    def initial(self, x: Inputs) -> Real: ...

    @abstractmethod
    def critical(self, x: Inputs) -> Real: ...

    def age_step(self, x: Inputs) -> float:
        return 0.0

    def inaccuracy(self, age: Age) -> float:
        """As that of a model."""
        return 0.0

    def life_inaccuracy(self, life: float) -> float:
        """As that of a model."""
        return 0.0

    @property
    def batch(self) -> int:
        """The most samples to evolve at once."""
        return 2**20

    def origin(self, x: Inputs) -> Real:
        """The age at which the schedule starts."""
        return 0.0

    @abstractmethod
    def evolution(self, x: Inputs, count: int) -> Evolution:
        """It reads all its inputs when it is made."""

    @abstractmethod
    def cost(self, criterion: Criterion | None) -> float:
        """Roughly the nanoseconds of one answer for one sample."""

    @abstractmethod
    def lacks_formula(self, criterion: Criterion) -> str | None: ...

    @abstractmethod
    def walk(self, *, in_damage: bool) -> DiffusionProcess: ...

    def further_outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        """Of the damage without its noise."""
        return []

    def curve_plots(self) -> list[CurvePlot]:
        """Return how a report is to draw the tables of `curves`."""
        return []

    def curves(self, x: Inputs) -> list[Row]:
        return []
