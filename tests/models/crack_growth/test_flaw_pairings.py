"""Leak and break with the rest of the product.

Only the Paris coefficient is random. It sets the pace of the crack and not its path, so every age
is lognormal about that of the median crack, and each probability has a closed form.
"""

import math

import numpy as np
import pytest
from scipy.stats import norm

from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.exhibits.gathering import with_exhibits

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    column,
    errors,
    outputs,
    probabilities,
    run,
    shipped,
    study,
)
from support.weld_cases import BREAK, CYCLES, HOLD, LEAK, PARIS, weld

SPREAD = 0.4
RANDOM = {
    "fatigue_growth": PARIS
    | {"C": {"distribution": "lognormal", "median": 1.65e-8, "log_std": SPREAD}}
}
BOTH = {"limit_states": ["leak", "break"]}


def by(age, median):
    return norm.cdf(math.log(age / median) / SPREAD)


def scattered(*blocks, **more):
    return weld(*blocks, material=RANDOM, **{"at": [30_000]} | more)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("method", ["auto", "form", "importance_sampling", "monte_carlo"])
def test_each_method_finds_leak_and_break(method):
    options = {"seed": 1, "samples": 8000} if method == "monte_carlo" else {}
    rows = probabilities(scattered(), method, **BOTH, **options)
    assert_estimates(rows, [by(30_000, LEAK), by(30_000, BREAK)], bias=5e-4)


@pytest.mark.verify
def test_a_break_before_leak_that_no_input_can_bring_about_is_zero_without_a_warning():
    for options in ({}, {"survived": 20_000}):
        (row,) = probabilities(scattered(), "auto", limit_states=["break_before_leak"], **options)
        assert (row["pf"], row["status"]) == (0, "ok")


@pytest.mark.verify
def test_a_crack_that_is_critical_when_it_comes_through_breaks_before_it_leaks():
    """With this toughness the ligament fails first, at a length that is critical in the wall."""
    case = weld(material=RANDOM | {"fracture_toughness": "48 MPa*m^0.5"}, at=[20_000])
    found = outputs(case, inputs="median")
    assert found["leak_to_break", None] == 0
    rows = probabilities(case, "integration")
    assert_estimates(rows, [by(20_000, found["age_at_leak", None])] * 4, bias=1e-4)


@pytest.mark.verify
def test_survival_and_lives():
    tables = analyse(
        scattered(), "integration", survived=20_000, life_at=[0.01], limit_states=["leak"]
    )["tables"]
    before = by(20_000, LEAK)
    assert_estimates(tables["probability"], [(by(30_000, LEAK) - before) / (1 - before)], bias=5e-4)
    life = LEAK * math.exp(SPREAD * norm.ppf(before + 0.01 * (1 - before)))
    assert tables["life"][0]["life"] == close(life, 1e-3)


@pytest.mark.verify
def test_limit_states_on_the_time_from_leak_to_break():
    states = {
        "short": {"output": "leak_to_break", "below": 10_000},
        "missed": {"all": ["break", "short"]},
    }
    rows = probabilities(scattered(limit_states=states), "integration", limit_states=list(states))
    short = by(10_000, BREAK - LEAK)
    assert_estimates(rows, [short, min(short, by(30_000, BREAK))], bias=2e-3)


def test_a_limit_on_the_reserve_factor_counts_the_ligament_before_it_leaked():
    """The factor is lowest just before the leak, and rises when the crack comes through."""
    before, after = (outputs(weld(at=[age]))["reserve_factor", age] for age in (LEAK - 9, LEAK + 9))
    assert before < 1.8 < after
    states = {"low": {"output": "reserve_factor", "below": 1.8}}
    (row,) = probabilities(weld(at=[LEAK + 9], limit_states=states), "auto", limit_states=["low"])
    assert row["pf"] == 1


@pytest.mark.verify
def test_locations():
    places = [{"name": "a", "set": {"rate": 1.65e-8}}, {"name": "b", "set": {"rate": 3.3e-8}}]
    law = PARIS | {"C": {"formula": "rate * scatter"}}
    case = weld(material={"fatigue_growth": law}, at=[20_000]) | {
        "variables": {
            "rate": 1e-8,
            "scatter": {"distribution": "lognormal", "median": 1, "log_std": SPREAD},
        },
        "locations": {"scatter": "independent", "list": places},
    }
    rows = probabilities(case, "auto", tolerance=0.05, **BOTH)
    unions = [1 - (1 - by(20_000, age)) * (1 - by(40_000, age)) for age in (LEAK, BREAK)]
    assert_estimates(rows, unions, bias=5e-4)


def test_a_sweep_of_the_wall_s_side():
    case = weld(HOLD, geometry={"depth": "10 mm", "half_length": "40 mm", "residual_stress": None})
    case["sweep"] = {"geometry.surface": ["inside", "outside"]}
    rows = run(case)["typical"]["tables"]["outputs"]
    found = [row["value"] for row in rows if row["output"] == "k_deepest"]
    assert found == close([31.67, 31.06], 1e-3)


