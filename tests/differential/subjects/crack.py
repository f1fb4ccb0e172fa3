"""A centre crack that grows by Paris's law, for which size and load separate in the integral."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from differential.loading import draw_loading
from differential.samples import Lognormal
from differential.subjects.base import Limit, Subject
from differential.timeline import Accumulation, first_age, unrolled

_HALF_WIDTH = 40.0
_SIZES = np.geomspace(0.05, _HALF_WIDTH * (1 - 1e-9), 20_000)
_K_PER_STRESS = np.sqrt(np.pi * _SIZES / 1000 / np.cos(np.pi * _SIZES / (2 * _HALF_WIDTH)))  # √m


class Crack(Subject):
    model, is_costly = "crack_growth", True

    def draw(self, rng):
        self.use(draw_loading(rng, creeps=False, cycles=True, most_periods=40), rng)
        self.exponent = rng.uniform(2.6, 3.6)
        self.variables["start"] = Lognormal(2.0, rng.uniform(0.05, 0.3), "length")
        if rng.random() < 0.6 and not self.loading.has_record:
            self.variables["toughness"] = Lognormal(rng.uniform(18, 35), 0.1)
        if rng.random() < 0.4 and not self.loading.has_record:
            self.variables["flow"] = Lognormal(rng.uniform(170, 250), 0.05, "stress")
        driven = self._driving(self.medians)(np.array([self.typical_life]))[0]
        self.coefficient = (self._resistance(15.0) - self._resistance(2.0)) / driven
        self.variables["scatter"] = Lognormal(1.0, rng.uniform(0.15, 0.4))
        self.limits["worn"] = Limit("half_length", "above", rng.uniform(4, 12), "length")

    def sections(self, units):
        def cycle_keys(block, stress):
            return {"membrane": stress(block.high), "ratio": float(block.low / block.high)}

        k_size = units.size("stress") * (units.size("length") / 1000) ** 0.5
        coefficient = float(self.coefficient * k_size**self.exponent / units.size("length"))
        law = {
            "type": "paris",
            "C": {"formula": f"scatter * {coefficient!r}"},
            "m": self.exponent,
            "units": {"growth": units.length, "K": f"{units.stress}*{units.length}^0.5"},
        }
        material = {"fatigue_growth": law}
        if "toughness" in self.variables:
            material["fracture_toughness"] = {"formula": "toughness * 1 MPa * sqrt(1 m)"}
        if "flow" in self.variables:
            material["flow_stress"] = "flow"
        width = units.write(2 * _HALF_WIDTH, "length")
        return {
            "geometry": {"type": "centre_crack", "width": width, "half_length": "start"},
            "material": material,
            "loading": self.written_loading(units, cycle_keys),
        }

    def _resistance(self, size):
        """The integral of da / (K / σ)^m, up to this size."""
        integral = cumulative_trapezoid(_K_PER_STRESS**-self.exponent, _SIZES, initial=0.0)
        return np.interp(size, _SIZES, integral)

    def _driving(self, x):
        """The sum of Δσ^m over the cycles."""
        load = x.get("load", 1.0)
        return Accumulation(
            self.loading, lambda step: step.count * (load * (step.high - step.low)) ** self.exponent
        )

    def _age_at_size(self, x, size):
        needed = self._resistance(size) - self._resistance(x["start"])
        rate, driving = self.coefficient * x["scatter"], self._driving(x)
        return first_age(lambda ages: rate * driving(ages) >= needed, x.size, self.horizon)

    def _age_when_critical(self, x, critical_size):
        """The first age at which a block acts on a crack of its own critical size or more."""
        life, start, grown = np.full(x.size, np.inf), 0.0, {}
        for step in unrolled(self.loading, self.horizon):
            if step.count:
                if step.high not in grown:
                    size = critical_size(x.get("load", 1.0) * step.high)
                    grown[step.high] = self._age_at_size(x, size)
                age = np.maximum(grown[step.high], start)
                life = np.minimum(life, np.where(age <= start + step.duration, age, np.inf))
            start += step.duration
        return life

    def ages_reached(self, x):
        ended = self._age_at_size(x, _HALF_WIDTH)  # which fails every limit state
        if "toughness" in x:
            fractured = self._age_when_critical(
                x, lambda stress: np.interp(x["toughness"] / stress, _K_PER_STRESS, _SIZES)
            )
            ended = np.minimum(ended, fractured)
        worn = np.minimum(ended, self._age_at_size(x, self.limits["worn"].value))
        if "flow" not in x:
            return {"failure": ended, "worn": worn}
        collapsed = self._age_when_critical(x, lambda s: _HALF_WIDTH * (1 - s / x["flow"]))
        return {"failure": np.minimum(ended, collapsed), "worn": worn}
