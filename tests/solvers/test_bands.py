"""Quantiles over epistemic inputs, against closed forms and nested computations in plain NumPy."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import cfcli
from cfcli.report.cells import requirement
from cfcli.solvers.bands.conditional_lines import ConditionalLines

from support.band_problems import PROBLEMS, STANDARD, BandProblem
from support.helpers import ROOT, analyse, close, column, errors, load, run, shipped

WANTED = [0.05, 0.5, 0.95]
Z = ndtri(WANTED)
QUICK = ("wave", "no scatter", "correlated")


def assert_covers(rows, expected, value="pf", slack=2e-3):
    for row, exact in zip(rows, expected, strict=True):
        assert row["status"] == "ok", row["note"]
        assert row["lower"] * (1 - slack) <= exact <= row["upper"] * (1 + slack)
        assert row[value] == close(exact, 0.1)


def ageing(**more):
    """Its index is 3 (ln 100 - ln t) + 0.6 e1."""
    return BandProblem("3 * log(100 / t) + 0.6 * e1 - a1", 1, 1, None).case() | {"at": [25]} | more


def test_the_shipped_case_has_the_quantiles_of_its_closed_form():
    analysis = run(shipped("epistemic"))["split"]
    rows = analysis["tables"]["bands"]
    assert analysis["status"] == "ok"
    assert list(rows[0])[:8] == [
        "limit_state",
        "at",
        "at_unit",
        "quantile",
        "pf",
        "lower",
        "upper",
        "status",
    ]
    assert_covers(rows, ndtr(-4 + 0.6 * Z), slack=0)
    assert analysis["tables"]["probability"][0]["pf"] == close(3.018221e-4, 0.01)


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.verify) for n in PROBLEMS]
)
def test_bands_cover_an_independent_nested_computation(name):
    problem = PROBLEMS[name]
    analysis = analyse(problem.case(), "auto", bands=WANTED, **problem.options)
    assert_covers(
        analysis["tables"]["bands"],
        problem.quantiles(WANTED, 15 if name in QUICK else 20),
        slack=0.005,
    )


@pytest.mark.verify
def test_bounds_cover_the_truth_in_nineteen_runs_of_twenty():
    covered = []
    for problem in PROBLEMS.values():
        exact = problem.quantiles(WANTED, 22)
        for seed in range(1, 6):
            analysis = analyse(problem.case(), "auto", bands=WANTED, seed=seed, **problem.options)
            for row, value in zip(analysis["tables"]["bands"], exact, strict=True):
                assert row["status"] == "ok"
                assert abs(row["pf"] - value) <= 1.5 * (row["upper"] - row["lower"])
                covered.append(row["lower"] <= value <= row["upper"])
    print(f"{sum(covered)} of {len(covered)} bounds cover the truth")
    assert np.mean(covered) >= 0.95


def test_a_short_life_goes_with_a_high_probability():
    tables = analyse(ageing(), "fosm", bands=[0.05], life_at=[1e-3])["tables"]
    exact = 100 * np.exp((0.6 * Z[0] + ndtri(1e-3)) / 3)
    assert_covers(tables["life_bands"], [exact], "life", slack=0)


@pytest.mark.verify
def test_survival_reweighs_the_epistemic_inputs_of_a_life():
    e = np.linspace(-8, 8, 400_001)
    survived = ndtr(3 * np.log(100 / 90) + 0.6 * e)
    lives = 100 * np.exp((0.6 * e - ndtri(0.9 * survived)) / 3)
    exact = np.quantile(
        lives, WANTED, weights=np.exp(-(e**2) / 2) * survived, method="inverted_cdf"
    )
    options = {"bands": WANTED, "life_at": [0.1], "survived": 90}
    tables = analyse(ageing(at=[80]), "auto", **options)["tables"]
    assert_covers(tables["life_bands"], exact, "life", slack=1e-4)
    assert column(tables["life_bands"], "remaining") == close(exact - 90, 0.01)
    assert column(tables["bands"], "pf") == [0, 0, 0]
    assert column(tables["bands"], "survived") == [90] * 3


@pytest.mark.verify
def test_without_any_scatter_a_life_has_the_quantiles_of_the_age_at_failure():
    case = BandProblem("3 * log(100 / t) + 0.6 * e1 + 0.8 * e2", 2, 0, None).case() | {"at": [50]}
    tables = analyse(case, "auto", bands=WANTED, life_at=[1e-3])["tables"]
    assert_covers(tables["life_bands"], 100 * np.exp(Z / 3), "life", slack=1e-6)
    assert column(tables["worth_learning"], "share") == pytest.approx([0.64, 0.36], abs=0.01)


def test_inputs_are_ranked_by_their_share_of_the_variance_of_the_index():
    problem = BandProblem("5 + 0.3 * e1 + 0.4 * e2^2 + 0.1 * e3 - a1", 3, 1, None)
    rows = analyse(problem.case(), "form", bands=[0.5])["tables"]["worth_learning"]
    assert column(rows, "variable") == ["e2", "e1", "e3"]
    assert column(rows, "share") == pytest.approx(np.array([0.32, 0.09, 0.01]) / 0.42, abs=0.01)


def test_marking_an_input_and_asking_for_bands_change_no_probability():
    case = ageing()
    plain = analyse({k: v for k, v in case.items() if k != "epistemic"}, "subset", seed=2)
    banded = analyse(case, "subset", seed=2, bands=[0.5])
    assert banded["tables"]["probability"] == plain["tables"]["probability"]


def test_a_limit_state_without_epistemic_inputs_has_one_value_at_all_quantiles():
    case = BandProblem("3 - a1", 1, 1, None).case()
    assert_covers(analyse(case, "fosm", bands=[0.9])["tables"]["bands"], [ndtr(-3)])


@pytest.mark.parametrize(("limit", "is_met"), [(1.2e-3, False), (1.4e-3, True)])
def test_require_judges_the_upper_bound_of_its_quantile(limit, is_met):
    analysis = analyse(shipped("epistemic"), "fosm", require={"pf_below": limit, "quantile": 0.95})
    (row,), verdict = analysis["tables"]["bands"], analysis["require"]
    assert (verdict["met"], verdict["worst"]) == (is_met, row["upper"])
    assert requirement(verdict).startswith(f"the 0.95 quantile of pf below {limit:g}")


def test_a_plain_require_judges_only_the_mean():
    analysis = analyse(shipped("epistemic"), "fosm", bands=[0.95], require={"pf_below": 1e-3})
    assert analysis["require"]["met"]


@pytest.mark.verify
def test_lines_that_fail_their_check_give_way_to_full_solutions(monkeypatch):
    usual = ConditionalLines._indices
    monkeypatch.setattr(ConditionalLines, "_indices", lambda *a, **k: usual(*a, **k) + 0.3)
    rows = analyse(shipped("epistemic"), "fosm", bands=WANTED)["tables"]["bands"]
    assert_covers(rows, ndtr(-4 + 0.6 * Z))


@pytest.mark.verify
def test_a_margin_that_is_not_a_number_casts_doubt_on_the_quantiles_that_it_matters_to():
    case = BandProblem("3 + e1 - a1 + 0 * a2 + 1e-9 * sqrt(4.5 + a2)", 1, 2, None).case()
    low, high = analyse(case, "auto", bands=[0.05, 0.95])["tables"]["bands"]
    assert (low["status"], high["status"]) == ("warning", "ok")
    assert "not_a_number" in low["note_codes"]


@pytest.mark.verify
def test_a_range_that_an_input_may_leave_casts_doubt_only_where_it_matters():
    case = shipped("epistemic")
    case["variables"]["mean_strength"] |= {"std": "60 MPa"}  # It is negative once in 3.5 million.
    case["variables"]["R"] = {"distribution": "lognormal", "mean": "mean_strength", "cov": 0.05}
    (row,) = analyse(case, "auto", bands=[0.05])["tables"]["bands"]
    assert (row["status"], row["pf"] < 1e-12) == ("ok", True)
    case["epistemic"] = ["S"]
    case["variables"]["S"] |= {"mean": "-100 MPa", "std": "1 MPa"}
    (row,) = analyse(case, "auto", bands=[0.05])["tables"]["bands"]
    assert "out_of_range" in row["note_codes"]


@pytest.mark.verify
def test_locations_share_what_is_not_known():
    places = {"scatter": "independent", "varying": ["a1"], "list": [{"name": n} for n in "pqr"]}
    case = BandProblem("3.5 + 0.5 * e1 - a1", 1, 1, None).case() | {"locations": places}
    tables = analyse(case, "auto", bands=WANTED)["tables"]
    one = ndtr(-3.5 + 0.5 * Z)
    assert_covers(tables["bands"][:6], [*(1 - (1 - one) ** 3), *one])
    assert len(tables["ranking"]) == 3


@pytest.mark.verify
@pytest.mark.parametrize("loads", [["one"], ["one", "two"]])
def test_the_parameter_of_a_load_lasts_while_each_event_draws_the_load_anew(loads):
    load = {"distribution": "normal", "mean": "e1", "std": 2 / len(loads) ** 0.5}
    margin = f"9 - {' - '.join(loads)}" + " + e1" * (len(loads) - 1)
    events = {"rate": "2 / yr", "loads": dict.fromkeys(loads, load)}
    case = BandProblem(margin, 1, 0, None).case() | {"events": events, "at": ["10 yr"]}
    rows = analyse(case, "integration", bands=WANTED)["tables"]["bands"]
    assert_covers(rows, -np.expm1(-20 * ndtr((Z - 9) / 2)))
    assert (column(rows, "at"), column(rows, "at_unit")) == ([10] * 3, ["yr"] * 3)
    assert "drawn anew" in errors(case | {"epistemic": ["one"]})[0].cause


@pytest.mark.verify
def test_a_growing_crack_has_the_bands_of_the_closed_form_of_paris_law():
    def lognormal(median, log_std):
        return {"distribution": "lognormal", "median": median, "log_std": log_std}

    law = {"type": "paris", "C": lognormal(1e-8, 0.3), "m": 4}
    case = {
        "format": 1,
        "model": "crack_growth",
        "geometry": {
            "type": "centre_crack",
            "width": "100 m",
            "half_length": lognormal("1 mm", 0.2),
        },
        "material": {"fatigue_growth": law | {"units": {"growth": "mm", "K": "MPa*m^0.5"}}},
        "loading": {
            "blocks": [{"type": "cycles", "membrane": lognormal("100 MPa", 0.05), "ratio": 0}]
        },
        "limit_states": {"long": {"output": "half_length", "above": "20 mm"}},
        "epistemic": ["material.fatigue_growth.C"],
        "at": [30000],
    }
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)

    def chance(cycles, z):
        at_median = (np.exp(-0.2 * nodes) - 1 / 20) / (1e-8 * (100**2 * np.pi / 1000) ** 2)
        index = (np.log(np.maximum(at_median, 1e-9) / cycles) - 0.3 * z) / 0.2
        return weights @ ndtr(-index) / weights.sum()

    options = {"bands": WANTED, "life_at": [1e-3], "limit_states": ["long"]}
    tables = analyse(case, "auto", **options)["tables"]
    assert_covers(tables["bands"], [chance(30000, z) for z in Z])
    lives = [brentq(lambda n, z=z: chance(n, -z) - 1e-3, 1e3, 1e6) for z in Z]
    assert_covers(tables["life_bands"], lives, "life", slack=1e-4)


@pytest.mark.verify
def test_the_constants_of_a_fitted_law_are_epistemic_and_are_ranked_as_one(tmp_path):
    cfcli.run(ROOT / "docs/guides/first_assessment/fit.yaml", out=tmp_path / "fit")
    stress = {"distribution": "lognormal", "mean": "75 MPa", "cov": 0.02}
    case = {
        "format": 1,
        "model": "damage_summation",
        "material": {"creep_life": {"include": str(tmp_path / "fit/best/law.yaml")}},
        "loading": {"blocks": [{"type": "hold", "stress": stress, "temperature": "565 degC"}]},
        "epistemic": ["loading.blocks.0.stress", "material.creep_life"],
        "at": ["300000 h"],
    }
    problem = load(case).problem
    x = problem.space.physical(np.random.default_rng(1).standard_normal((6, 1_000_000)))
    # Given all else, ln of the life is linear in the normal of the scatter.
    typical, higher = (
        np.log(problem.failure.life(x | {"material.creep_life.scatter": z})) for z in (0.0, 1.0)
    )
    index = (typical - np.log(300_000)) / np.abs(higher - typical)
    tables = analyse(case, "form", bands=WANTED)["tables"]
    assert_covers(tables["bands"], np.quantile(ndtr(-index), WANTED), slack=0.02)
    ranked = column(tables["worth_learning"], "variable")
    assert ranked == ["material.creep_life", "loading.blocks.0.stress"]


@pytest.mark.verify
def test_bands_are_refused_over_very_many_locations():
    entries = [{"name": f"p{i}"} for i in range(60)]
    places = {"scatter": "independent", "varying": ["a1"], "list": entries}
    analyses = {"only": {"method": "auto", "bands": [0.5]}}
    (error,) = errors(ageing(locations=places, analyses=analyses))
    assert "it joins 60 locations" in error.cause


def test_an_unknown_heat_counts_besides_the_inputs_that_are_listed():
    case = shipped("own_heat")
    del case["locations"], case["material"]["creep_life"]["heat_tests"]
    stress = {"distribution": "lognormal", "mean": "70 MPa", "cov": 0.02}
    case["loading"]["blocks"][0]["stress"] = stress
    marked = load(case | {"epistemic": ["loading.blocks[0].stress"]}).problem.epistemic
    assert set(marked) == {"material.creep_life.heat", "loading.blocks.0.stress"}


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"epistemic": None}, {}, "no input of this case is epistemic"),
        ({"epistemic": ["e"]}, {}, 'names the unknown variable "e"'),
        ({"epistemic": "e1"}, {}, "must be a list"),
        ({"variables": {"e1": 2, "a1": STANDARD}}, {}, "e1 is fixed"),
        ({"variables": {"e1": {"formula": "a1"}, "a1": STANDARD}}, {}, "e1 is a formula"),
        ({}, {"bands": [95]}, "a percentage needs its sign"),
        ({"inspections": [{"variable": "e1", "above": 0}]}, {}, "cannot take inspections"),
    ],
)
def test_what_bands_cannot_do_is_one_error(changes, options, words):
    analyses = {"only": {"method": "auto", "bands": [0.5], **options}}
    (error,) = errors(ageing(analyses=analyses, **changes))
    assert words in str(error)
