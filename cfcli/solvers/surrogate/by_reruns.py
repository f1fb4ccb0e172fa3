"""Judge a surrogate by solving again with each output at the two ends of its doubt.

This serves what is no plain event in the inputs: inspections, plans, Poisson loads, very many
locations, and the statistics of outputs. The surrogate is trained to be accurate wherever the
inputs are likely to lie, and then further for as long as any answer is in doubt.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from cfcli.core.external import Coupling
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import (
    FailedExamples,
    Probability,
    Row,
    RowWithStatus,
    Solution,
    UpdatedExamples,
)
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.surrogate.design import most_instructive, probing_points
from cfcli.solvers.surrogate.learning import NEGLIGIBLE
from cfcli.solvers.surrogate.route import SurrogateRoute
from cfcli.solvers.surrogate.surrogate import DOUBT_IN_STDS
from cfcli.solvers.surrogate.widening import (
    ANSWERS,
    ASK_LATER,
    ZERO_NOT_SHOWN,
    answer_of,
    unsettled,
    widened,
)

_CANDIDATES = 400
_WIDENING = 1.5  # of the inputs' scatter, so that the candidates reach the usual failure regions
_PROBES = 5.0  # standard deviations
# At a reliability index of four, an error of 1% of an output's scatter moves a probability by 4%.
_SCATTER_PER_TOLERANCE = 0.25
_MOST_ROUNDS = 5  # Each solves the problem several times, and doubles the further calls.


@dataclass(eq=False, kw_only=True)
class ByReruns(SurrogateRoute):
    """The route for any method and any problem. It needs more calls than that by margins."""

    _progress: Callable[[], None] = field(default=lambda: None, init=False)

    @cached_property
    def _draws(self) -> Array:
        shape = self.training.inputs.dimension, _CANDIDATES
        return np.random.default_rng(self.training.seed).standard_normal(shape)

    @property
    def _outputs(self) -> range:
        return range(len(self.training.runs[1]))

    @override
    def learn(self, problem: Problem, coupling: Coupling, progress: Callable[[], None]) -> None:
        training, self._progress = self.training, progress
        if training.is_replayed or not training.inputs.dimension:
            return
        training.call(training.inputs.at(probing_points(training.inputs.dimension, _PROBES)))
        wide = training.inputs.at(_WIDENING * self._draws)
        # What an output with a kink cannot reach in half the calls is left to the rows to ask for.
        reserve = training.calls_left / 2
        while training.calls_left > reserve and not self._is_accurate():
            if not self._call_among(wide, 1):
                return

    def _is_accurate(self) -> bool:
        """Return whether the surrogate is good wherever the inputs are likely to lie."""
        error = self._error(self.training.inputs.at(_WIDENING * self._draws))
        return error <= _SCATTER_PER_TOLERANCE * self.tolerance

    def _error(self, inputs: Array) -> float:
        """Return its typical doubt at these inputs, as a share of an output's scatter."""
        surrogate, worst = self.training.surrogate, 0.0
        usual = self.training.inputs.at(self._draws)
        for process in map(surrogate.process, self._outputs):
            std = process.predicted(inputs)[1]
            scatter = np.nanstd(process.predicted(usual, with_std=False)[0])
            worst = max(
                worst, DOUBT_IN_STDS * math.sqrt(np.nanmean(std**2)) / scatter if scatter else 0.0
            )
        return worst

    def _call_among(self, inputs: Array, count: int) -> bool:
        """Call the program at the most instructive of these inputs; False if no call was made."""
        training, before = self.training, self.training.calls_left
        assert training.evaluator is not None
        self._progress()
        inputs = inputs[:, training.may_be_called_at(inputs)]
        processes = [training.surrogate.process(output) for output in self._outputs]
        weights = np.square([each.predicted(inputs)[1] / (each.scale or 1.0) for each in processes])
        count = max(count, training.evaluator.parallel)
        training.call(inputs[:, most_instructive(processes, inputs, weights, count)])
        return training.calls_left < before

    @override
    def solution(
        self, problem: Problem, coupling: Coupling, run: Callable[[], Solution]
    ) -> Solution:
        training = self.training
        for further in range(_MOST_ROUNDS):
            solution, changes = self._solved(coupling, run)
            decisive = self._decisive_inputs(problem, solution)
            is_settled = all(
                _half_width(row, *changes[index]) <= self.tolerance or _is_negligible(row)
                for index, row in enumerate(solution.rows)
                if index in changes and isinstance(row, RowWithStatus)
            )
            is_over = training.is_replayed or not training.calls_left or further == _MOST_ROUNDS - 1
            if is_settled or is_over:
                break
            candidates = np.hstack([decisive, training.inputs.at(2 * self._draws[:, :100])])
            if not self._call_among(candidates, (training.inputs.dimension + 2) * 2**further):
                break
        error = self._error(training.inputs.at(self._draws))
        rows = [
            self._judged(row, changes.get(index), error, decisive)
            if isinstance(row, RowWithStatus)
            else row
            for index, row in enumerate(solution.rows)
        ]
        return replace(solution, rows=rows, notes=[*solution.notes, self.note])

    def _solved(
        self, coupling: Coupling, run: Callable[[], Solution]
    ) -> tuple[Solution, dict[int, tuple[float, float]]]:
        """Return the solution, and how far each answer may fall and rise, by its row's index."""
        surrogate = self.training.surrogate
        with coupling.noting_outputs(surrogate) as asked:
            solution = run()
        places, outputs = _places(solution.rows), sorted(asked)
        variants = surrogate.variants(outputs)[1:] if places else []
        # Raising an output may add failures at one end and remove as many at the other.
        ways = 1 if self._is_accurate() else 2
        variants += surrogate.variants(outputs, outwards=True)[1:] if places and ways == 2 else []
        changes = np.zeros((len(places), len(variants)))
        for column, response in zip(changes.T, variants, strict=True):
            with coupling.answering(response):
                rows = run().rows
            others = {place: rows[index] for place, index in _places(rows).items()}
            column[:] = [_change(solution.rows[i], others.get(at)) for at, i in places.items()]
        by_output = changes.reshape(len(places), ways, len(variants) // (2 * ways), 2)
        down, up = (
            np.linalg.norm((sign * by_output).max(axis=(1, 3), initial=0.0), axis=1)
            for sign in (-1, 1)
        )
        # An answer that is missing from another run has no bound.
        reaches = np.nan_to_num(np.array([down, up]), nan=np.inf, posinf=np.inf).T.tolist()
        return solution, {i: (d, u) for i, (d, u) in zip(places.values(), reaches, strict=True)}

    def _decisive_inputs(self, problem: Problem, solution: Solution) -> Array:
        """Return inputs like those of the failures and of any posterior, or else typical ones."""
        rng, found = np.random.default_rng(self.training.seed), []
        for row in solution.rows:
            if isinstance(row, FailedExamples | UpdatedExamples) and row.weights.sum() > 0:
                inputs = self.training.inputs.given(
                    problem.space.medians | dict(row.inputs), row.weights.size
                )
                found.append(
                    inputs[:, rng.choice(row.weights.size, 100, p=row.weights / row.weights.sum())]
                )
        if not found:
            has_tails = any(isinstance(row, Probability) for row in solution.rows)
            return self.training.inputs.at((_WIDENING if has_tails else 1.0) * self._draws)
        return rng.permutation(np.hstack(found), axis=1)[:, :_CANDIDATES]

    def _judged(
        self, row: RowWithStatus, change: tuple[float, float] | None, error: float, inputs: Array
    ) -> RowWithStatus:
        if change is None:
            is_settled = error <= self.tolerance or row.status == "failed"
            return self.qualified(
                row if is_settled else unsettled(row, error, self.tolerance), inputs
            )
        if any(note.code is NoteCode.SURVIVAL for note in row.notes) and not answer_of(row):
            return row
        half_width, row = _half_width(row, *change), widened(row, *change)
        if isinstance(row, Probability) and not row.pf:
            row = widened(row, 0.0, NEGLIGIBLE).doubted(
                NoteCode.SURROGATE_NOT_SETTLED, ZERO_NOT_SHOWN, ASK_LATER
            )
        elif half_width > self.tolerance:
            row = unsettled(row, half_width, self.tolerance)
        return self.qualified(row, inputs)


def _places(rows: Sequence[Row]) -> dict[tuple[str, int], int]:
    """Return the index of each row that has an answer, by its table and its position in that."""
    counts: dict[str, int] = defaultdict(int)
    places = {}
    for index, row in enumerate(rows):
        if row.table in ANSWERS and isinstance(row, RowWithStatus):
            counts[row.table] += 1
            if answer_of(row) is not None:
                places[row.table, counts[row.table]] = index
    return places


def _change(row: Row, other: Row | None) -> float:
    """Return by how much more another run's answer differs than its sampling error explains."""
    if not (isinstance(row, RowWithStatus) and isinstance(other, RowWithStatus)):
        return math.nan
    change = (answer_of(other) or 0.0) - (answer_of(row) or 0.0)
    lower, upper = getattr(row, "lower", None), getattr(row, "upper", None)
    noise = 0.0 if lower is None or upper is None else (upper - lower) / 2
    return math.copysign(math.sqrt(max(change**2 - noise**2, 0.0)), change)


def _half_width(row: RowWithStatus, down: float, up: float) -> float:
    answer = abs(answer_of(row) or 0.0)
    return (down + up) / 2 / answer if answer else math.inf if down + up else 0.0


def _is_negligible(row: RowWithStatus) -> bool:
    return isinstance(row, Probability) and (row.upper or 0.0) < NEGLIGIBLE
