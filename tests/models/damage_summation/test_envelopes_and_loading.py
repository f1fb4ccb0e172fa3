"""Envelopes against their own curves, and loadings against sums done by hand."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_bounded,
    close,
    errors,
    lives_case,
    load,
    lognormal,
    outputs,
    probabilities,
)
from support.oracles import polyline, random_shape, two_lognormal


def hold(**more):
    return {"type": "hold", "stress": "100 MPa", **more}


def cycles(**more):
    return {"type": "cycles", "strain_range": "0.30 %", **more}


def once(*blocks, creep="1000 h", fatigue=100, envelope=None, at=("1 h",)):
    return lives_case([creep], [fatigue], envelope, at=at) | {"loading": {"blocks": list(blocks)}}


@pytest.mark.parametrize("seed", range(30))
def test_damage_is_the_distance_to_the_envelope_along_a_ray(seed):
    rng = np.random.default_rng(seed)
    shape = random_shape(rng)
    life = lognormal(0, 1)
    model = load(lives_case([life | {"unit": "h"}], [life], shape.definition)).problem.model
    creep, scale = rng.uniform(0.001, 0.999, 200), rng.uniform(0.01, 3, 200)
    x = {"T0": 1 / (scale * creep), "N0": 1 / (scale * shape.height(creep))}
    values = {output.name: output.value for output in model.outputs(x, [1.0])}
    assert values["damage"] == close(scale, 1e-9)
    assert values["life"] == close(1 / scale, 1e-9)


@pytest.mark.parametrize(
    ("material", "creep", "fatigue"),
    [(316, 0.3, 0.3), ("Type 304", 0.3, 0.3), ("alloy 800H", 0.1, 0.1), ("grade91", 0.01, 0.1)],
)
def test_presets_pass_through_their_corners(material, creep, fatigue):
    case = lives_case([f"{1 / creep} h"], [1 / fatigue], {"type": "preset", "material": material})
    assert outputs(case)["damage", 1] == close(1, 1e-12)


def test_a_random_corner():
    corner = {"distribution": "uniform", "lower": 0.1, "upper": 0.9}
    envelope = {"type": "bilinear", "creep": corner, "fatigue": 0.3}
    case = lives_case(["5 h"], [1 / 0.3], envelope)
    assert_bounded(probabilities(case, "integration")[0], 0.125, 1e-5)


@pytest.mark.parametrize("method", ["integration", "form", "sorm"])
@pytest.mark.parametrize("beta", [-3, 0.5, 9])
@pytest.mark.parametrize("pure", ["creep", "fatigue"])
def test_pure_creep_and_pure_fatigue(pure, beta, method):
    life = lognormal(0.4 * beta, 0.4)
    case = lives_case([life | {"unit": "h"}], []) if pure == "creep" else lives_case([], [life])
    del case["material"]["envelope"]
    (row,) = probabilities(case, method)
    assert (row["pf"], row["status"]) == (close(norm.sf(beta), 1e-6), "ok")


def test_holds_and_cycles_need_an_envelope():
    case = once(hold(duration="1 h"), cycles(count=1))
    del case["material"]["envelope"]
    assert 'lacks "envelope"' in errors(case)[0].headline


def test_a_part_period_is_prorated_and_idle_time_counts():
    loading = {"period": "1 day", "blocks": [hold(duration="6 h"), cycles(count=0.5)]}
    values = outputs(once(at=["36 h"]) | {"loading": loading})
    assert values["creep_damage", 36] == close(9 / 1000, 1e-12)
    assert values["fatigue_damage", 36] == close(0.75 / 100, 1e-12)


def test_blocks_without_a_period_run_once_in_order():
    blocks = hold(duration="100 h"), cycles(count=30, duration="50 h"), hold()
    values = outputs(once(*blocks, at=["50 h", "125 h", "200 h"]))
    assert [values["creep_damage", age] for age in (50, 125, 200)] == close([0.05, 0.1, 0.15], 1e-9)
    assert [values["fatigue_damage", age] for age in (50, 125, 200)] == close([0, 0.15, 0.3], 1e-9)
    assert values["life", None] == close(350, 1e-9)


def test_a_loading_that_ends_is_judged_at_its_end():
    case = once(
        hold(duration="100 h"),
        cycles(count=10),
        creep=lognormal(math.log(1000), 0.4, "h"),
        fatigue=lognormal(math.log(100), 0.5),
    )
    del case["at"]
    truth = two_lognormal(polyline([(0.3, 0.3)]), (math.log(0.1), 0.4), (math.log(0.1), 0.5))
    (row,) = probabilities(case, "integration")
    assert row["at"] is None
    assert_bounded(row, truth, 1e-5)
    (row,) = probabilities(case, "monte_carlo", samples=4_000_000, seed=1)
    assert row["lower"] < truth < row["upper"]
    late = probabilities(case | {"at": ["200 h"]}, "integration")[0]
    assert (late["pf"], late["status"]) == (close(truth, 1e-5), "warning")


@pytest.mark.verify_after(2)
@pytest.mark.parametrize("seed", range(6))
def test_sampled_lives_agree_with_integrated_damage_for_any_envelope(seed):
    shape = random_shape(np.random.default_rng(seed))
    case = once(
        cycles(count=10, duration="20 h"),
        hold(duration="100 h"),
        cycles(count=10),
        hold(),
        creep=lognormal(math.log(1000), 0.8, "h"),
        fatigue=lognormal(math.log(100), 0.8),
        envelope=shape.definition,
        at=["320 h"],
    )
    truth = two_lognormal(shape, (math.log(0.3), 0.8), (math.log(0.2), 0.8))
    assert_bounded(probabilities(case, "integration")[0], truth, 1e-5)
    (row,) = probabilities(case, "monte_carlo", samples=1_000_000, seed=seed)
    assert row["pf"] == pytest.approx(truth, abs=4 * math.sqrt(truth * (1 - truth) / 1e6) + 1e-9)


def test_age_is_in_cycles_where_nothing_takes_time():
    case = once(cycles(), fatigue=lognormal(math.log(1000), 0.5), at=[500])
    result = analyse(case, "integration", life_at=[0.5])["tables"]
    assert result["probability"][0]["at_unit"] == result["life"][0]["unit"] == "cycles"
    assert result["probability"][0]["pf"] == close(norm.cdf(math.log(0.5) / 0.5), 1e-6)
    assert result["life"][0]["life"] == close(1000, 1e-6)


def test_ages_are_given_in_the_unit_of_the_first():
    case = lives_case(["10 yr"], [], at=["1 yr", "4383 h"])
    assert outputs(case)["damage", 0.5] == close(0.05, 1e-12)
    case["at"] = {"start": "1 day", "stop": "2400 h", "points": 3, "spacing": "log"}
    assert {age for _, age in outputs(case)} == {1, 10, 100, None}


@pytest.mark.parametrize("method", ["integration", "form", "sorm", "monte_carlo"])
def test_a_case_with_nothing_random(method):
    rows = probabilities(lives_case(["10 h"], [], at=["0 h", "9 h", "11 h"]), method)
    assert [(row["pf"], row["status"]) for row in rows] == [(0, "ok"), (0, "ok"), (1, "ok")]
    assert "no random input" in rows[0]["note"]


def test_a_random_hold_that_may_overrun_its_period_marks_the_results():
    duration = {"distribution": "normal", "mean": "150 h", "std": "20 h"}
    case = once(at=["1000 h"]) | {
        "loading": {"period": "1 week", "blocks": [hold(duration=duration)]}
    }
    (row,) = probabilities(case, "integration")
    assert row["status"] == "warning"
    assert "shorter than its holds, with probability 0.18" in row["note"]
