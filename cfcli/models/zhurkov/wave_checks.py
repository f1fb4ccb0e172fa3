"""Check the waves of a case against its material, and make their model."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.temperatures import PLAUSIBLE_METAL_TEMPERATURE, doubt_if_implausible
from cfcli.inputs.values import Computed, Fixed
from cfcli.materials.life.fitted import FittedLife
from cfcli.materials.life.law import Exposure
from cfcli.materials.life.zhurkov import Zhurkov
from cfcli.models.zhurkov.averaging import MANY_CYCLES, RateTerms, WaveAverager
from cfcli.models.zhurkov.schema import Waves
from cfcli.models.zhurkov.waves import WaveLife
from cfcli.quick_dataclass import dataclass

_ENOUGH_TO_AVERAGE = 100  # cycles of a wave that counts by its mean rate
_LARGEST_TURNS = 64  # Periods whose ratio is no fraction of whole numbers up to this are unrelated.
_CLOSE = 0.02  # of a form to the exact life
_ASYMPTOTIC = 3.0  # The asymptotic form needs ln of the rate to swing by at least this.


def doubt_early_ages(path: KeyPath, period: float, scope: Scope) -> None:
    """Doubt waves that count by their mean rate, if the case asks at an age of few cycles.

    A part that fails so early is a rare one, whatever the median life is.
    """
    ages = scope.ages.values if scope.ages else ()
    if any(0 < age < _ENOUGH_TO_AVERAGE * period for age in ages):
        cause = "these waves count by their mean rate, which needs many cycles."
        fix = f"ask at ages of {_ENOUGH_TO_AVERAGE} cycles or more, or give the loads as a record."
        scope.doubt(NoteCode.OUT_OF_RANGE, path, "has few cycles by an age in `at`", cause, fix)


@dataclass(frozen=True, eq=False)
class WaveLifeBuilder:
    """Checks a case's waves against its material, and makes their model."""

    material: Zhurkov | FittedLife
    waves: Waves
    path: KeyPath

    def build(self, scope: Scope) -> WaveLife | None:
        """Return the model, or None after reporting what is wrong."""
        (stress, temperature), x = self.waves, scope.medians
        if temperature.amplitude.at(x) >= 0.9 * temperature.mean.at(x):
            cause = "the temperature would come close to absolute zero."
            scope.error(
                temperature.amplitude.path, "is too large", cause, "give half of its range."
            )
            return None
        if temperature.swings and float(temperature.mean.at(x)) in PLAUSIBLE_METAL_TEMPERATURE:
            peak, path = float(temperature.peak(x)), temperature.amplitude.path
            doubt_if_implausible(peak, path, scope, "takes the metal to")
        model = WaveLife(self.material, self.waves, None)
        scope.range_checks.extend(
            self.material.range_checks(Exposure(stress.mean, temperature.mean, None))
        )
        if stress.swings or temperature.swings:  # most of the damage is done at their peaks
            high, hot = (Computed(w.peak, w.path or w.mean.path) for w in (stress, temperature))
            scope.range_checks += [
                g
                for g in self.material.range_checks(Exposure(high, hot, None))
                if not g.only_typical
            ]
        range_check = RangeCheck(
            path=stress.mean.path,
            excess=lambda x: model.terms(x).swing - model.terms(x).energy,
            fault="at its peak leaves no energy barrier",
            treatment="the law is used as given, though it cannot hold there",
            fix="check the stress and the lethargy coefficient.",
            refuse_above=1.0,
        )
        scope.range_checks.append(range_check)
        if stress.swings or temperature.swings:
            with np.errstate(all="ignore"):
                self._average(model, scope)
        return model

    def _turns(self, terms: RateTerms) -> tuple[int, int] | None:
        """Return the turns of each wave in their common period, or None if they have none."""
        stress, temperature = self.waves.stress, self.waves.temperature
        if not (stress.swings and temperature.swings):
            return 1, 1
        assert stress.pace is not None
        assert temperature.pace is not None
        ratio = float(terms.temperature_period / terms.stress_period)
        simple = Fraction(ratio).limit_denominator(_LARGEST_TURNS)
        is_fixed = isinstance(stress.pace, Fixed) and isinstance(temperature.pace, Fixed)
        is_locked = is_fixed or stress.pace.meaning == temperature.pace.meaning
        if is_locked and simple.numerator <= _LARGEST_TURNS and abs(simple / ratio - 1) < 1e-9:
            return simple.numerator, simple.denominator
        return None

    def _average(self, model: WaveLife, scope: Scope) -> None:
        x, stress, temperature = scope.medians, self.waves.stress, self.waves.temperature
        terms, turns = model.terms(x), self._turns(model.terms(x))
        is_slower = stress.swings and (
            not temperature.swings or terms.stress_period >= terms.temperature_period
        )
        # The rule is exact to rounding error up to four times the typical sharpness.
        first, second = (
            int(min(12 * math.sqrt(each) + 8, 400)) if each else 1 for each in terms.sharpness()
        )
        model.averager = averager = WaveAverager(turns, bool(is_slower), (first, second))
        life = float(np.exp(model.log_life(x, "exact")))
        periods = [float(wave.cycle_time(x)) for wave in (stress, temperature) if wave.swings]
        if life < MANY_CYCLES * max(periods) * (min(turns) if turns else 1):
            model.averager = replace(averager, followed_cycles=math.inf)
        if turns is None and life < _ENOUGH_TO_AVERAGE * min(periods):
            cause = "unrelated waves are averaged, which needs many of the faster."
            scope.doubt(
                NoteCode.OUT_OF_RANGE,
                self.path,
                "gives a life of few cycles",
                cause,
                "use one period for both.",
            )
        elif turns is None:
            doubt_early_ages(self.path, min(periods), scope)
        self._check_form(model, terms, scope)

    def _check_form(self, model: WaveLife, terms: RateTerms, scope: Scope) -> None:
        form, path = model.law.form, (*self.material.path, "form")
        ratio = math.exp(
            min(model.log_life(scope.medians) - model.log_life(scope.medians, "exact"), 700)
        )
        swings = [
            abs(float(each))
            for each in (terms.swing, terms.energy * terms.temperature_swing)
            if each
        ]
        if form == "bound":
            scope.doubt(
                NoteCode.OUT_OF_RANGE,
                path,
                "is a bound",
                f"it is no prediction: it gives {ratio:.3g} times the life.",
                "use exact.",
            )
        elif abs(ratio - 1) > _CLOSE or (form == "asymptotic" and min(swings) < _ASYMPTOTIC):
            cause = f"at {dotted(self.path)}, it gives {ratio:.4g} times the exact life."
            scope.doubt(NoteCode.OUT_OF_RANGE, path, "is outside its range", cause, "use exact.")
