"""The smallest model and the smallest method, which docs/architecture.md offers as patterns."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from cfcli.core.model import LimitState, Output
from cfcli.inputs.schema import POSITIVE, whole
from cfcli.inputs.units.quantities import LENGTH, TIME
from cfcli.inputs.values import Value, value
from cfcli.models.definition import ModelDefinition, OutputKind, WatchedModel
from cfcli.solvers.event_method import BoundedMethod
from cfcli.solvers.method import Seed
from cfcli.solvers.sampling.binomial import proportion


class ThinningWall(ModelDefinition):
    """A wall that loses thickness at a steady rate."""

    model: Literal["thinning_wall"]
    wall: Annotated[Value, value(LENGTH, POSITIVE)]
    """The thickness when new."""
    rate: Annotated[Value, value(LENGTH / TIME)]
    """The loss of thickness in a unit of time."""

    def build(self, scope):
        return ThinningWallModel(self.wall, self.rate)


@dataclass(eq=False)
class ThinningWallModel(WatchedModel, LimitState):
    """The model is its own limit state, since it has only one."""

    wall: Value
    rate: Value

    clock = "h"  # Age is a time.
    end = None  # The thinning goes on for ever.

    def thickness(self, x, age):
        """`x` holds the random inputs, as arrays or as symbols that are being traced."""
        return self.wall.at(x) - self.rate.at(x) * age

    @property
    def output_kinds(self):
        return {"thickness": OutputKind(LENGTH.reported)}

    def outputs(self, x, ages):
        return [Output("thickness", age, "mm", self.thickness(x, age)) for age in ages]

    @property
    def limit_states(self):
        return {"failure": self}

    def margin(self, x, age):
        return self.thickness(x, age)


class Counting(BoundedMethod):
    """Counts the failures among plain samples."""

    method: Literal["counting"]
    samples: Annotated[int, whole(100, 10**7)] = 100_000
    """How many samples to draw for each row."""
    seed: Seed = 0
    """The same seed gives the same numbers."""

    def probability(self, event, tolerance, seed):
        """An event is a set of standard normal points, which it takes as columns."""
        points = np.random.default_rng(seed).standard_normal((event.dimension, self.samples))
        return proportion(int(event.contains(points).sum()), self.samples)
