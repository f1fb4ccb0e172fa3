"""Manson-Haferd, Orr-Sherby-Dorn, Wilshire, Monkman-Grant and Omega. All tests are synthetic."""

import numpy as np
import pytest
from scipy import integrate, stats

from cfcli.laws.creep_rupture import omega_multiaxial

from support.crack_cases import CREEP, crack, hold
from support.fit_cases import fit_case, fitted
from support.heat_oracle import held
from support.helpers import (
    analyse,
    close,
    column,
    errors,
    lognormal,
    outputs,
    probabilities,
    shipped,
)

R, KSI = 8.314462618, 6.894757293168361
UNITS = {"stress": "MPa", "time": "h"}
STRENGTHS = {800: 420.0, 950: 240.0}
TENSILE = {
    "by_temperature": [{"temperature": f"{t} K", "value": f"{s} MPa"} for t, s in STRENGTHS.items()]
}
NORTON = {"type": "norton", "A": 1e4, "m": 5, "activation_temperature": "40000 K", "units": UNITS}
A, B = [-21.86, 51635, -7330, -2577, 0], [-1.85, 7205, -2436, 0, 0]
OMEGA = {"type": "omega", "A": A, "B": B, "shape": "cylinder"}


def tensile(kelvin):
    return np.interp(kelvin, list(STRENGTHS), list(STRENGTHS.values()))


def omega_life(stress, kelvin, principal=(1, 0.5, 0), alpha=2, sr=0.0, cd=0.0):
    x, t = np.log10(stress / KSI), kelvin * 1.8 - 459.67 + 460
    s1, s2, s3 = principal
    von_mises = np.sqrt(((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s3 - s1) ** 2) / 2)
    rate = 10 ** -(A[0] + sr + (A[1] + A[2] * x + A[3] * x**2) / t)
    omega, n = 10 ** (B[0] + cd + (B[1] + B[2] * x) / t), -(A[2] + 2 * A[3] * x) / t
    delta = 0.33 * (sum(principal) / von_mises - 1)
    return 1 / rate / (np.maximum(omega - n, 3) ** (1 + delta) + alpha * n)


# Each law as a case writes it, and its life in hours at a stress in MPa and a temperature in K.
LAWS = {
    "manson_haferd": (
        {"type": "manson_haferd", "Ta": "370 K", "log10_ta": 17, "units": UNITS}
        | {"coefficients": [-0.018, 0.002, -0.003]},
        lambda s, t: 10 ** (17 + (t - 370) * np.polyval([-0.003, 0.002, -0.018], np.log10(s))),
    ),
    "orr_sherby_dorn": (
        {"type": "orr_sherby_dorn", "activation_energy": "400 kJ/mol", "units": UNITS}
        | {"coefficients": [-9.0, -5.5]},
        lambda s, t: 1e-9 * s**-5.5 * np.exp(400e3 / R / t),
    ),
    "wilshire": (
        {"type": "wilshire", "k": 120, "u": 0.15, "activation_energy": "300 kJ/mol"}
        | {"tensile_strength": TENSILE, "units": {"time": "h"}},
        lambda s, t: (np.log(tensile(t) / s) / 120) ** (1 / 0.15) * np.exp(300e3 / R / t),
    ),
    "monkman_grant": (
        {"type": "monkman_grant", "C": 0.06, "m": 0.95, "units": {"time": "h"}}
        | {"creep_strain": NORTON},
        lambda s, t: 0.06 / (1e4 * s**5.0 * np.exp(-40000 / t)) ** 0.95,
    ),
    "omega": (OMEGA, omega_life),
}
EVERY_LAW = pytest.mark.parametrize(("law", "life"), LAWS.values(), ids=LAWS)


def life_by(law, stress=100, kelvin=875):
    return outputs(held(law, stress, kelvin))["life", None]


@EVERY_LAW
def test_the_life_is_that_of_the_equation_with_both_factors(law, life):
    weakened = law | {"factor": 0.7, "strength_factor": 0.8}
    assert life_by(weakened, 90, 850) == close(0.7 * life(90 / 0.8, 850), 1e-9)


