"""Single precision gives the counts of double precision, or is not used."""

import math

import numpy as np
import pytest
from scipy import stats

from cfcli.graph.tape import lower
from cfcli.graph.tracing import Trace
from cfcli.probability.compiled import sampler
from cfcli.probability.single_plan import with_single_precision
from cfcli.probability.tally import TallyPlan
from cfcli.solvers.sampling.monte_carlo_run import BLOCK, SHARED_SAMPLES

from support.helpers import (
    analyse,
    close,
    column,
    errors,
    formula_case,
    lognormal,
    normal,
    shipped,
)

SAMPLES = SHARED_SAMPLES + BLOCK + 1001  # The last block ends within a tile.


@pytest.fixture
def set_aside(monkeypatch):
    """How many samples each block in single precision has left to double precision."""
    counts, kernel = [], sampler.tally_singles

    def spy(state, tiles, *others):
        waiting = kernel(state, tiles, *others)
        counts.extend([waiting] * bool(tiles))  # A warm-up has no tile.
        return waiting

    monkeypatch.setattr(sampler, "tally_singles", spy)
    return counts


def same_in_both(case, samples=SAMPLES, **options):
    """Return the tables, once they are seen to be those of double precision."""
    single, double = (
        analyse(
            case, "monte_carlo", samples=samples, seed=3, single_precision=is_allowed, **options
        )
        for is_allowed in (True, False)
    )
    assert (single["status"], single["notes"]) == (double["status"], double["notes"])
    single, double = single["tables"], double["tables"]
    for table in double.keys() - {"statistics"}:
        assert single[table] == double[table], table
    for own, exact in zip(single["statistics"], double["statistics"], strict=True):
        moments = {
            key: pytest.approx(exact[key], rel=1e-12, abs=1e-5 * exact["std"])
            for key in ("mean", "std")
            if exact["std"]
        }
        assert own == exact | moments
    return single


def test_six_lives(set_aside):
    tables = same_in_both(shipped("six_lives"))
    assert tables["probability"][-1]["pf"] == close(4.9403e-2, 0.016)  # four standard errors
    # Three pairs of normals are each extreme in one sample of 8192.
    assert 60 < set_aside[0] < 140


def test_samples_near_the_threshold_are_decided_again(set_aside):
    """The output is 1 ± 0.01, and its rounding error of about 1e-6 holds dozens of samples."""
    case = formula_case("y", below=1, y=lognormal(0, 0.01))
    assert same_in_both(case)["probability"][0]["pf"] == close(0.5, 0.004)
    assert set_aside[0] > BLOCK / 8192 + 15


@pytest.mark.verify_after(3)
@pytest.mark.parametrize(
    ("formula", "below", "pf"),
    [
        ("exp(1e-8 * x) - 1", -1e-8, stats.norm.cdf(-1)),  # It cancels.
        ("exp(30 * x) / exp(29 * x)", 1, 0.5),  # It overflows.
        ("max(x, 0)", 0, 0.5),  # Half the samples are on the threshold.
        ("(1e4 + x) * (1e4 + x) - 1e8", 0, 0.5),
        ("exp(x - 110) * 1e48", math.exp(-110) * 1e48, 0.5),  # It underflows.
        ("1e39 * x", 1e39, stats.norm.cdf(1)),
        ("1e-44 * exp(x)", 1e-44, 0.5),
        ("1 / x", -1, stats.norm.cdf(1) - 0.5),
        ("sqrt(x + 3)", 1, stats.norm.cdf(-2)),  # Its NaNs count as failures.
        ("log(exp(x) + 1e7) - log(1e7)", 1e-7, 0.5),
        ("abs(x - 1)", 1e-4, 2e-4 * stats.norm.pdf(1)),
    ],
)
def test_hard_formulas(formula, below, pf):
    (row,) = same_in_both(formula_case(formula, below=below))["probability"]
    if row["status"] != "failed":
        assert abs(row["pf"] - pf) < 4 * math.sqrt(pf * (1 - pf) / SAMPLES)


@pytest.mark.parametrize(("centre", "is_single"), [(31.0, True), (0.0, False)])
def test_moments_about_a_distant_centre_stay_in_double_precision(centre, is_single):
    """Their sums would cancel. The centre is zero where a typical value is not known."""
    trace, none = Trace(1), np.empty(0, np.int64)
    tape = lower(trace, [30 + np.exp(0.5 * trace.inputs[0])])
    watched = np.array([tape.results[0].register])
    plan = TallyPlan(tape, 1, none, np.empty(0), watched, np.array([centre]), none, described=1)
    pilot = 30 + np.random.default_rng(1).lognormal(0, 0.5, (1, 4096))
    assert (with_single_precision(plan, pilot).single is not None) == is_single


def test_stream_one_gives_the_counts_of_the_first_release():
    result = analyse(
        shipped("six_lives"), "monte_carlo", samples=3_000_001, seed=1, random_stream=1
    )
    failures = np.array(column(result["tables"]["probability"], "pf")) * 3_000_001
    assert failures.round().tolist() == [0, 0, 0, 155, 148_070]
    assert result["random_stream"] == 1


def test_the_streams_share_their_first_samples():
    def counts(random_stream):
        options = {"samples": SAMPLES, "seed": 1, "random_stream": random_stream}
        rows = analyse(formula_case("x"), "monte_carlo", **options)["tables"]["convergence"]
        return {row["samples"]: row["failures"] for row in rows}

    first, second = counts(1), counts(2)
    assert [size for size in first if first[size] != second[size]] == [SAMPLES]


def test_the_stream_is_recorded_and_checked():
    case = formula_case("x")
    assert analyse(case, "monte_carlo", samples=100)["random_stream"] == 2
    (error,) = errors(case | {"analyses": {"a": {"method": "monte_carlo", "random_stream": 3}}})
    assert "random_stream" in str(error)


def test_any_number_of_workers(set_aside):
    case = formula_case("x - y", x=normal(3, 1))
    one, three = (analyse(case, "monte_carlo", n, samples=SAMPLES, seed=1) for n in (1, 3))
    assert one["tables"] == three["tables"]
    assert set_aside


@pytest.mark.verify
@pytest.mark.parametrize("name", ["two_lives", "resistance_load", "failure_surface", "p91_pipe"])
def test_long_runs_of_shipped_cases(name):
    case = {key: value for key, value in shipped(name).items() if key != "sweep"}
    same_in_both(case, 50_000_000)


@pytest.mark.verify
@pytest.mark.parametrize(
    "options",
    [{"survived": "80 h"}, {"hazard": True}, {"life_at": [0.01]}, {"target_cov": 0.003}],
    ids=str,
)
def test_with_other_options(options):
    same_in_both(shipped("six_lives", at=["100 h", "120 h"]), 5_000_000, **options)
