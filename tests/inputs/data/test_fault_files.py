"""Small synthetic files that were once misread, each with the result that is right."""

import pytest
import yaml

from support.helpers import ROOT, close, run
from support.tables import error_of

FILES = ROOT / "tests" / "faults" / "files"


def case_of(name, **keys):
    case = yaml.safe_load((FILES / name / "case.yaml").read_text(encoding="utf-8"))
    data = case["data"] if "data" in case else case["loading"]["history"]
    data.update({"file": str(FILES / name / data["file"])} | keys)
    return case


def answers(case):
    (analysis,) = run(case).values()
    rows = analysis["tables"].get("outputs") or analysis["tables"]["parameters"]
    found = {r.get("output") or r["parameter"]: r.get("value", r.get("estimate")) for r in rows}
    return found, rows[0]["status"], " ".join(analysis["notes"])


BASQUIN = {"law.reference_life": 20000, "law.m": 5, "log_std": 0.182196}
CENSORED = {"law.reference_life": 20605.8, "law.m": 4.81017, "log_std": 0.235266}
BOTH = {"time": {"column": ["Date", "Time"]}, "stress": {"column": "Stress", "unit": "MPa"}}


@pytest.mark.parametrize(
    ("name", "keys", "right"),
    [
        ("date-and-time-columns", {"columns": BOTH}, {"creep_damage": 0.1594}),
        ("headerless-cell-as-header", {}, {"fatigue_damage": 0.044}),
        ("per-cent-cells", {}, {"fatigue_damage": 5e-4}),
        ("per-cent-cells-xls", {}, {"fatigue_damage": 5e-4}),
        ("thousands-as-text", {"decimal": "comma"}, {"law.C": 20.909}),
        ("runout-at-cycle-limit", {"runout_at": "2e6"}, CENSORED),
        ("runout-words", {}, CENSORED),
        ("status-words", {}, {"creep_damage": 4.95396e-5}),
        ("units-row-under-header", {}, {"fatigue_damage": 0.002}),
        ("space-aligned-columns", {}, {"fatigue_damage": 0.002}),
        ("headerless-file", {}, BASQUIN),
        ("two-row-header-xlsx", {}, BASQUIN),
    ],
)
def test_the_right_result(name, keys, right):
    found, status, _ = answers(case_of(name, **keys))
    tolerance = 1e-2 if name.startswith("headerless-cell") else 1e-4  # 0.044 has two digits
    assert {key: found[key] for key in right} == close(right, tolerance)
    assert status == "ok"


def test_status_words_are_noted_with_their_rows():
    notes = answers(case_of("status-words"))[2]
    assert 'rows 12, 33 and 47 ("Bad", "I/O Timeout" and "#VALUE!")' in notes
    assert "missing: interpolate" in error_of(case_of("status-words", missing="refuse"))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("header-contradicts-unit", "its header says F"),
        ("dead-sensor", "no temperature in rows 24 to 60"),
        ("dead-sensor", "could be 2.9 times as large"),  # 55 hours at full load in place of 19
        ("spike", "over 99% of the creep damage in row 32"),
        ("runout-at-cycle-limit", "5 tests that share the longest life, in rows 9 to 13"),
        ("hotter-lasts-longer", "life rises with temperature"),
    ],
)
def test_a_warning(name, words):
    _, status, notes = answers(case_of(name))
    assert status == "warning"
    assert words in notes


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("date-and-time-columns", ['"column: [Date, Time]"']),
        ("error-cells", ["row 5", "#DIV/0!"]),
        ("thousands-as-text", ["is ambiguous", "decimal: comma"]),
    ],
)
def test_a_refusal(name, words):
    message = error_of(case_of(name))
    assert [each for each in words if each not in message] == []
