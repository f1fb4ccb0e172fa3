"""A crack under one block's loads: its K, its reference stress, and how near it is to failure.

The equations are in `laws.fracture`. Here they get the geometry, the material and the load. All of
it is NumPy arithmetic, which `ode_systems` traces and compiles. Sizes are in mm, stresses in MPa
and K in MPa √mm.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.inputs.values import ONE, Fixed, Random, Value
from cfcli.laws.fracture.assessment_diagram import as_welded_share
from cfcli.laws.fracture.plastic_zone import effective_size, irwin_plastic_zone
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.law import Exposure
from cfcli.models.crack_growth.assessment import (
    LEAST_VALUE,
    AssessmentPoint,
    Resistance,
    assessment_point,
)
from cfcli.models.crack_growth.front import CrackFront
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.load import Load
from cfcli.models.crack_growth.schema import (
    CrackBlock,
    CrackCycles,
    CrackMaterial,
    PipeLoads,
    Procedure,
)
from cfcli.models.crack_growth.stress_profiles import StressProfile, UniformStress, WeldStress
from cfcli.quick_dataclass import dataclass

# The name under which the law of creep life finds the reference stress among its inputs.
_REFERENCE_STRESS = "the reference stress"
# The ratio of two values of K is held in this range, in which ln(1 − R) is finite.
_RATIO_RANGE = (-1e6, 1 - 1e-12)
# Under a load so high that no crack is stable, the largest stable size is this share of the size.
_LEAST_STABLE_SHARE = 1e-12
_AFTER_STRESS_RELIEF = 0.2  # of the yield strength is left in a weld, across a flaw along it
_UNIT_STRESS = UniformStress(ONE)


class Cycle(NamedTuple):
    """What one cycle does at each tip of a crack."""

    ranges: list[Real]  # ΔK
    ratios: list[Real]  # the least K over the largest
    opening: list[Real]  # The tip stays closed unless this is positive.
    largest_stable: Real = np.inf  # the largest crack that is stable with its plastic zone
    range_share: Real | None = None  # ΔK over `opening`, where that does not depend on the size


@dataclass(frozen=True, eq=False)
class CrackedBody:
    """A cracked part without its loads: its geometry, its material and the procedure."""

    geometry: Geometry
    material: CrackMaterial
    procedure: Procedure
    _: KW_ONLY
    residual: StressProfile | WeldStress | None = None
    steady: PipeLoads | None = None  # loads that act in every block
    is_uneven: bool = False  # K or the reference stress may have peaks or dips; see `resolution`.
    on_diagram: bool = False  # Yielding lowers the critical K, by the failure assessment curve.

    @property
    def outlives_collapse(self) -> bool:
        """Whether collapse is a limit state of its own, after which the crack is grown on."""
        return self.material.flow_stress is not None and not self.geometry.leaks

    def exposure(self, block: CrackBlock) -> Exposure:
        """Return what the ligament's creep life depends on, to be read in `Crack.with_stress`."""
        stress = Random(_REFERENCE_STRESS, block.path)
        return Exposure(stress, block.temperature, self.material.elastic_modulus)


