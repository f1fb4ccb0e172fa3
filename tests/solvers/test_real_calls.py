"""`form`, `sorm`, `fosm` and `importance_sampling` answer with real calls, within their limit."""

import math

import pytest
from scipy.stats import norm

import cfcli

from support.helpers import close, column, lognormal, normal
from support.scripts import Script, margin_case

verify = pytest.mark.verify
TUBE_PF, TUBE_BETA = 1.7014e-4, 3.5903  # by quadrature of Lamé's solution, and by FORM on it


def seven_digits(value):
    return float(f"{value:.6e}")


def solved(function, variables, margin, method, case=None, external=None, **options):
    """Return the analysis of a case whose program gives `y`, and the number of its real calls."""
    calls = []

    def program(inputs):
        calls.append(inputs)
        return {"y": seven_digits(function(**inputs))}

    section = {"command": program, "inputs": dict.fromkeys(variables, "1"), "outputs": {"y": {}}}
    case = {
        "format": 1,
        "model": "expression",
        "variables": variables,
        "external": section | (external or {}),
        "outputs": {"g": margin},
        "limit_states": {"failure": {"output": "g", "below": 0}},
        "analyses": {"a": {"method": method, **options}},
    } | (case or {})
    analysis = cfcli.run(case)["analyses"]["a"]
    assert not any("internal error" in note for note in analysis["notes"]), analysis["notes"]
    assert len(calls) == analysis["evaluations"] <= options.get("max_evaluations", math.inf)
    return analysis["tables"], len(calls)


def tube(method, **options):
    def bore_growth(a, b, p, e):
        return 1.3 * p * a / e * (b * b + 0.4 * a * a) / (b * b - a * a)

    variables = {"a": normal(50, 0.5), "b": normal(75, 1)}
    variables["p"] = {"distribution": "lognormal", "mean": 60, "std": 6}
    variables["e"] = {"distribution": "lognormal", "mean": 2e5, "std": 1e4}
    return solved(bore_growth, variables, "0.063 - y", method, **options)


def r_minus_s(method, **options):
    """ln(r / s) is normal, with the mean ln 2 and the standard deviation 0.2."""
    variables = {"r": lognormal(math.log(200), 0.12), "s": lognormal(math.log(100), 0.16)}
    return solved(lambda r, s: r - s, variables, "y", method, **options)


def test_form_gives_the_right_index_in_20_calls():
    (row,) = r_minus_s("form", max_evaluations=20)[0]["probability"]
    assert row["beta"] == pytest.approx(math.log(2) / 0.2, abs=1e-3)
    assert "by real calls" in row["note"]


@verify
@pytest.mark.parametrize(("method", "limit"), [("form", 60), ("sorm", 80)])
def test_the_tube_is_confirmed(method, limit):
    tables, _ = tube(method, max_evaluations=limit)
    (row,), (check,) = tables["probability"], tables["check"]
    assert row["status"] == "ok"
    beta = TUBE_BETA if method == "form" else norm.isf(TUBE_PF)
    assert row["beta"] == pytest.approx(beta, abs=2e-3)
    assert check["approximation"] == row["pf"]
    assert check["lower"] < TUBE_PF < check["upper"]


@verify
def test_fosm_takes_its_slopes_from_seven_digits():
    variables = {"r": normal(20_000, 20), "s": normal(100, 15)}
    tables, _ = solved(lambda r, s: r - s, variables, "y - 19825", "fosm")
    assert tables["probability"][0]["beta"] == close(3.0, 0.02)


@verify
def test_the_check_reveals_a_second_way_to_fail():
    variables = {"u": normal(0, 1), "v": normal(0, 1)}
    tables, _ = solved(lambda u, v: (u + 0.02) ** 2 + 0.1 * v, variables, "9 - y", "form")
    (row,) = tables["probability"]
    assert row["status"] == "warning"
    assert tables["check"][0]["pf"] == close(2 * norm.sf(3), 0.1)


# A part fails at an age whose logarithm is normal, with the mean ln 100 h and the sd 0.5.
AGEING = {"w": lognormal(math.log(10), 0.3), "k": lognormal(math.log(0.1), 0.4)}


def lost(hours):
    return norm.cdf(math.log(hours / 100) / 0.5)


@verify
@pytest.mark.parametrize("method", ["form", "importance_sampling"])
def test_ages_survival_and_a_life(method):
    options = {"survived": "25 h", "life_at": [0.01]} | ({} if method == "form" else {"seed": 1})
    case = {"at": ["20 h", "30 h", "40 h"]}
    tables, _ = solved(lambda w, k: w / k, AGEING, "y - t / (1 h)", method, case, **options)
    rows, alive = tables["probability"], 1 - lost(25)
    truths = [0.0, *((lost(t) - lost(25)) / alive for t in (30, 40))]
    assert column(rows, "pf") == close(truths, 0.01 if method == "form" else 0.15)
    assert all("by real calls" in row["note"] for row in rows[1:])
    life = 100 * math.exp(0.5 * norm.ppf(lost(25) + 0.01 * alive))
    assert tables["life"][0]["life"] == close(life, 0.02)


@verify
@pytest.mark.parametrize("limit", [None, 200])
def test_importance_sampling_confirms_the_tube_by_real_calls(limit):
    options = {} if limit is None else {"max_evaluations": limit}
    tables, calls = tube("importance_sampling", seed=1, **options)
    (row,) = tables["probability"]
    assert "by real calls" in row["note"]
    assert row["lower"] < TUBE_PF < row["upper"] < 2 * row["lower"]
    assert row["status"] == ("warning" if limit else "ok")
    assert 100 < tables["convergence"][-1]["evaluations"] < calls


@verify
@pytest.mark.parametrize("method", ["form", "sorm", "fosm", "importance_sampling"])
@pytest.mark.parametrize("limit", [1, 4, 12])
def test_a_tiny_limit_holds_and_is_never_ok(method, limit):
    tables, _ = r_minus_s(method, max_evaluations=limit)
    assert tables["probability"][0]["status"] != "ok"


@verify
def test_a_search_that_meets_a_skipped_call_is_left_to_the_surrogate():
    variables = {"u": normal(0, 1), "v": normal(0, 1)}

    def fails_at_the_design_point(u, v):
        return 1 / 0 if math.hypot(u - 3, v) < 0.1 else u

    skips = {"on_failure": "skip"}
    tables, _ = solved(fails_at_the_design_point, variables, "3 - y", "form", external=skips)
    (row,) = tables["probability"]
    assert (row["status"], "call_failed" in row["note_codes"]) == ("warning", True)


@verify
def test_an_archive_of_real_calls_verifies_from_its_record(cli):
    sampled = {"method": "importance_sampling", "samples": 100, "seed": 1}
    script = Script()
    script.write(margin_case({"a": {"method": "sorm"}, "b": sampled}))
    cli("archive", "case.yaml", "--allow-commands", "--out", "case.zip")
    calls = len(script.calls())
    cli("verify", "case.zip")
    assert len(script.calls()) == calls > 80
