"""What a model offers to the solvers: its outputs, its limit states, and its doubts about them.

A model computes outputs and margins from physical inputs, with NumPy arithmetic only.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from cfcli.core.event import Age
from cfcli.core.notes import Note
from cfcli.core.plots import FailureDiagram, TablePlot
from cfcli.core.tables import OutputRole, Row
from cfcli.graph.arrays import Array, Indices, Inputs, Real
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.probability.equicorrelated import EquicorrelatedInputs

FEW_LOCATIONS = 12  # up to which each gets all that a part of its own would


@dataclass(frozen=True, slots=True)
class Output:
    """One output of a model at one age, with its value in each sample."""

    name: str
    age: Age
    unit: str
    value: Real  # in that unit
    ended: Real = 0.0  # 1 where the part was gone before; the value is then the last it had
    doubt: str = ""  # about a fixed value
    role: OutputRole = OutputRole.OTHER


@dataclass(frozen=True, slots=True, kw_only=True)
class ValidityFlag:
    """Something that befalls a share of the samples, and that the reader must hear of."""

    name: str
    age: Age
    after: str | None  # the block after which it is judged, in place of an age
    note: str  # completes "in 3% of the samples, ..."
    key: Any  # for the model's own use
    outputs: frozenset[str] = frozenset()  # that it casts doubt on
    limit_states: frozenset[str] = frozenset()  # likewise, or the outputs that those watch
    # If given, it casts doubt on a probability only where over this share of the failures raise it.
    tolerated: float = 0.0


@dataclass(frozen=True, slots=True)
class Caveat:
    """A reason to doubt a result that lies in the case, not in the method."""

    chance: float  # that a sample is affected; 0 is a remark that marks no row
    note: Note
    safe_side: bool = False  # the samples affected are far from failure
    unbounded: bool = False  # the probability may lie above its numerical bound
    # It is positive in the samples that are affected, if the caveat can tell which those are.
    excess: Callable[[Inputs], Real] | None = field(default=None, compare=False)
    # If it holds at only some locations: those, each with the factor by which it may understate.
    exposed: Mapping[str, float] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, slots=True)
class Portion:
    """A part of a limit state that its name does not suggest, so that its rows must size it."""

    description: str  # completes "about 40% of this probability is ..."
    holds: Callable[[Inputs, Age], Real]  # 1 in the failed samples that belong to it, or else 0


@dataclass(frozen=True, slots=True)
class Proration:
    """Bounds on what the order of the loads can change, in a model that prorates a part period."""

    damage_share: Callable[[Age], float]  # the most by which it changes the damage by an age
    life_shift: Callable[[float], float]  # the most by which it moves a life, in units of age

    @staticmethod
    def largest(several: Sequence[Proration]) -> Proration | None:
        """Return the bounds that hold for all of several loadings, or None if there are none."""
        if not several:
            return None
        return Proration(
            lambda age: max(each.damage_share(age) for each in several),
            lambda life: max(each.life_shift(life) for each in several),
        )


@dataclass(frozen=True, slots=True)
class NeglectedEffect:
    """Something that a model leaves out. Rows that would change with it get a warning."""

    note: str
    model: Model  # the same model with the effect included, which gives the same outputs
    counterpart: Callable[[LimitState], LimitState]  # in that model, with the failures it adds
    applies: Callable[[Inputs, Age], Real]  # 0 in the samples whose failure has another cause
    proration: Proration | None = None  # if the effect is the order of the loads within a period


class LimitState(ABC):
    """A way in which a part can fail, given by a margin that falls to zero when it does."""

    @abstractmethod
    def margin(self, x: Inputs, age: Age) -> Real:
        """Return a value that is at or below zero in the samples that have failed by this age."""

    @property
    def has_age(self) -> bool:
        """Whether it depends on the age at all."""
        return True

    @property
    def is_forecast(self) -> bool:
        """Whether it depends on what happens later, as a limit on the life does."""
        return False

    @property
    def is_competing(self) -> bool:
        """Whether it is a way to fail that a part which has failed in another way never reaches."""
        return False

    @property
    def is_by_events(self) -> bool:
        """Whether it is reached when a random event comes, so that its age is not in the inputs."""
        return False

    @property
    def takes_arrays_of_ages(self) -> bool:
        """Whether `margin` also takes an array of ages, so that each location can have its own."""
        return False

    @property
    def has_own_survival(self) -> bool:
        """Whether a part's survival to an age can be stated as not having reached this by then."""
        competes = any(member.is_competing for member in self.members)
        return self.has_age and not self.is_forecast and not competes

    @property
    def failure_age(self) -> float | None:
        """A fixed age, if this limit state is the same event as the part's failure by that age."""
        return None

    def late_margin(self, x: Inputs, age: Age, since: float) -> Real | None:
        """Return a margin of being reached after `since`, if that at `age` is no guide to it."""
        return None

    def life_within(self, x: Inputs, horizon: Age) -> Real | None:
        """Return the age at which each sample reaches it, if one run to the horizon tells that.

        It may be infinite for a sample that outlasts the horizon. None leaves a solver to find
        those ages from the margin, which takes a few runs for each sample.
        """
        return None

    def margin_inaccuracy(self, model: Model, age: Age) -> float:
        """Return the relative error that its approximations may put into a probability."""
        return model.inaccuracy(age)

    @property
    def is_solved_by_default(self) -> bool:
        """Whether an analysis solves it without having named it under `limit_states`."""
        return True

    @property
    def portion(self) -> Portion | None:
        """The part of it that its name does not suggest, if it has one."""
        return None

    @property
    def subjects(self) -> frozenset[str]:
        """The model's outputs and limit states that it is made of."""
        return frozenset()

    @property
    def lacks_margin(self) -> str | None:
        """Why it can be solved only by averaging a conditional probability, if so."""
        return None

    @property
    def members(self) -> list[LimitState]:
        """The single limit states that it is a system of."""
        return [self]

    def includes(self, other: LimitState) -> bool:
        """Return whether a part that has reached the other one is sure to have reached this."""
        return self == other

    def in_model(self, model: Any) -> LimitState:
        """Return the same limit state in a variant of its model, by default by its name."""
        (name,) = self.subjects
        state: LimitState = model.limit_states[name]
        return state

    def joined(self, value_of: Callable[[Any], Real]) -> Real:
        """Return its margin from those of its members, or its life from theirs."""
        return value_of(self)

    def caveats(self, age: Age) -> list[Caveat]:
        """Return the reasons to doubt its probability at this age."""
        return []

    def within(self, space: RandomSpace) -> RandomSpace:
        """Return the space without the inputs that it does not read, where those are very many."""
        return space


