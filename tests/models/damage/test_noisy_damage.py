"""Noisy damage against the closed forms of Bhattacharya and Ellingwood (1998), chapter 5."""

import math

import pytest
from scipy.stats import invgauss, norm

from support.damage_cases import noisy_316
from support.helpers import analyse, close, shipped


def test_simulated_lives_are_inverse_gaussian():
    result = analyse(noisy_316(), "sde", samples=200_000, seed=2, step="400 h")
    shape = 839.784**2 / (300 / 199) ** 2
    exact = invgauss(839.784 / shape, scale=shape)
    for row in (row for row in result["tables"]["distribution"] if row["output"] == "life"):
        p = row["probability"]
        assert exact.cdf(row["value"]) == pytest.approx(p, abs=3.5 * math.sqrt(p * (1 - p) / 2e5))


def test_fatigue_damage_that_often_falls_is_doubted():
    tables = analyse(shipped("fatigue_damage"), "form", at=[1037], criterion="exceedance")["tables"]
    (row,) = tables["negative_increment"]
    assert (0.36 < row["probability"] < 0.5, row["status"]) == (True, "warning")


@pytest.mark.verify
def test_the_mean_and_variance_of_damage_along_age():
    """Equations 5.69 and 5.70."""
    r, c = 1 + 1 / 5.5, 0.75 * 435 / 680
    q = c + (0.2**r - 0.016**r) / r
    std = 20 / 680 * math.sqrt(0.2 - 0.016) / q
    for method, options, error in [("integration", {}, 2e-3), ("sde", {"samples": 100_000}, 0.01)]:
        rows = analyse(shipped("ductile_damage", at=[0.2]), method, seed=1, **options)["tables"][
            "statistics"
        ]
        assert rows[0]["mean"] == pytest.approx(1 - c / q, abs=error * std)
        assert rows[0]["std"] == close(std, error)
        assert rows[0]["q95"] == pytest.approx(
            1 - c / q + norm.ppf(0.95) * std, abs=3 * error * std
        )
