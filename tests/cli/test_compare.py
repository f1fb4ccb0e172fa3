"""`cfcli compare` sets two results side by side, whatever their units, names and releases."""

import copy
import json
import re
import zipfile

import pytest
from click.testing import CliRunner
from scipy.stats import norm

import cfcli
from cfcli.cli.main import app
from cfcli.cli.terminal.comparison import comparison_lines
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.comparison.changes import changed_files, changed_inputs, changed_warnings
from cfcli.report.comparison.figures import figures_of
from cfcli.report.comparison.pairing import Change
from cfcli.report.comparison.whole import Side, compared
from cfcli.report.result_json import fingerprint
from cfcli.study.stored_results import read_side

from support.helpers import ROOT, close, normal

ARCHIVES = ROOT / "tests/archives"
HOSTILE = "<script>alert(1)</script>\x1b[2J"


def wall_case(rate, at, survived, name):
    """The wall 10 mm − rate · t falls below 5 mm, so pf(t) = P(rate > 5 mm / t)."""
    analysis = {"method": "integration", "survived": survived, "life_at": [0.01]}
    return {
        "format": 1,
        "model": "expression",
        "variables": {"rate": normal(rate, "0.04 mm/yr"), "new": "10 mm"},
        "outputs": {"wall": "new - rate * t"},
        "limit_states": {"failure": {"output": "wall", "below": "5 mm"}},
        "at": at,
        "analyses": {name: analysis | {"require": {"pf_below": 0.05}}},
    }


def conditional(mean, age, survived):
    before, after = (norm.sf(5 / years, mean, 0.04) for years in (survived, age))
    return (after - before) / (1 - before)


@pytest.fixture(scope="module")
def outages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outages")
    old = wall_case("0.15 mm/yr", ["131490 h", "175320 h"], "87660 h", "then")
    new = wall_case("0.2 mm/yr", ["20 yr", "25 yr"], "15 yr", "now")
    new["variables"]["new"] = {"value": "0.01 m", "source": HOSTILE}
    cfcli.run(old, out=folder / "old", workers=1)
    cfcli.run(new | {"title": HOSTILE, "notes": HOSTILE}, out=folder / "new", workers=1)
    return folder


def invoke(*arguments):
    return CliRunner().invoke(app, ["compare", *map(str, arguments)])


def side(rows, table="probability", sweep=(), details=(), exhibits=None):
    """A stored result that has just these rows."""
    analysis = {"method": "auto", "status": "ok", "notes": [], "seconds": 0.0, "seed": 1}
    analysis |= {"tables": {table: rows}, "output_roles": {}, "note_details": list(details)}
    result = {
        "format": 1,
        "title": None,
        "model": "expression",
        "sweep": list(sweep),
        "provenance": {"case": "c", "case_sha256": "0", "versions": {"cfcli": "9"}},
        "analyses": {"a": analysis},
        "exhibits": {"tables": exhibits or {}, "notes": []},
    }
    result["provenance"]["analyses_sha256"] = fingerprint(result)
    return Side.of("here", result)


def row(pf, lower=None, upper=None, **more):
    cells = {"limit_state": "failure", "at": None, "at_unit": None, "status": "ok"}
    return cells | {"pf": pf, "lower": lower, "upper": upper} | more


def pairs(old, new, table="probability"):
    return compared(old, new).analyses[0].tables[table]


def test_two_outages_are_matched_across_names_units_and_survival(outages):
    comparison = compared(read_side(outages / "old"), read_side(outages / "new/result.json"))
    (analysis,) = comparison.analyses
    assert analysis.heading == "now (compared with then)"
    assert analysis.remarks == [
        "Its requirement was met, and is now NOT MET.",
        "The old figures are for a part that has survived 10 yr, and the new for one that has "
        "survived 15 yr.",
    ]
    early, both, late = analysis.tables["probability"]
    assert [early.change, late.change] == [Change.ONLY_OLD, Change.ONLY_NEW]
    assert (both.change, both.latest.label) == (Change.BEYOND, "failure, at 20 yr")
    assert both.ratio == close(conditional(0.2, 20, 15) / conditional(0.15, 20, 10), 1e-3)
    life, remaining = analysis.tables["life"]
    assert life.old.unit == "yr"
    assert conditional(0.15, life.old.value, 10) == close(0.01, 1e-2)
    assert remaining.old.value == close(life.old.value - 10, 1e-9)
    assert [change.name for change in comparison.inputs] == [
        *("title", "notes", "variables.rate.mean", "at", "analyses.now.survived"),
        "source of variables.new",  # Its value is only written in another unit.
    ]


