"""Which numbers of an archive decide its verification, and how far each may move.

Another processor or library rounds otherwise, and an adaptive method may then take another path.
So a number may move by the error that the archive itself states for it, and by no more.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist

from cfcli.report.cells import number
from cfcli.report.result import AnalysisResult, Record, Result

_RELATIVE = 1e-4
_APPROXIMATE = 1e-3  # for a probability or a life from a search, which has no bounds
_TINY = 1e-12  # an output that is zero but for rounding
_OF_SCATTER = 0.02
# Errors of a chain's mean. A 5% quantile has two, more in a long tail; a difference, √2 times that.
_CHAIN_ERRORS = 20.0
_OF_A_SEARCH = 0.01  # of a direction, or of the form that is fitted to a posterior

# Traces, raw draws and the stuff of plots. Any other table holds answers, also one added later.
_SUPPORTING = (
    *("convergence", "life_convergence", "sampling", "check", "design_points"),
    *("samples", "paths", "posterior", "histogram", "growth"),
)
_DIAGNOSTICS = ("r_hat", "ess", "rank", "samples")  # near ties swap their ranks
_BOUNDED = {
    ("lower", "upper"): ("pf", "life", "remaining", "hazard"),
    ("first_lower", "first_upper"): ("first_order",),
    ("total_lower", "total_upper"): ("total",),
}


class Tolerances:
    """Those of one analysis."""

    def __init__(self, result: Result, analysis: AnalysisResult) -> None:
        self._swept, tables = result.get("sweep", []), analysis["tables"]
        # In a Markov chain a change of rounding grows until the draws are others.
        sizes = (number(row, "ess") for row in tables.get("parameters", []))
        draws = min((size for size in sizes if size and size > 0), default=None)
        self._of_chain = _CHAIN_ERRORS / math.sqrt(draws) if draws else 0.0
        self._output_stds = {
            _output(row, self._swept): number(row, "std") for row in tables.get("statistics", [])
        }
        inputs = result["exhibits"]["tables"] if "exhibits" in result else {}
        self._input_stds = {
            (row.get("variable"), row.get("unit") or ""): number(row, "std")
            for row in inputs.get("random_inputs", [])
        }

    def decides(self, table: str, row: Record, column: str) -> bool:
        if table == "importance":  # further design points come and go at a threshold
            is_scaled = column != "design_value" or self._input_std(row) is not None
            return row.get("design_point") == 1 and is_scaled
        if table.endswith(".yaml"):
            return not self._of_chain
        return table not in _SUPPORTING and column not in _DIAGNOSTICS

    def allowed(self, table: str, row: Record, column: str, value: float) -> float:
        for ends, columns in _BOUNDED.items():
            if column in (*columns, *ends) and any(each in row for each in columns):
                if (width := _width(row, *ends)) is None:
                    return _APPROXIMATE * abs(value)
                return max(width, 1e-9 * abs(value))
        if column == "beta":
            return max(_width_in_beta(row), _APPROXIMATE)
        if column == "left_out":
            return _RELATIVE
        return max(_RELATIVE * abs(value), self._by_scale(table, row, column, value))

    def _by_scale(self, table: str, row: Record, column: str, value: float) -> float:
        spread = number(row, "std") or (_width(row, "q05", "q95") or 0.0) / 3.3
        of_fit = max(self._of_chain, _APPROXIMATE)
        match table, column:
            case "outputs", _:
                return _TINY
            case "statistics", _:
                return max(_OF_SCATTER * spread, _TINY)
            case "distribution", "value":
                std = self._output_stds.get(_output(row, self._swept))
                return max(_OF_SCATTER * (std or 0.0), _TINY)
            case "shares", "share":
                count = max(number(row, "samples") or 1.0, 1.0)
                return 4 * math.sqrt(abs(value * (1 - value)) / count) + 1 / count
            case "importance", "design_value":
                return _OF_A_SEARCH * (self._input_std(row) or 0.0)
            case "importance", _:
                return _OF_A_SEARCH
            case ("correlations", "correlation") | ("residuals", "residual"):
                return of_fit
            case "correlations", "covariance":
                correlation = number(row, "correlation")
                return 3 * of_fit * abs(value / correlation) if correlation else math.inf
            case "residuals", "predicted":
                return of_fit * abs(value)
        return _OF_A_SEARCH * max(abs(value), 0.1) if table.endswith(".yaml") else of_fit * spread

    def _input_std(self, row: Record) -> float | None:
        return self._input_stds.get((row.get("variable"), row.get("unit") or ""))


def _output(row: Record, swept: Sequence[str]) -> tuple[object, ...]:
    return tuple(row.get(column) for column in (*swept, "output", "at"))


def _width(row: Record, lower: str, upper: str) -> float | None:
    low, high = number(row, lower), number(row, upper)
    return None if low is None or high is None else abs(high - low)


def _width_in_beta(row: Record) -> float:
    low, high = number(row, "lower"), number(row, "upper")
    if low is None or high is None:
        return 0.0
    a, b = (NormalDist().inv_cdf(min(max(p, 1e-300), 1 - 1e-16)) for p in (low, high))
    return abs(b - a)
