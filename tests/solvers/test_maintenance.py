"""Planned inspections, and the plans that find their dates, against quadrature."""

import re

import numpy as np
import pytest
from scipy import stats

from cfcli.report.answers.sentences import answers_of

from support.helpers import analyse, assert_estimates, close, column, probabilities, run, shipped
from support.inspection_oracle import MISSED_CRACK, NEW_CRACK, removal

YEAR = 8766.0
MAINTAINED = {
    "replace": ([9.151669e-5, 1.574982e-4], 0.190655),
    "retire": ([9.097884e-5, 1.396663e-4], 0.182917),
}
PLAN = [15.49926, 23.29994]
COSTS = [165.651, 39.539, 15.177, 11.010, 10.869, 11.640, 12.623]
PRICES = {"inspection": 1, "repair": 20, "failure": 2000}


def crack(*, is_new=False, **maintenance):
    case = shipped("maintained_crack")
    merged = case["maintenance"] | maintenance
    case["maintenance"] = {key: value for key, value in merged.items() if value is not None}
    return case | ({"inspections": []} if is_new else {})


def quick_crack(**options):
    """The same crack in closed form, which is some ten times as quick."""
    case = crack(**options)
    size = {"distribution": "lognormal", "median": 1, "log_std": 0.5}
    median = 5e-9 * float(1.12 * 60 * np.sqrt(np.pi / 1000)) ** 3 * 1e5 / 2
    rate = {"distribution": "lognormal", "median": f"{median} / yr", "log_std": 0.5}
    return {key: case[key] for key in ("format", "inspections", "maintenance", "at")} | {
        "model": "expression",
        "variables": {"size": size, "rate": rate},
        "outputs": {"root": "size^-0.5 - rate * t", "depth": "1 mm / max(root, 0.1)^2"},
        "limit_states": {"failure": {"output": "root", "below": 20**-0.5}},
    }


@pytest.mark.verify
def test_the_oracle_gives_the_reference_values():
    for action, (values, removals) in MAINTAINED.items():
        found = [
            MISSED_CRACK.maintained([12, 16, 20], t, replaces=action == "replace") for t in (16, 25)
        ]
        assert [found[0][0], *found[1]] == close([*values, removals], 3e-5)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(("action", "build"), [("retire", quick_crack), ("replace", crack)])
def test_the_probability_and_the_removals_under_a_plan(action, build):
    analysis = analyse(build(action=action), "auto", seed=1, limit_states=["failure"])
    tables, (values, removals) = analysis["tables"], MAINTAINED[action]
    assert analysis["status"] == "ok"
    assert_estimates(tables["probability"], values)
    assert column(tables["maintenance"], "inspections") == [1, 3]
    assert_estimates(tables["maintenance"][1:], [removals], "removals")
    unmaintained = [row["pf"] for row in tables["baseline"] if row["without"] == "maintenance"]
    assert unmaintained == close([1.317491e-3, 2.554955e-2], 0.1)


@pytest.mark.verify
def test_an_interval_counts_from_the_last_inspection_and_gives_lives_and_hazards():
    case = quick_crack(at=None, every="4 yr") | {"at": ["22 yr"]}
    tables = analyse(case, "auto", tolerance=0.03, life_at=[1.2e-4], hazard=True)["tables"]

    def truth(age):
        return MISSED_CRACK.maintained([12, 16, 20, 24, 28], age, replaces=True)[0]

    assert_estimates(tables["probability"], [truth(22)])
    (life,), (hazard,) = tables["life"], tables["hazard"]
    assert life["status"] == "ok"
    assert truth(life["life"] / YEAR) == close(1.2e-4, 0.05)
    rate = (truth(hazard["stop"]) - truth(hazard["start"])) / (hazard["stop"] - hazard["start"])
    assert_estimates([hazard], [rate], "hazard")


