"""A Gaussian process of one output of a program, fitted with scikit-learn.

The kernel is Matérn's, with one length for each input. A squared-exponential kernel is too sure
of itself near a kink, and stops the learning early.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, spans


class _Kernel(NamedTuple):
    """A kind of kernel to try. Its search never starts from an earlier fit, so that the same calls
    always give the same surrogate."""

    smoothness: float  # Matérn's ν
    first_length: float  # in standard deviations
    noises: tuple[float, float]  # the least and the most, as shares of the kernel's variance
    penalty: float = 0.0  # on its log-likelihood, for each point


# This little noise keeps the matrix positive definite, and allows for outputs of seven digits.
_ROUNDING = (1e-11, 1e-9)
_KERNELS = (
    _Kernel(2.5, 8.0, _ROUNDING),
    _Kernel(1.5, 4.0, _ROUNDING),  # for an output with a kink
    # This is for few digits, or a mesh that changes from call to call. Noise can explain a kink
    # away too, and no further call would then lessen the doubt, so it must fit clearly better.
    _Kernel(2.5, 8.0, (1e-9, 1e-2), penalty=0.5),
)
_LENGTHS = (0.3, 1e3)
_VARIANCES = (1e-2, 1e5)  # in units of the variance of the outputs seen
_MOST_FOR_THE_CONSTANTS = 200  # points; the search takes time as the cube of their number
_LARGEST_LOG = 300.0


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """What the calls so far say of one output. Points are scaled inputs, given as (n, input)."""

    regressor: Any | None  # None if all the calls gave the same value
    centre: float
    scale: float
    is_logarithmic: bool  # It describes the logarithm of the output.

    @classmethod
    def fitted(cls, points: Array, outputs: Array, *, may_take_log: bool) -> GaussianProcess:
        """Return the likeliest process: of the output, or perhaps of its logarithm."""
        if not points.shape[1] or not np.ptp(outputs):
            return cls(None, float(outputs[0]), 0.0, is_logarithmic=False)
        plain = cls._of(points, outputs, is_logarithmic=False)
        if not may_take_log or outputs.min() <= 0:
            return plain
        logs = np.log(outputs)
        of_logs = cls._of(points, logs, is_logarithmic=True)
        # The Jacobian of the logarithm makes the two likelihoods comparable.
        return of_logs if of_logs._log_likelihood - logs.sum() > plain._log_likelihood else plain

    @classmethod
    def _of(cls, points: Array, values: Array, *, is_logarithmic: bool) -> GaussianProcess:
        centre, scale = float(values.mean()), float(values.std())
        return cls(_regressor(points, (values - centre) / scale), centre, scale, is_logarithmic)

    @property
    def _log_likelihood(self) -> float:
        assert self.regressor is not None
        count = len(self.regressor.alpha_)
        return float(self.regressor.log_marginal_likelihood_value_) - count * math.log(self.scale)

    @cached_property
    def _whitening(self) -> Array:
        """The inverse of the Cholesky factor, since a product is faster than a triangular solve."""
        from scipy.linalg import solve_triangular

        assert self.regressor is not None
        factor = self.regressor.L_
        return solve_triangular(factor, np.eye(len(factor)), lower=True)

    @cached_property
    def _widening(self) -> float:
        """The factor by which predicting each call from the others shows its doubt to be low."""
        assert self.regressor is not None
        errors = self.regressor.alpha_**2 / np.square(self._whitening).sum(axis=0)
        return max(1.0, math.sqrt(errors.mean()))

    def mean(self, points: Array) -> Array:
        """Return the best estimate of the output."""
        return self.output(self.predicted(points, with_std=False)[0])

    def predicted(self, points: Array, *, with_std: bool = True) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of what it describes; see `output`."""
        mean, std = np.zeros(len(points)), np.zeros(len(points))
        if self.regressor is None:
            return mean + self.centre, std
        # The regressor's own `predict` spends a millisecond on checks, and is called very often.
        kernel, known = self.regressor.kernel_, self.regressor.X_train_
        for span in spans(len(points), len(known)):
            covariance = kernel(points[span], known)
            mean[span] = covariance @ self.regressor.alpha_
            if with_std:
                explained = np.square(covariance @ self._whitening.T).sum(axis=1)
                std[span] = np.sqrt(np.maximum(kernel.diag(points[span]) - explained, 0.0))
        return self.centre + self.scale * mean, self.scale * self._widening * std

    def output(self, value: Array) -> Array:
        """Return the output that belongs to a value of what it describes."""
        return np.exp(np.minimum(value, _LARGEST_LOG)) if self.is_logarithmic else value

    def covariance(self, points: Array) -> Array:
        """Return the covariance of its errors at the points, in a unit of its own."""
        if self.regressor is None:
            return np.zeros((len(points), len(points)))
        kernel = self.regressor.kernel_
        explained = kernel(points, self.regressor.X_train_) @ self._whitening.T
        covariance: Array = kernel(points) - explained @ explained.T
        return covariance


def _regressor(points: Array, values: Array) -> Any:
    """Return scikit-learn's regressor, with the kernel's constants at their likeliest values."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    some = np.unique(np.linspace(0, len(points) - 1, _MOST_FOR_THE_CONSTANTS).round().astype(int))
    tried = []
    for kind in _KERNELS:
        smooth = Matern(np.full(points.shape[1], kind.first_length), _LENGTHS, nu=kind.smoothness)
        noise = WhiteKernel(math.sqrt(math.prod(kind.noises)), kind.noises)
        kernel = ConstantKernel(kind.first_length, _VARIANCES) * (smooth + noise)
        regressor = GaussianProcessRegressor(kernel, alpha=0.0, optimizer=_search)
        with warnings.catch_warnings():
            # A constant at its bound is normal: an input that has no effect has no finite length.
            warnings.simplefilter("ignore", ConvergenceWarning)
            regressor.fit(points[some], values[some])
        tried.append(
            (regressor.log_marginal_likelihood_value_ - kind.penalty * len(some), regressor)
        )
    best = max(tried, key=lambda pair: pair[0])[1]
    if len(some) == len(points):
        return best
    return GaussianProcessRegressor(best.kernel_, alpha=0.0, optimizer=None).fit(points, values)


def _search(objective: Any, start: Array, bounds: Array) -> tuple[Array, float]:
    """Minimise only as finely as the likelihood can tell, which halves the time of a fit."""
    from scipy.optimize import minimize

    found = minimize(
        objective,
        start,
        method="L-BFGS-B",
        jac=True,
        bounds=bounds.tolist(),
        options={"ftol": 1e-4, "maxiter": 60},
    )
    return found.x, float(found.fun)
