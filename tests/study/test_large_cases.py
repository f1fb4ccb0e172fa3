"""Large cases take little memory, give the same results as small ones, or are refused at once."""

import csv
import hashlib
import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import cfcli
from cfcli.report import packed
from cfcli.report.abridging import abridged
from cfcli.report.folder import read_result
from cfcli.report.result_json import is_edited
from cfcli.solvers.reliability.derivatives import hessians
from cfcli.solvers.reliability.rays import first_hits

from support.helpers import (
    as_text,
    assert_estimates,
    errors,
    formula_case,
    load,
    normal,
    probabilities,
)


def sum_of_normals(count, beta=3.0):
    """The case fails with the probability Φ(−beta)."""
    names = [f"x{i}" for i in range(count)]
    sums = {f"s{i}": {"formula": "+".join(names[i : i + 50])} for i in range(0, count, 50)}
    variables = {name: normal(0, 1) for name in names} | sums
    return formula_case(f"{beta * math.sqrt(count)!r} - ({'+'.join(sums)})", **variables)


def swept(points, ages):
    """Its output is g = r − t, where t is 1 h, 2 h and so on."""
    return formula_case("r - t", r="0 h", below="0 h") | {
        "at": {"start": "1 h", "stop": f"{ages} h", "points": ages},
        "sweep": {"variables.r": [f"{i} h" for i in range(points)]},
        "analyses": {"a": {"method": "deterministic"}, "b": {"method": "deterministic"}},
    }


def with_peak_megabytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_rays_in_many_dimensions_are_scanned_a_few_at_a_time():
    event = load(sum_of_normals(400)).problem.event("failure", None)
    directions = np.vstack([np.eye(400), -np.eye(400), np.ones(400)])
    (hit,), megabytes = with_peak_megabytes(lambda: first_hits(event, directions))
    assert np.linalg.norm(hit) == pytest.approx(3.0, abs=1e-3)
    assert megabytes < 50  # all the points together would take 100


def test_a_hessian_in_many_dimensions_is_found_a_part_at_a_time():
    weights = np.random.default_rng(1).normal(size=220)
    found, megabytes = with_peak_megabytes(
        lambda: hessians(lambda u: (weights @ u)[None] ** 2 / 2, np.zeros(220), 0.1)[0]
    )
    np.testing.assert_allclose(found, np.outer(weights, weights), atol=1e-9)
    assert megabytes < 60  # all the points together would take 86, and need two copies


@pytest.mark.verify
@pytest.mark.parametrize(
    "method",
    ["fosm", "form", "sorm", "monte_carlo", "importance_sampling", "subset", "auto", "integration"],
)
def test_a_thousand_variables(method):
    case = sum_of_normals(1000, beta=2.5)
    options = {} if method in ("fosm", "form", "sorm") else {"seed": 1}
    rows, megabytes = with_peak_megabytes(lambda: probabilities(case, method, **options))
    assert_estimates(rows, [norm.sf(2.5)])
    assert megabytes < 500


@pytest.mark.verify
def test_the_memory_to_check_a_sweep_does_not_grow_with_its_points(monkeypatch):
    monkeypatch.setattr("cfcli.study.sweep._MOST_KEPT_BYTES", 1e6)
    load(swept(points=2, ages=1000))  # this builds the schemas
    _, megabytes = with_peak_megabytes(lambda: load(swept(points=1500, ages=1000)))
    assert megabytes < 45  # the ages alone would take 48


def test_too_many_answers_are_refused():
    (error,) = errors(swept(points=5001, ages=1000))
    assert "too many answers: at least 10,002,000" in error.headline


def test_too_many_random_inputs_are_refused(monkeypatch):
    monkeypatch.setattr("cfcli.inputs.correlations.MOST_RANDOM_INPUTS", 9)
    monkeypatch.setattr("cfcli.solvers.event_method.MOST_SEARCHED_INPUTS", 5)
    assert "too many random inputs: 10" in errors(sum_of_normals(10))[0].headline
    form = {"analyses": {"a": {"method": "form"}}}
    (error,) = errors(sum_of_normals(6) | form)
    assert "6 random inputs" in error.cause
    assert "monte_carlo" in error.fix
    few = sum_of_normals(6) | form | {"outputs": {"g": "3 - x0", "all": "s0"}}
    assert list(load(few).jobs) == ["a"]


@pytest.fixture
def always_packed(monkeypatch):
    """Makes a small sweep go the way of a huge one."""
    monkeypatch.setattr(packed, "MOST_UNPACKED", 5)
    monkeypatch.setattr(packed, "_BATCH_SIZE", 7)
    monkeypatch.setattr("cfcli.study.sweep._MOST_KEPT_BYTES", -math.inf)


@pytest.mark.usefixtures("always_packed")
def test_packed_tables_are_written_kept_and_read_like_any_other(cli):
    Path("case.yaml").write_text(as_text(swept(points=4, ages=30)))
    expected = [float(r - t) for r in range(4) for t in range(1, 31)]
    assert "40 of 120 rows" in cli("run", "case.yaml", "--out", "out").stdout
    returned = cfcli.run("case.yaml", only="b", out="out")
    stored = json.loads(Path("out/result.json").read_text())
    assert returned == stored
    for name in "ab":
        assert [row["value"] for row in stored["analyses"][name]["tables"]["outputs"]] == expected
        with Path("out", name, "outputs.csv").open() as file:
            assert [float(row["value"]) for row in csv.DictReader(file)] == expected
    timeless = {name: analysis | {"seconds": 0.0} for name, analysis in stored["analyses"].items()}
    digest = hashlib.sha256(json.dumps(timeless, sort_keys=True).encode()).hexdigest()
    assert stored["provenance"]["analyses_sha256"] == digest
    table = read_result(Path("out"))["analyses"]["a"]["tables"]["outputs"]
    assert isinstance(table, packed.PackedList)
    assert [row["value"] for row in (table[-1], *table[5:9])] == [expected[-1], *expected[5:9]]
    cli("archive", "case.yaml", "--out", "case.zip")
    cli("verify", "case.zip")


@pytest.mark.parametrize("layout", ["indented", "one line", "one row broken"])
def test_a_result_in_another_layout_is_still_read(cli, layout):
    Path("case.yaml").write_text(as_text(swept(points=2, ages=3)))
    cli("run", "case.yaml", "--out", "out")
    text = Path("out/result.json").read_text()
    layouts = {
        "indented": json.dumps(json.loads(text), indent=1),
        "one line": json.dumps(json.loads(text)),
        "one row broken": text.replace('"at": 2.0,', '\n"at": 2.0,', 1),
    }
    Path("out/result.json").write_text(layouts[layout])
    result = read_result(Path("out"))
    assert result == json.loads(text)
    assert not is_edited(result)


@pytest.mark.verify
def test_a_long_table_is_abridged_without_being_unpacked_whole():
    values = np.random.default_rng(2).permutation(30_000).tolist()
    table = packed.PackedList(packed.pack({"pf": value, "status": "ok"} for value in values))
    shown, megabytes = with_peak_megabytes(lambda: abridged("probability", table, 40).records)
    assert {row["pf"] for row in shown} >= set(range(29_990, 30_000))
    assert megabytes < 3  # the rows would take 8
