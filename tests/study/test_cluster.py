"""Runs on a real scheduler with two worker processes give the numbers of a local run."""

import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import cfcli
from cfcli.core.conditional import Undefined
from cfcli.inputs.errors import InputError
from cfcli.study.case_run import open_workers
from cfcli.study.sweep import load_study

from support.clusters import machines, until
from support.helpers import CASES, ROOT, as_text, formula_case, shipped, study
from support.scripts import HANGS_WITH_A_CHILD, Script, margin_case, sampled

# Dask leaves some of its sockets and coroutines to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")

SAMPLED = {"method": "monte_carlo", "samples": 2e6, "life_at": [1e-3]}
ENDLESS = formula_case("3 - x") | {"analyses": {"a": {"method": "monte_carlo", "samples": 1e13}}}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with machines(tmp_path_factory.mktemp("cluster")) as own:
        yield own


def numbers(result):
    return {name: each | {"seconds": 0} for name, each in result["analyses"].items()}


def assert_as_here(loaded, workers, **options):
    seeds = dict.fromkeys(loaded.first.jobs, 7)
    there = numbers(workers.solve(loaded, seeds=seeds, **options))
    with open_workers(1) as here:
        assert there == numbers(here.solve(loaded, seeds=seeds))
    assert "internal error" not in json.dumps(there)
    return there


@pytest.mark.verify
def test_a_program_is_called_on_the_workers_and_recorded_here(cli, cluster):
    program = Script()
    program.write(analyses=sampled(12), keep_folders=True)
    here = program.run(cli, "--out", "here", "--workers", 1)
    there = program.run(cli, "--out", "there", "--scheduler", cluster.address)
    assert there["tables"] == here["tables"]
    parents = {call["parent"] for call in program.calls()[here["evaluations"] :]}
    assert parents == {worker.pid for worker in cluster.workers}
    assert len(list(Path("there/calls").glob("call-*/outputs.json"))) == here["evaluations"]
    cli("batch", "case.yaml", "--allow-commands", "--out", "all", "--scheduler", cluster.address)
    made = len(program.calls())
    assert made == 3 * here["evaluations"]
    program.run(cli, "--out", "all/case")
    assert len(program.calls()) == made


@pytest.mark.verify
def test_a_function_goes_to_the_cluster_unless_it_cannot_be_sent(cluster):
    def called_in(function):
        case = margin_case(command=function, files=None)
        tables = cfcli.run(case, scheduler=cluster.address)["analyses"]["a"]["tables"]
        return tables["calls"][0]["g [MPa]"]

    lock = threading.Lock()
    assert called_in(lambda r, s: psutil.Process().pid) in {each.pid for each in cluster.workers}
    assert called_in(lambda r, s: lock.locked() or psutil.Process().pid) == psutil.Process().pid


@pytest.mark.verify
def test_the_folder_of_a_failed_call_comes_back_from_the_cluster(cli, cluster):
    program = Script("print('no licence'); sys.exit(7)")
    program.write()
    (note,) = program.run(cli, "--scheduler", cluster.address, status=3)["notes"]
    (log,) = Path("results/case/calls").glob("failed-*/printout.log")
    assert (log.read_text(), str(log.parent) in note) == ("no licence\n", True)


@pytest.mark.verify
def test_ctrl_c_ends_the_calls_on_the_cluster(cli, cluster):
    program = Script(HANGS_WITH_A_CHILD)
    program.write(analyses=sampled(4))
    with program.started("run", "case.yaml", "--scheduler", cluster.address) as run:
        until(program.hanging)
        run.send_signal(signal.SIGINT)
        assert run.wait() == 130
    until(lambda: not program.survivors(), 20)


def test_blocks_and_points(cluster):
    analyses = {"fixed": SAMPLED, "stops": {"method": "monte_carlo", "target_cov": 0.05}}
    with open_workers(scheduler=cluster.address) as workers:
        assert_as_here(study(shipped("two_lives", at=["150 h"], analyses=analyses)), workers)
        pids = set(workers.pool.map(lambda _: time.sleep(0.05) or psutil.Process().pid, range(8)))
        assert pids == {worker.pid for worker in cluster.workers}
        sweep = {"variables.T1.log_std": [0.2, 0.3, 0.4]}
        analyses = {"a": SAMPLED | {"samples": 1e5}}
        assert_as_here(study(shipped("two_lives", analyses=analyses, sweep=sweep)), workers)


@pytest.mark.verify
def test_a_killed_worker(tmp_path):
    def kill_one(_, share):
        if share and share > 0.1:
            own.workers[0].kill()

    long = shipped("two_lives", analyses={"a": {"method": "monte_carlo", "samples": 5e7}})
    with machines(tmp_path) as own, open_workers(scheduler=own.address) as workers:
        assert_as_here(study(long), workers, progress=kill_one)
        assert own.workers[0].wait() == -signal.SIGKILL


def test_a_large_array_is_sent_once(cluster):
    record = np.random.default_rng(0).random(1_000_000)
    with open_workers(scheduler=cluster.address) as workers:
        for scale in (1.0, 2.0):
            found = workers.pool.map(lambda i, scale=scale: scale * record[i], range(100))
            assert list(found) == list(scale * record[:100])
        assert record.nbytes < workers.pool.bytes_sent < 1.01 * record.nbytes


