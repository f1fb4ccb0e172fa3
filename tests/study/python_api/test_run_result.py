"""What `cfcli.run` returns, and the page that shows its use."""

import copy
import json
import pickle
import re
import subprocess
import sys

import pandas as pd
import polars as pl
import pytest
from scipy.stats import norm

import cfcli

from support.helpers import ROOT, close, formula_case, normal

TITLE = "<script>alert(1)</script> & $5"
MEANS = [n / 20 for n in range(25)]


@pytest.fixture(scope="module")
def result():
    analyses = {
        "near": {"method": "form", "require": {"pf_below": 0.01}},
        "few": {"method": "monte_carlo", "samples": 100, "seed": 1},
        "mean": {"method": "deterministic"},
    }
    swept = {"title": TITLE, "sweep": {"variables.x.mean": MEANS}, "analyses": analyses}
    return cfcli.run(formula_case("3 - x") | swept, workers=1)


def test_it_is_still_the_dict_of_result_json(result):
    assert isinstance(result, dict)
    assert json.loads(json.dumps(result)) == result
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert (type(other), other) == (cfcli.RunResult, result)


@pytest.mark.parametrize(("library", "kind"), [(None, pd.DataFrame), ("polars", pl.DataFrame)])
def test_a_table_is_a_data_frame(result, library, kind):
    frame = result.table("probability", "near", library=library)
    assert isinstance(frame, kind)
    assert list(frame.columns) == list(result["analyses"]["near"]["tables"]["probability"][0])
    assert list(frame["variables.x.mean"]) == MEANS
    assert list(frame["pf"]) == close([norm.sf(3 - mean) for mean in MEANS], 1e-6)
    assert len(frame["at"] * 2.0) == len(MEANS)  # it has no values, and still is one of numbers
    assert list(result.table("outputs", library=library)["value"])[-1] == close(1.8, 1e-12)


def test_a_column_of_both_numbers_and_text():
    sweep = {"variables.y": [1, normal(1, 1)]}
    result = cfcli.run(formula_case("3 - x - y") | {"sweep": sweep})
    column = result.table("probability", library="polars")["variables.y"]
    assert list(column) == ["1.0", "{distribution: normal, mean: 1, std: 1}"]


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        (["probability"], r'near and few each have .* table\("probability", "near"\)'),
        (["probability", "naer"], 'no analysis "naer": did you mean "near"'),
        (["probabilty"], "the tables are probability, "),
        (["outputs", "near"], 'no table "outputs" in the analysis near'),
        (["near", "probability"], 'no analysis "probability"'),
        (["near"], "is an analysis, which is the second argument"),
    ],
)
def test_a_wrong_name_is_explained(result, asked, said):
    with pytest.raises(KeyError, match=said):
        result.table(*asked)


def test_a_notebook_shows_the_verdict_the_warnings_and_the_worst_rows(result):
    html = result._repr_html_()
    assert "A requirement is not met" in html
    assert re.search(r"It affects .* in the analysis few", html)
    assert f"{norm.sf(1.8):.4e}" in html
    assert "12 of 25 rows, with the worst" in html
    assert "&lt;script&gt;alert(1)&lt;/script&gt; &amp; $5" in html
    assert not re.search("<(script|html|body)", html)
    rules = re.findall(r"^(.*) \{", re.search("(?s)<style>(.*)</style>", html)[1], re.M)
    assert {each.split()[0] for rule in rules for each in rule.split(",")} == {".cfcli"}


def test_every_example_of_the_page_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page, names = (ROOT / "docs/explanations/python.md").read_text(encoding="utf-8"), {}
    for block in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(block, names)
    (shown,) = re.findall(r"(?s)```text\n(.*?)```", page)
    assert shown in capsys.readouterr().out


@pytest.mark.verify
def test_neither_pandas_nor_pyarrow_is_needed():
    program = """if True:
        import sys, cfcli
        assert "numpy" not in sys.modules
        sys.modules["pandas"] = sys.modules["pyarrow"] = None
        day = {"hour": [0, 24], "stress": [90, 90], "metal temperature": 600, "strain": 0}
        result = cfcli.run("cases/header_history.yaml", set={"loading.history.file": day})
        assert "Solved" in result._repr_html_() and "matplotlib" not in sys.modules
        print(type(result.table("probability")).__module__)
    """
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.startswith("polars"), done.stderr
