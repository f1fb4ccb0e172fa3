"""Tests of a material: their columns, their heats, and which of them ran out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Mask
from cfcli.inputs.data import words
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.section import Data
from cfcli.inputs.data.table import MARKED_RUNOUT, Table
from cfcli.inputs.errors import Invalid, flow_text, listed, quoted
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, AnyQuantity, Range
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import PLAUSIBLE_METAL_TEMPERATURE, doubt_if_implausible
from cfcli.inputs.units.quantities import INTENSITY, LENGTH, NONE, STRESS, TEMPERATURE, TIME

# The columns that may say how a test was run.
CONDITIONS = {
    "stress": ColumnRole((STRESS,), POSITIVE),
    "temperature": ColumnRole((TEMPERATURE,), POSITIVE),
    "strain_range": ColumnRole((NONE,), POSITIVE),
    "stress_amplitude": ColumnRole((STRESS,), NOT_NEGATIVE),
    "stress_range": ColumnRole((STRESS,), NOT_NEGATIVE),
    "frequency": ColumnRole((NONE / TIME,), POSITIVE),
    "delta_k": ColumnRole((INTENSITY,), POSITIVE),
    "ratio": ColumnRole((NONE,), Range(highest=1, includes_highest=False)),
    "minimum_rate": ColumnRole((NONE / TIME,), POSITIVE),
}
# All the columns that a table of tests may have.
ROLES = CONDITIONS | {
    "life": ColumnRole((TIME, NONE), POSITIVE, may_be_runout=True),
    "rate": ColumnRole((NONE / TIME, LENGTH), POSITIVE),
    "runout": ColumnRole(),
    "failed": ColumnRole(asks_failed=True),
    "heat": ColumnRole(is_text=True),
}

_AT_LIMIT = 1e-9  # A life this close to `runout_at` differs from it only by a change of units.
# A machine that stops at a limit overshoots it a little. Real lives are hardly ever this close.
_SAME_LIFE = 2e-3
_OVERSHOT = 1.05  # A test that ran this far beyond a limit was not stopped at it.
_MANY = 3  # tests with the same life; two are enough where that is a round number


class Specimens(Data):
    """The tests: a file with its columns, or rows."""

    runout_at: AnyQuantity | None = None
    """The life at which tests were stopped. Any test that reached it is a run-out."""

    def read_tests(self, scope: Scope) -> Table | None:
        """Return the tests, with all that marks a run-out in the one column runout."""
        if (table := self.read(ROLES, scope)) is None:
            return None
        columns, errors = dict(table.columns), scope.document.error_count
        if "failed" in columns and "runout" in columns:
            cause = "one is the opposite of the other."
            scope.error(self.path, 'has both "runout" and "failed"', cause, "remove one.")
        if "failed" in columns:
            columns["runout"] = 1 - columns.pop("failed")
        is_stated = "runout" in columns or self.runout_at is not None
        self._check_flags(table, scope)
        is_stopped = columns.pop(MARKED_RUNOUT, np.zeros(table.rows.size)) > 0
        if self.runout_at is not None:
            try:
                is_marked = is_stopped | (columns.get("runout", 0.0) > 0)
                is_stopped |= self._at_limit(table, is_marked, scope)
            except Invalid as invalid:
                scope.reject((*self.path, "runout_at"), invalid)
        if is_stopped.any():
            columns["runout"] = np.maximum(columns.get("runout", 0.0), is_stopped)
            scope.remark(
                NoteCode.DATA_READ_AS,
                f"the tests in {table.name_rows(is_stopped)} count as run-outs",
                self.path,
            )
        table = replace(table, columns=columns)
        if "life" in columns and not is_stated and not self._check_unread_flags(table, scope):
            self._check_longest_life(table, scope)
        self._check_temperatures(table, scope)
        if "heat" in table.texts:
            table = replace(table, texts={"heat": self._heat_names(table, scope)})
        return None if scope.document.error_count > errors else table

    def _heat_names(self, table: Table, scope: Scope) -> list[str]:
        """Return the heat of each test, and report names that are missing or nearly the same."""
        from cfcli.inputs.data.body import labels_a_summary

        names = [" ".join(name.split()) for name in table.texts["heat"]]
        if (is_unnamed := np.array([not name for name in names])).any():
            scope.error(
                self.source,
                f"names no heat in {table.name_rows(is_unnamed)}",
                "a heat is never guessed, nor taken from the row above.",
                "fill it in; give a test of an unknown heat a name of its own.",
            )
        for name in (n for n in filter(labels_a_summary, names) if names.count(n) == 1):
            scope.error(
                self.source,
                f"has the heat {quoted(name)} in {table.name_rows(np.array(names) == name)}",
                "that seems to be a row of totals, and no test.",
                "leave it out with skip_rows, or rename the heat.",
            )
        spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(names):
            spellings.setdefault(name.casefold().replace(" ", ""), []).append(name)
        for alike in (each for each in spellings.values() if len(each) > 1):
            scope.doubt(
                NoteCode.DATA_MAY_BE_MISREAD,
                self.source,
                f"has the heats {listed(map(quoted, alike), 'and')}",
                "they count as different heats, though they may be one.",
                "spell one heat in one way, or give different heats clearly different names.",
            )
        return names

    def _at_limit(self, table: Table, is_marked: Mask, scope: Scope) -> Mask:
        """Return which tests reached `runout_at`. `is_marked` has those known to be run-outs."""
        assert self.runout_at is not None
        if "life" not in table.columns:
            raise Invalid("does not apply", "the tests give no lives.", "remove it.")
        unit = table.units["life"]
        limit = POSITIVE.require(self.runout_at.require(unit.dimension).value, "it")
        lives = table.columns["life"]
        if not (is_stopped := lives >= limit * (1 - _AT_LIMIT)).any():
            cause = f"the longest life is {unit.express(lives.max()):.6g} {unit.text}".strip()
            scope.warn(
                NoteCode.INPUT_HAS_NO_EFFECT,
                (*self.path, "runout_at"),
                "is never reached",
                f"{cause}.",
                "check its value and its unit, or remove it.",
            )
        numbers = lives / unit.factor
        is_round = np.abs([float(f"{each:.2g}") / each - 1 for each in numbers]) < _SAME_LIFE
        is_odd = (lives > _OVERSHOT * limit) & ~is_marked & ~is_round
        if np.count_nonzero(is_odd) >= _MANY:
            scope.doubt(
                NoteCode.DATA_MAY_BE_MISREAD,
                (*self.path, "runout_at"),
                f"is far below the uneven lives in {table.name_rows(is_odd)}",
                "each counts as unbroken at its own life, which flatters the law if it failed.",
                "add a column runout; or, to stop them at the limit, write that as their life.",
            )
        return is_stopped

    def _check_flags(self, table: Table, scope: Scope) -> None:
        """Warn of a column whose header means the opposite of its role, as Failed for runout."""
        for key, other, is_opposite in [
            ("runout", "failed", words.names_failures),
            ("failed", "runout", words.names_runouts),
        ]:
            column = (self.columns or {}).get(key)
            name = column.column[0] if column and column.column else ""
            if column and is_opposite(name) and key not in table.findings.worded:
                cause = f"its header, {quoted(name)}, says that a 1 or a yes means the opposite."
                fix = f'write "{other}: {{column: {flow_text(name)}}}" in its place.'
                scope.doubt(
                    NoteCode.DATA_MAY_BE_MISREAD,
                    column.path,
                    "may be read the wrong way round",
                    cause,
                    fix,
                )

    def _check_unread_flags(self, table: Table, scope: Scope) -> bool:
        """Warn of a column that is not read but seems to mark run-outs; return whether one does."""
        for name, cells in table.findings.others.items():
            has_words = words.marks_runouts(cells)
            is_failed = words.names_failures(name) and _is_yes_and_no(cells)
            if has_words or is_failed or words.names_runouts(name):
                key = "failed" if is_failed and not has_words else "runout"
                cause = "all its tests count as failures."
                fix = f"add {key}: {{column: {flow_text(name)}}}."
                scope.doubt(
                    NoteCode.DATA_MAY_BE_MISREAD,
                    self.path,
                    f"does not read the column {quoted(name)}",
                    cause,
                    fix,
                )
                return True
        return False

    def _check_longest_life(self, table: Table, scope: Scope) -> None:
        """Warn where several failures share the longest life, as tests that were stopped do."""
        lives, unit = table.columns["life"], table.units["life"]
        is_longest = (lives >= lives.max() * (1 - _SAME_LIFE)) & which_failed(table)
        count = np.count_nonzero(is_longest)
        is_round = np.array([float(f"{life:.1g}") == life for life in map(unit.express, lives)])
        is_round_limit = is_round[is_longest].all() and is_round.mean() < 0.5
        if count < (2 if is_round_limit else _MANY) or count == lives.size:
            return
        life = f"{unit.express(lives[is_longest].min()):.9g} {unit.text}".strip()
        scope.doubt(
            NoteCode.DATA_MAY_BE_MISREAD,
            self.path,
            f"has {count} tests that share the longest life, in {table.name_rows(is_longest)}",
            f"they seem to have been stopped at {life}, but they count as failures.",
            f'add "runout_at: {life}" if they were; or else a column runout that says no.',
        )

    def _check_temperatures(self, table: Table, scope: Scope) -> None:
        """Warn of a temperature at which no metal is tested."""
        if (values := table.columns.get("temperature")) is None:
            return
        plausible = PLAUSIBLE_METAL_TEMPERATURE
        is_odd = values > plausible.highest
        is_odd |= (values < plausible.lowest) & (not table.units["temperature"].offset)
        if is_odd.any():
            verb = f"has, in {table.name_rows(is_odd)}, temperatures such as"
            doubt_if_implausible(float(values[is_odd][0]), self.source, scope, verb)


def in_amplitudes(table: Table) -> Table:
    """Return the table with any stress ranges turned into amplitudes."""
    columns, units = dict(table.columns), dict(table.units)
    if "stress_range" in columns and "stress_amplitude" not in columns:
        columns["stress_amplitude"] = columns.pop("stress_range") / 2
        units["stress_amplitude"] = units.pop("stress_range", STRESS.reported)
    return replace(table, columns=columns, units=units)


def which_failed(tests: Table) -> Mask:
    """Return, for each test, whether it ran to failure and so is no run-out."""
    has_failed: Mask = tests.columns.get("runout", np.zeros(tests.rows.size)) == 0
    return has_failed


def unread_heat_column(table: Table) -> str | None:
    """Return the header of a column that is not read but seems to name heats, if there is one."""
    headers = table.findings.others
    return next((name for name in headers if words.names_heats(name)), None)


def _is_yes_and_no(cells: list[str | float]) -> bool:
    """Return whether the cells are all flags, with both a yes and a no among them."""
    try:
        return set(map(words.flag, cells)) == {True, False}
    except Invalid:
        return False
