"""Faults of other systems, played by mocks: locks, links, letter case, consoles and crashes."""

import errno
import io
import os
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from cfcli.cli.main import main
from cfcli.cli.summary import print_summary
from cfcli.report.folder import FolderError, write_report, write_result
from cfcli.study.execution.processes import Processes

from support.folder_faults import result_of
from support.helpers import ROOT, as_text, formula_case

MEAN = {"method": "deterministic"}
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs symbolic links or /dev")


def write_case(value=12.375, **analyses):
    case = formula_case(f"{value} - x") | {"analyses": analyses or {"a": MEAN}}
    Path("case.yaml").write_text(as_text(case))


def contents(folder):
    """The visible files, by their paths as the disk spells them."""
    files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def lock(monkeypatch, name):
    """Refuse to move or replace the file, as Windows does while Excel has it open."""

    def refusing(real, source, target):
        if name in (Path(source).name, Path(target).name):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        return real(source, target)

    monkeypatch.setattr(os, "replace", partial(refusing, os.replace))
    monkeypatch.setattr(os, "rename", partial(refusing, os.rename))


@pytest.mark.parametrize(
    ("command", "file"),
    [("run", "a/outputs.csv"), ("run", "result.json"), ("batch", "a/outputs.csv")],
)
def test_a_locked_file_is_named_and_the_numbers_are_printed(cli, monkeypatch, command, file):
    write_case()
    cli("run", "case.yaml")
    before = contents("results/case")
    write_case(45.625)
    with monkeypatch.context() as patch:
        lock(patch, Path(file).name)
        printed = cli(command, "case.yaml", status=2)
    assert "45.625" in printed.stdout
    assert f"{Path('results/case', file)}: error: this file is locked" in printed.stderr
    assert contents("results/case") == before
    assert "Reused the analysis a" in cli("run", "case.yaml").stderr
    assert b"45.625" in contents("results/case")["a/outputs.csv"]


def test_a_locked_summary_or_archive_is_named_and_the_outcome_is_printed(cli, monkeypatch):
    write_case()
    cli("run", "case.yaml")
    lock(monkeypatch, "summary.csv")
    lock(monkeypatch, "case.zip")
    printed = cli("batch", "case.yaml", "--junit", "junit.xml", status=2)
    assert "summary.csv: error: this file is locked" in printed.stderr
    assert "1 passed" in printed.stdout
    assert Path("junit.xml").exists()
    printed = cli("archive", "case.yaml", "--out", "case.zip", status=2)
    assert "case.zip: error: this file is locked" in printed.stderr
    assert "12.375" in printed.stdout


@needs_posix
@pytest.mark.parametrize(
    ("command", "link"), [("run", "results/case/a"), ("batch", "results/case")]
)
def test_nothing_is_written_through_a_link(cli, command, link):
    write_case()
    Path("elsewhere").mkdir()
    Path(link).parent.mkdir(parents=True)
    Path(link).symlink_to(Path("elsewhere").absolute())
    assert "this link is in the way" in cli(command, "case.yaml", status=2).stderr
    assert not list(Path("elsewhere").iterdir())


@needs_posix
@pytest.mark.parametrize("name", ["a", "plots", "b/outputs.csv"])
def test_nothing_is_deleted_or_replaced_through_a_link(tmp_path, name):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    write_result(out, lambda _: result_of("old", "a", "b"))
    write_report(out, lambda _: {"plots/a.svg": b"<svg/>"})
    elsewhere.mkdir()
    (out / name).symlink_to((out / name).rename(elsewhere / "moved"))
    before = contents(elsewhere)
    write_result(out, lambda _: result_of("new", "b"))
    if name != "b/outputs.csv":
        with pytest.raises(FolderError, match="link"):
            write_result(out, lambda _: result_of("new", name))
    if name == "plots":
        with pytest.raises(FolderError, match="link"):
            write_report(out, lambda _: {"plots/a.svg": b"new"})
    assert contents(elsewhere) == before != {}


@pytest.fixture
def blind_disk(tmp_path, monkeypatch):
    """A folder whose names keep their case but are found in any case, as on Windows and macOS."""

    def found(path):
        if isinstance(path, int) or not Path(path).is_relative_to(tmp_path):
            return path
        place = tmp_path
        for part in Path(path).relative_to(tmp_path).parts:
            try:
                names = os.listdir(place)  # noqa: PTH208
            except OSError:
                names = []
            place /= next((name for name in names if name.lower() == part.lower()), part)
        return place

    def move(real, source, target):
        source, existing = found(source), found(target)
        return real(
            source, existing.with_name(Path(target).name) if existing == source else existing
        )

    def use(real, path, *arguments, **options):
        return real(found(path), *arguments, **options)

    for name in ("stat", "lstat", "mkdir", "rmdir", "unlink"):
        monkeypatch.setattr(os, name, partial(use, getattr(os, name)))
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, partial(move, getattr(os, name)))
    monkeypatch.setattr(io, "open", partial(use, io.open))
    return tmp_path


