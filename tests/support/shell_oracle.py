"""The containment by plain quadrature, and event by event. Times are in years."""

import math

import numpy as np
from scipy.stats import gumbel_r, norm


def lognormal_at(z, mean, cov):
    spread = math.sqrt(math.log1p(cov**2))
    return mean * np.exp(spread * z - spread**2 / 2)


def capacity(strength, thickness):
    """In kPa."""
    return 1e3 * strength * (2 * thickness / math.sqrt(3) + 15500 / 3000) / 16800


def gumbel(mean, std):
    scale = std * math.sqrt(6) / math.pi
    return gumbel_r(mean - np.euler_gamma * scale, scale)


def simulate(rate, ageing, ages, count, *, creep=None, corrosion=0.6):
    """The share of shells that has failed by each age, by way of failing. `creep` is (A, noise)."""
    rng = np.random.default_rng(1)
    strength, depth, start = (
        lognormal_at(rng.standard_normal(count), *law)
        for law in ((288.2, 0.07), (corrosion, 0.3), (10, 0.3))
    )
    exponent = np.maximum(rng.normal(0.7, 0.14, count), 0)
    scale, last = ageing / math.gamma(1.5), max(ages)
    top = rate + 2 * last / scale**2  # events are thinned from this rate
    age, worn = np.zeros(count), np.zeros(count)
    lives = {"pressure": np.full(count, np.inf), "creep": np.full(count, np.inf)}
    while (age := age + rng.exponential(1 / top, count)).min() < last:
        comes = rng.random(count) * top < rate + 2 * age / scale**2
        wall = 34.9 - depth * np.maximum(age - start, 0) ** exponent * (age > start)
        z = rng.standard_normal(count)
        pressure = gumbel(221.0333, 44.20666).isf(norm.sf(z))
        fails = {"pressure": (wall <= 0) | (pressure > capacity(strength, np.maximum(wall, 0)))}
        if creep:
            hot = gumbel(800, 30).isf(
                norm.sf(0.62 * z + math.sqrt(1 - 0.62**2) * rng.standard_normal(count))
            )
            stress, hours = np.maximum(pressure, 0) * 16.8 / np.maximum(wall, 1e-6), 2.0
            size = 4 / 3 * 5.7 * creep[0] * np.exp(-20000 / hot) * stress**4.7 / 550
            worn += (
                comes
                * size
                * (stress * hours + creep[1] * math.sqrt(hours) * rng.standard_normal(count))
            )
            fails["creep"] = (wall <= 0) | (worn >= 1 - 0.5**5.7)
        for name, failed in fails.items():
            lives[name] = np.minimum(lives[name], np.where(comes & failed, age, np.inf))
    lives["either"] = np.minimum(lives["pressure"], lives["creep"])
    return {name: np.array([(life <= age).mean() for age in ages]) for name, life in lives.items()}
