"""Numbers and units as users type them. Inside, everything is N, mm, h, K and mol."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import field, replace
from fractions import Fraction
from functools import cache

from cfcli.inputs.errors import Invalid, quoted
from cfcli.inputs.formulas.temperature_forms import TemperatureSource
from cfcli.inputs.units import hints
from cfcli.inputs.units.table import BASES, UNIT_NAMES, size_of
from cfcli.quick_dataclass import dataclass

_OFFSETS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_SPELLINGS = {
    "%": "percent",
    "deg C": "degC",
    "deg F": "degF",
    "° C": "degC",
    "° F": "degF",
    "°C": "degC",
    "°F": "degF",
    "°R": "degR",
    "celsius": "degC",
    "fahrenheit": "degF",
    "μm": "um",
    "·": "*",
    "⋅": "*",
    "**": "^",
    # The units of heat transfer are commonly written with everything after the stroke below it.
    **dict.fromkeys(["W/m2K", "W/m^2K", "W/(m2K)", "W/(m^2K)"], "W/m^2/K"),
    **dict.fromkeys(["W/mK", "W/(mK)"], "W/m/K"),
}
# Before the name of a temperature scale, "deg" is the word degrees and not the unit of angle.
_DEGREES_OF_A_SCALE = re.compile(r"\bdeg\s+(?=K\b|kelvin|deg[CFR])")

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_POWER = r"(?:\^\s*(?:-?[0-9]{1,2}(?:\.[0-9]{1,6})?|\(-?[0-9]{1,2}(?:/[1-9])?\)))?"
_FACTOR = rf"\(*(?:delta_)?[A-Za-z]+{_POWER}(?:\){_POWER})*"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR})*")

# Far beyond any physical value, and small enough that products of inputs stay finite.
LARGEST = 1e100
_LONGEST_UNIT = 60  # characters


@dataclass(frozen=True, slots=True)
class Dimension:
    """A physical dimension, as the powers of the base dimensions."""

    powers: tuple[Fraction, ...] = (Fraction(0),) * len(BASES)

    @classmethod
    def of(cls, **powers: float) -> Dimension:
        """Return the dimension with these powers, by the name of each base."""
        return cls(tuple(Fraction(powers.get(base, 0)).limit_denominator(10**6) for base in BASES))

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __pow__(self, exponent: float) -> Dimension:
        powers = (power * Fraction(exponent) for power in self.powers)
        return Dimension(tuple(power.limit_denominator(10**6) for power in powers))

    @property
    def reported(self) -> Unit:
        """The unit of results: the internal one, except where that is not the usual one."""
        return read_unit(_USUAL[self]) if self in _USUAL else Unit(self.unit, self)

    @property
    def unit(self) -> str:
        """The internal unit of this dimension."""
        if self in _KNOWN:
            return _KNOWN[self][1]
        if self == INTENSITY:
            return "MPa*mm^0.5"
        return "*".join(
            symbol if power == 1 else f"{symbol}^{float(power):g}"
            for symbol, power in zip(BASES.values(), self.powers, strict=True)
            if power
        )

    @property
    def noun(self) -> str:
        """What it measures, such as "a stress"."""
        return _KNOWN[self][0] if self in _KNOWN else f"a quantity in {self.reported.text}"

    def example(self, number: str) -> str:
        """Return a number with its usual units, for a message."""
        units = _KNOWN[self][2] if self in _KNOWN else [self.reported.text]
        return " or ".join(f'"{number} {unit}"'.replace(' "', '"') for unit in units)

    def show(self, value: float) -> str:
        """Return a value in internal units as text, for a message."""
        if self == TEMPERATURE:
            return f"{value - _OFFSETS['degC']:.6g} degC"
        return f"{value:.6g} {self.unit}".strip()


NONE = Dimension()
STRESS = Dimension.of(force=1, length=-2)
LENGTH = Dimension.of(length=1)
FORCE = Dimension.of(force=1)
MOMENT = FORCE * LENGTH
INTENSITY = STRESS * LENGTH**0.5
TIME = Dimension.of(time=1)
TEMPERATURE = Dimension.of(temperature=1)
MOLAR_ENERGY = Dimension.of(force=1, length=1, substance=-1)
LETHARGY = MOLAR_ENERGY / STRESS
EXPANSION = NONE / TEMPERATURE
CONDUCTIVITY = FORCE / TIME / TEMPERATURE
FILM_COEFFICIENT = CONDUCTIVITY / LENGTH
DIFFUSIVITY = LENGTH**2 / TIME

_USUAL = {
    INTENSITY: "MPa*m^0.5",
    MOMENT: "kN*m",
    MOLAR_ENERGY: "kJ/mol",
    LETHARGY: "kJ/mol/MPa",
    CONDUCTIVITY: "W/m/K",
    FILM_COEFFICIENT: "W/m^2/K",
}
_KNOWN = {
    NONE: ("a plain number", "", [""]),
    STRESS: ("a stress", "MPa", ["MPa", "ksi"]),
    TIME: ("a time", "h", ["h", "yr"]),
    TEMPERATURE: ("a temperature", "K", ["degC", "K"]),
    LENGTH: ("a length", "mm", ["mm", "in"]),
    FORCE: ("a force", "N", ["kN", "lbf"]),
    MOMENT: ("a moment", "N*mm", ["kN*m", "lbf*ft"]),
    EXPANSION: ("a coefficient of expansion", "1/K", ["/ K", "/ degF"]),
    CONDUCTIVITY: ("a thermal conductivity", "N/h/K", ["W/m/K", "Btu/h/ft/degF"]),
    FILM_COEFFICIENT: ("a film coefficient", "N/mm/h/K", ["W/m^2/K", "Btu/h/ft^2/degF"]),
    DIFFUSIVITY: ("a diffusivity", "mm^2/h", ["mm^2/s", "ft^2/h"]),
    NONE / TIME: ("a rate", "1/h", ["/ yr", "/ h"]),
    STRESS * TIME**0.5: ("a stress times the root of a time", "MPa*h^0.5", ["MPa*h^0.5"]),
}


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit: an internal value is the number times its factor, plus its offset."""

    text: str
    dimension: Dimension
    factor: float = 1.0
    offset: float = 0.0  # internal value = factor * number + offset
    is_difference: bool = False  # It is never a temperature, as delta_degC is not.

    def express(self, value: float) -> float:
        """Return an internal value in this unit, without the noise of the round trip."""
        return float(f"{(value - self.offset) / self.factor:.14g}")

    @property
    def of_differences(self) -> Unit:
        """The unit of a difference between two values in this unit."""
        if not self.offset:
            return self
        return read_unit("delta_degC" if self.offset == _OFFSETS["degC"] else "delta_degF")

    def require_temperature_scale(self) -> None:
        """Raise `Invalid` if it is a unit of temperature differences."""
        if self.is_difference:
            cause = f"{self.text} measures a temperature difference."
            raise Invalid("is not a temperature", cause, "write it in degC, degF or K.")


