"""A short run spends most of its time on imports, so it must make none that it does not need."""

import json
import subprocess
import sys

from support.helpers import ROOT

PROGRAM = """
import json, sys
from cfcli.__main__ import main
try:
    main()
except SystemExit as ending:
    print(json.dumps([ending.code, sorted(sys.modules)]))
"""
LIBRARIES = ("scipy", "numba", "pydantic", "polars", "matplotlib", "jinja2", "dask", "sklearn")
PARTS_OF_LIBRARIES = ("numpy.ma", "importlib.metadata", "rich.progress", "multiprocessing")
OWN_PARTS = (
    "cfcli.inputs.data",
    "cfcli.inputs.external",
    "cfcli.loading.record",
    "cfcli.models.inspections",
    "cfcli.models.locations",
    "cfcli.report.plots",
    "cfcli.solvers.bands",
    "cfcli.solvers.methods.mcmc",
    "cfcli.solvers.surrogate",
    "cfcli.solvers.updating",
)


def test_a_deterministic_run_imports_nothing_heavy(tmp_path):
    """The case has other analyses, which are checked, and inputs that SciPy could serve."""
    settings = {
        "analyses.once": "{method: deterministic}",
        "variables.T1": "{distribution: weibull, mean: 1700 h, cov: 0.2}",
        "correlations": "[{between: [T1, N1], rho: 0.3}]",
    }
    command = [sys.executable, "-c", PROGRAM, "run", ROOT / "cases/two_lives.yaml"]
    command += [f"--set={path}={value}" for path, value in settings.items()]
    command += ["--only", "once", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    status, modules = json.loads(done.stdout.splitlines()[-1])
    assert (status, "Answers" in done.stdout) == (0, True)
    assert json.loads((tmp_path / "result.json").read_text())["exhibits"]["notes"] == []
    assert {*LIBRARIES, *PARTS_OF_LIBRARIES, *OWN_PARTS}.intersection(modules) == set()
