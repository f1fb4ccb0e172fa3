"""The sections of a creep_damage case."""

from __future__ import annotations

from typing import Annotated, Literal

from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.schema import NOT_NEGATIVE, Section, one_of, or_typed
from cfcli.inputs.units.quantities import STRESS, TIME
from cfcli.inputs.values import Value, value
from cfcli.laws.damage import DUCTILE_DAMAGE
from cfcli.loading.blocks import MOST_BLOCKS, BlockLoading, HeldStress
from cfcli.materials.creep_strain import PowerLawCreep
from cfcli.materials.physical import PhysicalProperties
from cfcli.models.damage.schema import (
    CRITICAL,
    INITIAL,
    NO_DAMAGE,
    DamageMaterial,
    DamageNoise,
    Hardening,
)


class PlasticLoading(Section):
    """The ductile damage of loading up to the first hold's stress, by equation 4.33."""

    stated_as = (DUCTILE_DAMAGE,)

    type: Literal["plastic_loading"]


class CreepNoise(DamageNoise):
    """The white noise on the stress that drives creep damage."""

    intensity: Annotated[Value, value(STRESS * TIME**0.5, NOT_NEGATIVE, load=True)]
    """The size of the noise, such as 300 MPa*h^0.5."""
    calculus: Literal["stratonovich", "ito"]
    """The convention for integrating an equation with noise: stratonovich or ito. They give
    different answers."""


class CreepMaterial(PhysicalProperties, DamageMaterial):
    """The constants of creep damage."""

    shown_defaults = ("initial_damage",)

    creep_strain: PowerLawCreep
    """The creep law, such as {type: norton, A: 2e-20, m: 7, units: {stress: MPa, time: h}}."""
    hardening: Hardening | None = None
    """The stress-strain curve at temperature. Needed by plastic_loading."""
    initial_damage: Annotated[Value | PlasticLoading, or_typed(INITIAL, PlasticLoading)] = NO_DAMAGE
    """The damage at age zero: a value, or {type: plastic_loading}."""
    critical_damage: Annotated[Value, CRITICAL]
    """The damage at which a crack forms."""
    noise: CreepNoise | None = None
    """Random fluctuation of the damage within one part."""


class CreepHold(HeldStress):
    """A time at a constant nominal stress."""


class CreepStage(CreepHold):
    """A stage of a record. Its stress is the record's highest, and its temperature is typical."""

    hours: float  # at load
    mix: list[tuple[float, CreepHold]]  # each with its weight in one of those hours


class CreepLoading(BlockLoading):
    """The holds that do creep damage."""

    blocks: (
        Annotated[
            list[Annotated[CreepHold, one_of("type", CreepHold)]],
            EntryCount(least=1, most=MOST_BLOCKS),
        ]
        | None
    ) = None
    """The holds, such as {type: hold, stress: 199 MPa, duration: 500 h}."""