def test_the_command_prints_text_as_text_and_a_terminal_gets_less(outages):
    done = invoke(outages / "old", outages / "new")
    assert done.exit_code == 0
    assert "variables.rate.mean: 0.15 mm/yr -> 0.2 mm/yr" in done.stdout
    assert "\x1b" not in done.stdout
    ages = [row(1e-3 * age, at=float(age), at_unit="yr") for age in range(1, 100)]
    long = compared(side(ages), side([each | {"pf": 2 * each["pf"]} for each in ages]))
    lines = [line.plain for line in comparison_lines(long, 60, is_brief=True)]
    assert len(lines) < 40
    assert max(map(len, lines)) <= 60
    assert any(re.search(r"at 99 yr +0.0990 +0.198 +2.00", line) for line in lines)


@pytest.mark.parametrize(
    ("new", "change"),
    [
        (row(1.0e-3, 0.9e-3, 1.1e-3), Change.NONE),
        (row(1.15e-3, 1.05e-3, 1.25e-3), Change.WITHIN),
        (row(1.3e-3, 1.2e-3, 1.4e-3), Change.BEYOND),
        (row(0.0, 0.0, 1e-4), Change.BEYOND),
        (row(5e-3), Change.UNBOUNDED),
        (row(None, status="failed"), Change.UNBOUNDED),
    ],
)
def test_a_change_is_judged_by_the_bounds_of_both(new, change):
    (pair,) = pairs(side([row(1.0e-3, 0.9e-3, 1.1e-3)]), side([new]))
    assert pair.change is change


def test_points_of_sweeps_are_matched_by_value_and_a_plain_case_meets_each_point():
    old = side([row(0.1, w="8 mm"), row(0.2, w="9 mm")], sweep=["w"])
    new = side([row(0.6, w="0.009 m"), row(0.7, w="10 mm")], sweep=["w"])
    assert [(p.where, p.ratio) for p in pairs(old, new)] == [
        ("w = 0.009 m", close(3, 1e-12)),
        ("w = 10 mm", None),
        ("w = 8 mm", None),
    ]
    assert [p.ratio for p in pairs(side([row(0.1)]), new)] == close([6, 7], 1e-12)


def test_fitted_parameters_are_converted_and_a_temperature_has_no_ratio():
    def fit(stress, temperature):
        rows = [("s", *stress), ("T", *temperature)]
        keys = ("parameter", "estimate", "unit")
        return side([dict(zip(keys, r, strict=True), std=0.1) for r in rows], "parameters")

    old, new = (
        fit((0.2, "GPa"), (773.15, "K")),
        fit((300.0, "MPa"), (550.0, "degC")),
    )
    old, new = (Side(each.place, each.result, each.verdict, "no answers") for each in (old, new))
    stress, temperature = pairs(old, new, "parameters")
    assert (stress.old.value, stress.old.std, stress.ratio) == close((200, 100, 1.5), 1e-12)
    assert (temperature.old.value, temperature.ratio) == (close(500, 1e-12), None)


def test_warnings_are_matched_by_their_code_and_input_and_not_by_their_figures():
    def note(code, place, text, **more):
        detail = {"code": code, "kind": "model", "place": place, "text": text, "fix": None}
        return detail | {"rows": 0} | more

    kept = note("out_of_range", "wall", "it is 5 % beyond")
    old = side([], details=[kept, note("doubtful_fit", "law", "gone now")])
    changed = [kept | {"text": "it is 9 % past", "accepted": "known"}, kept | {"place": "p"}]
    found = changed_warnings(old.result, side([], details=changed).result)
    assert sorted((each.what, each.code) for each in found) == [
        ("gone", "doubtful_fit"),
        ("new", "out_of_range"),
        ("now accepted", "out_of_range"),
    ]


