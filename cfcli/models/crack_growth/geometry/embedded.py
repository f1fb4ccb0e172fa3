"""An elliptical flaw within the wall of a plate or a pipe, which becomes a surface crack.

Its centre stays where it is. Both its tips grow as the one that is nearer to the surface does, and
K is that of the greatest stress anywhere on the flaw.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Computed, Value
from cfcli.laws.fracture.reference_stress import EMBEDDED_LIGAMENT, embedded_ligament
from cfcli.laws.fracture.stress_intensity import EMBEDDED_ELLIPSE, embedded_ellipse
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.models.crack_growth.geometry.body import (
    LEAKING_SHARE,
    NEARLY_THROUGH,
    NO_LIMIT,
    Geometry,
    Tip,
)
from cfcli.models.crack_growth.geometry.pipe import ON_THE_LIMIT, Pipe
from cfcli.models.crack_growth.geometry.pipe_surface import PipeSurfaceCrack
from cfcli.models.crack_growth.geometry.plate import LeakingPlateCrack
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False, kw_only=True)
class _EmbeddedFlaw(Geometry):
    tips = (Tip("half_height", "k_depthwise"), Tip("half_length", "k_lengthwise"))
    leaks = True
    is_embedded = True

    half_height: Value
    half_length: Value
    ligament: Value  # from the nearer surface, at age zero

    @abstractmethod
    def _opening_stress(self, x: Inputs, load: Load) -> WallStress:
        """Return the primary stress across the flaw's plane."""

    @abstractmethod
    def _wall_stresses(self, x: Inputs, load: Load) -> tuple[Real, Real]:
        """Return the membrane stress, and the bending through the wall, that load its ligament."""

    @property
    @override
    def dimension_names(self) -> list[str]:
        return [*super().dimension_names, "depth"]

    def _centre(self, x: Inputs) -> Real:
        return self.ligament.at(x) + self.half_height.at(x)

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.half_height.at(x), self.half_length.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [LEAKING_SHARE * self._centre(x), NO_LIMIT]

    @override
    def recharacterised(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        return [np.minimum(self._centre(x) + sizes[0], self.wall(x)), sizes[1]]

    @property
    def _depth_if_open(self) -> Value:
        return Computed(lambda x: self.recharacterised(x, self.initial(x))[0], self.path)

    @override
    def dimensions(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        return super().dimensions(x, sizes) | {"depth": self.recharacterised(x, sizes)[0]}

    def _half_height(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0], NEARLY_THROUGH * self._centre(x))

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        return self.under_stress(x, sizes, self._opening_stress(x, load), finite_width=finite_width)

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        a, centre, wall = self._half_height(x, sizes), self._centre(x), self.wall(x)
        greatest = stress.greatest((centre - a) / wall, np.minimum((centre + a) / wall, 1.0))
        return list(embedded_ellipse(a, sizes[1], a / centre, greatest))

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        a, c, wall = self._half_height(x, sizes), sizes[1], self.wall(x)
        area_ratio = np.minimum(2 * a * c / (wall * (c + wall)), NEARLY_THROUGH)
        ligament_ratio = (self._centre(x) - a) / wall
        return embedded_ligament(area_ratio, ligament_ratio, *self._wall_stresses(x, load))

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return 2 * np.minimum(sizes[1], self.wall(x))

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        return {
            "a/c > 2, while embedded": sizes[0] / sizes[1] - 2 - ON_THE_LIMIT,
            "centre beyond mid-wall": self._centre(x) / self.wall(x) - 0.5 - ON_THE_LIMIT,
        }

    @property
    @override
    def equations(self) -> list[Equation]:
        return [EMBEDDED_ELLIPSE, EMBEDDED_LIGAMENT]


@dataclass(frozen=True, eq=False, kw_only=True)
class PlateEmbeddedFlaw(_EmbeddedFlaw):
    """An embedded flaw in a plate under tension and bending."""

    thickness: Value
    width: Value

    @override
    def wall(self, x: Inputs) -> Real:
        return self.thickness.at(x)

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [super().through(x)[0], self.width.at(x) / 2]

    @cached_property
    @override
    def next_form(self) -> Geometry:
        return LeakingPlateCrack(
            path=self.path,
            thickness=self.thickness,
            width=self.width,
            depth=self._depth_if_open,
            half_length=self.half_length,
            arm=None,
        )

    @override
    def _opening_stress(self, x: Inputs, load: Load) -> WallStress:
        return WallStress((load.membrane + load.bending, -2 * load.bending))

    @override
    def _wall_stresses(self, x: Inputs, load: Load) -> tuple[Real, Real]:
        return load.membrane, load.bending

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        too_long = 2 * sizes[1] / self.width.at(x) - 0.5
        return super().beyond_range(x, sizes) | {"2c/w > 0.5, while embedded": too_long}


@dataclass(frozen=True, eq=False, kw_only=True)
class PipeEmbeddedFlaw(_EmbeddedFlaw):
    """An embedded flaw in a pipe, whose wall is taken as a wide plate under the pipe's stresses."""

    pipe: Pipe

    @override
    def wall(self, x: Inputs) -> Real:
        return self.pipe.thickness.at(x)

    @cached_property
    @override
    def next_form(self) -> Geometry:
        return PipeSurfaceCrack(
            path=self.path, pipe=self.pipe, depth=self._depth_if_open, half_length=self.half_length
        )

    @override
    def _opening_stress(self, x: Inputs, load: Load) -> WallStress:
        return self.pipe.opening_stress(x, load)

    @override
    def _wall_stresses(self, x: Inputs, load: Load) -> tuple[Real, Real]:
        if self.pipe.is_axial:
            return self.pipe.hoop_stress(x, load), 0.0
        return sum(map(np.abs, self.pipe.axial_stresses(x, load))), 0.0

    @override
    def stress_along_crack(self, x: Inputs, load: Load) -> Real:
        return self.pipe.stress_along_crack(x, load)
