"""`survived` holds for every row, or the row says that it does not."""

import math

import numpy as np
import pytest
import yaml
from scipy.integrate import quad
from scipy.stats import norm

from support.helpers import (
    ROOT,
    analyse,
    assert_estimates,
    close,
    column,
    formula_case,
    lognormal,
    normal,
    probabilities,
    run,
    shipped,
)

METHODS = ["auto", "monte_carlo", "form", "integration", "importance_sampling", "subset", "sorm"]
PIPE = yaml.safe_load((ROOT / "tests/faults/numbers/survived-without-age.yaml").read_text())
TWO_WELDS = {"scatter": 0.5, "list": [{"name": "a"}, {"name": "b", "stress_factor": 1.1}]}
MEDIAN_YEARS = 10 ** ((34500 - 6000 * math.log10(90)) / 873.15 - 20) / 8766


def seeded(method):
    return {} if method in ("form", "sorm", "fosm") else {"seed": 1}


def lasts(years):
    """The probability that the pipe's lognormal life exceeds an age."""
    return norm.sf(math.log(years / MEDIAN_YEARS) / 0.5)


def worn(**limit_states):
    """The part fails once x exceeds 4 − t. The output `other` has a correlation of 0.6 with x."""
    case = formula_case("4 - t - x", y=normal(0, 1)) | {"at": [3.5]}
    case["outputs"] |= {"other": "0.6 * x + 0.8 * y", "apart": "y"}
    case["limit_states"] |= limit_states
    return case


def other_above(limit, highest_x):
    """P[other > limit, given that x < highest_x]."""
    joint = quad(lambda x: norm.pdf(x) * norm.sf((limit - 0.6 * x) / 0.8), -12, highest_x, epsabs=0)
    return joint[0] / norm.cdf(highest_x)


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_on_the_life_is_conditioned_as_failure_is(method):
    rows = probabilities(PIPE, method, survived="25 yr", **seeded(method))
    truth = 1 - lasts(30) / lasts(25)
    assert truth == close(8.1335e-4, 1e-4)
    assert_estimates(rows, [truth, truth])
    for row in rows:
        assert (row["survived"], row["survived_unit"], row["survival_of"]) == (25, "yr", "failure")


def test_each_point_of_a_sweep_has_its_own_condition():
    case = PIPE | {"sweep": {"analyses.auto.survived": ["20 yr", "28 yr"]}}
    rows = run(case)["auto"]["tables"]["probability"]
    assert column(rows, "survived") == [20, 20, 28, 28]
    assert_estimates(rows, [1 - lasts(30) / lasts(row["survived"]) for row in rows])


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_life_shorter_than_the_age_survived_is_impossible(method):
    (row,) = probabilities(PIPE, method, survived="35 yr", limit_states=["short"])
    assert (row["pf"], row["upper"], row["status"]) == (0, 0, "ok")


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_long_lives_and_random_limits(method):
    states = {
        "long": {"output": "life", "above": "200 yr"},
        "short": {"output": "life", "below": lognormal(math.log(100), 0.2, "yr")},
    }
    options = {"survived": "100 yr", "limit_states": list(states), "seed": 1}
    rows = probabilities(PIPE | {"limit_states": states}, method, **options)
    short = quad(lambda z: norm.pdf(z) * (lasts(100) - lasts(100 * math.exp(0.2 * z))), 0, 9)[0]
    assert_estimates(rows, np.array([lasts(200), short]) / lasts(100))


@pytest.mark.verify_after(4)
@pytest.mark.parametrize("method", [*METHODS, "fosm"])
def test_an_output_without_an_age_learns_from_the_survival_of_the_part(method):
    case = worn(high={"output": "other", "above": 2}, low={"output": "other", "below": -2})
    rows = probabilities(case, method, survived=3, limit_states=["high", "low"], **seeded(method))
    assert_estimates(rows, [other_above(2, 1), 1 - other_above(-2, 1)])
    if method in ("form", "sorm", "fosm"):  # which are exact for two planes
        assert rows[0]["pf"] == close(other_above(2, 1), 1e-4)


@pytest.mark.parametrize("method", ["auto", "integration", "importance_sampling"])
def test_a_limit_state_far_rarer_than_early_failure(method):
    case = worn(high={"output": "other", "above": 5})
    rows = probabilities(case, method, survived=3, limit_states=["high"], seed=1)
    assert_estimates(rows, [other_above(5, 1)])


def test_survival_tells_nothing_about_other_inputs_and_rules_out_a_fatal_member():
    case = worn(apart={"output": "apart", "above": 2})
    row = probabilities(case, "integration", survived=3)[1]
    assert (row["pf"], row["survived"]) == close((norm.sf(2), 3), 1e-6)
    case["limit_states"] |= {"wear": {"output": "g", "below": 0}}
    case["limit_states"] |= {"failure": {"any": ["wear", "apart"]}}
    row = probabilities(case, "integration", survived=3)[1]
    assert (row["pf"], row["status"], row["survival_of"]) == (0, "ok", "failure")


