"""The one place where loads enter: the section `loading` of a case becomes a checked `Schedule`.

A component turns pressures and the like into stresses here, before any model sees them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Generic, TypeVar

from cfcli.inputs.errors import KeyPath
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Fixed
from cfcli.loading.blocks import Block, BlockLoading
from cfcli.loading.checks import check_schedule
from cfcli.loading.component.stage import Component, PressureStresses
from cfcli.loading.sequence import LoadSequence, LoadStep, Schedule

if TYPE_CHECKING:
    from cfcli.loading.record.series import Series

BlockType = TypeVar("BlockType", bound=Block)


class LoadReader(ABC, Generic[BlockType]):
    """What one model must say of its own kind of block, so that its loading can be read."""

    scope: Scope
    component: Component | None = None

    @abstractmethod
    def step(self, block: BlockType) -> LoadStep:
        """Return the extent of a block."""

    def under_pressure(self, block: BlockType, stresses: PressureStresses) -> BlockType:
        """Return a block with the stresses of its pressure. By default it is a hold."""
        return block.model_copy(update={"stress": stresses.creep})

    def counted_column(self, series: Series) -> str | None:
        """Return the column of a record whose cycles the model counts, if it counts any."""
        return None

    def stress_levels(self, block: BlockType) -> list[float]:
        """Return the stress [MPa] of a hold, or both ends of a cycle, at median inputs.

        The list is empty if the block does not state them in the terms of a record's stress.
        """
        return []


def read_schedule(parts: Sequence[BlockLoading], reader: LoadReader[BlockType]) -> Schedule | None:
    """Return the schedule of a loading's parts, or None if a record cannot be read.

    Other faults are reported to the scope, and the schedule is still returned, so that the model
    can add its own errors to them.
    """
    scope, errors = reader.scope, reader.scope.document.error_count
    steps, sequences = list[LoadStep](), list[LoadSequence]()
    if (records := read_records(parts, reader.component, scope)) is None:
        return None
    for part, record in zip(parts, records, strict=True):
        if (sequence := _read_sequence(part, record, steps, reader)) is None:
            return None
        sequences.append(sequence)
    schedule = Schedule(steps, sequences)
    check_schedule(schedule, scope)
    if len(sequences) == 1 or scope.document.error_count > errors:
        return schedule
    return replace(schedule, sequences=_joined(schedule, reader))


def read_records(
    parts: Sequence[BlockLoading], component: Component | None, scope: Scope
) -> list[Series | None] | None:
    """Return the record of each part that has one, in stresses; or None after an error."""
    errors = scope.document.error_count
    if component is not None:
        component.check(parts, scope)
    elif places := pressure_places(parts):
        fix = 'add "component: {type: cylinder, outer_diameter: ..., thickness: ...}" to the case.'
        scope.error(places[0], "needs a component", "nothing turns it into a stress.", fix)
    if scope.document.error_count > errors:
        return None
    records: list[Series | None] = []
    for history in (part.history for part in parts):
        series = None
        if history is not None:
            from cfcli.loading.record.series_reading import read_series

            series = read_series(history, scope, component.roles(history) if component else {})
            if series is None:
                return None
        records.append(series)
    records = records if component is None else component.stressed(parts, records, scope)
    return None if scope.document.error_count > errors else records


def pressure_places(parts: Sequence[BlockLoading]) -> list[KeyPath]:
    """Return where a loading has a pressure, or a fluid's temperature, for a component."""
    places = [b.pressure.path for part in parts for b in part.blocks or () if b.pressure]
    for history in (part.history for part in parts if part.history):
        from cfcli.loading.record.schema import FLUID

        logged = (role for role in ("pressure", FLUID) if history.has(role))
        places += [history.place(role) for role in logged if not history.is_operand(role)]
    return places


def _read_sequence(
    part: BlockLoading, record: Series | None, steps: list[LoadStep], reader: LoadReader[BlockType]
) -> LoadSequence | None:
    """Return the sequence of a past, a future or a whole loading, and add its steps to the list."""
    first, period = len(steps), part.period
    if record is not None:
        if (record := _with_clock(record, reader)) is None:
            return None
        period = Fixed(record.length, record.history.path) if part.recurs else None
    for block in part.blocks or ():
        if part.temperature and not block.temperature:
            block = block.model_copy(update={"temperature": part.temperature})
        if block.pressure and reader.component and not reader.component.passes_pressure:
            block = reader.under_pressure(block, reader.component.under(block))
        steps.append(reader.step(block))
    return LoadSequence(range(first, len(steps)), period, part.lasts, part.is_timed, record, part)


def _with_clock(series: Series, reader: LoadReader[BlockType]) -> Series | None:
    """Return the record. Without a time column, its clock counts its cycles."""
    if series.is_timed or (column := _counted(series, reader)) is None:
        return series
    from cfcli.loading.record.cycles import count_record

    series = replace(series, time=count_record(series, column, ["range"]).clock)
    if not series.length:
        cause = "without a time column, age counts its cycles."
        reader.scope.error(series.history.path, "has no cycles", cause, "check the column.")
        return None
    return series


def _counted(series: Series | None, reader: LoadReader[BlockType]) -> str | None:
    """Return the column that is counted, if the record has it. The model reports one it lacks."""
    column = series and reader.counted_column(series)
    return column if series and column in series.columns else None


def _joined(schedule: Schedule, reader: LoadReader[BlockType]) -> Sequence[LoadSequence]:
    """Return the sequences of a past and a future, with the cycles counted across their join."""
    past, future = schedule.sequences
    columns = [_counted(each.record, reader) for each in (past, future)]
    if columns[0] is not None and columns[0] == columns[1]:
        from cfcli.loading.join import join_records

        return join_records(past, future, columns[0], reader.scope)
    if "stress" in columns and schedule.steps:
        levels = [reader.stress_levels(step.block) for step in schedule.steps]  # type: ignore[arg-type]
        from cfcli.loading.join import join_to_blocks

        return join_to_blocks(schedule, levels, reader.scope)
    return schedule.sequences
