"""The likelihood of a law's constants, given tests of which some may be run-outs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from typing_extensions import override

from cfcli.calibration.response import Response
from cfcli.core.fit import Fit, Parameter
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.budget import spend
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import listed
from cfcli.inputs.values import Value
from cfcli.materials.law_file import BY_LEVEL, LawFile
from cfcli.materials.life.table import LifeTable
from cfcli.materials.specimens import CONDITIONS, which_failed
from cfcli.probability.heats import Heats
from cfcli.quick_dataclass import dataclass


@dataclass(eq=False, kw_only=True)
class LawFit(Fit):
    """A law with its tests. Arrays of points have the shape (point, parameter)."""

    response: Response
    tests: Table
    requested: Table | None  # further conditions to predict at
    strength_at: Table | None  # lives, with their conditions, at which to find the load
    parameters: Sequence[Parameter]
    input_names: Sequence[str]  # by which the law reads each parameter
    stds: Sequence[Value]  # the scatter: one value, or one for each level of a table
    heat_std: Value | None  # the scatter between heats; `stds` is then that within one
    written: Mapping[str, Any]  # the sections that law.yaml repeats
    earlier_file: LawFile | None
    case_warning: str  # what was found suspect as the case was read; or empty

    def __post_init__(self) -> None:
        self.has_failed = which_failed(self.tests)
        self.rows = self.tests.rows.tolist()
        self.earlier = self.earlier_file.posterior if self.earlier_file else None
        self.has_heats = self.heat_std is not None
        self.heats = Heats(self.tests.texts["heat"], self.has_failed) if self.has_heats else None

    @property
    def is_normal(self) -> bool:
        """Whether the error is on the life itself, and not on its logarithm."""
        return "std" in self.written

    @property
    def observed(self) -> Array:
        """The life or the rate of each test."""
        return self.tests.columns[self.response.role]

    def inputs(self, points: Array) -> Inputs:
        """Return each parameter's values by its name, as a column with a row for each point."""
        values = self.values(points)
        return {name: values[:, i, None] for i, name in enumerate(self.input_names)}

    def log_medians(self, points: Array, tests: Inputs) -> Array:
        """Return ln of the median response under these conditions, (point, test)."""
        size = len(points), np.size(tests[self.response.driver])
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.response.log_median(self.inputs(points), tests), size)

    def heat_scatters(self, points: Array) -> tuple[Array, Array]:
        """Return the standard deviations within a heat and between heats, each as (point, 1)."""
        assert self.heat_std is not None
        x, column = self.inputs(points), np.ones((len(points), 1))
        return self.stds[0].at(x) * column, self.heat_std.at(x) * column

    def scatters(self, points: Array, tests: Inputs) -> Real:
        """Return the std of the error of a test of any heat. It broadcasts to (point, test)."""
        if self.has_heats:
            return np.hypot(*self.heat_scatters(points))
        x, response = self.inputs(points), self.response
        stds = [std.at(x) for std in self.stds]
        if self.written.get("log_std") != BY_LEVEL:
            return stds[0]
        assert isinstance(response.law, LifeTable)
        conditions = response.conditions(x, tests)
        loads = tests[response.driver] / conditions[response.law.strength_factor]
        return response.law.log_std_at(stds, loads, conditions)

    @override
    def residuals(self, points: Array) -> Array:
        spend(len(points))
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

        with np.errstate(all="ignore"):
            if self.heats is not None:
                scatters = self.heat_scatters(points)
                total = self.heats.log_likelihood(self.residuals(points), *scatters)
            else:
                z, scatter = self.standardised(points)
                terms = -z * z / 2 - np.log(scatter)
                terms[:, ~self.has_failed] = log_ndtr(-z[:, ~self.has_failed])
                total = terms.sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    @property
    @override
    def log_likelihood_constant(self) -> float:
        # A normal error gives the density of the life, which is that of ln life over the life.
        to_logs = np.log(self.observed[self.has_failed]).sum() if self.is_normal else 0.0
        return float(to_logs - self.has_failed.sum() * np.log(2 * np.pi) / 2)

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
