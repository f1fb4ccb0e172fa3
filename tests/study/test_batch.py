import csv
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from scipy.stats import norm

from cfcli.study.execution.outcomes import Outcomes

from support.helpers import ROOT, as_text, close, formula_case


def case(limit=None, **options):
    """Its pf is Φ(-3) = 1.35e-3."""
    options |= {"require": {"pf_below": limit}} if limit else {}
    return formula_case("3 - x") | {"analyses": {"a": {"method": "integration", **options}}}


ENDLESS = case(method="monte_carlo", samples=1e13)
HOPELESS = case(method="form") | {"outputs": {"g": "3 + sqrt(-1 - x * x)"}}


def write(**cases):
    Path("cases").mkdir(exist_ok=True)
    for name, content in cases.items():
        Path("cases", f"{name}.yaml").write_text(as_text(content))


def summary():
    return {c["case"]: c for c in json.loads(Path("out/summary.json").read_text())["cases"]}


def were_run():
    return [name for name, each in summary().items() if not each["skipped"]]


@pytest.fixture
def batch(cli, monkeypatch):
    """Its workers are threads here, which saves seconds; the last tests use real ones."""
    monkeypatch.setattr(
        "cfcli.study.execution.processes.Processes._ask",
        lambda _, work, tasks: Outcomes.of(
            *pickle.loads(pickle.dumps((pickle.loads(work), tasks)))
        ),
    )

    def run(*arguments, status=0, paths=("cases",)):
        return cli("batch", *paths, "--out", "out", "--workers", 1, *arguments, status=status)

    return run


def test_the_status_is_the_highest_and_no_case_stops_another(batch):
    rising = {"good": case(0.01), "unmet": case(1e-3), "bad": "format: [", "failed": HOPELESS}
    for status, (name, content) in enumerate(rising.items()):
        write(**{name: content})
        printed = batch("--junit", "ci/j.xml", status=status)
    assert {name: each["exit_status"] for name, each in summary().items()} == dict(
        zip(rising, range(4), strict=True)
    )
    assert "not valid YAML" in printed.stdout
    with Path("out/summary.csv").open() as file:
        rows = {row["case"]: row for row in csv.DictReader(file)}
    assert [rows[name]["require"] for name in rising] == ["met", "not met", "", ""]
    assert float(rows["unmet"]["worst"]) == close(norm.sf(3), 1e-5)
    assert Path("out/good/a/probability.csv").is_file()
    root = ElementTree.parse("ci/j.xml").getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["4", "1", "2"]
    assert "not below 0.001" in root.find("testsuite[@name='unmet']/testcase/failure").text


def test_a_rerun_skips_only_what_is_unchanged(batch, cli, monkeypatch):
    write(one=case(1e-3), two=case() | {"analyses": {n: {"method": "form"} for n in "ab"}})

    def rerun(*options):
        batch(*options, status=1)
        return were_run()

    assert rerun() == ["one", "two"]
    assert rerun() == []
    assert rerun("--force") == ["one", "two"]
    write(one=case(1e-4))
    assert rerun() == ["one"]
    Path("out/one/a/probability.csv").unlink()
    assert rerun() == ["one"]
    stored = Path("out/one/result.json")
    stored.write_text(stored.read_text().replace('"met": false', '"met": true'))
    assert rerun() == ["one"]
    shutil.rmtree("out/two")
    cli("run", "cases/two.yaml", "--only", "a", "--out", "out/two")
    assert rerun() == ["two"]
    assert rerun("--set", "title=x") == ["one", "two"]
    assert rerun("--set", "title=x") == []
    monkeypatch.setattr("cfcli.study.versions.__version__", "99")
    assert rerun("--set", "title=x") == ["one", "two"]


def test_a_new_file_that_matches_a_pattern_is_a_change(batch):
    columns = {"time": {"column": "t", "unit": "h"}, "stress": {"column": "s", "unit": "MPa"}}
    levels = [{"stress": "50 MPa", "life": "1e5 h"}, {"stress": "200 MPa", "life": "1e3 h"}]
    write(
        logged={
            "format": 1,
            "model": "damage_summation",
            "material": {"creep_life": {"type": "table", "levels": levels}},
            "loading": {"history": {"file": "./logs/*.csv", "columns": columns, "repeat": True}},
            "analyses": {"a": {"method": "deterministic"}},
        }
    )
    Path("cases/logs").mkdir()
    for number, rows in enumerate(["0,90\n1,100\n2,90\n", "3,90\n4,150\n5,90\n"]):
        Path(f"cases/logs/{number}.csv").write_text(f"t,s\n{rows}")
        for expected in (["logged"], []):
            batch()
            assert were_run() == expected


def test_a_case_waits_for_the_fit_that_it_includes_and_follows_its_data(batch):
    shutil.copytree(
        ROOT / "docs/guides/first_assessment", "cases", ignore=shutil.ignore_patterns("results")
    )
    text = Path("cases/pipe.yaml").read_text().replace("results/", "../out/")
    Path("cases/pipe.yaml").unlink()
    write(assess=text[: text.index("analyses:")] + "analyses: {a: {method: deterministic}}")
    batch()
    batch(paths=["."])
    assert list(summary()) == ["assess", "fit"]
    assert were_run() == []
    data = Path("cases/rupture_tests.csv")
    data.write_text("".join(data.read_text().splitlines(keepends=True)[:-1]))
    batch()
    assert were_run() == ["assess", "fit"]
    data.unlink()
    batch(status=2)
    assert "needs another case's results" in summary()["assess"]["errors"][0]


