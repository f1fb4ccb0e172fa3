"""A semi-elliptical surface crack in a plate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.fracture.reference_stress import goodall_webster, goodall_webster_excess
from cfcli.laws.fracture.stress_intensity import newman_raju, newman_raju_width_factor
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Geometry, Load, Tip

_LEAST_STRESS = 1e-30  # Stands for the reference stress of a plate without load, in a denominator.


@dataclass(frozen=True, eq=False, kw_only=True)
class PlateSurfaceCrack(Geometry):
    """A semi-elliptical surface crack in a plate under tension and bending."""

    tips = (Tip("depth", "k_deepest"), Tip("half_length", "k_surface", closes=False))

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
        ends = self.through(x)
        return [np.minimum(s / end, NEARLY_THROUGH) for s, end in zip(sizes, ends, strict=True)]

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        factor = newman_raju_width_factor(depth_ratio, width_ratio) if finite_width else 1.0
        in_wide_plate = newman_raju(sizes[0], sizes[1], depth_ratio, *self._stresses(x, load))
        return [factor * k for k in in_wide_plate]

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
    def excess_depth(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        depth_ratio, width_ratio = self._size_ratios(x, sizes)
        stress = np.maximum(self.reference_stress(x, sizes, load), _LEAST_STRESS)
        return goodall_webster_excess(depth_ratio, width_ratio, self._stresses(x, load)[0], stress)
