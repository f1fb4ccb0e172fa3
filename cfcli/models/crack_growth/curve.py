"""The table `growth`: one crack's course from the start to the end of its history."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cfcli.core.plots import CurvePlot
from cfcli.core.tables import RowWithColumns
from cfcli.graph.arrays import Array, Inputs
from cfcli.inputs.units.quantities import INTENSITY, LENGTH, Unit
from cfcli.loading.timeline import Position, Timeline
from cfcli.models.crack_growth.forms import HistoriesByForm
from cfcli.models.crack_growth.gauges import Gauge
from cfcli.models.crack_growth.history_state import CYCLES
from cfcli.models.crack_growth.readings import HistoriesAtPoint
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, HistoryPoint
from cfcli.quick_dataclass import dataclass

_POINTS = 100
_EITHER_SIDE = (1 - 2e-6, 1 + 2e-6)  # of a change of form, beyond the error in its age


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


def points_along_growth(routine: CrackHistoryRoutine, x: Inputs) -> HistoriesAtPoint:
    """Return copies of one crack, which are stopped at many points from its start to its end."""
    inputs = np.array([x[name] for name in routine.names]).reshape(-1, 1)
    whole = routine.start(inputs)
    whole.advance(whole.timeline.locate(None))
    if not whole.forms[-1].has_ended[0] and routine.part.schedule.is_endless:
        whole = routine.start(inputs)
        whole.advance(whole.timeline.locate(max(routine.ages, default=0.0)))
    if routine.part.schedule.recurs:
        ages = float(whole.timeline.age(whole.position)[0]) * _shares(_POINTS)
        timeline = Timeline(routine.part.schedule, x, ages.size)
        goal = timeline.locate(ages * (1 + 1e-9 * (ages == ages[-1])))
    else:
        goal = _through_blocks(whole)
    goal = _with_changes_of_form(goal, whole)
    copies = routine.start(np.repeat(inputs, goal.done.size, axis=1))
    copies.advance(goal)
    return routine.at_point(copies, HistoryPoint(), goal)


def _with_changes_of_form(goal: Position, whole: HistoriesByForm) -> Position:
    """Add a point on either side of each change of the crack's form."""
    changes = [form.position for form in whole.forms[:-1] if form.has_ended[0]]
    if not changes:
        return goal
    sides = [at._replace(done=at.done * side) for at in changes for side in _EITHER_SIDE]
    period, block, done = map(np.concatenate, zip(goal, *sides, strict=True))
    order = np.lexsort((done, block, period, whole.timeline.sequence_of_block[block]))
    return Position(period[order], block[order], done[order])


def growth_curve(
    routine: CrackHistoryRoutine, x: Inputs, gauges: Mapping[str, Gauge]
) -> Iterator[Growth]:
    """Yield the rows of one crack's growth. Each comes from a copy that is stopped there."""
    point = points_along_growth(routine, x)
    copies = point.histories
    ages, cycles = copies.timeline.age(copies.position), copies.row(CYCLES)
    columns = {
        name: point.readings[each.form].take(each.reading, each.index) / each.unit.factor
        for name, each in gauges.items()
    }
    for i, block in enumerate(copies.position.block):
        yield Growth(
            block=routine.part.blocks[block].name or f"{block + 1}",
            at=float(f"{ages[i]:.10g}"),
            cycles=float(cycles[i]),
            columns={name: float(column[i]) for name, column in columns.items()},
        )


def _shares(points: int) -> Array:
    """Closer towards the end, where a crack is fastest."""
    return 1 - np.linspace(1, 0, points + 1) ** 2


def _through_blocks(whole: HistoriesByForm) -> Position:
    last = int(whole.position.block[0])
    points = max(1, _POINTS // (last + 1))
    done = [amount * np.linspace(0, 1, points + 1) for amount in whole.timeline.amounts[:last, 0]]
    done.append(whole.position.done[0] * _shares(points))
    blocks = np.repeat(np.arange(last + 1), points + 1)
    return Position(np.zeros(blocks.size), blocks, np.concatenate(done))
