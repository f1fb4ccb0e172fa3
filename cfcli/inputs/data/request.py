"""What a caller asks of a data file: the columns that it wants, and how to read the file."""

from __future__ import annotations

from collections.abc import Callable
from datetime import tzinfo
from typing import Literal

from cfcli.graph.arrays import SameShape
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import ANY, Range
from cfcli.inputs.units.quantities import BARE, TIME, Dimension, Quantity, Unit
from cfcli.quick_dataclass import dataclass

Decimal = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first", "year_first"]


@dataclass(frozen=True, slots=True)
class ColumnRole:
    """What a column holds for the model. A role without dimensions is a run-out flag, or text."""

    dimensions: tuple[Dimension, ...] = ()
    within: Range = ANY
    is_text: bool = False
    is_clock: bool = False  # it orders the rows, and holds timestamps unless it has a unit
    is_date: bool = False  # it holds dates in any order, which are read as seconds since 1970
    is_difference: bool = False
    is_logged: bool = False  # it is a sensor's reading, so a status word or a sentinel may be there
    may_be_missing: bool = False  # a missing reading is then NaN, and no error
    may_be_runout: bool = False  # a cell such as ">2e6" then marks a test that was stopped
    asks_failed: bool = False  # it is a flag that is set for a failure, and not for a run-out
    # For a text that is no number, it may return a more helpful error than the reader's own.
    explain: Callable[[str], Invalid | None] = lambda _: None

    def internal(self, number: SameShape, unit: Unit) -> SameShape:
        """Convert a number, or an array of them, from the unit to the internal one."""
        return number * unit.factor + (0.0 if self.is_difference else unit.offset)

    def check_unit(self, unit: Unit) -> None:
        """Raise Invalid if a temperature is given in a unit of differences."""
        if not self.is_difference:
            unit.require_temperature_scale()

    def accept(self, quantity: Quantity) -> float:
        """Return the quantity in internal units, or raise Invalid if the role cannot have it."""
        if quantity.dimension not in self.dimensions:
            quantity.require(self.dimensions[0])
        self.check_unit(quantity.unit)
        value = self.internal(quantity.number, quantity.unit)
        return self.within.require(value, "it", quantity.dimension.unit)


@dataclass(frozen=True, slots=True)
class WantedColumn:
    """One column that is to be read."""

    key: str
    names: tuple[str, ...]  # a header, a tag or a position; a time may be spread over several
    role: ColumnRole
    unit: Unit = BARE
    valid_range: Range = ANY  # in internal units; a reading outside it is missing
    missing_values: tuple[str, ...] = ()
    states_unit: bool = True  # False where the numbers are used as they stand, in any unit
    formula_unit: Unit | None = None  # that of a formula which takes its numbers unconverted

    @property
    def name(self) -> str:
        """Its name as a message gives it."""
        return " and ".join(self.names)

    @property
    def is_stamped(self) -> bool:
        """Whether its cells say for themselves what time they mean, since it has no unit."""
        return (self.role.is_clock or self.role.is_date) and not self.unit.text

    @property
    def is_numeric(self) -> bool:
        """Whether its cells are plain numbers, and neither text nor timestamps."""
        return bool(self.role.dimensions) and not self.is_stamped

    @property
    def checked_unit(self) -> Unit | None:
        """The unit that the file must not contradict, if there is one."""
        return self.unit if self.states_unit else self.formula_unit

    @property
    def reported_unit(self) -> Unit:
        """The unit in which a message shows its values."""
        return TIME.reported if self.is_stamped else self.unit


@dataclass(frozen=True, slots=True)
class RowChoice:
    """The rows that are to be read: those that have one of some texts in a column."""

    column: str
    values: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    """What the user states about a file, where the file does not show it."""

    sheet: str | None = None
    decimal: Decimal | None = None
    header: bool | None = None
    header_rows: tuple[int, ...] = ()
    skip_first: int = 0  # so many rows at the top hold no data
    skip_rows: tuple[range, ...] = ()
    only_rows: RowChoice | None = None
    date_order: DateOrder | None = None
    time_zone: tzinfo | None = None
    time_format: str | None = None
    tag_column: str | None = None
    value_column: str | None = None

    def skips(self, row: int) -> bool:
        """Return whether the case says to leave this row out."""
        return 0 < row <= self.skip_first or any(row in rows for rows in self.skip_rows)
