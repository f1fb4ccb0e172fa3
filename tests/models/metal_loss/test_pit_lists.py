"""The pits of an in-line inspection: when each is due, and what inspections add."""

import numpy as np
import pytest
from scipy.stats import norm

from support.helpers import analyse, assert_estimates, close, column, errors, probabilities, run
from support.pit_oracle import (
    LEAK,
    PITS,
    YEAR,
    any_of,
    chance,
    due,
    failure_depth,
    one_pit,
    pipeline,
    synthetic_pits,
)

MANY = synthetic_pits(14)


def leaks(pit):
    return failure_depth(pit[2]) == LEAK


def test_the_shipped_case_has_no_warning_and_splits_leak_from_burst():
    result = run(pipeline(at=["3 yr"]))["risk"]
    assert result["status"] == "ok"
    each = [3.37468e-4, 2.35373e-2, 1.15530e-6]
    expected = [2.38680e-2, each[0], any_of(each[1:]), *each]
    assert_estimates(result["tables"]["probability"], expected)
    assert column(result["tables"]["ranking"], "location") == ["P2", "P1", "P3"]


def test_many_pits_are_ranked_by_when_they_are_due(tmp_path):
    pits = [*MANY, ("deep", 6.0, 20)]
    case = pipeline(tmp_path, pits, at=["8 yr"])
    result = analyse(case, "auto", life_at=[1e-3], limit_states=column(pits, 0))
    first, *rows = result["tables"]["due"]
    assert (first["location"], first["life"]) == ("deep", 0)
    assert first["note_codes"] == "failed_from_the_start"
    lives = dict(sorted(((pit[0], due(pit, 1e-3)) for pit in MANY), key=lambda pair: pair[1]))
    assert (column(rows, "location"), column(rows, "rank")) == (list(lives), [*range(2, 16)])
    assert_estimates(rows, lives.values(), "life")
    assert column(rows, "life") == close(list(lives.values()), 0.005)


def test_a_pit_that_is_never_due_comes_last(tmp_path):
    case = pipeline(tmp_path, [("deep", 6.0, 20), *MANY[:12]], at=["8 yr"], corrosion={})
    names = ["deep", *column(MANY[:12], 0)]
    rows = analyse(case, "auto", life_at=[0.01], limit_states=names)["tables"]["due"]
    assert column(rows, "note_codes") == ["failed_from_the_start", *["never_happens"] * 12]


@pytest.mark.verify
def test_the_survivors_of_a_long_list(tmp_path):
    """Over 50 pits have no joint margin, so each is conditioned on its own survival."""
    pits = synthetic_pits(52)
    case, options = pipeline(tmp_path, pits, at=["8 yr"]), {"survived": "4 yr", "tolerance": 0.03}
    early, late = (np.array([chance(pit, years) for pit in pits]) for years in (4, 8))
    each, is_leak = (late - early) / (1 - early), np.array(list(map(leaks, pits)))
    rows = probabilities(case, "auto", limit_states=["failure", "leak", "burst"], **options)
    assert_estimates(rows, [any_of(each), any_of(each[is_leak]), any_of(each[~is_leak])])
    result = analyse(case, "auto", life_at=[0.01], limit_states=column(pits, 0), **options)
    rows = {row["location"]: row for row in result["tables"]["due"]}
    assert_estimates([rows[p[0]] for p in pits[:9]], [due(p, 0.01, 4) for p in pits[:9]], "life")
    assert rows["F0"]["remaining"] == close(rows["F0"]["life"] - 4 * YEAR, 1e-12)


def test_a_pit_deeper_than_its_own_wall_is_found_in_a_long_table(tmp_path):
    """Neither its depth nor its wall is the extreme of its column."""
    pits = [(*pit, 9) for pit in MANY] + [("a", 7, 50, 9), ("b", 1, 50, 5), ("bad", 6.5, 50, 6)]
    case = pipeline(tmp_path, pits)
    file = tmp_path / "pits.csv"
    file.write_text(file.read_text().replace("Length", "Length,Wall"))
    case["locations"]["table"]["columns"]["geometry.thickness"] = {"column": "Wall", "unit": "mm"}
    (error,) = errors(case)
    assert "geometry.depth is not less than the thickness, at bad" in error.headline


def histories():
    """The depth of P2 at age zero and its growth in a year, on a grid, with the grid's weights."""
    z = np.linspace(-7, 7, 1401)
    return 3 + 0.4 * z[:, None], 0.15 * np.exp(0.4 * z), np.outer(norm.pdf(z), norm.pdf(z))


def test_a_second_sizing_of_one_pit():
    start, rate, weights = histories()
    limit = failure_depth(400)
    weights = weights * norm.pdf(3.3, start + 3 * rate, 0.3) * (start + 3 * rate < limit)
    entry = {"at": "3 yr", "output": "P2.depth", "measured": "3.3 mm", "error": {"std": "0.3 mm"}}
    case = pipeline(inspections=[entry], at=["8 yr"])
    rows = probabilities(case, "importance_sampling", limit_states=["P2"], seed=1)
    assert_estimates(rows, [weights[start + 8 * rate >= limit].sum() / weights.sum()], bias=0.005)


def test_maintenance_and_its_plan():
    start, rate, weights = histories()
    limit, technique = failure_depth(400), {"output": "depth", "error": {"std": "0.3 mm"}}
    technique |= {"repair_above": "3.8 mm", "action": "retire"}
    stays = np.where(start + 4 * rate >= limit, 1, norm.cdf(3.8, start + 4 * rate, 0.3))
    truth = (weights * stays)[start + 8 * rate >= limit].sum() / weights.sum()
    case = one_pit(maintenance=technique | {"at": ["4 yr"]}, at=["8 yr"])
    leak, burst = probabilities(case, "auto", limit_states=["leak", "burst"], tolerance=0.03)
    assert (leak["pf"], leak["status"]) == (0, "ok")
    assert_estimates([burst], [truth], bias=0.005)
    plan = analyse(case, "inspection_plan", pf_between=0.02, until="3.2 yr", tolerance=0.05)
    assert_estimates(plan["tables"]["plan"][:1], [due(PITS[1], 0.02) / YEAR], "at")
