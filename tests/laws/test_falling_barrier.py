"""First passage to a falling barrier, on each of the grids that the strength of the noise picks."""

import numpy as np
import pytest
from scipy.stats import norm

from cfcli.laws.falling_barrier import FallingBarrier, passage_index

from support.passage_oracle import passage_on_a_grid


def probabilities(start, steepness, lead, exponent):
    barrier = FallingBarrier(*np.broadcast_arrays(np.array(start), steepness, lead, exponent))
    with np.errstate(all="ignore"):
        return norm.sf(passage_index(barrier, np.ones(len(start))))


def test_a_straight_barrier_has_the_inverse_gaussian_distribution():
    start = np.array([1e-3, 0.5, 3.0, 9.0])
    expected = norm.sf(start - 2) + np.exp(4 * start) * norm.sf(start + 2)
    assert probabilities(start, 2.0, 0.3, 1.0) == pytest.approx(expected, rel=1e-9)


def test_samples_of_weak_and_strong_noise_in_one_batch():
    start, steepness = [9.0, 4.0, 2.0, 0.8], np.array([7.0, 3.0, 2.0, 2.0])
    expected = [
        passage_on_a_grid(
            lambda t, a=a, k=k: a - k * ((0.1 + t) ** 1.3 - 0.1**1.3),
            lambda t, k=k: -1.3 * k * (0.1 + t) ** 0.3,
            1.0,
            1200,
        )
        for a, k in zip(start, steepness, strict=True)
    ]
    assert probabilities(start, steepness, 0.1, 1.3) == pytest.approx(expected, rel=2e-4)


def test_a_barrier_that_starts_very_low_is_met_sooner_than_a_level_one():
    start = np.geomspace(1e-6, 1e-2, 9)
    level = 2 * norm.sf(start)
    assert (probabilities(start, 3.0, 0.0, 1.1) >= level - 1e-12).all()
