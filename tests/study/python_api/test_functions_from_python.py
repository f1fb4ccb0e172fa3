"""A function in place of a command, and a data frame in place of a table of runs."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import cfcli

from support.helpers import close, formula_case, normal


def case_with(method="deterministic", **external):
    return formula_case("left", x=normal(0, 1)) | {
        "external": {"inputs": {"x": 1}, "outputs": {"left": {}}, **external},
        "analyses": {"a": {"method": method}},
    }


def margins(result):
    return list(result.table("outputs").query("output == 'g'")["value"])


def test_a_function_replaces_the_command_and_validate_calls_neither(tmp_path):
    case = case_with(command=["touch", tmp_path / "called"], reads_json=True)
    assert cfcli.validate(case) == []
    assert cfcli.validate(case, set={"external.command": lambda x: pytest.fail("called")}) == []
    assert margins(cfcli.run(case, set={"external.command": lambda x: 3 - x})) == close([3], 1e-12)
    assert not (tmp_path / "called").exists()


def test_a_sweep_tells_functions_of_one_name_apart():
    sweep = {
        "external.command": [lambda x: 2 - x, lambda x: 3 - x],
    }
    result = cfcli.run(case_with(command=[lambda x: 9 - x]) | {"sweep": sweep}, workers=2)
    assert margins(result) == close([2, 3], 1e-12)


def test_a_folder_keeps_nothing_from_an_earlier_function(tmp_path):
    analyses = {"analyses": {"a": {"method": "deterministic"}, "b": {"method": "deterministic"}}}
    cfcli.run(case_with(command=lambda x: 2 - x) | analyses, out=tmp_path)
    with pytest.warns(UserWarning, match="of a different case: b"):
        result = cfcli.run(case_with(command=lambda x: 3 - x) | analyses, only="a", out=tmp_path)
    assert list(result["analyses"]) == ["a"]
    assert margins(result) == close([3], 1e-12)


X = np.linspace(-4, 4, 17)
RUNS = {"x": X, "left": 2 - X}


@pytest.mark.parametrize("runs", [RUNS, pd.DataFrame(RUNS), {"file": RUNS}])
def test_a_table_of_runs_is_read_by_the_names_of_its_columns(runs):
    assert cfcli.validate(case_with("surrogate", runs=runs)) == []
    case = case_with("surrogate", runs=runs, outputs={"left": {}, "other": {}})
    with pytest.raises(cfcli.InputError, match='file has no column "other"'):
        cfcli.validate(case)


@pytest.mark.verify
def test_a_surrogate_is_trained_on_a_data_frame():
    result = cfcli.run(case_with("surrogate", runs=pd.DataFrame(RUNS)))
    assert list(result.table("probability")["pf"]) == close([norm.sf(2)], 0.05)
