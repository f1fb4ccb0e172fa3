"""What passes between a calibration and the methods that fit it.

A method works in coordinates: each parameter itself, or what makes the law more nearly linear.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfcli.core.event import Mask
from cfcli.core.problem import Scale
from cfcli.core.tables import Solution
from cfcli.graph.arrays import Array
from cfcli.probability.marginals import Marginal
from cfcli.probability.posterior_approximation import (
    ParameterTransform,
    PosteriorApproximation,
    values_at,
)


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    unit: Scale
    transform: ParameterTransform
    lowest: float  # of its value
    highest: float
    start: float | None  # likewise; None where nothing is known even of its size
    prior: Marginal | None = None
    is_scatter: bool = False

    @property
    def is_log(self) -> bool:
        return self.transform == "log"

    def value(self, coordinate: Array) -> Array:
        """Of one that has a prior, and so no chart that involves another."""
        return np.exp(coordinate) if self.is_log else coordinate

    def coordinate(self, value: float) -> float:
        """Roughly, for an intercept."""
        if self.transform in ("log", "intercept"):
            return float(np.log(value)) * (1.0 if self.is_log else 10.0)
        return -1 / value if self.transform == "slope" else value


@dataclass(frozen=True, slots=True)
class Posterior:
    estimate: Array
    belief: PosteriorApproximation
    draws: Array  # (draw, parameter)
    weights: Array
    normals: Array  # even points, for the belief
    is_exact: bool  # the draws are of the true posterior, and not only of the belief

    def even(self, count: int) -> Array:
        """Draws of equal weight."""
        places = (np.arange(count) + 0.5) / count * self.weights.sum()
        order = self.draws[:, -1].argsort()
        draws: Array = self.draws[order[np.searchsorted(np.cumsum(self.weights[order]), places)]]
        return draws


class Fit(ABC):
    parameters: Sequence[Parameter]  # those of the scatter come last
    has_failed: Mask  # for each test
    rows: Sequence[int]  # likewise, its place in the data
    earlier: PosteriorApproximation | None  # from an earlier fit

    def values(self, points: Array) -> Array:
        """The parameters at coordinates (point, parameter)."""
        with np.errstate(all="ignore"):
            return np.array(values_at([p.transform for p in self.parameters], points.T)).T

    @abstractmethod
    def residuals(self, points: Array) -> Array:
        """ln observed − ln predicted, (point, test), at coordinates (point, parameter)."""

    @abstractmethod
    def log_likelihood(self, points: Array) -> Array: ...

    @abstractmethod
    def sameness(self) -> str:
        """What the tests have in common, as a likely reason that they determine too little."""

    @abstractmethod
    def implausibility(self, point: Array) -> str:
        """Say why no metal would follow the law with these coordinates; or return no text."""

    @abstractmethod
    def report(self, posterior: Posterior, method: str, doubt: str) -> Solution:
        """The residuals, the predictions and the fitted law."""
