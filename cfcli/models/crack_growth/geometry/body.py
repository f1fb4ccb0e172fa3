"""What every geometry provides to the growth of a crack. `schema` builds one from a case."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.values import Value
from cfcli.laws.fracture.influence_coefficients import DEEPEST_SHARE
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

# K is held at this share of the section, since it has a pole at the end that a step may look past.
NEARLY_THROUGH = 1 - 1e-9
# A crack takes its next form once it is past the end of its solution, but not if it is just on it.
LEAKING_SHARE = DEEPEST_SHARE * (1 + 1e-9)
NO_LIMIT = 1e9  # mm, for a size that ends no history


@dataclass(frozen=True, slots=True)
class Tip:
    """A point of the crack front, which drives one size."""

    size: str  # the name of the output that is its size
    intensity: str  # and of that which is its K
    closes: bool = True  # whether crack closure applies there


SEMI_ELLIPSE = (Tip("depth", "k_deepest"), Tip("half_length", "k_surface", closes=False))


@dataclass(frozen=True, eq=False, kw_only=True)
class Geometry(ABC):
    """A shape of cracked body, with its solutions for K and for the reference stress."""

    tips: ClassVar[tuple[Tip, ...]] = (Tip("depth", "k"),)
    # Whether it leaks and breaks. Any failure of its ligament then ends its present form.
    leaks: ClassVar[bool] = False
    is_embedded: ClassVar[bool] = False
    is_through_wall: ClassVar[bool] = False
    adds_unit_loads: ClassVar[bool] = False  # Its K is best found as a sum over its loads.

    path: KeyPath  # where the case describes it

    @abstractmethod
    def initial(self, x: Inputs) -> list[Real]:
        """Return the size at each tip at age zero, in mm."""

    @abstractmethod
    def through(self, x: Inputs) -> list[Real]:
        """Return the size at each tip at which the crack has broken through, or changes form."""

    @abstractmethod
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        """Return the elastic K at each tip from the primary loads, in MPa √mm."""

    @abstractmethod
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        """Return the reference stress of the cracked section, in MPa."""

    def wall(self, x: Inputs) -> Real:
        """Return the thickness over which a secondary stress varies, if it can have one."""
        raise NotImplementedError

    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        """Return the elastic K at each tip from any stress through the `wall`."""
        raise NotImplementedError

    def stress_along_crack(self, x: Inputs, load: Load) -> Real:
        """Return the reference stress of the part in a direction that the crack does not weaken."""
        return 0.0

    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real | None:
        """Return the length of the front for the Master Curve, if the geometry knows it."""
        return None

    @property
    def next_form(self) -> Geometry | None:
        """What the crack goes on as when its ligament is gone, if it goes on."""
        return None

    def recharacterised(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        """Return the sizes with which a crack of these sizes starts in its `next_form`."""
        raise NotImplementedError

    @property
    def dimension_names(self) -> list[str]:
        """The names of the outputs that measure the crack, in this form and in the later ones."""
        return [tip.size for tip in self.tips]

    def dimensions(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        """Return those outputs by their names, and those that an earlier form may have named."""
        return {tip.size: size for tip, size in zip(self.tips, sizes, strict=True)}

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

    def beyond_range_if_secondary(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        """Return the same for any further limits of the solution for a secondary stress."""
        return {}

    def excess_depth(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real | None:
        """Return a value that is positive where the crack is too deep for the reference stress.

        It is None for a solution that holds at any depth.
        """
        return None

    @property
    def equations(self) -> list[Equation]:
        """Its solutions for K and for the reference stress, as a report states them."""
        return []

    @property
    def equations_if_secondary(self) -> list[Equation]:
        """The further ones that a secondary or a residual stress needs."""
        return []


@dataclass(frozen=True, eq=False, kw_only=True)
class Strip(Geometry):
    """A strip whose crack has one size, under stresses or a force that acts along its middle."""

    width: Value
    thickness: Value | None  # needed only under a force, or by the Master Curve

    def membrane(self, x: Inputs, load: Load) -> Real:
        """Return the membrane stress, with that of the load's force."""
        area = self.width.at(x) * (self.thickness.at(x) if self.thickness else 1.0)
        return load.membrane + load.force / area
