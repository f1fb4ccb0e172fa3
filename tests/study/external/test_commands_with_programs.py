"""`run`, `batch`, `archive` and `verify` on a case with a command."""

import json
import os
import signal
from pathlib import Path
from textwrap import indent
from zipfile import ZipFile

import pytest

import cfcli
from cfcli.study.archive.sealed_zip import SUMS, write_sealed
from cfcli.study.batch.discovery import find_cases
from cfcli.study.case_run import run_case
from cfcli.study.dispatcher import CallCount
from cfcli.study.sweep import load_study

from support.clusters import until
from support.scripts import HANGS_WITH_A_CHILD, Script, margin_case, needs_posix, sampled


def test_nothing_is_run_or_written_without_the_flag(cli):
    script = Script()
    script.write()
    assert "valid" in cli("validate", "case.yaml").stdout
    for command in (["run", "case.yaml"], ["archive", "case.yaml", "--out", "a.zip"]):
        said = cli(*command, status=2).stderr
        assert "--allow-commands" in said
        assert "-I -S model.py" in said
    assert sorted(path.name for path in Path().iterdir()) == ["case.yaml", "model.py"]


def test_python_needs_the_same_permission(cli):
    script = Script()
    with pytest.raises(cfcli.InputError, match="allow_commands=True"):
        cfcli.run(margin_case())
    assert script.calls() == []
    tables = cfcli.run(margin_case(), allow_commands=True)["analyses"]["a"]["tables"]
    assert [row["value"] for row in tables["outputs"] if row["output"] == "margin"] == [10]


def test_analyses_points_and_reruns_share_calls(cli):
    analyses = {"a": {"method": "deterministic"}, "b": {"method": "deterministic"}}
    sweep = {"variables.r.mean": ["60 MPa", "70 MPa"], "variables.s.std": ["1 MPa", "2 MPa"]}
    script = Script()
    script.write(margin_case(analyses) | {"sweep": sweep})
    for _ in range(2):
        rows = script.run(cli, "--workers", 1)["tables"]["outputs"]
        assert [row["value"] for row in rows if row["output"] == "margin"] == [10, 10, 20, 20]
    assert [call["r"] for call in script.calls()] == [60, 70]
    script.run(cli, "--fresh")
    assert len(script.calls()) == 4


def test_a_failed_call_fails_the_analysis_and_is_made_again(cli):
    script = Script("assert count > 1, 'no licence'")
    script.write()
    said = cli("run", "case.yaml", "--allow-commands", status=3).stdout
    assert "): failed" in said
    assert "\n    | AssertionError: no licence\n" in said
    assert script.run(cli)["status"] == "ok"


def test_a_template_in_yaml_is_no_case_of_a_batch(cli):
    Path("deck.yaml").write_text("model: beam\nload: {{ s }}\n")
    Script().write(templates=["deck.yaml"])
    assert find_cases([Path()], Path("out"))[0] == [Path("case.yaml")]


def test_the_progress_counts_the_calls(cli):
    Script().write()
    told = []
    study = load_study(Path("case.yaml"))
    run_case(study, None, None, 1, None, lambda _, share: told.append(share), allow_commands=True)
    assert CallCount(1) in told


def test_an_archive_verifies_from_its_record_and_from_the_program(cli):
    script = Script("out['g'] += count > 2")
    script.write()
    script.run(cli)
    cli("archive", "case.yaml", "--out", "a.zip", "--allow-commands", "--calls-in", "results/case")
    assert "taken from the archive's record" in cli("verify", "a.zip").stdout
    assert len(script.calls()) == 1
    assert "it was called again" in cli("verify", "a.zip", "--allow-commands").stdout
    assert "archived 10, now 11" in cli("verify", "a.zip", "--allow-commands", status=1).stdout


