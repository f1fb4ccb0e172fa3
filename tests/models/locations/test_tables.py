"""A table of locations, whose columns replace variables and inputs."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_estimates,
    close,
    errors,
    formula_case,
    normal,
    outputs,
    probabilities,
    shipped,
)
from support.location_cases import pit_case, pit_chances, shipped_pits

PITS = shipped_pits()
WORST = sorted(PITS, key=lambda pit: -pit[1] * min(pit[2], 150))


def assert_pits(rows, pits):
    truths = {at: pit_chances(pits, at) for at in {row["at"] for row in rows}}
    assert_estimates(rows, [truths[row["at"]][row["limit_state"]] for row in rows])


def with_rows(case, rows, scatter="independent"):
    return case | {"locations": {"scatter": scatter, "table": {"rows": rows}}}


@pytest.mark.parametrize("count", [3, 20, 200])
@pytest.mark.verify_after(1)
def test_pits_agree_with_quadrature(tmp_path, count):
    case = pit_case(tmp_path, WORST[:count], at=["8 yr"])
    tables = analyse(case, "auto", seed=1, tolerance=0.03)["tables"]
    assert len(tables["probability"]) == count + 3
    assert_pits(tables["probability"], WORST[:count])
    assert tables["ranking"][0]["location"] == "P126"


def test_mild_pits_whose_burst_pressure_levels_out_once_they_are_through(tmp_path):
    case = pit_case(tmp_path, PITS[:20], at=["8 yr"])
    assert_pits(
        probabilities(case, "auto", seed=1, tolerance=0.05, limit_states=["burst"]), PITS[:20]
    )


def test_a_sweep_of_what_every_row_replaces_is_refused(tmp_path):
    (error,) = errors(pit_case(tmp_path, PITS[:2], sweep={"variables.length": ["9 mm", "90 mm"]}))
    assert "would change nothing" in error.headline


def test_a_ranking_has_the_doubts_of_its_rows():
    entries = [{"name": "hot", "temperature_offset": "3000 K"}, {"name": "plain"}]
    case = shipped("header", at=["720 h"], locations={"scatter": "shared", "list": entries})
    tables = analyse(case, "form", limit_states=["hot", "plain"])["tables"]
    notes = {
        row["limit_state"]: (row["status"], row["note_codes"]) for row in tables["probability"]
    }
    assert {
        row["location"]: (row["status"], row["note_codes"]) for row in tables["ranking"]
    } == notes
    assert {status for status, _ in notes.values()} == {"warning"}


def test_monte_carlo_follows_all_pits_in_one_sample(tmp_path):
    options = {"samples": 50_000, "seed": 1, "limit_states": ["failure", "burst", "P126"]}
    assert_pits(probabilities(pit_case(tmp_path, WORST[:30]), "monte_carlo", **options), WORST[:30])


def test_one_way_to_fail_at_one_pit_is_solved_on_request(tmp_path):
    case = pit_case(tmp_path, WORST[:20], at=["8 yr"])
    assert_pits(probabilities(case, "auto", seed=1, limit_states=["P126.leak"]), WORST[:20])


@pytest.mark.parametrize("name", ["failure", "burst"])
@pytest.mark.verify
def test_the_remaining_life_of_a_line_of_pits(tmp_path, name):
    pits, early = WORST[:15], pit_chances(WORST[:15], 3)[name]
    life = brentq(lambda t: (pit_chances(pits, t)[name] - early) / (1 - early) - 0.1, 3, 9)
    options = {"survived": "3 yr", "life_at": [0.1], "limit_states": [name], "tolerance": 0.05}
    rows = analyse(pit_case(tmp_path, pits, at=["8 yr"]), "auto", seed=1, **options)["tables"]
    assert_estimates(rows["life"], [life * 8766], "life")


def test_columns_in_inches(tmp_path):
    case = pit_case(tmp_path, [(n, d / 25.4, length / 25.4) for n, d, length in PITS[:14]])
    file = tmp_path / "pits.csv"
    file.write_text(file.read_text().replace("mm", "in"))
    for key, header in (("reported_depth", "Depth (in)"), ("length", "Length (in)")):
        case["locations"]["table"]["columns"][key] = {"column": header, "unit": "in"}
    found = outputs(case, inputs="median")
    depths = [found[f"{name}.depth", 3] for name, _, _ in PITS[:14]]
    assert depths == close([depth + 0.3 for _, depth, _ in PITS[:14]], 1e-9)


@pytest.mark.parametrize("count", [3, 14])
def test_columns_give_the_parameters_of_a_distribution_and_a_limit(count):
    means, stds, limits = (np.linspace(*ends, count) for ends in ((4, 5), (1.2, 0.8), (0.5, -0.5)))
    rows = [
        {"name": f"L{i}", "x.mean": m, "x.std": s, "limit_states.failure.below": limit}
        for i, (m, s, limit) in enumerate(np.array([means, stds, limits]).T.tolist())
    ]
    each = norm.cdf((limits - means) / stds)
    found = probabilities(with_rows(formula_case("x"), rows), "integration")
    assert_estimates(found, [1 - np.prod(1 - each), *each])


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("count", [3, 14])
def test_a_peak_in_age_is_found_at_each_location(count):
    """The load peaks at an age that each location sets, and all of them have passed theirs."""
    case = formula_case("R - exp(-(t - peak)^2 / 4)", R=normal(1.3, 0.1), peak=5) | {"at": [20]}
    rows = [{"peak": peak} for peak in np.linspace(3, 17, count).tolist()]
    found = probabilities(with_rows(case, rows), "integration")
    assert_estimates(found, [1 - norm.cdf(3) ** count, *[norm.sf(3)] * count], bias=3e-3)


def test_a_bad_cell_is_found_by_its_row_and_column(tmp_path):
    (tmp_path / "w.csv").write_text(
        "Tag,Spread\n" + "".join(f"W{i},{-1 if i == 7 else 1 + i / 100}\n" for i in range(20))
    )
    columns = {"name": {"column": "Tag"}, "x.std": {"column": "Spread"}}
    table = {"file": str(tmp_path / "w.csv"), "columns": columns}
    (error,) = errors(formula_case("3 - x") | {"locations": {"scatter": 0, "table": table}})
    assert "at W7 (row 9 of" in error.headline
    assert "column Spread" in error.headline


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"lenght": {"column": "Length (mm)", "unit": "mm"}}, "is not an input of the case"),
        ({"wall": {"column": "Length (mm)"}}, "unit"),
        ({"stress_factor": {"column": "Length (mm)"}}, "does not apply"),
    ],
)
def test_a_bad_column(tmp_path, columns, words):
    case = pit_case(tmp_path, PITS[:20])
    del case["locations"]["table"]["columns"]["length"]
    case["locations"]["table"]["columns"] |= columns
    assert words in errors(case)[0].headline


def test_a_first_order_method_is_refused_for_a_long_list(tmp_path):
    case = pit_case(tmp_path, PITS[:60], analyses={"a": {"method": "form"}})
    assert "60 locations" in errors(case)[0].cause