@pytest.mark.verify
def test_monte_carlo_under_maintenance():
    case = quick_crack(is_new=True, at=["10 yr", "17 yr"], repair_above="6 mm") | {"at": ["25 yr"]}
    tables = analyse(case, "monte_carlo", samples=200_000, seed=1)["tables"]

    def remove(depth):
        return stats.norm.sf(6, depth, 0.7) / (1 + (2 / depth) ** np.log2(9))

    pf, removals = NEW_CRACK.maintained([10, 17], 25, replaces=True, remove=remove)
    assert_estimates(tables["probability"], [pf])
    assert_estimates(tables["maintenance"], [removals], "removals")


def lifetime(**changes):
    """A part whose life is lognormal, with a median of 40 years at 100 MPa."""
    case = shipped("inspected_welds", inspections=[], at=["30 yr"])
    del case["locations"]
    return case | changes


def life_cdf(years, median=40.0):
    return stats.norm.cdf(np.log(years / median) / 0.5)


def test_a_new_part_sees_only_the_future_of_the_loading():
    past = {"blocks": [{"type": "hold", "stress": "200 MPa", "duration": "5 yr"}]}
    future = {"blocks": [{"type": "hold", "stress": "100 MPa"}]}
    case = lifetime(loading={"past": past, "future": future}, maintenance={"at": ["12 yr"]})
    tables = analyse(case, "auto")["tables"]
    first = life_cdf(2 * 5 + 7)
    assert_estimates(tables["probability"], [first + (1 - first) * life_cdf(18)])
    assert_estimates(tables["maintenance"], [1 - first], "removals")


def test_renewal_at_fixed_intervals_after_an_age_survived():
    case = lifetime(maintenance={"every": "10 yr"}, at=["40 yr"])
    tables = analyse(case, "auto", survived="5 yr")["tables"]
    first = (1 - life_cdf(15)) / (1 - life_cdf(5))
    lasting = first * np.cumprod([1, 1 - life_cdf(10), 1 - life_cdf(10), 1 - life_cdf(5)])
    assert_estimates(tables["probability"], [1 - lasting[-1]])
    assert_estimates(tables["maintenance"], [lasting[:3].sum()], "removals")


@pytest.mark.verify
def test_limit_states_without_failure_or_without_an_age():
    case = lifetime(model="expression", maintenance={"every": "10 yr", "action": "retire"})
    del case["material"], case["loading"]
    case["variables"] = {"span": {"distribution": "lognormal", "median": "40 yr", "log_std": 0.5}}
    case["outputs"] = {"left": "span - t", "life": "span"}
    case["limit_states"] = {"worn": {"output": "left", "below": "0 yr"}}
    truth = (life_cdf(25) - life_cdf(15)) / (1 - life_cdf(15))
    assert_estimates(probabilities(case, "auto", survived="15 yr"), [truth])
    case["limit_states"] = {"failure": case["limit_states"]["worn"]}
    case["limit_states"]["short"] = {"output": "life", "below": "25 yr"}
    assert_estimates(probabilities(case, "auto", survived="15 yr"), [truth, truth])


@pytest.mark.verify
def test_a_perfect_inspection_leaves_only_the_first_interval():
    maintenance = {"every": "10 yr", "output": "damage", "repair_above": 0.3, "action": "retire"}
    assert_estimates(probabilities(lifetime(maintenance=maintenance), "auto"), [life_cdf(10)])


@pytest.mark.verify
def test_a_part_that_has_failed_elsewhere_is_not_removed():
    case = shipped("inspected_welds", inspections=[], at=["50 yr"])
    case["locations"] = {"scatter": "independent", "list": [{"name": "a"}, {"name": "b"}]}
    case["maintenance"] = {"at": ["30 yr"], "output": "damage", "location": "a"}
    case["maintenance"] |= {"repair_above": 0.6, "action": "retire"}
    rows = probabilities(case, "auto", limit_states=["a", "b"])
    early, late = life_cdf(30), life_cdf(50)
    assert_estimates(rows, [early + (late - early) * early, late - (late - early) ** 2])