@EVERY_LAW
def test_a_random_stress_has_its_closed_form_by_integration_and_by_sampling(law, life):
    case = held(law, at=[f"{float(life(100 * np.exp(0.2), 875))!r} h"])
    case["loading"]["blocks"][0]["stress"] = lognormal(np.log(100), 0.1, "MPa")
    (exact,) = probabilities(case, "integration")
    (sampled,) = probabilities(case, "monte_carlo", samples=100_000, seed=1)
    assert (exact["pf"], exact["status"]) == (close(stats.norm.sf(2), 1e-4), "ok")
    assert sampled["pf"] == close(stats.norm.sf(2), 0.07)


@EVERY_LAW
def test_a_record_that_starts_from_no_load(law, life):
    points = [(0, 0, 820), (10, 120, 880), (20, 120, 880), (30, 0, 820)]
    rows = [{"time": f"{h} h", "stress": f"{s} MPa", "temperature": f"{t} K"} for h, s, t in points]
    case = held(law, at=["30 h"], loading={"history": {"rows": rows, "repeat": False}})
    ramp = integrate.quad(lambda h: 1 / life(12 * h, 820 + 6 * h), 1, 10)[0]
    analysis = analyse(case, "deterministic")
    (row,) = [r for r in analysis["tables"]["outputs"] if r["output"] == "creep_damage"]
    assert (row["value"], row["status"]) == (close(2 * ramp + 10 / life(120, 880), 2e-3), "ok")


@EVERY_LAW
@pytest.mark.verify_after(1)
def test_the_ligament_of_a_crack(law, life):
    slow = CREEP | {"creep_growth": CREEP["creep_growth"] | {"A": 1e-12}, "creep_life": law}
    case = crack(hold(100, temperature="875 K"), material=slow, at=["100 h"])
    assert outputs(case)["creep_damage", 100] == close(100 / life(100, 875), 1e-4)


@EVERY_LAW
@pytest.mark.verify_after(1)
def test_locations(law, life):
    scattered = law | {"factor": lognormal(0, 0.5)}
    places = [{"name": "a"}, {"name": "b", "stress_factor": 1.1, "temperature_offset": "5 K"}]
    age = float(life(100, 875)) / 6
    case = held(scattered, at=[f"{age} h"], locations={"scatter": "independent", "list": places})
    each = stats.norm.cdf(np.log(age / life(np.array([100, 110]), np.array([875, 880]))) / 0.5)
    expected = [1 - np.prod(1 - each), *each]
    assert column(probabilities(case, "integration"), "pf") == close(expected, 1e-3)


def test_constants_in_other_units():
    x, minutes = np.log10(100 / KSI), {"stress": "ksi", "time": "min"}
    haferd = {
        "type": "manson_haferd",
        "Ta": "200 degF",
        "log10_ta": 17,
        "coefficients": [-0.01, -0.002],
    }
    haferd["units"] = minutes | {"temperature": "degF"}
    expected = 10 ** (17 + (875 * 1.8 - 459.67 - 200) * (-0.01 - 0.002 * x)) / 60
    assert life_by(haferd) == close(expected, 1e-9)
    dorn, life = LAWS["orr_sherby_dorn"]
    in_calories = {"activation_energy": f"{400 / 4.184!r} kcal/mol", "units": minutes}
    assert life_by(dorn | in_calories) == close(life(100 / KSI, 875) / 60, 1e-9)
    wilshire, life = LAWS["wilshire"]
    assert life_by(wilshire | {"units": {"time": "s"}}) == close(life(100, 875) / 3600, 1e-9)
    grant, life = LAWS["monkman_grant"]
    per_cent = {"units": {"time": "day", "rate": "%/h"}}
    assert life_by(grant | per_cent) == close(24 * life(100, 875) / 100**0.95, 1e-9)


def test_omega_gives_the_reference_values():
    """Principal stresses of 10, 5 and 0 ksi at 1000 degF."""
    von_mises = 75**0.5
    state = {"delta_cd": 0, "triaxiality": 15 / von_mises, "alpha": 2}
    assert omega_multiaxial(von_mises, 1460, a=A, b=B, **state) == close(70.61834, 1e-7)
    assert life_by(OMEGA, von_mises * KSI, 1459.67 / 1.8) == close(250_710, 2e-6)