def test_what_is_no_case_is_left_out_and_a_broken_case_is_not(batch):
    write(
        a=case(), law="law_format: 1", mkdocs="site_name: x", empty="", typo="format: 1\nmodle: x"
    )
    for folder in ("cases/.git", "cases/deep"):
        Path(folder).mkdir()
        Path(folder, "b.YML").write_text(as_text(case()))
    Path("cases/deep/loop").symlink_to("..")
    printed = batch(status=2, paths=["cases", "./cases/a.yaml", "cases/law.yaml", "absent.yaml"])
    statuses = {name: each["exit_status"] for name, each in summary().items()}
    assert statuses == {"a": 0, "empty": 2, "typo": 2, "b": 0, "absent": 2}
    assert "Left out cases/mkdocs.yaml" in printed.stderr


def test_nothing_runs_with_two_of_one_name_no_case_or_a_file_at_risk(batch):
    Path("cases").mkdir()
    assert "no case in this folder" in batch(status=2).stderr
    write(a=case())
    assert "not a JUnit file" in batch("--junit", "cases/a.yaml", status=2).stderr
    Path("cases/A.yml").write_text(as_text(case()))
    assert "two cases have the name" in batch(status=2).stderr
    assert not Path("out").exists()


def test_names_stay_text_and_stay_inside_the_folder(batch):
    odd = "=1+1 <&\"'>\x1b[2J\udcff"
    hostile = case(1e-3) | {"limit_states": {"]]><x>\x01": {"output": "g", "below": 0}}}
    write(**{odd: hostile, "summary.csv": case()})
    Path("...yaml").write_text(as_text(case()))
    printed = batch("--junit", "j.xml", status=2, paths=["cases", "...yaml"])
    assert [each["exit_status"] for each in summary().values()] == [1, 2, 2]
    assert {path.name for path in Path().iterdir()} == {"cases", "out", "j.xml", "...yaml"}
    assert "\x1b" not in printed.output
    assert Path("out/summary.csv").read_text().splitlines()[1].startswith("\"'=1+1")
    failure = ElementTree.parse("j.xml").find("testsuite/testcase/failure")
    assert failure.text.startswith("]]><x>\\x01")
    batch(status=2)
    assert summary()[odd]["skipped"]


def test_a_summary_that_is_not_ours_is_kept(batch):
    write(a=case())
    batch()
    batch()
    Path("out/summary.csv").write_text("my notes")
    batch()
    assert [path.read_text() for path in Path("out").glob("*kept*")] == ["my notes"]


def test_a_folder_that_cannot_take_one_case_stops_no_other(batch):
    write(a=case(), b=case())
    Path("out").mkdir()
    Path("out/a").write_text("mine")
    batch(status=2)
    assert [each["outcome"] for each in summary().values()] == ["bad_input", "passed"]


@pytest.mark.verify
def test_each_case_gets_a_report(batch):
    write(a=case(), bad="")
    batch("--report", status=2)
    assert Path("out/a/report.html").is_file()


@contextmanager
def busy_with_the_second_case():
    command = [sys.executable, "-m", "cfcli", "batch", "cases", "--out", "out", "--workers", "1"]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as parent:
        try:
            assert parent.stderr.readline().startswith("[1/3] a: passed")
            (worker,) = psutil.Process(parent.pid).children()
            idle = worker.cpu_times().user
            while worker.cpu_times().user < idle + 0.1:
                time.sleep(0.02)
            yield parent, worker
        finally:
            parent.kill()


@pytest.mark.verify
def test_a_case_that_kills_its_process_stops_no_other(cli):
    write(a=case(), b=ENDLESS, c=case())
    with busy_with_the_second_case() as (parent, worker):
        worker.kill()
        assert parent.wait(120) == 3
    assert [each["outcome"] for each in summary().values()] == ["passed", "crashed", "passed"]


@pytest.mark.verify
@pytest.mark.parametrize("key", [pytest.param("kill", marks=pytest.mark.verify), "ctrl-c"])
def test_a_stopped_batch_leaves_no_process_and_resumes(batch, key):
    write(a=case(), b=ENDLESS, c=case())
    with busy_with_the_second_case() as (parent, _):
        if key == "kill":
            parent.kill()
        else:
            os.killpg(parent.pid, signal.SIGINT)
        # The worker shares this pipe, so it ends only once both have.
        assert parent.communicate(timeout=60)[1] == ("" if key == "kill" else "Interrupted.\n")
        assert parent.returncode == (-9 if key == "kill" else 130)
    write(b=case())
    batch()
    assert were_run() == ["b", "c"]


@pytest.mark.verify
@pytest.mark.parametrize("words", [("run", "cases/c.yaml"), ("batch", "cases", "--workers", "1")])
def test_a_reader_that_leaves_changes_nothing(cli, words):
    write(c=case(0.01))
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", "from cfcli.cli.main import main; main()", *words, "--report"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ended = subprocess.run(command, stdout=writer, stderr=writer, env=environment, check=False)
    os.close(writer)
    assert ended.returncode == 0
    assert Path("results/c/report.html").is_file()
