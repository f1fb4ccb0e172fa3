"""Fits against least squares and synthetic truths."""

import numpy as np
import pytest
from scipy import stats

from support.fit_cases import (
    BASQUIN,
    HEAT,
    LARSON_MILLER,
    LAWS,
    NOISE,
    STRESS,
    basquin_tests,
    estimates,
    fit_case,
    fitted,
    zhurkov_creep,
)
from support.helpers import close, column, errors, normal


def test_errors_and_predictions_are_those_of_least_squares():
    tests = basquin_tests(1, 10)
    x, y = -np.log(tests["stress_amplitude"] / 100), np.log(tests["life"])
    line = stats.linregress(x, y)
    found, analysis = fitted(
        fit_case(BASQUIN, **tests) | {"predict": [{"stress_amplitude": "100 MPa"}]}
    )
    residuals = y - line.intercept - line.slope * x
    assert column(found.values(), "estimate") == close(
        [np.exp(line.intercept), line.slope, residuals.std()], 1e-6
    )
    assert found["law.m"]["std"] == close(line.stderr * np.sqrt(0.8), 1e-4)
    t = stats.t.ppf(0.95, 8)
    assert found["law.m"]["q95"] - line.slope == close(t * line.stderr, 0.02)
    assert column(analysis["tables"]["residuals"], "residual") == close(
        residuals / residuals.std(), 1e-4
    )
    row = analysis["tables"]["predictions"][-1]
    one_more = np.hypot(line.intercept_stderr, residuals.std(ddof=2))
    assert np.log(row["median"] / np.array([row["median_q05"], row["q05"]])) == close(
        [t * line.intercept_stderr, t * one_more], 0.03
    )


@pytest.mark.verify
@pytest.mark.parametrize("repeats", [12, 400])
def test_intervals_cover_the_truth_behind_censored_tests(repeats):
    covered = np.zeros(3)
    for seed in range(repeats):
        found, _ = fitted(fit_case(BASQUIN, **basquin_tests(seed, stop=1.5e5)))
        covered += [
            r["q05"] < truth < r["q95"]
            for r, truth in zip(found.values(), [1e5, 5, 0.5], strict=True)
        ]
    print(covered / repeats)
    assert np.abs(covered / repeats - 0.9).max() < 3 * np.sqrt(0.09 / repeats)


@pytest.mark.verify_after(3)
@pytest.mark.parametrize("name", LAWS)
def test_each_law_from_its_own_start(name):
    case, truth = LAWS[name]
    assert estimates(case)[:-1] == close(truth, 5e-3)


def test_a_formulas_multiplier_has_the_interval_of_least_squares():
    case = LAWS["formula"][0]
    logs = np.log(0.02 * STRESS**-5.5) + 33000 / HEAT + 3000 * np.log(NOISE)
    data = fit_case({}, {"life": "h"}, stress=STRESS, temperature=HEAT, life=np.exp(logs))["data"]
    terms = np.column_stack([np.ones(12), np.log(STRESS), 1 / HEAT])
    line, (squares,), *_ = np.linalg.lstsq(terms, logs)
    error = np.sqrt(squares / 9 * np.linalg.inv(terms.T @ terms)[0, 0])
    row = fitted(case | {"data": data})[0]["variables.a"]
    assert row["status"] == "ok"
    assert np.log([row["q05"], row["q95"]]) == pytest.approx(
        stats.t(9, line[0], error).ppf([0.05, 0.95]), abs=0.03 * error
    )


def test_a_slope_that_only_its_sign_bounds_is_doubted():
    lives = 1e5 * np.exp(0.5 * np.random.default_rng(1).standard_normal(15))
    row = fitted(fit_case(BASQUIN, stress_amplitude=100 + np.arange(15) / 100, life=lives))[0]
    assert row["law.m"]["status"] == "warning"
    assert "hardly determine law.m" in row["law.m"]["note"]


