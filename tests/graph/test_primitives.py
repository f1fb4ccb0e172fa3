"""Every entry in the table of primitives, in every back end, against NumPy and SciPy."""

import inspect
import math
import pickle
import re

import numpy as np
import pytest
from scipy import special

from cfcli.graph.abruptness import abruptness
from cfcli.graph.bounds import bounder
from cfcli.graph.branches import cut_sets, domain_limits
from cfcli.graph.compiled import interpreter
from cfcli.graph.convexity import are_concave
from cfcli.graph.evaluation import evaluator
from cfcli.graph.interpolation import PiecewiseLinear, interpolate_within
from cfcli.graph.operation import Opcode
from cfcli.graph.primitives import OPERATIONS, PRIMITIVES
from cfcli.graph.tracing import Trace

from support.helpers import ROOT
from support.tapes import compiled

KNOTS = [-2.0, -0.5, 0.0, 0.3, 1.0, 2.5]
TABLES = {
    "wavy": [1.0, -1.0, 0.5, 0.5, 2.0, 0.0],
    "convex": [4.0, 0.25, 0.0, 0.09, 1.0, 6.25],
    "levelling": [-3.0, -0.5, 0.0, 0.2, 0.5, 0.6],
}


def _ufunc(name):
    if name == "select":
        return lambda test, a, b: np.where(test < 0, a, b)
    return getattr(np, name, None) or getattr(special, name)


def _table(values, holds_ends):
    outside = {} if holds_ends else {"left": np.nan, "right": np.nan}
    return (
        lambda x: interpolate_within(x, KNOTS, values, holds_ends=holds_ends),
        lambda x: np.interp(x, KNOTS, values, **outside),
        1,
    )


def _with_a_random_value(x, y):
    return interpolate_within(x, [-1.0, 0.0, 2.0], [1.0, y, 0.0], holds_ends=False)


def _with_a_random_value_by_numpy(x, y):
    own, others = (np.interp(x, [-1, 0, 2], v, np.nan, np.nan) for v in ([0, 1, 0], [1, 0, 0]))
    return others + own * y


# For each: what is traced, what it must equal, and its number of arguments.
FUNCTIONS = {name: (_ufunc(name), _ufunc(name), each.arity) for name, each in OPERATIONS.items()}
FUNCTIONS |= {f"{name} table": _table(values, False) for name, values in TABLES.items()}
FUNCTIONS |= {f"held {name} table": _table(values, True) for name, values in TABLES.items()}
FUNCTIONS["random table"] = (_with_a_random_value, _with_a_random_value_by_numpy, 2)
FUNCTIONS["square"] = (lambda x: x * x, np.square, 1)

each_function = pytest.mark.parametrize(
    ("function", "oracle", "arity"), FUNCTIONS.values(), ids=FUNCTIONS
)


@pytest.fixture(autouse=True)
def _allow_undefined_values():
    with np.errstate(all="ignore"):
        yield


def points(arity, count=2000):
    """Points of all sizes from 1e-3 to about 10, of both signs."""
    rng = np.random.default_rng(1)
    return rng.standard_normal((arity, count)) * 10 ** rng.uniform(-3, 0.7, count)


@each_function
def test_numpy_and_the_tape_give_its_values(function, oracle, arity):
    u = np.hstack([points(arity), np.full((arity, 1), np.nan)])
    expected = oracle(*u).astype(float)
    expected[-1] = np.nan  # even a comparison passes NaN on
    trace = Trace(arity)
    (evaluated,) = evaluator(trace, [function(*trace.inputs)])(u)
    for found in (evaluated, compiled(function, *u)):
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=0)
    np.testing.assert_allclose(function(*u)[:-1], expected[:-1], rtol=1e-11, atol=0)


@each_function
def test_bounds_hold_on_random_boxes_and_close_in(function, oracle, arity):
    rng = np.random.default_rng(2)
    lower = points(arity, 1000)
    upper = lower + 10 ** rng.uniform(-3, 1, lower.shape)
    lower[:, :200], upper[:, :200] = np.sort(rng.integers(-2, 3, (2, arity, 200)), axis=0)  # edges
    trace = Trace(arity)
    bound = bounder(trace, [function(*trace.inputs)])
    ((low, high),) = bound(lower, upper)
    claims = ~np.isnan(low + 0 * np.sign(high))
    assert claims.mean() > 0.3
    for share in [0.0, 1.0, *rng.random((60, arity, 1))]:
        value = oracle(*np.minimum(lower + share * (upper - lower), upper)).astype(float)
        slack = 1e-12 * (1 + np.abs(np.nan_to_num(value, posinf=0, neginf=0)))
        assert ((low <= value + slack) & (value - slack <= high))[claims].all()
    u = points(arity)
    ((low, high),) = bound(u, u)
    is_defined = ~np.isnan(expected := oracle(*u).astype(float))
    for end in (low, high):
        np.testing.assert_allclose(end[is_defined], expected[is_defined], rtol=1e-11, atol=1e-14)


