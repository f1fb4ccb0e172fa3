"""How an interaction envelope is written in a case."""

from __future__ import annotations

import re
from abc import abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.graph.arrays import Inputs
from cfcli.inputs.basis import Origin
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.schema import Range, Reader, Section, fixed, one_of, scalar
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Value, value
from cfcli.laws import envelopes
from cfcli.laws.envelopes import CORNERS, Envelope, Point

CornerDamage = Annotated[Value, value(within=Range(0, 1, includes_lowest=False))]
DamageFraction = Annotated[float, fixed(within=Range(0, 1))]


class EnvelopeDefinition(Section):
    """A creep-fatigue envelope, as a case writes it."""

    @abstractmethod
    def at(self, x: Inputs) -> Envelope:
        """Return the envelope of each sample."""


class LinearEnvelope(EnvelopeDefinition):
    """creep + fatigue = 1."""

    stated_as = (envelopes.LINEAR,)

    type: Literal["linear"]

    @override
    def at(self, x: Inputs) -> Envelope:
        return envelopes.Polygon([[(1.0, 1.0)]])


class BilinearEnvelope(EnvelopeDefinition):
    """Two straight lines that meet at a corner."""

    stated_as = (envelopes.BILINEAR,)

    type: Literal["bilinear"]
    creep: CornerDamage
    """The creep damage at the corner."""
    fatigue: CornerDamage
    """The fatigue damage at the corner."""

    @override
    def at(self, x: Inputs) -> Envelope:
        return envelopes.Bilinear(self.creep.at(x), self.fatigue.at(x))


class Corner(Section):
    """One corner of an envelope."""

    creep: DamageFraction
    """The creep damage at this corner."""
    fatigue: DamageFraction
    """The fatigue damage at this corner."""


class PiecewiseEnvelope(EnvelopeDefinition):
    """Straight lines from (0, 1) through the points to (1, 0)."""

    stated_as = (envelopes.POLYGON,)

    type: Literal["piecewise_linear"]
    points: Annotated[list[Corner], EntryCount(least=1, most=50)]
    """The corners, such as {creep: 0.1, fatigue: 0.5}, by rising creep. The ends are optional."""

    @cached_property
    def corners(self) -> list[Point]:
        """Its corners in order, with the two on the axes."""
        given = [(point.creep, point.fatigue) for point in self.points]
        return [
            (0.0, 1.0),
            *(point for point in given if point not in [(0, 1), (1, 0)]),
            (1.0, 0.0),
        ]

    @override
    def check(self) -> None:
        for before, after in pairwise(self.corners):
            falls = after[0] >= before[0] and after[1] <= before[1]
            if not falls or before[1] * after[0] <= before[0] * after[1]:
                raise Invalid(
                    "do not run from (0, 1) to (1, 0)",
                    f"(creep, fatigue) goes from {before} to {after}.",
                    "list distinct points off the axes, with creep rising and fatigue falling.",
                    below=("points",),
                )

    @override
    def at(self, x: Inputs) -> Envelope:
        return envelopes.Polygon.through(self.corners)


class PowerLawEnvelope(EnvelopeDefinition):
    """creep^exponent + fatigue^exponent = 1."""

    stated_as = (envelopes.POWER_LAW,)

    type: Literal["power_law"]
    exponent: Annotated[Value, value(within=Range(0.05, 50))]
    """Below 1 the two damages reinforce each other; 0.576 passes through (0.3, 0.3)."""

    @override
    def at(self, x: Inputs) -> Envelope:
        return envelopes.PowerLawCurve(self.exponent.at(x))


def _read_material(raw: Any, _: Scope) -> str:
    def folded(name: str) -> str:
        return re.sub(r"[\s_-]|^type|^alloy", "", name.casefold())

    text = scalar(raw, "the name of a material")
    for name in CORNERS:
        if folded(name) == folded(text):
            return name
    cause = f"the presets are {listed(CORNERS, 'and')}."
    raise Invalid(f"cannot be {quoted(text)}", cause, choose_from(text, CORNERS))


class PresetEnvelope(EnvelopeDefinition):
    """The bilinear envelope in common use for a material. Check it against your design code."""

    stated_as = (envelopes.BILINEAR,)

    type: Literal["preset"]
    material: Annotated[
        str, Reader(_read_material, {"type": ["string", "integer"], "examples": list(CORNERS)})
    ]
    """304, 316, 2.25Cr-1Mo, 800H, Alloy 617 or Grade 91."""

    @override
    def at(self, x: Inputs) -> Envelope:
        return envelopes.Bilinear(*CORNERS[self.material])

    @override
    def link(self, scope: Scope) -> None:
        origin = Origin(
            f"The preset envelope for {self.material}",
            source="Secondary sources on ASME BPVC Section III, Division 5",
            caution="Check it against your edition of the code",
        )
        for key, damage in zip(("creep", "fatigue"), CORNERS[self.material], strict=True):
            scope.basis.supply((*self.path, key), f"{damage:g}", origin)


AnyEnvelope = Annotated[
    EnvelopeDefinition,
    one_of(
        "type",
        LinearEnvelope,
        BilinearEnvelope,
        PiecewiseEnvelope,
        PowerLawEnvelope,
        PresetEnvelope,
    ),
]
