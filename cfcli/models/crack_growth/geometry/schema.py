"""The bodies that a case's `geometry` may name, and their keys."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.inputs.schema import one_of
from cfcli.models.crack_growth.geometry.centre import CentreCrack
from cfcli.models.crack_growth.geometry.custom_schema import CustomSection
from cfcli.models.crack_growth.geometry.edge import EdgeCrack
from cfcli.models.crack_growth.geometry.embedded import PlateEmbeddedFlaw
from cfcli.models.crack_growth.geometry.pipe_schema import (
    PipeEmbeddedSection,
    PipeLongSection,
    PipeSurfaceSection,
    PipeThroughSection,
)
from cfcli.models.crack_growth.geometry.plate import PlateSurfaceCrack
from cfcli.models.crack_growth.geometry.section import (
    EmbeddedKeys,
    GeometrySection,
    Length,
    ResidualKeys,
    SemiEllipseKeys,
)


class PlateSection(ResidualKeys, SemiEllipseKeys, GeometrySection):
    """A semi-elliptical surface crack in a plate under tension and bending."""

    type: Literal["plate_surface_crack"]
    thickness: Length
    """The wall thickness t."""
    width: Length
    """The full width w."""
    arm: Length | None = None
    """The lever arm of a block's force. The force then opens the crack by bending, and also
    compresses the section."""

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        return {"membrane": None, "bending": None, "force": "arm", "secondary_stress": None}

    @override
    def build(self) -> PlateSurfaceCrack:
        return PlateSurfaceCrack(
            path=self.path,
            thickness=self.thickness,
            width=self.width,
            depth=self.depth,
            half_length=self.half_length_given,
            arm=self.arm,
        )


class PlateEmbeddedSection(ResidualKeys, EmbeddedKeys, GeometrySection):
    """An elliptical flaw within a plate under tension and bending. It becomes a surface crack."""

    type: Literal["plate_embedded_flaw"]
    thickness: Length
    """The wall thickness t."""
    width: Length
    """The full width w."""

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        return dict.fromkeys(["membrane", "bending", "secondary_stress"])

    @override
    def build(self) -> PlateEmbeddedFlaw:
        return PlateEmbeddedFlaw(
            path=self.path,
            thickness=self.thickness,
            width=self.width,
            half_height=self.half_height,
            half_length=self.half_length,
            ligament=self.ligament,
        )


class StripSection(ResidualKeys, GeometrySection):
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
        return {"membrane": None, "bending": None, "force": "thickness", "secondary_stress": None}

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
        return {"membrane": None, "force": "thickness", "secondary_stress": "thickness"}

    @override
    def build(self) -> CentreCrack:
        return CentreCrack(
            path=self.path, width=self.width, thickness=self.thickness, half_length=self.half_length
        )


AnyGeometry = Annotated[
    GeometrySection,
    one_of(
        "type",
        PlateSection,
        EdgeSection,
        CentreSection,
        PlateEmbeddedSection,
        PipeSurfaceSection,
        PipeLongSection,
        PipeThroughSection,
        PipeEmbeddedSection,
        CustomSection,
    ),
]
