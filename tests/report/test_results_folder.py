"""Earlier results stay whole, stale tables go, and other people's files stay."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

import pytest

from cfcli.report.folder import FolderError, read_result, write_report, write_result

from support.folder_faults import result_of
from support.helpers import ROOT, as_text, shipped

MEAN = {"method": "deterministic"}


@pytest.fixture
def rerun(cli):
    def run(*options, status=0, at=("100 h",), **analyses):
        Path("case.yaml").write_text(as_text(shipped("two_lives", at=list(at), analyses=analyses)))
        return cli("run", "case.yaml", "--out", "out", *options, status=status)

    return run


def snapshot():
    """Every file, but for the finished work that an interrupted run leaves to be resumed."""
    files = (path for path in Path("out").rglob("*") if not path.name.startswith(".cfcli-resume-"))
    return {str(path): path.read_bytes() for path in files if path.is_file()}


def stored():
    return list(json.loads(Path("out/result.json").read_text())["analyses"])


def test_a_rerun_leaves_no_stale_tables(rerun):
    rerun(a={"method": "form"}, b=MEAN)
    rerun(a=MEAN)
    assert set(snapshot()) == {"out/result.json", "out/a/outputs.csv", "out/a/convergence.csv"}
    assert not Path("out/b").exists()


def test_files_that_cfcli_did_not_write_survive(rerun):
    rerun(a=MEAN, b=MEAN)
    theirs = {"out/notes.txt": b"1", "out/b/plot.csv": b"2", "out/b/outputs.csv": b"edited"}
    for name, content in (theirs | {"out/a/outputs.csv": b"edited too"}).items():
        Path(name).write_bytes(content)
    assert "outputs.kept-1.csv" in rerun(a=MEAN).stderr
    assert (theirs | {"out/a/outputs.kept-1.csv": b"edited too"}).items() <= snapshot().items()


def test_a_foreign_result_json_is_not_overwritten(rerun):
    Path("out").mkdir()
    Path("out/result.json").write_text('{"mine": 1}')
    assert "not a cfcli result" in rerun(a=MEAN, status=2).stderr
    assert snapshot() == {"out/result.json": b'{"mine": 1}'}


def test_only_keeps_the_others_while_the_case_is_unchanged(rerun):
    rerun(a=MEAN, b=MEAN)
    rerun("--only", "b", a=MEAN, b=MEAN)
    assert stored() == ["a", "b"]
    rerun("--only", "b", at=["1 h"], a=MEAN, b=MEAN)
    assert stored() == ["b"]
    assert not Path("out/a").exists()


@pytest.mark.parametrize("call", ["fsync", "replace"])
@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space"), 2)]
)
@pytest.mark.parametrize("nth", [1, 2, 4, 5])
def test_a_fault_while_writing_leaves_the_earlier_results(
    rerun, monkeypatch, call, fault, status, nth
):
    rerun(a=MEAN, b=MEAN)
    write_report(Path("out"), lambda _: REPORT)
    before, real, calls = snapshot(), getattr(os, call), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == nth:
            raise fault
        return real(*arguments)

    monkeypatch.setattr(os, call, failing)
    rerun(at=["5 h"], a=MEAN, c=MEAN, status=status)
    assert snapshot() == before


def test_a_file_in_place_of_the_folder_is_refused_before_solving(rerun):
    Path("out").write_text("mine")
    assert "in the way" in rerun(a=MEAN, status=2).stderr


# The rest store small results directly. Faults that end a process happen in `folder_faults.py`.

REPORT = {"plots/a-1.svg": b"<svg/>\n", "report.html": b"<html>\n"}


@pytest.fixture
def out(tmp_path):
    """A folder with results and their report."""
    write_result(tmp_path / "out", lambda _: result_of("old", "a", "b"))
    write_report(tmp_path / "out", lambda _: REPORT)
    return tmp_path / "out"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def visible(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith(".")}


def whole(folder):
    """The title of the result, once it is known that the folder holds its files and no others."""
    result, files = read_result(folder), contents(folder)
    del files["result.json"]
    assert {n: sha256(data).hexdigest() for n, data in files.items()} == result["provenance"][
        "files"
    ]
    return result["title"]


def in_a_process(*arguments):
    command = [sys.executable, ROOT / "tests" / "support" / "folder_faults.py", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def test_a_report_leaves_the_results_alone_and_goes_with_them(out):
    results = {name: data for name, data in contents(out).items() if name not in REPORT}
    assert write_report(out, lambda _: {"report.html": b"again"}) == []
    assert contents(out).keys() - results.keys() == {"report.html"}
    assert results.items() <= contents(out).items()
    write_report(out, lambda _: REPORT)
    assert write_result(out, lambda _: result_of("new", "a", "b")) == []
    assert whole(out) == "new"
    assert not (out / "plots").exists()


def test_edited_and_copied_reports_survive(out):
    shutil.copy(out / "plots/a-1.svg", out / "plots/chosen.svg")
    (out / "plots/own.svg").write_text("mine")
    (out / "report.html").write_bytes(b"signed: " + (out / "report.html").read_bytes())
    theirs = {n: contents(out)[n] for n in ("plots/chosen.svg", "plots/own.svg", "report.html")}
    (message,) = write_result(out, lambda _: result_of("new", "a", "b"))
    assert "report.html is out of date" in message
    assert theirs.items() <= contents(out).items()
    assert "plots/a-1.svg" not in contents(out)
    (message,) = write_report(out, lambda _: REPORT)
    assert "report.kept-1.html" in message
    assert contents(out)["report.kept-1.html"] == theirs["report.html"]


def test_an_analysis_may_share_the_folder_of_the_plots(out):
    write_result(out, lambda _: result_of("new", "plots"))
    write_report(out, lambda _: REPORT)
    write_result(out, lambda _: result_of("newer", "plots"))
    assert whole(out) == "newer"


@pytest.mark.parametrize(
    ("analysis", "table"), [("..", "x"), ("../x", "x"), ("a", "../../x"), ("a", "..\\x"), ("", "x")]
)
def test_no_name_leads_out_of_the_folder(out, analysis, table):
    result, before = result_of("new", analysis), contents(out.parent)
    result["analyses"][analysis]["tables"] = {table: [{"x": 1}]}
    with pytest.raises(FolderError, match="bad name"):
        write_result(out, lambda _: result)
    assert contents(out.parent) == before


def test_an_edited_list_of_files_deletes_nothing_elsewhere(out):
    (out.parent / "mine.csv").write_bytes(b"1")
    result = read_result(out)
    for name in ("../mine.csv", "a/../../mine.csv", str(out.parent / "mine.csv"), "a/\0"):
        result["provenance"]["files"][name] = sha256(b"1").hexdigest()
    (out / "result.json").write_text(json.dumps(result))
    write_result(out, lambda _: result_of("new", "a"))
    assert (out.parent / "mine.csv").exists()


@pytest.mark.verify
@needs_posix
@pytest.mark.parametrize("what", ["result", "report"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_at_any_step_of_writing(out, what, name):
    before = contents(out)
    in_a_process("signal", out, what, name)
    *struck, finished = sorted(out.parent.glob("step-*"))
    after = contents(finished)
    assert len(struck) >= 6
    assert after != before
    for folder in struck:
        files = visible(folder)
        if name != "SIGKILL":
            assert files in (before, after)
        # Nothing can put off a kill: each file is whole, and no report outlives its result.
        assert files.items() <= before.items() | after.items()
        if read_result(folder)["title"] == "new":
            assert files == after
        write_result(folder, lambda _: result_of("next", "d"))
        assert whole(folder) == "next"


@needs_posix
@pytest.mark.parametrize(("fault", "cause"), [("full", "too large"), ("read-only", "denied")])
def test_a_folder_that_takes_no_more(out, fault, cause):
    with tempfile.TemporaryDirectory() as parent:  # one that any user can reach
        Path(parent).chmod(0o755)
        folder = shutil.copytree(out, Path(parent) / "out")
        said = in_a_process(fault, folder).splitlines()
        assert [line.partition(":")[0] for line in said] == [
            "results cannot be written",
            "the report cannot be written",
        ]
        assert all(cause in line for line in said)
        assert contents(folder) == contents(out)


@pytest.mark.verify
@needs_posix
def test_runs_into_one_folder_take_turns(out):
    """Each adds its analyses to what it finds, so a lost update would show."""
    in_a_process("crowd", out)
    write_report(out, lambda _: {})
    assert whole(out) == "crowd"
    assert len(read_result(out)["analyses"]) == 2 + 3 * 5
