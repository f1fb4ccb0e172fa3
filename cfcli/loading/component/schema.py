"""The section `component` for a pipe, a tube, a header or a sphere."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Section, fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import FILM_COEFFICIENT, LENGTH, TEMPERATURE, TIME
from cfcli.inputs.values import ZERO, Value, value
from cfcli.laws.pressure_stress import LIGAMENT

Length = Annotated[Value, value(LENGTH, POSITIVE)]
LossRate = Annotated[Value, value(LENGTH / TIME, NOT_NEGATIVE, load=True)]


class Branch(Section):
    """A branch or a stub, at whose inside corner the cycles are counted."""

    mean_diameter: Length
    """The branch's outer diameter less its thickness."""
    thickness: Length
    """The thickness of the branch's wall."""
    medium: Literal["steam", "water"]
    """What flows through it: steam or water."""

    @override
    def link(self, scope: Scope) -> None:
        diameter, thickness = (
            float(v.at(scope.medians)) for v in (self.mean_diameter, self.thickness)
        )
        if thickness >= diameter:
            cause = f"the branch's mean diameter is {LENGTH.show(diameter)}, so it has no bore."
            fix = "check the two dimensions and their units."
            raise Invalid("is too large", cause, fix, below=("thickness",))


class Concentration(Section):
    """The user's own stress concentration factors, for the stress whose cycles are counted."""

    pressure: Annotated[Value, value(within=POSITIVE)]
    """The factor on the mean-diameter hoop stress."""
    thermal: Annotated[Value, value(within=POSITIVE)] | None = None
    """The factor on the thermal stress. Needed for a record with a fluid_temperature."""


class Holes(Section):
    """An axial row of holes, which leaves less of the wall to carry the creep stress."""

    stated_as = (LIGAMENT,)

    pitch: Length
    """The distance between the centres of two holes."""
    diameter: Length
    """The diameter of a hole."""

    @override
    def link(self, scope: Scope) -> None:
        if self.diameter.at(scope.medians) >= (pitch := float(self.pitch.at(scope.medians))):
            cause = f"the pitch is {LENGTH.show(pitch)}, so no metal is left between the holes."
            fix = "check the two dimensions and their units."
            raise Invalid("is too large", cause, fix, below=("diameter",))


WALL_LOSS = Equation(
    "A wall that thins",
    "a(t) = a_0 + v_i t,  b(t) = b_0 − v_o t",
    """
    a and b are the inner and the outer radius at the age t, and a_0 and b_0 those when new. v_i and
    v_o are the rates `inside` and `outside`.
    """,
)


class WallLoss(Section):
    """The steady rates at which corrosion, oxidation or erosion thin the wall, from age zero."""

    stated_as = (WALL_LOSS,)

    inside: LossRate = ZERO
    """The loss at the bore, such as 0.05 mm/yr."""
    outside: LossRate = ZERO
    """The loss at the outer surface."""

    @override
    def check(self) -> None:
        if not self.model_fields_set:
            raise Invalid("is empty", "no surface loses metal.", "give inside, outside or both.")


class WallSection(Section):
    """The wall of a pipe or a sphere, with a fluid inside and insulation outside."""

    type: Literal["cylinder", "pipe", "tube", "header", "sphere"]
    outer_diameter: Length | None = None
    """The outer diameter when new."""
    inner_diameter: Length | None = None
    """The diameter of the bore when new, in place of the outer one."""
    thickness: Length
    """The thickness of the wall when new."""
    film_coefficient: Annotated[Value, value(FILM_COEFFICIENT, POSITIVE)] | None = None
    """The heat transfer coefficient at the bore. Without it, the bore is as hot as the fluid."""
    property_temperature: Annotated[float, fixed(TEMPERATURE, POSITIVE)] | None = None
    """The temperature at which the material's properties are read for the thermal stress. By
    default it is the middle of the fluid's range of temperature."""

    @override
    def check(self) -> None:
        given = self.given("outer_diameter", "inner_diameter")
        if not given:
            fix = 'add "outer_diameter: ..." or "inner_diameter: ...".'
            raise Invalid('lacks "outer_diameter"', "the stresses depend on it.", fix)
        if len(given) > 1:
            cause = "outer_diameter and thickness already give the bore."
            raise Invalid("is one too many", cause, "remove one.", below=("inner_diameter",))

    @override
    def link(self, scope: Scope) -> None:
        if self.outer_diameter is None:
            return
        radius = float(self.outer_diameter.at(scope.medians)) / 2
        if (thickness := float(self.thickness.at(scope.medians))) >= radius:
            raise Invalid(
                "is not less than the radius",
                f"it is {LENGTH.show(thickness)}, and half the outer_diameter is "
                f"{LENGTH.show(radius)}, so there is no bore.",
                "check the two dimensions and their units.",
                below=("thickness",),
            )


class ShellSection(WallSection):
    """A pipe, a tube or a header with closed ends, or a sphere, under internal pressure."""

    creep_stress: Literal["reference_tresca", "reference_von_mises", "mean_diameter_hoop"] = (
        "reference_tresca"
    )
    """The stress that drives creep: reference_tresca, reference_von_mises or mean_diameter_hoop."""
    fatigue_stress: Literal["tresca", "hoop", "axial", "von_mises"] = "tresca"
    """The elastic stress at a plain bore whose cycles count: tresca, hoop, axial or von_mises."""
    branch: Branch | None = None
    """A branch, at whose corner the cycles are counted in place of the plain bore."""
    concentration: Concentration | None = None
    """Concentration factors in place of a branch, such as {pressure: 2.9, thermal: 1.6}."""
    holes: Holes | None = None
    """An axial row of holes, which raises the creep stress."""
    wall_loss: WallLoss | None = None
    """The rates at which the wall thins, such as {outside: 0.1 mm/yr}."""

    @override
    def check(self) -> None:
        super().check()
        places = self.given("branch", "concentration")
        places += ["fatigue_stress"] * ("fatigue_stress" in self.model_fields_set)
        if len(places) > 1:
            cause = f"{listed(places, 'and')} each choose the stress whose cycles are counted."
            raise Invalid("is one too many", cause, "keep one.", below=(places[1],))
        for key in self.given("branch", "holes") if self.type == "sphere" else ():
            fix = "give concentration for the cycles, and the creep law a strength_factor."
            raise Invalid("does not apply", "its formula is for a cylinder.", fix, below=(key,))

    @override
    def link(self, scope: Scope) -> None:
        super().link(scope)
        if self.branch is None:
            return
        x, given = scope.medians, self.outer_diameter or self.inner_diameter
        assert given is not None
        header = float(given.at(x) + (-1 if self.outer_diameter else 1) * self.thickness.at(x))
        if (branch := float(self.branch.mean_diameter.at(x))) > header:
            raise Invalid(
                "is wider than its header",
                f"it is {LENGTH.show(branch)}, and the header's is {LENGTH.show(header)}.",
                "check the two diameters and their units.",
                below=("branch", "mean_diameter"),
            )
