"""How near a loaded crack is to fracture and to collapse, and where it lies on the diagram."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.laws.fracture import assessment_diagram
from cfcli.laws.fracture.plastic_zone import intensity_at_opening
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.master_curve import MasterCurve
from cfcli.models.crack_growth.schema import CrackMaterial
from cfcli.quick_dataclass import dataclass

# Stands for a K or a stress of zero under a logarithm. It is far above the smallest double, so that
# its square and its ratios to other values are still finite.
LEAST_VALUE = 1e-60
# Stands for a primary K of zero in χ. With no load at all, χ is then zero as Lr is.
_LEAST_PRIMARY = 1e-30
# These typical values of a steel shape the failure assessment curve if the case does not give them.
_TENSILE_OVER_YIELD, MODULUS_OF_STEEL = 1.5, 200e3
_CURVES = {
    "option_1": assessment_diagram.option_1_curve,
    "option_1_plateau": assessment_diagram.plateau_curve,
    "api_level_2": assessment_diagram.level_2_curve,
}


class AssessmentPoint(NamedTuple):
    """The place of a crack's worst tip on the failure assessment diagram."""

    kr: Real
    lr: Real
    interaction: Real  # χ, on which the plasticity correction depends


@dataclass(frozen=True, eq=False)
class Resistance:
    """What a material at one temperature sets against a crack.

    Without an `assessment`, typical values stand in for any strength that the case does not give.
    The curve then only sizes what the case leaves out.
    """

    material: CrackMaterial
    conditions: Conditions
    assessment: str | None

    @cached_property
    def yield_strength(self) -> Real:
        """The yield strength. A flow stress in its place errs towards a curve at 1."""
        return self.conditions[self.material.yield_strength or self.material.flow_stress]

    @cached_property
    def tensile_strength(self) -> Real:
        """The ultimate strength."""
        material, strength = self.material, self.yield_strength
        if material.ultimate_strength is not None:
            return self.conditions[material.ultimate_strength]
        if material.flow_stress is not None:
            return np.maximum(2 * self.conditions[material.flow_stress] - strength, strength)
        return _TENSILE_OVER_YIELD * strength

    @cached_property
    def flow_stress(self) -> Real | None:
        """The reference stress at collapse; None if collapse is not assessed."""
        if self.material.flow_stress is not None:
            return self.conditions[self.material.flow_stress]
        return (self.yield_strength + self.tensile_strength) / 2 if self.assessment else None

    def curve(self, lr: Real) -> Real:
        """Return the Kr at which a crack fails, at this Lr."""
        given, modulus = self.material.elastic_modulus, MODULUS_OF_STEEL
        # Otherwise a block need not have the temperature that a table of the modulus would take.
        is_read = given is not None and (uses_modulus(self.assessment) or not tabulated([given]))
        curve = _CURVES[self.assessment or "option_1"](
            lr,
            yield_strength=self.yield_strength,
            tensile_strength=self.tensile_strength,
            modulus=self.conditions[given] if is_read else modulus,
        )
        return np.maximum(curve, LEAST_VALUE)

    def toughnesses(self, front_length: Real | None) -> list[Real]:
        """Return each K at which a crack runs: by its toughness, and by its critical opening."""
        material, conditions, found = self.material, self.conditions, list[Real]()
        if isinstance(toughness := material.fracture_toughness, MasterCurve):
            found.append(toughness.toughness(conditions, front_length))
        elif toughness is not None:
            found.append(conditions[toughness])
        if material.critical_opening:
            opening = conditions[material.critical_opening]
            modulus = conditions[material.elastic_modulus]
            strength = conditions[material.yield_strength]
            found.append(intensity_at_opening(opening, modulus=modulus, yield_strength=strength))
        return found


def uses_modulus(assessment: str | None) -> bool:
    """Tell whether the curve of an assessment depends on Young's modulus."""
    return assessment in ("option_1", "option_1_plateau")


def assessment_point(
    primary: list[Real], secondary: list[Real] | None, lr: Real, toughness: Real
) -> AssessmentPoint:
    """Return the point of the worst tip, from each tip's primary and secondary K.

    A negative K counts as zero, so that compression of one kind does not relieve the other.
    """
    worst: Real = 0.0
    interaction: Real = 0.0
    for tip, own in enumerate(primary):
        k: Real = np.maximum(own, 0.0)
        if secondary is not None:
            added = np.maximum(secondary[tip], 0.0)
            chi = added * lr / np.maximum(k, _LEAST_PRIMARY)
            k = k + assessment_diagram.plasticity_correction(lr, chi) * added
            interaction = np.where(k > worst, chi, interaction)
        worst = np.maximum(worst, k) if tip else k
    return AssessmentPoint(worst / toughness, lr, interaction)
