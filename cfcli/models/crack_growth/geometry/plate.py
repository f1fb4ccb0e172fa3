"""A semi-elliptical surface crack in a plate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.values import Value, value
from cfcli.laws.fracture.reference_stress import goodall_webster
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Geometry, Length, Load, Tip


class PlateSurfaceCrack(Geometry):
    """A semi-elliptical surface crack in a plate under tension and bending."""

    tips = (Tip("depth", "k_deepest"), Tip("half_length", "k_surface", closes=False))

    type: Literal["plate_surface_crack"]
    thickness: Length
    """The wall thickness t."""
    width: Length
    """The full width w."""
    depth: Length
    """The crack's depth a."""
    half_length: Length | None = None
    """Half the crack's length along the surface, c."""
    half_length_ratio: Annotated[Value, value(within=POSITIVE)] | None = None
    """c / a, in place of half_length."""
    arm: Length | None = None
    """The arm on which a block's force acts: it opens the crack by bending, and compresses."""

    def check(self) -> None:
        if len(given := self.given("half_length", "half_length_ratio")) != 1:
            fault = "gives the half-length twice" if given else 'lacks "half_length"'
            fix = "give one of half_length and half_length_ratio."
            raise Invalid(fault, "a surface crack has a depth and a half-length.", fix)

    @property
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "bending": None, "force": "arm"}

    def initial(self, x: Inputs) -> list[Real]:
        depth = self.depth.at(x)
        if self.half_length_ratio is not None:
            return [depth, depth * self.half_length_ratio.at(x)]
        assert self.half_length is not None
        return [depth, self.half_length.at(x)]

    def through(self, x: Inputs) -> list[Real]:
        return [self.thickness.at(x), self.width.at(x) / 2]

    def _stresses(self, x: Inputs, load: Load) -> tuple[Real, Real]:
        t, arm = self.thickness.at(x), self.arm.at(x) if self.arm else 0.0
        direct = load.force / (self.width.at(x) * t)
        return load.membrane - direct, load.bending + direct * (6 * arm / t)

    def _shares(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        """a / t and 2c / w."""
        ends = self.through(x)
        return [np.minimum(s / end, NEARLY_THROUGH) for s, end in zip(sizes, ends, strict=True)]

    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        deep, wide = self._shares(x, sizes)
        width = 1 / np.sqrt(np.cos(np.pi / 2 * wide * np.sqrt(deep))) if finite_width else 1.0
        return [width * k for k in newman_raju(sizes[0], sizes[1], deep, *self._stresses(x, load))]

    def ligament_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        deep, wide = self._shares(x, sizes)
        return goodall_webster(deep, deep * wide, *self._stresses(x, load))

    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        deep, wide = self._shares(x, sizes)
        return {
            "a/t > 0.8": deep - 0.8,
            "2c/w > 0.5": wide - 0.5,
            "a/c > 2": sizes[0] / sizes[1] - 2,
        }

    def deep(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        """The criterion is Goodall and Webster's, as Vojdani et al. (2018) give it."""
        deep, wide = self._shares(x, sizes)
        stress = np.maximum(self.ligament_stress(x, sizes, load), 1e-30)
        return deep * (2 - wide) - 1 - self._stresses(x, load)[0] / stress


def newman_raju(a: Real, c: Real, x: Real, membrane: Real, bending: Real) -> tuple[Real, Real]:
    """K at the deepest and the surface point, in a wide plate; x = a / t.

    Source: Newman and Raju (1981, 1984).
    """
    long = a <= c
    r = np.minimum(a, c) / np.maximum(a, c)
    root, x2 = np.sqrt(r), x * x
    r075 = root * np.sqrt(root)
    r15 = r075 * r075
    fourth = 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24
    m_long = 1.13 - 0.09 * r + (0.89 / (0.2 + r) - 0.54 + fourth * x2) * x2
    m_short = root * (1 + 0.04 * r) + r**4 * x2 * (0.2 - 0.11 * x2)
    size = np.where(long, m_long, m_short) * np.sqrt(np.pi * a / (1 + 1.464 * r**1.65))
    h_deepest = 1 + x * np.where(
        long,
        -1.22 - 0.12 * r + (0.55 - 1.05 * r075 + 0.47 * r15) * x,
        -2.11 + 0.77 * r + (0.55 - 0.72 * r075 + 0.14 * r15) * x,
    )
    h_surface = 1 + x * np.where(
        long, -0.34 - 0.11 * r, -0.04 - 0.41 * r + (0.55 - 1.93 * r075 + 1.38 * r15) * x
    )
    g_surface = np.where(long, (1.1 + 0.35 * x2) * root, 1.1 + 0.35 * r * x2)
    return (
        (membrane + h_deepest * bending) * np.where(long, 1.0, root) * size,
        (membrane + h_surface * bending) * g_surface * size,
    )