def test_a_wall_is_repaired_below_a_thickness():
    case = shipped("thinning_surveys", inspections=[], at=["30 yr"])
    case["variables"]["new_wall"] = "10 mm"
    case["maintenance"] = {"at": "15 yr", "output": "wall", "repair_below": "7 mm"}
    case["maintenance"] |= {"error": {"std": "0.3 mm"}, "action": "retire"}
    rates = np.linspace(5 / 30, 0.5, 100_001)
    kept = np.where(rates < 5 / 15, stats.norm.sf(7, 10 - 15 * rates, 0.3), 1)
    truth = np.trapezoid(stats.norm.pdf(rates, 0.12, 0.04) * kept, rates)
    assert_estimates(probabilities(case, "auto"), [truth])


@pytest.mark.verify
def test_the_latest_dates():
    case = shipped("maintained_crack")
    analysis = run(case | {"analyses": {"due": case["analyses"]["due"]}})["due"]
    rows = analysis["tables"]["plan"]
    assert analysis["status"] == "ok"
    assert_estimates(rows, PLAN, "at")
    assert column(rows, "inspection") == [1, 2]
    assert all(row["upper"] - row["lower"] < 0.2 and row["at_unit"] == "yr" for row in rows)
    with_it, without = (MISSED_CRACK.in_service(dates, *PLAN) for dates in (PLAN[:1], []))
    assert rows[0]["prevented"] == close(1 - with_it / without, 0.01)


@pytest.mark.verify
def test_a_long_plan_for_a_rare_target():
    analysis = analyse(quick_crack(is_new=True), "inspection_plan", pf_between=1e-6, until="12 yr")
    assert_estimates(analysis["tables"]["plan"], NEW_CRACK.plan(1e-6, 12), "at")


def test_no_inspection_is_needed():
    analysis = analyse(
        quick_crack(), "inspection_plan", pf_between=0.05, require={"due_after": "20 yr"}
    )
    assert "plan" not in analysis["tables"]
    assert analysis["tables"]["plan_span"][0]["until"] == 25
    assert (analysis["status"], analysis["require"]["met"]) == ("ok", True)


@pytest.mark.parametrize(("limit", "is_met"), [("15.4 yr", True), ("15.5 yr", False)])
def test_require_judges_the_lower_bound_of_the_first_date(limit, is_met):
    options = {"pf_between": 1e-3, "until": "20 yr", "require": {"due_after": limit}}
    assert analyse(quick_crack(), "inspection_plan", **options)["require"]["met"] == is_met


@pytest.mark.verify
@pytest.mark.parametrize("target", [5e-3, 2e-5])
def test_a_technique_that_is_too_weak_is_said_to_be(target):
    blind = {"type": "log_logistic", "a50": "60 mm", "a90": "90 mm"}
    options = {"pf_between": target, "tolerance": 0.05}
    analysis = analyse(quick_crack(detection=blind), "inspection_plan", **options)
    last = analysis["tables"]["plan"][-1]
    assert (last["status"], "weak_inspection" in last["note_codes"]) == ("warning", True)
    assert ("for any plan" in last["note"]) == (target < 1e-3)


@pytest.mark.verify
def test_the_cheapest_number_of_inspections():
    case = quick_crack(is_new=True, action="retire")
    analysis = analyse(case, "inspection_plan", costs=PRICES, until="25 yr")
    rows = analysis["tables"]["costs"]
    assert analysis["status"] == "ok"
    assert_estimates(rows[:7], COSTS, "cost", 1e-4)
    assert [row["inspections"] for row in rows if row["cheapest"]] == [4]
    assert column(analysis["tables"]["plan"], "at") == [5, 10, 15, 20]
    parts = [rows[4][f"{name}_cost"] for name in PRICES]
    assert sum(parts) == close(rows[4]["cost"], 1e-9)
    assert parts[1] == close(
        20 * NEW_CRACK.maintained([5, 10, 15, 20], 25, replaces=False)[1], 0.03
    )


