"""A straight pipe with closed ends, and its stresses without a crack."""

from __future__ import annotations

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Value
from cfcli.laws.fracture.influence_coefficients import Orientation, Surface
from cfcli.laws.fracture.reference_stress import kanninen
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.loading.component.wall import Wall
from cfcli.models.crack_growth.load import Load
from cfcli.quick_dataclass import dataclass

LEAST_SLENDERNESS = 5.0  # The solutions for pipes hold from this ratio of radius to thickness.
# A ratio that a case puts exactly on the limit of a solution may pass it by this much in rounding.
ON_THE_LIMIT = 1e-9


PIPE_STRESSES = Equation(
    "The stresses in the pipe without its crack",
    """
    σ_h = p R / t,  and p R_i² (1 + R_o² / r²) / (R_o² − R_i²) at the radius r
    σ_m = (π R_i² p + F) / (2π R t),  σ_b = 4 M R / (π (R_o⁴ − R_i⁴))
    """,
    """
    σ_h is the hoop stress, and σ_m and σ_b are the axial membrane and bending stress. p is the
    `pressure`, F the `axial_force` and M the `moment`. R_i, R and R_o are the inner, mean and outer
    radius, and t is the wall. A block's `membrane` adds to the stress across the crack. The
    pressure also acts on the faces of a crack that is open to the bore.
    """,
)


@dataclass(frozen=True, eq=False)
class Pipe:
    """A pipe, with the direction of its crack and the surface from which depths count."""

    wall: Wall
    orientation: Orientation
    surface: Surface

    @property
    def thickness(self) -> Value:
        """The thickness of the wall."""
        return self.wall.section.thickness

    @property
    def is_axial(self) -> bool:
        """Whether the crack runs along the pipe, so that the hoop stress opens it."""
        return self.orientation == "axial"

    def mean_radius(self, x: Inputs) -> Real:
        """Return the radius R of the middle of the wall."""
        return sum(self.wall.radii(x)) / 2

    def surface_radius(self, x: Inputs) -> Real:
        """Return the radius of the cracked surface."""
        return self.wall.radii(x)[self.surface == "outside"]

    def curvature(self, x: Inputs) -> Real:
        """Return t/Ri."""
        return self.thickness.at(x) / self.wall.radii(x)[0]

    def hoop_stress(self, x: Inputs, load: Load) -> Real:
        """Return pR/t, with any membrane stress that opens an axial crack."""
        from_pressure = load.pressure * (self.mean_radius(x) / self.thickness.at(x))
        return from_pressure + load.membrane if self.is_axial else from_pressure

    def axial_stresses(self, x: Inputs, load: Load) -> tuple[Real, Real]:
        """Return the membrane stress along the pipe, and the bending stress at its mean radius."""
        (bore, outer), radius = self.wall.radii(x), self.mean_radius(x)
        area = 2 * np.pi * radius * self.thickness.at(x)
        membrane = load.pressure * (np.pi * bore**2 / area) + load.axial_force / area
        bending = load.moment * (4 * radius / (np.pi * (outer**4 - bore**4)))
        return membrane if self.is_axial else membrane + load.membrane, bending

    def opening_stress(self, x: Inputs, load: Load) -> WallStress:
        """Return the primary stress across the crack's plane, without pressure on its faces.

        An axial crack has Lamé's hoop stress. A circumferential one lies where the bending is
        greatest.
        """
        (bore, outer), start = self.wall.radii(x), self.surface_radius(x)
        span = self.thickness.at(x) * (1 if self.surface == "inside" else -1)
        if not self.is_axial:
            (membrane, bending), radius = self.axial_stresses(x, load), self.mean_radius(x)
            return WallStress((membrane + bending * start / radius, bending * span / radius))
        if "pressure" not in load.primary:
            return WallStress((load.membrane,))
        mean = load.pressure * bore**2 / (outer**2 - bore**2)

        def hoop(depth: Real) -> Real:
            # In two steps, since mypy takes minutes over the one expression.
            ratio: Real = outer / (start + depth * span)
            return mean * (1 + ratio**2)

        return WallStress.fitted_to(hoop) + WallStress((load.membrane,))

    def on_open_crack(self, x: Inputs, load: Load) -> WallStress:
        """Return the `opening_stress`, with the pressure on the faces of a crack from the bore."""
        on_faces = WallStress((load.pressure,) if self.surface == "inside" else ())
        return self.opening_stress(x, load) + on_faces

    def stress_along_crack(self, x: Inputs, load: Load) -> Real:
        """Return the reference stress of the plain pipe in the direction that the crack spares."""
        if not self.is_axial:
            return np.abs(self.hoop_stress(x, load))
        if not load.primary.keys() & {"axial_force", "moment"}:
            return 0.0
        return kanninen(*self.axial_stresses(x, load), 0.0)

    def slit_length(self, x: Inputs, half_length: Real) -> Real:
        """Return Z = 2c²/(Rt), from which the bulging of an axial crack follows."""
        return half_length * half_length * (2 / (self.mean_radius(x) * self.thickness.at(x)))

    def too_thick(self, x: Inputs) -> dict[str, Real]:
        """Return the limit of the solutions for surface cracks, as `beyond_range` does."""
        return {"Ri/t < 5": LEAST_SLENDERNESS - ON_THE_LIMIT - 1 / self.curvature(x)}

    def at_most_right_round(self, x: Inputs, half_length: Real) -> Real:
        """Return a crack's half-length, held at half the circumference if it runs that way."""
        if self.is_axial:
            return half_length
        return np.minimum(half_length, np.pi * self.surface_radius(x))
