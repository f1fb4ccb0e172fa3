"""A crack whose K and reference stress the user gives, as formulas or as a table."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PrivateAttr
from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.interpolation import interpolate
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.formulas.compiler import Term
from cfcli.inputs.schema import NOT_NEGATIVE, POSITIVE, Section, fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import FORCE, INTENSITY, LENGTH, STRESS, Dimension, read_unit
from cfcli.inputs.variables import ByFormula, Formula, compile_formula
from cfcli.models.crack_growth.geometry.body import NEARLY_THROUGH, Geometry, Length, Load
from cfcli.models.crack_growth.geometry.landmarks import landmarks_of_intensity, landmarks_of_stress

_UNITS = {"depth": "mm", "membrane": "MPa", "bending": "MPa", "force": "N"}
_LOADS = tuple(_UNITS)[1:]
# If a table this short has a peak or a dip, steps end on all its rows. That costs little, and the
# life is then smooth enough in the inputs for a search to find a corner of the failure surface.
_FEW_ROWS = 30
_SAME_DEPTH = 1e-9  # Depths that differ by less than this share are one, perhaps in two units.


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
        if len(self.given(*_LOADS)) != 1:
            cause, fix = "a table scales with one load.", f"give one of {listed(_LOADS)}."
            raise Invalid("is not one load", cause, fix)


class CustomCrack(Geometry):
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
    table: Annotated[list[SolutionRow], Field(min_length=2, max_length=200)] | None = None
    """In place of formulas, entries such as {depth: 2 mm, K: 9 MPa*m^0.5}, in rising depth."""
    table_load: TableLoad | None = None
    """The load at which the table was solved, such as {membrane: 100 MPa}."""

    _formulas: dict[str, Formula] = PrivateAttr(default_factory=dict)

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
                    self._formulas[key] = _compile(written, dimension, scope)
            except Invalid as invalid:
                invalid.below = (key, "formula")
                raise
        if self.K is not None and "depth" not in self.K.formula.names:
            cause = "K then stays the same as the crack grows, which can overstate the life."
            fix = 'write the crack\'s present size as "depth", not as a variable of your own.'
            scope.doubt((*self.path, "K"), "does not use depth", cause, fix)
        for key in ("depth", "limit") if self.table else ():
            assert self.table is not None
            first, last = self.table[0].depth, self.table[-1].depth
            depth = getattr(self, key).at(scope.medians)
            if not first * (1 - _SAME_DEPTH) <= depth <= last * (1 + _SAME_DEPTH):
                cause = f"the table runs from {LENGTH.show(first)} to {LENGTH.show(last)}."
                raise Invalid("is outside the table", cause, "extend the table.", below=(key,))
        super().link(scope)

    @property
    @override
    def loads(self) -> dict[str, str | None]:
        if self.table_load is not None:
            return dict.fromkeys(self.table_load.given(*_LOADS))
        assert self.K is not None
        return {name: None for name in _LOADS if name in self.K.formula.names}

    @property
    @override
    def is_proportional(self) -> bool:
        return self.table is not None

    @property
    @override
    def is_a_formula(self) -> bool:
        return self.table is None

    @property
    @override
    def landmarks(self) -> Sequence[float]:
        if self.table is None:
            return ()
        depths = np.array([row.depth for row in self.table])
        found = landmarks_of_intensity(depths, np.array([row.K for row in self.table]))
        if self.has_reference_stress:
            stresses = np.array([row.reference_stress for row in self.table])
            found += landmarks_of_stress(depths, stresses)
        return sorted({*found, *(depths if found and depths.size <= _FEW_ROWS else ())})

    @property
    @override
    def has_reference_stress(self) -> bool:
        return (self.table[0] if self.table else self).reference_stress is not None

    @override
    def initial(self, x: Inputs) -> list[Real]:
        return [self.depth.at(x)]

    @override
    def through(self, x: Inputs) -> list[Real]:
        return [self.limit.at(x)]

    @override
    def intensities(
        self, x: Inputs, sizes: Sequence[Real], load: Load, *, finite_width: bool
    ) -> list[Real]:
        if self.table is None:
            return [self._by_formula("K", x, sizes[0], load)]
        shapes = [row.K / np.sqrt(row.depth) for row in self.table]
        return [self._by_table(shapes, sizes[0], load) * np.sqrt(sizes[0])]

    @override
    def ligament_stress(self, x: Inputs, sizes: Sequence[Real], load: Load) -> Real:
        if self.table is None:
            return np.abs(self._by_formula("reference_stress", x, sizes[0], load))
        stresses = [row.reference_stress for row in self.table if row.reference_stress is not None]
        return np.abs(self._by_table(stresses, sizes[0], load))

    @override
    def beyond_range(self, x: Inputs, sizes: Sequence[Real]) -> dict[str, Real]:
        if self.table is None:
            return {}
        return {
            "start below the table": 1 - _SAME_DEPTH - self.depth.at(x) / self.table[0].depth,
            "depth above the table": sizes[0] / self.table[-1].depth - 1 - _SAME_DEPTH,
        }

    def _by_formula(self, key: str, x: Inputs, depth: Real, load: Load) -> Real:
        own = {f"the {name}": getattr(load, name) for name in _LOADS}
        # A solution often has a pole at its limit.
        own["the depth"] = np.minimum(depth, self.limit.at(x) * NEARLY_THROUGH)
        return self._formulas[key].at({**x, **own})

    def _by_table(self, values: Sequence[Real], depth: Real, load: Load) -> Real:
        """Return a column of the table at this depth, scaled from the table's load to this one."""
        assert self.table is not None
        (name,), knots = self.loads, [row.depth for row in self.table]
        scale = getattr(load, name) / getattr(self.table_load, name)
        return scale * interpolate(np.clip(depth, knots[0], knots[-1]), knots, values.__getitem__)


def _compile(written: ByFormula, dimension: Dimension, scope: Scope) -> Formula:
    """Compile a formula of the depth and the loads, and check that it has this dimension."""
    # Kept apart from the case's variables, which may have the same names.
    own = {name: Term.named(f"the {name}", read_unit(unit)) for name, unit in _UNITS.items()}
    compiled = compile_formula(written.formula, scope, own)
    if (has := compiled.term.dimension) != dimension:
        cause = f"the formula gives {has.noun}, but this is {dimension.noun}."
        fix = "check the formula. K is of the kind 1.12 * membrane * sqrt(pi * depth)."
        raise Invalid("has the wrong dimension", cause, fix)
    if not set(written.formula.names) & set(_LOADS):
        raise Invalid("uses no load", "it must follow each block's load.", f"use {listed(_LOADS)}.")
    return compiled
