"""`cfcli new` lists, prints and writes the starters. The guides' tests run them."""

import re
from pathlib import Path

import pytest

from cfcli.cli.starters import jobs
from cfcli.study.registry import MODELS, starter


def test_new_lists_the_jobs_and_models_and_guesses_one(cli):
    assert re.findall(r"^  (\w+)", cli("new").stdout, re.M) == [*jobs(), *MODELS]
    assert 'did you mean "crack_growth"' in cli("new", "crack_grow", status=2).stderr


@pytest.mark.parametrize("job", jobs())
def test_a_job_prints_the_case_that_it_writes(cli, job):
    case = jobs()[job].case
    assert f"cfcli run {Path('a/b', case.name)}" in cli("new", job, "--out", "a/b").stderr
    assert cli("new", job).stdout == Path("a/b", case.name).read_text(encoding="utf-8")
    shipped = {path.name for path in case.parent.glob("*.*")}
    assert {path.name for path in Path("a/b").iterdir()} == shipped


def test_a_starter_is_never_written_over_a_file(cli):
    cli("new", "zhurkov", "--out", ".")
    assert Path("zhurkov.yaml").read_text(encoding="utf-8") == starter("zhurkov")
    Path("zhurkov.yaml").write_text("mine")
    assert "already has zhurkov.yaml" in cli("new", "zhurkov", "--out", ".", status=2).stderr
    assert Path("zhurkov.yaml").read_text() == "mine"


def test_a_folder_that_cannot_be_made_or_no_job_is_refused(cli):
    Path("file").touch()
    assert "cannot write" in cli("new", "zhurkov", "--out", "file/below", status=2).stderr
    assert "no job is named" in cli("new", "--out", "folder", status=2).stderr
    assert not Path("folder").exists()
