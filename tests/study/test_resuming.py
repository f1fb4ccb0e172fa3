"""An interrupted run resumes with the numbers of an unbroken one, and a long run says so."""

import json
import logging
import os
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from cfcli.study import dispatcher
from cfcli.study.execution import checkpoints, forecast
from cfcli.study.execution.executors import Threads

from support.clusters import until
from support.helpers import CASES, as_text, formula_case, normal, shipped, study

SAMPLED = {"method": "monte_carlo", "samples": 2000}
CASE = formula_case("r - x", r=normal(1.5, 0.1)) | {
    "analyses": {"mean": {"method": "deterministic"}, "sampled": SAMPLED},
    "sweep": {"variables.r.mean": [1.0, 1.5, 2.0]},
}
RUN = ("run", "case.yaml", "--out", "out", "--workers", "1")


@pytest.fixture
def jobs(monkeypatch):
    """Lists the analysis and seed of each point that is solved. Ctrl-C comes after `stop_after`."""
    real = dispatcher.run_job

    class Jobs(list):
        stop_after = None

    def run_job(case, name, seed, *rest):
        if len(solved) == solved.stop_after:
            solved.clear()
            solved.stop_after = None
            raise KeyboardInterrupt
        solved.append((name, seed))
        return real(case, name, seed, *rest)

    solved = Jobs()
    monkeypatch.setattr(dispatcher, "run_job", run_job)
    return solved


@pytest.fixture
def interrupted(cli, jobs):
    """Stops a run of the case after so many points, and returns what it said."""

    def run(points, *options, case=CASE):
        Path("case.yaml").write_text(as_text(case))
        jobs.clear()
        jobs.stop_after = points
        return cli(*RUN, *options, status=130).stderr

    return run


def analyses(folder="out"):
    stored = json.loads(Path(folder, "result.json").read_text())["analyses"]
    return {name: analysis | {"seconds": 0} for name, analysis in stored.items()}


def saved_files(folder="out"):
    return list(Path(folder).glob(".cfcli-resume-*"))


def test_a_run_that_is_stopped_twice_ends_with_the_numbers_of_an_unbroken_one(
    cli, jobs, interrupted
):
    assert "Finished work is kept" in interrupted(4)
    assert "Reused 1 of the 3 sweep points of the analysis sampled" in interrupted(1)
    said = cli(*RUN).stderr
    assert "Reused the analysis mean" in said
    assert "Reused 2 of the 3 sweep points" in said
    ((name, seed),) = jobs
    assert name == "sampled"
    assert not saved_files()
    cli("run", "case.yaml", "--out", "whole", "--set", f"analyses.sampled.seed={seed}")
    assert analyses() == analyses("whole")


def test_the_earlier_results_stay_whole(cli, interrupted):
    Path("case.yaml").write_text(as_text(CASE | {"title": "earlier"}))
    cli(*RUN)
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    interrupted(4)
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("change", ["case", "set", "cfcli", "fresh"])
def test_nothing_is_reused_after_a_change(cli, jobs, interrupted, monkeypatch, change):
    interrupted(5, "--set", "variables.r.std=0.2")
    options = ["--set", f"variables.r.std={0.3 if change == 'set' else 0.2}"]
    if change == "case":
        Path("case.yaml").write_text(as_text(CASE).replace("r - x", "r - 2 * x"))
    if change == "cfcli":
        monkeypatch.setattr("cfcli.study.versions._build", lambda: "another")
    assert "Reused" not in cli(*RUN, *options, *["--fresh"] * (change == "fresh")).stderr
    assert len(jobs) == 6
    assert not saved_files()


def test_nothing_is_reused_after_a_data_file_changes(cli, jobs, interrupted):
    rows = (CASES / "header_day.csv").read_text()
    Path("header_day.csv").write_text(rows)
    both = {name: {"method": "deterministic"} for name in "ab"}
    interrupted(1, case=shipped("header_history", analyses=both))
    assert saved_files()
    Path("header_day.csv").write_text(rows + "\n")
    assert "Reused" not in cli(*RUN).stderr
    assert len(jobs) == 2


