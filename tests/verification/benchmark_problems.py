"""Limit states as formulas: the public benchmarks, and those built to mislead a method."""

from cfcli.solvers.reliability import closed_form

from support.hard_problems import HARD, PUBLIC
from support.helpers import analyse
from verification.comparison import Row, Source, ok, published, recomputed, relative

SOURCE = Source(
    "Benchmark problems",
    "Each is solved by `auto` at a tolerance of 1%. It must be `ok`, and have bounds no wider "
    "than that. A second route must confirm it, unless its boundary is proved to be a plane. The "
    "tolerance below is three times as wide, since the bounds are a 95% interval.",
)
LISTED = {
    "RP22": "4.207306e-3",
    "RP25": "4.148566e-5",
    "RP38": "8.1e-3",
    "RP53": "3.13e-2",
    "RP54": "(9.98e-4)",
    "RP89": "(5.43e-3)",
    "RP107": "(2.92e-7)",
    "four-branch": "2.222795e-3",
}
SLOW = ["sphere, 5 variables", "sphere, 100 variables", "sum of 100 exponentials"]


def solved(name, problem):
    result = analyse(problem.case, "auto", tolerance="1 %", seed=1)
    (row,) = result["tables"]["probability"]
    assert row["upper"] - row["lower"] <= 0.0202 * row["pf"], name
    assert "confirmed by" in result["notes"][0], name
    routes = {step["route"] for step in result["tables"]["convergence"]}
    assert len(routes) >= 2 or routes == {closed_form.ROUTE}, name
    truth = f"{problem.pf:.4e}".replace("e-0", "e-")
    listed = [published(LISTED[name], relative(0.03))] if name in LISTED else []
    return Row(name, ok([row]), *listed, recomputed(truth, relative(0.03)))


@SOURCE.table("The TNO reliability challenge", slow=True)
def public():
    """The problems and the published values are as listed in
    the package otbenchmark 0.2.1, which gives no figure for RP8 and
    RP28. The recomputed values are by quadrature or closed form, except that of RP38, which is a
    long simulation by others. The formulas are in `tests/reliability_problems.json`."""
    return (solved(name, problem) for name, problem in PUBLIC.items())


@SOURCE.table("Problems built to mislead", slow=True)
def hard():
    """Distant regions, kinks, jumps, plateaus and a failed origin. `tests/support/hard_problems.py`
    has each formula, with its closed form or quadrature."""
    return (solved(name, problem) for name, problem in HARD.items() if name not in SLOW)


@SOURCE.table("Problems that fail on all sides", slow=True)
def wide():
    return (solved(name, HARD[name]) for name in SLOW)
