"""The method `surrogate` on programs whose probability has a closed form."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm

import cfcli

from support.hard_problems import NORMAL
from support.helpers import close, errors, normal, shipped
from support.program_problems import PROBLEMS, Counted, program_case, solved

CURVED = PROBLEMS["RP22"]


def holds(row, pf):
    """The bounds are a 95% interval, so twice their width is allowed."""
    return row["status"] == "ok" and abs(row["pf"] - pf) <= row["upper"] - row["lower"]


def codes(row):
    return row["note_codes"].split()


def runs_within(reach, count=40):
    x1, x2 = np.random.default_rng(1).uniform(-reach, reach, (2, count))
    g = [Counted(CURVED.g)(x1=a, x2=b) for a, b in zip(x1, x2, strict=True)]
    return {"file": {"x1": x1, "x2": x2, "g": g}}


def test_auto_learns_a_surrogate_and_says_what_that_can_miss():
    program = Counted(CURVED.g)
    analysis, row = solved(program_case(program), "auto")
    assert holds(row, CURVED.pf)
    assert 0.01 < (row["upper"] - row["lower"]) / 2 / row["pf"] <= 0.06
    assert analysis["evaluations"] == program.calls == len(analysis["tables"]["calls"]) <= 30
    assert any("far from every call can be missed" in note for note in analysis["notes"])
    for call in analysis["tables"]["calls"]:
        assert call["g"] == close(program(x1=call["x1"], x2=call["x2"]), 1e-6)


def test_reaching_the_limit_is_not_convergence():
    program = Counted(CURVED.g)
    _, row = solved(program_case(program), max_evaluations=8)
    assert (program.calls, row["status"]) == (8, "warning")
    assert "surrogate_not_settled" in codes(row)
    assert row["lower"] < CURVED.pf < row["upper"]


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("g", ["1 + 0 * x1", "1 + x1 * x1 + x2 * x2", "9.3 - x1"])
def test_a_probability_of_zero_or_next_to_it_is_never_converged(g):
    program = Counted(g)
    _, row = solved(program_case(program))
    assert row["pf"] < 1e-12
    assert row["status"] == "warning"
    assert program.calls < 30


@pytest.mark.verify
@pytest.mark.parametrize(
    ("g", "margin", "pf"),
    [
        ("x1 - 3", "g", norm.cdf(3)),
        ("6 - x1", "g", norm.sf(6)),
        ("x1 + 0.75 * x2", "4 - abs(g)", 2 * norm.sf(3.2)),
        ("exp(x1 - x2)", "g - 0.01", norm.sf(math.log(100) / math.sqrt(2))),
        ("exp(2 * x1 - x2)", "1 - 0.001 / g", norm.sf(math.log(1000) / math.sqrt(5))),  # a life
        ("exp(x1 / 2) - 0.2 + 0 * x2", "g", norm.cdf(2 * math.log(0.2))),  # positive at first
        ("max(0, x1 + 0.75 * x2 - 2)", "2 - g", norm.sf(3.2)),
        ("100 + 8 * x1 + 6 * x2 + 0.05 * sin(1e5 * x1 + 3e5 * x2)", "130 - g", norm.sf(3)),
    ],
)
def test_outputs_of_awkward_shapes(g, margin, pf):
    assert holds(solved(program_case(Counted(g), margin=margin), max_evaluations=50)[1], pf)


@pytest.mark.verify
@pytest.mark.parametrize("g", ["1.0 if x1 + x2 < 4 else -1.0", "3 - x1 + 0.3 * sin(1e5 * x2)"])
def test_a_jump_or_much_noise_is_a_warning(g):
    assert solved(program_case(Counted(g)), max_evaluations=40)[1]["status"] == "warning"


@pytest.mark.verify
def test_an_output_for_each_way_to_fail_finds_one_that_no_axis_shows():
    def program(**x):
        others = (x["x2"] - x["x3"] + x["x4"] - x["x5"] + x["x6"]) / math.sqrt(5)
        return {"a": 3.5 - x["x1"], "b": 10 * (3.3 - others)}

    analysis, row = solved(program_case(program, 6, "min(a, b)", ("a", "b")))
    assert holds(row, 1 - norm.cdf(3.5) * norm.cdf(3.3))
    assert analysis["evaluations"] <= 40


@pytest.mark.verify
def test_correlated_inputs_and_batches_of_calls():
    case = program_case(Counted("5 - x1 - x2"), parallel=4)
    _, row = solved(case | {"correlations": [{"between": ["x1", "x2"], "rho": 0.6}]})
    assert holds(row, norm.sf(5 / math.sqrt(3.2)))


def test_a_program_of_fixed_inputs_is_called_once():
    program = Counted("2 * p")
    _, row = solved(program_case(program, {"p": 1.5, "y": NORMAL}, "g - y", inputs={"p": 1}))
    assert (program.calls, row["pf"], row["status"]) == (1, close(norm.sf(3), 0.01), "ok")


def test_the_program_gets_its_own_units_and_its_outputs_are_converted():
    def program(metal, pressure):
        assert (metal, pressure) == (close(1112, 1e-9), close(120, 1e-9))
        return {"stress": 2e6 * pressure, "hot_spot": metal + 18}

    variables = {"metal": "600 degC", "p": "6 MPa", "pressure": {"formula": "2 * p"}}
    case = program_case(program, variables, inputs={"metal": "degF", "pressure": "bar"})
    case["external"]["outputs"] = {"stress": {"unit": "Pa"}, "hot_spot": {"unit": "degF"}}
    case |= {"outputs": {"s": "stress", "rise": "hot_spot - metal"}, "limit_states": {}}
    rows = solved(case, "deterministic")[0]["tables"]["outputs"]
    assert [row["value"] for row in rows] == [close(240, 1e-9), close(10, 1e-9)]


def crashes_below(limit):
    def program(x1, x2):
        if x2 < limit:
            raise ValueError("the mesh is tangled")
        return 3 - x1

    return program


def test_a_failed_call_stops_the_analysis_with_no_probability():
    analysis, row = solved(program_case(crashes_below(-4)))
    assert (analysis["status"], row) == ("failed", None)
    assert "the mesh is tangled" in analysis["notes"][0]


@pytest.mark.verify
def test_a_skipped_call_leaves_a_warning_and_no_bound_to_pass_a_requirement_by():
    case = program_case(crashes_below(-4), on_failure="skip")
    analysis, row = solved(case, require={"pf_below": 0.1})
    assert (row["pf"], row["upper"]) == (close(norm.sf(3), 0.06), None)
    assert "call_failed" in codes(row)
    assert not analysis["require"]["met"]


def test_a_table_of_runs_needs_no_program():
    analysis, row = solved(program_case(None, runs=runs_within(4.5)))
    assert holds(row, CURVED.pf)
    assert analysis["evaluations"] == 0


@pytest.mark.verify
def test_runs_that_stop_short_of_the_failures_are_a_warning():
    _, row = solved(program_case(None, runs=runs_within(1.2)))
    assert (row["status"], row["upper"]) == ("warning", None)
    assert "out_of_range" in codes(row)


@pytest.mark.verify
def test_runs_spare_the_first_calls():
    program = Counted(CURVED.g)
    assert holds(solved(program_case(program, runs=runs_within(4.5)))[1], CURVED.pf)
    assert program.calls < 12


@pytest.mark.verify
def test_the_calls_of_one_case_serve_as_the_runs_of_another():
    result = cfcli.run(program_case(Counted(CURVED.g)) | {"analyses": {"a": {"method": "auto"}}})
    _, row = solved(program_case(None, runs={"file": result.table("calls")}))
    assert holds(row, CURVED.pf)


def test_monte_carlo_makes_one_call_for_each_sample():
    program = Counted("x1 + x2")
    analysis, row = solved(program_case(program), "monte_carlo", samples=200, seed=1)
    failed = sum(call["g"] <= 0 for call in analysis["tables"]["calls"])
    assert (program.calls, row["pf"]) == (200, failed / 200)


@pytest.mark.verify
def test_sobol_indices_of_a_program():
    analysis, _ = solved(program_case(Counted("0.6 * x1 + 0.8 * x2")), "sobol", seed=1)
    totals = {row["variable"]: row["total"] for row in analysis["tables"]["sobol"]}
    assert totals == pytest.approx({"x1": 0.36, "x2": 0.64}, abs=0.02)


@pytest.mark.verify
def test_bands_of_a_program():
    case = program_case(Counted("4 - 0.6 * x1 - 0.8 * x2")) | {"epistemic": ["x1"]}
    analysis, _ = solved(case, "auto", bands=[0.05, 0.95])
    for row in analysis["tables"]["bands"]:
        assert holds(row, norm.sf((4 - 0.6 * norm.ppf(row["quantile"])) / 0.8))


def test_it_is_refused_without_a_program():
    (error,) = errors(shipped("resistance_load", analyses={"a": {"method": "surrogate"}}))
    assert 'no "external"' in error.cause


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"inputs": {"x3": 1}}, 'unknown variable "x3"'),
        ({"inputs": {"x1": "mm"}}, "is the wrong unit"),
        ({"outputs": {"x1": {}}}, "has a name that is taken"),
        ({"inputs": {"loop": 1}}, "is defined by itself"),
    ],
)
def test_inputs_and_outputs_that_cannot_be_joined_to_the_case(change, words):
    case = program_case(["solver"], {"x1": normal(1, 0.1), "loop": {"formula": "2 * g"}})
    case["external"] |= {"inputs": {"x1": 1}} | change
    assert any(words in each.headline for each in errors(case))


def test_an_output_cannot_be_the_parameter_of_a_distribution():
    variables = {"x1": NORMAL, "load": normal("g", 0.1)}
    (error,) = errors(program_case(["solver"], variables, "3 - load", inputs={"x1": 1}))
    assert "output of a program" in error.cause


@pytest.mark.verify
def test_an_input_with_a_random_parameter():
    variables = {"centre": normal(0, 0.6), "x1": normal("centre", 0.8)}
    _, row = solved(program_case(Counted("3 - x1"), variables, inputs={"x1": 1}))
    assert holds(row, norm.sf(3))


PRODUCT = "140 - 100 * (1 + 0.1 * x1) * (1 + 0.08 * x2) * (1 + 0.06 * x3)"
DESIGNS = {
    "act together": np.vstack([level * np.eye(3) for level in range(-4, 5)]),
    "too few levels": np.array(list(itertools.product([-4, 4], repeat=3))),
}


def runs_of_the_product(design):
    names = ["x1", "x2", "x3"]
    rows = [dict(zip(names, map(float, point), strict=True)) for point in design]
    return {"file": [row | {"g": Counted(PRODUCT)(**row)} for row in rows]}


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("words", DESIGNS)
def test_runs_that_cannot_show_an_interaction_or_a_curve_leave_no_bounds(words):
    _, row = solved(program_case(None, 3, runs=runs_of_the_product(DESIGNS[words])))
    assert (row["status"], row["upper"]) == ("warning", None)
    assert words in row["note"]


@pytest.mark.verify
@pytest.mark.parametrize("has_program", [False, True])
def test_such_runs_are_made_good_by_well_spread_ones_or_by_calls(has_program):
    spread = np.random.default_rng(1).uniform(-4, 4, (0 if has_program else 30, 3))
    runs = runs_of_the_product(np.vstack([DESIGNS["act together"], spread]))
    _, row = solved(program_case(Counted(PRODUCT) if has_program else None, 3, runs=runs))
    x2, x3 = np.random.default_rng(2).standard_normal((2, 1_000_000))
    assert holds(row, norm.sf((1.4 / (1 + 0.08 * x2) / (1 + 0.06 * x3) - 1) / 0.1).mean())


@pytest.mark.verify
def test_a_negligible_probability_is_no_warning_once_a_later_age_is_settled():
    """The margin is 10 - t / 1 h - x1, so the probabilities are Φ(-9) and Φ(-3)."""
    case = program_case(Counted("10 - x1"), margin="g - t / hour") | {"at": ["1 h", "7 h"]}
    case["variables"] = case["variables"] | {"hour": "1 h"}
    analysis, _ = solved(case, seed=1)
    early, late = analysis["tables"]["probability"]
    assert analysis["status"] == "ok"
    assert early["lower"] <= 1.13e-19 <= early["upper"] < 2e-12
    assert late["lower"] <= 1.3499e-3 <= late["upper"]
