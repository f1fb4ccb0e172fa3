"""Columns that are formulas of others, such as a stress from a pressure."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from graphlib import CycleError, TopologicalSorter

import numpy as np

from cfcli.graph.arrays import Array, Mask
from cfcli.inputs.data.column_section import Column
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import Invalid, Reported, listed
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, LARGEST, NONE, TIME, Dimension, Unit
from cfcli.inputs.variables import compile_part, temperature_algebra

_LARGEST_OFFSET = 200.0  # a larger one converts degrees Celsius to kelvin


class Derivation:
    """The formulas among the columns of one table, and the further columns that they need.

    A formula may name another entry of `columns`, a fixed variable, or a header of the file.
    """

    def __init__(
        self, columns: Mapping[str, Column], roles: Mapping[str, ColumnRole], scope: Scope
    ) -> None:
        self._columns, self._asked, self._scope = columns, roles, scope
        self._names = {k: each.formula.names for k, each in columns.items() if each.formula}
        named = dict.fromkeys(name for names in self._names.values() for name in names)
        # A column that only a formula uses may lack readings wherever the others may.
        like = next((role for role in roles.values() if role.is_logged), ColumnRole())
        operand = ColumnRole((NONE,), is_logged=like.is_logged, may_be_missing=like.may_be_missing)
        self.roles = dict(roles) | {
            key: replace(
                operand,
                dimensions=(column.unit.dimension,),
                is_difference=column.unit.is_difference,
            )
            for key, column in columns.items()
            if key in named and key not in roles
        }
        known = {*columns, *scope.variables, "pi"}
        self.headers = {name: operand for name in named if name not in known}
        self.header_units: dict[str, Unit] = {}  # of the formulas that do not convert them
        self._formulas: dict[str, tuple[Formula, Unit]] = {}
        self._compile_all()

    def applied(self, table: Table) -> Table:
        """Return the table with the formulas' columns, and without those that only they use."""
        if not self._formulas:
            return table
        columns, units = dict(table.columns), dict(table.units)
        operands_of, silent = dict[str, list[str]](), dict(table.silent)
        for key, (formula, unit) in self._formulas.items():
            operands = [name for name in self._names[key] if name in columns]
            operands_of[key] = [each for name in operands for each in operands_of.get(name, [name])]
            values = formula.at(columns) + np.zeros(table.rows.size)
            is_missing = reduce(operator.or_, (np.isnan(columns[name]) for name in operands))
            values = np.where(is_missing, np.nan, self.roles[key].internal(values, unit))
            self._check(key, values, ~is_missing, table)
            columns[key] = values
            units[key] = self._columns[key].unit
            if not units[key].text:
                units[key] = formula.term.dimension.reported
            if quiet := [silent[name] for name in operands if name in silent]:
                silent[key] = reduce(operator.or_, quiet)
        unasked = (self.roles.keys() | self.headers.keys()) - self._asked.keys()
        columns = {key: values for key, values in columns.items() if key not in unasked}
        return replace(table, columns=columns, units=units, operands=operands_of, silent=silent)

    def _compile_all(self) -> None:
        terms: dict[str, Term | None] = {name: Term.named(name, BARE) for name in self.headers}
        for key, column in self._columns.items():
            role = self.roles.get(key, ColumnRole())
            unit = TIME.reported if role.is_clock and not column.unit.text else column.unit
            if not role.is_text and column.formula is None:
                terms[key] = Term.named(key, unit.of_differences if role.is_difference else unit)
        uses = {key: [n for n in names if n in self._names] for key, names in self._names.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            cause, fix = f"{' uses '.join(circle)}.", "give the column that is read another key."
            self._scope.error(self._columns[circle[0]].path, "is defined by itself", cause, fix)
            return
        for key in (each for each in order if each in self.roles):
            terms[key] = None
            try:
                terms[key] = self._compile(key, terms)
            except Invalid as invalid:
                if invalid.fault == "mixes dimensions" and self.headers.keys() & self._names[key]:
                    invalid.fix = "a header has no unit: give its column an entry, with its unit."
                self._scope.reject((*self._columns[key].path, "formula"), invalid)
            except Reported:
                continue

    def _compile(self, key: str, terms: Mapping[str, Term | None]) -> Term:
        """Return the term by which later formulas know this one."""
        column, role, scope = self._columns[key], self.roles[key], self._scope
        assert column.formula is not None
        if not role.dimensions:
            raise Invalid("does not apply", f"{key} is no quantity.", "name a column of the file.")
        formula = compile_part(column.formula, scope, terms)
        if random := sorted((formula.leaves - terms.keys()) & scope.random.keys()):
            cause = "a column is computed once, from fixed values."
            fix = "give it a fixed value; a record's stress_factor and the like may be random."
            raise Invalid(f"uses the random {random[0]}", cause, fix)
        if not terms.keys() & set(self._names[key]):
            raise Invalid("uses no column", "it is the same in every row.", "name a column in it.")
        # The unit is that of the result's numbers, where none of the columns behind it has one.
        term, units = formula.term, [self._unit_of(name) for name in self._names[key]]
        unit = column.unit if term.dimension == NONE and not any(units) else BARE
        dimension = unit.dimension if unit.text else term.dimension
        self._check_dimension(key, dimension)
        self._formulas[key] = formula, unit
        if unit.text:
            self._note_unconverted(key, formula, unit)
            return Term.named(key, unit)
        if key in self._asked:
            kind = TemperatureRole.DIFFERENCE if role.is_difference else TemperatureRole.TEMPERATURE
            temperature_algebra(scope, column.formula.path).result(term, kind)
        return replace(term, evaluate=operator.itemgetter(key))

    def _note_unconverted(self, key: str, formula: Formula, unit: Unit) -> None:
        """A mean, a maximum or an offset leaves the headers' numbers in the unit that they had."""
        names = [name for name in self._names[key] if name in self.headers]
        if len(names) == sum(
            name in self.headers or name in self.roles for name in self._names[key]
        ):
            low, high = (formula.at(dict.fromkeys(names, np.float64(x))) for x in (100.0, 101.0))
            if np.isclose(high - low, 1.0) and np.abs(low - 100.0) < _LARGEST_OFFSET:
                self.header_units |= dict.fromkeys(names, unit)

    def _check_dimension(self, key: str, dimension: Dimension) -> None:
        unit = self._columns[key].unit
        if key in self._asked and dimension not in self._asked[key].dimensions:
            needed = f"{key} is {listed([each.noun for each in self._asked[key].dimensions])}"
        elif unit.text and dimension != unit.dimension:
            needed = f"its unit is {unit.text}"
        else:
            return
        fix = "give each column that it uses an entry under columns, with its unit."
        raise Invalid("has the wrong dimension", f"it gives {dimension.noun}, but {needed}.", fix)

    def _unit_of(self, name: str) -> str:
        """Return a text that is empty only if the name stands for plain numbers."""
        if name in self._formulas and self._formulas[name][0].term.dimension != NONE:
            return self._formulas[name][0].term.dimension.unit
        return self._columns[name].unit.text if name in self._columns else ""

    def _check(self, key: str, values: Array, is_given: Mask, table: Table) -> None:
        within, path = self.roles[key].within, self._columns[key].path
        low, high = max(within.lowest, -LARGEST), min(within.highest, LARGEST)
        is_possible = (values > low) & (values < high)
        is_possible |= (values == low) & within.includes_lowest
        if (is_wrong := ~is_possible & is_given).any():
            allowed = within.describe() or "finite"
            cause = f"it comes to {values[is_wrong][0]:g} there, but must be {allowed}."
            fix = "check the formula, and the columns that it uses."
            self._scope.error(path, f"is impossible in {table.name_rows(is_wrong)}", cause, fix)
