"""A program's output in the models and features of a real case, against the same as a formula."""

import pytest
from click.testing import CliRunner

import cfcli
from cfcli.cli.main import app

from support.helpers import as_text, close
from support.program_problems import program_case, solved
from support.program_twins import PAIRINGS, Notch, header, locations, recorded_header, twins

ANSWERS = {"probability": "pf", "life": "life", "hazard": "hazard", "plan": "at"}


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("name", sorted(PAIRINGS, key=lambda name: name != "noise"))
def test_the_answers_are_those_of_the_formula(name):
    program = Notch()
    found, expected = (
        cfcli.run(each)["analyses"]["a"] for each in twins(PAIRINGS[name](), program)
    )
    assert found["evaluations"] == program.calls <= 30
    for table, column in ANSWERS.items():
        pairs = zip(found["tables"].get(table, []), expected["tables"].get(table, []), strict=True)
        for row, twin in pairs:
            assert "surrogate_not_settled" not in row["note_codes"]
            allowed = 2 * (row["upper"] - row[column] + twin["upper"] - twin[column])
            assert abs(row[column] - twin[column]) <= allowed <= 0.5 * twin[column]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    "name", ["survival", "a record", "a crack under a record", "a weld", "wall loss", "pits"]
)
def test_a_deterministic_analysis_takes_one_call(name):
    program, analyses = Notch(), {"a": {"method": "deterministic"}}
    found, expected = (
        cfcli.run(case | {"analyses": analyses}).table("outputs")["value"].dropna()
        for case in twins(PAIRINGS[name](), program)
    )
    assert (program.calls, list(found)) == (1, close(list(expected), 1e-3))


@pytest.mark.verify
def test_a_sweep_of_the_model_shares_its_first_calls():
    program = Notch()
    sweep = {"material.creep_life.C": [20, 20.1, 20.2]}
    cases = twins(header() | {"at": ["2 yr"], "sweep": sweep}, program)
    found, expected = (cfcli.run(case).table("probability")["pf"] for case in cases)
    assert list(found) == close(list(expected), 0.05)
    assert program.calls < 30


def test_validating_calls_nothing_and_says_what_it_could_not_check(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(as_text(twins(recorded_header(), ["no-such-solver"])[0]))
    result = CliRunner().invoke(app, ["validate", str(path)])
    assert result.exit_code == 0
    assert "a run checks the rest" in result.stdout


def test_an_impossible_output_is_bad_input_once_it_is_known():
    case = twins(header(), lambda load, radius: -1.0)[0]
    with pytest.raises(cfcli.InputError, match=r"blocks.*stress is impossible"):
        cfcli.run(case | {"analyses": {"a": {"method": "deterministic"}}})


@pytest.mark.parametrize(
    "change",
    [{"varying": ["radius"]}, {"list": [{"name": "a"}, {"name": "b", "set": {"radius": 2}}]}],
)
def test_locations_cannot_have_inputs_of_the_program_to_themselves(change):
    case = twins(locations(), Notch())[0]
    case["locations"] |= change
    with pytest.raises(cfcli.InputError, match="one call"):
        cfcli.run(case | {"analyses": {"a": {"method": "deterministic"}}})


@pytest.mark.verify
@pytest.mark.parametrize("name", ["a crack", "a weld", "wall loss", "a record", "pits"])
def test_monte_carlo_spends_no_call_on_what_a_model_asks_of_its_typical_part(name):
    program, case = Notch(), PAIRINGS[name]()
    analyses = {"a": {"method": "monte_carlo", "samples": 3000, "seed": 1}}
    found, expected = (
        cfcli.run(each).table("probability")
        for each in twins(case | {"analyses": analyses}, program)
    )
    assert program.calls == 12 + 3000
    assert all(found["lower"] <= expected["upper"])
    assert all(expected["lower"] <= found["upper"])


def test_each_location_may_set_a_variable_to_an_output_of_its_own():
    case = program_case(lambda x1: {"a": 2 + x1, "b": 3 + x1}, {"x1": 0.5, "s": 1}, "s", ("a", "b"))
    case["external"]["inputs"] = {"x1": 1}
    entries = [{"name": "bore", "set": {"s": "a"}}, {"name": "weld", "set": {"s": "b"}}]
    analysis, _ = solved(
        case | {"locations": {"scatter": "shared", "list": entries}}, "deterministic"
    )
    values = {row["output"]: row["value"] for row in analysis["tables"]["outputs"]}
    assert (values["bore.margin"], values["weld.margin"], analysis["evaluations"]) == (2.5, 3.5, 1)


@pytest.mark.verify
def test_real_samples_get_their_default_calls_in_a_model_that_needs_the_outputs():
    analyses = {"a": {"method": "importance_sampling", "at": "4 yr", "seed": 1}}
    found, expected = (
        cfcli.run(case | {"analyses": analyses}).table("probability").iloc[0]
        for case in twins(recorded_header(), Notch())
    )
    assert (found["status"], found["pf"]) == ("ok", close(expected["pf"], 0.15))
