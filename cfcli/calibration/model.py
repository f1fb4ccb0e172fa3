"""A calibration as a model, which the fitting methods solve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from typing_extensions import override

from cfcli.calibration.likelihood import LawFit
from cfcli.calibration.report import report
from cfcli.calibration.response import CONDITIONS
from cfcli.calibration.trends import temperature_trend
from cfcli.core.event import Age
from cfcli.core.fit import Posterior
from cfcli.core.model import Output
from cfcli.core.plots import FitPlot
from cfcli.core.tables import Solution
from cfcli.graph.arrays import Array, Inputs
from cfcli.models.definition import OutputKind, WatchedModel


class CalibrationModel(WatchedModel, LawFit):
    """A law and its tests. It has a likelihood in place of ages, outputs and limit states."""

    clock = None
    end = None

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        return {}

    @property
    def table_plots(self) -> list[FitPlot]:
        """The tests are drawn against a load if one varies, and otherwise their temperature."""
        loads_first = sorted(CONDITIONS, key=lambda c: c in ("temperature", "frequency", "ratio"))
        conditions = tuple(dict.fromkeys([self.response.driver, *loads_first]))
        return [FitPlot(response=self.response.role, plain_unit="cycles", conditions=conditions)]

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return []

    @override
    def implausibility(self, point: Array) -> str:
        return temperature_trend(self, point)

    @override
    def report(self, posterior: Posterior, method: str, warning: str) -> Solution:
        return report(self, posterior, method, warning)
