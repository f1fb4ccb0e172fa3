"""The models that add up fractions of life: `damage_summation` and `zhurkov`."""

from functools import reduce

import numpy as np

from differential.loading import draw_loading
from differential.samples import Lognormal
from differential.subjects.base import Limit, Subject
from differential.timeline import Accumulation, first_age

_ULTIMATE_STRENGTH = 400.0
_GAS_CONSTANT = 8.314462618e-3  # kJ/mol/K
_VIBRATION_PERIOD = 1e-13 / 3600  # h
_ENVELOPES = {
    "linear": ({}, lambda creep, fatigue: creep + fatigue),
    "power_law": ({"exponent": 0.7}, lambda c, f: (c**0.7 + f**0.7) ** (1 / 0.7)),
    # Its corner is on the ray f = 2c, and each side of that ray has its own line.
    "bilinear": (
        {"creep": 0.2, "fatigue": 0.4},
        lambda c, f: np.where(f <= 2 * c, c + f * 0.8 / 0.4, f + c * 0.6 / 0.2),
    ),
}


class Summation(Subject):
    model = "damage_summation"

    def draw(self, rng):
        creeps, cycles = [(True, False), (True, True), (False, True)][rng.integers(3)]
        self.use(draw_loading(rng, creeps=creeps, cycles=cycles, most_periods=2000), rng)
        self.envelope = str(rng.choice(list(_ENVELOPES)))
        self.goodman = cycles and rng.random() < 0.5
        names = ["creep"] * creeps + ["fatigue"] * cycles
        self.variables |= {name: Lognormal(1.0, rng.uniform(0.2, 0.5)) for name in names}
        # Scale each law so that the typical part uses up its share by the typical life.
        for name, damage in self._damages(self.medians, 1.0, 0.0).items():
            used = damage(np.array([self.typical_life]))[0]
            used = used or damage(np.array([self.horizon]))[0] or 1.0
            median = used * (3.0 if creeps and cycles else 1.01)
            self.variables[name] = Lognormal(median, self.variables[name].log_std)
        output = "damage"
        if rng.random() < 0.4:
            count = 14 if rng.random() < 0.2 else rng.integers(2, 4)
            self.scatter = float(rng.choice([0.0, 0.6, 1.0]))
            self.locations = [
                (f"weld {i}", rng.uniform(0.85, 1.02), rng.uniform(-6, 2)) for i in range(count)
            ]
        elif rng.random() < 0.5:
            output = f"{names[0]}_damage"
        self.limits["worn"] = Limit(output, "above", rng.uniform(0.3, 0.9))

    def sections(self, units):
        material = {"envelope": {"type": self.envelope, **_ENVELOPES[self.envelope][0]}}
        if self.loading.creeps:
            # The coefficients of the same curve, for the logarithm of a stress in other units.
            first = 34500 - 6000 * float(np.log10(units.size("stress")))
            material["creep_life"] = {
                "type": "larson_miller",
                "C": 20,
                "coefficients": [first, -6000],
                "units": {"stress": units.stress, "time": "h"},
                "factor": "creep",
            }
        if self.loading.cycles:
            material["fatigue_life"] = {
                "type": "basquin",
                "reference_stress": units.write(50, "stress"),
                "reference_life": 1e4,
                "m": 4,
                "factor": "fatigue",
            }
        if self.goodman:
            strength = units.write(_ULTIMATE_STRENGTH, "stress")
            material["mean_stress"] = {"type": "goodman", "ultimate_strength": strength}
        sections = {"material": material, "loading": self.written_loading(units, self._cycle_keys)}
        if self.locations:
            places = [self._location(*each) for each in self.locations]
            sections["locations"] = {"scatter": self.scatter, "list": places}
        return sections

    def _cycle_keys(self, block, stress):
        mean = {"mean_stress": stress((block.high + block.low) / 2)} if self.goodman else {}
        return {"stress_range": stress(block.high - block.low), **mean}

    def _location(self, name, factor, offset):
        heat = {"temperature_offset": f"{offset!r} K"} if self.loading.creeps else {}
        return {"name": name, "stress_factor": factor, **heat}

    def _damages(self, x, factor, offset):
        factor = factor * x.get("load", 1.0)

        def creep(step):
            if step.count or not step.high:
                return 0.0
            parameter = 34500 - 6000 * np.log10(factor * step.high)
            return step.duration / 10 ** (parameter / (step.temperature + offset) - 20) / x["creep"]

        def fatigue(step):
            amplitude = factor * (step.high - step.low) / 2
            mean = factor * (step.high + step.low) / 2 * self.goodman
            corrected = amplitude / (1 - mean / _ULTIMATE_STRENGTH)
            return step.count * (corrected / 50) ** 4 / 1e4 / x["fatigue"]

        laws = {"creep": creep, "fatigue": fatigue}
        return {n: Accumulation(self.loading, laws[n], prorated=True) for n in laws if n in x}

    def _at_one_location(self, x, size, factor=1.0, offset=0.0):
        damages, worn = self._damages(x, factor, offset), self.limits["worn"]

        def outputs(ages):
            parts = {
                f"{n}_damage": damages[n](ages) if n in x else 0.0 for n in ("creep", "fatigue")
            }
            return parts | {"damage": _ENVELOPES[self.envelope][1](*parts.values())}

        def age_at(output, level):
            return first_age(lambda ages: outputs(ages)[output] >= level, size, self.horizon)

        return age_at("damage", 1.0), age_at(worn.output, worn.value)

    def ages_reached(self, x):
        if not self.locations:
            return dict(zip(("failure", "worn"), self._at_one_location(x, x.size), strict=True))
        lives, worn = {}, []
        for name, factor, offset in self.locations:
            own = x | {n: x.copy_of(n, self.scatter) for n in ("creep", "fatigue") if n in x}
            lives[name], age_worn = self._at_one_location(own, x.size, factor, offset)
            worn.append(age_worn)
        anywhere = reduce(np.minimum, lives.values())
        return {"failure": anywhere, **lives, "worn": reduce(np.minimum, worn)}


