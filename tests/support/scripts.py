"""A small script as a case's external program, in the working directory. It logs its calls."""

import json
import math
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from cfcli.inputs.errors import InputError
from cfcli.study.external.calls import CallOptions, open_calls
from cfcli.study.sweep import load_study

from support.helpers import ROOT, as_text, normal

needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not on PATH")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals, links or /bin/sh")

_SCRIPT = """\
import json, os, sys, time
x = json.load(open("inputs.json"))
def log(name, **entry):
    with open({home!r} + "/" + name, "a") as file:
        file.write(json.dumps(entry) + "\\n")
log("calls.log", parent=os.getppid(), **x)
count = len(open({home!r} + "/calls.log").readlines())
out = dict(g=x["r"] - x["s"])
{body}
json.dump(out, open("outputs.json", "w"))
"""
# The child leaves the process group, as the ranks of mpirun do, and neither yields to SIGTERM.
HANGS_WITH_A_CHILD = """\
import signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork() == 0:
    os.setpgid(0, 0)
    log("hanging.log", pids=[os.getppid(), os.getpid()])
time.sleep(100)
"""


def sampled(samples, **options):
    return {"a": {"method": "monte_carlo", "samples": samples, "seed": 1} | options}


def margin_case(analyses=None, **external):
    """g = r - s is normal, with the mean 10 MPa and the standard deviation 5 MPa."""
    section = {
        "command": [sys.executable, "-I", "-S", "model.py"],
        "files": ["model.py"],
        "inputs": {"r": "MPa", "s": "MPa"},
        "outputs": {"g": {"unit": "MPa"}},
    } | external
    return {
        "format": 1,
        "model": "expression",
        "variables": {"r": normal("60 MPa", "4 MPa"), "s": normal("50 MPa", "3 MPa")},
        "external": {key: value for key, value in section.items() if value is not None},
        "outputs": {"margin": "g"},
        "limit_states": {"failure": {"output": "margin", "below": "0 MPa"}},
        "analyses": analyses or {"a": {"method": "deterministic"}},
    }


class Script:
    """The body may change `out`, and knows the inputs `x` and the `count` of calls so far."""

    def __init__(self, body=""):
        Path("model.py").write_text(_SCRIPT.format(home=str(Path.cwd()), body=body))

    @staticmethod
    def write(case=None, **changes):
        Path("case.yaml").write_text(as_text(case or margin_case(**changes)))

    @staticmethod
    def errors():
        with pytest.raises(InputError) as raised:
            load_study(Path("case.yaml"))
        return [each for each in raised.value.diagnostics if each.severity == "error"]

    @staticmethod
    def run(cli, *options, status=0):
        """Return the analysis `a`."""
        cli("run", "case.yaml", "--allow-commands", *options, status=status)
        folder = options[options.index("--out") + 1] if "--out" in options else "results/case"
        return json.loads(Path(folder, "result.json").read_text())["analyses"]["a"]

    @staticmethod
    @contextmanager
    def evaluator(workers=1, limit=math.inf, **options):
        study = load_study(Path("case.yaml"))
        options = {"allow_commands": True, "folder": Path("out")} | options
        with open_calls(study, CallOptions(**options), workers) as calls:
            yield calls.opener("a", 0, lambda _: None)(study.programs[0], limit)

    def outputs(self, *points, may_skip=False, **options):
        """Return the first output at each (r, s)."""
        with self.evaluator(**options) as evaluator:
            return evaluator.outputs(np.array(points, float).T, may_skip=may_skip)[0].tolist()

    @staticmethod
    def calls(name="calls.log"):
        lines = Path(name).read_text().splitlines(True) if Path(name).exists() else []
        return [json.loads(line) for line in lines if line.endswith("\n")]

    def hanging(self):
        return [pid for entry in self.calls("hanging.log") for pid in entry["pids"]]

    def survivors(self):
        found = []
        for pid in self.hanging():
            with suppress(psutil.NoSuchProcess):
                found += [pid] * (psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
        return found

    @staticmethod
    @contextmanager
    def started(*arguments):
        command = [sys.executable, "-m", "cfcli", *map(str, arguments), "--allow-commands"]
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}) as process:
            try:
                yield process
            finally:
                process.kill()
