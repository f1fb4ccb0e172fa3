"""Each way to write a distribution, against SciPy's, and correlations against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from support.helpers import close, lives_case, load, lognormal, probabilities

Z = np.array([-7.0, -3.0, -0.5, 0.0, 1.0, 4.0, 7.0])


def space(variables, correlations=()):
    case = lives_case([], [1000])
    case["variables"] |= variables
    return load(case | {"correlations": list(correlations)}).problem.space


def marginal(kind, **parameters):
    return space({"x": {"distribution": kind, **parameters}}).marginals["x"]


@pytest.mark.parametrize(
    ("kind", "parameters", "peer"),
    [
        ("normal", {"mean": "2 GPa", "std": "30 MPa"}, stats.norm(2000, 30)),
        ("normal", {"mean": -4, "cov": "10 %"}, stats.norm(-4, 0.4)),
        ("normal", {"mean": "212 degF", "std": "9 degF"}, stats.norm(373.15, 5)),
        ("lognormal", {"median": 3, "log_std": 0.4}, stats.lognorm(0.4, scale=3)),
        ("lognormal", {"median": 3, "log10_std": 1}, stats.lognorm(math.log(10), scale=3)),
        ("lognormal", {"log_mean": 0, "log_std": 1, "unit": "yr"}, stats.lognorm(1, scale=8766)),
        ("gumbel", {"location": "0 degC", "scale": "2 degC"}, stats.gumbel_r(273.15, 2)),
        ("weibull", {"shape": 2.5, "scale": "1 day"}, stats.weibull_min(2.5, scale=24)),
        ("gamma", {"mean": 6, "std": 3}, stats.gamma(4, scale=1.5)),
        ("exponential", {"mean": 5}, stats.expon(scale=5)),
        ("uniform", {"lower": "1 m", "upper": "3 m"}, stats.uniform(1000, 2000)),
        ("normal", {"mean": 1, "std": 2, "lower": -1, "upper": 4}, stats.truncnorm(-1, 1.5, 1, 2)),
        ("exponential", {"mean": 5, "lower": 100}, stats.expon(100, 5)),
    ],
)
def test_quantiles_match_scipy_in_both_tails(kind, parameters, peer):
    expected = np.where(Z < 0, peer.ppf(stats.norm.cdf(Z)), peer.isf(stats.norm.sf(Z)))
    law = marginal(kind, **parameters)
    assert law.from_normal(Z) == close(expected, 1e-9)
    assert law.mean == close(peer.mean(), 1e-9)


@pytest.mark.parametrize("kind", ["normal", "lognormal", "gumbel", "weibull", "gamma"])
@pytest.mark.parametrize("cov", [0.01, 0.3, 1.3])
def test_mean_and_cov_describe_the_variable_itself(kind, cov):
    z = np.linspace(-14, 14, 20_001)
    x, weights = marginal(kind, mean=50, cov=cov).from_normal(z), stats.norm.pdf(z) * (z[1] - z[0])
    assert weights @ x == close(50, 1e-8)
    assert math.sqrt(weights @ (x - 50) ** 2) == close(50 * cov, 1e-8)


@pytest.mark.parametrize(
    ("law", "pearson", "normal"),
    [
        (lognormal(0, 0.8), 0.5, math.log1p(0.5 * math.expm1(0.64)) / 0.64),
        (lognormal(0, 0.8), -0.3, math.log1p(-0.3 * math.expm1(0.64)) / 0.64),
        ({"distribution": "uniform", "lower": 0, "upper": 1}, 0.6, 2 * math.sin(math.pi * 0.1)),
        ({"distribution": "gumbel", "mean": 3, "std": 1}, 1, 1),
    ],
)
def test_pearson_correlation_is_converted(law, pearson, normal):
    joint = space({"a": law, "b": law}, [{"between": ["a", "b"], "rho": pearson}])
    assert joint.correlation[0, 1] == close(normal, 1e-8)


@pytest.mark.parametrize("method", ["integration", "form", "sorm"])
def test_a_correlation_of_one_is_one_variable(method):
    """Both damages are e^(−3 + 0.5 Z), and the corner is met at 0.3."""
    case = lives_case([lognormal(3, 0.5, "h")], [lognormal(3, 0.5)], correlations=[("T0", "N0", 1)])
    assert probabilities(case, method)[0]["pf"] == close(stats.norm.sf(6 + 2 * math.log(0.3)), 1e-6)


def test_an_alias_is_an_independent_copy_and_is_named_by_its_path():
    case = load("""
format: 1
model: damage_summation
correlations: [{between: [material.creep_life.levels.0.life, loading.period], rho: 0.5}]
material:
  creep_life:
    type: table
    levels: [{stress: 1 MPa, life: &a {distribution: normal, mean: 100 h, std: 1 h}}]
loading: {period: *a, blocks: [{type: hold, stress: 1 MPa, duration: 1 h}]}
analyses: {mean: {method: deterministic}}
""")
    assert case.problem.space.correlation == close(np.array([[1, 0.5], [0.5, 1]]), 1e-9)
