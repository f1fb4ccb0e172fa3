"""Records, and a past with a future, under the models that follow the order of their loads."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    errors,
    lognormal,
    outputs,
    probabilities,
    shipped,
)
from support.record_oracle import DAY, by_quad, cycles, filed, noisy, only, written

CREEP = only(DAY, "time", "stress", "temperature")


def plain(name, loading, at, **material):
    case = shipped(name, loading=loading, at=at)
    case["material"] = {k: v for k, v in case["material"].items() if k != "noise"} | material
    return case


def creeping(loading, at, phi=1.0, **changes):
    law = {
        "type": "norton",
        "A": 2e-18,
        "m": 6.5,
        "phi": phi,
        "units": {"stress": "MPa", "time": "h"},
    }
    law |= {"activation_temperature": "30000 K", "reference_temperature": "873 K", **changes}
    return plain("creep_damage", loading, at, creep_strain=law, initial_damage=0.01)


def drift(stress, heat):
    """Of (1 − D)^7.5, by equation 4.55."""
    return 4 / 3 * 7.5 * 2e-18 * stress**7.5 * np.exp(-30000 * (1 / heat - 1 / 873)) / 443.7


def damage_after(spent):
    return 1 - (0.99**7.5 - spent) ** (1 / 7.5)


ROOM = 0.99**7.5 - 0.8**7.5


def test_creep_damage_on_a_recurring_record():
    days, rest = divmod(ROOM, by_quad(drift, CREEP))
    found = outputs(creeping(written(CREEP, repeat=True), ["2411 h"]))
    spent = 100 * by_quad(drift, CREEP) + by_quad(drift, CREEP, 11)
    assert found["damage", 2411] - 0.01 == close(damage_after(spent) - 0.01, 1e-6)
    assert found["life", None] == close(
        24 * days + brentq(lambda t: by_quad(drift, CREEP, t) - rest, 0, 24), 1e-4
    )


@pytest.mark.parametrize("order", [1, -1])
def test_primary_creep_depends_on_the_order(order):
    record = {"time": [0, 300, 1000], "stress": [60, 90, 200][::order], "temperature": [873] * 3}
    clock = np.linspace(0, 1000**0.4, 200_001)
    middle = ((clock[1:] + clock[:-1]) / 2) ** 2.5
    spent = drift(np.interp(middle, record["time"], record["stress"]), 873) @ np.diff(clock)
    found = outputs(creeping(written(record, repeat=False), ["1000 h"], phi=0.4))
    assert found["damage", 1000] - 0.01 == close(damage_after(spent) - 0.01, 2e-4)


def test_primary_creep_early_in_a_recurring_record_is_never_wrongly_ok():
    time, stress = [0, 12, 100, 101, 10_000], [0, 100, 100, 130, 130]
    record = {"time": time, "stress": stress, "temperature": [873] * 5}
    clock = np.linspace(0, 12**0.4, 20_001)
    middle = ((clock[1:] + clock[:-1]) / 2) ** 2.5
    spent = drift(np.interp(middle, time, stress), 873) @ np.diff(clock)
    case = creeping(written(record, repeat=True), ["12 h"], phi=0.4)
    row = analyse(case, "deterministic")["tables"]["outputs"][0]
    assert row["status"] != "ok" or row["value"] - 0.01 == close(damage_after(spent) - 0.01, 0.01)


@pytest.mark.verify
def test_a_random_exponent_of_primary_creep_is_within_the_bounds():
    time, stress = [0, 300, 1000], [60, 200, 200]
    record = {"time": time, "stress": stress, "temperature": [873] * 3}

    def spent(phi):
        clock = np.linspace(0, 250**phi, 20_001)
        middle = ((clock[1:] + clock[:-1]) / 2) ** (1 / phi)
        return drift(np.interp(middle, time, stress), 873) @ np.diff(clock)

    scale, phi = ROOM / spent(0.5), {"distribution": "normal", "mean": 0.4, "std": 0.03}
    case = creeping(written(record, repeat=False), ["250 h"], phi=phi, A=float(2e-18 * scale))
    (row,) = probabilities(case, "integration")
    assert row["lower"] <= norm.sf(0.1 / 0.03) <= row["upper"]
    assert row["status"] == "warning"


def test_creep_damage_with_a_random_exponent_after_a_past():
    hold = {"type": "hold", "stress": "100 MPa", "temperature": "873 K", "duration": "7 h"}
    past = {"period": "10 h", "blocks": [hold], "duration": "10003 h"}
    m = {"distribution": "normal", "mean": 6.5, "std": 0.05}
    case = creeping({"past": past, "future": written(CREEP, repeat=True)}, ["12403 h"], m=m)

    def excess(z):
        m = 6.5 + 0.05 * z

        def rate(stress, heat):
            return drift(stress, heat) * stress ** (m - 6.5) * (m + 1) / 7.5

        spent = 7003 * rate(100, 873) + 100 * by_quad(rate, CREEP)
        return spent - 0.99 ** (m + 1) + 0.8 ** (m + 1)

    assert_estimates(probabilities(case, "integration"), [norm.sf(brentq(excess, 0, 30))])


def test_paths_go_through_a_past_and_a_record():
    past = written(CREEP, repeat=False)
    hold = {"type": "hold", "stress": "150 MPa", "temperature": "873 K"}
    case = creeping({"past": past, "future": {"blocks": [hold]}}, ["12 h", "124 h"])
    case["material"]["noise"] = {"intensity": "10 MPa*h^0.5", "calculus": "stratonovich"}
    rows = analyse(case, "sde", samples=2000, seed=1)["tables"]["statistics"]
    (mean,) = (row["mean"] for row in rows if (row["output"], row["at"]) == ("damage", 124))
    assert mean - 0.01 == close(
        damage_after(by_quad(drift, CREEP) + 100 * drift(150, 873)) - 0.01, 0.002
    )


def test_an_exponent_that_varies_along_a_record_is_refused():
    m = {
        "by_temperature": [
            {"temperature": "500 K", "value": 6},
            {"temperature": "900 K", "value": 7},
        ]
    }
    assert (
        "all along a record"
        in errors(creeping(written(CREEP, repeat=True), ["1 h"], m=m))[0].headline
    )


def kept_by(high, low):
    """The factor on 1 − D in one cycle, by equations 4.85 and 4.86."""
    m, k = 7.74, 2 ** (1 - 1 / 7.74) * 1994
    if high <= 310:
        return 1.0
    top, onset = (high - low) / k, max(310 - low, 0) / k
    work = k * (top ** (m + 1) - onset ** (m + 1)) / (1 + 1 / m) + low * (top**m - onset**m)
    return 1 / (1 + max(work, 0) / (0.75 * 539))


def by_strain(per_cent):
    stress = brentq(lambda s: s / 196.5e3 + (s / 1994) ** 7.74 - per_cent / 200, 0, 3000)
    return kept_by(stress, -stress)


def test_fatigue_damage_under_a_strain_record(tmp_path):
    record = only(noisy(6000), "time", "strain")
    left = np.prod(
        [by_strain(size) ** n for size, _, n, *_ in cycles(record["strain"], closed=True)]
    )
    case = plain("fatigue_damage", filed(record, tmp_path, repeat=True), [f"{3 * 599.9} h"])
    assert outputs(case)["damage", 1799.7] == close(1 - left**3, 1e-6)


def test_fatigue_damage_under_a_stress_record_in_its_order(tmp_path):
    stress = (
        np.random.default_rng(6).uniform(0.7, 1, 3000)
        * np.linspace(640, 450, 3000)
        * (-1) ** np.arange(3000)
    )
    left, counted = 1.0, sorted(cycles(stress), key=lambda cycle: cycle[4])
    for size, mean, count, *_ in counted:
        left *= kept_by((mean + size / 2) / left, (mean - size / 2) / left) ** count
    age = sum(cycle[2] for cycle in counted)
    found = outputs(
        plain("fatigue_damage", filed({"stress": stress}, tmp_path, repeat=False), [age])
    )
    assert 0.03 < 1 - left < 0.25
    assert found["damage", age] == close(1 - left, 1e-3)


def test_fatigue_damage_after_a_past_that_stops_within_a_period():
    def daily(*pairs):
        return {
            "period": "24 h",
            "blocks": [{"type": "cycles", "strain_range": f"{e} %", "count": n} for e, n in pairs],
        }

    past = daily((0.7, 2), (0.5, 2)) | {"duration": f"{24 * 100 + 18} h"}
    case = plain("fatigue_damage", {"past": past, "future": daily((0.6, 1))}, ["2418 h", "4818 h"])
    left = by_strain(0.7) ** 202 * by_strain(0.5) ** 201
    found = outputs(case)
    assert found["damage", 2418] == close(1 - left, 1e-9)
    assert found["damage", 4818] == close(1 - left * by_strain(0.6) ** 100, 1e-9)
    assert found["life", None] == close(
        2418 + 24 * np.ceil(np.log(0.75 / left) / np.log(by_strain(0.6))), 1e-9
    )


def cracked(loading, at=None, *, depth="1 mm", material=None, **paris):
    law = {"type": "paris", "C": 1e-8, "m": 3, "units": {"growth": "mm", "K": "MPa*m^0.5"}, **paris}
    geometry = {"type": "custom", "depth": depth, "limit": "20 mm"}
    geometry |= {
        "K": {"formula": "membrane * sqrt(pi * depth)"},
        "reference_stress": {"formula": "membrane"},
    }
    case = {"format": 1, "model": "crack_growth", "geometry": geometry, "loading": loading}
    return (
        case
        | {"material": {"fatigue_growth": law, **(material or {})}}
        | ({"at": at} if at else {})
    )


def grown(depth, severity):
    """After cycles whose cubed ranges add up to the severity."""
    return (depth**-0.5 - 0.5e-8 * (np.pi / 1000) ** 1.5 * severity) ** -2


TO_THE_END = (1 - 20**-0.5) / (0.5e-8 * (np.pi / 1000) ** 1.5)


def test_a_crack_under_a_past_and_a_recorded_future():
    block = {"type": "cycles", "membrane": "100 MPa", "ratio": 0, "count": 1000}
    past = {"period": "10 h", "blocks": [block], "duration": "1005 h"}
    future = written({"time": range(5), "stress": [10, 150, 60, 120, 10]}, repeat=True)
    case = cracked(
        {"past": past, "future": future}, ["1005 h", "401005 h"], depth=lognormal(0, 0.3, "mm")
    )
    each, before = 140**3 + 60**3, 100_500 * 100**3
    found = outputs(case, inputs="median")
    assert found["depth", 1005] == close(grown(1, before), 1e-6)
    assert found["depth", 401005] == close(grown(1, before + 1e5 * each), 1e-6)
    passes = (TO_THE_END - before) / each
    assert found["life", None] == close(1005 + 4 * passes, 1e-5)
    start = grown(20, -before - 1e5 * each)
    rows = probabilities(case, "integration", at=["401005 h"], limit_states=["failure"])
    assert_estimates(rows, [norm.sf(np.log(start) / 0.3)])


@pytest.mark.verify
def test_a_crack_with_a_threshold_under_a_long_spectrum(tmp_path):
    stress = np.abs(np.random.default_rng(7).normal(0, 50, 6000))
    sizes, _, counts, *_ = np.array(cycles(stress, closed=True)).T
    depths = np.geomspace(1, 20, 4001)
    k = np.sqrt(np.pi * np.sqrt(depths[1:] * depths[:-1]) / 1000)[:, None] * sizes
    life = np.diff(depths) @ (counts.sum() / (1e-8 * (k**3 * (k > 5)) @ counts))
    case = cracked(filed({"stress": stress}, tmp_path, repeat=True), threshold="5 MPa*m^0.5")
    rows = analyse(case, "deterministic")["tables"]["outputs"]
    (row,) = (row for row in rows if row["output"] == "life")
    assert (row["value"], row["status"]) == (close(life, 2e-3), "ok")


def test_an_overload_breaks_a_crack_only_once_it_has_come():
    record = {"time": [0, 10, 20, 30, 31, 32, 40], "stress": [0, 100, 0, 100, 900, 100, 0]}
    case = cracked(written(record, repeat=False), material={"fracture_toughness": "40 MPa*m^0.5"})
    assert 30 <= outputs(case)["life", None] <= 31


def test_a_step_down_leaves_its_load_behind():
    record = {"time": [0, 1, 1, 2, 3], "stress": [0, 300, 50, 50, 0]}
    found = outputs(cracked(written(record, repeat=False), ["1.5 h"]))
    assert found["reference_stress", 1.5] == close(50, 1e-9)


def spiked(rows, folder, *, repeat):
    """A loading, with the least Paris coefficient that breaks the crack by each of its rows."""
    stress = np.abs(np.random.default_rng(1).normal(120, 50, rows))
    stress[rows * 3 // 5] = 420
    severity, passes = np.zeros(rows), 30 if repeat else 1
    for size, _, count, _, last in cycles(stress, closed=repeat):
        severity[(last + repeat * stress.argmax()) % rows] += count * size**3
    spent = 0.5 * (np.pi / 1000) ** 1.5 * np.tile(severity, passes).cumsum()
    room = 1 - np.tile(stress, passes) * np.sqrt(np.pi / 1000) / 40
    time = (np.arange(rows) + (rows - 1) * np.arange(passes)[:, None]).ravel()
    loading = filed({"time": time[:rows], "stress": stress}, folder, repeat=repeat)
    return loading, time, np.minimum.accumulate(room / np.maximum(spent, 1e-99))


TOUGH = {"fracture_toughness": "40 MPa*m^0.5"}


@pytest.mark.verify
def test_a_peak_meets_the_crack_of_its_own_time(tmp_path):
    loading, _, least = spiked(30_000, tmp_path, repeat=False)
    ages, median = [17_000, 29_000], np.log(least[29_000] / 2)
    case = cracked(loading, [f"{a} h" for a in ages], material=TOUGH, C=lognormal(median, 0.3))
    rows = probabilities(case, "integration", limit_states=["failure"])
    assert_estimates(rows, norm.sf((np.log(least[ages]) - median) / 0.3))


@pytest.mark.verify
def test_a_recurring_overload_ends_the_life_when_it_comes(tmp_path):
    loading, time, least = spiked(3000, tmp_path, repeat=True)
    coefficient = float(least[30_000])
    found = outputs(cracked(loading, material=TOUGH, C=0.97 * coefficient))
    assert found["life", None] == close(time[least <= 0.97 * coefficient][0], 1e-4)


def test_a_crack_grows_by_creep_along_a_record():
    units = {"stress": "MPa", "time": "h"}
    material = {
        "creep_growth": {
            "type": "c_star",
            "A": 5,
            "q": 0.8,
            "units": {"rate": "mm/h", "c_star": "MPa*m/h"},
        },
        "creep_strain": {"type": "norton", "A": 1e-19, "m": 7, "units": units},
    }
    record = only(DAY, "time", "stress")
    case = cracked(written(record, repeat=True), ["2400 h"], material=material)
    case["procedure"] = {"double_before_redistribution": False}
    creep = by_quad(lambda s, _: 5 * (1e-19 * s**8 * np.pi / 1000) ** 0.8, DAY)
    fatigue = 1e-8 * (np.pi / 1000) ** 1.5 * (30**3 + 120**3)
    solved = solve_ivp(lambda _, a: creep * a**0.8 + fatigue * a**1.5, (0, 100), [1.0], rtol=1e-10)
    assert outputs(case)["depth", 2400] - 1 == close(solved.y[0, -1] - 1, 1e-4)


def test_compression_in_a_record_needs_a_choice_of_closure():
    case = cracked(written({"stress": [-50, 100, -50]}, repeat=True))
    assert 'lacks "procedure"' in errors(case)[0].headline
    life = TO_THE_END / 125**3
    assert outputs(case | {"procedure": {"closure": "r5"}})["life", None] == close(life, 1e-5)