@pytest.mark.verify
@pytest.mark.parametrize("rate", ["5 %", "0.05 / yr"])
def test_costs_with_replacement_are_discounted_to_the_last_inspection(rate):
    options = {"costs": PRICES | {"inspection": 15}, "discount_rate": rate, "until": "24 yr"}
    rows = analyse(quick_crack(), "inspection_plan", **options)["tables"]["costs"]

    def failing(part, passed, after, by, start):
        return 2000 * part.in_service(passed, after, by, lambda _, life: 1.05 ** (start - life))

    found = MISSED_CRACK.in_service([], 16, then=lambda depth, _: removal(depth(16)))
    at_the_date = 15 * MISSED_CRACK.given(after=16) + found * (20 + failing(NEW_CRACK, [], 0, 8, 0))
    one = failing(MISSED_CRACK, [], 8, 16, 8) + failing(MISSED_CRACK, [16], 16, 24, 8)
    truths = [failing(MISSED_CRACK, [], 8, 24, 8), one + at_the_date / 1.05**8]
    assert_estimates(rows[:2], truths, "cost", 1e-3)


@pytest.mark.verify
def test_a_plan_in_cycles_that_removes_every_part_has_one_date():
    case = quick_crack(is_new=True) | {"at": [2500], "maintenance": {}}
    case["variables"]["rate"]["median"] = float(case["variables"]["rate"]["median"][:-5]) / 100
    analysis = analyse(case, "inspection_plan", pf_between=1e-3)
    assert analysis["status"] == "ok"
    assert_estimates(analysis["tables"]["plan"], [864.384], "at")


def thinning(repair_above="4.4 mm", action="retire", **changes):
    """A wall that reaches `tmin` at a median of 40 years, and fails at twice that age."""
    return {
        "format": 1,
        "model": "expression",
        "variables": {"rate": {"distribution": "lognormal", "median": "0.1 mm/yr", "log_std": 0.5}},
        "outputs": {"depth": "rate * t"},
        "limit_states": {
            "failure": {"output": "depth", "above": "8 mm"},
            "tmin": {"output": "depth", "above": "4 mm"},
        },
        "maintenance": {"output": "depth", "repair_above": repair_above, "action": action},
    } | changes


def life_quantile(probability):
    return 40 * np.exp(0.5 * stats.norm.ppf(probability))


def plan_for_tmin(case, **options):
    return analyse(case, "inspection_plan", limit_state="tmin", seed=1, tolerance=0.03, **options)


def test_a_plan_says_how_likely_the_part_is_to_pass_an_inspection():
    options = {"pf_between": 0.01, "until": "30 yr", "seed": 1, "tolerance": 0.05}
    analysis = analyse(thinning("2 mm"), "inspection_plan", **options)
    (row,) = analysis["tables"]["plan"]
    kept = stats.norm.cdf(np.log(20 / row["at"]) / 0.5)  # The median reaches 2 mm at 20 yr.
    assert row["in_service"] == close(kept, 0.05)
    (answer,) = answers_of({"analyses": {"a": analysis}})
    share = re.search(r"The part is (\d+)% likely to be out of service after that", answer.text)
    assert int(share[1]) / 100 == close(1 - kept, 0.05)


def test_an_intact_part_may_be_past_a_limit_state_that_is_not_fatal():
    options = {"pf_between": 0.1, "until": "32 yr", "require": {"due_after": "30.5 yr"}}
    analysis = plan_for_tmin(thinning(), survived="30 yr", **options)
    (row,) = analysis["tables"]["plan"]
    assert (row["at"], row["status"], row["note_codes"]) == (30, "warning", "failed_from_the_start")
    reached = (life_cdf(30) - life_cdf(15)) / (1 - life_cdf(15))
    assert float(row["note"].split("about ")[1].split()[0]) == close(reached, 0.1)
    assert not analysis["require"]["met"]


