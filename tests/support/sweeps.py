"""Seeded random loadings and envelopes, each with its independently computed probability."""

import numpy as np
from scipy import stats

from support.helpers import lives_case, lognormal
from support.oracles import lognormal_sums, random_shape, two_independent, two_lognormal


def _log_damages(rng, shape, creep_std, fatigue_std):
    """Median ln C and ln F, between about 0 and 9 standard deviations inside the envelope."""
    if shape.corners and rng.random() < 0.5:
        creep = rng.choice(shape.corners) * np.exp(rng.normal(0, 0.3))
    else:
        creep = np.exp(rng.uniform(-4, 0))
    creep = min(creep, 0.97)
    beta, angle = rng.uniform(-0.5, 9.5), rng.uniform(0.1, 1.47)
    return (
        np.log(creep) - beta * np.cos(angle) * creep_std,
        np.log(shape.height(creep)) - beta * np.sin(angle) * fatigue_std,
    )


def two_lives(seed):
    rng = np.random.default_rng([1, seed])
    shape, stds = random_shape(rng), rng.uniform(0.1, 1.0, 2)
    rho = rng.choice([0, rng.uniform(-0.95, 0.95)])
    creep, fatigue = _log_damages(rng, shape, *stds)
    case = lives_case(
        [lognormal(-creep, stds[0], "h")],
        [lognormal(-fatigue, stds[1])],
        shape.definition,
        correlations=[("T0", "N0", rho)],
    )
    return case, two_lognormal(shape, (creep, stds[0]), (fatigue, stds[1]), rho)


def many_lives(seed):
    """Three to six lognormal lives, correlated within creep and within fatigue."""
    rng = np.random.default_rng([2, seed])
    shape = random_shape(rng)
    sizes = [(3, 3), (3, 3), (2, 2), (1, 3), (2, 1)][rng.integers(5)]
    stds = [rng.uniform(0.15, 0.7, n) for n in sizes]
    totals = _log_damages(rng, shape, stds[0].max(), stds[1].max())
    lives, groups, correlations = [], [], []
    for letter, n, std, total in zip("TN", sizes, stds, totals, strict=True):
        rho = rng.choice([0, 0.5, 0.75])
        matrix = rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        means = total + np.log(rng.dirichlet(np.ones(n)))
        usage, unit = (1 / n, "h") if letter == "T" else (1, None)
        lives.append(
            [lognormal(np.log(usage) - m, s, unit) for m, s in zip(means, std, strict=True)]
        )
        groups.append((means, matrix * np.outer(std, std)))
        pairs = [(i, j) for i in range(n) for j in range(i)]
        correlations += [(f"{letter}{i}", f"{letter}{j}", matrix[i, j]) for i, j in pairs]
    case = lives_case(*lives, shape.definition, correlations=correlations)
    return case, lognormal_sums(shape, *groups)


def _other_life(rng, unit):
    mean, cov = float(np.exp(rng.uniform(1.5, 5))), float(rng.uniform(0.1, 0.35))
    moments = {"mean": f"{mean!r} {unit}", "cov": cov}
    kind = rng.integers(4)
    if kind == 0:
        law = {"distribution": "weibull", "shape": 1.2 / cov, "scale": f"{mean!r} {unit}"}
        return law, stats.weibull_min(1.2 / cov, scale=mean)
    if kind == 1:
        return {"distribution": "gamma", **moments}, stats.gamma(cov**-2, scale=mean * cov**2)
    if kind == 2:
        law = {"distribution": "normal", **moments, "lower": f"0 {unit}"}
        return law, stats.truncnorm(-1 / cov, np.inf, mean, cov * mean)
    return lognormal(np.log(mean), 2 * cov, unit), stats.lognorm(2 * cov, scale=mean)


def other_lives(seed):
    """Two independent lives that are Weibull, gamma, truncated normal or lognormal."""
    rng = np.random.default_rng([3, seed])
    shape = random_shape(rng)
    (creep, rupture), (fatigue, cycles) = _other_life(rng, "h"), _other_life(rng, "cycles")
    return lives_case([creep], [fatigue], shape.definition), two_independent(
        shape, rupture, cycles, 1
    )
