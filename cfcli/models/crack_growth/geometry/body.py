"""What every geometry provides to the growth of a crack. `schema` builds one from a case."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.values import Value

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Geometry(ABC):
    """A shape of cracked body, with its solutions for K and for the reference stress."""

    tips: ClassVar[tuple[Tip, ...]] = (Tip("depth", "k"),)

    path: KeyPath  # where the case describes it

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
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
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
        """Whether `reference_stress` is known, as creep and plastic collapse need it to be."""
        return True

    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        """Return a value for each limit of the K solution, by name, that is positive beyond it."""
        return {}

    def excess_depth(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real | None:
        """Return a value that is positive where the crack is too deep for the reference stress.

        It is None for a solution that holds at any depth.
        """
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Strip(Geometry):
    """A strip whose crack has one size, under stresses or a force that acts along its middle."""

    width: Value
    thickness: Value | None  # needed only under a force

    def membrane(self, x: Inputs, load: Load) -> Real:
        """Return the membrane stress, with that of the load's force."""
        area = self.width.at(x) * (self.thickness.at(x) if self.thickness else 1.0)
        return load.membrane + load.force / area
