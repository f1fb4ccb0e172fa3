"""Temperatures and temperature differences in variables, formulas, inputs and thresholds."""

import math
import re
from pathlib import Path

import pytest
import yaml
from scipy import stats

from cfcli.inputs.errors import InputError, Invalid
from cfcli.inputs.formulas.compiler import Compiler, Term
from cfcli.inputs.formulas.syntax import parse
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.units.quantities import read_unit

from support.helpers import (
    ROOT,
    analyse,
    as_text,
    close,
    errors,
    load,
    normal,
    outputs,
    probabilities,
    run,
    shipped,
)

ZERO = 273.15
VARIABLES = {
    "T": "600 degC",
    "T0": "20 degC",
    "Tm": "1400 degC",
    "Tf": "1112 degF",  # 600 degC
    "Tk": "900 K",
    "a": "500 degC",
    "b": "100 degC",
    "dT": "100 degC",
    "dT2": "40 degC",
    "rise": "18 delta_degF",
    "small": "5 K",
    "cooling": "20 degC",
    "w": {"distribution": "uniform", "lower": 0, "upper": 0.5},
    "z": normal(0, 1),
    "E": "200 GPa",
    "alpha": "1e-5 / degC",
    "Q": "300 kJ/mol",
    "R": "8 J/mol/K",
    "B": "30000 K",
    "L1": "1 mm",
    "L2": "3 mm",
    "gap": {"formula": "a - b"},
    "total": {"formula": "a + b"},
}
LAW = {
    "type": "larson_miller",
    "C": 20,
    "coefficients": [34500, -6000],
    "units": {"stress": "MPa", "time": "h"},
}


def fault(name):
    return yaml.safe_load((ROOT / f"tests/faults/numbers/{name}.yaml").read_text())


def expression(formula, threshold=None, **variables):
    case = {"format": 1, "model": "expression", "variables": VARIABLES | variables}
    case |= {"analyses": {"mean": {"method": "deterministic"}}}
    limits = {"limit_states": {"y": {"output": "g", "above": threshold}}} if threshold else {}
    return case | {"outputs": {"g": formula}} | limits


def hold(temperature, law=LAW, **variables):
    return {
        "format": 1,
        "model": "damage_summation",
        "variables": variables,
        "analyses": {"mean": {"method": "deterministic"}},
        "material": {"creep_life": law},
        "loading": {"temperature": temperature, "blocks": [{"type": "hold", "stress": "100 MPa"}]},
    }


