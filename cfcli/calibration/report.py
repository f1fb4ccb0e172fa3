"""What follows from a fit: its residuals, its predictions, and law.yaml."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cfcli.calibration.columns import first_untested
from cfcli.calibration.heats import FittedHeat, fitted_heats, offset_rows, within_heats
from cfcli.calibration.law_text import law_text, shown
from cfcli.calibration.likelihood import LawFit
from cfcli.calibration.response import LOG_ROUNDING
from cfcli.calibration.stored_checks import poor_approximation, poor_scatter
from cfcli.calibration.strengths import strength_rows
from cfcli.core.fit import Posterior
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Row, RowWithColumns, RowWithStatus, Solution
from cfcli.graph.arrays import Array, Real
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import listed
from cfcli.inputs.units.quantities import TIME, Unit
from cfcli.materials.life.table import LifeTable
from cfcli.materials.specimens import CONDITIONS
from cfcli.probability.sobol_points import golden_normals
from cfcli.quick_dataclass import dataclass

_MOST_PREDICTIONS = 200  # of the conditions that were tested, so that the table stays readable
# A run-out this many standard deviations short of its median life could hardly have failed.
_STOPPED_EARLY = 2
# A turn of the curve is sought this far from the tests in ln load, which covers any service load.
_TURN_SEARCH = np.linspace(0, 9, 1801)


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
            notes.append(Note(NoteCode.INPUT_TAKEN_AS, text, fix="Use the law only short of that."))
            if low < turn < high and not warning:
                warning = "the curve turns over within the range of the tests"
    heats = fitted_heats(fit, posterior)
    rows: list[Row] = list(_residuals(fit, estimate, heats))
    findings: list[RowWithStatus] = [
        *offset_rows(fit, heats, estimate, draws),
        *strength_rows(fit, estimate, draws, ranges),
    ]
    for source, table in (("tested", _distinct(fit.tests)), ("requested", fit.requested)):
        if table:
            findings += _predictions(fit, table, source, estimate, draws, (below, above))
    rows += [row.doubted(NoteCode.DOUBTFUL_FIT, warning) if warning else row for row in findings]
    warning = warning or fit.case_warning
    if not warning and (
        warning := poor_scatter(fit, estimate, heats)
        or poor_approximation(fit, posterior, _distinct(fit.tests).columns)
    ):
        notes.append(Note(NoteCode.DOUBTFUL_FIT, f"law.yaml is marked as doubtful: {warning}"))
    if not warning and (doubtful := [heat.name for heat in heats if heat.doubt]):
        text = (
            f"law.yaml is marked as doubtful for a part of heat {listed(doubtful)}, whose "
            "probabilities it cannot store accurately with these run-outs"
        )
        notes.append(Note(NoteCode.DOUBTFUL_FIT, text))
    tested = ranges | _durations(fit)
    text = law_text(fit, posterior, tested, (below, above), heats, method, warning)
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
    A cycled test has tested the stress at its own peak too.
    """
    is_informative = fit.has_failed | (fit.standardised(estimate[None])[0][0] > -_STOPPED_EARLY)
    is_informative |= not is_informative.any()
    earlier = fit.earlier_file.range if fit.earlier_file else {}
    columns = fit.tests.columns
    tested = {role: columns[role][is_informative] for role in CONDITIONS if role in columns}
    if fit.response.driver == "stress" and "stress_amplitude" in tested:
        peaks = tested["stress"] + tested["stress_amplitude"]
        tested["stress"] = np.append(tested["stress"], peaks)
    ranges = {}
    for role, own in tested.items():
        values = np.append(own, [end.value for end in earlier.get(role, [])])
        ranges[role] = float(values.min()), float(values.max())
    return ranges


def _durations(fit: LawFit) -> dict[str, tuple[float, float]]:
    """Return the shortest and the longest of the rupture tests, whether they broke or not."""
    earlier = fit.earlier_file
    if fit.response.role != "life" or fit.response.dimension != TIME:
        return {}
    if earlier and "life" not in earlier.range:  # Its tests may have been the longest.
        return {}
    ends = [end.value for end in earlier.range["life"]] if earlier else []
    lives = np.append(fit.tests.columns["life"], ends)
    return {"life": (float(lives.min()), float(lives.max()))}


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


def _residuals(fit: LawFit, estimate: Array, heats: list[FittedHeat]) -> Iterator[Residual]:
    """Yield a row for each test. With heats, it also has its residual about its own heat."""
    tests, unit = fit.tests, fit.tests.units[fit.response.role]
    medians = np.exp(fit.log_medians(estimate[None], tests.columns))[0]
    errors = fit.standardised(estimate[None])[0][0]
    own_errors = within_heats(fit, estimate, heats) if fit.has_heats else None
    for i, row in enumerate(tests.rows.tolist()):
        residual = Residual(
            row=row,
            runout=int(not fit.has_failed[i]),
            observed=unit.express(fit.observed[i]),
            predicted=unit.express(medians[i]),
            unit=unit.text,
            residual=float(errors[i]),
            columns=_conditions(tests, i, tests.units),
        )
        if own_errors is not None:
            columns = {**residual.columns, "residual_in_heat": float(own_errors[i])}
            residual = replace(
                residual, columns=columns, labels=(("heat", tests.texts["heat"][i]),)
            )
        yield residual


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
    driver, unit = fit.response.driver, fit.tests.units[fit.response.role]
    ranges = _ranges(fit, estimate)
    normals = golden_normals(len(draws))[:, None]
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
        if source != "tested" and (role := first_untested(given, ranges)):
            text = f"a prediction is beyond the {role} of the tests"
            row = row.doubted(NoteCode.OUT_OF_RANGE, text)
        yield row
