"""The calls that an archive holds, and how `verify` answers from them with no program."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypedDict

import numpy as np

from cfcli.core.external import CALL_FAILED
from cfcli.graph.arrays import Array
from cfcli.inputs.errors import InputError
from cfcli.inputs.external.program import Program, significant_digits
from cfcli.study.exit_status import refusal
from cfcli.study.external.caller import Answer, Answers, Failure
from cfcli.study.external.evaluator import AnalysisCalls
from cfcli.study.external.one_call import Numbers

# Another machine may round the last digits of an input otherwise.
_TOLERANCE = 1e-9
_NOT_FINITE = Failure(f"{CALL_FAILED}: an input is not a finite number")


class FailedCall(TypedDict):
    """A call that gave no outputs."""

    inputs: Numbers
    message: str
    is_hopeless: bool


class ArchivedCalls(TypedDict):
    """The calls of one analysis at one point of a sweep, in the program's own units."""

    analysis: str
    point: int
    program: str  # its fingerprint
    inputs: list[Numbers]
    outputs: list[Numbers]
    failed: list[FailedCall]
    trained_on: list[Numbers] | None


class NotRecorded(InputError):
    """A rerun needs a call that its archive lacks."""


def archived(analysis: str, point: int, program: Program, used: AnalysisCalls) -> ArchivedCalls:
    """Return what an archive keeps of the calls that an analysis has used."""
    answered = {key: each for key, each in used.answers.items() if not isinstance(each, Failure)}
    return {
        "analysis": analysis,
        "point": point,
        "program": program.fingerprint,
        "inputs": list(answered),
        "outputs": list(answered.values()),
        "failed": [
            # JSON has no NaN, and such an input fails again in any case.
            {"inputs": key, "message": each.message, "is_hopeless": each.is_hopeless}
            for key, each in used.answers.items()
            if isinstance(each, Failure) and np.isfinite(key).all()
        ],
        "trained_on": used.trained_on,
    }


def fits(calls: ArchivedCalls, program: Program) -> bool:
    """Return whether archived calls are those of this program."""
    failed = (each["inputs"] for each in calls["failed"])
    inputs = (*calls["inputs"], *failed, *(calls["trained_on"] or ()))
    return (
        calls["program"] == program.fingerprint
        and len(calls["inputs"]) == len(calls["outputs"])
        and all(len(each) == len(program.inputs) for each in inputs)
        and all(len(each) == len(program.outputs) for each in calls["outputs"])
    )


class Replay:
    """Answers one analysis from its archived calls, and runs nothing."""

    def __init__(self, program: Program, analysis: str, calls: ArchivedCalls | None) -> None:
        self._program, self._analysis = program, analysis
        answers: dict[Numbers, Answer] = {}
        if calls:
            answers.update(zip(calls["inputs"], calls["outputs"], strict=True))
            for each in calls["failed"]:
                answers[each["inputs"]] = Failure(each["message"], each["is_hopeless"])
        self._answers: Mapping[Numbers, Answer] = answers
        self._keys = list(answers)

    def matching(self, numbers: Numbers) -> Numbers:
        """Return the inputs of the nearest archived call, if only rounding sets it apart."""
        if numbers in self._answers or not self._keys:
            return numbers
        inputs, allowed = self._inputs
        distances = np.max(np.abs(inputs - numbers) / allowed, axis=1)
        nearest = int(np.argmin(distances))
        return self._keys[nearest] if distances[nearest] <= 1 else numbers

    @cached_property
    def _inputs(self) -> tuple[Array, Array]:
        """The inputs of the archived calls, and how far from each of them a match may be."""
        inputs = np.array(self._keys)
        last_digit = 10.0 ** (1 - (significant_digits(self._program.number_format) or 0))
        # An input near zero has the rounding errors of the input's usual size.
        sizes = np.maximum(np.abs(inputs), np.median(np.abs(inputs), axis=0))
        return inputs, np.maximum(max(_TOLERANCE, 1.5 * last_digit) * sizes, 1e-300)

    def answers(self, wanted: Sequence[Numbers], *, may_skip: bool) -> Answers:
        """Yield each call with its archived answer. Raises NotRecorded."""
        for numbers in wanted:
            answer = self._answers.get(numbers) if np.isfinite(numbers).all() else _NOT_FINITE
            if answer is None:
                headline = f"the archive has no call at {self._program.shown(numbers)}"
                cause = "the rerun asks for other calls than the archived run made."
                fix = "add --allow-commands, where the program is installed, to call it again."
                raise NotRecorded(refusal(self._analysis, headline, cause, fix).diagnostics)
            yield numbers, answer
            if isinstance(answer, Failure) and answer.stops(may_skip=may_skip):
                return
