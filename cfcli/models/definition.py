"""What every model provides: the part of a case that belongs to it, and its outputs."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from cfcli.core.event import Age
from cfcli.core.problem import Caveat, LimitState, Model
from cfcli.core.tables import OutputRole
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.formulas.temperature_forms import LinearForm
from cfcli.inputs.schema import Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import Unit


@dataclass(frozen=True, slots=True)
class OutputKind:
    unit: Unit
    has_age: bool = True
    temperature_form: LinearForm | None = None  # it tells a temperature from a difference
    role: OutputRole = OutputRole.OTHER


class WatchedModel(Model):
    """A model on whose outputs a case may set limit states."""

    @property
    @abstractmethod
    def output_kinds(self) -> Mapping[str, OutputKind]: ...

    @property
    def output_names(self) -> list[str]:
        return list(self.output_kinds)

    def role_of(self, output: str) -> OutputRole:
        kind = self.output_kinds.get(output)
        return OutputRole.OTHER if kind is None else kind.role

    @property
    def with_courses(self) -> list[str]:
        """The outputs that a report draws against age."""
        return [name for name, kind in self.output_kinds.items() if kind.has_age]

    @property
    def end_of_courses(self) -> str | None:
        """The output that is the age at which they end."""
        return next((n for n in self.output_kinds if self.role_of(n) is OutputRole.LIFE), None)

    def looks_ahead(self, output: str) -> bool:
        """Whether an output is known only later in the part's life, as the life itself is."""
        return not self.output_kinds[output].has_age

    def threshold(
        self, output: str, sign: float, limit: Callable[[Inputs], Real]
    ) -> LimitState | None:
        """Of sign · output rising to sign · limit, where the model has its own form for that."""
        return None

    def extreme(self, x: Inputs, name: str, age: Age, sign: float) -> Real:
        """The largest value of sign · output up to the age. By default, outputs never fall."""
        at = age if sign > 0 else 0.0
        return sign * next(output.value for output in self.outputs(x, [at]) if output.name == name)

    def intact(self, x: Inputs, name: str, age: Age) -> Real | None:
        """At or below zero where the part is gone before the output is taken; None if never."""
        return None

    def extreme_doubts(self, name: str, age: Age, sign: float) -> list[Caveat]:
        return []

    def extreme_inaccuracy(self, name: str, age: Age, sign: float) -> float:
        """The relative error that the search for `extreme` may put into a probability."""
        return 0.0


class ModelDefinition(Section):
    """A subclass declares `model` and its own sections, with a starter.yaml beside it."""

    is_fitted: ClassVar[bool] = (
        False  # its constants may be `fit`, and it takes the fitting methods
    )

    @classmethod
    def evident_clock(cls, scope: Scope) -> str | None:
        """The unit of age, where even a case with errors shows it."""
        return None

    @abstractmethod
    def build(self, scope: Scope) -> WatchedModel | None:
        """Check the sections against each other, and make the model; None after an error."""