class Zhurkov(Subject):
    model, is_costly = "zhurkov", True

    def draw(self, rng):
        self.use(draw_loading(rng, creeps=True, cycles=False, most_periods=2000), rng)
        self.variables["lethargy"] = Lognormal(0.3, rng.uniform(0.02, 0.06))
        energy = 400.0
        for _ in range(8):  # Newton's method, for the energy that gives the typical life
            self.variables["energy"] = Lognormal(energy, 0.004)
            used = self._damage(self.medians)(np.array([self.typical_life]))[0]
            energy += _GAS_CONSTANT * 865 * np.log(1.01 * used)
        self.limits["worn"] = Limit("damage", "above", rng.uniform(0.3, 0.9))

    def sections(self, units):
        material = {
            "activation_energy": {"formula": "energy * 1 kJ / 1 mol"},
            "lethargy": {"formula": "lethargy * 1 kJ / 1 mol / 1 MPa"},
        }
        return {"material": material, "loading": self.written_loading(units)}

    def _damage(self, x):
        def fraction(step):
            barrier = x["energy"] - x["lethargy"] * x.get("load", 1.0) * step.high
            life = _VIBRATION_PERIOD * np.exp(barrier / (_GAS_CONSTANT * step.temperature))
            return step.duration / life * bool(step.high)  # idle time has no temperature

        return Accumulation(self.loading, fraction)

    def ages_reached(self, x):
        damage, levels = self._damage(x), {"failure": 1.0, "worn": self.limits["worn"].value}
        return {
            name: first_age(lambda ages, level=level: damage(ages) >= level, x.size, self.horizon)
            for name, level in levels.items()
        }
