"""The sections inspections and maintenance: data files, bad input, and a case's other features."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cfcli.core.notes import NoteCode

from support.helpers import (
    CASES,
    analyse,
    as_text,
    assert_estimates,
    close,
    column,
    errors,
    load,
    normal,
    probabilities,
    shipped,
)
from support.inspection_oracle import wall_life, wall_pf, wall_posterior

WALL_PF = [2.731906e-10, 6.615580e-5, 0.1163429]
UT = {"type": "log_logistic", "a50": "2 mm", "a90": "4 mm"}


def wall(*entries, **changes):
    common = {"at": "5 yr", "output": "wall"}
    written = [{k: v for k, v in (common | e).items() if v is not None} for e in entries]
    return shipped("thinning_surveys", inspections=written) | changes


def from_file(tmp_path, text, columns, **entry):
    (tmp_path / "surveys.csv").write_text(text)
    at = {"at": {"column": "Age", "unit": "yr"}}
    table = {"file": str(tmp_path / "surveys.csv"), "columns": at | columns, "output": "wall"}
    return shipped("thinning_surveys", inspections=[table | entry])


MEASURED = {"measured": {"column": "Wall", "unit": "mm"}}


def test_readings_from_a_file_in_any_order_with_a_gap_and_their_own_errors(tmp_path):
    text = "Age;Wall;Error\n15;7,7;0,2\n5;9,3;0,2\n7;;0,2\n10;8,4;0,2\n"
    case = from_file(tmp_path, text, MEASURED | {"std": {"column": "Error", "unit": "mm"}})
    analysis = analyse(case, "auto")
    assert_estimates(analysis["tables"]["probability"], WALL_PF)
    assert column(analysis["tables"]["readings"], "at") == [15, 5, 10, 15]
    assert analysis["tables"]["readings"][1]["inspection"].startswith("inspections.0 (row 3 of ")
    assert any("no result in row 4" in note for note in analysis["notes"])


@pytest.mark.verify
def test_one_table_needs_no_list_and_may_give_years_and_inches(tmp_path):
    rows = "".join(f"{2005 + t},{m / 25.4}\n" for t, m in [(5, 9.3), (10, 8.4), (15, 7.7)])
    columns = {"at": {"formula": "Year - 2005", "unit": "yr"}}
    columns["measured"] = {"column": "Wall", "unit": "in"}
    case = from_file(tmp_path, "Year,Wall\n" + rows, columns, error={"std": "0.2 mm"})
    assert_estimates(probabilities(case | {"inspections": case["inspections"][0]}, "auto"), WALL_PF)


def test_finds_no_finds_and_locations_from_a_file(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Weld,Age,Found,Size\ninlet,8,no,\noutlet,8,yes,\ninlet,9,,0.4\n"
    )
    columns = {"location": {"column": "Weld"}, "at": {"column": "Age", "unit": "yr"}}
    columns |= {"found": {"column": "Found"}, "measured": {"column": "Size"}}
    entry = {"file": str(tmp_path / "a.csv"), "columns": columns, "output": "creep_damage"}
    entry |= {"detection": {"type": "exponential", "mean": 0.3}, "error": {"std": 0.1}}
    seen = load(shipped("inspected_welds", inspections=[entry])).problem.inspections
    assert [(each.inspected.name, each.found, each.measured) for each in seen] == [
        ("inlet.creep_damage", False, None),
        ("outlet.creep_damage", True, None),
        ("inlet.creep_damage", True, 0.4),
    ]


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("Age,Wall\n5,9.3\n10,84\n", MEASURED, "has a probability of zero, in row 3"),
        ("Age,Wall\n5,9.3\n", {"measured": {"column": "Wall", "unit": "MPa"}}, "wrong unit"),
        ("Age,Seen\n5,no\n", {"found": {"column": "Seen"}}, 'lacks "detection", in row 2'),
        ("Age,Seen\n5,maybe\n", {"found": {"column": "Seen"}}, "neither yes nor no, in row 2"),
        ("Age,Wall\n5,9.3\n", {}, "says nothing of what was seen"),
    ],
)
def test_an_error_in_a_file_names_its_row(tmp_path, text, columns, words):
    (error,) = errors(from_file(tmp_path, text, columns, error={"std": "0.2 mm"}))
    assert error.headline.startswith("inspections.0")
    assert words in error.headline


READING = {"measured": "9.3 mm", "error": {"std": "0.2 mm"}}


@pytest.mark.parametrize(
    ("entry", "headline"),
    [
        (READING | {"measured": "9.3 MPa"}, "inspections.1.measured has the wrong unit"),
        (READING | {"measured": 9.3}, "inspections.1.measured has no unit"),
        (READING | {"measured": normal("9 mm", "1 mm")}, "inspections.1.measured is random"),
        (READING | {"error": {"std": "0 mm"}}, "inspections.1.error.std is impossible"),
        (READING | {"output": "wal"}, 'inspections.1.output names the unknown output "wal"'),
        (READING | {"output": None}, 'inspections.1 lacks "output"'),
        (READING | {"at": None}, 'inspections.1 lacks "at"'),
        (READING | {"at": 5}, "inspections.1.at has no unit"),
        (READING | {"above": "9 mm"}, "inspections.1 has both measured and a bound"),
        (READING | {"location": "inlet"}, "inspections.1.location names the unknown location"),
        (READING | {"output": None, "variable": "wall"}, "inspections.1.variable names"),
        (READING | {"found": False, "detection": UT}, "inspections.1 has a size but found nothing"),
        ({"measured": "9.3 mm"}, 'inspections.1 lacks "error"'),
        ({"found": False}, 'inspections.1 lacks "detection"'),
        ({}, "inspections.1 says nothing of what was seen"),
        (
            {"found": True, "detection": UT | {"a90": "1 mm"}},
            "inspections.1.detection.a90 is not above",
        ),
        ({"above": "9 mm", "below": "8 mm"}, "inspections.1 has bounds that leave no room"),
        ({"below": "8.9 mm"}, "inspections.1 has a probability of zero"),
        (READING | {"measured": "93 mm"}, "inspections.1 has a probability of zero"),
        (
            {"found": False, "detection": {"type": "table", "rows": [["2 mm", 0], ["1 mm", 1]]}},
            "inspections.1.detection.rows.1 is out of order",
        ),
        (
            {"found": False, "detection": {"type": "table", "rows": [["1 mm", 0], ["2 mm", 1]]}},
            "inspections.1 has a probability of zero",
        ),
    ],
)
def test_a_bad_entry_is_named(entry, headline):
    (error,) = errors(wall({"above": "9 mm"}, entry))
    assert error.headline.startswith(headline)


@pytest.mark.parametrize(
    ("entry", "headline", "fix"),
    [
        ({"at": "2015-06-01"}, "inspections.0.at is a date", "in_service_since: "),
        ({"at": "1 Jun 2015"}, "inspections.0.at is a date", "such as 10 yr"),
        ({"error": "0.2 mm"}, "inspections.0.error must be a mapping", "error: {std: 0.2 mm}"),
        ({"error": "2 %"}, "inspections.0.error must be a mapping", "error: {log_std: 0.02}"),
        ({"error": {"std": "2 %"}}, "inspections.0.error.std is a percentage", "{log_std: 0.02}"),
    ],
)
def test_a_common_slip_is_shown_what_works(entry, headline, fix):
    (error,) = errors(wall(READING | entry))
    assert error.headline == headline
    assert fix in error.fix


def test_the_std_of_a_plain_number_may_be_a_percentage():
    entry = {"at": "8 yr", "output": "inlet.creep_damage", "measured": 0.2, "error": {"std": "2 %"}}
    assert load(shipped("inspected_welds", inspections=[entry])).problem.inspections


@pytest.mark.parametrize("unit", [{}, {"unit": "yr"}])
def test_a_column_of_dates_gets_one_error(tmp_path, unit):
    text, at = "Date,Wall\n2015-06-01,9.3\n2020-06-01,8.4\n", {"at": {"column": "Date"} | unit}
    (error,) = errors(from_file(tmp_path, text, MEASURED | at, error=READING["error"]))
    assert error.headline == 'surveys.csv, row 2, column "Date" is a date'
    assert "age of the part" in error.cause
    assert "in_service_since: " in error.fix


def test_a_date_in_a_written_row():
    table = {"rows": [{"at": "2015-06-01", "measured": "9.3 mm"}], "error": READING["error"]}
    (error,) = errors(wall(table | {"at": None}))
    assert error.headline == "inspections.0.rows.0.at is a date"


def test_a_bound_or_a_word_among_the_readings_and_their_fixes(tmp_path):
    text = "Age,Wall\n5,9.3\n10,N/A\n15,<8.5\n"
    word, bound = errors(from_file(tmp_path, text, MEASURED, error=READING["error"]))
    assert 'row 3, column "Wall"' in word.headline
    assert "missing_values: [N/A]" in word.fix
    assert 'as "below"' in bound.fix
    assert all("an empty cell is left out" in each.fix for each in (word, bound))
    text = "Age,Wall,Under\n5,9.3,\n10,N/A,\n15,,8.5\n"
    columns = MEASURED | {"below": {"column": "Under", "unit": "mm"}}
    case = from_file(tmp_path, text, columns, error=READING["error"], missing_values=["N/A"])
    assert [each.below is not None for each in load(case).problem.inspections] == [False, True]


def test_ages_that_all_come_before_the_last_inspection():
    (warning,) = load(wall(READING | {"at": "2015 yr"})).warnings
    assert warning.headline == "at ends before the last inspection"
    assert warning.cause.startswith("inspections.0 is at the age of 2015 yr")
    assert "calendar year" in warning.fix
    (warning,) = load(wall(READING, analyses={"a": {"method": "auto", "at": "4 yr"}})).warnings
    assert warning.headline.startswith("analyses.a.at ends")
    for at in (["1 yr", "5 yr"], {"start": "1 yr", "stop": "9 yr", "points": 3}):
        assert not load(wall(READING, at=at)).warnings


@pytest.mark.parametrize(
    ("gauge", "key", "meant"),
    [
        ("wall", "repair_above", "repair_below"),
        ("wall", "repair_below", None),
        ("rate * t", "repair_below", "repair_above"),
        ("rate * t", "repair_above", None),
        ("new_wall", "repair_above", None),
        ("new_wall + 0 * rate * t", "repair_below", None),
        ("abs(wall - 8 mm)", "repair_above", None),
        ("abs(wall - 8 mm)", "repair_below", None),
        ("(rate - (0.11 mm) / (1 yr)) * t", "repair_below", None),
    ],
)
def test_a_repair_limit_that_the_output_moves_away_from(gauge, key, meant):
    case = wall(READING, maintenance={"every": "5 yr", "output": "gauge", key: "6 mm"})
    case["outputs"]["gauge"] = gauge
    loaded = load(case)
    doubts = [(each.note.code, each.note.fix) for each in loaded.caveats]
    expected = (NoteCode.IMPLAUSIBLE_INPUT, f'write "{meant}" in its place.')
    assert doubts == ([expected] if meant else [])


def test_a_repair_limit_on_the_side_of_a_limit_state_is_not_doubted():
    case = wall(READING, maintenance={"every": "5 yr", "output": "wall", "repair_above": "10 mm"})
    assert load(case).warnings
    case["limit_states"]["too_thick"] = {"output": "wall", "above": "11 mm"}
    assert not load(case).warnings


def test_repair_below_on_a_crack_is_doubted_once():
    case = shipped("maintained_crack")
    assert not load(case).warnings
    case["maintenance"]["repair_below"] = case["maintenance"].pop("repair_above")
    (warning,) = load(case).warnings
    assert warning.headline == "maintenance.repair_below seems to be on the wrong side"


def test_an_inspection_beyond_the_loading():
    case = shipped("maintained_crack")
    case["loading"]["duration"] = "7 yr"
    found = errors(case | {"analyses": None})
    assert [error.headline for error in found] == [
        "inspections.0.at is beyond the loading",
        "maintenance.at is beyond the loading",
    ]
    assert found[0].cause == "the loading ends at 7 yr."


@pytest.mark.verify
def test_a_crack_cannot_be_measured_beyond_its_limit_or_survive_what_none_does():
    case = shipped("inspected_crack")
    entry = {"at": "14 yr", "output": "depth", "above": "20 mm"}
    (error,) = errors(case | {"inspections": [entry]})
    assert error.headline == "inspections.0 has a probability of zero"
    fixed = wall(
        {"at": "60 yr", "above": "1 mm"}, variables={"new_wall": "10 mm", "rate": "0.1 mm/yr"}
    )
    assert "intact" in errors(fixed)[0].cause


@pytest.mark.parametrize(
    ("changes", "options", "headline"),
    [
        ({"at": ["6 yr", "12 yr"]}, {}, "maintenance.at.0 is not after the last inspection"),
        ({}, {"survived": "13 yr"}, "maintenance.at.0 is not after the age survived"),
        ({"every": "4 yr"}, {}, "maintenance has both at and every"),
        ({"at": None, "every": "1 h"}, {}, "maintenance.every is too short"),
        ({"at": None, "every": 4}, {}, "maintenance.every has no unit"),
        ({"output": None}, {}, 'maintenance lacks "output"'),
        ({"repair_above": "3 MPa"}, {}, "maintenance.repair_above has the wrong unit"),
        ({"repair_above": None}, {}, "maintenance.error has no effect"),
    ],
)
def test_bad_maintenance(changes, options, headline):
    case = shipped("maintained_crack", analyses={"only": {"method": "auto", **options}})
    case["maintenance"] = {
        k: v for k, v in (case["maintenance"] | changes).items() if v is not None
    }
    (error,) = errors(case)
    assert error.headline == headline


@pytest.mark.parametrize(
    ("options", "headline"),
    [
        ({}, 'analyses.due lacks "pf_between"'),
        ({"pf_between": 1e-3, "until": "7 yr"}, "analyses.due.until is not after the start"),
        ({"pf_between": 1e-3, "discount_rate": "3 %"}, "analyses.due.discount_rate does not apply"),
        ({"pf_between": 1e-3, "limit_state": "leak"}, 'analyses.due.limit_state cannot be "leak"'),
        (
            {"pf_between": 1e-3, "require": {"due_after": "30 yr"}},
            "analyses.due.require.due_after is",
        ),
    ],
)
def test_a_bad_plan(options, headline):
    analyses = {"due": {"method": "inspection_plan", **options}}
    (error,) = errors(shipped("maintained_crack", analyses=analyses))
    assert error.headline.startswith(headline)


def test_a_plan_needs_a_technique():
    (error,) = errors(
        wall(READING, analyses={"due": {"method": "inspection_plan", "pf_between": 0.01}})
    )
    assert "add maintenance" in error.fix


def test_a_temperature_is_read_on_its_scale_and_its_error_as_a_difference():
    case = wall(variables={"metal": normal("560 degC", "10 K")}, at=["1 yr"])
    case["outputs"] = {"hot": "metal + 1 K * t / 1 yr"}
    case["limit_states"] = {"failure": {"output": "hot", "above": "581 degC"}}
    case["inspections"] = [
        {"variable": "metal", "measured": "1058 degF", "error": {"std": "18 degF"}}
    ]
    tables = analyse(case, "auto")["tables"]
    assert_estimates(tables["probability"], [stats.norm.sf(580, 565, np.sqrt(50))])
    (metal,) = tables["updated_inputs"]
    assert (metal["mean"], metal["std"], metal["unit"]) == (
        close(565, 1e-4),
        close(50**0.5, 0.01),
        "degC",
    )


def test_a_variable_of_one_location():
    entry = {"variable": "material.creep_life.factor", "measured": 0.5, "error": {"log_std": 0.1}}
    case = shipped("inspected_welds", inspections=[entry], at=["20 yr"])
    assert errors(case)[0].headline == 'inspections.0 lacks "location"'
    entry["location"] = "inlet"
    gain = 0.6 * 0.25 / 0.26
    truth = stats.norm.cdf(np.log(20 / 50), gain * np.log(0.5), np.sqrt(0.25 - gain * 0.15))
    assert_estimates(probabilities(case, "auto", limit_states=["outlet"]), [truth])


@pytest.mark.verify
def test_one_instrument_has_one_bias_at_all_locations():
    entries = [READING | {"location": name, "bias": "offset"} for name in "ab"]
    case = wall(
        *entries,
        at=["30 yr"],
        locations={"scatter": "independent", "list": [{"name": n} for n in "ab"]},
    )
    case["variables"]["offset"] = normal("0 mm", "0.3 mm")
    learnt = analyse(case, "auto", limit_states=["a"])["tables"]["updated_inputs"]
    (offset,) = (row for row in learnt if row["variable"].startswith("offset"))
    own = 0.3**2 + (5 * 0.04) ** 2 + 0.2**2
    assert offset["std"] == close((1 / 0.3**2 + 2 / own) ** -0.5, 0.01)
    case["inspections"][0]["bias"] = "new_wall"
    assert errors(case)[0].headline == "inspections.0.bias cannot use new_wall"


def test_a_load_that_each_event_draws_anew_cannot_be_inspected():
    case = shipped("load_pulses", analyses=None)
    output, limit = case["limit_states"]["overload"].values()
    entry = {"at": "5 yr", "output": output, "above": limit}
    assert "anew" in errors(case | {"inspections": [entry]})[0].cause


@pytest.mark.verify
def test_an_impossible_value_is_weighed_among_the_parts_that_agree():
    def codes(measured):
        case = shipped("inspected_welds", at=["20 yr"], variables={"factor": normal(1, 0.3)})
        del case["locations"]
        case["material"]["creep_life"]["factor"] = "factor"
        case["inspections"] = [{"variable": "factor", "measured": measured, "error": {"std": 0.1}}]
        return probabilities(case, "auto")[0]["note_codes"]

    # A factor below zero has the chance 4e-4 at first, which is far above the first pf.
    assert "out_of_range" not in codes(1)
    assert "out_of_range" in codes(0.1)


@pytest.mark.verify
def test_prorating_is_judged_after_the_inspections():
    blocks = [{"type": "hold", "stress": "100 MPa", "duration": "0.5 yr"}]
    case = shipped("inspected_welds", loading={"period": "1 yr", "blocks": blocks}, at=["40 yr"])
    del case["locations"]

    def row(age, std):
        entry = {"at": f"{age} yr", "output": "damage", "measured": 0.24, "error": {"std": std}}
        return probabilities(case | {"inspections": [entry]}, "auto", tolerance=0.03)[0]

    assert row(10, 0.005)["status"] == row(10.5, 0.2)["status"] == "ok"
    assert "prorated_period" in row(10.5, 0.005)["note_codes"]


@pytest.mark.verify
def test_a_sweep_over_a_reading(cli):
    case = shipped(
        "thinning_surveys", at=["30 yr"], sweep={"inspections.2.measured": ["7.7 mm", "8 mm"]}
    )
    Path("case.yaml").write_text(as_text(case))
    cli("run", "case.yaml", "--out", "out")
    rows = json.loads(Path("out/result.json").read_text())["analyses"]["updated"]["tables"]
    posteriors = [wall_posterior([5, 10, 15], np.array([9.3, 8.4, m]), 0.2) for m in (7.7, 8)]
    assert_estimates(rows["probability"], [wall_pf(each, 30, 15) for each in posteriors])


@pytest.mark.verify
def test_the_summary_ends_with_the_next_date_and_require_gates_on_it(cli):
    arguments = ["run", CASES / "maintained_crack.yaml", "--only", "due", "--out", "out"]
    said = cli(*arguments, "--set", "analyses.due.require={due_after: 16 yr}", status=1).stdout
    assert "require NOT MET in due: no inspection due before 16 yr" in said
    last = said.splitlines()[-1]
    assert last.startswith("The next inspection is due by the age of 15.4")
    assert last.endswith("yr after the part was last seen.")


@pytest.mark.verify
def test_the_most_urgent_point_of_a_sweep_gives_the_last_line(cli):
    plan = {"method": "inspection_plan", "pf_between": 1e-3, "require": {"due_after": "16 yr"}}
    case = shipped("thinning_surveys", analyses={"due": plan}, at=["28 yr"])
    case["maintenance"] = {"output": "wall", "repair_below": "7 mm"}
    case["sweep"] = {"analyses.due.pf_between": [0.5, 1e-3, 1e-2]}
    Path("case.yaml").write_text(as_text(case))
    last = cli("run", "case.yaml", "--out", "out").stdout.splitlines()[-1]
    posterior = wall_posterior([5, 10, 15], np.array([9.3, 8.4, 7.7]), 0.2)
    assert 0 < wall_life(posterior, 1e-3, 15) - float(last.split("age of ")[1].split()[0]) < 0.11
    assert last.endswith("where analyses.due.pf_between = 0.001.")