@runtime_checkable
class HasLife(Protocol):
    """A limit state that knows when it is reached, so that one evaluation serves every age."""

    def life(self, x: Inputs) -> Real:
        """Return the age at which each sample fails; infinite if it never does."""


@runtime_checkable
class ScalesWithDamage(Protocol):
    """A limit state whose margin is minus the logarithm of a damage.

    Where the random inputs can scale every damage rate together, the probability of failure
    along that direction has a closed form.
    """

    def log_rates(self, x: Inputs) -> tuple[list[Real], list[Real]]:
        """Return ln of the damage rates, and the other values that the margin depends on.

        Adding c to all the first, with the others unchanged, lowers the margin by c.
        """


class Model(ABC):
    """The physics of a case: its outputs and limit states, as functions of the random inputs."""

    clock: str | None  # the unit of age, "" for a plain number; None if nothing has an age
    end: float | None  # the age at which the loading ends, at median inputs; None if never
    past_end: float | None = None  # likewise for its past, if the loading has a past and a future
    age_step: float = 0.0  # where failure comes only at whole steps of age, such as cycles
    is_described: bool = False  # integration gives the statistics of its outputs too

    @property
    def limit_states(self) -> Mapping[str, LimitState]:
        """The model's own limit states, by name. A case may add others."""
        return {}

    @property
    @abstractmethod
    def output_names(self) -> list[str]:
        """The names of all its outputs."""

    @abstractmethod
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        """Return every output: at each of the ages, or once if it has no age."""

    def output_at(self, x: Inputs, name: str, ages: Sequence[Age]) -> list[Output]:
        """Return one output: at each of the ages, or once if it has no age."""
        return [output for output in self.outputs(x, ages) if output.name == name]

    def role_of(self, output: str) -> OutputRole:
        """Return the role of the output of this name; an unknown name has no special role."""
        return OutputRole.OTHER

    def mechanism(self, x: Inputs, age: Age, location: str = "") -> str | None:
        """Return what drives one part towards failure by an age, if several things can.

        The words complete "the governing mechanism is ...". The inputs are fixed.
        """
        return None

    def validity_flags(self, ages: Sequence[Age]) -> list[ValidityFlag]:
        """Return what may befall a sample by these ages that the reader must hear of."""
        return []

    def excesses(self, x: Inputs, validity_flags: Sequence[ValidityFlag]) -> list[Real]:
        """Return, for each flag, a value that is positive in the samples that raise it."""
        return []

    @property
    def neglected_effect(self) -> NeglectedEffect | None:
        """An effect that it leaves out but can size, if there is one."""
        return None

    def curves(self, x: Inputs) -> list[Row]:
        """Return the model's own tables of how one sample changes with age."""
        return []

    def own_rows(self) -> Sequence[Row]:
        """Return the model's tables that no method changes, which every analysis then has."""
        return []

    @property
    def table_plots(self) -> Sequence[TablePlot]:
        """How a report is to draw the model's own tables."""
        return []

    @property
    def failure_diagram(self) -> FailureDiagram | None:
        """The diagram on which a report shows how near the part is to failure, if there is one."""
        return None

    def inaccuracy(self, age: Age) -> float:
        """Return the relative error that a reduced loading may put into a probability."""
        return 0.0

    def life_inaccuracy(self, life: float) -> float:
        """Return by what share a reduced loading shortens this life; negative if it lengthens."""
        return 0.0

    def open_cycles_share(self, age: float) -> float:
        """Return the damage of a record's cycles that are still open, as a share of the rest.

        It is negative where more of them is counted than has happened.
        """
        return 0.0

    def latest_life(self, lower: float, upper: float) -> float:
        """Return the upper bound of a life between these, with any delay that it ignores."""
        return upper

    def prepare(self) -> None:  # noqa: B027
        """Import and compile, so that neither counts as solving time."""


