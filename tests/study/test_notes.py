"""Notes are data as well as text."""

import pytest

from cfcli.core.notes import NoteCode

from support.helpers import analyse, formula_case, normal, run, shipped

# Programs read these, so none may ever be renamed or change its kind.
RELEASED = {
    "numerical": """tolerance_not_met few_samples nothing_found routes_disagree region_may_be_missed
        not_confirmed approximation_inaccurate approximation_undefined curve_not_rising
        life_without_bounds step_too_long coarse_reduction too_costly internal_error""",
    "model": """not_a_number infinite_output part_gone no_survivors life_not_reached
        failed_from_the_start out_of_range implausible_input input_has_no_effect bad_data
        data_may_be_misread doubtful_fit neglected_effect prorated_period loading_has_ended
        not_conditioned""",
    "assumption": """data_read_as harmless_anomaly input_taken_as input_not_used
        constants_taken_as_valid not_assessed loading_simplified prior""",
    "explanation": "route proved_outcome survival what_is_counted share_of_samples left_out",
}


@pytest.mark.parametrize("kind", RELEASED)
def test_released_codes_stay(kind):
    assert set(RELEASED[kind].split()) <= {code.key for code in NoteCode if code.kind == kind}


def by_code(analysis):
    return {each["code"]: each for each in analysis["note_details"]}


def test_a_numerical_doubt_says_what_to_do():
    analysis = analyse(formula_case("3 - x", x=normal(0, 1)), "monte_carlo", samples=3000, seed=1)
    (row,), note = analysis["tables"]["probability"], by_code(analysis)["few_samples"]
    assert (row["status"], row["note_codes"]) == ("warning", "few_samples")
    assert (note["kind"], note["place"], note["rows"]) == ("numerical", None, 1)
    assert note["text"] == row["note"] == analysis["notes"][0]
    assert "more samples" in note["fix"]


def test_a_doubt_about_an_input_has_its_place_and_its_own_fix():
    case = shipped("header") | {"at": ["720 h", "1440 h"]}
    case["loading"]["blocks"][0]["temperature"] = "6000 degC"
    case["variables"]["spare"] = 1
    notes = by_code(analyse(case, "form"))
    doubt, unused = notes["implausible_input"], notes["input_has_no_effect"]
    assert (doubt["kind"], doubt["place"], doubt["rows"]) == (
        "model",
        "loading.blocks.0.temperature",
        2,
    )
    assert doubt["fix"] != NoteCode.IMPLAUSIBLE_INPUT.advice
    assert (unused["kind"], unused["place"], unused["rows"]) == ("model", "variables.spare", 0)


def test_a_sweep_counts_the_rows_of_all_its_points():
    case = formula_case("3 - x", x=normal(0, 1)) | {"sweep": {"variables.x.mean": [0, 0.1, 2]}}
    case["analyses"] = {"few": {"method": "monte_carlo", "samples": 3000, "seed": 1}}
    assert by_code(run(case)["few"])["few_samples"]["rows"] == 2


def test_a_row_that_survival_does_not_condition_says_so_by_its_code():
    analysis = analyse(shipped("two_lives"), "monte_carlo", samples=1000, seed=1, survived="1 h")
    assert {row["note_codes"] for row in analysis["tables"]["statistics"]} == {"survival"}
    assert by_code(analysis)["survival"]["kind"] == "explanation"
