"""The bodies that a case's `geometry` may name, and their keys."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import POSITIVE, one_of
from cfcli.inputs.values import Computed, Value, value
from cfcli.models.crack_growth.geometry.centre import CentreCrack
from cfcli.models.crack_growth.geometry.custom_schema import CustomSection
from cfcli.models.crack_growth.geometry.edge import EdgeCrack
from cfcli.models.crack_growth.geometry.plate import PlateSurfaceCrack
from cfcli.models.crack_growth.geometry.section import GeometrySection, Length


class PlateSection(GeometrySection):
    """A semi-elliptical surface crack in a plate under tension and bending."""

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

    @override
    def check(self) -> None:
        if len(given := self.given("half_length", "half_length_ratio")) != 1:
            fault = "gives the half-length twice" if given else 'lacks "half_length"'
            fix = "give one of half_length and half_length_ratio."
            raise Invalid(fault, "a surface crack has a depth and a half-length.", fix)

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "bending": None, "force": "arm"}

    @override
    def build(self) -> PlateSurfaceCrack:
        return PlateSurfaceCrack(
            path=self.path,
            thickness=self.thickness,
            width=self.width,
            depth=self.depth,
            half_length=self.half_length or self._half_length_by_ratio(),
            arm=self.arm,
        )

    def _half_length_by_ratio(self) -> Value:
        depth, ratio = self.depth, self.half_length_ratio
        assert ratio is not None
        return Computed(lambda x: depth.at(x) * ratio.at(x), ratio.path)


class StripSection(GeometrySection):
    """The keys that all cracked strips have."""

    takes_plastic_zone = True

    width: Length
    thickness: Length | None = None
    """The strip's thickness, which turns a block's force into a membrane stress."""


class EdgeSection(StripSection):
    """A straight crack from one edge of a strip whose ends are free to rotate."""

    type: Literal["edge_crack"]
    width: Length
    """The width b of the strip, along the crack."""
    depth: Length
    """The crack's depth a."""

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "bending": None, "force": "thickness"}

    @override
    def build(self) -> EdgeCrack:
        return EdgeCrack(
            path=self.path, width=self.width, thickness=self.thickness, depth=self.depth
        )


class CentreSection(StripSection):
    """A through crack in the middle of a strip under tension."""

    type: Literal["centre_crack"]
    width: Length
    """The full width of the strip, 2b."""
    half_length: Length
    """Half the crack's length, a."""

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "force": "thickness"}

    @override
    def build(self) -> CentreCrack:
        return CentreCrack(
            path=self.path, width=self.width, thickness=self.thickness, half_length=self.half_length
        )


AnyGeometry = Annotated[
    GeometrySection, one_of("type", PlateSection, EdgeSection, CentreSection, CustomSection)
]
