"""The corroding shell against simulation and quadrature; and load events for any formula."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, weibull_min

from support.helpers import (
    analyse,
    assert_bounded,
    assert_estimates,
    close,
    column,
    errors,
    formula_case,
    load,
    normal,
    probabilities,
    run,
    shipped,
)
from support.shell_oracle import capacity, gumbel, lognormal_at, simulate
from verification.containment import CURVES, pressure, shell


@pytest.mark.verify
def test_the_bounds_hold_over_many_seeds_on_a_whole_curve():
    ages = {"start": "2 yr", "stop": "60 yr", "points": 30}
    truths = dict(zip([10, 20, 40, 60], CURVES["severe", 300].values, strict=True))
    held = [
        row["lower"] <= truths[row["at"]] <= row["upper"]
        for seed in range(50)
        for row in pressure(shell(mean_life=300), at=ages, seed=seed)
        if row["at"] in truths
    ]
    print(f"the shell's bounds hold in {np.mean(held):.1%} of {len(held)} rows")
    assert np.mean(held) >= 0.98


def test_quantiles_of_the_thickness():
    case = shell(exponent=0.7, initiation="10 yr")
    row = analyse(case, "integration", at=["60 yr"])["tables"]["statistics"][0]
    expected = 34.9 - lognormal_at(norm.ppf([0.95, 0.5, 0.05]), 0.6, 0.3) * 50**0.7
    assert [row["q05"], row["q50"], row["q95"]] == close(expected, 1e-3)


@pytest.mark.verify
@pytest.mark.parametrize(
    "method", ["integration", "monte_carlo", "importance_sampling", "auto", "form"]
)
def test_frequent_events_against_a_simulation_of_each(method):
    simulated = cache(simulate)(0.2, 20, (30, 60), 100_000, corrosion=1.0)["pressure"]
    case = shell("fast", 20, 2, 0.2) | {"at": ["30 yr", "60 yr"]}
    options = {"seed": 1} if "_" in method else {}
    for row, share in zip(pressure(case, method, **options), simulated, strict=True):
        allowed = 0.25 * share if method == "form" else row["upper"] - row["lower"]
        assert row["pf"] == pytest.approx(share, abs=allowed + 3 * math.sqrt(share / 1e5))


@pytest.mark.verify
@pytest.mark.parametrize("noise", [pytest.param(0, marks=pytest.mark.verify), 150])
def test_creep_that_adds_up_over_many_events(noise):
    simulated = simulate(0.2, 30, (25, 50), 40_000, creep=(0.3, noise), corrosion=0.3)
    case = shell(mean_life=30, rate=0.2) | {"at": ["25 yr", "50 yr"]}
    case["corrosion"]["rate"]["mean"] = 0.3
    law = {"type": "norton", "A": 0.3, "m": 4.7, "activation_temperature": "20000 K"}
    case["material"] |= {"creep_strain": law | {"units": {"stress": "MPa", "time": "h"}}}
    case["material"] |= {"fracture_strength": "550 MPa", "critical_damage": 0.5}
    case["material"]["noise"] = {"intensity": f"{noise} MPa*h^0.5", "calculus": "stratonovich"}
    case["events"] |= {
        "temperature": {"distribution": "gumbel", "mean": "800 K", "std": "30 K"},
        "duration": "2 h",
    }
    case["correlations"] = [
        {"between": ["events.pressure", "events.temperature"], "rho": 0.62, "space": "normal"}
    ]
    case["limit_states"] = {"either": {"any": ["pressure", "creep"]}}
    rows = probabilities(case, "integration", tolerance=0.03, limit_states=["creep", "either"])
    assert 0.05 < simulated["creep"][1] < 0.95
    assert_estimates(rows, [*simulated["creep"], *simulated["either"]], bias=0.02)


@pytest.mark.verify
def test_monte_carlo_warns_where_a_few_samples_carry_it():
    early, late = pressure(
        shell(mean_life=300), "monte_carlo", at=["20 yr", "60 yr"], samples=100_000, seed=1
    )
    assert (early["status"], "few" in early["note"]) == ("warning", True)
    assert_estimates([late], CURVES["severe", 300].values[-1:])


def test_hazard_survival_and_life_without_corrosion():
    def survival(age):
        def given(z):
            chance = gumbel(221.0333, 44.20666).sf(capacity(lognormal_at(z, 120, 0.07) * 0.8, 34.9))
            return math.exp(-chance * (0.1 * age + (age * math.gamma(1.5) / 50) ** 2)) * norm.pdf(z)

        return quad(given, -8, 8, epsabs=1e-12)[0]

    case = shell(None, 50, rate=0.1) | {"at": ["40 yr"]}
    case["material"] = {
        "yield_strength": case["material"]["yield_strength"] | {"mean": "120 MPa"},
        "initial_damage": 0.2,
    }
    target = 1 - survival(55) / survival(25)
    tables = analyse(
        case, "integration", survived="25 yr", life_at=[target], limit_states=["pressure"]
    )["tables"]
    assert_estimates(tables["probability"], [1 - survival(40) / survival(25)], bias=1e-6)
    assert_estimates(tables["life"], [55 * 8766], "life", 1e-6)
    assert_estimates(
        tables["hazard"], [math.log(survival(39.9) / survival(40.1)) / 0.2], "hazard", 1e-4
    )
    assert tables["events"][0]["rate"] == close(0.1 + 80 * (math.gamma(1.5) / 50) ** 2, 1e-9)


def pulses(margin, loads, **events):
    case = formula_case(margin, R=normal(10, 1)) | {"at": ["20 h"]}
    return case | {"events": {"loads": loads} | (events or {"rate": "0.5 / h"})}


def averaged(hazard):
    return quad(
        lambda r: -math.expm1(-hazard(r)) * norm.pdf(r, 10, 1), 2, 18, epsabs=0, epsrel=1e-6
    )[0]


def decayed(chance, rate=lambda t: 0.5):
    return averaged(
        lambda r: quad(lambda t: rate(t) * chance(r * (1 - t / 100)), 0, 20, points=[10])[0]
    )


DECAY = "R * (1 - t / (100 h))"
WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 2}


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("margin", "loads", "chance"),
    [
        (f"{DECAY} - S", {"S": WEIBULL}, weibull_min(2, scale=2).sf),
        (f"{DECAY} + S", {"S": normal(-2, 1)}, norm(2, 1).sf),
        (f"log({DECAY} / S)", {"S": WEIBULL}, weibull_min(2, scale=2).sf),
        (f"{DECAY} - S - W", {"S": normal(1, 0.6), "W": normal(1, 0.8)}, norm(2, 1).sf),
    ],
)
def test_any_resistance_under_load_pulses(margin, loads, chance):
    table = np.linspace(0, 20, 20_001)
    values = np.log(chance(table))
    truth = decayed(lambda r: math.exp(np.interp(r, table, values)))
    assert_estimates(
        probabilities(pulses(margin, loads), "auto", tolerance=0.02), [truth], bias=1e-3
    )


def test_a_tabulated_rate_and_a_repair():
    table = [{"age": f"{t} h", "rate": f"{r} / h"} for t, r in [(0, 0), (10, 2), (20, 1)]]
    case = pulses("R - (3 if 4 h < t < 4.1 h else 0) - S", {"S": normal(3, 1)}, table=table)
    truth = averaged(lambda r: 24.919 * norm.sf(r - 3) + 0.081 * norm.sf(r - 6))
    assert_estimates(probabilities(case, "integration"), [truth], bias=1e-4)


def test_a_life_beyond_the_table_of_rates_is_doubted():
    table = [{"age": f"{t} h", "rate": "1 / h"} for t in (0, 20)]
    case = pulses("R - S", {"S": 7}, table=table) | {"at": ["10 h"], "variables": {"R": 6}}
    tables = analyse(case, "integration", life_at=[0.5, 1 - 1e-9])["tables"]
    assert column(tables["probability"] + tables["life"], "status") == ["ok", "ok", "warning"]
    assert "table ends" in tables["life"][1]["note"]


@pytest.mark.parametrize(("age", "is_high"), [(50.4, True), (60, True), (70, False)])
def test_a_fixed_pressure_fails_a_fixed_shell_from_one_age_on(age, is_high):
    case = shell(exponent=1, initiation="10 yr") | {"at": [f"{age} yr"]}
    case["corrosion"]["rate"], case["material"]["yield_strength"] = 0.6, "288 MPa"
    case["events"]["pressure"] = "300 kPa" if is_high else "50 kPa"  # which the rings alone hold
    wall = (0.3 * 16800 / 288 - 15.5 / 3) * 3**0.5 / 2 if is_high else 0
    assert_bounded(pressure(case)[0], -math.expm1(-1e-4 * (age - 10 - (34.9 - wall) / 0.6)), 1e-6)


def test_a_random_rate_and_a_fixed_load():
    rate = {"distribution": "gamma", "mean": "0.1 / h", "cov": 0.5}
    tables = analyse(pulses("R - S", {"S": 7}, rate=rate), "integration")["tables"]
    assert_estimates(tables["probability"], [norm.cdf(-3) * (1 - 1.5**-4)])
    assert_estimates(tables["given_events"], [norm.cdf(-3)] * 3, bias=2e-3)
    assert tables["event_counts"][0]["probability"] == close(1.5**-4, 1e-3)


@pytest.mark.verify
def test_the_shipped_scenarios():
    case = shipped("containment_scenarios", at=["60 yr"])
    rows = run(case)["curve"]["tables"]["probability"]
    scenarios = [("severe", None), ("severe", 300), ("moderate", None), (None, None)]
    expected = [CURVES[scenario].values[-1] for scenario in scenarios]
    assert [rows[i]["pf"] for i in (0, 2, 4, 8)] == close(expected, 0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"analyses": {"a": {"method": "form"}}}, "does not apply to creep"),
        ({"limit_states": {"both": {"all": ["creep", "pressure"]}}}, "cannot be solved"),
        (
            {"correlations": [{"between": ["events.pressure", "corrosion.rate"], "rho": 0.5}]},
            "drawn anew",
        ),
        ({"events": {"pressure": "1 bar"}}, "has no rate"),
        ({"events": {"rate": 1e-4, "pressure": "1 bar"}}, '"0.0001 / yr"'),
        ({"events": {"rate": "1 / yr", "pressure": "1 bar"}}, 'lacks "duration"'),
        ({"corrosion": {"type": "power_law", "rate": 1, "exponent": 1}}, 'lacks "units"'),
        ({"at": [10]}, "has no unit"),
    ],
)
def test_bad_input(changes, words):
    assert words in "".join(map(str, errors(shipped("containment_creep") | changes)))


def struck(g, **changes):
    return (
        formula_case(g, R=normal(6, 0.3))
        | {
            "events": {"rate": "2 / yr", "loads": {"S": normal(0, 1)}},
            "at": ["50 yr"],
        }
        | changes
    )


@pytest.mark.parametrize(("age", "width"), [(20, 0.02), (7.3, 1e-3)])
def test_brief_peak_at_a_named_age(age, width):
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    s, strength = np.linspace(-8, 8, 4001)[:, None], 6 + 0.3 * z
    extra = np.trapezoid(norm.sf(strength - 5 * np.exp(-s * s)) - norm.sf(strength), s, axis=0)
    truth = -np.expm1(-2 * (50 * norm.sf(strength) + width * extra)) @ weights / weights.sum()
    case = struck(f"R - S - 5 * exp(-((t - {age} yr) / ({width} yr))^2)")
    assert_estimates(probabilities(case, "integration"), [truth])


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    ("gain", "exact"),
    [
        ("(1 if 20 yr < t < 24 yr else 0)", lambda r: 0.08),
        ("(1 if R < 5.1 else 0)", lambda r: r < 5.1),
    ],
)
def test_a_margin_that_is_kinked_in_the_load_only_at_some_ages_or_strengths(gain, exact):
    def failed(r):
        chance = exact(r) * norm.sf((r + 2) / 2) + (1 - exact(r)) * norm.sf(r)
        return -math.expm1(-100 * chance) * norm.pdf(r, 6, 0.3)

    truth = quad(failed, 3, 9, points=[5.1], epsabs=0)[0]
    case = struck(f"R - S - {gain} * max(S - 2, 0)")
    assert_estimates(probabilities(case, "integration", tolerance=0.05), [truth])
    assert "not linear" in str(errors(case | {"analyses": {"a": {"method": "form"}}}))


@pytest.mark.parametrize("g", ["min(R - S, 7 - S)", "(R - S) / R", "R - S * exp(t / (1e3 yr))"])
def test_a_margin_that_is_linear_in_the_load_takes_form(g):
    assert load(struck(g, analyses={"a": {"method": "form"}})).jobs


def test_a_system_that_one_load_fails_from_either_side():
    case = struck("R - S")
    case["outputs"] |= {"k": "R + 1.1 * S", "j": "R - 0.9 * S"}
    case["limit_states"] |= {key: {"output": key, "below": 0} for key in "kj"}
    case["limit_states"]["e"] = {"any": ["failure", "k", "j"]}
    truth = quad(
        lambda r: -math.expm1(-100 * (norm.sf(r) + norm.sf(r / 1.1))) * norm.pdf(r, 6, 0.3), 3, 9
    )[0]
    assert_bounded(probabilities(case, "integration", limit_states=["e"])[0], truth, 0.0051)


@pytest.mark.verify
def test_system_keeps_the_doubt_of_a_member():
    case = struck("R - S", at=["20 yr"])
    case["variables"]["T"] = {"distribution": "uniform", "lower": "2 yr", "upper": "18 yr"}
    case["outputs"]["k"] = "R - 5.3 * exp(-((t - T) / (0.3 yr))^2)"
    case["limit_states"] |= {"b": {"output": "k", "below": 0}, "e": {"any": ["failure", "b"]}}
    (row,) = probabilities(case, "monte_carlo", samples=2000, seed=1, limit_states=["e"])
    assert (row["status"], row["upper"]) == ("warning", None)
    assert "not monotone" in row["note"]


@pytest.mark.verify
@pytest.mark.parametrize(
    ("shift", "status"), [(7, "ok"), pytest.param(3.5, "warning", marks=pytest.mark.verify)]
)
def test_undefined_event_is_weighed(shift, status):
    case = struck(f"3.2 - sqrt(S + {shift})", variables={}, at=["5 yr"])
    (row,) = probabilities(case, "auto")
    assert row["status"] == status
    assert row["pf"] == close(-np.expm1(-10 * (norm.sf(3.2**2 - shift) + norm.sf(shift))), 0.03)


def test_infinite_rate_at_age_zero_is_null():
    case = struck("R - S", at=["0 yr", "1 yr"])
    case["events"]["ageing"] = {"mean_life": "100 yr", "shape": 0.4}
    tables = analyse(case, "integration")["tables"]
    assert (tables["events"][0]["rate"], column(tables["hazard"], "at")) == (None, [1])
