"""Which numbers of an archive decide its verification, and how far each may move.

Another processor or library rounds otherwise, and an adaptive method may then take another path.
So a number may move by the error that the archive itself states for it, and by no more. Another
release may also draw other samples, and then the sampling error of each run counts too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist

from cfcli.graph.arrays import TINY
from cfcli.report.cells import number
from cfcli.report.result import AnalysisResult, Record, Result, ResultCell, exhibit_of

_RELATIVE = 1e-4  # for any number; it is far above rounding, and below any effect on a decision
_APPROXIMATE = 1e-3  # for a probability or a life from a search, which has no bounds
_ROUNDING = 1e-9  # relative; for a value whose bounds coincide
_ZERO_OUTPUT = 1e-12  # an output that is zero but for rounding
_OF_SCATTER = 0.02  # of an output's standard deviation, for its statistics
_OF_UPDATED_SCATTER = 0.15  # the same after inspections, where 10 000 samples give the quantiles
# Errors of a chain's mean. A 5% quantile has two, more in a long tail; a difference, √2 times that.
_CHAIN_ERRORS = 20.0
_OF_A_SHARE = 0.03  # of the variance, for an epistemic input
_OF_A_SEARCH = 0.01  # of a direction, or of the form that is fitted to a posterior
# A fit's quantiles come from resampled draws, which give them to about this share of their 90%
# interval. A change of rounding exchanges some of those draws.
_OF_A_FITS_INTERVAL = 0.01
_FIT_TABLES = ("parameters", "predictions", "heats", "strengths", "candidates")
# Chance exceeds this many standard errors once in 16 000 values. It is also about the width of a
# 95% interval, so values with and without bounds are judged alike.
_STANDARD_ERRORS = 4.0
# The error of a standard deviation depends on the kurtosis, which no table gives. This is that of
# an exponential distribution, or of a lognormal life with a logarithmic scatter of 0.5.
_KURTOSIS = 9.0
_STDS_FROM_Q05_TO_Q95 = 3.3  # in a normal distribution

# Traces, raw draws and the stuff of plots. Any other table holds answers, also one added later.
_SUPPORTING = (
    *("convergence", "life_convergence", "sampling", "check", "design_points"),
    *("samples", "paths", "posterior", "histogram", "growth", "effective_samples"),
)
_DIAGNOSTICS = ("r_hat", "ess", "rank", "samples")  # near ties swap their ranks
_QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
# The columns of values that have bounds, by the columns of those bounds.
BOUNDED_VALUES = {
    ("lower", "upper"): ("pf", "life", "remaining", "hazard", "removals", "cost"),
    ("first_lower", "first_upper"): ("first_order",),
    ("total_lower", "total_upper"): ("total",),
}


class Tolerances:
    """The errors that one analysis of one run states for its numbers."""

    def __init__(self, result: Result, analysis: AnalysisResult) -> None:
        self._swept, self._tables = result.get("sweep", []), analysis["tables"]
        # In a Markov chain a change of rounding grows until the draws are others.
        sizes = (number(row, "ess") for row in self._tables.get("parameters", []))
        draws = min((size for size in sizes if size and size > 0), default=None)
        self._of_chain = _CHAIN_ERRORS / math.sqrt(draws) if draws else 0.0
        self._statistics = {
            _output(row, self._swept): row for row in self._tables.get("statistics", [])
        }
        # After inspections, a change of rounding sends the walks elsewhere, and so the samples.
        self._is_updated = "updated_inputs" in self._tables or "maintenance" in self._tables
        self._input_stds = {
            (row.get("variable"), row.get("unit") or ""): number(row, "std")
            for row in exhibit_of(result, "random_inputs")
        }

    def decides(self, table: str, row: Record, column: str) -> bool:
        """Tell whether a cell is an answer, rather than something that only supports one."""
        if table == "importance":  # further design points come and go at a threshold
            is_scaled = column != "design_value" or self._input_std(row) is not None
            return row.get("design_point") == 1 and is_scaled
        if table.endswith(".yaml"):
            return not self._of_chain
        # A rough estimate decides how many dear plans are shown.
        if table == "costs" and not column:
            return bool(row.get("cheapest"))
        if table == "readings":  # The predictions are rough, and its status is compared.
            return column not in (*_QUANTILES, "tail_probability")
        return table not in _SUPPORTING and column not in _DIAGNOSTICS

    def allowed(self, table: str, row: Record, column: str, value: float) -> float:
        """Return how far the cell's value may move in a rerun with the same samples."""
        if (of_plan := _error_in_plan(table, row, column)) is not None:
            return max(of_plan, _ROUNDING * abs(value))
        for ends, columns in BOUNDED_VALUES.items():
            if column in (*columns, *ends) and any(each in row for each in columns):
                if (width := _width(row, *ends)) is None:
                    return _APPROXIMATE * abs(value)
                return max(width, _ROUNDING * abs(value))
        if column == "beta":
            return max(_width_in_beta(row), _APPROXIMATE)
        if column == "left_out":
            return _OF_SCATTER if self._is_updated else _RELATIVE
        return max(_RELATIVE * abs(value), self._by_scale(table, row, column, value))

    def error(self, table: str, row: Record, column: str) -> float:
        """Return the full width of the cell's 95% interval, or 0 if the run shows no such error."""
        if (value := number(row, column)) is None:
            return 0.0
        for ends, columns in BOUNDED_VALUES.items():
            if column in columns:
                return _interval_width(row, ends, "life" if column == "remaining" else column)
        if (table, column) == ("shares", "share"):
            count = number(row, "samples") or 1.0  # a single sample is no random draw
            return _error_of_share(value, count) if count > 1 else 0.0
        if (table, column) == ("worth_learning", "share"):
            return _OF_A_SHARE
        if table in ("statistics", "distribution"):
            return self._error_of_statistic(row, column, value)
        return 0.0

    def _by_scale(self, table: str, row: Record, column: str, value: float) -> float:
        """Return the tolerance that follows from the natural scale of a cell without bounds."""
        spread = number(row, "std") or (_width(row, "q05", "q95") or 0.0) / _STDS_FROM_Q05_TO_Q95
        of_fit = max(self._of_chain, _APPROXIMATE)
        if table in _FIT_TABLES and column.endswith(("q05", "q95")):
            width = _interval_width(row, ("q05", "q95"), "strength") or abs(value)
            return max(of_fit * spread, _OF_A_FITS_INTERVAL * width)
        match table, column:
            case "outputs", _:
                return _ZERO_OUTPUT
            case "statistics" | "updated_inputs", _ if self._is_updated:
                return max(_OF_UPDATED_SCATTER * spread, _ZERO_OUTPUT)
            case "statistics", _:
                return max(_OF_SCATTER * spread, _ZERO_OUTPUT)
            case "distribution", "value":
                std = number(self._statistics.get(_output(row, self._swept), {}), "std")
                return max(_OF_SCATTER * (std or 0.0), _ZERO_OUTPUT)
            case "shares", "share":
                return _error_of_share(value, max(number(row, "samples") or 1.0, 1.0))
            case "worth_learning", "share":
                return _OF_A_SHARE
            case "importance", "design_value":
                return _OF_A_SEARCH * (self._input_std(row) or 0.0)
            case "importance", _:
                return _OF_A_SEARCH
            case ("correlations", "correlation") | ("residuals", "residual" | "residual_in_heat"):
                return of_fit
            case "correlations", "covariance":  # it has the errors of two stds and a correlation
                correlation = number(row, "correlation")
                return 3 * of_fit * abs(value / correlation) if correlation else math.inf
            case ("candidates" | "likelihood", "aic" | "delta_aic" | "log_likelihood"):
                return _APPROXIMATE
            case "heats", "std":
                return max(of_fit, _OF_A_FITS_INTERVAL) * spread
            case "residuals", "predicted":
                return of_fit * abs(value)
        return _OF_A_SEARCH * max(abs(value), 0.1) if table.endswith(".yaml") else of_fit * spread

    def _input_std(self, row: Record) -> float | None:
        return self._input_stds.get((row.get("variable"), row.get("unit") or ""))

    def _error_of_statistic(self, row: Record, column: str, value: float) -> float:
        """Return the sampling error of a moment or a quantile of an output, or 0 if unsampled."""
        statistics = self._statistics.get(output := _output(row, self._swept), {})
        drawn = self._sample_counts.get(tuple(row.get(path) for path in self._swept), 0.0)
        if column == "left_out":
            return _error_of_share(value, drawn) if drawn else 0.0
        count = drawn * (1 - (number(statistics, "left_out") or 0.0))
        if count < 1:
            return 0.0
        scatter = number(statistics, "std") or 0.0
        if column == "std":
            scatter *= math.sqrt(_KURTOSIS - 1) / 2
        elif column != "mean":
            p = _QUANTILES.get(column) or number(row, "probability") or 0.0
            scatter = _scatter_of_quantile(p, self._quantiles[output], scatter)
        return _STANDARD_ERRORS * scatter / math.sqrt(count)

    @cached_property
    def _sample_counts(self) -> dict[tuple[ResultCell, ...], float]:
        """The number of plain samples that were drawn, by the point of the sweep."""
        counts = defaultdict[tuple[ResultCell, ...], float](float)
        for row in self._tables.get("sampling") or self._tables.get("convergence", []):
            if "failures" in row:  # only a count of plain samples has this column
                point = tuple(row.get(path) for path in self._swept)
                counts[point] = max(counts[point], number(row, "samples") or 0.0)
        return counts

    @cached_property
    def _quantiles(self) -> dict[tuple[ResultCell, ...], list[tuple[float, float]]]:
        """The (probability, value) pairs of the table `distribution`, by output and age."""
        pairs = defaultdict[tuple[ResultCell, ...], list[tuple[float, float]]](list)
        for row in self._tables.get("distribution", []):
            p, value = number(row, "probability"), number(row, "value")
            if p is not None and value is not None and 0 < p < 1:
                pairs[_output(row, self._swept)].append((p, value))
        return pairs


