"""A loading as the legs of simulated paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.noise import PathSegment
from cfcli.graph.arrays import Array, Mask, Real
from cfcli.loading.sequence import FOREVER
from cfcli.loading.timeline import Position, Timeline


def legs(
    timeline: Timeline,
    origin: Real,
    pace: Array,
    ages: Sequence[Age],
    horizon: float,
    *,
    whole: bool,
) -> Iterator[PathSegment]:
    """Yield the segments of a path through a schedule that starts at the age `origin`.

    With `whole`, only whole cycles count.
    """
    goals = [timeline.locate(None if a is None else np.maximum(a - origin, 0.0)) for a in ages]
    goals = [timeline.whole_cycles(goal) if whole else goal for goal in goals]
    periods = [set(np.unique(goal.period).tolist()) for goal in goals]

    def age_at(period: int, block: int, done: Array) -> Array:
        position = timeline.after(block, period)._replace(done=done)
        age = timeline.cycle_age(position) if whole else timeline.age(position)
        return np.where((age > 0) | np.isnan(done), age + origin + 0 * done, 0.0)

    def through(block: int, period: int, amount: Array) -> Iterator[PathSegment]:
        done = np.zeros(pace.size)
        leg = partial(PathSegment, block, age_at=partial(age_at, period, block))
        for index, goal in enumerate(goals):
            if period in periods[index] and (here := _is_in(goal, period, block)).any():
                span = np.where(here, goal.done - done, 0.0)
                yield leg(done, span, observed=(index, here))
                done = done + span
        if amount[0] < FOREVER:
            yield leg(done, amount - done)
            return
        span = pace / 4  # short at first, so that the paths that have failed soon drop out
        while (done < horizon).any():
            span = np.where(done < horizon, np.ceil(span) if whole else span, 0.0)
            yield leg(done, span)
            done, span = done + span, np.where(done > 2 * pace, 2 * span, span)

    for sequence in timeline.sequences:
        end = timeline.end_of(sequence)
        for period in range(int(end.period.max()) + 1):
            for block in sequence.blocks:
                yield from through(block, period, timeline.amount_by(end, period, block))
            if (
                timeline.age(timeline.after(sequence.blocks[0], period)).min() > horizon
                and sequence.period
            ):
                return


def _is_in(goal: Position, period: int, block: int) -> Mask:
    return (goal.period == period) & (goal.block == block)