@pytest.mark.verify
def test_a_posterior_that_peaks_at_an_end_of_its_prior():
    tests = basquin_tests(1, 15)
    line = stats.linregress(-np.log(tests["stress_amplitude"]), np.log(tests["life"]))
    prior = {"distribution": "uniform", "lower": 3, "upper": float(line.slope - line.stderr)}
    case = fit_case(BASQUIN | {"m": {"prior": prior}}, **tests)
    found, analysis = fitted(case, "mcmc", seed=1, steps=600)
    slope = stats.t(13, line.slope, line.stderr)
    mean = slope.expect(lb=3, ub=prior["upper"], conditional=True)
    assert found["law.m"]["estimate"] == pytest.approx(mean, abs=0.15 * found["law.m"]["std"])
    assert "law.m is held back by an end of its prior" in analysis["notes"]


@pytest.mark.verify
def test_a_prior_that_ends_at_zero_holds_back_no_constant_far_below_it():
    logs = (30_000 - 5000 * np.log10(STRESS)) / HEAT - 20
    lives = 10 ** (logs + 0.05 * np.random.default_rng(1).standard_normal(logs.size))
    prior = normal(-4000, 2000) | {"upper": 0}
    law = LARSON_MILLER | {"C": 20, "coefficients": ["fit", {"prior": prior}]}
    case = fit_case(law, {"life": "h"}, stress=STRESS, temperature=HEAT, life=lives)
    found, analysis = fitted(case, "mcmc", seed=1, steps=300)
    assert found["law.coefficients.1"]["estimate"] == close(-5000, 0.1)
    assert not any("held back" in note for note in analysis["notes"])


def test_a_table_keeps_a_level_that_is_out_of_order():
    tests = basquin_tests(3, 20)
    tests["life"][1::5] *= 20
    rows = fitted(fit_case({"type": "table"}, **tests))[1]["tables"]["predictions"]
    assert column(rows, "median") == close(stats.gmean(tests["life"].reshape(4, 5)), 1e-5)


def test_lognormal_lives_by_level():
    tests = basquin_tests(3, 20)
    logs = np.log(tests["life"]).reshape(4, 5)
    found = estimates(fit_case({"type": "table"}, **tests) | {"log_std": "by_level"})
    assert found == close([*np.exp(logs.mean(axis=0)), *logs.std(axis=0)], 1e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"stress_amplitude": np.full(30, 120.0)}, "one stress_amplitude level"),
        ({"runout": np.ones(30)}, "all the tests are run-outs"),
        ({"runout": np.arange(30) > 1}, "2 failures are too few"),
        ({"runout": np.arange(30) % 5 != 4}, "cannot determine"),
    ],
)
@pytest.mark.parametrize("method", ["maximum_likelihood", "mcmc"])
def test_data_that_determine_too_little(change, words, method):
    found, analysis = fitted(fit_case(BASQUIN, **basquin_tests(1) | change), method)
    assert (analysis["status"], found["law.m"]["estimate"], analysis["files"]) == (
        "failed",
        None,
        {},
    )
    assert words in analysis["notes"][0]


def test_short_chains_are_never_ok_and_a_seed_repeats():
    first, again = (fitted(zhurkov_creep(), "mcmc", seed=2, steps=20)[1] for _ in range(2))
    tables = first["tables"]
    assert set(column(tables["parameters"] + tables["predictions"], "status")) == {"warning"}
    assert "the chains have not converged" in first["files"]["law.yaml"]
    assert tables["posterior"] == again["tables"]["posterior"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"law": BASQUIN | {"m": normal(5, 1)}}, "law.m is random"),
        ({"law": BASQUIN | {"m": 5, "reference_life": 1e5}, "log_std": 0.5}, "has nothing to fit"),
        ({"law": LARSON_MILLER | {"coefficients": ["fit"]}}, 'lacks "stress"'),
        ({"analyses": {"a": {"method": "form"}}}, "does not apply"),
        ({"predict": [{"stress_amplitude": 100}]}, "has no unit"),
    ],
)
def test_refusals(change, words):
    assert any(
        words in each.headline for each in errors(fit_case(BASQUIN, **basquin_tests(1)) | change)
    )
