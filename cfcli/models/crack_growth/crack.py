"""What drives a crack under one block, and how fast it grows.

All of it is NumPy arithmetic, which `flows` traces and compiles.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.values import Fixed, Value
from cfcli.laws.creep_strain import CreepCurve
from cfcli.laws.fracture.assessment_diagram import option_1_curve
from cfcli.laws.fracture.plastic_zone import effective_size
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.models.crack_growth.geometry.body import Load
from cfcli.models.crack_growth.schema import (
    CrackCycles,
    Loaded,
    Mixed,
)

if TYPE_CHECKING:
    from cfcli.models.crack_growth.component import CrackedComponent

TINY = 1e-60  # stands for zero under a logarithm
_FASTEST = 250.0  # ln of a rate
STRESS_NAME = "the reference stress"
# The threshold is a ramp of this relative width, so that the growth is continuous in the inputs.
# It is wider for a tip that the other one drags along it, which would take very many steps.
_SHARP, _DRAGGED = 2e-5, 2e-3
# In a dip of K a crack can take many periods to cross a ramp of the usual width.
_SHARP_IF_UNEVEN = 2e-7
# These typical values of a steel shape the failure assessment curve if the case does not give them.
_TENSILE_OVER_YIELD, _MODULUS_OF_STEEL = 1.5, 200e3


@dataclass(frozen=True, eq=False)
class Crack:
    """A crack of given sizes, under one block."""

    part: CrackedComponent
    block: Loaded
    x: Inputs
    sizes: Sequence[Real]
    conditions: Conditions
    load: Load

    def _elastic(self, sizes: Sequence[Real], load: Load) -> list[Real]:
        finite_width = self.part.procedure.finite_width_correction
        return self.part.geometry.intensities(self.x, sizes, load, finite_width=finite_width)

    def _plastic(self, load: Load) -> tuple[Real, Real]:
        """K with the plastic zone, and the largest crack that has one."""
        strength = self.conditions[self.part.material.yield_strength]
        scale = self.part.procedure.plastic_zone_factor / (np.pi * strength * strength)

        def zone(size: Real) -> Real:
            return scale * np.maximum(self._elastic([size], load)[0], 0.0) ** 2

        size, largest = effective_size(self.sizes[0], zone, self.part.geometry.through(self.x)[0])
        return self._elastic([size], load)[0], largest

    @cached_property
    def _at_maximum(self) -> tuple[Real, Real]:
        return self._plastic(self.load)

    @cached_property
    def intensities(self) -> list[Real]:
        """K at each tip, at the block's largest load."""
        if self.part.procedure.plastic_zone_factor:
            return [self._at_maximum[0]]
        return self._elastic(self.sizes, self.load)

    @cached_property
    def reference_stress(self) -> Real:
        if not self.part.geometry.has_reference_stress:
            return np.float64(TINY)
        return np.maximum(self.part.geometry.ligament_stress(self.x, self.sizes, self.load), TINY)

    @property
    def solutions(self) -> list[Real]:
        """The geometry's K and reference stress, at each load that this block reaches."""
        geometry, loads = self.part.geometry, [self.load]
        if isinstance(self.block, CrackCycles):
            loads.append(self.load.times(self.block.ratio.at(self.x)))
        found = [k for load in loads for k in self._elastic(self.sizes, load)]
        if geometry.has_reference_stress:
            found.append(geometry.ligament_stress(self.x, self.sizes, self.load))
        return found

    @property
    def with_stress(self) -> Inputs:
        return {**self.x, STRESS_NAME: self.reference_stress}

    @cached_property
    def _cycle(self) -> tuple[list[Real], list[Real], Real]:
        """ΔK and the ratio of K at each tip; and the largest crack with a cyclic plastic zone."""
        assert isinstance(self.block, CrackCycles)
        ratio, highest = self.block.ratio.at(self.x), self.intensities
        if self.part.procedure.plastic_zone_factor:
            # With compression, the range acts on twice the yield strength, as its half does on one.
            k, largest = self._plastic(self.load.times(np.where(ratio < 0, (1 - ratio) / 2, ratio)))
            return [np.where(ratio < 0, 2 * k, highest[0] - k)], [ratio], largest
        if self.part.geometry.is_proportional:
            return [(1 - ratio) * k for k in highest], [ratio] * len(highest), np.inf
        pairs = list(zip(highest, self._elastic(self.sizes, self.load.times(ratio)), strict=True))
        ratios = [np.clip(low / np.maximum(high, TINY), -1e6, 1 - 1e-12) for high, low in pairs]
        return [high - low for high, low in pairs], ratios, np.inf

    @property
    def ratio(self) -> Real:
        """Of the least K to the largest, at the first tip."""
        return self._cycle[1][0]

    @cached_property
    def log_ranges(self) -> list[Real]:
        """ln of the ΔK that enters the Paris law, at each tip."""
        law, closure = self.part.material.fatigue_growth, self.part.procedure.closure == "r5"
        assert law is not None
        logs = []
        for tip, k_range, ratio in zip(self.part.geometry.tips, *self._cycle[:2], strict=True):
            log = np.log(np.maximum(k_range, TINY))
            if closure and tip.closes:
                compression = np.minimum(ratio, 0.0)
                log = log + np.log((1 - compression / 2) / (1 - compression))
            logs.append(log + law.log_walker(ratio, self.conditions, closure=closure))
        return logs

    @cached_property
    def above_threshold(self) -> list[Real] | None:
        """ln(ΔK / threshold) at each tip."""
        law = self.part.material.fatigue_growth
        if law is None or law.threshold is None or not isinstance(self.block, CrackCycles):
            return None
        threshold = np.log(np.maximum(self.conditions[law.threshold], TINY))
        return [log - threshold for log in self.log_ranges]

    def fatigue_growth(self, *, with_threshold: bool = True, relief: Real = 0.0) -> list[Real]:
        """In one cycle, at each tip. The relief lowers ln of the threshold."""
        law = self.part.material.fatigue_growth
        if law is None or not isinstance(self.block, CrackCycles):
            return [0.0] * len(self.sizes)
        growths = [_rate(law.log_growth(log, self.conditions)) for log in self.log_ranges]
        if with_threshold and (above := self.above_threshold) is not None:
            sharp = _SHARP_IF_UNEVEN if self.part.is_uneven else _SHARP
            width = np.clip(reduce(np.maximum, above), sharp, _DRAGGED) if above[1:] else sharp
            gates = [np.clip(0.5 + (each + relief) / width, 0.0, 1.0) for each in above]
            growths = [gate * growth for gate, growth in zip(gates, growths, strict=True)]
        return self._where_open(growths)

    @cached_property
    def creeping(self) -> Crack:
        """Under the load that it creeps at."""
        return self

    @cached_property
    def creep_curve(self) -> CreepCurve:
        assert self.part.material.creep_strain is not None
        return self.part.material.creep_strain.curve(self.reference_stress, self.conditions)

    def creep_growth(self, log_time: Real) -> list[Real]:
        """In one hour at each tip, after this long at load."""
        if (law := self.part.material.creep_growth) is None:
            return [0.0] * len(self.sizes)
        common = self.creep_curve.log_rate(log_time) - np.log(self.reference_stress)
        logs = [common + 2 * np.log(np.maximum(k, TINY)) for k in self.intensities]
        return self._where_open([_rate(law.log_growth(log, self.conditions)) for log in logs])

    def _where_open(self, growths: list[Real]) -> list[Real]:
        return [np.where(k <= 0, 0.0, g) for k, g in zip(self.intensities, growths, strict=True)]

    def redistribution_time(self) -> Real:
        """At which the creep strain equals the elastic strain."""
        modulus = self.conditions[self.part.material.elastic_modulus]
        return self.creep_curve.time_to(self.reference_stress / modulus)

    def log_rupture_life(self) -> Real:
        assert self.part.material.creep_life is not None
        log = self.part.material.creep_life.log_life(
            self.part.exposure(self.block), self.with_stress
        )
        return np.where(self.reference_stress <= TINY, np.inf, log)

    def rupture_rate(self) -> Real:
        return _rate(-self.log_rupture_life())

    def beyond_creep_life(self) -> Real:
        """Positive where the law of creep life is used outside its range."""
        assert self.part.material.creep_life is not None
        range_checks = self.part.material.creep_life.range_checks(self.part.exposure(self.block))
        excesses = [
            range_check.excess(self.with_stress)
            for range_check in range_checks
            if range_check.path == self.block.path and not range_check.only_typical
        ]
        excess = np.clip(reduce(np.maximum, excesses, -1.0), -1.0, 1.0)
        return np.where(self.reference_stress <= TINY, -1.0, excess)

    def fracture(self) -> Real:
        """ln of the share of its limit that K has, or that the crack has of its largest size."""
        material, conditions = self.part.material, self.conditions
        limits = [conditions[material.fracture_toughness]] if material.fracture_toughness else []
        if material.critical_opening:
            keys = material.elastic_modulus, material.yield_strength, material.critical_opening
            limits.append(np.sqrt(reduce(np.multiply, [conditions[key] for key in keys])))
        shares = [k / limit for k in self.intensities for limit in limits]
        if self.part.on_diagram:
            elastic, curve = self._elastic(self.sizes, self.load), self._assessment_curve()
            shares += [k / (curve * limit) for k in elastic for limit in limits]
        if self.part.procedure.plastic_zone_factor:
            largest = self._at_maximum[1]
            if isinstance(self.block, CrackCycles):
                largest = np.minimum(largest, self._cycle[2])
            shares.append(self.sizes[0] / np.maximum(largest, 1e-12 * self.sizes[0]))
        return np.log(reduce(np.maximum, shares, TINY))

    def _assessment_curve(self) -> Real:
        """Return the share of its toughness that the crack can use at its reference stress.

        The flow stress stands in for a yield strength that is not given, which errs towards 1.
        """
        material, conditions, stress = self.part.material, self.conditions, self.reference_stress
        strength = conditions[material.yield_strength or material.flow_stress]
        tensile, modulus = _TENSILE_OVER_YIELD * strength, _MODULUS_OF_STEEL
        if material.flow_stress is not None:
            flow = conditions[material.flow_stress]
            tensile, stress = np.maximum(2 * flow - strength, strength), np.minimum(stress, flow)
        # A block need not have the temperature that a table of the modulus would take.
        if material.elastic_modulus is not None and not tabulated([material.elastic_modulus]):
            modulus = conditions[material.elastic_modulus]
        curve = option_1_curve(
            stress / strength, yield_strength=strength, tensile_strength=tensile, modulus=modulus
        )
        return np.maximum(curve, TINY)

    def collapse(self) -> Real:
        if (flow := self.part.material.flow_stress) is None:
            return np.log(TINY)
        stress = self.reference_stress
        if isinstance(self.block, CrackCycles) and not _is_at_least(self.block.ratio, -1.0):
            # The ligament yields in compression too, and a closed crack is given no credit.
            reversed_load = self.load.times(np.maximum(-self.block.ratio.at(self.x), 0.0))
            ligament = self.part.geometry.ligament_stress(self.x, self.sizes, reversed_load)
            stress = np.maximum(stress, ligament)
        return np.log(stress) - np.log(self.conditions[flow])


