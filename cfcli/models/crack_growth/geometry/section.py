"""What the `geometry` of every case has in common, and the keys that several share."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, ClassVar

from typing_extensions import override

from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, Section
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import LENGTH
from cfcli.inputs.values import Computed, Value, value
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.stress_profiles import ResidualStress

Length = Annotated[Value, value(LENGTH, POSITIVE)]


class GeometrySection(Section):
    """A shape of cracked body as a case writes it, with the loads and procedures that suit it."""

    has_finite_width: ClassVar[bool] = True  # a correction that the procedure may switch off
    takes_plastic_zone: ClassVar[bool] = False

    @property
    @abstractmethod
    def loads(self) -> dict[str, str | None]:
        """The loads that a block may give, each with the key that it needs in the geometry."""

    @abstractmethod
    def build(self) -> Geometry:
        """Return the geometry that the section describes."""

    def key_of(self, size: str) -> str:
        """Return the key by which the case gives one of the crack's sizes."""
        return size if self.given(size) else f"{size}_ratio"

    @override
    def link(self, scope: Scope) -> None:
        x, geometry = scope.medians, self.build()
        sizes = zip(geometry.tips, geometry.initial(x), geometry.through(x), strict=True)
        for tip, size, end in sizes:
            fault, reached = "puts the crack through the section", "it is through"
            if geometry.is_through_wall:
                fault, reached = "is too long", "the solution for K ends"
            elif geometry.leaks and tip is geometry.tips[0]:
                end = geometry.wall(x)  # A crack that is nearly through is judged as a leak.
            if size >= end:
                cause = (
                    f"the crack's {tip.size} is {LENGTH.show(float(size))}, "
                    f"and {reached} at {LENGTH.show(float(end))}."
                )
                fix = "check the sizes and their units."
                raise Invalid(fault, cause, fix, below=(self.key_of(tip.size),))


class ResidualKeys(Section):
    """The key of the bodies that may have a residual stress."""

    residual_stress: ResidualStress | None = None
    """The residual stress across the crack. Give one value, a profile through the wall as
    {polynomial: [...]} or {table: [...]}, or {type: as_welded}."""


class SemiEllipseKeys(Section):
    """The sizes of a semi-elliptical surface crack."""

    depth: Length
    """The crack's depth a."""
    half_length: Length | None = None
    """Half the crack's length along the surface, c."""
    half_length_ratio: Annotated[Value, value(within=POSITIVE)] | None = None
    """The crack's half-length divided by its depth, c / a, in place of half_length."""

    @override
    def check(self) -> None:
        if len(given := self.given("half_length", "half_length_ratio")) != 1:
            fault = "gives the half-length twice" if given else 'lacks "half_length"'
            fix = "give one of half_length and half_length_ratio."
            raise Invalid(fault, "a surface crack has a depth and a half-length.", fix)

    @property
    def half_length_given(self) -> Value:
        """The half-length, whichever key gives it."""
        if self.half_length is not None:
            return self.half_length
        depth, ratio = self.depth, self.half_length_ratio
        assert ratio is not None
        return Computed(lambda x: depth.at(x) * ratio.at(x), ratio.path)


class EmbeddedKeys(Section):
    """The sizes and the place of an elliptical flaw within a wall."""

    half_height: Length
    """Half the flaw's extent through the wall, a."""
    half_length: Length
    """Half the flaw's length, c."""
    ligament: Length
    """The sound metal between the flaw and the nearer surface."""

    def check_place(self, thickness: float, scope: Scope) -> None:
        """Report a flaw that is not within a wall of this thickness, or is nearer its far side."""
        half_height, near = (float(v.at(scope.medians)) for v in (self.half_height, self.ligament))
        far, wall = thickness - near - 2 * half_height, LENGTH.show(thickness)
        if far <= 0:
            cause = f"with the ligament it reaches {LENGTH.show(thickness - far)} into {wall}."
            fault, fix = "puts the flaw through the wall", "check that this is half its height."
            scope.error((*self.path, "half_height"), fault, cause, fix)
        elif far < near - 1e-9 * thickness:
            cause = f"it is {LENGTH.show(near)}, and the other is {LENGTH.show(far)}."
            fix = "measure the ligament, and any stress profile, from the other surface."
            scope.error((*self.path, "ligament"), "is not the nearer one", cause, fix)
