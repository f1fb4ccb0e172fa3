"""A formula that peaks in age is `ok` where its peaks are fixed, and a warning where they move."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from support.helpers import ROOT, assert_estimates, formula_case, normal, probabilities, run


def bump(centre, width):
    return f"exp(-((t - {centre}) / {width}) ** 2)"


def test_a_system_of_two_fixed_peaks_is_ok():
    for analysis in run((ROOT / "tests/faults/numbers/needless-warning.yaml").read_text()).values():
        assert_estimates(analysis["tables"]["probability"], [norm.sf(1) ** 2])


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (f"4 - x - 2 * {bump(math.pi, 0.01)}", norm.sf(2)),
        (f"4 - x - {bump(2, 0.3)} - 2 * {bump(7, 0.3)}", norm.sf(2)),
        ("4 - x - 2 * t * exp(1 - t)", norm.sf(2)),
        ("4 - x - (2 if 3 < t < 3.5 else 0)", norm.sf(2)),
        ("4 - x - max(0, 2 - abs(t - 4))", norm.sf(2)),
        ("4 - x - 2 * cos(t / 2) ** 2", norm.sf(2)),
        (f"3 - x * {bump(2, 0.5)} - y * {bump(7, 0.5)}", 1 - norm.cdf(3) ** 2),
        (f"4 - exp(x * {bump(3, 1)})", norm.sf(math.log(4))),
    ],
)
def test_fixed_peaks_are_found_to_the_last_digit(formula, truth):
    rows = probabilities(formula_case(formula) | {"at": [10]}, "integration")
    assert_estimates(rows, [truth])
    assert rows[0]["upper"] - rows[0]["lower"] < 1e-5 * truth


def test_a_fixed_course_against_a_random_limit():
    case = formula_case(f"-2 * {bump(3, 1)}", below=normal(-4, 1)) | {"at": [2, 10]}
    assert_estimates(probabilities(case, "integration"), norm.sf([4 - 2 / math.e, 2]))


def test_a_peak_that_hardly_moves_has_bounds_that_hold():
    case = formula_case(f"5 - x - 0.02 * t - (2 + 0.2 * y) * {bump(3, 1)}") | {"at": [10]}
    ages = np.linspace(2.9, 3.3, 2001)

    def given(y):
        load = 0.02 * ages + (2 + 0.2 * y) * np.exp(-((ages - 3) ** 2))
        return norm.pdf(y) * norm.sf(5 - load.max())

    assert_estimates(probabilities(case, "auto"), [quad(given, -7, 7)[0]])


@pytest.mark.parametrize(
    "formula",
    [
        f"4 - x - 2 * {bump('5 - y', 0.1)}",
        "4 - x - (2 if abs(t - 5 - y) < 1 else 0)",
        f"4 - x - 2 * {bump(3, 1)} - 3 * {bump('7 - 0.1 * y', 1e-6)}",
        f"4 - x - 2 * {bump(3, 1)} - 0.5 * y * exp(-((3 * t - 22) / 1e-6) ** 2)",
        "4 - x - sin(3000 * t) * t / 5",
    ],
    ids=["moving", "moving window", "brief and moving", "brief and rarely highest", "too quick"],
)
def test_a_peak_that_can_be_missed_keeps_its_warning(formula):
    case = formula_case(formula) | {"at": [10]}
    (row,) = probabilities(case, "monte_carlo", samples=5000, seed=1)
    assert row["status"] == "warning"
    assert "not monotone" in row["note"]
