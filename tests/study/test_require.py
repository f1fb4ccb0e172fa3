"""`require` gates a run. R - S has pf = Φ(-3) = 1.35e-3, and the wall Φ(-4), Φ(-3), Φ(-2)."""

import json
from pathlib import Path

import pytest
from scipy.stats import norm

from cfcli.core.tables import Probability
from cfcli.study.requirement import _fault

from support.helpers import analyse, as_text, close, errors, formula_case, normal, shipped

STATIC = formula_case("R - S", below="0 MPa", R=normal("300 MPa", "30 MPa"), S="210 MPa")
WALL = {
    "format": 1,
    "model": "expression",
    "variables": {"w": normal("10 mm", "1 mm"), "rate": "1 mm/yr"},
    "outputs": {"wall": "w - rate * t", "new": "w"},
    "limit_states": {
        "thin": {"output": "wall", "below": "5 mm"},
        "hole": {"output": "wall", "below": "2 mm"},
        "flawed": {"output": "new", "below": "5 mm"},
    },
    "at": ["1 yr", "2 yr", "3 yr"],
}


def gated(case, method="integration", **require):
    return case | {"analyses": {"a": {"method": method, "require": require}}}


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("only", "beta"),
    [
        ({}, 2),
        ({"at": "2 yr"}, 3),
        ({"at": "8766 h"}, 4),
        ({"limit_state": "hole"}, 5),
        ({"limit_state": "hole", "at": "1 yr"}, 7),
        ({"limit_state": "flawed"}, 5),
    ],
)
def test_it_covers_every_row_unless_it_names_some(only, beta):
    for factor, is_met in ((1.01, True), (0.99, False)):
        limit = float(factor * norm.sf(beta))
        verdict = analyse(WALL, "integration", require={"pf_below": limit, **only})["require"]
        assert (verdict["met"], verdict["worst"]) == (is_met, close(norm.sf(beta), 1e-4))
        assert len(verdict["reasons"]) == (not is_met)


def test_a_limit_state_without_an_age_counts_at_every_age():
    case = WALL | {
        "limit_states": WALL["limit_states"] | {"flawed": {"output": "new", "below": "10 mm"}}
    }
    verdict = analyse(case, "form", require={"pf_below": 0.01, "at": "1 yr"})["require"]
    assert (verdict["met"], verdict["worst"]) == (False, close(0.5, 1e-4))


def test_it_judges_the_upper_bound():
    """No failure in 100 samples gives pf = 0, which shows only that pf < 1 - 0.025^(1/100)."""
    safe = STATIC | {"variables": STATIC["variables"] | {"S": "100 MPa"}}
    found = analyse(safe, "monte_carlo", samples=100, seed=1, require={"pf_below": 0.01})
    assert found["tables"]["probability"][0]["pf"] == 0
    assert not found["require"]["met"]
    assert found["require"]["worst"] == close(1 - 0.025**0.01, 0.2)


@pytest.mark.parametrize(
    ("row", "passes"),
    [
        ({"pf": 1e-9}, True),
        ({"pf": 1e-3}, False),
        ({"pf": 1e-9, "status": "warning"}, False),
        ({"pf": 1e-9, "upper": float("nan"), "status": "warning"}, False),
        ({"pf": 1e-9, "upper": float("inf")}, False),
        ({"pf": 1e-9, "upper": 1e-8, "status": "warning"}, True),
        ({"pf": 1e-9, "upper": 1e-8, "status": "failed"}, False),
        ({"pf": float("nan")}, False),
        ({"status": "failed"}, False),
    ],
)
def test_a_doubtful_row_does_not_pass(row, passes):
    assert (_fault(Probability(limit_state="f", at=None, **row), 1e-3) is None) == passes


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    ("method", "options", "table"),
    [
        ("auto", {"at": ["3 yr"], "require": {"pf_below": 0.5}}, "probability"),
        ("inspection_plan", {"pf_between": 1e-3, "until": "8.5 yr"}, "plan"),
        ("inspection_plan", {"pf_between": 0.5, "until": "3 yr"}, "plan_span"),
    ],
)
def test_a_model_that_the_readings_contradict_does_not_pass(method, options, table):
    """The reading is 7 mm above the expected wall, which is 4.9 standard deviations of sqrt(2)."""
    reading = {"at": "1 yr", "output": "wall", "measured": "16 mm", "error": {"std": "1 mm"}}
    case = WALL | {"limit_states": {"failure": {"output": "wall", "below": "7.5 mm"}}}
    case |= {"inspections": [reading], "maintenance": {"output": "wall", "repair_below": "12 mm"}}
    options = {"require": {"due_after": "2 yr"}, "tolerance": 0.1, "seed": 1} | options
    found = analyse(case, method, **options)
    row, verdict = found["tables"][table][0], found["require"]
    assert "contradicted_by_inspection" in row["note_codes"]
    assert table == "plan_span" or row["lower"] < row["upper"]
    (reason,) = verdict["reasons"]
    assert not verdict["met"]
    assert reason.endswith("rests on a model that the inspections contradict")


