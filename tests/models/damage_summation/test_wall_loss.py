"""Creep and fatigue of a wall that thins, against closed forms and integration in time."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from support.component_oracle import DAY, Header, creep_rate, header_case, history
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
)

RATE = "1e-5 mm/h"
LARSON_MILLER = header_case()["material"]["creep_life"]


def tube(loss=None, loading=None, law=None, **changes):
    case = shipped("thinning_tube", **changes)
    case["component"]["wall_loss"] = loss or case["component"]["wall_loss"]
    case["material"]["creep_life"] = law or case["material"]["creep_life"]
    return case | ({"loading": loading} if loading else {})


def fixed_mean_diameter(**changes):
    variables = {"half": {"distribution": "lognormal", "median": "0.5e-5 mm/h", "log_std": 0.4}}
    return tube({"inside": "half", "outside": "half"}, variables=variables, **changes)


def stress(age, pressure=15.0, rate=1e-5):
    """The mean-diameter hoop stress of the tube that loses its outside."""
    return pressure * (44 - rate * age) / (2 * (6 - rate * age))


def damage(age, rate=1e-5):
    return quad(lambda t: (stress(t, rate=rate) / 55) ** 6 / 2e5, 0, age, epsrel=1e-11)[0]


def median(case):
    return outputs(case, inputs="median")


def test_the_tube_of_the_shipped_case():
    found = run(shipped("thinning_tube"))
    values = {(r["output"], r["at"]): r["value"] for r in found["median"]["tables"]["outputs"]}
    assert values["life", None] == pytest.approx(112_633.98, abs=0.006)
    assert values["remaining_wall", 50_000] == close(5.5, 1e-12)
    assert values["creep_stress", 50_000] == close(stress(50_000), 1e-12)
    assert_estimates(found["risk"]["tables"]["probability"], [2.70691e-4, 1.45228e-2], bias=4e-6)
    assert [each["status"] for each in found.values()] == ["ok", "ok"]


def test_the_life_depends_on_which_surface_is_lost():
    assert median(tube({"inside": RATE}))["life", None] == pytest.approx(101_858.64, abs=0.006)
    assert median(fixed_mean_diameter())["life", None] == pytest.approx(106_874.45, abs=0.006)


@pytest.mark.parametrize("exponent", [1, 3, 6, 12])
@pytest.mark.parametrize("new_life", [2e4, 2e5, 2e7])
def test_the_closed_form_for_a_fixed_mean_diameter(exponent, new_life):
    law = {"type": "formula", "formula": f"{new_life} h * (stress / 55 MPa) ** -{exponent}"}
    ratio, k = new_life / 6e5, exponent - 1
    left = (1 + k * ratio) ** (-1 / k) if k else np.exp(-ratio)
    found = median(fixed_mean_diameter(law=law))
    assert found["life", None] == close(6e5 * (1 - left), 2e-6)
    expected = ((1 - 3e4 / 6e5) ** -k - 1) / k if k else -np.log(1 - 3e4 / 6e5)
    assert found["creep_damage", 30_000] == close(expected / ratio, 1e-9)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("integration", {}),
        ("auto", {"seed": 1}),
        ("sorm", {}),
        ("importance_sampling", {"seed": 1}),
    ],
)
def test_probabilities_for_a_fixed_mean_diameter(method, options):
    rows = probabilities(fixed_mean_diameter(at=["3e4 h", "5e4 h", "1e5 h"]), method, **options)
    assert_estimates(rows, [3.398075e-4, 1.877927e-2, 0.459925], bias=2e-6)


@pytest.mark.verify
def test_samples_and_lives_agree_with_the_probabilities():
    found = analyse(fixed_mean_diameter(at=["5e4 h"]), "monte_carlo", samples=20_000, seed=1)
    assert_estimates(found["tables"]["probability"], [1.877927e-2])
    found = analyse(fixed_mean_diameter(), "integration", life_at=[1.877927e-2], survived="0 h")
    assert found["tables"]["life"][0]["life"] == close(5e4, 1e-3)


@pytest.mark.verify
def test_survival_conditions_a_thinning_tube():
    rows = probabilities(fixed_mean_diameter(at=["1e5 h"]), "integration", survived="5e4 h")
    assert_estimates(rows, [(0.459925 - 1.877927e-2) / (1 - 1.877927e-2)], bias=2e-6)


def test_a_tube_that_does_not_creep_fails_when_its_wall_is_gone():
    idle = {"blocks": [{"type": "hold", "pressure": "0 MPa"}]}
    case = tube(loading=idle, at=["2e5 h"])
    assert median(case)["life", None] == close(6e5, 1e-12)
    assert_estimates(probabilities(case, "auto", seed=1), [norm.sf(np.log(3) / 0.4)])


def test_a_loss_of_zero_leaves_the_life_of_the_new_wall():
    assert median(tube({"outside": "0 mm/yr"}))["life", None] == close(2e5, 1e-8)


def hold(pressure, hours=None, **more):
    lasts = {} if hours is None else {"duration": f"{hours} h"}
    return {"type": "hold", "pressure": f"{pressure} MPa", **lasts, **more}


def in_time(pressure, age, breaks):
    """Integrate the tube's damage under a pressure that is a function of age."""
    edges = np.unique(np.clip([0, *breaks, age], 0, age))
    parts = pairwise(edges)
    return sum(quad(lambda t: (stress(t, pressure(t)) / 55) ** 6 / 2e5, a, b)[0] for a, b in parts)