def _error_in_plan(table: str, row: Record, column: str) -> float | None:
    """Return the error of a cell of a plan that has no bounds of its own; None for any other."""
    if table == "plan" and column in ("prevented", "in_service"):
        return _OF_UPDATED_SCATTER
    is_date = table == "plan" and column in ("at", "lower", "upper", "interval")
    if is_date or (table == "costs" and column.endswith("_cost")):
        return _width(row, "lower", "upper") or 0.0
    return None


def _output(row: Record, swept: Sequence[str]) -> tuple[ResultCell, ...]:
    return tuple(row.get(column) for column in (*swept, "output", "at"))


def _width(row: Record, lower: str, upper: str) -> float | None:
    low, high = number(row, lower), number(row, upper)
    return None if low is None or high is None else abs(high - low)


def _interval_width(row: Record, ends: tuple[str, str], value: str) -> float:
    """Return the width between the bounds. Where a warning withdrew one, the other is mirrored."""
    if (width := _width(row, *ends)) is not None:
        return width
    return 2 * max(_width(row, value, end) or 0.0 for end in ends)


def _width_in_beta(row: Record) -> float:
    low, high = number(row, "lower"), number(row, "upper")
    if low is None or high is None:
        return 0.0
    a, b = (NormalDist().inv_cdf(min(max(p, TINY), 1 - 1e-16)) for p in (low, high))
    return abs(b - a)


def _error_of_share(share: float, count: float) -> float:
    return _STANDARD_ERRORS * math.sqrt(abs(share * (1 - share)) / count) + 1 / count


def _scatter_of_quantile(p: float, quantiles: list[tuple[float, float]], std: float) -> float:
    """Return √n times the standard error of a quantile, which is √(p (1 − p)) over the density.

    The density comes from the neighbouring quantiles. Without any, the output is taken as normal.
    """
    if not 0 < p < 1:
        return 0.0
    normal = NormalDist()
    slopes = [
        (high - low) / (normal.inv_cdf(after) - normal.inv_cdf(before))
        for (before, low), (after, high) in pairwise(sorted(quantiles))
        if before <= p <= after and before < after
    ]
    return max(slopes, default=std) * math.sqrt(p * (1 - p)) / normal.pdf(normal.inv_cdf(p))
