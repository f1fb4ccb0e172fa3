import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_bounded,
    assert_estimates,
    close,
    errors,
    load,
    probabilities,
)
from support.record_oracle import DAY, header, larson_miller, only, written


def scattered(loading, length, at="8 yr", **options):
    case = header(loading, "creep_life", at=[at])
    del case["material"]["creep_life"]["factor"]
    case["material"]["creep_scatter"] = {"log_std": 0.5, "correlation_length": length, **options}
    return case


RECORD = written(only(DAY, "time", "stress", "temperature"), repeat=True)


def test_a_long_correlation_length_gives_the_common_factor():
    case = header(written(DAY, repeat=True))
    common = probabilities(case, "integration")
    for law, std, length in [("creep", 0.5, "1e5 MPa"), ("fatigue", 0.4, "1000 %")]:
        del case["material"][f"{law}_life"]["factor"]
        case["material"][f"{law}_scatter"] = {"log_std": std, "correlation_length": length}
    assert len(load(case).problem.space.names) == 2
    for row, expected in zip(probabilities(case, "integration"), common, strict=True):
        assert row["pf"] == close(expected["pf"], 1e-5)


@pytest.mark.parametrize(
    ("kernel", "length", "rho"),
    [("gaussian", 20, np.exp(-0.25)), ("exponential", 20, np.exp(-0.5)), ("gaussian", 0.1, 0.0)],
)
def test_two_levels_have_the_stated_correlation(kernel, length, rho):
    blocks = [{"type": "hold", "stress": f"{s} MPa", "duration": "1 h"} for s in (100, 110)]
    case = scattered(
        {"period": "2 h", "temperature": "880 K", "blocks": blocks}, f"{length} MPa", kernel=kernel
    )
    a, b = (4 * 8766 * larson_miller(s, 880) for s in (100, 110))

    def given(z):
        room = 1 - a * np.exp(0.5 * z)
        return norm.pdf(z) * norm.sf((np.log(room / b) / 0.5 - rho * z) / np.sqrt(1 - rho**2))

    edge = -np.log(a) / 0.5
    truth = norm.sf(edge) + quad(given, -9, edge, epsabs=0, epsrel=1e-9)[0]
    assert_bounded(probabilities(case, "integration", tolerance=1e-4)[0], truth, 1e-4)


@pytest.mark.verify
def test_a_record_against_a_simulation_of_the_whole_process():
    time = np.linspace(0, 24, 48_001)[:-1] + 2.5e-4
    stress, heat = (np.interp(time, DAY["time"], DAY[role]) for role in ("stress", "temperature"))
    grid = np.arange(121.0)
    shares = np.bincount(np.round(stress).astype(int), larson_miller(stress, heat) * 5e-4)
    values, axes = np.linalg.eigh(np.exp(-(((grid[:, None] - grid) / 25) ** 2)))
    fields = (
        axes[:, -25:]
        * np.sqrt(values[-25:].clip(0))
        @ np.random.default_rng(5).normal(size=(25, 200_000))
    )
    truth = np.mean(12 * 8766 / 24 * shares @ np.exp(0.5 * fields) >= 1)
    case = scattered(RECORD, "25 MPa", "12 yr")
    analysis = analyse(case, "auto")
    assert_estimates(analysis["tables"]["probability"], [truth], bias=4 / np.sqrt(truth * 200_000))
    assert any("truncation error" in note for note in analysis["notes"])
    assert len(load(case).problem.space.names) <= 12
    common = norm.sf(brentq(lambda z: 12 * 8766 / 24 * shares.sum() * np.exp(0.5 * z) - 1, -9, 9))
    assert truth < 0.9 * common  # or this test would show nothing


def test_a_coarse_truncation_is_a_warning():
    analysis = analyse(scattered(RECORD, "5 MPa", max_variables=3), "form")
    assert analysis["status"] == "warning"
    assert "truncation error" in " ".join(analysis["notes"])


def test_the_length_has_the_unit_of_the_load():
    assert "correlation_length has no unit" in errors(scattered(RECORD, 25))[0].headline
