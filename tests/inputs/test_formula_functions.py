"""The special functions and the tables of formulas, in whole cases with closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    errors,
    formula_case,
    normal,
    outputs,
    probabilities,
)

STRENGTH = "[500 degC, 1022 degF, 923.15 K], [180 MPa, 0.165 GPa, 110 MPa]"  # 500, 550, 650 degC


def value(formula, **variables):
    case = formula_case(formula, **variables)
    del case["limit_states"]
    return outputs(case)["g", None]


@pytest.mark.parametrize(
    "formula",
    [
        "erf(a) + 2 * erfc(b) + log1p(a) * expm1(b)",
        "asin(a) + 2 * acos(a) + 4 * atan(b)",
        "atan2(a, b) + 2 * atan2(a, -b) + 4 * atan2(-a, -b) + 8 * atan2(-a, 0) + atan2(0, -b)",
    ],
)
def test_functions_mean_what_they_do_in_python(formula):
    expected = eval(formula, vars(math) | {"a": 0.3, "b": 2.0})
    assert value(formula, a=0.3, b=2) == close(expected, 1e-13)
    assert value(formula, a=normal(0.3, 0.01), b=normal(2, 0.1)) == close(expected, 1e-13)


@pytest.mark.parametrize(
    ("formula", "variables", "expected"),
    [
        ("atan2(a, b)", {"a": "1 in", "b": "25.4 mm"}, math.pi / 4),
        ("normcdf(z)", {"z": -30}, 4.906713927148187e-198),
        (f"interp(T, {STRENGTH})", {"T": "600 degC"}, 137.5),
        (f"interp(T, {STRENGTH})", {"T": normal("798.15 K", "1 K")}, 172.5),
        (f"interp(T, {STRENGTH})", {"T": "1202 degF"}, 110),  # the last point, but for rounding
        (f"interp_hold(T, {STRENGTH})", {"T": "20 degC"}, 180),
        ("interp(T - T0, [0, 100 degC], [0, 50 MPa])", {"T": "540 degC", "T0": "500 degC"}, 20),
        ("interp(dT, [10 degC, 90 degF], [0, 4])", {"dT": "20 delta_degC"}, 1),
        ("interp(dT, [10 degC, 50 K], [0, 4])", {"dT": "20 delta_degC"}, 1),
        ("interp(u, [0, 1], [500 degC, 600 degC]) - T", {"u": 0.5, "T": "800 K"}, 23.15),
        ("T + interp(u, [0, 1], [10 degC, 30 degC])", {"u": 0.5, "T": "500 degC"}, 793.15),
        ("interp(a, [0, w], [s, 2 * s])", {"a": "1 mm", "w": "4 mm", "s": normal(8, 1)}, 10),
        (
            "erf(erf) + interp",
            {"erf": {"formula": "erf(0.5)"}, "interp": 2},
            2 + math.erf(math.erf(0.5)),
        ),
    ],
)
def test_units_temperatures_and_names(formula, variables, expected):
    assert value(formula, **variables) == close(expected, 1e-12)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("erf(s)", "plain number"),
        ("atan2(s, x)", "a stress and a plain number"),
        ("atan2(x)", "two values"),
        ("asin(2)", "not a finite number"),
        ("interp(x, (0, 1), (2, 3))", "no table"),
        ("interp(x, [0, 1], [2, 3, 4])", "2 and 3 entries"),
        ("interp(x, [0], [2])", "two or more points"),
        ("interp(x, [0, 2, 1], [2, 3, 4])", "point 3, 1, is not above the one before it, 2"),
        ("interp(s, [1 MPa, 10 bar], [2, 3])", "do not rise"),
        ("interp(x, [0, x], [2, 3])", "point 2 is not a fixed"),
        ("interp(s, [1, 2], [2, 3])", "a stress and a plain number"),
        ("interp(x, [1, 2], [2 mm, 3])", "a length and a plain number"),
        ("interp(s, [1 MPa, 2 MPa], [2, 3])", "from 1 MPa to 2 MPa, and is read at 5 MPa"),
        ("interp(x, [0, 1], [10 degC, 30 degC])", "ambiguous"),
        ("2 * [x + 1]", "round brackets"),
    ],
)
def test_mistakes_are_explained(formula, words):
    case = formula_case(formula, s="5 MPa")
    del case["limit_states"]
    (error,) = errors(case | {"analyses": {"only": {"method": "deterministic"}}})
    assert words in str(error)


def _with_a_kink():
    """The design point lies on the corner at x = 1."""

    def density(x):
        return norm.pdf(x) * norm.sf(4.5 - np.interp(x, [-2, 0, 1, 3], [-1, 0, 2, 2.1]))

    return integrate.quad(density, -9, 9, points=[-2, 0, 1, 3], epsabs=0)[0]


CLOSED_FORMS = {
    "erf(x) + 0.999": norm.cdf(special.erfinv(-0.999)),
    "normcdf(x) - 1e-3": 1e-3,
    "log1p(expm1(x)) + 3": norm.cdf(-3),
    "acos(min(max(x / 3, -1), 1)) - 0.3": norm.sf(3 * math.cos(0.3)),
    "1.2 - atan(max(x, y))": 1 - norm.cdf(math.tan(1.2)) ** 2,
    "0.5 - atan2(y, x + 6)": norm.sf(6 * math.sin(0.5)),
    "4.5 - y - interp_hold(x, [-2, 0, 1, 3], [-1, 0, 2, 2.1])": _with_a_kink(),
    "0.5 - interp_hold(x, [2, 2.5, 2.6, 2.7], [0, 0, 1, 0])": norm.sf(2.55) - norm.sf(2.65),
}


@pytest.mark.verify_after(12)
@pytest.mark.parametrize("formula", CLOSED_FORMS)
@pytest.mark.parametrize("method", ["auto", "integration", "importance_sampling", "monte_carlo"])
def test_probabilities_match_closed_forms(formula, method):
    assert_estimates(probabilities(formula_case(formula), method), [CLOSED_FORMS[formula]])


def test_form_finds_the_design_point_on_the_corner_of_a_table():
    case = formula_case("5 - y - interp_hold(x, [-2, 0, 1, 3], [-1, 0, 2, 2.1])")
    (row,) = probabilities(case, "form")
    assert row["beta"] == close(math.hypot(1, 3), 1e-6)


@pytest.mark.parametrize(
    ("formula", "truth", "cause"),
    [
        ("3 - interp(x, [-3, 0, 4], [0, 1, 5])", norm.sf(2) + norm.sf(3), "outside the table"),
        ("1.2 - asin(x / 4)", norm.sf(4 * math.sin(1.2)) + norm.sf(4), "inverse sine"),
    ],
)
def test_leaving_a_domain_counts_as_failure_and_is_reported(formula, truth, cause):
    analysis = analyse(formula_case(formula), "auto")
    (row,) = analysis["tables"]["probability"]
    assert (row["pf"], row["status"]) == (close(truth, 0.01), "warning")
    assert cause in " ".join(analysis["notes"])


def test_a_brief_peak_in_a_table_of_ages_is_found():
    load = "interp(t, [0, 700 h, 700.01 h, 700.02 h, 1000 h], [0, 1, 3, 1, 1.5])"
    case = formula_case(f"6 + x - {load}") | {"at": ["350 h", "1000 h"]}
    assert_estimates(probabilities(case, "auto"), norm.cdf([-5.5, -3]))
