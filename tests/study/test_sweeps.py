import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from cfcli.report.plots.view import View
from cfcli.study.case_reader import read_case
from cfcli.study.case_run import open_workers
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.execution.outcomes import Outcomes

from support.helpers import (
    as_text,
    close,
    column,
    errors,
    formula_case,
    normal,
    probabilities,
    run,
    shipped,
    study,
)

CASE = formula_case("R - S", below="0 MPa", R=normal("300 MPa", "30 MPa"), S="200 MPa")


def test_every_combination_is_run_and_becomes_columns():
    sweep = {"variables.S": ["210 MPa", "0.24 GPa"], "variables.R.std": ["30 MPa", "15 MPa"]}
    rows = probabilities(CASE | {"sweep": sweep}, "integration")
    assert column(rows, "pf") == close(list(norm.sf([3, 6, 2, 4])), 1e-5)
    assert column(rows, "variables.S") == ["210 MPa"] * 2 + ["0.24 GPa"] * 2
    assert list(rows[0])[:2] == list(sweep)


def test_a_whole_distribution_and_a_new_key():
    sweep = {"variables.S": [normal("100 MPa", "40 MPa")], "analyses.only.tolerance": [1e-4]}
    (row,) = probabilities(CASE | {"sweep": sweep}, "integration")
    assert (row["pf"], row["analyses.only.tolerance"]) == (close(norm.sf(4), 1e-4), 1e-4)


def test_points_share_a_chosen_seed():
    rows = probabilities(CASE | {"sweep": {"variables.S": ["280 MPa"] * 2}}, "monte_carlo")
    assert rows[0] == rows[1]


def test_a_block_goes_by_its_name_or_its_index():
    case = shipped("plate_crack", analyses={"a": {"method": "deterministic"}})
    for path in ("loading.blocks.f1.count", "loading.blocks.1.count"):
        rows = run(case | {"sweep": {path: [0]}})["a"]["tables"]["outputs"]
        depths = {row["output"]: row["value"] for row in rows}
        assert depths["f1.depth"] == depths["cf1.depth"] == close(8.9138, 1e-4)


@pytest.mark.parametrize(
    ("sweep", "headline", "source"),
    [
        ({"variables.s": ["1 MPa"]}, "is not in the case", "variables.s"),
        ({"variables.R.sdt": ["1 MPa"]}, 'unknown key "sdt"', "1 MPa"),
        ({"variables.R.std": ["1 MPa", "-2 MPa"]}, "variables.R.std", "-2 MPa"),
        ({"variables.S": "1 MPa"}, "must be a list", "variables.S"),
        ({"model": ["expression"]}, "cannot be swept", "model"),
        ({"variables.R": ["1 MPa"], "variables.R.std": ["1 MPa"]}, "swept twice", "R.std"),
        ({"variables.S": ["1 MPa"] * 101, "variables.R": ["1 MPa"] * 100}, "too many", "sweep"),
    ],
)
def test_an_error_points_into_the_sweep(sweep, headline, source):
    (error,) = errors(CASE | {"sweep": sweep})
    assert headline in error.headline
    assert source in error.source


def test_the_summary_shows_the_swept_values(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        as_text(CASE | {"sweep": {"variables.S": ["210 MPa", "240 MPa"]}})
    )
    assert "240 MPa" in cli("run", "c.yaml").stdout
    assert (tmp_path / "results/c/auto/probability.csv").read_text().startswith("variables.S,")


@pytest.mark.verify
def test_the_failure_surface_matches_quadrature():
    """Given the creep life, the envelope leaves one lognormal tail of the fatigue life."""
    case = shipped("failure_surface")
    case["sweep"] = {path: values[::3] for path, values in case["sweep"].items()}
    rows = run(case)["exact"]["tables"]["probability"]
    assert len(rows) == 9
    for row in rows:
        hours, cycles = float(row["loading.blocks.creep.duration"][:-2]), row[list(row)[1]]

        def given(u, hours=hours, cycles=cycles):
            room = np.interp(hours / np.exp(7.445 + 0.21 * u), [0, 0.3, 1], [1, 0.3, 1e-300])
            return norm.pdf(u) * norm.cdf((np.log(cycles / room) - 14.84) / 0.47)

        corners = [(np.log(hours / c) - 7.445) / 0.21 for c in (1, 0.3)]
        truth = quad(given, -20, 10, points=[*corners, 0], epsabs=0, limit=200)[0]
        assert (row["pf"], row["status"]) == (close(truth, 1e-5), "ok")


