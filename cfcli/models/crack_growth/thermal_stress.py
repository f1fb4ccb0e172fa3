"""The thermal stress through a cracked pipe's wall, as a sum of a few fixed shapes.

The first shape is that of a slow ramp. The others are the principal components of what it leaves of
the wall's response to a step. A record keeps the size of each shape at each moment, in kelvin, and
K is the sum of those sizes times the K of each shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from typing_extensions import override

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.laws.wall_conduction import WallModes, profile_places
from cfcli.loading.component.heated_wall import HeatedWall
from cfcli.models.crack_growth.stress_profiles import StressProfile
from cfcli.quick_dataclass import dataclass

_MOST_SHAPES, _DEGREE = 6, 10
THERMAL_COLUMNS = tuple(f"thermal shape {number + 1}" for number in range(_MOST_SHAPES))
# A step is followed from this Fourier number, when it has reached about a tenth of the wall.
_EARLIEST = 1e-3
_STEP_TIMES = 40
_NEGLIGIBLE = 3e-3  # of a record's largest thermal stress, which the shapes it drops may add up to
_DEPTHS = np.linspace(0, 1, 9)  # at which a profile is searched for its extremes


@dataclass(frozen=True, eq=False)
class FixedProfile(StressProfile):
    """A stress through the wall that is the same in every sample."""

    stress: WallStress

    @override
    def at(self, x: Inputs, thickness: Real) -> WallStress:
        return self.stress


@dataclass(frozen=True, eq=False)
class ThermalShapes:
    """The shapes of the wall's mean temperature less its local one, by depth below the crack."""

    wall: HeatedWall
    modes: WallModes
    is_outside: bool  # the crack

    @cached_property
    def _at_places(self) -> Array:
        """The shapes as (shape, place). They are orthogonal, and each reaches 1 or −1."""
        places, rates = profile_places(), self.modes.rates
        fits = (Chebyshev.fit(places, each, _DEGREE) for each in self.modes.profiles)
        modes = np.array([fit(places) for fit in fits])
        ramp = (1 / rates) @ modes
        # The second mode's rate is (π to 1.5π)² in Fourier numbers, whatever the film.
        times = np.geomspace(_EARLIEST, 1.0, _STEP_TIMES) * np.pi**2 / rates[1]
        steps = np.exp(-np.outer(times, rates)) @ modes
        steps -= np.outer(steps @ ramp, ramp) / (ramp @ ramp)
        shapes = np.vstack([ramp, np.linalg.svd(steps)[2][: _MOST_SHAPES - 1]])
        scaled: Array = shapes / np.abs(shapes).max(axis=1, keepdims=True)
        return scaled

    @cached_property
    def of_modes(self) -> Array:
        """The size of each shape for a unit of each mode's state, as (shape, mode)."""
        shapes = self._at_places
        sizes: Array = shapes @ self.modes.profiles.T / (shapes**2).sum(axis=1, keepdims=True)
        return sizes

    @cached_property
    def profiles(self) -> list[FixedProfile]:
        """Each shape as a stress, by the depth below the cracked surface."""
        depths = 1 - profile_places() if self.is_outside else profile_places()
        fits = (Chebyshev.fit(depths, shape, _DEGREE) for shape in self._at_places)
        powers = (list(map(float, fit.convert(kind=Polynomial).coef)) for fit in fits)
        return [FixedProfile(WallStress(each)) for each in powers]

    @cached_property
    def _at_depths(self) -> Array:
        return np.array([each.stress.at(_DEPTHS) for each in self.profiles])

    def number_needed(self, sizes: Array) -> int:
        """Return how many shapes a record needs, given the sizes of all as (shape, point)."""
        reach = np.abs(sizes).max(axis=1) * np.abs(self._at_depths).max(axis=1)
        dropped = reach[::-1].cumsum()[::-1]
        return max(int((dropped > _NEGLIGIBLE * reach[0]).sum()), 1)

    def below_mean(self, sizes: Array) -> Array:
        """Return by how much the coldest point of the wall lies below its mean, at each point."""
        differences: Array = (self._at_depths[: len(sizes)].T @ sizes).max(axis=0)
        return differences

    def stress(self, sizes: Sequence[Value]) -> StressProfile:
        """Return the thermal stress at a moment when the first shapes have these sizes."""
        return _ThermalStress(self.wall, list(zip(sizes, self.profiles, strict=False)))


@dataclass(frozen=True, eq=False)
class _ThermalStress(StressProfile):
    wall: HeatedWall
    terms: list[tuple[Value, FixedProfile]]

    @override
    def parts(self, x: Inputs) -> tuple[tuple[Real, StressProfile], ...]:
        per_kelvin = self.wall.stress_per_kelvin(x)
        return tuple((per_kelvin * size.at(x), shape) for size, shape in self.terms)

    @override
    def at(self, x: Inputs, thickness: Real) -> WallStress:
        return sum(
            (shape.at(x, thickness).times(size) for size, shape in self.parts(x)), WallStress()
        )