def ramp(pressures, times, repeat=False):
    return history({"time": np.array(times), "pressure": np.array(pressures)}, repeat=repeat)


YEARLY = {"period": "1e4 h", "blocks": [hold(18, 3000), hold(10, 7000)]}
LOADINGS = {
    "blocks": (
        {"blocks": [hold(12, 2e4), hold(0, 5e3), hold(17)]},
        lambda t: 12 if t < 2e4 else 0 if t < 2.5e4 else 17,
        1e-7,
    ),
    "record": (
        ramp([10, 18, 14], [0, 4e4, 2e5]),
        lambda t: np.interp(t, [0, 4e4, 2e5], [10, 18, 14]),
        1e-4,
    ),
    "past and future": (
        {"past": ramp([10, 18], [0, 4e4]), "future": {"blocks": [hold(15)]}},
        lambda t: 10 + t / 5000 if t < 4e4 else 15,
        1e-4,
    ),
    "recurring past": (
        {
            "past": ramp([16, 16], [0, 24], True) | {"duration": "4e4 h"},
            "future": {"blocks": [hold(14)]},
        },
        lambda t: 16 if t < 4e4 else 14,
        1e-6,
    ),
    "followed blocks": (
        YEARLY | {"part_period": "follow"},
        lambda t: 18 if t % 1e4 < 3000 else 10,
        1e-3,
    ),
    "followed record": (
        ramp([18, 10, 18], [0, 1000, 1e4], True) | {"part_period": "follow"},
        lambda t: np.interp(t % 1e4, [0, 1000, 1e4], [18, 10, 18]),
        1e-3,
    ),
}


@pytest.mark.verify_after(3)
@pytest.mark.parametrize("name", LOADINGS)
def test_each_load_acts_on_the_wall_of_its_own_age(name):
    loading, pressure, tolerance = LOADINGS[name]
    breaks = (np.arange(0, 2e5, 1e4)[:, None] + [0, 1000, 3000, 5000]).ravel()
    found = median(tube(loading=loading, at=["2000 h", "32000 h", "50000 h"]))
    for age in (2000, 32_000, 50_000):
        assert found["creep_damage", age] == close(in_time(pressure, age, breaks), tolerance)
    life = brentq(lambda age: in_time(pressure, age, breaks) - 1, 1e4, 2e5)
    assert found["life", None] == close(life, tolerance)


