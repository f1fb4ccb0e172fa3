"""Piecewise-linear interpolation whose argument and tabulated values may both be random."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from cfcli.graph.arrays import Real, is_fixed

# A unit conversion may miss a tabulated point by this share of the interval.
_ROUNDING = 1e-10


def weights(x: Real, knots: Sequence[float]) -> dict[int, Real]:
    """The weight of each knot that counts at x. The end intervals extend beyond the knots."""
    if len(knots) == 1:
        return {0: 1.0}
    last = len(knots) - 2
    if is_fixed(x):
        left = min(max(int(np.searchsorted(knots, x)) - 1, 0), last)
        share = (x - knots[left]) / (knots[left + 1] - knots[left])
        share = round(share) if abs(share - np.round(share)) < _ROUNDING else share
        return {i: w for i, w in ((left, 1.0 - share), (left + 1, share)) if w != 0}
    ramps = [1.0]
    for i, (low, high) in enumerate(pairwise(knots)):
        ramp = (x - low) / (high - low)
        ramp = np.maximum(ramp, 0.0) if i > 0 else ramp
        ramps.append(np.minimum(ramp, 1.0) if i < last else ramp)
    return {i: before - after for i, (before, after) in enumerate(pairwise([*ramps, 0.0]))}


def interpolate(x: Real, knots: Sequence[float], value: Callable[[int], Real]) -> Real:
    """Only the values that count are asked for, so an unused random one adds no dimension."""
    return sum(weight * value(i) for i, weight in weights(x, knots).items())
