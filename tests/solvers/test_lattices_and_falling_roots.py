"""The quadrature and the root search behind the probabilities of many locations."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import ndtr

from cfcli.solvers.reliability.falling_roots import falling_roots
from cfcli.solvers.sampling import lattice
from cfcli.solvers.sampling.mixture_fitting import Region


@pytest.mark.parametrize("dimension", range(1, lattice.MOST_DIMENSIONS + 1))
def test_a_lattice_gives_a_normal_tail_within_its_bounds(dimension):
    """E[Φ(a · R − b)] is Φ(−b / √(1 + |a|²)). The first guess at its place is two units off."""
    slopes, rng = np.array([0.9, -0.6, 0.3])[:dimension], np.random.default_rng(1)
    truth = ndtr(-7 / np.sqrt(1 + slopes @ slopes))

    def function(points):
        return ndtr(slopes @ points - 7)

    guess = Region(slopes[None], np.ones(1), 1.0, np.empty((dimension, 0)))
    density = lattice.HeavyTails.fitted(function, guess, rng)
    levels = list(islice(lattice.refine(function, density, rng), 5))
    assert all(abs(value - truth) <= error + 1e-12 * truth for _, value, error in levels)
    assert levels[-1][2] < 5e-3 * truth


@pytest.mark.parametrize("slope", [0.0, 1.0, 30.0])
def test_roots_are_found_where_some_margins_level_out(slope):
    rng = np.random.default_rng(2)
    truths, is_level = rng.uniform(-3, 6, (5, 200)), rng.random((5, 200)) < 0.1
    asked = []

    def margin(places, lines):
        lines = np.arange(truths.size).reshape(truths.shape) if lines is None else lines
        assert (lines // 200 == lines[:, :1] // 200).all()
        asked.append(lines.size)
        gap = truths.take(lines) - places
        return np.where(is_level.take(lines), np.tanh(gap), gap)

    roots = falling_roots(margin, np.full(truths.shape, 2.0), np.full(5, slope))
    assert roots == pytest.approx(truths, abs=1e-4)
    assert sum(asked) < 5 * truths.size  # The straight margins do not wait for the others.
