"""How a case writes its own solution for K and the reference stress, as formulas or a table."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal

from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Section, fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import FORCE, INTENSITY, LENGTH, STRESS, Dimension, read_unit
from cfcli.inputs.variables import ByFormula, compile_formula
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.crack_growth.geometry.custom import (
    FORMULA_LOADS,
    SAME_DEPTH,
    FormulaCrack,
    TabulatedCrack,
    input_name,
)
from cfcli.models.crack_growth.geometry.section import GeometrySection, Length

_UNITS = {"depth": "mm", "membrane": "MPa", "bending": "MPa", "force": "N"}


class SolutionRow(Section):
    """Your solution at one depth of the crack."""

    depth: Annotated[float, fixed(LENGTH, POSITIVE)]
    """The crack's depth."""
    K: Annotated[float, fixed(INTENSITY)]
    """The stress intensity at that depth, under the table's load."""
    reference_stress: Annotated[float, fixed(STRESS, NOT_NEGATIVE)] | None = None
    """The reference stress at that depth, under the table's load."""


class TableLoad(Section):
    """The one load at which the table was solved. The table is scaled to each block's load."""

    membrane: Annotated[float, fixed(STRESS, POSITIVE)] | None = None
    """The membrane stress at which the table was solved."""
    bending: Annotated[float, fixed(STRESS, POSITIVE)] | None = None
    """The bending stress at which the table was solved, in place of membrane."""
    force: Annotated[float, fixed(FORCE, POSITIVE)] | None = None
    """The force at which the table was solved, in place of a stress."""

    @override
    def check(self) -> None:
        if len(self.given(*FORMULA_LOADS)) != 1:
            cause, fix = "a table scales with one load.", f"give one of {listed(FORMULA_LOADS)}."
            raise Invalid("is not one load", cause, fix)


class CustomSection(GeometrySection):
    """Any crack with one size, from your own solution."""

    has_finite_width = False

    type: Literal["custom"]
    depth: Length
    """The crack's depth."""
    limit: Length
    """The depth at which it has broken through, or at which your solution ends."""
    K: ByFormula | None = None
    """The stress intensity, as a formula of depth, the block's loads and any variables."""
    reference_stress: ByFormula | None = None
    """The reference stress, as a formula of the same. Needed for creep and for plastic collapse."""
    table: Annotated[list[SolutionRow], EntryCount(least=2, most=200)] | None = None
    """In place of formulas, entries such as {depth: 2 mm, K: 9 MPa*m^0.5}, in rising depth."""
    table_load: TableLoad | None = None
    """The load at which the table was solved, such as {membrane: 100 MPa}."""

    _formulas: Mapping[str, Formula] = {}

    @override
    def check(self) -> None:
        given = self.given("K", "reference_stress", "table", "table_load")
        if given not in (["K"], ["K", "reference_stress"], ["table", "table_load"]):
            fix = "give K, perhaps with reference_stress; or table with table_load."
            raise Invalid("is not one solution", f"it has {listed(given, 'and') or 'none'}.", fix)
        for index, (before, row) in enumerate(pairwise(self.table or []), start=1):
            if row.depth <= before.depth:
                cause, place = "depths must rise down the table.", ("table", index, "depth")
                raise Invalid("does not rise", cause, "sort the entries.", below=place)
            if (row.reference_stress is None) != (before.reference_stress is None):
                cause, fix = "some entries have a reference_stress.", "give it in all or in none."
                raise Invalid("differs from the entry before", cause, fix, below=("table", index))

    @override
    def link(self, scope: Scope) -> None:
        for key, dimension in (("K", INTENSITY), ("reference_stress", STRESS)):
            try:
                if (written := getattr(self, key)) is not None:
                    self._formulas = {**self._formulas, key: _compile(written, dimension, scope)}
            except Invalid as invalid:
                invalid.below = (key, "formula")
                raise
        if self.K is not None and "depth" not in self.K.formula.names:
            cause = "K then stays the same as the crack grows, which can overstate the life."
            fix = 'write the crack\'s present size as "depth", not as a variable of your own.'
            scope.doubt(
                NoteCode.IMPLAUSIBLE_INPUT, (*self.path, "K"), "does not use depth", cause, fix
            )
        for key in ("depth", "limit") if self.table else ():
            assert self.table is not None
            first, last = self.table[0].depth, self.table[-1].depth
            depth = getattr(self, key).at(scope.medians)
            if not first * (1 - SAME_DEPTH) <= depth <= last * (1 + SAME_DEPTH):
                cause = f"the table runs from {LENGTH.show(first)} to {LENGTH.show(last)}."
                raise Invalid("is outside the table", cause, "extend the table.", below=(key,))
        super().link(scope)

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        if self.table_load is not None:
            return dict.fromkeys(self.table_load.given(*FORMULA_LOADS))
        assert self.K is not None
        return {name: None for name in FORMULA_LOADS if name in self.K.formula.names}

    @override
    def build(self) -> Geometry:
        if self.table is None:
            return FormulaCrack(
                path=self.path,
                depth=self.depth,
                limit=self.limit,
                k_formula=self._formulas["K"],
                stress_formula=self._formulas.get("reference_stress"),
            )
        (load,) = self.loads
        stresses = [row.reference_stress for row in self.table if row.reference_stress is not None]
        return TabulatedCrack(
            path=self.path,
            depth=self.depth,
            limit=self.limit,
            depths=[row.depth for row in self.table],
            k=[row.K for row in self.table],
            reference_stresses=stresses,
            load_name=load,
            solved_load=getattr(self.table_load, load),
        )


def _compile(written: ByFormula, dimension: Dimension, scope: Scope) -> Formula:
    """Compile a formula of the depth and the loads, and check that it has this dimension."""
    own = {name: Term.named(input_name(name), read_unit(unit)) for name, unit in _UNITS.items()}
    compiled = compile_formula(written.formula, scope, own)
    if (has := compiled.term.dimension) != dimension:
        cause = f"the formula gives {has.noun}, but this is {dimension.noun}."
        fix = "check the formula. K is of the kind 1.12 * membrane * sqrt(pi * depth)."
        raise Invalid("has the wrong dimension", cause, fix)
    if not set(written.formula.names) & set(FORMULA_LOADS):
        raise Invalid(
            "uses no load", "it must follow each block's load.", f"use {listed(FORMULA_LOADS)}."
        )
    return compiled
