"""Any input may have a source, which changes no number, no path and no name of the user's."""

import json

import jsonschema
import pytest
import yaml

import cfcli
from cfcli.inputs.errors import InputError
from cfcli.inputs.yaml.sources import KEYS_OF_ENTRIES, KEYS_UNDER
from cfcli.study.case_source import CaseSource
from cfcli.study.exhibits import written_inputs
from cfcli.study.sweep import read_study

from support.helpers import CASES, ROOT, as_text, close, errors, formula_case, normal, shipped

SCHEMA = json.loads((ROOT / "schemas/case.schema.json").read_text(encoding="utf-8"))
MARGIN = """\
format: 1
model: expression
variables:
  R: &strength {distribution: normal, mean: {value: 5, source: drawing 7}, std: 0.6, source: mill}
  S: {value: 2, source: 2024-05-01}
  T: *strength
outputs: {g: R - S + 0 * T}
limit_states: {failure: {output: g, below: 0}}
"""
NAMED = ("variables", "outputs", "loads", "analyses", "limit_states", "columns", "candidates")


def source_of(case, **settings):
    return CaseSource("case.yaml", as_text(case).encode(), settings)


def shown(case, **settings):
    """The value and the source of each row of the report's inputs, by its path."""
    rows = written_inputs.records({}, read_study(source_of(case, **settings)))
    return {row["path"]: (row["value"], row.get("source")) for row in rows}


def with_sources(raw, key=None, parent=None):
    """The same case with a source on every mapping, list and value that can have one."""
    if isinstance(raw, list):
        return {"value": [with_sources(each, key, "list") for each in raw], "source": "a list"}
    if not isinstance(raw, dict):
        return raw if raw is None else {"value": raw, "source": "a value"}
    has_names = key in NAMED and parent != "names"
    new = {k: with_sources(v, k, "names" if has_names else None) for k, v in raw.items()}
    return new if has_names and key in NAMED[:3] else new | {"source": "a mapping"}


@pytest.mark.verify
@pytest.mark.parametrize("name", [path.stem for path in sorted(CASES.glob("*.yaml"))])
def test_a_case_with_a_source_on_everything_is_read_as_the_same_values_at_the_same_paths(name):
    def flat(raw):
        parts = raw.values() if isinstance(raw, dict) else raw if isinstance(raw, list) else ()
        return raw and [raw.path, raw, *map(flat, parts)]

    case = yaml.load((CASES / f"{name}.yaml").read_text(encoding="utf-8"), yaml.CSafeLoader)
    case = json.loads(json.dumps(case, default=str))
    plain, sourced = (source_of(json.dumps(c)).document() for c in (case, with_sources(case)))
    assert sourced.diagnostics == []
    assert flat(sourced.root) == flat(plain.root)
    assert plain.values.keys() <= sourced.values.keys()


def test_each_source_stands_beside_its_input_and_an_alias_repeats_it():
    rows = shown(MARGIN)
    assert rows["variables.R"] == rows["variables.T"] == ("", "mill")
    assert rows["variables.R.mean"] == rows["variables.T.mean"] == ("5", "drawing 7")
    assert rows["variables.S"] == ("2", "2024-05-01")


def test_python_takes_sources_and_authorship_and_the_probability_is_the_closed_form():
    case = yaml.safe_load(MARGIN) | {"author": ["A. Smith", "B. Jones"], "reference": 4711}
    result = cfcli.run(case | {"notes": "First line: 3 <b>\n\nLast line\n"})
    (row,) = result["analyses"]["auto"]["tables"]["probability"]
    assert row["pf"] == close(2.866516e-7, 1e-3)  # Φ(−3 / 0.6)
    assert (result["author"], result["reference"]) == ("A. Smith\nB. Jones", "4711")
    assert result["notes"] == "First line: 3 <b>\n\nLast line"


def test_the_users_own_names_stay_names():
    case = formula_case("source - value", source=normal(3, 1), value=1) | {
        "limit_states": {"source": {"output": "g", "below": 0}, "value": {"any": ["source"]}},
        "analyses": {"value": {"method": "form"}, "source": {"method": "fosm"}},
        "sweep": {"variables.value": [1, 2]},
    }
    assert source_of(case).document().root == yaml.load(as_text(case), yaml.BaseLoader)
    located = case | {"locations": {"list": [{"name": "source", "set": {"source": 4, "value": 2}}]}}
    root = source_of(located, **{"variables.source": "7"}).document().root
    assert root["locations"]["list"][0]["set"] == {"source": "4", "value": "2"}
    assert root["variables"]["source"] == "7"


