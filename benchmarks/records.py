"""Plant records: ten years at one-minute steps, and ten times that."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import yaml

from benchmarks.harness import race, report, shipped, solver

TEN_YEARS = 5_000_000
_COLUMNS = 4
_RUN = """
import json, re, sys, time, cfcli
cfcli.run(sys.argv[1])  # a short record, so that all is imported and compiled
# getrusage would include the peak of the process that started this one.
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before, start = peak(), time.perf_counter()
cfcli.run(sys.argv[2])
print(json.dumps([time.perf_counter() - start, before, peak()]))
"""
_RACE = """
import json, sys, time, cfcli, polars
small, case, file, out = sys.argv[1:]
cfcli.run(small, out=out + "/small")  # so that all is imported and compiled
start = time.process_time()
result = cfcli.run(case, out=out + "/timed")
ours, peer = time.process_time() - start, float("inf")
for _ in range(3):
    start = time.process_time()
    rows = polars.read_csv(file).height
    peer = min(peer, time.process_time() - start)
assert result["exhibits"]["tables"]["records"][0]["rows"] == rows
print(json.dumps([ours, peer]))
"""


def synthetic(first: int, rows: int) -> pl.DataFrame:
    """A daily start and stop, with noise on every column."""
    rng, minutes = np.random.default_rng(first), first + np.arange(rows)
    load = np.clip(3 * np.sin(np.pi * minutes / 1440) ** 2, 0, 1)
    columns = {
        "minute": minutes,
        "stress": load * (90 + rng.normal(0, 2, rows)),
        "metal temperature": 300 + 290 * load + rng.normal(0, 1, rows),
        "strain": 0.4 * load + rng.normal(0, 0.01, rows),
    }
    return pl.DataFrame(columns)


def case_of(folder: Path, rows: int, *, is_stamped: bool = False, is_random: bool = True) -> Path:
    """Write a record and the header's case on it. If `is_random`, so are its creep constants."""
    path, case = folder / f"{rows}.csv", shipped("header_history")
    with path.open("wb") as file:
        for first in range(0, rows, 1_000_000):
            part = synthetic(first, min(rows - first, 1_000_000))
            if is_stamped:
                times = pl.datetime(2015, 1, 1) + pl.duration(minutes=pl.col("minute"))
                part = part.with_columns(minute=times.dt.strftime("%Y-%m-%dT%H:%M:%S"))
            part.write_csv(file, include_header=not first, float_precision=3)
    case["loading"]["history"]["file"] = str(path)
    unit = {} if is_stamped else {"unit": "min"}
    case["loading"]["history"]["columns"]["time"] = {"column": "minute", **unit}
    if is_random:
        law = case["material"]["creep_life"]
        law["C"] = {"distribution": "normal", "mean": 20, "std": 0.05}
        law["coefficients"][1] = {"distribution": "normal", "mean": -6000, "std": 30}
    path.with_suffix(".yaml").write_text(yaml.safe_dump(case, sort_keys=False))
    return path.with_suffix(".yaml")


def against_polars(folder: Path) -> None:
    """Time a run with its plots' data against the bare reading of its file, each on one thread."""
    for name, kind in {
        "times in minutes": {"is_random": False},
        "ISO timestamps": {"is_random": False, "is_stamped": True},
        "times in minutes, and random creep constants": {},
    }.items():
        small, case = (case_of(folder, rows, **kind) for rows in (400_000, TEN_YEARS))
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-c", _RACE, small, case, case.with_suffix(".csv"), out]
            printed = subprocess.check_output(command, env=os.environ | {"POLARS_MAX_THREADS": "1"})
        ours, peer = json.loads(printed)
        report(f"{name}: {ours:.3g} s, against polars.read_csv", ours / peer, 4, at_most=True)


def scale(folder: Path) -> None:
    short, seconds = case_of(folder, 400_000), {}
    for rows in (TEN_YEARS, 10 * TEN_YEARS):
        command = [sys.executable, "-c", _RUN, short, case_of(folder, rows)]
        seconds[rows], before, after = json.loads(subprocess.check_output(command))
        print(f"  {rows} rows, from the file to the results: {seconds[rows]:.3g} s")
        columns = 8 * _COLUMNS * rows
        report(
            "its added memory, over its numeric columns",
            (after - before) / columns,
            3,
            at_most=True,
        )
        report("the whole process, over those", after / columns)
    growth = seconds[10 * TEN_YEARS] / seconds[TEN_YEARS]
    report("the time of ten times the rows", growth, 11, at_most=True)
    cases = {
        rows: yaml.safe_load((folder / f"{rows}.yaml").read_text()) for rows in (400_000, TEN_YEARS)
    }
    sides = {str(n): solver(case, method="monte_carlo", samples=2e6) for n, case in cases.items()}
    times = list(race(sides)[0].values())
    report(
        "a sample with random constants, at 12 times the rows",
        times[1] / times[0],
        1.3,
        at_most=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        against_polars(Path(folder))
        scale(Path(folder))