@dataclass(frozen=True, eq=False)
class LoadedCrack:
    """A crack of given sizes, under one block."""

    part: CrackedBody
    block: CrackBlock
    front: CrackFront
    load_factor: Real = 1.0  # on the primary loads, in the search for the reserve factor
    is_at_minimum: bool = False  # It is at the other end of the block's cycles.

    @property
    def x(self) -> Inputs:
        """The random inputs."""
        return self.front.x

    @property
    def sizes(self) -> Sequence[Real]:
        """The size at each tip."""
        return self.front.sizes

    @cached_property
    def conditions(self) -> Conditions:
        """The inputs and the temperature, at which the material's constants are read."""
        return self.part.exposure(self.block).conditions(self.x)

    @cached_property
    def resistance(self) -> Resistance:
        """The material's strengths and its assessment curve, at the block's temperature."""
        return Resistance(self.part.material, self.conditions, self.part.procedure.assessment)

    @cached_property
    def load(self) -> Load:
        """The block's load, which for cycles is their maximum, with any steady load."""
        block, steady = self.block, self.part.steady
        is_low = self.is_at_minimum and isinstance(block, CrackCycles)
        load = block.minimum_load(self.x) if is_low else block.load(self.x)  # type: ignore[attr-defined]
        load = load if steady is None else load + steady.load(self.x)
        return load.with_primary_times(self.load_factor)

    @cached_property
    def at_minimum(self) -> LoadedCrack:
        """This crack at the other end of the block's cycles."""
        return LoadedCrack(self.part, self.block, self.front, self.load_factor, is_at_minimum=True)

    @cached_property
    def _keeps_its_shape(self) -> bool:
        """Whether the whole load at a cycle's minimum is one multiple of that at its maximum."""
        is_plain = not (self.part.steady or self.part.residual)
        return is_plain and getattr(self.block, "minimum", None) is None

    @cached_property
    def load_cases(self) -> list[LoadedCrack]:
        """This crack under each load of the block that may be the worst for it."""
        block, part = self.block, self.part
        if not isinstance(block, CrackCycles):
            return [self]
        may_be_worse = bool(block.minimum or block.secondary_stress or part.steady)
        # A ligament yields in compression too, and a closed crack is given no credit.
        ends_by_collapse = part.geometry.leaks or part.procedure.assessment
        may_be_worse |= bool(ends_by_collapse) and not _is_at_least(block.ratio, -1.0)
        return [self, self.at_minimum] if may_be_worse else [self]

    def _plastic(self, load: Load) -> tuple[Real, Real]:
        """Return K with the plastic zone, and the largest crack that is stable with its zone."""
        strength = self.conditions[self.part.material.yield_strength]
        factor = self.part.procedure.plastic_zone_factor

        def elastic(size: Real) -> Real:
            return replace(self.front, sizes=[size]).primary(load)[0]

        def zone(size: Real) -> Real:
            return irwin_plastic_zone(elastic(size), yield_strength=strength, factor=factor)

        size, stable = effective_size(self.sizes[0], zone, self.part.geometry.through(self.x)[0])
        return elastic(size), stable

    @cached_property
    def _at_maximum(self) -> tuple[Real, Real]:
        return self._plastic(self.load)

    @cached_property
    def primary_intensities(self) -> list[Real]:
        """The elastic K at each tip from the primary loads."""
        return self.front.primary(self.load)

    @cached_property
    def _residual(self) -> tuple[tuple[Real, StressProfile], ...]:
        """The residual stress, if there is one, as a profile with a factor on it."""
        if not isinstance(residual := self.part.residual, WeldStress):
            return () if residual is None else residual.parts(self.x)
        strength, tensile = self.resistance.yield_strength, self.resistance.tensile_strength
        share: Real = _AFTER_STRESS_RELIEF
        if residual.type == "as_welded":
            stress = self.reference_stress
            share = as_welded_share(stress, yield_strength=strength, tensile_strength=tensile)
        return ((share * strength, _UNIT_STRESS),)

    @cached_property
    def secondary_intensities(self) -> list[Real] | None:
        """K at each tip from the secondary and residual stresses, or None if there are none."""
        parts = (*self.load.secondary, *self._residual)
        return self.front.secondary(parts) if parts else None

    @cached_property
    def intensities(self) -> list[Real]:
        """The whole stress intensity factor K at each tip, at the block's largest load."""
        if self.part.procedure.plastic_zone_factor:
            return [self._at_maximum[0]]
        return sums_by_tip(self.primary_intensities, self.secondary_intensities)

    @cached_property
    def reference_stress(self) -> Real:
        """The reference stress at the block's largest load; nearly zero if there is none."""
        if not self.part.geometry.has_reference_stress:
            return np.float64(LEAST_VALUE)
        return np.maximum(
            self.part.geometry.reference_stress(self.x, self.sizes, self.load), LEAST_VALUE
        )

    @property
    def solutions(self) -> list[Real]:
        """The geometry's K and reference stress, at each load that this block reaches."""
        geometry, found = self.part.geometry, [*self.primary_intensities]
        if isinstance(self.block, CrackCycles):
            found += self.at_minimum.primary_intensities
        if geometry.has_reference_stress:
            found.append(geometry.reference_stress(self.x, self.sizes, self.load))
        return found

    @property
    def with_stress(self) -> Inputs:
        """The random inputs and the `collapse_stress`, as the law of creep life takes them."""
        return {**self.x, _REFERENCE_STRESS: self.collapse_stress}

    @cached_property
    def collapse_stress(self) -> Real:
        """The reference stress; or that of the plain pipe along the crack, if that is higher."""
        along = self.part.geometry.stress_along_crack(self.x, self.load)
        is_none = is_fixed(along) and not along
        return self.reference_stress if is_none else np.maximum(self.reference_stress, along)

    @cached_property
    def cycle(self) -> Cycle:
        """What one of the block's cycles does at each tip."""
        assert isinstance(self.block, CrackCycles)
        ratio, highest, geometry = self.block.ratio.at(self.x), self.intensities, self.part.geometry
        if self.part.procedure.plastic_zone_factor:
            # With compression, the range acts on twice the yield strength, as its half does on one.
            k, stable = self._plastic(self.load.times(np.where(ratio < 0, (1 - ratio) / 2, ratio)))
            return Cycle([np.where(ratio < 0, 2 * k, highest[0] - k)], [ratio], highest, stable)
        if geometry.is_proportional and self._keeps_its_shape and not self.load.secondary:
            ranges = [(1 - ratio) * k for k in highest]
            return Cycle(ranges, [ratio] * len(highest), highest, range_share=1 - ratio)
        ranges, applied = self._ranges()
        residual = self.front.secondary(self._residual) if self._residual else None
        peaks = sums_by_tip(applied, residual)
        ratios = [
            np.clip(1 - size / np.maximum(peak, LEAST_VALUE), *_RATIO_RANGE)
            for size, peak in zip(ranges, peaks, strict=True)
        ]
        # A compressive residual stress may relax, so it acts only through the ratio.
        opening = list(map(np.maximum, applied, peaks)) if residual else applied
        return Cycle(ranges, ratios, opening)

    def _ranges(self) -> tuple[list[Real], list[Real]]:
        """Return ΔK at each tip and the larger K of the cycle, both without the residual stress."""
        front, high, low = self.front, self.load, self.at_minimum.load
        first, second = front.total(high), front.total(low)
        if self.part.geometry.is_a_formula and len(self.load_cases) == 1:
            return [a - b for a, b in zip(first, second, strict=True)], first
        ranges: list[Real] = [np.abs(a - b) for a, b in zip(first, second, strict=True)]
        if self.part.geometry.is_embedded:
            # The greatest stress may lie at another point of the flaw at each end of the cycle.
            change = high + low.times(-1.0)
            ranges = list(map(np.maximum, front.total(change), front.total(change.times(-1.0))))
        return ranges, list(map(np.maximum, first, second))

    @property
    def ratio(self) -> Real:
        """The load ratio R at the first tip, which is the least K of a cycle over the largest."""
        return self.cycle.ratios[0]

    @property
    def is_ever_open(self) -> Real:
        """Whether any tip opens at either end of the block's cycles."""
        return largest(self.cycle.opening) >= 0

    @cached_property
    def _toughnesses(self) -> list[Real]:
        return self.resistance.toughnesses(self.part.geometry.front_length(self.x, self.sizes))

    @cached_property
    def on_diagram(self) -> AssessmentPoint:
        """The crack's point on the failure assessment diagram, under this one load."""
        lr = self.reference_stress / self.resistance.yield_strength
        toughness = reduce(np.minimum, self._toughnesses)
        return assessment_point(self.primary_intensities, self.secondary_intensities, lr, toughness)

    @property
    def share_of_diagram(self) -> Real:
        """Kr over the curve; or, beyond the cut-off, Lr over that if it is more."""
        kr, lr, _ = self.on_diagram
        assert self.resistance.flow_stress is not None
        collapse = self.reference_stress / self.resistance.flow_stress
        return np.maximum(kr / self.resistance.curve(lr), np.where(collapse < 1, 0.0, collapse))

    @cached_property
    def utilisation(self) -> Real:
        """The share of what ends the crack's history, or its present form, that this load uses.

        That is the largest of K over the toughness, or of Kr over the curve in an assessment; of
        the reference stress over the flow stress, where collapse ends it; and, with a plastic zone,
        of the size over the largest stable size.
        """
        part, resistance, shares = self.part, self.resistance, list[Real]()
        if not part.procedure.assessment:
            shares += [k / limit for k in self.intensities for limit in self._toughnesses]
        if part.procedure.assessment or part.on_diagram:
            kr, lr, _ = self.on_diagram
            if not part.procedure.assessment and resistance.flow_stress is not None:
                lr = np.minimum(lr, resistance.flow_stress / resistance.yield_strength)
            shares.append(kr / resistance.curve(lr))
        if (
            part.procedure.assessment or part.geometry.leaks
        ) and resistance.flow_stress is not None:
            shares.append(self.collapse_stress / resistance.flow_stress)
        if part.procedure.plastic_zone_factor:
            stable = self._at_maximum[1]
            if isinstance(self.block, CrackCycles):
                stable = np.minimum(stable, self.cycle.largest_stable)
            shares.append(self.sizes[0] / np.maximum(stable, _LEAST_STABLE_SHARE * self.sizes[0]))
        return largest([LEAST_VALUE, *shares])

    def fracture(self) -> Real:
        """Return ln of the largest `utilisation` in the block, so that the crack fails at zero."""
        return np.log(largest([each.utilisation for each in self.load_cases]))

    def collapse(self) -> Real:
        """Return ln(reference stress / flow stress), where the crack is grown on after collapse."""
        if not self.part.outlives_collapse:
            return np.log(LEAST_VALUE)
        cases = list(self.load_cases)
        for each in self.load_cases:
            if isinstance(each.block, CrackCycles) and not _is_at_least(each.block.ratio, -1.0):
                # The ligament yields in compression too, and a closed crack is given no credit.
                reverse = np.maximum(-each.block.ratio.at(self.x), 0.0) * each.load_factor
                cases.append(LoadedCrack(self.part, each.block, self.front, reverse))
        flow = self.part.material.flow_stress
        return np.log(largest([each.reference_stress / each.conditions[flow] for each in cases]))


def sums_by_tip(first: list[Real], second: list[Real] | None) -> list[Real]:
    """Return the sum at each tip."""
    return first if second is None else [a + b for a, b in zip(first, second, strict=True)]


def largest(values: Sequence[Real]) -> Real:
    """Return the largest of the values in each sample."""
    return reduce(np.maximum, values)


def _is_at_least(value: Value, least: float) -> bool:
    return isinstance(value, Fixed) and value.value >= least
