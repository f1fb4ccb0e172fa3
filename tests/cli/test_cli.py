import csv
import hashlib
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import jsonschema
import pytest
import yaml

from cfcli.study.registry import MODELS

from support.helpers import CASES, ROOT, as_text, close, named, shipped

TWO = CASES / "two_lives.yaml"


def strict_json(path):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


def test_run_writes_the_documented_result(cli):
    printed = cli("run", TWO)
    assert "8.1665e-07" in printed.stdout or "8.1664e-07" in printed.stdout
    result = strict_json("results/two_lives/result.json")
    assert result["format"] == 1
    assert result["provenance"]["case_sha256"] == hashlib.sha256(TWO.read_bytes()).hexdigest()
    assert list(result["analyses"]) == ["exact", "sorm", "sampled"]
    row = result["analyses"]["exact"]["tables"]["probability"][0]
    assert (row["limit_state"], row["at"], row["at_unit"]) == ("failure", 100, "h")
    assert row["beta"] == close(4.794, 1e-4)
    for name, analysis in result["analyses"].items():
        for table, rows in analysis["tables"].items():
            with Path(f"results/two_lives/{name}/{table}.csv").open() as file:
                expected = [{k: "" if v is None else str(v) for k, v in r.items()} for r in rows]
                assert list(csv.DictReader(file)) == expected


def test_bad_input_exits_2_and_writes_nothing(cli):
    Path("bad.yaml").write_text(TWO.read_text().replace("period: 1 h", "period: 1"))
    printed = cli("run", "bad.yaml", status=2)
    assert printed.stderr.startswith("bad.yaml:")
    assert "cause:" in printed.stderr
    assert "fix:" in printed.stderr
    assert not Path("results").exists()
    assert "cannot be read" in cli("run", "absent.yaml", status=2).stderr
    assert '"exact"' in cli("run", TWO, "--only", "exakt", status=2).stderr


def test_a_failed_analysis_exits_3_and_the_others_are_written(cli):
    hopeless = {"method": "monte_carlo", "samples": 100, "life_at": [1e-9]}
    analyses = {"bad": hopeless, "good": {"method": "integration"}}
    Path("a.yaml").write_text(as_text(shipped("two_lives", analyses=analyses)))
    cli("run", "a.yaml", "--out", "out", status=3)
    assert [a["status"] for a in strict_json("out/result.json")["analyses"].values()] == [
        "failed",
        "ok",
    ]


def test_validate_checks_every_file(cli):
    Path("empty.yaml").touch()
    printed = cli("validate", "empty.yaml", TWO, status=2)
    assert "is empty" in printed.stderr
    assert "two_lives.yaml: valid" in printed.stdout


@pytest.mark.parametrize("model", [named(m, m, ("crack_growth", "metal_loss")) for m in MODELS])
def test_the_starter_case_runs_without_a_warning(cli, model):
    Path("new.yaml").write_text(cli("new", model).stdout, encoding="utf-8")
    assert "warning" not in cli("run", "new.yaml").stderr
    analyses = strict_json("results/new/result.json")["analyses"]
    assert {analysis["status"] for analysis in analyses.values()} == {"ok"}


def test_a_wrong_path_is_offered_the_nearest_case(cli):
    Path("steam_pipe.yaml").touch()
    assert 'did you mean "steam_pipe.yaml"' in cli("run", "steam_pipe", status=2).stderr


def test_the_stored_schema_is_current(cli):
    stored = strict_json(ROOT / "schemas" / "case.schema.json")
    assert json.loads(cli("schema").stdout) == stored, "run `make schema`"


def test_the_schema_takes_every_shipped_case_and_refuses_a_typo():
    validator = jsonschema.Draft202012Validator(strict_json(ROOT / "schemas" / "case.schema.json"))
    for path in [*CASES.glob("*.yaml"), *ROOT.glob("cfcli/models/*/starter.yaml")]:
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    assert not validator.is_valid(yaml.safe_load(TWO.read_text().replace("period", "perod")))


def test_users_text_is_not_markup(cli):
    Path("a.yaml").write_text(as_text(shipped("header", title="[bold]x[/] \x1b[2J")))
    printed = cli("run", "a.yaml", "--only", "median").stdout
    assert "[bold]x[/]" in printed
    assert "\x1b" not in printed


@pytest.mark.verify
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not(tmp_path):
    import pty

    command = [sys.executable, "-m", "cfcli", "run", TWO, "--only", "sorm", "--out", tmp_path]
    environment = {k: v for k, v in os.environ.items() if "COLOR" not in k} | {"TERM": "xterm"}
    master, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):  # the end of a terminal's output
            while part := os.read(master, 4096):  # as it comes: a full terminal would stop the run
                shown += part
    os.close(master)
    assert "━" in shown.decode(errors="replace")
    piped = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    assert piped.stderr == f"Results are in {tmp_path}\n"
