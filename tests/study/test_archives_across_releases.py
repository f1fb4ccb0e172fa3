"""An archive of an earlier release passes if its answers still stand, and otherwise says why not.

The archives in tests/archives/release_0.1.0 were made by that release, from synthetic cases.
"""

import itertools

import pytest

import cfcli
from cfcli.study.archive.comparison import compare
from cfcli.study.archive.corrections import CORRECTIONS, Release, corrections_since
from cfcli.study.archive.explanation import earlier_release, is_of_earlier_code
from cfcli.study.archive.release_rules import Excuse
from cfcli.study.versions import versions

from support.helpers import ROOT, as_text, formula_case, lognormal

RELEASED = ROOT / "tests/archives/release_0.1.0"
FAILS = "fails"


@pytest.mark.parametrize(
    ("name", "status", "said", "unsaid"),
    [
        ("needless_warning", 0, "Warnings that have gone", "Why:"),
        ("survived_without_age", 1, "Corrected in 0.2.0: a limit state without an age", "degC"),
        ("temperature_drop", 1, "0.2.0: a value in degC or degF that is a temperature", "crack"),
        ("cycle_across_join", 1, "0.2.0: the cycle that spans the join", "degC"),
        ("prorated_record", 0, "part_period: follow", "Why:"),
        ("spike", 1, "warns: loading.history.columns.temperature does over 99%", "Why:"),
        ("thermal_stress", 2, "cfcli 0.1.0 accepted this case", "Verified"),
    ],
)
def test_an_archive_of_the_first_release_gets_its_own_reason(cli, name, status, said, unsaid):
    ended = cli("verify", RELEASED / f"{name}.zip", "--workers", 1, status=status)
    assert said in ended.stdout + ended.stderr
    assert unsaid not in ended.stdout + ended.stderr


def test_only_an_earlier_release_is_given_allowances():
    assert earlier_release({"cfcli": "0.1.0"}) == Release(0, 1, 0)
    for version in (cfcli.__version__, "0.10.0", "99.0.0", "unknown"):
        assert earlier_release({"cfcli": version}) is None


def test_another_build_is_given_them_too():
    changes = [{}, {"numpy": "1"}, {"build": "0"}, {"cfcli": "0.1.0"}, {"cfcli": "99.0.0"}]
    found = [is_of_earlier_code(versions() | each) for each in changes]
    assert found == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("line", "count"),
    [("t: 600 (°C)", 1), ("unit: (degF)", 1), ("t: 873 deg K", 1), ("column: T (degC)", 0)],
)
def test_the_signs_of_a_misread_temperature_scale(line, count):
    found = corrections_since(Release(0, 1, 0), [line])
    assert sum("in brackets" in each.reason for each in found) == count


def test_a_correction_concerns_only_earlier_archives_of_its_kind_of_case():
    lines = ["model: crack_growth", "geometry.type: custom"]
    (found,) = [c for c in corrections_since(Release(0, 1, 0), lines) if c.row_gains is None]
    assert "peak or dip" in found.reason
    assert not corrections_since(found.release, lines)
    assert max(each.release for each in CORRECTIONS) <= Release.parse(cfcli.__version__)


def result(table, row, *, method="auto", status="ok", met=None):
    analysis = {"method": method, "status": status, "tables": {table: [row] if row else []}}
    return {"analyses": {"a": analysis | ({} if met is None else {"require": {"met": met}})}}


def outcome(archived, rerun):
    """Return FAILS or the set of excuses, having checked that one release would not pass it."""
    assert compare(archived, rerun).faults
    assert compare(archived, rerun, 1e-9, across_releases=True).faults
    found = compare(archived, rerun, across_releases=True)
    return FAILS if found.faults else {each.excuse for each in found.differences} - {None}


def pf(value, half_width, **others):
    bounds = {"lower": value - half_width, "upper": value + half_width}
    return {"limit_state": "f", "pf": value, **bounds, "status": "ok", "note": ""} | others


def life(value, half_width):
    bounds = {"lower": value - half_width, "upper": value + half_width}
    return {"target_pf": 0.01, "life": value, "remaining": value - 50, **bounds, "status": "ok"}


def hazard(value, half_width, start):
    return {"hazard": value, "lower": value - half_width, "upper": value + half_width} | start


OK = pf(0.1, 0.0015)
DOUBTED = OK | {"status": "warning", "note": "a peak may hide"}
NO_NUMBER = OK | {"pf": None, "lower": None, "upper": None, "status": "failed"}
PRORATED = OK | {
    "status": "warning",
    "note": "it is prorated",
    "note_codes": "route prorated_period",
}
BAD_DATA = PRORATED | {"note": "it is prorated; a spike", "note_codes": "prorated_period bad_data"}