@pytest.mark.verify
def test_a_long_period_that_is_prorated_warns_where_its_order_matters():
    uneven = {"period": "2.5e4 h", "blocks": [hold(0, 2e4), hold(20, 5000)]}
    (row,) = probabilities(tube(loading=uneven, at=["5e4 h"]), "auto", seed=1)
    assert "prorated_period" in row["note_codes"]
    daily = {"period": "24 h", "blocks": [hold(0, 4), hold(15, 20)]}
    assert analyse(tube(loading=daily), "auto", seed=1)["status"] == "ok"


def test_a_past_that_is_given_as_damage_has_thinned_the_wall_too():
    past = {"damage": {"creep": 0.2}, "duration": "3e4 h"}
    case = tube(loading={"past": past, "future": {"blocks": [hold(15)]}})
    assert median(case)["creep_damage", 50_000] == close(0.2 + damage(5e4) - damage(3e4), 1e-8)


@pytest.mark.verify
def test_a_record_whose_temperature_drifts_under_a_random_loss():
    """The stress exponent of this law changes with the temperature, and so along the record."""
    time = np.linspace(0, 6e4, 61)
    record = {"time": time, "pressure": 15 + np.sin(time / 3e3), "temperature": 520 + time / 1e3}
    case = tube(loading=history(record, repeat=False), law=LARSON_MILLER, at=["45000 h"])
    fine = np.linspace(0, 45_000, 9001)
    pressure, celsius = (np.interp(fine, time, record[key]) for key in ("pressure", "temperature"))
    z = np.linspace(-6, 6, 241)
    rates = np.minimum(1e-5 * np.exp(0.4 * z), 1.3e-4)[:, None]
    damages = np.trapezoid(creep_rate(stress(fine, pressure, rates), celsius), fine)
    expected = np.trapezoid(norm.pdf(z) * norm.cdf(np.log(damages) / 0.5), z)
    assert median(case)["creep_damage", 45_000] == close(damages[120], 1e-4)
    assert_estimates(probabilities(case, "auto", seed=1), [expected], bias=1e-3)


@pytest.mark.verify
def test_thinning_reshapes_the_thermal_cycles_of_a_header():
    case = header_case(component={"wall_loss": {"inside": "0.5 mm/yr", "outside": "1 mm/yr"}})
    nodes, weights = np.polynomial.legendre.leggauss(6)
    walls = [Header().thinned(0.5 * years, years) for years in 10 * (nodes + 1)]
    expected = 3652.5 * weights @ [wall.damages(DAY, recurs=True) for wall in walls]
    found = median(case)
    assert [found["creep_damage", 20], found["fatigue_damage", 20]] == close(expected, 1e-3)
    local = Header().thinned(10, 20).along(DAY, recurs=True)[3]
    assert found["max_stress", 20] == close(local.max(), 1e-4)
    assert analyse(case, "auto", seed=1)["status"] == "ok"


@pytest.mark.verify
def test_surveys_of_the_wall_update_its_loss():
    reading = {
        "at": "3e4 h",
        "output": "remaining_wall",
        "measured": "5.4 mm",
        "error": {"std": "0.1 mm"},
    }
    z = np.linspace(-6, 6, 601)
    rates = 1e-5 * np.exp(0.4 * z)
    weights = norm.pdf(z) * norm.pdf(5.4, 6 - 3e4 * rates, 0.1)
    each = norm.cdf(np.log([damage(5e4, rate) for rate in rates]) / 0.5)
    rows = probabilities(tube(inspections=[reading], at=["5e4 h"]), "auto", seed=1)
    assert_estimates(rows, [weights @ each / weights.sum()])