@pytest.mark.parametrize(("damage", "solved_again"), [("cut short", 1), ("altered", 3)])
def test_damaged_work_is_solved_again(cli, jobs, interrupted, damage, solved_again):
    interrupted(3)
    (file,) = saved_files()
    content = file.read_bytes()
    file.write_bytes(content[:-9] if damage == "cut short" else content.replace(b"ok", b"no", 1))
    cli(*RUN)
    assert [name for name, _ in jobs].count("mean") == solved_again
    assert [row["value"] for row in analyses()["mean"]["tables"]["outputs"]] == [1.0, 1.5, 2.0]


def test_only_leaves_the_saved_work_of_the_other_analyses(cli, interrupted):
    interrupted(3)
    cli(*RUN, "--only", "sampled")
    assert "Reused the analysis mean" in cli(*RUN).stderr


def test_an_internal_error_is_not_reused(cli, interrupted, monkeypatch):
    def lacks_memory(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("cfcli.solvers.methods.deterministic.Deterministic.solve", lacks_memory)
        interrupted(4)
    assert "analysis mean" not in cli(*RUN).stderr


def test_a_run_goes_on_where_its_work_cannot_be_saved(cli, monkeypatch):
    monkeypatch.setattr(checkpoints, "unused_path", lambda folder, _: folder / "missing" / "file")
    Path("case.yaml").write_text(as_text(CASE))
    assert cli(*RUN).stderr.count("cannot be saved") == 1
    assert list(analyses()) == ["mean", "sampled"]


@pytest.mark.verify
def test_a_batch_resumes_within_a_case(cli, interrupted):
    interrupted(4, "--out", "results/case")
    assert "Reused 1 of the 3 sweep points" in cli("batch", "case.yaml", "--workers", "1").stderr
    assert not saved_files("results/case")


@pytest.mark.verify
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("command", ["run", "batch"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_real_signal_in_the_middle_of_a_sweep(cli, command, name):
    sweep = {"variables.r.mean": [1 + i / 10 for i in range(12)]}
    sampled = {"a": SAMPLED | {"samples": 3e7, "seed": 5}}
    Path("case.yaml").write_text(as_text(CASE | {"sweep": sweep, "analyses": sampled}))
    with subprocess.Popen(
        [sys.executable, "-m", "cfcli", command, "case.yaml", "--workers", "1"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            until(lambda: any(b"\n" in file.read_bytes() for file in saved_files("results/case")))
        finally:
            process.send_signal(getattr(signal, name))
    assert "sweep points of the analysis a" in cli(command, "case.yaml").stderr
    cli("run", "case.yaml", "--out", "whole")
    assert analyses("results/case") == analyses("whole")


@pytest.fixture
def clock(monkeypatch):
    """Each reading of this clock is a second after the one before."""
    monkeypatch.setattr(forecast, "monotonic", count().__next__)


@pytest.mark.usefixtures("clock")
@pytest.mark.parametrize(("steps", "said"), [(1000, []), (18_000, ["It will take about 5 hours."])])
def test_a_forecast_is_given_once_and_only_for_a_long_run(caplog, steps, said):
    work = forecast.Forecast("It")
    for step in range(1, 20):
        work.update(step / steps)
    assert caplog.messages == said


@pytest.mark.usefixtures("clock")
@pytest.mark.parametrize("order", [["long", "mean"], ["mean", "long"]])
def test_a_long_analysis_is_announced_at_the_start(caplog, order):
    both = {"mean": {"method": "deterministic"}, "long": SAMPLED | {"samples": 1e13}}
    started, reports = [], count()

    def progress(name, share):
        started.append(name)
        if caplog.messages or next(reports) > 50:
            raise KeyboardInterrupt

    caplog.set_level(logging.WARNING)
    loaded = study(formula_case("3 - x") | {"analyses": both})
    with pytest.raises(KeyboardInterrupt):
        dispatcher.run_study(loaded, order, Threads(1), progress)
    assert set(started) == {order[0]}
    # 1e13 samples make 38 million blocks, and the clock gives each of them one second.
    (message,) = caplog.messages
    assert message.startswith("The analysis long of case will take about 11,000 hours")
