"""The section `component` for results of a finite element model."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.inputs.data.section import Data
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import AnyQuantity, Identifier, Range, Section, Switch, Words, fixed
from cfcli.inputs.units.quantities import TEMPERATURE
from cfcli.laws.equivalent_stress import EQUIVALENT_STRAIN, HUDDLESTON, STRESS_MEASURES
from cfcli.loading.component.schema import WallSection

# The unit case of this name is driven by a wall's mean temperature less that of its bore.
WALL_DIFFERENCE = "wall_difference"
_MOST_CASES = 24
_RECORD_COLUMNS = ("time", "stress", "strain")


class UnitCase(Data):
    """The elastic stresses at each node under one load, as a table.

    Its columns are node, xx, yy, zz, xy, yz and zx. A plane model may leave out the last two.
    """

    tables_kept = _MOST_CASES

    load: AnyQuantity | None = None
    """The load in the finite element analysis, such as 1 MPa. Without it, these stresses act all
    the time, unscaled."""
    creeps: Switch | None = None
    """Whether its stresses drive creep. By default they do, except those of wall_difference."""

    @override
    def check(self) -> None:
        super().check()
        if self.load is not None and not self.load.number:
            cause, fix = "the stresses are divided by it.", "give the load of that analysis."
            raise Invalid("is zero", cause, fix, below=("load",))


class Huddleston(Section):
    """The constant C of Huddleston's stress."""

    stated_as = (HUDDLESTON,)

    C: Annotated[float, fixed(within=Range(0, 1))]
    """The material constant, such as 0.24 for 304 and 316, or 0.16 for Cr-Mo steels."""
    in_compression: Annotated[float, fixed(within=Range(0, 1))] | None = None
    """Another value of C, for stress states in which the sum of the principal stresses is less than
    the root of the sum of their squares."""


UNIT_CASES = Equation(
    "Stresses from a finite element model",
    "σ(t) = Σ σ_k P_k(t) / P_k0",
    """
    σ is the stress tensor at a node. The σ_k are those of the `unit_cases`, each found under its
    `load` P_k0, and P_k is that load in the record. A case without a load acts all the time.
    """,
)


class MeshSection(Section):
    """The nodes of an elastic model, whose unit load cases a record's columns drive."""

    stated_as = (UNIT_CASES, STRESS_MEASURES)
    shown_defaults = ("creep_stress", "fatigue_stress")

    type: Literal["finite_element"]
    unit_cases: Annotated[dict[Identifier, UnitCase], EntryCount(least=1, most=_MOST_CASES)]
    """The stresses under each kind of load. Name each after the column of the record that scales
    it, or wall_difference for the thermal stress."""
    wall: WallSection | None = None
    """The wall for which cfcli works out the temperature difference wall_difference, from the
    record's fluid_temperature."""
    node: Words | None = None
    """The one node to assess. Without it, damage_summation screens them all."""
    creep_stress: Literal[
        "von_mises", "signed_von_mises", "tresca", "max_principal", "huddleston"
    ] = "von_mises"
    """What drives creep: von_mises, signed_von_mises, tresca, max_principal or huddleston."""
    huddleston: Huddleston | None = None
    """The material's constant for "creep_stress: huddleston", such as {C: 0.24}."""
    fatigue_stress: Literal[
        "von_mises_range", "tresca_range", "signed_von_mises", "max_principal"
    ] = "von_mises_range"
    """What is counted: von_mises_range, tresca_range, signed_von_mises or max_principal."""

    @override
    def check(self) -> None:
        if self.creep_stress == "huddleston" and self.huddleston is None:
            fix = 'add "huddleston: {C: 0.24}" or the like.'
            raise Invalid('lacks "huddleston"', "that stress has a constant of the material.", fix)
        if self.creep_stress != "huddleston" and self.huddleston is not None:
            cause, fix = f"creep_stress is {self.creep_stress}.", "remove it, or choose huddleston."
            raise Invalid("does not apply", cause, fix, below=("huddleston",))
        for name, case in self.unit_cases.items():
            self._check_name(name, case)

    def _check_name(self, name: str, case: UnitCase) -> None:
        place = ("unit_cases", name, "[key]")
        if name in ("temperature", "fluid_temperature"):
            cause = "a thermal stress follows a difference across the wall, not a temperature."
            fix = f"name it {WALL_DIFFERENCE} and add a wall; or name it after a logged difference."
            raise Invalid("cannot drive a unit case", cause, fix, below=place)
        if name in _RECORD_COLUMNS:
            cause = "a record's column of that name has another meaning."
            raise Invalid("cannot name a unit case", cause, "rename it.", below=place)
        if name != WALL_DIFFERENCE:
            return
        if case.load is None or case.load.dimension != TEMPERATURE:
            cause = "it is the mean temperature less that of the bore, in the analysis."
            fix = 'give "load: -10 K" or the like; heating makes it negative.'
            raise Invalid("needs a load in K", cause, fix, below=place[:2])
        if self.wall is None:
            fix = 'add "wall: {type: cylinder, outer_diameter: ..., thickness: ...}".'
            raise Invalid('lacks "wall"', f"{name} follows from its temperatures.", fix)


class StrainTensorSection(Section):
    """A record of the strain tensor at one point, as an inelastic analysis gives it.

    Its columns are xx, yy, zz, xy, yz and zx, without the free thermal expansion.
    """

    shown_defaults = ("poisson_ratio",)

    stated_as = (EQUIVALENT_STRAIN,)

    type: Literal["strain_tensor"]
    shear: Literal["engineering", "tensor"]
    """Whether the shear columns hold γ (engineering), or half of it (tensor)."""
    poisson_ratio: Annotated[float, fixed(within=Range(0, 0.5))] = 0.5
    """Poisson's ratio in the equivalent strain. Use 0.5 for inelastic strains, and 0.3 for elastic
    ones."""
