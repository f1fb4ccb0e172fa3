"""The units that a case may use, and the arithmetic that joins them.

There are no prefixes: "mPa" is far more likely a slip for "MPa" than a millipascal. The tests hold
every entry against pint, which takes longer to import than most cases take to solve.
"""

from __future__ import annotations

import re
from fractions import Fraction
from functools import cache

from cfcli.quick_dataclass import dataclass

BASES = {"force": "N", "length": "mm", "time": "h", "temperature": "K", "substance": "mol"}

# Spellings, and the size in earlier units.
_DEFINITIONS: dict[str, tuple[float, str]] = {
    "newton": (1, "N"),
    "kN": (1e3, "N"),
    "MN": (1e6, "N"),
    "lbf": (4.4482216152605, "N"),
    "kgf": (9.80665, "N"),
    "kip": (1e3, "lbf"),
    "millimetre millimeter": (1, "mm"),
    "um micron": (1e-3, "mm"),
    "cm": (10, "mm"),
    "m metre meter": (1e3, "mm"),
    "inch in": (25.4, "mm"),
    "ft": (12, "inch"),
    "mil mils": (1e-3, "inch"),
    "hr hrs hour hours": (1, "h"),
    "s sec second seconds": (1 / 3600, "h"),
    "ms millisecond milliseconds": (1e-3, "s"),
    "microsecond microseconds": (1e-3, "ms"),
    "min minute minutes": (1 / 60, "h"),
    "day d days": (24, "h"),
    "week weeks": (168, "h"),
    "yr y yrs year years": (8766, "h"),
    "month months": (1 / 12, "yr"),
    "kh": (1e3, "h"),
    "mpy": (1, "mil/yr"),
    "Hz": (3600, "1/h"),
    "MPa": (1, "N/mm^2"),
    "Pa": (1e-6, "MPa"),
    "kPa": (1e-3, "MPa"),
    "GPa": (1e3, "MPa"),
    "bar": (0.1, "MPa"),
    "psi": (1, "lbf/inch^2"),
    # Every pressure in a case is a gauge pressure, so these need no offset.
    **{f"{name}g": (1, name) for name in ("psi", "bar", "kPa", "MPa")},
    "ksi": (1e3, "psi"),
    "Msi": (1e6, "psi"),
    "J": (1, "N*m"),
    "kJ": (1e3, "J"),
    "MJ": (1e6, "J"),
    "cal": (4.184, "J"),
    "kcal": (1e3, "cal"),
    "Btu BTU": (1055.056, "J"),
    "W": (1, "J/s"),
    "kW": (1e3, "W"),
    # As differences; the offset is added where one of them stands alone.
    "kelvin degC delta_degC": (1, "K"),
    "degR degF delta_degF": (5 / 9, "K"),
    "percent": (0.01, "1"),
    "microstrain": (1e-6, "1"),
    "strain rad cycle cycles": (1, "1"),
    "deg": (0.017453292519943295, "1"),
    "kilocycle kilocycles kcycles": (1000, "1"),
}
_BY_NAME = {name: size for names, size in _DEFINITIONS.items() for name in names.split()}
UNIT_NAMES = (*BASES.values(), *_BY_NAME)

_TOKEN = re.compile(r"\^\s*(?:\([^()]*\)|-?[0-9.]+)|[A-Za-z_]+|\S")


@dataclass(frozen=True, slots=True)
class Size:
    """The size of a unit in internal units, and the powers of its base dimensions."""

    factor: float
    powers: tuple[Fraction, ...]  # of the bases

    def times(self, other: Size, power: Fraction) -> Size:
        """Return its product with a power of another size."""
        powers = (a + b * power for a, b in zip(self.powers, other.powers, strict=True))
        return Size(self.factor * other.factor ** float(power), tuple(powers))


_ONE = Size(1.0, (Fraction(0),) * len(BASES))


@cache
def size_of(expression: str) -> Size:
    """Return the size of known names joined from left to right.

    Raises ValueError or ArithmeticError.
    """
    tokens = ["", *reversed(_TOKEN.findall(expression))]
    size = _product(tokens)
    if tokens != [""]:
        raise ValueError("a bracket is closed and never opened")
    return size


def _product(tokens: list[str]) -> Size:
    """Take tokens off the end of the list, up to a closing bracket, and return their product."""
    size = _ONE
    while tokens[-1] not in ("", ")"):
        sign = -1 if tokens[-1] in "*/" and tokens.pop() == "/" else 1
        factor = _bracketed(tokens) if (name := tokens.pop()) == "(" else _named(name)
        power = Fraction(tokens.pop()[1:].strip().strip("()") if "^" in tokens[-1] else 1)
        size = size.times(factor, sign * power)
    return size


def _bracketed(tokens: list[str]) -> Size:
    size = _product(tokens)
    if tokens.pop() != ")":
        raise ValueError("a bracket is never closed")
    return size


def _named(name: str) -> Size:
    if name in _BY_NAME:
        factor, expression = _BY_NAME[name]
        return Size(factor * size_of(expression).factor, size_of(expression).powers)
    return Size(1.0, tuple(Fraction(name == base) for base in BASES.values()))
