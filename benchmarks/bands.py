"""An analysis with three bands, against the same one without."""

import tempfile
from pathlib import Path
from typing import Any

import cfcli
from benchmarks.harness import CASES, race, report, shipped, solver

QUANTILES = [0.05, 0.5, 0.95]


def compare(what: str, case: dict[str, Any], rounds: int = 3, **options: Any) -> None:
    options |= {"method": "auto", "seed": 1}
    sides = {"plain": solver(case, **options), "bands": solver(case, bands=QUANTILES, **options)}
    seconds, answers = race(sides, rounds)
    tables = answers["bands"]
    assert tables["probability"] == answers["plain"]["probability"]
    assert all(row["status"] == "ok" for row in [*tables["bands"], *tables.get("life_bands", [])])
    what += f", {seconds['plain']:.2g} s without"
    report(what, seconds["bands"] / seconds["plain"], 30, at_most=True)


def pipe(law: Path) -> dict[str, Any]:
    stress = {"distribution": "lognormal", "mean": "75 MPa", "cov": 0.02}
    return {
        "format": 1,
        "model": "damage_summation",
        "material": {"creep_life": {"include": str(law)}},
        "loading": {"blocks": [{"type": "hold", "stress": stress, "temperature": "565 degC"}]},
        "at": ["10 yr", "15 yr", "20 yr", "25 yr"],
    }


def main() -> None:
    compare("an uncertain mean strength", shipped("epistemic"), rounds=5)
    with tempfile.TemporaryDirectory() as folder:
        cfcli.run(CASES.parent / "docs/guides/first_assessment/fit.yaml", out=Path(folder) / "fit")
        case = pipe(Path(folder) / "fit/best/law.yaml")
        compare("a fitted creep law, four ages and two lives", case, life_at=[1e-3, 1e-2])
    crack = shipped("plate_crack") | {"epistemic": ["A", "Fd"], "at": ["200 h", "400 h"]}
    crack["limit_states"] = {"deep": {"output": "depth", "above": "20 mm"}}
    compare("a crack with 21 inputs, two ages", crack, rounds=1, limit_states=["deep"])
