"""Methods with bounds, on public benchmarks and on limit states built to mislead them."""

import math

import numpy as np
import pytest
from scipy.stats import binom, norm

from support.hard_problems import HARD, PUBLIC
from support.helpers import assert_estimates, close, formula_case, normal, probabilities, shipped

PROBLEMS = PUBLIC | HARD
SAMPLING = {
    "auto": {"tolerance": 0.05},
    "importance_sampling": {"target_cov": 0.05},
    "subset": {"samples": 5000},
    "monte_carlo": {"target_cov": 0.05},
}


@pytest.mark.parametrize("name", [n for n, p in HARD.items() if p.variables in (1, 2)])
def test_integration_in_few_variables(name):
    assert_estimates(probabilities(HARD[name].case, "integration"), [HARD[name].pf], bias=1e-7)


def test_auto_on_a_count_of_failed_members():
    names = {f"z{i}": normal(0, 1) for i in range(10)}
    case = formula_case("1.5 - " + " - ".join(f"({name} > 3.5)" for name in names), **names)
    rows = probabilities(case, "auto", tolerance=0.03, max_evaluations=10**6)
    assert_estimates(rows, [binom.sf(1, 10, norm.sf(3.5))])


def integrated_with_a_phase(g):
    """PHASE is as good as uniform round the circle, and has too many variables for boxes."""
    names = {f"z{i}": normal(0, 1) for i in range(7)}
    case = formula_case(g.replace("PHASE", " + ".join(names)), **names)
    return probabilities(case, "integration", tolerance=0.05, max_evaluations=3 * 10**7)[0]


@pytest.mark.verify
def test_integration_resolves_a_ripple_between_the_steps_of_its_scan():
    row = integrated_with_a_phase("3 - x + 0.3 * sin(60 * x + PHASE)")
    truth = norm.sf(3 + 0.3 * np.sin(np.arange(64) * np.pi / 32)).mean()
    assert "max_evaluations" not in row["note"]
    assert row["lower"] <= truth <= row["upper"] < 1.2 * row["lower"]


@pytest.mark.verify
def test_integration_doubts_gaps_that_no_scan_resolves():
    # Each line crosses the surface dozens of times, and every crossing takes a search.
    row = integrated_with_a_phase("2.5 - x if sin(40 * x + PHASE) < 0.95 else 1")
    assert (row["status"], "too quickly" in row["note"]) == ("warning", True)
    assert row["lower"] <= norm.sf(2.5) * (1 - math.acos(0.95) / math.pi) <= row["upper"]


@pytest.mark.parametrize("method", ["fosm", "form", "sorm", "subset", "importance_sampling"])
@pytest.mark.parametrize(
    "name",
    ["RP28", "RP53", "RP89", "misleading slope", "island", "spike", "small ball", "four lobes"],
)
def test_no_method_is_confidently_wrong(name, method):
    options = {"seed": 1} if method in SAMPLING else {}
    (row,) = probabilities(PROBLEMS[name].case, method, **options)
    if row["status"] == "ok":
        assert_estimates([row], [PROBLEMS[name].pf])
    else:
        assert row["note"]


@pytest.mark.parametrize("method", ["auto", "importance_sampling", "subset", "monte_carlo"])
def test_the_correlated_example(method):
    options = {"target_cov": 0.02} if method != "auto" else {}
    rows = probabilities(shipped("resistance_load"), method, seed=1, **options)
    assert_estimates(rows, [norm.sf(math.log(2) / math.sqrt(2 * math.log(1.04 / 1.02)))])
    assert rows[0]["upper"] / rows[0]["lower"] < 1.085


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {"tolerance": 1e-4, "max_evaluations": 50_000}),
        ("importance_sampling", {"target_cov": 1e-4, "samples": 5000}),
        ("monte_carlo", {"target_cov": 1e-4, "samples": 10**6}),
        ("subset", {"target_cov": 1e-4, "max_evaluations": 10**5}),
    ],
)
def test_a_budget_that_runs_out_is_a_warning(method, options):
    (row,) = probabilities(PUBLIC["RP54"].case, method, seed=1, **options)
    assert row["status"] == "warning"
    assert row["pf"] == close(PUBLIC["RP54"].pf, 0.2)


def coverage(name, method, seeds):
    problem = PROBLEMS[name]
    rows = [
        probabilities(problem.case, method, seed=s, **SAMPLING[method])[0] for s in range(seeds)
    ]
    # A warning may drop its upper bound; that is honest, but must not be the rule.
    assert sum(row["status"] == "ok" for row in rows) >= 0.8 * seeds
    return sum(row["lower"] <= problem.pf <= (row["upper"] or math.inf) for row in rows) / seeds


@pytest.mark.parametrize("method", SAMPLING)
@pytest.mark.verify
def test_intervals_cover_quickly(method):
    """True coverage of 95% gives 25 or fewer of 30 with a chance of 1.6%."""
    assert coverage("four-branch", method, 30) > 25 / 30


@pytest.mark.verify
@pytest.mark.parametrize("method", SAMPLING)
@pytest.mark.parametrize("name", ["RP8", "RP22", "RP54", "RP89", "four-branch", "series of 50"])
def test_intervals_cover(name, method):
    share = coverage(name, method, 200)
    print(f"{name}, {method}: {share:.1%}")
    assert share >= 0.9
