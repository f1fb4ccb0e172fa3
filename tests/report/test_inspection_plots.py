"""The pictures of an inspected part show the evidence, and agree with closed forms."""

import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm, truncnorm

from cfcli.report.page import report_of
from cfcli.report.plots import costs, outputs, plan, probability, readings, updated_inputs
from cfcli.report.plots.view import View
from cfcli.solvers.updating import posterior
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.exhibits.gathering import with_exhibits

from support.helpers import shipped, study
from support.inspection_oracle import surveyed_wall, surveys, wall_pf, wall_posterior

ROUGH = {"rough": {"method": "auto", "tolerance": 0.1, "seed": 1}}
AGES, WALLS, ERROR = [5, 10, 15], np.array([9.3, 8.4, 7.7]), 0.2
PRIOR = np.array([10.0, 0.12]), np.diag([0.3, 0.04]) ** 2
POSTERIOR = wall_posterior(AGES, WALLS, ERROR)
SCORES = norm.ppf([0.05, 0.5, 0.95])
QUANTILES = ("q05", "q50", "q95")
# In standard deviations. A 5% quantile of 1000 independent draws has a standard error of 0.07.
SAMPLING = 0.25


def solved(case):
    loaded = study(case)
    result = with_exhibits(run_study(loaded, loaded.first.jobs, Threads(1)), loaded)
    assert result["exhibits"]["notes"] == []
    return json.loads(json.dumps(result, allow_nan=False))


def drawn(source, result, index=0):
    """The axes of a plot, its labelled lines, and its caption."""
    axes = Figure().add_subplot()
    caption = list(source.plots(View(result)))[index].draw(axes)
    lines = {}
    for line in axes.lines:
        lines.setdefault(" ".join(line.get_label().split()), []).extend(line.get_xydata())
    return axes, {name: np.array(points) for name, points in lines.items()}, caption


def wall_at(belief, age, error=0.0):
    """The mean and the standard deviation of the wall, or of a reading of it."""
    line = np.array([1.0, -age])
    return line @ belief[0], math.sqrt(line @ belief[1] @ line + error**2)


@pytest.fixture(scope="module")
def wall():
    return solved(shipped("thinning_surveys", at=["25 yr", "30 yr"], analyses=ROUGH))


@pytest.fixture(scope="module")
def planned():
    """The life is lognormal about 60 years. An inspection in its last third retires the part."""
    method = {"method": "inspection_plan", "until": "30 yr", "tolerance": 0.05}
    prices = {"inspection": 12, "repair": 20, "failure": 2000}
    return solved(
        {
            "format": 1,
            "model": "expression",
            "variables": {
                "rate": {"distribution": "lognormal", "median": "0.1 mm/yr", "log_std": 0.5}
            },
            "outputs": {"depth": "rate * t"},
            "limit_states": {"failure": {"output": "depth", "above": "6 mm"}},
            "maintenance": {
                "at": ["20 yr"],
                "output": "depth",
                "repair_above": "4 mm",
                "action": "retire",
            },
            "analyses": {
                "kept": ROUGH["rough"] | {"at": ["25 yr", "30 yr"]},
                "cheap": method | {"costs": prices},
            },
        }
    )


def failed_by(age):
    return norm.cdf(math.log(age / 60) / 0.5)


def cost_of(count):
    """Every life has one cost, so the mean over equally likely lives is the expected cost."""
    lives = 60 * np.exp(0.5 * norm.ppf((np.arange(200_000) + 0.5) / 200_000))
    cost, is_kept = np.zeros(lives.size), np.ones(lives.size, bool)
    for date in np.linspace(0, 30, count + 2)[1:-1]:
        is_seen = is_kept & (lives > date)
        is_removed = is_seen & (lives < 1.5 * date)
        cost, is_kept = cost + 12 * is_seen + 20 * is_removed, is_kept & ~is_removed
    return np.mean(cost + 2000 * (is_kept & (lives <= 30)))


