"""The wall of a pipe or a sphere in each sample: its radii as it thins, and its unit stresses."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.basis import Basis
from cfcli.inputs.scope import RangeCheck
from cfcli.inputs.values import Fixed
from cfcli.laws import pressure_stress
from cfcli.loading.component.schema import ShellSection, WallLoss, WallSection
from cfcli.loading.sequence import FOREVER
from cfcli.quick_dataclass import dataclass

# The age at which the wall is looked at travels with the inputs under this name, as the scalings
# of a location do. Without it the wall is new. No variable can have this name.
WALL_AGE = "the age of the wall"
# Stresses are never computed for less than this share of a length, where they would be infinite.
_LEAST_SHARE = 1e-4
# A reduced record, or a reduced scatter, is made to hold until this share of the wall is lost.
_MOST_LOST = 0.8

_CREEP_STRESSES = {
    "reference_tresca": pressure_stress.reference_tresca,
    "reference_von_mises": pressure_stress.reference_von_mises,
    "mean_diameter_hoop": pressure_stress.mean_diameter_hoop,
}
_CREEP_EQUATIONS = {
    "reference_tresca": pressure_stress.REFERENCE_TRESCA,
    "reference_von_mises": pressure_stress.REFERENCE_VON_MISES,
    "mean_diameter_hoop": pressure_stress.MEAN_DIAMETER_HOOP,
}
_BORE_STRESSES = {
    "tresca": pressure_stress.bore_tresca,
    "hoop": pressure_stress.bore_hoop,
    "axial": pressure_stress.bore_axial,
    "von_mises": pressure_stress.bore_von_mises,
}


@dataclass(frozen=True, eq=False)
class Wall:
    """The radii of a wall, either surface of which may lose metal at a steady rate."""

    section: WallSection
    loss: WallLoss | None = None

    @property
    def is_sphere(self) -> bool:
        """Whether it is a sphere, and not a cylinder."""
        return self.section.type == "sphere"

    def new_radii(self, x: Inputs) -> tuple[Real, Real]:
        """Return the radius of the bore and the outer radius, before any loss."""
        section, thickness = self.section, self.section.thickness.at(x)
        if section.inner_diameter is not None:
            bore = section.inner_diameter.at(x) / 2
            return bore, bore + thickness
        assert section.outer_diameter is not None
        outer = section.outer_diameter.at(x) / 2
        return np.maximum(outer - thickness, _LEAST_SHARE * outer), outer

    def radii(self, x: Inputs) -> tuple[Real, Real]:
        """Return the two radii at the age that travels with the inputs; see `at_age`."""
        bore, outer = self.new_radii(x)
        if self.loss is None or WALL_AGE not in x:
            return bore, outer
        age = x[WALL_AGE]
        return bore + self.loss.inside.at(x) * age, outer - self.loss.outside.at(x) * age

    def loss_rate(self, x: Inputs) -> Real:
        """Return the rate at which the wall thins, from both surfaces together."""
        return 0.0 if self.loss is None else self.loss.inside.at(x) + self.loss.outside.at(x)

    def age_when_gone(self, x: Inputs) -> Real:
        """Return the age at which no wall is left, which is beyond any service without a loss."""
        thickness = self.section.thickness.at(x)
        return thickness / (self.loss_rate(x) + thickness / (10 * FOREVER))

    def remaining(self, x: Inputs, age: Real) -> Real:
        """Return the thickness that is left at an age."""
        return np.maximum(self.section.thickness.at(x) - self.loss_rate(x) * age, 0.0)

    def held(self, x: Inputs, age: Real) -> Real:
        """Return an age, or the last one at which there is any wall if that comes sooner."""
        return np.minimum(age, (1 - _LEAST_SHARE) * self.age_when_gone(x))

    def at_age(self, x: Inputs, age: Real) -> Inputs:
        """Return the inputs with which every stress is that of the wall at this age."""
        return {**x, WALL_AGE: self.held(x, age)}

    def aged(self, x: Inputs, shares: Array, latest: Real) -> Inputs:
        """Return trial inputs, whose walls are so far through the thinning that can matter."""
        if self.loss is None:
            return x
        return {**x, WALL_AGE: shares * np.minimum(_MOST_LOST * self.age_when_gone(x), latest)}

    def range_checks(self) -> Iterator[RangeCheck]:
        """Yield the check that a random thickness stays below the radius."""
        diameter, thickness = self.section.outer_diameter, self.section.thickness
        if diameter is not None and not all(isinstance(v, Fixed) for v in (diameter, thickness)):
            yield RangeCheck(
                path=thickness.path,
                excess=lambda x: thickness.at(x) - diameter.at(x) / 2,
                fault="is above the radius",
                treatment="that is impossible, so the bore is taken as a pinhole",
                fix="truncate its distribution with upper.",
                refuse_above=1.0,
                safe_side=True,
            )


@dataclass(frozen=True, eq=False)
class ShellWall(Wall):
    """A wall under pressure. Its stresses are those for a unit pressure."""

    section: ShellSection

    def creep_stress(self, x: Inputs) -> Real:
        """Return the stress that drives creep."""
        stress = _CREEP_STRESSES[self.section.creep_stress](
            *self.radii(x), is_sphere=self.is_sphere
        )
        if (holes := self.section.holes) is None:
            return stress
        left = pressure_stress.ligament_efficiency(holes.pitch.at(x), holes.diameter.at(x))
        return stress / np.maximum(left, _LEAST_SHARE)

    def local_stress(self, x: Inputs) -> Real:
        """Return the elastic stress whose cycles are counted: at the plain bore, or at a corner."""
        section, radii = self.section, self.radii(x)
        if not section.given("branch", "concentration"):
            return _BORE_STRESSES[section.fatigue_stress](*radii, is_sphere=self.is_sphere)
        hoop = pressure_stress.mean_diameter_hoop(*radii, is_sphere=self.is_sphere)
        # Taking off the radial stress, which is minus the pressure, adds one.
        return self.pressure_concentration(x) * hoop + 1

    def pressure_concentration(self, x: Inputs) -> Real:
        """Return the factor on the mean-diameter hoop stress at a corner, which the loss leaves."""
        if self.section.concentration is not None:
            return self.section.concentration.pressure.at(x)
        branch, (bore, outer) = self.section.branch, self.new_radii(x)
        assert branch is not None
        return pressure_stress.branch_pressure_factor(
            bore + outer,
            outer - bore,
            branch_diameter=branch.mean_diameter.at(x),
            branch_thickness=branch.thickness.at(x),
        )

    def thermal_concentration(self, x: Inputs) -> Real:
        """Return the factor on the thermal stress at the same place."""
        concentration, branch = self.section.concentration, self.section.branch
        if concentration is not None and concentration.thermal is not None:
            return concentration.thermal.at(x)
        if branch is None:
            return 1.0
        return pressure_stress.branch_thermal_factor(
            sum(self.new_radii(x)), branch_diameter=branch.mean_diameter.at(x), medium=branch.medium
        )

    def state_equations(self, basis: Basis, *, counts_cycles: bool) -> None:
        """Note the equations of its stresses, and the choices that the case left to cfcli."""
        section, path = self.section, self.section.path
        basis.state(path, _CREEP_EQUATIONS[section.creep_stress])
        section.state_defaults(basis, "creep_stress")
        if counts_cycles and section.given("branch", "concentration"):
            factors = [pressure_stress.BRANCH_FACTORS] * (section.branch is not None)
            basis.state(path, pressure_stress.CORNER_STRESS, *factors)
        elif counts_cycles:
            basis.state(path, pressure_stress.BORE_STRESS)
            section.state_defaults(basis, "fatigue_stress")
