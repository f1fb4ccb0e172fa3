"""The bounds on a union of partly correlated locations, against quadrature, over many seeds."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import norm

from support.helpers import probabilities

CREEP, FATIGUE, CREEP_STD, FATIGUE_STD = 0.1, 0.12, 0.5, 0.4


def welds(factors, corner, rho):
    def law(formula, log_std):
        scatter = {"distribution": "lognormal", "median": 1, "log_std": log_std}
        return {"type": "formula", "formula": formula, "factor": scatter}

    hold = {"type": "hold", "stress": "100 MPa", "duration": f"{1e5 * CREEP} h"}
    cycles = {"type": "cycles", "strain_range": 0.005, "count": 1e4 * FATIGUE}
    entries = [{"name": f"weld {i}", "stress_factor": k} for i, k in enumerate(factors.tolist())]
    return {
        "format": 1,
        "model": "damage_summation",
        "material": {
            "envelope": {"type": "bilinear", "creep": corner, "fatigue": corner},
            "creep_life": law("1e5 h * (stress / 100 MPa) ** -5", CREEP_STD),
            "fatigue_life": law("1e4 * (strain_range / 0.005) ** -2", FATIGUE_STD),
        },
        "loading": {"blocks": [hold, cycles]},
        "locations": {"scatter": rho, "list": entries},
    }


def by_quadrature(factors, corner, rho):
    """Given the shared normals and its own for fatigue, a weld's creep has a normal tail."""
    shared, own = np.linspace(-6, 9, 121), np.linspace(-7, 8, 301)
    sound = np.ones((shared.size, shared.size))
    for k in factors:
        normal = np.sqrt(rho) * shared[:, None] + np.sqrt(1 - rho) * own
        fatigue = FATIGUE * k**2 * np.exp(FATIGUE_STD * normal)
        limit = np.interp(fatigue, [0, corner, 1], [1, corner, 1e-300])
        needed = np.log(limit / (CREEP * k**5)) / CREEP_STD
        tails = ndtr((np.sqrt(rho) * shared[:, None, None] - needed) / np.sqrt(1 - rho))
        sound *= 1 - np.trapezoid(tails * norm.pdf(own), own)
    return np.trapezoid(
        np.trapezoid((1 - sound) * norm.pdf(shared), shared) * norm.pdf(shared), shared
    )


@pytest.mark.verify
@pytest.mark.parametrize("corner", [0.3, 0.9])  # one design point at the corner, and two apart
@pytest.mark.parametrize(("count", "rho"), [(3, 0.2), (3, 0.95), (30, 0.6), (30, 0.9)])
def test_the_bounds_hold(count, rho, corner):
    factors = np.linspace(0.85, 1.05, count)
    case, truth = welds(factors, corner, rho), by_quadrature(factors, corner, rho)
    options = {"limit_states": ["failure"], "tolerance": 0.01}
    rows = [probabilities(case, "integration", seed=seed, **options)[0] for seed in range(16)]
    assert {row["status"] for row in rows} == {"ok"}
    assert sum(row["lower"] <= truth <= row["upper"] for row in rows) >= 15
    assert np.mean([row["pf"] for row in rows]) == pytest.approx(truth, rel=2e-3)