def test_the_bands_are_the_gaussian_wall_with_and_without_its_readings(wall):
    rows = wall["exhibits"]["tables"]["courses"]
    assert (rows[0]["at"], rows[-1]["at"]) == (0, 30)
    for row in rows[::10]:
        for prefix, belief in (("", POSTERIOR), ("prior_", PRIOR)):
            mean, std = wall_at(belief, row["at"])
            band = [row[prefix + name] for name in QUANTILES]
            assert band == pytest.approx(mean + std * SCORES, abs=SAMPLING * std)
    _, lines, caption = drawn(outputs, wall)
    assert lines["measured"].tolist() == [[5, 9.3], [10, 8.4], [15, 7.7]]
    assert lines["median without inspections"][-1] == pytest.approx([30, 6.4], abs=0.1)
    assert "given all the inspections" in caption
    assert "Maintenance" not in caption


def test_the_curve_without_inspections_lies_beside_the_updated_one(wall):
    _, lines, _ = drawn(probability, wall)
    expected = [[age, norm.cdf(5, *wall_at(PRIOR, age))] for age in (25, 30)]
    assert lines["without inspections"] == pytest.approx(np.array(expected), rel=0.1)
    assert sorted(set(lines["past inspection"][:, 0])) == AGES


def test_a_single_age_of_a_sweep_is_compared_at_the_governing_point():
    sweep = {"variables.rate.mean": ["0.08 mm/yr", "0.12 mm/yr"]}
    result = solved(shipped("thinning_surveys", at=["30 yr"], analyses=ROUGH, sweep=sweep))
    axes, _, caption = drawn(probability, result)
    assert axes.get_yticklabels()[-1].get_text() == "without inspections"
    expected = [wall_pf(POSTERIOR, 30, 15), norm.cdf(5, *wall_at(PRIOR, 30))]
    assert [float(text.get_text()) for text in axes.texts] == pytest.approx(expected, rel=0.1)
    assert "5 yr, 10 yr and 15 yr" in caption
    assert len(drawn(readings, result)[1]["measured"]) == len(AGES)


def test_the_inputs_share_an_axis_and_the_most_changed_comes_first(wall):
    axes, _, _ = drawn(updated_inputs, wall)
    assert [text.get_text() for text in axes.get_yticklabels()] == ["rate", "new_wall"]
    before, after = (np.array(bars.get_segments())[:, :, 0] for bars in axes.collections)
    assert before == pytest.approx(np.array([[-1, 1], [-1, 1]]), abs=1e-4)
    for ends, i in zip(after, (1, 0), strict=True):
        updated = POSTERIOR[0][i] + math.sqrt(POSTERIOR[1][i, i]) * SCORES[::2]
        half_range = math.sqrt(PRIOR[1][i, i]) * SCORES[2]
        assert ends == pytest.approx((updated - PRIOR[0][i]) / half_range, abs=0.03)


def test_each_reading_is_drawn_against_the_prediction_from_those_before(wall):
    axes, lines, _ = drawn(readings, wall)
    assert lines["measured"][:, 1].tolist() == WALLS.tolist()
    assert "contradicted by the model" not in lines
    for i, bar in enumerate(axes.collections[0].get_segments()):
        belief = wall_posterior(AGES[:i], WALLS[:i], ERROR) if i else PRIOR
        mean, std = wall_at(belief, AGES[i], ERROR)
        assert bar[:, 1] == pytest.approx(mean + std * SCORES[::2], abs=SAMPLING * std)


def test_one_wrong_reading_stands_out_among_many():
    ages, walls = surveys(40, ERROR)
    walls[30] += 6 * ERROR
    sampled = {"sampled": {"method": "monte_carlo", "samples": 2000}}
    result = solved(surveyed_wall(ages, walls, ERROR, at=["30 yr"], analyses=sampled))
    _, lines, caption = drawn(readings, result)
    assert lines["contradicted by the model"].tolist() == [[30, pytest.approx(walls[30])]]
    assert "contradicts 1 of 40" in caption
    mean, std = wall_at(wall_posterior(ages[:30], walls[:30], ERROR), ages[30], ERROR)
    ((_, scaled),) = drawn(readings, result, 1)[1]["contradicted by the model"]
    assert scaled == pytest.approx((walls[30] - mean) / (SCORES[2] * std), rel=0.1)


