"""An independent solution of first passage to a curved barrier."""

import math

import numpy as np
from scipy.stats import norm


def _density(x, variance):
    return np.exp(-x * x / (2 * variance)) / np.sqrt(2 * math.pi * variance)


def passage_on_a_grid(barrier, slope, end, steps=3000):
    """The second-kind Volterra equation of Buonocore et al., by the trapezoid rule in √t."""
    u = np.linspace(0, 1, steps + 1)[1:]
    t, weights = end * u**2, 2 * end * u / steps
    c, density = barrier(t), np.zeros(steps)
    for i in range(steps):
        kernel = (c[i] - c[:i]) / (t[i] - t[:i]) - slope(t[i])
        kernel *= _density(c[i] - c[:i], t[i] - t[:i])
        own = (c[i] / t[i] - slope(t[i])) * _density(c[i], t[i])
        density[i] = own - kernel @ (density[:i] * weights[:i])
    back = norm.cdf((c[-1] - c[:-1]) / np.sqrt(end - t[:-1]))
    total = density @ weights - density[-1] * weights[-1] / 2
    returned = (density * weights)[:-1] @ back + density[-1] * weights[-1] / 4
    return total if total > 0.01 else norm.sf(c[-1] / math.sqrt(end)) + returned
