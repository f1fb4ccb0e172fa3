"""Fracture apart from breakthrough, and the warning where fracture and yielding interact.

In the wide plate of these cases K = S √(πa), and the reference stress is S.
"""

import math
import re

import pytest
from scipy.stats import norm

from cfcli.laws.fracture.assessment_diagram import option_1_curve

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    column,
    errors,
    probabilities,
    run,
    shipped,
)
from support.uneven_crack_oracle import fault

INTERACTS = "fracture and yielding interact"
K_AT_LIMIT = 100 * math.sqrt(25 * math.pi)
RATE = 1e-12 * (100 * math.sqrt(math.pi)) ** 3  # at a depth of 1 mm
LIFE = 2 * (1 - 25**-0.5) / RATE  # to the limit


def wide_plate(toughness, age, *, log_std=0.2, **material):
    return {
        "format": 1,
        "model": "crack_growth",
        "geometry": {
            "type": "custom",
            "depth": "1 mm",
            "limit": "25 mm",
            "K": {"formula": "membrane * sqrt(pi * depth)"},
            "reference_stress": {"formula": "membrane"},
        },
        "material": {
            "fatigue_growth": {"type": "paris", "C": 1e-12, "m": 3}
            | {"units": {"growth": "mm", "K": "MPa*mm^0.5"}},
            "fracture_toughness": {"distribution": "lognormal", "log_std": log_std}
            | {"median": f"{toughness} MPa*mm^0.5"},
        }
        | material,
        "loading": {"blocks": [{"type": "cycles", "membrane": "100 MPa", "ratio": 0}]},
        "at": [age],
    }


def test_a_leak_is_named_in_the_row_fracture():
    analysis = run(fault("leak-called-fracture"))["p"]
    rows = {row["limit_state"]: row for row in analysis["tables"]["probability"]}
    assert list(rows) == ["failure", "breakthrough", "fracture"]
    assert rows["fracture"]["status"] == "ok"
    assert rows["fracture"]["note"].startswith("all (100%) of this probability is breakthrough")
    assert "fracture_alone" in rows["fracture"]["note"]


@pytest.mark.parametrize("method", ["form", "monte_carlo", "integration"])
@pytest.mark.verify_after(2)
def test_the_two_ways_add_up_to_the_end_of_the_history(method):
    """Every crack has ended by then, by fracture if the toughness is below K at the limit."""
    case, names = wide_plate(1000, 2 * LIFE), ["fracture_alone", "breakthrough_alone"]
    options = {"samples": 20_000, "seed": 1} if method == "monte_carlo" else {}
    fractures = norm.cdf(math.log(K_AT_LIMIT / 1000) / 0.2)
    rows = probabilities(case, method, limit_states=names, **options)
    assert_estimates(rows, [fractures, 1 - fractures])


@pytest.mark.verify
def test_the_share_of_breakthrough_in_a_rare_failure():
    """The share follows from the two probabilities, which the test above has checked."""
    case = wide_plate(1000, 0.25 * LIFE)
    case["material"]["fatigue_growth"]["C"] = {
        "distribution": "lognormal",
        "median": 1e-12,
        "log_std": 0.3,
    }
    names = ["fracture", "breakthrough_alone"]
    both, leak = probabilities(case, "integration", limit_states=names)
    assert both["pf"] < 1e-5
    stated = int(re.match(r"about (\d+)% of this probability is breakthrough", both["note"])[1])
    assert stated == pytest.approx(100 * leak["pf"] / both["pf"], abs=8)


@pytest.mark.verify
def test_a_requirement_may_name_fracture_alone():
    require = {"pf_below": 1e-4, "limit_state": "fracture_alone"}
    analysis = analyse(wide_plate(3000, 2 * LIFE), "integration", require=require)
    rows = analysis["tables"]["probability"]
    assert column(rows, "limit_state") == ["failure", "breakthrough", "fracture", "fracture_alone"]
    assert rows[-1]["pf"] == close(norm.cdf(math.log(K_AT_LIMIT / 3000) / 0.2), 1e-3)
    assert analysis["require"]["met"]


def test_a_case_may_keep_its_own_limit_state_of_that_name():
    own = {"fracture_alone": {"output": "depth", "above": "0.5 mm"}}
    rows = probabilities(wide_plate(1000, 1.0) | {"limit_states": own}, "monte_carlo", samples=100)
    assert (rows[-1]["limit_state"], rows[-1]["pf"]) == ("fracture_alone", 1.0)


def test_fracture_alone_needs_a_toughness():
    case = fault("dip-in-k")
    case["analyses"] = {"a": {"method": "form", "limit_states": ["fracture_alone"]}}
    assert "unknown limit state" in str(errors(case)[0])


