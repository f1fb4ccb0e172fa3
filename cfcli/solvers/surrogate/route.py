"""What the two routes to a result on a surrogate share: their steps, and their last doubts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from cfcli.core.external import Coupling
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import RowWithStatus, Solution
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.surrogate.coverage import gap_in_runs
from cfcli.solvers.surrogate.training import Training
from cfcli.solvers.surrogate.widening import widened


@dataclass(eq=False, kw_only=True)
class SurrogateRoute(ABC):
    """A way to train a surrogate for one analysis, and to put its doubt into the rows."""

    training: Training
    tolerance: float  # the relative half-width that the surrogate's doubt of a row may have
    is_a_guide: bool = False  # The method's probabilities come from real calls of its own.

    @abstractmethod
    def learn(self, problem: Problem, coupling: Coupling, progress: Callable[[], None]) -> None:
        """Call the program until the surrogate is good enough, or until no calls are left."""

    @abstractmethod
    def solution(
        self, problem: Problem, coupling: Coupling, run: Callable[[], Solution]
    ) -> Solution:
        """Return the method's solution on the surrogate, with the surrogate's doubt in its rows."""

    @property
    def note(self) -> Note:
        """What every result that rests on a surrogate must say."""
        calls, runs = self.training.calls[0].shape[1], self.training.runs[0].shape[1]
        sources = [f"{calls} calls of the program"] * bool(calls) + [f"{runs} given runs"] * bool(
            runs
        )
        surrogate = f"a surrogate of {' and '.join(sources)}"
        role = f"this rests on {surrogate}; the bounds include its doubt"
        if self.is_a_guide:
            role = f"{surrogate} guides and checks the real calls, and gives any lives and hazards"
        text = f"{role}, but a failure region that is far from every call can be missed"
        return Note(NoteCode.SURROGATE_USED, text, "external")

    def qualified(self, row: RowWithStatus, inputs: Array) -> RowWithStatus:
        """Return the row with the doubts that no bound shows. It is decided at these inputs."""
        training = self.training
        if skipped := training.skipped.shape[1]:
            text = (
                f"{skipped} of the calls failed and were skipped, so it is not known whether the "
                "part fails at such inputs; the table calls lists them"
            )
            row = widened(row, math.inf, math.inf).doubted(NoteCode.CALL_FAILED, text)
        if training.evaluator is None:
            return self._within_the_runs(row, inputs)
        if training.calls_left or not training.inputs.dimension:
            return row
        limit = training.evaluator.budget.used
        text = f"the limit of {limit} calls was reached before the surrogate was confirmed"
        return row.doubted(NoteCode.SURROGATE_NOT_SETTLED, text)

    def _within_the_runs(self, row: RowWithStatus, inputs: Array) -> RowWithStatus:
        if (gap := gap_in_runs(self.training.runs[0], inputs, self.training.inputs.names)) is None:
            return row
        text = f"{gap}, so the surrogate only guesses"
        note = Note(
            NoteCode.OUT_OF_RANGE,
            text,
            "external.runs",
            "Add runs that fill the range, or a command.",
        )
        return widened(row, math.inf, math.inf).with_notes([note], "warning")
