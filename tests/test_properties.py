"""Properties that hold for any case. `derandomize` seeds the examples."""

import contextlib

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cfcli.inputs.errors import InputError

from support.helpers import (
    CASES,
    as_text,
    close,
    column,
    formula_case,
    lognormal,
    normal,
    probabilities,
    run,
)


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


STRESS = {"MPa": 1, "GPa": 1e3, "ksi": 6.894757293168361, "Pa": 1e-6}
TIME = {"h": 1, "yr": 8766, "s": 1 / 3600}
METHODS = [
    {"method": "integration"},
    {"method": "form"},
    {"method": "fosm"},
    {"method": "auto", "tolerance": 0.05},
    {"method": "monte_carlo", "samples": 20_000, "seed": 1},
]


def corroding(strength, stress="MPa", time="h", order=(0, 1, 2)):
    def law(kind, mean, cov, unit, size):
        return {"distribution": kind, "mean": f"{mean / size!r} {unit}", "cov": cov}

    variables = [
        ("R", law("lognormal", strength, 0.1, stress, STRESS[stress])),
        ("S", law("gumbel", 100, 0.2, stress, STRESS[stress])),
        ("tau", f"{1000 / TIME[time]!r} {time}"),
    ]
    case = formula_case(
        "R * exp(-t / tau) - S", below=f"0 {stress}", **dict(variables[i] for i in order)
    )
    pair = ["R", "S"] if order[0] else ["S", "R"]
    ages = [f"{hours / TIME[time]!r} {time}" for hours in (50, 200)]
    return case | {"at": ages, "correlations": [{"between": pair, "rho": 0.3}]}


@examples(15)
@given(
    st.floats(150, 300),
    st.sampled_from(list(STRESS)),
    st.sampled_from(list(TIME)),
    st.permutations(range(3)),
    st.sampled_from(METHODS),
)
@pytest.mark.verify
def test_units_and_the_order_of_variables_change_nothing(strength, stress, time, order, analysis):
    expected = column(probabilities(corroding(strength), **analysis), "pf")
    found = column(probabilities(corroding(strength, stress, time, order), **analysis), "pf")
    assert found == close(expected, 1e-6)


def formulas(leaves, size):
    return st.recursive(
        st.sampled_from(leaves),
        lambda inner: st.one_of(
            st.builds(
                "({} {} {})".format,
                inner,
                st.sampled_from(["+", "-", "*", "/", "**", "<", ">="]),
                inner,
            ),
            st.builds(
                "{}({})".format, st.sampled_from(["exp", "log", "sqrt", "abs", "sin", "-"]), inner
            ),
            st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
            st.builds("({} if {} < {} else {})".format, inner, inner, inner, inner),
        ),
        max_leaves=size,
    )


QUICK = [
    {"method": "deterministic"},
    {"method": "auto", "tolerance": 0.1, "max_evaluations": 30_000},
    {"method": "integration", "tolerance": 0.01, "max_evaluations": 30_000},
    {"method": "monte_carlo", "samples": 2000, "seed": 1},
    {"method": "importance_sampling", "samples": 2000, "seed": 1},
    {"method": "subset", "samples": 500, "seed": 1},
    {"method": "sobol", "samples": 100, "seed": 1},
    {"method": "fosm"},
    {"method": "sorm"},
]
LEAVES = ["x", "y", "x", "y", "t", "0", "1", "3", "0.5", "1e90"]


def check_any_formula(formula, analysis):
    case = formula_case(formula, x=normal(1, 1), y=lognormal(0, 1))
    with contextlib.suppress(InputError):
        tables = run(case | {"at": [0.5, 4], "analyses": {"a": analysis}})["a"]["tables"]
        found = [row["pf"] for row in tables.get("probability", []) if row["status"] == "ok"]
        assert all(0 <= pf <= 1 for pf in found)
        assert found == sorted(found)


@examples(12)
@given(formulas(LEAVES, 6), st.sampled_from(QUICK))
def test_any_formula_runs_or_is_refused(formula, analysis):
    check_any_formula(formula, analysis)


@pytest.mark.verify
@examples(1500)
@given(formulas(LEAVES, 10), st.sampled_from(QUICK))
def test_many_more_formulas(formula, analysis):
    check_any_formula(formula, analysis)


@examples(12)
@given(formulas(["x", "t", "t", "1", "2"], 4), st.sampled_from(QUICK[1:6]))
@pytest.mark.verify
def test_probability_never_falls_with_age(formula, analysis):
    case = formula_case(f"2 + y + sin(t) * sin({formula})") | {"at": [0.5, 1, 3, 7]}
    with contextlib.suppress(InputError):
        found = [pf for pf in column(probabilities(case, **analysis), "pf") if pf is not None]
        assert found == sorted(found)


@examples(300)
@given(st.text("xy1e.+-*/^()<>=, %\n'[_°", max_size=12))
def test_any_text_as_a_formula(text):
    with contextlib.suppress(InputError):
        assert run(formula_case(text) | {"analyses": {"a": QUICK[0]}})["a"]["tables"]


JUNK = st.recursive(
    st.one_of(
        st.sampled_from([None, True, 0, -1, 1e99, "x", "T1", "1 h", "0 MPa", "-5 K", "", "normal"]),
        st.text(max_size=4),
    ),
    lambda inner: st.one_of(
        st.lists(inner, max_size=2),
        st.dictionaries(
            st.sampled_from(["type", "formula", "distribution", "mean", "a"]), inner, max_size=2
        ),
    ),
    max_leaves=3,
)
SOURCES = [
    case
    for path in sorted(CASES.glob("*.yaml"))
    if not {"sweep", "external"} & set(case := yaml.safe_load(path.read_text(encoding="utf-8")))
]


def mutated(node, data):
    keys = (
        list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else []
    )
    if not keys or data.draw(st.integers(0, 5)) == 5:
        return data.draw(JUNK)
    copy, key = node.copy(), data.draw(st.sampled_from(keys))
    if data.draw(st.integers(0, 7)) == 7:
        del copy[key]
    else:
        copy[key] = mutated(node[key], data)
    return copy


def check_any_yaml(source, data):
    with contextlib.suppress(InputError):
        assert run(as_text(mutated(source | {"analyses": {"a": QUICK[0]}}, data)) or "")


@examples(60)
@given(st.sampled_from(SOURCES), st.data())
def test_any_yaml_runs_or_is_refused(source, data):
    check_any_yaml(source, data)


@pytest.mark.verify
@examples(4000)
@given(st.sampled_from(SOURCES), st.data())
def test_much_more_yaml(source, data):
    check_any_yaml(source, data)


@examples(200)
@given(st.one_of(st.binary(max_size=30), st.text("a: -[]{}&*!|>'\"#\n\t,?%", max_size=20)))
def test_any_bytes_are_refused(content):
    with pytest.raises(InputError):
        run(content)
