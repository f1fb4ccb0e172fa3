"""The scales on which a Gaussian process may see a program's inputs."""

from __future__ import annotations

import numpy as np

from cfcli.core.external import ProgramInputs
from cfcli.graph.arrays import Array, Mask
from cfcli.quick_dataclass import dataclass

_REFERENCE_DRAWS = 500
_FAR_OUT = 8.0  # standard deviations, up to which an input must be positive for its logarithm
_SAME_VALUE = 1e-10  # Inputs are written with 12 digits, so a smaller relative range is rounding.


@dataclass(frozen=True, eq=False)
class InputScaling:
    """The map from a program's inputs to values that each scatter by about one round zero.

    An input that never varies is left out.
    """

    varies: Mask
    is_logarithmic: Mask
    centre: Array
    scale: Array

    @classmethod
    def choices(cls, inputs: ProgramInputs, runs: Array) -> list[InputScaling]:
        """Return the scalings for the inputs' distributions, and for any runs that the user has.

        The first takes the logarithm of each input that is skewed as a lognormal one is, which
        suits an output that is a product of powers. The last takes none, which suits a sum.
        """
        half = np.random.default_rng(0).standard_normal((inputs.dimension, _REFERENCE_DRAWS))
        u = np.hstack([half, -half])  # so that a symmetric input shows no skew at all
        drawn = inputs.at(u)
        drawn = drawn[:, np.isfinite(drawn).all(axis=0)]
        is_random = _varies(drawn)
        far = inputs.at(_FAR_OUT * u / np.maximum(np.linalg.norm(u, axis=0), 1e-9))
        is_positive = (np.hstack([drawn, far, runs]) > 0).all(axis=1)
        with np.errstate(all="ignore"):
            is_logarithmic = is_random & is_positive & (_skew(np.log(drawn)) < _skew(drawn))
        both, found = np.hstack([drawn[:, :1], runs]), []
        for logs in [is_logarithmic] * bool(is_logarithmic.any()) + [np.zeros_like(is_random)]:
            values = _with_logs(drawn, logs)
            scale = np.where(is_random, values.std(axis=1), both.std(axis=1))
            found.append(cls(is_random | _varies(both), logs, values.mean(axis=1), scale))
        return found

    def points(self, inputs: Array) -> Array:
        """Return inputs of the shape (input, n) as scaled points of the shape (n, input)."""
        values = _with_logs(inputs, self.is_logarithmic)[self.varies].T
        return (values - self.centre[self.varies]) / self.scale[self.varies]


def _varies(values: Array) -> Mask:
    varies: Mask = np.ptp(values, axis=1) > _SAME_VALUE * np.abs(values).max(axis=1)
    return varies


def _skew(values: Array) -> Array:
    centred = values - values.mean(axis=1, keepdims=True)
    skew: Array = np.abs((centred**3).mean(axis=1)) / centred.std(axis=1) ** 3
    return skew


def _with_logs(values: Array, is_logarithmic: Mask) -> Array:
    if not is_logarithmic.any():
        return values
    values = values.copy()
    values[is_logarithmic] = np.log(np.maximum(values[is_logarithmic], 1e-300))
    return values
