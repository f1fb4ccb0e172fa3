"""The errors of single precision stay within their bounds, and its normals have the right tails."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from cfcli.graph import rounding
from cfcli.graph.compiled import single_elementary
from cfcli.graph.compiled.lanes import LANES, filled, load, store
from cfcli.graph.compiled.single_interpreter import execute_single
from cfcli.graph.evaluation import evaluator
from cfcli.graph.rounding import in_single_precision
from cfcli.graph.tape import TILE, lower
from cfcli.graph.tracing import Symbol, Trace, less, select
from cfcli.probability.compiled import generator

from support.helpers import close


def bound_of(function):
    trace = Trace(2)
    tape = lower(trace, [function(*trace.inputs)])
    return in_single_precision(tape).registers.get(tape.results[0].register)


def test_a_sum_of_positive_terms_has_a_small_relative_error():
    bound = bound_of(lambda x, y: 1 / (np.exp(0.5 * x - 9) + 3 * np.exp(0.2 * y - 7)))
    assert 0.5 * rounding.NORMAL_ERROR < bound.relative_error < 2e-5


def test_cancellation_leaves_an_absolute_error():
    bound = bound_of(lambda x, _: np.exp(1e-6 * x) - 1)
    assert bound.absolute > 2**-24
    assert bound.high == close(rounding.NORMAL_REACH * 1e-6, 1e-5)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, _: np.exp(21 * x),
        lambda x, y: np.exp(12 * x) * np.exp(12 * y),
        lambda x, _: 1e39 * x,
        lambda x, _: np.log(x + 4),
        lambda x, y: y / x,
        lambda x, y: select(less(x, 1.0), x, y),
        lambda x, _: np.sin(x),
        lambda x, _: np.maximum(x, np.inf),
    ],
)
def test_what_has_no_bound(function):
    assert bound_of(function) is None


def test_a_branch_that_is_never_taken_needs_no_bound():
    bound = bound_of(lambda x, y: np.minimum(select(less(x, 5.0), y, 1 / x), np.inf))
    assert (bound.low, bound.high) == (-rounding.NORMAL_REACH, rounding.NORMAL_REACH)


@numba.njit
def _exact(words, normals):
    for tile in range(len(words)):
        generator.exact_normals(words[tile], normals[tile])


@numba.njit
def _rough(words, normals, marks):
    for tile in range(len(words)):
        generator.single_normals(words[tile], normals[tile], TILE)
        generator.mark_extremes(words[tile], marks[tile])


def in_tiles(radial, angular):
    tiles = [each.astype(np.int32).reshape(-1, 1, TILE) for each in (radial, angular)]
    return np.concatenate(tiles, axis=2)


def exact_normals(radial, angular):
    normals = np.empty((radial.size // TILE, 2, TILE))
    _exact(in_tiles(radial, angular), normals)
    return normals.transpose(1, 0, 2).reshape(2, -1)


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("z", [7.0, 6.0, 5.0, 4.0, 2.0])
def test_the_tails_of_short_words(z):
    """Only the smallest radial words reach beyond z, so the draws are from those alone."""
    rng, count = np.random.default_rng(1), 2**20
    words = math.ceil(2**31 * math.exp(-(z**2) / 2))
    radial = rng.integers(0, words, count) - 2**31 * rng.integers(0, 2, count)
    normals = exact_normals(radial, rng.integers(-(2**31), 2**31, count))
    expected = count * stats.norm.sf(z) / (words / 2**31)
    beyond = np.array([(normals > z).sum(axis=1), (normals < -z).sum(axis=1)])
    assert expected > 2500
    assert (np.abs(beyond - expected) < 4 * math.sqrt(expected)).all()


@pytest.mark.verify
def test_short_words_give_independent_standard_normals():
    @numba.njit
    def fill(state, words):
        for tile in range(len(words)):
            generator.short_words(state, words[tile])

    words, normals = np.empty((4096, 2, 2 * TILE), np.int32), np.empty((4096, 4, TILE))
    fill(generator.seed_block(1, 9), words)
    _exact(words, normals)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.001
    # Neighbouring samples take the two halves of one word, and a generator serves every 128th.
    pairs = [(normals[:, 0], normals[:, row]) for row in (1, 2, 3)]
    pairs += [(normals[..., :-lag], normals[..., lag:]) for lag in (1, TILE // 2)]
    for a, b in [*pairs, (normals[1:], normals[:-1])]:
        assert abs((a * b).mean()) < 4 / np.sqrt(a.size)
        assert (a * a * b * b).mean() == close(1, 12 / np.sqrt(a.size))


@pytest.mark.verify
def test_single_normals_are_near_the_exact_ones_unless_marked():
    rng, count, edge = np.random.default_rng(2), 2**21, 2**17
    near_an_end = (edge * 2 ** rng.uniform(-3, 14, count)).astype(int)
    radial = np.where(rng.random(count) < 0.5, near_an_end, 2**31 - 1 - near_an_end)
    is_extreme = (radial < edge) | (radial >= 2**31 - edge)
    radial -= 2**31 * rng.integers(0, 2, count)
    angular = rng.integers(-(2**31), 2**31, count)
    rough = np.empty((count // TILE, 2, TILE), np.float32)
    marks = np.empty((count // TILE, TILE // LANES), np.int64)
    _rough(in_tiles(radial, angular), rough, marks)
    assert ((marks[..., None] >> np.arange(LANES) & 1).ravel() == is_extreme).all()
    exact = exact_normals(radial, angular)[:, ~is_extreme]
    errors = rough.transpose(1, 0, 2).reshape(2, -1)[:, ~is_extreme] - exact
    assert np.abs(errors).max() < rounding.NORMAL_ERROR
    assert np.abs(exact).max() <= rounding.NORMAL_REACH


def on_every_word(function, start, stop, kind):
    """Yield each run of 32-bit words, read as this type, and the function's values there."""

    @numba.njit
    def apply(x, y):
        for i in range(0, x.shape[1], LANES):
            store(y, 0, i, function(load(x, 0, i)))

    size = 2**16
    steps, values = np.arange(size, dtype=np.int32), np.empty((1, size), np.float32)
    for first in range(start, stop, size):
        x = (steps + np.int32(first)).view(kind)
        apply(x[None], values)
        yield x.astype(float), values[0]


