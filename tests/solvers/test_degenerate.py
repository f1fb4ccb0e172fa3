"""Problems with nothing to find, and limit states that are not numbers."""

import pytest
from scipy.stats import norm

from support.helpers import (
    analyse,
    close,
    formula_case,
    normal,
    probabilities,
)

METHODS = [
    "auto",
    "integration",
    "monte_carlo",
    "importance_sampling",
    "subset",
    "fosm",
    "form",
    "sorm",
]
UNIT = {"distribution": "uniform", "lower": 0, "upper": 1}


def solve(case, method):
    options = {} if method in ("fosm", "form", "sorm") else {"seed": 1}
    (row,) = probabilities(case, method, **options)
    return row


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("case", "pf", "words"),
    [
        (formula_case("1 + x**2"), 0, "impossible"),
        (formula_case("2.5 - a - b", a=UNIT, b=UNIT), 0, "impossible"),
        (formula_case("-exp(x)"), 1, "certain"),
        (formula_case("a - 1", a=2), 0, "no random input"),
        (formula_case("a - 2", a=2), 1, "no random input"),
        (formula_case("x - x - 1"), 1, "no random input"),
        (formula_case("x**2 - 2*x + 1.01 + 0.001*y**2"), 0, "rare"),
    ],
)
def test_a_plain_statement(case, pf, words, method):
    row = solve(case, method)
    assert row["pf"] == pf or (method, row["status"]) == ("fosm", "warning")
    assert words in row["note"] or (method, row["status"]) == ("monte_carlo", "warning")


@pytest.mark.parametrize("method", METHODS)
def test_no_slope_at_the_start(method):
    row = solve(formula_case("3 - x*y"), method)
    assert row["status"] == "warning" or row["pf"] == close(9.8193e-3, 0.1)
    assert row["pf"] == close(9.8193e-3, 0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("formula", ["3 - sqrt(a)", "1 if sqrt(a) < 3 else -1", "3 - a**0.5"])
def test_nan_is_never_safe_and_says_where(formula, method):
    row = solve(formula_case(formula, a=normal(2, 1)), method)
    assert row["status"] == "warning"
    assert "g is not a number (NaN) at a = -" in row["note"]
    assert "negative number" in row["note"]
    if row["upper"] is not None:
        assert row["pf"] == close(norm.sf(2), 0.1)
        assert row["lower"] < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_nan_for_most_inputs_fails(method):
    row = solve(formula_case("log(x - 5)"), method)
    assert (row["pf"], row["status"]) == (None, "failed")


@pytest.mark.parametrize("method", ["auto", "integration", "form"])
@pytest.mark.parametrize("formula", ["sqrt(x + 10) - sqrt(7)", "sqrt(x + 3) if x > -3 else -1"])
def test_nan_that_is_guarded_or_out_of_reach_does_no_harm(formula, method):
    row = solve(formula_case(formula), method)
    assert row["pf"] == close(norm.sf(3), 0.02)
    assert "NaN" not in row["note"]


def test_nan_in_a_deterministic_output_fails():
    assert analyse(formula_case("log(x - 5)"), "deterministic")["status"] == "failed"


def test_a_variable_that_cancels_out_cannot_make_a_nan():
    (row,) = probabilities(formula_case("3 - x + 0 * log(abs(y))"), "auto")
    assert (row["pf"], row["status"]) == (close(1.349898e-3, 1e-5), "ok")


@pytest.mark.verify_after(2)
@pytest.mark.parametrize("method", ["auto", "integration", "importance_sampling"])
@pytest.mark.parametrize("sliver", ["-1 if {} < 1e-4 else 5", "{} - 1e-4"])
def test_a_sliver_beside_a_broad_region_is_within_the_bounds(method, sliver):
    variables = {name: normal(0, 1) for name in "abcd"}
    case = formula_case(f"min(4 - x, {sliver.format('abs((a+b+c+d) / 2 - 2)')})", **variables)
    budget = {"samples": 50_000} if method == "importance_sampling" else {"max_evaluations": 3e5}
    (row,) = probabilities(case, method, seed=1, **budget)
    assert row["lower"] <= 4.2469e-5 <= row["upper"]


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("4 - x - (2 if 0.50001 < t < 0.50003 else 0)", 2.275e-2),
        ("9 - x - (80 * t * (1 - t) if y > 2.5 and a < -2.5 and b > 1 else 0)", 6.118e-6),
    ],
)
def test_a_brief_or_rare_peak_in_age_counts(formula, truth):
    variables = {name: normal(0, 1) for name in "ab"}
    (row,) = probabilities(formula_case(formula, **variables) | {"at": [1]}, "auto", tolerance=0.03)
    assert row["pf"] == close(truth, 0.06)
