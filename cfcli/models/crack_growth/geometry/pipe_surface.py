"""Cracks in one surface of a pipe: a semi-ellipse, or a long crack with a straight front."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.bulging import FOLIAS, folias_factor
from cfcli.laws.fracture import influence_coefficients as influence
from cfcli.laws.fracture.reference_stress import KASTNER, KIEFNER, kastner, kiefner
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.laws.fracture.weight_functions import WEIGHT_FUNCTIONS, deepest_point, surface_point
from cfcli.models.crack_growth.geometry.body import (
    LEAKING_SHARE,
    NEARLY_THROUGH,
    NO_LIMIT,
    SEMI_ELLIPSE,
    Geometry,
)
from cfcli.models.crack_growth.geometry.pipe import ON_THE_LIMIT, PIPE_STRESSES, Pipe
from cfcli.models.crack_growth.geometry.through_wall import PipeThroughCrack
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

_MOST_SLENDERNESS_IF_LONG = 100.0


@dataclass(frozen=True, eq=False, kw_only=True)
class _PipeCrack(Geometry):
    leaks = True
    adds_unit_loads = True

    pipe: Pipe
    depth: Value

    @override
    def wall(self, x: Inputs) -> Real:
        return self.pipe.thickness.at(x)

    def _depth_ratio(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0] / self.wall(x), NEARLY_THROUGH)

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        stress = self.pipe.on_open_crack(x, load)
        return self.under_stress(x, sizes, stress, finite_width=finite_width)

    @override
    def stress_along_crack(self, x: Inputs, load: Load) -> Real:
        return self.pipe.stress_along_crack(x, load)

    @property
    @override
    def equations(self) -> list[Equation]:
        ligament = KIEFNER if self.pipe.is_axial else KASTNER
        bulging = [FOLIAS] * (self.pipe.is_axial and self.next_form is not None)
        return [PIPE_STRESSES, WEIGHT_FUNCTIONS, influence.INFLUENCE_FITS, ligament, *bulging]


@dataclass(frozen=True, eq=False, kw_only=True)
class PipeSurfaceCrack(_PipeCrack):
    """A semi-elliptical crack in one surface of a pipe, which goes on through the wall."""

    tips = SEMI_ELLIPSE

    half_length: Value

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x), self.half_length.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [LEAKING_SHARE * self.wall(x), NO_LIMIT]

    @cached_property
    @override
    def next_form(self) -> Geometry:
        return PipeThroughCrack(path=self.path, pipe=self.pipe, half_length=self.half_length)

    @override
    def recharacterised(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        return [sizes[1]]

    @override
    def dimensions(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        half_length = self.pipe.at_most_right_round(x, sizes[1])
        return {"depth": sizes[0], "half_length": half_length, "half_height": sizes[0] / 2}

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        pipe, ratio = self.pipe, self._depth_ratio(x, sizes)
        deepest, at_surface = influence.in_pipe(
            ratio, sizes[0] / sizes[1], pipe.curvature(x), pipe.orientation, pipe.surface
        )
        return [
            deepest_point(stress, sizes[0], ratio, *deepest),
            surface_point(stress, sizes[0], ratio, *at_surface),
        ]

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        pipe, ratio = self.pipe, self._depth_ratio(x, sizes)
        if pipe.is_axial:
            bulging = folias_factor(pipe.slit_length(x, sizes[1]))
            return kiefner(pipe.hoop_stress(x, load), ratio, 1 / bulging)
        half_angle = np.minimum(sizes[1] / pipe.surface_radius(x), np.pi)
        return kastner(*pipe.axial_stresses(x, load), ratio, half_angle)

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return 2 * np.minimum(sizes[1], self.wall(x))

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        aspect, most = sizes[0] / sizes[1], influence.MOST_ASPECT if self.pipe.is_axial else 1.0
        return self.pipe.too_thick(x) | {
            "a/c < 1/16": influence.LEAST_ASPECT - ON_THE_LIMIT - aspect,
            f"a/c > {most:g}": aspect - most - ON_THE_LIMIT,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class PipeLongCrack(_PipeCrack):
    """A long axial crack, or one right round the pipe. It cannot leak without breaking."""

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [LEAKING_SHARE * self.wall(x)]

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        pipe, ratio = self.pipe, self._depth_ratio(x, sizes)
        own = influence.of_long_crack(ratio, pipe.curvature(x), pipe.orientation, pipe.surface)
        return [deepest_point(stress, sizes[0], ratio, *own)]

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        pipe, ratio = self.pipe, self._depth_ratio(x, sizes)
        if pipe.is_axial:
            return kiefner(pipe.hoop_stress(x, load), ratio, 0.0)
        return kastner(*pipe.axial_stresses(x, load), ratio, np.pi)

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return 2 * self.wall(x)

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        too_thin = 1 / self.pipe.curvature(x) - _MOST_SLENDERNESS_IF_LONG - ON_THE_LIMIT
        return self.pipe.too_thick(x) | {"Ri/t > 100": too_thin}