def test_a_call_that_an_archive_lacks_is_not_verified(cli):
    script = Script()
    script.write()
    cli("archive", "case.yaml", "--out", "a.zip", "--allow-commands")
    assert sorted(path.name for path in Path().iterdir()) == [
        "a.zip",
        "calls.log",
        "case.yaml",
        "model.py",
    ]
    with ZipFile("a.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist() if name != SUMS}
    members["calls.json"] = members["calls.json"].replace(b"60.0", b"61.0")
    with Path("a.zip").open("wb") as file:
        write_sealed(file, members)
    said = cli("verify", "a.zip", status=1)
    assert "no call at r = 60 MPa, s = 50 MPa" in said.stderr
    assert said.stdout.startswith("NOT verified")
    assert len(script.calls()) == 1


@pytest.mark.verify
@pytest.mark.parametrize(("on_failure", "status"), [("skip", 0), ("stop", 3)])
def test_an_archived_sweep_with_failed_calls_verifies(cli, on_failure, status):
    script = Script("assert x['r'] < 72")
    case = margin_case({"a": {"method": "surrogate", "seed": 1}}, on_failure=on_failure)
    script.write(case | {"sweep": {"variables.s.mean": ["50 MPa", "48 MPa"]}})
    cli("archive", "case.yaml", "--out", "a.zip", "--allow-commands", status=status)
    made = script.calls()
    assert any(call["r"] > 72 for call in made)
    assert "\nVerified" in cli("verify", "a.zip").stdout
    assert script.calls() == made


@pytest.mark.verify
def test_the_numbers_do_not_depend_on_the_workers(cli):
    script = Script("time.sleep(x['r'] % 1 / 20)")
    script.write(analyses={"a": {"method": "surrogate", "seed": 1}}, parallel=3)
    one, three = (script.run(cli, "--workers", n, "--out", f"w{n}", "--report") for n in (1, 3))
    assert one["tables"] == three["tables"]
    assert len(script.calls()) == 2 * one["evaluations"]


@pytest.mark.verify
def test_a_batch(cli):
    def batch(*options, status=0):
        cli("batch", "case.yaml", "--out", "out", *options, status=status)
        return json.loads(Path("out/summary.json").read_text())["cases"][0]

    body = "assert count > 1 and os.environ.get('PYTHONPATH', '') == {!r}"
    script = Script(body.format(os.environ.get("PYTHONPATH", "")))
    command = [*margin_case()["external"]["command"][:-1], str(Path("model.py").absolute())]
    script.write(command=command, files=None)
    assert "--allow-commands" in batch(status=2)["errors"][0]
    assert not Path("out/case").exists()
    assert batch("--allow-commands", status=3)["outcome"] == "failed"
    assert [batch("--allow-commands")["skipped"] for _ in range(2)] == [False, True]
    assert batch(status=2)["outcome"] == "bad_input"
    Script()
    assert (batch("--allow-commands")["skipped"], len(script.calls())) == (False, 3)


@needs_posix
@pytest.mark.verify
@pytest.mark.parametrize("command", [["run"], ["archive", "--out", "a.zip"]], ids=" ".join)
def test_a_killed_run_without_a_seed_repeats_no_finished_call(cli, command):
    script = Script("if count == 6: os.kill(os.getppid(), 9)")
    script.write(analyses={"a": {"method": "monte_carlo", "samples": 10}})
    with script.started(*command, "case.yaml", "--workers", 1) as killed:
        assert killed.wait() == -signal.SIGKILL
    said = cli(*command, "case.yaml", "--allow-commands").stderr
    points = [(call["r"], call["s"]) for call in script.calls()]
    assert "Reused 5 of the program's calls" in said
    assert [point for point in set(points) if points.count(point) > 1] == [points[5]]


@needs_posix
@pytest.mark.verify
@pytest.mark.parametrize(
    ("command", "workers", "ending"),
    [
        ("run", 1, "SIGINT"),
        ("run", 2, "SIGINT"),
        ("run", 2, "SIGTERM"),
        ("run", 1, "SIGKILL"),
        ("batch", 2, "SIGINT"),
    ],
)
def test_no_child_outlives_the_run(cli, command, workers, ending):
    script = Script("if count > 1:\n" + indent(HANGS_WITH_A_CHILD, "  "))
    script.write(analyses=sampled(6))
    with script.started(command, "case.yaml", "--workers", workers) as run:
        until(lambda: len(script.hanging()) == 2 * workers)
        run.send_signal(number := getattr(signal, ending))
        assert run.wait(30) == (130 if ending == "SIGINT" else -number)
    until(lambda: not script.survivors() and not list(Path("results").rglob("running-*")), 20)
