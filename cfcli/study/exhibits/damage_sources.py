"""The exhibits of where the damage comes from: by block, by start-up and by month.

Each has a row for every part and every kind of damage. The amounts of one kind add up to the
model's own damage, since the parts that are not listed stand together in a last row.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from cfcli.graph.arrays import Array
from cfcli.report.result import Record, Result
from cfcli.study.exhibits.governing import GoverningPart, UsedRecord
from cfcli.study.sweep import Study

if TYPE_CHECKING:
    from cfcli.loading.record.series import Series
    from cfcli.study.exhibits.periods import StartUps

_WORST = 12  # blocks or start-ups, by all their damage
_WORST_OF_A_KIND = 2  # These are listed too, even if that kind of damage is the smaller by far.


def by_block(part: GoverningPart, result: Result, study: Study) -> Iterator[Record]:
    """Yield what the blocks and the records of the loading have each added by the oldest age."""
    shares = part.split and part.split.by_block(part.age)
    if shares and len(shares.names) > 1:
        about: Record = {
            **part.about,
            "at": part.age_unit.express(shares.age),
            "at_unit": part.age_unit.text,
            "fails": int(shares.ends_in_failure),
            "depends_on_order": int(shares.depends_on_order),
            "unit": shares.unit,
        }
        yield from _worst(shares.names, shares.amounts, about)


def along_records(part: GoverningPart, result: Result, study: Study) -> Iterator[Record]:
    """Yield the damage in each month of each record, and in the runs after its worst start-ups."""
    for record in part.records:
        if record.logged.is_timed:
            yield from _along(part, record)


def _along(part: GoverningPart, record: UsedRecord) -> Iterator[Record]:
    series = record.logged
    from cfcli.study.exhibits.periods import periods, start_ups

    months, starts = periods(series), start_ups(series)
    runs = np.r_[starts.times, starts.stops] if starts else []
    # One pass through the record serves both.
    times = np.unique(np.r_[0.0, runs, months.edges if months else [], series.length])
    if part.split is None or times.size < 3:
        return
    amounts = part.split.along(series, times)
    if not amounts or not all(np.isfinite(each).all() for each in amounts.values()):
        return

    def between(edges: Array) -> dict[str, Array]:
        firsts = np.searchsorted(times, edges[:-1])
        return {name: np.add.reduceat(each, firsts) for name, each in amounts.items()}

    about: Record = {"record": record.name}
    for name, values in between(months.edges).items() if months else ():
        assert months is not None
        for text, amount in zip(months.names, values, strict=True):
            yield about | {"by": months.kind, "measure": name, "part": text, "amount": amount}
    if starts is not None and starts.times.size > 1:
        unit = series.table.units[starts.channel]
        about |= {"by": "start-up", "start_ups": starts.times.size, "channel": starts.channel}
        about |= {"down": unit.express(starts.down), "running": unit.express(starts.running)}
        yield from _worst(
            *_by_start_up(series, starts, times, amounts), about | {"channel_unit": unit.text}
        )


def _by_start_up(
    series: Series, starts: StartUps, times: Array, amounts: Mapping[str, Array]
) -> tuple[list[str], dict[str, Array]]:
    """Return the name of each start-up, and its part of the amounts between these times.

    It has the creep of the run that follows it. Its fatigue begins with the stop before it, since
    a stop and the next start are the two halves of one cycle.
    """
    from cfcli.study.exhibits.periods import moment

    names = [moment(series, time) for time in starts.times.tolist()]
    names = ["before the first start-up", *names, "the last stop"]
    sums: dict[str, Array] = {}
    for measure, values in amounts.items():
        is_fatigue = measure.startswith("Fatigue")
        parts = np.searchsorted(starts.stops if is_fatigue else starts.times, times[:-1], "right")
        if is_fatigue and series.history.repeat:  # The record's first row follows its last.
            parts[parts == len(names) - 1] = 1
        sums[measure] = np.bincount(parts, values, len(names)).astype(float)
    is_kept = np.any(list(sums.values()), axis=0)
    is_kept[1:-1] = True
    return list(compress(names, is_kept)), {name: each[is_kept] for name, each in sums.items()}


def _worst(names: Sequence[str], amounts: Mapping[str, Array], about: Record) -> Iterator[Record]:
    """Yield the parts that do most damage, from the worst, and then all the others as one."""
    amounts = {name: each for name, each in amounts.items() if each.any()}
    if not amounts:
        return
    order = np.argsort(-np.sum(list(amounts.values()), axis=0), kind="stable").tolist()
    chosen = set(order[:_WORST])
    for values in amounts.values():
        chosen.update(np.argsort(-values, kind="stable")[:_WORST_OF_A_KIND].tolist())
    others = [index for index in order if index not in chosen]
    for measure, values in amounts.items():
        for index in (index for index in order if index in chosen):
            yield about | {"measure": measure, "part": names[index], "amount": values[index]}
        if others:
            rest: Record = {"part": None, "others": len(others), "amount": values[others].sum()}
            yield about | {"measure": measure} | rest