def test_the_option_1_curve():
    """By hand, μ = 0.6 and N = 0.12: f(0.5) = 0.99347 / √1.125, f(1) = 0.68417 / √1.5."""
    steel = {"yield_strength": 300.0, "tensile_strength": 500.0, "modulus": 200e3}
    found = [option_1_curve(lr, **steel) for lr in (0.0, 0.5, 1.0, 1.2)]
    assert found == close([1.0, 0.93665, 0.55862, 0.55862 * 1.2 ** (-0.88 / 0.24)], 2e-5)


def test_a_crack_outside_the_diagram_meets_no_requirement():
    analyses = run(fault("outside-diagram"))
    (row,) = analyses["p"]["tables"]["probability"]
    assert (row["status"], row["upper"]) == ("warning", None)
    assert INTERACTS in row["note"]
    assert not analyses["p"]["require"]["met"]
    assert all(INTERACTS in row["note"] for row in analyses["med"]["tables"]["outputs"])


@pytest.mark.parametrize(
    ("lr", "beta", "key"),
    [
        (0.3, 4.0, "yield_strength"),
        (0.5, 4.0, "yield_strength"),
        (0.8, 3.0, "flow_stress"),
        (0.15, 4.0, "yield_strength"),
        (0.5, 1.5, "yield_strength"),
        (0.5, 12.0, "yield_strength"),
    ],
)
@pytest.mark.verify_after(1)
def test_the_warning_follows_the_effect_on_the_probability(lr, beta, key):
    """The crack hardly grows, so the curve moves the reliability index by ln f(Lr) / 0.2."""
    toughness = 100 * math.sqrt(math.pi) * math.exp(0.2 * beta)
    case = wide_plate(toughness, 1.0, **{key: f"{100 / lr} MPa"})
    mu = min(200 * lr / 100, 0.6)
    curve = (0.3 + 0.7 * math.exp(-mu * lr**6)) / math.sqrt(1 + lr**2 / 2)
    own, on_diagram = norm.sf(beta), norm.sf(beta + math.log(curve) / 0.2)
    (row,) = probabilities(case, "form", limit_states=["failure"])
    assert row["pf"] == close(own, 1e-2)
    assert (INTERACTS in row["note"]) == (on_diagram > max(2 * own, 1e-12))


@pytest.mark.verify
def test_no_warning_where_the_crack_breaks_through_or_collapses_first():
    case = wide_plate(5000, 0.9 * LIFE, yield_strength="105 MPa")
    case["material"]["fatigue_growth"]["C"] = {"distribution": "normal", "mean": 1e-12, "cov": 0.03}
    analysis = analyse(case, "monte_carlo", samples=4000, seed=1, life_at=[0.1], at=[0.98 * LIFE])
    assert not any(INTERACTS in note for note in analysis["notes"])
    assert 0.1 < analysis["tables"]["probability"][0]["pf"] < 0.5
    collapsed = wide_plate(400, 1.0, yield_strength="70 MPa", flow_stress="90 MPa")
    assert analyse(collapsed, "form", limit_states=["fracture"])["status"] == "ok"


@pytest.mark.verify
def test_a_life_a_hazard_and_a_survived_age_are_judged_too():
    case = wide_plate(500, 0.4 * LIFE, yield_strength="105 MPa")
    options = {"life_at": [0.01], "hazard": True, "survived": 0.2 * LIFE}
    tables = analyse(case, "form", limit_states=["failure"], **options)["tables"]
    for table in ("probability", "life", "hazard"):
        assert INTERACTS in tables[table][0]["note"], table


@pytest.mark.parametrize(("strength", "is_doubted"), [("105 MPa", True), ("1000 MPa", False)])
def test_a_limit_on_the_life_is_judged_by_the_life_on_the_diagram(strength, is_doubted):
    case = wide_plate(500, 1.0, yield_strength=strength)
    case["limit_states"] = {"short": {"output": "life", "below": 0.7 * LIFE}}
    (row,) = probabilities(case, "monte_carlo", samples=2000, seed=1, limit_states=["short"])
    assert (INTERACTS in row["note"]) == is_doubted


@pytest.mark.parametrize(("strength", "is_doubted"), [("600 MPa", True), ("3000 MPa", False)])
def test_a_crack_after_initiation_is_judged_on_the_diagram_too(strength, is_doubted):
    """At 600 MPa the crack starts at Lr = 1, where it can use only 0.6 of its toughness."""
    case = shipped("total_life")
    case["propagation"]["procedure"] = {"closure": "none"}
    case["propagation"]["material"] |= {
        "yield_strength": strength,
        "fracture_toughness": "15 MPa*m^0.5",
    }
    analysis = analyse(case, "monte_carlo", samples=500, seed=1, at=[60_000, 120_000])
    rows = [*analysis["tables"]["probability"], *analysis["tables"]["statistics"]]
    doubted = {r.get("limit_state") or r["output"] for r in rows if INTERACTS in r["note"]}
    assert doubted == ({"failure", "propagation_life", "life"} if is_doubted else set())
