import math
import tracemalloc

import pytest
from scipy import stats

from cfcli.solvers.sampling.monte_carlo_run import BLOCK

from support.helpers import analyse, close, column, lives_case, lognormal, probabilities, shipped

LIFE = stats.lognorm(0.5, scale=100)
CREEP = lives_case([lognormal(math.log(100), 0.5, "h")], [], at=["30 h", "100 h"])


def test_bounds_are_clopper_and_pearsons():
    for row in probabilities(CREEP, "monte_carlo", samples=12_345, seed=1):
        exact = stats.binomtest(round(row["pf"] * 12_345), 12_345).proportion_ci()
        assert (row["lower"], row["upper"]) == close(tuple(exact), 1e-8)


def test_no_failure_gives_an_upper_bound_and_a_warning():
    result = analyse(CREEP | {"at": ["1 h"]}, "monte_carlo", samples=1000, seed=1)
    (row,) = result["tables"]["probability"]
    assert (row["status"], result["status"]) == ("warning", "warning")
    assert row["upper"] == close(1 - 0.025 ** (1 / 1000), 1e-9)
    assert "upper bound" in result["notes"][0]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    ("name", "samples"), [("two_lives", 2 * BLOCK + 1), ("six_lives", 3_000_001)]
)
def test_one_seed_gives_the_same_numbers_on_any_workers(name, samples):
    def tables(workers, seed):
        options = {"samples": samples, "seed": seed, "life_at": [0.01]}
        return analyse(shipped(name), "monte_carlo", workers, **options)["tables"]

    assert tables(1, 5) == tables(2, 5) == tables(7, 5) != tables(1, 6)


def test_a_chosen_seed_is_recorded():
    first = analyse(CREEP, "monte_carlo", samples=10_000)
    again = analyse(CREEP, "monte_carlo", samples=10_000, seed=first["seed"])
    assert first["tables"] == again["tables"]


def test_output_statistics_and_distribution():
    tables = analyse(CREEP, "monte_carlo", samples=2_000_000, seed=1)["tables"]
    rows = {(row["output"], row["at"]): row for row in tables["statistics"]}
    for key, law in [(("life", None), LIFE), (("damage", 30), stats.lognorm(0.5, scale=0.3))]:
        expected = [law.mean(), law.std(), *law.ppf([0.05, 0.5, 0.95])]
        assert [rows[key][k] for k in ("mean", "std", "q05", "q50", "q95")] == close(expected, 4e-3)
    lives = [row for row in tables["distribution"] if row["output"] == "life"]
    assert column(lives, "value") == close(LIFE.ppf(column(lives, "probability")), 0.02)


def test_life_at_lies_within_its_bounds():
    result = analyse(CREEP, "monte_carlo", samples=1_000_000, seed=1, life_at=[1e-3, 0.5, 1e-9])
    *rows, hopeless = result["tables"]["life"]
    for row in rows:
        assert row["lower"] < LIFE.ppf(row["target_pf"]) < row["upper"] < 1.03 * row["lower"]
    assert (hopeless["life"], hopeless["status"]) == (None, "failed")


def test_convergence_table_narrows_to_the_answer():
    tables = analyse(CREEP | {"at": ["30 h"]}, "monte_carlo", samples=10**6, seed=1)["tables"]
    widths = [row["upper"] - row["lower"] for row in tables["convergence"]]
    assert len(widths) > 3
    assert widths == sorted(widths, reverse=True)
    assert tables["convergence"][-1]["pf"] == tables["probability"][0]["pf"]


@pytest.mark.verify
def test_memory_does_not_grow_with_samples():
    def peak(samples):
        tracemalloc.start()
        probabilities(CREEP, "monte_carlo", samples=samples, seed=1)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(10)
    assert peak(5 * 10**7)[0] == pytest.approx(peak(2 * 10**6)[0], rel=0.1)
