"""Thresholds and systems on any model, and limit states that change with age."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_bounded,
    assert_estimates,
    close,
    column,
    errors,
    formula_case,
    lognormal,
    normal,
    probabilities,
    shipped,
)

BOUNDED = ["auto", "integration", "importance_sampling", "subset", "monte_carlo"]
WEIBULL = stats.weibull_min(3, scale=10)
AGEING = formula_case(
    "life - t", below="0 h", life={"distribution": "weibull", "shape": 3, "scale": "10 yr"}
) | {"at": ["2 yr", "8 yr", "12 yr"]}


def seeded(method):
    return {} if method in ("form", "sorm", "fosm") else {"seed": 1}


@pytest.mark.parametrize("method", BOUNDED)
def test_systems_share_their_variables(method):
    case = formula_case("x") | {
        "variables": {"x": normal(0, 1), "y": normal(0, 1), "gauge": "1 m"},
        "outputs": {"a": "x", "b": "(x + y) / sqrt(2) * gauge"},
        "limit_states": {
            "either": {"any": ["first", "second"]},
            "first": {"output": "a", "above": 2},
            "second": {"output": "b", "above": "2500 mm"},
            "both": {"all": ["first", "second"]},
            "nested": {"any": ["both", "first"]},
        },
    }
    pair = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]], abseps=1e-12)
    first, second, both = norm.sf(2), norm.sf(2.5), pair.cdf([-2, -2.5])
    rows = probabilities(case, method, seed=1)
    assert column(rows, "limit_state") == list(case["limit_states"])
    assert_estimates(rows, [first + second - both, first, second, both, first])


@pytest.mark.parametrize("method", [*BOUNDED, "form", "sorm"])
def test_limit_states_on_the_outputs_of_damage_summation(method):
    states = {
        "crept": {"output": "creep_damage", "above": 0.2},
        "short": {"output": "life", "below": "200 h"},
    }
    case = shipped("two_lives", at=["200 h"], limit_states=states)
    rows = probabilities(case, method, **seeded(method))
    assert [(row["limit_state"], row["at"]) for row in rows] == [
        ("failure", 200),
        ("crept", 200),
        ("short", None),
    ]
    truths = [1.890816e-3, norm.cdf((math.log(1000) - 7.445) / 0.21), 1.890816e-3]
    if method == "form":
        rows, truths = rows[1:2], truths[1:2]
    assert_estimates(rows, truths)


@pytest.mark.parametrize(
    ("states", "words"),
    [
        ({"a": {"output": "creep_damge", "above": 1}}, 'did you mean "creep_damage"'),
        ({"a": {"output": "damage"}}, "not one limit state"),
        ({"a": {"output": "life", "below": "1 MPa"}}, "wrong unit"),
        ({"a": {"any": ["failur"]}}, 'did you mean "failure"'),
        ({"a": {"any": ["b"]}, "b": {"all": ["a"]}}, "contains itself"),
        ({"failure": {"output": "damage", "above": 1}}, "is taken"),
    ],
)
def test_bad_limit_states(states, words):
    (error,) = errors(shipped("two_lives", limit_states=states))
    assert words in str(error)


def test_fosm_takes_a_limit_on_an_output_of_ductile_damage_that_has_no_age():
    material = {"library": "sae_1035", "critical_damage": normal(0.22, 0.02)}
    case = {"format": 1, "model": "ductile_damage", "material": material, "at": [0.3]}
    case["limit_states"] = {"brittle": {"output": "critical_damage", "below": 0.18}}
    assert_estimates(probabilities(case, "fosm", limit_states=["brittle"]), [norm.sf(2)])


def test_a_margin_that_recovers_has_still_failed():
    rows = probabilities(formula_case("2 - x + t") | {"at": [0, 5]}, "integration")
    for row in rows:
        assert_bounded(row, norm.sf(2), 1e-5)


@pytest.mark.verify_after(3)
@pytest.mark.parametrize("method", ["integration", "monte_carlo", "form"])
@pytest.mark.parametrize(
    ("formula", "betas", "last_status"),
    [
        ("3 - x - sin(t / 1 h)", [3 - math.sin(1), 2, 2], "warning"),  # too quick for the scan
        ("3 - x - (1 if 2 yr < t < 2.0001 yr else 0)", [3, 3, 2], "ok"),
    ],
)
def test_a_margin_that_is_not_monotone_is_taken_at_its_worst(formula, betas, last_status, method):
    case = formula_case(formula) | {"at": ["1 h", "3 h", "20000 h"]}
    rows = probabilities(case, method, **seeded(method))
    assert column(rows, "pf") == close(norm.sf(betas), 0.06 if method == "monte_carlo" else 1e-3)
    assert (rows[0]["status"], rows[2]["status"]) == ("ok", last_status)
    assert ("not monotone" in rows[2]["note"]) == (last_status == "warning")


@pytest.mark.parametrize(
    "peak", ["2 * exp(-((3 * t - 7) / 1e-5) ** 2)", "(2 if abs(t * t - 7) < 1e-7 else 0)"]
)
def test_a_brief_peak_at_a_computed_age_is_found(peak):
    case = formula_case(f"4 - x - {peak} - t / (50 + t) + t / (50 + t) ** 1.01") | {"at": [2, 20]}
    before, after = probabilities(case, "integration")
    assert before["status"] == "ok"
    assert (after["status"], after["upper"]) == ("warning", None)
    assert after["pf"] == close(norm.sf(2), 0.01)


def test_a_brief_peak_at_a_random_age_is_not_ok():
    case = formula_case("4 - x - (2 if abs(t - 9 - y) < 1e-8 else 0)") | {"at": [20]}
    (row,) = probabilities(case, "monte_carlo", samples=1000, seed=1)
    assert "not monotone" in row["note"]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("method", [*BOUNDED, "form", "sorm"])
def test_survived_hazard_and_life(method):
    options = {"survived": "5 yr", "hazard": True, "life_at": [0.01], **seeded(method)}
    tables = analyse(AGEING, method, **options)["tables"]
    ages = np.array([2, 8, 12])
    assert column(tables["probability"], "survived") == [5, 5, 5]
    assert_estimates(tables["probability"], np.maximum(1 - WEIBULL.sf(ages) / WEIBULL.sf(5), 0))
    assert_estimates(tables["hazard"], 0.3 * (ages / 10) ** 2, "hazard", bias=2e-4)
    assert tables["hazard"][0]["unit"] == "1/yr"
    (life,) = tables["life"]
    assert_estimates([life], [8766 * WEIBULL.isf(0.99 * WEIBULL.sf(5))], "life")
    assert (life["survived"], life["remaining"]) == close((43830, life["life"] - 43830), 1e-12)


@pytest.mark.parametrize("method", ["integration", "auto"])
@pytest.mark.parametrize(("survived", "age"), [(5, 5.001), (30, 30.1)])
def test_survived_loses_nothing_to_cancellation(method, survived, age):
    (row,) = probabilities(AGEING | {"at": [f"{age} yr"]}, method, survived=f"{survived} yr")
    assert_estimates([row], [-math.expm1((survived / 10) ** 3 - (age / 10) ** 3)])


@pytest.mark.verify
@pytest.mark.parametrize("method", ["integration", "monte_carlo", "sorm"])
def test_survived_on_damage_summation(method):
    options = {"survived": "200 h", "life_at": [0.0629511]} | seeded(method)
    tables = analyse(shipped("two_lives", at=["300 h"]), method, **options)["tables"]
    assert_estimates(tables["probability"], [1 - (1 - 6.472290e-2) / (1 - 1.890816e-3)], bias=1e-6)
    assert_estimates(tables["life"], [300], "life", bias=1e-6)


def test_options_about_age_need_a_limit_state_that_has_one():
    case = formula_case("3 - x") | {"analyses": {"a": {"method": "auto", "life_at": [0.1]}}}
    assert "changes with age" in errors(case)[0].cause
    assert "reserved" in errors(formula_case("x", t=lognormal(0, 1)) | {"at": [1]})[0].headline


def test_a_life_in_a_case_that_has_events_and_names_no_age():
    case = {
        "format": 1,
        "model": "expression",
        "variables": {"rate": {"distribution": "lognormal", "median": "0.1 mm/yr", "log_std": 0.5}},
        "outputs": {"depth": "rate * t"},
        "events": {"rate": "1 1/yr", "loads": {"S": normal(0, 1)}},
        "limit_states": {"worn": {"output": "depth", "above": "3 mm"}},
    }
    (row,) = analyse(case, "integration", life_at=[0.5])["tables"]["life"]
    assert row["life"] == close(30 * 8766, 1e-3)
