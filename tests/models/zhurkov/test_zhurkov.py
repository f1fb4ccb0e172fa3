"""The Zhurkov life against its integral taken step by step, and against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from support.helpers import assert_estimates, close, errors, load, normal, outputs, probabilities
from verification.zhurkov import K, case, wave


@pytest.mark.parametrize(
    ("periods", "lag"), [((3e4, 3e4), 1.0), ((2e4, 6e4), 2.0), ((9e5, 9e5), 0), ((5e4, 60.7), 0)]
)
def test_life_of_few_cycles_against_the_integral(periods, lag):
    t = np.linspace(0, 6e5, 3_000_001)
    stress = 120 + 40 * np.cos(2 * np.pi * t / periods[0])
    heat = 850 + 25 * np.cos(2 * np.pi * t / periods[1] - lag)
    rates = np.exp(-(344.4 - 0.35 * stress) / (K * heat)) / 1e-13
    hours = np.interp(1, np.cumsum(rates) * t[1], t) / 3600
    made = case(wave(120, 40, "MPa", periods[0]), wave(850, 25, "K", periods[1], lag=f"{lag} rad"))
    assert outputs(made)["life", None] == close(hours, 1e-3)


def test_a_life_beyond_floating_point_is_no_error():
    found = outputs(case(wave(10, 10, "MPa", 0.1), "100 K", 418.4, 1.45))
    exponent = (418.4 - 1.45 * 20) / (K * 100) + math.log(2 * math.pi * 14.5 / (K * 100)) / 2
    assert found["life", None] == close(1e-13 / 3600 * math.exp(exponent), 0.01)


@pytest.mark.parametrize("method", ["integration", "auto", "form"])
def test_random_lethargy(method):
    law = {"distribution": "normal", "mean": "0.35 kJ/mol/MPa", "std": "0.02 kJ/mol/MPa"}
    needed = (344.4 - K * 850 * math.log(20 * 3600 / 1e-13)) / 120
    rows = probabilities(case("120 MPa", "850 K", lethargy=law), method, at=["20 h"])
    assert_estimates(rows, [norm.sf(needed, 0.35, 0.02)], bias=1e-6)


def test_as_a_creep_life():
    law = {"type": "zhurkov", **case(0, 0)["material"]}
    hold = {"type": "hold", "stress": "120 MPa", "temperature": "850 K"}
    made = {"format": 1, "model": "damage_summation", "material": {"creep_life": law}}
    found = outputs(made | {"loading": {"blocks": [hold]}, "at": ["1 h"]})
    assert found["life", None] == close(1e-13 / 3600 * math.exp(302.4 / (K * 850)), 1e-12)


@pytest.mark.parametrize(
    ("stress", "heat", "words"),
    [
        ({"mean": "1 MPa", "amplitude": "1 MPa"}, "850 K", "needs one pace"),
        ("1 MPa", wave(850, 25, "K", 60, lag=90), "has no unit"),
        ("1 MPa", wave(850, 849, "K", 60), "is too large"),
    ],
)
def test_refusals(stress, heat, words):
    assert words in errors(case(stress, heat))[0].headline


@pytest.mark.parametrize(
    ("method", "hours"), [pytest.param("auto", 1.25, marks=pytest.mark.verify), ("form", 40.1)]
)
def test_a_tail_of_few_cycles_where_the_typical_life_has_many(method, hours):
    made = case(wave(120, 40, "MPa", 3600), "700 K")
    made["material"]["activation_energy"] = normal("344.4 kJ/mol", "12 kJ/mol")
    seconds = (np.arange(100_000) + 0.5) / 100_000 * 3600 * hours
    stress = 120 + 40 * np.cos(2 * np.pi * seconds / 3600)
    needed = K * 700 * math.log(np.exp(0.35 * stress / (K * 700)).mean() * 3600 * hours / 1e-13)
    (row,) = probabilities(made, method, at=[f"{hours} h"])
    assert (row["pf"], row["status"]) == (close(norm.cdf(needed, 344.4, 12), 0.002), "ok")


@pytest.mark.parametrize("is_unrelated", [True, False])
def test_averaged_waves_are_doubted_at_an_age_of_few_cycles(is_unrelated):
    temperature = wave(700, 5, "K", 3600 * math.pi) if is_unrelated else "700 K"
    made = case(wave(120, 40, "MPa", 3600), temperature)
    made["loading"] |= {} if is_unrelated else {"duration": "1e6 h"}
    early, late = (load(made | {"at": [age]}).warnings for age in ("1.25 h", "101 h"))
    assert ["few cycles" in each.headline for each in early] == [True]
    assert not late