def life_at(kelvin):
    return 10 ** ((34500 - 6000 * 2) / kelvin - 20)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("T", 600 + ZERO),
        ("a - b", 400),
        ("Tf - T0", 580),
        ("T + small", 605 + ZERO),
        ("T - rise", 590 + ZERO),
        ("T + dT", 700 + ZERO),
        ("T + b", 700 + ZERO),
        ("a + b", 600 + ZERO),
        ("a * (20 + log10(1e5))", 25 * (500 + ZERO)),
        ("T / 600 degC", 1),
        ("(T - T0) / Tm", 580 / (1400 + ZERO)),
        ("(T - T0) / T0", 580 / (20 + ZERO)),
        ("(T - T0) / L1", 580),
        ("T + 20 degC", 620 + ZERO),
        ("T + dT * (z >= 0)", 700 + ZERO),
        ("T + gap / 2", 800 + ZERO),
        ("(a + b) / 2", 300 + ZERO),
        ("total / 2", 300 + ZERO),
        ("w * a + (1 - w) * b", 200 + ZERO),
        ("w * Tk + (1 - w) * a", 0.25 * 900 + 0.75 * (500 + ZERO)),
        ("(a * L1 + b * L2) / (L1 + L2)", 200 + ZERO),
        ("b + (a - b) * exp(-w)", 100 + 400 * math.exp(-0.25) + ZERO),
        ("max(a, b, Tk) - min(T, 550 degC)", 900 - 550 - ZERO),
        ("a if T > 500 degC else b", 500 + ZERO),
        ("abs(b - a)", 400),
        ("max(T - 400 degC, 0)", 200),
        ("dT > dT2", 1),
        ("T > 0.4 * Tm", 1),
        ("E * alpha * (T - T0)", 1160),
        ("E * alpha * (T - 20 degC)", 1160),
        ("E * alpha * (T - 293.15 K)", 1160),
        ("E * alpha * T - E * alpha * T0", 1160),
        ("E * alpha * (dT - dT2)", 120),
        ("E * alpha * rise", 20),
        ("E * alpha * 100 degC", 200),
        ("exp(-Q / (R * a))", math.exp(-37500 / (500 + ZERO))),
        ("exp(-Q / R / a)", math.exp(-37500 / (500 + ZERO))),
        ("exp(-B * (1 / a - 1 / T))", math.exp(-30000 * (1 / (500 + ZERO) - 1 / (600 + ZERO)))),
        ("exp(-Q / (R * (T + dT)))", math.exp(-37500 / (700 + ZERO))),
        ("T * (20 + log10(1e5))", 25 * (600 + ZERO)),
        ("1 - T / Tm", 1 - (600 + ZERO) / (1400 + ZERO)),
        ("(T - T0) / (Tm - T0)", 580 / 1380),
        ("(T / Tk) ** 4", ((600 + ZERO) / 900) ** 4),
    ],
)
def test_a_formula_with_one_sensible_reading(formula, expected):
    assert outputs(expression(formula))["g", None] == close(expected, 1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "E * alpha * dT",
        "E * alpha * b",
        "E * alpha * T",
        "E * alpha * (dT - 100 K)",
        "E * alpha * max(b, T0)",
        "E * (1 - T / Tm) * alpha * T",
        "T - dT",
        "T - 20 degC",
        "T - 0.4 * Tm",
        "T - w * b",
        "T - cooling",
        "T + T0",
        "Tk + b",
        "dT",
        "dT + dT2",
        "b / 2",
        "b / L1",
        "(dT / dT2) ** -2",
        "a / b",
        "(T - a) / T0",
        "rise / T0",
        "T0 / L1",
        "b - (T - Tm)",
        "abs(b)",
        "max(T, 0)",
        "b > small",
        "exp(-Q / (R * (T - b)))",
        "exp(-B / (T - b))",
    ],
)
def test_a_formula_with_two_readings_is_refused(formula):
    error = errors(expression(formula))[0]
    assert error.headline.startswith("outputs.g has an ambiguous use")
    assert "delta_degC" in error.fix
    assert " K" in error.fix


def test_both_fixes_of_an_ambiguous_variable_work():
    (error,) = errors(expression("E * alpha * x", x="180 degF"))
    difference, temperature = re.findall('"([^"]*)"', error.fix)
    for written, kelvin in [(difference, 100), (temperature, (180 + 459.67) / 1.8)]:
        assert outputs(expression("E * alpha * x", x=written))["g", None] == close(2 * kelvin, 1e-7)


def test_a_temperature_drop_is_inferred_and_reported_as_a_difference():
    analysis = run(fault("temperature-drop"))["auto"]
    (row,) = analysis["tables"]["probability"]
    assert (row["pf"], row["status"]) == (close(1.74041e-4, 1e-3), "ok")
    assert "drop is taken as a temperature difference" in " ".join(analysis["notes"])
    design = analyse(fault("temperature-drop"), "form")["tables"]["importance"]
    (drop,) = (row for row in design if row["variable"] == "drop")
    assert drop["unit"] == "delta_degC"
    assert 10 < drop["design_value"] < 20


def test_a_thermal_stress_is_refused_until_its_unit_is_explicit():
    case = fault("thermal-stress")
    assert "delta_degC" in errors(case)[0].fix
    case["variables"]["dT"]["mean"] = "100 delta_degC"
    assert probabilities(case, "form")[0]["pf"] == close(stats.norm.sf(310, 240, 24), 1e-6)


@pytest.mark.parametrize(
    ("means", "threshold"),
    [
        *((("550 degC", "500 degC"), each) for each in ["70 degC", "126 degF", "70 K", "limit"]),
        *((("823 K", "773 K"), each) for each in ["70 degC", "70 delta_degC"]),
    ],
)
def test_the_threshold_of_a_difference_is_a_difference(threshold, means):
    case = fault("difference-threshold")
    case["variables"] = {"Ti": normal(means[0], "5 K"), "To": normal(means[1], "9 degF")}
    case["variables"] |= {"limit": "70 degC"} if threshold == "limit" else {}
    case["outputs"] = {"first": "Ti - To", "d": "first"}
    case["limit_states"]["y"]["above"] = threshold
    (row,) = probabilities(case, "form")
    assert (row["pf"], row["status"]) == (close(stats.norm.sf(20 / math.sqrt(50)), 1e-6), "ok")
    assert outputs(case)["d", None] == close(50, 1e-12)