@each_function
@pytest.mark.parametrize("sign", [1, -1])
def test_branches_and_domain_limits_make_up_the_failure_region(function, oracle, arity, sign):
    def margin(f, first, *others):
        cornered = np.minimum(first, 0.9 - np.abs(others[-1]))
        return sign * (f(cornered, *others[1:]) - 0.31) + 0.1 * others[0]

    u = np.random.default_rng(3).normal(0, 1.5, (arity + 1, 2000))
    trace = Trace(arity + 1)
    traced = margin(function, *trace.inputs)

    def is_in(sets):
        found = np.zeros(u.shape[1], bool)
        for each in sets:
            found |= (evaluator(trace, list(map(trace.value, each)))(u) <= 0).all(axis=0)
        return found

    is_undefined = np.isnan(expected := margin(oracle, *u))
    assert (is_in(domain_limits(traced)) == is_undefined).all()
    assert (is_in(cut_sets(traced)) == (expected <= 0))[~is_undefined].all()


@each_function
def test_what_is_proved_concave_is_so(function, oracle, arity):
    a, b = np.random.default_rng(4).normal(0, 1.5, (2, arity, 2000))
    inners = [lambda x: x, np.exp, lambda x: np.minimum(x, -x), lambda x: np.maximum(x, -x) - 1]
    for sign, inner in ((sign, inner) for sign in (1, -1) for inner in inners):
        trace = Trace(arity)
        if are_concave(trace, [sign * function(*map(inner, trace.inputs))]):
            first, middle, last = (sign * oracle(*inner(u)) for u in (a, (a + b) / 2, b))
            assert (middle >= (first + last) / 2 - 1e-12 * (1 + np.abs(middle))).all()


def test_concavity_is_proved_through_expm1_log1p_and_tables():
    trace = Trace(1)
    (x,) = trace.inputs
    levelling = PiecewiseLinear(tuple(KNOTS), tuple(TABLES["levelling"]))
    assert are_concave(trace, [-np.expm1(x), -np.log1p(np.exp(x)), levelling(-np.exp(x))])
    assert not are_concave(trace, [levelling(np.exp(x))])


@pytest.mark.parametrize("name", PRIMITIVES)
def test_step_bounds_hold_where_the_function_is_defined(name):
    primitive, rng = PRIMITIVES[name], np.random.default_rng(5)
    lower, upper = np.sort(rng.normal(0, 1.5, (2, primitive.arity, 1000)), axis=0)
    if name == "select":
        lower[0], upper[0] = lower[0] > 0, upper[0] > 0
    (low, high), _ = primitive.step_rule(*zip(lower, upper, strict=True))
    assert np.isfinite([low, high]).all()
    for share in rng.random((40, primitive.arity, 1)):
        value = primitive.function(*(lower + share * (upper - lower)))
        assert not ((value < low - 1e-12) | (value > high + 1e-12)).any()


@each_function
def test_a_step_that_is_called_smooth_hides_no_feature(function, oracle, arity):
    """Five points of such a step, joined by lines, follow the function to a fifth of its range."""

    def along(f, x):
        return 1.0 * f(*[x, 0.4 - 0.5 * x, 0.3 + 0 * x][:arity])

    trace = Trace(2)
    start, stop = trace.inputs
    measure = evaluator(trace, [abruptness([along(function, start)], start, stop)])
    (lower,) = points(1, 400)
    upper = lower + 10 ** np.random.default_rng(6).uniform(-3, 1.5, lower.size)
    paths = along(oracle, np.linspace(lower, upper, 101, axis=1))
    is_smooth = (measure(np.array([lower, upper]))[0] <= 1) & np.isfinite(paths).all(axis=1)
    assert is_smooth.sum() > 50
    for path in paths[is_smooth]:
        lines = np.interp(np.arange(101), np.arange(0, 101, 25), path[::25])
        assert np.abs(path - lines).max() <= 0.2 * np.ptp(path) + 1e-9


def test_the_normal_distribution_function_keeps_its_digits_in_the_far_tail():
    z = np.linspace(-37, 8, 2000)
    trace = Trace(1)
    for found in (
        evaluator(trace, [special.ndtr(*trace.inputs)])(z[None])[0],
        compiled(special.ndtr, z),
    ):
        np.testing.assert_allclose(found, np.exp(special.log_ndtr(z)), rtol=1e-12, atol=0)


def test_a_table_is_exact_at_its_points_and_holds_its_ends_to_infinity():
    values = [0.3, 0.1, 1e-30, 0.0, 7.0, 0.0]
    x = np.array([-math.inf, *KNOTS, math.inf])
    held = _table(values, True)[0]
    assert held(x).tolist() == compiled(held, x).tolist() == [0.3, *values, 0.0]


def test_a_trace_with_a_table_can_be_sent_to_another_process():
    trace = Trace(1)
    value = _table(TABLES["wavy"], True)[0](*trace.inputs)
    evaluator(trace, [value])
    trace, value = pickle.loads(pickle.dumps((trace, value)))
    assert evaluator(trace, [value])(np.array([[1.75]])).item() == 1.0


def test_the_interpreter_has_a_loop_for_every_opcode():
    assert set(re.findall(r"Opcode\.(\w+)", inspect.getsource(interpreter))) == set(
        Opcode.__members__
    )


def test_the_manual_lists_every_function_of_formulas():
    page = (ROOT / "docs/explanations/formulas.md").read_text(encoding="utf-8")
    names = [name for each in OPERATIONS.values() for name in each.in_formulas]
    assert [name for name in names if not re.search(rf"`{name}[(`]", page)] == []
