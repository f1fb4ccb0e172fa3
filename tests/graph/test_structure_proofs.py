"""Shortcuts that rest on a proof or on a table: each against a direct check."""

import numpy as np
import pytest
from scipy.stats import qmc

from cfcli.graph.convexity import are_concave
from cfcli.graph.evaluation import evaluator
from cfcli.graph.half_space import linear_equivalent
from cfcli.graph.monotonicity import never_rises
from cfcli.graph.tracing import Trace
from cfcli.probability.sobol_points import BITS, sobol_digits
from cfcli.solvers.sampling.ranks import Ranked


@pytest.mark.parametrize("dimension", [1, 2, 13, 14])
def test_sobol_points_are_scipys(dimension):
    more = sobol_digits(dimension, np.random.default_rng(1))
    ours = np.hstack([more(64), more(64), more(2**14 - 128)])
    theirs = qmc.Sobol(dimension, rng=np.random.default_rng(1)).random_base2(14)
    assert np.array_equal(ours / 2**BITS, theirs.T)


@pytest.mark.parametrize("kind", ["normal", "heavy", "ties", "endless", "equal", "huge"])
def test_ranks_are_those_of_a_full_sort(kind):
    z = np.random.default_rng(2).standard_normal(30_000)
    values = {
        "normal": np.where(z > 2, np.nan, z),
        "heavy": np.exp(20 * z),
        "ties": np.round(z),
        "endless": np.where(abs(z) > 1, np.inf * z, z),
        "equal": np.append(np.ones(5000), z),
        "huge": 1.7e308 * np.tanh(z),
    }[kind]
    ordered = np.sort(values[~np.isnan(values)])
    ranks = np.linspace(0, ordered.size - 1, 37).astype(int)
    assert np.array_equal(Ranked(values).at(ranks), ordered[ranks])
    asked = np.append(ordered[ranks], [-3.0, 0.1, 9.0])
    for side in ("left", "right"):
        expected = np.searchsorted(ordered, asked, side)
        assert np.array_equal(Ranked(values).count_before(asked, side), expected)


def random_value(rng, inputs, depth):
    if not depth:
        return rng.normal() * inputs[rng.integers(len(inputs))] + rng.normal()
    a, b = (random_value(rng, inputs, rng.integers(depth)) for _ in range(2))
    forms = [
        lambda: a + b,
        lambda: rng.normal() - a,
        lambda: a * b,
        lambda: np.exp(a / 4),
        lambda: np.log(np.exp(a / 4) + np.exp(b / 4) + rng.normal()),
        lambda: np.minimum(a, b),
        lambda: np.maximum(a, b),
    ]
    return forms[rng.integers(len(forms))]()


def test_what_is_proved_concave_lies_above_its_chords():
    rng, proved = np.random.default_rng(3), 0
    for _ in range(600):
        trace = Trace(3)
        with np.errstate(all="ignore"):
            value = -random_value(rng, trace.inputs, 4)
        if are_concave(trace, [value]):
            function, (a, b) = evaluator(trace, [value]), rng.normal(0, 3, (2, 3, 200))
            chords = (function(a) + function(b)) / 2
            assert (function((a + b) / 2) >= chords - 1e-9 * (1 + abs(chords))).all()
            proved += 1
    assert 100 < proved < 500


def random_product(rng, inputs, depth):
    """Mostly a product of powers of lognormals, but at times with a flaw that spoils that."""
    if not depth:
        return np.exp(rng.normal() * inputs[rng.integers(len(inputs))] + rng.normal())
    a, b = (random_product(rng, inputs, rng.integers(depth)) for _ in range(2))
    forms = [
        lambda: a * b,
        lambda: a / b,
        lambda: np.sqrt(a),
        lambda: 3 * a**1.7,
        lambda: np.exp(np.log(a * b) - np.log(b * b) + inputs[0]),
        lambda: [a + b, -a, a + 1, a * inputs[0], np.log(a * b)][rng.integers(5)],
    ]
    return forms[rng.integers(len(forms))]()


def test_what_is_proved_a_half_space_has_the_sign_of_its_plane():
    rng, proved = np.random.default_rng(4), 0
    for _ in range(200):
        trace = Trace(3)
        with np.errstate(all="ignore"):
            a, b = (random_product(rng, trace.inputs, rng.integers(4)) for _ in range(2))
            value = [a - b, 2 - a, 0.5 * (a - b) + 1, np.log(a / b) - 1][rng.integers(4)]
        if (line := linear_equivalent(trace, value)) is not None:
            u = rng.normal(0, 2, (3, 200))
            assert np.array_equal(evaluator(trace, [value])(u)[0] > 0, line[0] + line[1] @ u > 0)
            proved += 1
    assert 60 < proved < 140


def test_what_is_proved_never_to_rise_does_not():
    rng, proved = np.random.default_rng(5), 0
    for _ in range(300):
        trace, direction = Trace(3), rng.normal(size=3)
        with np.errstate(all="ignore"):
            a, b = (random_value(rng, trace.inputs, rng.integers(4)) for _ in range(2))
            value = [a, a / b, a / (1 + np.exp(b)), np.arccos(np.tanh(a))][rng.integers(4)]
        if never_rises(trace, value, direction):
            function, u = evaluator(trace, [value]), rng.normal(0, 3, (3, 200))
            before, after = function(u), function(u + direction[:, None] * rng.random(200))
            assert (after <= before + 1e-9 * (1 + abs(before))).all()
            proved += 1
    assert 30 < proved < 150
