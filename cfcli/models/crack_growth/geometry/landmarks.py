"""Find the depths at which a tabulated solution has a peak or a dip."""

from __future__ import annotations

import numpy as np

from cfcli.graph.arrays import Array

_ROUNDING = 1e-12  # A relative change below this is no change.
# The stepper samples the depth at least this closely, in its logarithm, and sees any wider bump.
_NARROW = 0.3
# A bump's relative height times its relative width, from which it could move a life by 1e-4.
_NOTABLE_AREA = 3e-5


def landmarks_of_intensity(depths: Array, intensities: Array) -> list[float]:
    """Return the landmarks of K, where K / √depth is linear between the rows of the table."""
    shapes = intensities / np.sqrt(depths)
    slopes = np.diff(shapes) / np.diff(depths)
    with np.errstate(all="ignore"):
        stationary = (depths[:-1] - shapes[:-1] / slopes) / 3
    between = stationary[(stationary > depths[:-1]) & (stationary < depths[1:])]
    # The shape is held beyond the table, so K may also turn at its first and its last row.
    points = np.union1d([depths[0] / 2, *depths, 2 * depths[-1]], between)
    turns = _turning_points(points, np.interp(points, depths, shapes) * np.sqrt(points))
    return [*turns, *_narrow_bumps(depths, shapes)]


def landmarks_of_stress(depths: Array, stresses: Array) -> list[float]:
    """Return the landmarks of a reference stress that is linear between the rows of the table."""
    return [*_turning_points(depths, stresses), *_narrow_bumps(depths, stresses)]


def _turning_points(depths: Array, values: Array) -> Array:
    """Return the depths at which the values begin or cease to fall."""
    falls = np.diff(values) < -_ROUNDING * np.abs(values[1:])
    turns: Array = depths[1:-1][falls[:-1] != falls[1:]]
    return turns


def _narrow_bumps(depths: Array, values: Array) -> Array:
    """Return the rows that stand out from close neighbours, even if the values go on rising."""
    share = (depths[1:-1] - depths[:-2]) / (depths[2:] - depths[:-2])
    heights = values[1:-1] - (values[:-2] + share * (values[2:] - values[:-2]))
    gaps = np.diff(np.log(depths))
    width = np.minimum(gaps[:-1], gaps[1:])
    reverses = heights[:-1] * heights[1:] < 0
    stands_out = np.append(reverses, False) | np.append(False, reverses)
    is_notable = np.abs(heights) * width > _NOTABLE_AREA * np.abs(values[1:-1])
    bumps: Array = depths[1:-1][stands_out[: heights.size] & is_notable & (width < _NARROW / 2)]
    return bumps
