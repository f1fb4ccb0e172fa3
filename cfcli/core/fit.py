"""What passes between a calibration and the methods that fit it.

A method works in coordinates: each parameter itself, or a transform of it in which the law is more
nearly linear. A point is one coordinate for each parameter.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from cfcli.core.problem import UnitScale
from cfcli.core.tables import Row, Solution
from cfcli.graph.arrays import Array, Mask, Real
from cfcli.probability.marginals import Marginal
from cfcli.probability.parameter_transforms import (
    LOG,
    JointTransform,
    ParameterTransform,
    ScatterFromZero,
    values_at,
)
from cfcli.probability.posterior_approximation import PosteriorApproximation
from cfcli.quick_dataclass import dataclass

# So many draws of equal weight give a 5% quantile to about 1% of the 90% interval, or better.
QUANTILE_DRAWS = 16_384


@dataclass(frozen=True, slots=True)
class Parameter:
    """A constant of a law, or of its scatter, that is to be fitted."""

    name: str
    unit: UnitScale
    transform: ParameterTransform
    lowest: float  # of its value, in internal units
    highest: float
    start: float | None  # likewise; None where nothing is known even of its size
    prior: Marginal | None = None
    is_scatter: bool = False

    @property
    def is_log(self) -> bool:
        """Whether its coordinate is its logarithm."""
        return self.transform == LOG

    @property
    def is_even(self) -> bool:
        """Whether its coordinate gives the same value with either sign, and zero at zero."""
        return isinstance(self.transform, ScatterFromZero)

    @property
    def is_joint(self) -> bool:
        """Whether its value follows from the coordinates of several parameters together."""
        return isinstance(self.transform, JointTransform)

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest coordinate that it can have."""
        return self.transform.limits(self.lowest, self.highest)

    def value(self, coordinate: Real) -> Real:
        """Return the value at this coordinate. The transform must be one without a partner."""
        assert self.transform.partner is None
        return self.transform.value(coordinate, 0.0)

    def coordinate(self, value: float) -> float:
        """Return the coordinate of this value, which is rough if the transform has a partner."""
        return self.transform.coordinate(value)


@dataclass(frozen=True, slots=True)
class Posterior:
    """What a method has found out about the parameters. All of it is in coordinates."""

    estimate: Array
    approximation: PosteriorApproximation  # the form that a law file stores
    draws: Array  # (draw, parameter)
    weights: Array  # of each draw
    normals: Array  # (parameter, point): evenly spread standard normals, for the approximation
    is_exact: bool  # The draws are of the true posterior, and not only of the approximation.

    def resampled(self) -> Array:
        """Return draws of equal weight, (draw, parameter), by systematic resampling."""
        places = (np.arange(QUANTILE_DRAWS) + 0.5) / QUANTILE_DRAWS * self.weights.sum()
        order = self.draws[:, -1].argsort()
        draws: Array = self.draws[order[np.searchsorted(np.cumsum(self.weights[order]), places)]]
        return draws


@dataclass(frozen=True, kw_only=True)
class Likelihood(Row):
    """The highest likelihood that a law can give its tests, and Akaike's criterion."""

    table = "likelihood"
    tests: int
    runouts: int
    parameters: int  # with those of the scatter
    log_likelihood: float  # of the logarithms of the lives or rates
    aic: float


class Fit(ABC):
    """A law with unknown parameters, and the tests that it is to be fitted to."""

    parameters: Sequence[Parameter]  # those of the scatter come last
    has_failed: Mask  # for each test; the others are run-outs
    rows: Sequence[int]  # for each test, its place in the data
    earlier: PosteriorApproximation | None  # an earlier fit, which is the prior of this one
    has_heats: bool  # Groups of its tests share an error, and the last scatter may be of that.

    def values(self, points: Array) -> Array:
        """Return the parameters' values at these points. Both are (point, parameter)."""
        with np.errstate(all="ignore"):
            return np.array(values_at([p.transform for p in self.parameters], points.T)).T

    @abstractmethod
    def residuals(self, points: Array) -> Array:
        """Return ln observed − ln predicted, (point, test), at points (point, parameter)."""

    @abstractmethod
    def log_likelihood(self, points: Array) -> Array:
        """Return ln of the likelihood at each point, up to a constant; −inf if it is impossible."""

    @property
    @abstractmethod
    def log_likelihood_constant(self) -> float:
        """What `log_likelihood` lacks of the log density of the responses' logarithms."""

    def likelihood(self, peak: Array) -> Likelihood:
        """Return the row that sums up the fit, given the peak of its likelihood."""
        value = float(self.log_likelihood(peak[None])[0]) + self.log_likelihood_constant
        return Likelihood(
            tests=self.has_failed.size,
            runouts=int((~self.has_failed).sum()),
            parameters=peak.size,
            log_likelihood=value,
            aic=2 * peak.size - 2 * value,
        )

    @abstractmethod
    def describe_levels(self) -> str:
        """Say at how many levels the tests failed, as a reason that they determine too little."""

    @abstractmethod
    def implausibility(self, point: Array, *, with_priors: bool) -> str:
        """Say why the law with these coordinates may not describe the metal; or return no text."""

    @abstractmethod
    def report(self, posterior: Posterior, method: str, warning: str) -> Solution:
        """Return the residuals, the predictions and the law file of a finished fit.

        `warning` is the method's reason to distrust the fit, or is empty.
        """


class FitComparison(ABC):
    """Several laws that are each to be fitted to the same tests, and then compared."""

    fits: Mapping[str, Fit]  # by the name of each candidate

    @abstractmethod
    def compare(self, solutions: Mapping[str, Solution]) -> Solution:
        """Return the solutions of all the fits as one, with their ranking."""
