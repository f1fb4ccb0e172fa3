"""Cracks through the wall of a pipe or a plate, which are the last form that a crack takes.

A secondary stress counts by its mean through the wall.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.bulging import FOLIAS, folias_factor
from cfcli.laws.fracture.reference_stress import KANNINEN, NET_SECTION, goodall_webster, kanninen
from cfcli.laws.fracture.stress_intensity import CENTRE_CRACK, ZAHOOR, centre_crack, zahoor_factors
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Geometry, Tip
from cfcli.models.crack_growth.geometry.pipe import (
    LEAST_SLENDERNESS,
    ON_THE_LIMIT,
    PIPE_STRESSES,
    Pipe,
)
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

_LONGEST_SLIT = 50.0  # the Z = 2c²/(Rt) at which the solution for an axial crack ends
_MOST_SLENDERNESS = 20.0  # the R/t at which that for a circumferential crack does
# A crack is taken to span at most this share of the circumference, where its limit load is finite.
_MOST_CRACKED = 0.95


@dataclass(frozen=True, eq=False, kw_only=True)
class _ThroughCrack(Geometry):
    tips = (Tip("half_length", "k"),)
    leaks = True
    is_through_wall = True

    half_length: Value

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.half_length.at(x)]

    @override
    def dimensions(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        return {"depth": self.wall(x), "half_length": sizes[0], "half_height": self.wall(x) / 2}

    @override
    def front_length(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return 2 * self.wall(x)


AXIAL_SLIT = Equation(
    "K and the reference stress of an axial crack through a pipe",
    "K = M σ_h √(π c),  σ_ref = M |σ_h|",
    """
    σ_h is the hoop stress, c the crack's half-length and M the bulging factor. A secondary stress
    counts in K by its mean through the wall.
    """,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PipeThroughCrack(_ThroughCrack):
    """An axial or a circumferential crack through the wall of a pipe."""

    adds_unit_loads = True

    pipe: Pipe

    @override
    def wall(self, x: Inputs) -> Real:
        return self.pipe.thickness.at(x)

    @override
    def through(self, x: Inputs) -> list[Real]:
        radius = self.pipe.mean_radius(x)
        if self.pipe.is_axial:
            return [np.sqrt(_LONGEST_SLIT / 2 * radius * self.wall(x))]
        return [np.pi / 2 * radius]

    def _cracked_share(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0] / (np.pi * self.pipe.mean_radius(x)), _MOST_CRACKED)

    def _unit_intensities(self, x: Inputs, sizes: Sequence[Real]) -> list[Real]:
        """Return K under a unit membrane stress; and, if circumferential, under unit bending."""
        pipe, root = self.pipe, np.sqrt(np.pi * sizes[0])
        if pipe.is_axial:
            return [root * folias_factor(pipe.slit_length(x, sizes[0]))]
        slenderness = pipe.mean_radius(x) / self.wall(x)
        return [root * each for each in zahoor_factors(self._cracked_share(x, sizes), slenderness)]

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        units = self._unit_intensities(x, sizes)
        if self.pipe.is_axial:
            return [units[0] * self.pipe.hoop_stress(x, load)]
        membrane, bending = self.pipe.axial_stresses(x, load)
        # The pressure on the faces falls across the wall, so half of it counts.
        return [units[0] * (membrane + load.pressure / 2) + units[1] * bending]

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        return [self._unit_intensities(x, sizes)[0] * stress.mean]

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        pipe = self.pipe
        if pipe.is_axial:
            return folias_factor(pipe.slit_length(x, sizes[0])) * np.abs(pipe.hoop_stress(x, load))
        return kanninen(*pipe.axial_stresses(x, load), np.pi * self._cracked_share(x, sizes))

    @override
    def stress_along_crack(self, x: Inputs, load: Load) -> Real:
        return self.pipe.stress_along_crack(x, load)

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        slenderness = self.pipe.mean_radius(x) / self.wall(x)
        limits = {"R/t < 5, through the wall": LEAST_SLENDERNESS - ON_THE_LIMIT - slenderness}
        if not self.pipe.is_axial:
            limits["R/t > 20, through the wall"] = slenderness - _MOST_SLENDERNESS - ON_THE_LIMIT
        return limits

    @property
    @override
    def equations(self) -> list[Equation]:
        return [
            PIPE_STRESSES,
            *([AXIAL_SLIT, FOLIAS] if self.pipe.is_axial else [ZAHOOR, KANNINEN]),
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class PlateThroughCrack(_ThroughCrack):
    """A crack through the middle of a plate. Bending opens it as a membrane stress would."""

    thickness: Value
    width: Value

    @override
    def wall(self, x: Inputs) -> Real:
        return self.thickness.at(x)

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [self.width.at(x) / 2]

    def _cracked_share(self, x: Inputs, sizes: Sequence[Real]) -> Real:
        return np.minimum(sizes[0] / self.through(x)[0], NEARLY_THROUGH)

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        stress = WallStress((load.membrane + np.abs(load.bending),))
        return self.under_stress(x, sizes, stress, finite_width=finite_width)

    @override
    def under_stress(
        self, x: Inputs, sizes: Sequence[Real], stress: WallStress, *, finite_width: bool
    ) -> list[Real]:
        share = self._cracked_share(x, sizes) if finite_width else 0.0
        return [centre_crack(sizes[0], share, stress.mean)]

    @override
    def reference_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        uncracked = goodall_webster(0.0, 0.0, load.membrane, load.bending)
        return uncracked / (1 - self._cracked_share(x, sizes))

    @property
    @override
    def equations(self) -> list[Equation]:
        return [CENTRE_CRACK, NET_SECTION]
