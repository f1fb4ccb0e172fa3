"""A warning is raised where it is deserved, and only there."""

import math

import pytest
import yaml

from cfcli.core.model import Caveat
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Probability
from cfcli.study.caveats.case_caveats import with_caveats, with_reason_for_status

from support.helpers import CASES, analyse, close, column, formula_case, load, normal, run, shipped
from support.shipped_doubts import assert_has_only_its_doubts, declared_doubts, warning_codes


def test_few_shipped_cases_show_a_doubt():
    declared = {path.stem: declared_doubts(path.stem) for path in CASES.glob("*.yaml")}
    assert 0 < sum(map(bool, declared.values())) <= len(declared) / 5
    assert set().union(*declared.values()) <= {c.key for c in NoteCode if c.kind.is_doubt}


# The test of mappings holds all the shipped cases to this, under `make verify`.
@pytest.mark.verify_after(2)
@pytest.mark.parametrize("name", ["header", "dwell_cycle", "edge_crack", "six_lives"])
def test_a_shipped_case_has_no_warning(name):
    assert_has_only_its_doubts(name, run(shipped(name)))


def held(duration="100 h", **changes):
    """One hold. The life is lognormal, with a median of 1000 h and a log_std of 0.5."""
    return (
        yaml.safe_load(f"""
        format: 1
        model: damage_summation
        material:
          creep_life:
            type: table
            levels:
              - {{stress: 90 MPa, life: {{distribution: lognormal, median: 1000 h, log_std: 0.5}}}}
        loading:
          blocks: [{{type: hold, stress: 90 MPa, duration: {duration}}}]
        at: [{duration}]
        analyses: {{typical: {{method: deterministic}}}}
    """)
        | changes
    )


def two_locations(**second):
    return {"scatter": "shared", "list": [{"name": "a"}, {"name": "b", **second}]}


def life_row(analysis, table):
    return next(row for row in analysis["tables"][table] if row.get("output", "life") == "life")


def test_a_part_that_outlasts_its_loading_has_no_warning():
    analysis = analyse(held(), "deterministic")
    row = life_row(analysis, "outputs")
    assert (analysis["status"], row["value"], row["note_codes"]) == ("ok", None, "outlasts_loading")
    assert row["note"].startswith("the part outlasts the loading")


@pytest.mark.parametrize(
    ("method", "options"), [("integration", {}), ("monte_carlo", {"samples": 20_000, "seed": 1})]
)
def test_a_target_that_is_not_reached_by_the_end_of_the_loading_has_no_warning(method, options):
    """Half the parts have failed by the end, and a tenth by 1000 exp(-0.5 * 1.2816) h."""
    analysis = analyse(held("1000 h"), method, life_at=[0.1, 0.9], **options)
    reached, never = analysis["tables"]["life"]
    assert analysis["status"] == "ok"
    assert reached["life"] == close(1000 * math.exp(-0.5 * 1.2816), 0.02)
    assert (never["life"], never["note_codes"]) == (None, "outlasts_loading")


def test_too_few_samples_cannot_show_that_a_part_outlasts_its_loading():
    """No sample fails, as would happen 13% of the time if the probability were the target."""
    analysis = analyse(held(), "monte_carlo", life_at=[0.002], samples=1000, seed=1)
    row = life_row(analysis, "life")
    assert (row["status"], row["life"]) == ("warning", None)
    assert "few_samples" in row["note_codes"]


def test_a_life_that_is_infinite_under_an_endless_loading_is_still_a_warning():
    case = shipped("fatigue_damage")
    case["loading"]["blocks"] = [{"type": "cycles", "strain_range": "0.06 %"}]
    row = life_row(analyse(case, "deterministic"), "outputs")
    assert (row["status"], row["note_codes"]) == ("warning", "infinite_output")


