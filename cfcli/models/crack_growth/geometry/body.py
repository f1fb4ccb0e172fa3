"""What every geometry provides."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import LENGTH
from cfcli.inputs.values import Value, value

Length = Annotated[Value, value(LENGTH, POSITIVE)]

# A share of the section at which K is held, so that a step may look past the end.
NEARLY_THROUGH = 1 - 1e-9


@dataclass(frozen=True, slots=True)
class Tip:
    """A point of the crack front, which drives one size."""

    size: str  # the names of its outputs
    intensity: str
    closes: bool = True  # whether crack closure applies there


@dataclass(frozen=True, slots=True)
class Load:
    membrane: Real = 0.0
    bending: Real = 0.0
    force: Real = 0.0

    def times(self, factor: Real) -> Load:
        return Load(factor * self.membrane, factor * self.bending, factor * self.force)


class Geometry(Section):
    tips: ClassVar[tuple[Tip, ...]] = (Tip("depth", "k"),)
    has_finite_width: ClassVar[bool] = True  # a correction that the procedure may switch off
    takes_plastic_zone: ClassVar[bool] = False

    @property
    @abstractmethod
    def loads(self) -> dict[str, str | None]:
        """The loads that a block may give, each with the key that it needs in the geometry."""

    @abstractmethod
    def initial(self, x: Inputs) -> list[Real]:
        """The size at each tip."""

    @abstractmethod
    def through(self, x: Inputs) -> list[Real]:
        """The size at each tip at which the crack has broken through."""

    @abstractmethod
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        """K at each tip, in MPa √mm."""

    @abstractmethod
    def ligament_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        """The reference stress."""

    @property
    def is_proportional(self) -> bool:
        """Whether K is proportional to the load."""
        return True

    @property
    def is_a_formula(self) -> bool:
        """Whether the solution is the user's formula, which may have peaks and dips anywhere."""
        return False

    @property
    def landmarks(self) -> Sequence[float]:
        """The sizes of the first tip at which the solution is known to have a peak or a dip."""
        return ()

    @property
    def has_reference_stress(self) -> bool:
        return True

    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        """For each limit of the K solution, in words, a value that is positive beyond it."""
        return {}

    def deep(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real | None:
        """Positive where the reference stress has another form, for deep cracks."""
        return None

    def link(self, scope: Scope) -> None:
        x = scope.medians
        for tip, size, end in zip(self.tips, self.initial(x), self.through(x), strict=True):
            if size >= end:
                key = next(key for key in type(self).model_fields if key.startswith(tip.size))
                key = key if self.given(key) else f"{key}_ratio"
                cause = (
                    f"the crack's {tip.size} is {LENGTH.show(size)}, "
                    f"and it is through at {LENGTH.show(end)}."
                )
                fix = "check the sizes and their units."
                raise Invalid("puts the crack through the section", cause, fix, below=(key,))


class Strip(Geometry):
    """With one tip, and a force that acts along its middle."""

    takes_plastic_zone = True

    width: Length
    thickness: Length | None = None
    """The strip's thickness, which turns a block's force into a membrane stress."""

    def membrane(self, x: Inputs, load: Load) -> Real:
        area = self.width.at(x) * (self.thickness.at(x) if self.thickness else 1.0)
        return load.membrane + load.force / area