def test_a_point_holds_nothing_that_grows_with_the_sweep(monkeypatch):
    sizes = []

    def measured(document, name):
        sizes.append(len(document.values))
        return read_case(document, name)

    monkeypatch.setattr("cfcli.study.sweep.read_case", measured)
    for count in (2, 40):
        study(CASE | {"sweep": {"variables.S": ["1 MPa"] * count}})
    assert len(sizes) == 42
    assert len(set(sizes)) == 1


def test_a_key_that_a_library_material_leaves_unwritten_can_be_swept():
    case = shipped("creep_damage", analyses={"a": {"method": "deterministic"}})
    case["material"] = {"library": "ss_316_1100f", "critical_damage": 0.2}
    sweep = {"material.creep_strain.A": [1e-20, 4e-20]}
    rows = run(case | {"sweep": sweep})["a"]["tables"]["outputs"]
    lives = [row["value"] for row in rows if row["output"] == "life"]
    assert lives[0] == close(4 * lives[1], 1e-5)


@pytest.mark.verify
def test_points_in_other_processes_give_the_same_numbers(monkeypatch):
    monkeypatch.setattr("cfcli.study.execution.processes._START_SECONDS", 0.0)
    analyses = {"a": {"method": "form", "require": {"pf_below": 0.01}}}
    loaded = study(
        CASE | {"analyses": analyses, "sweep": {"variables.S": ["210 MPa", "240 MPa"] * 3}}
    )
    with open_workers(2) as workers:
        apart = workers.solve(loaded)["analyses"]["a"]
        assert len(workers.pool._children) == 2
    here = run_study(loaded, ["a"], Threads(1))["analyses"]["a"]
    assert apart | {"seconds": 0} == here | {"seconds": 0}


def test_a_long_first_point_does_not_keep_the_others_waiting(monkeypatch):
    sent = []

    def ask(_, work, tasks):
        sent.extend(tasks)
        return Outcomes.of(pickle.loads(work), tasks)

    monkeypatch.setattr("cfcli.study.execution.processes._START_SECONDS", 0.0)
    monkeypatch.setattr("cfcli.study.execution.processes.Processes._ask", ask)
    case = formula_case("a - x - t / u", a=4, u="1 h") | {"at": ["0 h", "1 h", "2 h"]}
    loaded = study(case | {"analyses": {"a": {"method": "form"}}, "sweep": {"variables.a": [4, 5]}})
    with open_workers(2) as workers:
        rows = workers.solve(loaded)["analyses"]["a"]["tables"]["probability"]
    assert sorted(sent) == [0, 1]
    assert column(rows, "beta") == close([4, 3, 2, 5, 4, 3], 1e-5)


def test_a_swept_path_does_not_take_the_place_of_a_column(cli):
    case = formula_case("4 - x - t / year", year="1 yr") | {"at": ["1 yr"]}
    case |= {"sweep": {"at": [["1 yr"], ["17532 h"]]}, "analyses": {"a": {"method": "form"}}}
    Path("c.yaml").write_text(as_text(case))
    assert "[17532 h]" in cli("run", "c.yaml").stdout
    result = json.loads(Path("results/c/result.json").read_text())
    rows = result["analyses"]["a"]["tables"]["probability"]
    assert column(rows, "sweep.at") == ["[1 yr]", "[17532 h]"]
    assert column(rows, "pf") == close(list(norm.sf([3, 2])), 1e-4)
    assert [View(result).converted(row)["at"] for row in rows] == [1, 2]


def test_a_swept_prior_leaves_its_name_to_the_posterior():
    tests = [{"stress_amplitude": f"{s} MPa", "life": 1e9 / s**2} for s in (100, 150, 200, 250)]
    law = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": "fit", "m": "fit"}
    case = {"format": 1, "model": "calibration", "law": law, "data": {"rows": tests}}
    sweep = {"law.m": [{"prior": normal(2, 1)}, 2], "log_std": [0.3]}
    assert list(study(case | {"sweep": sweep}).points[1].columns) == ["sweep.law.m", "log_std"]
