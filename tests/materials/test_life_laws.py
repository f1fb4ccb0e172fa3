"""Life laws through a case, against their equations."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from cfcli.laws.fatigue import coffin_manson

from support.helpers import (
    analyse,
    assert_bounded,
    close,
    errors,
    lognormal,
    normal,
    outputs,
    probabilities,
)

MILLER = {
    "type": "larson_miller",
    "C": 20,
    "coefficients": [34500, -6000],
    "units": {"stress": "MPa", "time": "h"},
}
BASQUIN = {"type": "basquin", "strength_coefficient": "1000 MPa", "b": -0.1}
STRAIN = {
    "type": "coffin_manson",
    "strength_coefficient": "900 MPa",
    "b": -0.11,
    "ductility_coefficient": 0.25,
    "c": -0.55,
}


def table(*rows):
    keys = "stress", "life", "temperature"
    return {"type": "table", "levels": [dict(zip(keys, row, strict=False)) for row in rows]}


TABLE = table(("100 MPa", "1e5 h"), ("200 MPa", "1e3 h"), ("400 MPa", "100 h"))
HOT_TABLE = table(
    ("100 MPa", "1e5 h", "800 K"),
    ("200 MPa", "1e3 h", "800 K"),
    ("100 MPa", "1e3 h", "1000 K"),
    ("150 MPa", "1e2 h", "1000 K"),
)


def endless(law, modulus="150 GPa", **block):
    kind, key = ("hold", "creep_life") if "stress" in block else ("cycles", "fatigue_life")
    return {
        "format": 1,
        "model": "damage_summation",
        "material": {key: law, "elastic_modulus": modulus},
        "loading": {"blocks": [{"type": kind, **block}]},
        "analyses": {"mean": {"method": "deterministic"}},
    }


def life(law, **block):
    return outputs(endless(law, **block))["life", None]


def by_temperature(cold, hot):
    rows = [{"temperature": "800 K", "value": cold}, {"temperature": "1000 K", "value": hot}]
    return {"by_temperature": rows}


def test_larson_miller_in_its_own_units():
    units = {"stress": "ksi", "time": "day", "temperature": "degR"}
    law = MILLER | {"coefficients": [50000, -8000, -500], "units": units}
    days = 10 ** ((50000 - 8000 - 500) / 1800 - 20)
    assert life(law, stress="10 ksi", temperature="1000 K") == close(24 * days, 1e-12)


def test_table_is_log_log_between_levels():
    assert life(TABLE, stress=f"{100 * math.sqrt(2)} MPa") == close(1e4, 1e-12)
    assert life(TABLE, stress="0.4 GPa") == close(100, 1e-12)


def test_table_is_arrhenius_between_temperatures():
    middle = 2 / (1 / 800 + 1 / 1000)
    assert life(HOT_TABLE, stress="100 MPa", temperature=f"{middle} K") == close(1e4, 1e-12)
    assert life(HOT_TABLE, stress="200 MPa", temperature="800 K") == close(1e3, 1e-12)


@pytest.mark.parametrize(
    ("law", "block"),
    [
        (TABLE, {"stress": "99 MPa"}),
        (TABLE, {"stress": "401 MPa"}),
        (TABLE | {"strength_factor": 0.8}, {"stress": "350 MPa"}),
        (TABLE, {"stress": {"distribution": "normal", "mean": "380 MPa", "std": "20 MPa"}}),
        (HOT_TABLE, {"stress": "120 MPa", "temperature": "1001 K"}),
        (HOT_TABLE, {"stress": "180 MPa", "temperature": "900 K"}),
        (
            BASQUIN | {"b": by_temperature(-0.1, -0.2)},
            {"stress_amplitude": "1 MPa", "temperature": "700 K"},
        ),
    ],
)
def test_outside_a_table_is_an_error(law, block):
    (error,) = errors(endless(law, **block))
    assert "ends" in error.headline


def test_basquin_in_both_forms():
    cycles = 0.5 * 0.25**-10
    assert life(BASQUIN, stress_amplitude="250 MPa") == close(cycles, 1e-12)
    law = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": 1e6, "m": 3}
    assert life(law, stress_range="400 MPa") == close(1e6 / 8, 1e-12)


def test_no_damage_at_or_below_the_endurance_limit():
    law = BASQUIN | {"endurance_limit": "250 MPa"}
    assert life(law, stress_amplitude="250 MPa") is None
    assert life(law, stress_amplitude="251 MPa") == close(0.5 * 0.251**-10, 1e-12)


def test_a_random_endurance_limit_caps_the_probability():
    limit = {"distribution": "normal", "mean": "280 MPa", "std": "10 MPa"}
    law = BASQUIN | {"endurance_limit": limit, "factor": lognormal(0, 0.5)}
    case = endless(law, stress_amplitude="250 MPa") | {"at": [0.5 * 0.25**-10]}
    assert_bounded(probabilities(case, "integration")[0], norm.sf(3) / 2, 1e-5)


def test_coffin_manson_is_solved_over_its_whole_range():
    rng = np.random.default_rng(1)
    elastic, ductility = np.exp(rng.uniform([-8, -5], [-4, 1], (5000, 2))).T
    b, c = -rng.uniform([0.02, 0.3], [0.3, 1.2], (5000, 2)).T
    log_reversals = rng.uniform(-2, 40, 5000)
    strain = 2 * (elastic * np.exp(b * log_reversals) + ductility * np.exp(c * log_reversals))
    solved = coffin_manson(strain, elastic=elastic, b=b, ductility=ductility, c=c)
    assert solved + math.log(2) == pytest.approx(log_reversals, abs=1e-9)


def test_constants_tabulated_by_temperature():
    law = STRAIN | {"ductility_coefficient": by_temperature(0.3, 0.1)}
    modulus = by_temperature("160 GPa", "120 GPa")
    found = life(law, modulus=modulus, strain_range="1 %", temperature="850 K")
    reversals = brentq(lambda n: 900 / 150e3 * n**-0.11 + 0.25 * n**-0.55 - 0.005, 1, 1e9)
    assert found == close(reversals / 2, 1e-9)


@pytest.mark.parametrize(
    ("law", "key", "load", "unit", "more"),
    [
        (MILLER, "stress", 120, "MPa", {"temperature": "900 K"}),
        (TABLE, "stress", 120, "MPa", {}),
        (BASQUIN, "stress_amplitude", 200, "MPa", {}),
        (STRAIN, "strain_range", 0.4, "%", {}),
    ],
)
def test_factor_multiplies_life_and_strength_factor_divides_load(law, key, load, unit, more):
    factored = life(law | {"factor": 3, "strength_factor": 0.8}, **{key: f"{load} {unit}"}, **more)
    assert factored == close(3 * life(law, **{key: f"{load / 0.8} {unit}"}, **more), 1e-10)


@pytest.mark.parametrize("method", ["integration", "form", "sorm"])
def test_random_stress_and_factors_against_the_closed_form(method):
    """ln life is normal: the stress and the weld factor enter with the slope 6000 / 900."""
    law = MILLER | {"factor": lognormal(0, 0.3), "strength_factor": lognormal(0, 0.04)}
    stress = {"distribution": "lognormal", "median": "100 MPa", "log_std": 0.05}
    case = endless(law, stress=stress, temperature="900 K") | {"at": ["1e4 h"]}
    std = math.hypot(0.3, 0.04 * 6000 / 900, 0.05 * 6000 / 900)
    (row,) = probabilities(case, method)
    assert (row["pf"], row["status"]) == (close(norm.sf(math.log(10) / std), 1e-3), "ok")


def test_a_rare_excursion_from_a_table_marks_only_the_rows_it_could_carry():
    stress = {"distribution": "lognormal", "median": "200 MPa", "log_std": math.log(2) / 4}
    rows = probabilities(endless(TABLE, stress=stress) | {"at": ["90 h", "900 h"]}, "integration")
    assert [row["status"] for row in rows] == ["warning", "ok"]
    assert "above 400 MPa" in rows[0]["note"]


@pytest.mark.parametrize(
    ("law", "block", "words"),
    [
        (
            MILLER | {"coefficients": [34.5, -6]},
            {"stress": "99 MPa", "temperature": "900 K"},
            "second",
        ),
        (STRAIN, {"modulus": "150 MPa", "strain_range": "1 %"}, "elastic modulus"),
        (STRAIN, {"strain_range": 0.35}, "above 10 %"),
    ],
)
def test_a_likely_slip_in_units_marks_the_results(law, block, words):
    result = analyse(endless(law, **block), "deterministic")
    assert result["status"] == "warning"
    assert words in result["notes"][0]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("method", ["integration", "auto"])
def test_a_narrow_dip_in_a_table_is_not_stepped_over(method):
    points = [(600, 1e6), (828, 1e6), (830, 1), (832, 1e6), (1000, 1e6)]
    table = {"by_temperature": [{"temperature": f"{t} K", "value": n} for t, n in points]}
    law = {"type": "basquin", "reference_stress": "1 MPa", "reference_life": table, "m": 3}
    case = endless(law, stress_amplitude="1 MPa", temperature=normal("800 K", "20 K"))
    (row,) = probabilities(case | {"at": [500_000.5]}, method)
    assert (row["pf"], row["status"]) == (close(norm.sf(29 / 20) - norm.sf(31 / 20), 0.01), "ok")


def test_an_empirical_formula_works_in_its_own_units():
    law = {
        "type": "formula",
        "formula": "10 ** (13.72 - (stress + 353.1) * (temperature - 227) / 21130)",
        "units": {"stress": "MPa", "temperature": "degC", "time": "day"},
        "factor": 2,
    }
    days = 10 ** (13.72 - 453.1 * 423 / 21130)
    assert life(law, stress="0.1 GPa", temperature="1202 degF") == close(48 * days, 1e-10)
    law = {"type": "formula", "formula": "1000 / strain_range**2", "units": {"strain": "%"}}
    assert life(law, strain_range=0.005) == close(4000, 1e-12)


def test_a_formula_law_without_units_has_its_dimensions_checked():
    law = {"type": "formula", "formula": "1e6 * (strength / stress_range)**3"}
    strength = {"distribution": "lognormal", "median": "100 MPa", "log_std": 0.1}
    case = endless(law, stress_amplitude="100 MPa") | {"variables": {"strength": strength}}
    (row,) = probabilities(case | {"at": [1e6 / 8 / math.exp(0.9)]}, "integration")
    assert_bounded(row, norm.sf(3), 1e-5)
    (error,) = errors(endless({"type": "formula", "formula": "1e20 / stress**5"}, stress="1 MPa"))
    assert "units" in error.fix


def test_any_input_may_be_a_formula():
    pressure = {"distribution": "lognormal", "median": "10 MPa", "log_std": 0.1}
    variables = {
        "hoop": {"formula": "p * D / (2 * wall)"},
        "p": pressure,
        "D": "0.4 m",
        "wall": "2 cm",
    }
    for stress in ("hoop", variables["hoop"]):
        case = endless(MILLER, stress=stress, temperature="900 K") | {"variables": variables}
        (row,) = probabilities(case | {"at": ["1e4 h"]}, "integration")
        assert_bounded(row, norm.sf(math.log(10) / (0.1 * 6000 / 900)), 1e-5)
