"""Each guide is followed from its first command to its last, and gives what its page says.

`support/guide_reader.py` says what is checked, and how a page marks an exception.
"""

import shutil

import pytest

from support.guide_reader import GuideReader, is_quoted_from, is_within
from support.helpers import ROOT, named

FOLDER = ROOT / "docs" / "guides"
GUIDES = sorted(page.parent.name for page in FOLDER.glob("*/README.md"))
CHEAP = ("ci_and_archives",)
SLOW = [name for name in GUIDES if name not in CHEAP]


@pytest.fixture
def follow(tmp_path, monkeypatch):
    def follow_guide(name, *, solves):
        shutil.copytree(FOLDER / name, tmp_path / name, ignore=shutil.ignore_patterns("results"))
        monkeypatch.chdir(tmp_path / name)
        page = tmp_path / name / "README.md"
        text = page.read_text(encoding="utf-8")
        page.unlink()  # or every excerpt would be found in the page itself
        reader = GuideReader(solves=solves)
        reader.follow(text)
        assert reader.commands > 1

    return follow_guide


@pytest.mark.parametrize("name", [named(name, name, SLOW) for name in GUIDES])
def test_a_guide_gives_what_it_says(follow, name):
    follow(name, solves=True)


@pytest.mark.parametrize("name", SLOW)
def test_the_cases_of_a_slow_guide_are_valid_and_quoted_rightly(follow, name):
    follow(name, solves=False)


@pytest.mark.verify
def test_the_readme_gives_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    GuideReader(solves=True).follow((ROOT / "README.md").read_text(encoding="utf-8"))


def test_a_quotation_may_round_and_skip_but_not_differ():
    output = "left (auto, 1.3 s, seed 1): ok\nIt has 37.24 yr left,\n  or 326 400 h."
    assert is_quoted_from("left (auto, 0.2 s, seed 1): ... 37 yr left, or 326000 h.", output)
    for wrong in ("It has 41 yr", "It has 37 h", "yr left, ... It has"):
        assert not is_quoted_from(wrong, output)
    assert is_within({"b": [2]}, {"a": {"b": [1, 2], "c": 3}})
    assert not is_within({"b": [3]}, {"a": {"b": [1, 2], "c": 3}})


@pytest.mark.parametrize(
    "page",
    [
        "```sh\ncfcli new nothing\n```",
        "```sh\ncfcli new zhurkov  # gives a warning\n```",
        "```sh\ncfcli new zhurkov\n```\nIt lasts **987654 h**.",
        "```sh\ncfcli new zhurkov\n```\n```text\nmodel: other\n```",
        "```sh\ncfcli new zhurkov > a.yaml\n```\n```yaml\nmodel: other\n```",
        "```sh\ncfcli new zhurkov > a.yaml\n```\n<!-- try a.yaml -->\n```yaml\ntypo: 1\n```",
        "```sh\npython helper.py\n```",
    ],
    ids=["status", "warning", "figure", "output", "excerpt", "variant", "script"],
)
def test_a_wrong_page_is_caught(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        GuideReader(solves=True).follow(page)
