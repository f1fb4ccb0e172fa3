"""The columns of the tests and of the conditions that are asked about, checked against a law."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cfcli.calibration.response import Response
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs
from cfcli.inputs.data.table import Table
from cfcli.inputs.data.written import Written, written_table
from cfcli.inputs.errors import KeyPath, listed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import TIME, Unit
from cfcli.materials.life.law import ROUNDING
from cfcli.materials.life.strain_rate_laws import MINIMUM_RATE
from cfcli.materials.specimens import CONDITIONS, ROLES, in_amplitudes

_SAME_TEMPERATURE = 1.0  # K. A furnace holds its tests about this closely.
_DESIGN_HOURS = 1e5  # the life for which creep strengths are usually quoted


def as_law_reads(table: Table, response: Response) -> Table:
    """Return the table with its columns under the names, and in the measures, of this law.

    Where the law gives a life from a creep rate, the column rate is a condition of the tests.
    """
    table = in_amplitudes(table)
    if response.driver != MINIMUM_RATE or MINIMUM_RATE in table.columns:
        return table
    renamed = {"rate": MINIMUM_RATE}
    return replace(
        table,
        columns={renamed.get(role, role): values for role, values in table.columns.items()},
        units={renamed.get(role, role): unit for role, unit in table.units.items()},
    )


def check_tests(response: Response, tests: Table, path: KeyPath, scope: Scope) -> None:
    """Check that the tests have the law's columns, in units that suit it."""
    _check_roles(response, tests, [*response.needs, response.role], path, scope)
    varies = np.ptp(tests.columns.get("temperature", 0.0)) > _SAME_TEMPERATURE
    # The creep rate carries the effect of temperature, so one such law serves all temperatures.
    if varies and "temperature" not in response.needs and response.driver != MINIMUM_RATE:
        scope.doubt(
            NoteCode.IMPLAUSIBLE_INPUT,
            path,
            "has tests at several temperatures",
            f"{response.name} does not depend on it, so they are fitted as one.",
            "fit each on its own.",
        )


def read_predict(rows: Written, response: Response, scope: Scope) -> Table:
    """Return the conditions of the section `predict`."""
    roles = CONDITIONS | ({"rate": ROLES[MINIMUM_RATE]} if response.driver == MINIMUM_RATE else {})
    table = as_law_reads(written_table(rows, ("predict",), roles, scope), response)
    _check_roles(response, table, response.needs, ("predict",), scope)
    return table


def read_strength_at(rows: Written, response: Response, scope: Scope) -> Table | None:
    """Return the lives of the section `strength_at`, each with its conditions but the load."""
    path = ("strength_at",)
    if not _has_strength(response):
        cause = "only a law of life against stress or strain has a strength."
        scope.error(path, "does not apply", cause, "remove it, and use predict.")
        return None
    roles = {role: ROLES[role] for role in ("life", *response.takes) if role != response.driver}
    table = written_table(rows, path, roles, scope)
    _check_roles(response, table, ["life", *response.needs[1:]], path, scope)
    return table


def usual_strength_at(responses: Sequence[Response], tests: Table) -> Table | None:
    """Return where to compare candidates if the case does not say: at the tests' middle conditions.

    The life is 100 000 h in creep, and otherwise ten times that of the longest test.
    """
    if not all(map(_has_strength, responses)) or "life" not in tests.columns:
        return None
    is_creep = responses[0].dimension == TIME
    columns = {"life": np.array([_DESIGN_HOURS if is_creep else 10 * tests.columns["life"].max()])}
    for role in sorted({role for each in responses for role in each.needs[1:]} & {*tests.columns}):
        columns[role] = np.quantile(tests.columns[role], [0.5], method="lower")
    units: dict[str, Unit] = {role: tests.units[role] for role in columns}
    return Table(np.arange(1), columns, units)


def first_untested(given: Inputs, ranges: Mapping[str, tuple[float, float]]) -> str | None:
    """Return the role of the first of one row's conditions that is outside its tested range."""
    for role, (low, high) in ranges.items():
        lowest, highest = low - ROUNDING * abs(low), high + ROUNDING * abs(high)
        if role in given and not lowest <= given[role] <= highest:
            return role
    return None


def _has_strength(response: Response) -> bool:
    return response.role == "life" and response.driver != MINIMUM_RATE


def _check_roles(
    response: Response, table: Table, needs: Sequence[str], path: KeyPath, scope: Scope
) -> None:
    """Report the columns that a table lacks, those that the law cannot use, and wrong units."""
    takes = [*response.takes, *needs, *["runout"] * (response.role == "life")]
    shown = {role: "rate" if role == MINIMUM_RATE else role for role in needs}
    for role in needs:
        if role not in table.columns:
            cause = f"{response.name} needs {listed(shown.values(), 'and')}."
            scope.error(path, f'lacks "{shown[role]}"', cause, "add it.")
    for role in table.columns.keys() - takes:
        scope.error(path, f'has "{role}"', f"{response.name} does not depend on it.", "remove it.")
    for role, dimension, verb in [
        (response.role, response.dimension, "gives"),
        (MINIMUM_RATE, ROLES[MINIMUM_RATE].dimensions[0], "takes"),
    ]:
        if role in needs and role in table.units and table.units[role].dimension != dimension:
            cause = f"{response.name} {verb} {dimension.noun}."
            fault = f"has the wrong unit for {shown[role]}"
            scope.error(path, fault, cause, "check the law, and the unit.")
