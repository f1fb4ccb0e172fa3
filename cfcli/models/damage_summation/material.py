"""The section `material` of a damage_summation case."""

from __future__ import annotations

from typing import Annotated

from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.units.quantities import STRESS
from cfcli.materials.creep_ductility import CreepDuctility
from cfcli.materials.creep_strain import PowerLawCreep
from cfcli.materials.hardening import CyclicHardening
from cfcli.materials.life.choices import CreepLife, FatigueLife
from cfcli.materials.life.constants import Constant, constant
from cfcli.materials.steels import SteelMaterial
from cfcli.models.damage_summation.envelopes import AnyEnvelope
from cfcli.models.damage_summation.mean_stress import AnyMeanStress
from cfcli.models.damage_summation.scatter import Scatter


class Material(SteelMaterial):
    """The life laws of a material, and how their damages interact."""

    envelope: AnyEnvelope | None = None
    """How creep and fatigue damage interact. Needed when the loading has both."""
    creep_life: CreepLife | None = None
    """The time to rupture. Needed for holds."""
    fatigue_life: FatigueLife | None = None
    """The cycles to failure. Needed for cycles."""
    elastic_modulus: Annotated[Constant, constant(STRESS, POSITIVE)] | None = None
    """Young's modulus. Needed by coffin_manson, and for an elastic_stress_range or a dwell."""
    cyclic_hardening: CyclicHardening | None = None
    """The cyclic stress-strain curve, such as {H: 800 MPa, M: 5}. Needed for Neuber's rule."""
    creep_strain: PowerLawCreep | None = None
    """The steady creep rate. Needed for a dwell, and for ductility exhaustion."""
    creep_ductility: CreepDuctility | None = None
    """The creep strain at rupture, for ductility exhaustion. Give one value, or a lower and an
    upper shelf for slow and fast creep."""
    mean_stress: AnyMeanStress | None = None
    """How the mean stress of a cycle shortens its life: {type: goodman, ...} or the like."""
    creep_scatter: Scatter | None = None
    """Scatter of the creep life that varies with the stress."""
    fatigue_scatter: Scatter | None = None
    """Scatter of the fatigue life that varies with the size of the cycle."""
