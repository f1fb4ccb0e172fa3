"""What follows from a fit: its residuals, its predictions, and law.yaml."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cfcli.calibration.law_text import law_text, shown
from cfcli.calibration.likelihood import LawFit
from cfcli.calibration.response import CONDITIONS, LOG_ROUNDING
from cfcli.core.fit import Posterior
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Row, RowWithColumns, RowWithStatus, Solution
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.data.table import Table
from cfcli.inputs.units.quantities import Unit
from cfcli.materials.life.law import ROUNDING
from cfcli.materials.life.table import LifeTable

_MOST_PREDICTIONS = 200  # of the conditions that were tested, so that the table stays readable
_UNLIKELY = 1e-3  # a chance of such residuals that refutes a stated scatter
_NEGATIVE = 1e-6  # a chance of a negative life that an assessment may notice
_TAILS = {1e-2: 1.15, 1e-4: 1.6}  # the factor within which law.yaml must give each probability
# A run-out this many standard deviations short of its median life could hardly have failed.
_STOPPED_EARLY = 2
# A turn of the curve is sought this far from the tests in ln load, which covers any service load.
_TURN_SEARCH = np.linspace(0, 9, 1801)
_TAIL_SEARCH = 200  # how far from the median, in its logarithm, a tail's quantile is sought
_GOLDEN = 0.6180339887498949  # Its multiples, modulo 1, spread evenly whatever their number.
_WIDEST_NORMAL = 6  # keeps the quantile of a multiple that falls on 0 finite


@dataclass(frozen=True, kw_only=True)
class Residual(RowWithColumns):
    """One test, beside what the fitted law gives for it."""

    table = "residuals"
    row: int
    runout: int
    observed: float
    predicted: float
    unit: str
    residual: float  # in standard deviations


@dataclass(frozen=True, kw_only=True)
class Prediction(RowWithColumns, RowWithStatus):
    """The fitted life or rate under one set of conditions, with two 90% intervals."""

    table = "predictions"
    source: str
    median: float
    median_q05: float  # of the curve
    median_q95: float
    q05: float  # of one more test
    q95: float
    unit: str


def report(fit: LawFit, posterior: Posterior, method: str, warning: str) -> Solution:
    """Return the residuals, the predictions and law.yaml, with any warning on all of them."""
    estimate, draws = posterior.estimate, posterior.resampled()
    ranges, (below, above) = _ranges(fit, estimate), _turns(fit, estimate)
    driver, notes = fit.response.driver, []
    low, high = ranges[driver]
    for turn, side in ((below, "below"), (above, "above")):
        if turn is not None:
            place = shown(turn, fit.tests.units[driver], 3)
            text = (
                f"the curve turns over at {place}; {side} that, the life is held at its value there"
            )
            notes.append(Note(NoteCode.OUT_OF_RANGE, text))
            if low < turn < high and not warning:
                warning = "the curve turns over within the range of the tests"
    rows: list[Row] = list(_residuals(fit, estimate))
    for source, table in (("tested", _distinct(fit.tests)), ("requested", fit.requested)):
        predictions = (
            _predictions(fit, table, source, estimate, draws, (below, above)) if table else []
        )
        rows += [
            row.doubted(NoteCode.DOUBTFUL_FIT, warning) if warning else row for row in predictions
        ]
    warning = warning or fit.case_warning
    if not warning and (
        warning := _poor_scatter(fit, estimate) or _poor_approximation(fit, posterior)
    ):
        notes.append(Note(NoteCode.DOUBTFUL_FIT, f"law.yaml is marked as doubtful: {warning}"))
    text = law_text(fit, posterior, ranges, (below, above), method, warning)
    return Solution(rows, notes, {"law.yaml": text})


def _conditions(table: Table, index: int, units: dict[str, Unit]) -> dict[str, float | None]:
    """Return one row's conditions, by the heading of their column in the results."""
    found = {
        role: units.get(role) or table.units[role] for role in CONDITIONS if role in table.columns
    }
    return {
        f"{role} [{u.text}]" if u.text else role: u.express(table.columns[role][index])
        for role, u in found.items()
    }


def _ranges(fit: LawFit, estimate: Array) -> dict[str, tuple[float, float]]:
    """Return the lowest and the highest value of each condition, in these and any earlier tests.

    A test that was stopped long before it could have failed has tested nothing, and is left out.
    """
    is_informative = fit.has_failed | (fit.standardised(estimate[None])[0][0] > -_STOPPED_EARLY)
    is_informative |= not is_informative.any()
    earlier = fit.earlier_file.range if fit.earlier_file else {}
    ranges = {}
    for role in (role for role in CONDITIONS if role in fit.tests.columns):
        values = np.append(
            fit.tests.columns[role][is_informative], [end.value for end in earlier.get(role, [])]
        )
        ranges[role] = float(values.min()), float(values.max())
    if fit.response.driver == "stress" and "stress_amplitude" in ranges:
        # The peaks of the cycles were tested too.
        ranges["stress"] = ranges["stress"][0], ranges["stress"][1] + ranges["stress_amplitude"][1]
    return ranges


