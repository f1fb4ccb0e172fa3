"""The hand-written numerics of the compiled sampler, against NumPy and SciPy."""

import numba
import numpy as np
import pytest
from scipy import stats

from cfcli.graph.compiled import elementary
from cfcli.graph.tape import TILE
from cfcli.graph.tracing import less, select
from cfcli.probability.compiled.generator import fill_normals, next_words, seed_block
from cfcli.probability.marginals import Gamma, Gumbel, Normal, Truncated, Uniform, Weibull

from support.helpers import close
from support.tapes import compiled

SPECIAL = [0.0, -0.0, 1.0, -1.0, 5e-324, 1e-310, 1.7e308, np.inf, -np.inf, np.nan]


def assert_as_numpy(function, *columns, rtol, atol=0.0):
    with np.errstate(all="ignore"):
        expected = function(*columns)
    np.testing.assert_allclose(compiled(function, *columns), expected, rtol=rtol, atol=atol)


def test_exp_over_its_whole_range():
    x = np.concatenate([np.linspace(-750, 712, 200_001), np.linspace(-1, 1, 20_001), SPECIAL])
    assert_as_numpy(np.exp, x, rtol=2e-15, atol=1e-323)


@pytest.mark.parametrize("offset", [0.0, 660.0, 700.0, -740.0])
def test_exp_of_bounded_inputs(offset):
    def function(a, b, c, d):
        return np.exp(offset + a - 0.5 * b + 0.1 * c + 2 * d)

    columns = np.random.default_rng(0).uniform(-10, 10, (4, 5000))
    with np.errstate(over="ignore"):
        expected = function(*columns)
    rounding = 1e-15 * (abs(offset) + 36)  # of the exponent itself
    found = compiled(function, *columns, reach=10.0)
    np.testing.assert_allclose(found, expected, rtol=rounding, atol=1e-322)


def test_log_over_its_whole_range():
    near_one = 1 + np.linspace(-1e-6, 1e-6, 1001)
    x = np.concatenate([np.geomspace(1e-323, 1e308, 200_001), near_one, SPECIAL])
    assert_as_numpy(np.log, x, rtol=1e-15)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a * b,
        lambda a, b: a / b,
        np.minimum,
        np.maximum,
        lambda a, b: select(less(a, b), a, 2.0),
        lambda a, b: select(less(b, a, or_equal=True), 3.0, b),
        lambda a, b: np.sin(a) * np.cos(b),
        lambda a, b: np.sinh(a) * np.tanh(b),
        lambda a, b: np.sqrt(a) + np.abs(b),
    ],
)
def test_operations_treat_special_values_as_numpy_does(function):
    a, b = np.meshgrid(SPECIAL, SPECIAL)
    assert_as_numpy(function, a.ravel(), b.ravel(), rtol=1e-15)


def test_a_long_formula():
    def formula(a, b, c):
        mixed = 2 * a - 3 * b + c / 7 + 1
        return np.log10(a**2.5 + b**-3) * np.clip(mixed, 0.1, 2) + np.exp(-mixed) * b**c + 5 * a

    assert_as_numpy(formula, *np.random.default_rng(1).uniform(0.1, 3, (3, 1000)), rtol=1e-11)


@pytest.mark.parametrize(
    "law",
    [
        Gumbel(10, 1),
        Weibull(0.7, 2),
        Gamma(0.6, 1),
        Uniform(1, 2),
        Truncated(Normal(1, 1), 0.5, np.inf),
    ],
)
def test_tabulated_marginals(law):
    assert_as_numpy(law.from_normal, np.linspace(-9, 9, 10_007), rtol=1e-6)


def test_the_generator_is_numpys_sfc64():
    state = seed_block(7, 3)
    peers = []
    for lane in (0, 100, TILE - 1):
        peer = np.random.SFC64()
        words = np.array([*state[lane : 3 * TILE : TILE], state[-1]], np.uint64)
        peer.state = peer.state | {"state": {"state": words}}
        peers.append(peer.random_raw(50))
    words = np.empty((50, TILE), np.uint64)
    next_words(state, words)
    assert (peers == words[:, [0, 100, TILE - 1]].T).all()


def test_a_block_is_seeded_as_numpy_would():
    state = np.random.SeedSequence(7, spawn_key=(3,)).generate_state(3 * TILE + 1, np.uint64)
    state[-1] = 1
    next_words(state, np.empty((12, TILE), np.uint64))
    assert np.array_equal(seed_block(7, 3), state)


def test_box_muller_against_its_formula():
    @numba.njit
    def pairs(radial, angular):
        radii = [elementary.normal_radius(word) for word in radial]
        return [elementary.normal_pair(radii[i], angular[i]) for i in range(radial.size)]

    radial, angular = np.random.default_rng(1).integers(-(2**63), 2**63, (2, 100_000))
    radial[:3] = 0, 1, -1  # the furthest tail, and the centre
    radius = np.sqrt(-2 * np.log(((radial & (2**52 - 1)) + 0.5) / 2**52))
    angle = ((angular & (2**52 - 1)) / 2**52 - 0.5) * np.pi / 2
    along, across = np.sign(angular) * radius * [np.cos(angle), np.sin(angle)]
    expected = np.where((angular << 1) < 0, [across, along], [along, across]).T
    np.testing.assert_allclose(pairs(radial, angular), expected, rtol=0, atol=1e-9)


@pytest.mark.verify
def test_normals_in_their_tails():
    rows, rounds = 4096, 60
    edges = np.array([1.0, 2.0, 3.0, 4.0, 4.5, 5.0])
    registers, above, below = np.empty((rows, TILE)), 0, 0
    for block in range(rounds):
        fill_normals(seed_block(1, block), registers, rows)
        far = registers[np.abs(registers) > 1][:, None]
        above, below = above + (far > edges).sum(axis=0), below + (far < -edges).sum(axis=0)
    expected = registers.size * rounds * stats.norm.sf(edges)
    assert (np.abs(np.array([above, below]) - expected) < 4 * np.sqrt(expected)).all()
    assert stats.kstest(registers.ravel(), "norm").pvalue > 0.001


def test_streams_are_uncorrelated_between_blocks_lanes_and_variables():
    first, second = np.empty((2, 2048, TILE))
    fill_normals(seed_block(1, 0), first, 2048)
    fill_normals(seed_block(1, 1), second, 2048)
    for a, b in [(first, second), (first[::2], first[1::2]), (first[:, ::2], first[:, 1::2])]:
        assert abs((a * b).mean()) < 4 / np.sqrt(a.size)
        assert (a * a * b * b).mean() == close(1, 12 / np.sqrt(a.size))
