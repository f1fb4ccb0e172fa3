"""What a law of damage provides. The rest of a damage model is the same for all."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.core.noise import Criterion, DiffusionProcess
from cfcli.core.plots import CurvePlot
from cfcli.core.tables import Row
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.loading.sequence import Schedule
from cfcli.materials.life.constants import Conditions
from cfcli.models.damage.schema import DamageMaterial

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord

AgeOfEach = Age | Array


class Evolution(ABC):
    """The damage of a batch of samples along age. A level is a value of the damage."""

    @abstractmethod
    def damage(self, age: AgeOfEach) -> Array:
        """Return the damage at an age."""

    @abstractmethod
    def life(self, level: Array) -> Array:
        """Return the age at which it reaches the level; infinite if it never does."""

    @abstractmethod
    def margin(self, age: AgeOfEach, level: Array) -> Array:
        """Return a margin against reaching the level by an age, nearly linear in the inputs."""

    def smooth_life(self, level: Array) -> Array:
        """Return the life without rounding it to a whole cycle."""
        return self.life(level)

    @abstractmethod
    def noisy_damage(self, age: AgeOfEach, z: Array) -> Array:
        """Return the quantile Φ(z) of the damage with its noise."""

    @abstractmethod
    def index(self, age: AgeOfEach, level: Array, criterion: Criterion) -> Array:
        """Return −Φ⁻¹ of the probability that the noisy damage has reached the level."""

    @abstractmethod
    def negative_increment(self, age: AgeOfEach, interval: float) -> Array:
        """Return the probability that the noisy damage falls over the interval."""


class DamageLaw(ABC):
    """A law of continuum damage, with the material and the loading that it acts on."""

    is_discrete: ClassVar[bool] = False
    accuracy: ClassVar[float] = 0.0  # the relative error that it may put into a probability

    material: DamageMaterial
    schedule: Schedule

    @property
    def clock(self) -> str:
        """The unit of age."""
        return self.schedule.clock

    @abstractmethod
    def conditions(self, x: Inputs) -> Conditions:
        """Return the first block's conditions, at which stiffness and strength are given."""

    @abstractmethod
    def initial(self, x: Inputs) -> Real:
        """Return the damage at age zero."""

    @abstractmethod
    def critical(self, x: Inputs) -> Real:
        """Return the damage at which the part fails."""

    def age_step(self, x: Inputs) -> float:
        """Return the age that one cycle takes, or 0 if the damage grows continuously."""
        return 0.0

    def inaccuracy(self, age: Age) -> float:
        """Return what `Model.inaccuracy` does."""
        return 0.0

    @property
    def records(self) -> Sequence[ReducedRecord]:
        """What `WatchedModel.records` is."""
        return []

    def open_cycles_share(self, age: float) -> float:
        """Return what `Model.open_cycles_share` does."""
        return 0.0

    def life_inaccuracy(self, life: float) -> float:
        """Return what `Model.life_inaccuracy` does."""
        return 0.0

    @property
    def batch(self) -> int:
        """The most samples to evolve at once."""
        return 2**20

    def origin(self, x: Inputs) -> Real:
        """Return the age at which the schedule starts."""
        return 0.0

    @abstractmethod
    def evolution(self, x: Inputs, count: int) -> Evolution:
        """Return the damage of a batch of samples along age. This reads all the inputs."""

    @abstractmethod
    def cost(self, criterion: Criterion | None) -> float:
        """Return roughly the nanoseconds of one answer for one sample."""

    @abstractmethod
    def lacks_formula(self, criterion: Criterion) -> str | None:
        """Return what `Noise.lacks_formula` does."""

    @abstractmethod
    def walk(self, *, in_damage: bool) -> DiffusionProcess:
        """Return what `Noise.walk` does."""

    def further_outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        """Return the law's own outputs, which are those of the damage without its noise."""
        return []

    def curve_plots(self) -> list[CurvePlot]:
        """Return how a report is to draw the tables of `curves`."""
        return []

    def curves(self, x: Inputs) -> list[Row]:
        """Return what `Model.curves` does."""
        return []
