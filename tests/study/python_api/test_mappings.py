"""A case as a Python mapping is the same case as its file."""

import copy
import datetime
import pickle
import shutil
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import cfcli
from cfcli.inputs.yaml.text import parse_document
from cfcli.study.python_api.values import CaseWriter

from support.helpers import CASES, close, formula_case, normal, shipped
from support.shipped_doubts import assert_has_only_its_doubts

SIMPLE = formula_case("3 - x") | {"analyses": {"a": {"method": "form"}}}
SHIPPED = sorted(
    (path.stem for path in CASES.glob("*.yaml")), key=lambda name: name != "resistance_load"
)


def read_back(value):
    text = CaseWriter(None).case_text({"key": value})
    return parse_document(text.encode(), "case").root["key"]


def without_times(result):
    return {name: each | {"seconds": 0} for name, each in result["analyses"].items()}


@pytest.mark.verify_after(1)
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_case_gives_the_same_as_its_file_and_no_stray_warning(name, monkeypatch):
    monkeypatch.chdir(CASES)
    monkeypatch.setattr("secrets.randbelow", lambda _: 1)
    case = shipped(name)
    if "external" in case and not shutil.which(program := case["external"]["command"][0]):
        pytest.skip(f"{program} is not installed")
    as_mapping, as_file = (
        cfcli.run(path=given, workers=1, allow_commands=True) for given in (case, f"{name}.yaml")
    )
    assert without_times(as_mapping) == without_times(as_file)
    assert as_mapping["provenance"]["inputs"] == as_file["provenance"]["inputs"]
    assert_has_only_its_doubts(name, as_file["analyses"])  # here, so as not to solve it again
    assert case == shipped(name)


@pytest.mark.parametrize(
    "text",
    [
        *["no", "1e5", "010", "a: b", "null", "~", "", " a ", "# a", "[a", "*a", "1,5", "it's"],
        *["two\n\nlines\n", "a\tb", "a\r\nb", "σ ≤ 600 °C 🔥", "\x1b[2J", "long  words " * 30],
    ],
)
def test_text_stays_what_it_was(text):
    assert read_back(text) == text
    assert read_back({"a": [text, text], text: {}}) == {"a": [text, text], text: {}}


def test_floats_keep_all_their_digits():
    rng = np.random.default_rng(1)
    numbers = rng.normal(size=200) * 10.0 ** rng.integers(-300, 300, 200)
    assert list(map(float, read_back(numbers))) == numbers.tolist()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.float32(0.1), "0.1"),
        (np.array(2.5), "2.5"),
        (np.uint64(2**64 - 1), "18446744073709551615"),
        (np.True_, "true"),
        (Fraction(1, 4), "0.25"),
        (np.arange(4).reshape(2, 2), [["0", "1"], ["2", "3"]]),
        ((range(2), np.array(["1 h"])), [["0", "1"], ["1 h"]]),
        (pd.Series([1.5, 2.5], index=[7, 3]), ["1.5", "2.5"]),
        (MappingProxyType({1: None}), {"1": None}),
        (Path("log.csv"), "log.csv"),
        (datetime.date(2024, 2, 29), "2024-02-29"),
        (np.datetime64("2024-02-29T06:30"), "2024-02-29T06:30"),
        (datetime.timedelta(days=1, minutes=30), "24.5 h"),
        (np.timedelta64(90, "m"), "1.5 h"),
        ("a:\u00a0600\u00a0K", "a: 600 K"),
    ],
)
def test_other_types_are_written_as_a_user_would(value, expected):
    assert read_back(value) == expected


def test_numpy_values_reach_the_answer_and_the_mapping_is_unchanged():
    spread = normal(np.int64(0), np.float64(1 / 3))
    case = formula_case("1 - x - y", x=spread, y=spread) | {"analyses": SIMPLE["analyses"]}
    before = copy.deepcopy(case)
    result = cfcli.run(case, set={"variables.y.mean": np.float32(0.1)})
    assert result.table("probability")["pf"][0] == close(norm.sf(2.7 / 2**0.5), 1e-6)
    assert case == before
    assert result["provenance"]["case"] == "case"


def cycle():
    own = []
    own.append(own)
    return own


def nested(depth, width):
    value = 1
    for _ in range(depth):
        value = [value] * width
    return value


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (np.nan, "mean is not a finite number"),
        ([1, -np.inf], "mean.1 is not a finite number"),
        (10**400, "mean is not a finite number"),
        (np.ma.masked, "mean is not a finite number"),
        (pd.NaT, "mean is not a time"),
        ({1}, "mean cannot be a set"),
        (cycle(), "mean.0 contains itself"),
        (object(), "mean cannot be used in a case"),
        (1j, "mean cannot be used in a case"),
        (b"1", "mean cannot be used in a case"),
        (np.sin, "mean cannot be a function"),
        (pd.DataFrame({"a": [1]}), "mean cannot be a table"),
        ({(1, 2): 3}, "mean has a key that is not a name"),
        ({1: 3, "1": 4}, 'mean repeats the key "1"'),
        (["\udc80"], "mean.0 is not plain text"),
        (nested(2000, 1), "is nested too deeply"),
        (np.zeros(10**6), "mean has too many values"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_unusable_value_is_refused_by_its_path(value, said):
    for given in (
        {"path": formula_case("3 - x", x=normal(value, 1))},
        {"path": SIMPLE, "set": {"variables.x.mean": value}},
    ):
        with pytest.raises(cfcli.InputError, match=r"error: variables\.x\.mean") as raised:
            cfcli.validate(**given)
        assert said in str(raised.value)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"path": None}, "neither a path nor a mapping"),
        ({"path": {}}, "is empty"),
        ({"path": SIMPLE, "set": ["a=1"]}, "set is not a mapping"),
        ({"path": SIMPLE, "set": {1: 2}}, "the key 1 is no path"),
        ({"path": shipped("header_history")}, "give its path from the working directory"),
    ],
)
def test_other_slips_are_input_errors(given, said):
    with pytest.raises(cfcli.InputError, match=said):
        cfcli.run(**given)


def test_an_error_shows_its_line_and_can_cross_between_processes():
    with pytest.raises(cfcli.InputError) as raised:
        cfcli.run(formula_case("3 - x", x=normal(0, -1)))
    place, line, caret, cause, fix = str(raised.value).splitlines()
    assert place.startswith("<case>:4:43: error: variables.x.std")
    assert line[caret.index("^") :] == "-1}"
    assert (cause[:6], fix[:4]) == ("cause:", "fix:")
    assert pickle.loads(pickle.dumps(raised.value)).diagnostics == raised.value.diagnostics


def test_validate_returns_the_warnings_that_run_gives(monkeypatch):
    case = formula_case("3 - x", spare=1) | {"analyses": SIMPLE["analyses"]}
    with pytest.warns(UserWarning, match="variables.spare is never used") as given:
        cfcli.run(case)
    assert given[0].filename == __file__
    monkeypatch.setattr("cfcli.study.dispatcher.run_job", None)
    assert cfcli.validate(case) == [str(given[0].message)]
    assert cfcli.validate(SIMPLE) == []