def replica(output):
    """A weld whose damage at 12 years, lognormal about 0.3, was seen to be from 0.5 to 0.8."""
    seen = {"at": "12 yr", "output": output, "above": 0.5, "below": 0.8}
    case = shipped("inspected_welds", inspections=[seen], at=["20 yr"], analyses=ROUGH)
    scores = truncnorm(*(math.log(bound / 0.3) / 0.5 for bound in (0.5, 0.8)))
    return case, 0.5 * np.exp(0.5 * scores.ppf([0.05, 0.5, 0.95]))  # the damage at 20 years


def test_the_diagram_and_the_band_share_one_posterior(monkeypatch):
    case, expected = replica("creep_damage")
    del case["locations"]
    calls, draw = [], posterior.posterior_draws
    monkeypatch.setattr(posterior, "posterior_draws", lambda *a: calls.append(a) or draw(*a))
    tables = solved(case)["exhibits"]["tables"]
    assert len(calls) == 1
    creep = {}
    for point in tables["diagram_points"]:
        creep.setdefault(point["kind"], []).append(point["x"])
    assert 0.5 * 20 / 12 <= min(creep["sample"]) < max(creep["sample"]) <= 0.8 * 20 / 12
    assert creep["median"] == pytest.approx([expected[1]], rel=0.03)
    assert np.median(creep["prior sample"]) == pytest.approx(0.5, rel=0.1)
    assert {row["output"] for row in tables["courses"]} == {"creep_damage"}


def test_an_inspected_location_has_a_band_with_its_bounds_on_it():
    case, expected = replica("inlet.creep_damage")
    result = solved(case)
    last = result["exhibits"]["tables"]["courses"][-1]
    assert [last[name] for name in QUANTILES] == pytest.approx(expected, rel=0.03)
    _, lines, _ = drawn(outputs, result)
    assert lines["seen to be above"].tolist() == [[12, 0.5]]
    assert lines["seen to be below"].tolist() == [[12, 0.8]]


@pytest.mark.verify
def test_maintenance_is_compared_in_the_curve_and_is_not_in_the_band(planned):
    _, lines, _ = drawn(probability, planned)
    assert lines["without maintenance"][:, 1] == pytest.approx([*map(failed_by, (25, 30))], rel=0.1)
    assert set(lines["planned inspection"][:, 0]) == {20}
    assert "Maintenance is not in the band" in drawn(outputs, planned)[2]


def test_the_costs_are_stacked_and_the_cheapest_plan_is_drawn(planned):
    axes, lines, _ = drawn(costs, planned)
    expected = np.array([cost_of(count) for count in range(len(axes.containers[0]))])
    tops = [bar.get_y() + bar.get_height() for bar in axes.containers[-1]]
    assert tops == pytest.approx(expected, rel=0.07)
    best = int(lines["cheapest"][0, 0])
    assert expected[best] == pytest.approx(expected.min(), rel=0.03)
    axes, lines, _ = drawn(plan, planned)
    assert axes.get_xlim() == (0, 30)
    assert lines["due"][:, 0] == pytest.approx(np.linspace(0, 30, best + 2)[1:-1])


def test_a_plan_in_doubt_shows_its_bounds_and_does_not_look_complete(planned):
    result = json.loads(json.dumps(planned))
    tables = result["analyses"]["cheap"]["tables"]
    tables["plan_span"][0] |= {"status": "warning", "target_pf": 1e-3}
    tables["plan"] = [tables["plan"][0] | {"at": 9.0, "lower": 8.5, "upper": 9.25}]
    axes, _, caption = drawn(plan, result)
    assert axes.texts[0].get_text() == "8.5 to 9.25 yr"
    assert axes.patches[-1].get_label() == "in doubt"
    assert "may stop short" in caption


def test_the_page_keeps_names_as_text_and_rounds_to_what_is_known(wall):
    name = "<b>$w$&"
    result = json.loads(json.dumps(wall).replace('"wall"', json.dumps(name)))
    files = report_of(result)
    page = files.pop("report.html").decode()
    assert "could not be" not in page
    assert name not in page
    assert {"plots/inputs-1.svg", "plots/readings-1.svg"} <= files.keys()
    assert f"{name} [mm]" in ElementTree.fromstring(files["plots/readings-1.svg"]).itertext()
    assert "survived_unit" not in page
    table = page.partition("Each inspection against its prediction")[2].partition("</table>")[0]
    assert not re.search(r"\.\d{4}", table)
