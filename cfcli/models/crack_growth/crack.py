"""How fast a loaded crack grows, by fatigue and by creep, and how fast its ligament creeps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Real, is_fixed
from cfcli.laws.creep_strain import CreepCurve
from cfcli.laws.fracture.creep_growth import log_c_star, redistribution_time
from cfcli.laws.fracture.fatigue_growth import r5_closure
from cfcli.materials.crack_growth_laws import KPower
from cfcli.models.crack_growth.assessment import (
    LEAST_VALUE,
)
from cfcli.models.crack_growth.front import CrackFront
from cfcli.models.crack_growth.loaded_crack import CrackedBody, LoadedCrack, largest, sums_by_tip
from cfcli.models.crack_growth.schema import (
    CrackBlock,
    CrackCycles,
    CrackStage,
)
from cfcli.quick_dataclass import dataclass

_LARGEST_LOG_RATE = 250.0  # A rate is held here, so that sums and products of it do not overflow.
# The threshold is a ramp of this relative width, so that the growth is continuous in the inputs.
_RAMP = 2e-5
# It is wider for a tip that the other one drags along it, which would take very many steps.
_RAMP_IF_DRAGGED = 2e-3
# In a dip of K a crack can take many periods to cross a ramp of the usual width.
_RAMP_IF_UNEVEN = 2e-7


@dataclass(frozen=True, eq=False)
class Crack(LoadedCrack):
    """A crack of given sizes under one block, with its rates of growth."""

    @staticmethod
    def of(part: CrackedBody, block: CrackBlock, front: CrackFront, factor: Real = 1.0) -> Crack:
        """Return the crack under a written block, or under a stage of a record."""
        kind: type[Crack] = CrackInStage if isinstance(block, CrackStage) else Crack
        return kind(part, block, front, factor)

    @cached_property
    def log_ranges(self) -> list[Real]:
        """ln ΔK at each tip, corrected for closure and the load ratio, for the Paris law."""
        law, closure = self.part.material.fatigue_growth, self.part.procedure.closure == "r5"
        assert law is not None
        logs: list[Real] = []
        tips, cycle = self.part.geometry.tips, self.cycle
        plain = list(map(_log, cycle.ranges if cycle.range_share is None else cycle.opening))
        if cycle.range_share is not None:  # Creep growth needs ln K too, and a logarithm is dear.
            plain = [log + _log(cycle.range_share) for log in plain]
        for tip, log_range, ratio in zip(tips, plain, cycle.ratios, strict=True):
            log = log_range
            if closure and tip.closes:
                log = log + np.log(r5_closure(ratio))
            logs.append(log + law.log_walker(ratio, self.conditions, closure=closure))
        return logs

    @cached_property
    def above_threshold(self) -> list[Real] | None:
        """ln(ΔK / threshold) at each tip, or None without a threshold or without cycles."""
        law = self.part.material.fatigue_growth
        if law is None or law.threshold is None or not isinstance(self.block, CrackCycles):
            return None
        threshold = _log(self.conditions[law.threshold])
        return [log - threshold for log in self.log_ranges]

    def fatigue_growth(self, *, with_threshold: bool = True, relief: Real = 0.0) -> list[Real]:
        """Return the growth in one cycle at each tip. `relief` lowers ln of the threshold."""
        law = self.part.material.fatigue_growth
        if law is None or not isinstance(self.block, CrackCycles):
            return [0.0] * len(self.sizes)
        growths = [_rate(law.log_growth(log, self.conditions)) for log in self.log_ranges]
        if with_threshold and (above := self.above_threshold) is not None:
            width: Real = _RAMP_IF_UNEVEN if self.part.is_uneven else _RAMP
            if len(above) > 1:
                width = np.clip(largest(above), width, _RAMP_IF_DRAGGED)
            gates = [np.clip(0.5 + (each + relief) / width, 0.0, 1.0) for each in above]
            growths = [gate * growth for gate, growth in zip(gates, growths, strict=True)]
        return _where_open(self.cycle.opening, growths)

    @cached_property
    def at_creep_load(self) -> Crack:
        """This crack under the load at which it creeps, which for a record is not its highest."""
        return self

    @cached_property
    def creep_curve(self) -> CreepCurve:
        """The creep strain against time, at the reference stress."""
        assert self.part.material.creep_strain is not None
        return self.part.material.creep_strain.curve(self.reference_stress, self.conditions)

    def creep_growth(self, log_time: Real) -> list[Real]:
        """Return the growth in one hour at each tip, given ln of the hours spent at load."""
        if (law := self.part.material.creep_growth) is None:
            return [0.0] * len(self.sizes)
        if isinstance(law, KPower):
            drives = self.intensities
            logs: list[Real] = list(map(_log, drives))
        else:
            drives = self.primary_intensities if self.secondary_intensities else self.intensities
            stress, log_rate = self.reference_stress, self.creep_curve.log_rate(log_time)
            logs = [
                log_c_star(
                    np.maximum(k, LEAST_VALUE), reference_stress=stress, log_strain_rate=log_rate
                )
                for k in drives
            ]
        return _where_open(drives, [_rate(law.log_growth(log, self.conditions)) for log in logs])

    def redistribution_time(self) -> Real:
        """Return the hours at load until the creep strain equals the elastic strain."""
        modulus = self.conditions[self.part.material.elastic_modulus]
        return redistribution_time(
            self.creep_curve, reference_stress=self.reference_stress, modulus=modulus
        )

    def log_rupture_life(self) -> Real:
        """Return ln of the hours to creep rupture of the ligament, at the reference stress."""
        assert self.part.material.creep_life is not None
        log = self.part.material.creep_life.log_life(
            self.part.exposure(self.block), self.with_stress
        )
        return np.where(self.collapse_stress <= LEAST_VALUE, np.inf, log)

    def rupture_rate(self) -> Real:
        """Return the share of the ligament's creep life that one hour at load uses up."""
        return _rate(-self.log_rupture_life())

    def beyond_creep_life(self) -> Real:
        """Return a value that is positive where the law of creep life is outside its range."""
        assert self.part.material.creep_life is not None
        range_checks = self.part.material.creep_life.range_checks(self.part.exposure(self.block))
        excesses = [
            range_check.excess(self.with_stress)
            for range_check in range_checks
            if range_check.path == self.block.path
            # The others are checked once, for the crack as it is found.
            and not (range_check.only_typical or range_check.understatement)
        ]
        excess = np.clip(largest([-1.0, *excesses]), -1.0, 1.0)
        return np.where(self.collapse_stress <= LEAST_VALUE, -1.0, excess)


