"""Zhurkov's life, t0 exp((U0 − γ stress) / kT). All is in logarithms."""

import math

import numpy as np

from cfcli.graph.arrays import Array, Real


def lethargy_exponent(c: Real, test: str) -> Real:
    """x = γ stress / kT of a test that broke, where c = U0 / kT − ln(time / t0).

    A ramp from zero has (e^x − 1) / x = e^c. The paper takes one Newton step of that.
    """
    if test == "held":
        return c
    if test == "one_step":
        return c + np.log(c) / (1 - 1 / c)
    x = c + np.log(1 + c) + 0.0
    for _ in range(6):
        rest = 1 - np.exp(-x)
        x = x - (x + np.log(rest / x) - c) / (1 / rest - 1 / x)
    return x


def log_swing(x: Real, form: str) -> Real:
    """ln of the mean of exp(x cos), which is I0(x); or of its asymptote, or of an upper bound."""
    from scipy.special import i0e

    x = np.abs(x)
    if form == "asymptotic":
        return np.where(x > 0, x - np.log(2 * math.pi * x) / 2, 0.0)
    return x + (np.log(i0e(2 * x)) / 2 if form == "bound" else np.log(i0e(x)))


def log_mean(logs: Array, axis: int) -> Array:
    top = logs.max(axis=axis)
    mean: Array = top + np.log(np.exp(logs - np.expand_dims(top, axis)).mean(axis=axis))
    return mean