@pytest.mark.parametrize(
    ("keys", "state"),
    [
        ({"shape": "sphere"}, {"principal": (1, 1, 0), "alpha": 3}),
        ({"shape": "other"}, {"principal": (1, 0, 0), "alpha": 1}),
        ({"principal_ratios": [44, 13, -18]}, {"principal": (44, 13, -18)}),
        ({"delta_sr": -0.5, "delta_cd": 0.3}, {"sr": -0.5, "cd": 0.3}),
        ({"delta_cd": -2}, {"cd": -2}),  # Ω − n is then held at 3
    ],
)
def test_omega_under_other_states_of_stress(keys, state):
    assert life_by(OMEGA | keys) == close(omega_life(100, 875, **state), 1e-9)


@pytest.mark.parametrize(
    ("name", "changes", "stress", "words"),
    [
        ("manson_haferd", {}, 1.5, "turns over"),
        ("orr_sherby_dorn", {"coefficients": [-40, 25, -7.5]}, 30, "below 47 MPa"),
        ("orr_sherby_dorn", {"coefficients": [-2, -13, 3.2]}, 200, "more life at more load"),
        ("omega", {}, 0.2, "turns over"),
        ("wilshire", {}, 331, "at or above the tensile_strength"),
    ],
)
def test_a_load_outside_the_range_is_a_warning(name, changes, stress, words):
    analysis = analyse(held(LAWS[name][0] | changes, stress), "deterministic")
    assert analysis["status"] == "warning"
    assert any(words in note for note in analysis["notes"])


def test_the_life_is_held_below_the_stress_at_which_a_parabola_turns():
    law, life = LAWS["manson_haferd"]
    assert life_by(law, 0.01) == close(life(10 ** (1 / 3), 875), 1e-3)


def test_wilshire_gives_no_life_above_the_tensile_strength():
    case = held(LAWS["wilshire"][0], at=["1e-30 h"])
    case["loading"]["blocks"][0]["stress"] = lognormal(np.log(tensile(875)) - 0.5, 0.25, "MPa")
    (row,) = probabilities(case, "monte_carlo", samples=100_000, seed=1)
    assert (row["pf"], row["status"]) == (close(stats.norm.sf(2), 0.07), "warning")


def without(law, key):
    return {k: v for k, v in law.items() if k != key}


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (without(LAWS["monkman_grant"][0], "creep_strain"), 'creep_life lacks "creep_strain"'),
        (LAWS["monkman_grant"][0] | {"creep_strain": NORTON | {"phi": 0.5}}, "phi is not 1"),
        (without(LAWS["wilshire"][0], "tensile_strength"), 'lacks "tensile_strength"'),
        (LAWS["manson_haferd"][0] | {"Ta": 370}, "Ta has no unit"),
        (without(OMEGA, "shape"), 'lacks "shape"'),
        (OMEGA | {"A": A[:4]}, "A has too few entries"),
        (OMEGA | {"principal_ratios": [1, 1, 1]}, "principal_ratios are all the same"),
    ],
)
def test_bad_input(law, words):
    assert words in errors(held(law))[0].headline


STRESS, KELVIN = np.resize([60.0, 90, 130, 170, 200], 20), np.resize([825.0, 860, 900, 925], 20)
NOISE = np.random.default_rng(1).standard_normal(20)
TO_FIT = {
    "manson_haferd": (
        {"Ta": "fit", "log10_ta": "fit", "coefficients": ["fit"] * 3},
        [370, 17, -0.018, 0.002, -0.003],
    ),
    "orr_sherby_dorn": ({"activation_energy": "fit", "coefficients": ["fit"] * 2}, [400, -9, -5.5]),
    "wilshire": (dict.fromkeys(["k", "u", "activation_energy"], "fit"), [120, 0.15, 300]),
    "monkman_grant": ({"C": "fit", "m": "fit"}, [0.06, 0.95]),
}


