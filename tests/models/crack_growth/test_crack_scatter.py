"""The random growth-rate process, against finely simulated paths."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from support.crack_cases import LIFE, RATE, crack, cycles
from support.helpers import analyse, close, probabilities


def paths(std, length, span, steps=2000, count=6000):
    """X at the middle of each step, from an exact autoregression."""
    keep = math.exp(-span / steps / length)
    noise = np.random.default_rng(1).standard_normal((count, steps))
    noise[:, 1:] *= math.sqrt(1 - keep**2)
    return np.exp(std * lfilter([1], [1, -keep], noise))


def sampled_life(process):
    result = analyse(crack(law={"process": process}), "monte_carlo", samples=10_000, seed=1)
    (row,) = (row for row in result["tables"]["statistics"] if row["output"] == "life")
    return row


def assert_alike(row, lives, mean=None):
    spread = lives.std()
    assert row["mean"] == pytest.approx(mean or lives.mean(), abs=0.05 * spread)
    assert row["std"] == close(spread, 0.05)
    expected = np.quantile(lives, [0.05, 0.95])
    assert [row["q05"], row["q95"]] == pytest.approx(expected, abs=0.15 * spread)


@pytest.mark.parametrize("length", [0.05, 2, 1e4])
@pytest.mark.verify_after(1)
def test_along_the_crack(length):
    edges = np.linspace(1, 25, 2001)
    lives = (1 / paths(0.4, length, 24)) @ (-2 * np.diff(edges**-0.5) / RATE)
    process = {"along": "crack_length", "log_std": 0.4, "correlation_length": f"{length} mm"}
    assert_alike(sampled_life(process), lives, LIFE * math.exp(0.4**2 / 2))


@pytest.mark.parametrize("length", [3e3, 1e5, 1e9])
@pytest.mark.verify_after(1)
def test_along_the_cycles(length):
    span = LIFE * (1.5 if length < 1e4 else 6)
    totals = np.cumsum(paths(0.4, length, span), axis=1) * span / 2000
    lives = np.array([np.interp(LIFE, total, span / 2000 * np.arange(1, 2001)) for total in totals])
    process = {"along": "cycles", "log_std": 0.4, "correlation_length": length}
    assert_alike(sampled_life(process), lives)


@pytest.mark.verify
def test_a_long_correlation_is_one_lognormal_factor_for_form():
    process = {"along": "cycles", "log10_std": 0.1, "correlation_length": 1e12, "cells": 8}
    (row,) = probabilities(
        crack(law={"process": process}, at=[LIFE / 2.5]), "form", limit_states=["failure"]
    )
    assert (row["beta"], row["status"]) == (close(10 * math.log10(2.5), 1e-3), "ok")


@pytest.mark.verify
@pytest.mark.parametrize("recurs", [False, True])
def test_many_mild_cycles_do_not_smooth_the_few_that_matter(recurs):
    """Ten bursts of severe cycles, so far apart that they are independent."""
    severe = LIFE / 10.8
    totals = sum(
        np.roll(paths(0.5, severe / 4, severe, steps=100, count=20_000), 7 * k, 0).mean(1)
        for k in range(10)
    )
    blocks = [cycles(0.1, count=1e7), cycles(count=severe)]
    law = {"process": {"along": "cycles", "log_std": 0.5, "correlation_length": severe / 4}}
    case = crack(*blocks * 10, law=law)
    if recurs:
        case = crack(*blocks, law=law, loading={"period": "1 h"}, at=["10 h"])
    (row,) = probabilities(case, "monte_carlo", samples=4000, seed=1, limit_states=["failure"])
    assert row["pf"] == pytest.approx((totals > 10.8).mean(), abs=0.025)