@dataclass(frozen=True, eq=False)
class MixedCrack(Crack):
    """Under a stage of a record: it grows by the mean of many loads, and fails by the highest."""

    block: Mixed

    def _under(self, block: Loaded | None) -> Crack:
        assert block is not None
        return self.part.cracked(block, self.x, self.sizes)

    @cached_property
    def _cycles(self) -> list[tuple[float, Crack]]:
        return [(weight, self._under(block)) for weight, block in self.block.cycles]

    @cached_property
    def _holds(self) -> list[tuple[float, Crack]]:
        return [(weight, self._under(block)) for weight, block in self.block.holds]

    def _mean(self, parts: Sequence[tuple[float, list[Real]]]) -> list[Real]:
        tips = range(len(self.sizes))
        return [sum((weight * each[tip] for weight, each in parts), 0.0) for tip in tips]

    @cached_property
    def above_threshold(self) -> list[Real] | None:
        found = [above for _, crack in self._cycles if (above := crack.above_threshold)]
        return [reduce(np.maximum, tip) for tip in zip(*found, strict=True)] or None

    def fatigue_growth(self, *, with_threshold: bool = True, relief: Real = 0.0) -> list[Real]:
        return self._mean(
            [
                (weight, crack.fatigue_growth(with_threshold=with_threshold, relief=relief))
                for weight, crack in self._cycles
            ]
        )

    def creep_growth(self, log_time: Real) -> list[Real]:
        return self._mean([(weight, crack.creep_growth(log_time)) for weight, crack in self._holds])

    def rupture_rate(self) -> Real:
        return sum(weight * crack.rupture_rate() for weight, crack in self._holds)

    @cached_property
    def creeping(self) -> Crack:
        return self._under(self.block.steady)

    def fracture(self) -> Real:
        others = (self._under(peak).fracture() for peak in self.block.peaks)
        return reduce(np.maximum, others, super().fracture())

    def collapse(self) -> Real:
        others = (self._under(peak).collapse() for peak in self.block.peaks)
        return reduce(np.maximum, others, super().collapse())


def _rate(log: Real) -> Real:
    return np.exp(np.minimum(log, _FASTEST))


def _is_at_least(value: Value, least: float) -> bool:
    return isinstance(value, Fixed) and value.value >= least
