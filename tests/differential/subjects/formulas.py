"""The models without a loading, `expression` and `corroding_shell`, and their random events."""

import numpy as np

from differential.samples import Lognormal
from differential.subjects.base import Limit, Subject
from differential.timeline import first_age


def _first_fatal_event(x, rate, load, capacity, horizon):
    """Simulate a Poisson process event by event, until a load exceeds the capacity."""
    life, age = np.full(x.size, np.inf), np.zeros(x.size)
    while (age := age + x.rng.exponential(1 / rate, x.size)).min() < horizon:
        fails = load.at(x.rng.standard_normal(x.size)) >= capacity(age)
        life = np.minimum(life, np.where(fails & (age < horizon), age, np.inf))
    return life


class Expression(Subject):
    """A strength that decays under a steady stress or under events, and a surge at a fixed age."""

    model, has_life = "expression", False

    def draw(self, rng):
        self.typical_life, self.power = rng.uniform(1e3, 1e5), float(rng.choice([1.0, 0.5, 2.0]))
        self.variables["R"] = Lognormal(300.0, rng.uniform(0.05, 0.15), "stress")
        self.variables["loss"] = Lognormal(150.0, rng.uniform(0.1, 0.3), "stress")
        self.variables["surge"] = Lognormal(230.0, rng.uniform(0.1, 0.2), "stress")
        self.stress = Lognormal(150.0, 0.15, "stress")
        if rng.random() < 0.3:
            self.under_events = frozenset(["failure"])
        else:
            self.variables["S"] = self.stress
        self.centre, self.width = self.typical_life * rng.uniform([0.4, 0.05], [1.0, 0.3])
        self.limits["failure"] = Limit("margin", "below", 0.0, "stress")
        self.limits["worn"] = Limit("in_surge", "below", 0.0, "stress")
        self.limits["weak"] = Limit("strength", "below", 285.0, "stress", has_age=False)

    def sections(self, units):
        life, centre, width = (
            units.write(age, "time") for age in (self.typical_life, self.centre, self.width)
        )
        outputs = {
            "strength": "R",
            "margin": f"R - loss * (t / ({life})) ** {self.power} - S",
            "in_surge": f"R - surge * exp(-((t - {centre}) / ({width})) ** 2)",
        }
        if not self.under_events:
            return {"outputs": outputs}
        rate = f"{3 / self.typical_life * units.size('time')!r} / {units.time}"
        events = {"rate": rate, "loads": {"S": self.stress.written(units)}}
        return {"outputs": outputs, "events": events}

    def ages_reached(self, x):
        def strength(ages):
            return x["R"] - x["loss"] * (ages / self.typical_life) ** self.power

        def has_surged(ages):
            """The surge is at its worst so far at this age, or else at its centre."""
            early = np.minimum(ages - self.centre, 0.0) / self.width
            return x["surge"] * np.exp(-(early**2)) >= x["R"]

        if self.under_events:
            life = _first_fatal_event(x, 3 / self.typical_life, self.stress, strength, self.horizon)
        else:
            life = first_age(lambda ages: strength(ages) <= x["S"], x.size, self.horizon)
        weak = np.where(x["R"] <= self.limits["weak"].value, 0.0, np.inf)
        return {"failure": life, "worn": first_age(has_surged, x.size, self.horizon), "weak": weak}


class Shell(Subject):
    model, has_life = "corroding_shell", False
    under_events = frozenset(["pressure"])
    _RADIUS, _THICKNESS, _YEAR = 15_000.0, 30.0, 8766.0

    def draw(self, rng):
        self.typical_life, self.exponent = 40 * self._YEAR, rng.uniform(0.6, 1.1)
        self.rate = rng.uniform(0.02, 0.1) / self._YEAR
        self.ring_area = float(rng.choice([0.0, 12_000.0]))  # mm², every 3000 mm
        self.pressure = Lognormal(0.35, rng.uniform(0.15, 0.3), "stress")
        self.variables["strength"] = Lognormal(290.0, 0.07, "stress")
        self.variables["corrosion"] = Lognormal(20 / 30**self.exponent, rng.uniform(0.2, 0.4))
        self.variables["start"] = Lognormal(10 * self._YEAR, 0.3, "time")
        self.limits["worn"] = Limit("thickness", "below", rng.uniform(10, 20), "length")
        self.limits["weak"] = Limit("pressure_capacity", "below", rng.uniform(0.25, 0.4), "stress")

    def sections(self, units):
        geometry = {
            "radius": units.write(self._RADIUS, "length"),
            "thickness": units.write(self._THICKNESS, "length"),
        }
        if self.ring_area:
            area = f"{self.ring_area / units.size('length') ** 2!r} {units.length}^2"
            geometry["rings"] = {"area": area, "spacing": units.write(3000, "length")}
        in_units = (units.size("time") / self._YEAR) ** self.exponent / units.size("length")
        corrosion = {
            "type": "power_law",
            "rate": {"formula": f"corrosion * {in_units!r}"},
            "exponent": self.exponent,
            "initiation": "start",
            "units": {"depth": units.length, "time": units.time},
        }
        events = {
            "rate": f"{self.rate * units.size('time')!r} / {units.time}",
            "pressure": self.pressure.written(units),
        }
        material = {"yield_strength": "strength"}
        return {
            "geometry": geometry,
            "material": material,
            "corrosion": corrosion,
            "events": events,
        }

    def ages_reached(self, x):
        def wall(ages):
            years = np.maximum(ages - x["start"], 0.0) / self._YEAR
            return np.maximum(self._THICKNESS - x["corrosion"] * years**self.exponent, 0.0)

        def capacity(ages):
            return x["strength"] * (2 * wall(ages) / 3**0.5 + self.ring_area / 3000) / self._RADIUS

        def against_events(ages):
            return np.where(wall(ages) > 0, capacity(ages), 0.0)  # any event fails a holed shell

        def falls_to(output, limit):
            return first_age(lambda ages: output(ages) <= limit, x.size, self.horizon)

        return {
            "pressure": _first_fatal_event(
                x, self.rate, self.pressure, against_events, self.horizon
            ),
            "perforation": falls_to(wall, 0.0),
            "worn": falls_to(wall, self.limits["worn"].value),
            "weak": falls_to(capacity, self.limits["weak"].value),
        }
