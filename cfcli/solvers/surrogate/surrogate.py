"""A stand-in for a program: one Gaussian process for each of its outputs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from cfcli.core.external import ProgramInputs, Response
from cfcli.graph.arrays import Array, Mask
from cfcli.solvers.surrogate.gaussian_process import GaussianProcess

# The doubt reaches this many of a process's standard deviations to either side, which is about 95%.
DOUBT = 2.0

_REFERENCE_DRAWS = 500
_FAR_OUT = 8.0  # standard deviations, up to which an input must be positive for its logarithm
_SAME_VALUE = 1e-10  # Inputs are written with 12 digits, so a smaller relative range is rounding.


@dataclass(frozen=True, eq=False)
class InputScaling:
    """The map from a program's inputs to values that each scatter by about one round zero.

    An input that is skewed as a lognormal one is goes by its logarithm. One that never varies is
    left out.
    """

    varies: Mask
    is_logarithmic: Mask
    centre: Array
    scale: Array

    @classmethod
    def of(cls, inputs: ProgramInputs, runs: Array) -> InputScaling:
        """Return the scaling for the inputs' distributions, and for any runs that the user has."""
        half = np.random.default_rng(0).standard_normal((inputs.dimension, _REFERENCE_DRAWS))
        u = np.hstack([half, -half])  # so that a symmetric input shows no skew at all
        drawn = inputs.at(u)
        drawn = drawn[:, np.isfinite(drawn).all(axis=0)]
        is_random = _varies(drawn)
        far = inputs.at(_FAR_OUT * u / np.maximum(np.linalg.norm(u, axis=0), 1e-9))
        is_positive = (np.hstack([drawn, far, runs]) > 0).all(axis=1)
        with np.errstate(all="ignore"):
            is_logarithmic = is_random & is_positive & (_skew(np.log(drawn)) < _skew(drawn))
        values = _with_logs(drawn, is_logarithmic)
        both = np.hstack([drawn[:, :1], runs])
        scale = np.where(is_random, values.std(axis=1), both.std(axis=1))
        return cls(is_random | _varies(both), is_logarithmic, values.mean(axis=1), scale)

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


@dataclass(eq=False)
class Surrogate:
    """The outputs of a program at any inputs, as the calls so far suggest them.

    The process of an output is fitted when that output is first asked for.
    """

    scaling: InputScaling
    inputs: Array  # of the calls
    outputs: Array
    positive: Collection[int]  # the outputs that may go by their logarithm
    _processes: dict[int, GaussianProcess] = field(default_factory=dict)

    def process(self, output: int) -> GaussianProcess:
        """Return the Gaussian process of one output."""
        if output not in self._processes:
            self._processes[output] = GaussianProcess.fitted(
                self.scaling.points(self.inputs),
                self.outputs[output],
                may_take_log=output in self.positive,
            )
        return self._processes[output]

    def __call__(self, inputs: Array, wanted: Sequence[int]) -> Array:
        """Return the best estimates of some outputs. This makes the surrogate a `Response`."""
        points = self.scaling.points(inputs)
        return np.array([self.process(output).mean(points) for output in wanted])

    def variants(self, outputs: Sequence[int]) -> list[Response]:
        """Return the best estimates, and then the two ends of the doubt of each output in turn.

        They share their predictions, so that asking them all at the same inputs costs little more
        than asking one.
        """
        predicted = _last_remembered(self._predicted)

        def variant(moved: int | None, shift: float) -> Response:
            def response(inputs: Array, wanted: Sequence[int]) -> Array:
                rows = []
                for output in wanted:
                    mean, std = predicted(inputs, output)
                    rows.append(self.process(output).output(mean + (output == moved) * shift * std))
                return np.array(rows)

            return response

        ends = (variant(output, shift) for output in outputs for shift in (-DOUBT, DOUBT))
        return [variant(None, 0.0), *ends]

    def _predicted(self, inputs: Array, output: int) -> tuple[Array, Array]:
        return self.process(output).predicted(self.scaling.points(inputs))


Prediction = Callable[[Array, int], tuple[Array, Array]]


def _last_remembered(predict: Prediction) -> Prediction:
    last: dict[int, tuple[Array, tuple[Array, Array]]] = {}

    def remembered(inputs: Array, output: int) -> tuple[Array, Array]:
        known = last.get(output)
        if known is None or not np.array_equal(known[0], inputs):
            known = last[output] = inputs, predict(inputs, output)
        return known[1]

    return remembered
