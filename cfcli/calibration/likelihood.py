"""The likelihood of a law's constants, given tests of which some may be run-outs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.calibration.response import CONDITIONS, Response
from cfcli.core.fit import Fit, Parameter
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import listed
from cfcli.inputs.values import Value
from cfcli.materials.law_file import BY_LEVEL, LawFile
from cfcli.materials.life.table import LifeTable


@dataclass(eq=False)
class LawFit(Fit):
    """A law with its tests. Arrays of points have the shape (point, parameter)."""

    response: Response
    tests: Table
    requested: Table | None  # further conditions to predict at
    parameters: Sequence[Parameter]
    stds: Sequence[Value]  # the scatter: one value, or one for each level of a table
    written: Mapping[str, Any]  # the sections that law.yaml repeats
    earlier_file: LawFile | None
    case_warning: str  # what was found suspect as the case was read; or empty

    def __post_init__(self) -> None:
        self.has_failed = self.tests.columns.get("runout", np.zeros(len(self.tests.rows))) == 0
        self.rows = self.tests.rows.tolist()
        self.earlier = self.earlier_file.posterior if self.earlier_file else None

    @property
    def is_normal(self) -> bool:
        """Whether the error is on the life itself, and not on its logarithm."""
        return "std" in self.written

    @property
    def observed(self) -> Array:
        """The life or the rate of each test."""
        return self.tests.columns[self.response.role]

    def _inputs(self, points: Array) -> Inputs:
        """Return each parameter's values by its name, as a column with a row for each point."""
        values = self.values(points)
        return {p.name: values[:, i, None] for i, p in enumerate(self.parameters)}

    def log_medians(self, points: Array, tests: Inputs) -> Array:
        """Return ln of the median response under these conditions, (point, test)."""
        size = len(points), np.size(tests[self.response.driver])
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.response.log_median(self._inputs(points), tests), size)

    def scatters(self, points: Array, tests: Inputs) -> Real:
        """Return the standard deviation of the error, which broadcasts to (point, test)."""
        x, response = self._inputs(points), self.response
        stds = [std.at(x) for std in self.stds]
        if self.written.get("log_std") != BY_LEVEL:
            return stds[0]
        assert isinstance(response.law, LifeTable)
        conditions = response.conditions(x, tests)
        loads = tests[response.driver] / conditions[response.law.strength_factor]
        return response.law.log_std_at(stds, loads, conditions)

    @override
    def residuals(self, points: Array) -> Array:
        logs: Array = np.log(self.observed) - self.log_medians(points, self.tests.columns)
        return logs

    def standardised(self, points: Array) -> tuple[Array, Real]:
        """Return each test's error in standard deviations, and that standard deviation."""
        with np.errstate(all="ignore"):
            errors, scatter = self.residuals(points), self.scatters(points, self.tests.columns)
            errors = -self.observed * np.expm1(-errors) if self.is_normal else errors
            return errors / scatter, scatter

    @override
    def log_likelihood(self, points: Array) -> Array:
        from scipy.special import log_ndtr

        z, scatter = self.standardised(points)
        with np.errstate(all="ignore"):
            terms = -z * z / 2 - np.log(scatter)
            terms[:, ~self.has_failed] = log_ndtr(-z[:, ~self.has_failed])
        total: Array = terms.sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    @override
    def describe_levels(self) -> str:
        failed = {
            role: self.tests.columns[role][self.has_failed]
            for role in CONDITIONS.keys() & self.response.needs
        }
        counts = {role: np.unique(values).size for role, values in sorted(failed.items())}
        levels = [
            f"{'one' if n == 1 else n} {role} level{'s' * (n != 1)}" for role, n in counts.items()
        ]
        return f"the {self.has_failed.sum()} tests that failed are at {listed(levels, 'and')}"
