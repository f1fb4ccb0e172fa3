"""Failure probabilities computed without cfcli, and by another route than it takes.

They condition on creep damage C and ask whether fatigue damage exceeds the envelope's height
h(C). No design point, normalised damage or random number is involved.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp, ndtr
from scipy.stats import norm


@dataclass
class Shape:
    """An envelope, as a case writes it and as a curve."""

    definition: dict
    height: object
    corners: tuple = ()


def polyline(points):
    creep, fatigue = np.array([(0, 1), *points, (1, 0)], float).T
    listed = [{"creep": float(c), "fatigue": float(f)} for c, f in points]
    if len(points) > 1:
        definition = {"type": "piecewise_linear", "points": listed}
    else:
        definition = {"type": "bilinear", **listed[0]} if points else {"type": "linear"}
    return Shape(definition, lambda c: np.interp(c, creep, fatigue), tuple(creep[1:-1]))


def power_law(exponent):
    definition = {"type": "power_law", "exponent": float(exponent)}
    return Shape(definition, lambda c: np.maximum(1 - c**exponent, 0) ** (1 / exponent))


def random_shape(rng):
    kind = rng.integers(6)
    if kind == 0:
        return power_law(np.exp(rng.uniform(np.log(0.3), np.log(4))))
    if kind == 1:
        n = rng.integers(2, 5)
        creep, fatigue = np.sort(rng.uniform(0.02, 0.95, (2, n)))
        return polyline(list(zip(creep, fatigue[::-1], strict=True)))
    if kind == 2:
        return polyline([[(0.3, 0.3), (0.1, 0.1), (0.01, 0.1)][rng.integers(3)]])
    if kind == 3:
        return polyline([tuple(rng.uniform(0.02, 0.98, 2))])
    return polyline([tuple(rng.uniform(0.05, 0.5, 2))])


def _log_creep_nodes(shape, lowest, width):
    """Gauss-Legendre nodes in ln C up to 0, on panels that end at corners and crowd towards 0."""
    edges = np.concatenate(
        [np.arange(lowest, 0, width), np.log(shape.corners), -np.geomspace(1e-14, 1, 120), [0]]
    )
    edges = np.unique(edges[edges >= lowest])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _log_height(shape, log_creep):
    return np.log(np.maximum(shape.height(np.exp(log_creep)), 1e-300))


def two_lognormal(shape, creep, fatigue, rho=0.0):
    """ln C and ln F are normal, each given as (mean, std), with correlation rho."""
    x, weights = _log_creep_nodes(shape, min(creep[0], 0) - 14 * creep[1], 0.002)
    z = (x - creep[0]) / creep[1]
    mean, std = fatigue[0] + rho * fatigue[1] * z, fatigue[1] * np.sqrt(1 - rho**2)
    beyond = ndtr((mean - _log_height(shape, x)) / std)
    return float(ndtr(creep[0] / creep[1]) + weights @ (norm.pdf(z) / creep[1] * beyond))


def two_independent(shape, rupture, cycles, age):
    """Lives as SciPy distributions, with C = age / T and F = age / N."""
    x, weights = _log_creep_nodes(shape, -25, 0.002)
    life = age / np.exp(x)
    beyond = cycles.cdf(age / np.exp(_log_height(shape, x)).clip(1e-20))
    return float(rupture.cdf(age) + weights @ (rupture.pdf(life) * life * beyond))


def _lognormal_sum(means, covariance):
    """ln Σ exp(X), X normal, as a weighted grid of normals that all have one standard deviation."""
    ones = np.ones(len(means))
    std = (ones @ np.linalg.solve(covariance, ones)) ** -0.5
    variances, axes = np.linalg.eigh(covariance - std**2)
    step = min(0.3, 0.8 * std / np.sqrt(max(variances[-1], 1e-12)))
    grid = np.array(list(product(np.arange(-12, 12, step), repeat=len(means) - 1)))
    grid = grid[(grid**2).sum(axis=1) < 150]
    rest = grid @ (axes[:, 1:] * np.sqrt(variances[1:].clip(0))).T
    return logsumexp(means + rest, axis=1), (step * norm.pdf(grid)).prod(axis=1), std


def lognormal_sums(shape, creep, fatigue):
    """C and F are independent sums of up to three lognormals, each as (log means, covariance)."""
    c_means, c_weights, c_std = _lognormal_sum(*creep)
    f_means, f_weights, f_std = _lognormal_sum(*fatigue)
    lowest = min(creep[0].max(), 0) - 9 * np.sqrt(creep[1].max())
    total = c_weights @ ndtr(c_means / c_std)
    nodes, weights = _log_creep_nodes(shape, lowest, 0.05)
    for x, weight, height in zip(nodes, weights, _log_height(shape, nodes), strict=True):
        density = c_weights @ np.exp(-(((x - c_means) / c_std) ** 2) / 2) / np.sqrt(2 * np.pi)
        total += weight * density / c_std * (f_weights @ ndtr((f_means - height) / f_std))
    return float(total)