@dataclass(frozen=True, eq=False)
class OwnAges:
    """An age for each location of a part, in place of one for them all."""

    values: Array


class MultiLocationModel(Model):
    """A model of many locations, of which the part has failed once any has."""

    mode: str = "failure"  # the name of the limit state that any location reaching it reaches
    locations: Sequence[str]  # the name of that limit state at each location
    copies: EquicorrelatedInputs  # the inputs of one location, and how they differ between two

    @abstractmethod
    def location_of(self, name: str) -> str | None:
        """Return the location that a limit state or an output is of, or None if it is of none."""

    @abstractmethod
    def by_mode(self) -> Sequence[MultiLocationModel]:
        """Return the model once for each limit state that is a union over all the locations."""

    @property
    @abstractmethod
    def takes_own_ages(self) -> bool:
        """Whether `margins` takes an age for each location."""

    @property
    @abstractmethod
    def enclosing(self) -> MultiLocationModel:
        """The model of `failure`, if reaching this mode is failing; and otherwise this one."""

    @property
    @abstractmethod
    def shifts(self) -> Array:
        """Return, for each location, a step in its standard normals that lowers its margin by one.

        Those normals are the ones of `copies`. The step is proved to do so from every point and at
        every age. It is zero if there is no such step.
        """

    @abstractmethod
    def among_survivors(self, age: float) -> MultiLocationModel:
        """Return the model with its mode, at each location, given survival of `failure` there."""

    @abstractmethod
    def share_added_by(self, factors: Mapping[str, float], age: Age) -> float:
        """Return roughly what some locations add to the part's probability, as a share of it.

        Each is taken with its damage times its factor. The share is infinite if it is not known.
        """

    @abstractmethod
    def alone(self, index: int) -> LimitState:
        """Return the limit state of one location, in the inputs of `copies`."""

    @abstractmethod
    def margins(self, x: Inputs, which: Indices, age: Age | OwnAges) -> Array:
        """Return the margins of some locations, as (location, sample), scattering by about one.

        Each input of `copies` has that shape too, or a single row for all the locations.
        """

    @abstractmethod
    def unscaled_margins(self, x: Inputs, which: Indices, age: Age | OwnAges) -> Array:
        """Return the margins of some locations as `margins` does, but each in its own unit."""
