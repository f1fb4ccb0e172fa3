"""A record in memory: its columns, its place in a history, and the origin of its stresses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array, Indices, Inputs, Mask, Real
from cfcli.graph.loops import COMPILED_FROM
from cfcli.inputs.data.table import Table
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, STRESS
from cfcli.inputs.values import Value
from cfcli.loading.record.schema import TEMPERATURES, RecordSection
from cfcli.quick_dataclass import dataclass

# Times that differ by this share of a record's length are the same time.
TIME_ROUNDING = 1e-11
_AT_ONCE = 65_536  # rows, whose differences stay in the cache

# This begins the name of a column that a model counts besides the stress, and that is much like it.
OTHER_STRESS = "stress for "
_LOAD_COLUMNS = ("stress", "pressure", "moment", "axial_force")


@dataclass(frozen=True, eq=False)
class JoinedHistory:
    """The rows round the join of a past and a future, and the place of one record among them."""

    columns: dict[str, Array]  # with each record's factors and offset, at their medians
    join: int  # the first point of the future
    rows: range  # the points of this record
    whole_rows: int  # how many of those are its own rows; the last may lie between two
    corrections: dict[str, tuple[float, float]]  # this record's factor and offset, by column
    until: float | None = None  # the time at which this pass of it is cut short

    def column(self, name: str, logged: Array) -> Array:
        """Return a column of the whole history, in which this record has these logged values."""
        (factor, offset), column = self.corrections[name], self.columns[name].copy()
        own = slice(self.rows.start, self.rows.start + self.whole_rows)
        column[own] = logged[: self.whole_rows] * factor + offset
        return column


@dataclass(frozen=True, slots=True)
class UncountedCycle:
    """A half cycle from a past record to future blocks, which neither of them counts."""

    low: float  # in the terms of the logged stress
    high: float
    passes: float  # of the record before it


@dataclass(frozen=True, eq=False)
class Series:
    """The columns of a record in internal units, as logged, with what is known of their rows."""

    history: RecordSection
    time: Array  # from zero; without a time column, the index of the row until cycles are counted
    columns: dict[str, Array]
    table: Table  # without its columns; it names the rows, and has the findings of the reader
    filled: dict[str, Mask]  # where a column has no reading of its own
    idle_beyond: float = np.inf  # a longer step has no creep
    gap_beyond: float = np.inf  # a longer step is a gap in the log
    joined: JoinedHistory | None = None  # if its cycles are counted with those of its neighbours
    starts_half_open: bool = False  # It recurs after a pass that left its largest cycle half done.
    uncounted: UncountedCycle | None = None
    origin: StressOrigin | None = None  # if a component has made its stresses
    stress_scale: Value | None = None  # what the component's inputs make of them, against medians
    first_pass: Series | None = None  # if it recurs, but starts with the heat that a past has left
    companions: tuple[str, ...] = ()  # the columns of the loads that make up the stress, if several

    @property
    def logged(self) -> Series:
        """The record as it was read, whose rows are those of its file."""
        return self if self.origin is None else self.origin.logged

    @property
    def for_creep(self) -> Series:
        """The record with the stress that drives creep, which a component tells from the other."""
        return self if self.origin is None else self.origin.for_creep

    @property
    def load_column(self) -> str | None:
        """The column that shows whether the plant is running, if there is one."""
        return next((role for role in _LOAD_COLUMNS if role in self.columns), None)

    @property
    def point_columns(self) -> list[str]:
        """The columns that give the loads at one moment: stress, temperature and companions."""
        return [
            *(role for role in ("stress", "temperature") if role in self.columns),
            *self.companions,
        ]

    @property
    def temperature_column(self) -> str | None:
        """The column of the metal's temperature, or of the fluid's, if there is one."""
        return next((role for role in TEMPERATURES if role in self.columns), None)

    def as_stresses(
        self, time: Array, columns: dict[str, Array], loads: Mapping[str, str]
    ) -> Series:
        """Return the record that a component has made of this one.

        `loads` has, for the stress or the strain that it made, the logged column behind that.
        """
        sources = {**loads, "temperature": self.temperature_column or "temperature"}
        units = {role: self.table.units.get(source, BARE) for role, source in sources.items()}
        table = replace(self.table, units={**self.table.units, **units, "stress": STRESS.reported})
        history = self.history.with_made(sources)
        return replace(self, history=history, time=time, columns=columns, table=table, filled={})

    @property
    def is_timed(self) -> bool:
        """Whether its rows have times, and not only an order."""
        return self.history.has("time")

    @property
    def is_long(self) -> bool:
        """Whether it has so many rows that the passes through them are compiled."""
        return self.time.size >= COMPILED_FROM

    @property
    def length(self) -> float:
        """The time from its first row to its last."""
        return float(self.time[-1])

    def has(self, roles: Iterable[str], scope: Scope) -> bool:
        """Return whether it has these columns, after reporting any that it lacks."""
        missing = [role for role in roles if not self.history.has(role)]
        for role in missing:
            example = "{column: ..., unit: ...}" if self.history.columns else "..."
            scope.lacks(self.history.place(role)[:-1], role, "the model depends on it.", example)
        return not missing

    def steps_beyond(self, longest: float) -> Indices:
        """Return the rows after which more than this time passes until the next."""
        starts = range(0, self.time.size - 1, _AT_ONCE)
        found = (np.diff(self.time[i : i + _AT_ONCE + 1]) > longest for i in starts)
        return np.flatnonzero(np.concatenate([np.empty(0, bool), *found]))

    def shown(self, role: str, value: float) -> str:
        """Return a value of a column in the unit that the case gives it, for a message."""
        unit = self.table.units[role]
        return f"{unit.express(value):.6g} {unit.text}".strip()

    def note_unused(self, roles: Iterable[str], scope: Scope) -> None:
        """Note those of these columns that it has, since the model does not use them."""
        for role in self.columns.keys() & roles:
            scope.remark(
                NoteCode.INPUT_NOT_USED,
                f"the {role} in {self.history.name} is not used",
                self.history.path,
            )

    def between(self, start: float, stop: float, roles: Iterable[str]) -> Array:
        """Return the values at two times and in the rows between, as (role, point).

        What a step at the start leaves behind belongs to the time before, if there is any.
        """
        first, last = np.searchsorted(self.time, [start or -1.0, stop], "right")
        near = slice(max(int(first) - 1, 0), last + 1)
        return np.array(
            [
                np.r_[values[first:last], np.interp([start, stop], self.time[near], values[near])]
                for values in map(self.columns.__getitem__, roles)
            ]
        )


@dataclass(eq=False)
class StressOrigin(ABC):
    """The logged record, such as one of pressure, and the way from it to stresses.

    A record's stresses are worked out once, at median inputs. Other inputs multiply them by the
    `stress_scale` of the series. Where they also change the `shape` of the stresses in time,
    `reshaping.py` allows for that.
    """

    logged: Series
    medians: Inputs
    # What `reshaping.py` has found for this record, by mechanism. Its passes all share that.
    reshapings: dict[type, Any] = field(default_factory=dict, init=False)

    @abstractmethod
    def derived(
        self,
        logged: Series,
        x: Inputs,
        *,
        for_creep: bool,
        at_rows: bool = False,
        is_first_pass: bool = False,
    ) -> Series:
        """Return the stress and the metal temperature that follow from these readings and inputs.

        The stress is that for creep, or else that whose cycles count. It is divided by the series's
        `stress_scale` at the same inputs. Points are added between the rows, unless `at_rows`.
        The first pass of a recurring future starts with the heat that the past has left.
        """

    @cached_property
    def for_creep(self) -> Series:
        """The record as creep sees it, at median inputs."""
        return self.derived(self.logged, self.medians, for_creep=True)

    def shape(self, x: Inputs, *, for_creep: bool) -> list[Real]:
        """Return ln of each number that the derived record depends on, if its shape can vary."""
        return []

    def aged(self, x: Inputs, shares: Array, until: Real = np.inf) -> Inputs:
        """Return the inputs with a wall that is so far, from 0 to 1, through its thinning.

        That ends at the age `until`, if the wall and the record last so long.
        """
        return x


def per_cent(share: float) -> str:
    """Return a share as a percentage, for a message."""
    if 0 < share < 1e-6:
        return "under 0.0001%"
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
