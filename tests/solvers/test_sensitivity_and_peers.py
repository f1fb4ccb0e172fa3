"""FOSM, importance vectors and Sobol indices against closed forms; FORM and SORM against a peer."""

import math

import numpy as np
import openturns as ot
import pytest
from scipy.stats import norm

from support.helpers import (
    analyse,
    close,
    column,
    formula_case,
    lognormal,
    normal,
    probabilities,
    shipped,
)

LAWS = {
    "a": ({"distribution": "lognormal", "mean": 10, "std": 2}, ot.LogNormalMuSigma(10, 2)),
    "b": ({"distribution": "weibull", "mean": 5, "std": 0.5}, ot.WeibullMinMuSigma(5, 0.5)),
    "c": ({"distribution": "gumbel", "mean": 3, "std": 0.6}, ot.GumbelMuSigma(3, 0.6)),
    "d": ({"distribution": "gamma", "mean": 2, "std": 0.4}, ot.GammaMuSigma(2, 0.4)),
}


@pytest.mark.parametrize("formula", ["a*b - c^2 - 3*d", "a + b - c - d - 2", "a - c*d/b*3"])
@pytest.mark.parametrize("rho", [0.4, -0.3])
@pytest.mark.verify
def test_form_and_sorm_agree_with_openturns(formula, rho):
    matrix = ot.CorrelationMatrix(4)
    matrix[0, 1], matrix[2, 3], matrix[0, 2] = rho, 0.5, 0.2
    joint = ot.JointDistribution(
        [peer.getDistribution() for _, peer in LAWS.values()], ot.NormalCopula(matrix)
    )
    margin = ot.CompositeRandomVector(
        ot.SymbolicFunction(list(LAWS), [formula]), ot.RandomVector(joint)
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    peer = ot.SORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
    peer.run()
    expected = peer.getResult()
    pairs = [("a", "b", rho), ("c", "d", 0.5), ("a", "c", 0.2)]
    case = formula_case(formula, **{name: law for name, (law, _) in LAWS.items()}) | {
        "correlations": [{"between": [p, q], "rho": r, "space": "normal"} for p, q, r in pairs]
    }
    tables = analyse(case, "form")["tables"]
    assert tables["probability"][0]["beta"] == close(expected.getHasoferReliabilityIndex(), 1e-5)
    point = column(tables["importance"][:4], "design_value")
    assert point == close(list(expected.getPhysicalSpaceDesignPoint()), 1e-3)
    for name, pf in [
        ("breitung", expected.getEventProbabilityBreitung()),
        ("hohenbichler", expected.getEventProbabilityHohenbichler()),
        ("tvedt", expected.getEventProbabilityTvedt()),
    ]:
        assert probabilities(case, "sorm", formula=name)[0]["pf"] == close(pf, 2e-3)


def test_fosm_uses_the_variables_own_moments_and_correlation():
    (row,) = probabilities(shipped("resistance_load"), "fosm")
    assert row["beta"] == close(100 / math.sqrt(40**2 + 20**2 - 40 * 20), 1e-7)
    assert row["status"] == "warning"  # it is nine times too high


def test_mform_takes_only_the_largest_curvature():
    case = formula_case("3 - z + 0.1 * x**2 - 0.02 * y**2", z=normal(0, 1))
    expected = norm.sf(3) / math.sqrt(1 + 0.2 * norm.pdf(3) / norm.sf(3))
    assert probabilities(case, "sorm", formula="mform")[0]["pf"] == close(expected, 1e-5)


@pytest.mark.parametrize("method", ["form", "auto", "importance_sampling"])
@pytest.mark.parametrize("offset", [0, -400])
def test_importance_vectors_and_design_values_in_the_users_units(method, offset):
    case = formula_case(
        f"R - 2 MPa / 1 K * (T - cold) + {offset} MPa",
        below="0 MPa",
        R=normal("0.4 GPa", "30 MPa"),
        T=normal("100 degC", "20 K"),
        cold="0 degC",
    ) | {"correlations": [{"between": ["R", "T"], "rho": 0.3}]}
    rows = analyse(case, method)["tables"]["importance"]
    slopes, matrix = np.array([30.0, -40.0]), np.array([[1, 0.3], [0.3, 1]])
    z = -(200 + offset) * matrix @ slopes / (slopes @ matrix @ slopes)
    assert column(rows, "unit") == ["GPa", "degC"]
    assert column(rows, "design_value") == close([0.4 + 0.03 * z[0], 100 + 20 * z[1]], 1e-6)
    assert column(rows, "gamma") == close([-0.6, 0.8], 1e-6)
    assert sum(alpha**2 for alpha in column(rows, "alpha")) == close(1, 1e-9)


def assert_indices(rows, first, total):
    for key, truths in [("first", first), ("total", total)]:
        for row, truth in zip(rows, truths, strict=True):
            width = row[f"{key}_upper"] - row[f"{key}_lower"]
            assert width < 0.03
            assert abs(row["first_order" if key == "first" else key] - truth) <= width + 1e-9


def test_sobol_indices_of_ishigamis_function():
    angle = {"distribution": "uniform", "lower": -math.pi, "upper": math.pi}
    case = formula_case("sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)", a=angle, b=angle, c=angle)
    a, b, ac = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
    rows = analyse(case, "sobol", seed=1)["tables"]["sobol"]
    assert_indices(
        rows, np.array([a, b, 0]) / (a + b + ac), np.array([a + ac, b, ac]) / (a + b + ac)
    )


def test_sobol_groups_correlated_inputs():
    case = formula_case("x + y + z", z=normal(0, 1))
    result = analyse(
        case | {"correlations": [{"between": ["x", "y"], "rho": 0.5}]}, "sobol", seed=1
    )
    assert column(result["tables"]["sobol"], "variable") == ["x + y", "z"]
    assert_indices(result["tables"]["sobol"], [0.75, 0.25], [0.75, 0.25])
    assert "correlated" in result["notes"][0]


def test_sobol_on_damage_summation_and_with_heavy_tails():
    case = shipped("two_lives", at=["100 h"])
    rows = analyse(case, "sobol", seed=1, outputs=["creep_damage"])["tables"]["sobol"]
    assert_indices(rows, [1], [1])
    wild = formula_case("a * b", a=lognormal(0, 3), b=lognormal(0, 3))
    assert analyse(wild, "sobol", seed=1)["status"] == "warning"


def test_an_output_that_no_sample_moves_has_no_indices():
    case = formula_case("max(x - 7, 0)", x=normal(0, 1))
    (row,) = analyse(case, "sobol", samples=1024, seed=1)["tables"]["sobol"]
    assert (row["first_order"], row["total"], row["note_codes"]) == (None, None, "left_out")
