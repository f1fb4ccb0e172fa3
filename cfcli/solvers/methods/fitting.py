"""What the methods that fit a law share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import combinations_with_replacement

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.fit import Fit, FitComparison, Posterior
from cfcli.core.notes import Note, NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Row, RowWithStatus, Solution
from cfcli.graph.arrays import Array
from cfcli.graph.budget import OutOfEvaluations, at_most, counting, left
from cfcli.inputs.errors import listed
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.allowance import out_of_evaluations
from cfcli.solvers.inference.density import WIDEST_HEAT_SCATTER
from cfcli.solvers.inference.least_squares_start import Undetermined
from cfcli.solvers.method import Context, Method

# An end this close to the 90% interval, as a share of its width, is 2.1 standard deviations from
# the middle of a normal distribution, and so cuts a notable tail off it.
_NEAR_AN_END = 0.15


@dataclass(frozen=True, kw_only=True)
class ParameterEstimate(RowWithStatus):
    """One fitted parameter, with its standard deviation and its 90% interval."""

    table = "parameters"
    parameter: str
    estimate: float | None = None
    std: float | None = None
    q05: float | None = None
    q95: float | None = None
    unit: str


@dataclass(frozen=True, kw_only=True)
class Covariance(Row):
    """How the errors of two fitted parameters go together."""

    table = "correlations"
    parameter: str
    other: str
    correlation: float
    covariance: float  # in the product of their units


class FitMethod(Method):
    """A method that fits a law to tests."""

    fits = True

    @abstractmethod
    def fitted(self, fit: Fit, context: Context) -> Solution:
        """Return the rows and the law file of the fit, or raise `Undetermined`."""

    def reported(self, fit: Fit, posterior: Posterior, warning: str) -> Solution:
        """Return the tables and the law file of a finished fit, which no limit holds back."""
        with counting(None):
            return fit.report(posterior, self.method, warning)

    @override
    def prepare(self) -> None:
        for module in ("scipy.optimize", "scipy.stats"):
            import_module(module)

    @override
    def solve(self, problem: Problem, ages: Sequence[Age], context: Context) -> Solution:
        model = problem.model
        if isinstance(model, FitComparison):
            solutions = {}
            for done, (name, fit) in enumerate(model.fits.items()):
                with at_most(left() / (len(model.fits) - done)):
                    solutions[name] = self._solved(fit, context)
            return model.compare(solutions)
        assert isinstance(model, Fit)
        return self._solved(model, context)

    def _solved(self, fit: Fit, context: Context) -> Solution:
        """Return the fit, or failed rows that say why there is none."""
        try:
            with np.errstate(all="ignore"):
                return self.fitted(fit, context)
        except Undetermined as reason:
            note = Note(NoteCode.DOUBTFUL_FIT, str(reason))
        except OutOfEvaluations:
            note = out_of_evaluations(self.max_evaluations)
        empty = (ParameterEstimate(parameter=p.name, unit=p.unit.text) for p in fit.parameters)
        return Solution([row.with_notes([note], "failed") for row in empty])


def is_cut_off(draws: Array, ends: Sequence[float]) -> bool:
    """Return whether the draws of a parameter come near enough to an end to be cut off by it."""
    low, high = np.quantile(draws, [0.05, 0.95])
    return bool(min(low - ends[0], ends[1] - high) < _NEAR_AN_END * (high - low))


def limit_warning(fit: Fit, draws: Array) -> str:
    """Warn of constants that only their possible range bounds, as its sign may bound a slope."""
    names = [
        p.name
        for p, each in zip(fit.parameters, draws.T, strict=True)
        if p.prior is None and is_cut_off(each, p.limits)
    ]
    if not names:
        return ""
    return (
        f"the tests hardly determine {listed(names, 'and')}, whose interval ends near the limit "
        "of what is possible: test over a wider range, or give a value or a prior"
    )


def remarks_on_parameters(fit: Fit, *, with_priors: bool) -> Iterator[Note]:
    """Yield what the reader must know of parameters that are not fitted as they stand."""
    if joint := [p.name for p in fit.parameters if p.is_joint]:
        yield Note(
            NoteCode.WHAT_IS_COUNTED,
            f"{listed(joint, 'and')} move together, so their own intervals may be vast where the "
            "curve is well determined; judge it by its predictions and strengths",
        )
    for p in fit.parameters:
        if p.is_even and not (fit.earlier or (with_priors and p.prior)):
            text = f"the intervals take the prior of {p.name} as half-normal"
            yield Note(NoteCode.PRIOR, f"{text}, of scale {WIDEST_HEAT_SCATTER:g}")


def parameter_rows(
    fit: Fit, estimates: Array, covariance: Array, draws: Array
) -> Iterator[ParameterEstimate | Covariance]:
    """Yield a row for each parameter, and then one for each pair.

    The estimates, the covariance and the draws are of the values, in internal units, and not of the
    coordinates.
    """
    stds, parameters = np.sqrt(covariance.diagonal()), fit.parameters
    for p, estimate, std, ends in zip(
        parameters, estimates, stds, np.quantile(draws, [0.05, 0.95], axis=0).T, strict=True
    ):
        q05, q95 = map(p.unit.express, ends)
        yield ParameterEstimate(
            parameter=p.name,
            estimate=p.unit.express(estimate),
            std=float(std / p.unit.factor),
            q05=q05,
            q95=q95,
            unit=p.unit.text,
        )
    for (i, one), (j, other) in combinations_with_replacement(enumerate(parameters), 2):
        yield Covariance(
            parameter=one.name,
            other=other.name,
            correlation=float(covariance[i, j] / stds[i] / stds[j]),
            covariance=float(covariance[i, j] / one.unit.factor / other.unit.factor),
        )