@dataclass(frozen=True, eq=False)
class CrackInStage(Crack):
    """A crack under a stage of a record: the mean of many loads grows it, the highest fails it."""

    block: CrackStage

    def _under(self, block: CrackBlock | None) -> Crack:
        assert block is not None
        return Crack(self.part, block, self.front, self.load_factor)

    @cached_property
    def _cycles(self) -> list[tuple[list[Real], Crack]]:
        """Each cycle, with its weight at each tip."""
        found = []
        for count in self.block.counts:
            shares = count.share(self.front) if count.share else [1.0] * len(self.sizes)
            if all(is_fixed(share) and not share for share in shares):
                continue
            found += [
                ([weight * share for share in shares], self._under(block))
                for weight, block in count.cycles
            ]
        return found

    @property
    def primary_growth(self) -> Real:
        """The growth of the first tip in one cycle, if the cycles had no secondary stress."""
        total: Real = 0.0
        for weights, crack in self._cycles:
            high, low = (each.primary_intensities[0] for each in (crack, crack.at_minimum))
            log_range = _log(np.abs(high - low))
            assert self.part.material.fatigue_growth is not None
            log = self.part.material.fatigue_growth.log_growth(log_range, crack.conditions)
            total = total + weights[0] * _rate(log)
        return total

    @cached_property
    def _holds(self) -> list[tuple[float, Crack]]:
        return [(weight, self._under(block)) for weight, block in self.block.holds]

    def _mean(self, parts: Sequence[tuple[float, list[Real]]]) -> list[Real]:
        tips = range(len(self.sizes))
        return [sum((weight * each[tip] for weight, each in parts), 0.0) for tip in tips]

    @cached_property
    @override
    def above_threshold(self) -> list[Real] | None:
        found = [above for _, crack in self._cycles if (above := crack.above_threshold)]
        return [largest(tip) for tip in zip(*found, strict=True)] or None

    @override
    def fatigue_growth(self, *, with_threshold: bool = True, relief: Real = 0.0) -> list[Real]:
        total: list[Real] = [0.0] * len(self.sizes)
        for weights, crack in self._cycles:
            growths = crack.fatigue_growth(with_threshold=with_threshold, relief=relief)
            total = sums_by_tip(
                total, [w * growth for w, growth in zip(weights, growths, strict=True)]
            )
        return total

    @override
    def creep_growth(self, log_time: Real) -> list[Real]:
        return self._mean([(weight, crack.creep_growth(log_time)) for weight, crack in self._holds])

    @override
    def rupture_rate(self) -> Real:
        return sum(weight * crack.rupture_rate() for weight, crack in self._holds)

    @cached_property
    @override
    def at_creep_load(self) -> Crack:
        return self._under(self.block.steady)

    @cached_property
    @override
    def load_cases(self) -> list[LoadedCrack]:
        highest = Crack(self.part, self.block, self.front, self.load_factor)
        peaks = [highest, *map(self._under, self.block.peaks)]
        return [case for peak in peaks for case in peak.load_cases]


def _where_open(opening: list[Real], growths: list[Real]) -> list[Real]:
    """Return the growths, with none at a tip that even the largest load keeps closed."""
    return [np.where(k <= 0, 0.0, growth) for k, growth in zip(opening, growths, strict=True)]


def _log(value: Real) -> Real:
    return np.log(np.maximum(value, LEAST_VALUE))


def _rate(log: Real) -> Real:
    return np.exp(np.minimum(log, _LARGEST_LOG_RATE))