def test_a_constant_by_temperature_keeps_its_own_key_value():
    entry = {"temperature": "800 K", "value": {"value": 3, "source": "test 4"}, "source": "lab"}
    root = source_of({"material": {"A": {"by_temperature": [entry]}}}).document().root
    (read,) = root["material"]["A"]["by_temperature"]
    assert read == {"temperature": "800 K", "value": "3"}
    assert (read.source, read["value"].source) == ("lab", "test 4")


@pytest.mark.parametrize(
    ("settings", "path", "row"),
    [
        ({"variables.S": "3"}, "variables.S", ("3", None)),
        ({"variables.S.value": "3"}, "variables.S", ("3", None)),
        ({"variables.S": "{value: 3, source: new}"}, "variables.S", ("3", "new")),
        ({"variables.S.source": "[4], p. 2"}, "variables.S", ("2", "[4], p. 2")),
        ({"variables.S.source": "new", "variables.S.value": "3"}, "variables.S", ("3", "new")),
        ({"variables.S.source": "null"}, "variables.S", ("2", None)),
        ({"variables.R.std": "1"}, "variables.R", ("", "mill (except std, changed with --set)")),
        ({"variables.R.std": "1", "variables.R.source": "new"}, "variables.R", ("", "new")),
        (
            {"sweep.variables.S": "[1, {value: 3, source: x}]"},
            "sweep.variables.S",
            ("1, 3", "3: x"),
        ),
    ],
)
def test_a_value_that_is_set_does_not_keep_the_source_of_the_old_one(settings, path, row):
    assert shown(MARGIN, **settings)[path] == row


def test_a_sweeps_column_and_a_locations_value_are_without_their_source():
    case = yaml.safe_load(MARGIN) | {
        "sweep": {"variables.R.mean": [{"value": 4, "source": "low"}, 6]},
        "locations": {
            "scatter": "shared",
            "list": [{"name": "a", "set": {"S": {"value": 1, "source": "UT"}}, "source": "plan"}],
        },
    }
    points = read_study(source_of(case)).points
    assert [point.columns for point in points] == [{"variables.R.mean": v} for v in (4.0, 6.0)]
    assert shown(case)["locations.list.0.set.S"] == ("1", "UT")


@pytest.mark.parametrize(
    ("written", "headline", "column"),
    [
        ("{value: 2 furlong, source: x}", "variables.S", 14),
        ("{value: {distribution: normal, mean: 2, std: -1}, source: x}", "variables.S.std", 51),
        ("{value: 2, source: drawing 7, rev B}", "cut off at a comma", 25),
        ("{value: 2, source: [a, b]}", "variables.S.source must be text", 17),
        ("{value: 2, sorce: x}", 'unknown key "sorce"', 17),
        ("{value: 2, unit: MPa}", 'unknown key "unit"', 17),
        ("{value: 2,5, source: x}", 'unknown key "5"', 16),
        ("{value: , source: x}", "has no value", 7),
    ],
)
def test_an_error_points_at_its_place(written, headline, column):
    error = errors(MARGIN.replace("{value: 2, source: 2024-05-01}", written))[0]
    assert headline in error.headline
    assert (error.span.line, error.span.column) == (5, pytest.approx(column, abs=1))


def test_a_source_cannot_be_set_for_an_input_that_the_case_lacks():
    with pytest.raises(InputError, match="is the source of nothing"):
        shown(MARGIN, **{"variables.R.lower.source": "x"})


def test_every_mapping_of_the_users_own_names_is_known_as_one():
    def is_open(form):
        return any(each.get("additionalProperties") for each in [form, *form.get("anyOf", [])])

    for section in SCHEMA["$defs"].values():
        for key, field in section.get("properties", {}).items():
            if key in ("loading", "predict", "strength_at"):  # Their keys are cfcli's, read later.
                continue
            assert is_open(field) <= (key in KEYS_UNDER), key
            for form in field.get("anyOf", []):
                assert is_open(form.get("items", {})) <= (key in KEYS_OF_ENTRIES), key


@pytest.mark.verify
@pytest.mark.parametrize("name", ["header", "girth_weld", "header_plant", "inspected_crack"])
def test_the_schema_takes_sources(name):
    def on_values(raw):
        if isinstance(raw, list):
            return list(map(on_values, raw))
        if not isinstance(raw, dict):
            return {"value": raw, "source": "x"}
        tags = ("type", "model", "method", "distribution", "library")
        return {k: v if k in tags else on_values(v) for k, v in raw.items()} | {"source": "y"}

    jsonschema.Draft202012Validator(SCHEMA).validate(on_values(shipped(name)))
