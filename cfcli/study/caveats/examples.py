"""The few points that a method gives of its samples, from which the study weighs a case's doubts.

After inspections, a doubt must be weighed among the parts that agree with them. Its chance among
all parts could be far too high, or far too low.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field, replace

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import Caveat, MultiLocationModel
from cfcli.core.problem import Problem
from cfcli.core.tables import FailedExamples, Life, Probability, Row, Solution, UpdatedExamples
from cfcli.graph.arrays import Inputs, Real
from cfcli.quick_dataclass import dataclass

Excess = Callable[[Inputs], Real]


@dataclass(eq=False)
class Examples:
    """The points of one solution: of the failures behind each row, and of any posterior."""

    failed: dict[tuple[str, Age], FailedExamples]
    updated: UpdatedExamples | None
    _shares: dict[Excess, float] = field(default_factory=dict)

    @classmethod
    def taken_from(cls, solution: Solution) -> tuple[Examples, Solution]:
        """Return the examples among a solution's rows, and the solution without them."""
        rows = solution.rows
        failed = {(r.limit_state, r.at): r for r in rows if isinstance(r, FailedExamples)}
        updated = next((row for row in rows if isinstance(row, UpdatedExamples)), None)
        others = [row for row in rows if not isinstance(row, FailedExamples | UpdatedExamples)]
        return cls(failed, updated), replace(solution, rows=others)

    def behind(self, row: Row) -> FailedExamples | None:
        """Return the failures that make up a probability, or that have come by a life."""
        if not isinstance(row, Probability | Life):
            return None
        return self.failed.get((row.limit_state, row.life if isinstance(row, Life) else row.at))

    def chance(self, excess: Excess, row: Row) -> float:
        """Return the chance of a positive excess among the parts that agree with the inspections.

        What no common part has may still be true of the rare ones that fail.
        """
        assert self.updated is not None
        if excess not in self._shares:
            self._shares[excess] = _share(excess, self.updated)
        if (failed := self.behind(row)) is None or not failed.weights.size:
            return self._shares[excess]
        pf = row.target_pf if isinstance(row, Life) else getattr(row, "pf", None) or 0.0
        return max(self._shares[excess], pf * _share(excess, failed))

    def reweighed(self, caveats: Sequence[Caveat], row: Row, problem: Problem) -> Sequence[Caveat]:
        """Return the caveats of a case with their chances after any inspections.

        With locations they are about the inputs of any one of those, and keep their first chances.
        """
        if not problem.inspections or self.updated is None:
            return caveats
        if isinstance(problem.model, MultiLocationModel):
            return caveats
        return [replace(c, chance=self.chance(c.excess, row)) if c.excess else c for c in caveats]


def _share(excess: Excess, points: FailedExamples | UpdatedExamples) -> float:
    with np.errstate(all="ignore"):
        return float(np.sum(points.weights * (excess(points.inputs) > 0)))
