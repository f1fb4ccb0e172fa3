"""The creep damage of one dwell: the integral of dt / life along its relaxing stress."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfcli.graph.arrays import TINY, Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Computed, Fixed, Value
from cfcli.laws.relaxation import DEEPEST_DROP, GAUSS_POINTS, LogRate
from cfcli.loading.record.trials import space_so_far, trial_inputs, trial_locations
from cfcli.loading.scaling import Scalings
from cfcli.materials.life.law import Exposure
from cfcli.materials.life.table import LifeTable
from cfcli.models.damage_summation.exhaustion import DuctilityLife, creep_rate_checks
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.local_cycle import LocalCycle
from cfcli.quick_dataclass import dataclass

_SHORTER_RULES = 6, 8, 12, 16, 24  # Gauss points
_TRIALS = 200  # samples of the inputs, which reach nine standard deviations
# A shorter rule may change the damage by this share, which no result can show.
_AS_GOOD = 1e-10
# The rule against which the usual one is checked. Its error at a kink is 36 times smaller.
_CHECKING_POINTS = 6 * GAUSS_POINTS
# An error of the damage that may move a small probability by a few per cent.
_COARSE = 2e-3
# An infinite rate, as on a wall that is nearly gone, would be no number over a time of zero.
_LARGEST_LOG_RATE = 200.0


@dataclass(frozen=True, eq=False)
class DwellDamage:
    """The creep damage that each cycle of a block does in its dwell."""

    cycle: LocalCycle
    creep: Mechanism
    # A stress of the dwell at which the life is finite. The integral is taken relative to the life
    # there, so that a factor on all lives stays outside it, where the methods can exploit it.
    typical_stress: float | None = None
    points: int = GAUSS_POINTS  # of the quadrature, where the life has no closed form

    @classmethod
    def of(cls, cycle: LocalCycle, scalings: Scalings, scope: Scope) -> DwellDamage:
        """Return the damage, ready to be integrated for the case's inputs at these locations."""
        damage = cls(cycle, Mechanism(cycle.material, True))
        typical = scope.medians | scalings.severest
        with np.errstate(all="ignore"):
            if np.isfinite(damage.creep.law.log_life(damage.start, typical)):
                damage = replace(damage, typical_stress=float(damage.start.load.at(typical)))
            # A scatter has no variables yet, so no trial could show how rough it is.
            if cycle.material.creep_scatter or damage._log_kinks(typical) is not None:
                return damage
            places = scalings.of(trial_locations(scalings, _TRIALS)[:, None])
            return damage._with_fewest_points(trial_inputs(space_so_far(scope), _TRIALS) | places)

    def _with_fewest_points(self, trials: Inputs) -> DwellDamage:
        """Return it with the shortest rule that is as good as the full one in every trial.

        Each point adds a copy of the life law to the limit state, which every method pays for.
        """
        full = self.log_life(trials)
        for shorter in (replace(self, points=points) for points in _SHORTER_RULES):
            if np.allclose(shorter.log_life(trials), full, rtol=0.0, atol=_AS_GOOD):
                return shorter
        return self

    @property
    def _path(self) -> KeyPath:
        assert self.cycle.block.dwell is not None
        return self.cycle.block.dwell.path

    def _exposure(self, stress: Value) -> Exposure:
        return Exposure(stress, self.cycle.temperature, self.cycle.material.elastic_modulus)

    @property
    def start(self) -> Exposure:
        """The highest stress at which the creep life is needed."""
        relaxation = self.cycle.relaxation
        return self._exposure(Computed(lambda x: np.exp(relaxation(x).log_start), self._path))

    @property
    def end(self) -> Exposure:
        """The lowest stress at which the creep life is needed."""

        def stress(x: Inputs) -> Real:
            relaxation = self.cycle.relaxation(x)
            return np.exp(relaxation.log_start - np.minimum(relaxation.drop, DEEPEST_DROP))

        return self._exposure(Computed(stress, self._path))

    def _log_kinks(self, x: Inputs) -> list[Real] | None:
        """Return ln of the stresses between which the life is a power law, or None if it is not."""
        law, conditions = self.creep.law, self.cycle.conditions(x)
        if isinstance(law, DuctilityLife):
            return law.log_kinks(conditions)
        if not isinstance(law, LifeTable) or self.creep.material.creep_scatter is not None:
            return None
        inner = {knot for isotherm in law.isotherms for knot in isotherm.log_loads[1:-1]}
        return [knot + np.log(conditions[law.strength_factor]) for knot in sorted(inner)[::-1]]

    def _log_rate(self, x: Inputs, log_unit: Real) -> LogRate:
        """Return ln of the damage in a unit of time, whose logarithm in hours is given."""

        def log_rate(log_stress: Real) -> Real:
            exposure = self._exposure(Computed(lambda _: np.exp(log_stress), self._path))
            return np.minimum(log_unit - self.creep.log_life(exposure, x), _LARGEST_LOG_RATE)

        return log_rate

    def log_life(self, x: Inputs) -> Real:
        """Return ln of the number of dwells that do a creep damage of 1."""
        log_unit: Real = 0.0
        if self.typical_stress is not None:
            log_unit = self.creep.law.log_life(self._exposure(Fixed(self.typical_stress)), x)
        relaxation, log_rate = self.cycle.relaxation(x), self._log_rate(x, log_unit)
        if (log_kinks := self._log_kinks(x)) is None:
            return log_unit - np.log(relaxation.damage_by_quadrature(log_rate, self.points))
        return log_unit - np.log(relaxation.damage_by_power_laws(log_rate, log_kinks))

    def error(self, x: Inputs) -> Real:
        """Return the relative error of the quadrature, which only a kink or a jump makes large."""
        if self.points < GAUSS_POINTS or self._log_kinks(x) is not None:
            return 0.0
        rules = self, replace(self, points=_CHECKING_POINTS)
        usual, finer = (np.exp(-each.log_life(x)) for each in rules)
        return np.abs(usual - finer) / np.maximum(finer, TINY)

    def range_checks(self) -> Iterator[RangeCheck]:
        """Yield the checks that the laws hold from the start of the dwell to its end."""
        rate = self.cycle.material.creep_strain
        assert rate is not None
        for exposure, verb in ((self.start, "starts"), (self.end, "ends")):
            checks = list(self.creep.range_checks(exposure))
            if not isinstance(self.creep.law, DuctilityLife):
                checks += creep_rate_checks(rate, exposure)
            for check in checks:
                if check.path == self._path:
                    yield replace(check, fault=f"{verb} at a stress that {check.fault}")
                elif verb == "starts":  # The others are about the temperature, which is steady.
                    yield check
        yield RangeCheck(
            path=self._path,
            excess=lambda x: self.error(x) - _COARSE,
            fault=f"relaxes through a jump or a sharp bend of {dotted(self.creep.law.path)}",
            treatment=f"its creep damage is off by more than {_COARSE:.1%}",
            fix="smooth the law, or give it as a table, which is integrated exactly.",
            refuse_above=1.0,
            only_typical=True,
        )