def to_fit(name, scatter, **changes):
    law, life = LAWS[name]
    lives = life(STRESS, KELVIN) * np.exp(scatter * NOISE)
    tests = {"stress": STRESS, "temperature": KELVIN, "life": lives}
    return fit_case(law | TO_FIT[name][0] | changes, {"life": "h"}, **tests), np.log(lives)


def included(analysis, folder, **keys):
    (folder / "law.yaml").write_text(analysis["files"]["law.yaml"])
    return {"include": str(folder / "law.yaml"), **keys}


@pytest.mark.verify_after(2)
@pytest.mark.parametrize("name", TO_FIT)
def test_a_fit_finds_the_constants_and_its_file_gives_the_life(name, tmp_path):
    found, analysis = fitted(to_fit(name, 1e-5)[0])
    assert column(found.values(), "estimate")[:-1] == close(TO_FIT[name][1], 2e-3)
    assert life_by(included(analysis, tmp_path)) == close(LAWS[name][1](100, 875), 1e-4)


def test_manson_haferd_with_a_given_point_is_least_squares():
    case, logs = to_fit("manson_haferd", 0.3, Ta="300 K")
    powers = np.log10(STRESS)[:, None] ** np.arange(3)
    terms = np.column_stack([np.ones(20), (KELVIN[:, None] - 300) * powers])
    expected = np.linalg.lstsq(terms, logs / np.log(10))[0]
    assert column(fitted(case)[0].values(), "estimate")[:-1] == close(list(expected), 1e-4)


def test_manson_haferd_keeps_the_uncertainty_of_a_point_that_may_be_anywhere(tmp_path):
    """The lines of these tests are parallel. For each fan of the lines the law is linear, so the
    posterior of one more life is a mixture of Student's distributions."""
    logs = 52 - 0.025 * KELVIN - 4.5 * np.log(STRESS) + 0.3 * NOISE
    law = LAWS["manson_haferd"][0] | {"Ta": "fit", "log10_ta": "fit", "coefficients": ["fit"] * 2}
    case = fit_case(law, {"life": "h"}, stress=STRESS, temperature=KELVIN, life=np.exp(logs))
    found, analysis = fitted(case)
    assert analysis["status"] == "ok"
    assert found["law.Ta"]["q05"] < 0 < 1000 < found["law.Ta"]["q95"]

    def terms(fan, stress, kelvin):
        tau = (kelvin - KELVIN.mean()) / 1000
        xi = np.log10(stress) - np.log10(STRESS).mean()
        return np.array([np.ones_like(tau), tau, (1 + fan * tau) * xi]).T

    weights, chances, age = [], [], np.exp(52 - 0.025 * 825 - 4.5 * np.log(60) - 1)
    for fan in np.linspace(-10, 10, 401):
        x, new = terms(fan, STRESS, KELVIN), terms(fan, 60.0, np.float64(825))
        best, (squares,) = np.linalg.lstsq(x, logs)[:2]
        spread = np.sqrt(squares / 17 * (1 + new @ np.linalg.solve(x.T @ x, new)))
        weights.append(squares**-8.5 / np.sqrt(np.linalg.det(x.T @ x)))
        chances.append(stats.t.cdf(np.log(age), 17, new @ best, spread))
    part = held(included(analysis, tmp_path), 60, 825, at=[f"{age} h"])
    (row,) = probabilities(part, "auto", seed=1)
    assert (row["pf"], row["status"]) == (close(np.average(chances, weights=weights), 0.1), "ok")


def test_monkman_grant_is_fitted_to_rates_and_then_takes_a_rate_law(tmp_path):
    rates = np.geomspace(1e-7, 1e-3, 20)
    lives = 0.05 / rates**0.9 * np.exp(0.2 * NOISE)
    law = {"type": "monkman_grant", "C": "fit", "m": "fit", "units": {"time": "h"}}
    tests = {"rate": 100 * rates, "temperature": KELVIN, "life": lives}
    case = fit_case(law, {"life": "h", "rate": "%/h"}, **tests) | {"predict": [{"rate": "1e-5/h"}]}
    found, analysis = fitted(case)
    slope, level = np.polyfit(np.log(rates), np.log(lives), 1)
    assert analysis["status"] == "ok"
    assert column(found.values(), "estimate")[:2] == close([np.exp(level), -slope], 1e-5)
    assert analysis["tables"]["predictions"][-1]["median"] == close(
        np.exp(level) * 1e-5**slope, 1e-5
    )
    law = included(analysis, tmp_path, parameter_uncertainty=False)
    assert 'lacks "creep_strain"' in errors(held(law))[0].headline
    law["creep_strain"] = NORTON
    assert life_by(law) == close(np.exp(level) * (1e14 * np.exp(-40000 / 875)) ** slope, 1e-5)
    assert analyse(held(law), "deterministic")["status"] == "ok"
    assert (
        "gives a creep rate below 1e-05 %/h" in analyse(held(law, 40), "deterministic")["notes"][0]
    )


