"""Read a record, and report what is odd about it with its rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.filling import filling_remarks, interpolated
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.table import SHOWN, Table, check_order, some
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import PLAUSIBLE_METAL_TEMPERATURE, doubt_if_implausible
from cfcli.inputs.units.quantities import NONE, STRESS, TEMPERATURE, TIME
from cfcli.loading.record.schema import RecordSection
from cfcli.loading.record.series import Series, per_cent

_GAP = 10  # times the usual step
_LOGGED = 50  # rows at a steady pace, from which a long step is an outage and not a long hold
_NOTABLE = 1e-3  # of the record
_SHARING = 0.1  # of the rows; where more last no time, the times were surely cut short


def read_series(
    history: RecordSection, scope: Scope, further: Mapping[str, ColumnRole] | None = None
) -> Series | None:
    """Return the record, which may have `further` columns; or None after reporting a fault."""
    roles = {
        "time": ColumnRole((TIME,), is_clock=True),
        "stress": history.logged_role(STRESS),
        "temperature": history.logged_role(TEMPERATURE, POSITIVE),
        "strain": history.logged_role(NONE),
        **(further or {}),
    }
    if (table := history.read(roles, scope)) is None:
        return None
    errors, columns = scope.document.error_count, dict(table.columns)
    time = columns.pop("time") if "time" in columns else np.arange(float(table.rows.size))
    _check_time(time, table, history, scope)
    if scope.document.error_count > errors:
        return None
    if time[0]:
        scope.remark(
            NoteCode.DATA_READ_AS,
            f"{history.name} starts at {TIME.show(time[0])}, but age counts from its first row",
            history.path,
        )
        time = time - time[0]
    filled = _fill(time, columns, table, history, scope)
    if scope.document.error_count > errors:
        return None
    series = Series(history, time, columns, replace(table, columns={}), filled)
    _check_temperatures(series, scope)
    if not series.is_timed:
        return series
    _note_jump(series, scope)
    _check_shared_times(series, scope)
    longest = _check_gaps(series, scope)
    series = replace(series, gap_beyond=longest)
    return replace(series, idle_beyond=longest) if history.gaps == "idle" else series


def _check_time(time: Array, table: Table, history: RecordSection, scope: Scope) -> None:
    try:
        check_order(time, table.rows, table.row_names, "sort the rows by time.")
    except Invalid as invalid:
        scope.reject(history.source, invalid)
        return
    if time[-1] == time[0]:
        cause = "a record needs two rows at different times."
        scope.error(history.source, "has no length", cause, "add rows.")


def _fill(
    time: Array, columns: dict[str, Array], table: Table, history: RecordSection, scope: Scope
) -> dict[str, Mask]:
    """Interpolate the missing readings, and return where each column has no reading of its own."""
    filled = {}
    for role, values in columns.items() if table.findings.missing else ():
        if (is_missing := np.isnan(values)).all():
            cause, fix = "it has no valid reading.", "check the column, and its unit."
            scope.error(history.place(role), "is empty", cause, fix)
        elif is_missing.any():
            columns[role], filled[role] = interpolated(time, values, is_missing), is_missing
    for text in filling_remarks(table, history.name):
        scope.remark(NoteCode.DATA_READ_AS, text, history.path)
    for role, is_silent in table.silent.items():
        if role in columns and is_silent.any():
            filled[role] = is_silent | filled.get(role, False)
    return filled


def _check_temperatures(series: Series, scope: Scope) -> None:
    """Readings that are too cold among plausible ones are left to be judged by their effect."""
    if (role := series.temperature_column) is None:
        return
    values = series.columns[role]
    hottest, plausible = float(values.max()), PLAUSIBLE_METAL_TEMPERATURE
    if hottest > plausible.highest:
        rows = series.table.name_rows(values > plausible.highest, role)
        verb = f"is too hot in {rows}, at up to"
        doubt_if_implausible(hottest, series.history.place(role), scope, verb)
    elif not series.table.units[role].offset:
        doubt_if_implausible(hottest, series.history.place(role), scope, "is at most")


def _note_jump(series: Series, scope: Scope) -> None:
    ends = ((values[-1] - values[0], np.ptp(values)) for values in series.columns.values())
    if series.history.repeat and any(abs(jump) > 0.05 * spread for jump, spread in ends):
        scope.remark(
            NoteCode.DATA_READ_AS,
            f"{series.history.name} recurs every {TIME.show(series.length)}, "
            "and jumps from its last row to its first",
            series.history.path,
        )


def _check_shared_times(series: Series, scope: Scope) -> None:
    """Two rows at one time are a step, but a third between them lasts no time at all."""
    time, history = series.time, series.history
    if not history.file or not (is_between := time[2:] == time[:-2]).any():
        return
    fault = f"gives no time to {series.table.name_rows(np.flatnonzero(is_between) + 1)}"
    cause = "each has the same time as the rows before and after it, so it does no creep damage."
    if is_between.mean() > _SHARING and series.load_column:
        fix = "export the times in full, with their seconds, or add the column that has the rest."
        scope.doubt(NoteCode.BAD_DATA, history.source, fault, cause, fix)
    else:
        scope.remark(
            NoteCode.HARMLESS_ANOMALY, f"{history.name} {fault}: {cause[:-1]}", history.path
        )


def _check_gaps(series: Series, scope: Scope) -> float:
    """Returns the longest step that is no gap."""
    history, time, rows = series.history, series.time, series.table.rows
    name = series.table.row_names.one
    picked = np.arange(0, time.size - 1, 1 + time.size // 100_000)
    steps = time[picked + 1] - time[picked]
    steps = steps[steps > 0] if steps.any() else np.array([series.length])
    usual = float(np.quantile(steps, 0.5, method="lower"))
    longest = (history.longest_step or _GAP * usual) * (1 + 1e-6)
    if not (gaps := series.steps_beyond(longest)).size:
        return longest
    lengths = time[gaps + 1] - time[gaps]
    places = (
        f"{TIME.show(lengths[i])} between rows {name(rows[gaps[i]])} and {name(rows[gaps[i] + 1])}"
        for i in np.argsort(-lengths, kind="stable")[:SHOWN]
    )
    fault = f"has {'a gap' if gaps.size == 1 else 'gaps'} of {some(list(places), gaps.size)}"
    taken = "there is no creep" if history.gaps == "idle" else "the values are taken as linear"
    share = lengths.sum() / series.length
    cause = f"{taken} there, which is {per_cent(share)} of its time."
    is_log = time.size >= _LOGGED and np.mean(steps <= 2 * usual) > 0.9
    if history.gaps is None:
        fix = 'add "gaps: interpolate" if that is right, or "gaps: idle" if the plant stood still.'
        if (is_log or history.longest_step) and share > _NOTABLE:
            scope.doubt(NoteCode.BAD_DATA, history.source, fault, cause, fix)
            return longest
        if share > _NOTABLE:  # A record that is written by hand has long steps on purpose.
            text = f"{history.name} {fault}: {cause[:-1]}"
            if history.rows:
                text = (
                    f"the rows of {dotted(history.path)} are joined by straight lines, over steps "
                    f"of up to {TIME.show(lengths.max())}"
                )
            scope.remark(NoteCode.DATA_READ_AS, text, history.path, fix)
            return longest
    scope.remark(NoteCode.HARMLESS_ANOMALY, f"{history.name} {fault}: {cause[:-1]}", history.path)
    return longest
