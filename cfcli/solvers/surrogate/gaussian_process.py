"""A Gaussian process of one output of a program, fitted with scikit-learn.

The kernel is Matérn's, with one length for each input. A squared-exponential kernel is too sure
of itself near a kink, and stops the learning early.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, spans
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.surrogate.scaling import InputScaling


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
    """What the calls so far say of one output. Inputs are given as (input, n)."""

    regressor: Any | None  # None if all the calls gave the same value
    scaling: InputScaling
    is_logarithmic: bool  # It describes the logarithm of the output.
    centre: float
    scale: float
    score: float = 0.0  # the log-likelihood of the outputs, less the kernel's penalty

    @classmethod
    def fitted(
        cls, scalings: Sequence[InputScaling], inputs: Array, outputs: Array, *, may_take_log: bool
    ) -> GaussianProcess:
        """Return the likeliest process. The scales are chosen first, and then the kernel."""
        if not scalings[0].varies.any() or not np.ptp(outputs):
            return cls(None, scalings[0], False, float(outputs[0]), 0.0)
        some = np.unique(np.linspace(0, outputs.size - 1, _MOST_FOR_THE_CONSTANTS).astype(int))
        tried, score = partial(cls._of, inputs[:, some], outputs[some]), attrgetter("score")
        logs = [False, True] if may_take_log and outputs.min() > 0 else [False]
        first = max((tried(each, log, _KERNELS[0]) for each in scalings for log in logs), key=score)
        others = (tried(first.scaling, first.is_logarithmic, kind) for kind in _KERNELS[1:])
        best = max([first, *others], key=score)
        return best if some.size == outputs.size else best._conditioned(inputs, outputs)

    @classmethod
    def _of(
        cls, inputs: Array, outputs: Array, scaling: InputScaling, log: bool, kind: _Kernel
    ) -> GaussianProcess:
        values = np.log(outputs) if log else outputs
        centre, scale = float(values.mean()), float(values.std()) or 1.0
        regressor = _regressor(kind, scaling.points(inputs), (values - centre) / scale)
        # The Jacobians make the likelihoods of all scales comparable.
        jacobian = values.size * math.log(scale) + (values.sum() if log else 0.0)
        score = regressor.log_marginal_likelihood_value_ - jacobian - kind.penalty * values.size
        return cls(regressor, scaling, log, centre, scale, float(score))

    def _conditioned(self, inputs: Array, outputs: Array) -> GaussianProcess:
        """Return the process of more calls, with the same constants."""
        from sklearn.gaussian_process import GaussianProcessRegressor

        assert self.regressor is not None
        values = np.log(outputs) if self.is_logarithmic else outputs
        regressor = GaussianProcessRegressor(self.regressor.kernel_, alpha=0.0, optimizer=None)
        regressor.fit(self.scaling.points(inputs), (values - self.centre) / self.scale)
        return replace(self, regressor=regressor)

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

    def mean(self, inputs: Array) -> Array:
        """Return the best estimate of the output."""
        return self.output(self.predicted(inputs, with_std=False)[0])

    def predicted(self, inputs: Array, *, with_std: bool = True) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of what it describes; see `output`."""
        points = self.scaling.points(inputs)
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

    def covariance(self, inputs: Array) -> Array:
        """Return the covariance of its errors at these inputs, in a unit of its own."""
        points = self.scaling.points(inputs)
        if self.regressor is None:
            return np.zeros((len(points), len(points)))
        kernel = self.regressor.kernel_
        explained = kernel(points, self.regressor.X_train_) @ self._whitening.T
        covariance: Array = kernel(points) - explained @ explained.T
        return covariance


def _regressor(kind: _Kernel, points: Array, values: Array) -> Any:
    """Return scikit-learn's regressor, with the kernel's constants at their likeliest values."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    smooth = Matern(np.full(points.shape[1], kind.first_length), _LENGTHS, nu=kind.smoothness)
    noise = WhiteKernel(math.sqrt(math.prod(kind.noises)), kind.noises)
    kernel = ConstantKernel(kind.first_length, _VARIANCES) * (smooth + noise)
    with warnings.catch_warnings():
        # A constant at its bound is normal: an input that has no effect has no finite length.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return GaussianProcessRegressor(kernel, alpha=0.0, optimizer=_search).fit(points, values)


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
