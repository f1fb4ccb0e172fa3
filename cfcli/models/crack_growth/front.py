"""The stress intensity factors of one crack under any number of loads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import field

from cfcli.graph.arrays import Inputs, Real
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.load import Load
from cfcli.models.crack_growth.stress_profiles import StressProfile
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class CrackFront:
    """A crack of given sizes. Its methods give the elastic K at each tip, in MPa √mm.

    It remembers K under each unit load, since a stage of a record asks for dozens of loads.
    """

    geometry: Geometry
    x: Inputs
    sizes: Sequence[Real]
    finite_width: bool
    _of_unit_loads: dict[str | int, list[Real]] = field(default_factory=dict, init=False)

    def primary(self, load: Load) -> list[Real]:
        """Return K from the primary parts of a load."""
        if not self.geometry.adds_unit_loads:
            return self._of_load(load)
        for key in load.primary.keys() - self._of_unit_loads.keys():
            self._of_unit_loads[key] = self._of_load(Load(**{key: 1.0}))  # type: ignore[arg-type]
        return self._sum((size, self._of_unit_loads[key]) for key, size in load.primary.items())

    def secondary(self, parts: Sequence[tuple[Real, StressProfile]]) -> list[Real]:
        """Return K from these stress profiles, each with its factor."""
        if parts and not self.geometry.adds_unit_loads:
            scaled = (self._stress(profile).times(factor) for factor, profile in parts)
            return self._of_stress(sum(scaled, WallStress()))
        for _, profile in parts:
            if id(profile) not in self._of_unit_loads:
                self._of_unit_loads[id(profile)] = self._of_stress(self._stress(profile))
        return self._sum((factor, self._of_unit_loads[id(profile)]) for factor, profile in parts)

    def total(self, load: Load) -> list[Real]:
        """Return K from the whole of a load."""
        if not load.secondary:
            return self.primary(load)
        return self._sum([(1.0, self.primary(load)), (1.0, self.secondary(load.secondary))])

    def _of_load(self, load: Load) -> list[Real]:
        return self.geometry.intensities(self.x, self.sizes, load, finite_width=self.finite_width)

    def _stress(self, profile: StressProfile) -> WallStress:
        return profile.at(self.x, self.geometry.wall(self.x))

    def _of_stress(self, stress: WallStress) -> list[Real]:
        return self.geometry.under_stress(
            self.x, self.sizes, stress, finite_width=self.finite_width
        )

    def _sum(self, parts: Iterable[tuple[Real, list[Real]]]) -> list[Real]:
        total: list[Real] = [0.0] * len(self.sizes)
        for factor, intensities in parts:
            total = [each + factor * k for each, k in zip(total, intensities, strict=True)]
        return total
