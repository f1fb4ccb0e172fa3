"""The likelihood of a law's constants, given tests of which some may be run-outs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cfcli.calibration.report import report
from cfcli.calibration.response import CONDITIONS, Response
from cfcli.calibration.trends import temperature_trend
from cfcli.core.event import Age
from cfcli.core.fit import Fit, Parameter, Posterior
from cfcli.core.problem import Output
from cfcli.core.tables import Solution
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import listed
from cfcli.inputs.values import Value
from cfcli.materials.law_file import LawFile
from cfcli.materials.life.fitted import scatter_by_level
from cfcli.models.definition import OutputKind, WatchedModel


@dataclass(eq=False)
class CalibrationModel(WatchedModel, Fit):
    response: Response
    tests: Table
    further: Table | None  # conditions to predict at
    parameters: Sequence[Parameter]
    spreads: Sequence[Value]
    written: Mapping[str, Any]  # the sections that law.yaml repeats
    earlier_file: LawFile | None
    case_doubt: str  # what was doubtful as the case was read
    clock = None
    end = None

    def __post_init__(self) -> None:
        self.has_failed = self.tests.columns.get("runout", np.zeros(len(self.tests.rows))) == 0
        self.rows = self.tests.rows.tolist()
        self.earlier = self.earlier_file.belief if self.earlier_file else None

    @property
    def output_kinds(self) -> Mapping[str, OutputKind]:
        return {}

    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return []

    @property
    def is_normal(self) -> bool:
        """Whether the error is on the life itself, and not on its logarithm."""
        return "std" in self.written

    @property
    def observed(self) -> Array:
        return self.tests.columns[self.response.role]

    def _inputs(self, points: Array) -> Inputs:
        values = self.values(points)
        return {p.name: values[:, i, None] for i, p in enumerate(self.parameters)}

    def log_medians(self, points: Array, tests: Inputs) -> Array:
        size = len(points), np.size(tests[self.response.driver])
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.response.log(self._inputs(points), tests), size)

    def scatters(self, points: Array, tests: Inputs) -> Real:
        x, response = self._inputs(points), self.response
        stds = [spread.at(x) for spread in self.spreads]
        if self.written.get("log_std") != "by_level":
            return stds[0]
        loads = tests[response.driver] / response.law.strength_factor.at(x)
        return scatter_by_level(response.law, stds, loads, response.conditions(x, tests))

    def residuals(self, points: Array) -> Array:
        logs: Array = np.log(self.observed) - self.log_medians(points, self.tests.columns)
        return logs

    def standardised(self, points: Array) -> tuple[Array, Real]:
        """Each test's error in standard deviations, and that standard deviation."""
        with np.errstate(all="ignore"):
            errors, scatter = self.residuals(points), self.scatters(points, self.tests.columns)
            errors = -self.observed * np.expm1(-errors) if self.is_normal else errors
            return errors / scatter, scatter

    def log_likelihood(self, points: Array) -> Array:
        from scipy.special import log_ndtr

        z, scatter = self.standardised(points)
        with np.errstate(all="ignore"):
            terms = -z * z / 2 - np.log(scatter)
            terms[:, ~self.has_failed] = log_ndtr(-z[:, ~self.has_failed])
        total: Array = terms.sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def sameness(self) -> str:
        failed = {
            role: self.tests.columns[role][self.has_failed]
            for role in CONDITIONS.keys() & self.response.needs
        }
        counts = {role: np.unique(values).size for role, values in sorted(failed.items())}
        levels = [
            f"{'one' if n == 1 else n} {role} level{'s' * (n != 1)}" for role, n in counts.items()
        ]
        return f"the {self.has_failed.sum()} tests that failed are at {listed(levels, 'and')}"

    def implausibility(self, point: Array) -> str:
        return temperature_trend(self, point)

    def report(self, posterior: Posterior, method: str, doubt: str) -> Solution:
        return report(self, posterior, method, doubt)
