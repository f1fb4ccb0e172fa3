"""A calibration as a model, which the fitting methods solve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from typing_extensions import override

from cfcli.calibration.candidates import compared
from cfcli.calibration.heats import few_heats_warning
from cfcli.calibration.likelihood import LawFit
from cfcli.calibration.report import report
from cfcli.calibration.trends import temperature_trend
from cfcli.core.event import Age
from cfcli.core.fit import FitComparison, Posterior
from cfcli.core.model import Output
from cfcli.core.plots import FitPlot
from cfcli.core.tables import Solution
from cfcli.graph.arrays import Array, Inputs
from cfcli.materials.specimens import CONDITIONS
from cfcli.models.definition import OutputKind, WatchedModel
from cfcli.quick_dataclass import dataclass


class _ModelOfTests(WatchedModel):
    """A model that has a likelihood in place of ages, outputs and limit states."""

    clock = None
    end = None

    @property
    @override
    def output_kinds(self) -> Mapping[str, OutputKind]:
        return {}

    @override
    def outputs(self, x: Inputs, ages: Sequence[Age]) -> list[Output]:
        return []


class CalibrationModel(_ModelOfTests, LawFit):
    """A law and its tests."""

    @property
    def table_plots(self) -> list[FitPlot]:
        """The tests are drawn against a load if one varies, and otherwise their temperature."""
        loads_first = sorted(CONDITIONS, key=lambda c: c in ("temperature", "frequency", "ratio"))
        conditions = tuple(dict.fromkeys([self.response.driver, *loads_first]))
        return [FitPlot(response=self.response.role, plain_unit="cycles", conditions=conditions)]

    @override
    def implausibility(self, point: Array, *, with_priors: bool) -> str:
        reasons = [temperature_trend(self, point), few_heats_warning(self, with_priors=with_priors)]
        return "; ".join(filter(None, reasons))

    @override
    def report(self, posterior: Posterior, method: str, warning: str) -> Solution:
        return report(self, posterior, method, warning)


@dataclass(eq=False)
class CandidatesModel(_ModelOfTests, FitComparison):
    """Several laws, each with the same tests."""

    fits: Mapping[str, CalibrationModel]

    @property
    def table_plots(self) -> list[FitPlot]:
        """The candidates share their tests, and so the layout of their plots."""
        return next(iter(self.fits.values())).table_plots

    @override
    def compare(self, solutions: Mapping[str, Solution]) -> Solution:
        return compared(solutions)
