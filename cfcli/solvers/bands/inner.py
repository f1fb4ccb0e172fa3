"""What the outer level needs of a way to the conditional probabilities."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from cfcli.graph.arrays import FURTHEST_NORMAL, Array

ALL_BUT_CERTAIN = FURTHEST_NORMAL - 1e-3  # An index beyond this stands for a certain outcome.


class InnerSolver(ABC):
    """Gives two reliability indices at each outer point, as (2, n).

    The first is that of failing by the age, among the parts that have survived. The second is that
    of not having survived. Both stop at ±FURTHEST_NORMAL, which stands for a certain outcome.
    """

    nanoseconds = 0.0  # roughly what it has spent; this sets budgets, so it must not be measured
    evaluations = 0
    is_costly = False
    noise = 0.0  # of a rough index from one point to the next
    finest = 0  # the highest level of `rough`

    def count(self, evaluations: int, cost: float) -> None:
        """Note some evaluations of the model, each of about so many nanoseconds."""
        self.evaluations += evaluations
        self.nanoseconds += evaluations * cost

    @abstractmethod
    def rough(self, points: Array, level: int) -> Array:
        """Return indices whose error changes smoothly with the point, and falls with the level."""

    @abstractmethod
    def precise(self, points: Array, level: int, rng: np.random.Generator) -> Array:
        """Return indices whose errors are independent, and fall with the level."""


def index_of(failed: Array, safe: Array) -> Array:
    """Return the reliability index from the smaller of a probability and its complement."""
    from scipy.special import ndtri

    index = np.where(failed < safe, -ndtri(np.clip(failed, 0, 1)), ndtri(np.clip(safe, 0, 1)))
    return np.clip(index, -FURTHEST_NORMAL, FURTHEST_NORMAL)