@pytest.mark.parametrize("formula", ["T", "Tk", "T - 100 K + 20 * small", "T - z * small"])
def test_the_threshold_of_a_temperature_is_a_temperature(formula):
    case = expression(formula, "610 degC", T=normal("600 degC", "5 K"), z=0)
    case["variables"]["Tk"] = normal("873.15 K", "5 K")
    assert probabilities(case, "form")[0]["pf"] == close(stats.norm.sf(2), 1e-6)


@pytest.mark.parametrize(("formula", "threshold"), [("a - b", "700 K"), ("b", "20 K")])
def test_a_threshold_that_suits_another_reading_is_refused(formula, threshold):
    assert "ambiguous" in errors(expression(formula, threshold))[0].headline


@pytest.mark.parametrize(
    ("formula", "celsius"),
    [
        ("a - b", 580),
        ("a - f", 590),
        ("a + b", 620),
        ("b + a", 620),
        ("a + rise", 610),
        ("a - 0.5 * b", 590),
        ("a - b - f", 570),
        ("a - 20 degC", 580),
        ("k - b", 580),
        ("max(a - b, floor)", 585),
        ("cooled - f", 570),
        ("(a + floor) / 2 - b", 572.5),
    ],
)
def test_a_metal_temperature_settles_its_formula(formula, celsius):
    variables = {"a": "600 degC", "b": "20 degC", "f": "18 degF", "rise": "18 degF"}
    variables |= {"k": "873.15 K", "floor": "585 degC", "cooled": {"formula": "a - b"}}
    life = outputs(hold({"formula": formula}, **variables))["life", None]
    assert life == close(life_at(celsius + ZERO), 1e-10)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (normal("36 degF", "9 degF"), stats.norm(20, 5)),
        (normal("0 degC", "5 K") | {"lower": "0 degC"}, stats.halfnorm(0, 5)),
        (normal("0 K", "5 K") | {"upper": "5 degC"}, stats.truncnorm(-math.inf, 1, 0, 5)),
        ({"distribution": "uniform", "lower": "-9 degF", "upper": "5 degC"}, stats.uniform(-5, 10)),
        ({"distribution": "gamma", "mean": "8 degC", "std": "4 degC"}, stats.gamma(4, 0, 2)),
        ({"distribution": "weibull", "mean": "8 degC", "std": "8 degC"}, stats.expon(0, 8)),
        ({"distribution": "gumbel", "location": "8 degC", "scale": "2 K"}, stats.gumbel_r(8, 2)),
        ({"distribution": "exponential", "mean": "9 delta_degF"}, stats.expon(0, 5)),
        (
            {"distribution": "lognormal", "mean": "8 degC", "std": "8 degC"},
            stats.lognorm(math.sqrt(math.log(2)), 0, 8 / math.sqrt(2)),
        ),
        (
            {"distribution": "normal", "mean": "10 delta_degC", "cov": 0.5, "lower": "0 degC"},
            stats.truncnorm(-2, math.inf, 10, 5),
        ),
    ],
)
def test_a_random_difference_has_the_distribution_that_was_written(written, expected):
    case = load(hold({"formula": "T - x"}, T="600 degC", x=written))
    marginal = case.problem.space.marginals["x"]
    assert [marginal.median, marginal.std] == pytest.approx([expected.median(), expected.std()])


def test_one_use_of_a_variable_settles_the_others():
    case = expression("E * alpha * b")
    case["outputs"]["hot"] = "T + b"
    assert outputs(case)["g", None] == close(200, 1e-12)


def test_a_variable_cannot_be_both():
    case = hold({"formula": "a - b"}, a="600 degC", b="20 degC")
    case["loading"]["blocks"][0]["temperature"] = "b"
    (error,) = errors(case)
    assert "one meaning in the whole case" in error.cause


@pytest.mark.parametrize("written", ["600 delta_degC", "rise", {"formula": "2 * rise"}])
def test_a_difference_is_no_metal_temperature(written):
    (error,) = errors(hold(written, rise="300 delta_degC"))
    assert error.headline == "loading.temperature is not a temperature"


def test_each_point_of_a_sweep_is_inferred():
    case = hold({"formula": "T - x"}, T="600 degC", x="0 K")
    case["sweep"] = {"variables.x": ["10 degC", "18 degF", "10 K", "18 delta_degF", "18 degR"]}
    rows = analyse(case, "deterministic")["tables"]["outputs"]
    lives = [row["value"] for row in rows if row["output"] == "life"]
    assert lives == close([life_at(590 + ZERO)] * 5, 1e-10)


