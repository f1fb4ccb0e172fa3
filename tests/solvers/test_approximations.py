"""FORM and SORM: the formulas, the design points, and what is said when they do not hold."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from cfcli.solvers.reliability import second_order

from support.helpers import analyse, close, column, lives_case, lognormal, probabilities, shipped


@pytest.mark.parametrize("beta", [0.0, 1.5, 4.0, 9.0])
@pytest.mark.parametrize(("curvature", "count"), [(0.3, 1), (-0.2, 1), (0.1, 5), (-0.05, 5)])
def test_paraboloid_formula_is_exact(beta, curvature, count):
    """With equal curvatures the surface is β + κ χ² / 2."""
    truth = integrate.quad(
        lambda r: stats.chi.pdf(r, count) * stats.norm.sf(beta + curvature * r * r / 2),
        0,
        30,
        epsabs=0,
        points=[3, 6, 9],
    )[0]
    assert second_order.paraboloid(beta, np.full(count, curvature)) == close(truth, 1e-7)


def test_hohenbichler_on_two_lives():
    beta, curvature = 2.929121, -0.056733
    hazard = stats.norm.pdf(beta) / stats.norm.sf(beta)
    (row,) = probabilities(shipped("two_lives", at=["200 h"]), "sorm", formula="hohenbichler")
    assert row["pf"] == close(stats.norm.sf(beta) / math.sqrt(1 + hazard * curvature), 1e-5)


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_an_iteration_cap_is_not_convergence(method):
    (row,) = probabilities(shipped("six_lives", at=["40 h"]), method, max_iterations=1)
    assert row["status"] == "warning"
    assert "did not converge" in row["note"]


def test_an_evaluation_cap_is_not_convergence():
    case = shipped("six_lives", at=["40 h"])
    (row,) = probabilities(case, "integration", tolerance=1e-7, max_evaluations=1000)
    assert row["status"] == "warning"
    assert row["lower"] < 2.6012e-7 < row["upper"]


def test_two_equal_design_points_are_both_found_and_form_says_so():
    case = lives_case([lognormal(3, 0.6, "h")], [lognormal(3, 0.6)], {"type": "linear"})
    result = analyse(case, "form")
    first, second = (
        [row["design_value"] for row in result["tables"]["importance"] if row["design_point"] == k]
        for k in (1, 2)
    )
    assert first == close(second[::-1], 1e-4)
    assert sum(1 / life for life in first) == close(1, 1e-6)
    assert result["status"] == "warning"
    assert "2 design points" in result["notes"][0]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_life_at_inverts_the_methods_own_curve(method):
    case = shipped("two_lives")
    (life,) = analyse(case, method, life_at=[1e-5])["tables"]["life"]
    assert probabilities(case | {"at": [f"{life['life']} h"]}, method)[0]["pf"] == close(1e-5, 1e-5)


@pytest.mark.parametrize("method", ["deterministic", "integration", "form", "sorm", "monte_carlo"])
def test_every_method_writes_its_convergence_table(method):
    assert analyse(shipped("two_lives"), method)["tables"]["convergence"]


def test_the_search_ends_on_the_surface():
    steps = analyse(shipped("two_lives", at=["100 h"]), "form")["tables"]["convergence"]
    assert column(steps, "margin")[-1] == pytest.approx(0, abs=1e-7)
