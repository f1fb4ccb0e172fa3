"""What the test needs of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from differential.samples import Lognormal, Samples


@dataclass(frozen=True)
class Limit:
    """A limit state on an output, as the case gives it."""

    output: str
    side: str  # "above" or "below"
    value: float
    kind: str | None = None  # of quantity
    has_age: bool = True

    def written(self, units):
        return {"output": self.output, self.side: units.write(self.value, self.kind)}


class Subject(ABC):
    model: str
    loading = None
    typical_life: float
    age_kind: str | None = "time"  # None where age is a count of cycles or a strain
    has_life = True  # the output `life` is the age at the limit state `failure`
    has_noise = False
    is_costly = False  # cfcli follows a history for each sample, so methods get less to do
    under_events = frozenset()  # the limit states that only an event can reach
    locations = ()

    def __init__(self, rng):
        self.variables: dict[str, Lognormal] = {}
        self.limits: dict[str, Limit] = {}
        self.draw(rng)

    @abstractmethod
    def draw(self, rng):
        """Choose the loading, the constants, the variables and the limits at random."""

    @abstractmethod
    def sections(self, units):
        """The model's own sections of the case."""

    @abstractmethod
    def ages_reached(self, x):
        """The age at which each sample reaches each limit state, or infinity.

        A limit state without an age is reached at zero or never.
        """

    def use(self, loading, rng):
        """Take this loading, and perhaps a random factor on all its stresses."""
        self.loading, self.typical_life = loading, loading.typical_life
        self.age_kind = None if loading.in_cycles else "time"
        if rng.random() < 0.5:
            self.variables["load"] = Lognormal(1.0, rng.uniform(0.01, 0.04))

    def written_loading(self, units, block_keys=None):
        factor = "load" if "load" in self.variables else None
        return self.loading.written(units, block_keys, factor=factor)

    @property
    def horizon(self):
        """The age to which the brute force follows its samples."""
        return min(3 * self.typical_life, self.loading.end if self.loading else float("inf"))

    @property
    def medians(self):
        return Samples(self.variables)