@pytest.mark.parametrize("method", ["monte_carlo", "integration"])
@pytest.mark.verify_after(1)
def test_a_system_that_looks_ahead_is_conditioned_on_the_part(method):
    states = {"short": {"output": "life", "below": "120 yr"}, "e": {"any": ["short", "failure"]}}
    case = PIPE | {"limit_states": states, "at": ["80 yr", "150 yr"]}
    options = {"survived": "100 yr", "life_at": [0.5], "limit_states": ["e"], "seed": 1}
    tables = analyse(case, method, **options)["tables"]
    assert_estimates(tables["probability"], [1 - lasts(age) / lasts(100) for age in (120, 150)])
    life = 8766 * MEDIAN_YEARS * math.exp(0.5 * norm.isf(0.5 * lasts(100)))
    assert_estimates(tables["life"], [life], "life")
    assert tables["life"][0]["remaining"] == close(tables["life"][0]["life"] - 876600, 1e-12)


@pytest.mark.parametrize("method", ["monte_carlo", "auto"])
@pytest.mark.verify_after(1)
def test_a_crack_that_has_leaked_is_no_survivor_for_fracture_alone(method):
    """With m = 2 the depth grows as exp(C π σ² N), and K at the limit is 100 MPa √(π 10 mm)."""
    paris = {"type": "paris", "C": lognormal(math.log(1e-9), 0.5), "m": 2}
    paris["units"] = {"growth": "mm", "K": "MPa*mm^0.5"}
    geometry = {"type": "custom", "depth": "1 mm", "limit": "10 mm"}
    geometry["K"] = {"formula": "membrane * sqrt(pi * depth)"}
    toughness = lognormal(math.log(100 * math.sqrt(10 * math.pi)), 0.1, "MPa*mm^0.5")
    case = {
        "format": 1,
        "model": "crack_growth",
        "geometry": geometry,
        "material": {"fatigue_growth": paris, "fracture_toughness": toughness},
        "loading": {"blocks": [{"type": "cycles", "membrane": "100 MPa", "ratio": 0}]},
        "at": [50_000, 90_000],
    }

    def ended(cycles, z):
        """Given the toughness's normal z, the history ends at a depth of 10 exp(0.2 z) or 10."""
        needed = (math.log(10) + 0.2 * min(z, 0)) / (1e-9 * math.pi * 1e4 * cycles)
        return norm.pdf(z) * norm.sf(math.log(needed) / 0.5)

    late = quad(lambda z: ended(90_000, z) - ended(70_000, z), -8, 0)[0]
    alive = 1 - quad(lambda z: ended(70_000, z), -8, 8, points=[0])[0]
    options = {"samples": 20_000} if method == "monte_carlo" else {}
    options |= {"survived": 70_000, "limit_states": ["fracture_alone"], "seed": 1}
    before, after = probabilities(case, method, **options)
    assert (before["pf"], after["survival_of"]) == (0, "failure")
    assert_estimates([after], [late / alive])


def test_without_a_limit_state_called_failure_the_part_survives_them_all():
    case = worn(high={"output": "other", "above": 2}, hot={"output": "h", "below": 0})
    case["outputs"]["h"] = "3.5 - t - x"
    case["limit_states"]["wear"] = case["limit_states"].pop("failure")
    analysis = analyse(case, "auto", survived=3)
    rows = analysis["tables"]["probability"]
    assert column(rows, "survival_of") == ["hot, wear", "hot", "wear"]
    assert_estimates(rows[:1], [other_above(2, 0.5)])
    assert any("survival of the whole part" in note for note in analysis["notes"])


def test_a_row_that_cannot_be_conditioned_is_a_warning():
    case = formula_case("R - S ** 2 - Q", R=normal(9, 1)) | {"at": ["20 yr"]}
    case["events"] = {"rate": "0.1 / yr", "loads": {"S": normal(1, 0.5), "Q": normal(2, 1)}}
    case["outputs"]["strength"] = "R"
    case["limit_states"]["weak"] = {"output": "strength", "below": 7}
    (row,) = probabilities(case, "integration", survived="10 yr", limit_states=["weak"])
    assert (row["status"], "survived" in row) == ("warning", False)
    assert "not conditioned on survival" in row["note"]


@pytest.mark.parametrize(
    ("case", "method", "options"),
    [
        (PIPE, "monte_carlo", {"keep_samples": 3, "samples": 200_000, "life_at": [0.1]}),
        (PIPE, "auto", {}),
        (PIPE | {"locations": TWO_WELDS}, "monte_carlo", {"samples": 2000}),
        (shipped("load_pulses"), "integration", {}),
    ],
    ids=["samples", "design points", "locations", "events"],
)
def test_every_row_gives_its_condition_or_says_that_it_has_none(case, method, options):
    case = case | {"at": ["10 yr", "40 yr"]}
    tables = analyse(case, method, survived="25 yr", hazard=True, seed=1, **options)["tables"]
    for name in tables.keys() - {"convergence", "life_convergence"}:
        for row in tables[name]:
            is_later_hazard = name == "hazard" and row["at"] == 40
            holds = is_later_hazard or name in ("probability", "life", "ranking")
            assert ("survived" in row) == holds, (name, row)
            assert ("not conditioned on survival" in row.get("note", "")) != holds, (name, row)


def test_statistics_of_all_parts_are_no_warning():
    analysis = analyse(PIPE, "monte_carlo", survived="25 yr", seed=1)
    assert analysis["status"] == "ok"
    assert any("not conditioned" in note and "statistics" in note for note in analysis["notes"])
