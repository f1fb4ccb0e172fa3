"""A stand-in for a program: one Gaussian process for each of its outputs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import field

import numpy as np

from cfcli.core.external import Response
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.surrogate.gaussian_process import GaussianProcess
from cfcli.solvers.surrogate.scaling import InputScaling

# The doubt reaches this many of a process's standard deviations to either side, which is about 95%.
DOUBT_IN_STDS = 2.0
_NEARLY_ZERO = 1e-9


@dataclass(eq=False)
class Surrogate:
    """The outputs of a program at any inputs, as the calls so far suggest them.

    The process of an output is fitted when that output is first asked for.
    """

    scalings: Sequence[InputScaling]  # of which each output takes the one that suits it
    inputs: Array  # of the calls
    outputs: Array
    positive: Collection[int]  # the outputs that may go by their logarithm
    _processes: dict[int, GaussianProcess] = field(default_factory=dict)

    def process(self, output: int) -> GaussianProcess:
        """Return the Gaussian process of one output."""
        if output not in self._processes:
            self._processes[output] = GaussianProcess.fitted(
                self.scalings,
                self.inputs,
                self.outputs[output],
                may_take_log=output in self.positive,
            )
        return self._processes[output]

    def __call__(self, inputs: Array, wanted: Sequence[int]) -> Array:
        """Return the best estimates of some outputs. This makes the surrogate a `Response`."""
        return np.array([self.process(output).mean(inputs) for output in wanted])

    def variants(self, outputs: Sequence[int], *, outwards: bool = False) -> list[Response]:
        """Return the best estimates, and then the two ends of the doubt of each output in turn.

        An output is lowered and raised; or with `outwards`, moved towards and away from its typical
        value, which matters where both a high and a low one fail.

        They share their predictions, so that asking them all at the same inputs costs little more
        than asking one.
        """
        predicted = _last_remembered(self._predicted)

        def variant(moved: int | None, shift: float) -> Response:
            def response(inputs: Array, wanted: Sequence[int]) -> Array:
                rows = []
                for output in wanted:
                    mean, std = predicted(inputs, output)
                    process, step = self.process(output), (output == moved) * shift * std
                    side = np.sign(mean - process.centre) if outwards else 1.0
                    best, value = process.output(mean), process.output(mean + side * step)
                    if output in self.positive:
                        # A short life is the worst, and one below zero would pass for a long one.
                        value = np.where(best > 0, np.maximum(value, _NEARLY_ZERO * best), value)
                    rows.append(value)
                return np.array(rows)

            return response

        ends = (
            variant(output, shift)
            for output in outputs
            for shift in (-DOUBT_IN_STDS, DOUBT_IN_STDS)
        )
        return [variant(None, 0.0), *ends]

    def _predicted(self, inputs: Array, output: int) -> tuple[Array, Array]:
        return self.process(output).predicted(inputs)


Prediction = Callable[[Array, int], tuple[Array, Array]]


def _last_remembered(predict: Prediction) -> Prediction:
    last: dict[int, tuple[Array, tuple[Array, Array]]] = {}

    def remembered(inputs: Array, output: int) -> tuple[Array, Array]:
        known = last.get(output)
        if known is None or not np.array_equal(known[0], inputs):
            known = last[output] = inputs, predict(inputs, output)
        return known[1]

    return remembered
