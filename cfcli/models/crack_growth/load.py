"""The loads on a cracked part at one moment."""

from __future__ import annotations

from dataclasses import replace

from cfcli.graph.arrays import Real, is_fixed
from cfcli.models.crack_growth.stress_profiles import StressProfile
from cfcli.quick_dataclass import dataclass

# The loads that can collapse a section, by their keys in a block.
PRIMARY_LOADS = ("membrane", "bending", "force", "pressure", "axial_force", "moment")


@dataclass(frozen=True, slots=True)
class Load:
    """The primary loads, in MPa, N and N mm, and the secondary stresses that come with them.

    The stresses are those of the section without its crack.
    """

    membrane: Real = 0.0
    bending: Real = 0.0
    force: Real = 0.0
    pressure: Real = 0.0
    axial_force: Real = 0.0
    moment: Real = 0.0
    secondary: tuple[tuple[Real, StressProfile], ...] = ()  # each profile with a factor on it

    @property
    def primary(self) -> dict[str, Real]:
        """Those of the primary loads that are not a plain zero, by their keys."""
        loads = {key: getattr(self, key) for key in PRIMARY_LOADS}
        return {key: load for key, load in loads.items() if not is_fixed(load) or load}

    def with_primary_times(self, factor: Real) -> Load:
        """Return the load with its primary parts multiplied by the factor."""
        scaled = {key: factor * load for key, load in self.primary.items()}
        return Load(**scaled, secondary=self.secondary)

    def times(self, factor: Real) -> Load:
        """Return the load with each of its parts multiplied by the factor."""
        secondary = tuple((factor * own, profile) for own, profile in self.secondary)
        return replace(self.with_primary_times(factor), secondary=secondary)

    def __add__(self, other: Load) -> Load:
        sums = {key: getattr(self, key) + getattr(other, key) for key in PRIMARY_LOADS}
        return Load(**sums, secondary=self.secondary + other.secondary)
