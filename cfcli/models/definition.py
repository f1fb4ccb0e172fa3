"""What every model provides: the part of a case that belongs to it, and its outputs."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Caveat, LimitState, Model
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.formulas.temperature_forms import LinearForm
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import Unit
from cfcli.loading.scaling import Scalings
from cfcli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from cfcli.loading.record.reduction import ReducedRecord
    from cfcli.models.damage_split import DamageSplit


@dataclass(frozen=True, slots=True)
class OutputKind:
    """What is known of an output before it is computed."""

    unit: Unit
    has_age: bool = True
    temperature_form: LinearForm | None = None  # it tells a temperature from a difference
    role: OutputRole = OutputRole.OTHER


class WatchedModel(Model):
    """A model on whose outputs a case may set limit states."""

    # 1 if no output ever falls with age, and -1 if none ever rises. Either spares a limit on an
    # output the corner that it gets from looking at both ends.
    trend: ClassVar[int] = 0

    @property
    @abstractmethod
    def output_kinds(self) -> Mapping[str, OutputKind]:
        """The kind of each output, by its name."""

    @property
    @override
    def output_names(self) -> list[str]:
        return list(self.output_kinds)

    @override
    def role_of(self, output: str) -> OutputRole:
        kind = self.output_kinds.get(output)
        return OutputRole.OTHER if kind is None else kind.role

    @property
    def outputs_over_age(self) -> list[str]:
        """The names of the outputs that a report draws against age."""
        return [name for name, kind in self.output_kinds.items() if kind.has_age]

    @property
    def end_of_plots(self) -> str | None:
        """The name of the output that is the age at which those drawings end, if there is one."""
        return next((n for n in self.output_kinds if self.role_of(n) is OutputRole.LIFE), None)

    @property
    def records(self) -> Sequence["ReducedRecord"]:
        """The records of its loading in their order, each once for every way that it damages."""
        return []

    def damage_split(self, x: Inputs) -> "DamageSplit | None":
        """Return where the damage of one set of inputs comes from, if the model can tell."""
        return None

    def looks_ahead(self, output: str) -> bool:
        """Tell whether an output is known only later in the part's life, as the life itself is."""
        return not self.output_kinds[output].has_age

    def threshold(
        self, output: str, sign: float, limit: Callable[[Inputs], Real]
    ) -> LimitState | None:
        """Return the model's own limit state for sign · output rising to sign · limit.

        The limit is in the output's unit. None leaves it to the general form, which uses `extreme`.
        """
        return None

    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        """Return the largest value of sign · output up to the age.

        It is taken to lie at age zero or at this age. A model must override this if an output can
        have a peak between the two.
        """
        ends = [age if sign == self.trend else 0.0] if self.trend else [0.0, age]
        values = (next(o.value for o in self.outputs(x, [at]) if o.name == name) for at in ends)
        return reduce(np.maximum, (sign * value for value in values))

    def intact(self, x: Inputs, name: str, age: Age) -> Real | None:
        """Return a margin that is at most zero where the part is gone before the output is read.

        None means that the output always exists.
        """
        return None

    def age_at_limit(
        self, x: Inputs, name: str, sign: float, limit: float, horizon: Age
    ) -> Real | None:
        """Return when sign · output reaches sign · limit, as `LimitState.life_within` does."""
        return None

    def extreme_caveats(self, name: str, age: Age, sign: float) -> list[Caveat]:
        """Return the reasons why `extreme` may have missed the true extreme."""
        return []

    def extreme_inaccuracy(self, name: str, age: Age, sign: float) -> float:
        """Return the relative error that the search for `extreme` may put into a probability."""
        return 0.0


@dataclass(frozen=True, slots=True)
class ScaledLoading:
    """A loading, and how each of the locations that share it scales it."""

    section: Section | None  # None stands for the case's own loading
    scalings: Scalings


@dataclass(frozen=True, kw_only=True, eq=False)
class NodeScreening:
    """The damage of every node of a mesh, and the nodes that must be solved."""

    names: Sequence[str]
    age: float
    damages: Mapping[str, Array]  # by the name of the output, at that age and at median inputs
    solved: Sequence[int]  # from the worst
    rest: float  # the most damage of any other node, as a share of that of the worst of those


class ModelDefinition(Section):
    """The sections of a case that belong to one model.

    A subclass declares `model` and its own sections, and has a starter.yaml beside it.
    """

    # Whether its constants may be `fit`, so that it takes the fitting methods.
    is_fitted: ClassVar[bool] = False
    # The keys by which a location may scale its loading, such as stress_factor.
    scale_keys: ClassVar[tuple[str, ...]] = ()
    # Whether one model may serve locations with different numbers, which it takes as random inputs.
    # It must not be set for a model that is tuned to the medians of its inputs.
    takes_columns: ClassVar[bool] = False
    # Whether it can `screen` the nodes of a finite element model.
    screens_nodes: ClassVar[bool] = False

    @classmethod
    def evident_clock(cls, scope: Scope) -> str | None:
        """Return the unit of age, where even a case with errors shows it."""
        return None

    @abstractmethod
    def build(self, scope: Scope) -> WatchedModel | None:
        """Check the sections against each other, and make the model. Return None after an error."""

    def build_each(
        self, loadings: Sequence[ScaledLoading], scope: Scope
    ) -> Sequence[WatchedModel] | None:
        """Make a model for each of the loadings of a part's locations; None after an error.

        A model with `scale_keys` overrides this, and reads its scalings from the inputs.
        """
        models = [
            self.model_copy(update={"loading": each.section} if each.section else {}).build(scope)
            for each in loadings
        ]
        return [model for model in models if model] if all(models) else None

    def screen(self, scope: Scope) -> NodeScreening | None:
        """Return the screening of the nodes of its component, or None after an error."""
        raise NotImplementedError

    def material_inputs(self, scope: Scope) -> frozenset[str] | None:
        """Return the random inputs that differ between locations, unless the case lists others.

        None stands for all but the loads.
        """
        return None

    def unlike_scatters(self, other: Self) -> list[KeyPath]:
        """Return the sections whose standard normals mean something else in the other's model.

        Both definitions have been built.
        """
        return []