def test_inputs_are_compared_key_by_key_however_they_were_stored():
    def stored(*rows):
        inputs = [{"path": path, "value": value} for path, value in rows]
        return side([], exhibits={"inputs": inputs}).result

    old = stored(("blocks.0", "stress: {formula: max(a, b)}, count: 5"), ("wall", "8 mm"))
    new = stored(
        ("blocks.0.stress", "formula: max(a, b)"),
        ("blocks.0.count", "6"),
        ("blocks.1", "count: 1"),
        ("wall", "distribution: normal, mean: 8 mm"),
    )
    assert changed_inputs(old, new, {}) == [
        ("blocks.0.count", "5", "6"),
        ("blocks.1", "-", "count: 1"),
        ("wall", "8 mm", "distribution: normal, mean: 8 mm"),
    ]
    old["provenance"]["inputs"] = {"log.csv": "a" * 64, "same.csv": "c" * 64}
    new["provenance"]["inputs"] = {"log.csv": "b" * 64, "same.csv": "c" * 64}
    assert [change.name for change in changed_files(old, new)] == ["log.csv"]


def test_an_edited_result_or_archive_is_flagged(outages, tmp_path):
    result = json.loads((outages / "new/result.json").read_text())
    edited = copy.deepcopy(result)
    edited["analyses"]["now"]["tables"]["probability"][0] |= {"pf": float("nan"), "at": "soon"}
    del result["provenance"]["analyses_sha256"]
    for name, content in (("edited.json", edited), ("bare.json", result)):
        (tmp_path / name).write_text(json.dumps(content))
    with (
        zipfile.ZipFile(ARCHIVES / "expression.zip") as whole,
        zipfile.ZipFile(tmp_path / "altered.zip", "w") as altered,
    ):
        for name in whole.namelist():
            altered.writestr(name, whole.read(name) + b" " * name.endswith("result.json"))
    for path in tmp_path.iterdir():
        done = invoke(outages / "old", path)
        assert done.exit_code == 0, done.output
        assert done.stdout.count("It is not as cfcli wrote it") == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("missing", None, "there are no results here"),
        ("case.yaml", "format: 1", "this is a case"),
        ("other.json", "[1]", "this is not a cfcli result"),
        ("broken.zip", "PK then nothing", "broken.zip: error"),
    ],
)
def test_what_is_no_result_is_bad_input(outages, tmp_path, name, content, message):
    if content:
        (tmp_path / name).write_text(content)
    done = invoke(outages / "old", tmp_path / name)
    assert (done.exit_code, message in done.stderr) == (2, True), done.output


@pytest.mark.verify
def test_the_page_has_both_curves_and_replaces_only_a_comparison(outages, tmp_path):
    page, other = tmp_path / "page.html", tmp_path / "report.html"
    other.write_text("mine")
    for path, status in ((page, 0), (page, 0), (other, 2), (outages / "old/result.json", 2)):
        assert invoke(outages / "old", outages / "new", "--out", path).exit_code == status
    text = page.read_text(encoding="utf-8")
    assert other.read_text() == "mine"
    assert "<script" not in text
    assert "&lt;script&gt;" in text
    svg = re.search("<svg.*</svg>", text, re.DOTALL)[0]
    assert all(f"having survived {age} yr" in svg for age in (10, 15))


@pytest.mark.verify
@pytest.mark.parametrize("path", sorted(ARCHIVES.rglob("*.zip")), ids=lambda path: path.stem)
def test_every_archive_is_the_same_as_itself_and_can_be_set_against_another(path, outages):
    own = read_side(path)
    same = compared(own, own)
    changes = {p.change for each in same.analyses for rows in each.tables.values() for p in rows}
    assert changes == {Change.NONE}
    assert (own.alteration, same.inputs, same.files, same.warnings) == ("", [], [], [])
    assert invoke(path, outages / "new").exit_code == 0


def test_the_bounds_of_a_remaining_life_count_from_the_last_inspection():
    row = {"limit_state": "failure", "target_pf": 0.01, "unit": "h", "status": "ok"}
    row |= {"life": 1000.0, "lower": 990.0, "upper": 1010.0, "remaining": 400.0}
    analysis = {"tables": {"life": [row]}}
    figures = figures_of({"analyses": {"a": analysis}}, analysis, AgeUnit())
    (left,) = (each for each in figures if each.column == "remaining")
    assert (left.lower, left.upper) == (390, 410)
