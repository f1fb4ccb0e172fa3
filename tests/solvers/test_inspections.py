"""Results that are conditioned on inspections, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    column,
    normal,
    probabilities,
    run,
    shipped,
)
from support.inspection_oracle import (
    MEASURED_CRACK,
    MISSED_CRACK,
    NEW_CRACK,
    bent_wall,
    bent_wall_pf,
    surveyed_wall,
    surveys,
    wall_life,
    wall_pf,
    wall_posterior,
)

YEAR = 8766.0
WALL = wall_posterior([5, 10, 15], np.array([9.3, 8.4, 7.7]), 0.2)
WALL_PF = [2.731906e-10, 6.615580e-5, 0.1163429]
BIASED_PF = [1.258501e-7, 5.119315e-4, 0.1405095]
CRACK_PF = {
    0: (NEW_CRACK, [1.731529e-2, 3.997206e-2, 8.282541e-2], 8.64384),
    1: (MISSED_CRACK, [1.317491e-3, 7.010160e-3, 2.554955e-2], 15.49926),
    3: (MEASURED_CRACK, [2.378118e-7, 3.157609e-2, 0.3088820], 17.75125),
}


def growing(*entries, **changes):
    """A depth of rate · t, with ln rate standard normal about 0.1 mm/yr, and a limit of 6 mm."""
    rate = {"distribution": "lognormal", "median": "0.1 mm/yr", "log_std": 0.5}
    return {
        "format": 1,
        "model": "expression",
        "variables": {"rate": rate},
        "outputs": {"depth": "rate * t"},
        "limit_states": {"failure": {"output": "depth", "above": "6 mm"}},
        "inspections": [{"at": "10 yr", "output": "depth"} | each for each in entries],
        "at": ["40 yr"],
    } | changes


def growing_pf(likelihood, age=40.0, since=10.0, limit=6.0):
    """`likelihood` is a function of the depth at 10 years."""

    def mean(low):
        ends = [np.log(rate / 0.1) / 0.5 for rate in (low, 6 / since)]
        z = np.linspace(*ends, 200_001)
        return integrate.trapezoid(stats.norm.pdf(z) * likelihood(np.exp(0.5 * z)), z)

    return mean(limit / age) / mean(1e-3)


@pytest.mark.verify
def test_the_oracles_give_the_reference_values():
    assert [wall_pf(WALL, age, 15) for age in (22, 25, 30)] == close(WALL_PF, 1e-6)
    biased = wall_posterior([5, 10, 15], np.array([9.3, 8.4, 7.7]), 0.2, 0.15)
    assert [wall_pf(biased, age, 15) for age in (22, 25, 30)] == close(BIASED_PF, 1e-6)
    for crack, values, life in CRACK_PF.values():
        assert [crack.given(by=age) for age in (16, 20, 25)] == close(values, 2e-5)
        assert crack.given(by=life) == close(1e-3, 2e-5)


def test_thickness_surveys():
    analysis = run(shipped("thinning_surveys"))["updated"]
    tables = analysis["tables"]
    assert analysis["status"] == "ok"
    assert_estimates(tables["probability"], WALL_PF)
    assert all(row["upper"] - row["lower"] < 0.0203 * row["pf"] for row in tables["probability"])
    assert all("confirmed by" in row["note"] for row in tables["probability"])
    assert column(tables["probability"], "survived") == [15, 15, 15]
    rate = tables["updated_inputs"][1]
    assert (rate["variable"], rate["unit"], rate["prior_mean"]) == ("rate", "mm/yr", 0.12)
    assert (rate["mean"], rate["std"]) == close((0.148936, 0.018756), 3e-3)
    assert rate["q95"] == close(0.148936 + 1.644854 * 0.018756, 3e-3)
    prior = [stats.norm.cdf((5 - 10 + 0.12 * t) / np.hypot(0.3, 0.04 * t)) for t in (22, 25, 30)]
    assert column(tables["baseline"], "pf") == close(prior, 0.1)


@pytest.mark.verify
def test_each_reading_is_set_against_its_prediction_from_the_earlier_ones():
    rows = run(shipped("thinning_surveys"))["updated"]["tables"]["readings"][1:]
    ages, values = [5, 10, 15], np.array([9.3, 8.4, 7.7])
    for count, row in enumerate(rows):
        mean, covariance = wall_posterior(ages[:count], values[:count], 0.2)
        line = np.array([1.0, -ages[count]])
        predicted = stats.norm(line @ mean, np.sqrt(line @ covariance @ line + 0.2**2))
        assert (row["q05"], row["q50"]) == pytest.approx(predicted.ppf([0.05, 0.5]), abs=0.06)
        tail = 2 * min(predicted.cdf(values[count]), predicted.sf(values[count]))
        assert row["tail_probability"] == pytest.approx(tail, abs=0.06)


@pytest.mark.verify
@pytest.mark.parametrize("within_error", [False, True])
def test_one_variable_is_the_systematic_error_of_all_readings(within_error):
    case = shipped("thinning_surveys")
    case["variables"]["offset"] = normal("0 mm", "0.15 mm")
    for entry in case["inspections"]:
        (entry["error"] if within_error else entry)["bias"] = "offset"
    assert_estimates(probabilities(case, "auto"), BIASED_PF)


@pytest.mark.verify
def test_a_bias_that_each_entry_writes_is_its_own():
    case = shipped("thinning_surveys")
    for entry in case["inspections"]:
        entry["bias"] = normal("0 mm", "0.15 mm")
    wider = wall_posterior([5, 10, 15], np.array([9.3, 8.4, 7.7]), 0.25)
    assert_estimates(probabilities(case, "auto"), [wall_pf(wider, t, 15) for t in (22, 25, 30)])


@pytest.mark.verify
@pytest.mark.parametrize("entries", list(CRACK_PF))
def test_a_crack_that_is_missed_found_and_measured(entries):
    case, (_, values, life) = shipped("inspected_crack"), CRACK_PF[entries]
    case["inspections"] = case["inspections"][:entries]
    analysis = run(case)["updated"]
    assert analysis["status"] == "ok"
    assert_estimates(analysis["tables"]["probability"], values)
    assert_estimates(analysis["tables"]["life"], [life * YEAR], "life", 1e-6)
    if entries:
        (row,), since = analysis["tables"]["life"], 8 if entries == 1 else 14
        assert row["remaining"] == close(row["life"] - since * YEAR, 1e-12)


@pytest.mark.verify
@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_the_statistics_of_a_crack_are_conditioned(method):
    options = {"samples": 100_000} if method == "monte_carlo" else {}
    case = shipped("inspected_crack", at=["14 yr"])
    tables = analyse(case, method, seed=1, **options)["tables"]
    (depth,) = (row for row in tables["statistics"] if row["output"] == "depth")
    assert depth["mean"] == close(4.01256, 5e-3)
    # Each of these is a way for the part to fail, so the inspection rules them all out.
    assert {(row["pf"], row["upper"], row["status"]) for row in tables["probability"]} == {
        (0, 0, "ok")
    }


@pytest.mark.verify
@pytest.mark.parametrize(
    ("scatter", "values"),
    [(0.6, [2.021463e-2, 0.1040334]), ("independent", [5.876916e-3, 3.134298e-2])],
)
def test_a_replica_of_one_weld_tells_of_its_neighbour(scatter, values):
    case = shipped("inspected_welds")
    case["locations"]["scatter"] = scatter
    analysis = run(case)["updated"]
    rows = analysis["tables"]["probability"]
    assert analysis["status"] == "ok"
    assert_estimates([row for row in rows if row["limit_state"] == "outlet"], values)
    assert analysis["tables"]["ranking"][0]["location"] == "outlet"


@pytest.mark.verify_after(4)
@pytest.mark.parametrize(
    ("entry", "likelihood"),
    [
        (
            {"measured": "1.2 mm", "error": {"log_std": 0.2}, "bias": "0.1 mm"},
            lambda a: stats.norm.pdf(np.log(1.2 / (a + 0.1)), 0, 0.2),
        ),
        (
            {"measured": "0.05 in", "error": {"log10_std": 0.1}},
            lambda a: stats.norm.pdf(np.log10(1.27 / a), 0, 0.1),
        ),
        (
            {"found": True, "detection": {"type": "lognormal", "a50": "2 mm", "a90": "3 mm"}},
            lambda a: stats.norm.cdf(1.281552 * np.log(a / 2) / np.log(1.5)),
        ),
        (
            {
                "found": False,
                "detection": {"type": "exponential", "mean": "0.4 mm", "ceiling": 0.9},
            },
            lambda a: 1 - 0.9 * (1 - np.exp(-a / 0.4)),
        ),
        (
            {"found": True, "detection": {"type": "table", "rows": [["1 mm", 0], ["2 mm", 0.8]]}},
            lambda a: 0.8 * np.clip(a - 1, 0, 1),
        ),
        ({"below": "1.8 mm"}, lambda a: a < 1.8),
        ({"above": "1.499 mm", "below": "1.502 mm"}, lambda a: (a > 1.499) & (a < 1.502)),
        (
            {"above": "1 mm", "below": "1.3 mm", "error": {"std": "0.2 mm"}},
            lambda a: stats.norm.cdf(1.3, a, 0.2) - stats.norm.cdf(1, a, 0.2),
        ),
        (
            {"above": normal("1.2 mm", "0.1 mm")},
            lambda a: stats.norm.cdf(a, 1.2, 0.1),
        ),
    ],
)
def test_each_kind_of_entry(entry, likelihood):
    assert_estimates(probabilities(growing(entry), "auto"), [growing_pf(likelihood)], bias=5e-3)


@pytest.mark.verify
def test_a_random_error_is_learnt_with_the_height_of_its_density():
    std = {"distribution": "uniform", "lower": "0.05 mm", "upper": "1 mm"}
    case = growing({"measured": "1.3 mm", "error": {"std": std}})
    stds = np.linspace(0.05, 1, 96)
    truth = growing_pf(lambda a: integrate.simpson(stats.norm.pdf(1.3, a[:, None], stds), x=stds))
    assert_estimates(probabilities(case, "auto"), [truth])


def test_a_variable_can_be_measured_without_an_age():
    entry = {"variable": "rate", "measured": "0.13 mm/yr", "error": {"std": "0.02 mm/yr"}}
    (row,) = probabilities(growing(inspections=[entry]), "auto")
    assert_estimates([row], [growing_pf(lambda a: stats.norm.pdf(1.3, a, 0.2), since=0.1)])
    assert "survived" not in row


@pytest.mark.verify
def test_a_measured_variable_informs_one_that_is_correlated_with_it():
    case = growing(inspections=[{"variable": "hardness", "measured": 2, "error": {"std": 0.5}}])
    case["variables"]["hardness"] = normal(0, 1)
    case["correlations"] = [{"between": ["rate", "hardness"], "rho": -0.8, "space": "normal"}]
    mean, variance = -0.8 * 2 / 1.25, 1 - 0.64 / 1.25
    truth = stats.norm.sf(np.log(1.5) / 0.5, mean, np.sqrt(variance))
    assert_estimates(probabilities(case, "auto"), [truth])


def test_every_limit_state_has_the_same_evidence_and_survived_moves_it_on():
    case = growing({"measured": "1.3 mm", "error": {"std": "0.4 mm"}}, at=["20 yr", "40 yr"])
    case["limit_states"]["deep"] = {"output": "depth", "above": "3 mm"}
    rows = probabilities(case, "auto", survived="35 yr")

    def truth(age, limit):
        return growing_pf(lambda a: stats.norm.pdf(1.3, a, 0.4), age, 35, limit)

    assert rows[0]["pf"] == 0
    assert_estimates(rows[1:], [truth(40, 6), truth(20, 3), truth(40, 3)])
    assert {(row["survived"], row["survival_of"]) for row in rows} == {(35, "failure")}


@pytest.mark.verify
def test_without_a_limit_state_called_failure_an_inspection_says_nothing_of_survival():
    case = growing({"measured": "1.3 mm", "error": {"std": "0.4 mm"}}, at=["8 yr"])
    case["limit_states"] = {"deep": {"output": "depth", "above": "1 mm"}}
    tables = analyse(case, "auto", life_at=[0.99])["tables"]
    truth = growing_pf(lambda a: stats.norm.pdf(1.3, a, 0.4), 8, 0.1, 1)
    assert_estimates(tables["probability"], [truth])
    assert tables["life"][0]["remaining"] == close(tables["life"][0]["life"] - 10 * YEAR, 1e-12)


@pytest.mark.verify
def test_hazard_rates_and_lives_are_conditioned():
    case = shipped("thinning_surveys", at=["10 yr", "25 yr", "36 yr"])
    tables = analyse(case, "auto", hazard=True, life_at=[1e-9, 0.5])["tables"]
    before, *rows = tables["hazard"]
    rates = [
        -np.log1p(-wall_pf(WALL, row["stop"], row["start"])) / (row["stop"] - row["start"])
        for row in rows
    ]
    assert before["hazard"] == 0
    assert_estimates(rows, rates, "hazard")
    assert_estimates(tables["life"], [YEAR * wall_life(WALL, p, 15) for p in (1e-9, 0.5)], "life")


@pytest.mark.verify
def test_hundreds_of_precise_readings_down_to_1e_10():
    ages, values = surveys(300, 0.05)
    posterior = wall_posterior(ages, values, 0.05)
    at = [round(wall_life(posterior, target, 15), 3) for target in (1e-10, 0.1)]
    case = surveyed_wall(ages, values, 0.05, at=["20 yr", *(f"{age} yr" for age in at)])
    analysis = analyse(case, "auto")
    remote, *rows = analysis["tables"]["probability"]
    assert analysis["status"] == "ok"
    assert (remote["pf"], remote["lower"]) == (0, 0)
    assert wall_pf(posterior, 20, 15) < remote["upper"] < 1.1e-20
    assert_estimates(rows, [wall_pf(posterior, age, 15) for age in at])


@pytest.mark.verify
def test_a_posterior_on_a_thin_bent_ridge():
    ages, values = surveys(20, 0.01)
    rows = probabilities(bent_wall(ages, values, 0.01, [26, 33]), "auto")
    assert_estimates(rows, [bent_wall_pf(ages, values, 0.01, age) for age in (26, 33)])


@pytest.mark.verify
def test_a_posterior_with_two_modes_whose_minor_one_fails():
    case = growing(
        at=[5], inspections=[{"output": "square", "measured": 4, "error": {"std": 0.05}}]
    )
    case["variables"] = {"a": normal(0.5, 1), "b": normal(0, 1)}
    case["outputs"] = {"square": "a^2", "load": "t - a + b"}
    case["limit_states"] = {"failure": {"output": "load", "above": 10}}
    a = np.linspace(-3, 3, 60_001)
    weights = stats.norm.pdf(a, 0.5) * stats.norm.pdf(4, a * a, 0.05)
    assert_estimates(probabilities(case, "auto"), [weights @ stats.norm.sf(5 + a) / weights.sum()])


def test_monte_carlo_weights_its_samples_and_says_how_many_count():
    analysis = analyse(shipped("thinning_surveys"), "monte_carlo", samples=200_000, seed=1)
    rarest, _, common = analysis["tables"]["probability"]
    assert_estimates([common], WALL_PF[2:])
    assert rarest["status"] == "warning"
    assert rarest["lower"] < WALL_PF[0] < rarest["upper"]
    # For a Gaussian likelihood, the square of its mean over its mean square has a closed form.
    design, values = np.array([[1, -5], [1, -10], [1, -15]]), [9.3, 8.4, 7.7]
    spread = design @ np.diag([0.09, 0.0016]) @ design.T
    first, second = (
        stats.multivariate_normal(design @ [10, 0.12], spread + v * np.eye(3)).pdf(values) * v**1.5
        for v in (0.04, 0.02)
    )
    (size,) = analysis["tables"]["effective_samples"]
    assert size["effective"] == close(200_000 * (2 * np.pi) ** 1.5 * first**2 / second, 0.02)
    assert "histogram" in analysis["tables"]


@pytest.mark.verify
@pytest.mark.parametrize("method", ["monte_carlo", "importance_sampling"])
def test_a_target_cov_is_met(method):
    case = shipped("thinning_surveys", at=["30 yr"])
    (row,) = probabilities(case, method, target_cov=0.005, seed=2)
    assert_estimates([row], WALL_PF[2:])
    assert row["upper"] - row["lower"] < 0.02 * row["pf"]


@pytest.mark.verify
def test_a_budget_that_is_too_small_gives_a_warning():
    rows = probabilities(shipped("thinning_surveys"), "auto", tolerance=1e-4, max_evaluations=9000)
    assert all("tolerance_not_met" in row["note_codes"] for row in rows)


def test_an_outlier_is_named_and_marks_every_result():
    case = shipped("thinning_surveys")
    case["inspections"][2]["measured"] = "6.2 mm"
    analysis = analyse(case, "auto")
    assert column(analysis["tables"]["readings"], "status") == ["ok", "ok", "ok", "warning"]
    mean, covariance = wall_posterior([5, 10], np.array([9.3, 8.4]), 0.2)
    line = np.array([1.0, -15])
    tail = 2 * stats.norm.cdf(6.2, line @ mean, np.sqrt(line @ covariance @ line + 0.04))
    assert analysis["tables"]["readings"][3]["tail_probability"] == close(tail, 0.7)
    for row in analysis["tables"]["probability"]:
        assert row["status"] == "warning"
        assert "contradicts inspections.2" in row["note"]


@pytest.mark.verify
def test_readings_that_scatter_more_than_their_error_are_noticed():
    ages = np.arange(1, 31) / 2
    case = surveyed_wall(ages, (10 - 0.13 * ages + 0.18 * (-1) ** np.arange(30)).round(3), 0.1)
    analysis = analyse(case | {"at": ["36 yr"]}, "auto")
    assert set(column(analysis["tables"]["readings"], "status")) == {"ok"}
    assert "miss their predictions" in analysis["tables"]["probability"][0]["note"]


@pytest.mark.verify
def test_readings_that_creep_into_the_tail_of_an_input_are_noticed():
    ages = np.arange(1, 21) / 2
    analysis = analyse(surveyed_wall(ages, 10 - 0.32 * ages, 0.2, at=["16 yr"]), "auto")
    assert "put rate 4." in analysis["tables"]["probability"][0]["note"]


def test_a_survival_that_the_model_hardly_allows_is_a_contradiction():
    analysis = analyse(growing({"at": "500 yr", "above": "1 mm"}, at=["520 yr"]), "auto")
    (row,) = analysis["tables"]["probability"]
    survival = [stats.norm.cdf(np.log(60 / age) / 0.5) for age in (500, 520)]
    assert row["pf"] == close(1 - survival[1] / survival[0], 0.02)
    assert "contradicts the part's survival" in row["note"]


def test_a_case_without_any_random_input():
    case = growing({"measured": "1.1 mm", "error": {"std": "0.2 mm"}}, at=["50 yr", "70 yr"])
    rows = probabilities(case | {"variables": {"rate": "0.1 mm/yr"}}, "auto")
    assert [(row["pf"], row["status"]) for row in rows] == [(0, "ok"), (1, "ok")]


def test_a_margin_that_is_not_a_number_is_reported():
    case = growing({"measured": "1.3 mm", "error": {"std": "0.4 mm"}})
    case["variables"]["z"] = normal(2, 1)
    case["outputs"]["odd"] = "depth * sqrt(z) * sqrt(1 / z)"
    case["limit_states"] = {"deep": {"output": "odd", "above": "6 mm"}}
    (row,) = probabilities(case, "auto")
    assert (row["status"], "not_a_number" in row["note_codes"]) == ("warning", True)


@pytest.mark.verify
@pytest.mark.parametrize("name", ["three", "sharp", "bent", "plain"])
def test_the_bounds_hold_over_200_seeds(name):
    method, options, (ages, values) = "auto", {}, surveys(300 if name == "sharp" else 20, 0.02)
    case, truths = shipped("thinning_surveys"), WALL_PF
    if name == "sharp":
        posterior = wall_posterior(ages, values, 0.02)
        at = [round(wall_life(posterior, target, 15), 3) for target in (1e-10, 0.1)]
        case = surveyed_wall(ages, values, 0.02, at=[f"{age} yr" for age in at])
        truths = [wall_pf(posterior, age, 15) for age in at]
    elif name == "bent":
        case = bent_wall(ages, values, 0.02, [25.5, 33])
        truths = [bent_wall_pf(ages, values, 0.02, age) for age in (25.5, 33)]
    elif name == "plain":
        method, options, case["at"] = "monte_carlo", {"samples": 50_000}, ["27 yr", "30 yr"]
        truths = [wall_pf(WALL, age, 15) for age in (27, 30)]
    runs = [probabilities(case, method, seed=seed, **options) for seed in range(200)]
    held = np.mean(
        [
            [r["lower"] <= t <= r["upper"] for r, t in zip(rows, truths, strict=True)]
            for rows in runs
        ],
        axis=0,
    )
    trusted = np.mean([row["status"] == "ok" for rows in runs for row in rows])
    print(f"bounds held: {held}; ok: {trusted}")
    assert held.min() >= 0.9
    assert trusted >= 0.98


@pytest.mark.verify
@pytest.mark.parametrize(("age", "suggests_spots"), [("10 yr", True), ("11 yr", False)])
def test_readings_of_one_date_that_disagree_suggest_several_spots(age, suggests_spots):
    error = {"error": {"std": "0.1 mm"}}
    case = growing({"measured": "1 mm"} | error, {"measured": "2 mm", "at": age} | error)
    notes = analyse(case, "auto", at=["30 yr"], tolerance=0.1)["note_details"]
    fixes = [note["fix"] for note in notes if note["code"] == "contradicted_by_inspection"]
    assert {"different spots" in fix for fix in fixes} == {suggests_spots}