def _turns(fit: LawFit, estimate: Array) -> tuple[float | None, float | None]:
    """Return the nearest load on each side of the tests' middle where life starts to rise."""
    from scipy.optimize import minimize_scalar

    if fit.response.role != "life" or isinstance(fit.response.law, LifeTable):
        return None, None  # a table gives each level the life that was found there
    typical = {role: np.median(values) for role, values in fit.tests.columns.items()}
    driver, turns = fit.response.driver, []

    def life(log: Real) -> Array:
        return fit.log_medians(estimate[None], typical | {driver: np.exp(np.atleast_1d(log))})[0]

    for side in (-1, 1):
        logs = np.log(typical[driver]) + side * _TURN_SEARCH
        with np.errstate(invalid="ignore"):
            rises = np.flatnonzero(side * np.diff(life(logs)) > LOG_ROUNDING)
        if rises.size:
            bounds: Any = sorted(logs[[max(rises[0] - 1, 0), rises[0] + 1]])
            found = minimize_scalar(
                lambda log, side=side: side * life(log)[0], bounds=bounds, options={"xatol": 1e-8}
            )
        turns.append(float(np.exp(found.x)) if rises.size else None)
    return turns[0], turns[1]


def _residuals(fit: LawFit, estimate: Array) -> Iterator[Residual]:
    """Yield a row for each test."""
    tests, unit = fit.tests, fit.tests.units[fit.response.role]
    medians = np.exp(fit.log_medians(estimate[None], tests.columns))[0]
    errors = fit.standardised(estimate[None])[0][0]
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
    """Return the distinct conditions that were tested, thinned out if there are very many."""
    roles = [role for role in CONDITIONS if role in tests.columns]
    rows = np.unique(np.array([tests.columns[role] for role in roles]).T, axis=0)
    rows = rows[:: 1 + len(rows) // _MOST_PREDICTIONS]
    return Table(np.arange(len(rows)), dict(zip(roles, rows.T, strict=True)), tests.units)


def _predictions(
    fit: LawFit,
    table: Table,
    source: str,
    estimate: Array,
    draws: Array,
    turns: tuple[float | None, float | None],
) -> Iterator[Prediction]:
    """Yield a row for each set of conditions in the table, given draws of equal weight."""
    from scipy.special import ndtri

    driver, unit = fit.response.driver, fit.tests.units[fit.response.role]
    ranges = _ranges(fit, estimate)
    normals = ndtri((np.arange(len(draws)) * _GOLDEN + 0.5) % 1)[:, None]
    normals = normals.clip(-_WIDEST_NORMAL, _WIDEST_NORMAL)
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
            row = row.doubted(
                NoteCode.OUT_OF_RANGE,
                "the curve has turned over, so the life is held at its turning value",
            )
        outside = [
            r
            for r, (a, b) in ranges.items()
            if r in given and not a - ROUNDING * abs(a) <= given[r][0] <= b + ROUNDING * abs(b)
        ]
        yield (
            row.doubted(
                NoteCode.OUT_OF_RANGE, f"a prediction is beyond the {outside[0]} of the tests"
            )
            if outside and source != "tested"
            else row
        )


def _poor_scatter(fit: LawFit, estimate: Array) -> str:
    """Say why the scatter would mislead an assessment; or return no text."""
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


def _poor_approximation(fit: LawFit, posterior: Posterior) -> str:
    """Say how far the stored uncertainty is off in the dangerous tail, if that is too far."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    tests, sign = _distinct(fit.tests).columns, 1 if fit.response.role == "life" else -1
    stored = np.array(posterior.approximation.at(posterior.normals)).T
    order = fit.log_medians(posterior.estimate[None], tests)[0].argsort()

    def tail(draws: Array, weights: Array | None, given: Inputs) -> Callable[[float], float]:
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

        return brentq(gap, start, start - _TAIL_SEARCH * sign, xtol=1e-4)

    for index in np.unique(order[np.linspace(0, order.size - 1, 4).astype(int)]):
        given = {role: values[index : index + 1] for role, values in tests.items()}
        true, ours = tail(posterior.draws, posterior.weights, given), tail(stored, None, given)
        middle = float(fit.log_medians(posterior.estimate[None], given)[0, 0])
        for level, allowed in _TAILS.items():
            if not true(middle - _TAIL_SEARCH * sign) < level < true(middle):
                continue
            log = reached(true, level, middle)
            if not 1 / allowed < (ratio := ours(log) / true(log)) < allowed:
                return f"as stored, it gives {ratio:.2g} times the posterior's tail of {level:g}"
    return ""
