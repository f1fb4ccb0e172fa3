"""Whole commands: starting up, compiling on first use, and memory."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import CASES, race, report

CFCLI = Path(sys.executable).with_name("cfcli")


# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def call(*command: object, **environment: str) -> bytes:
    # A warm run has its bytecode, so the first round must be allowed to write that.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    words = list(map(str, command))
    return subprocess.run(words, env=variables, check=True, capture_output=True).stdout


def peak_memory(*command: object) -> int:
    return int(call(sys.executable, "-c", _MEASURE, *command))


def against(what: str, command: list[object], code: str, target: float) -> None:
    sides = {
        "ours": partial(call, *command),
        "peer": partial(call, sys.executable, "-c", code),
    }
    seconds = race(sides, 9)[0]
    report(
        f"{what} ({seconds['ours']:.2g} s), against {code}",
        seconds["ours"] / seconds["peer"],
        target,
        at_most=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def run(case: str, only: str, *more: str) -> list[object]:
            return [CFCLI, "run", CASES / f"{case}.yaml", "--only", only, "--out", folder, *more]

        against("--help", [CFCLI, "--help"], "import numpy", 2.5)
        for case, only in (("header", "median"), ("zhurkov", "mean"), ("creep_damage", "mean")):
            against(f"a deterministic run of {case}", run(case, only), "import numpy", 4)
        against("the SORM curve of six lives", run("six_lives", "sorm"), "import scipy.stats", 2)
        sampled = partial(run, "six_lives", "sampled", "--set")
        call(*sampled("analyses.sampled.samples=1e3"))  # compiles
        few, many = (peak_memory(*sampled(f"analyses.sampled.samples={n}")) for n in ("1e7", "1e9"))
        what = f"the memory of 1e9 samples ({many >> 10} MB), against 1e7"
        report(what, many / few, 1.1, at_most=True)
        firsts = [
            sampled("analyses.sampled.samples=1e3"),
            run("edge_crack", "mean"),
            run("fatigue_damage", "mean"),
        ]
        for index, command in enumerate(firsts):
            each = partial(call, *command, CFCLI_CACHE_DIR=f"{folder}/cache{index}")
            cold, warm = (race({"": each}, 1)[0][""] for _ in range(2))
            print(
                f"  the first run of {Path(str(command[2])).stem} compiles for {cold - warm:.2g} s"
            )
