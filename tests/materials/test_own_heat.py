"""A few synthetic tests of a part's own heat update its law."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from support.crack_cases import CREEP, crack, hold
from support.fit_cases import fitted
from support.heat_oracle import (
    GIVEN_LINE,
    SyntheticHeats,
    design,
    held,
    specimen,
    true_log_life,
    updated_pf,
)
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

TOTAL, PLACE = 0.8, (120, 875)
MEDIAN = float(np.exp(true_log_life(*PLACE))[0])
STRESSES = [140, 170, 210, 150, 180]
HALF = TOTAL * 0.5**0.5


def rows_with(failures, runouts=()):
    """Tests at 900 K that have these residuals about the true line."""
    residuals = [*((r, False) for r in failures), *((r, True) for r in runouts)]
    return [
        specimen(stress, 900, np.exp(true_log_life(stress, 900)[0] + residual), runout)
        for stress, (residual, runout) in zip(STRESSES, residuals, strict=False)
    ]


def law_with(failures, runouts=(), **keys):
    tests = {"rows": rows_with(failures, runouts)}
    return GIVEN_LINE | {"factor": lognormal(0, TOTAL), "heat_tests": tests} | keys


def part(law, *margins, **keys):
    return held(law, *PLACE, at=[f"{float(MEDIAN * np.exp(-m))!r} h" for m in margins], **keys)


def test_failures_give_the_closed_form_and_the_assumption_is_printed():
    residuals = [-0.9, -0.2, -0.5]
    mean, variance = sum(residuals) / 4, HALF**2 / 4 + HALF**2
    analysis = analyse(part(law_with(residuals), 3), "integration")
    (row,) = analysis["tables"]["probability"]
    assert (row["pf"], row["status"]) == (
        close(stats.norm.cdf(-3, mean, variance**0.5), 1e-4),
        "ok",
    )
    notes = " ".join(analysis["notes"])
    assert "50% of the variance of material.creep_life is taken to lie between heats" in notes
    assert f"put its life at {np.exp(mean):.3g} times" in notes


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("failures", "runouts", "share"),
    [
        ([-0.4, 0.1], [0.2], 0.5),
        ([], [0.5, 0.2, 0.4], 0.5),
        ([], [-0.6, -0.5, -0.8, -0.7, -0.5], 0.9),
        ([0.3], [0.6, 0.5], 0.2),
        ([], [-9.0], 0.5),  # It was stopped far too early to tell anything.
    ],
)
def test_runouts_give_the_true_tail(failures, runouts, share):
    within, between = TOTAL * np.sqrt([1 - share, share])
    margins = (0.5 * within, 2 + 2 * within)
    analysis = analyse(part(law_with(failures, runouts, heat_share=share), *margins), "integration")
    rows = sorted(analysis["tables"]["probability"], key=lambda row: -row["at"])
    exact = [updated_pf(margin, failures, runouts, within, between) for margin in margins]
    assert (column(rows, "pf"), analysis["status"]) == (close(exact, 0.01), "ok")
    assert not any("of the variance" in note for note in analysis["notes"])


def test_compiled_sampling_agrees():
    (row,) = probabilities(part(law_with([-0.4], [0.2]), 1), "monte_carlo", samples=2e5, seed=1)
    assert row["pf"] == close(updated_pf(1, [-0.4], [0.2], HALF, HALF), 0.03)


def test_a_library_steel_is_updated_in_one_case_and_its_range_covers_the_tests():
    def case(stress, kelvin, **law):
        material = {"library": "grade_91"} | ({"creep_life": law} if law else {})
        return held({}, stress, kelvin, at=["1e5 h"]) | {"material": material}

    median, tested = (
        outputs(case(*at), inputs="median")["life", None] for at in [(70, 873), (120, 898)]
    )
    rows = [specimen(120, 898, 0.5 * tested), specimen(120, 898, 0.8 * tested, runout=True)]
    (row,) = probabilities(case(70, 873, heat_tests={"rows": rows}), "auto")
    half = 0.73 * 0.5**0.5
    exact = updated_pf(np.log(median / 1e5), np.log([0.5]), np.log([0.8]), half, half)
    assert (row["pf"], row["status"]) == (close(exact, 0.01), "ok")
    (row,) = probabilities(case(70, 873, heat_tests={"rows": [specimen(60, 960, 900)]}), "auto")
    assert "heat_tests has a test that is above 670 degC" in row["note"]


def test_the_factors_of_a_weld_stay_and_its_location_shares_the_heat():
    weld = {"material.creep_life.strength_factor": 0.8, "material.creep_life.factor.log_mean": -0.5}
    places = [{"name": "a"}, {"name": "b"}, {"name": "weld", "set": weld}]
    case = part(law_with([-0.3, -0.6]), 2.5, locations={"scatter": "independent", "list": places})
    case["limit_states"] = {"parent": {"any": ["a", "b"]}}
    found = {row["limit_state"]: row["pf"] for row in probabilities(case, "auto", seed=1)}
    loss = float((true_log_life(*PLACE) - true_log_life(150, 875))[0]) + 0.5
    assert found["weld"] == close(updated_pf(2.5 - loss, [-0.3, -0.6], [], HALF, HALF), 0.01)
    assert found["parent"] == close(updated_pf(2.5, [-0.3, -0.6], [], HALF, HALF, 2), 0.02)


def test_a_share_alone_correlates_the_locations():
    law = GIVEN_LINE | {"factor": lognormal(0, TOTAL), "heat_share": 0.7}
    places = {"scatter": "independent", "list": [{"name": name} for name in "abcde"]}
    row = probabilities(part(law, 1.5, locations=places), "integration")[0]
    assert row["pf"] == close(updated_pf(1.5, [], [], *TOTAL * np.sqrt([0.3, 0.7]), 5), 0.02)


def test_a_file_of_several_heats_serves_locations_a_sweep_and_a_record(cli):
    lines = ["heat,s,t,life"]
    for heat, residual in [("01", -0.8), ("1", 0.4)]:
        lines.append(f"{heat},140,626.85,{np.exp(true_log_life(140, 900)[0] + residual) * 60}")
    Path("own.csv").write_text("\n".join(lines))
    roles = {"stress": ("s", "MPa"), "temperature": ("t", "degC"), "life": ("life", "min")}
    columns = {role: {"column": name, "unit": unit} for role, (name, unit) in roles.items()}
    tests = {"file": str(Path("own.csv").absolute()), "columns": columns}
    case = part(law_with([], heat_tests=tests, heat="01"), 1.0)
    assert 'does not read the column "heat"' in errors(case)[0].headline
    columns["heat"] = {"column": "heat"}
    each = [updated_pf(1.0, [residual], [], HALF, HALF) for residual in (-0.8, 0.4)]
    steady = [{"time": f"{h} h", "stress": "120 MPa", "temperature": "875 K"} for h in (0, 10)]
    swept = case | {"sweep": {"material.creep_life.heat": ["01", "1"]}}
    swept["loading"] = {"history": {"rows": steady, "repeat": True}}
    rows = probabilities(swept, "integration")
    assert column(rows, "material.creep_life.heat") == ["01", "1"]
    assert column(rows, "pf") == close(each, 1e-3)
    places = [{"name": "a"}, {"name": "b", "set": {"material.creep_life.heat": "1"}}]
    row = probabilities(case | {"locations": {"scatter": "independent", "list": places}}, "auto")[0]
    assert row["pf"] == close(1 - (1 - each[0]) * (1 - each[1]), 0.01)


def test_a_fitted_law_is_updated_with_the_uncertainty_of_its_constants(tmp_path):
    """With both scatters given, the tests update the normal constants by the Kalman formula."""
    tests, residuals = SyntheticHeats(1), [-0.7, -0.4, -0.9]
    _, analysis = fitted(tests.case(log_std=0.3, heat_log_std=0.4))
    (tmp_path / "law.yaml").write_text(analysis["files"]["law.yaml"])
    law = {"include": str(tmp_path / "law.yaml"), "heat_tests": {"rows": rows_with(residuals)}}
    before, spread, _ = tests.generalised_least_squares(0.3, 0.4)
    own, noise = design(STRESSES[:3], 900), 0.09 * np.eye(3) + 0.16
    gain = spread @ own.T @ np.linalg.inv(own @ spread @ own.T + noise)
    constants = before + gain @ (true_log_life(STRESSES[:3], 900) + residuals - own @ before)
    covariance = spread - gain @ own @ spread
    pull = 0.16 / (0.09 + 3 * 0.16)
    terms = design(*PLACE)[0] - pull * design(STRESSES[:3], 900).sum(axis=0)
    mean = terms @ constants + pull * (true_log_life(STRESSES[:3], 900) + residuals).sum()
    std = np.sqrt(terms @ covariance @ terms + 0.09 * (1 + pull))
    (row,) = probabilities(part(law, 1.5), "auto", seed=1)
    exact = stats.norm.cdf(np.log(MEDIAN) - 1.5, mean, std)
    assert (row["pf"], row["status"]) == (close(exact, 0.03), "ok")


def test_a_fit_without_heats_has_its_scatter_divided(tmp_path):
    case = SyntheticHeats(1).case(log_std=0.5)
    for row in case["data"]["rows"]:
        del row["heat"]
    found, analysis = fitted(case)
    (tmp_path / "law.yaml").write_text(analysis["files"]["law.yaml"])
    assert "law_format: 1\n" in analysis["files"]["law.yaml"]
    law = {"include": str(tmp_path / "law.yaml"), "parameter_uncertainty": True, "heat_share": 0.36}
    plain = probabilities(part({"include": law["include"]}, 1), "auto", seed=1)[0]["pf"]
    assert probabilities(part(law, 1), "auto", seed=1)[0]["pf"] == close(plain, 0.02)
    bias = float(
        (design(140, 900) @ column(found.values(), "estimate") - true_log_life(140, 900))[0]
    )
    law |= {"heat_tests": {"rows": rows_with([-0.6])}, "parameter_uncertainty": False}
    before = np.exp(design(*PLACE) @ column(found.values(), "estimate"))[0]
    assert outputs(part(law, 1))["life", None] == close(before * np.exp(0.36 * (-0.6 - bias)), 1e-6)


def test_tests_are_uniaxial_whatever_the_shape_of_an_omega_part():
    law = {"type": "omega", "A": [-21.86, 51635, -7330, -2577, 0], "B": [-1.85, 7205, -2436, 0, 0]}
    tested = outputs(held(law | {"shape": "other"}, 100, 850))["life", None]
    law |= {"shape": "sphere", "factor": lognormal(0, TOTAL)}
    updated = law | {"heat_tests": {"rows": [specimen(100, 850, tested / 4)]}}
    lives = [outputs(held(each, 60, 820), inputs="median")["life", None] for each in (law, updated)]
    assert lives[1] == close(lives[0] / 2, 1e-9)


@pytest.mark.parametrize(
    ("residuals", "words"),
    [
        ([-3.0, -3.3], "lie further from the law"),
        ([-1.5, 1.5, 0.9], "times as much as tests of one"),
    ],
)
def test_tests_that_refute_the_law_are_a_warning(residuals, words):
    (row,) = probabilities(part(law_with(residuals), 2), "integration")
    assert (row["status"], words in row["note"]) == ("warning", True)


def with_row(**cells):
    law = law_with([0.1])
    row = law["heat_tests"]["rows"][0] | cells
    return law | {"heat_tests": {"rows": [{k: v for k, v in row.items() if v is not None}]}}


TWO_HEATS = {"rows": [row | {"heat": h} for row, h in zip(rows_with([0, 0]), "AB", strict=True)]}


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (law_with([0.1], factor=1), "heat_tests needs the scatter of the law"),
        (law_with([0.1], factor=lognormal(0.2, 0.5)), "factor has a median above 1"),
        (law_with([0.1], C=lognormal(3, 0.01)), "needs a law whose constants are fixed or fitted"),
        (law_with([0.1], heat_share=1), "heat_share is impossible"),
        (law_with([], heat_tests=TWO_HEATS), 'creep_life lacks "heat"'),
        (law_with([], heat_tests=TWO_HEATS, heat="C"), 'heat cannot be "C"'),
        (GIVEN_LINE | {"heat": "A"}, "heat does not apply"),
        (with_row(temperature=None), 'heat_tests lacks "temperature"'),
        (with_row(life="2000"), "has the wrong unit for life"),
        (with_row(rate="1e-5/h"), 'heat_tests has "rate"'),
    ],
)
def test_bad_input(law, words):
    assert words in errors(part(law, 1))[0].headline


def test_the_ligament_of_a_crack_and_the_model_zhurkov_are_updated_too():
    """One test at a quarter of the law's life halves the median."""
    slow = CREEP | {"creep_growth": CREEP["creep_growth"] | {"A": 1e-12}}
    slow["creep_life"] = law_with([np.log(0.25)])
    case = crack(hold(120, temperature="875 K"), material=slow, at=["100 h"])
    assert outputs(case, inputs="median")["creep_damage", 100] == close(200 / MEDIAN, 1e-4)
    case = shipped("zhurkov")
    before, tested = outputs(case)["life", None], np.exp(302.4 / 0.008314462618 / 850) / 3.6e16
    tests = {"rows": [specimen(120, 850, tested / 4)]}
    case["material"] |= {"factor": lognormal(0, TOTAL), "heat_tests": tests}
    assert outputs(case, inputs="median")["life", None] == close(before / 2, 1e-3)