@pytest.mark.parametrize(
    ("case", "headline"),
    [
        (gated(WALL, pf_below=0.1, at="4 yr"), "matches no row"),
        (gated(WALL, pf_below=0.1, at=2), "has no unit"),
        (gated(WALL, pf_below=0.1, limit_state="thinn"), 'cannot be "thinn"'),
        (gated(WALL, pf_below=0.1, limit_state="flawed", at="1 yr"), "no meaning"),
        (gated(STATIC, pf_below=0.1, at="1 yr"), "no meaning"),
        (gated(STATIC, pf_below=1), "is impossible"),
        (gated(STATIC, limit_state="failure"), 'lacks "pf_below"'),
        (gated(STATIC, "deterministic", pf_below=0.1), 'unknown key "require"'),
        (gated(STATIC | {"limit_states": {}}, "monte_carlo", pf_below=0.1), "nothing to judge"),
        (gated(shipped("two_lives", at=None), "monte_carlo", pf_below=0.1), "nothing to judge"),
        (gated(WALL, pf_below=0.1, at="1 yr") | {"sweep": {"at.0": ["1 yr", "5 yr"]}}, "no row"),
    ],
)
def test_one_that_covers_no_row_is_bad_input(case, headline):
    (error,) = errors({key: value for key, value in case.items() if value is not None})
    assert headline in error.headline


def test_a_limit_state_that_the_analysis_leaves_out_cannot_be_required():
    case = gated(WALL, pf_below=0.1, limit_state="thin")
    case["analyses"]["a"]["limit_states"] = ["hole"]
    assert 'cannot be "thin"' in errors(case)[0].headline


def test_one_point_of_a_sweep_fails_the_run_and_the_results_are_written(cli):
    case = gated(STATIC, pf_below=0.01) | {"sweep": {"variables.S": ["240 MPa", "210 MPa"]}}
    Path("c.yaml").write_text(as_text(case))
    cli("run", "c.yaml", status=1)
    verdict = json.loads(Path("results/c/result.json").read_text())["analyses"]["a"]["require"]
    assert verdict["worst"] == close(norm.sf(2), 1e-4)
    assert [reason.split(":")[0] for reason in verdict["reasons"]] == ["variables.S = 240 MPa"]


def test_only_is_judged_by_what_it_runs(cli):
    case = gated(STATIC, pf_below=1e-3)
    case["analyses"]["b"] = {"method": "integration", "require": {"pf_below": 1e-2}}
    Path("c.yaml").write_text(as_text(case))
    cli("run", "c.yaml", "--only", "a", status=1)
    assert "a was not run" in cli("run", "c.yaml", "--only", "b").stderr
    analyses = json.loads(Path("results/c/result.json").read_text())["analyses"]
    assert [each["require"]["met"] for each in analyses.values()] == [False, True]


def test_an_analysis_that_breaks_meets_nothing(cli, monkeypatch):
    monkeypatch.setattr("cfcli.solvers.methods.integration.Integration.solve", lambda *_: 1 / 0)
    Path("c.yaml").write_text(as_text(gated(STATIC, pf_below=0.5)))
    cli("run", "c.yaml", status=3)
    analysis = json.loads(Path("results/c/result.json").read_text())["analyses"]["a"]
    assert not analysis["require"]["met"]
