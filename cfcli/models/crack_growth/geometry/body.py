"""What every geometry provides."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import LENGTH
from cfcli.inputs.values import Value, value

Length = Annotated[Value, value(LENGTH, POSITIVE)]

# K is held at this share of the section, since it has a pole at the end that a step may look past.
NEARLY_THROUGH = 1 - 1e-9


@dataclass(frozen=True, slots=True)
class Tip:
    """A point of the crack front, which drives one size."""

    size: str  # the name of the output that is its size
    intensity: str  # and of that which is its K
    closes: bool = True  # whether crack closure applies there


@dataclass(frozen=True, slots=True)
class Load:
    """The stresses in the section without its crack, in MPa, and a force on it, in N."""

    membrane: Real = 0.0
    bending: Real = 0.0
    force: Real = 0.0

    def times(self, factor: Real) -> Load:
        """Return the load with each of its parts multiplied by the factor."""
        return Load(factor * self.membrane, factor * self.bending, factor * self.force)


class Geometry(Section):
    """A shape of cracked body, with its solutions for K and for the reference stress."""

    tips: ClassVar[tuple[Tip, ...]] = (Tip("depth", "k"),)
    has_finite_width: ClassVar[bool] = True  # a correction that the procedure may switch off
    takes_plastic_zone: ClassVar[bool] = False

    @property
    @abstractmethod
    def loads(self) -> dict[str, str | None]:
        """The loads that a block may give, each with the key that it needs in the geometry."""

    @abstractmethod
    def initial(self, x: Inputs) -> list[Real]:
        """Return the size at each tip at age zero, in mm."""

    @abstractmethod
    def through(self, x: Inputs) -> list[Real]:
        """Return the size at each tip at which the crack has broken through."""

    @abstractmethod
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        """Return the elastic stress intensity factor K at each tip, in MPa √mm."""

    @abstractmethod
    def ligament_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        """Return the reference stress of the cracked section, in MPa."""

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
        """Whether `ligament_stress` is known, as creep and plastic collapse need it to be."""
        return True

    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        """Return a value for each limit of the K solution, by name, that is positive beyond it."""
        return {}

    def deep(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real | None:
        """Return a value that is positive where the crack is too deep for the reference stress.

        It is None for a solution that holds at any depth.
        """
        return None

    @override
    def link(self, scope: Scope) -> None:
        x = scope.medians
        for tip, size, end in zip(self.tips, self.initial(x), self.through(x), strict=True):
            if size >= end:
                key = next(key for key in type(self).model_fields if key.startswith(tip.size))
                key = key if self.given(key) else f"{key}_ratio"
                cause = (
                    f"the crack's {tip.size} is {LENGTH.show(float(size))}, "
                    f"and it is through at {LENGTH.show(float(end))}."
                )
                fix = "check the sizes and their units."
                raise Invalid("puts the crack through the section", cause, fix, below=(key,))


class Strip(Geometry):
    """A strip whose crack has one size, under stresses or a force that acts along its middle."""

    takes_plastic_zone = True

    width: Length
    thickness: Length | None = None
    """The strip's thickness, which turns a block's force into a membrane stress."""

    def membrane(self, x: Inputs, load: Load) -> Real:
        """Return the membrane stress, with that of the load's force."""
        area = self.width.at(x) * (self.thickness.at(x) if self.thickness else 1.0)
        return load.membrane + load.force / area
