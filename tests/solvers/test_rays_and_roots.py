"""The parts that handle many rays or lines at once, each against a closed form."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from cfcli.solvers.reliability.design_points import find_design_points
from cfcli.solvers.reliability.directional_sampling import sample_directions
from cfcli.solvers.reliability.roots import roots_between

from support.hard_problems import Problem, terms
from support.helpers import assert_bounded, close, load, probabilities

TOTAL = f"({terms('{}', 5)}) / sqrt(5)"
# Two planes at right angles. The second is far safer at the origin, but the likelier to fail.
TWO_WAYS = Problem(
    f"min(4.2 - {TOTAL}, 1e6 * (1 - exp(8 * (x6 - 4))))", 6, 1 - norm.cdf(4.2) * norm.cdf(4)
)


def event_of(problem):
    case = problem.case | {"analyses": {"a": {"method": "auto"}}}
    return load(case).problem.event("failure", None)


@pytest.mark.parametrize(
    "shape",
    [
        np.sinh,
        np.cbrt,
        lambda x: x**3,
        lambda x: np.where(x > 0, 1e150, -1.0),
        lambda x: -np.tanh(x),
    ],
    ids=["smooth", "steep", "flat", "jump", "falling"],
)
def test_every_root_is_found_to_its_tolerance(shape):
    roots = np.random.default_rng(1).uniform(-4, 4, 50)
    ends = np.array([np.full(50, -5.0), np.full(50, 6.0)])
    found = roots_between(lambda x, i: shape(x - roots[i]), ends, shape(ends - roots), 1e-10)
    assert np.abs(found - roots).max() <= 1e-10


def test_directional_sampling_gives_each_way_to_fail_its_share():
    event = event_of(TWO_WAYS)
    estimate, examples = sample_directions(event, 4.0, 4, np.random.default_rng(1))
    assert abs(estimate.pf - TWO_WAYS.pf) < estimate.upper - estimate.lower < 0.3 * TWO_WAYS.pf
    assert event.contains(examples).mean() > 0.97
    assert np.mean(examples[5] > 3.99) == close(norm.sf(4) / TWO_WAYS.pf, 0.15)
    assert examples[5, examples[5] > 3.99].mean() == close(norm.pdf(4) / norm.sf(4), 0.01)


@pytest.mark.parametrize("g", [f"abs({TOTAL} - 3) - 0.1", f"max(3 - {TOTAL}, x6 - 1)"])
def test_directional_sampling_refuses_an_event_that_a_ray_can_leave(g):
    assert sample_directions(event_of(Problem(g, 6, 0)), 3.0, 1, np.random.default_rng(1)) is None


def test_a_rough_search_finds_every_design_point():
    points = find_design_points(event_of(TWO_WAYS), rough=True).points
    expected = [[0, 0, 0, 0, 0, 4], [4.2 / math.sqrt(5)] * 5 + [0]]
    assert np.array([point.u for point in points]) == pytest.approx(np.array(expected), abs=0.03)


def test_integration_covers_both_ways_to_fail():
    (row,) = probabilities(TWO_WAYS.case, "integration", tolerance=0.02)
    assert_bounded(row, TWO_WAYS.pf, 0.02)