def test_parts_past_a_limit_state_that_is_not_fatal_count_in_every_interval():
    """An inspection at t keeps the parts that reach `tmin` after t / 1.1."""
    rows = plan_for_tmin(thinning(), survived="20 yr", pf_between=0.2, until="35 yr")["tables"]
    first = life_quantile(0.2 + 0.8 * life_cdf(10))
    second = life_quantile(0.2 + 0.8 * life_cdf(first / 1.1))
    assert_estimates(rows["plan"], [first, second], "at")


@pytest.mark.verify
def test_a_way_to_failure_has_not_been_reached_by_an_intact_part():
    states = thinning()["limit_states"]
    states |= {"hole": states["failure"], "failure": {"any": ["tmin", "hole"]}}
    options = {"survived": "30 yr", "pf_between": 0.1, "until": "35 yr"}
    rows = plan_for_tmin(thinning("3 mm", limit_states=states), **options)["tables"]["plan"]
    assert_estimates(rows, [life_quantile(0.1 + 0.9 * life_cdf(30))], "at")


@pytest.mark.verify
def test_without_a_failure_only_survived_says_that_the_limit_state_is_not_reached():
    vague = {"at": "30 yr", "output": "depth", "measured": "3 mm", "error": {"std": "1000 mm"}}
    case = thinning("3 mm", inspections=[vague])
    del case["limit_states"]["failure"]
    options = {"pf_between": 0.1, "until": "35 yr"}
    (row,) = plan_for_tmin(case, **options)["tables"]["plan"]
    assert (row["at"], '"survived"' in row["note"]) == (30, True)
    rows = plan_for_tmin(case, survived="30 yr", **options)["tables"]["plan"]
    assert_estimates(rows, [life_quantile(0.1 + 0.9 * life_cdf(30))], "at")


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("action", ["retire", "replace"])
def test_the_costs_of_a_limit_state_that_is_not_fatal(action):
    """At 35 years, a part has failed if its age at `tmin` is under 17.5, and is removed to 31.8."""
    case = thinning(action=action)
    prices = {"inspection": 10, "repair": 50, "failure": 100}
    tables = plan_for_tmin(case, survived="30 yr", costs=prices, until="40 yr")["tables"]

    def share(early, late):
        return (life_cdf(late) - life_cdf(early)) / (1 - life_cdf(15))

    reaching = 100 * share(15, 40)  # The inspection removes only parts that have reached it.
    new_part = 100 * life_cdf(5) * (action == "replace")
    upkeep = 10 * share(17.5, np.inf) + (50 + new_part) * share(17.5, 35 / 1.1)
    assert_estimates(tables["costs"][:2], [reaching, reaching + upkeep], "cost")
    assert tables["plan_span"][0]["note_codes"] == "failed_from_the_start"


@pytest.mark.verify
@pytest.mark.parametrize("name", ["replace", "retire", "plan"])
def test_the_bounds_hold_over_200_seeds(name):
    held = []
    for seed in range(200):
        if name == "plan":
            options = {"seed": seed, "pf_between": 1e-3}
            rows, truths = (
                analyse(quick_crack(), "inspection_plan", **options)["tables"]["plan"],
                PLAN,
            )
        else:
            tables = analyse(quick_crack(action=name), "auto", seed=seed)["tables"]
            rows = [*tables["probability"], tables["maintenance"][1]]
            truths = [*MAINTAINED[name][0], MAINTAINED[name][1]]
        assert {row["status"] for row in rows} == {"ok"}, (seed, rows)
        held.append([r["lower"] <= t <= r["upper"] for r, t in zip(rows, truths, strict=True)])
    print(f"bounds held: {np.mean(held, axis=0)}")
    assert np.mean(held, axis=0).min() >= 0.9
