"""Warnings are listed once and in order, and a case can accept them without changing a number."""

import json
from pathlib import Path

import pytest

from cfcli.report.headline import headline
from cfcli.report.note_lists import note_lists

from support.helpers import as_text, errors, formula_case

REASON = "The <b>next</b> study has more samples."


def doubted(**changes):
    """Its first two analyses have too few samples, at each of two points."""
    few = {"method": "monte_carlo", "samples": 2000, "seed": 1}
    analyses = {"a": few, "b": few | {"seed": 2}, "exact": {"method": "integration"}}
    sweep = {"variables.x.mean": [0, 0.1]}
    return formula_case("2.8 - x") | {"analyses": analyses, "sweep": sweep} | changes


def ran(cli, case, *options, status=0):
    Path("part.yaml").write_text(as_text(case), encoding="utf-8")
    printed = cli("run", "part.yaml", "--workers", 1, *options, status=status).stdout
    return printed, json.loads(Path("results/part/result.json").read_bytes())


def test_a_warning_is_stated_once_with_what_it_affects_and_what_to_do(cli):
    printed, result = ran(cli, doubted())
    (warning,) = note_lists(result).warnings
    assert (warning.code, printed.count("few_samples:")) == ("few_samples", 1)
    assert warning.affects == (
        "the probability (where variables.x.mean = 0) and the probability (where "
        "variables.x.mean = 0.1) in the analyses a and b"
    )
    assert f"It affects {warning.affects}.\n    What to do: " in printed


def test_an_accepted_warning_changes_no_number_and_has_its_reason_printed(cli):
    _, plain = ran(cli, doubted())
    printed, result = ran(cli, doubted(accept={"few_samples": REASON}))
    for name, analysis in result["analyses"].items():
        assert analysis["tables"] == plain["analyses"][name]["tables"]
        assert analysis["status"] == plain["analyses"][name]["status"]
    lists = note_lists(result)
    assert (lists.warnings, [each.reason for each in lists.accepted]) == ([], [REASON])
    assert f"Accepted because: {REASON}" in printed
    assert (headline(plain).tone, headline(result).tone) == ("warning", "neutral")


@pytest.mark.verify
def test_the_report_and_a_batch_show_an_acceptance(cli):
    ran(cli, doubted(accept={"few_samples": REASON}), "--report")
    page = Path("results/part/report.html").read_text(encoding="utf-8")
    assert "The &lt;b&gt;next&lt;/b&gt; study has more samples." in page
    assert "passed, with accepted warnings" in cli("batch", "part.yaml", "--out", "all").stdout


def test_an_acceptance_never_makes_a_requirement_pass(cli):
    case = doubted(accept={"few_samples": REASON})
    case["analyses"]["a"] = case["analyses"]["a"] | {"require": {"pf_below": 0.004}}
    printed, _ = ran(cli, case, status=1)
    assert "The requirement is NOT MET" in printed


def test_an_acceptance_at_another_place_leaves_the_warning_open(cli):
    _, result = ran(cli, doubted(accept={"few_samples": {"reason": REASON, "place": "material"}}))
    assert [each.code for each in note_lists(result).warnings] == ["few_samples"]


def test_a_warning_about_an_input_is_listed_once_and_can_be_accepted_at_its_place(cli):
    case = formula_case("3 - x", spare=1, other=2) | {"analyses": {"a": {"method": "integration"}}}
    accept = {"input_has_no_effect": [{"reason": REASON, "place": "variables.spare"}]}
    printed, _ = ran(cli, case | {"accept": accept})
    assert printed.count("variables.spare is") == printed.count("variables.other is") == 1
    assert printed.index("variables.other") < printed.index("Accepted") < printed.index(".spare")
    told = cli("validate", "part.yaml").stderr
    assert ("variables.other" in told, "variables.spare" in told) == (True, False)


@pytest.mark.parametrize(
    ("accept", "words"),
    [
        ({"few_sample": "It is fine."}, '"few_samples"'),
        ({"few_samples": None}, "reason"),
        ({"few_samples": True}, "reason"),
        ({"few_samples": {"place": "material"}}, "reason"),
        (["few_samples"], "accept"),
    ],
)
def test_a_bad_acceptance_is_refused(accept, words):
    (error,) = errors(doubted(accept=accept))
    assert words in str(error)


def test_the_most_serious_warning_comes_first_and_an_assumption_has_its_own_list():
    def detail(code, kind, status):
        words = {"code": code, "kind": kind, "place": None, "text": code, "fix": None}
        return words | {"rows": 1, "status": status}

    details = [
        detail("tolerance_not_met", "numerical", "warning"),
        detail("not_assessed", "assumption", "warning"),
        detail("out_of_range", "model", "ok"),
        detail("implausible_input", "model", "warning"),
        detail("few_samples", "numerical", "failed"),
    ]
    lists = note_lists({"analyses": {"a": {"status": "failed", "note_details": details}}})
    order = ["few_samples", "implausible_input", "tolerance_not_met"]
    assert [each.code for each in lists.warnings] == order
    assert [each.code for each in lists.assumptions] == ["not_assessed"]
    assert [each.code for each in lists.explanations] == ["out_of_range"]