def test_a_nan_that_only_a_worker_meets_is_noted_here(cluster):
    undefined, x = Undefined(), {"x": np.array([3.0, 4.0])}

    def block(number):
        return undefined.settled(0.0, np.array([1.0, np.nan if number == 5 else 1.0]), x)

    with open_workers(scheduler=cluster.address) as workers:
        list(workers.pool.map(block, range(8)))
    assert undefined.inputs == {"x": 4.0}


@pytest.mark.verify
def test_files_travel_with_their_case(cli, cluster):
    shutil.copytree(
        ROOT / "docs/guides/first_assessment", "cases", ignore=shutil.ignore_patterns("pipe.yaml")
    )
    Path("cases/bad.yaml").write_text("model: none")
    sweep = ["--set", "sweep.law.C=[18, 20]"]
    cli("batch", "cases", "--out", "out", "--scheduler", cluster.address, *sweep, status=2)
    cli("run", "cases/fit.yaml", "--out", "there", "--scheduler", cluster.address, *sweep)
    cli("run", "cases/fit.yaml", "--out", "here", *sweep)
    found = [
        numbers(json.loads(Path(f, "result.json").read_text()))
        for f in ("out/fit", "there", "here")
    ]
    assert found[0] == found[1] == found[2]


@pytest.mark.verify
def test_arrays_from_python_travel_too(cluster):
    day = {"hour": [0, 24], "stress": np.array([90, 95]), "metal temperature": 600, "strain": 0}
    values = {"loading.history.file": day, "sweep.material.creep_life.C": np.linspace(19, 21, 9)}
    there, here = (
        numbers(cfcli.run(shipped("header_history"), only="exact", set=values, **options))
        for options in ({"scheduler": cluster.address}, {"workers": 1})
    )
    assert there == here
    assert there["exact"]["status"] == "ok"


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1", ""])
def test_a_scheduler_that_cannot_be_reached(cli, monkeypatch, address):
    monkeypatch.setattr("cfcli.study.execution.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # and never listens
        address = address.format(port=closed.getsockname()[1])
        printed = cli("run", CASES / "header.yaml", "--scheduler", address, status=2)
    assert "the scheduler cannot be reached" in printed.stderr
    assert not Path("results").exists()


def test_a_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    printed = cli("batch", CASES / "header.yaml", "--scheduler", "tcp://127.0.0.1:1", status=2)
    assert '".[cluster]"' in printed.stderr


@pytest.mark.verify
def test_a_worker_with_another_version(cli, cluster, tmp_path):
    shutil.copytree(ROOT / "cfcli", tmp_path / "other/cfcli")
    with (tmp_path / "other/cfcli/__init__.py").open("a") as file:
        file.write("__version__ = '0.0.1'\n")
    with open_workers(scheduler=cluster.address) as workers:
        (other,) = cluster.start_workers(1, source=tmp_path / "other")
        try:
            with pytest.raises(InputError, match="joined later has other software"):
                workers.solve(study(ENDLESS))
            printed = cli("run", CASES / "header.yaml", "--scheduler", cluster.address, status=2)
            assert "it has cfcli 0.0.1" in printed.stderr
        finally:
            other.kill()


@pytest.mark.verify
@pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_case(cluster, path):
    if "\nexternal:" in path.read_text(encoding="utf-8"):
        pytest.skip("calls on a cluster have tests of their own")
    with open_workers(scheduler=cluster.address) as workers:
        assert_as_here(load_study(path), workers)


@pytest.mark.verify
@pytest.mark.parametrize("command", ["run", "batch"])
@pytest.mark.parametrize("fault", ["ctrl-c", "scheduler"])
def test_a_run_that_is_cut_off_leaves_the_earlier_results(cli, tmp_path, command, fault):
    Path("c.yaml").write_text(as_text(ENDLESS))
    cli(command, "c.yaml", "--set", "analyses.a.samples=1e5")
    before = {path: path.read_bytes() for path in Path("results").rglob("*.*")}
    with machines(tmp_path, workers=1) as own:
        worker = psutil.Process(own.workers[0].pid)
        arguments = [sys.executable, "-m", "cfcli", command, "c.yaml", "--scheduler", own.address]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as run:
            try:
                until(lambda: worker.cpu_times().user > 8)
                run.send_signal(signal.SIGINT) if fault == "ctrl-c" else own.scheduler.kill()
                said = re.sub(r".* will take about .*\n", "", run.communicate(timeout=60)[1])
            finally:
                run.kill()
        if fault == "ctrl-c":
            assert (run.returncode, said) == (130, "Interrupted.\n")
            with open_workers(scheduler=own.address) as workers:  # its one worker is free again
                assert list(workers.pool.map(abs, [-1])) == [1]
        else:
            assert (run.returncode, said.count("\n")) == (2, 4), said
            assert "the cluster is lost" in said
    assert {path: path.read_bytes() for path in Path("results").rglob("*.*")} == before


@pytest.mark.verify
def test_a_scheduler_without_workers(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("cfcli.study.execution.cluster.PATIENCE", 2.0)
    with machines(tmp_path, workers=0) as own:
        printed = cli("run", CASES / "header.yaml", "--scheduler", own.address, status=2)
    assert "has no workers" in printed.stderr