@pytest.mark.parametrize("title", ["old", "new"])
def test_an_analysis_is_renamed_by_case_alone(blind_disk, title):
    write_result(blind_disk, lambda _: result_of("old", "Exact"))
    assert (blind_disk / "EXACT/outputs.csv").exists()
    (message,) = write_result(blind_disk, lambda _: result_of(title, "exact"))
    assert message.startswith("Removed")
    files = contents(blind_disk)
    assert set(files) == {"result.json", "exact/outputs.csv", "exact/convergence.csv"}
    assert files["exact/convergence.csv"] == f"value\n{title}\n".encode()


def test_an_edited_table_outlives_a_change_of_case(blind_disk):
    write_result(blind_disk, lambda _: result_of("old", "Exact"))
    (blind_disk / "Exact/outputs.csv").write_bytes(b"mine")
    kept, _ = write_result(blind_disk, lambda _: result_of("new", "exact"))
    assert "outputs.kept-1.csv" in kept
    assert contents(blind_disk)["exact/outputs.kept-1.csv"] == b"mine"


def test_results_are_written_without_tempfile_or_private_folders(cli, monkeypatch):
    """On Windows, tempfile spins where it may not write, and mode 0o700 shuts other users out."""
    modes, real = [], os.mkdir
    monkeypatch.setattr(tempfile, "_get_candidate_names", partial(pytest.fail, "tempfile is used"))
    monkeypatch.setattr(tempfile, "TemporaryFile", partial(pytest.fail, "tempfile is used"))
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: modes.append(mode) or real(path, mode)
    )
    write_case()
    cli("run", "case.yaml")
    cli("batch", "case.yaml", "--junit", "junit.xml")
    write_report(Path("results/case"), lambda _: {"plots/a.svg": b"<svg/>"})
    assert set(modes) == {0o777}


@needs_posix
def test_a_worker_does_not_leave_the_pipe_that_it_reads_as_its_standard_input():
    with closing(Processes(1)) as pool:
        (status,) = pool.map(os.fstat, [0])
    assert os.path.samestat(status, Path(os.devnull).stat())


@pytest.mark.parametrize("understands_ansi", [True, False])
def test_only_a_console_that_understands_escape_codes_gets_them(monkeypatch, understands_ansi):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: not understands_ansi)
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    print_summary(result_of("A title"))
    assert "title" in terminal.getvalue()
    assert ("\x1b" in terminal.getvalue()) == understands_ansi


@pytest.mark.parametrize(
    ("system", "machine", "is_intel_mac"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_each_platform_has_one_pin_for_each_package(system, machine, is_intel_mac):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    platform = {"sys_platform": system, "platform_machine": machine}
    own = [pin for pin in pins if pin.marker is None or pin.marker.evaluate(platform)]
    assert sorted(pin.name for pin in own) == sorted({pin.name for pin in pins})
    (chosen,) = (str(pin.specifier) for pin in own if pin.name == "numba")
    assert chosen.startswith("==0.62.") == is_intel_mac


@pytest.fixture
def status_of(tmp_path, monkeypatch):
    """Runs the real entry point in this process, and returns its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    monkeypatch.setattr("atexit.register", lambda *_, **__: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["cfcli", *arguments])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code

    return run


@pytest.mark.parametrize(
    "fault", [RuntimeError("odd"), EOFError(), BrokenPipeError(errno.EPIPE, "pipe"), SystemExit(1)]
)
@pytest.mark.parametrize(
    ("command", "place"),
    [
        ("validate", "cfcli.study.sweep.read_study"),
        ("run", "cfcli.study.case_run.write_result"),
        ("run", "cfcli.cli.summary.summary_lines"),
        ("batch", "cfcli.study.batch.discovery.find_cases"),
        ("report", "cfcli.report.folder.write_report"),
    ],
)
def test_an_unexpected_exception_gives_status_3(
    status_of, monkeypatch, capsys, command, place, fault
):
    def broken(*_):
        raise fault

    write_case()
    monkeypatch.setattr(place, broken)
    assert status_of(command, "case.yaml") == 3
    said = capsys.readouterr().err
    assert "internal error" in said
    assert "Traceback" not in said


def test_an_unmet_require_still_gives_status_1(status_of):
    write_case(0.5, a={"method": "integration", "require": {"pf_below": 0.01}})
    assert status_of("run", "case.yaml") == 1


def test_a_rerun_that_breaks_is_no_difference_for_verify(cli, monkeypatch):
    write_case()
    cli("archive", "case.yaml", "--out", "case.zip")
    monkeypatch.setattr("cfcli.solvers.methods.deterministic.Deterministic.solve", None)
    assert "could not be completed" in cli("verify", "case.zip", status=3).stdout


def test_a_library_that_cannot_be_imported_gives_status_3(tmp_path):
    (tmp_path / "click.py").write_text("raise ImportError('DLL load failed')")
    command = [sys.executable, "-m", "cfcli", "--version"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "DLL load failed" in done.stderr) == (3, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_a_product_that_cannot_be_printed_gives_status_2():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "cfcli", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "incomplete" in done.stderr) == (2, True)
