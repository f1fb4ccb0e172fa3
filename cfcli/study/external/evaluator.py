"""The evaluator of one analysis: it rounds the inputs, counts the calls, and converts the units."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import field
from typing import Protocol

import numpy as np

from cfcli.core.external import CallFailed
from cfcli.graph.arrays import Array
from cfcli.graph.budget import Budget
from cfcli.inputs.external.program import Program
from cfcli.inputs.units.quantities import Unit
from cfcli.quick_dataclass import dataclass
from cfcli.study.external.caller import Answer, Answers, Failure
from cfcli.study.external.one_call import Numbers


class Source(Protocol):
    """A source of the outputs of calls: the program with its record, or an archive."""

    def matching(self, numbers: Numbers) -> Numbers:
        """Return the inputs of the call that answers for these."""

    def answers(self, wanted: Sequence[Numbers], *, may_skip: bool) -> Answers:
        """Yield each call with its answer. It may end early after a failure."""


@dataclass(eq=False)
class AnalysisCalls:
    """What one analysis, at one point of a sweep, has had from its program."""

    answers: dict[Numbers, Answer] = field(default_factory=dict)  # in the order of asking
    trained_on: list[Numbers] | None = None
    stopped_by: str | None = None  # the message of a failed call


@dataclass(eq=False)
class ProgramEvaluator:
    """The `Evaluator` of a command, a function or an archived record."""

    program: Program
    source: Source
    budget: Budget
    used: AnalysisCalls = field(default_factory=AnalysisCalls)
    archived_training: Sequence[Numbers] | None = None
    tell: Callable[[int], None] = lambda _: None  # It is told how many calls have ended.
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def parallel(self) -> int:
        """The number of calls that the case asks to be made at once."""
        return self.program.parallel or 1

    def outputs(self, inputs: Array, *, may_skip: bool = False) -> Array:
        """Return the outputs at these inputs. Raises OutOfEvaluations or CallFailed."""
        may_skip = may_skip and self.program.skips_failures
        with self._lock:
            keys, known = self._keys(inputs), self.used.answers
            wanted = [key for key in dict.fromkeys(keys) if key not in known]
            self.budget.spend(len(wanted))
            found: dict[Numbers, Answer] = {}
            with closing(self.source.answers(wanted, may_skip=may_skip)) as answers:
                for key, answer in answers:
                    found[key] = answer
                    self.tell(len(known) + len(found))
            # What ended after the first failure in order depends on the workers, so it is left out.
            for key in keys:
                answer = known[key] = known[key] if key in known else found[key]
                if isinstance(answer, Failure) and answer.stops(may_skip=may_skip):
                    self.used.stopped_by = answer.message
                    raise CallFailed(answer.message)
            return self._outputs_of(keys)

    def calls(self) -> tuple[Array, Array]:
        """Return the inputs and the outputs of the distinct calls. A skipped one has NaN."""
        keys = list(self.used.answers)
        return _internal(keys, self.program.inputs), self._outputs_of(keys)

    def remember(self, inputs: Array) -> None:
        """Record the inputs on which the analysis's surrogate was trained in the end."""
        self.used.trained_on = [self.program.written(each) for each in inputs.T.tolist()]

    def recalled(self) -> Array | None:
        """Return those inputs if the run repeats that of an archive; or else None."""
        if self.archived_training is None:
            return None
        return _internal(self.archived_training, self.program.inputs)

    def _keys(self, inputs: Array) -> list[Numbers]:
        return [self.source.matching(self.program.written(each)) for each in inputs.T.tolist()]

    def _outputs_of(self, keys: Iterable[Numbers]) -> Array:
        missing = (np.nan,) * len(self.program.outputs)
        answers = [self.used.answers[key] for key in keys]
        rows = [missing if isinstance(answer, Failure) else answer for answer in answers]
        return _internal(rows, self.program.outputs)


def _internal(rows: Sequence[Numbers], units: Mapping[str, Unit]) -> Array:
    """Return numbers in the program's units as an array in internal units, with a column each."""
    numbers = np.array(rows, dtype=float).reshape(len(rows), len(units))
    factors, offsets = np.array([(unit.factor, unit.offset) for unit in units.values()]).T
    return np.ascontiguousarray((numbers * factors + offsets).T)