def test_a_fitted_wilshire_law_warns_above_its_tensile_strength(tmp_path):
    """The stress is within those tested, but they were tested colder."""
    case, _ = to_fit("wilshire", 0.1)
    row = {"stress": "300 MPa", "temperature": "825 K"}
    case["data"]["rows"].append(row | {"life": f"{LAWS['wilshire'][1](300, 825)} h"})
    notes = analyse(held(included(fitted(case)[1], tmp_path), 290, 925), "deterministic")["notes"]
    assert any("at or above the tensile_strength" in note for note in notes)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"temperature": "960 K"}, "does not cover the temperatures of the tests"),
        ({"stress": "400 MPa"}, "is not above the stress of every test"),
    ],
)
def test_wilshire_refuses_tests_that_it_cannot_describe(row, words):
    case, _ = to_fit("wilshire", 0.1)
    case["data"]["rows"][2] |= row
    (error,) = errors(case)
    assert (words in error.headline, "row 3" in error.cause) == (True, True)


def test_omega_is_not_fitted():
    case = to_fit("wilshire", 0.1)[0] | {"law": OMEGA | {"delta_sr": "fit"}}
    assert "law cannot be fitted" in errors(case)[0].headline


@pytest.mark.verify
def test_manson_haferd_finds_the_best_point_whatever_the_tests():
    """The oracle scans the point over both sides of the tests, and solves the rest linearly."""
    for seed in range(150):
        rng = np.random.default_rng(seed)
        count, terms = rng.integers(15, 60), rng.integers(2, 5)
        kelvin = rng.uniform(700, 1200) + rng.choice([0, 50, 100, 150], count)
        stress = rng.uniform(10, 200) * np.exp(rng.uniform(0, 1.5, count))
        x, tau = np.log10(stress / stress.mean()), (kelvin - kelvin.mean()) / 1000
        curve = -rng.uniform(3, 12) * x - rng.uniform(0, 2) * x * x
        logs = 3 - rng.uniform(15, 45) * tau + (1 + rng.uniform(-3, 3) * tau) * curve
        logs = np.log(10) * logs + rng.uniform(0.1, 0.7) * rng.standard_normal(count)
        law = LAWS["manson_haferd"][0] | TO_FIT["manson_haferd"][0]
        law |= {
            "coefficients": ["fit"] * terms,
            "units": UNITS | {"stress": ["MPa", "psi"][seed % 2]},
        }
        case = fit_case(law, {"life": "h"}, stress=stress, temperature=kelvin, life=np.exp(logs))
        powers = x[:, None] ** np.arange(1, terms)
        least = min(
            np.linalg.lstsq(
                np.column_stack([tau**0, tau, (1 + fan * tau)[:, None] * powers]), logs
            )[1][0]
            for fan in np.linspace(-12, 12, 1201)
        )
        found, _ = fitted(case)
        assert found["log_std"]["estimate"] == close(np.sqrt(least / count), 2e-3), seed


@EVERY_LAW
@pytest.mark.verify_after(1)
def test_a_dwell_that_does_not_relax(law, life):
    case = shipped("dwell_cycle", procedure={"creep_damage": "time_fraction"})
    case["material"] |= {"creep_life": law}
    del case["material"]["creep_ductility"]
    case["loading"]["blocks"][0] |= {"primary_stress": "200 MPa", "temperature": "825 K"}
    assert outputs(case)["creep_damage", 500] == close(500 / life(200, 825), 1e-6)