def test_locations_that_outlast_the_loading_have_no_warning():
    case = held("1000 h", locations=two_locations())
    analysis = analyse(case, "auto", life_at=[0.99], seed=1)
    assert analysis["status"] == "ok"
    assert set(column(analysis["tables"]["life"], "note_codes")) == {"outlasts_loading"}


@pytest.mark.parametrize(
    ("second", "changes", "is_warned"),
    [
        ("600 degC", {}, False),
        ("650 degC", {}, True),
        (normal("600 degC", "5 K"), {}, True),
        ("600 degC", {"locations": two_locations(temperature_offset="9 K")}, True),
    ],
)
def test_an_unused_temperature_is_a_warning_only_if_it_varies(second, changes, is_warned):
    case = held(**changes)
    (block,) = case["loading"]["blocks"]
    case["loading"]["blocks"] = [block | {"temperature": each} for each in ("600 degC", second)]
    analysis = analyse(case, "deterministic")
    codes = column(analysis["note_details"], "code")
    assert (analysis["status"] == "warning") == ("input_has_no_effect" in codes) == is_warned
    assert is_warned or "constants_taken_as_valid" in codes


@pytest.mark.parametrize(
    ("mean", "status"), [("50 MPa", "warning"), ("0 MPa", "ok"), ("-50 MPa", "ok")]
)
def test_only_a_tensile_mean_stress_needs_a_correction(mean, status):
    case = shipped("header")
    case["loading"]["blocks"][2]["mean_stress"] = mean
    assert analyse(case, "deterministic")["status"] == status


def test_a_warning_on_reading_a_case_is_in_its_result():
    case = formula_case("3 - x", spare=1) | {"analyses": {"a": {"method": "form"}}}
    (printed,), analyses = load(case).warnings, run(case)
    (note,) = analyses["a"]["note_details"]
    assert note["text"].startswith(printed.headline)
    assert (note["place"], note["rows"], analyses["a"]["status"]) == ("variables.spare", 0, "ok")
    assert warning_codes(analyses) == {"input_has_no_effect"}


ROW = Probability(limit_state="failure", at=None, pf=0.1, lower=0.09, upper=0.11)


def test_an_assumption_marks_no_row():
    note = Note(NoteCode.NOT_ASSESSED, "fracture is not assessed")
    row = with_caveats(ROW, [Caveat(1.0, note, unbounded=True)])
    assert (row.status, row.upper, row.notes) == ("ok", 0.11, (note,))


def test_a_row_that_is_not_ok_always_has_a_warning_in_words():
    row = with_reason_for_status(ROW.with_notes([Note(NoteCode.ROUTE, "by sampling")], "warning"))
    assert row.status == "warning"
    assert any(note.text and note.code.kind.is_doubt for note in row.notes)


@pytest.mark.verify
def test_statistics_of_a_minority_are_doubted_and_keep_their_scatter():
    """Most panels have broken by then, the median one at a vast reference stress."""
    case = shipped("virkler", at=[260_000])
    analysis = analyse(case, "monte_carlo", samples=2000, seed=1, limit_states=["reached"])
    row = next(r for r in analysis["tables"]["statistics"] if r["output"] == "reference_stress")
    assert (row["status"], "part_gone" in row["note_codes"]) == ("warning", True)
    # A twentieth of the samples lie above q95, and they alone give this much variance.
    assert row["std"] ** 2 >= 0.05 * (row["q95"] - row["mean"]) ** 2 > 0


def test_the_long_steps_of_a_handwritten_record_are_no_warning(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text("t,s\n0,90\n1,90\n2,90\n3,90\n100,90\n")
    columns = {"time": {"column": "t", "unit": "h"}, "stress": {"column": "s", "unit": "MPa"}}
    case = held(loading={"history": {"file": str(path), "columns": columns, "repeat": True}})
    analysis = analyse(case, "deterministic")
    assert (load(case).warnings, warning_codes({"a": analysis})) == ([], set())
    assert any("has a gap of 97 h" in note for note in analysis["notes"])