def bits(x):
    return int(np.float32(x).view(np.int32))


@pytest.mark.verify
def test_exp2_of_every_argument():
    """Only the fraction goes through the polynomial. Smaller ones than these change nothing."""
    for low, high in [(2.0**-30, 120.0), (-(2.0**-30), -120.0)]:
        for x, y in on_every_word(single_elementary.exp2, bits(low), bits(high), np.float32):
            assert np.abs(y / np.exp2(x) - 1).max() < rounding.EXP2_ERROR


@pytest.mark.verify
def test_log_of_every_argument():
    for x, y in on_every_word(single_elementary.log, bits(2.0**-120), bits(2.0**120), np.float32):
        assert (np.abs(y - (exact := np.log(x))) <= rounding.LOG_ERROR * np.abs(exact)).all()


@pytest.mark.verify
def test_the_normals_of_every_word():
    """A normal is a radius times a sine or a cosine, so the worst of each bounds them all."""

    @numba.njit
    def along(angular):
        return single_elementary.normal_pair(filled(1.0), angular & 0, angular)[0]

    @numba.njit
    def across(angular):
        return single_elementary.normal_pair(filled(1.0), angular & 0, angular)[1]

    of_angle = 0.0
    for function, exact in [(along, np.cos), (across, np.sin)]:
        # The words below zero mirror these.
        for x, y in on_every_word(function, 0, 2**31, np.int32):
            error = np.abs(np.abs(y) - exact((x + 0.5) * (np.pi / 2**33))).max()
            of_angle = max(of_angle, error)
    of_angle += 2 * 2**-24  # The products with a radius are rounded, as those with 1 are not.
    edge, worst = int(rounding.EXTREME_SHARE * 2**31), 0.0
    for x, y in on_every_word(single_elementary.radius, edge, 2**31 - edge, np.int32):
        # The further bits of double precision put the exact radius anywhere between these.
        high, low = (np.sqrt(-2 * np.log((x + more) / 2**31)) for more in (0, 1))
        worst = max(worst, (np.maximum(high - y, y - low) + high * of_angle).max())
    print(f"The largest error of a normal is {worst:.3g}.")
    assert worst + 1e-8 < rounding.NORMAL_ERROR  # Double precision is itself good to 1e-9.


def random_formula(rng, inputs):
    """Return a random expression of the inputs, with constants of very different sizes."""

    def constant():
        return rng.choice([-1, 1]) * 10 ** rng.normal(0, rng.choice([0.5, 3, 12]))

    operations = [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: a * b,
        lambda a, b: a / b,
        lambda a, b: constant() * a + constant() * b + constant(),
        lambda a, _: a + constant(),
        lambda a, _: np.exp(rng.uniform(-1, 1) * a + rng.uniform(-30, 30)),
        lambda a, _: np.log(a + 5),
        lambda a, _: np.sqrt(a),
        lambda a, _: abs(a),
        lambda a, b: select(less(a, constant()), a, b),
        np.minimum,
        np.maximum,
    ]
    values = [*inputs, *(np.exp(0.3 * u) for u in inputs)]
    for _ in range(25):
        value = rng.choice(operations)(*(values[i] for i in rng.integers(len(values), size=2)))
        values += [value] * isinstance(value, Symbol)
    return values


@pytest.mark.verify
def test_random_formulas_stay_within_their_bounds():
    @numba.njit
    def execute(code, constants, registers):
        execute_single(code, constants, registers, registers.shape[1])

    rng, shares = np.random.default_rng(3), []
    for _ in range(1500):
        trace = Trace(3)
        with np.errstate(all="ignore"):
            values = random_formula(rng, trace.inputs)
        single = in_single_precision(tape := lower(trace, values))
        # Many points lie on the faces of the box, and every input is off by nearly its bound.
        u = rng.uniform(-1.3, 1.3, (3, 1024)).clip(-1, 1) * rounding.NORMAL_REACH
        registers = np.zeros((tape.registers, 1024), np.float32)
        registers[:3] = u + rng.choice([-0.93, 0.93], u.shape) * rounding.NORMAL_ERROR
        execute(single.code, single.constants, registers)
        for result, exact in zip(tape.results, evaluator(trace, values)(u), strict=True):
            if bound := single.registers.get(result.register):
                errors = np.abs(registers[result.register] - exact)
                shares.append((errors / bound.error_at(exact)).max())
                slack = 1e-9 * bound.largest
                assert bound.low - slack <= exact.min() <= exact.max() <= bound.high + slack
    assert len(shares) > 25_000
    assert 0.9 < np.max(shares) <= 1
