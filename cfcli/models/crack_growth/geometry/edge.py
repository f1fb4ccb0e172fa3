"""A straight crack from one edge of a strip."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.fracture.influence_coefficients import INFLUENCE_FITS, with_straight_front
from cfcli.laws.fracture.reference_stress import GOODALL_WEBSTER, goodall_webster
from cfcli.laws.fracture.stress_intensity import EDGE_CRACK, edge_crack
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.laws.fracture.weight_functions import WEIGHT_FUNCTIONS, deepest_point
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Strip
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

_WIDE_STRIP = 1e-30  # Stands for a/b = 0, at which the shape factor for bending is 0/0.


@dataclass(frozen=True, eq=False, kw_only=True)
class EdgeCrack(Strip):
    """A straight crack from one edge of a strip whose ends are free to rotate."""

    depth: Value

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [self.width.at(x)]

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        a_over_b = self._a_over_b(x, sizes) if finite_width else _WIDE_STRIP
        return [edge_crack(sizes[0], a_over_b, self.membrane(x, load), load.bending)]

    @override
    def wall(self, x: Inputs) -> Real:
        return self.width.at(x)

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        (uniform,) = self.intensities(x, sizes, Load(1.0), finite_width=finite_width)
        influence = with_straight_front(uniform / np.sqrt(np.pi * sizes[0]))
        return [deepest_point(stress, sizes[0], self._a_over_b(x, sizes), *influence)]

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real | None:
        return self.thickness.at(x) if self.thickness else None

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        a_over_b = self._a_over_b(x, sizes)
        return goodall_webster(a_over_b, a_over_b, self.membrane(x, load), load.bending)

    def _a_over_b(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0] / self.width.at(x), NEARLY_THROUGH)

    @property
    @override
    def equations(self) -> list[Equation]:
        return [EDGE_CRACK, GOODALL_WEBSTER]

    @property
    @override
    def equations_if_secondary(self) -> list[Equation]:
        return [WEIGHT_FUNCTIONS, INFLUENCE_FITS]