BARE = Unit("", NONE)


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number with its unit, as a case writes it."""

    number: float
    unit: Unit
    # It has one if it is written in degC or degF.
    source: TemperatureSource | None = field(default=None, compare=False)

    def as_difference(self) -> Quantity:
        """Return it with a unit such as degC taken as that of a difference."""
        return replace(self, unit=self.unit.of_differences)

    @property
    def value(self) -> float:
        """Its value in internal units."""
        return self.difference + self.unit.offset

    @property
    def difference(self) -> float:
        """Its value in internal units, without the offset of a temperature scale."""
        return self.number * self.unit.factor

    @property
    def dimension(self) -> Dimension:
        """The dimension of its unit."""
        return self.unit.dimension

    def require(self, dimension: Dimension) -> Quantity:
        """Return it if it has this dimension, and otherwise raise `Invalid`."""
        if self.dimension == dimension:
            return self
        example = dimension.example(f"{self.number:g}")
        if self.unit == BARE:
            raise Invalid(
                "has no unit",
                f"this is {dimension.noun}, and a unit is never guessed.",
                f"add the unit you mean, for example {example}.",
            )
        raise Invalid(
            "has the wrong unit",
            f"{self.unit.text} measures {self.dimension.noun}, but this is {dimension.noun}.",
            f"write it as, for example, {example}.",
        )


def _plain(text: str) -> str:
    """Replace typographic forms, such as a true minus, ℃ or full-width digits, by plain ones."""
    text = text.replace("º", "°").replace("˚", "°").replace("−", "-").replace("–", "-")
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].replace("⁻", "-"), text)
    return unicodedata.normalize("NFKC", text).strip()


@cache
def read_unit(text: str) -> Unit:
    """Read a unit, such as MPa*m^0.5. Raises Invalid."""
    if not text:
        return BARE
    spelled = re.sub(r"√\s*([A-Za-z]+)", r" \1^0.5", _plain(text)).strip()
    for typed, known in _SPELLINGS.items():
        spelled = spelled.replace(typed, known)
    spelled = _DEGREES_OF_A_SCALE.sub("", spelled)
    if len(spelled) > _LONGEST_UNIT or not _UNIT.fullmatch(spelled):
        raise _malformed(text)
    for name in re.findall("[A-Za-z_]+", spelled):
        if name not in UNIT_NAMES:
            raise Invalid(
                f"has the unknown unit {quoted(name)}",
                "units are case-sensitive, and none is guessed.",
                hints.for_unknown(name),
            )
    try:
        size = size_of(spelled)
    except (ValueError, ArithmeticError) as error:
        raise _malformed(text) from error
    if not 1 / LARGEST < size.factor < LARGEST:
        raise _malformed(text)
    dimension = Dimension.of(**dict(zip(BASES, map(float, size.powers), strict=True)))
    offset = _OFFSETS.get(spelled.strip("()"), 0.0)
    # Joined to anything else, as in degC/cycle, such a scale has no zero of its own.
    lacks_offset = not offset and any(scale in spelled for scale in _OFFSETS)
    is_difference = dimension == TEMPERATURE and lacks_offset
    return Unit(text.strip(), dimension, size.factor, offset, is_difference)


def _malformed(text: str) -> Invalid:
    return Invalid(
        f"has the malformed unit {quoted(text)}",
        "a unit is one or more names joined by * and /, with ^ for a power.",
        hints.for_malformed(text),
    )


def read_quantity(text: str) -> Quantity:
    """Read a number with its unit, such as 199 MPa. Raises Invalid."""
    plain = _plain(text)
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", plain, re.DOTALL) if len(plain) < 400 else None
    if match is None or re.match(r"(?!1 ?/ ?[^\W\d])[0-9,:_'.^]|[xob][0-9]|[x×*]\s*10", match[2]):
        raise _not_a_number(text)
    digits, unit = match[1], match[2]
    if re.fullmatch(r"[-+]?0[0-9]+", digits):
        raise Invalid(
            "has a leading zero",
            f"some YAML readers take {digits} for an octal number, and others do not.",
            f"write {int(digits)}, if that is what you mean.",
        )
    quantity = Quantity(float(digits), read_unit(unit) if unit else BARE)
    written_as_zero = not re.search("[1-9]", re.split("[eE]", digits)[0])
    if not written_as_zero and not 1 / LARGEST <= abs(quantity.difference) <= LARGEST:
        raise Invalid(
            "is out of range",
            f"{quoted(text)} is not between {1 / LARGEST:g} and {LARGEST:g} in size.",
            "check the exponent.",
        )
    return quantity


def _not_a_number(text: str) -> Invalid:
    fix = "write digits with a decimal point and no separators, such as 2500, 0.35 or 1e-5."
    if is_non_finite(text):
        return Invalid("is not a finite number", f"nothing can be computed from {text}.", fix)
    return Invalid("is not a number", f"{quoted(text)} cannot be read as one.", fix)


def is_non_finite(text: str) -> bool:
    """Return whether a text starts with an infinity or a NaN."""
    try:
        return not math.isfinite(float(text.split()[0].replace(".", "", 1))) and "n" in text.lower()
    except (ValueError, IndexError):
        return False
