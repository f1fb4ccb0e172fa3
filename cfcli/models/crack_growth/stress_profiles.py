"""How a case writes a secondary stress: as one value, a polynomial or a table through the wall."""

from __future__ import annotations

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import (
    NOT_NEGATIVE,
    Range,
    Reader,
    Section,
    fixed,
    or_typed,
    pair_as_fields,
    union,
)
from cfcli.inputs.scope import Scope
from cfcli.inputs.spelling import nearest
from cfcli.inputs.units.quantities import LENGTH, STRESS
from cfcli.inputs.validation import wrong_shape
from cfcli.inputs.values import ONE, VALUE_FORM, Value, value
from cfcli.inputs.yaml.document import Fields, Items
from cfcli.laws.fracture.wall_stress import WallStress
from cfcli.quick_dataclass import dataclass

_SIGNED_STRESS = value(STRESS)
# A table may end this share of the wall short of it, as one in rounded inches does.
_NEARLY_SPANNING = 0.005


class StressProfile(ABC):
    """A stress through the wall, which may depend on the random inputs."""

    @abstractmethod
    def at(self, x: Inputs, thickness: Real) -> WallStress:
        """Return the profile in each sample, in a wall of this thickness."""

    def parts(self, x: Inputs) -> tuple[tuple[Real, StressProfile], ...]:
        """Return the profiles that it is a sum of, each with its factor."""
        return ((1.0, self),)

    def check_span(self, thickness: float, scope: Scope) -> None:  # noqa: B027
        """Report a profile that does not span a wall of this thickness."""


@dataclass(frozen=True, eq=False)
class UniformStress(StressProfile):
    """A stress that is the same all through the wall."""

    stress: Value

    @override
    def at(self, x: Inputs, thickness: Real) -> WallStress:
        return WallStress((self.stress.at(x),))


class ProfileRow(Section):
    """The stress at one depth below the cracked surface."""

    depth: Annotated[float, fixed(LENGTH, NOT_NEGATIVE)] | None = None
    """The depth below the cracked surface."""
    depth_ratio: Annotated[float, fixed(within=Range(0, 1))] | None = None
    """That depth over the thickness, in place of depth."""
    stress: Annotated[Value, _SIGNED_STRESS]
    """The stress that opens the crack there."""

    @override
    def check(self) -> None:
        if len(self.given("depth", "depth_ratio")) != 1:
            fix = "give one of depth and depth_ratio."
            raise Invalid("is not at one depth", "a row places its stress in the wall.", fix)

    @property
    def place(self) -> float:
        """Its depth, or its depth ratio, whichever it gives."""
        return self.depth or self.depth_ratio or 0.0


def _read_row(raw: Any, scope: Scope) -> ProfileRow:
    """A row may also be the pair [depth, stress], in which a depth without a unit is a ratio."""
    if isinstance(raw, Items) and len(raw) == 2:
        key = "depth" if str(raw[0]).strip()[-1:].isalpha() else "depth_ratio"
        raw = pair_as_fields(raw, key, "stress")
    return ProfileRow.model_validate(raw, context=scope)


class VaryingStress(Section, StressProfile):
    """A stress that varies with the depth below the cracked surface."""

    polynomial: (
        Annotated[list[Annotated[Value, _SIGNED_STRESS]], EntryCount(least=1, most=11)] | None
    ) = None
    """The coefficients of 1, u/t, (u/t)² and so on, where u is the depth and t the thickness."""
    table: (
        Annotated[
            list[Annotated[ProfileRow, Reader(_read_row, union(ProfileRow, list[Any]))]],
            EntryCount(least=2, most=200),
        ]
        | None
    ) = None
    """Entries such as {depth: 5 mm, stress: 80 MPa} or [5 mm, 80 MPa], across the whole wall."""
    factor: Annotated[Value, value()] = ONE
    """Multiplies the whole profile, and may be random."""

    @override
    def check(self) -> None:
        if len(self.given("polynomial", "table")) != 1:
            fix = "give one of polynomial and table."
            raise Invalid("is not one profile", "a stress varies in one way.", fix)
        for index, (before, row) in enumerate(pairwise(self.table or []), start=1):
            if before.place and (row.depth is None) != (before.depth is None):
                cause, fix = "one has a depth, and one a ratio.", "write all the entries alike."
                raise Invalid("differs from the entry before", cause, fix, below=("table", index))
            if row.place <= before.place:
                cause = "depths must rise down the table."
                raise Invalid("does not rise", cause, "sort the entries.", below=("table", index))

    def _depth_ratios(self, thickness: Real) -> list[Real]:
        rows = self.table or []
        return [row.depth / thickness if row.depth else row.place for row in rows]

    @override
    def at(self, x: Inputs, thickness: Real) -> WallStress:
        if self.table is None:
            profile = WallStress([each.at(x) for each in self.polynomial or ()])
        else:
            stresses = [row.stress.at(x) for row in self.table]
            profile = WallStress.of_table(self._depth_ratios(thickness), stresses)
        return profile.times(self.factor.at(x))

    @override
    def check_span(self, thickness: float, scope: Scope) -> None:
        ratios = [float(each) for each in self._depth_ratios(thickness)]
        if ratios and (ratios[0] > 0 or abs(ratios[-1] - 1) > _NEARLY_SPANNING):
            first, last, wall = (LENGTH.show(r * thickness) for r in (ratios[0], ratios[-1], 1.0))
            scope.error(
                (*self.path, "table"),
                "does not span the wall",
                f"it runs from {first} to {last}, and the wall from 0 mm to {wall}.",
                "start it at the cracked surface, and end it at the other.",
            )


class WeldStress(Section):
    """A uniform residual stress for a weld in which none was measured."""

    type: Literal["as_welded", "stress_relieved"]
    """The state of the weld. `as_welded` gives the yield strength less what the load relaxes, and
    `stress_relieved` gives a fifth of the yield strength."""


def _read_profile(raw: Any, scope: Scope) -> StressProfile:
    if isinstance(raw, Items):
        fix = "write {polynomial: [...]} for its coefficients, or {table: [...]} for its rows."
        raise wrong_shape(raw, "one stress or a profile", fix)
    if raw in ("as_welded", "stress_relieved") and raw not in scope.variables:
        cause, fix = "it names a kind of residual stress.", f"write {{type: {raw}}}."
        raise Invalid("is not a stress", cause, fix)
    if isinstance(raw, Fields) and any(nearest(key, ["polynomial", "table"]) for key in raw):
        return VaryingStress.model_validate(raw, context=scope)
    return UniformStress(_SIGNED_STRESS.read(raw, scope))


_PROFILE = Reader(_read_profile, union(VALUE_FORM, VaryingStress))
SecondaryStress = Annotated[StressProfile, _PROFILE]
ResidualStress = Annotated[StressProfile | WeldStress, or_typed(_PROFILE, WeldStress)]
