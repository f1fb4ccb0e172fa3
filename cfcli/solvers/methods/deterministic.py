"""The model's outputs with every input at one central value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.model import Output
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import ConvergenceStep, OutputRole, OutputValue, Share, Solution
from cfcli.graph.budget import spend
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.method import Context, Method


@dataclass(frozen=True, kw_only=True)
class Evaluation(ConvergenceStep):
    """The one evaluation of a deterministic run, and the inputs that it used."""

    inputs: str
    evaluations: int = 1


class Deterministic(Method):
    """One evaluation of the model, with no probability."""

    method: Literal["deterministic"]
    inputs: Literal["mean", "median"] = "mean"
    """Whether each random input is fixed at its mean or at its median."""

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        x = problem.space.means if self.inputs == "mean" else problem.space.medians
        spend(1)
        with np.errstate(all="ignore"):
            outputs = problem.model.outputs(x, ages)
            validity_flags, curves = problem.model.validity_flags(ages), problem.model.curves(x)
            excesses = problem.model.excesses(x, validity_flags)
        shares = [
            Share(circumstance=c.name, after=c.after, at=c.age, share=float(excess > 0), samples=1)
            for c, excess in zip(validity_flags, excesses, strict=True)
        ]
        return Solution([*map(_row, outputs), *curves, *shares, Evaluation(inputs=self.inputs)])


def _row(output: Output) -> OutputValue:
    value = float(output.value)
    row = OutputValue(output=output.name, at=output.age, value=value, unit=output.unit)
    if math.isnan(value):
        return replace(
            row,
            value=None,
            status="failed",
            notes=(Note(NoteCode.NOT_A_NUMBER, f"{output.name} is not a number"),),
        )
    if output.ended:
        note = Note(NoteCode.FAILED_EARLIER, "the part has failed by then, so there is no value")
        return replace(row, value=None, notes=(note,))
    if math.isinf(value):
        never_fails = output.role is OutputRole.LIFE
        why = ": the part does not fail under this loading" if never_fails else ""
        fix = "Check the loads and their units against the law's threshold or endurance limit."
        if not never_fails:
            fix = "Look for a division by zero, or ask at an earlier age."
        text = f"{output.name} is infinite{why}"
        return replace(row, value=None).doubted(NoteCode.INFINITE_OUTPUT, text, fix)
    return row.doubted(NoteCode.OUT_OF_RANGE, output.doubt) if output.doubt else row