@pytest.mark.parametrize(
    "offset", ["10 degC", "18 delta_degF", "x", {"formula": "x"}, {"formula": "hot - cold"}]
)
def test_an_offset_is_a_difference(offset):
    case = hold("600 degC", x="10 degC", hot="30 degC", cold="68 degF")
    case["locations"] = {"scatter": "shared", "list": [{"name": "a", "temperature_offset": offset}]}
    assert outputs(case)["life", None] == close(life_at(610 + ZERO), 1e-10)


def test_a_random_offset_of_a_record_may_be_in_celsius():
    rows = [{"time": f"{t} h", "stress": "100 MPa", "temperature": "600 degC"} for t in (0, 1)]
    history = {"rows": rows, "repeat": True, "temperature_offset": normal("10 degC", "2 degC")}
    case = hold(None) | {"loading": {"history": history}}
    assert outputs(case)["life", None] == close(life_at(610 + ZERO), 1e-6)


@pytest.mark.parametrize(
    ("unit", "formula", "written", "number"),
    [
        ("degC", "temperature - dT", "10 degC", 590),
        ("degC", "temperature - dT", "18 delta_degF", 590),
        ("degC", "temperature - dT", "18 degF", None),
        ("degF", "temperature + dT", "10 delta_degC", 1130),
        ("K", "temperature - dT", "10 degC", None),
        ("K", "temperature + dT", "10 degC", None),
        ("K", "temperature - T0", "10 degC", 590),
    ],
)
def test_a_difference_in_an_empirical_law(unit, formula, written, number):
    units = {"stress": "MPa", "time": "h", "temperature": unit}
    law = {"type": "formula", "formula": f"100 * ({formula}) / stress", "units": units}
    case = hold("600 degC", law, **{formula[-2:]: written})
    if number is None:
        assert "material.creep_life.formula has an ambiguous" in errors(case)[0].headline
    else:
        assert outputs(case)["life", None] == close(number, 1e-10)


def test_a_difference_in_a_law_with_dimensions():
    formula = "1e-6 h * exp(20000 K / (temperature + dT)) * 100 MPa / stress"
    case = hold("600 degC", {"type": "formula", "formula": formula}, dT="10 degC")
    assert outputs(case)["life", None] == close(1e-6 * math.exp(20000 / (610 + ZERO)), 1e-10)


def test_many_temperatures_are_settled_without_trying_every_reading():
    names = [f"x{i}" for i in range(40)]
    case = hold("600 degC", T="620 degC", **dict.fromkeys(names, "20 degC"))
    block = {"type": "hold", "stress": "100 MPa", "duration": "1 h"}
    blocks = [block | {"temperature": {"formula": f"T - {name}"}} for name in names]
    case["loading"] = {"period": "40 h", "blocks": blocks}
    assert outputs(case)["life", None] == close(life_at(600 + ZERO), 1e-10)


def test_a_formula_that_stands_by_itself():
    def compiled(text):
        names = {name: Term.named(name, read_unit("degC")) for name in "ab"}
        return Compiler(parse(text), names).compile(TemperatureRole.TEMPERATURE)

    for text, kelvin in [("(a + b) / 2", 850), ("a - 20 degC", 880), ("max(a, b) + 5 K", 905)]:
        assert compiled(text).evaluate({"a": 900.0, "b": 800.0}) == close(kelvin, 1e-12)
    for text in ["a - b", "a + b"]:
        with pytest.raises(Invalid, match="is not a temperature"):
            compiled(text)


@pytest.mark.parametrize(
    ("written", "status"),
    [
        ("600 K", "ok"),
        ("20 degC", "ok"),
        ("77 K", "ok"),
        ("-253 degC", "ok"),
        ("1150 degC", "ok"),
        ("20 K", "warning"),
        ("2000 degC", "warning"),
        (normal("2000 degC", "5 K"), "warning"),
        ({"formula": "3 * T"}, "warning"),
        ({"formula": "T - 850 K"}, "warning"),
    ],
)
def test_an_implausible_metal_temperature_marks_the_results(written, status):
    law = {"type": "formula", "formula": "1e4 h * 100 MPa / stress * 1000 K / temperature"}
    analysis = analyse(hold(written, law, T="600 degC"), "deterministic")
    assert analysis["status"] == status
    assert any("implausible" in note for note in analysis["notes"]) == (status == "warning")


