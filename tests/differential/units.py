"""Write quantities in a chosen set of units. The test itself works in MPa, mm, h and K."""

from dataclasses import dataclass

SIZES = {
    "stress": {"MPa": 1.0, "ksi": 6.894757293168361, "bar": 0.1, "GPa": 1e3},
    "length": {"mm": 1.0, "m": 1e3, "inch": 25.4},
    "time": {"h": 1.0, "yr": 8766.0, "day": 24.0, "s": 1 / 3600},
}
# The size of a degree in kelvin, and the reading at absolute zero.
SCALES = {"K": (1.0, 0.0), "degC": (1.0, -273.15), "degF": (5 / 9, -459.67), "degR": (5 / 9, 0.0)}


@dataclass(frozen=True)
class Units:
    stress: str
    length: str
    time: str
    temperature: str

    @classmethod
    def draw(cls, rng):
        return cls(*(str(rng.choice(list(names))) for names in (*SIZES.values(), SCALES)))

    def others(self):
        """A set in which every unit differs from this one's."""
        choices = zip(map(list, (*SIZES.values(), SCALES)), vars(self).values(), strict=True)
        return Units(*(names[names.index(own) - 1] for names, own in choices))

    def size(self, kind):
        """The size of the chosen unit. A kind of None is a plain number."""
        return 1.0 if kind is None else SIZES[kind][getattr(self, kind)]

    def write(self, value, kind):
        if kind is None:
            return float(value)
        if kind == "temperature":
            degree, zero = SCALES[self.temperature]
            return f"{float(value / degree + zero)!r} {self.temperature}"
        return f"{float(value / self.size(kind))!r} {getattr(self, kind)}"
