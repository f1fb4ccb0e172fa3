"""Formulas: what they mean, and what they refuse."""

import math

import pytest
from scipy.stats import norm

from support.helpers import (
    analyse,
    close,
    errors,
    formula_case,
    load,
    normal,
    outputs,
    probabilities,
)


def value(formula, **variables):
    case = formula_case(formula, **variables)
    del case["limit_states"]
    (row,) = analyse(case, "deterministic")["tables"]["outputs"]
    return row["value"], row["unit"]


@pytest.mark.parametrize(
    "formula",
    [
        "a + b * 2 - 1 / a / b",
        "-a**2 + 2**-b + a**b**0.5",
        "min(a, b, 2.5) - max(a, b) + abs(a - b)",
        "sqrt(a) * exp(b) / log(a) + log10(b)",
        "sin(a) + cos(pi * b) + tan(a) + sinh(a) - cosh(b) * tanh(a)",
        "a if a < b else b",
        "1 if 1 < a <= 2 < b else 2 if a != b else 3",
        "(a > 1 and b > 5) + 2 * (a > 5 or b >= 3) + 4 * (not a == b)",
        "1e-1 * a + .5 + 5. + 25e2",
    ],
)
def test_formulas_mean_what_they_do_in_python(formula):
    expected = eval(formula, vars(math) | {"a": 2.0, "b": 3.0})
    assert value(formula, a=2, b=3)[0] == close(expected, 1e-13)
    assert value(formula, a=normal(2, 1), b=normal(3, 1))[0] == close(expected, 1e-13)


@pytest.mark.parametrize(
    ("formula", "variables", "expected", "unit"),
    [
        ("F / A", {"F": "2 kN", "A": "1 cm^2"}, 20, "MPa"),
        ("s * sqrt(a)", {"s": "100 MPa", "a": "40 mm"}, 20, "MPa*m^0.5"),
        ("max(s - 1 GPa, 0) + 5 % * s", {"s": "100 MPa"}, 5, "MPa"),
        ("2 mm^2 / a", {"a": "4 mm"}, 0.5, "mm"),
        ("A * s^n", {"A": "2 / MPa^4.7 / h", "s": "1 MPa", "n": 4.7}, 2, "1/h"),
        ("(T1 + T2) / 2", {"T1": "0 degC", "T2": "212 degF"}, 323.15, "K"),
        ("yield − lambda × σ", {"yield": 7, "lambda": 2, "σ": 3}, 1, ""),
        ("t + 1 mm", {"t": "1 in"}, 26.4, "mm"),
    ],
)
def test_units_and_names(formula, variables, expected, unit):
    assert value(formula, **variables) == (close(expected, 1e-12), unit)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("s + a", "a stress and a length"),
        ("s + 1", "mixes dimensions"),
        ("1 if s > a else 2", "mixes dimensions"),
        ("exp(s)", "plain number"),
        ("s ** x", "plain number"),
        ("(T - 10 degC) / T", "ambiguous"),
        ("2 x", "ambiguous"),
        ("1 if x else 2", "as a test"),
        ("sqr(x)", 'did you mean "sqrt"'),
        ("min(x)", "two or more"),
        ("x + z", "unknown name"),
        ("x * t", 'give the case "at"'),
        ("x + 1,5", "comma"),
        ("x + 010", "leading zero"),
        ("(x + 1", "not a formula"),
        ("g = x", "right-hand side"),
        ("1 / 0", "not a finite number"),
        ("9 ** 9 ** 9 ** 9", "not a finite number"),
        ("__import__('os').getcwd()", "not a formula"),
        ("x.real", "not a formula"),
        ("[x for x in (1, 2)]", "not a formula"),
        ("(lambda: 1)()", "not a formula"),
        ("open(x)", "unknown function"),
        ("exp(*x)", "not a formula"),
        ("(" * 500 + "x" + ")" * 500, "too deeply"),
        ("-" * 3000 + "x", "too deeply"),
        ("abs(" * 70 + "x" + ")" * 70, "too deeply"),
        ("x + " * 9000 + "x", "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_formulas(formula, words):
    (error,) = errors(formula_case(formula, s="1 MPa", a="1 mm", T="20 degC", x=normal(0, 1)))
    assert "outputs.g" in error.headline
    assert words in str(error)


def test_every_bad_output_is_reported_and_none_echoes():
    case = formula_case("x")
    case["outputs"] = {"a": "x +", "b": "a + 1", "c": "d", "d": "nothing", "g": "b"}
    assert [error.headline.split()[0] for error in errors(case)] == [f"outputs.{k}" for k in "acd"]


def test_variables_that_define_each_other():
    (error,) = errors(formula_case("a", a={"formula": "b + 1"}, b={"formula": "a"}))
    assert "defined by itself" in error.headline


def test_a_chain_of_doublings_takes_no_exponential_time():
    case = formula_case("v59 / 2**59 + 3")
    case["variables"] = {"v0": normal(0, 1)} | {
        f"v{i + 1}": {"formula": f"v{i} + v{i}"} for i in range(59)
    }
    assert probabilities(case, "form")[0]["pf"] == close(norm.sf(3), 1e-6)


def test_a_threshold_needs_the_outputs_unit():
    assert "has no unit" in errors(formula_case("s", below=5, s="1 MPa"))[0].headline


def test_auto_is_the_default_analysis():
    assert [job.method.method for job in load(formula_case("3 - x")).jobs.values()] == ["auto"]


@pytest.mark.parametrize(
    ("formula", "refused"),
    [
        ("temperature + dT", True),
        ("temperature + 10 K", True),
        ("temperature + (hot - cold)", False),
    ],
)
def test_a_temperature_difference_in_an_empirical_law(formula, refused):
    units = {"stress": "MPa", "temperature": "degC", "time": "h"}
    law = {"type": "formula", "formula": f"1e5 * ({formula}) / stress", "units": units}
    case = {
        "format": 1,
        "model": "damage_summation",
        "variables": {"dT": "10 K", "hot": "30 degC", "cold": "20 degC"},
        "material": {"creep_life": law},
        "loading": {"blocks": [{"type": "hold", "stress": "100 MPa", "temperature": "500 degC"}]},
    }
    if refused:
        assert "material.creep_life.formula" in errors(case)[0].headline
    else:
        assert outputs(case)["life", None] == close(510e3, 1e-9)
