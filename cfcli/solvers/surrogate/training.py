"""The calls that one analysis has made of its program, and the surrogate that they give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property

import numpy as np

from cfcli.core.external import CallFailed, Evaluator, ProgramInputs
from cfcli.graph.arrays import Array, Indices, Mask
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.surrogate.coverage import gap_in_runs
from cfcli.solvers.surrogate.design import starting_points, starting_size
from cfcli.solvers.surrogate.scaling import InputScaling
from cfcli.solvers.surrogate.surrogate import Surrogate

# A prediction takes time as the square of the number of points, and more than these add little.
MOST_POINTS = 1000
# Calls that lie closer than this, in standard deviations, are the steps of one gradient or repeats.
_TOO_CLOSE = 1e-4
_USUAL_DRAWS = 200
_NEAR_A_FAILED_CALL = 0.5  # in standard deviations


@dataclass(eq=False)
class Training:
    """All that an analysis knows of its program. It is a `Response` that starts itself."""

    inputs: ProgramInputs
    runs: tuple[Array, Array]  # the inputs and outputs that the user already had; perhaps none
    evaluator: Evaluator | None  # None if the program is only that table of runs
    seed: int
    positive: frozenset[int] = frozenset()  # the outputs that may go by their logarithm
    _has_started: bool = False
    _fitted: dict[tuple[int, frozenset[int]], Surrogate] = field(default_factory=dict)

    @cached_property
    def _scalings(self) -> list[InputScaling]:
        return InputScaling.choices(self.inputs, self.runs[0])

    def _points(self, inputs: Array) -> Array:
        """Return inputs as points whose distances are roughly in standard deviations."""
        return self._scalings[0].points(inputs)

    @property
    def calls_left(self) -> float:
        """The number of calls that may still be made."""
        return 0 if self.evaluator is None else self.evaluator.budget.left

    @property
    def calls(self) -> tuple[Array, Array]:
        """The inputs and outputs of the analysis's calls. A skipped one has outputs of NaN."""
        if self.evaluator is None or not self.evaluator.budget.used:
            return self.runs[0][:, :0], self.runs[1][:, :0]
        return self.evaluator.calls()

    @property
    def skipped(self) -> Array:
        """The inputs of the calls that failed, and that the case allows to be left out."""
        inputs, outputs = self.calls
        return inputs[:, np.isnan(outputs).any(axis=0)]

    def known(self) -> tuple[Array, Array]:
        """Return the inputs and outputs of every run and call that has given outputs."""
        inputs, outputs = (np.hstack(both) for both in zip(self.runs, self.calls, strict=True))
        has_outputs = ~np.isnan(outputs).any(axis=0)
        return inputs[:, has_outputs], outputs[:, has_outputs]

    def call(self, inputs: Array) -> None:
        """Call the program at as many of these inputs as the limit allows."""
        inputs = inputs[:, np.isfinite(inputs).all(axis=0)]
        if self.evaluator is not None and (count := int(min(inputs.shape[1], self.calls_left))):
            self.evaluator.outputs(inputs[:, :count], may_skip=True)

    def may_be_called_at(self, inputs: Array) -> Mask:
        """Return which of these inputs are numbers, and not close to those of a failed call."""
        points = self._points(inputs)
        usable: Mask = np.asarray(np.isfinite(points).all(axis=1))
        for failed in self._points(self.skipped):
            usable &= np.linalg.norm(points - failed, axis=1) > _NEAR_A_FAILED_CALL
        return usable

    @property
    def is_replayed(self) -> bool:
        """Whether its calls are those of a record, as in `verify`, and are not to be chosen."""
        return self.evaluator is not None and self.evaluator.recalled() is not None

    def remember(self) -> None:
        """Record the calls that were chosen, so that they can be replayed."""
        if self.evaluator is not None:
            self.evaluator.remember(self.calls[0])

    def start(self) -> None:
        """Make the wide first calls, unless the user's own runs are enough for a start."""
        size = starting_size(self.inputs.dimension)
        if self.evaluator is not None and (recalled := self.evaluator.recalled()) is not None:
            self.evaluator.outputs(recalled, may_skip=True)
        elif not self._has_started and self.calls_left and not self._runs_are_a_start(size):
            # Under a tight limit, calls are kept back for the place where the part fails.
            affordable = max(self.calls_left / 2, self.inputs.dimension + 1)
            size = int(min(size, affordable, self.calls_left))
            self.call(self.inputs.at(starting_points(self.inputs.dimension, size, self.seed)))
        self._has_started = True

    def _runs_are_a_start(self, size: int) -> bool:
        """Return whether the user's runs are as many as the first calls, and cover usual inputs."""
        if self.runs[0].shape[1] < size:
            return False
        u = np.random.default_rng(0).standard_normal((self.inputs.dimension, _USUAL_DRAWS))
        return gap_in_runs(self.runs[0], self.inputs.at(u), self.inputs.names) is None

    @property
    def surrogate(self) -> Surrogate:
        """The surrogate of all that is known. Raises CallFailed if nothing is."""
        if not self.runs[0].size and not self.calls[0].size:
            self.start()
        key = self.calls[0].shape[1], self.positive
        if key not in self._fitted:
            inputs, outputs = self.known()
            if not inputs.size:
                raise CallFailed("no call of the program gave any outputs")
            kept = _well_spread(self._points(inputs))
            surrogate = Surrogate(self._scalings, inputs[:, kept], outputs[:, kept], self.positive)
            self._fitted = {key: surrogate}
        return self._fitted[key]

    def __call__(self, inputs: Array, wanted: Sequence[int]) -> Array:
        """Return the surrogate's best estimates of some outputs."""
        return self.surrogate(inputs, wanted)


def _well_spread(points: Array) -> Indices:
    """Return the indices of at most `MOST_POINTS`, each the furthest from those before it."""
    kept, distances = [0], np.linalg.norm(points - points[0], axis=1)
    while len(kept) < MOST_POINTS and distances.max() > _TOO_CLOSE:
        kept.append(furthest := int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[furthest], axis=1))
    return np.sort(kept)