def test_a_limit_on_the_wall_holds_at_each_location():
    places = [{"name": "straight"}, {"name": "bend", "set": {"component.thickness": "5.5 mm"}}]
    limits = {
        "thin": {"output": "remaining_wall", "below": "4.5 mm"},
        "thin straight": {"output": "straight.remaining_wall", "below": "4.5 mm"},
    }
    case = tube(
        locations={"scatter": "independent", "list": places}, limit_states=limits, at=["5e4 h"]
    )
    straight, bend = norm.sf(np.log([3, 2]) / 0.4)
    rows = probabilities(case, "auto", seed=1, limit_states=list(limits))
    assert column(rows, "limit_state") == list(limits)
    assert_estimates(rows, [1 - (1 - straight) * (1 - bend), straight])


def test_many_tubes_of_a_table_thin_each_at_its_own_rate():
    rates = np.linspace(0.2e-5, 1.5e-5, 14)
    rows = [
        {"name": f"tube {i}", "component.wall_loss.outside": f"{r} mm/h"}
        for i, r in enumerate(rates)
    ]
    case = tube(
        {"outside": RATE},
        locations={"scatter": "independent", "table": {"rows": rows}},
        at=["5e4 h"],
    )
    each = norm.cdf(np.log([damage(5e4, rate) for rate in rates]) / 0.5)
    rows = probabilities(case, "auto", seed=1, limit_states=["failure", "tube 3"])
    assert_estimates(rows, [1 - np.prod(1 - each), each[3]])


def test_a_stress_that_leaves_a_table_only_after_thinning_is_doubted():
    levels = [{"stress": f"{s} MPa", "life": f"{2e5 * (s / 55) ** -6} h"} for s in (50, 58)]
    law = {"type": "table", "levels": levels}
    assert (
        analyse(tube({"outside": RATE}, law=law, at=["3e4 h"]), "deterministic")["status"] == "ok"
    )
    later = analyse(tube({"outside": RATE}, law=law), "deterministic")
    assert later["status"] == "warning"
    assert "once the wall has thinned" in str(later["notes"])


def test_a_ready_stress_cannot_go_with_a_loss():
    loading = {"blocks": [hold(15, 100), {"type": "hold", "stress": "55 MPa"}]}
    (error,) = errors(tube(loading=loading))
    assert error.headline == "loading.blocks.1.stress does not go with wall_loss"


def test_a_law_need_not_be_defined_beyond_the_stress_at_failure():
    formula = "200000 h * (stress / 55 MPa) ** -6 * (1 + 1e-12 * sqrt(1 - stress / 300 MPa))"
    case = tube({"outside": RATE}, law={"type": "formula", "formula": formula})
    assert median(case)["life", None] == pytest.approx(112_633.98, abs=0.006)


@pytest.mark.verify
def test_a_dwell_on_a_library_steel_has_a_life_although_its_last_stresses_overflow():
    cycles = {"type": "cycles", "count": 1, "pressure": "180 bar", "dwell": "480 h"}
    cycles |= {"elastic_stress_range": "450 MPa", "elastic_follow_up": 2}
    case = tube(
        {"inside": "1e-9 mm/yr"}, {"temperature": "590 degC", "period": "500 h", "blocks": [cycles]}
    )
    case["material"] = {"library": "ss_316h", "cyclic_hardening": {"H": "800 MPa", "M": 5}}
    thinning = median(case)["life", None]
    del case["component"]["wall_loss"]
    assert thinning == close(median(case)["life", None], 1e-6)


@pytest.mark.verify
def test_the_first_inspection_of_a_plan_is_due_when_the_risk_reaches_its_target():
    survey = {"output": "remaining_wall", "error": {"std": "0.1 mm"}, "repair_below": "5.2 mm"}
    case = fixed_mean_diameter(maintenance=survey | {"action": "retire"})
    plan = analyse(case, "inspection_plan", pf_between=1.877927e-2, until="52000 h", seed=1)
    assert plan["tables"]["plan"][0]["at"] == close(50_000, 5e-3)
    assert plan["status"] == "ok"
