"""A failure region that is proved to be a half-space needs no search and no samples."""

import math

import pytest
from scipy.stats import norm

from support.helpers import analyse, assert_bounded, close, column, formula_case, lognormal

LOGNORMALS = {"r": lognormal(1.5, 0.3), "s": lognormal(0, 0.4)}
CLOSED_FORM = "by the closed form"


@pytest.mark.parametrize(
    ("g", "beta"),
    [
        ("r - s", 3.0),
        ("s - r", -3.0),
        ("r / s - 2", (1.5 - math.log(2)) / 0.5),
        ("r**2 - sqrt(s)", 3 / math.hypot(0.6, 0.2)),
        ("log(r) + 1 - 2 * log(s)", 2.5 / math.hypot(0.3, 0.8)),
    ],
)
def test_auto_gives_the_closed_form(g, beta):
    result = analyse(formula_case(g, **LOGNORMALS), "auto", tolerance=1e-6)
    (row,) = result["tables"]["probability"]
    assert_bounded(row, norm.sf(beta), 1e-6)
    assert CLOSED_FORM in row["note"]
    assert result["evaluations"] < 400


def test_form_gives_the_design_point_and_its_check():
    tables = analyse(formula_case("r - s", **LOGNORMALS), "form")["tables"]
    assert column(tables["importance"], "alpha") == close([-0.6, 0.8], 1e-12)
    assert column(tables["importance"], "design_value") == close([math.exp(0.96)] * 2, 1e-9)
    assert tables["check"][0]["pf"] == close(norm.sf(3), 1e-12)


@pytest.mark.parametrize(
    ("g", "variables"),
    [
        pytest.param("r - s - 0.01", LOGNORMALS, id="a third term"),
        pytest.param(
            "r - s", {"r": lognormal(3e-11, 6e-12), "s": lognormal(0, 8e-12)}, id="rounding"
        ),
    ],
)
def test_what_only_resembles_a_plane_is_solved_by_two_routes(g, variables):
    (row,) = analyse(formula_case(g, **variables), "auto", tolerance=0.1)["tables"]["probability"]
    assert CLOSED_FORM not in row["note"]
    assert row["pf"] == close(norm.sf(3), 0.15)
