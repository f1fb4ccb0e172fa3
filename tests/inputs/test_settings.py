"""`--set`, and the same from Python."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import cfcli

from support.helpers import as_text, close, column, formula_case, normal

CASE = formula_case("R - S", below="0 MPa", R=normal("300 MPa", "30 MPa"), S="210 MPa") | {
    "analyses": {"a": {"method": "integration"}, "b": {"method": "deterministic"}}
}
SWEPT = CASE | {
    "sweep": {"variables.R": [normal("300 MPa", "30 MPa"), normal("330 MPa", "30 MPa")]}
}


@pytest.fixture
def given(cli):
    def run(*settings, case=CASE, status=0, only="a"):
        Path("c.yaml").write_text(as_text(case))
        options = [word for each in settings for word in ("--set", each)]
        printed = cli("run", "c.yaml", "--only", only, *options, status=status)
        path = Path("results/c/result.json")
        return printed.stderr if status == 2 else json.loads(path.read_text())

    return run


@pytest.mark.parametrize(
    ("settings", "betas", "case"),
    [
        (["variables.S=240 MPa"], [2], CASE),
        (["variables.S=1 MPa", " variables.S = 0.24 GPa "], [2], CASE),
        (["variables.S={distribution: normal, mean: 100 MPa, std: 40 MPa}"], [4], CASE),
        (["variables.R.std=null", "variables.R.cov=0.05"], [6], CASE),
        (
            ["variables.R.std=45 MPa", "variables.R={distribution: normal, mean: 300 MPa}"],
            [2],
            CASE,
        ),
        (["sweep.variables.S=[210 MPa, 240 MPa]"], [3, 2], CASE),
        (["variables.S=240 MPa"], [2, 3], SWEPT),
        (["variables.R={distribution: normal, mean: 360 MPa, std: 30 MPa}"], [5], SWEPT),
        (["sweep=null"], [3], SWEPT),
        (
            ["limit_states.failure.below=30 MPa", "sweep=null"],
            [2],
            CASE | {"sweep": {"limit_states.failure.below": ["1 MPa"]}},
        ),
    ],
)
def test_any_input_can_be_set(given, settings, betas, case):
    rows = given(*settings, case=case)["analyses"]["a"]["tables"]["probability"]
    assert column(rows, "pf") == close(list(norm.sf(betas)), 1e-5)


def test_it_is_recorded_and_makes_another_case(given):
    title = "title=Run #3: a = b"
    result = given(title, "variables.S=240 MPa")
    assert result["provenance"]["set"] == {"title": "Run #3: a = b", "variables.S": "240 MPa"}
    assert result["title"] == "Run #3: a = b"
    assert list(given("variables.S=240 MPa", title, only="b")["analyses"]) == ["a", "b"]
    assert list(given(title, "variables.S=241 MPa", only="b")["analyses"]) == ["b"]


def test_it_can_add_a_gate(given):
    assert not given("analyses.a.require.pf_below=1e-3", status=1)["analyses"]["a"]["require"][
        "met"
    ]


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("variables.S", "is not PATH=VALUE"),
        ("variables.S=", "has no value"),
        ("=1", "has no path"),
        ("variables.s=1 MPa", 'did you mean "S"'),
        ("variables.S.mean=1 MPa", "end the path at variables.S"),
        ("analyses.c.tolerance=0.1", "is not in the case"),
        ("analyses.a.requir.pf_below=0.1", 'did you mean "require"'),
        ("analyses.a..x=0.1", "is not in the case"),
        ("analyses.a.tolerence=null", "is not in the case"),
        ("variables.S={mean: 1", "not valid YAML"),
        ("title=a\x1b[2J", "not plain text"),
        ("variables.R.std=1 MPa", "would have no effect"),
        ("limit_states.failure.below=3 h", "--set:1:28: error: limit_states.failure.below"),
    ],
)
def test_a_slip_is_refused_where_it_was_typed(given, setting, said):
    printed = given(setting, case=SWEPT, status=2)
    assert printed.startswith("--set")
    assert said in printed
    assert not Path("results").exists()


def test_python_gets_the_tables_of_the_command(given):
    stored = given("variables.S=240 MPa", "analyses.a.tolerance=0.001")
    values = {"variables.S": "240 MPa", "analyses.a.tolerance": np.float64(1e-3)}
    before = set(Path().rglob("*"))
    result = cfcli.run("c.yaml", only="a", set=values)
    assert set(Path().rglob("*")) == before
    assert result["analyses"]["a"]["tables"] == stored["analyses"]["a"]["tables"]
    assert result["provenance"]["set"] == stored["provenance"]["set"]
    assert cfcli.run("c.yaml", out="o") == json.loads(Path("o/result.json").read_text())
    with pytest.raises(cfcli.InputError, match=r"variables\.R\.std"):
        cfcli.run(Path("c.yaml"), set={"variables.R": normal("1 MPa", "-1 MPa")})


def test_neither_the_import_nor_the_help_loads_a_heavy_library():
    program = "import sys, cfcli.cli.main; print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    loaded = set(done.stdout.split())
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic", "yaml", "pint", "dask", "matplotlib"}
