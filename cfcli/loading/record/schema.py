"""The section `history` of a loading."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.inputs.data.request import ColumnRole
from cfcli.inputs.data.section import Data
from cfcli.inputs.schema import ANY, NOT_NEGATIVE, POSITIVE, Range, Section, Switch, fixed
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE, TIME, Dimension
from cfcli.inputs.values import ONE, ZERO, Value, temperature_difference, value

FLUID = "fluid_temperature"
TEMPERATURES = ("temperature", FLUID)  # the columns that hold one


class CreepThreshold(Section):
    """The stress and the temperature below which a record does no creep damage."""

    stress: Annotated[float, fixed(STRESS, NOT_NEGATIVE)] = 0.0
    """The stress, as logged."""
    temperature: Annotated[float, fixed(TEMPERATURE, POSITIVE)] | None = None
    """The temperature, as logged."""


RECORD = Equation(
    "Loads from a record",
    "S(t) = S_i + (S_j − S_i) (t − t_i) / (t_j − t_i)",
    """
    Each load S is linear in the time t between two rows, i and j. Creep is integrated along it.
    Where cycles do damage, they are counted by the rainflow method.
    """,
    "Rainflow counting follows ASTM E1049-85, sections 5.4.4 and 5.4.5",
)


class RecordSection(Data):
    """A record with the columns time, stress, temperature and strain. It is linear between rows.

    Under a component it has pressure and fluid_temperature, or the loads of unit cases. That
    of a cracked pipe may also have axial_force and moment.
    """

    stated_as = (RECORD,)

    # For each column that a component has made, the logged one that messages name in its place.
    _made_from: Mapping[str, str] = {}

    repeat: Switch
    """true if the record recurs, and false if it runs once."""
    missing: Literal["refuse", "interpolate"] = "refuse"
    """Whether a missing reading is an error or is interpolated. An empty cell, a status word and a
    value out of range are all missing."""
    gaps: Literal["interpolate", "idle"] | None = None
    """What happened during a gap in the times. With interpolate, the values change linearly across
    it. With idle, the plant stood still and did not creep."""
    longest_step: Annotated[float, fixed(TIME, POSITIVE)] | None = None
    """A longer time between two rows is a gap. By default it is ten times the usual one."""
    ignore_creep_below: CreepThreshold | None = None
    """There is no creep below this stress, or below this temperature."""
    compression: Literal["ignore", "as_tension"] | None = None
    """Whether a negative stress does no creep damage, or as much as a positive one."""
    stress_factor: Annotated[Value, value(within=POSITIVE)] = ONE
    """Multiplies the stress column."""
    strain_factor: Annotated[Value, value(within=POSITIVE)] = ONE
    """Multiplies the strain column."""
    temperature_offset: Annotated[Value, temperature_difference()] = ZERO
    """An amount that is added to the temperature column. It may be random, as a sensor's error
    is."""

    @property
    @override
    def name(self) -> str:
        return super().name if self.file else "the record"

    def correction(self, column: str) -> Value:
        """Return the offset of the temperature, or the factor on a strain or on any other load."""
        others = {"strain": self.strain_factor, "temperature": self.temperature_offset}
        return others.get(column, self.stress_factor)

    def logged_role(self, dimension: Dimension, within: Range = ANY) -> ColumnRole:
        """Return the role of a column that holds a sensor's readings."""
        may_be_missing = self.missing == "interpolate"
        return ColumnRole((dimension,), within, is_logged=True, may_be_missing=may_be_missing)

    def with_made(self, sources: Mapping[str, str]) -> Self:
        """Return the same record with the columns that a component has made from logged ones."""
        copy = self.model_copy()
        copy._made_from = dict(sources)
        return copy

    @property
    def has_temperature(self) -> bool:
        """Whether it has a column with the temperature of the metal or of the fluid."""
        return any(map(self.has, TEMPERATURES))

    def has_valid_range(self, role: str) -> bool:
        """Return whether the case says which readings of a column, or behind it, are true."""
        if (column := (self.columns or {}).get(role)) is None:
            return False
        operands = [n for n in column.formula.names if self.has(n)] if column.formula else []
        is_inherited = bool(operands) and all(map(self.has_valid_range, operands))
        return column.valid_range is not None or is_inherited

    def is_operand(self, role: str, of: str | None = None) -> bool:
        """Return whether the formula of another column, or of the one named, uses this one."""
        others = (c for name, c in (self.columns or {}).items() if of in (None, name))
        return any(c.formula and role in c.formula.names for c in others)

    def has(self, role: str) -> bool:
        """Return whether the record has this column."""
        role = self._made_from.get(role, role)
        return role in (self.columns or {}) or any(role in row for row in self.rows or ())

    def place(self, role: str) -> tuple[str | int, ...]:
        """Return where the case names this column, for a message."""
        role = self._made_from.get(role, role)
        return (*self.path, "columns", role) if self.columns else (*self.path, "rows", 0, role)
