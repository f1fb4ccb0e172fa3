"""The table `growth`: one crack's course from the start to the end of its history."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cfcli.core.plots import CurvePlot
from cfcli.core.tables import RowWithColumns
from cfcli.graph.arrays import Array, Inputs
from cfcli.inputs.units.quantities import INTENSITY, LENGTH, Unit
from cfcli.loading.timeline import Position
from cfcli.models.crack_growth.history import CrackHistories
from cfcli.models.crack_growth.history_state import CYCLES
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, HistoryPoint

_POINTS = 100


@dataclass(frozen=True, kw_only=True)
class Growth(RowWithColumns):
    """One point along the growth of a crack."""

    table = "growth"
    block: str
    at: float
    cycles: float


def growth_plots(units: Mapping[str, Unit]) -> list[CurvePlot]:
    """Return the plots of the table: its sizes, and its values of K. `units` is by column."""
    return [
        CurvePlot(
            kind="growth",
            title=f"{quantity} against age",
            table=Growth.table,
            columns=tuple(name for name, unit in units.items() if unit.dimension == dimension),
            y_label=f"{quantity} [{dimension.reported.text}]",
        )
        for quantity, dimension in (("Crack size", LENGTH), ("Stress intensity", INTENSITY))
    ]


def growth_curve(
    routine: CrackHistoryRoutine, x: Inputs, gauges: Mapping[str, tuple[str, int, float]]
) -> Iterator[Growth]:
    """Yield the rows of one crack's growth.

    Each comes from a copy of the crack that is stopped there, and a gauge is (reading, item, unit).
    """
    inputs = np.array([x[name] for name in routine.names]).reshape(-1, 1)
    whole = routine.start(inputs)
    whole.advance(whole.timeline.locate(None))
    if not whole.has_ended[0] and routine.part.schedule.is_endless:
        whole = routine.start(inputs)
        whole.advance(whole.timeline.locate(max(routine.ages, default=0.0)))
    if routine.part.schedule.recurs:
        ages = float(whole.timeline.age(whole.position)[0]) * _shares(_POINTS)
        copies = routine.start(np.repeat(inputs, ages.size, axis=1))
        goal = copies.timeline.locate(ages * (1 + 1e-9 * (ages == ages[-1])))
    else:
        goal = _through_blocks(whole)
        copies = routine.start(np.repeat(inputs, goal.done.size, axis=1))
    copies.advance(goal)
    readings, ages = (
        routine.readings(copies, HistoryPoint(), goal),
        copies.timeline.age(copies.position),
    )
    columns = {name: readings.take(how, i) / unit for name, (how, i, unit) in gauges.items()}
    for i, block in enumerate(copies.position.block):
        yield Growth(
            block=routine.part.blocks[block].name or f"{block + 1}",
            at=float(f"{ages[i]:.10g}"),
            cycles=float(copies.state[CYCLES, i]),
            columns={name: float(column[i]) for name, column in columns.items()},
        )


def _shares(points: int) -> Array:
    """Closer towards the end, where a crack is fastest."""
    return 1 - np.linspace(1, 0, points + 1) ** 2


def _through_blocks(whole: CrackHistories) -> Position:
    last = int(whole.position.block[0])
    points = max(1, _POINTS // (last + 1))
    done = [amount * np.linspace(0, 1, points + 1) for amount in whole.timeline.amounts[:last, 0]]
    done.append(whole.position.done[0] * _shares(points))
    blocks = np.repeat(np.arange(last + 1), points + 1)
    return Position(np.zeros(blocks.size), blocks, np.concatenate(done))
