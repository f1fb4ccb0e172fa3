"""Build cases as a user would write them, and run them through the whole product."""

import os
import re
import tempfile
from pathlib import Path

import pytest
import yaml

from cfcli.inputs.errors import InputError
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.sweep import load_study

ROOT = Path(__file__).parents[2]
CASES = ROOT / "cases"
# Public test data, whose licences keep them out of this repository.
DATA = Path(os.environ.get("CFCLI_TEST_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="CFCLI_TEST_DATA names no folder")


class _NoAliases(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


def named(value, name, slow):
    """One case of a test under this name, which only `make verify` runs if it is among the slow."""
    return pytest.param(value, id=name, marks=[pytest.mark.verify] * (name in slow))


def shipped(name, **changes):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text(encoding="utf-8")) | changes


def as_text(case):
    return case if isinstance(case, str) else yaml.dump(case, Dumper=_NoAliases, sort_keys=False)


def study(case):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.yaml"
        path.write_bytes(case if isinstance(case, bytes) else as_text(case).encode())
        return load_study(path)


def load(case):
    return study(case).first


def run(case, workers=1):
    loaded = study(case)
    analyses = run_study(loaded, loaded.first.jobs, Threads(workers))["analyses"]
    for analysis in analyses.values():
        assert not any("internal error" in note for note in analysis["notes"]), analysis["notes"]
    return analyses


def analyse(case, method, workers=1, **options):
    return run(case | {"analyses": {"only": {"method": method, **options}}}, workers)["only"]


def probabilities(case, method, **options):
    return analyse(case, method, **options)["tables"]["probability"]


def outputs(case, **options):
    """Deterministic outputs by (name, age)."""
    rows = analyse(case, "deterministic", **options)["tables"]["outputs"]
    return {(row["output"], row["at"]): row["value"] for row in rows}


def column(rows, name):
    return [row[name] for row in rows]


def errors(case):
    with pytest.raises(InputError) as raised:
        load(case)
    return [d for d in raised.value.diagnostics if d.severity == "error"]


def close(expected, rel):
    """pytest.approx without its absolute tolerance, which would accept any small probability."""
    return pytest.approx(expected, rel=rel, abs=0)


def assert_bounded(row, truth, rel):
    """The row is ok, close, and its bounds hold without being wider than they claim."""
    assert row["status"] == "ok", row
    assert row["pf"] == close(truth, rel)
    assert row["lower"] <= truth <= row["upper"], (row, truth)
    assert row["upper"] - row["lower"] <= 2.01 * rel * row["pf"]


def assert_estimates(rows, truths, key="pf", bias=1e-9):
    """Each row is ok, and within twice its bounds of the truth, or 10% if it has none."""
    for row, truth in zip(rows, truths, strict=True):
        assert row["status"] == "ok", row
        allowed = 0.1 * truth if row["upper"] is None else row["upper"] - row["lower"]
        assert allowed <= 0.5 * truth, ("bounds this wide would pass anything", row)
        assert abs(row[key] - truth) <= allowed + bias * truth, (row, truth)


def lognormal(log_mean, log_std, unit=None):
    law = {"distribution": "lognormal", "log_mean": float(log_mean), "log_std": float(log_std)}
    return law | ({"unit": unit} if unit else {})


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def formula_case(g, *, below=0, **variables):
    """Failure is g at or below the value. `x` and `y` default to standard normals."""
    used = {name: normal(0, 1) for name in "xy" if re.search(rf"\b{name}\b", g)}
    return {
        "format": 1,
        "model": "expression",
        "variables": used | variables,
        "outputs": {"g": g},
        "limit_states": {"failure": {"output": "g", "below": below}},
    }


def lives_case(creep, fatigue, envelope=None, *, at=("1 h",), correlations=()):
    """Each hour holds every creep level for 1/n h and applies one cycle at every fatigue level.

    The lives, given as values of a case, are the variables T0, T1, ... and N0, N1, ...
    """
    stresses = [f"{100 + 10 * i} MPa" for i in range(len(creep))]
    strains = [f"{0.3 + 0.01 * i:.2f} %" for i in range(len(fatigue))]
    material = {"envelope": envelope or {"type": "bilinear", "creep": 0.3, "fatigue": 0.3}}
    if creep:
        levels = [{"stress": s, "life": f"T{i}"} for i, s in enumerate(stresses)]
        material["creep_life"] = {"type": "table", "levels": levels}
    if fatigue:
        levels = [{"strain_range": s, "life": f"N{i}"} for i, s in enumerate(strains)]
        material["fatigue_life"] = {"type": "table", "levels": levels}
    blocks = [{"type": "hold", "stress": s, "duration": f"{1 / len(creep)!r} h"} for s in stresses]
    blocks += [{"type": "cycles", "strain_range": s, "count": 1} for s in strains]
    return {
        "format": 1,
        "model": "damage_summation",
        "variables": {f"T{i}": life for i, life in enumerate(creep)}
        | {f"N{i}": life for i, life in enumerate(fatigue)},
        "correlations": [
            {"between": [a, b], "rho": float(rho), "space": "normal"} for a, b, rho in correlations
        ],
        "material": material,
        "loading": {"period": "1 h", "blocks": blocks},
        "at": list(at),
        "analyses": {"exact": {"method": "integration"}},
    }


def anchor(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def markdown_table(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
