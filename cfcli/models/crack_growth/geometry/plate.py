"""A semi-elliptical surface crack in a plate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.fracture.influence_coefficients import INFLUENCE_FITS, LEAST_ASPECT, in_wide_plate
from cfcli.laws.fracture.reference_stress import (
    GOODALL_WEBSTER,
    goodall_webster,
    goodall_webster_excess,
)
from cfcli.laws.fracture.stress_intensity import NEWMAN_RAJU, newman_raju, newman_raju_width_factor
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.laws.fracture.weight_functions import WEIGHT_FUNCTIONS, deepest_point, surface_point
from cfcli.models.crack_growth.geometry.body import (
    LEAKING_SHARE,
    NEARLY_THROUGH,
    SEMI_ELLIPSE,
    Geometry,
)
from cfcli.models.crack_growth.geometry.through_wall import PlateThroughCrack
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

_LEAST_STRESS = 1e-30  # Stands for the reference stress of a plate without load, in a denominator.


FORCE_ON_ARM = Equation(
    "The stresses from a force on an arm",
    "σ_m = −F / (w t),  σ_b = 6 F l / (w t²)",
    """
    F is a block's `force` and l the `arm`. The plate has the width w and the thickness t. These
    stresses add to any that the block gives.
    """,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlateSurfaceCrack(Geometry):
    """A semi-elliptical surface crack in a plate under tension and bending."""

    tips = SEMI_ELLIPSE

    thickness: Value
    width: Value
    depth: Value
    half_length: Value
    arm: Value | None  # on which a force acts; needed only under one

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x), self.half_length.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [self.thickness.at(x), self.width.at(x) / 2]

    def _stresses(self, x: Inputs, load: Load) -> tuple[Real, Real]:
        """Return the membrane and the bending stress, with those of the force on its arm."""
        t, arm = self.thickness.at(x), self.arm.at(x) if self.arm else 0.0
        direct = load.force / (self.width.at(x) * t)
        return load.membrane - direct, load.bending + direct * (6 * arm / t)

    def _size_ratios(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        """Return a/t and 2c/w."""
        ends = self.thickness.at(x), self.width.at(x) / 2
        return [np.minimum(s / end, NEARLY_THROUGH) for s, end in zip(sizes, ends, strict=True)]

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        factor = newman_raju_width_factor(depth_ratio, width_ratio) if finite_width else 1.0
        if_wide = newman_raju(sizes[0], sizes[1], depth_ratio, *self._stresses(x, load))
        return [factor * k for k in if_wide]

    @override
    def wall(self, x: Inputs) -> Real:
        return self.thickness.at(x)

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        factor = newman_raju_width_factor(depth_ratio, width_ratio) if finite_width else 1.0
        deepest, at_surface = in_wide_plate(depth_ratio, sizes[0] / sizes[1])
        return [
            factor * deepest_point(stress, sizes[0], depth_ratio, *deepest),
            factor * surface_point(stress, sizes[0], depth_ratio, *at_surface),
        ]

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return 2 * np.minimum(sizes[1], self.wall(x))

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        return goodall_webster(depth_ratio, depth_ratio * width_ratio, *self._stresses(x, load))

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        return {
            "a/t > 0.8": depth_ratio - 0.8,
            "2c/w > 0.5": width_ratio - 0.5,
            "a/c > 2": sizes[0] / sizes[1] - 2,
        }

    @override
    def beyond_range_if_secondary(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        return {"a/c < 1/16": LEAST_ASPECT * NEARLY_THROUGH - sizes[0] / sizes[1]}

    @override
    def excess_depth(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        stress = np.maximum(self.reference_stress(x, sizes, load), _LEAST_STRESS)
        return goodall_webster_excess(depth_ratio, width_ratio, self._stresses(x, load)[0], stress)

    @property
    @override
    def equations(self) -> list[Equation]:
        return [*[FORCE_ON_ARM] * (self.arm is not None), NEWMAN_RAJU, GOODALL_WEBSTER]

    @property
    @override
    def equations_if_secondary(self) -> list[Equation]:
        return [WEIGHT_FUNCTIONS, INFLUENCE_FITS]


@dataclass(frozen=True, eq=False, kw_only=True)
class LeakingPlateCrack(PlateSurfaceCrack):
    """The surface crack that an embedded flaw becomes, which goes on through the plate."""

    leaks = True

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [LEAKING_SHARE * self.wall(x), self.width.at(x) / 2]

    @cached_property
    @override
    def next_form(self) -> Geometry:
        return PlateThroughCrack(
            path=self.path, thickness=self.thickness, width=self.width, half_length=self.half_length
        )

    @override
    def recharacterised(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        return [sizes[1]]

    @override
    def dimensions(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        return super().dimensions(x, sizes) | {"half_height": sizes[0] / 2}

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        limits = super().beyond_range(x, sizes)
        return {name: limits[name] for name in ("2c/w > 0.5", "a/c > 2")}
