"""An independent oracle for a crack with one size, by quadrature on a very fine grid of depths.

Under one block the growth rate depends on the depth alone. So the amount of that block which takes
the crack to each depth is a plain integral, and a loading is followed by looking its blocks up in
those tables, one after another. Nothing here chooses a step, so nothing can step over a peak.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml


def fault(name):
    """Return one of the small cases in faults/numbers."""
    path = Path(__file__).parents[1] / "faults" / "numbers" / f"{name}.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def grid_around(start, limit, centre, width, points=20_001):
    """Return depths from the start to the limit, which are much closer around one feature."""
    near = centre + width * np.linspace(-8, 8, points // 160 * 160 + 1)
    return np.union1d(np.geomspace(start, limit, points), near[(near > start) & (near < limit)])


def _rises_through_zero(depths, values):
    """Return the depths at which the values, linear between the points, become positive."""
    i = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    return depths[i] + (depths[i + 1] - depths[i]) * values[i] / (values[i] - values[i + 1])


def _next(found, depth):
    index = np.searchsorted(found, depth - 1e-12)
    return found[index] if index < found.size else math.inf


@dataclass
class TabulatedBlock:
    """One block, tabulated on a grid of depths."""

    depths: np.ndarray
    rates: np.ndarray  # the growth per unit of amount, without a threshold
    overload: np.ndarray  # positive where the part fails
    shortfall: np.ndarray  # positive where the crack is below the threshold
    amount: float = math.inf

    def __post_init__(self):
        steps = np.diff(self.depths) * (1 / self.rates[1:] + 1 / self.rates[:-1]) / 2
        self._elapsed = np.append(0.0, steps.cumsum())
        self._stops = _rises_through_zero(self.depths, self.shortfall)
        self._failures = _rises_through_zero(self.depths, self.overload)

    def follow(self, depth):
        """Return the depth after this block, and the amount done at failure, or None."""
        if np.interp(depth, self.depths, self.overload) >= 0:
            return depth, 0.0
        if np.interp(depth, self.depths, self.shortfall) >= 0:
            return depth, None
        end, stop = min(_next(self._failures, depth), self.depths[-1]), _next(self._stops, depth)
        before, at_most = np.interp([depth, min(end, stop)], self.depths, self._elapsed)
        if at_most - before > self.amount:
            return np.interp(before + self.amount, self._elapsed, self.depths), None
        return (max(stop, depth), None) if stop < end else (end, at_most - before)


def life_in_periods(blocks, spans, most_periods):
    """Return the life and the last depth. `spans` gives the age per unit of each block."""
    depth, age = blocks[0].depths[0], 0.0
    for _ in range(most_periods):
        before = depth
        for block, span in zip(blocks, spans, strict=True):
            depth, done = block.follow(depth)
            if done is not None:
                return age + span * done, depth
            age += span * block.amount
        if depth == before:
            break
    return math.inf, depth
