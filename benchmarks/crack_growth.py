"""plate_crack.yaml: nine limit states and all outputs, against compiled cycle-by-cycle sums."""

import sys

import numpy as np

from benchmarks.harness import CASES, loaded, race, report, shipped, solver

sys.path.append(str(CASES.parent / "tests"))
from support.crack_oracle import cycle_by_cycle, plate_columns

SAMPLES, SUMMED = 65_536, 1000


def main() -> None:
    case = shipped("plate_crack")
    options = {"method": "monte_carlo", "samples": SAMPLES, "seed": 1}
    problem = loaded(case).first.problem
    u = np.random.default_rng(1).standard_normal((problem.space.dimension, SUMMED))
    x = problem.space.physical(u)
    columns = plate_columns(x)
    cycle_by_cycle(columns[:1])
    # As many more cycles, each with less growth and a shorter dwell, give the same cracks.
    longer = shipped("plate_crack")
    for name, law in longer["variables"].items():
        if name[0] == "n":
            law["mean"] *= 1e6
    longer["variables"]["Cf"]["mean"] = 4.662e-13
    longer["variables"]["dwell"]["mean"] = "1e-6 h"
    seconds, answers = race(
        {
            "cfcli": solver(case, **options),
            "two workers": solver(case, 2, **options),
            "longer": solver(longer, **options),
            "summed": lambda: cycle_by_cycle(columns),
        },
        rounds=3,
    )
    ours, summed = problem.model.outputs(x, [None])[0].value, answers["summed"][:, 0]
    whole = summed < 0.8 * x["geometry.thickness"]
    print(f"  final depths differ by at most {np.abs(ours / summed - 1)[whole].max():.1e}")
    each, slow = seconds["cfcli"] / SAMPLES, seconds["summed"] / SUMMED
    print(f"  cfcli: {1e6 * each:.1f} µs a history; cycle by cycle: {1e6 * slow:.0f} µs")
    report("against cycle by cycle", slow / each, 40)
    report("two workers against one", seconds["cfcli"] / seconds["two workers"])
    report(
        "time with a million times the cycles",
        seconds["longer"] / seconds["cfcli"],
        1.2,
        at_most=True,
    )
