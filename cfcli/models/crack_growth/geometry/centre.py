"""A through crack in the middle of a strip."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.fracture.reference_stress import NET_SECTION, net_section_stress
from cfcli.laws.fracture.stress_intensity import CENTRE_CRACK, centre_crack
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Strip, Tip
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False, kw_only=True)
class CentreCrack(Strip):
    """A through crack in the middle of a strip under tension."""

    tips = (Tip("half_length", "k"),)

    half_length: Value

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.half_length.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [self.width.at(x) / 2]

    def _a_over_b(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0] / self.through(x)[0], NEARLY_THROUGH)

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        a_over_b = self._a_over_b(x, sizes) if finite_width else 0.0
        return [centre_crack(sizes[0], a_over_b, self.membrane(x, load))]

    @override
    def wall(self, x: Inputs) -> Real:
        assert self.thickness is not None
        return self.thickness.at(x)

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        return self.intensities(x, sizes, Load(stress.mean), finite_width=finite_width)

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real | None:
        return 2 * self.thickness.at(x) if self.thickness else None

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        return net_section_stress(self.membrane(x, load), self._a_over_b(x, sizes))

    @property
    @override
    def equations(self) -> list[Equation]:
        return [CENTRE_CRACK, NET_SECTION]