@pytest.mark.parametrize("name", ["plate_crack", "zhurkov", "creep_damage", "containment_creep"])
def test_every_model_doubts_an_implausible_temperature(name):
    case = shipped(name)
    assert not any("implausible" in doubt.note.text for doubt in load(case).caveats)
    case["events" if "events" in case else "loading"]["temperature"] = "2000 degC"
    try:
        notes = [doubt.note.text for doubt in load(case).caveats if doubt.chance == 1]
    except InputError as error:  # its tables end far below that
        notes = [each.cause for each in error.diagnostics]
    assert any("implausible" in note for note in notes)


def test_an_offset_or_a_swing_can_make_a_temperature_implausible():
    located = hold("600 degC")
    entries = [{"name": "cool"}, {"name": "weld", "temperature_offset": "873 K"}]
    located["locations"] = {"scatter": "shared", "list": entries}
    swinging = shipped("zhurkov")
    swinging["loading"]["temperature"] = {"mean": "900 K", "amplitude": "700 degC", "period": "1 h"}
    rows = [{"time": f"{t} h", "stress": "100 MPa", "temperature": "600 degC"} for t in (0, 1)]
    history = {"rows": rows, "repeat": True, "temperature_offset": "873 K"}
    for case in (located, swinging, hold(None) | {"loading": {"history": history}}):
        assert any(
            "implausible" in each.note.text and each.chance == 1 for each in load(case).caveats
        )


def test_a_fitted_law_keeps_the_reading_of_its_variables(cli):
    formula = "A * 1 h * exp(20000 K / (temperature + dT)) * 100 MPa / stress"
    life = 1e-6 * math.exp(20000 / (610 + ZERO))
    rows = [
        {"stress": "100 MPa", "temperature": "600 degC", "life": f"{life * scatter} h"}
        for scatter in (0.5, 0.8, 1, 1.25, 2)
    ]
    fit = {"format": 1, "model": "calibration", "data": {"rows": rows}}
    fit |= {"variables": {"A": {"fit": 2e-6}, "dT": "10 degC"}}
    Path("fit.yaml").write_text(as_text(fit | {"law": {"type": "formula", "formula": formula}}))
    cli("run", "fit.yaml", "--out", "fitted")
    law = {"include": str(next(Path("fitted").rglob("law.yaml")).resolve())}
    case = hold("600 degC", law | {"parameter_uncertainty": False, "scatter": False})
    assert outputs(case)["life", None] == close(life, 1e-4)


def test_a_thermal_stress_in_a_custom_stress_intensity_is_checked():
    case = shipped("edge_crack")
    formula = "1.12 * (membrane + 2 MPa / 1 K * dT) * sqrt(pi * depth)"
    geometry = {"type": "custom", "depth": "1 mm", "limit": "10 mm", "K": {"formula": formula}}
    case |= {"geometry": geometry, "variables": case.get("variables", {}) | {"dT": "20 degC"}}
    assert "geometry.K.formula has an ambiguous use of dT" in [e.headline for e in errors(case)]


def test_a_load_of_an_event_may_be_a_difference():
    case = expression("T + x", "630 degC") | {"at": ["1 yr"]}
    case["events"] = {"rate": "2 / yr", "loads": {"x": normal("10 degC", "5 degC")}}
    expected = -math.expm1(-2 * stats.norm.sf(4))
    assert probabilities(case, "auto")[0]["pf"] == close(expected, 1e-2)


@pytest.mark.parametrize(
    ("formula", "limit", "variables"),
    [
        ("dT", {"above": "80 degC"}, {"dT": normal("60 degC", "10 K")}),
        ("T - dT", {"above": "520 degC"}, {"T": normal("600 degC", "10 K"), "dT": "100 degC"}),
        ("allowed - dT", {"below": "0 K"}, {"dT": normal("60 degC", "10 K"), "allowed": "80 degC"}),
        ("T - brittle", {"below": "0 K"}, {"T": normal("20 degC", "10 K"), "brittle": "0 degC"}),
        (
            "allowed - (Ti - To)",
            {"below": "0 degC"},
            {"Ti": normal("560 degC", "10 K"), "To": "500 degC", "allowed": "80 degC"},
        ),
    ],
)
def test_a_comparison_that_every_sensible_reading_agrees_on(formula, limit, variables):
    case = {"format": 1, "model": "expression", "variables": variables, "outputs": {"g": formula}}
    (row,) = probabilities(case | {"limit_states": {"y": {"output": "g", **limit}}}, "integration")
    assert (row["pf"], row["status"]) == (close(stats.norm.sf(2), 1e-6), "ok")
