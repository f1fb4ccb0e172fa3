"""What follows from a fit: its residuals, its predictions, and law.yaml."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cfcli.calibration.response import CONDITIONS
from cfcli.calibration.stored import law_text, shown
from cfcli.core.fit import Posterior
from cfcli.core.tables import Row, RowWithColumns, RowWithStatus, Solution
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.data.table import Table
from cfcli.inputs.units.quantities import Unit

if TYPE_CHECKING:
    from cfcli.calibration.model import CalibrationModel

_DRAWS = 16_384
_MOST_PREDICTIONS = 200  # of the conditions that were tested
_UNLIKELY = 1e-3  # a chance of such residuals that refutes a stated scatter
_NEGATIVE = 1e-6  # a chance of a negative life that an assessment may notice
_TAILS = {1e-2: 1.15, 1e-4: 1.6}  # the factor within which law.yaml must give each probability


@dataclass(frozen=True, kw_only=True)
class Residual(RowWithColumns):
    table = "residuals"
    row: int
    runout: int
    observed: float
    predicted: float
    unit: str
    residual: float  # in standard deviations


@dataclass(frozen=True, kw_only=True)
class Prediction(RowWithColumns, RowWithStatus):
    table = "predictions"
    source: str
    median: float
    median_q05: float  # of the curve
    median_q95: float
    q05: float  # of one more test
    q95: float
    unit: str


def report(fit: CalibrationModel, posterior: Posterior, method: str, doubt: str) -> Solution:
    estimate, draws = posterior.estimate, posterior.even(_DRAWS)
    ranges, (below, above) = _ranges(fit, estimate), _turns(fit, estimate)
    driver, notes = fit.response.driver, []
    low, high = ranges[driver]
    for turn, side in ((below, "below"), (above, "above")):
        if turn is not None:
            place = shown(turn, fit.tests.units[driver], 3)
            notes.append(
                f"the curve turns over at {place}; {side} that, the life is held at its value there"
            )
            doubt = doubt or "the curve turns over within the range of the tests" * (
                low < turn < high
            )
    rows: list[Row] = list(_residuals(fit, estimate))
    for source, table in (("tested", _distinct(fit.tests)), ("requested", fit.further)):
        predictions = (
            _predictions(fit, table, source, estimate, draws, (below, above)) if table else []
        )
        rows += [row.doubted(doubt) if doubt else row for row in predictions]
    doubt = doubt or fit.case_doubt
    if not doubt and (doubt := _poor_scatter(fit, estimate) or _infidelity(fit, posterior)):
        notes.append(f"law.yaml is marked as doubtful: {doubt}")
    text = law_text(fit, posterior, ranges, (below, above), method, doubt)
    return Solution(rows, notes, {"law.yaml": text})


def _conditions(table: Table, index: int, units: dict[str, Unit]) -> dict[str, float | None]:
    shown = {
        role: units.get(role) or table.units[role] for role in CONDITIONS if role in table.columns
    }
    return {
        f"{role} [{u.text}]" if u.text else role: u.express(table.columns[role][index])
        for role, u in shown.items()
    }


def _ranges(fit: CalibrationModel, estimate: Array) -> dict[str, tuple[float, float]]:
    """A test that was stopped long before it could have failed has tested nothing."""
    telling = fit.has_failed | (fit.standardised(estimate[None])[0][0] > -2)
    telling |= not telling.any()
    earlier = fit.earlier_file.range if fit.earlier_file else {}
    ranges = {}
    for role in (role for role in CONDITIONS if role in fit.tests.columns):
        values = np.append(
            fit.tests.columns[role][telling], [end.value for end in earlier.get(role, [])]
        )
        ranges[role] = float(values.min()), float(values.max())
    if (
        fit.response.driver == "stress" and "stress_amplitude" in ranges
    ):  # the peaks were tested too
        ranges["stress"] = ranges["stress"][0], ranges["stress"][1] + ranges["stress_amplitude"][1]
    return ranges


def _turns(fit: CalibrationModel, estimate: Array) -> tuple[float | None, float | None]:
    """On each side of the middle of the tests, the nearest load where life starts to rise."""
    from scipy.optimize import minimize_scalar

    if fit.response.role != "life" or fit.written["law"]["type"] == "table":
        return None, None  # a table gives each level the life that was found there
    typical = {role: np.median(values) for role, values in fit.tests.columns.items()}
    driver, turns = fit.response.driver, []

    def life(log: Real) -> Real:
        return fit.log_medians(estimate[None], typical | {driver: np.exp(np.atleast_1d(log))})[0]

    for side in (-1, 1):
        logs = np.log(typical[driver]) + side * np.linspace(0, 9, 1801)
        with np.errstate(invalid="ignore"):
            rises = np.flatnonzero(side * np.diff(life(logs)) > 1e-9)
        if rises.size:
            bounds: Any = sorted(logs[[max(rises[0] - 1, 0), rises[0] + 1]])
            found = minimize_scalar(
                lambda log, side=side: side * life(log)[0], bounds=bounds, options={"xatol": 1e-8}
            )
        turns.append(float(np.exp(found.x)) if rises.size else None)
    return turns[0], turns[1]


def _residuals(fit: CalibrationModel, estimate: Array) -> Iterator[Residual]:
    tests, unit = fit.tests, fit.tests.units[fit.response.role]
    medians, errors = (
        np.exp(fit.log_medians(estimate[None], tests.columns))[0],
        fit.standardised(estimate[None])[0][0],
    )
    for i, row in enumerate(tests.rows.tolist()):
        yield Residual(
            row=row,
            runout=int(not fit.has_failed[i]),
            observed=unit.express(fit.observed[i]),
            predicted=unit.express(medians[i]),
            unit=unit.text,
            residual=float(errors[i]),
            columns=_conditions(tests, i, tests.units),
        )


def _distinct(tests: Table) -> Table:
    roles = [role for role in CONDITIONS if role in tests.columns]
    rows = np.unique(np.array([tests.columns[role] for role in roles]).T, axis=0)
    rows = rows[:: 1 + len(rows) // _MOST_PREDICTIONS]
    return Table(np.arange(len(rows)), dict(zip(roles, rows.T, strict=True)), tests.units)


def _predictions(
    fit: CalibrationModel,
    table: Table,
    source: str,
    estimate: Array,
    draws: Array,
    turns: tuple[float | None, float | None],
) -> Iterator[Prediction]:
    from scipy.special import ndtri

    driver, ranges, unit = (
        fit.response.driver,
        _ranges(fit, estimate),
        fit.tests.units[fit.response.role],
    )
    normals = ndtri((np.arange(len(draws)) * 0.6180339887498949 + 0.5) % 1)[:, None].clip(-6, 6)
    for i in range(len(table.rows)):
        given = {role: values[i : i + 1] for role, values in table.columns.items()}
        held = given | {driver: np.clip(given[driver], turns[0] or 0.0, turns[1] or np.inf)}
        logs, errors = fit.log_medians(draws, held), fit.scatters(draws, held) * normals
        with np.errstate(all="ignore"):
            lives = (
                np.maximum(np.exp(logs) + errors, 0.0) if fit.is_normal else np.exp(logs + errors)
            )
            ends = [*np.quantile(np.exp(logs), [0.05, 0.95]), *np.quantile(lives, [0.05, 0.95])]
            median = float(np.exp(fit.log_medians(estimate[None], held))[0, 0])
        values: Any = dict(
            zip(
                ("median", "median_q05", "median_q95", "q05", "q95"),
                map(unit.express, [median, *ends]),
                strict=True,
            )
        )
        row = Prediction(
            source=source, unit=unit.text, columns=_conditions(table, i, fit.tests.units), **values
        )
        if held[driver] != given[driver]:
            row = row.doubted("the curve has turned over, so the life is held at its turning value")
        outside = [
            r
            for r, (a, b) in ranges.items()
            if r in given and not a - 1e-9 * abs(a) <= given[r][0] <= b + 1e-9 * abs(b)
        ]
        yield (
            row.doubted(f"a prediction is beyond the {outside[0]} of the tests")
            if outside and source != "tested"
            else row
        )


def _poor_scatter(fit: CalibrationModel, estimate: Array) -> str:
    """Why the scatter would mislead an assessment, if it would."""
    from scipy.special import chdtrc, ndtr

    errors, scatter = fit.standardised(estimate[None])
    if not any(p.is_scatter for p in fit.parameters):
        squares = np.square(errors[0, fit.has_failed | (errors[0] > 0)])
        if squares.size and chdtrc(squares.size, squares.sum()) < _UNLIKELY:
            return f"the tests scatter {np.sqrt(squares.mean()):.2g} times as much as is stated"
    if fit.is_normal:
        medians = np.exp(fit.log_medians(estimate[None], fit.tests.columns))
        if (negative := float(np.max(ndtr(-medians / scatter)))) > _NEGATIVE:
            return f"its normal error gives a negative life with probability {negative:.2g}"
    return ""


def _infidelity(fit: CalibrationModel, posterior: Posterior) -> str:
    """How far the stored form is from the posterior in the dangerous tail, if it is too far."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    tests, sign = _distinct(fit.tests).columns, 1 if fit.response.role == "life" else -1
    stored = np.array(posterior.belief.at(posterior.normals)).T
    order = fit.log_medians(posterior.estimate[None], tests)[0].argsort()

    def tail(draws: Array, weights: Real, given: Inputs) -> Callable[[float], float]:
        logs, scatter = fit.log_medians(draws, given), fit.scatters(draws, given)

        def chance(log: float) -> float:
            gap = np.exp(log) - np.exp(logs) if fit.is_normal else log - logs
            return float(
                np.average(
                    np.nan_to_num(ndtr(sign * gap / scatter), nan=1.0)[:, 0], weights=weights
                )
            )

        return chance

    def reached(chance: Callable[[float], float], level: float, start: float) -> float:
        def gap(log: float) -> float:
            return float(np.log(chance(log) / level + 1e-30))

        return brentq(gap, start, start - 200 * sign, xtol=1e-4)

    for index in np.unique(order[np.linspace(0, order.size - 1, 4).astype(int)]):
        given = {role: values[index : index + 1] for role, values in tests.items()}
        true, ours = tail(posterior.draws, posterior.weights, given), tail(stored, None, given)
        middle = float(fit.log_medians(posterior.estimate[None], given)[0, 0])
        for level, allowed in _TAILS.items():
            if not true(middle - 200 * sign) < level < true(middle):
                continue
            log = reached(true, level, middle)
            if not 1 / allowed < (ratio := ours(log) / true(log)) < allowed:
                return f"as stored, it gives {ratio:.2g} times the posterior's tail of {level:g}"
    return ""
