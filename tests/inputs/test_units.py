"""Our table of units, and its arithmetic, against pint's own definitions."""

import pint
import pytest

from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import read_quantity, read_unit
from cfcli.inputs.units.table import BASES, UNIT_NAMES

PINTS_NAMES = {
    **{f"deg{scale}": f"delta_deg{scale}" for scale in "CF"},
    **dict.fromkeys(["strain", "cycle", "cycles"], "count"),
    **dict.fromkeys(["kilocycle", "kilocycles", "kcycles"], "kilocount"),
    "microstrain": "ppm",
    "y": "year",
    **dict.fromkeys(["mil", "mils"], "thou"),
    "mpy": "thou/year",
    "Msi": "megapsi",
    **{f"{name}g": name for name in ("psi", "bar", "kPa", "MPa")},
}
COMPOUND = [
    "MPa*m^0.5",
    "ksi in^(1/2)",
    "kJ/mol/MPa",
    "kJ/(mol K)",
    "kJ/mol K",
    "1/yr",
    "mm/yr^0.7",
    "(MPa*m^0.5)^-3 m",
    "((kN/cm)^2/bar)^ 2",
    "N/mm^2",
]


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


def test_every_unit_has_the_size_that_pint_gives_it(registry):
    for text in [*UNIT_NAMES, *COMPOUND]:
        unit, internal = read_unit(text), registry.Quantity(1.0)
        for base, power in zip(BASES.values(), unit.dimension.powers, strict=True):
            internal *= registry.Quantity(1.0, base) ** float(power)
        theirs = registry.Quantity(1.0, PINTS_NAMES.get(text, text))
        assert float(theirs / internal) == pytest.approx(unit.factor, rel=1e-13), text


@pytest.mark.parametrize("text", ["(MPa", "MPa)", "MPa*", "m^99*m^99", "(m^99)^99", "mm^2^2", "()"])
def test_a_malformed_unit_is_refused(text):
    with pytest.raises(Invalid):
        read_unit(text)


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("Mpa", '"MPa"'),
        ("MaP", '"MPa"'),
        ("huors", '"hours"'),
        ("inches", '"inch"'),
        ("N/mm2", '"N/mm^2"'),
        ("ksi sqrt(in)", '"ksi*in^0.5"'),
        ('"', '"in"'),
        ("per year", "write /"),
        ("psia", "gauge pressure"),
        ("yr, 20 yr", "in brackets"),
    ],
)
def test_a_slip_in_a_unit_gets_its_own_fix(text, fix):
    with pytest.raises(Invalid) as raised:
        read_unit(text)
    assert fix in raised.value.fix


@pytest.mark.parametrize("text", ["us", "km", "Mpsi", "mbar", "kmol", "nanosecond", "kilometre"])
def test_no_unit_of_another_size_is_suggested(text):
    with pytest.raises(Invalid) as raised:
        read_unit(text)
    assert "did you mean" not in raised.value.fix


@pytest.mark.parametrize(("text", "kelvin"), [("delta_degC", 1.0), ("delta_degF", 5 / 9)])
def test_a_unit_of_temperature_difference_has_no_offset(text, kelvin):
    unit = read_unit(text)
    assert (unit.factor, unit.offset, unit.is_difference) == (kelvin, 0.0, True)
    assert not read_unit(f"1/{text}").is_difference


@pytest.mark.parametrize(
    "text",
    ["600 (degC)", "600 (°C)", "1112 (degF)", "873.15 deg K", "600 deg celsius", "600 deg °C"],
)
def test_other_spellings_of_a_temperature_keep_their_scale(text):
    assert read_quantity(text).value == pytest.approx(873.15, rel=1e-13)


@pytest.mark.parametrize("text", ["degC^1", "degF/cycle", "(delta_degC)"])
def test_degrees_without_their_offset_are_no_temperature(text):
    with pytest.raises(Invalid):
        read_unit(text).require_temperature_scale()
