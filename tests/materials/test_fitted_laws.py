"""A fit's law.yaml in an assessment, and as the prior of the next fit."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

from support.crack_cases import WIDE, crack, cycles
from support.fit_cases import BASQUIN, LAWS, STRESS, basquin_tests, estimates, fit_case, fitted, t23
from support.helpers import (
    ROOT,
    analyse,
    close,
    errors,
    needs_data,
    normal,
    outputs,
    probabilities,
    shipped,
)


@pytest.fixture
def stored(tmp_path):
    def store(case, method="maximum_likelihood", **options):
        (tmp_path / "law.yaml").write_text(analyse(case, method, **options)["files"]["law.yaml"])
        return {"include": str(tmp_path / "law.yaml")}

    return store


def assessment(key, law, *blocks, **loading):
    case = {"format": 1, "model": "damage_summation", "material": {key: law}}
    return case | {"loading": {"blocks": list(blocks), **loading}}


def cycled(law, stress=100):
    return assessment("fatigue_life", law, {"type": "cycles", "stress_amplitude": f"{stress} MPa"})


@pytest.mark.parametrize(
    ("method", "options"),
    [("maximum_likelihood", {}), pytest.param("mcmc", {"seed": 1}, marks=pytest.mark.verify)],
)
def test_probability_is_students(stored, method, options):
    tests = basquin_tests(1, 15)
    x, y = np.log(tests["stress_amplitude"] / 100), np.log(tests["life"])
    line, law = stats.linregress(x, y), stored(fit_case(BASQUIN, **tests), method, **options)
    spread = np.hypot(line.intercept_stderr, (y - line.intercept - line.slope * x).std(ddof=2))
    ages = np.exp(line.intercept + spread * stats.t.ppf([1e-4, 1e-2], 13)).tolist()
    rows = probabilities(cycled(law), "integration", at=ages)
    assert [(row["pf"], row["status"]) for row in rows] == [
        (close(1e-4, 0.2), "ok"),
        (close(1e-2, 0.06), "ok"),
    ]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    "law", [{"type": "basquin", "strength_coefficient": "fit", "b": "fit"}, {"type": "table"}]
)
def test_students_tails_in_other_forms(stored, law):
    tests, is_table = basquin_tests(2, 30), law["type"] == "table"
    x, y = np.log(tests["stress_amplitude"] / 180), np.log(tests["life"])
    line, case = (
        stats.linregress(x, y),
        fit_case(law, **tests) | {"log_std": "by_level" if is_table else "fit"},
    )
    spread = np.hypot(line.intercept_stderr, (y - line.intercept - line.slope * x).std(ddof=2))
    exact = (
        stats.t(5, y[4::5].mean(), y[4::5].std(ddof=1) * np.sqrt(7 / 6))
        if is_table
        else stats.t(28, line.intercept, spread)
    )
    rows = probabilities(
        cycled(stored(case), 180),
        "integration",
        tolerance=0.02,
        at=np.exp(exact.ppf([1e-4, 1e-2])).tolist(),
    )
    assert [row["pf"] for row in rows] == [close(1e-4, 0.3), close(1e-2, 0.1)]


def test_an_early_runout_does_not_widen_the_range(stored):
    tests = {
        role: np.append(values, last)
        for (role, values), last in zip(basquin_tests(1).items(), (20, 1000, 1), strict=True)
    }
    (row,) = probabilities(cycled(stored(fit_case(BASQUIN, **tests)), 40), "form", at=[1e6])
    assert "below 80 MPa" in row["note"]


def test_switches_and_factors(stored):
    case = fit_case(BASQUIN, **basquin_tests(1))
    life, m, scatter = estimates(case)
    law = stored(case) | {"parameter_uncertainty": False, "factor": 0.5, "strength_factor": 0.8}
    (row,) = probabilities(cycled(law), "integration", at=[5000])
    median = 0.5 * life * 0.8**m
    assert row["pf"] == close(stats.norm.cdf(np.log(5000 / median) / scatter), 1e-6)
    assert outputs(cycled(law | {"scatter": False}), at=[1])["life", None] == close(median, 1e-9)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(("count", "status"), [(10, "ok"), (1e5, "warning")])
def test_damage_from_beyond_the_tests_warns_if_it_matters(stored, count, status):
    blocks = [
        {"type": "cycles", "stress_amplitude": f"{s} MPa", "count": n}
        for s, n in ((120, 100), (50, count))
    ]
    case = assessment(
        "fatigue_life", stored(fit_case(BASQUIN, **basquin_tests(1))), *blocks, period="1 h"
    )
    (row,) = probabilities(case, "integration", at=["20 h" if count == 10 else "3 h"])
    assert (row["status"], "below 80 MPa" in row["note"]) == (status, status == "warning")


@needs_data
def test_life_is_held_where_the_curve_turns(stored):
    law = stored(t23(3)) | {"parameter_uncertainty": False}
    hold = {"type": "hold", "stress": "10 MPa", "temperature": "600 degC"}
    analysis = analyse(
        assessment("creep_life", law, hold), "deterministic", inputs="median", at=["1 h"]
    )
    row, peak = analysis["tables"]["outputs"][-1], 14269.88 + 17535.72**2 / (4 * 5985.095)
    assert (row["value"], row["status"]) == (
        close(10 ** (peak / 873.15 - 24.38245), 1e-4),
        "warning",
    )
    assert "turns over" in row["note"]


def test_two_fits_in_turn_are_one_fit_of_all(stored):
    first, second = basquin_tests(1, 20), basquin_tests(2, 20)
    both = {role: np.append(first[role], second[role]) for role in first}
    earlier = stored(fit_case(BASQUIN, **first))
    chained, whole = (
        fitted(fit_case(BASQUIN, **second) | {"prior": earlier})[0],
        fitted(fit_case(BASQUIN, **both))[0],
    )
    for name, row in whole.items():
        assert chained[name]["estimate"] == pytest.approx(row["estimate"], abs=0.15 * row["std"])
        assert chained[name]["std"] == close(row["std"], 0.1)
    other = fit_case(BASQUIN | {"reference_stress": "90 MPa"}, **second) | {"prior": earlier}
    assert "another law" in errors(other)[0].headline


def test_tests_that_count_twice_are_doubted_from_then_on(stored):
    first, second, third = (fit_case(BASQUIN, **basquin_tests(seed, 10)) for seed in (1, 2, 3))
    both = stored(second | {"prior": stored(first)})
    assert fitted(third | {"prior": both})[1]["status"] == "ok"
    twice = stored(first | {"prior": both})
    row = fitted(third | {"prior": twice})[0]["law.m"]
    assert (row["status"], "these same tests" in row["note"]) == ("warning", True)


def test_a_fit_with_priors_can_be_the_next_prior(stored):
    law = {"type": "basquin", "strength_coefficient": "fit", "b": "fit"}
    first, second = basquin_tests(1, 40), basquin_tests(2, 20)
    earlier = stored(fit_case(law | {"b": {"prior": normal(-0.2, 0.1)}}, **first))
    row = fitted(fit_case(law, **second) | {"prior": earlier})[0]["law.b"]
    x, y = (np.log(np.append(first[role], second[role])) for role in ("stress_amplitude", "life"))
    assert row["estimate"] == pytest.approx(1 / stats.linregress(x, y).slope, abs=0.3 * row["std"])


def test_a_prior_must_have_the_same_fixed_variables(stored):
    case = LAWS["formula"][0]
    first, second = (case | {"variables": case["variables"] | {"n": n}} for n in (5.5, 5))
    assert "differs in n" in errors(second | {"prior": stored(first)})[0].cause


@pytest.mark.parametrize(
    ("scatter", "words"),
    [({"log_std": 0.1}, "times as much as is stated"), ({"std": "fit"}, "negative life")],
)
def test_a_scatter_that_misleads_is_doubted(stored, scatter, words):
    law = stored(fit_case(BASQUIN, **basquin_tests(1)) | scatter)
    (row,) = probabilities(cycled(law), "form", at=[1e4])
    assert (row["status"], words in row["note"]) == ("warning", True)


@pytest.mark.parametrize("name", ["formula", "zhurkov"])
def test_creep_laws_give_back_their_tests(stored, name):
    case = LAWS[name][0]
    test, law = case["data"]["rows"][5], stored(case)
    hours = float(test["life"].split()[0]) / (3600 if name == "zhurkov" else 1)
    conditions = {key: test[key] for key in ("stress", "temperature")}
    made = assessment("creep_life", law, {"type": "hold", **conditions})
    assert outputs(made, at=["1 h"])["life", None] == close(hours, 1e-3)
    if name == "zhurkov":
        made = {"format": 1, "model": "zhurkov", "material": law, "loading": conditions}
        assert outputs(made)["life", None] == close(hours, 1e-3)
        made["loading"]["stress"] = {"mean": "150 MPa", "amplitude": "90 MPa", "period": "1 s"}
        assert "above 200 MPa" in analyse(made, "deterministic")["notes"][0]


@pytest.mark.parametrize(
    ("name", "case", "key"),
    [("paris", "edge_crack", "fatigue_growth"), ("norton", "creep_damage", "creep_strain")],
)
def test_rate_laws_act_as_if_written(stored, name, case, key):
    fit, (scale, m) = LAWS[name]
    written = fit["law"] | {"m": m, "C" if name == "paris" else "A": scale}
    made = shipped(case)
    found = [
        outputs(made | {"material": made["material"] | {key: law}}, inputs="median")
        for law in (stored(fit), written)
    ]
    assert found[0] == close(found[1], 2e-3)


def test_a_crack_that_grows_beyond_the_tests_is_doubted(stored):
    highest = STRESS.max() / 10  # ΔK of the tests, in MPa √m
    stress = 0.6 * highest / np.sqrt(np.pi * 1e-3)
    for limit, status in [("2 mm", "ok"), ("100 mm", "warning")]:
        case = crack(cycles(stress), geometry=WIDE | {"limit": limit})
        case["material"] = {"fatigue_growth": stored(LAWS["paris"][0])}
        assert analyse(case, "deterministic", inputs="median")["status"] == status


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: text.replace("law_format: 1", "law_format: 3"), "law_format"),
        (
            lambda text: text.replace("response: fatigue_life", "response: creep_life"),
            "another kind",
        ),
        (lambda text: "format: 1", "is not a fitted law"),
        (lambda text: text.replace("name: law.m", "name: law.n"), "has no estimate"),
    ],
)
def test_a_file_that_does_not_fit(stored, tmp_path, edit, words):
    law, path = stored(fit_case(BASQUIN, **basquin_tests(1))), tmp_path / "law.yaml"
    path.write_text(edit(path.read_text()))
    assert words in errors(cycled(law) | {"at": [1]})[0].headline


@pytest.mark.verify
def test_tutorial(cli, tmp_path):
    shutil.copytree(
        ROOT / "docs" / "guides" / "first_assessment",
        tmp_path,
        dirs_exist_ok=True,
        ignore=shutil.ignore_patterns("results"),
    )
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    first, second, *_ = re.findall(r"^cfcli (run \S+)", page, re.M)
    cli(*first.split())
    cli(*second.split())
    (row,) = json.loads((tmp_path / "results/pipe/result.json").read_text())["analyses"][
        "remaining"
    ]["tables"]["life"]
    assert row["status"] == "ok"
    assert row["remaining"] / 8766 == close(float(re.search(r"([\d.]+) more years", page)[1]), 0.02)

    # The exact predictive distribution under flat priors, by importance sampling.
    table = np.genfromtxt(tmp_path / "rupture_tests.csv", str, delimiter=",", skip_header=3)
    stress, heat, hours = table[:, 1:4].astype(float).T
    broke, y = table[:, 4] == "no", np.log(hours)

    def terms(stress, celsius):
        return np.stack(
            [1 + 0 * stress, 1 / (celsius + 273.15), np.log(stress) / (celsius + 273.15)], -1
        )

    x, rng = terms(stress, heat), np.random.default_rng(0)
    wide = stats.multivariate_t(np.zeros(4), df=4, seed=rng)
    z = wide.rvs(200_000)
    root = np.linalg.inv(np.linalg.qr(x[broke])[1])
    draws, s = (
        np.linalg.lstsq(x[broke], y[broke])[0] + 0.4 * z[:, :3] @ root.T,
        0.35 * np.exp(0.25 * z[:, 3:].clip(-40, 40)),
    )
    logs = np.where(
        broke, stats.norm.logpdf(y, draws @ x.T, s), stats.norm.logsf(y, draws @ x.T, s)
    )
    weights, medians = np.exp(logs.sum(axis=1) - wide.logpdf(z)), draws @ terms(np.array(75.0), 565)

    def survival(hours):
        return weights @ stats.norm.sf(np.log(hours), medians, s[:, 0])

    life = optimize.brentq(lambda t: survival(t) / survival(12 * 8766) - 0.99, 1e5, 1e7)
    assert row["life"] == close(life, 0.03)


def test_the_tested_stresses_end_at_the_highest_peak_of_any_one_test(stored):
    """The highest mean and the largest amplitude are of different tests, and peak at 200 MPa."""

    def cycled_tests(seed):
        mean, amplitude = np.resize([100.0, 140, 180], 9), np.resize([90.0, 40, 20], 9)
        hours = 1e-13 / 3600 * np.exp((344e3 - 400 * mean) / (8.314 * 900))
        hours *= np.exp(0.1 * np.random.default_rng(seed).standard_normal(9))
        hours /= np.i0(400 * amplitude / (8.314 * 900))
        law = {"type": "zhurkov", "activation_energy": "fit", "lethargy": "0.4 kJ/mol/MPa"}
        columns = {"stress": mean, "stress_amplitude": amplitude, "temperature": np.full(9, 900)}
        return fit_case(law, {"life": "h"}, **columns, life=hours)

    def tested(included):
        return yaml.safe_load(Path(included["include"]).read_text())["range"]["stress"]

    first = stored(cycled_tests(1))
    assert tested(first) == ["100 MPa", "200 MPa"]
    assert tested(stored(cycled_tests(2) | {"prior": first})) == ["100 MPa", "200 MPa"]