@pytest.mark.parametrize(
    ("table", "old", "new", "expected"),
    [
        # Widths of 0.003 and 0.004 allow a difference of 0.005.
        ("probability", OK, pf(0.1049, 0.002), {Excuse.BOTH_ERRORS}),
        ("probability", OK, pf(0.1051, 0.002), FAILS),
        ("probability", pf(0.1, 1e-9), pf(0.1001, 1e-9), FAILS),
        ("probability", OK | {"beta": 1.28}, OK | {"beta": 1.5}, FAILS),
        ("probability", pf(0.0, 0.0, beta=None), pf(1e-9, 1e-9, beta=6.0), {Excuse.BOTH_ERRORS}),
        ("life", life(100.0, 1.5), life(104.9, 2.0), {Excuse.BOTH_ERRORS}),
        ("life", life(100.0, 1.5), life(94.9, 2.0), FAILS),
        ("life", life(100.0, 1.5) | {"life": None, "status": "warning"}, life(100.0, 1.5), FAILS),
        ("hazard", hazard(1, 0.1, {"start": 8}), hazard(1, 0.1, {"start": 9}), {Excuse.WORKING}),
        ("hazard", hazard(1, 0.1, {}), hazard(1.3, 0.1, {}), FAILS),
        ("probability", DOUBTED, OK, {Excuse.WARNING_GONE}),
        ("probability", DOUBTED | {"upper": None}, OK, {Excuse.WARNING_GONE, Excuse.ADDED}),
        ("probability", DOUBTED, pf(0.2, 0.0015), FAILS),
        ("probability", NO_NUMBER, OK, {Excuse.ADDED}),
        ("probability", OK, NO_NUMBER, FAILS),
        ("probability", OK, None, FAILS),
        ("probability", OK, DOUBTED, FAILS),
        ("probability", DOUBTED, DOUBTED | {"upper": None, "note": "it may be higher"}, FAILS),
        ("probability", OK, PRORATED | {"upper": None}, {Excuse.ADVICE}),
        ("probability", OK, PRORATED | {"pf": 0.2}, FAILS),
        ("probability", OK, BAD_DATA, FAILS),
        ("probability", OK | {"survived": None}, OK | {"survived": 5.0}, {Excuse.ADDED}),
        ("probability", OK | {"survived": None}, pf(0.05, 0.001, survived=5.0), FAILS),
        ("probability", OK | {"survived": 4.0}, OK | {"survived": 5.0}, FAILS),
        ("outputs", {"output": "x", "value": 1.0}, {"output": "x", "value": 1.0002}, FAILS),
    ],
)
def test_the_documented_allowances_for_a_row(table, old, new, expected):
    assert outcome(result(table, old), result(table, new)) == expected


@pytest.mark.parametrize(
    ("table", "column", "row", "own_method"),
    [
        ("importance", "alpha", {"design_point": 1, "variable": "x", "alpha": 0.5}, "form"),
        ("shares", "share", {"share": 0.5, "samples": 10_000}, "monte_carlo"),
    ],
)
def test_a_by_product_decides_only_for_the_method_whose_answer_it_is(
    table, column, row, own_method
):
    for method, expected in (("auto", {Excuse.WORKING}), (own_method, FAILS)):
        for changed in (row | {column: 0.6}, None):
            old, new = (result(table, each, method=method) for each in (row, changed))
            assert outcome(old, new) == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({"met": True}, {"met": False}, FAILS),
        ({"met": False}, {"met": True}, {Excuse.WORKING}),
        ({"status": "failed"}, {"status": "ok"}, {Excuse.WARNING_GONE}),
        ({"status": "ok"}, {"status": "warning"}, {Excuse.WORKING}),  # from a row that is new
        ({"status": "warning"}, {"status": "failed"}, FAILS),
        ({"method": "form"}, {"method": "sorm"}, FAILS),
    ],
)
def test_the_documented_allowances_for_an_analysis(old, new, expected):
    assert outcome(result("probability", OK, **old), result("probability", OK, **new)) == expected


def test_other_samples_pass_and_another_distribution_does_not(tmp_path):
    """At 2000 samples the error of the mean is 1.2% of it, so a shift of 15% must be seen."""

    def sampled(seed, log_mean=0.0):
        case = formula_case("x", below=0.5, x=lognormal(log_mean, 0.5))
        case["analyses"] = {"a": {"method": "monte_carlo", "samples": 2000, "seed": seed}}
        (tmp_path / "c.yaml").write_text(as_text(case))
        return cfcli.run(tmp_path / "c.yaml", workers=1)

    runs = [sampled(seed) for seed in range(6)]
    for old, new in itertools.combinations(runs, 2):
        assert compare(old, new).faults
        assert not compare(old, new, across_releases=True).faults
    faults = compare(runs[0], sampled(1, log_mean=0.15), across_releases=True).faults
    assert {"mean", "q50", "value"} <= {each.column for each in faults}
