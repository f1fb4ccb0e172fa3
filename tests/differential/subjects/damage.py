"""The three models of damage mechanics, by the equations on their pages of the manual."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from differential.loading import Block, Loading, Stage, draw_loading
from differential.samples import Lognormal
from differential.subjects.base import Limit, Subject
from differential.timeline import first_age, unrolled

_MODULUS = 200_000.0


class _Damage(Subject):
    """The damage fails the part at a random critical value, and is also watched at a lower one."""

    def draw_levels(self, rng, log_std):
        self.variables["critical"] = Lognormal(0.25, log_std)
        self.limits["worn"] = Limit("damage", "above", rng.uniform(0.15, 0.24))
        self.limits["brittle"] = Limit("critical_damage", "below", 0.24, has_age=False)

    @property
    def levels(self):
        return self.limits["worn"].value, self.limits["brittle"].value

    def ages_reached(self, x):
        worn, brittle = self.levels
        lives = self.ages_at(x, [x["critical"], np.full(x.size, worn)])
        ages = dict(zip(("failure", "worn"), lives, strict=True))
        return ages | {"brittle": np.where(x["critical"] <= brittle, 0.0, np.inf)}


class DuctileDamage(_Damage):
    model, age_kind = "ductile_damage", None

    def draw(self, rng):
        self.equation = str(rng.choice(["4.33", "4.36"]))
        self.threshold, self.exponent = float(rng.choice([0.0, 0.05])), rng.uniform(4, 8)
        self.variables["K"] = Lognormal(700.0, rng.uniform(0.03, 0.1), "stress")
        self.variables["strength"] = Lognormal(1100.0, rng.uniform(0.03, 0.1), "stress")
        self.typical_life = 0.5
        self.draw_levels(rng, 0.1)

    def sections(self, units):
        material = {
            "elastic_modulus": units.write(_MODULUS, "stress"),
            "hardening": {"K": "K", "M": self.exponent},
            "fracture_strength": "strength",
            "threshold_strain": self.threshold,
            "critical_damage": "critical",
            "equation": self.equation,
        }
        return {"material": material}

    def ages_at(self, x, levels):
        def damage(strain):
            strain, m = np.maximum(strain, self.threshold), self.exponent
            c, r = 0.75 * x["strength"] / x["K"], 1 + 1 / m
            q = c + (strain**r - self.threshold**r) / r
            elastic = x["K"] * (strain ** (2 / m) - self.threshold ** (2 / m)) / (2 * _MODULUS)
            return 1 - c / (q + elastic * (self.equation == "4.33"))

        return [
            first_age(lambda ages, level=level: damage(ages) >= level, x.size, self.horizon)
            for level in levels
        ]


class CreepDamage(_Damage):
    model, is_costly = "creep_damage", True
    _M, _STRENGTH, _ACTIVATION, _REFERENCE = 5.0, 600.0, 30_000.0, 865.0

    def draw(self, rng):
        self.use(draw_loading(rng, creeps=True, cycles=False), rng)
        self.phi = float(rng.choice([1.0, 1.0, 0.6]))
        self.initial = float(rng.choice([0.0, 0.05]))
        self.draw_levels(rng, 0.1)
        self.variables["scatter"] = Lognormal(1.0, rng.uniform(0.15, 0.4))
        self._fit_coefficient()

    def _fit_coefficient(self):
        self.coefficient = 1.0
        self.coefficient = self._room(0.251) / np.interp(self.typical_life, *self._fall())

    def sections(self, units):
        in_units = units.size("stress") ** self._M * units.size("time") ** self.phi
        law = {
            "type": "norton",
            "A": float(self.coefficient * in_units),
            "m": self._M,
            "phi": self.phi,
            "factor": "scatter",
            "activation_temperature": f"{self._ACTIVATION} K",
            "reference_temperature": units.write(self._REFERENCE, "temperature"),
            "units": {"stress": units.stress, "time": units.time},
        }
        material = {
            "creep_strain": law,
            "fracture_strength": units.write(self._STRENGTH, "stress"),
            "initial_damage": self.initial,
            "critical_damage": "critical",
        }
        return {"material": material, "loading": self.written_loading(units)}

    def _room(self, damage):
        return (1 - self.initial) ** (self._M + 1) - (1 - damage) ** (self._M + 1)

    def _rate(self, step):
        """The fall of (1 − D)^(m + 1) for each unit of t^φ, before the random factors."""
        heat = np.exp(self._ACTIVATION * (1 / self._REFERENCE - 1 / step.temperature))
        strain = self.coefficient * heat * step.high**self._M
        return 4 * (self._M + 1) * strain * step.high / (3 * self._STRENGTH)

    def _fall(self):
        """Ages, and the fall by each. The clock of primary creep runs only under load."""
        ages, falls, at_load = [[0.0]], [[0.0]], 0.0
        for step in unrolled(self.loading, self.horizon):
            times = step.duration * np.linspace(0, 1, 200)[1:] ** 2
            grown = (at_load + times) ** self.phi - at_load**self.phi
            ages.append(ages[-1][-1] + times)
            falls.append(falls[-1][-1] + self._rate(step) * grown)
            at_load += step.duration * bool(step.high)
        return np.concatenate(ages), np.concatenate(falls)

    def ages_at(self, x, levels):
        (ages, falls), factor = self._fall(), x["scatter"] * x.get("load", 1.0) ** (self._M + 1)
        return [np.interp(self._room(d) / factor, falls, ages, right=np.inf) for d in levels]


class NoisyCreepDamage(CreepDamage):
    """One endless hold with Stratonovich noise, whose first passage is inverse Gaussian."""

    has_life, has_noise, is_costly = False, True, False

    def draw(self, rng):
        self.hold = Block(rng.uniform(500, 5000), rng.uniform(80, 120), self._REFERENCE)
        stages = (Stage((self.hold,), is_endless=True),)
        self.loading = Loading(stages, True, False, False, self.hold.duration)
        self.typical_life, self.phi, self.initial = self.hold.duration, 1.0, 0.0
        self.variables["critical"] = Lognormal(0.25, 0.05)
        self.variables["scatter"] = Lognormal(1.0, rng.uniform(0.05, 0.2))
        self.noise = self.hold.high * self.hold.duration**0.5 * rng.uniform(0.05, 0.15)
        self._fit_coefficient()

    def sections(self, units):
        sections = super().sections(units)
        intensity = self.noise / units.size("stress") / units.size("time") ** 0.5
        sections["material"]["noise"] = {
            "intensity": f"{float(intensity)!r} {units.stress}*{units.time}^0.5",
            "calculus": "stratonovich",
        }
        return sections

    def ages_reached(self, x):
        """By the transformation of Michael, Schucany and Haas (1976)."""
        drift, room = self._rate(self.hold) * x["scatter"], self._room(x["critical"])
        mean, shape = room / drift, (room / (drift * self.noise / self.hold.high)) ** 2
        spread = mean * x.fresh_normal() ** 2 / (2 * shape)
        root = mean * (1 + spread - np.sqrt(spread**2 + 2 * spread))
        takes_root = ndtr(x.fresh_normal()) <= mean / (mean + root)
        return {"failure": np.where(takes_root, root, mean**2 / root)}


class FatigueDamage(_Damage):
    """Cycle by cycle. Under strain control, each MPa of the loading stands for a strain."""

    model, is_costly = "fatigue_damage", True
    _M, _ENDURANCE, _STRAIN_PER_MPA = 3.0, 20.0, 1e-3

    def draw(self, rng):
        self.by_strain = rng.random() < 0.5
        options = {"most_count": 16, "most_periods": 6, "records": self.by_strain}
        self.use(draw_loading(rng, creeps=False, cycles=True, **options), rng)
        if self.by_strain:
            self.variables.pop("load", None)
        self.hardening = 300.0 if self.by_strain else 50.0
        self.draw_levels(rng, 0.15)

        def lateness(log_strength):
            self.variables["strength"] = Lognormal(np.exp(log_strength), 0.2, "stress")
            life = self.ages_at(self.medians, [np.array([0.25])])[0][0]
            return min(life, 2 * self.horizon) - self.typical_life

        lateness(brentq(lateness, 0.0, 20.0, xtol=0.02) + 0.02)

    def sections(self, units):
        def cycle_keys(block, stress):
            if self.by_strain:
                return {"strain_range": float(self._STRAIN_PER_MPA * (block.high - block.low))}
            return {"max_stress": stress(block.high), "min_stress": stress(block.low)}

        loading = self.written_loading(units, cycle_keys)
        for row in loading.get("history", {}).get("rows", []):
            stress = float(row.pop("stress").split()[0]) * units.size("stress")
            row["strain"] = self._STRAIN_PER_MPA * stress
        material = {
            "elastic_modulus": units.write(_MODULUS, "stress"),
            "cyclic_hardening": {"H": units.write(self.hardening, "stress"), "M": self._M},
            "endurance_limit": units.write(self._ENDURANCE, "stress"),
            "fracture_strength": "strength",
            "critical_damage": "critical",
        }
        return {"material": material, "loading": loading}

    def _tips(self, x, step, intact):
        """The highest and the lowest effective stress of a cycle."""
        if not self.by_strain:
            return (x.get("load", 1.0) * stress / intact for stress in (step.high, step.low))
        strain = self._STRAIN_PER_MPA * (step.high - step.low) / 2
        tip = brentq(lambda s: s / _MODULUS + (s / self.hardening) ** self._M - strain, 0.0, 1e4)
        return tip, -tip

    def _factor(self, x, step, intact):
        """What one cycle multiplies 1 − D by."""
        m, r = self._M, 1 + 1 / self._M
        k = 2 ** (1 - 1 / m) * self.hardening
        high, low = self._tips(x, step, intact)
        top, onset = (high - low) / k, np.maximum(self._ENDURANCE - low, 0.0) / k
        work = (top ** (m + 1) - onset ** (m + 1)) / r + low / k * (top**m - onset**m)
        c = 0.75 * x["strength"] / k
        return c / (c + work)

    def _cycles(self):
        """The age at which each cycle is complete, its step, and the share of it that counts."""
        start = 0.0
        for step in unrolled(self.loading, self.horizon):
            whole = int(step.count + 1e-9)
            for number in range(1, whole + 1):
                yield start + step.duration * number / step.count, step, 1.0
            start += step.duration
            if step.count > whole:  # a half cycle of a record, or one that the past's end cuts
                yield start, step, step.count - whole

    def ages_at(self, x, levels):
        intact, lives = np.ones(x.size), np.full((len(levels), x.size), np.inf)
        for age, step, weight in self._cycles():
            intact = np.maximum(intact * self._factor(x, step, intact) ** weight, 0.1)
            lives[(1 - intact >= levels) & (lives > age)] = age
        return list(lives)
