"""`cfcli explain` has a full answer for every code."""

import pytest
from click.testing import CliRunner

from cfcli.cli.main import app
from cfcli.core.notes import NoteCode, NoteKind
from cfcli.report.note_guide import guide_to


def explain(*words):
    return CliRunner().invoke(app, ["explain", *words])


def test_every_warning_and_assumption_answers_all_five_questions():
    for code in NoteCode:
        paragraphs = guide_to(code)
        assert len(paragraphs) == (4 if code.kind is NoteKind.EXPLANATION else 5), code
        assert all(text.endswith(".") for text in paragraphs.values()), code


def test_only_warnings_are_serious():
    assert all((code.seriousness > 0) == code.kind.is_doubt for code in NoteCode)
    assert NoteCode.NEGLECTED_EFFECT.seriousness > NoteCode.TOLERANCE_NOT_MET.seriousness


@pytest.mark.parametrize("typed", ["few_samples", "[few_samples]", "FEW-SAMPLES"])
def test_a_code_is_explained_as_it_is_copied(typed):
    done = explain(typed)
    assert done.exit_code == 0
    assert done.stdout.startswith("few_samples: Too few samples")
    assert "unsafe side?" in done.stdout
    assert "  accept:\n    few_samples: " in done.stdout


def test_an_assumption_is_not_offered_for_acceptance():
    assert "accept:" not in explain("not_assessed").stdout


def test_the_list_has_every_code_under_its_kind():
    listed = explain().stdout
    assert all(f"\n  {code.key} " in listed for code in NoteCode)
    assert listed.index("out_of_range") < listed.index("Assumptions") < listed.index("no_scatter")


@pytest.mark.parametrize(
    ("typed", "nearest"), [("few_sampels", "few_samples"), ("prorated", "prorated_period")]
)
def test_an_unknown_code_gets_the_nearest(typed, nearest):
    done = explain(typed)
    assert done.exit_code == 2
    assert f'the nearest is "{nearest}"' in done.stderr
