"""The sections of a fatigue_damage case."""

from __future__ import annotations

from typing import Annotated, Literal

from typing_extensions import override

from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import NOT_NEGATIVE, one_of
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import STRESS
from cfcli.inputs.values import Value, value
from cfcli.loading.blocks import MOST_BLOCKS, Amount, BlockLoading, PressureCycles
from cfcli.materials.hardening import CyclicHardening, Strength
from cfcli.materials.life.constants import Constant, constant
from cfcli.materials.physical import PhysicalProperties
from cfcli.models.damage.schema import CRITICAL, INITIAL, NO_DAMAGE, DamageMaterial


class FatigueMaterial(PhysicalProperties, DamageMaterial):
    """The constants of fatigue damage."""

    shown_defaults = ("initial_damage",)

    elastic_modulus: Strength
    """Young's modulus."""
    cyclic_hardening: CyclicHardening
    """The cyclic stress-strain curve, such as {H: 1994 MPa, M: 7.74}."""
    endurance_limit: Annotated[Constant, constant(STRESS, NOT_NEGATIVE)]
    """The effective stress below which a cycle does no damage."""
    initial_damage: Annotated[Value, INITIAL] = NO_DAMAGE
    """The damage before the first cycle."""
    critical_damage: Annotated[Value, CRITICAL]
    """The damage at which a crack forms."""


class FatigueCycles(PressureCycles):
    """Cycles of one size, under strain control or under stress control."""

    load_keys = ("strain_range", "plastic_strain_range", "max_stress", "min_stress")

    type: Literal["cycles"]
    count: Amount | None = None
    """The number of cycles. The last block of a loading that runs once may leave it out."""
    strain_range: Amount | None = None
    """The total range of a fully reversed strain."""
    plastic_strain_range: Amount | None = None
    """The plastic part of the strain range, in place of strain_range."""
    max_stress: Annotated[Value, value(STRESS)] | None = None
    """Under stress control, the largest nominal stress."""
    min_stress: Annotated[Value, value(STRESS)] | None = None
    """Under stress control, the smallest nominal stress."""

    @property
    def is_by_strain(self) -> bool:
        """Whether its cycles are under strain control."""
        return self.max_stress is None

    @override
    def check(self) -> None:
        super().check()
        given = self.given(*self.load_keys)
        forms = (["strain_range"], ["plastic_strain_range"], ["max_stress", "min_stress"])
        if given not in forms and not self.pressure:
            fix = "give strain_range; or plastic_strain_range; or max_stress with min_stress."
            raise Invalid("is not one cycle", f"it has {listed(given, 'and')}.", fix)

    @override
    def link(self, scope: Scope) -> None:
        high, low, x = self.max_stress, self.min_stress, scope.medians
        if high and low and low.at(x) > high.at(x):
            raise Invalid(
                "is above max_stress", "it is the lower tip.", "swap them.", below=("min_stress",)
            )


class FatigueStage(FatigueCycles):
    """A stage of a record. Its own size and temperature are those that do most damage."""

    mix: list[tuple[float, FatigueCycles]]  # each with its weight in one cycle


class FatigueLoading(BlockLoading):
    """The cycles that do fatigue damage."""

    blocks: (
        Annotated[
            list[Annotated[FatigueCycles, one_of("type", FatigueCycles)]],
            EntryCount(least=1, most=MOST_BLOCKS),
        ]
        | None
    ) = None
    """The cycles, such as {type: cycles, strain_range: 0.6 %, count: 500}."""