def test_a_past_and_a_future():
    """Once a past is over, its pressure test no longer sets the reserve."""
    test = CYCLES | {"pressure": "30 MPa", "count": 1e-9}
    loading = {
        "past": {"blocks": [test, CYCLES | {"count": 20_000}]},
        "future": {"blocks": [CYCLES]},
    }
    ages = [10_000, 30_000]
    found, plain = outputs(weld(at=ages) | {"loading": loading}), outputs(weld(at=ages))
    assert [found[name, None] for name in ("age_at_leak", "age_at_break")] == close(
        [LEAK, BREAK], 1e-4
    )
    assert found["reserve_factor", 10_000] == close(390 / 300, 1e-6)  # The plain pipe collapses.
    assert found["reserve_factor", 30_000] == close(plain["reserve_factor", 30_000], 1e-5)


def test_a_leak_and_a_break_within_recurring_periods():
    blocks = [CYCLES | {"count": 60}, CYCLES | {"count": 40}]
    found = outputs(weld(*blocks, loading={"period": "100 h"}))
    assert [found[name, None] for name in ("age_at_leak", "age_at_break")] == close(
        [LEAK, BREAK], 1e-4
    )


@pytest.mark.verify
def test_an_inspection_and_a_retirement():
    """A reading at 20 000 cycles weighs the pace; the depth against age is the median crack's."""
    growth = analyse(weld(), "deterministic")["tables"]["growth"]
    ages, depths = (np.array(column(growth, name)) for name in ("at", "depth"))

    def depth(age, u):
        return np.exp(np.interp(age * np.exp(SPREAD * u), ages, np.log(depths)))

    def weight(u):
        return norm.pdf(u) * norm.pdf(7, depth(20_000, u), 1.0)

    def kept(u):
        return np.where(u < pace(35_000, LEAK), norm.cdf(12, depth(35_000, u), 1.0), 1.0)

    def pace(age, median):
        return math.log(median / age) / SPREAD

    technique = {"output": "depth", "error": {"std": "1 mm"}}
    case = scattered(at=[50_000]) | {
        "inspections": [{"at": 20_000, "measured": "7 mm"} | technique],
        "maintenance": {"at": [35_000], "repair_above": "12 mm", "action": "retire"} | technique,
    }
    u = np.linspace(-8, pace(20_000, LEAK), 200_000)
    truth = np.average(kept(u) * (u > pace(50_000, LEAK)), weights=weight(u))
    rows = probabilities(case, "auto", tolerance=0.05, seed=1, limit_states=["leak"])
    assert_estimates(rows, [truth], bias=2e-3)


def test_a_crack_after_fatigue_damage_must_grow():
    case = shipped("total_life")
    static = weld(HOLD)
    case["propagation"] = {
        key: static[key] for key in ("geometry", "material", "procedure", "loading")
    }
    assert errors(case)[0].headline == "propagation has a crack that does not grow"


def test_the_report_gets_the_diagram_with_paths_and_design_points():
    loaded = study(scattered(analyses={"a": {"method": "form", **BOTH}}))
    exhibits = with_exhibits(run_study(loaded, ["a"], Threads(1)), loaded)["exhibits"]["tables"]

    def plane(table, **kind):
        rows = [row for row in exhibits[table] if kind.items() <= row.items()]
        return np.array([column(rows, "x"), column(rows, "y")]).T

    start, leak, through, broken = (
        [0.4341, 0.2395],
        [0.5967, 0.4367],
        [0.3608, 0.3586],
        [0.5014, 0.9363],
    )
    for name, ends in (("surface crack", [start, leak]), ("through the wall", [through, broken])):
        assert plane("diagram_paths", path=f"path, {name}")[[0, -1]] == close(np.array(ends), 1e-3)
    assert plane("diagram_points", kind="design point") == close(np.array([leak, broken]), 1e-3)
    curve = plane("diagram_boundary")
    assert np.interp([0.8, 1.1], *curve[:-1].T) == close([0.7817, 0.3836], 1e-3)
    assert list(curve[-1]) == pytest.approx([1.3, 0])


@pytest.mark.verify
def test_the_shipped_case_that_goes_the_whole_way_has_no_warning():
    """Plain samples, weighted by the readings, check its probability of a leak."""
    case = shipped("steam_pipe_weld")
    analyses = run(case)
    assert [each["status"] for each in analyses.values()] == ["ok", "ok"]
    rows = analyses["risk"]["tables"]["probability"]
    (leak,) = (row for row in rows if row["limit_state"] == "leak" and row["at"] == 15)
    options = {"samples": 40_000, "seed": 2, "limit_states": ["leak"], "at": ["15 yr"]}
    (plain,) = probabilities(case, "monte_carlo", **options)
    assert max(plain["lower"], leak["lower"]) < min(plain["upper"], leak["upper"])
    assert 3 < analyses["next_inspection"]["tables"]["plan"][0]["at"] < 10
