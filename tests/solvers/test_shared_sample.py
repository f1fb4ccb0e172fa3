"""One weighted sample serves a costly model's whole curve. The truth is Paris's closed form."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from cfcli.models.crack_growth.routine import CrackHistoryRoutine
from cfcli.solvers.curves import event_estimator, shared_sample

from support.crack_cases import RATE, WIDE, crack, cycles
from support.damage_cases import fatigue
from support.helpers import (
    analyse,
    assert_estimates,
    close,
    column,
    load,
    lognormal,
    probabilities,
    shipped,
)

SHARED = "by importance sampling, confirmed by line sampling"
TOUGHNESS = 700.0  # MPa √mm; a typical crack fractures at 15.6 mm
AGES = [2e3, 1e4, 2e4, 3e4, 5e4, 8e4]


def scattered(ages=AGES, blocks=(), **more):
    """The youngest cracks fail by low toughness, and the older ones by fast growth."""
    case = crack(
        *blocks,
        law={"C": lognormal(math.log(1e-12), 0.4)},
        material={"fracture_toughness": lognormal(math.log(TOUGHNESS), 0.2, "MPa*mm^0.5")},
        **more,
    )
    case["geometry"] = WIDE | {"depth": lognormal(0, 0.3, "mm")}
    return case | ({"at": list(ages)} if ages else {})


@cache
def truth(age, limit=25.0, *, survives=False):
    """C is integrated exactly, and the depth and the toughness on a fine grid."""
    z = np.linspace(-9, 9, 901)
    weights = norm.pdf(z) * (z[1] - z[0])
    start = np.exp(0.3 * z)[:, None]
    end = np.minimum((TOUGHNESS * np.exp(0.2 * z) / 100) ** 2 / math.pi, limit)
    life = np.maximum(2 * (start**-0.5 - end**-0.5) / RATE, 1e-300)
    index = np.log(life / age) / 0.4
    return float(weights @ norm.cdf(index if survives else -index) @ weights)


def true_life(pf):
    return math.exp(brentq(lambda log: truth(math.exp(log)) - pf, 0, 20, xtol=1e-7))


@pytest.fixture
def only_shared(monkeypatch):
    def refuse(event, *_):
        raise AssertionError(f"{event.place} was solved on its own")

    monkeypatch.setattr(event_estimator, "by_rarer_side", refuse)


def solved(case, method="auto", **options):
    options = {"seed": 1, "limit_states": ["failure"]} | options
    if method == "auto":
        options.setdefault("tolerance", 0.03)
    return analyse(case, method, **options)["tables"]


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
def test_a_curve_over_five_decades_with_its_lives():
    tables = solved(scattered(), life_at=[1e-4, 0.05])
    assert truth(AGES[0]) < 1e-5 * truth(AGES[-1])
    assert_estimates(tables["probability"], map(truth, AGES))
    assert all(row["note"] == SHARED for row in tables["probability"])
    assert all(r["upper"] - r["lower"] <= 0.061 * r["pf"] for r in tables["probability"])
    assert_estimates(tables["life"], [true_life(1e-4), true_life(0.05)], "life")
    assert {row["at"] for row in tables["importance"]} >= set(AGES[2:])


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
def test_design_points_between_the_anchors_are_those_of_a_full_search():
    own = solved(scattered([3e4, 4e4, 5e4]))["importance"]
    searched = analyse(scattered([4e4]), "form", limit_states=["failure"])["tables"]
    followed = [row["alpha"] for row in own if row["at"] == 4e4 and row["design_point"] == 1]
    assert followed == pytest.approx(column(searched["importance"], "alpha")[:3], abs=0.005)


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
def test_probabilities_near_one_are_as_precise_as_their_complements():
    ages = [1e5, 3e5, 8e5, 1.5e6]
    rows = solved(scattered(ages))["probability"]
    assert_estimates(rows, map(truth, ages))
    assert truth(ages[-1], survives=True) < 1e-4
    assert 1 - rows[-1]["pf"] == close(truth(ages[-1], survives=True), 0.05)


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
@pytest.mark.parametrize("target", [1e-6, 0.5, 0.999])
def test_a_life_without_any_age(target):
    assert_estimates(solved(scattered(None), life_at=[target])["life"], [true_life(target)], "life")


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
@pytest.mark.parametrize(("survived", "ages"), [(2e4, [3e4, 5e4]), (5e5, [6e5, 9e5])])
def test_survival(survived, ages):
    tables = solved(scattered(ages), survived=survived, life_at=[0.01 if survived < 1e5 else 0.5])
    alive = truth(survived, survives=True)
    assert_estimates(tables["probability"], [(truth(t) - truth(survived)) / alive for t in ages])
    life = true_life(truth(survived) + tables["life"][0]["target_pf"] * alive)
    assert_estimates(tables["life"], [life], "life")


@pytest.mark.usefixtures("only_shared")
def test_hazard_rates():
    rows = solved(scattered([4e4, 8e4]), hazard=True, tolerance=0.05)["hazard"]
    survival = [[truth(row[end], survives=True) for end in ("start", "stop")] for row in rows]
    rates = [
        math.log(a / b) / (r["stop"] - r["start"]) for (a, b), r in zip(survival, rows, strict=True)
    ]
    assert_estimates(rows, rates, "hazard")


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
def test_limit_states_share_it_too():
    limits = {
        "deep": {"output": "depth", "above": "5 mm"},
        # No single run tells when K reaches a limit, so each point is judged by its margins.
        "sharp": {"output": "k", "above": f"{100 * math.sqrt(8 * math.pi)} MPa*mm^0.5"},
        "both": {"all": ["deep", "failure"]},
    }
    ages = [2e4, 3e4, 5e4]
    tables = solved(scattered(ages, limit_states=limits), limit_states=[*limits, "failure"])
    assert_estimates(tables["probability"], [truth(t, a) for a in (5, 8, 25, 25) for t in ages])


@pytest.mark.verify
@pytest.mark.usefixtures("only_shared")
def test_importance_sampling_and_the_check_of_form():
    ages = AGES[2:5]
    assert_estimates(
        solved(scattered(ages), "importance_sampling")["probability"], map(truth, ages)
    )
    checks = analyse(scattered(ages), "form", limit_states=["failure"])["tables"]["check"]
    assert_estimates([row | {"status": "ok"} for row in checks], map(truth, ages))


@pytest.mark.verify
def test_twenty_ages_with_a_life_take_under_three_times_the_histories_of_one(monkeypatch):
    counts, answer = [], CrackHistoryRoutine.answer

    def counted(self, questions, inputs):
        counts[-1] += inputs.shape[1]
        return answer(self, questions, inputs)

    monkeypatch.setattr(CrackHistoryRoutine, "answer", counted)
    ages = np.linspace(3e4, 5e4, 20).tolist()
    for own, lives in ((ages[:1], []), (ages, [1e-3])):
        counts.append(0)
        solved(scattered(own), life_at=lives, tolerance=0.01)
    assert counts[1] < 3 * counts[0]


@pytest.mark.verify
def test_a_curve_that_starts_far_below_the_rest_and_never_reaches_its_target():
    """Until the load comes, only a crack that is through from the start has failed."""
    blocks = [cycles(1e-6, count=1e3), cycles(count=3e4)]
    tables = solved(scattered([500, 2.1e4, 3.1e4], blocks), life_at=[0.5])
    first, *others = tables["probability"]
    assert first["pf"] == close(norm.sf(math.log(25) / 0.3), 0.05)
    assert_estimates(others, [truth(2e4), truth(3e4)])
    assert column(others, "note") == [SHARED] * 2
    assert "never reaches" in tables["life"][0]["note"]


@pytest.mark.verify
def test_a_sample_that_misses_a_part_of_the_region_is_not_trusted(monkeypatch):
    holds = shared_sample.FailureWindow.holds

    def blinkered(span, ages):
        inside = holds(span, ages)
        return inside & (np.arange(inside.size) % 3 == 0) if span.by else inside

    monkeypatch.setattr(shared_sample.FailureWindow, "holds", blinkered)
    rows = solved(scattered([3e4]), tolerance=0.05)["probability"]
    assert_estimates(rows, [truth(3e4)])
    assert rows[0]["note"] != SHARED


@pytest.mark.verify
def test_too_few_evaluations_give_a_warning():
    rows = solved(scattered([2e4, 3e4]), tolerance=0.001, max_evaluations=5000)["probability"]
    assert column(rows, "status") == ["warning"] * 2
    assert all(r["lower"] / 1.05 < truth(r["at"]) < 1.05 * r["upper"] for r in rows)


@pytest.mark.verify_after(2)
@pytest.mark.parametrize("name", ["deep", "long", "failure", "collapse", "creep_rupture", "either"])
def test_the_life_within_a_horizon_agrees_with_the_margins(name):
    case = shipped("plate_crack")
    case["material"]["flow_stress"] = "330 MPa"
    case["limit_states"] = {
        "deep": {"output": "depth", "above": "12 mm"},
        "long": {"output": "half_length", "above": "60 mm"},
        "either": {"any": ["deep", "long"]},
    }
    problem = load(case | {"at": ["100 h"], "analyses": {"a": {"method": "auto"}}}).problem
    x = problem.space.physical(
        np.random.default_rng(1).normal(0, 2, (problem.space.dimension, 1000))
    )
    state = problem.limit_states[name]
    lives = state.life_within(x, 2000.0)
    for age in (0.0, 10.0, 500.0, 2000.0):
        assert ((lives <= age) == (state.margin(x, age) <= 0)).all(), age
    assert 10 < (lives <= 2000).sum() < 990


@pytest.mark.verify
def test_a_model_of_damage_against_plain_samples():
    blocks = [{"strain_range": lognormal(math.log(s), 0.1), "count": 50} for s in (0.006, 0.009)]
    case = fatigue("a106_b_288c", 0.25, *blocks) | {"at": ["7 h", "9 h", "14 h"]}
    case["loading"]["period"] = "1 h"
    rows = probabilities(case, "auto", tolerance=0.02)
    plain = probabilities(case, "monte_carlo", samples=100_000, seed=1)
    assert column(rows, "note") == [SHARED] * len(rows)
    for row, other in zip(rows, plain, strict=True):
        assert abs(row["pf"] - other["pf"]) < sum(r["upper"] - r["lower"] for r in (row, other))


@pytest.mark.verify
def test_its_bounds_hold_as_often_as_they_claim():
    rows = [r for seed in range(150) for r in solved(scattered(), seed=seed)["probability"]]
    assert {row["status"] for row in rows} == {"ok"}
    held = np.mean([row["lower"] <= truth(row["at"]) <= row["upper"] for row in rows])
    shared = np.mean([row["note"] == SHARED for row in rows])
    worst = max(abs(r["pf"] - truth(r["at"])) / (r["upper"] - r["lower"]) * 2 for r in rows)
    print(f"bounds held in {held:.1%}; {shared:.1%} shared; worst miss {worst:.2f} half-widths")
    assert held > 0.93
    assert shared > 0.95
    assert worst < 2.5
